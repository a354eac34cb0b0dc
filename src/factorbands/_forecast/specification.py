"""What a regression on factors is asked to do."""

from dataclasses import dataclass

import numpy as np

from factorbands import _checks as check
from factorbands._errors import Argument, InputError
from factorbands._numerics.arrays import Indices
from factorbands._regression.aggregation import AGGREGATES
from factorbands._regression.volatility import VOLATILITIES

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_QUANTILES = 200


@dataclass(frozen=True)
class ForecastSpecification:
    """The arguments of `FitResult.regress` and `regress_quantiles` that are not data, checked.

    Without a ``volatility``, each kind of regression takes its own default.
    """

    horizon: int = 1
    lags: int = 0
    average: bool = False
    aggregate: str | None = None
    hac_lags: int | None = None
    volatility: str | None = None
    quantiles: tuple[float, ...] = ()

    @classmethod
    def checked(
        cls,
        horizon: object,
        lags: object,
        *,
        average: object = False,
        aggregate: object = None,
        hac_lags: object = None,
        volatility: object = None,
        quantiles: object = None,
    ) -> ForecastSpecification:
        asked = cls(
            horizon=check.whole_number(Argument("horizon"), horizon, 0),
            lags=check.whole_number(Argument("lags"), lags, 0),
            average=check.flag(Argument("average"), average),
            aggregate=_choice("aggregate", aggregate, AGGREGATES),
            hac_lags=None if hac_lags is None else _count("hac_lags", hac_lags),
            volatility=_choice("volatility", volatility, VOLATILITIES),
            quantiles=() if quantiles is None else _probabilities(quantiles),
        )
        if asked.average and not asked.horizon:
            raise InputError(Argument("average"), " needs a horizon of 1 or more.")
        return asked

    @classmethod
    def for_horizons(
        cls, horizons: object, lags: object, **shared: object
    ) -> list[ForecastSpecification]:
        """One for each of the horizons, from the shortest."""
        found = {cls.checked(h, lags, **shared) for h in check.as_list("horizon", horizons)}
        return sorted(found, key=lambda asked: asked.horizon)

    @property
    def leads_of_outcome(self) -> Indices:
        """The outcome is the series' mean at these distances from the origin."""
        return np.arange(1 if self.average else self.horizon, self.horizon + 1)

    @property
    def leads_of_lags(self) -> Indices:
        """At a horizon of 0, the series' value at the origin is the outcome itself."""
        return -np.arange(self.lags) - (self.horizon == 0)

    @property
    def averages(self) -> bool:
        return len(self.leads_of_outcome) > 1


def _count(name: str, value: object) -> int:
    return check.whole_number(Argument(name), value, 0)


def _choice(name: str, value: object, known: tuple[str, ...]) -> str | None:
    return None if value is None else check.one_of(Argument(name), value, known)


def _probabilities(quantiles: object) -> tuple[float, ...]:
    given = check.as_list(name := Argument("quantiles"), quantiles)
    if len(given) > _MOST_QUANTILES:
        raise InputError(name, f" takes at most {_MOST_QUANTILES} values.")
    return tuple(sorted({check.number(name, tau, 0, 1) for tau in given}))
