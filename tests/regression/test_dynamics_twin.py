"""The dynamic model and the ridge, against statsmodels' state space and literal formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace.mlemodel import MLEModel

from factorbands import fit
from factorbands._regression.dynamics import DynamicModel
from factorbands._regression.ridge import ridge

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
T, N = 120, 7


def drawn():
    rng = np.random.default_rng(0)
    F = signal.lfilter([1], [1, -0.5, -0.2], rng.normal(size=(T, 2)), axis=0)
    x = F @ rng.normal(size=(2, N)) + signal.lfilter(
        [1], [1, -0.4], rng.normal(size=(T, N)), axis=0
    )
    return x - x.mean(axis=0), rng


def state_space(model, x):
    """The state is f_t, f_t+1 and e_t, so that it starts where the model does."""
    K = len(model.shocks)
    found = MLEModel(x, k_states=2 * K + N, k_posdef=2 * K + N)
    var = np.block([[np.zeros((K, K)), np.eye(K)], [model.slopes[1], model.slopes[0]]])
    own = np.diag(model.variances * (1 - model.autocorrelations**2))
    found["design"] = np.hstack([model.loadings, np.zeros((N, K)), np.eye(N)])
    found["transition"] = linalg.block_diag(var, np.diag(model.autocorrelations))
    found["selection"] = np.eye(2 * K + N)
    found["state_cov"] = linalg.block_diag(np.zeros((K, K)), model.shocks, own)
    found.initialize_known(
        np.zeros(2 * K + N), linalg.block_diag(model.start, np.diag(model.variances))
    )
    return found.smooth([])


def test_the_models_parameters():
    x, rng = drawn()
    observed, usable = rng.random((T, N)) > 0.1, np.arange(T) < T - 2
    model, x, observed = DynamicModel.fitted(x, observed, usable), x[usable], observed[usable]
    f = np.linalg.svd(x / x.std(axis=0))[0][:, :2] * np.sqrt(T - 2)
    f *= np.sign(np.diag(f.T @ x @ model.loadings))
    assert_allclose(model.loadings, x.T @ f / (T - 2), atol=1e-10)
    var = VAR(f).fit(2, trend="n")
    assert_allclose([*model.slopes, model.shocks], [*var.coefs, var.sigma_u], atol=1e-7)
    pairs = np.hstack([f[:-2], f[1:-1]])
    assert_allclose(model.start, pairs.T @ pairs / len(pairs), atol=1e-7)
    for i, e in enumerate(np.where(observed, x - f @ model.loadings.T, np.nan).T):
        variance = max(np.nanmean(e**2), 0.02 * x[:, i].var())
        assert_allclose(model.variances[i], variance)
        assert_allclose(model.autocorrelations[i], np.nanmean(e[1:] * e[:-1]) / variance)


def test_the_mean_and_variance_of_what_is_missing_are_the_smoothers():
    x, rng = drawn()
    model = DynamicModel.fitted(x, np.ones((T, N), bool), np.ones(T, bool))
    window = np.where(rng.random((9, N)) < 0.4, np.nan, x[-9:])
    window[[4, 8]] = np.nan
    ours, theirs = model.given(window), state_space(model, window)
    Z = theirs.model["design"]
    assert_allclose(ours.mean(), (Z @ theirs.smoothed_state).T, atol=1e-8)
    by_date, by_series = np.r_[np.zeros(7), 2.0, 3.0], rng.normal(size=(N, 2))
    P, across = theirs.smoothed_state_cov, theirs.smoothed_state_autocov[..., 7]
    of_states = 4 * P[..., 7] + 9 * P[..., 8] + 6 * (across + across.T)
    assert_allclose(
        ours.covariance(by_date, by_series), by_series.T @ Z @ of_states @ Z.T @ by_series
    )
    weights = ours.weights(by_date, by_series[:, 0])
    assert_allclose(np.nansum(weights * window), by_date @ ours.mean() @ by_series[:, 0])


def test_ridge_and_its_residuals_without_each_row():
    X, rng = drawn()
    W, y, used = (
        np.c_[np.ones(T), rng.normal(size=T)],
        X[:, 0] + rng.normal(size=T),
        np.arange(T) > 5,
    )
    Z, penalty = np.c_[W, X], np.diag([0, 0, *N * X[used].var(axis=0)])

    def solved(rows):
        return np.linalg.solve(Z[rows].T @ Z[rows] + penalty, Z[rows].T @ y[rows])

    found = ridge(X, W, y, used)
    assert_allclose([*found.unshrunk, *found.slopes], solved(used))
    assert_allclose(found.held_out[50], y[50] - Z[50] @ solved(used & (np.arange(T) != 50)))


def test_the_impacts_of_releases_are_those_of_statsmodels_news():
    x, rng = drawn()
    months = pd.period_range("2000-01", periods=T, freq="M")
    whole = pd.DataFrame(x, months).add_prefix("x")
    y = whole.mean(axis=1).groupby(months.asfreq("Q")).mean()[:-1] + 0.2 * rng.normal(size=39)
    early = whole[:-1].copy()
    early.iloc[-1, 3:], early.iloc[-2, 6], whole.iloc[-1, 2:] = np.nan, np.nan, np.nan
    older = fit(early, 1).regress(y, 0, aggregate="mean")
    newer = older.update(whole)

    sums = [each._current.source.sums for each in (older, newer)]
    before, after = (state_space(each.filling.dynamics, each.edge.x) for each in sums)
    news = after.news(before, start=6, end=8, comparison_type="previous")
    slopes = np.tile(older._whole.equations[0].on_series, 3) / 3
    theirs = news.weights.to_numpy() @ slopes * news.news.to_numpy()
    assert len(theirs) == 7
    assert_allclose(newer.releases(older)["impact"], theirs, atol=1e-9)
