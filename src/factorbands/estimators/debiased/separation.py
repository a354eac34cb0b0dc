"""Step 2: split the panel's covariance into the factors' part and the errors' part."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, diagonals
from factorbands._numerics.communities import Communities
from factorbands._numerics.definite import power
from factorbands._numerics.progress import tracked
from factorbands.estimators.debiased.links import Evidence, free_pairs, strips, weigh_correlations
from factorbands.estimators.debiased.moments import Moments, weighted_moments

_ROUNDS = 4
# A factor that rests on one cluster of series is slow to settle, and others take a few sweeps.
_MOST_SWEEPS = 20
# Of a loading's standard error, which is about 1/√T in the series' own standard deviations.
_SETTLED = 0.01
# A series keeps at least this share of its PC residual variance, so none is explained exactly.
_LEAST_UNIQUENESS = 0.25
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class Separation:
    """G = ΛΛ' + C, with Λ fitted to the pairs whose errors look unrelated.

    The series come in B communities of n, and pairs from two communities are all free.

    Attributes
    ----------
    moments : G, in which each date is divided by its volatility.
    loadings : Λ, B x n x r.
    remainder : C, B x n x n, with a positive diagonal.
    free : B x n x n weights, 1 for a pair taken to be unrelated, 0 for a linked pair and for i = j.
    evidence : the tests of the correlations in C.
    plain_loadings : Λ as it is when all dates count alike, N x r.
    """

    communities: Communities
    moments: Moments
    loadings: Floats
    remainder: Floats
    free: Floats
    evidence: Evidence
    plain_loadings: Floats


def separate(pc: Extraction, volatility: Floats) -> Separation:
    """Alternate between finding the linked pairs and fitting the loadings to the others."""
    (T, r), N = pc.factors.shape, len(pc.loadings)
    communities = Communities.of(pc.residuals, volatility)
    moments = weighted_moments(pc, communities, volatility)
    # Under these weights on the dates the factors have another variance, which Λ takes up.
    weighted = pc.factors / volatility[:, None] / T
    to_weighted = power(pc.factors.T @ weighted, -0.5)
    loadings = first = communities.split(pc.data.T @ weighted @ to_weighted)

    G, dates = moments.covariance, np.maximum(moments.dates - r - 3, 1)
    # Smaller error variances than these are rounding.
    least = 1e-14 * diagonals(G) + _TINY * pc.eigenvalues[0]
    C = _first_remainder(G, first)
    # Each round reuses these arrays, as clearing new ones would take a twentieth of a wide fit.
    free, densities = np.empty_like(G), np.empty_like(G)
    evidence = weigh_correlations(C, diagonals(G) + least, dates, out=densities)
    for _ in tracked(range(_ROUNDS), "Finding related series"):
        free = free_pairs(evidence, N, T, out=free)
        loadings = _refit(moments, free, loadings, first)
        for b, rows in product(range(len(G)), strips(G.shape[-1])):
            np.subtract(G[b, rows], np.dot(loadings[b, rows], loadings[b].T), out=C[b, rows])
        diagonals(C)[:] = np.maximum(diagonals(C), least)
        evidence = weigh_correlations(C, diagonals(C), dates, out=densities)

    plain = loadings
    if np.ptp(volatility):
        unweighted = weighted_moments(pc, communities, np.ones(T))
        plain = _refit(unweighted, free, loadings @ to_weighted, communities.split(pc.loadings))
    return Separation(communities, moments, loadings, C, free, evidence, communities.join(plain))


def _first_remainder(G: Floats, loadings: Floats) -> Floats:
    """The PCs' residual covariance, with some of ΛΛ' put back to show the links that it absorbed.

    No more is put back than two errors of the residuals' sizes could share.
    """
    deviations = np.sqrt(np.maximum(diagonals(G) - np.vecdot(loadings, loadings), 0))
    remainder = np.empty_like(G)
    for b, rows in product(range(len(G)), strips(G.shape[-1])):
        common = np.dot(loadings[b, rows], loadings[b].T)
        most = np.outer(deviations[b, rows], deviations[b])
        remainder[b, rows] = G[b, rows] - common + np.maximum(np.minimum(common, most), -most)
    return remainder


def _refit(moments: Moments, free: Floats, loadings: Floats, first: Floats) -> Floats:
    """Find the minimum of Σ free_ij (G_ij - λ_i'λ_j)² / (G_ii G_jj), series by series.

    Without the division, one series in large units would pass for a factor measured exactly.
    The PCs' loadings, ``first``, count for one date, and decide what the free pairs leave open.
    """
    r, T = loadings.shape[-1], moments.series.shape[-1]
    targets = free * moments.covariance
    variances = diagonals(moments.covariance) + _TINY * np.square(first).sum()
    precisions = 1 / variances[..., None]
    anchor = np.diag((np.square(first) * precisions).sum(axis=(0, 1)) / T)
    explained = np.minimum(np.vecdot(first, first), variances)
    most = variances - _LEAST_UNIQUENESS * (variances - explained)
    upper, places = np.triu_indices(r), np.empty((r, r), np.intp)
    places[upper] = places.T[upper] = np.arange(len(upper[0]))
    for _ in range(_MOST_SWEEPS):
        regressors = loadings * precisions
        # The information matrices are symmetric, so only their upper triangles are summed.
        squares = regressors[..., upper[0]] * loadings[..., upper[1]]
        information, sums = free @ squares, targets @ regressors + first @ anchor
        if len(free) > 1:  # Add the pairs with the other communities.
            own, scores = squares.sum(axis=1, keepdims=True), moments.series.mT @ regressors
            information += own.sum(axis=0) - own
            sums += moments.series @ (scores.sum(axis=0) - scores)
        information += anchor[upper]
        information, sums = information.take(places, axis=-1), sums[..., None]
        fitted = sums / information if r == 1 else np.linalg.solve(information, sums)
        # All series move at once, so a whole step would overshoot by as much as it corrects.
        last, loadings = loadings, (loadings + fitted[..., 0]) / 2
        loadings *= np.sqrt(most / np.maximum(np.vecdot(loadings, loadings), most))[..., None]
        if T * (np.square(loadings - last) * precisions).mean() < _SETTLED**2:
            break
    return loadings
