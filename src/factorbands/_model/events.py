"""Telling a crash from stray outliers."""

from typing import Any

import numpy as np

from factorbands._numerics.arrays import Flags

_LEAST_SHARE = 0.04


def is_event(beyond: Any, seen: Any) -> Flags:
    """Whether so many of the n series seen at a date are beyond their limits that it is an event.

    It takes √(n/2) of them, and at least 2 and 4%: 2 of 8 series, 4 of 20, or 8 of 128. Related
    series have outliers together, but before 2020 no month of FRED-MD had more than 5.
    """
    return np.asarray(beyond >= np.maximum(np.sqrt(seen / 2), np.maximum(_LEAST_SHARE * seen, 2)))
