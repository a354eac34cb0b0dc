"""Dates and ranges of dates as a user names them."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, date_text, extent, spans, texts
from factorbands._errors import Argument, InputError
from factorbands._numerics.arrays import Flags
from factorbands._reader.date_parsing import span_of_date
from factorbands._reader.date_spellings import is_fiscal
from factorbands._reader.tables.data_frames import as_dates

Range = tuple[str, str]


def as_ranges(name: Argument, given: object) -> tuple[Range, ...]:
    """From dates, pairs of them, or text such as 2020-03..2020-12."""
    if given is None:
        return ()
    is_one = isinstance(given, str) or (isinstance(given, tuple) and len(given) == 2)
    if isinstance(given, tuple) and any(isinstance(each, tuple | list) for each in given):
        is_one = False
    ranges = []
    for item in given if isinstance(given, Iterable) and not is_one else [given]:
        ends = re.split(r"\.\.|:(?=\d{4})", item) if isinstance(item, str) else np.ravel([item])
        if isinstance(item, tuple | list):
            ends = list(item)
        if len(ends) not in (1, 2) or isinstance(ends[0], bool | np.bool_):
            raise InputError(name, f" takes dates and (first, last) pairs, not {item!r}.")
        ranges.append((_bound(ends[0], "start"), _bound(ends[-1], "end")))
    return tuple(ranges)


def _bound(date: object, side: Literal["start", "end"]) -> str:
    """A fiscal period's own text would be read as a period of the calendar."""
    if isinstance(date, pd.Period) and is_fiscal(date.freqstr):
        date = date.asfreq("M", side)
    return date_text(date)


def sides_of(name: Argument, text: str, labels: Labels) -> tuple[Flags, Flags]:
    """Which rows are at or after a date, and which at or before it.

    How dates are written changes nothing: both a row and the date stand for their whole month,
    quarter or year, and a row counts if any part of it does.
    """
    if (dates := as_dates(labels)) is not None:
        starts, ends = spans(dates)
        first, after = span_of_date(name, text, starts)
        return np.asarray(ends >= first), np.asarray(starts < after)
    if labels.dtype.kind in "iu":
        first, after = span_of_date(name, text, labels)
        return np.asarray(labels >= first), np.asarray(labels < after)
    if text not in (names := texts(labels)):
        raise InputError(name, f" names {text!r}, which is no row of {extent(labels)}.")
    rows = np.arange(len(labels))
    return rows >= names.index(text), rows <= names.index(text)


def within(name: Argument, ranges: Iterable[Range], labels: Labels, *, strict: bool) -> Flags:
    """With ``strict``, each range must hold some date."""
    found = np.zeros(len(labels), dtype=bool)
    for first, last in ranges:
        inside = sides_of(name, first, labels)[0] & sides_of(name, last, labels)[1]
        if strict and not inside.any():
            span = first if first == last else f"{first} to {last}"
            raise InputError(
                name,
                f" names {span}, but the panel has no date there: it runs from {extent(labels)}.",
            )
        found |= inside
    return found
