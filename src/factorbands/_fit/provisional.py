"""The latest dates are provisional until half the usual number of series have reported."""

from collections.abc import Iterator

import numpy as np

from factorbands._calendar import spoken, texts
from factorbands._errors import DataWarning, name_some, warn
from factorbands._fit.model import AppliedModel
from factorbands._numerics.arrays import Flags, Indices

_RECENT_DATES = 24


def provisional_dates(shown: AppliedModel) -> Flags:
    """A thin date that a fuller one follows is a gap, which no later release is likely to fill."""
    is_past = shown.at.in_sample[-1] and not np.allclose(
        shown.values[-1], shown.model.values[-1], equal_nan=True
    )
    # A fit that is applied to an early part of its own sample has no edge there.
    if is_past and texts(shown.dates[-1:])[0] in texts(shown.model.dates[:-1]):
        return np.zeros(len(shown.dates), dtype=bool)
    thin = 2 * _reported(shown) < _usual(shown)
    return np.logical_and.accumulate(thin[::-1])[::-1]


def provisional_remarks(shown: AppliedModel) -> Iterator[str]:
    rows = np.flatnonzero(provisional_dates(shown))
    if len(rows):
        counts = zip(spoken(shown.dates, rows), _reported(shown)[rows], strict=True)
        listed = name_some(f"{date} ({count} series)" for date, count in counts)
        yield (
            f"The factors are provisional at {listed}, where under half of the usual "
            f"{_usual(shown)} series have reported. They may change by more than their bands "
            "suggest when the others do."
        )


def warn_if_provisional(shown: AppliedModel) -> None:
    for remark in provisional_remarks(shown):
        dates = list(shown.dates[provisional_dates(shown)])
        warn(DataWarning(remark, kind="provisional", dates=dates))


def _reported(shown: AppliedModel) -> Indices:
    return np.asarray((~np.isnan(shown.values)).sum(axis=1))


def _usual(shown: AppliedModel) -> int:
    """At the end of the estimation sample, since series come and go."""
    return int(np.median((~np.isnan(shown.model.values[-_RECENT_DATES:])).sum(axis=1)))
