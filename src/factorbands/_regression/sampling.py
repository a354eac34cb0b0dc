"""Least squares and its sampling variance: White's, or Newey and West's if errors are related."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from factorbands._numerics.arrays import Flags, Floats, Indices

_CRITICAL_VALUE = special.ndtri(0.975)
_LEAST_FREEDOM = 1e-6


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The regression on z_t = (1, F̃_t, w_t), over the n rows that are ``used``.

    w is standardised, lest a large level cost digits; ``to_units @ b`` undoes that.
    """

    Z: Floats
    to_units: Floats
    used: Flags
    n: int
    b: Floats
    bread: Floats  # (Z'Z)⁻¹
    meat: Floats  # The variance of Z'v, for the residuals v.
    residuals: Floats  # Zero in the rows that are left out.
    residual_variance: float
    lags: int
    dof: float


def least_squares(
    factors: Floats, regressors: Floats, y: Floats, horizon: int, lags: int | None = None
) -> LeastSquares:
    """Row t of ``y`` is the outcome at t + horizon. Rows with NaN are left out."""
    used = ~np.isnan(y) & ~np.isnan(regressors).any(axis=1)
    means, scales = regressors[used].mean(axis=0), regressors[used].std(axis=0)
    Z = np.column_stack([np.ones(len(y)), factors, (regressors - means) / scales])
    n, k, w = int(used.sum()), Z.shape[1], slice(1 + factors.shape[1], None)
    to_units = np.eye(k)
    to_units[0, w], to_units[w, w] = -means / scales, np.diag(1 / scales)

    Z0, y0 = np.where(used[:, None], Z, 0), np.where(used, y, 0)
    bread = np.linalg.inv(Z0.T @ Z0)
    b = bread @ (Z0.T @ y0)
    v = y0 - Z0 @ b
    errors, (places, step) = v[used], places_in_time(used)
    if lags is None:
        lags = int(choose_lags(spread_out(errors, places), n, math.ceil(horizon / step)))
    errors *= inflation(np.vecdot(Z[used] @ bread, Z[used]), n, k, lags)
    meat = long_run_sum(spread_out(Z[used] * errors[:, None], places), lags)
    dof = float(degrees_of_freedom(n, k, lags))
    return LeastSquares(Z, to_units, used, n, b, bread, meat, v, float(v @ v) / (n - k), lags, dof)


def places_in_time(used: Flags) -> tuple[Indices, int]:
    """Each used row's time, in units of the usual step between them, and that step in rows."""
    gaps = np.diff(np.flatnonzero(used))
    step = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    return np.append(0, np.maximum(np.rint(gaps / step), 1).cumsum()).astype(np.intp), step


def spread_out(rows: Floats, places: Indices) -> Floats:
    """With zeros where there is no row, so that a lag remains a distance in time."""
    spread = np.zeros((places[-1] + 1, *rows.shape[1:]))
    spread[places] = rows
    return spread


def choose_lags(residuals: Floats, n: int | Indices, horizon: int) -> Indices:
    """Newey and West's lags for each column of residuals, of which n are observed and the rest 0.

    There are none if outcomes do not overlap and the first autocorrelation is insignificant.
    Otherwise the window spans 1.3 √n dates (Lazarus, Lewis, Stock and Watson, 2018) or twice the
    horizon, but no more than half the sample.
    """
    products = residuals[1:] * residuals[:-1]
    significant = np.abs(products.sum(axis=0)) > _CRITICAL_VALUE * np.linalg.norm(products, axis=0)
    window = np.minimum(np.maximum(np.ceil(1.3 * np.sqrt(n)), 2 * horizon), n // 2)
    return np.where(significant | (horizon > 1), window - 1, 0).astype(np.intp)


def rank_autocorrelations(errors: Floats, lags: int) -> Floats:
    """At lags 0 to ``lags``, of the errors' normal scores, which no wild date can dominate."""
    n, (_, ranks, ties) = len(errors), np.unique(errors, return_inverse=True, return_counts=True)
    scores = special.ndtri((ties.cumsum() - ties / 2)[ranks] / n)
    scores -= scores.mean()
    products = np.array([scores[j:] @ scores[: max(n - j, 0)] for j in range(lags + 1)])
    return np.asarray(products / max(products[0], np.finfo(float).tiny))


def sign_correlations(rho: Floats) -> Floats:
    """Of the signs of normal errors. The breaches of any other quantile are less correlated."""
    return np.asarray(2 / np.pi * np.arcsin(rho))


def reach_of_dependence(errors: Floats, overlap: int) -> int:
    """How many neighbouring forecast errors are related: those that overlap, or more.

    If their autocorrelation ρ at that lag is significant, it is taken to fade geometrically, and
    the reach is where it has fallen to 0.05.
    """
    n, rho = len(errors), rank_autocorrelations(errors, overlap)
    standard_error = math.sqrt((1 + 2 * np.square(rho[1:-1]).sum()) / n)  # Bartlett's.
    if rho[-1] < special.ndtri(0.95) * standard_error:
        return overlap
    unbiased = min(rho[-1] + (1 + 3 * rho[-1]) * overlap / n, 0.99)
    return max(math.ceil(overlap * math.log(0.05) / math.log(unbiased)), overlap + 1)


def long_run_sum(scores: Floats, lags: int) -> Floats:
    """Σ_st (1 - |s - t| / (lags + 1))₊ g_s g_t' for ... x T x k scores g (Newey and West, 1987).

    Two dates share that fraction of all windows of lags + 1 dates, so it is a sum over windows.
    """
    if lags:
        padding = [(0, 0)] * (scores.ndim - 2) + [(lags + 1, lags), (0, 0)]
        running = np.pad(scores, padding).cumsum(axis=-2)
        scores = (running[..., lags + 1 :, :] - running[..., : -lags - 1, :]) / math.sqrt(lags + 1)
    return scores.mT @ scores


def inflation(leverages: Floats, n: int | Indices, k: int, lags: int | Indices) -> Floats:
    """What residuals are multiplied by, since they are smaller than the errors.

    Without lags this makes White's variance the HC3 of MacKinnon and White (1985).
    """
    # A leverage of 1 leaves a residual that is only rounding.
    left_out = 1 / np.maximum(1 - leverages, _LEAST_FREEDOM)
    return np.where(lags == 0, left_out, np.sqrt(n / np.maximum(n - k, 1)))


def degrees_of_freedom(n: int | Indices, k: int, lags: int | Indices) -> Floats:
    """Student's, for a variance with so many lags. The manual explains the 3/2."""
    return np.asarray(np.maximum((n - k) / (1 + 1.5 * lags), np.clip(n - k, 1, 2)))


def standardiser(Z: Floats) -> Floats:
    """Z times this has centred columns of like sizes after its constant."""
    centres, scales = np.median(Z[:, 1:], axis=0), typical_sizes(Z[:, 1:])
    to_units = np.diag(np.append(1, 1 / scales))
    to_units[0, 1:] = -centres / scales
    return to_units


def typical_sizes(columns: Floats) -> Floats:
    """The median distance from the median, of the values away from it. No outlier moves it."""
    distances = np.abs(columns - np.median(columns, axis=0))
    away = distances > 1e-12 * np.median(np.abs(columns), axis=0)
    sizes = [
        np.median(x[some]) if some.any() else 1 for x, some in zip(distances.T, away.T, strict=True)
    ]
    return np.array(sizes, dtype=float)


def held_out_residuals(ols: LeastSquares) -> Floats:
    """Each row's residual from a regression without it, and NaN where it was not used."""
    leverages = np.vecdot(ols.Z @ ols.bread, ols.Z)
    return np.where(ols.used, ols.residuals / np.maximum(1 - leverages, _LEAST_FREEDOM), np.nan)


def trending(data: Floats, observed: Flags | None) -> Flags:
    """Series whose Dickey-Fuller statistic T(ρ - 1) cannot reject a unit root, at about 10%."""
    if observed is None:
        earlier, later, pairs = data[:-1], data[1:], np.array(len(data) - 1)
    else:
        both = observed[:-1] & observed[1:]
        # Filled values shift the mean, and an offset would pass for persistence.
        data = data - data.mean(axis=0, where=observed)
        earlier, later, pairs = data[:-1] * both, data[1:] * both, both.sum(axis=0)
    variance = np.einsum("ti,ti->i", earlier, earlier)
    covariance = np.einsum("ti,ti->i", earlier, later)
    # In a short sample that test rejects nothing, so high persistence is asked for as well.
    persistent = covariance > np.maximum(1 - 11 / np.maximum(pairs, 1), 0.9) * variance
    return np.asarray(persistent & (pairs >= min(10, len(data) - 1)))
