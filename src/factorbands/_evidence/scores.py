"""Scores of forecasts, and tests on them."""

from typing import NamedTuple

import numpy as np
from scipy import special
lazy from scipy.stats import binomtest

from factorbands._numerics.arrays import Floats
from factorbands._regression.sampling import (
    rank_autocorrelations,
    reach_of_dependence,
    sign_correlations,
)

# A test keeps its size only with this many origins, and this many stretches of related errors.
_FEWEST_ORIGINS, _FEWEST_STRETCHES = 10, 4


class Test(NamedTuple):
    statistic: float = np.nan
    p_value: float = np.nan


def can_test(n: int, reach: int) -> bool:
    """Whether n forecast errors are enough, if ``reach`` neighbours are related."""
    return n >= max(_FEWEST_ORIGINS, _FEWEST_STRETCHES * reach)


def interval_score(lower: Floats, upper: Floats, outcome: Floats, level: float) -> Floats:
    """The width, plus 2/α times any miss (Gneiting and Raftery, 2007). Lower is better."""
    miss = np.maximum(lower - outcome, 0) + np.maximum(outcome - upper, 0)
    return np.asarray(upper - lower + 2 / (1 - level) * miss)


def diebold_mariano(differences: Floats, h: int) -> Test:
    """Two-sided, for differences in loss of which h neighbours are related.

    It has the correction and Student's tails of Harvey, Leybourne and Newbold (1997).
    """
    n, d = len(differences), differences - differences.mean()
    if not (can_test(n, h) and d.any()):
        return Test()
    covariances = np.array([d[j:] @ d[: n - j] for j in range(h)]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give this.
        variance = 2 * covariances @ (1 - np.arange(h) / h) - covariances[0]
    correction = np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    statistic = float(correction * differences.mean() / np.sqrt(variance / n))
    return Test(statistic, float(2 * special.stdtr(_freedom(n, h), -abs(statistic))))


def clark_west(larger: Floats, nested: Floats, h: int) -> Test:
    """Clark and West's (2007) one-sided test, from the errors of a model and of one that it nests.

    Needless coefficients add noise, which is the squared gap between the forecasts. So the gain
    is e₀² - e₁² + (e₀ - e₁)².
    """
    gains = nested**2 - larger**2 + (nested - larger) ** 2
    statistic = diebold_mariano(gains, h).statistic
    return Test(statistic, float(special.stdtr(_freedom(len(gains), h), -statistic)))


def breach_p_value(misses: Floats, tau: float, overlap: int) -> float:
    """The exact binomial test that a share τ of the misses is negative.

    Related errors count as fewer, by the long-run variance of their signs.
    """

    # Among few overlapping errors, only neighbours show how slowly their relation fades.
    n, reach = len(misses), max(reach_of_dependence(misses, lag) for lag in {1, overlap})
    if not can_test(n, reach):
        return np.nan
    rho = rank_autocorrelations(misses, reach - 1)[1:]
    faded = np.maximum(rho, 0.05 ** (np.arange(1, reach) / reach))
    ratio = 1 + 2 * sign_correlations(faded).sum()
    trials = round(n / ratio)
    # Rounding towards the expected count cannot turn a right quantile into a wrong one.
    expected, count = tau * trials, np.mean(misses < 0) * trials
    count = np.floor(count + 1e-9) if count > expected else np.ceil(count - 1e-9)
    return float(binomtest(int(count), trials, tau).pvalue)


def _freedom(n: int, h: int) -> float:
    """A variance from 2h - 1 autocovariances rests on that many times fewer observations."""
    return (n - 1) / (2 * h - 1)
