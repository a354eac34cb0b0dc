"""What a fit holds fixed, and how it goes on to other dates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels
from factorbands._errors import Advice, Argument, InputError, StoreError
from factorbands._fit.panel_input import Provenance
from factorbands._forecast.factors import Factors, SourcePanel
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction, blocks_of, project
from factorbands._model.regions import Regions
from factorbands._numerics.arrays import Flags, Floats, read_only
from factorbands._numerics.streams import Streams
from factorbands._reader.named_dates import within
from factorbands._regression.factor_error import factor_error
from factorbands.estimators._estimator import METHODS, Estimator, Workspace


class AtDates(NamedTuple):
    """The factors and their MSE at some dates, with flags for those of the estimation sample."""

    pc: Extraction
    estimate: Estimate
    in_sample: Flags


_ROUNDING = 4e-9


class History(NamedTuple):
    """All that a fit has been given, by date, with its series numbered from 0.

    ``values`` are transformed, but none is blanked as an outlier. ``levels`` are the series before
    their transformation, if there is one and they are known.
    """

    values: pd.DataFrame
    levels: pd.DataFrame | None


class Bands(NamedTuple):
    """Which bands are published."""

    level: float = 0.95
    simultaneous: bool = False

    def __str__(self) -> str:
        return f"{100 * self.level:g}%{' whole-path' * self.simultaneous}"

    def half_widths(self, regions: Regions) -> Floats:
        return (regions.path_half_widths if self.simultaneous else regions.half_widths)(self.level)


@dataclass(frozen=True)
class MethodUsed:
    """Enough to name a method, and to run a built-in one again."""

    name: str
    label: str
    settings: Mapping[str, Any]
    subsampling: Mapping[str, Any] | None
    seed: int
    goes_on: bool  # Whether it can give bands at new dates.

    @classmethod
    def of(cls, estimator: Estimator, estimate: Estimate, seed: int) -> MethodUsed:
        method = estimator.method
        # A user's method may have changed a built-in one's estimate, but not its way to go on.
        goes_on = METHODS.get(method.name) is method and estimate._at_new_dates is not None
        return cls(
            method.name, estimator.label, estimator.settings, estimator.subsampling, seed, goes_on
        )


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The estimation sample and all that was found from it.

    Attributes
    ----------
    values, dates, series : the sample in its own units, with NaN in the gaps, and its labels.
    source : how it was read and prepared.
    blocks : their names, if the series fall into any.
    ignored : the ranges of dates that the user left out.
    signed : whether the user chose the factors' signs.
    capped : whether a criterion chose the most factors that it could.
    """

    pc: Extraction
    estimate: Estimate
    method: MethodUsed
    values: Floats
    dates: Labels
    series: Labels
    source: Provenance
    max_factors: int
    blocks: tuple[str, ...] = ()
    ignored: tuple[tuple[str, str], ...] = ()
    signed: bool = False
    capped: bool = False

    @cached_property
    def factor_labels(self) -> Labels:
        return factor_labels(self.pc, self.blocks)

    @cached_property
    def names(self) -> list[str]:
        """Of the series, as text."""
        return [str(name) for name in self.series.tolist()]

    @cached_property
    def transforms(self) -> list[str]:
        return [self.source.transforms.get(name, "none") for name in self.names]

    @cached_property
    def spreads(self) -> Floats:
        """Each series' standard deviation in the sample, in the panel's own units."""
        return np.asarray(np.nanstd(self.values, axis=0))

    def distances(self, values: Floats) -> Floats:
        """From each series' mean in the sample, in its standard deviations."""
        return np.asarray(np.abs(values - np.nanmean(self.values, axis=0)) / self.spreads)

    @property
    def terms(self) -> list[str]:
        """The factors' names among other regressors or columns."""
        return [name if self.blocks else f"factor_{name}" for name in self.factor_labels]

    @property
    def own_dates(self) -> AtDates:
        return AtDates(self.pc, self.estimate, np.ones(len(self.dates), dtype=bool))

    def at(self, values: Floats, dates: Labels) -> AtDates:
        """A row of the sample keeps its factors and their MSE. Any other is a new date."""
        go_on, rows = self._at_new_dates, self._rows_in_sample(values, dates)
        old, new = rows >= 0, project(self.pc, values)
        at_new = go_on(new)

        def merged(of_sample: Any, of_new: Any, axes: int) -> Any:
            if of_new is None:
                return None
            shape = np.shape(of_new)[np.ndim(of_new) - axes :]
            both = np.array(np.broadcast_to(of_new, (len(rows), *shape)))
            both[old] = np.broadcast_to(of_sample, (len(self.dates), *shape))[rows[old]]
            return read_only(both)

        def fields(sample: object, later: object, **axes: int) -> dict[str, Any]:
            return {k: merged(getattr(sample, k), getattr(later, k), n) for k, n in axes.items()}

        pc = replace(new, **fields(self.pc, new, data=1, factors=1, residuals=1))
        bands = fields(self.estimate, at_new, mse=2, span_mse=2, date_degrees_of_freedom=0)
        return AtDates(pc, replace(self.estimate, **bands), old)

    @cached_property
    def _at_new_dates(self) -> Callable[[Extraction], Estimate]:
        method, estimate = self.method, self.estimate
        if not method.goes_on:
            raise InputError(
                f"The method {method.name} cannot give bands at new dates, or at dates left out "
                "of the estimation. Fit with hr, at_csr or ",
                Advice(method="debiased"),
                ".",
            )
        if estimate._at_new_dates is None:  # A saved fit holds arrays alone.
            if method.name not in METHODS:
                raise StoreError(
                    f"The saved fit's method, {method.name!r}, is unknown to this release, so it "
                    "cannot give bands at new dates. Upgrade factorbands, or fit afresh."
                )
            estimator = Estimator(METHODS[method.name], method.settings, method.subsampling)
            estimate = Workspace(self.pc, Streams((method.seed,))).estimate(estimator)
        assert estimate._at_new_dates is not None
        return estimate._at_new_dates

    def _rows_in_sample(self, values: Floats, dates: Labels) -> Any:
        """Rows are known by their values, as two downloads may write their dates differently."""
        rows, sums = np.full(len(values), -1), np.nansum(self.values / self.spreads, axis=1)
        for t, own in enumerate(values):
            # The last bits change in a trip through text, and a zero may come back as 1e-16.
            slack = _ROUNDING * (np.abs(own) + self.spreads)
            apart = np.abs(sums - np.nansum(own / self.spreads))
            near = np.flatnonzero(apart <= np.nansum(slack / self.spreads))
            equal = np.abs(self.values[near] - own) <= slack
            both_missing = np.isnan(self.values[near]) & np.isnan(own)
            if same := near[(equal | both_missing).all(axis=1)].tolist():
                named = [row for row in same if len(same) > 1 and self.dates[row] == dates[t]]
                rows[t] = (named or same)[0]
        return rows


@dataclass(frozen=True, eq=False)
class AppliedModel:
    """A fitted model on some dates, its own or others: all that a `FitResult` shows.

    Attributes
    ----------
    values : the panel at the dates that have factors, in its own units.
    notes : what was dropped, filled or chosen on the way.
    history : None as long as its ``values`` are all that the fit has been given.
    bands : those that the command published, if it did.
    renamed : the fit's name for each series that later downloads call otherwise, by that new name.
    """

    model: FittedModel
    at: AtDates
    values: Floats
    calendar: Calendar
    notes: tuple[str, ...]
    history: History | None = None
    bands: Bands | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    regions: Regions = field(init=False)

    def __post_init__(self) -> None:
        """An MSE that gives no regions is refused here, and not at its first use."""
        object.__setattr__(self, "regions", Regions(self.at.pc.factors, self.at.estimate))

    @property
    def dates(self) -> Labels:
        return self.calendar.origins

    @property
    def factors(self) -> Floats:
        return point_estimate(self.at.pc, self.at.estimate)

    @property
    def has_weights(self) -> bool:
        """Whether the factors are the extraction's, and not a method's own."""
        return self.factors is self.at.pc.factors

    def regressors(self) -> Factors:
        """All that a forecast may know of a fit."""
        model, calendar = self.model, self.calendar
        panel = SourcePanel(
            pc=model.pc,
            estimate=model.estimate,
            method=model.method.label,
            names=model.names,
            values=self.values,
            all_values=self._on_all_dates(),
            outliers=model.source.record.outliers,
        )
        events = model.source.beyond_limits(self.values, model.names).sum(axis=1) > 0
        return Factors(
            values=self.factors,
            error=factor_error(model.pc, model.estimate, self.at),
            regions=self.regions,
            calendar=calendar,
            labels=model.factor_labels,
            terms=model.terms,
            ignored=within(Argument("ignore_dates"), model.ignored, calendar.dates, strict=False),
            panel=panel,
            events=calendar.kept[events].tolist(),
        )

    def _on_all_dates(self) -> Floats:
        values = np.full((len(self.calendar.dates), self.values.shape[1]), np.nan)
        if self.history is not None:
            given = self.history.values.to_numpy()
            values = np.where(
                self.model.source.beyond_limits(given, self.model.names), np.nan, given
            )
        values[self.calendar.kept] = self.values
        return values


def factor_labels(pc: Extraction, blocks: tuple[str, ...]) -> Labels:
    if not blocks:
        return pd.RangeIndex(1, pc.factors.shape[1] + 1, name="factor")
    return pd.Index(blocks_of(pc).factor_names(blocks), name="factor")
