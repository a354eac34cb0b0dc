"""Errors whose standard deviation changes over time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Floats
from factorbands._simulation.designs.autoregression import autoregression


@dataclass(frozen=True)
class VolatilityPath:
    """A ``share`` of the series have their errors multiplied by size^x_t, with x_t at most 1.

    With a ``power``, the factors share in it: they are multiplied by size^(power x_t).
    """

    kind: str
    size: float
    share: float
    dates: int
    power: float | None = None

    def multipliers(self, T: int, N: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each error's standard deviation over its usual one, T x N, and the factors', T x 1."""
        exponents = PATHS[self.kind](T, self.dates, rng)
        affected = rng.permutation(N) < max(1, round(self.share * N))
        path = self.size ** exponents[:, None]
        return np.where(affected, path, 1.0), path ** (self.power or 0)


def crisis(T: int, dates: int, rng: np.random.Generator) -> Floats:
    """1 for a run of dates that starts at random, and otherwise 0."""
    since_start = np.arange(T) - rng.integers(T - dates + 1)
    return np.asarray((since_start >= 0) & (since_start < dates), dtype=float)


def lasting_break(T: int, dates: int, rng: np.random.Generator) -> Floats:
    """1 for the last dates, and 0 before."""
    return np.asarray(np.arange(T) >= T - dates, dtype=float)


def stochastic(T: int, dates: int, rng: np.random.Generator) -> Floats:
    """A Gaussian AR(1) with coefficient 1 - 1/dates, at 0 at its median and 1 at its peak."""
    path = autoregression(T, 1 - 1 / dates, rng)
    path -= np.median(path)
    return np.asarray(np.maximum(path / path.max(), -1))


PATHS: dict[str, Callable[[int, int, np.random.Generator], Floats]] = {
    "crisis": crisis,
    "break": lasting_break,
    "stochastic": stochastic,
}


def usual_dates(kind: str, T: int) -> int:
    return {"crisis": min(5, T // 2), "break": T // 2, "stochastic": 20}[kind]
