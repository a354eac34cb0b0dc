"""Student intervals whose variance is a sum of separately estimated parts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from factorbands._numerics.arrays import Floats

_MOST_EXACT_QUANTILES = 64
_TABLE_STEPS = 4096


@dataclass(frozen=True, eq=False)
class Intervals:
    """Centres, standard errors and Student's degrees of freedom, all of one shape."""

    center: Floats
    std_errors: Floats
    degrees_of_freedom: Floats

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        half_widths = self.std_errors * _quantiles(self.degrees_of_freedom, (1 + level) / 2)
        return self.center - half_widths, self.center + half_widths

    def ending_as(self, other: Intervals) -> Intervals:
        """With the other's last interval in place of its own."""
        return Intervals(
            np.append(self.center[:-1], other.center[-1]),
            np.append(self.std_errors[:-1], other.std_errors[-1]),
            np.append(self.degrees_of_freedom[:-1], other.degrees_of_freedom[-1]),
        )


def from_parts(center: Floats, *parts: tuple[Floats | float, Floats | float]) -> Intervals:
    """Intervals from pairs of a variance v and its degrees of freedom ν.

    The sum has (Σ v)² / Σ (v² / ν) degrees of freedom (Satterthwaite, 1946).
    """
    total = sum((variance for variance, _ in parts), np.zeros_like(center))
    divisor = np.maximum(total, np.finfo(float).tiny)
    inverse = sum(((v / divisor) ** 2 / dof for v, dof in parts), np.zeros_like(center))
    return Intervals(center, np.sqrt(total), 1 / np.maximum(inverse, np.finfo(float).eps))


def _quantiles(dof: Floats, probability: float) -> Floats:
    """Student's quantiles. Each takes a search, so many are read off a table, to six digits."""
    if dof.size <= _MOST_EXACT_QUANTILES:
        return np.asarray(special.stdtrit(dof, probability))
    table = _log_quantiles(probability)
    places = _TABLE_STEPS / np.fmax(dof, 1)
    below = np.minimum(places.astype(np.intp), _TABLE_STEPS - 1)
    return np.asarray(np.exp(table[below] + (places - below) * np.diff(table)[below]))


@lru_cache(maxsize=16)
def _log_quantiles(probability: float) -> Floats:
    """At even steps of 1/ν from 0 to 1."""
    inverse = np.linspace(np.finfo(float).eps, 1, _TABLE_STEPS + 1)
    return np.asarray(np.log(special.stdtrit(1 / inverse, probability)))
