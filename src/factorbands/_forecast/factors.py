"""The factors that a regression draws on: a fit's own, or sums over a slower outcome's periods."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels, rows_among
from factorbands._errors import InputError
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.regions import Regions
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._regression import aggregation
from factorbands._regression.dynamics import Conditional, DynamicModel
from factorbands._regression.factor_error import FactorError
from factorbands.estimators.debiased.feedback import error_autocorrelation

_FEWEST_DATES = 24  # For a VAR.
OPEN_PERIODS = 3  # The gaps of so many of the last periods are filled by the dynamic model.


@dataclass(frozen=True, eq=False)
class SourcePanel:
    """The panel from which the factors come.

    Attributes
    ----------
    pc, estimate, method : the estimation sample's factors, their MSE, and its estimator's label.
    names, values : the series in their own units, at the dates that have factors.
    all_values : the same at all the calendar's dates, also those with too few series for factors.
    outliers : the values that the outlier rule blanked, if it was on.
    """

    pc: Extraction
    estimate: Estimate
    method: str
    names: list[str]
    values: Floats
    all_values: Floats
    outliers: pd.DataFrame | None

    def centred(self, values: Floats) -> Floats:
        """As the factors were extracted from them."""
        assert self.pc.means is not None
        assert self.pc.scales is not None
        return (values - self.pc.means) / self.pc.scales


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
class Filling:
    """How the gaps of the last periods are filled. An updated regression holds it fixed.

    Attributes
    ----------
    to_factors : N x r, the weights that make factors of the centred series.
    last, unpublished : the sample's last period, and how many up to it had no outcome yet.
    looks_ahead : whether to go on to a period of which no date is seen, where its news begins.
    """

    dynamics: DynamicModel
    to_factors: Floats
    last: pd.PeriodIndex
    unpublished: int
    looks_ahead: bool = False


@dataclass(frozen=True, eq=False)
class Sums:
    """How a panel's dates make up the periods, and what is expected of those not yet seen.

    Attributes
    ----------
    places, ends : on a grid without gaps, the panel's origins and each period's last date.
    length : how many dates a period has.
    kept, incomplete : the periods that have factors, and those that reach a date that is skipped.
    series : for each that is kept, the sums of all the series, centred and with their gaps filled.
    edge : the series at the grid's last dates, given all that is seen there.
    edge_start, edge_dates : the place of its first row, and the panel's label for each row.
    """

    finer: Factors = field(repr=False)
    kind: str
    places: Indices
    ends: Indices
    length: int
    kept: Indices
    incomplete: Sequence[int]
    series: Floats
    filling: Filling
    edge: Conditional
    edge_start: int
    edge_dates: dict[int, object]

    @property
    def held(self) -> int:
        """How many of the last period's dates the panel has."""
        return int(np.count_nonzero(self.places > self.ends[-1] - self.length))

    @property
    def weights(self) -> Floats:
        return aggregation.aggregation_weights(self.kind, self.length)

    @property
    def unseen(self) -> Floats:
        """r x r, the variance that the values not yet seen bring to the last period's factors."""
        return self.covariance(len(self.kept) - 1, self.filling.to_factors)

    def covariance(self, row: int, by_series: Floats) -> Floats:
        """Of combinations of one row of ``series``, owing to the values that are not seen."""
        return self.edge.covariance(self.weights_on_edge(row), by_series)

    def weights_on_edge(self, row: int) -> Floats:
        """Those of one row of ``series``, on the dates of ``edge``."""
        lags = self.ends[self.kept[row]] - self.edge_start - np.arange(len(self.edge.x))
        inside = (lags >= 0) & (lags < len(self.weights))
        return np.where(inside, self.weights[lags * inside], 0)

    def of(self, rows: Floats) -> Floats:
        """From a row for each of the panel's origins to one for each period."""
        grid = _on_grid(rows, self.places, int(self.ends[-1]) + 1)
        return aggregation.summed(grid, self.weights, self.ends)


def summed_over(
    finer: Factors, y: pd.Series[float], kind: str, filling: Filling | None = None
) -> Factors:
    """On the periods of a slower outcome, up to the one that holds the panel's last date.

    In the periods whose outcome is not yet published, the factors are those of the series after
    their gaps have been filled. A date that has few series would otherwise count as a whole one.
    """
    calendar, error, pc = finer.calendar, finer.error, finer.panel.pc
    grouping = calendar.grouped_as(y.index)
    # The next period may have a few series already, though too few for factors.
    size = int(grouping.ends[-1]) + grouping.length + 1
    rows = np.flatnonzero((grouping.places >= 0) & (grouping.places < size))
    if filling and filling.looks_ahead:
        grouping = grouping.with_next_period()
    places, ends, length = grouping.places[calendar.kept], grouping.ends, grouping.length
    weights = aggregation.aggregation_weights(kind, length)
    usable = _on_grid(~finer.left_out[calendar.kept] * 1.0, places, size, 0) > 0
    if usable.sum() < (fewest := max(_FEWEST_DATES, 4 * len(finer.terms))):
        raise InputError(f"A slower outcome needs at least {fewest} of the panel's dates.")

    def summed(grid: Floats) -> Floats:
        return aggregation.summed(grid, weights, ends)

    x = _on_grid(finer.panel.centred(finer.panel.all_values[rows]), grouping.places[rows], size)
    filled = np.where(np.isnan(x), _on_grid(finer.values @ pc.loadings.T, places, size), x)
    path = _on_grid(error.factors, places, size)
    if filling is None:
        published = rows_among(y.dropna().index.unique(), grouping.periods) >= 0
        published[-1] &= places[-1] == ends[-1]
        filling = Filling(
            dynamics=DynamicModel.fitted(filled, ~np.isnan(x), usable),
            # A method's own factors need not be those that the extraction's weights give.
            to_factors=pc.weights @ np.linalg.lstsq(filled[usable] @ pc.weights, path[usable])[0],
            last=grouping.periods[-1:],
            unpublished=int(published[::-1].argmax()),
        )
    (last,) = rows_among(grouping.periods, filling.last)
    start = max(ends[last] + 1 - len(weights) - (OPEN_PERIODS - 1) * length, 0)
    edge = filling.dynamics.given(x[start:])
    filled[start:] = edge.mean()

    is_open = np.arange(len(ends)) > last - filling.unpublished
    series, own = summed(filled), summed(path)
    is_filled = is_open | np.isnan(own).any(axis=1)
    factors = np.where(is_filled[:, None], series @ filling.to_factors, own)
    kept = np.flatnonzero(~np.isnan(factors).any(axis=1))
    rho = error_autocorrelation(pc)

    def variances(by_date: Floats) -> Floats:
        grid = _on_grid(by_date, places, size, by_date.mean(axis=0))
        return aggregation.summed_variances(grid, weights, ends, rho)[kept]

    def usual_if_open(by_period: Floats) -> Floats:
        """What the gaps of those periods add is told by the dynamic model."""
        usual = by_period[np.argsort(np.trace(by_period, axis1=1, axis2=2))[len(kept) // 2]]
        return np.where(is_open[kept, None, None], usual, by_period)

    def periods_with(rows: Indices) -> Flags:
        return summed(np.isin(np.arange(len(path)), rows) * 1.0) > 0

    V = variances(error.variances)
    summed_error = replace(
        error,
        factors=factors[kept],
        mse=usual_if_open(variances(error.mse)),
        in_sample=np.zeros(len(kept), dtype=bool),
        variances=usual_if_open(V),
        date_degrees_of_freedom=np.full(len(kept), np.median(error.date_degrees_of_freedom)),
        gain=float(np.trace(V.mean(axis=0)) / np.trace(error.variances.mean(axis=0))),
    )
    sums = Sums(
        finer=finer,
        kind=kind,
        places=places,
        ends=ends,
        length=length,
        kept=kept,
        incomplete=np.flatnonzero(
            periods_with(np.setdiff1d(np.arange(places[-1]), places))
        ).tolist(),
        series=series[kept],
        filling=filling,
        edge=edge,
        edge_start=int(start),
        edge_dates=dict(zip((grouping.places - start).tolist(), calendar.labels, strict=True)),
    )
    return replace(
        finer,
        values=summed_error.factors,
        error=summed_error,
        regions=Regions(
            summed_error.factors, Estimate(usual_if_open(variances(finer.regions.mse)))
        ),
        calendar=Calendar(grouping.periods, kept, labelled=True),
        ignored=periods_with(grouping.places[finer.ignored]),
        events=np.flatnonzero(periods_with(grouping.places[list(finer.events)])).tolist(),
        sums=sums,
    )


def _on_grid(rows: Floats, places: Indices, size: int, fill: Floats | float = np.nan) -> Floats:
    grid = np.full((size, *rows.shape[1:]), fill)
    grid[places] = rows
    return grid
