"""Backtests on vintages, with delays, and on a rolling window."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import FactorbandsWarning, InputError, backtest, fit, read_vintages
from support import run

QUICK = {"r": 1, "method": "hr", "subsampling": False}
BAND = ["mean", "lower", "upper"]


def factors_rows(Y, y, **options):
    return backtest(Y, y, n_jobs=1, **QUICK, **options).forecasts.query("model == 'factors'")


def last_forecast(Y, y, horizon, **options):
    return fit(Y, **QUICK).regress(y, horizon, **options).forecast().iloc[-1][BAND].astype(float)


@pytest.fixture
def folder(tmp_path):
    """Each month revises every value, x1 is renamed, and x2 goes."""
    Y, y, _ = made()
    for revision, month in enumerate(pd.period_range("2009-07", "2009-11", freq="M")):
        vintage = Y.join(y)[: month - 1] + 0.1 * revision
        if revision > 1:
            vintage = vintage.rename(columns={"x1": "new"}).drop(columns="x2")
        vintage.to_csv(tmp_path / f"panel_{month}.csv", index_label="date")
    (tmp_path / "notes.txt").write_text("Where the files came from.")
    return tmp_path


def test_each_vintage_nowcasts_the_quarter_of_its_last_date(folder):
    gdp = made()[2].to_period("Q")
    vintages = read_vintages(folder, exclude=["x2", "y"])
    test = backtest(vintages, gdp, horizon=0, lags=1, first_origin="2009-08", n_jobs=2, **QUICK)
    rows = test.forecasts.query("model == 'factors'")
    assert list(rows["origin"].astype(str)) == ["2009-08", "2009-09", "2009-10", "2009-11"]
    assert list(rows["last_date"]) == ["2009-07", "2009-08", "2009-09", "2009-10"]
    assert list(rows["seen"]) == [1, 2, 3, 1]
    assert list(rows["outcome"]) == [gdp["2009Q3"]] * 3 + [gdp["2009Q4"]]
    october = pd.read_csv(folder / "panel_2009-10.csv", index_col="date").drop(columns="y")
    assert_allclose(rows[BAND].iloc[2], last_forecast(october, gdp[:"2009Q2"], 0, lags=1))

    by_seen = test.scores_by_seen.query("model == 'factors'")
    assert list(by_seen["count"]) == [2, 1, 1]
    squares = (rows["outcome"] - rows["mean"]) ** 2
    assert_allclose(by_seen["rmse"], squares.groupby(rows["seen"]).mean() ** 0.5)
    assert "notes.txt" in test.summary()
    assert "By dates seen" in test.summary()


def test_a_named_outcome_is_scored_by_the_last_vintage_and_skipped_where_it_is_absent(folder):
    test = backtest(read_vintages(folder), ["y", "new"], lags=1, n_jobs=1, **QUICK)
    outcomes = test.forecasts.query("model == 'factors' and series == 'y'")["outcome"]
    assert_allclose(outcomes, [*(made()[1]["2009-07":"2009-10"] + 0.4), np.nan])
    assert list(test.scores["skipped"]) == [0, 0, 2, 2]
    assert test.scores_by_seen.empty


def test_a_name_that_no_vintage_has_is_reported(folder):
    with pytest.warns(FactorbandsWarning, match="x99"):
        backtest(read_vintages(folder, exclude="x99"), "y", first_origin="2009-10", n_jobs=1)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["a.csv"], "no vintages"),
        (["2009-01.csv", "2009m1.xlsx"], "Several vintages"),
        (["2009-01.csv", "2009-01-15.csv"], "different ways"),
    ],
)
def test_files_that_are_no_sequence_of_vintages_are_refused(tmp_path, names, cause):
    for name in names:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=cause):
        read_vintages(tmp_path)


def test_what_cannot_have_been_known_or_used_is_refused():
    Y, y, _ = made()
    for panel, options, cause in [
        (read_vintages({"2009-06": Y}), {}, "vintage 2009-06.*after its own date"),
        (read_vintages({"2010-01": Y}), {"delays": {"x0": 1}}, "each vintage shows"),
        (read_vintages({"2010-01": Y}), {"first_origin": "2011"}, "leaves no vintage"),
        (Y, {"delays": {"x00": 1}}, "Did you mean"),
        (Y, {"delays": {"x0": -1}}, "delay of x0"),
        (Y, {"window": 0}, "window"),
    ]:
        with pytest.raises(InputError, match=cause):
            backtest(panel, y, **options)


def test_a_delay_on_every_series_still_gives_a_nowcast_of_the_origins_quarter():
    Y, _, gdp = made()
    delays = dict.fromkeys(Y, 1) | {"gdp": 2}
    rows = factors_rows(Y, gdp, horizon=0, lags=1, first_origin="2009-10", delays=delays)
    assert list(rows["seen"]) == [1, 2, 3]
    assert set(rows["outcome"]) == {gdp.iloc[-1]}
    assert_allclose(rows[BAND].iloc[0], last_forecast(Y[:"2009-09"], gdp[:"2009-06"], 1, lags=1))
    assert_allclose(rows[BAND].iloc[1], last_forecast(Y[:"2009-10"], gdp[:"2009-09"], 0, lags=1))


def test_a_late_outcome_is_forecast_from_its_last_published_value():
    Y, y, _ = made()
    rows = factors_rows(Y, y, lags=1, first_origin="2009-11", delays={"y": 2})
    known = y[:"2009-11"].where(y.index[:-1] <= "2009-09")
    assert_allclose(rows[BAND].iloc[0], last_forecast(Y[:-1], known, 1, exog=known.shift(2)))


def test_a_mean_over_the_horizon_keeps_its_dates_when_the_panel_is_late():
    Y, y, _ = made()
    options = {"horizon": 2, "average": True, "first_origin": "2009-10"}
    rows = factors_rows(Y, y, delays=dict.fromkeys([*Y, "y"], 1), **options)
    means = y[:"2009-09"].rolling(2).mean()
    assert_allclose(rows[BAND].iloc[0], last_forecast(Y[:"2009-09"], means, 3))


def test_a_window_is_a_backtest_on_its_dates_alone():
    Y, y, _ = made()
    options = {"lags": 2, "first_origin": "2009-11", "outliers": True}
    ours, theirs = factors_rows(Y, y, window=50, **options), factors_rows(Y[-51:], y, **options)
    assert_frame_equal(ours[:1], theirs[:1])


def test_a_late_regressor_enters_with_its_last_published_value():
    Y, y, _ = made()
    rows = factors_rows(Y, y, exog="x0", first_origin="2009-11", delays={"x0": 1})
    known = Y[:-1].assign(x0=Y["x0"][:-2])
    assert_allclose(rows[BAND].iloc[0], last_forecast(known, y[:-1], 1, exog=known["x0"].shift()))


def test_the_delays_of_a_table_of_series_are_used_unless_others_are_given():
    Y, y, _ = made()
    spec = pd.DataFrame({"series": [*Y, "y"], "delay": [1] * 10 + [0] * 10 + [2]})
    delays = dict(zip(spec["series"], spec["delay"], strict=True))
    options = {"Y": Y.join(y), "y": "y", "lags": 1, "first_origin": "2009-11"}
    late, prompt = factors_rows(delays=delays, **options), factors_rows(**options)
    assert not late.equals(prompt)
    assert_frame_equal(factors_rows(spec=spec, **options), late)
    assert_frame_equal(factors_rows(spec=spec, delays={}, **options), prompt)
    vintages = read_vintages({"2009-12": options["Y"][:-1], "2010-01": options["Y"]}, spec=spec)
    assert_allclose(factors_rows(vintages, "y", lags=1)[BAND], prompt[BAND])


def test_the_command_takes_a_quarterly_outcome_from_each_vintage(tmp_path):
    Y, _, gdp = made()
    (vintages := tmp_path / "vintages").mkdir()
    for revision, month in enumerate(["2009-06", "2009-08", "2009-11"]):
        published = gdp.to_period("Q").asfreq("M", how="end")[: pd.Period(month) - 1] + revision
        panel = Y[:month].assign(gdp=published)
        panel.to_csv(last := vintages / f"{pd.Period(month) + 1}.csv", index_label="date")
    flags = ["--series", "gdp", "--factors", "1", "--window", "90", "--n-jobs", "1"]
    run("forecast", last, *flags, "--vintages", vintages, "--output", "o", cwd=tmp_path)
    test = backtest(read_vintages(vintages), "gdp", 1, horizon=0, window=90, n_jobs=1)
    assert_allclose(pd.read_csv(tmp_path / "o" / "backtest.csv")[BAND], test.forecasts[BAND])
    assert list(pd.read_csv(tmp_path / "o" / "backtest_by_seen.csv")["seen"]) == [2, 3, 2, 3]
