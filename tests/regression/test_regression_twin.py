"""The regressions' and the loadings' intervals, against the manual's formulas written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from regression import literal_regression as literal
from scipy import linalg, optimize, signal, stats

from factorbands import Estimate, fit
from factorbands._regression import Intervals, least_squares, panel_intervals, regression_intervals
from factorbands._regression.dummies import dominant_dates
from factorbands._regression.factor_error import factor_error
from factorbands._regression.sampling import held_out_residuals
from factorbands._regression.volatility import recent_band, recent_sizes

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
T, BANDS = 60, ["mean_lower", "mean_upper", "lower", "upper"]


def made(noise=1.0, seed=0):
    """Two factors under errors that are correlated, persistent and of changing size."""
    rng = np.random.default_rng(seed)
    F, errors = rng.normal(size=(T, 2)), rng.normal(size=(T, 24)) * rng.uniform(0.5, 2, (T, 1))
    errors = signal.lfilter([1], [1, -0.4], signal.lfilter([1], [1, -0.5], errors), axis=0)
    Y = (F @ rng.normal([[1], [0]], 0.8, (2, 24)) + noise * errors) * rng.uniform(1, 3, 24) + 5
    return pd.DataFrame(Y).add_prefix("x"), F, rng


def fitted(Y, method):
    result = fit(Y, 2, method=method, **({"subsamples": 10} if method == "hr" else {}))
    return result, result._model.pc, result._model.estimate


def assert_literal(model, *arguments, **options):
    coefficients, covariance, bands = literal.regression(*arguments, **options)
    assert_allclose(np.transpose(model.conf_int()), coefficients, rtol=1e-6, atol=1e-9)
    assert_allclose(model.cov_params, covariance, rtol=1e-6, atol=1e-10)
    assert_allclose(model.forecast()[BANDS], bands, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("method", ["debiased", "hr"])
@pytest.mark.parametrize(
    ("noise", "horizon", "step"), [(0.6, 1, 1), (0.6, 8, 1), (2.5, 1, 1), (0.6, 3, 2)]
)
def test_an_outside_series(method, noise, horizon, step):
    Y, F, rng = made(noise)
    result, pc, estimate = fitted(Y, method)
    w = 10 + 3 * F[:, :1] + noise**-2 * rng.normal(size=(T, 1))
    y = pd.Series(np.roll(F @ [1, 0.5], horizon) + 0.5 * rng.normal(size=T))[::step].reindex(
        Y.index
    )
    y[20] = np.nan
    model = result.regress(y, horizon, exog=w, volatility="constant")
    assert_literal(model, pc, estimate, w, y.shift(-horizon).to_numpy(), horizon, 0, None, step)


@pytest.mark.parametrize("method", ["debiased", "hr"])
@pytest.mark.parametrize(
    ("noise", "horizon", "lags"), [(0.6, 1, 2), (0.6, 0, 1), (0.6, 2, 0), (2.5, 1, 1)]
)
def test_a_series_of_the_panel(method, noise, horizon, lags):
    Y = made(noise)[0]
    result, pc, estimate = fitted(Y, method)
    back = [-j - (horizon == 0) for j in range(lags)]
    w = np.column_stack([*(Y["x3"].shift(-j) for j in back), 2 * Y["x4"]])
    S = [
        *literal.shared_errors(pc, estimate, 3, back),
        2 * literal.shared_errors(pc, estimate, 4, [0])[0],
    ]
    c = None if 0 in back else literal.shared_errors(pc, estimate, 3, [horizon])[0]
    model = result.regress("x3", horizon, lags, 2 * Y["x4"].rename("twice"), volatility="constant")
    assert_literal(model, pc, estimate, w, Y["x3"].shift(-horizon).to_numpy(), horizon, S, c)


@pytest.mark.parametrize("method", ["debiased", "hr"])
def test_loadings_and_the_common_component(method, monkeypatch):
    monkeypatch.setattr("factorbands._model.em._TOLERANCE", 1e-18)
    Y = made(0.8)[0]
    Y["x0"] += 3 * np.sin(np.arange(T) / 5)
    Y.iloc[1::2, 0] = Y.iloc[:6, 1] = np.nan
    result, pc, estimate = fitted(Y, method)
    ours = np.array(result.loadings_conf_int()), np.array(result.common_conf_int())
    for i in range(6):
        loadings, common = literal.series_intervals(pc, estimate, i, step=2 if i == 0 else 1)
        assert_allclose(ours[0][:, i].T, loadings, rtol=1e-4, atol=1e-5)
        assert_allclose(ours[1][:, :, i].T, common, rtol=1e-4, atol=1e-4)


def test_the_usual_formulas_add_the_mse_to_fitted_values():
    Y, F, rng = made()
    _, pc, estimate = fitted(Y, "debiased")
    ols, error = (
        least_squares(pc.factors, F[:, :1], rng.normal(size=T), 1),
        factor_error(pc, estimate),
    )
    usual, known = (regression_intervals(ols, error, name) for name in ("usual", "known"))
    added = [ols.b[1:3] @ mse @ ols.b[1:3] for mse in estimate.span_mse]
    assert_allclose(usual.outcome.std_errors**2, known.mean.std_errors**2 + added + known.noise)
    assert_allclose(usual.outcome.degrees_of_freedom, T - 4)
    assert_allclose(np.diag(known.covariance), known.coefficients.std_errors**2)
    usual, known = (panel_intervals(pc, estimate, name).common for name in ("usual", "known"))
    added = [pc.loadings[2] @ mse @ pc.loadings[2] * pc.scales[2] ** 2 for mse in estimate.span_mse]
    assert_allclose(usual.std_errors[:, 2] ** 2, known.std_errors[:, 2] ** 2 + added)


def test_a_smoothers_shrunken_factor_needs_no_correction():
    """If the centre is the truth's conditional mean, least squares on it is consistent."""
    Y, F, rng = made()
    y = F[:, 0] + rng.normal(size=T)
    result = fit(
        Y, 1, method=lambda pc, rng: Estimate(np.array([[0.36]]), center=-0.8 * pc.factors)
    )
    assert_allclose(result.factors, 0.8 * fit(Y, 1).factors)
    model = result.regress(y, 0)
    assert_allclose(
        model.uncorrected_params, sm.OLS(y, sm.add_constant(result.factors)).fit().params
    )
    assert_allclose(model.params, model.uncorrected_params)


@pytest.mark.parametrize("hac_lags", [0, 3])
def test_dummying_out_dates_is_dropping_them(hac_lags):
    Y, F, rng = made()
    result, y, w = fit(Y, 2), F[:, 0] + rng.normal(size=T), rng.normal(size=T)
    y[[30, 45]] += [20, -9]
    dummies = np.c_[np.arange(T) == 30, w, 5 - 2 * np.isin(np.arange(T), [30, 45])]
    with np.errstate(all="raise", under="ignore"):
        model = result.regress(y, 0, exog=dummies, hac_lags=hac_lags, volatility="constant")
    without = np.where(np.isin(np.arange(T), [30, 45]), np.nan, y)
    dropped = result.regress(without, 0, exog=w, hac_lags=hac_lags, volatility="constant")
    assert model.nobs == dropped.nobs == T - 2
    assert_allclose(np.array(model.conf_int())[:, [1, 2, 4]], np.array(dropped.conf_int())[:, 1:])
    assert_allclose(model.forecast().drop([30, 45]), dropped.forecast().drop([30, 45]))
    X = np.c_[np.ones(T), result.factors, dummies]
    assert_allclose(model.uncorrected_params, np.linalg.lstsq(X, y)[0])
    # The last dummy's coefficient is date 45's forecast error over -2, and as uncertain.
    error = dropped._whole.ols.outcome.std_errors[45]
    assert_allclose(model.uncorrected_std_errors.iloc[-1], error / 2)
    error, at_45 = dropped._whole.corrected.outcome.std_errors[45], model._whole.corrected.outcome
    assert_allclose([at_45.center[45], at_45.std_errors[45]], [y[45], np.sqrt(2) * error])


@pytest.mark.parametrize("dates", [2, 4])
def test_a_dummy_for_a_few_dates(dates):
    Y, _, rng = made()
    result, dummy = fit(Y, 1), (np.arange(T) // dates == 5) * 3.0
    y = signal.lfilter([1], [1, -0.6], rng.normal(size=T))
    white = result.regress(y, 0, exog=dummy, hac_lags=0)
    half = white.conf_int()[1].iloc[-1] - white.params.iloc[-1]
    assert_allclose(half, white.std_errors.iloc[-1] * stats.t.ppf(0.975, dates - 1))
    X = np.c_[np.ones(T), result.factors, dummy]
    v, a = y - X @ np.linalg.lstsq(X, y)[0], np.linalg.pinv(X)[-1]
    covariances = [v[j:] @ v[: T - j] / (T - 3) * max(1 - j / 11, 0) for j in range(T)]
    model = result.regress(y, 0, exog=dummy, hac_lags=10)
    assert_allclose(
        model.uncorrected_std_errors.iloc[-1] ** 2, a @ linalg.toeplitz(covariances) @ a
    )
    assert_allclose(np.diag(model.cov_params), model.std_errors**2)


def test_a_date_dominates_by_its_leverage_or_its_residual():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(200, 1)), rng.normal(size=200)
    x[10], y[20], y[30] = 16, 10, 5
    ols = least_squares(x, x[:, :0], y, 0)
    assert np.flatnonzero(dominant_dates(ols)).tolist() == [10, 20]
    assert not dominant_dates(least_squares(x[:22], x[:22, :0], y[:22] / 2, 0))[20]
    alone = sm.OLS(y, sm.add_constant(x)).fit().get_influence().resid_press
    assert_allclose(held_out_residuals(ols), alone)


@pytest.mark.parametrize(
    ("delay", "tails", "swing"), [(1, 3, 1), (4, 100, 1.5), (1, 3, 0), (2, 5, 0.4)]
)
def test_the_band_that_follows_recent_errors(delay, tails, swing):
    rng = np.random.default_rng(1)
    v = rng.standard_t(tails, 150) * np.exp(swing * np.sin(np.arange(150) / 12))
    v[[7, -1]], rest = np.nan, rng.uniform(0, 0.3, 150)
    sizes, known = literal.recent_sizes(v, delay), ~np.isnan(v)
    assert_allclose(recent_sizes(v, delay), sizes)

    def best(dof):
        def loss(c):
            return -stats.t.logpdf(v, dof, scale=np.sqrt(c * sizes**2 + rest))[known].sum()

        found = optimize.minimize_scalar(loss, bounds=(0.01, 10))
        return found.fun - (dof == 140), found.x, dof

    _, c, dof = min(map(best, (140, 2.5, 3, 4, 6, 10, 20)))
    band = recent_band(Intervals(v, np.sqrt(2 + rest), np.full(150, 140)), 2, v, delay)
    variances, log = [], 0
    for t in range(150):
        if t >= delay and known[t - delay]:
            missed = abs(v[t - delay]) > stats.t.ppf(0.975, dof) * np.sqrt(variances[t - delay])
            log += 0.1 / delay * (missed - 0.05)
        variances.append(c * (1 + 8 / 148) * (np.exp(log) * sizes[t]) ** 2 + rest[t])
    assert_allclose(band.std_errors**2, variances, rtol=2e-3)
    assert (band.degrees_of_freedom == dof).all()


def test_steady_normal_errors_keep_the_constant_band():
    v = np.random.default_rng(0).permutation(stats.norm.ppf(np.linspace(0.01, 0.99, 200)))
    constant = Intervals(v, np.ones(200), np.full(200, 197))
    assert recent_band(constant, 0.9, v, 1) is constant


def test_tabulated_quantiles_are_students():
    dof = np.geomspace(1, 1e9, 500)
    _, upper = Intervals(np.zeros(500), np.ones(500), dof).bounds(0.99)
    assert_allclose(upper, stats.t.ppf(0.995, dof), rtol=1e-6)
