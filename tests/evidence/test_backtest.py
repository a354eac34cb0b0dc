"""The backtest."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import MONTHS, made
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import InputError, backtest, fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def test_each_forecast_is_that_of_a_fit_up_to_its_origin():
    Y, y, _ = made()
    options = {"outliers": True, "min_share": 0.47}
    test = backtest(
        Y, y, horizon=[1, 3], lags=2, first_origin="2009-01", average=True, n_jobs=2, **options
    )
    rows = test.forecasts.set_index(["model", "horizon", "origin"]).sort_index()
    for origin in MONTHS[[108, 116]]:
        model = fit(Y[:origin], **options).regress(y[:origin], 3, 2, average=True)
        row, columns = rows.loc["factors", 3, origin], ["mean", "lower", "upper"]
        assert_allclose(row[columns].astype(float), model.forecast().iloc[-1][columns])
        assert_allclose(row["outcome"], y[origin + 1 : origin + 3].mean())
    X = np.c_[np.ones(108), y[1:109], y[:108]]
    assert_allclose(
        rows.loc["autoregression", 1, MONTHS[108]]["mean"],
        X[-1] @ np.linalg.lstsq(X[:-1], y[2:109])[0],
    )
    scores, own = test.scores.iloc[0], rows.loc["factors", 1].dropna()
    assert (scores["count"], scores["model"]) == (11, "factors")
    assert_allclose(scores["rmse"], np.sqrt(np.mean((own["mean"] - own["outcome"]) ** 2)))
    assert scores["coverage"] == own["outcome"].between(own["lower"], own["upper"]).mean()
    assert scores["dm_statistic"] < 0


@pytest.mark.sampled(1)
@pytest.mark.parametrize("outcome", ["named", "monthly", "quarterly"])
def test_changing_the_future_changes_no_forecast(outcome):
    def forecasts(change):
        Y, y, gdp = made()
        Y.iloc[113:] = change * Y.iloc[113:]
        y.iloc[112:], gdp.iloc[37:] = change * y.iloc[112:], change * gdp.iloc[37:]
        given, horizon = {"named": ("x2", 1), "monthly": (y, 0), "quarterly": (gdp, 0)}[outcome]
        options = {"outliers": True, "min_share": 0.48, "quantiles": [0.25, 0.5], "n_jobs": 1}
        test = backtest(
            Y,
            given,
            horizon=horizon,
            lags=1,
            exog=None if given is gdp else Y["x5"],
            first_origin="2009-03",
            **options,
        )
        tables = test.forecasts, test.quantile_forecasts
        return [each[each["origin"] <= MONTHS[112]].drop(columns="outcome") for each in tables]

    for ours, theirs in zip(forecasts(1), forecasts(40), strict=True):
        assert ours["origin"].nunique() == 3
        assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"first_origin": "2031"}, "after the panel's dates"),
        ({"first_origin": "2000-03"}, "At the origin 2000-03"),
        ({"first_origin": "2009-12"}, "No forecast has an outcome"),
        ({"quantiles": [5]}, "quantiles must be"),
        ({"aggregate": "mean"}, "aggregate is for a quarterly"),
    ],
)
def test_a_mistake_in_a_backtest_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        backtest(made()[0], "x0", 1, n_jobs=1, **given)


def test_a_dummy_plays_no_part_before_its_date():
    Y, y, _ = made()
    dummy = pd.Series(MONTHS == "2009-06", MONTHS)
    ours, plain = (
        backtest(Y, y, 1, exog=each, first_origin="2009-05", n_jobs=1) for each in (dummy, None)
    )
    assert (ours.forecasts["mean"] == plain.forecasts["mean"]).tolist() == [True] * 4 + [False] * 12
