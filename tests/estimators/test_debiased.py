"""The debiased estimator: against its literal form, on awkward panels, and for coverage."""

from importlib import import_module

import numpy as np
import pytest
from estimators.literal_debiased import literal_debiased
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

from factorbands import extract
from factorbands._model.em import decompose
from factorbands._model.regions import Regions
from factorbands._numerics import communities
from factorbands.estimators.debiased import debiased
from factorbands.estimators.debiased.volatility import measure_volatility

TARGETS = ("span", "factors", "unscaled")

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning"),
]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def draw(seed, N, T, r=1, tau=0.5, gaps=0.0, sizes=1, variances=(0.5, 5)):
    """A panel whose errors are an AR(1) across series, and its orthonormal factors."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((T, r))
    factors = np.linalg.qr(factors - factors.mean(axis=0))[0] * np.sqrt(T)
    correlation = tau ** np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
    errors = rng.standard_normal((T, N)) @ np.linalg.cholesky(correlation).T
    Y = factors @ rng.uniform(0, 1, (r, N)) + sizes * errors * np.sqrt(rng.uniform(*variances, N))
    Y[rng.random((T, N)) < gaps] = np.nan
    return Y, factors


def crisis(T, length=5, size=4):
    """The errors' standard deviations: large at the first dates, and 1 at the others."""
    return np.where(np.arange(T) < length, size, 1)[:, None]


def regions_of(Y, r=1, standardize=True):
    pc = decompose(Y, r, standardize).pc
    return Regions(pc.factors, debiased(pc, np.random.default_rng(0)))


def coverage_and_ratio(samples, level=0.95, standardize=True):
    """Mean coverage of one factor, and its estimated MSE over its squared error."""
    scores = []
    for Y, factors in samples:
        regions = regions_of(Y, 1, standardize)
        truth = factors * np.sign((factors * regions.center).sum())
        inside = regions.contains(truth, level, "ellipsoid")
        scores.append([inside.mean(), regions.mse.mean(), np.mean((regions.center - truth) ** 2)])
    coverage, estimated, actual = np.mean(scores, axis=0)
    return coverage, estimated / actual


LINKS = import_module("factorbands.estimators.debiased.links")


def assert_literal(pc, communities=None):
    estimate = debiased(pc, np.random.default_rng(0))
    mse, degrees_of_freedom = literal_debiased(pc, communities)
    # Where V reaches 1, the square root of I - V turns rounding of 1e-16 into 1e-8.
    assert_allclose(estimate.mse, mse, rtol=1e-7, atol=1e-7)
    assert_allclose(estimate.date_degrees_of_freedom, degrees_of_freedom, rtol=1e-9)


@pytest.mark.parametrize("z", [3, 8, 9.5])
def test_the_dispersion_keeps_its_digits_when_every_pair_is_significant(z):
    T, N = 2000, 6
    correlations = np.where(np.eye(N), 1, np.tanh(z / np.sqrt(T)))[None]
    out = np.empty_like(correlations)
    evidence = LINKS.weigh_correlations(correlations, np.ones((1, N)), np.array(float(T)), out)
    assert evidence.dispersion == pytest.approx(np.exp(z * z) - 1, rel=1e-9)


def test_a_long_panel_whose_series_all_move_together_is_covered():
    rng = np.random.default_rng(0)
    factor = rng.standard_normal((4000, 1))
    factor = (factor - factor.mean()) / factor.std()
    Y = factor * rng.uniform(0.8, 1, 30) + rng.standard_normal((4000, 30))
    coverage, _ = coverage_and_ratio([(Y, factor)])
    assert coverage == pytest.approx(0.95, abs=0.015)


@pytest.mark.sampled(8)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("gaps", [0, 0.08])
@pytest.mark.parametrize("volatility", ["constant", "crisis", "break"])
@pytest.mark.parametrize(("N", "T", "r"), [(20, 60, 1), (36, 30, 2), (18, 80, 3)])
def test_it_matches_the_literal_version(N, T, r, volatility, gaps, standardize):
    sizes = {"constant": 1, "crisis": crisis(T, 1), "break": crisis(T, T // 2)}[volatility]
    assert_literal(decompose(draw(N, N, T, r, gaps=gaps, sizes=sizes)[0], r, standardize).pc)


@pytest.mark.parametrize("target", ["span", "unscaled"])
def test_each_target_matches_the_literal_version(target):
    assert_literal(extract(draw(0, 30, 60, 2, sizes=crisis(60))[0], 2, target=target))


@pytest.mark.parametrize("r", [1, 2])
def test_communities_match_the_literal_version(r, monkeypatch):
    monkeypatch.setattr(communities, "LARGEST_COMMUNITY", 12)
    monkeypatch.setattr(LINKS, "CORE_CACHE_BYTES", 800)  # Three strips to a community.
    pc = extract(draw(0, 36, 60, r, sizes=crisis(60))[0], r)
    members = communities.Communities.of(pc.residuals, measure_volatility(pc).variances).members
    assert members.shape == (3, 12)
    assert_literal(pc, members.argsort(None) // 12)


@pytest.mark.parametrize(("gaps", "size"), [(0, 1), (0.05, 1), (0, 1e-4)])
def test_a_wide_panels_single_precision_is_only_rounding(gaps, size, monkeypatch):
    monkeypatch.setattr(communities, "LARGEST_COMMUNITY", 40)
    Y = draw(0, 101, 80, 2, gaps=gaps, sizes=size)[0]
    double = regions_of(Y, 2).std_errors
    monkeypatch.setattr(LINKS, "_MOST_IN_DOUBLE", 100)
    assert 0 < np.abs(regions_of(Y, 2).std_errors / double - 1).max() < 1e-6


def test_neighbours_are_those_of_double_precision():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(40, 90))
    # Single precision cannot rank these twelve, as the neighbours of any series.
    residuals[:, :12] = residuals[:, :1] + 1e-4 * rng.normal(size=(40, 12))
    units = residuals / np.linalg.norm(residuals, axis=0)
    correlations = np.abs(units.T @ units) - 2 * np.eye(90)
    neighbours, strengths = communities._strongest_correlations(residuals)
    assert_allclose(np.sort(neighbours), np.sort(correlations.argsort()[:, -4:]))
    assert_allclose(strengths, np.take_along_axis(correlations, neighbours, 1), rtol=1e-13)


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_communities_keep_related_series_together_in_any_order(gaps, monkeypatch):
    Y = np.random.default_rng(0).permutation(draw(0, 401, 200, gaps=gaps)[0], axis=1)
    whole = regions_of(Y).std_errors
    monkeypatch.setattr(communities, "LARGEST_COMMUNITY", 150)
    split = regions_of(Y).std_errors
    assert_allclose(split, whole, rtol=0.05)
    assert_allclose(regions_of(-Y[:, ::-1]).std_errors, split, rtol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_order_and_signs_of_series_change_nothing(seed):
    rng = np.random.default_rng(seed)
    N, T, r = rng.integers(10, 70), rng.integers(20, 90), 1 + seed % 3
    Y, _ = draw(seed, N, T, r, tau=rng.uniform(-0.8, 0.8), gaps=0.05 * (seed % 2))
    if seed % 4 == 0:
        Y[:, 1] = Y[:, 0]  # Tied correlations must not be ranked by position.
    original = regions_of(Y, r)
    changed = regions_of(rng.permutation(Y * rng.choice([-1, 1], N), axis=1), r)
    signs = np.sign((original.center * changed.center).sum(axis=0))
    assert_allclose(changed.mse * np.outer(signs, signs), original.mse, rtol=1e-8, atol=1e-10)
    assert_allclose(changed.half_widths(0.95), original.half_widths(0.95), rtol=1e-8)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_a_common_unit_changes_nothing_without_standardizing(unit):
    Y, _ = draw(0, 30, 60, 2)
    assert_allclose(regions_of(Y * unit, 2, False).mse, regions_of(Y, 2, False).mse, rtol=1e-8)


def test_it_draws_no_random_numbers():
    pc, rng = decompose(draw(0, 20, 40)[0], 1, True).pc, np.random.default_rng(0)
    before = rng.bit_generator.state
    debiased(pc, rng)
    assert rng.bit_generator.state == before


AWKWARD = {
    "plain": lambda Y, common: Y,
    "duplicates": lambda Y, common: np.hstack([Y, Y]),
    "wild date": lambda Y, common: np.vstack([1e4 * Y[:1], Y[1:]]),
    "wild units": lambda Y, common: Y * np.logspace(-3, 3, Y.shape[1]),
    "random walks": lambda Y, common: Y.cumsum(axis=0),
    "almost exact": lambda Y, common: Y + 1e6 * common,
    "gaps": lambda Y, common: np.where(np.eye(*Y.shape, dtype=bool), np.nan, Y),
}


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize(("N", "T", "r"), [(2, 3, 1), (3, 40, 2), (60, 4, 2), (25, 30, 8)])
def test_the_mse_is_finite_and_positive_definite(N, T, r, kind, standardize):
    Y, factors = draw(1, N, T, r)
    regions = regions_of(AWKWARD[kind](Y, factors[:, :1]), r, standardize)
    assert np.linalg.eigvalsh(regions.mse).min() > 0
    assert np.isfinite(regions.mean_width(0.95, "ellipsoid"))


@pytest.mark.parametrize("r", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_bands_widen_at_dates_with_gaps(seed, r):
    Y, _ = draw(seed, 60, 120, r)
    Y[:10, 15:] = Y[10:20, 40:] = np.nan
    errors = regions_of(Y, r).std_errors
    assert (np.median(errors[:10], axis=0) > np.median(errors[10:20], axis=0)).all()
    assert (np.median(errors[10:20], axis=0) > np.median(errors[20:], axis=0)).all()


def test_a_nearly_empty_date_is_unknown_and_costs_the_others_little():
    Y, _ = draw(0, 60, 120)
    complete = regions_of(Y).std_errors
    Y[0, 2:] = np.nan
    regions = regions_of(Y)
    # With no data the factor is standard normal, and the estimate misses it by its own size too.
    ignorance = 1 + regions.center[0, 0] ** 2
    assert 0.7 * ignorance < regions.mse[0, 0, 0] < ignorance
    assert regions.std_errors[1:].mean() == pytest.approx(complete.mean(), rel=0.05)


def test_series_that_share_no_dates_are_allowed():
    Y, _ = draw(0, 30, 80)
    Y[:40, :5] = Y[40:, 5:10] = np.nan
    assert np.isfinite(regions_of(Y).std_errors).all()


@pytest.mark.sampled(3)
@pytest.mark.parametrize("level", [0.68, 0.95])
@pytest.mark.parametrize("tau", [-0.5, 0, 0.5])
def test_coverage_is_nominal_and_not_bought_with_width(tau, level):
    samples = (draw(seed, 80, 150, tau=tau) for seed in range(80))
    coverage, ratio = coverage_and_ratio(samples, level)
    assert coverage == pytest.approx(level, abs=0.025)
    assert ratio == pytest.approx(1, abs=0.1)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("size", [1.5, 4])
@pytest.mark.parametrize("tau", [0, 0.5])
def test_bands_hold_in_a_crisis_and_outside_it(tau, size):
    inside = []
    for seed in range(100):
        Y, factors = draw(seed, 100, 200, tau=tau, sizes=crisis(200, 5, size), variances=(1, 1))
        regions = regions_of(Y)
        truth = factors * np.sign((factors * regions.center).sum())
        inside.append(regions.contains(truth, 0.95, "ellipsoid"))
    by_date = np.mean(inside, axis=0)
    assert by_date[:5].mean() > 0.91
    assert by_date[5:].mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(("members", "size"), [(8, 1.5), (12, 2.5), (16, 1.5)])
def test_an_error_that_a_cluster_shares_is_not_taken_for_the_factor(members, size):
    def with_a_cluster(seed):
        rng = np.random.default_rng(seed)
        factor, errors = rng.standard_normal((400, 1)), rng.standard_normal((400, 60))
        factor = (factor - factor.mean()) / factor.std()
        errors[:, :members] += size * rng.standard_normal((400, 1))
        return factor * rng.uniform(0, 0.8, 60) + errors, factor

    coverage, ratio = coverage_and_ratio(map(with_a_cluster, range(30)))
    assert 0.94 < coverage < 0.965
    assert 0.9 < ratio < 1.1


def test_a_date_with_its_own_scale_pays_for_it_in_degrees_of_freedom():
    pc = extract(draw(0, 100, 200, tau=0, sizes=crisis(200, 1))[0], 1)
    estimate = debiased(pc, np.random.default_rng(0))
    # The mean of N squares has N degrees of freedom at best.
    assert estimate.date_degrees_of_freedom[0] < 100 < estimate.degrees_of_freedom


def test_the_targets_differ_only_with_several_factors():
    def mse(r, target):
        Y = draw(0, 60, 200, r)[0] * np.logspace(0, 1, 60)
        return debiased(extract(Y, r, target=target), np.random.default_rng(0)).mse

    assert (mse(1, "factors") == mse(1, "span")).all()
    assert (mse(1, "factors") == mse(1, "unscaled")).all()
    span, factors, unscaled = (np.trace(mse(3, each).mean(axis=0)) for each in TARGETS)
    assert span < factors < unscaled


def test_a_series_in_large_units_is_not_taken_for_an_exact_factor():
    units = np.r_[100, np.ones(39)]
    samples = ((Y * units, F) for Y, F in (draw(seed, 40, 200, tau=0) for seed in range(30)))
    assert coverage_and_ratio(samples, standardize=False)[0] > 0.9


def test_a_pc_that_follows_one_wild_date_gets_wide_bands():
    def spoiled(seed):
        Y, factors = draw(seed, 100, 50, tau=0)
        Y[7] += 20 * np.random.default_rng([seed, 1]).standard_normal(100)
        return Y, factors

    assert coverage_and_ratio(map(spoiled, range(30)))[0] > 0.9


def test_close_eigenvalues_widen_the_bands():
    def rotation_share(second):
        rng = np.random.default_rng(0)
        factors = draw(0, 60, 300, 2)[1]
        loadings = np.linalg.qr(rng.standard_normal((60, 2)))[0] * [8, second]
        pc = decompose(factors @ loadings.T + rng.standard_normal((300, 60)), 2, False).pc
        return debiased(pc, rng).tuning["rotation_share"]

    assert rotation_share(4) < 0.1
    assert rotation_share(8) > 0.5


def test_the_angles_between_factors_are_those_of_the_rotations():
    estimate = debiased(extract(draw(0, 60, 100, r=2)[0], 2), np.random.default_rng(0))
    sine = np.square(estimate._at_new_dates.__self__.rotations[:, 0, 1]).mean()
    assert sine > 0
    assert_allclose(estimate.rotation_variances, sine / (1 - sine) * (1 - np.eye(2)))


def test_a_series_that_is_nearly_the_factor_keeps_some_error():
    Y, F = draw(0, 20, 60)
    Y[:, 0] = F[:, 0] + 0.01 * Y[:, 0]
    assert_literal(decompose(Y, 1, True).pc)
