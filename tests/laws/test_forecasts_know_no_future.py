"""A forecast uses nothing later than its origin."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made
from laws.drawn_forecasts import ORIGINS, T, problem
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import backtest, fit, read_vintages

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.mark.sampled(6)
@pytest.mark.parametrize("seed", range(24))
def test_every_origin_has_a_forecast_that_nothing_later_moves(seed):
    drawn = problem(seed)
    origin = drawn.panel.index[-2 - seed // 6 % 3]
    tests = drawn.backtest(), drawn.changed_after(origin).backtest()
    for table in ("forecasts", "quantile_forecasts")[: 1 + bool(drawn.quantiles)]:
        ours, theirs = (getattr(test, table).drop(columns="outcome") for test in tests)
        assert ours["origin"].nunique() == ORIGINS
        assert_frame_equal(*(each[each["origin"] <= origin] for each in (ours, theirs)))
        assert not ours.equals(theirs)


@pytest.mark.parametrize("month", ["2009-04", "2009-05", "2009-06"])
@pytest.mark.parametrize("horizon", [0, 1, 2])
def test_a_regression_forecasts_from_the_latest_quarter_that_is_known(month, horizon):
    Y, _, gdp = made()
    result, known = fit(Y[:month], 1), gdp[:"2009-03"]
    test = backtest(
        Y[:"2009-06"],
        gdp,
        1,
        horizon=horizon,
        lags=1,
        first_origin=month,
        quantiles=[0.5],
        n_jobs=1,
    )
    # Before its quarter is over, a later figure must not count even if it is given.
    for y in [known] if month == "2009-06" else [known, gdp]:
        model = result.regress(y, horizon, lags=1)
        columns = ["mean", "lower", "upper"]
        assert_allclose(model.forecast().iloc[-1][columns], test.forecasts[columns].iloc[0])
        assert ("gdp[t] is not yet known" in model.summary()) == (horizon > 0)
        risk = result.regress_quantiles(y, horizon, lags=1, quantiles=[0.5])
        assert_allclose(risk.forecast().iloc[-1], test.quantile_forecasts["forecast"].iloc[0])


def test_the_stand_in_is_the_regression_on_the_older_lag():
    Y, _, gdp = made()
    result, known = fit(Y[:"2009-05"], 1), gdp[:"2009-03"].to_period("Q")
    older = pd.Series(known.to_numpy(), known.index + 1, name="older")
    ours, theirs = result.regress(known, 1, lags=1), result.regress(known, 1, exog=older)
    assert_allclose(ours.forecast().iloc[-1], theirs.forecast().iloc[-1])
    assert list(ours.params.index) == ["const", "factor_1", "gdp[t]"]
    ours, theirs = (
        result.regress_quantiles(known, 1, **each).stressed().forecast().iloc[-1]
        for each in ({"lags": 1}, {"exog": older})
    )
    assert_allclose(ours, theirs)


def test_another_quarterly_series_is_unknown_until_its_quarter_is_over():
    Y, y, gdp = made()

    def forecasts(shift):
        early = (gdp + shift * (gdp.index == "2009-07-01")).to_period("M")
        test = backtest(Y.assign(gdp=early), y, 1, first_origin="2009-07", n_jobs=1)
        return test.forecasts.query("model == 'factors'")["mean"].to_numpy()

    assert list(np.isclose(forecasts(0), forecasts(5))[:3]) == [True, True, False]


@pytest.mark.parametrize("copy", ["short", "rounded", "percent", "namesake"])
def test_an_inexact_copy_of_the_outcome_is_taken_out_and_named(copy):
    Y, y, _ = made()
    copies = {
        "short": y["2008":].rename("z"),
        "rounded": y.round(1).rename("z"),
        "percent": (100 * np.expm1(y / 100)).rename("z"),
        "namesake": (y + 0.3 * Y["x0"]).rename("y"),
    }
    ours, plain = (
        backtest(panel, y, 1, horizon=0, first_origin="2009-11", n_jobs=1)
        for panel in (Y.join(copies[copy]), Y)
    )
    assert_frame_equal(ours.forecasts, plain.forecasts)
    assert f"without {copies[copy].name}," in ours.summary()


def test_a_quarters_value_repeated_in_its_months_is_quarterly():
    Y, y, gdp = made()
    repeated = gdp.to_period("Q").reindex(Y.index.asfreq("Q")).set_axis(Y.index)
    options = {"r": 1, "lags": 1, "first_origin": "2009-07", "n_jobs": 1}
    ours, theirs = backtest(Y.assign(gdp=repeated), "gdp", **options), backtest(Y, gdp, **options)
    assert_frame_equal(ours.forecasts, theirs.forecasts)
    first, second = (
        backtest(Y.assign(gdp=repeated + shift * (Y.index >= "2009-07")), y, **options).forecasts
        for shift in (0, 5)
    )
    assert list(np.isclose(first["mean"], second["mean"])[:6:2]) == [True, True, False]


def test_the_end_of_the_sample_also_ends_a_slower_outcome():
    Y, _, gdp = made()
    test = backtest(Y, gdp, 1, first_origin="2009-01", end="2009-06", n_jobs=1)
    assert list(test.forecasts["outcome"].isna()[::2]) == [False] * 3 + [True] * 3


def late_and_rolling(drawn, seed):
    """A delay for every series, at least one month for each in some draws, and perhaps a window."""
    rng = np.random.default_rng([seed, 1])
    step, least = 1 if drawn.panel.index.freqstr == "M" else 3, int(rng.integers(2))
    late = {name: least + int(rng.integers(2)) for name in drawn.panel}
    late |= {"y": int(rng.integers(3))} | ({"z": 2} if drawn.kind == "copy" else {})
    months = {name: step * dates for name, dates in late.items()}
    return late, {"delays": months, "window": 80 if seed % 5 < 3 else None}


@pytest.mark.parametrize("seed", range(6))
def test_nothing_unpublished_or_older_than_the_window_moves_a_forecast(seed):
    drawn, t = problem(seed), T - 3
    late, options = late_and_rolling(drawn, seed)
    dates, first = drawn.panel.index, t + 1 - (options["window"] or t + 1)
    rows = np.arange(T)
    hidden = pd.DataFrame({x: (rows > t - late[x]) | (rows < first) for x in drawn.panel}, dates)
    is_late = drawn.is_slower or drawn.regression["horizon"] == 0
    ends = drawn.y.index.end_time
    unknown = (ends > dates[t - max(late["y"], is_late)].end_time) | (ends < dates[first].end_time)
    changed = replace(
        drawn,
        panel=drawn.panel + 10 * hidden,
        y=drawn.y + 10 * unknown,
        exog=None if drawn.exog is None else drawn.exog + 10 * ((rows > t) | (rows < first)),
    )
    ours, theirs = (
        each.backtest(**options).forecasts.drop(columns="outcome") for each in (drawn, changed)
    )
    assert ours["origin"].nunique() == ORIGINS
    assert_frame_equal(*(each[each["origin"] == dates[t]] for each in (ours, theirs)))
    assert not ours.equals(theirs)


@pytest.mark.parametrize("seed", range(12, 18))
def test_a_vintage_gives_the_forecast_of_its_last_date_whatever_came_later(seed):
    drawn = replace(problem(seed), exog=None)
    (panel, y), origin = drawn.arguments(), drawn.panel.index[-5]
    window = 80 if seed % 2 else None
    revised = 1 + 2 * drawn.changed_after(origin).arguments()[0]
    days = [str(date.end_time.date()) for date in (origin, panel.index[-1])]
    vintages = read_vintages(dict(zip(days, (panel[:origin], revised), strict=True)))
    y = y if isinstance(y, str) else drawn.changed_after(origin).y
    ours = backtest(
        vintages, y, window=window, n_jobs=1, **drawn.options(panel), **drawn.regression
    )
    columns = ["model", "mean", "lower", "upper"]
    theirs = drawn.backtest(window=window).forecasts
    assert_frame_equal(ours.forecasts[columns][:2], theirs[columns][:2])
