"""The factors that a regression draws on: a fit's own, or sums over a slower outcome's periods."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorbands._errors import Argument, InputError
from factorbands._fit.model import FittedModel
from factorbands._fit.panel.date_ranges import within
from factorbands._fit.regress.dates import MONTHS, Calendar, as_periods, frequency
from factorbands._model.estimate import Estimate
from factorbands._model.regions import Regions
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._numerics.definite import positive_part
from factorbands._reader.cells import Labels
from factorbands._regression import aggregation
from factorbands._regression.factor_error import FactorError, factor_error
from factorbands.estimators.debiased.feedback import error_autocorrelation

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult

_FEWEST_DATES = 24  # For a VAR.


@dataclass(frozen=True, eq=False)
class FittedFactors:
    """Each array has a row for each of the calendar's origins.

    Attributes
    ----------
    values : the panel, in its own units.
    ignored : for each of the calendar's dates, whether the user left it out.
    sums : how the factors were summed, if the origins are a slower outcome's periods.
    """

    model: FittedModel
    calendar: Calendar
    factors: Floats
    names: list[str]
    error: FactorError
    regions: Regions
    values: Floats
    ignored: Flags
    sums: "Sums | None" = None

    @classmethod
    def of(cls, result: "FitResult") -> "FittedFactors":
        model, calendar = result._model, result._calendar
        error = factor_error(model.pc, model.estimate, result._at)
        ignored = within(Argument("ignore_dates"), model.ignored, calendar.dates, strict=False)
        parts = result._factors, model.terms, error, result._regions, result._values, ignored
        return cls(model, calendar, *parts)

    def without_factors(self) -> "FittedFactors":
        """For a rival that has all the rest."""
        return replace(self, factors=self.factors[:, :0], names=[])


@dataclass(frozen=True, eq=False)
class Sums:
    """How a panel's dates make up the periods.

    Attributes
    ----------
    places, ends : on a grid without gaps, the panel's origins and each period's last date.
    seen, length : how many of the last period's dates the panel has, and how many a period has.
    unseen : r x r, the variance that the others bring to the last period's factors.
    """

    finer: FittedFactors = field(repr=False)
    kind: str
    places: Indices
    ends: Indices
    seen: int
    length: int
    unseen: Floats

    @property
    def weights(self) -> Floats:
        return aggregation.aggregation_weights(self.kind, self.length)

    def on_grid(self, rows: Floats, fill: Floats | float = np.nan) -> Floats:
        grid = np.full((self.ends[-1] + 1, *rows.shape[1:]), fill)
        grid[self.places] = rows
        return grid

    def of(self, rows: Floats) -> Floats:
        """From a row for each of the panel's origins to one for each period."""
        return aggregation.summed(self.on_grid(rows), self.weights, self.ends)


def is_slower(labels: Labels | None, calendar: Calendar) -> bool:
    if labels is None or as_periods(labels) is None:
        return False
    return MONTHS[str(frequency(labels))] > MONTHS.get(frequency(calendar.dates) or "", 12)


def summed_over(source: FittedFactors, labels: Labels, kind: str) -> FittedFactors:
    """On the periods of an outcome with these labels, up to the one that holds the last date."""
    source.calendar.check_order()
    calendar, error = source.calendar, source.error
    step, months = (MONTHS[str(frequency(each))] for each in (calendar.dates, labels))
    periods = _periods_between(calendar.origins, labels)
    first = calendar.steps[calendar.kept[0]]
    last_months = periods.asfreq("M", "E")
    ends = np.asarray((12 * last_months.year + last_months.month - 1) // step) - first
    places, length = calendar.steps[calendar.kept] - first, months // step
    ahead, r = int(ends[-1] - places[-1]), len(source.names)
    sums = Sums(source, kind, places, ends, length - ahead, length, np.zeros((r, r)))
    usable = sums.on_grid(~source.ignored[calendar.kept] * 1.0, 0) > 0
    if usable.sum() < max(_FEWEST_DATES, 4 * r):
        raise InputError(
            f"A slower outcome needs at least {max(_FEWEST_DATES, 4 * r)} of the panel's dates."
        )

    path, weights = sums.on_grid(error.factors), sums.weights
    model = aggregation.VectorAutoregression.fitted(path, usable)
    factors = aggregation.summed(model.continued(path), weights, ends)
    kept = np.flatnonzero(~np.isnan(factors).any(axis=1))
    rho, usual = error_autocorrelation(source.model.pc), np.median(error.variances, axis=0)

    def variances(by_date: Floats) -> Floats:
        grid = sums.on_grid(by_date, by_date.mean(axis=0))
        return aggregation.summed_variances(grid, weights, ends, rho)[kept]

    unseen = aggregation.unseen_variance(
        model, weights, ahead, positive_part(error.variances[-1] - usual)
    )
    V = variances(error.variances)
    error = replace(
        error,
        factors=factors[kept],
        mse=variances(error.mse),
        in_sample=np.zeros(len(kept), dtype=bool),
        variances=V,
        date_degrees_of_freedom=np.full(len(kept), np.median(error.date_degrees_of_freedom)),
        gain=float(np.trace(V.mean(axis=0)) / np.trace(error.variances.mean(axis=0))),
    )
    left_out = np.zeros(len(path))
    steps = calendar.steps[source.ignored] - first
    left_out[steps[(steps >= 0) & (steps < len(path))]] = 1
    regions = Regions(error.factors, Estimate(variances(source.regions.mse)))
    parts = (
        error.factors,
        source.names,
        error,
        regions,
        source.values[:0],
        aggregation.summed(left_out, weights, ends) > 0,
    )
    return FittedFactors(
        source.model, Calendar(periods, kept, True), *parts, replace(sums, unseen=unseen)
    )


def _periods_between(dates: Labels, labels: Labels) -> pd.PeriodIndex:
    """In the outcome's own kind of period, such as fiscal years, if it has one."""
    ours, theirs = as_periods(dates), as_periods(labels)
    assert isinstance(theirs, pd.PeriodIndex)
    if isinstance(labels, pd.PeriodIndex) and labels.freqstr[0] == theirs.freqstr[0]:
        theirs = labels
    if not isinstance(ours, pd.PeriodIndex):
        raise InputError("A slower outcome needs a monthly or quarterly panel.")
    first, last = ours[[0, -1]].asfreq(theirs.freqstr)
    return pd.period_range(first, last, name=dates.name)
