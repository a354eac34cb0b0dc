"""Numba's versions of the functions marked `has_compiled_twin`, which document them."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from factorbands._numerics import lanes

Array = Any
Decorator = Callable[[Callable[..., Any]], Any]

_compiled: Decorator = numba.njit(cache=True, error_model="numpy")
# Sums may be regrouped, which lets them use vector instructions.
_vectorised: Decorator = numba.njit(
    cache=True, error_model="numpy", fastmath={"reassoc", "contract"}
)


@lanes.operation
def _count_ones(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@_compiled
def lower_sign_grams(words: Array, T: int) -> Array:
    count, N, width = words.shape
    grams = np.zeros((count, N, N), np.float32)
    # Words go four at a time, for fewer passes over the counts; the zero padding never differs.
    columns = np.zeros((-(-width // 4) * 4, N), np.uint64)
    for draw in range(count):
        for i in range(N):
            for k in range(width):
                columns[k, i] = words[draw, i, k]
        for k in range(0, len(columns), 4):
            a, b, c, d = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
            dates = T if k == 0 else 0
            for i in range(N):
                a_i, b_i, c_i, d_i, row = a[i], b[i], c[i], d[i], grams[draw, i]
                for j in range(i):
                    ones = _count_ones(a_i ^ a[j]) + _count_ones(b_i ^ b[j])
                    ones += _count_ones(c_i ^ c[j]) + _count_ones(d_i ^ d[j])
                    row[j] += np.float32(np.int32(dates - 2 * np.int64(ones)))
    return grams


# Below, a signed sum is twice the sum over the bits that are set, less the sum over all.


@_vectorised
def signed_sums_over_dates(words: Array, weights: Array) -> Array:
    (count, N, width), (_, rows, T) = words.shape, weights.shape
    sums = np.empty((count, rows, N), weights.dtype)
    by_word, zero = np.zeros((width, lanes.WIDTH), weights.dtype), weights.dtype.type(0)
    by_date = by_word.reshape(-1)
    for draw in range(count):
        for row in range(rows):
            of_all = zero
            for date in range(T):
                by_date[date] = 2 * weights[draw, row, date]
                of_all += weights[draw, row, date]
            for i in range(N):
                of_set = lanes.spread(zero)
                for k in range(width):
                    of_set = lanes.add_where(words[draw, i, k], of_set, lanes.load(by_word, k))
                sums[draw, row, i] = lanes.total(of_set) - of_all
    return sums


@_vectorised
def signed_sums_over_series(words: Array, weights: Array, T: int) -> Array:
    (count, N, width), rows = words.shape, weights.shape[1]
    sums = np.empty((count, rows, T), weights.dtype)
    by_word, zero = np.empty((width, lanes.WIDTH), weights.dtype), weights.dtype.type(0)
    by_date = by_word.reshape(-1)
    for draw in range(count):
        for row in range(rows):
            own, of_all = weights[draw, row], zero
            for i in range(N):
                of_all += own[i]
            for k in range(width):
                of_set = lanes.spread(zero)
                for i in range(N):
                    of_set = lanes.add_where(words[draw, i, k], of_set, lanes.spread(own[i]))
                lanes.store(by_word, k, of_set)
            for date in range(T):
                sums[draw, row, date] = by_date[date] + by_date[date] - of_all
    return sums


@_vectorised
def squared_signed_sums(words: Array, matrix: Array, T: int) -> Array:
    count, N, width = words.shape
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(N + 1)).astype(np.uint64)
    columns, doubled = columns.astype(np.uint64), np.empty(len(rows), matrix.dtype)
    for entry in range(len(rows)):
        doubled[entry] = 2 * matrix[rows[entry], columns[entry]]
    row_sums, squares = matrix.sum(axis=1), np.empty((count, N), matrix.dtype)
    dates = np.full(width, ~np.uint64(0))
    dates[-1] >>= np.uint64(-T % lanes.WIDTH)
    for draw in range(count):
        for i in range(N):
            of_row = lanes.spread(matrix.dtype.type(0))
            for k in range(width):
                sums = lanes.spread(-row_sums[i])
                for entry in range(starts[i], starts[i + 1]):
                    word = words[draw, columns[entry], k]
                    sums = lanes.add_where(word, sums, lanes.spread(doubled[entry]))
                of_row = lanes.add_where(dates[k], of_row, lanes.squared(sums))
            squares[draw, i] = lanes.total(of_row)
    return squares


@_vectorised
def summed_pair_terms(
    residuals: Array, row_weights: Array, weights: Array, parts: Array, pairs: Array
) -> Array:
    (count, T), r = row_weights.shape, weights.shape[1]
    terms, at_once = np.empty(pairs.shape[1]), max(2**16 // T, 16)
    products = np.empty((at_once, T), residuals.dtype)
    overlaps, entries = np.empty(count), np.empty(count)
    for start in range(0, len(terms), at_once):
        size = min(at_once, len(terms) - start)
        for pair in range(size):
            i, j = pairs[0, start + pair], pairs[1, start + pair]
            for date in range(T):
                products[pair, date] = residuals[i, date] * residuals[j, date]
        covariances = products[:size] @ row_weights.T
        for pair in range(size):
            i, j = pairs[0, start + pair], pairs[1, start + pair]
            for draw in range(count):
                overlaps[draw], entries[draw] = 0, covariances[pair, draw]
            for k in range(r):
                for draw in range(count):
                    overlaps[draw] += np.float64(weights[i, k, draw]) * weights[j, k, draw]
            for k in range(3 * r):
                sign = 1.0 if k < r else -1.0
                for draw in range(count):
                    entries[draw] += sign * parts[i, k, draw] * parts[j, k, draw]
            terms[start + pair] = _dot(overlaps, entries)
    return terms


@_vectorised
def summed_resolvents(
    diagonal: Array, off: Array, left: Array, right: Array, nodes: Array
) -> Array:
    """By A - it = LDL', for all the nodes side by side. No pivot is nearer to zero than t."""
    (N, r), count = right.shape, len(nodes)
    # Real and imaginary parts are kept apart, so that the loops vectorise: u + iv is the inverse of
    # the latest pivot, and x + iy the latest row of L⁻¹[left right].
    u, v, total = np.zeros(count), np.zeros(count), np.zeros((r, r))
    x, y = np.zeros((2 * r, count)), np.zeros((2 * r, count))
    for i in range(N):
        link, pivot = off[i - 1] if i else 0.0, diagonal[i]
        for k in range(2 * r):
            entry = left[i, k] if k < r else right[i, k - r]
            for t in range(count):
                real, imaginary = u[t] * x[k, t] - v[t] * y[k, t], u[t] * y[k, t] + v[t] * x[k, t]
                x[k, t], y[k, t] = entry - link * real, -link * imaginary
        for t in range(count):
            real, imaginary = pivot - link * link * u[t], nodes[t] + link * link * v[t]
            scale = 1 / (real * real + imaginary * imaginary)
            u[t], v[t] = real * scale, imaginary * scale
        for k in range(r):
            for m in range(r, 2 * r):
                term = 0.0
                for t in range(count):
                    real = x[k, t] * x[m, t] - y[k, t] * y[m, t]
                    imaginary = x[k, t] * y[m, t] + y[k, t] * x[m, t]
                    term += nodes[t] * (real * u[t] - imaginary * v[t])
                total[k, m - r] += term
    return total


@_vectorised
def lanczos_step(basis: Array, diagonal: Array, off: Array, products: Array, step: int) -> None:
    count, n = products.shape
    # Each earlier vector is taken for all members in turn, so that memory is read in order.
    for turn in range(step + 2):
        units = basis[step - turn if turn <= step else step]
        for member in range(count):
            component = products.dtype.type(0)
            for i in range(n):
                component += products[member, i] * units[member, i]
            for i in range(n):
                products[member, i] -= component * units[member, i]
            if turn == 0:
                diagonal[member, step] = component
    for member in range(count):
        off[member, step] = norm = np.sqrt(_dot(products[member], products[member]))
        scale = products.dtype.type(1 / norm if norm > 0 else 1)
        for i in range(n):
            basis[step + 1, member, i] = products[member, i] * scale


@_vectorised
def _dot(first: Array, second: Array) -> Any:
    total = first.dtype.type(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@_compiled
def tridiagonal_eigenpairs(diagonal: Array, off: Array, r: int) -> tuple[Array, Array, Array]:
    count, size = diagonal.shape
    values = _bisect(diagonal, off, r + 1)
    vectors, residuals, pivots = np.empty((count, r, size)), np.empty((count, r)), np.empty(size)
    for member in range(count):
        for k in range(r):
            pivots[-1] = values[member, k] - diagonal[member, -1]
            for row in range(size - 2, -1, -1):
                removed = np.float64(off[member, row]) ** 2 / pivots[row + 1]
                pivots[row] = values[member, k] - diagonal[member, row] - removed
            vector = vectors[member, k]
            vector[0] = 1
            for row in range(1, size):
                vector[row] = vector[row - 1] * off[member, row - 1] / pivots[row]
            length = np.sqrt(_dot(vector, vector))
            for row in range(size):
                vector[row] /= length
            residuals[member, k] = abs(pivots[0] * vector[0])
    return values, vectors, residuals


@_compiled
def _bisect(diagonal: Array, off: Array, wanted: int) -> Array:
    """The largest eigenvalues by Sturm counts, a lane for each so that the loops vectorise."""
    count, size = diagonal.shape
    lanes = count * wanted
    entries, squares = np.empty((size, lanes)), np.zeros((size, lanes))
    middle, reach, rank = np.empty(lanes), np.zeros(lanes), np.empty(lanes)
    for lane in range(lanes):
        for row in range(size):
            entries[row, lane] = diagonal[lane // wanted, row]
            squares[row, lane] = np.float64(off[lane // wanted, row - 1]) ** 2 if row else 0.0
            reach[lane] = max(reach[lane], entries[row, lane])
        middle[lane], rank[lane] = reach[lane], lane % wanted
    pivots, above = np.empty(lanes), np.empty(lanes)
    # Far finer than the entries themselves, if those are in single precision.
    for _ in range(34 if diagonal.itemsize == 4 else 52):
        for lane in range(lanes):
            pivots[lane], above[lane] = 1, 0
        for row in range(size):
            for lane in range(lanes):
                pivots[lane] = entries[row, lane] - middle[lane] - squares[row, lane] / pivots[lane]
                above[lane] += pivots[lane] >= 0
        for lane in range(lanes):
            reach[lane] /= 2
            middle[lane] += reach[lane] if above[lane] > rank[lane] else -reach[lane]
    return middle.reshape(count, wanted)


@_compiled
def binned_changes(fitted: Array, target: Array, grid: Array) -> Array:
    N, last = len(fitted), len(grid)
    changes, per_unit = np.zeros(last + 1), (last - 1) / max(grid[-1], 1e-300)
    edges = np.concatenate((np.full(1, -np.inf), grid, np.full(1, np.inf)))
    sizes, terms, guesses = np.empty(N), np.empty(N), np.empty(N, np.uint32)
    for i in range(N):
        for j in range(i):  # Apart from the search, so that it vectorises.
            a = fitted[i, j]
            sizes[j], terms[j] = abs(a), a * (a - 2 * target[i, j])
            guesses[j] = min(sizes[j] * per_unit + 1, last)  # Right for an even grid from zero.
        for j in range(i):
            below = np.uint64(guesses[j])
            if edges[below] < sizes[j] <= edges[below + np.uint64(1)]:
                changes[below] += terms[j]
            else:
                changes[np.searchsorted(grid, sizes[j])] += terms[j]
    return changes
