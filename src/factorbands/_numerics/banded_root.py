"""Errors Σ^½ ν with a given, usually sparse, covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, Indices, batches
from factorbands._numerics.definite import floored_root
from factorbands._numerics.signs import rademacher

_ROWS_PER_STRIP = 25


@dataclass(frozen=True)
class BandedRoot:
    """The root of a floored covariance, with the series in an order that makes it nearly banded.

    Each strip is some of its rows, and the only columns in which those are not zero.
    """

    order: Indices
    matrix: Floats
    strips: tuple[tuple[slice, slice], ...]

    @classmethod
    def of(cls, covariance: Floats, order: Indices, signs: Floats, dtype: Any) -> BandedRoot:
        """Σ^½ diag(signs), with the series sorted from the given order towards a band."""
        N, order = len(covariance), banded_order(covariance, order)
        root = floored_root(covariance[order][:, order]) * signs[order]
        # The root decays away from the covariance's band. What the precision cannot hold is cut.
        sizes = np.abs(root)
        kept = sizes > np.finfo(dtype).eps * sizes.max(axis=1, keepdims=True)
        root *= kept
        first, last = kept.argmax(axis=1), N - kept[:, ::-1].argmax(axis=1)
        strips = tuple(
            (rows, slice(first[rows].min(), last[rows].max()))
            for rows in batches(N, 1, budget=max(_ROWS_PER_STRIP, N // 12))
        )
        if sum(columns.stop - columns.start for _, columns in strips) > 0.8 * N * len(strips):
            strips = ((slice(0, N), slice(0, N)),)
        return cls(order, root.astype(dtype), strips)

    def sample(self, rng: np.random.Generator, count: int, T: int) -> Floats:
        """So many N x T blocks of Σ^½ ν, with ν independent signs."""
        errors = np.empty((count, len(self.matrix), T), self.matrix.dtype)
        for some in batches(count, errors[0].nbytes, CORE_CACHE_BYTES):
            noise = rademacher(rng, errors[some].shape, errors.dtype.type)
            for rows, columns in self.strips:
                np.matmul(self.matrix[rows, columns], noise[:, columns], out=errors[some, rows])
        return errors

    def variances(self, covariances: Floats) -> Floats:
        """The diagonal of Σ^½ C Σ^½' for each of a stack of matrices C."""
        diagonals = np.empty(covariances.shape[:2], covariances.dtype)
        for some in batches(len(covariances), covariances[0].nbytes, CORE_CACHE_BYTES):
            for rows, columns in self.strips:
                block = self.matrix[rows, columns]
                diagonals[some, rows] = np.vecdot(
                    block @ covariances[some, columns, columns], block
                )
        return diagonals


def banded_order(covariance: Floats, order: Indices) -> Indices:
    """Correlated series side by side, if there are many series and few links."""
    N = len(covariance)
    if N < 2 * _ROWS_PER_STRIP or not N < np.count_nonzero(covariance) < N * N / 4:
        return order
    links = sparse.csr_array(covariance[order][:, order] != 0)
    return np.asarray(order[reverse_cuthill_mckee(links, symmetric_mode=True)])
