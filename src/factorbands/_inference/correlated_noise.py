"""Errors Σ^½ ν with a given, usually sparse, covariance."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from factorbands._inference.arrays import Floats, Indices, batches, signs_of
from factorbands._inference.bootstrap import ErrorSampler
from factorbands._inference.extraction import Extraction
from factorbands._inference.resampling import rademacher, series_ranks

_ROWS_PER_STRIP = 25
_CACHE_BYTES = 2**19


def correlated_sampler(
    pc: Extraction, covariance: Floats, rng: np.random.Generator
) -> tuple[Indices, ErrorSampler]:
    """An order of the series, and a sampler of Σ^½ ν in that order, with ν independent signs.

    The root is Cholesky's. The order makes it as nearly banded as it can, so that each strip of
    its rows multiplies only a few rows of ν.
    """
    T, N = pc.data.shape
    order = banded_order(pc, covariance)
    root = np.linalg.cholesky(covariance[order][:, order]) * orientation(pc)[order]
    # Entries this small change nothing, and products of them are denormal, which is slow.
    root[np.abs(root) < 1e-12 * np.abs(root).max(axis=1, keepdims=True)] = 0
    reach = (root != 0).argmax(axis=1)
    strips = [
        (rows, slice(reach[rows].min(), rows.stop))
        for rows in batches(N, 1, budget=max(_ROWS_PER_STRIP, N // 12))
    ]

    def sample_errors(count: int, dtype: type[np.floating[Any]]) -> Floats:
        errors = np.empty((count, N, T), dtype)
        blocks = [root[strip].astype(dtype) for strip in strips]
        for some in batches(count, errors[0].nbytes, _CACHE_BYTES):
            noise = rademacher(rng, errors[some].shape, dtype)
            for block, (rows, columns) in zip(blocks, strips, strict=True):
                np.matmul(block, noise[:, columns], out=errors[some, rows])
        return errors

    return order, sample_errors


def banded_order(pc: Extraction, covariance: Floats) -> Indices:
    """Correlated series side by side, whatever order the panel had them in."""
    by_rank = series_ranks(pc).argsort()
    if np.count_nonzero(covariance) > covariance.size / 4:
        return by_rank
    links = sparse.csr_array(covariance[by_rank][:, by_rank] != 0)
    return np.asarray(by_rank[reverse_cuthill_mckee(links, symmetric_mode=True)])


def orientation(pc: Extraction) -> Floats:
    """A sign for each series that flips with it, so that flipping one changes no seeded result."""
    largest = np.abs(pc.residuals).argmax(axis=0)
    return signs_of(pc.residuals[largest, np.arange(len(largest))])
