"""The factors that a regression draws on: a fit's own, or sums over a slower outcome's periods."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels
from factorbands._errors import InputError
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.regions import Regions
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._numerics.definite import positive_part
from factorbands._regression import aggregation
from factorbands._regression.factor_error import FactorError
from factorbands.estimators.debiased.feedback import error_autocorrelation

_FEWEST_DATES = 24  # For a VAR.


@dataclass(frozen=True, eq=False)
class SourcePanel:
    """The panel from which the factors come.

    Attributes
    ----------
    pc, estimate, method : the estimation sample's factors, their MSE, and its estimator's label.
    names, values : the series in their own units, at the dates that have factors.
    outliers : the values that the outlier rule blanked, if it was on.
    """

    pc: Extraction
    estimate: Estimate
    method: str
    names: list[str]
    values: Floats
    outliers: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Factors:
    """Factors, their error and their dates. Each array has a row for each origin of the calendar.

    Attributes
    ----------
    labels, terms : their names among themselves, and among other regressors.
    ignored : for each of the calendar's dates, whether the user left it out.
    events : the rows of the calendar at which many series broke their outlier limits together.
    sums : how the factors were summed, if the origins are a slower outcome's periods.
    """

    values: Floats
    error: FactorError
    regions: Regions
    calendar: Calendar
    labels: Labels
    terms: list[str]
    ignored: Flags
    panel: SourcePanel
    events: Sequence[int] = ()
    sums: Sums | None = None

    @property
    def left_out(self) -> Flags:
        """The calendar's dates that get forecasts, but have no say in any coefficient."""
        rows = [*self.events, *(self.sums.incomplete if self.sums else ())]
        return self.ignored | np.isin(np.arange(len(self.ignored)), rows)

    def none(self) -> Factors:
        """For a rival that has all the rest."""
        return replace(self, values=self.values[:, :0], terms=[])


@dataclass(frozen=True, eq=False)
class Sums:
    """How a panel's dates make up the periods.

    Attributes
    ----------
    places, ends : on a grid without gaps, the panel's origins and each period's last date.
    seen, length : how many of the last period's dates have passed, and how many a period has.
    unseen : r x r, the variance that the others bring to the last period's factors.
    incomplete : the periods whose sums reach a date that is missing within the panel.
    """

    finer: Factors = field(repr=False)
    kind: str
    places: Indices
    ends: Indices
    seen: int
    length: int
    unseen: Floats
    incomplete: Sequence[int] = ()

    @property
    def held(self) -> int:
        """How many of the last period's dates the panel has."""
        return int(np.count_nonzero(self.places > self.ends[-1] - self.length))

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


def summed_over(finer: Factors, labels: Labels, kind: str) -> Factors:
    """On the periods of an outcome with these labels, up to the one that holds the last date."""
    calendar, error, r = finer.calendar, finer.error, len(finer.terms)
    grouping = calendar.grouped_as(labels)
    places, ends = grouping.places[calendar.kept], grouping.ends
    ahead = int(ends[-1] - places[-1])
    sums = Sums(
        finer, kind, places, ends, grouping.length - ahead, grouping.length, np.zeros((r, r))
    )
    usable = sums.on_grid(~finer.left_out[calendar.kept] * 1.0, 0) > 0
    if usable.sum() < (fewest := max(_FEWEST_DATES, 4 * r)):
        raise InputError(f"A slower outcome needs at least {fewest} of the panel's dates.")

    path, weights = sums.on_grid(error.factors), sums.weights
    model = aggregation.VectorAutoregression.fitted(path, usable)
    factors = aggregation.summed(model.continued(path), weights, ends)
    kept = np.flatnonzero(~np.isnan(factors).any(axis=1))
    rho, usual = error_autocorrelation(finer.panel.pc), np.median(error.variances, axis=0)

    def variances(by_date: Floats) -> Floats:
        grid = sums.on_grid(by_date, by_date.mean(axis=0))
        return aggregation.summed_variances(grid, weights, ends, rho)[kept]

    ragged = positive_part(error.variances[-1] - usual)
    V = variances(error.variances)
    summed_error = replace(
        error,
        factors=factors[kept],
        mse=variances(error.mse),
        in_sample=np.zeros(len(kept), dtype=bool),
        variances=V,
        date_degrees_of_freedom=np.full(len(kept), np.median(error.date_degrees_of_freedom)),
        gain=float(np.trace(V.mean(axis=0)) / np.trace(error.variances.mean(axis=0))),
    )

    def weights_on(rows: Indices) -> Floats:
        """Each period's total weight on these places of the grid."""
        return aggregation.summed(np.isin(np.arange(len(path)), rows) * 1.0, weights, ends)

    # The VAR has filled the dates that the panel skips, and may be as far out as the factors vary.
    on_skipped = weights_on(np.setdiff1d(np.arange(places[-1]), places))
    unseen = aggregation.unseen_variance(model, weights, ahead, ragged)
    unseen += on_skipped[-1] ** 2 * np.atleast_2d(np.cov(path[usable].T))
    return replace(
        finer,
        values=summed_error.factors,
        error=summed_error,
        regions=Regions(summed_error.factors, Estimate(variances(finer.regions.mse))),
        calendar=Calendar(grouping.periods, kept, labelled=True),
        ignored=weights_on(grouping.places[finer.ignored]) > 0,
        events=np.flatnonzero(weights_on(grouping.places[list(finer.events)]) > 0).tolist(),
        sums=replace(sums, unseen=unseen, incomplete=np.flatnonzero(on_skipped > 0).tolist()),
    )
