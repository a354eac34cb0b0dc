"""Factors summed over a slower outcome's periods, with the dates not yet seen forecast by a VAR."""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._numerics.definite import positive_part

AGGREGATES = ("growth", "mean")
_MOST_LAGS = 3


def aggregation_weights(kind: str, m: int) -> Floats:
    """On a period's last date and those before it, for periods of m dates.

    The growth of a mean has the triangular weights of Mariano and Murasawa (2003).
    """
    return np.convolve(np.ones(m), np.ones(m)) / m if kind == "growth" else np.ones(m) / m


@dataclass(frozen=True, eq=False)
class VectorAutoregression:
    """F_t = constant + Σ_j slopes[j] F_t-1-j + a shock of this covariance."""

    constant: Floats
    slopes: Floats
    covariance: Floats

    @classmethod
    def fitted(cls, path: Floats, usable: Flags) -> VectorAutoregression:
        """By least squares, with the lags, from 1 to 3, that Schwarz's criterion prefers."""
        windows = np.lib.stride_tricks.sliding_window_view(
            np.where(usable[:, None], path, np.nan), _MOST_LAGS + 1, axis=0
        ).mT[:, ::-1]
        windows = windows[~np.isnan(windows).any(axis=(1, 2))]
        (n, _, r), fits = windows.shape, []
        for p in range(1, max(min(_MOST_LAGS, n // (5 * r)), 1) + 1):
            X = np.column_stack([np.ones(n), windows[:, 1 : p + 1].reshape(n, p * r)])
            b = np.linalg.lstsq(X, windows[:, 0])[0]
            shocks = windows[:, 0] - X @ b
            squares = shocks.T @ shocks
            score = np.linalg.slogdet(squares).logabsdet + p * r * r * np.log(n) / n
            fits.append((score, cls(b[0], b[1:].reshape(p, r, r).mT, squares / max(n - len(b), 1))))
        return min(fits, key=lambda fit: fit[0])[1]

    def responses(self, steps: int) -> Floats:
        """Ψ_0 to Ψ_steps: how a shock moves the factors so many dates later."""
        found = [np.eye(len(self.constant))]
        for _ in range(steps):
            pairs = zip(self.slopes, reversed(found), strict=False)
            found.append(np.sum([slope @ earlier for slope, earlier in pairs], axis=0))
        return np.array(found)

    def continued(self, path: Floats) -> Floats:
        """With each empty row forecast from those before it, where they are known."""
        path, p = path.copy(), len(self.slopes)
        for t in np.flatnonzero(np.isnan(path).any(axis=1)):
            if t >= p:
                path[t] = self.constant + np.einsum("jab,jb->a", self.slopes, path[t - p : t][::-1])
        return path


def summed(path: Floats, weights: Floats, ends: Indices) -> Floats:
    """Σ_j w_j x_end-j for each period's end. NaN if that reaches back before the first date."""
    return np.asarray(np.tensordot(weights, _windows(path, len(weights), ends), (0, 1)))


def summed_variances(variances: Floats, weights: Floats, ends: Indices, rho: float) -> Floats:
    """Of the sum of errors with these variances, and a correlation of ρ^|j - k| between dates."""
    lags = np.arange(len(weights))
    return summed(variances, weights * (rho ** np.abs(lags - lags[:, None]) @ weights), ends)


def unseen_variance(
    model: VectorAutoregression, weights: Floats, ahead: int, ragged: Floats
) -> Floats:
    """Of the forecast of a period whose last ``ahead`` dates are not seen.

    ``ragged`` is the latest date's error variance beyond the usual, which the VAR carries on.
    """
    responses = model.responses(ahead)
    # Entry j is the sum's response to a shock j dates before the period's end.
    effects = np.array(
        [np.tensordot(weights[j::-1], responses[: j + 1], 1) for j in range(ahead + 1)]
    )
    from_shocks = (effects[:-1] @ model.covariance @ effects[:-1].mT).sum(axis=0)
    carried = effects[-1] @ ragged @ effects[-1].T - weights[ahead] ** 2 * ragged
    return np.asarray(from_shocks + positive_part(carried))


def _windows(path: Floats, length: int, ends: Indices) -> Floats:
    padded = np.concatenate([np.full((length, *path.shape[1:]), np.nan), path])
    return np.asarray(padded[ends[:, None] + length - np.arange(length)])
