"""A user's series, in whatever form they come, put on the factors' dates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factorbands._calendar import (
    Calendar,
    Labels,
    frequency,
    in_zone_of,
    is_dated,
    own_periods,
    spoken,
)
from factorbands._errors import DataWarning, FactorbandsWarning, InputError, name_some
from factorbands._forecast.factors import Factors
from factorbands._numerics.arrays import Floats, Indices
from factorbands._reader.checked import checked_panel, unknown_series
from factorbands._reader.tables.data_frames import as_dates

# Beyond this, fourth powers overflow.
_LARGEST = 1e60


def with_dates_read(calendar: Calendar) -> Calendar:
    """Labels such as "2011Q2" or 1990 are dates too."""
    if isinstance(calendar.dates, pd.DatetimeIndex | pd.PeriodIndex) or not calendar.labelled:
        return calendar
    dates = as_dates(calendar.dates)
    return calendar if dates is None else replace(calendar, dates=dates, written=calendar.dates)


def names_in(given: object) -> list[str] | None:
    """The series of the panel that are named, if these are names and not values."""
    listed = [given] if isinstance(given, str) else given
    if isinstance(listed, list | tuple) and all(isinstance(name, str) for name in listed):
        return list(listed)
    return None


def named_columns(wanted: list[str], names: list[str]) -> list[int]:
    for name in wanted:
        if name not in names:
            raise unknown_series(name, names, "the panel")
        if names.count(name) > 1:
            raise InputError(f"The panel has several series named {name!r}. Pass the one you mean.")
    return [names.index(name) for name in wanted]


def given_or_named(source: Factors, role: str, given: object) -> pd.DataFrame:
    """The series that were given, on their own dates, or those of the panel that were named."""
    if (names := names_in(given)) is None:
        return dated_frame(role, given, source.calendar)
    values = np.full((len(source.calendar.dates), len(names)), np.nan)
    values[source.calendar.kept] = source.panel.values[:, named_columns(names, source.panel.names)]
    return pd.DataFrame(values, source.calendar.dates, names)


def dated_frame(role: str, given: object, calendar: Calendar) -> pd.DataFrame:
    """Checked numbers with names, on their own dates, or on the calendar's if they have none."""
    frame, labels = _as_frame(role, given)
    try:
        values = checked_panel(frame).values
    except InputError as error:
        raise InputError(f"In {role}: ", *error.parts) from None
    sizes = np.fmax.reduce(np.abs(values), initial=0)
    if (extreme := (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST))).any():
        names = name_some(frame.columns[extreme])
        raise InputError(f"The values of {names} are too large or too small. Change their units.")
    if labels is None or not calendar.labelled:
        calendar.rows_of(role, None, len(values))
        labels = calendar.dates
    elif calendar.written is not None and labels.equals(calendar.written):
        labels = calendar.dates
    elif is_dated(calendar.dates):
        labels = in_zone_of(calendar.dates, with_dates_read(Calendar.of(labels)).dates)
    return pd.DataFrame(values, labels, frame.columns.map(str))


def on_own_periods(series: pd.Series[float]) -> pd.Series[float]:
    """A quarterly or yearly series may stand among faster dates."""
    if (periods := own_periods(series.index, series.to_numpy())) is None:
        return series
    return series.dropna().set_axis(periods)[~periods.duplicated()]


def columns_on(
    source: Factors, role: str, frame: pd.DataFrame, warnings: list[FactorbandsWarning]
) -> list[tuple[str, Floats]]:
    """Each series on the calendar. Over a slower outcome's periods, faster ones are summed."""
    if (sums := source.sums) is None:
        values = aligned(role, frame, source.calendar, warnings)
        return list(zip(frame.columns, values.T, strict=True))
    finer, found = sums.finer.calendar, []
    for name, series in frame.items():
        own = on_own_periods(series).to_frame()
        if finer.is_faster_than(own.index):
            if (theirs := frequency(own.index)) != source.calendar.frequency:
                raise InputError(
                    f"{name} is {theirs}, but the panel is {finer.frequency} and the outcome "
                    f"{source.calendar.frequency}. Bring it to one of those frequencies."
                )
            values = aligned(role, own, source.calendar, warnings, may_be_short=True)
        else:
            values = sums.of(aligned(role, own, finer, warnings)[finer.kept])
        found.append((str(name), values[:, 0]))
    return found


def aligned(
    role: str,
    frame: pd.DataFrame,
    calendar: Calendar,
    warnings: list[FactorbandsWarning],
    may_be_short: bool = False,
) -> Floats:
    """A row for each of the calendar's dates. A nowcast's outcome ``may_be_short`` at both ends."""
    name = frame.columns[0] if frame.shape[1] == 1 else role
    rows = calendar.rows_of(name, frame.index, len(frame))
    absent = rows < 0
    if absent.any() and not (may_be_short and np.ptp(np.flatnonzero(~absent)) < (~absent).sum()):
        message = (
            f"{name} lacks {absent.sum()} of the panel's {len(rows)} dates, which count as "
            f"missing: {name_some(spoken(calendar.dates, absent), most=4)}."
        )
        warnings.append(DataWarning(message, kind="unmatched_dates"))
    warn_if_straddling(name, frame.index, calendar, warnings)
    return np.where(absent[:, None], np.nan, frame.to_numpy()[rows])


def warn_if_straddling(
    name: str, dates: Labels, calendar: Calendar, warnings: list[FactorbandsWarning]
) -> None:
    if calendar.straddles(dates):
        message = (
            f"The periods of {name} end in other months than the panel's, so each is matched by "
            "its middle month. If the dates were meant otherwise, give both as periods."
        )
        warnings.append(DataWarning(message, kind="unmatched_dates"))


def regressions_on(panel: Floats, values: Floats) -> tuple[Floats, Floats, Indices]:
    """A series' slope and R² on each column of a panel, and the number of dates that they share."""
    both = ~np.isnan(values)[:, None] & ~np.isnan(panel)
    counts = both.sum(axis=0)
    x, y = (np.where(both, each, 0) for each in (panel, values[:, None]))
    x, y = (both * (each - each.sum(axis=0) / np.maximum(counts, 1)) for each in (x, y))
    xx, xy, yy = (np.vecdot(a.T, b.T) for a, b in ((x, x), (x, y), (y, y)))
    with np.errstate(invalid="ignore"):
        return xy / xx, (xy / xx) * (xy / yy), counts


def _as_frame(role: str, given: object) -> tuple[pd.DataFrame, Labels | None]:
    if isinstance(given, list | tuple) and all(isinstance(each, pd.Series) for each in given):
        raise InputError(f"{role} is a list of Series. Join them with pd.concat(..., axis=1).")
    if isinstance(given, pd.Series):
        given = given.to_frame(role if given.name is None else str(given.name))
    if isinstance(given, pd.DataFrame):
        return given, given.index
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise InputError(f"{role} must be rectangular: its rows differ in length.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"{role} must be an array, Series or DataFrame with a row for each date, or name a "
            f"series of the panel. Its type is {type(given).__name__}, with shape {array.shape}."
        )
    frame = pd.DataFrame(array)
    names = [role if role == "y" else f"x{j + 1}" for j in range(frame.shape[1])]
    return frame.set_axis(names, axis=1), None
