"""Scores of forecasts, and tests on them."""

import numpy as np
from scipy import special

from factorbands._numerics.arrays import Flags, Floats


def interval_score(lower: Floats, upper: Floats, outcome: Floats, level: float) -> Floats:
    """The width, plus 2/α times any miss (Gneiting and Raftery, 2007). Lower is better."""
    miss = np.maximum(lower - outcome, 0) + np.maximum(outcome - upper, 0)
    return np.asarray(upper - lower + 2 / (1 - level) * miss)


def diebold_mariano(differences: Floats, h: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for losses of which h neighbours overlap.

    It has the correction and Student's tails of Harvey, Leybourne and Newbold (1997).
    """
    n, d = len(differences), differences - differences.mean()
    if n <= 2 * h or not d.any():
        return np.nan, np.nan
    covariances = np.array([d[j:] @ d[: n - j] for j in range(h)]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give this.
        variance = 2 * covariances @ (1 - np.arange(h) / h) - covariances[0]
    correction = np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    statistic = float(correction * differences.mean() / np.sqrt(variance / n))
    return statistic, float(2 * special.stdtr(n - 1, -abs(statistic)))


def breach_p_value(below: Flags, tau: float, h: int) -> float:
    """Kupiec's (1995) likelihood ratio test that a share τ of the outcomes lies below.

    Where h neighbours overlap, the statistic is divided by the breaches' variance ratio.
    """
    n, share = len(below), below.mean()
    statistic = 2 * n * (special.rel_entr(share, tau) + special.rel_entr(1 - share, 1 - tau))
    d = below - tau
    ratio = 1 + 2 * sum(d[j:] @ d[:-j] for j in range(1, min(h, n))) / (d @ d)
    return float(special.chdtrc(1, statistic / max(ratio, 1)))
