"""All that is known about dates: frequency, periods, matching, leads, and what is known when.

Reading dates from text is the reader's job. Here they are an index already: periods, instants,
or mere labels, such as the rows' numbers.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from factorbands._errors import InputError, name_some
from factorbands._numerics.arrays import Flags, Floats, Indices

if TYPE_CHECKING:
    Labels: TypeAlias = pd.Index[Any]
else:
    Labels = pd.Index

DAYS = {"weekly": 7, "monthly": 30.4, "quarterly": 91.3, "semiannual": 182.6, "annual": 365.2}
MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
_PERIODS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


def date_text(date: object) -> str:
    date = pd.Timestamp(date) if isinstance(date, np.datetime64) else date
    return str(date).removesuffix(" 00:00:00")


def texts(dates: Labels) -> list[str]:
    return [str(date) for date in dates.to_flat_index().astype(str)]


def extent(dates: Labels) -> str:
    return " to ".join(texts(dates[[0, -1]])) if len(dates) else "none"


def as_moments(dates: Labels) -> pd.DatetimeIndex:
    """When each date begins, in local time. In pandas 2, `to_timestamp` fails before 1677."""
    if not isinstance(dates, pd.PeriodIndex):
        return pd.DatetimeIndex(dates).tz_localize(None)
    seconds = dates.asfreq("s", "S").astype("int64").to_numpy()
    return pd.DatetimeIndex(seconds.astype("datetime64[s]")).as_unit("us")


def is_dated(labels: Labels) -> bool:
    dated = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
    return dated or labels.inferred_type in ("date", "datetime")


def elapsed(dates: Labels) -> Floats:
    """The days since the first date, or the rows' numbers where there are no dates."""
    if not is_dated(dates):
        return np.arange(len(dates), dtype=float)
    moments = as_moments(dates).to_numpy()
    return np.asarray((moments - moments[:1]) / np.timedelta64(1, "D"))


def name_of_step(days: float) -> str:
    return next((name for name, usual in DAYS.items() if abs(days - usual) < 0.15 * usual), "")


def frequency(dates: Labels) -> str | None:
    if not is_dated(dates) or len(known := dates.dropna()) < 2:
        return None
    days = float(np.median(np.diff(np.sort(elapsed(known)))))
    return "daily" if 1 <= days <= 4 else name_of_step(days) or None


def steps_in_months(dates: Labels) -> Indices | None:
    """The months from each date to the next, unless two dates share a month."""
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) or len(dates) < 3:
        return None
    steps = np.diff(_month_numbers(dates))
    return steps if steps.min() > 0 else None


def follows_previous(dates: Labels) -> Flags:
    """Whether each date comes one step after the one before. Daily data may skip holidays."""
    follows = np.arange(len(dates)) > 0
    if (steps := steps_in_months(dates)) is not None:
        follows[1:] = steps <= np.median(steps)
    return follows


def as_periods(dates: Labels) -> pd.PeriodIndex | None:
    """The calendar month, quarter or year of each date, if that is how often they come."""
    code = _PERIODS.get(frequency(dates) or "")
    return None if code is None else as_moments(dates).to_period(code)


def spans(dates: Labels) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The first and the last instant that each date stands for."""
    periods = dates if isinstance(dates, pd.PeriodIndex) else as_periods(dates)
    starts = as_moments(dates if periods is None else periods)
    return starts, starts if periods is None else periods.end_time


def comparable(ours: Labels, theirs: Labels) -> tuple[Labels, Labels]:
    """Two sets of dates, written alike if one writes months as days and the other does not."""
    if type(ours) is type(theirs) or "i" in (ours.dtype.kind, theirs.dtype.kind):
        return ours, theirs
    first, second = as_periods(ours), as_periods(theirs)
    return ours if first is None else first, theirs if second is None else second


def rows_among(dates: Labels, wanted: Labels) -> Indices:
    """Where each wanted date is among the dates, or -1.

    Month starts, month ends and periods are ways to write the same months.
    """
    ours, theirs = as_periods(dates), as_periods(wanted)
    if ours is None or theirs is None or not (ours.is_unique and theirs.is_unique):
        return dates.get_indexer(wanted)
    return ours.get_indexer(theirs)


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates of a panel as it was given, and the positions of those that have factors.

    A panel without labels has its rows' numbers for dates, and is not ``labelled``.
    """

    dates: Labels
    kept: Indices
    labelled: bool

    @classmethod
    def of(cls, dates: Labels, labelled: bool = True) -> "Calendar":
        return cls(dates, np.arange(len(dates)), labelled)

    @property
    def origins(self) -> Labels:
        """The dates that have factors."""
        return self.dates.copy() if len(self.kept) == len(self.dates) else self.dates[self.kept]

    @cached_property
    def frequency(self) -> str | None:
        return frequency(self.dates)

    @cached_property
    def steps(self) -> Indices:
        """Each date's place in time. A month that is skipped counts, but a holiday does not."""
        if (months := MONTHS.get(self.frequency or "")) and not self.dates.hasnans:
            steps = _month_numbers(as_moments(self.dates)) // months
            if (np.diff(steps) > 0).all():
                return steps
        return np.arange(len(self.dates))

    def check_order(self) -> None:
        in_order = self.dates.is_monotonic_increasing and self.dates.is_unique
        if is_dated(self.dates) and not in_order:
            raise InputError(
                "Some of the panel's dates are repeated or missing, so horizons and lags have no "
                "meaning. Give each row a date of its own, and fit it again."
            )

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
        theirs, ours = frequency(labels), self.frequency
        if theirs and ours and theirs != ours:
            raise InputError(
                f"{name} is {theirs}, but the panel is {ours}: the frequencies differ. Bring both "
                "to one frequency. Only an outcome may be slower, if the panel is monthly or "
                "quarterly."
            )
        rows = rows_among(labels, dates)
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

    def later(self, lead: int) -> Labels | None:
        """The date ``lead`` periods after each that has factors, if the dates follow a rule."""
        dates, months = self.origins, MONTHS.get(self.frequency or "")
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

    def is_faster_than(self, labels: Labels | None) -> bool:
        """Whether these are quarters or years, and the calendar's dates come more often."""
        theirs = None if labels is None else frequency(labels)
        return theirs in _PERIODS and MONTHS[str(theirs)] > MONTHS.get(self.frequency or "", 12)

    def grouped_as(self, labels: Labels) -> "Grouping":
        """The periods of a slower series with these labels, from the first origin to the last."""
        self.check_order()
        ours, theirs = as_periods(self.origins), as_periods(labels)
        assert theirs is not None
        # The series' own kind of period, such as fiscal years, if it has one.
        if isinstance(labels, pd.PeriodIndex) and labels.freqstr[0] == theirs.freqstr[0]:
            theirs = labels
        if ours is None:
            raise InputError("A slower outcome needs a monthly or quarterly panel.")
        start, end = ours[[0, -1]].asfreq(theirs.freqstr)
        periods = pd.period_range(start, end, name=self.dates.name)
        step, first = MONTHS[str(self.frequency)], self.steps[self.kept[0]]
        return Grouping(
            periods,
            places=self.steps - first,
            ends=_month_numbers(periods.asfreq("M", "E")) // step - first,
            length=MONTHS[str(frequency(labels))] // step,
        )

    def periods_holding(self, periods: pd.PeriodIndex) -> pd.PeriodIndex:
        """For each date, the period of that slower kind in which it lies."""
        return pd.PeriodIndex(as_periods(self.dates)).asfreq(periods.freqstr)

    def ended_by(self, periods: pd.PeriodIndex, row: int, before: bool = False) -> Flags:
        """Which slower periods are over at this row's date, or already ``before`` it."""
        now = pd.PeriodIndex(as_periods(self.dates))[row]
        return np.asarray(periods.asfreq(now.freqstr, "E") <= now - int(before))


@dataclass(frozen=True, eq=False)
class Grouping:
    """How a calendar's dates make up slower periods.

    Attributes
    ----------
    places, ends : the dates, and each period's last date, in steps since the first origin.
    length : how many dates a period has.
    """

    periods: pd.PeriodIndex
    places: Indices
    ends: Indices
    length: int


def _month_numbers(dates: pd.DatetimeIndex | pd.PeriodIndex) -> Indices:
    return np.asarray(12 * dates.year.to_numpy() + dates.month.to_numpy() - 1)


def _cure(labels: Labels, dates: Labels) -> str:
    if labels.dtype != dates.dtype and not labels.dtype.kind == dates.dtype.kind == "M":
        return (
            f"The labels are of different kinds, {labels.dtype} and {dates.dtype}: convert one, "
            "or pass to_numpy() to match by position."
        )
    return "Give values for the panel's dates."
