"""All that is known about dates: frequency, periods, matching, leads, and what is known when.

Reading dates from text is the reader's job. Here they are an index already: periods, instants,
or mere labels, such as the rows' numbers.

How dates are written changes nothing. A month, quarter or year may be written as a period, by its
first or last day, or by its first or last month. `_last_months` alone turns such a spelling into
the stretch of time that it stands for, and all matching and counting is done on those.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import InputError, name_some
from factorbands._numerics.arrays import Flags, Floats, Indices

type Labels = pd.Index[Any]

DAYS = {"weekly": 7, "monthly": 30.4, "quarterly": 91.3, "semiannual": 182.6, "annual": 365.2}
MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
_LETTERS = {1: "M", 3: "Q", 12: "Y"}
_MONTH_CODES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# A month's first and last days may be those of business, or its first Monday and last Friday.
_EARLY_DAY, _LATE_DAY = 7, 22


def date_text(date: object) -> str:
    date = pd.Timestamp(date) if isinstance(date, np.datetime64) else date
    return str(date).removesuffix(" 00:00:00")


def texts(dates: Labels) -> list[str]:
    return [str(date) for date in dates.to_flat_index().astype(str)]


def spoken(dates: Labels, rows: Any = slice(None)) -> list[str]:
    """The dates at these rows as a sentence names them: a month as 2020-04, a quarter as 2020Q2.

    Only all the dates show how often they come. Fiscal periods stay as they were written.
    """
    periods = as_periods(dates) if len(dates) > 2 else None
    if periods is not None and periods.freqstr in ("M", "Q-DEC", "Y-DEC"):
        dates = periods if periods.nunique() == dates.nunique() else dates
    return texts(dates[rows])


def extent(dates: Labels, rows: Any = slice(None)) -> str:
    ends = np.arange(len(dates))[rows]
    return " to ".join(spoken(dates, ends[[0, -1]])) if len(ends) else "none"


def as_moments(dates: Labels) -> pd.DatetimeIndex:
    """When each date begins, in local time."""
    if dates.dtype == object:  # Each may have a zone of its own.
        return pd.DatetimeIndex([pd.Timestamp(date).tz_localize(None) for date in dates])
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
    if isinstance(dates, pd.PeriodIndex) and len(dates) == 1:
        return next((name for name, n in MONTHS.items() if n == _months_spanned(dates)), None)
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
    """The month, quarter or year of each date, fiscal or not, if that is how often they come."""
    if (length := _length(dates)) not in _LETTERS:
        return None
    if isinstance(dates, pd.PeriodIndex) and _months_spanned(dates) == length:
        return dates
    return _periods(_last_months(dates, length), length).rename(dates.name)


def slower_dates(dates: Labels, observed: Flags) -> pd.PeriodIndex | None:
    """The periods of a series' values, if it has one only each quarter or year among the dates."""
    if not (step := _length(dates)) or observed.sum() < 3:
        return None
    months = _last_months(dates, step)[observed]
    gaps = np.abs(np.diff(months))
    length = int(np.median(gaps))
    if length not in (3, 12) or length <= step or (gaps % length).any() or not gaps.all():
        return None
    # A row is a whole month or quarter, so the day by which it is dated says nothing.
    opens = months[0] % 3 == 0 if step == 1 else (months[0] - step + 1) % 12 == 0
    if length == 3:
        return _periods(_calendar_ends(months, length), length)
    return _periods(months + opens * (length - step), length)


def own_periods(dates: Labels, values: Floats) -> pd.PeriodIndex | None:
    """The period of each observed value, if the series is slower than the dates that it stands on.

    It may have gaps between its values, or repeat each of them throughout its quarter or year.
    """
    if 2 * np.count_nonzero(np.abs(np.diff(values)) > 0) > len(values):  # Most series do move.
        return None
    observed, step = ~np.isnan(values), _length(dates)
    changes = np.diff(values[observed]) != 0
    if not step or not 4 <= changes.sum() <= 0.4 * len(changes):
        return slower_dates(dates, observed)
    for length in (12, 3):
        ends = _calendar_ends(_last_months(dates, step)[observed], length)
        turns = np.diff(ends) != 0
        # A dummy or a policy rate may also move only between quarters, but not between most.
        if length > step and not changes[~turns].any() and changes[turns].mean() >= 0.8:
            return _periods(ends, length)
    return slower_dates(dates, observed)


def spans(dates: Labels) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The first and the last instant that each date stands for."""
    length = _length(dates)
    # Dates that turn from quarterly to monthly are no periods of one length.
    if length and len(np.unique(ends := _last_months(dates, length))) == dates.nunique():
        after = as_moments(_periods(ends + 1, 1))
        return as_moments(_periods(ends + 1 - length, 1)), after - pd.Timedelta(1, "us")
    return as_moments(dates), dates.end_time if isinstance(dates, pd.PeriodIndex) else as_moments(
        dates
    )


def skipped(dates: Labels) -> Labels:
    """The months, quarters or years that are missing between rising dates, spelled like them."""
    if not (length := _length(dates)):
        return dates[:0]
    ends = _last_months(dates, length)
    return _spelled(np.setdiff1d(np.arange(ends[0], ends[-1], length), ends), dates, length)


def in_zone_of(dates: Labels, others: Labels) -> Labels:
    """The others in the dates' time zone, if that gives them the dates' time of day.

    Midnight in Berlin is 23:00 in UTC, on the day and perhaps in the month before. A file's dates
    come without their zone, so those are tried as UTC.
    """
    if isinstance(dates, pd.DatetimeIndex) and isinstance(others, pd.DatetimeIndex) and dates.tz:
        local = (others if others.tz else others.tz_localize("UTC")).tz_convert(dates.tz)
        if set(local.time) <= set(dates.time) and not set(others.time) <= set(dates.time):
            return local
    return others


def rows_among(dates: Labels, wanted: Labels) -> Indices:
    """Where each wanted date is among the dates, or -1, however either are written."""
    if is_dated(dates) and is_dated(wanted):
        ours, theirs = _matching_keys(dates, wanted)
        if ours.is_unique and theirs.is_unique:
            return ours.get_indexer(theirs)
    return dates.get_indexer(wanted)


def written_like(dates: Labels, new: Labels) -> Labels:
    """The new dates, spelled as the others are. They stay as they are if either are mere labels."""
    if not (is_dated(dates) and is_dated(new)):
        return new
    keys = _matching_keys(dates, new)[1]
    if keys.dtype.kind == "i":
        respelled = _spelled(keys.to_numpy(), dates, _shared_length(dates, new))
    elif isinstance(dates, pd.PeriodIndex):
        respelled = as_moments(new).to_period(dates.freqstr)
    else:
        respelled = _as_instants_like(
            pd.DatetimeIndex(new) if _has_zone(new) else as_moments(new), dates
        )
    rows = rows_among(dates, new)
    both = dates.append(respelled)
    return both[np.where(rows >= 0, rows, len(dates) + np.arange(len(new)))].rename(dates.name)


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates of a panel as it was given, and the positions of those that have factors.

    A panel without labels has its rows' numbers for dates, and is not ``labelled``. If the dates
    were read from labels such as "2011Q2" or 1990, those are kept as ``written``.
    """

    dates: Labels
    kept: Indices
    labelled: bool
    written: Labels | None = None

    @classmethod
    def of(cls, dates: Labels, labelled: bool = True) -> Calendar:
        return cls(dates, np.arange(len(dates)), labelled)

    @property
    def labels(self) -> Labels:
        """All the dates, as the user wrote them."""
        return self.dates if self.written is None else self.written

    @property
    def origins(self) -> Labels:
        """Those of them that have factors."""
        dates = self.labels
        return dates.copy() if len(self.kept) == len(dates) else dates[self.kept]

    @cached_property
    def frequency(self) -> str | None:
        return frequency(self.dates)

    @cached_property
    def steps(self) -> Indices:
        """Each date's place in time. A month that is skipped counts, but a holiday does not."""
        if length := _length(self.dates):
            steps = _last_months(self.dates, length) // length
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
        if lead == 0:
            return self.origins
        dates, months = self.dates[self.kept], MONTHS.get(self.frequency or "")
        numbers = self.dates if self.written is None else self.written
        if numbers.dtype.kind in "iu" and len(strides := np.unique(np.diff(numbers))) == 1:
            return self.origins + lead * int(strides[0])
        if isinstance(dates, pd.PeriodIndex):
            if months:
                return (dates.asfreq("M") + lead * months).asfreq(dates.freqstr)
            return dates + lead if np.ptp(np.diff(self.dates.astype("int64"))) == 0 else None
        if isinstance(dates, pd.DatetimeIndex):
            rule = pd.DatetimeIndex(self.dates, freq="infer").freq
            if rule is not None:
                return dates.shift(lead, rule)
        if months and not dates.hasnans:
            return _spelled(
                _last_months(self.dates, months)[self.kept] + lead * months, self.dates, months
            )
        return None

    def is_faster_than(self, labels: Labels | None) -> bool:
        """Whether these are quarters or years, and the calendar's dates come more often."""
        length = 0 if labels is None else _length(labels)
        return length in _LETTERS and length > MONTHS.get(self.frequency or "", 12)

    def dates_in_period(self, labels: Labels) -> int:
        """How many dates go into one of these quarters or years, or 1 if they are no slower."""
        step = _length(self.dates)
        return _length(labels) // step if step and self.is_faster_than(labels) else 1

    def straddles(self, labels: Labels) -> bool:
        """Whether these periods end in the middle of the calendar's, as fiscal ones may."""
        if labels.equals(self.dates):
            return False
        step, length = _length(self.dates), _length(labels)
        if not 0 < step <= length:
            return False
        return bool((_last_months(labels, length)[0] - _last_months(self.dates, step)[0]) % step)

    def grouped_as(self, labels: Labels) -> Grouping:
        """A slower series' periods, from the one that holds the first origin to the last's."""
        self.check_order()
        periods = pd.PeriodIndex(as_periods(labels))
        if (step := _length(self.dates)) not in _LETTERS:
            raise InputError("A slower outcome needs a monthly or quarterly panel.")
        first, last = self.periods_holding(periods)[self.kept[[0, -1]]]
        periods = pd.period_range(first, last, name=self.dates.name)
        start = _middle(_last_months(self.dates, step)[self.kept[0]], step)
        return Grouping(
            periods,
            places=self.steps - self.steps[self.kept[0]],
            ends=(_month_numbers(periods.asfreq("M", "E")) - start) // step,
            length=_months_spanned(periods) // step,
        )

    def periods_holding(self, periods: pd.PeriodIndex) -> pd.PeriodIndex:
        """For each date, the slower period of that kind in which its middle month lies."""
        step = _length(self.dates)
        return _periods(_middle(_last_months(self.dates, step), step), 1).asfreq(periods.freqstr)

    def rows_ending(self, periods: pd.PeriodIndex) -> Indices:
        """For each slower period, the first row at which it is over, perhaps past the last."""
        ends = _last_months(self.dates, _length(self.dates))
        return np.searchsorted(ends, _month_numbers(periods.asfreq("M", "E")))

    def known_from(self, values: Floats) -> Indices:
        """T x N: the first row at which each value can be known.

        That is its own row, unless it stands early in the quarter or year that it is about.
        """
        rows = np.repeat(np.arange(len(values))[:, None], values.shape[1], axis=1)
        observed = ~np.isnan(values)
        for i in range(values.shape[1]):
            if (periods := own_periods(self.dates, values[:, i])) is not None:
                rows[observed[:, i], i] = self.rows_ending(periods)
        return rows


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

    def with_next_period(self) -> Grouping:
        periods = pd.period_range(self.periods[0], self.periods[-1] + 1, name=self.periods.name)
        return replace(
            self, periods=periods, ends=np.append(self.ends, self.ends[-1] + self.length)
        )


def _length(dates: Labels) -> int:
    """How many months each date stands for, or 0 if they do not come by months."""
    length = MONTHS.get(frequency(dates) or "", 0)
    return 0 if length and dates.hasnans else length


def _shared_length(dates: Labels, others: Labels) -> int:
    """A few dates may seem slower than they are, or show no frequency at all."""
    if len(dates) > 2:
        return _length(dates)
    return min(filter(None, map(_length, (dates, others))), default=0)


def _months_spanned(periods: pd.PeriodIndex) -> int:
    return {"M": 1, "Q": 3, "Y": 12}.get(periods.freqstr[0], 0)


def _month_numbers(dates: pd.DatetimeIndex | pd.PeriodIndex) -> Indices:
    return np.asarray(12 * dates.year.to_numpy() + dates.month.to_numpy() - 1, dtype=np.intp)


def _last_months(dates: Labels, length: int) -> Indices:
    """The month in which each date's period ends, if periods have this many months.

    A date at a month's end, or in March, June, September or December, ends its period. One at the
    start of another month begins it, and so does January, April, July or October without a day.
    Any other lies within a period of the calendar, unless it is a year's month without a day.
    """
    if isinstance(dates, pd.PeriodIndex) and _months_spanned(dates) == length:
        return _month_numbers(dates.asfreq("M", "E"))
    moments = as_moments(dates)
    months, has_days = _month_numbers(moments), not isinstance(dates, pd.PeriodIndex)
    if len(np.unique(months % length)) == 1:
        if months[0] % 3 == 2 or (has_days and (moments.day >= _LATE_DAY).all()):
            return months
        if (moments.day <= _EARLY_DAY).all() if has_days else months[0] % 3 == 0:
            return months + length - 1
        if length == 12 and not has_days:
            return months
    return _calendar_ends(months, length)


def _calendar_ends(months: Indices, length: int) -> Indices:
    return months - months % length + length - 1


def _middle(last_months: Any, length: int) -> Any:
    return last_months - (length - 1) // 2


def _periods(last_months: Indices, length: int) -> pd.PeriodIndex:
    months = pd.PeriodIndex.from_ordinals(last_months - 12 * 1970, freq="M")
    if length == 1:
        return months
    ends_in = _MONTH_CODES[(last_months[0] + 1) % length - 1]
    return months.asfreq(f"{_LETTERS[length]}-{ends_in}")


def _matching_keys(dates: Labels, others: Labels) -> tuple[Labels, Labels]:
    """Keys that are equal for the same month, quarter, year, week or day."""
    periods = [each for each in (dates, others) if isinstance(each, pd.PeriodIndex)]
    length = _shared_length(dates, others)
    if length and not others.hasnans and all(_months_spanned(each) <= length for each in periods):
        ours, middles = _last_months(dates, length), _middle(_last_months(others, length), length)
        return pd.Index(ours), pd.Index(middles + (ours[0] - middles) % length)
    ours_at, theirs_at = as_moments(dates), as_moments(others)
    if periods:
        return ours_at.to_period(periods[0].freqstr), theirs_at.to_period(periods[0].freqstr)
    if ours_at.normalize().is_unique and theirs_at.normalize().is_unique:
        return ours_at.normalize(), theirs_at.normalize()
    return dates, others


def _spelled(last_months: Indices, like: Labels, length: int) -> Labels:
    """The periods that end in these months, written as the last of ``like`` is."""
    if isinstance(like, pd.PeriodIndex) and _months_spanned(like) == length:
        return _periods(last_months, 1).asfreq(like.freqstr).rename(like.name)
    moments = as_moments(like)
    months = last_months + (_month_numbers(moments) - _last_months(like, length))[-1]
    starts = as_moments(_periods(months, 1))
    if isinstance(like, pd.PeriodIndex):
        return starts.to_period(like.freqstr).rename(like.name)
    at_the_end = (moments.day >= _LATE_DAY).all() and (moments.is_month_end.any())
    days = np.minimum(31 if at_the_end else moments.day[-1], starts.days_in_month) - 1
    time_of_day = moments[-1] - moments[-1].normalize()
    return _as_instants_like(starts + pd.to_timedelta(days, "D") + time_of_day, like)


def _has_zone(dates: Labels) -> bool:
    return getattr(dates, "tz", None) is not None


def _as_instants_like(moments: pd.DatetimeIndex, like: Labels) -> Labels:
    if like.inferred_type == "date":
        return pd.Index(moments.date, name=like.name)
    model = pd.DatetimeIndex(like[-1:])
    if _has_zone(moments) and _has_zone(model):
        moments = moments.tz_convert(model.tz)
    else:
        moments = moments.tz_localize(None).tz_localize(model.tz, nonexistent="shift_forward")
    return moments.as_unit(model.unit).rename(like.name)


def _cure(labels: Labels, dates: Labels) -> str:
    if labels.dtype != dates.dtype and not labels.dtype.kind == dates.dtype.kind == "M":
        return (
            f"The labels are of different kinds, {labels.dtype} and {dates.dtype}: convert one, "
            "or pass to_numpy() to match by position."
        )
    return "Give values for the panel's dates."
