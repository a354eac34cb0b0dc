"""A forecast uses nothing later than its origin."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made
from laws.drawn_forecasts import ORIGINS, problem
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import backtest, fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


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
