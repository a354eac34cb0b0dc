"""Sums over a slower outcome's periods, against the manual's formulas written out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from factorbands import fit
from factorbands._regression.aggregation import aggregation_weights
from factorbands._regression.factor_error import factor_error
from factorbands._regression.ridge import ridge
from factorbands.estimators.debiased.feedback import error_autocorrelation

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
WEIGHTS = {"growth": np.array([1, 2, 3, 2, 1]) / 3, "mean": np.ones(3) / 3}


def test_the_weights_give_the_growth_of_a_mean():
    growth = np.random.default_rng(0).normal(size=24)
    years = growth.cumsum().reshape(2, 12).mean(axis=1)
    assert_allclose(aggregation_weights("growth", 12) @ growth[:0:-1], years[1] - years[0])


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
    source, error = model._variables.source, factor_error(pc, result._model.estimate)
    edge, V = source.sums.edge, error.variances.ravel()
    ends, rho = [t for t in range(2, 120, 3) if t + 1 >= len(w)], error_autocorrelation(pc)

    def summed(path):
        return np.array([sum(x * path[t - j] for j, x in enumerate(w)) for t in ends])

    # The window goes on through the next quarter.
    X = summed(np.r_[pc.data[: 123 - len(edge.x)], edge.mean()])
    assert_allclose(source.values[:-1], summed(np.r_[pc.factors, np.zeros((2, 1))])[:-1])
    assert_allclose(source.values[-1], X[-1] @ pc.weights, rtol=1e-3)
    by_month, pairs = [*V, V.mean(), V.mean()], list(itertools.product(range(len(w)), repeat=2))
    variances = [
        sum(w[j] * w[k] * rho ** abs(j - k) * by_month[t - j] for j, k in pairs) for t in ends
    ]
    assert_allclose(
        source.error.variances.ravel(), [*variances[:-1], sorted(variances)[len(ends) // 2]]
    )
    ratio = source.error.shocks(np.ones(1))[0] / error.shocks(np.ones(1))[0]
    assert_allclose(ratio, np.mean(variances) / V.mean())

    Z, outcome = np.c_[np.ones(len(ends)), source.values], np.append(y[1 - len(ends) :], np.nan)
    b, hat = model.uncorrected_params.to_numpy(), np.diag(Z[:-1] @ np.linalg.pinv(Z[:-1]))
    rival = ridge(X, Z[:, :1], outcome, ~np.isnan(outcome))
    nowcast = model.forecast().iloc[-1]
    assert_allclose(nowcast["mean"], (Z[-1] @ b + rival.unshrunk[0] + X[-1] @ rival.slopes) / 2)
    residuals = ((outcome - Z @ b)[:-1] / (1 - hat) + rival.held_out[:-1]) / 2
    sampling = np.diag(Z @ model._whole.equations[0].covariance @ Z.T)
    slopes = (source.sums.filling.to_factors[:, 0] * b[1] + rival.slopes) / 2
    by_date = np.r_[np.zeros(len(edge.x) - len(w) - 3), w, np.zeros(3)]
    unseen = edge.covariance(by_date, slopes[:, None]).item()
    variance = np.mean(residuals**2) - sampling[:-1].mean() + sampling[-1] + unseen
    half_width = stats.t.ppf(0.975, len(ends) - 3) * np.sqrt(variance)
    assert_allclose(nowcast["upper"] - nowcast["mean"], half_width)
    assert str(nowcast.name) == "2009Q4"
    assert f"{seen} of 3 months of 2009Q4" in model.summary()
