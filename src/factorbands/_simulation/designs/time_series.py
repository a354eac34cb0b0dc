"""The series that a design may draw beside its panel: a path of volatility, and outcomes."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from factorbands._numerics.arrays import Floats
from factorbands._numerics.streams import Streams

REGRESSOR_SLOPE = 0.5
_REGRESSOR_AR = 0.5


def autoregression(T: int, coefficient: float, rng: np.random.Generator) -> Floats:
    """A stationary Gaussian AR(1) of unit variance."""
    shocks = rng.standard_normal(T)
    if coefficient == 0:
        return shocks
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return np.asarray(linalg.solve_banded((1, 0), [np.ones(T), np.full(T, -coefficient)], shocks))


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


def alternating(T: int, dates: int, rng: np.random.Generator) -> Floats:
    """0 at the first date, 1 at the second, and so on."""
    return np.arange(T, dtype=float) % 2


PATHS: dict[str, Callable[[int, int, np.random.Generator], Floats]] = {
    "crisis": crisis,
    "break": lasting_break,
    "stochastic": stochastic,
    "alternating": alternating,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """y_t+h = Σ_k F_tk / √r + w_t / 2 + u_t+h. Row t of each array belongs to origin t."""

    horizon: int
    regressor_correlation: float | None
    regressors: Floats  # w, as T x 1; T x 0 if there is none.
    from_factors: Floats
    mean: Floats
    observed: Floats  # NaN where t + h is past the sample.
    unseen: Floats  # The same mean with other noise, so out of sample at every origin.


@dataclass(frozen=True)
class Outcomes:
    """The `dgp.outcome` settings. Each horizon and regressor is tried on the same panel."""

    horizon: list[int]
    regressor_correlation: list[float | None]
    noise_sd: float
    noise_ar: float

    def draw(self, factors: Floats, streams: Streams) -> list[Outcome]:
        T, r = factors.shape
        from_factors = factors.sum(axis=1) / np.sqrt(r)
        own_part = autoregression(T, _REGRESSOR_AR, streams("regressor"))
        outcomes = []
        for h, rho in product(self.horizon, self.regressor_correlation):
            w = np.empty((T, 0))
            if rho is not None:
                w = (rho * factors[:, 0] + np.sqrt(1 - rho**2) * own_part)[:, None]
            mean = from_factors + REGRESSOR_SLOPE * w.sum(axis=1)
            observed = mean + self._noise(T, h, streams("outcome"))
            observed[T - h :] = np.nan
            unseen = mean + self._noise(T, h, streams("unseen outcome"))
            outcomes.append(Outcome(h, rho, w, from_factors, mean, observed, unseen))
        return outcomes

    def _noise(self, T: int, horizon: int, rng: np.random.Generator) -> Floats:
        """The sum of the h shocks after each origin, over √h: forecasts overlap."""
        h = max(horizon, 1)
        shocks = autoregression(T + h - 1, self.noise_ar, rng)
        return np.asarray(np.convolve(shocks, np.ones(h), "valid") * self.noise_sd / np.sqrt(h))
