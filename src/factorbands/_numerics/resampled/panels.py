"""The factors of bootstrap panels Y* = F Λ' + ε*, each centred and scaled as Y was."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorbands._numerics.arrays import Floats, Indices, batches
from factorbands._numerics.eigen import Multiply, leading_eigenpairs, leading_eigenpairs_of_each
from factorbands._numerics.progress import tracked
from factorbands._numerics.resampled import Decomposed, precision_for, refit_gaps

# Draws so many N x T blocks of errors, in the given precision.
ErrorSampler = Callable[[int, type[np.floating[Any]]], Floats]


def bootstrap_factors(
    pc: Decomposed, order: Indices, sample_errors: ErrorSampler, draws: int
) -> Floats:
    """The draws' B x r x T factors. Row i of a block of errors belongs to series ``order[i]``."""
    precision = precision_for(pc)
    common = np.dot(pc.loadings[order], pc.factors.T).astype(precision.dtype)
    observed = None if pc.observed is None else pc.observed[:, order]
    (N, T), r = common.shape, pc.factors.shape[1]
    start = pc.factors if T < N else pc.loadings[order] / np.sqrt(pc.eigenvalues)
    factors = np.empty((draws, r, T), precision.dtype)
    for batch in tracked(batches(draws, common.nbytes), "Bootstrap"):
        raw = sample_errors(batch.stop - batch.start, precision.dtype)
        if observed is not None:
            raw *= observed.T
        raw += common
        panels = _Panels.of(raw, pc.standardized)
        factors[batch] = panels.factors(start.sum(axis=1), r, precision.tolerance)
        if observed is not None:
            data = panels.prepared(slice(None))
            refit_gaps(factors[batch], factors[batch] @ data.mT / T, data.mT, observed)
    return factors


@dataclass(frozen=True)
class _Panels:
    """B raw N x T panels, centred and scaled only in their products with vectors."""

    raw: Floats
    scales: Floats

    @classmethod
    def of(cls, raw: Floats, standardize: bool) -> _Panels:
        count, N, T = raw.shape
        if not standardize:
            return cls(raw, np.ones((count, 1, N), raw.dtype))
        means = (raw.reshape(-1, T) @ np.full(T, 1 / T, raw.dtype)).reshape(count, N)
        mean_squares = np.vecdot(raw, raw) / T
        # On a very short panel a series can come out constant.
        least = np.finfo(raw.dtype).eps * mean_squares + np.finfo(raw.dtype).tiny
        return cls(raw, 1 / np.sqrt(np.maximum(mean_squares - means * means, least))[:, None])

    def factors(self, start: Floats, r: int, tolerance: float) -> Floats:
        """B x r x T, from the eigenvectors of the smaller of YY' and Y'Y."""
        count, N, T = self.raw.shape
        starts = np.tile(start.astype(self.raw.dtype), (count, 1))
        values, vectors = leading_eigenpairs_of_each(self, starts, r, tolerance)
        if T >= N:
            vectors = self._over_series(vectors / np.sqrt(values)[:, :, None])
        return np.asarray(vectors * T**0.5)

    def prepared(self, members: slice | int) -> Floats:
        raw = self.raw[members].astype(float)
        return np.asarray((raw - raw.mean(axis=-1, keepdims=True)) * self.scales[members].mT)

    def multiplier(self, members: Indices) -> Multiply:
        count, N, T = self.raw.shape
        some = self if len(members) == count else _Panels(self.raw[members], self.scales[members])
        if T < N:
            return lambda vectors: some._over_series(some._over_dates(vectors[:, None]))[:, 0]
        return lambda vectors: some._over_dates(some._over_series(vectors[:, None]))[:, 0]

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        data = self.prepared(member)
        N, T = data.shape
        return leading_eigenpairs(data.T @ data if T < N else data @ data.T, r)

    def _over_series(self, weights: Floats) -> Floats:
        sums: Floats = (weights * self.scales) @ self.raw
        sums -= sums.sum(axis=2, keepdims=True) / sums.shape[2]
        return sums

    def _over_dates(self, centred: Floats) -> Floats:
        return np.asarray((self.raw @ centred.mT).mT * self.scales)
