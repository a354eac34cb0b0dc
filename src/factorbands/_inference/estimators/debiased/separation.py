"""Step 1: split the panel's covariance into the factors' part and the errors' part."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from factorbands._inference.arrays import Floats
from factorbands._inference.extraction import Extraction, outer_products

_ROUNDS = 5
_SWEEPS = 5  # Of the loadings, in each round.
_SQUARINGS = 3  # So the walk takes 2³ steps.
# Holds a loading where it is when the free pairs say nothing about it; as a share of Λ'Λ.
_INERTIA = 0.02
# A series keeps at least this share of its PC residual variance, so none is explained exactly.
_LEAST_UNIQUENESS = 0.25
_LARGEST_CORRELATION = 0.999
_MEDIAN_ABSOLUTE_NORMAL = float(special.ndtri(0.75))


@dataclass(frozen=True, eq=False)
class Separation:
    """G = ΛΛ' + C, with Λ fitted to the pairs whose errors look unrelated.

    Attributes
    ----------
    loadings : Λ, N x r.
    remainder : C, N x N.
    free : N x N weights, 1 for a pair taken to be unrelated, 0 for a linked pair and the diagonal.
    scores : the z-score of each correlation in C, zero on the diagonal.
    spread : how many times more dispersed those correlations are than iid normal errors give.
    """

    loadings: Floats
    remainder: Floats
    free: Floats
    scores: Floats
    spread: float


def separate(pc: Extraction) -> Separation:
    """Alternate between finding the linked pairs and fitting the loadings to the others."""
    covariance = _covariance(pc)
    loadings = pc.loadings
    # The first links come from G itself: the PCs' residuals hide the links that the PCs absorbed.
    correlations, scores, spread = _standardise(pc, covariance)
    for _ in range(_ROUNDS):
        free = _free_pairs(correlations, scores, len(pc.factors))
        loadings = _refit(pc, covariance, free, loadings)
        remainder = covariance - loadings @ loadings.T
        correlations, scores, spread = _standardise(pc, remainder)
    return Separation(loadings, remainder, free, scores, spread)


def least_variances(pc: Extraction) -> Floats:
    """A positive floor under each error variance, above what rounding could leave."""
    explained = np.square(pc.loadings).sum(axis=1)
    floor: Floats = 1e-14 * explained + 1e-100 * pc.eigenvalues[0]
    return floor


def _covariance(pc: Extraction) -> Floats:
    if pc.observed is None:
        return pc.gram
    # Filled gaps carry no error, so Y'Y/T would understate it.
    return pc.loadings @ pc.loadings.T + pc.residual_covariance


def _standardise(pc: Extraction, covariance: Floats) -> tuple[Floats, Floats, float]:
    """Correlations, their Fisher z-scores, and the spread that the scores were divided by."""
    N, r = pc.loadings.shape
    scales = np.maximum(np.diag(covariance), least_variances(pc)) ** -0.5
    correlations = covariance * scales
    correlations *= scales[:, None]
    np.clip(correlations, -_LARGEST_CORRELATION, _LARGEST_CORRELATION, out=correlations)
    np.fill_diagonal(correlations, 0)
    scores = np.arctanh(correlations)
    scores *= np.sqrt(np.maximum(pc.pair_counts - r - 3, 1))
    # Heavy tails and serial correlation widen the null, and most pairs are null.
    sizes = np.abs(scores[np.tri(N, k=-1, dtype=bool)])
    sizes.partition(middle := len(sizes) // 2)
    spread = max(1.0, float(sizes[middle]) / _MEDIAN_ABSOLUTE_NORMAL)
    scores /= spread
    return correlations, scores, spread


def _free_pairs(correlations: Floats, scores: Floats, T: int) -> Floats:
    """Near 0 where a random walk along the significant correlations joins a pair more than 1/N.

    A walk cannot favour every destination, so some pairs are always left to fit the loadings.
    """
    N = len(scores)
    # An edge is ρ² times the chance that it is real, which passes ½ at z² = 2 ln N.
    walk: Floats = np.square(correlations) / (1 + N * np.exp(-0.5 * np.square(scores)))
    # Resting keeps the walk from alternating, and holds it at a series whose edges are all noise.
    np.fill_diagonal(walk, walk.sum(axis=1) / 2 + 1 / T)
    scales = walk.sum(axis=1) ** -0.5
    walk *= scales
    walk *= scales[:, None]
    for _ in range(_SQUARINGS):
        walk = walk @ walk.T  # It is symmetric, and this form takes half the work.
    # A smooth step, so that rounding cannot tip a pair from one side to the other.
    free: Floats = 1 / (1 + np.square(np.square(N * walk)))
    np.fill_diagonal(free, 0)
    return free


def _refit(pc: Extraction, covariance: Floats, free: Floats, loadings: Floats) -> Floats:
    """Move towards the minimum of Σ free_ij (G_ij - λ_i'λ_j)², by a regression for each series."""
    N, r = loadings.shape
    targets = free * covariance
    inertia = np.diag(_INERTIA * pc.eigenvalues)
    variances = np.diag(covariance)
    residual_variances = np.maximum(variances - np.square(pc.loadings).sum(axis=1), 0)
    longest = np.sqrt(variances - _LEAST_UNIQUENESS * residual_variances)
    for _ in range(_SWEEPS):
        information = (free @ outer_products(loadings)).reshape(N, r, r) + inertia
        moments = targets @ loadings + loadings @ inertia
        # All series move at once, so a whole step would overshoot by as much as it corrects.
        loadings = (loadings + np.linalg.solve(information, moments[..., None])[..., 0]) / 2
        lengths = np.maximum(np.linalg.norm(loadings, axis=1), math.ulp(0))
        loadings *= (np.minimum(lengths, longest) / lengths)[:, None]
    return loadings
