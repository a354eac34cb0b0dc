"""The factors of bootstrap panels Y* = F Λ' + ε*, each centred and scaled as Y was."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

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
    T, r = pc.factors.shape
    factors = np.empty((draws, r, T), precision.dtype)
    for batch in tracked(batches(draws, common.nbytes), "Bootstrap"):
        raw = sample_errors(batch.stop - batch.start, precision.dtype)
        if observed is not None:
            raw *= observed.T
        raw += common
        panels = _WholePanels.of(raw, pc.standardized)
        factors[batch] = panels.factors(pc, order, precision.tolerance)
        if observed is not None:
            data = panels.prepared(slice(None))
            refit_gaps(factors[batch], factors[batch] @ data.mT / T, data.mT, observed)
    return factors


@dataclass(frozen=True)
class Panels(ABC):
    """B raw N x T panels, centred and scaled only in their products with vectors."""

    scales: Floats  # B x 1 x N
    T: int

    @abstractmethod
    def only(self, members: Indices) -> Self: ...

    @abstractmethod
    def raw(self, members: slice | int) -> Floats: ...

    @abstractmethod
    def raw_over_series(self, weights: Floats) -> Floats:
        """Each panel's own k x N weights times that panel."""

    @abstractmethod
    def raw_over_dates(self, weights: Floats) -> Floats:
        """Each panel's own k x T weights times its transpose."""

    def factors(self, pc: Decomposed, order: Indices, tolerance: float) -> Floats:
        """B x r x T, from the eigenvectors of the smaller of YY' and Y'Y."""
        (count, _, N), (T, r) = self.scales.shape, pc.factors.shape
        start = pc.factors if T < N else pc.loadings[order] / np.sqrt(pc.eigenvalues)
        starts = np.tile(start.sum(axis=1).astype(self.scales.dtype), (count, 1))
        values, vectors = leading_eigenpairs_of_each(self, starts, r, tolerance)
        if T >= N:
            vectors = self._over_series(vectors / np.sqrt(values)[:, :, None])
        return np.asarray(vectors * T**0.5)

    def prepared(self, members: slice | int) -> Floats:
        raw = self.raw(members).astype(float)
        return np.asarray((raw - raw.mean(axis=-1, keepdims=True)) * self.scales[members].mT)

    def multiplier(self, members: Indices) -> Multiply:
        count, _, N = self.scales.shape
        some = self if len(members) == count else self.only(members)
        if self.T < N:
            return lambda vectors: some._over_series(some._over_dates(vectors[:, None]))[:, 0]
        return lambda vectors: some._over_dates(some._over_series(vectors[:, None]))[:, 0]

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        data = self.prepared(member)
        N, T = data.shape
        return leading_eigenpairs(data.T @ data if T < N else data @ data.T, r)

    def _over_series(self, weights: Floats) -> Floats:
        sums = self.raw_over_series(weights * self.scales)
        sums -= (sums[..., None, :] @ np.full((self.T, 1), 1 / self.T, sums.dtype))[..., 0]
        return sums

    def _over_dates(self, centred: Floats) -> Floats:
        return self.raw_over_dates(centred) * self.scales


def unit_scales(means: Floats, mean_squares: Floats) -> Floats:
    """B x 1 x N: one over each series' standard deviation."""
    # On a very short panel a series can come out constant.
    least = np.finfo(means.dtype).eps * mean_squares + np.finfo(means.dtype).tiny
    return np.asarray(1 / np.sqrt(np.maximum(mean_squares - means * means, least))[:, None])


@dataclass(frozen=True)
class _WholePanels(Panels):
    values: Floats

    @classmethod
    def of(cls, raw: Floats, standardize: bool) -> _WholePanels:
        count, N, T = raw.shape
        if not standardize:
            return cls(np.ones((count, 1, N), raw.dtype), T, raw)
        means = (raw.reshape(-1, T) @ np.full(T, 1 / T, raw.dtype)).reshape(count, N)
        return cls(unit_scales(means, np.vecdot(raw, raw) / T), T, raw)

    def only(self, members: Indices) -> Self:
        return replace(self, scales=self.scales[members], values=self.values[members])

    def raw(self, members: slice | int) -> Floats:
        return self.values[members]

    def raw_over_series(self, weights: Floats) -> Floats:
        return weights @ self.values

    def raw_over_dates(self, weights: Floats) -> Floats:
        return (self.values @ weights.mT).mT
