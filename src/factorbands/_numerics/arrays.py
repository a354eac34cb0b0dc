"""Array types, and the cutting of large computations into pieces."""

from collections.abc import Callable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Small enough to stay in a processor's last cache, large enough to hide Python's overhead.
_BATCH_BYTES = 6 * 2**20
# For several passes over the same numbers, which then stay in the core's own cache.
CORE_CACHE_BYTES = 2**19


def batches(count: int, bytes_each: int, budget: int = _BATCH_BYTES) -> Iterator[slice]:
    """Cut ``range(count)`` into nearly equal slices that each take about ``budget`` bytes."""
    pieces = min(count, -(-count * bytes_each // budget))
    for piece in range(pieces):
        yield slice(piece * count // pieces, (piece + 1) * count // pieces)


def distinct_rows(flags: Flags) -> tuple[Indices, Indices]:
    """The first row of each pattern, and for each row the number of its pattern."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}")[:, 0]
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def once_per_object(compute: Callable[[Any], Floats]) -> Callable[[Any], Floats]:
    """Remember the result for as long as its argument lives."""
    known: WeakKeyDictionary[Any, Floats] = WeakKeyDictionary()
    return lambda key: known[key] if key in known else known.setdefault(key, compute(key))


def read_only(array: Floats) -> Floats:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def signs_of(values: Floats) -> Floats:
    """Like ``np.sign``, but never zero."""
    signs: Floats = np.copysign(np.ones((), values.dtype), values)
    return signs


def outer_products(rows: Floats) -> Floats:
    """x_i x_i' for each row, flattened: ... x N x r²."""
    products = rows[..., :, None] * rows[..., None, :]
    return products.reshape(*rows.shape[:-1], -1)


def mean_congruence(turns: Floats, matrices: Floats) -> Floats:
    """The mean of R M_t R' over B matrices R, for each of T matrices M_t, at a cost free of BT."""
    count, r = turns.shape[:2]
    mean = np.empty_like(matrices)
    for k in range(r):
        products = turns[:, k].T @ turns.mT.reshape(count, -1) / count
        mean[:, k] = matrices.reshape(len(matrices), -1) @ products.reshape(-1, r)
    return mean


def mean_outer_product(deviations: Floats) -> Floats:
    """The mean over draws of d_t d_t': from B x r x T to T x r x r."""
    count, r, T = deviations.shape
    mean = np.empty((T, r, r))
    for k in range(r):
        products = np.einsum("bt,bjt->tj", deviations[:, k], deviations[:, : k + 1], dtype=float)
        mean[:, k, : k + 1] = mean[:, : k + 1, k] = products / count
    return mean


def diagonals(matrices: Floats) -> Floats:
    """The diagonal of each matrix, as a view that can be written through."""
    view: Floats = np.einsum("...ii->...i", matrices)
    return view


def forms_by_date(weights: Floats, kernel: Floats, values: Floats) -> Floats:
    """Σ_ij K_ij x_it x_jt w_i w_j' for each date, T x r x r, summed over B groups of n series.

    The arguments are B x n x r, B x n x n and B x n x T.
    """
    r, T = weights.shape[-1], values.shape[-1]
    forms = np.zeros((r, r, T))
    for w, K, x in zip(weights, kernel, values, strict=True):
        for k in range(r):
            smoothed = (K * w[:, k]) @ x
            smoothed *= x
            forms[k] += w.T @ smoothed
    return forms.transpose(2, 0, 1)


def smaller_gram(data: Floats) -> Floats:
    """Y'Y/T or YY'/T, whichever is smaller; their non-zero eigenvalues are the same."""
    T, N = data.shape
    gram: Floats = data.T @ data if N <= T else data @ data.T
    gram /= T
    return gram
