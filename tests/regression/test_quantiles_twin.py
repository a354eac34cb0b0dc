"""Quantile regression, the skewed t and stress, against the manual's formulas written out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from regression import literal_regression as literal
from scipy import optimize, stats

from factorbands import fit
from factorbands._regression.quantiles import pinball, quantile_coefficients
from factorbands._regression.sampling import reach_of_dependence
from factorbands._regression.skewed_t import SkewedT

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
TAUS = (0.05, 0.25, 0.5, 0.75, 0.95)


@pytest.fixture(scope="module")
def made():
    rng = np.random.default_rng(0)
    F = rng.normal(size=(90, 2))
    result = fit(F @ rng.normal(size=(2, 30)) + rng.normal(size=(90, 30)), 2)
    noise = np.convolve(rng.standard_t(4, 90), [1, 1, 1], "same") * np.linspace(0.3, 2, 90)
    return result, 100 + np.roll(F[:, 0], 1) - np.abs(noise), 50 + rng.normal(size=90)


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.83])
def test_the_solver_finds_the_best_of_all_exact_fits(tau):
    rng = np.random.default_rng(0)
    Z, y = np.c_[np.ones(15), 1e6 + 1e3 * rng.normal(size=15)], 1e-7 * rng.normal(3, 1, 15)
    fits = [np.linalg.solve(Z[[s, t]], y[[s, t]]) for s, t in itertools.combinations(range(15), 2)]

    def loss(b):
        return sum(u * tau if u >= 0 else u * (tau - 1) for u in y - Z @ b)

    b = quantile_coefficients(Z, y, tau)
    assert_allclose(b, min(fits, key=loss), rtol=1e-7)
    assert_allclose(pinball(y - Z @ b, tau).sum(), loss(b))


@pytest.mark.parametrize("horizon", [1, 3])
def test_powells_errors(made, horizon):
    result, y, w = made
    risk = result.regress_quantiles(y, horizon, exog=w, quantiles=[0.02, 0.5, 0.8])
    Z = np.c_[np.ones(90), result.factors, w]
    reach = reach_of_dependence(y[horizon:] - Z[:-horizon] @ risk.params[:, 1], horizon)
    assert reach > 1
    for q, tau in enumerate(risk.quantiles):
        b = risk.params[:, q]
        u = y[horizon:] - Z[:-horizon] @ b
        assert_allclose(risk.std_errors[:, q], literal.powell(Z[:-horizon], u, tau, horizon)[0])
        errors, dof = literal.powell(Z[:-horizon], u, tau, horizon, share=0.5, reach=reach)
        assert_allclose(risk.conf_int()[1][:, q], b + errors * stats.t.ppf(0.975, dof))
    assert_allclose(risk.forecast(), np.sort(Z @ risk.params))


def test_an_outcome_seen_every_third_date_overlaps_by_its_own_spacing(made):
    result, y, _ = made
    risk = result.regress_quantiles(np.where(np.arange(90) % 3, np.nan, y), 6, quantiles=[0.5])
    Z = np.c_[np.ones(90), result.factors][:-6:3]
    u = y[6::3] - Z @ risk.params[:, 0]
    assert_allclose(risk.std_errors[:, 0], literal.powell(Z, u, 0.5, 2)[0])


def test_the_average_with_quantiles_scaled_by_recent_errors(made):
    result, y, w = made
    plain, mixed = (
        result.regress_quantiles(y, exog=w, volatility=x) for x in ("constant", "recent")
    )
    Z = np.c_[np.ones(90), result.factors, w]
    b, hat = np.linalg.lstsq(Z[:-1], y[1:])[0], np.diag(Z[:-1] @ np.linalg.pinv(Z[:-1]))
    v = np.append((y[1:] - Z[:-1] @ b) / (1 - hat), np.nan)
    sizes = literal.recent_sizes(v, 1)
    scaled = (Z @ b)[:, None] + np.outer(sizes, np.nanquantile(v / sizes, TAUS, method="weibull"))
    assert np.ptp(sizes) > 0
    assert_allclose(mixed.forecast(), np.sort((Z @ plain.params + scaled) / 2))


def test_a_dummy_drops_its_date_and_has_no_error(made):
    result, y, _ = made
    risk = result.regress_quantiles(y, 0, exog=np.arange(90) == 40)
    dropped = result.regress_quantiles(np.where(np.arange(90) == 40, np.nan, y), 0)
    assert_allclose([risk.params[:3], risk.std_errors[:3]], [dropped.params, dropped.std_errors])
    assert np.isnan(risk.std_errors[3]).all()
    assert_allclose(risk.forecast().iloc[40], y[40])


@pytest.mark.parametrize(("a", "b"), [(2.1, 4), (30, 2), (3, 3)])
def test_the_skewed_t_is_scipys_and_is_recovered_from_its_quantiles(a, b):
    theirs = stats.jf_skew_t(a, b, 3, 2)
    ours = SkewedT(*np.array([[a], [b], [3], [2]], dtype=float))
    assert_allclose(ours.quantile(0.05), theirs.ppf(0.05))
    assert_allclose(ours.probability_below(1), theirs.cdf(1))
    assert_allclose(
        ours.mean_below(0.1), theirs.expect(ub=theirs.ppf(0.1), conditional=True), rtol=1e-6
    )
    found = SkewedT.fitted(theirs.ppf([TAUS]), TAUS)
    assert_allclose([found.quantile(tau)[0] for tau in TAUS], theirs.ppf(TAUS), atol=0.05)
    standard = stats.jf_skew_t.ppf(TAUS, found.a[0], found.b[0])
    assert_allclose([*found.scale, *found.location], np.polyfit(standard, theirs.ppf(TAUS), 1))


@pytest.mark.parametrize("tau", [0.05, 0.95])
def test_the_stress_is_the_worst_point_of_the_ellipsoid(made, tau):
    result, y, _ = made
    risk = result.regress_quantiles(y)
    stressed, slopes = risk.stressed(tau, 0.9), risk.params[1:, TAUS.index(tau)]
    shift = stressed.factors.to_numpy() - result.factors
    assert result.contains(result.factors + 0.9999 * shift, 0.9).all()
    assert not result.contains(result.factors + 1.0001 * shift, 0.9).any()
    root = np.linalg.cholesky(result.mse[-1])
    radius = np.linalg.norm(np.linalg.solve(root, shift[-1]))

    def point(angle):
        return radius * root @ [np.cos(angle), np.sin(angle)]

    (angle,) = optimize.brute(lambda x: np.sign(0.5 - tau) * slopes @ point(x[0]), [(0, 6.3)])
    assert_allclose(shift[-1], point(angle), atol=1e-3)
    assert_allclose(stressed.forecast(), risk.scenario(result.factors + shift).forecast())


def test_a_nowcasts_quantiles_allow_for_the_months_not_seen():
    rng = np.random.default_rng(0)
    F = rng.normal(size=(151, 1))
    panel = pd.DataFrame(
        F + rng.normal(size=(151, 20)), pd.period_range("2000-01", periods=151, freq="M")
    )
    y = pd.Series(
        F[:150].reshape(50, 3).mean(axis=1) + 0.2 * rng.normal(size=50),
        pd.period_range("2000", periods=50, freq="Q"),
    )
    result = fit(panel, 1)
    risk, model = (
        result.regress_quantiles(y, 0, aggregate="mean"),
        result.regress(y, 0, aggregate="mean"),
    )
    unseen = model.uncorrected_params.iloc[1] ** 2 * model._variables.source.sums.unseen.item()
    added = stats.norm.ppf(TAUS) * (
        np.sqrt(model._whole.ols.noise + unseen) - np.sqrt(model._whole.ols.noise)
    )
    assert_allclose(
        risk.forecast().iloc[-1], np.array([1, risk.factors.iloc[-1, 0]]) @ risk.params + added
    )
