"""The estimators for blocks and at new dates, against the manual's formulas written out."""

import itertools
import math

import numpy as np
import pytest
from estimators import literal_debiased as literal
from model.made_in_blocks import BLOCKS, COUNTS, LOADS, in_blocks
from numpy.testing import assert_allclose
from scipy import stats

from factorbands import Estimate, estimators, extract, fit
from factorbands._model.extraction import project
from factorbands._numerics.streams import Streams
from factorbands.estimators.debiased.feedback import _from_other_dates, excess_variance
from factorbands.estimators.debiased.signal import measure_signal
from factorbands.estimators.subsampling import _draw_subsets
from support import rng

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.fixture(scope="module")
def pc():
    return extract(in_blocks(), 1, blocks=BLOCKS, block_factors=COUNTS)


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
    x, P = signal.given(pc.factors, V, np.ones((80, 6)))
    assert_allclose(x, pc.factors @ gain.T)
    assert_allclose(P[0], covariance - gain @ H @ covariance, atol=1e-12)


@pytest.mark.parametrize("method", [estimators.hr, estimators.at_csr])
def test_the_factors_of_an_unseen_block_are_as_uncertain_as_they_are_large(pc, method):
    later = np.where(BLOCKS == 1, np.nan, in_blocks()[:2])
    mse = method(pc, rng())._at_new_dates(project(pc, later)).mse
    assert_allclose(mse[:, 3:5, 3:5], [np.eye(2)] * 2, atol=1e-6)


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
