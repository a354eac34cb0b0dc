"""Student intervals whose variance is a sum of separately estimated parts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from factorbands._numerics.arrays import Flags, Floats, Indices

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

    def bounds_within(self, outer: Intervals, level: float) -> tuple[Floats, Floats]:
        """An outcome is its mean plus noise, so a band that holds it holds the mean as well.

        The mean's own band may be wider, if its variance has few degrees of freedom.
        """
        (lower, upper), (least, most) = self.bounds(level), outer.bounds(level)
        return np.maximum(lower, least), np.minimum(upper, most)

    def taken(self, rows: Indices) -> Intervals:
        """Those in these rows, and NaN for a row of -1."""
        parts = self.center, self.std_errors, self.degrees_of_freedom
        return Intervals(*(np.where(rows < 0, np.nan, each[rows]) for each in parts))

    def with_rows(self, rows: Flags, other: Intervals) -> Intervals:
        """With the other's intervals in place of its own, in these rows."""
        return Intervals(
            np.where(rows, other.center, self.center),
            np.where(rows, other.std_errors, self.std_errors),
            np.where(rows, other.degrees_of_freedom, self.degrees_of_freedom),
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
