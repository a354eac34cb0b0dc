"""Putting a series on the panel's dates, and stepping through them."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from factorbands._errors import InputError, name_some
from factorbands._fit.panel_input import CheckedPanel
from factorbands._numerics.arrays import Floats, Indices
from factorbands._reader.cells import Labels
from factorbands._reader.frequencies import name_of_step

MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
_PERIODS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates of the panel as it was given, and the positions of those that have factors."""

    dates: Labels
    kept: Indices
    labelled: bool

    @property
    def origins(self) -> Labels:
        """The dates that have factors."""
        return self.dates.copy() if len(self.kept) == len(self.dates) else self.dates[self.kept]

    def rows_of(self, name: str, labels: Labels | None, length: int) -> Indices:
        """Which row of a series belongs to each date, or -1 if none does."""
        dates = self.dates
        if labels is None or not self.labelled:
            if length != len(dates):
                raise InputError(
                    f"{name} has {length} rows, but the panel has {len(dates)} dates. Without "
                    "labels on both, rows are matched by position: fill with NaN what is missing."
                )
            return np.arange(length)
        if labels.inferred_type == "date" and isinstance(dates, pd.DatetimeIndex):
            labels = pd.DatetimeIndex(labels)
        if labels.equals(dates):
            return np.arange(length)
        for owner, index in ((name, labels), ("The panel", dates)):
            if index.has_duplicates:
                twice = name_some(texts(index[index.duplicated()].unique()))
                raise InputError(f"{owner} repeats these dates: {twice}. Keep one row for each.")
        theirs, ours = frequency(labels), frequency(dates)
        if theirs and ours and theirs != ours:
            raise InputError(
                f"{name} is {theirs}, but the panel is {ours}: the frequencies differ. Bring both "
                "to one frequency. Only an outcome may be slower, if the panel is monthly or "
                "quarterly."
            )
        # Month starts, month ends and periods are ways to write the same months.
        periods = as_periods(labels), as_periods(dates)
        if (
            theirs
            and theirs == ours
            and all(each is not None and each.is_unique for each in periods)
        ):
            rows = cast(Labels, periods[0]).get_indexer(cast(Labels, periods[1]))
        else:
            rows = labels.get_indexer(dates)
        if (rows < 0).all():
            raise InputError(
                f"{name} shares no dates with the panel: it has {extent(labels)}, and the panel "
                f"has {extent(dates)}. {_cure(labels, dates)}"
            )
        return rows

    def shifted(self, values: Floats, lead: int | np.integer) -> Floats:
        """The value ``lead`` periods after each date that has factors."""
        steps = self.steps
        wanted = steps[self.kept] + lead
        rows = np.minimum(np.searchsorted(steps, wanted), len(steps) - 1)
        return np.where(steps[rows] == wanted, values[rows], np.nan)

    @cached_property
    def steps(self) -> Indices:
        return _steps(self.dates)

    def check_order(self) -> None:
        in_order = self.dates.is_monotonic_increasing and self.dates.is_unique
        if _instants(self.dates) is not None and not in_order:
            raise InputError(
                "Some of the panel's dates are repeated or missing, so horizons and lags have no "
                "meaning. Give each row a date of its own, and fit it again."
            )

    def later(self, lead: int) -> Labels | None:
        """The date ``lead`` periods after each that has factors, if the dates follow a rule."""
        dates, months = self.origins, MONTHS.get(frequency(self.dates) or "")
        if lead == 0:
            return dates
        if isinstance(dates, pd.PeriodIndex):
            if months:
                return (dates.asfreq("M") + lead * months).asfreq(dates.freqstr)
            return dates + lead if np.ptp(np.diff(self.dates.astype("int64"))) == 0 else None
        if isinstance(dates, pd.DatetimeIndex):
            if rule := pd.DatetimeIndex(self.dates, freq="infer").freq:
                return dates.shift(lead, rule)
            return dates + pd.DateOffset(months=lead * months) if months else None
        if dates.dtype.kind in "iu" and len(strides := np.unique(np.diff(self.dates))) == 1:
            return dates + lead * int(strides[0])
        return None


def calendar_of(panel: CheckedPanel) -> Calendar:
    dates, kept = panel.given or (panel.dates, np.arange(len(panel.dates)))
    return Calendar(dates.copy(), kept, panel.labelled)


def frequency(dates: Labels) -> str | None:
    instants = _instants(dates)
    if instants is None or len(instants.dropna()) < 2:
        return None
    days = float(np.median(np.diff(np.sort(instants.dropna())) / np.timedelta64(1, "D")))
    return "daily" if 1 <= days <= 4 else name_of_step(days) or None


def as_periods(dates: Labels) -> Labels | None:
    """The calendar month, quarter or year of each date, if that is how often they come."""
    code, instants = _PERIODS.get(frequency(dates) or ""), _instants(dates)
    return None if code is None or instants is None else instants.to_period(code)


def texts(dates: Labels) -> list[str]:
    return [str(date) for date in dates.to_flat_index().astype(str)]


def extent(dates: Labels) -> str:
    return " to ".join(texts(dates[[0, -1]])) if len(dates) else "none"


def _instants(dates: Labels) -> pd.DatetimeIndex | None:
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    if isinstance(dates, pd.DatetimeIndex):
        return dates.tz_localize(None)
    return pd.DatetimeIndex(dates) if dates.inferred_type in ("date", "datetime") else None


def _steps(dates: Labels) -> Indices:
    """Each date's place in time. A month that is skipped counts, but a holiday does not."""
    months, instants = MONTHS.get(frequency(dates) or ""), _instants(dates)
    if months and instants is not None and not instants.hasnans:
        steps = np.asarray((12 * instants.year + instants.month - 1) // months)
        if (np.diff(steps) > 0).all():
            return steps
    return np.arange(len(dates))


def _cure(labels: Labels, dates: Labels) -> str:
    if labels.dtype != dates.dtype and not labels.dtype.kind == dates.dtype.kind == "M":
        return (
            f"The labels are of different kinds, {labels.dtype} and {dates.dtype}: convert one, "
            "or pass to_numpy() to match by position."
        )
    return "Give values for the panel's dates."
