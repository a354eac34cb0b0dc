"""Sums over a slower outcome's periods, against the manual's formulas written out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tsa.api import VAR

from factorbands import fit
from factorbands._regression.aggregation import VectorAutoregression, aggregation_weights
from factorbands._regression.factor_error import factor_error
from factorbands.estimators.debiased.feedback import error_autocorrelation

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
WEIGHTS = {"growth": np.array([1, 2, 3, 2, 1]) / 3, "mean": np.ones(3) / 3}


def test_the_weights_give_the_growth_of_a_mean():
    growth = np.random.default_rng(0).normal(size=24)
    years = growth.cumsum().reshape(2, 12).mean(axis=1)
    assert_allclose(aggregation_weights("growth", 12) @ growth[:0:-1], years[1] - years[0])


@pytest.mark.parametrize("second_lag", [0, -0.2, -0.27, -0.5])
def test_the_var_is_statsmodels_with_schwarzs_lags(second_lag):
    path = signal.lfilter(
        [1], [1, -0.6, -second_lag], np.random.default_rng(0).normal(1, 1, (120, 2)), axis=0
    )
    ours = VectorAutoregression.fitted(path, np.ones(120, bool))
    lags = VAR(path).select_order(3).bic
    theirs = VAR(path[3 - lags :]).fit(lags)
    assert_allclose(ours.slopes, theirs.coefs)
    assert_allclose(ours.covariance, theirs.sigma_u)
    assert_allclose(ours.responses(4), theirs.ma_rep(4))
    assert_allclose(
        ours.continued(np.r_[path, np.full((3, 2), np.nan)])[-3:], theirs.forecast(path, 3)
    )


@pytest.mark.parametrize(("kind", "seen"), list(itertools.product(WEIGHTS, [1, 2, 3])))
def test_a_nowcast_and_its_band(kind, seen):
    rng, T, w = np.random.default_rng(0), 117 + seen, WEIGHTS[kind]
    F = signal.lfilter([1], [1, -0.7], rng.normal(size=(T, 1)), axis=0)
    errors = signal.lfilter([2], [1, -0.4], rng.normal(size=(T, 30)), axis=0)
    panel = pd.DataFrame(F + errors, pd.date_range("2000-01", periods=T, freq="ME"))
    panel.iloc[-1, :20] = np.nan
    y = pd.Series(F[2:117:3, 0] + rng.normal(size=39), pd.date_range("2000", periods=39, freq="QS"))
    result = fit(panel, 1)
    model, pc = result.regress(y, 0, aggregate=kind, volatility="constant"), result._model.pc
    source, var = model._variables.source, VectorAutoregression.fitted(pc.factors, np.ones(T, bool))
    ((phi,),), shock, ahead = var.slopes[:, 0], var.covariance.item(), 3 - seen

    path, V = list(pc.factors[:, 0]), factor_error(pc, result._model.estimate).variances.ravel()
    for _ in range(ahead):
        path.append(var.constant.item() + phi * path[-1])
    ends, rho = [t for t in range(2, 120, 3) if t + 1 >= len(w)], error_autocorrelation(pc)
    assert_allclose(
        source.values[:, 0], [sum(x * path[t - j] for j, x in enumerate(w)) for t in ends]
    )
    by_month, pairs = [*V, *[V.mean()] * ahead], list(itertools.product(range(len(w)), repeat=2))
    summed = [
        sum(w[j] * w[k] * rho ** abs(j - k) * by_month[t - j] for j, k in pairs) for t in ends
    ]
    assert_allclose(source.error.variances.ravel(), summed)
    ratio = (
        source.error.shocks(np.ones(1))[0]
        / factor_error(pc, result._model.estimate).shocks(np.ones(1))[0]
    )
    assert_allclose(ratio, np.mean(summed) / V.mean())

    effects = [sum(w[j] * phi ** (lag - j) for j in range(lag + 1)) for lag in range(ahead + 1)]
    unseen = shock * sum(x**2 for x in effects[:-1]) + (effects[-1] ** 2 - w[ahead] ** 2) * (
        V[-1] - np.median(V)
    )
    assert_allclose(source.sums.unseen, unseen, atol=1e-12)
    known, z = model._ols, np.array([1, source.values[-1, 0]])
    added = known.mean.std_errors[-1] ** 2 - z @ known.covariance @ z
    assert_allclose(added, model.uncorrected_params.iloc[1] ** 2 * unseen, atol=1e-12)
    assert str(model.forecast().index[-1]) == "2009Q4"
    assert f"{seen} of 3 months of 2009Q4" in model.summary()


def test_a_short_sample_has_five_dates_for_each_slope_of_its_var():
    path = signal.lfilter([1], [1, 0, 0.9], np.random.default_rng(0).normal(size=(23, 2)), axis=0)
    lags = [len(VectorAutoregression.fitted(path[:T], np.ones(T, bool)).slopes) for T in (22, 23)]
    assert lags == [1, 2]
