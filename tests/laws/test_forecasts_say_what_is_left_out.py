"""What a forecast's figure leaves out is said where it stands, and its settings are used."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made
from numpy.testing import assert_allclose

from factorbands import InferenceWarning, backtest, fit
from support import DATA, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.mark.sampled(3)
@pytest.mark.parametrize("seed", range(8))
def test_each_origin_with_an_outcome_is_scored_or_named(seed):
    (Y, y, _), rng = made(), np.random.default_rng(seed)
    horizon, lags, hole = int(rng.integers(3)), int(rng.integers(1, 3)), int(rng.integers(106, 114))
    exog = pd.Series(rng.normal(size=120), Y.index)
    if seed % 3 == 2:
        Y.iloc[hole] = np.nan
    else:
        (y, exog)[seed % 3].iloc[hole] = np.nan
    test = backtest(
        Y, y, 1, horizon=horizon, lags=lags, exog=exog, first_origin="2008-09", n_jobs=1
    )
    with_outcomes = set(y.shift(-horizon)["2008-09":].dropna().index)
    skipped = with_outcomes - set(test.forecasts["origin"])
    scores = test.scores.iloc[0]
    assert (scores["count"] + scores["skipped"], scores["skipped"]) == (
        len(with_outcomes),
        len(skipped),
    )
    assert skipped
    assert all(str(origin) in test.summary() for origin in skipped)
    assert np.isnan(test.plot().axes[0].lines[0].get_ydata()).sum() >= len(skipped)


def test_a_lag_that_the_outlier_rule_blanked_still_gives_a_forecast():
    Y = made()[0]
    Y.iloc[115, 0] = -60
    test = backtest(Y, "x0", 1, lags=1, outliers=True, first_origin="2009-08", n_jobs=1)
    slope, constant = np.polyfit(Y["x0"][:114], Y["x0"][1:115], 1)
    assert_allclose(test.forecasts["mean"][1], constant - 60 * slope)
    assert not test.scores["skipped"].any()


@pytest.mark.parametrize("seed", range(4))
def test_quantiles_that_cross_are_flagged(seed):
    (Y, y, _), rng = made(), np.random.default_rng(seed)
    size = rng.uniform(0.2, 3, 120)
    y = pd.Series(np.roll(size, 1) * rng.normal(size=120), Y.index)
    size[-1] = -20
    risk = fit(Y, 1).regress_quantiles(y, exog=size)
    unsorted = np.c_[np.ones(120), risk.factors, size] @ risk.params.to_numpy()
    assert list(risk.crossed) == list((np.diff(unsorted) < -1e-8).any(axis=1))
    assert "2009-12" in risk.summary().rpartition("cross")[2]
    for figure in (risk.forecast, risk.distribution, risk.at_risk, risk.probability_below):
        with pytest.warns(InferenceWarning) as caught:
            figure()
        assert "2009-12" in caught[0].message.fields["dates"]


def test_the_command_says_when_it_cannot_test_or_fit_a_density(tmp_path):
    def forecast(case, flags):
        files = [f"{case}_panel.csv", "--series-file", f"{case}_outcome.csv", "--factors", 1]
        return run("forecast", *files, *flags.split(), "--output", tmp_path, cwd=DATA / "cases")

    done = forecast("short_test", "--horizon 12 --lags 1 --backtest-from 2018-12 --n-jobs 1")
    assert "11 origins are too few" in " ".join(done.stdout.split())
    assert "chance" not in done.stdout
    assert "tied" in forecast("ties", "--quantiles").stderr


def test_newey_and_wests_lags_reach_the_backtest():
    Y, y, _ = made()
    test = backtest(Y, y, 1, hac_lags=20, first_origin="2009-11", n_jobs=1)
    given, chosen = (
        fit(Y, 1).regress(y, hac_lags=n).forecast()["upper"].iloc[-1] for n in (20, None)
    )
    assert test.forecasts["upper"].iloc[-2] == pytest.approx(given, abs=1e-9)
    assert given != pytest.approx(chosen, abs=1e-5)


def test_months_that_the_panel_skips_are_not_invented():
    Y, _, gdp = made()
    whole = fit(Y, 1).regress(gdp[:-1], 0)
    model = fit(Y.drop(Y.index[[*range(36, 48), 117, 118]]), 1).regress(gdp[:-1], 0)
    assert model.nobs == whole.nobs - 5
    assert "1 of 3 months of 2009Q4" in model.summary()
    assert "2003Q1" in model.summary()
    ours, theirs = (each.forecast().iloc[-1] for each in (model, whole))
    assert ours["mean_lower"] < theirs["mean"] < ours["mean_upper"]
    assert ours["mean_upper"] - ours["mean"] > 2 * (theirs["mean_upper"] - theirs["mean"])


def test_the_outlier_rule_holds_for_a_quarterly_outcome_of_the_panel():
    Y, _, gdp = made()
    gdp = gdp.to_period("M")
    wild, blank = (gdp.mask(gdp.index == "2005-01", x) for x in (200, np.nan))
    ours, theirs = (
        backtest(Y.assign(gdp=each), "gdp", 1, outliers=True, first_origin="2009-08", n_jobs=1)
        for each in (wild, blank)
    )
    assert_allclose(ours.forecasts["mean"], theirs.forecasts["mean"])
