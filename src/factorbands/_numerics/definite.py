"""Politis' (2011) repair of a covariance that is not positive definite."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from factorbands._numerics.acceleration import has_compiled_twin
from factorbands._numerics.arrays import Flags, Floats, diagonals

# The floor on the eigenvalues of Σ̂, as a share of its mean variance.
_RELATIVE_FLOOR = 1e-6
# The floor on the eigenvalues of an MSE. Factors have unit variance, so it needs no scale.
MSE_FLOOR = 1e-12

_FEW_SERIES = 40  # Below this, a full decomposition is the quicker.
_STEP = 0.55  # The trapezoid rule's relative error is about 4 exp(-π²/step), which is 6e-8.


def floor_covariance(covariance: Floats) -> Floats:
    """Raise any eigenvalue below a small constant to that constant."""
    floor = _floor_of(covariance)
    linked = _linked_series(covariance)
    if linked.mean() > 0.9:
        return _floored(covariance, floor)
    # The variance of a series that is correlated with no other is itself an eigenvalue.
    repaired = np.diag(np.maximum(np.diag(covariance), floor))
    if linked.any():
        block = np.ix_(linked, linked)
        repaired[block] = _floored(covariance[block], floor)
    return repaired


def floored_form(covariance: Floats, weights: Floats) -> Floats:
    """W' floor_covariance(Σ) W. With A = Σ - floor · I, the repair adds (|A| - A)/2 to Σ."""
    floor, linked = _floor_of(covariance), _linked_series(covariance)
    alone, variances = weights[~linked], np.maximum(covariance.diagonal()[~linked], floor)
    form: Floats = alone.T * variances @ alone
    if not linked.any():
        return form
    block, W = covariance[linked][:, linked] if len(alone) else covariance, weights[linked]
    if len(block) < _FEW_SERIES:
        return np.asarray(form + W.T @ _floored(block, floor) @ W)
    unrepaired = W.T @ (block @ W)
    if _exceeds(block, floor):
        return np.asarray(form + unrepaired)
    absolute = _absolute_form(_less(block, floor), W, floor / 200)
    return np.asarray(form + (unrepaired + absolute + floor * W.T @ W) / 2)


def floored_root(covariance: Floats) -> Floats:
    """The symmetric square root of ``floor_covariance(covariance)``."""
    floor, linked = _floor_of(covariance), np.flatnonzero(_linked_series(covariance))
    root = np.diag(np.sqrt(np.maximum(np.diag(covariance), floor)))
    if len(linked):
        values, vectors = np.linalg.eigh(covariance[linked][:, linked])
        half = vectors * np.maximum(values, floor) ** 0.25
        root[np.ix_(linked, linked)] = half @ half.T
    return root


def _floor_of(covariance: Floats) -> float:
    return float(_RELATIVE_FLOOR * np.trace(covariance) / len(covariance))


def _linked_series(covariance: Floats) -> Flags:
    """Which series have a non-zero covariance with some other."""
    nonzero = covariance != 0
    np.fill_diagonal(nonzero, False)
    return np.asarray(nonzero.any(axis=0))


def floor_mse(mse: Floats) -> Floats:
    """The same repair for an r x r MSE, or a T x r x r stack."""
    if mse.ndim == 3 and mse.strides[0] == 0:  # One matrix, broadcast over the dates.
        return floor_mse(mse[0])
    # Gershgorin's bound settles most cases without a decomposition.
    if (2 * diagonals(mse) - np.abs(mse).sum(axis=-1)).min() >= MSE_FLOOR:
        return mse
    if np.linalg.eigvalsh(mse).min() >= MSE_FLOOR:
        return mse
    return with_eigenvalues(lambda values: np.maximum(values, MSE_FLOOR), mse)


def _exceeds(covariance: Floats, floor: float) -> bool:
    """Whether every eigenvalue is above the floor."""
    shifted = _doubles(_less(covariance, floor).T)
    return bool(lapack.dpotrf(shifted, lower=1, overwrite_a=1, clean=0)[1] == 0)


def _less(covariance: Floats, floor: float) -> Floats:
    shifted = covariance.copy()
    shifted.flat[:: len(shifted) + 1] -= floor
    return shifted


def _floored(covariance: Floats, floor: float) -> Floats:
    if _exceeds(covariance, floor):
        return covariance
    values, vectors = np.linalg.eigh(covariance)
    low = values < floor
    lift = vectors[:, low] * np.sqrt(floor - values[low])
    return np.asarray(covariance + lift @ lift.T)


def _absolute_form(matrix: Floats, weights: Floats, resolution: float) -> Floats:
    """W'|A|W without A's eigenvectors. Eigenvalues under ``resolution`` are blurred.

    |x| = (2/π) ∫ Re x/(x - it) dt over t > 0. The trapezoid rule in ln t converges
    exponentially, and once A is tridiagonal each node costs only O(N).
    """
    N, r = weights.shape
    reflectors, diagonal, off, scalars, _ = lapack.dsytrd(_doubles(matrix.T), lower=1, lwork=8 * N)
    rest = lapack.dormqr("L", "T", reflectors[1:, :-1], scalars, _doubles(weights[1:]), r)[0]
    turned = np.ascontiguousarray(np.vstack([weights[:1], rest]))
    images = diagonal[:, None] * turned
    images[1:] += off[:, None] * turned[:-1]
    images[:-1] += off[:, None] * turned[1:]

    norm = np.abs(diagonal).max() + 2 * np.abs(off).max()
    nodes = np.exp(np.arange(math.log(resolution), math.log(300 * norm), _STEP))
    total = summed_resolvents(diagonal, off, images, turned, nodes)
    # Below the nodes the integrand is 1, and above them x²/t²: both tails are geometric series.
    total += (nodes[0] * turned.T @ turned + images.T @ images / nodes[-1]) / math.expm1(_STEP)
    return np.asarray((total + total.T) * (_STEP / math.pi))


@has_compiled_twin
def summed_resolvents(
    diagonal: Floats, off: Floats, left: Floats, right: Floats, nodes: Floats
) -> Floats:
    """Σ over the nodes t of t Re left'(A - it)⁻¹ right, for a symmetric tridiagonal A."""
    # One banded system holds all the nodes.
    links = np.tile(np.append(off, 0j), len(nodes))[:-1]
    shifted = (diagonal - 1j * nodes[:, None]).ravel()
    solved = lapack.zgtsv(links, shifted, links, np.tile(right + 0j, (len(nodes), 1)))[3]
    return np.asarray(left.T @ (nodes @ solved.real.reshape(len(nodes), -1)).reshape(right.shape))


def with_eigenvalues(change: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """A function of a symmetric matrix, or of each in a stack, applied to its eigenvalues."""
    if matrices.shape[-1] == 1:
        return change(matrices)
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * change(values)[..., None, :]) @ vectors.mT)


def positive_part(matrices: Floats) -> Floats:
    return with_eigenvalues(lambda values: np.maximum(values, 0), matrices)


def power(matrix: Floats, exponent: float) -> Floats:
    """Of a positive semi-definite matrix. Eigenvalues lost in rounding are taken as tiny."""
    least = 1e-14 * np.trace(matrix) + 1e-150
    return with_eigenvalues(lambda values: np.maximum(values, least) ** exponent, matrix)


def _doubles(matrix: Floats) -> NDArray[np.float64]:
    return np.asarray(matrix, dtype=np.float64)
