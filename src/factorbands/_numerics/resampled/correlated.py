"""The factors of bootstrap panels Y* = ΛF' + Σ^½ ν, whose errors have a given covariance.

For a long panel they come from the moments of the signs ν alone. Here panels are N x T. With
R = Σ^½, a = Rν1/T and B = RνF/T, a draw's covariance is

    R (νν'/T) R' - aa' - BB' + (Λ + B)(Λ + B)',

so no panel is formed, and νν' takes one bit operation for every 64 dates.
"""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Floats, Indices, batches, signs_of
from factorbands._numerics.banded_root import BandedRoot
from factorbands._numerics.eigen import Multiply, leading_eigenpairs, leading_eigenpairs_of_each
from factorbands._numerics.progress import tracked
from factorbands._numerics.resampled import Decomposed, precision_for, series_ranks
from factorbands._numerics.resampled.panels import bootstrap_factors
from factorbands._numerics.signs import (
    Words,
    sign_grams,
    sign_words,
    signed_sums_over_dates,
    signed_sums_over_series,
)


def factors_with_correlated_errors(
    pc: Decomposed, covariance: Floats, rng: np.random.Generator, draws: int
) -> Floats:
    """B x r x T factors of Y* = F Λ' + ε*: ε*_t = Σ^½ ν_t, for floored Σ and random signs ν."""
    T, N = pc.data.shape
    order, dtype = series_ranks(pc).argsort(), precision_for(pc).dtype
    root = BandedRoot.of(covariance, order, orientation(pc), dtype)
    if pc.observed is None and 2 * N <= T < 2**24:  # Moments are then cheaper than panels.
        return factors_from_moments(pc, root, rng, draws)
    return bootstrap_factors(pc, root.order, lambda count, _: root.sample(rng, count, T), draws)


def orientation(pc: Decomposed) -> Floats:
    """A sign for each series that flips with it, so that flipping one changes no seeded result."""
    largest = np.abs(pc.residuals).argmax(axis=0)
    return signs_of(pc.residuals[largest, np.arange(len(largest))])


def factors_from_moments(
    pc: Decomposed, root: BandedRoot, rng: np.random.Generator, draws: int
) -> Floats:
    """B x r x T factors: those of `bootstrap_factors` with ``root.sample``, to rounding."""
    (T, N), r, dtype = pc.data.shape, pc.factors.shape[1], root.matrix.dtype
    loadings, tolerance = pc.loadings[root.order].astype(dtype), precision_for(pc).tolerance
    start = (loadings / np.sqrt(pc.eigenvalues)).sum(axis=1).astype(dtype)
    factors = np.empty((draws, r, T), dtype)
    for batch in tracked(batches(draws, root.matrix.nbytes + N * T // 8), "Bootstrap"):
        drawn = factors[batch]
        words = sign_words(rng, (len(drawn), N, T))
        covariances = _Covariances.of(pc, root, loadings, words)
        starts = np.tile(start, (len(drawn), 1))
        values, vectors = leading_eigenpairs_of_each(covariances, starts, r, tolerance)
        weights = vectors / np.sqrt(values)[:, :, None] * covariances.scales[:, None]
        on_signs = (weights.reshape(-1, N) @ root.matrix).reshape(weights.shape)
        drawn[:] = signed_sums_over_series(words, on_signs, T)
        drawn += (weights.reshape(-1, N) @ loadings @ pc.factors.T).reshape(drawn.shape)
    factors -= factors.mean(axis=2, keepdims=True)
    return factors


@dataclass(frozen=True)
class _Covariances:
    """Each draw's D (R G R'/T + left' right) D, where G = νν' and D holds its scales."""

    root: Floats
    grams: Floats
    left: Floats
    right: Floats
    scales: Floats
    T: int

    @classmethod
    def of(cls, pc: Decomposed, root: BandedRoot, loadings: Floats, words: Words) -> _Covariances:
        (T, N), dtype = pc.data.shape, root.matrix.dtype
        averaging = np.vstack([np.ones(T), pc.factors.T]).astype(dtype, order="C") / T
        means = signed_sums_over_dates(words, averaging)
        shifts = (means.reshape(-1, N) @ root.matrix.T).reshape(means.shape)
        shifted = shifts[:, 1:] + loadings.T
        left, right = np.hstack([shifts, shifted]), np.hstack([-shifts, shifted])
        grams = sign_grams(words, T).astype(dtype, copy=False)
        scales = np.ones((len(words), N), dtype)
        if pc.standardized:
            variances = root.variances(grams) / T + (left * right).sum(axis=1)
            scales /= np.sqrt(np.maximum(variances, np.finfo(dtype).eps))
        return cls(root.matrix, grams, left, right, scales, T)

    def multiplier(self, members: Indices) -> Multiply:
        chosen = slice(None) if len(members) == len(self.grams) else members
        grams, left, right = self.grams[chosen], self.left[chosen], self.right[chosen]
        scales, scaled_root = self.scales[chosen], self.root / self.T

        def multiply(vectors: Floats) -> Floats:
            weights = vectors * scales
            products: Floats = (grams @ (weights @ scaled_root)[:, :, None])[:, :, 0] @ self.root.T
            products += ((left @ weights[:, :, None]).mT @ right)[:, 0]
            return products * scales

        return multiply

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        root, left = self.root.astype(float), self.left[member].astype(float)
        covariance = root @ self.grams[member] @ root.T / self.T + left.T @ self.right[member]
        scales = self.scales[member]
        return leading_eigenpairs(covariance * np.outer(scales, scales), r)
