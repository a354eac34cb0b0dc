"""Independent random signs, one bit each."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from factorbands._numerics.acceleration import has_compiled_twin
from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, batches

Words = NDArray[np.uint64]


def rademacher(rng: np.random.Generator, shape: tuple[int, ...], dtype: type[Any]) -> Floats:
    return unpack_signs(sign_words(rng, shape), shape[-1], dtype)


def sign_words(rng: np.random.Generator, shape: tuple[int, ...]) -> Words:
    """Signs packed along the last axis. Rows take whole words, so batching leaves the stream be."""
    *rows, length = shape
    words: Words = rng.bit_generator.random_raw((*rows, -(-length // 64)))
    words[..., -1] &= np.uint64(2**64 - 1 >> -length % 64)
    return words


def unpack_signs(words: Words, length: int, dtype: type[Any]) -> Floats:
    # Looking up a byte's eight signs takes one pass, where unpacking and converting take three.
    octets = words.astype("<u8", copy=False).view(np.uint8)[..., : -(-length // 8)]
    signs: Floats = _signs_of_each_byte(np.dtype(dtype)).take(octets, axis=0, mode="clip")
    return signs.reshape(*words.shape[:-1], -1)[..., :length]


@has_compiled_twin
def lower_sign_grams(words: Words, T: int) -> Floats:
    """νν' below its diagonal, for each N x T block: T less twice the number of bits that differ."""
    signs = unpack_signs(words, T, np.float32)
    return np.tril(signs @ signs.mT, -1)


@has_compiled_twin
def squared_signed_sums(words: Words, matrix: Floats, T: int) -> Floats:
    """Σ_t (Aν)²_it for each N x T block of signs. The twin skips the zeros of A."""
    squares = np.empty(words.shape[:2], matrix.dtype)
    for some in batches(len(words), len(matrix) * T * matrix.itemsize, CORE_CACHE_BYTES):
        sums = matrix @ unpack_signs(words[some], T, matrix.dtype.type)
        squares[some] = np.vecdot(sums, sums)
    return squares


@has_compiled_twin
def signed_sums_over_dates(words: Words, weights: Floats) -> Floats:
    """Each block's own k x T weights times the transpose of its N x T signs."""
    (count, N, _), (_, rows, T) = words.shape, weights.shape
    sums = np.empty((count, rows, N), weights.dtype)
    for some in batches(count, N * T * weights.itemsize, CORE_CACHE_BYTES):
        signs = unpack_signs(words[some], T, weights.dtype.type)
        np.matmul(weights[some], signs.mT, out=sums[some])
    return sums


@has_compiled_twin
def signed_sums_over_series(words: Words, weights: Floats, T: int) -> Floats:
    """Each block's own k x N weights times its N x T signs."""
    count, rows, N = weights.shape
    sums = np.empty((count, rows, T), weights.dtype)
    for some in batches(count, N * T * weights.itemsize, CORE_CACHE_BYTES):
        np.matmul(weights[some], unpack_signs(words[some], T, weights.dtype.type), out=sums[some])
    return sums


@cache
def _signs_of_each_byte(dtype: np.dtype[Any]) -> Floats:
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    return (2.0 * bits - 1).astype(dtype)
