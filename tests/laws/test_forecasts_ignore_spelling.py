"""How dates are written changes no forecast and no score."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made, spellings
from laws.drawn_forecasts import problem
from numpy.testing import assert_allclose

from factorbands import DataWarning, fit
from support import DATA, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def respelled(table, rng):
    if isinstance(table, str):
        return table
    choices = list(spellings(table.index).values())
    dates = choices[rng.integers(len(choices))]
    is_plain = getattr(dates, "tz", None) is None and getattr(dates, "freqstr", "") != "Q-JAN"
    is_plain &= not (getattr(dates, "freqstr", "") or "").startswith("Y-")
    return table.set_axis(dates.astype(str) if is_plain and rng.random() < 0.3 else dates)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("seed", range(100, 118))
def test_any_spelling_gives_the_same_forecasts_and_outcomes(seed):
    drawn, rng = problem(seed), np.random.default_rng(seed)
    given = drawn.arguments()
    written = [respelled(each, rng) for each in given]
    columns = ["mean", "lower", "upper", "outcome"]
    ours, theirs = (drawn.backtest(*each).forecasts[columns] for each in (given, written))
    assert_allclose(theirs, ours)
    periods = drawn.panel.index[-5:].asfreq(drawn.y.index.freq) + drawn.regression["horizon"]
    if "first" not in drawn.kind:
        expected = drawn.y.reindex(periods).to_numpy()
        known = periods.end_time <= drawn.panel.index[-1].end_time
        assert_allclose(ours["outcome"][::2][known], expected[known])
    assert_allclose(*(drawn.regress(*each).forecast() for each in (given, written)))


def test_periods_that_straddle_the_panels_are_reported():
    Y, _, gdp = made()
    quarters = Y.groupby(Y.index.asfreq("Q-JAN")).mean().iloc[1:]
    with pytest.warns(DataWarning) as caught:
        fit(quarters, 1).regress(gdp.resample("YS").mean(), 0)
    assert [each.message.kind for each in caught].count("unmatched_dates") == 1
    fiscal = fit(Y, 1).regress(gdp.resample("YE-JUN").mean(), 0)
    assert "years that end in June" in fiscal.summary()


def nowcast(flags, folder):
    usual = ["quarterly_in_panel.csv", "--factors", 1, "--backtest-from", "2021", "--n-jobs", 1]
    run("forecast", *usual, *flags.split(), "--output", folder, cwd=DATA / "cases", images=False)
    return [pd.read_csv(folder / f"{name}.csv") for name in ("forecast", "backtest")]


@pytest.fixture(scope="module")
def from_its_own_file(tmp_path_factory):
    flags = "--exclude output* --series-file quarterly_alone.csv --series output_growth"
    return nowcast(flags, tmp_path_factory.mktemp("alone"))


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    "flags",
    [
        "--exclude output --series output_growth",
        "--exclude output* --series output_growth",
        "--exclude output --series output_growth --min-share 0.9",
        "--exclude output* --series-file quarterly_in_panel.csv --series output_growth",
    ],
)
def test_a_quarterly_series_inside_the_monthly_file_is_nowcast(flags, from_its_own_file, tmp_path):
    ours, theirs = nowcast(flags, tmp_path), from_its_own_file
    for tables in zip(ours, theirs, strict=True):
        pd.testing.assert_frame_equal(*tables)
    assert (ours[0]["date"][0], round(ours[0]["mean"][0], 3)) == ("2021Q4", 0.028)


def test_the_same_instants_in_another_zone_are_the_same_dates():
    Y, y, gdp = made()
    result = fit(Y.to_timestamp().tz_localize("Europe/Berlin"), 1)
    for outcome in (y.to_timestamp(), gdp):
        in_utc = outcome.tz_localize("Europe/Berlin").tz_convert("UTC")
        assert_allclose(result.regress(in_utc).params, result.regress(outcome).params)
