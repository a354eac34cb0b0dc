"""Factors of blocks and at new dates, against the manual's formulas written out."""

import itertools
import math

import numpy as np
import pytest
from estimators import literal_debiased as literal
from numpy.testing import assert_allclose
from scipy import linalg, stats

from factorbands import Estimate, Extraction, InputError, estimators, extract, fit
from factorbands._model import block_counts, multilevel
from factorbands._model.extracting import extract_from_subsets
from factorbands._model.new_dates import project
from factorbands._numerics.streams import Streams
from factorbands.estimators.debiased.feedback import _from_other_dates, excess_variance
from factorbands.estimators.debiased.signal import measure_signal
from factorbands.estimators.subsampling import _draw_subsets
from support import rng

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
BLOCKS = np.array([0, 1, 2] * 8 + [1] * 4)
COUNTS = {0: 1, 1: 2, 2: 1, (0, 2): 1}
LOADS = np.array([[1, 1, 1, 0, 0, 0], [1, 0, 0, 1, 1, 0], [1, 1, 0, 0, 0, 1]], bool)


def in_blocks(T=80, noise=0.5):
    stream = rng()
    loadings = stream.normal(0.5, 1, (28, 6)) * LOADS[BLOCKS]
    return stream.normal(size=(T, 6)) @ loadings.T + noise * stream.normal(size=(T, 28))


def by_turns(Y, F, pattern):
    for _ in range(3000):
        loadings = np.zeros(pattern.shape)
        for own in np.unique(pattern, axis=0):
            series = (pattern == own).all(axis=1)
            loadings[np.ix_(series, own)] = np.linalg.lstsq(F[:, own], Y[:, series])[0].T
        F, before = Y @ loadings @ np.linalg.inv(loadings.T @ loadings), F
        if np.abs(F - before).max() < 1e-9:
            break
    return F @ loadings.T


@pytest.fixture(scope="module")
def pc():
    return extract(in_blocks(), 1, blocks=BLOCKS, block_factors=COUNTS)


def test_least_squares_and_its_normal_form(pc):
    F, loadings = pc.factors, pc.loadings
    assert ((loadings != 0) == LOADS[BLOCKS]).all()
    start = F + 0.3 * rng().normal(size=F.shape)
    assert_allclose(F @ loadings.T, by_turns(pc.data, start, LOADS[BLOCKS]), atol=1e-6)
    assert_allclose(F, pc.data @ pc.weights, atol=1e-8)
    nested = (LOADS[:, :, None] >= LOADS[:, None, :]).all(axis=0)
    assert_allclose((F.T @ F / 80)[nested], np.eye(6)[nested], atol=1e-9)
    sizes = loadings.T @ loadings
    assert abs(sizes[3, 4]) < 1e-9 < sizes[3, 3] - sizes[4, 4]
    assert (loadings.sum(axis=0) > 0).all()


def test_the_start_is_near_the_factors_and_an_unfinished_search_warns(pc, monkeypatch):
    start = multilevel.first_factors(pc.data, pc._blocks)
    assert_allclose(start.std(axis=0), 1)
    # Beyond the global factor, blocks 0 and 2 have two each, of which they share one.
    rests = [multilevel.unexplained(pc.data[:, k == BLOCKS], start[:, :1]) for k in (0, 2)]
    shared = np.linalg.svd(np.hstack([np.linalg.svd(rest).U[:, :2] for rest in rests])).U[:, 0]
    assert_allclose(abs(shared @ start[:, 1]), np.sqrt(80))
    assert np.cos(linalg.subspace_angles(start[:, :1], pc.factors[:, :1])) > 0.95
    monkeypatch.setattr(multilevel, "MOST_TURNS", 3)
    with pytest.warns(UserWarning, match="Least squares had not converged"):
        fit(in_blocks(), 1, blocks=BLOCKS, block_factors=COUNTS)


def test_subsamples_are_drawn_and_fitted_within_blocks(pc):
    subsets = _draw_subsets(pc, rng(), 2, 0.75)
    for subset, F in zip(subsets, extract_from_subsets(pc, subsets).mT, strict=True):
        assert np.bincount(BLOCKS[subset]).tolist() == [6, 9, 6]
        common = by_turns(pc.data[:, subset], pc.factors, LOADS[BLOCKS[subset]])
        assert_allclose(F @ np.linalg.lstsq(F, common)[0], common, atol=0.02)


def test_debiased_for_blocks(pc):
    variances, inverse = pc.residuals.var(axis=0), np.linalg.inv(pc.loadings.T @ pc.loadings)
    kappa = [inverse[k, k] * variances[LOADS[BLOCKS, k]].sum() / 80 for k in range(6)]
    assert_allclose(excess_variance(pc), kappa)
    s = rng().uniform(0.5, 2, 80)
    projection = (1 + pc.factors @ np.diag(LOADS[BLOCKS].mean(axis=0)) @ pc.factors.T) / 80
    assert_allclose(_from_other_dates(pc, s), (projection**2 * (1 - np.eye(80))) @ s)
    V = np.broadcast_to(0.1 * inverse, (80, 6, 6))
    signal = measure_signal(pc, pc.factors, V, 0 * V, np.ones(80))
    H, covariance = signal.correlations, signal.covariance
    assert_allclose(H @ covariance @ H.T + V[0], pc.factors.T @ pc.factors / 80, atol=1e-9)
    assert_allclose([*np.diag(covariance) - 1, *covariance[0, 1:], *H[0, 1:]], 0, atol=1e-9)
    gain = covariance @ H.T @ np.linalg.inv(H @ covariance @ H.T + V[0])
    x, P = signal.given(pc.factors, V, np.ones(80))
    assert_allclose(x, pc.factors @ gain.T)
    assert_allclose(P[0], covariance - gain @ H @ covariance, atol=1e-12)


def test_the_number_of_global_factors_is_where_canonical_correlations_fall_most():
    basis = np.linalg.qr(rng().normal(size=(50, 6))).Q * np.sqrt(50)
    for cosines, count in (([0.99, 0.9, 0.2], 2), ([0.95, 0.6, 0.5], 1), ([0.5, 0.4, 0.1], 0)):
        other = basis[:, :3] * cosines + basis[:, 3:] * np.sqrt(1 - np.square(cosines))
        assert block_counts._largest_fall([basis[:, :3], other]) == count
    stream, blocks = rng(), np.repeat([0, 1, 2], 40)
    loadings = stream.normal(size=(120, 6)) * LOADS[blocks]
    Y = stream.normal(size=(200, 6)) @ loadings.T + stream.normal(size=(200, 120))
    chosen = extract(Y, blocks=blocks, block_factors={0: "auto", 1: "auto", 2: "auto", (0, 2): 1})
    assert ((chosen.loadings != 0) == LOADS[blocks]).all()


@pytest.mark.parametrize("method", [estimators.hr, estimators.at_csr])
def test_the_factors_of_an_unseen_block_are_as_uncertain_as_they_are_large(pc, method):
    later = np.where(BLOCKS == 1, np.nan, in_blocks()[:2])
    mse = method(pc, rng())._at_new_dates(project(pc, later)).mse
    assert_allclose(mse[:, 3:5, 3:5], [np.eye(2)] * 2, atol=1e-6)


def test_other_weights_are_used_or_refused():
    plain = extract(in_blocks(), 1)
    W = rng().uniform(0, 0.1, (28, 1))
    F = plain.data @ W
    loadings = plain.data.T @ F / (F.T @ F)
    own = Extraction(plain.data, F, loadings, plain.data - F @ loadings.T, None, True)
    assert_allclose(estimators.hr(own, rng()).mse[:, 0], own.residuals**2 @ W**2)
    with pytest.raises(InputError, match="debiased is for plain principal components"):
        estimators.debiased(own, rng())
    with pytest.raises(InputError, match="factors = data @ weights"):
        Extraction(plain.data, F + rng().normal(size=F.shape), loadings, own.residuals, None, True)


def with_new_dates():
    stream = rng()
    sizes = np.exp(np.sin(np.arange(46) / 3))[:, None]
    errors = stream.normal(size=(46, 21))
    Y = sizes * (stream.normal(size=(46, 1)) + errors[:, 1:] + 0.6 * errors[:, :-1])
    Y[-1, :8], Y[-2] = np.nan, 6 * Y[-2]
    return Y[:40], Y[40:]


def test_debiased_at_new_dates():
    sample, later = with_new_dates()
    result = fit(sample, 1)
    pc, new = result._model.pc, project(result._model.pc, later)
    assert_allclose(new.data[:-1], (later[:-1] - sample.mean(axis=0)) / sample.std(axis=0))
    (T, N), seen = sample.shape, np.ones(sample.shape, bool)
    c, nu, b, s = literal.volatility(pc, seen)
    C, z, dispersion, free, _ = literal.separation(pc, seen, s, np.ones((N, N), bool))
    V, _, q, spread = literal.noise(pc, seen, C, z, free, c, b, s)
    held_out = literal.held_out_factors(pc, seen, q, s)
    H, shown, *_ = literal.signal(held_out, V, 0 * V, s)
    u, d = held_out[:, 0] / np.sqrt(np.mean(held_out**2)), np.log(c) - np.log(c).mean()
    path = literal.factor_variances(u, H.item() ** 2, shown.ravel(), s)
    power = np.polyfit(np.log(s), np.log(path), 1)[0]
    assert power == pytest.approx(result.tuning["volatility_power"], abs=1e-9) != 0

    def local(e, size, present):
        share = np.sum(pc.weights[present] ** 2) / np.sum(pc.weights**2)
        return (
            max(literal.through_weights(pc, (1 - free) * np.outer(e, e)).item(), 0) / size / share
        )

    usual_local = np.mean(
        [local(e, size, seen[0]) for e, size in zip(pc.residuals, c, strict=True)]
    )
    usual = (
        V[0].item()
        / s[0]
        / (1 - b[0] / 2 + b[0] / 2 * local(pc.residuals[0], c[0], seen[0]) / usual_local)
    )
    variances = np.mean(
        (pc.residuals / literal.one_less_leverage(pc.factors)[:, None]) ** 2, axis=0
    )
    omega = np.mean(d**2) - nu[0] * (1 + 2 * math.sqrt(2 / T))
    length = np.sqrt(np.mean(literal.held_out_factors(pc, seen, 1, s) ** 2))
    efficiency, applied = q * math.sqrt(27) / 8, result.apply(later)
    for t, (F, e, present) in enumerate(
        zip(new.factors[:, 0], new.residuals, ~np.isnan(later), strict=True)
    ):
        assert_allclose(F, np.linalg.lstsq(pc.loadings[present], new.data[t, present])[0])
        size, noise = (
            np.sum(e**2 / variances) / (present.sum() - 1),
            nu[0] * (N - 1) / (present.sum() - 1),
        )
        log = math.log(size) - np.log(c).mean()
        trust = max(
            omega / (omega + noise), (log > 0) * (1 - (2 * math.log(T) * noise / log**2) ** 2)
        )
        scale = math.exp(trust * log) / np.exp(b * d).mean()
        lost = literal.through_weights(pc, (1 - free) * C, present) - literal.through_weights(
            pc, (1 - free) * C
        )
        own = usual * (1 - trust / 2 + trust / 2 * local(e, size, present) / usual_local) + max(
            lost.item(), 0
        )
        own *= scale * T / (T - 2) / np.mean(held_out**2)
        prior = scale**power / np.mean(s**power)
        gain = prior * H.item() / (H.item() ** 2 * prior + own)
        mse = prior * (1 - gain * H.item()) + (F - gain * F / length) ** 2
        dof = 1 / (
            dispersion * (1 - efficiency) / (T * efficiency)
            + (1 - (1 - gain * H.item()) ** 2) ** 2 * (trust * noise + trust**2 / 4 * spread) / 2
        )
        assert_allclose(
            applied.conf_int()[1][t],
            F + stats.t.ppf(0.975, max(dof, 4)) * math.sqrt(mse),
            rtol=1e-6,
        )


def test_hr_and_subsampling_at_new_dates():
    sample, later = with_new_dates()
    result = fit(sample, 1, method="hr", subsamples=5)
    pc, new = result._model.pc, project(result._model.pc, later)
    subsets, expected = _draw_subsets(pc, Streams((0,))("subsampling"), 5, None), np.zeros(6)
    for t, present in enumerate(~np.isnan(later)):
        expected[t] = np.sum(
            (np.linalg.pinv(pc.loadings[present]) * new.residuals[t, present]) ** 2
        )
    for (t, present), subset in itertools.product(enumerate(~np.isnan(later)), subsets):
        F = np.sqrt(40) * np.linalg.svd(pc.data[:, subset]).U[:, :1]
        loadings = pc.data.T @ F / 40 * np.sign(F.T @ pc.factors)
        own = np.linalg.lstsq(loadings[subset & present], new.data[t, subset & present])[0]
        expected[t] += subset.mean() * (own - new.factors[t]).item() ** 2 / 5
    assert_allclose(result.apply(later).mse.ravel(), expected, rtol=1e-4)


def test_a_centre_takes_the_sign_of_the_extraction_with_all_that_goes_with_it():
    def turned(pc, rng):
        return Estimate(np.array([[0.2, 0.1], [0.1, 0.3]]), center=pc.factors * [0.9, -0.9])

    result, plain = fit(in_blocks(), 2, method=turned), fit(in_blocks(), 2)
    assert_allclose(result.factors, 0.9 * plain.factors)
    assert_allclose(result.mse[0], [[0.2, -0.1], [-0.1, 0.3]])
    assert_allclose(result.to_frame()["estimate"], np.mean(result.conf_int(), axis=0).ravel())


def test_a_whole_paths_band_is_sidaks_or_the_draws_own():
    result = fit(in_blocks(), 1, method="hr")
    assert_allclose(result.conf_int(0.9, simultaneous=True), result.conf_int(0.9 ** (1 / 80)))
    result = fit(in_blocks(), 1, method="wild_bootstrap", draws=99)
    lower, upper = result.conf_int(0.9, simultaneous=True)
    draws = result._model.estimate.draws
    assert ((lower - 1e-9 <= draws) & (draws <= upper + 1e-9)).all(axis=(1, 2)).sum() == 90
