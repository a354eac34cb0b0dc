"""Small files, in layouts that publishers use, that once gave a wrong result or none."""

import warnings

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InputError, fit, read_panel
from support import DATA, run

CASES = DATA / "cases"


def kinds(name, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = fit(CASES / name, *arguments)
    return result, [each.message.kind for each in caught]


@pytest.mark.parametrize(
    ("name", "options", "shape", "first", "step"),
    [
        ("fiscal_years.csv", {}, (12, 12), "2000", "Y"),
        ("local_midnight.rds", {}, (80, 6), "1990-01", "M"),
        ("short_rows.csv", {}, (48, 12), "2000-01", "M"),
        ("grouped_header.xlsx", {}, (48, 24), "2000-01", "M"),
        ("period_counts.csv", {"date_format": "%tm"}, (48, 12), "2000-01", "M"),
        ("left_aligned_months.dta", {}, (80, 6), "1990-01", "M"),
        ("one_long_series.csv", {}, (48, 1), "2000-01", "M"),
    ],
)
def test_its_dates_and_size(name, options, shape, first, step):
    data = read_panel(CASES / name, **options).data
    dates = data.index if isinstance(data.index, pd.PeriodIndex) else data.index.to_period(step)
    assert data.shape == shape
    assert dates.equals(pd.period_range(first, periods=shape[0], freq=step))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("uncalculated.xlsx", "cell C42 .* no stored value, nor have 39 more"),
        ("uncalculated.ods", "no stored value, nor have 9 more"),
        ("contents_first.xlsx", "sheet='Values'"),
        ("period_counts.csv", "date_format='%tm'"),
        ("with_raw_vector.RData", "cannot read .*RAW.* Save the table by itself"),
        ("one_long_series.csv", "holds one series"),
    ],
)
def test_it_is_refused_by_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        fit(CASES / name)


def test_names():
    assert read_panel(CASES / "grouped_header.xlsx").data.columns[4] == "Group B second"
    assert list(read_panel(CASES / "unnamed_index_outcome.csv").data) == ["outcome"]


def test_short_rows_are_not_a_download_that_was_cut_off(tmp_path):
    panel = read_panel(CASES / "short_rows.csv")
    assert panel.data.isna().sum().tolist() == [0] * 9 + [12] * 3
    assert any("12 lines from line 2 on end early" in note for note in panel.notes)
    (tmp_path / "cut.csv").write_text((CASES / "short_rows.csv").read_text()[:-22])
    with pytest.raises(InputError, match="cut short"):
        read_panel(tmp_path / "cut.csv")


def test_an_interpolated_series_is_named():
    with pytest.warns(DataWarning, match="^s12 is quarterly"):
        read_panel(CASES / "interpolated.csv")


def test_late_starters_get_the_warning_about_em():
    result, found = kinds("late_starters.csv")
    assert result.residuals.shape == (120, 30)
    assert "not_converged" in found


def test_the_share_of_variance_is_over_observed_cells():
    assert "explaining 48.1%" in kinds("filled_share.csv", 1)[0].summary()


def test_a_long_cycle_that_all_share_is_no_trend():
    assert "trending" not in kinds("stationary_cycles.csv", 1)[1]


def test_part_of_a_quarter_does_not_pass_for_the_whole(tmp_path):
    flags = [
        "--frequency",
        "quarterly",
        "--transform",
        "log_diff",
        "--factors",
        "1",
        "--horizon",
        "0",
    ]
    flags += ["--series-file", CASES / "part_quarter_outcome.csv", "--output", "out"]
    done = run("forecast", CASES / "part_quarter.csv", *flags, cwd=tmp_path)
    assert "2010Q1 has 1 of 3 months" in done.stderr
    assert pd.read_csv(tmp_path / "out" / "forecast.csv")["origin"].item() == "2009Q4"
    whole = read_panel(CASES / "part_quarter_complete.csv", frequency="quarterly").data
    assert str(whole.index[-1]) == "2010Q1"
    assert np.isfinite(whole).all(axis=None)
