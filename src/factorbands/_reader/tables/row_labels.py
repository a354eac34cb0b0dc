"""Finding a frame's dates, in its index or its columns. Numbers count only if they are certain."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorbands._errors import InputError
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.cells import Labels, Row, stored_cell
from factorbands._reader.dates.numbered import numbered_dates
from factorbands._reader.dates.parsing import is_regular, parse_dates, to_index
from factorbands._reader.dates.spelled import readings
from factorbands._reader.tables.date_column import named_parts
from factorbands._reader.tables.labels import (
    DATE_NAME,
    YEAR_NAME,
)


class Key(NamedTuple):
    """Something that may label the rows: a level of the index, or the column at a position."""

    labels: Labels
    column: int | None

    @property
    def is_numeric(self) -> bool:
        return self.labels.dtype.kind in "biuf"

    def is_named(self, pattern: re.Pattern[str] = DATE_NAME) -> bool:
        return _is(pattern, self.labels.name)


class RowLabels(NamedTuple):
    dates: Labels
    date_keys: list[Key]  # Those that make up the dates, then those that only repeat them.
    other_keys: list[Key]


def find_dates(frame: pd.DataFrame) -> RowLabels | None:
    keys = _keys(frame)
    dates, parts = _dates_among(keys)
    if dates is None:
        return None
    parts += [k for k, key in enumerate(keys) if k not in parts and _restates(key, dates)]
    others = [key for k, key in enumerate(keys) if k not in parts]
    return RowLabels(dates, [keys[k] for k in parts], others)


def as_dates(labels: Labels) -> Labels | None:
    """The labels as dates, if a file's reader would take them all so."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if labels.nlevels > 1 or len(labels) < 3 or labels.hasnans:
        return None
    first = str(labels[0]).strip()
    if not (readings(first) or numbered_dates([first])):  # Spares the names of a wide panel.
        return None
    positions, different = labels.factorize()
    texts = [str(label).strip() for label in different]
    if all(re.fullmatch(r"[\d.]+", text) and text.count(".") < 2 for text in texts):
        # Identifiers and prices may lie in the range of years, but do not come in even steps.
        found = numbered_dates(texts)
        if found is None or not is_regular(found, share=0.9):
            return None
        return to_index(found).take(positions)
    with suppress(InputError):
        return parse_dates(texts, texts, None, []).take(positions)
    return None


def numeric_columns(frame: pd.DataFrame) -> Flags:
    return np.array([dtype.kind in "biuf" for dtype in frame.dtypes], dtype=bool)


def monotone(values: Floats) -> Flags:
    """Which columns only rise or only fall. Among a few values that may be chance."""
    later, earlier = values[1:], values[:-1]
    one_way = (later > earlier).all(axis=0) | (later < earlier).all(axis=0)
    return np.asarray(one_way & (len(values) >= 8))


def _keys(frame: pd.DataFrame) -> list[Key]:
    numeric = numeric_columns(frame)
    suspect = ~numeric | np.array(
        [_is(DATE_NAME, name) for name in frame.columns.tolist()], dtype=bool
    )
    suspect[numeric] |= monotone(frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan))
    levels = [Key(frame.index.get_level_values(k), None) for k in range(frame.index.nlevels)]
    columns = [Key(pd.Index(frame.iloc[:, int(i)]), int(i)) for i in np.flatnonzero(suspect)]
    return levels + [key for key in columns if key.labels.notna().any()]


def _dates_among(keys: list[Key]) -> tuple[Labels | None, list[int]]:
    """The dates, and which of the keys make them up."""
    numbers = {k: key for k, key in enumerate(keys) if key.is_numeric}
    whole = {
        k: str(key.labels.name).strip() for k, key in numbers.items() if not key.labels.hasnans
    }
    year = next((k for k in whole if YEAR_NAME.fullmatch(whole[k])), None)
    if year is not None and len((parts := named_parts(year, whole)).columns) > 1:
        rows = zip(*(key.labels for key in keys), strict=True)
        texts = [parts.text(Row(0, [*map(stored_cell, row)], "row")) for row in rows]
        if (dates := as_dates(pd.Index(texts))) is not None:
            return dates, parts.columns
    found = {k: dates for k, key in enumerate(keys) if (dates := as_dates(key.labels)) is not None}
    if found:
        finest = max(found, key=lambda k: found[k].nunique())
        return found[finest], [finest]
    for k, key in numbers.items():  # Period numbers, day counts and time stamps.
        in_order = key.labels.is_monotonic_increasing or key.labels.is_monotonic_decreasing
        if key.is_named() and (in_order or (key.column is None and key.labels.has_duplicates)):
            return key.labels, [k]
    return None, []


def _restates(key: Key, dates: Labels) -> bool:
    """Whether the key is named as dates are, and holds the dates again, or their year or month."""
    if not key.is_named():
        return False
    again = as_dates(key.labels)
    if again is not None and again.nunique() == dates.nunique():
        return True
    fields = [getattr(dates, name, None) for name in ("year", "quarter", "month", "day")]
    return key.is_numeric and any(list(key.labels) == list(f) for f in fields if f is not None)


def _is(pattern: re.Pattern[str], name: object) -> bool:
    return isinstance(name, str) and pattern.fullmatch(name.strip()) is not None
