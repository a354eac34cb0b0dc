"""An estimated regression, followed from the data that it was fitted to up to the latest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factorbands._forecast.equation import Equation
from factorbands._forecast.news import Step
from factorbands._forecast.vintage import Vintage
from factorbands._numerics.arrays import Flags
from factorbands._regression import RegressionIntervals


@dataclass(frozen=True, eq=False)
class Regression:
    """All that a `RegressionResult` shows.

    Attributes
    ----------
    equations : one for each number of periods by which the outcome's lags may be late.
    first, now : the data that it was estimated on, and the latest.
    path : the forecasts at each vintage from the one to the other.
    """

    used: Flags
    corrected: RegressionIntervals
    ols: RegressionIntervals
    equations: tuple[Equation, ...]
    first: Vintage
    now: Vintage
    path: tuple[Step, ...]

    @cached_property
    def ahead(self) -> Vintage:
        """A nowcast on the latest data, with one more period, of which no date is seen."""
        longer = self.first.carried_to(self.now.inputs, self.equations, looks_ahead=True)
        rows = np.append(np.arange(len(self.now.later)), -1)
        return replace(
            longer,
            mean=longer.mean.with_rows(rows >= 0, self.now.mean.taken(rows)),
            outcome=longer.outcome.with_rows(rows >= 0, self.now.outcome.taken(rows)),
        )

    @property
    def followed(self) -> Vintage:
        """The forecasts that have news. Those of a slower outcome reach into the next period."""
        return self.ahead if self.first.variables.source.sums else self.now
