"""Factors summed over a slower outcome's periods."""

import numpy as np

from factorbands._numerics.arrays import Floats, Indices

AGGREGATES = ("growth", "mean")


def aggregation_weights(kind: str, m: int) -> Floats:
    """On a period's last date and those before it, for periods of m dates.

    The growth of a mean has the triangular weights of Mariano and Murasawa (2003).
    """
    return np.convolve(np.ones(m), np.ones(m)) / m if kind == "growth" else np.ones(m) / m


def summed(path: Floats, weights: Floats, ends: Indices) -> Floats:
    """Σ_j ω_j x_end-j for each period's end. NaN if that reaches back before the first date."""
    return np.asarray(np.tensordot(weights, _windows(path, len(weights), ends), (0, 1)))


def summed_variances(variances: Floats, weights: Floats, ends: Indices, rho: float) -> Floats:
    """Of the sum of errors with these variances, and a correlation of ϕ^|j - l| between dates."""
    lags = np.arange(len(weights))
    return summed(variances, weights * (rho ** np.abs(lags - lags[:, None]) @ weights), ends)


def _windows(path: Floats, length: int, ends: Indices) -> Floats:
    padded = np.concatenate([np.full((length, *path.shape[1:]), np.nan), path])
    return np.asarray(padded[ends[:, None] + length - np.arange(length)])
