"""The factors of bootstrap panels Y* = ΛF' + Σ^½ ν, whose errors have a given covariance.

Here panels are N x T. With compiled kernels none is formed: a draw is kept as its signs ν, one
bit each, and a product with it is a product with ν and one with Σ^½, which all draws share.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorbands._numerics.acceleration import twins_are_used
from factorbands._numerics.arrays import Floats, Indices, batches, signs_of
from factorbands._numerics.banded_root import BandedRoot
from factorbands._numerics.eigen import Multiply
from factorbands._numerics.progress import tracked
from factorbands._numerics.resampled import Decomposed, precision_for, series_ranks
from factorbands._numerics.resampled.panels import Panels, bootstrap_factors, unit_scales
from factorbands._numerics.signs import (
    Words,
    sign_words,
    signed_sums_over_dates,
    signed_sums_over_series,
    unpack_signs,
)


def factors_with_correlated_errors(
    pc: Decomposed, covariance: Floats, rng: np.random.Generator, draws: int
) -> Floats:
    """B x r x T factors of Y* = F Λ' + ε*: ε*_t = Σ^½ ν_t, for floored Σ and random signs ν."""
    T, order, dtype = len(pc.data), series_ranks(pc).argsort(), precision_for(pc).dtype
    root = BandedRoot.of(covariance, order, orientation(pc), dtype)
    if pc.observed is None and twins_are_used():
        return factors_from_signs(pc, root, rng, draws)
    return bootstrap_factors(pc, root.order, lambda count, _: root.sample(rng, count, T), draws)


def orientation(pc: Decomposed) -> Floats:
    """A sign for each series that flips with it, so that flipping one changes no seeded result."""
    largest = np.abs(pc.residuals).argmax(axis=0)
    return signs_of(pc.residuals[largest, np.arange(len(largest))])


def factors_from_signs(
    pc: Decomposed, root: BandedRoot, rng: np.random.Generator, draws: int
) -> Floats:
    """B x r x T factors: those of `bootstrap_factors` with ``root.sample``, to rounding."""
    (T, N), r, dtype = pc.data.shape, pc.factors.shape[1], root.matrix.dtype
    factors, tolerance = np.empty((draws, r, T), dtype), precision_for(pc).tolerance
    for batch in tracked(batches(draws, N * T // 8 + 40 * min(N, T)), "Bootstrap"):
        words = sign_words(rng, (batch.stop - batch.start, N, T))
        factors[batch] = _PackedPanels.of(pc, root, words).factors(pc, root.order, tolerance)
    return factors


@dataclass(frozen=True)
class _PackedPanels(Panels):
    """Each draw's ΛF' + Rν, with R = Σ^½ and the signs ν packed in words."""

    words: Words
    root: Floats
    loadings: Floats
    common_factors: Floats
    shifts: Floats  # B x (1 + r) x N: the errors' means a, and B' = F'ε*'/T.

    @classmethod
    def of(cls, pc: Decomposed, root: BandedRoot, words: Words) -> _PackedPanels:
        """As F is centred and F'F/T = I, a series' mean square is λ'λ + 2λ'b + ε*'ε*/T."""
        (T, N), R = pc.data.shape, root.matrix
        loadings, F = pc.loadings[root.order].astype(R.dtype), pc.factors.astype(R.dtype)
        averaging = np.tile(np.vstack([np.ones(T, R.dtype), F.T]) / T, (len(words), 1, 1))
        shifts = _each_times(signed_sums_over_dates(words, np.ascontiguousarray(averaging)), R.T)
        scales = np.ones((len(words), 1, N), R.dtype)
        if pc.standardized:
            common = (loadings.T * (loadings.T + 2 * shifts[:, 1:])).sum(axis=1)
            scales = unit_scales(shifts[:, 0], common + root.sums_of_squares(words, T) / T)
        return cls(scales, T, words, R, loadings, F, shifts)

    def only(self, members: Indices) -> Self:
        scales, words, shifts = self.scales[members], self.words[members], self.shifts[members]
        return replace(self, scales=scales, words=words, shifts=shifts)

    def multiplier(self, members: Indices) -> Multiply:
        """A long panel's centred YY' is Rνν'R' + T((Λ + B)(Λ + B)' - BB' - aa')."""
        count, _, N = self.scales.shape
        if self.T < N:
            return super().multiplier(members)
        some = self if len(members) == count else self.only(members)
        shifted = some.shifts[:, 1:] + self.loadings.T
        left, right = np.hstack([shifted, some.shifts]), self.T * np.hstack([shifted, -some.shifts])

        def multiply(vectors: Floats) -> Floats:
            weights = vectors[:, None] * some.scales
            by_date = signed_sums_over_series(some.words, _each_times(weights, self.root), self.T)
            products = _each_times(signed_sums_over_dates(some.words, by_date), self.root.T)
            products += (left @ weights.mT).mT @ right
            return (products * some.scales)[:, 0]

        return multiply

    def raw(self, members: slice | int) -> Floats:
        errors = self.root @ unpack_signs(self.words[members], self.T, float)
        return self.loadings @ self.common_factors.T + errors

    def raw_over_series(self, weights: Floats) -> Floats:
        sums = signed_sums_over_series(self.words, _each_times(weights, self.root), self.T)
        sums += _each_times(_each_times(weights, self.loadings), self.common_factors.T)
        return sums

    def raw_over_dates(self, weights: Floats) -> Floats:
        of_signs = signed_sums_over_dates(self.words, np.ascontiguousarray(weights))
        sums = _each_times(of_signs, self.root.T)
        sums += _each_times(_each_times(weights, self.common_factors), self.loadings.T)
        return sums


def _each_times(stack: Floats, matrix: Floats) -> Floats:
    """``stack @ matrix`` as one product, where NumPy would take one for each member."""
    return np.asarray(np.dot(stack.reshape(-1, len(matrix)), matrix)).reshape(*stack.shape[:2], -1)
