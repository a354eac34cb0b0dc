"""How often dates and series are observed, and what to do where that differs within a file."""

from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorbands._calendar import (
    DAYS,
    as_moments,
    date_text,
    elapsed,
    name_of_step,
    spans,
    spoken,
    steps_in_months,
)
from factorbands._errors import Advice, Argument, DataWarning, InputError, Part, name_some, warn
from factorbands._numerics.arrays import Floats
from factorbands._reader.cells import MOST_ADVISED, Notes, count
from factorbands._reader.options import FREQUENCIES


def averaged(
    data: pd.DataFrame, frequency: str, notes: Notes, usual: Floats | None = None
) -> tuple[pd.DataFrame, Floats | None]:
    """The mean of each series' values in each period, if the dates come more often than that.

    Also how many values each series usually has in a period, or None if nothing was averaged.
    A few rows cannot show that, so it may be given as ``usual``.
    """
    if not isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError("The panel has no dates. Omit ", Argument("frequency"), ".")
    moments = as_moments(data.index)
    if steps_in_months(data.index) is not None:
        # A fiscal quarter belongs to the year of its middle, by whichever day it is dated.
        starts, ends = spans(data.index)
        moments = starts + (ends - starts) / 2 if starts.is_unique else moments
    periods: pd.Index
    if frequency == "daily":
        periods = moments.normalize()
    elif frequency == "semiannual":
        months = moments.to_period("M")
        periods = as_moments(months - (months.month.to_numpy() - 1) % 6)
    else:
        periods = moments.to_period(FREQUENCIES[frequency])
    if periods.is_unique and usual is None:
        if len(data) > 1 and np.median(np.diff(elapsed(data.index))) > 1.5 * DAYS.get(frequency, 7):
            raise InputError(
                f"The dates are less than {frequency}. Omit ", Argument("frequency"), "."
            )
        return data, None
    groups = data.groupby(periods.rename(data.index.name))
    counts = groups.count()
    usual = counts.where(counts > 0).median().to_numpy() if usual is None else usual
    means = groups.mean().mask(_part_periods(counts, usual, data.index, notes))
    averages = f"Averaged each series' values at {len(data)} dates to {len(means)} {frequency} ones"
    notes.chose(averages, "frequency")
    return means, usual


def _part_periods(
    counts: pd.DataFrame, usual: Floats, dates: pd.Index, notes: Notes
) -> NDArray[np.bool_]:
    """Each series' first and last period, if only a part is there to pass for the whole."""
    seen, steps = counts.to_numpy(), steps_in_months(dates)
    held = (seen > 0).cumsum(axis=0)
    at_an_end = (seen > 0) & ((held == 1) | (held == held[-1]))
    # Months differ in their numbers of trading days, but not by a quarter.
    part = at_an_end & (seen < usual * (0.75 if steps is None else 1))
    if part.any():
        unit = "months" if steps is not None and steps.min() == 1 else "dates"
        cases = [
            f"{spoken(counts.index)[t]} has {seen[t, i]} of {usual[i]:.0f} {unit} in "
            f"{count(part[t].sum(), 'series')}"
            for t, i in enumerate(part.argmax(axis=1))
            if part[t, i]
        ]
        listed = name_some(cases[::-1], 4)
        message = f"Left out the means of periods that are only partly there: {listed}."
        notes.add(message)
        if part[-1].any():
            nowcast = (
                " To use the months seen, keep the panel monthly and regress the slower series on "
                "it."
            )
            warn(DataWarning(message + nowcast * (unit == "months"), kind="part_period"))
    return np.asarray(part)


def mixed_frequencies(data: pd.DataFrame) -> DataWarning | None:
    """A warning if some series have a new value regularly, but less often than others."""
    has_dates = isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex)
    times, values = elapsed(data.index if has_dates else pd.RangeIndex(len(data))), data.to_numpy()
    # Most series have a new value at nearly every date, and so have the steps of the dates.
    steps = np.tile(_steps(times, np.arange(len(times), dtype=float)), (values.shape[1], 1))
    moves = np.abs(np.diff(values, axis=0)) > 0
    for i in np.flatnonzero(moves.sum(axis=0) < 0.9 * len(times)):
        steps[i] = _steps(times, values[:, i])
    # Zeros may stand between the values.
    zeros, others = (values == 0).sum(axis=0), (np.abs(values) > 0).sum(axis=0)
    for i in np.flatnonzero((zeros > others) & (others >= 5)):
        filled = values[:, i] != 0
        steps[i, 1] = np.fmax(steps[i, 1], _steps(times[filled], values[filled, i])[1])
    # An interpolated series bends only where it has a value.
    bends = np.nan_to_num(np.abs(np.diff(values, 2, axis=0)))
    straight = bends <= 0.02 * bends.sum(axis=0) / max(len(bends), 1)
    is_straight = 2 * (straight & moves[1:]).sum(axis=0) > len(bends)
    for i in np.flatnonzero(is_straight & (steps[:, 1] == steps[:, 0])):
        steps[i, 1] = _steps(times[2:], (~straight[:, i]).cumsum() * 1.0)[1]
    shortest = np.fmin.reduce(steps[:, 0], initial=np.inf)
    slower: dict[str, list[str]] = defaultdict(list)
    for series, step in zip(data.columns, steps[:, 1], strict=True):
        if step >= 1.8 * shortest:
            name = name_of_step(step) if has_dates else ""
            unit = "days" if has_dates else "rows"
            slower[name or f"observed every {step:.0f} {unit}"].append(str(series))
    if not slower:
        return None

    names = [name for group in slower.values() for name in group]
    groups = (
        f"{name_some(group)} {'is' if len(group) == 1 else 'are'} {frequency}"
        for frequency, group in slower.items()
    )
    few = len(names) <= MOST_ADVISED
    exclusion = Advice(exclude=names) if few else Argument("exclude")
    cures: list[Part] = []
    if data.shape[1] - len(names) >= 2:
        cures += [" or ", f"leave {'it' if len(names) == 1 else 'them'} out with ", exclusion]
    if slower.keys() <= FREQUENCIES.keys():
        slowest = Advice(frequency=max(slower, key=DAYS.__getitem__))
        cures += [", or ", "average all series to one frequency with ", slowest]
    return DataWarning(
        f"{'; '.join(groups)}, unlike the other series. The dates between would be taken for "
        "gaps, for dates without change, or for data if they hold zeros or interpolations. "
        "To cure this, ",
        *(cures[1:] or ["put series of one frequency in the table"]),
        ".",
        kind="mixed_frequencies",
        series=tuple(names),
    )


def uneven_dates(dates: pd.Index) -> DataWarning | None:
    """A warning if the frequency of the dates changes, or if they may be quarters in disguise."""
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if steps_in_months(dates) is not None and len(dates) > 8 and set(dates.month) == {1, 2, 3, 4}:
        return DataWarning(
            "The dates fall in January to April only. If they are quarters that a spreadsheet "
            "took for months, write them as 1990Q2.",
            kind="uneven_dates",
        )
    gaps = np.diff(elapsed(dates)).tolist()
    names = {gap: "daily" if 1 <= gap <= 5 else name_of_step(gap) for gap in set(gaps)}
    steps = [names[gap] for gap in gaps]
    stretches: list[tuple[str, str]] = []  # A frequency counts if it holds for six steps on end.
    for name, run in groupby(range(len(steps)), steps.__getitem__):
        positions = list(run)
        if name and len(positions) >= 6 and not (stretches and stretches[-1][0] == name):
            stretches.append((name, date_text(dates[positions[0]])))
    if len(stretches) < 2:
        return None
    history = (f"{name} from {start}" for name, start in stretches)
    slowest = max(dict(stretches), key=lambda name: DAYS.get(name, 1))
    averaging = ", or average to one frequency with ", Advice(frequency=slowest)
    return DataWarning(
        f"The dates are {', then '.join(history)}, and would be fitted as if evenly spaced. Keep "
        "the last stretch with ",
        Advice(start=stretches[-1][1]),
        *(averaging if slowest in FREQUENCIES else ()),
        ".",
        kind="uneven_dates",
    )


def _steps(times: Floats, series: Floats) -> tuple[float, float]:
    """The usual time between values, and that between new values if it is regular."""
    times, series = times[~np.isnan(series)], series[~np.isnan(series)]
    if len(times) < 3:
        return np.nan, np.nan
    usual = float(np.median(np.diff(times)))
    # A quarter's value may have been copied to each of its months.
    changes = times[1:][np.diff(series) != 0]
    is_repeated = 4 <= len(changes) <= len(times) / 2
    for gaps in (np.diff(changes), np.diff(times))[not is_repeated :]:
        step = float(np.median(gaps))
        if np.mean(np.abs(gaps - step) <= 0.15 * step) >= 0.8:
            return usual, step
    return usual, np.nan
