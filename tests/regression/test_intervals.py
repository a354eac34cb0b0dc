"""The formulas for regressions, loadings and fitted values: against statsmodels, and the truth."""

import tracemalloc
from copy import copy
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

from factorbands import Estimate, InferenceWarning, fit
from factorbands.estimators._estimator import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")


def draw(seed=0, T=120, N=30, r=2, noise=1.0):
    """Orthonormal factors, their loadings, and the panel."""
    rng = np.random.default_rng(seed)
    F = np.linalg.qr(np.c_[np.ones(T), rng.normal(size=(T, r))])[0][:, 1:] * np.sqrt(T)
    L = rng.uniform(0.5, 1.5, (N, r)) * rng.choice([-1, 1], (N, r)) ** np.arange(r)
    return F, L, 5 + F @ L.T + noise * rng.normal(size=(T, N)), rng


def with_estimate(result, estimate):
    model = replace(result._model, estimate=estimate)
    shown = copy(result._shown)  # A new one would refuse an MSE of zero.
    vars(shown).update(model=model, at=model.own_dates)
    return replace(result, _shown=shown)


def without_error(result):
    return with_estimate(result, Estimate(np.zeros((result.r, result.r))))


@pytest.mark.parametrize(("horizon", "hac_lags"), [(0, 0), (1, 0), (4, None), (2, 3)])
def test_with_no_error_in_the_factors_a_regression_is_that_of_statsmodels(horizon, hac_lags):
    F, _, Y, rng = draw()
    result, w = without_error(fit(Y, 2, method="hr")), 1000 + rng.normal(size=(120, 2))
    y = F[:, 0] + rng.normal(size=120) * (1 + F[:, 1] ** 2)
    model = result.regress(y, horizon, lags=2, exog=w, hac_lags=hac_lags, volatility="constant")

    t = np.arange(1 + (horizon == 0), 120)
    latest = t - (horizon == 0)
    X = np.c_[np.ones(len(t)), result.factors[t], y[latest], y[latest - 1], w[t]]
    n, lags = len(t) - horizon, model.hac_lags
    ols = sm.OLS(y[t[0] + horizon :], X[:n])
    if lags == 0:
        expected = ols.fit(cov_type="HC3", use_t=True)
    else:
        options = {"maxlags": lags, "use_correction": True}
        expected = ols.fit(cov_type="HAC", cov_kwds=options, use_t=True)
        # The one difference: statsmodels charges no degrees of freedom for the lags.
        expected._results.df_resid_inference = ols.df_resid / (1 + 1.5 * lags)
    assert (model.nobs, lags > 0) == (n, horizon > 1)
    for ours in (model.params, model.uncorrected_params):
        assert_allclose(ours, expected.params, rtol=1e-7)
    for ours in (model.std_errors, model.uncorrected_std_errors):
        assert_allclose(ours, expected.bse, rtol=1e-7)
    assert_allclose(np.transpose(model.conf_int(0.9)), expected.conf_int(0.1), rtol=1e-6)
    theirs = expected.get_prediction(X).summary_frame(0.1)
    ours = model.forecast(0.9).iloc[t]
    assert_allclose(ours[["lower", "upper"]], theirs.filter(like="obs_ci"), atol=1e-5)
    margin = stats.t.ppf(0.95, getattr(expected, "df_resid_inference", ols.df_resid))
    assert_allclose(ours["mean_upper"], theirs["mean"] + margin * theirs["mean_se"], atol=1e-5)


def test_with_no_error_in_the_factors_a_series_intervals_are_those_of_statsmodels():
    Y = draw()[2]
    result = without_error(fit(Y, 2, method="hr", standardize=False))
    expected = sm.OLS(Y[:, 3], sm.add_constant(result.factors)).fit(cov_type="HC3", use_t=True)
    assert_allclose(np.array(result.loadings_conf_int())[:, 3].T, expected.conf_int()[1:])
    fitted = expected.get_prediction().conf_int()
    assert_allclose(np.array(result.common_conf_int())[:, :, 3].T, fitted, rtol=1e-6)


@pytest.fixture(scope="module")
def long_panel():
    """So long that only biases are left, and with the MSE that the factors truly have."""
    F, L, Y, rng = draw(T=40_000, N=12, r=2, noise=2)
    result = fit(Y, 2, method="hr", subsampling=False, standardize=False)
    left, _, right = np.linalg.svd(F.T @ result.factors)
    F, L = F @ left @ right, L @ left @ right
    errors = result.factors - F
    return with_estimate(result, Estimate(errors.T @ errors / len(F))), F, L, Y, rng


def test_the_correction_removes_attenuation_and_what_a_regressor_picks_up(long_panel):
    result, F, _, _, rng = long_panel
    w = F[:, 0] + rng.normal(size=len(F))
    mean = 1 + F @ [2, -1] + 0.5 * w
    model = result.regress(mean + rng.normal(size=len(F)), horizon=0, exog=w)
    assert np.abs(model.uncorrected_params - [1, 2, -1, 0.5]).max() > 0.3
    assert_allclose(model.params, [1, 2, -1, 0.5], atol=0.03)
    rows = model.forecast(0.9)
    assert rows["mean_lower"].le(mean).mul(rows["mean_upper"].ge(mean)).mean() == pytest.approx(
        0.9, abs=0.01
    )


def test_a_series_of_the_panel_shares_its_error_with_the_factors(long_panel):
    result, F, L, Y, rng = long_panel
    assert_allclose(result.corrected_loadings, L, atol=0.06)
    assert np.abs(result.loadings - L).max() > 0.15
    own = result.regress(100 * Y[:, 0], horizon=0)
    assert_allclose(own.params[1:], 100 * result.corrected_loadings[0], rtol=1e-6)
    y = F @ [2, -1] + 0.7 * Y[:, 0] + rng.normal(size=len(F))
    assert_allclose(result.regress(y, horizon=0, exog=Y[:, 0]).params[1:], [2, -1, 0.7], atol=0.04)


def test_the_own_lag_of_a_series_in_a_correlated_block_has_an_honest_standard_error():
    slopes = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        errors = signal.lfilter([1], [1, -0.3], rng.normal(size=(300, 9)), axis=0)
        factor = signal.lfilter([0.7], [1, -0.7], rng.normal(size=300))
        Y = factor[:, None] + 2 * rng.normal(size=(300, 40))
        Y[:, :8] = factor[:, None] + errors[:, 8:] + errors[:, :8] / 2
        model = fit(Y, 1).regress(Y[:, 0], lags=1)
        slopes.append([model.params[2], model.std_errors[2], model.uncorrected_params[2]])
    ours, std_errors, least_squares = np.transpose(slopes)
    assert abs(ours.mean() - 0.3) < abs(least_squares.mean() - 0.3) / 2
    # The spread of 80 draws is known to about 8%.
    assert std_errors.mean() == pytest.approx(ours.std(), rel=0.24)


@pytest.mark.parametrize("shared", [0, 2])
def test_only_correlated_errors_leave_a_bias_that_a_long_sample_does_not_remove(shared):
    F, _, Y, rng = draw(T=20_000, r=1)
    Y += shared * rng.normal(size=(len(Y), 6)).repeat(5, axis=1)
    result = fit(Y, 1, method="hr", subsampling=False)
    true_mse = np.mean((result.factors - F) ** 2)
    understated = with_estimate(result, Estimate(np.array([[0.8 * true_mse]])))
    model = understated.regress(F[:, 0] + rng.normal(size=len(F)), horizon=0)

    lower, upper = model.conf_int()
    assert lower[1] < 1 < upper[1]
    assert (model.std_errors[1] > 3 * model.uncorrected_std_errors[1]) == (shared > 0)


def test_intervals_cover_with_gaps_overlap_and_a_correlated_regressor():
    covered = []
    for seed in range(60):
        F, L, Y, rng = draw(seed, T=150, N=40, r=1, noise=2.5)
        gaps = rng.random(Y.shape) < 0.1
        result = fit(np.where(gaps, np.nan, Y), 1, standardize=False)
        w = F[:, 0] + rng.normal(size=150)
        mean = F[:, 0] + 0.5 * w
        y = np.roll(mean, 2) + np.convolve(rng.normal(size=151), [0.5, 0.5], "valid")
        model = result.regress(y, 2, exog=w)
        pairs = [
            (model.conf_int(0.8), [0, 1, 0.5]),
            (model.forecast(0.8)[["mean_lower", "mean_upper"]].to_numpy().T, mean),
            (result.loadings_conf_int(0.8), L),
            (np.array(result.common_conf_int(0.8))[:, gaps], (5 + F @ L.T)[gaps]),
        ]
        covered.append([np.mean((low < true) & (true < high)) for (low, high), true in pairs])
    # Three Monte Carlo standard errors for the coefficients; the others average over many values.
    assert (np.abs(np.mean(covered, axis=0) - 0.8) < [0.09, 0.04, 0.04, 0.04]).all()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_intervals(method):
    Y = draw(T=40, N=16, r=1)[2]
    result = fit(Y, 1, method=method)
    rows = result.regress(Y[:, 0]).forecast()
    assert (np.diff(rows[["lower", "mean_lower", "mean", "mean_upper", "upper"]]) > 0).all()
    for (lower, upper), center in (
        (result.loadings_conf_int(), result.corrected_loadings),
        (result.common_conf_int(), result.common_component),
    ):
        assert (lower < upper).all()
        assert_allclose((lower + upper) / 2, center)


def test_intervals_follow_the_units_of_the_data():
    F, _, Y, rng = draw()
    y, w, units = F[:, 0] + rng.normal(size=120), rng.normal(size=120), 10.0 ** np.arange(-15, 15)
    plain, scaled = fit(Y, 2), fit((Y + 3) * units, 2)
    assert_allclose(scaled.common_conf_int() / units - 3, plain.common_conf_int(), atol=1e-8)
    first, second = plain.regress(y, exog=w), scaled.regress(1e9 * y, exog=1e-9 * (w + 1e6))
    assert_allclose(second.forecast() / 1e9, first.forecast(), atol=1e-6)
    assert_allclose(second.std_errors[1:] / [1e9, 1e9, 1e18], first.std_errors[1:], rtol=1e-6)


def test_a_date_with_a_larger_mse_has_wider_intervals():
    F, _, Y, _ = draw(r=1)
    mse = np.where(np.arange(120) == 7, 0.9, 0.1)[:, None, None]
    result = with_estimate(fit(Y, 1, method="hr"), Estimate(mse))
    rows = result.regress(F[:, 0] + Y[::-1, 0], horizon=0).forecast()
    assert (rows["mean_upper"] - rows["mean_lower"]).argmax() == 7
    lower, upper = result.common_conf_int()
    assert (upper - lower).mean(axis=1).argmax() == 7


def test_rotation_widens_coefficients_and_loadings_but_not_fitted_values():
    F, _, Y, _ = draw()
    still = with_estimate(fit(Y, 2, method="hr"), Estimate(np.eye(2) / 20))
    parts = {"span_mse": np.eye(2) / 20, "rotation_variances": 0.2 * (1 - np.eye(2))}
    turning = with_estimate(still, Estimate(np.eye(2) / 4, **parts))
    first, second = (each.regress(F.sum(axis=1) + Y[::-1, 0], 0) for each in (still, turning))
    assert (second.std_errors[1:] > first.std_errors[1:]).all()
    assert (turning.loadings_conf_int()[1] > still.loadings_conf_int()[1]).all()
    assert_allclose(second.forecast(), first.forecast())
    assert_allclose(turning.common_conf_int(), still.common_conf_int())


def test_a_wide_panel_needs_no_array_of_all_pairs():
    Y = draw(T=20, N=4000, r=1)[2]
    result = fit(Y, 1, method=lambda pc, rng: np.eye(1) / 100)
    tracemalloc.start()
    result.loadings_conf_int(), result.common_conf_int(), result.regress(Y[:, 0], lags=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2  # An eighth of one such array.


@pytest.mark.parametrize("method", ["hr", "at_csr", "wild_bootstrap", "csd"])
def test_the_mixing_of_resampled_factors_is_not_taken_for_their_error(method):
    F, _, _, rng = draw()
    Y = F @ (-1) ** (np.arange(40) >> np.arange(2)[:, None]) + rng.normal(size=(120, 40))  # A tie.
    y = F.sum(axis=1) + rng.normal(size=120)
    signed, turned = (fit(Y, 2, method=method, alignment=each) for each in ("sign", "procrustes"))
    assert signed.std_errors.mean() > 1.3 * turned.std_errors.mean()
    assert_allclose(signed.regress(y, 0).params, turned.regress(y, 0).params)
    assert_allclose(signed.regress(y, 0).forecast(), turned.regress(y, 0).forecast())
    assert_allclose(signed.common_conf_int(), turned.common_conf_int())


@pytest.mark.parametrize("calm_half", [0, 1])
def test_a_factor_that_is_all_error_is_reported_whichever_dates_are_used(calm_half):
    _, _, Y, rng = draw(r=1)
    mse = np.where(np.arange(120) // 60 == calm_half, 1.5, 2.5)[:, None, None]
    result, y = with_estimate(fit(Y, 1), Estimate(mse)), rng.normal(size=120)
    y[60:] = np.nan
    with pytest.warns(InferenceWarning, match="coefficients are corrected only in part"):
        result.regress(y, 0)
    with pytest.warns(InferenceWarning, match="loadings are corrected only in part"):
        result.loadings_conf_int()
