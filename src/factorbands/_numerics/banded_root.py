"""Errors Σ^½ ν with a given, usually sparse, covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, Indices, batches
from factorbands._numerics.definite import floored_root
from factorbands._numerics.signs import (
    Words,
    lower_sign_grams,
    sign_words,
    squared_signed_sums,
    unpack_signs,
)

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
            self._multiply(sign_words(rng, errors[some].shape), out=errors[some])
        return errors

    def sums_of_squares(self, words: Words, T: int) -> Floats:
        """Σ_t (Σ^½ ν)²_it for each block of packed signs ν, by the cheapest of three ways."""
        R, (count, N, width) = self.matrix, words.shape
        # The costs are relative to that of going through νν', which hardly depends on T.
        by_entries = np.count_nonzero(R) * width / (2 * N * N)
        by_strips = 0.8 * T * sum(R[strip].size for strip in self.strips) / N**3
        if by_entries < min(by_strips, 1):
            return squared_signed_sums(words, R, T)
        if by_strips > 1 and T < 2**24:  # Single precision can count that far.
            return self._squares_from_grams(words, T)
        squares = np.empty((count, N), R.dtype)
        for some in batches(count, N * T * R.itemsize, CORE_CACHE_BYTES // 2):
            errors = np.empty((*squares[some].shape, T), R.dtype)
            self._multiply(words[some], out=errors)
            np.vecdot(errors, errors, out=squares[some])
        return squares

    def _multiply(self, words: Words, out: Floats) -> None:
        signs = unpack_signs(words, out.shape[-1], out.dtype.type)
        for rows, columns in self.strips:
            np.matmul(self.matrix[rows, columns], signs[:, columns], out=out[:, rows])

    def _squares_from_grams(self, words: Words, T: int) -> Floats:
        """The diagonal of R νν' R', where νν' = TI + L + L' for a lower triangle L."""
        R = self.matrix
        triangular_product = linalg.get_blas_funcs("trmm", (R,))
        cross_terms = np.empty(words.shape[:2], R.dtype)
        for some in batches(len(words), R.nbytes, CORE_CACHE_BYTES // 2):
            for L, row in zip(lower_sign_grams(words[some], T), cross_terms[some], strict=True):
                np.vecdot(triangular_product(1, L.T, R.T).T, R, out=row)
        return np.asarray(T * np.vecdot(R, R) + 2 * cross_terms)


def banded_order(covariance: Floats, order: Indices) -> Indices:
    """Correlated series side by side, if there are many series and few links."""
    N = len(covariance)
    if N < 2 * _ROWS_PER_STRIP or not N < np.count_nonzero(covariance) < N * N / 4:
        return order
    links = sparse.csr_array(covariance[order][:, order] != 0)
    return np.asarray(order[reverse_cuthill_mckee(links, symmetric_mode=True)])
