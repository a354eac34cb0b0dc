"""The memory that forecasts take, so that too large a job is refused before its fit."""

from typing import NamedTuple

from factorbands._forecast.factors import OPEN_PERIODS

_FIGURES_AND_SOLVERS = 10**7


class Workload(NamedTuple):
    """So many regressions, of an outcome whose periods span ``length`` of the panel's dates."""

    regressions: int
    length: int

    def doubles(self, N: int, T: int, r: int) -> int:
        # The dynamic model of a slower outcome has a covariance over n dates for each series.
        n = (OPEN_PERIODS + 2) * self.length if self.length > 1 else 0
        each = 2 * n * n * (N + r * r) + (2 * T * N + 4 * T * r * r) // self.length * bool(n)
        return _FIGURES_AND_SOLVERS + 6 * T * N + 4 * r**3 + (self.regressions + 2) * each
