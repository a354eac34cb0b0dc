"""Signs that a download would spoil a history: a mistyped year, or absurd values."""

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, is_dated, spoken, texts
from factorbands._errors import Advice, InputError
from factorbands._fit.history import all_of, days_between
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.units import ABSURD

# A year that is one out leaves a gap of at least 11 months on each side.
_YEAR, _STEPS_IN_YEAR = 330, 4.5
_MANY_YEARS, _STEPS_IN_MANY_YEARS = 5 * 365, 9.5
# In standard deviations of the sample: no revision, and a large one.
_FAR, _LARGE = 10, 4


def check_years(held: pd.DataFrame, new: pd.DataFrame) -> None:
    """Refuse a date that stands a year from all others, or dates many years beyond them."""
    if not is_dated(held.index):
        return
    step = float(np.median(days_between(held.index))) if len(held) > 1 else 0
    year = max(_YEAR, _STEPS_IN_YEAR * step)
    dates = all_of(held.index, new.index)
    unknown, gaps = ~dates.isin(held.index), np.r_[0, days_between(dates), 0]
    beyond = gaps > max(_MANY_YEARS, _STEPS_IN_MANY_YEARS * step)
    later, earlier = dates > held.index[-1], dates < held.index[0]
    stray = dates[unknown & _alone(dates, year) | later & beyond[:-1] | earlier & beyond[1:]]
    # A row that was meant for another year differs from this date's in nearly every series.
    for date in new.index[_alone(new.index, year) & new.index.isin(held.index)]:
        changes = (new.loc[date] - held.loc[date]).abs().dropna()
        if len(new) > 1 and (changes > 1e-8 * held.loc[date].abs()[changes.index]).mean() > 0.9:
            stray = stray.append(new.index[new.index == date])
    if len(stray):
        raise InputError(
            f"The new data have {texts(stray)[0]}, far from the other dates, and the fit ends at "
            f"{spoken(held.index)[-1]}. Correct the year if it is mistyped. If it is right, give ",
            Advice(force=True),
            ".",
        )


def check_distances(distances: Floats, dates: Labels) -> None:
    """Refuse a new date at which most series are further from their means than in any crash."""
    absurd, seen = (distances > ABSURD).sum(axis=1), (~np.isnan(distances)).sum(axis=1)
    if (wrong := (2 * absurd > seen) & (absurd > 2)).any():
        raise InputError(
            f"At {spoken(dates, wrong)[0]}, most series lie over {ABSURD} standard deviations from "
            "the fit's means, as if they had other units or transformations. Give them as the fit "
            "got them. If they are right, give ",
            Advice(force=True),
            ".",
        )


def corrected(before: Floats, after: Floats) -> Flags:
    """From distances to the mean: where an absurd value, as a typo is, becomes a usual one."""
    return (before > ABSURD) & (after < _FAR)


def last_in_sequence(dates: Labels) -> int:
    """The position of the last date, but for one that stands apart and may be mistyped."""
    gaps = days_between(dates)
    apart = len(gaps) > 1 and gaps[-1] > max(_YEAR, _STEPS_IN_YEAR * np.median(gaps))
    return len(dates) - 1 - int(apart)


def restated(before: Floats, after: Floats, jumps: Floats) -> Flags:
    """Whether a series' levels have moved as a whole, as when an index gets a new base year.

    ``jumps`` are the revisions, in standard deviations, that joining the two would make.
    """
    shared = ~np.isnan(after - before)
    counts = shared.sum(axis=0)
    moved = (shared & ~np.isclose(after, before, rtol=1e-8, atol=0)).sum(axis=0)
    return np.asarray((moved > 0.9 * counts) & ((counts >= 4) | (jumps > _LARGE).any(axis=0)))


def _alone(dates: Labels, days: float) -> Flags:
    apart = np.r_[True, days_between(dates) > days, True]
    return np.asarray(apart[:-1] & apart[1:])
