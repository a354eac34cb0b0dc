"""The designs of other studies meet their definitions, alone and together."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import factorbands
from factorbands import InputError
from factorbands._simulation.config.designs import build_samplers, rebuild_sampler
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.designs.structures import neighbours
from factorbands._simulation.designs.truth import is_in_normal_form
from factorbands._simulation.own_code.loading import GivenTarget
from support import DATA, sampler

QUICK = {
    "estimators": {"methods": ["hr"], "subsampling": False},
    "replications": 2,
    "runner": {"n_jobs": 1, "progress": False},
}
PANEL = str(DATA / "two_factor_panel.csv")


def drawn(replication=0, **settings):
    return draw_sample(sampler(**settings), 0, replication)


def errors_of(truth):
    return truth.panel - truth.common


def correlations(design, rng):
    return 0.8 * np.eye(design.N) + 0.2


def whole(design, rng):
    factors = rng.standard_normal((design.T, design.r))
    loadings = rng.standard_normal((design.N, design.r))
    return factors @ loadings.T + rng.standard_normal((design.T, design.N)), factors, loadings


def with_the_same_names(design, rng, reach, loadings, orthogonal, r_squared, strength, missing):
    panel, *truth = whole(design, rng)
    options = [reach, loadings, orthogonal, r_squared, strength, missing]
    return factorbands.Truth(panel, *truth, extra={"options": options})


@pytest.mark.parametrize(("tau", "reach"), [(0.2, 3), (-0.4, 1), (0.05, 20), (0.0, 2)])
def test_neighbours_have_the_correlations_of_their_literal_sum(tau, reach):
    N = 12
    weights = np.zeros((N, N + 2 * reach))
    for i in range(N):
        for j in range(-reach, reach + 1):
            weights[i, reach + i + j] = tau if j else 1
    found = neighbours({"N": N, "tau": tau, "reach": reach}, None)
    assert_allclose(found, weights @ weights.T / (1 + 2 * reach * tau**2), atol=1e-12)


def test_the_variance_range_is_of_the_whole_error_whatever_its_neighbours():
    settings = {"N": 10, "tau": 0.3, "reach": 2}
    errors = errors_of(drawn(structure="neighbours", T=50_000, variance_range=[3, 3], **settings))
    assert_allclose(np.cov(errors.T), 3 * neighbours(settings, None), atol=0.08)


def test_normal_loadings_are_standard_normal():
    loadings = drawn(N=3000, T=20, loadings="normal").loadings
    assert stats.kstest(loadings[:, 0], "norm").pvalue > 0.01


def test_factors_and_loadings_left_as_drawn_vary_as_independent_normals_do():
    """With Λ and F as drawn, the common component's eigenvalues spread more."""
    N, T, r, draws = 20, 20, 4, 400
    rng = np.random.default_rng(0)

    def spectrum(common):
        return np.linalg.svd(common, compute_uv=False)[:r]

    literal = [spectrum(rng.normal(size=(T, r)) @ rng.normal(size=(r, N))) for _ in range(draws)]
    design = sampler(N=N, T=T, r=r, phi=0, loadings="normal", orthogonal=False)
    truths = [draw_sample(design, 0, k) for k in range(draws)]
    found = [spectrum(truth.common) for truth in truths]
    assert_allclose(np.mean(found, axis=0), np.mean(literal, axis=0), rtol=0.05)
    assert all(map(is_in_normal_form, truths))


def test_persistent_factors_left_as_drawn_have_unit_variance():
    common = drawn(N=2, T=200_000, phi=0.7, loading_range=[1, 1], orthogonal=False).common[:, 0]
    assert common.var() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(common[1:], common[:-1])[0, 1] == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize(
    "beside",
    [
        {"loadings": "normal"},
        {"orthogonal": False, "phi": [[0.5, 0.4], [0.3, 0.4]]},
        {"blocks": 2, "loadings": "normal", "error_ar": 0.5, "error_df": 10},
        {"structure": "neighbours", "tau": 0.2},
        {"_target_": GivenTarget(correlations)},
    ],
)
def test_the_factors_explain_the_share_that_is_asked(beside):
    truth = drawn(N=12, T=60_000, r=2, r_squared=[0.4, 0.4], **beside)
    assert_allclose(truth.common.var(axis=0) / truth.panel.var(axis=0), 0.4, atol=0.02)
    assert beside.get("blocks") or is_in_normal_form(truth)


def test_shares_are_uniform_and_leave_the_errors_variances_alone():
    truth = drawn(N=300, T=4000, r=3, r_squared=[0.1, 0.8], variance_range=[2, 2], tau=0)
    shares = truth.common.var(axis=0) / (truth.common.var(axis=0) + 2)
    assert stats.kstest(shares, "uniform", (0.1, 0.7)).pvalue > 0.01
    assert errors_of(truth).var() == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("beside", [{}, {"orthogonal": False}, {"r_squared": [0.2, 0.5]}])
def test_each_weak_factor_loads_on_a_power_of_the_series(beside):
    truth = drawn(N=400, r=3, strength=0.5, **beside)
    assert list(np.count_nonzero(truth.loadings, axis=0)) == [20, 20, 20]
    assert is_in_normal_form(truth)


@pytest.mark.parametrize("beside", [{}, {"_target_": GivenTarget(whole)}])
def test_values_are_missing_at_random(beside):
    gaps = np.isnan(drawn(N=100, T=200, missing=0.2, **beside).panel)
    assert gaps.mean() == 0.2
    for axis, count in enumerate(gaps.shape):
        assert gaps.mean(axis=axis).std() == pytest.approx(np.sqrt(0.16 / count), rel=0.25)


def test_gaps_leave_a_real_panels_own_values_alone():
    (design,) = build_samplers(
        {"structure": "resampled", "file": PANEL, "missing": 0.1}, None, (), 4
    )
    assert np.isnan(draw_sample(design, 0, 0).panel).mean() == pytest.approx(0.1, abs=0.001)
    assert not np.isnan(design.resampling.fitted.panel).any()


def test_every_other_date_is_volatile():
    truth = drawn(N=400, T=200, volatility="alternating", volatility_size=3, variance_range=[1, 1])
    errors = errors_of(truth)
    assert_allclose([errors[::2].std(), errors[1::2].std()], [1, 3], rtol=0.02)


def test_without_a_factor_the_panel_is_its_errors():
    truth = drawn(N=5, T=50_000, r=0, tau=0.5, variance_range=[2, 2])
    assert (truth.factors.shape, truth.loadings.shape) == ((50_000, 0), (5, 0))
    lags = np.abs(np.subtract.outer(range(5), range(5)))
    assert_allclose(np.cov(truth.panel.T), 2 * 0.5**lags, atol=0.05)
    assert drawn(r=0, _target_=GivenTarget(whole)).factors.shape == (50, 0)


def test_a_fixed_design_keeps_its_loadings_but_not_its_gaps():
    settings = {"fixed": True, "loadings": "normal", "r_squared": [0.1, 0.8], "strength": 0.8}
    first, second = (drawn(k, **settings, missing=0.1) for k in range(2))
    assert_allclose(first.loadings, second.loadings)
    assert (np.isnan(first.panel) != np.isnan(second.panel)).any()


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    "beside",
    [
        {"strength": 0.9, "fixed": True, "target": "factors", "outcome": {"horizon": 1}},
        {"blocks": 2, "volatility_power": 0.5, "target": "span"},
        {"structure": None, "_target_": correlations, "reach": None},
    ],
)
def test_all_go_together_and_are_rebuilt_from_what_is_stored(beside):
    dgp = {"structure": "neighbours", "N": 30, "T": 40, "r": 2, "reach": 2, "loadings": "normal"}
    dgp |= {"orthogonal": False, "r_squared": [0.5, 0.8], "missing": 0.05, "error_df": 8}
    dgp |= {"volatility": "alternating", "volatility_size": 1.5, "error_ar": 0.2, **beside}
    table = factorbands.simulate(dgp=dgp, **QUICK)
    assert table["failed"].eq(0).all()
    assert table["coverage"].between(0.3, 1).all()
    stored = json.loads(table["design_settings"][0])
    assert rebuild_sampler(stored).id == table["design_id"][0]


def test_a_setting_at_its_default_makes_no_new_design():
    usual = {"loadings": "uniform", "orthogonal": True, "strength": 1, "missing": 0}
    assert sampler(**usual).id == sampler().id
    assert_array_equal(drawn(**usual).panel, drawn().panel)


@pytest.mark.parametrize(
    ("dgp", "named"),
    [
        ({"r": 0, "blocks": 2}, "blocks.*r=0"),
        ({"r": 0, "outcome": {"horizon": 1}}, "outcome.*r=0"),
        ({"strength": 0.5, "blocks": 2}, "strength.*blocks"),
        ({"strength": 0.1, "r": 3}, "strength.*dgp.r"),
        ({"reach": 3}, "reach.*neighbours"),
        ({"_target_": whole, "r_squared": [0.1, 0.8]}, "r_squared"),
        ({"structure": "empirical", "file": PANEL, "orthogonal": False}, "orthogonal"),
    ],
)
def test_what_cannot_go_together_is_refused_by_name(dgp, named):
    with pytest.raises(InputError, match=named):
        factorbands.simulate(dgp=dgp, **QUICK)


def test_a_users_design_still_gets_its_options_of_the_same_names():
    options = {"reach": 0.5, "loadings": "sparse", "orthogonal": False}
    options |= {"r_squared": 7, "strength": [1, 2], "missing": 0.5}
    truth = drawn(_target_=GivenTarget(with_the_same_names), **options)
    assert truth.extra["options"] == list(options.values())
    assert not np.isnan(truth.panel).any()
