"""Politis' (2011) repair of a covariance that is not positive definite."""

import numpy as np
from scipy.linalg import lapack

from factorbands._inference.arrays import Floats

# The floor on the eigenvalues of Σ̂, as a share of its mean variance.
_RELATIVE_FLOOR = 1e-6
# The floor on the eigenvalues of an MSE. Factors have unit variance, so it needs no scale.
_MSE_FLOOR = 1e-12


def floor_covariance(covariance: Floats) -> Floats:
    """Raise any eigenvalue below a small constant to that constant."""
    floor = _floor_of(covariance)
    shifted = covariance.copy()
    shifted.flat[:: len(shifted) + 1] -= floor
    if lapack.dpotrf(shifted.T, lower=1, overwrite_a=1, clean=0)[1] == 0:
        return covariance
    values, vectors = np.linalg.eigh(covariance)
    low = values < floor
    lift = vectors[:, low] * np.sqrt(floor - values[low])
    repaired: Floats = covariance + lift @ lift.T
    return repaired


def floored_root(covariance: Floats) -> Floats:
    """The symmetric square root of ``floor_covariance(covariance)``."""
    values, vectors = np.linalg.eigh(covariance)
    half = vectors * np.maximum(values, _floor_of(covariance)) ** 0.25
    root: Floats = half @ half.T
    return root


def floor_mse(mse: Floats) -> Floats:
    """The same repair for an r x r MSE, or a T x r x r stack."""
    if mse.ndim == 3 and mse.strides[0] == 0:  # One matrix, broadcast over the dates.
        return floor_mse(mse[0])
    values, vectors = np.linalg.eigh(mse)
    if values.min() >= _MSE_FLOOR:
        return mse
    repaired: Floats = (vectors * np.maximum(values, _MSE_FLOOR)[..., None, :]) @ vectors.mT
    return repaired


def _floor_of(covariance: Floats) -> float:
    return float(_RELATIVE_FLOOR * np.trace(covariance) / len(covariance))
