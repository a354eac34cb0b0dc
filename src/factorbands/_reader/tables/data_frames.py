"""A data frame as dates by series, oldest first.

Its dates may be in its index or in its columns. It is put right only where they are certain.
"""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, date_text
from factorbands._errors import Advice, DataWarning, InputError, Part, name_some
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.cells import Notes, Row, runs_one_way, stored_cell
from factorbands._reader.checked import native_dates
from factorbands._reader.date_parsing import is_regular, parse_dates, to_index
from factorbands._reader.date_spellings import numbered_dates, readings
from factorbands._reader.tables.date_column import named_parts
from factorbands._reader.tables.head import DATE_NAME, YEAR_NAME
from factorbands._reader.tables.long import Stack

_PIVOT = "If the rows are stacked by country, firm or the like, pivot them into columns."


class Key(NamedTuple):
    """Something that may label the rows: a level of the index, or the column at a position."""

    labels: Labels
    column: int | None

    @property
    def is_numeric(self) -> bool:
        return self.labels.dtype.kind in "biuf"

    @property
    def is_named(self) -> bool:
        return _is_date_name(self.labels.name)


def dates_by_series(frame: pd.DataFrame, found: list[DataWarning]) -> pd.DataFrame:
    """The frame, rearranged if need be. What was done, or is in doubt, is added to ``found``."""
    if (frame.dtypes == np.dtype(object)).any():
        frame = frame.infer_objects()
    for i in np.flatnonzero(frame.dtypes == np.dtype(object)).tolist():
        if pd.api.types.infer_dtype(frame.iloc[:, i]) == "decimal":  # From databases and Arrow.
            frame.isetitem(i, frame.iloc[:, i].to_numpy(dtype=float, na_value=np.nan))
    dates, parts = _dates_among(keys := _keys(frame))
    if dates is None and (turned := _transposed(frame, found)) is not None:
        frame = turned
        dates, parts = _dates_among(keys := _keys(frame))
    if dates is None:
        _check_order(frame.index, found)
        return frame

    parts += [k for k, key in enumerate(keys) if k not in parts and _restates(key, dates)]
    in_columns = [keys[k] for k in parts if keys[k].column is not None]
    if numbers := [key.labels.name for key in in_columns if key.is_numeric]:
        found.append(_rearranged(f"Took {name_some(numbers)} for the dates, and not for a series."))
    if dates.hasnans:
        found.append(
            _doubtful_dates("Some dates are missing, so their order could not be checked.")
        )
    elif dates.has_duplicates:
        labels = [key for k, key in enumerate(keys) if k not in parts and _can_name_series(key)]
        if names := _stacking_keys(dates, labels):
            return _pivoted(_without(frame, in_columns + labels), dates, names, found)
        repeated = name_some(map(date_text, dates[dates.duplicated()].unique()), most=3)
        problem = f"The dates repeat ({repeated}), but each row was fitted as a date."
        found.append(_doubtful_dates(f"{problem} {_PIVOT}"))
    frame = _without(frame, in_columns)
    if keys[parts[0]].column is not None:
        frame = frame.set_axis(dates)
    if dates.is_monotonic_increasing or dates.hasnans or dates.has_duplicates:
        return frame
    order = "newest first" if dates.is_monotonic_decreasing else "out of order"
    found.append(
        _rearranged(
            f"The dates were {order}. The result has them oldest first, and so must any array "
            "that is matched to it by position."
        )
    )
    return frame.iloc[dates.argsort()]


def counting_columns(values: Floats) -> list[int]:
    """The columns that run as a calendar does: one way, mostly in equal steps."""
    suspects = []
    for i in np.flatnonzero(_monotone(values)).tolist():
        steps = np.abs(np.diff(values[:, i]))
        if np.isclose(steps, np.median(steps), rtol=1e-3, atol=0).mean() >= 0.55:
            suspects.append(i)
    return suspects


def counting_warning(names: Labels, exclusion: Advice) -> DataWarning:
    return _doubtful_dates(
        f"The column {name_some(names)} looks like dates or row numbers, but was fitted as a "
        "series. If that is what it holds, leave it out with ",
        exclusion,
        ".",
    )


def as_dates(labels: Labels) -> Labels | None:
    """The labels as dates, if a file's reader would take them all so."""
    if isinstance(labels := native_dates(labels), pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if labels.nlevels > 1 or labels.empty or labels.hasnans:
        return None
    first = str(labels[0]).strip()
    if not (readings(first) or numbered_dates([first])):  # Spares the names of a wide panel.
        return None
    positions, different = labels.factorize()
    texts = [str(label).strip() for label in different]
    if all(re.fullmatch(r"[\d.]+", text) and text.count(".") < 2 for text in texts):
        # Identifiers and prices may lie in the range of years, but do not come in even steps.
        found = numbered_dates(texts)
        if found is None or len(labels) < 3 or not is_regular(found, share=0.9):
            return None
        return to_index(found).take(positions)
    with suppress(InputError):
        return parse_dates(texts, texts, None, Notes()).take(positions)
    return None


def _numeric_columns(frame: pd.DataFrame) -> Flags:
    return np.array([dtype.kind in "biuf" for dtype in frame.dtypes], dtype=bool)


def _monotone(values: Floats) -> Flags:
    """Which columns only rise or only fall. Among a few values that may be chance."""
    later, earlier = values[1:], values[:-1]
    one_way = (later > earlier).all(axis=0) | (later < earlier).all(axis=0)
    return np.asarray(one_way & (len(values) >= 8))


def _keys(frame: pd.DataFrame) -> list[Key]:
    numeric = _numeric_columns(frame)
    suspect = ~numeric | np.fromiter(map(_is_date_name, frame.columns.tolist()), dtype=bool)
    suspect[numeric] |= _monotone(frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan))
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
        is_stacked = key.column is None and key.labels.has_duplicates
        if key.is_named and (runs_one_way(key.labels) or is_stacked):
            return key.labels, [k]
    return None, []


def _restates(key: Key, dates: Labels) -> bool:
    """Whether the key is named as dates are, and holds the dates again, or their year or month."""
    if not key.is_named:
        return False
    again = as_dates(key.labels)
    if again is not None and again.nunique() == dates.nunique():
        return True
    fields = [getattr(dates, name, None) for name in ("year", "quarter", "month", "day")]
    return key.is_numeric and any(list(key.labels) == list(f) for f in fields if f is not None)


def _is_date_name(name: object) -> bool:
    return isinstance(name, str) and DATE_NAME.fullmatch(name.strip()) is not None


def _transposed(frame: pd.DataFrame, found: list[DataWarning]) -> pd.DataFrame | None:
    numeric = _numeric_columns(frame)
    names = frame.columns[numeric]
    levels = [names.get_level_values(k) for k in range(names.nlevels)]
    dated = [level for level in levels if as_dates(level) is not None]
    is_named = any(str(name).lower() in ("date", "time") for name in names.names)
    if not (dated or is_named):
        return None
    labels = [frame.iloc[:, int(i)] for i in np.flatnonzero(~numeric)]
    # Series may be numbered from 2001, and then only names on the rows settle it.
    numbered_rows = not labels and frame.index.dtype.kind in "iu"
    if numbered_rows and not is_named and str(dated[0][0]).isdecimal():
        found.append(
            _doubtful_dates(
                f"The columns are named like dates ({name_some(names, most=3)}), but were fitted "
                "as series. If they are dates, transpose the frame."
            )
        )
        return None
    series = next((pd.Index(label) for label in labels if label.is_unique), frame.index)
    found.append(_rearranged("The dates ran across the columns, so the frame was transposed."))
    return frame.iloc[:, numeric].set_axis(series).T


def _stacking_keys(dates: Labels, keys: list[Key]) -> list[Key]:
    """The keys that it takes to leave one row for each date and series, if there are any."""
    stack = Stack(dates, {k: key.labels for k, key in enumerate(keys)})
    found = stack.naming_keys(range(len(keys)))
    is_stacked = not stack.repeats(found) and 2 * stack.series(found) <= len(dates)
    return [keys[k] for k in found] if is_stacked else []


def _can_name_series(key: Key) -> bool:
    if key.is_named or key.labels.dtype.kind == "M":
        return False
    if not key.is_numeric:
        return True
    # Unnamed numbers may count the rows, or be the months beside years.
    anonymous = key.labels.name is None and (key.labels.is_unique or key.labels.max() <= 12)
    return key.column is None and not anonymous


def _pivoted(
    values: pd.DataFrame, dates: Labels, names: list[Key], found: list[DataWarning]
) -> pd.DataFrame:
    levels = list(range(1 + len(names)))
    rows = pd.MultiIndex.from_arrays([dates, *(key.labels for key in names)], names=levels)
    wide = pd.DataFrame(values.set_axis(rows).unstack(levels[1:])).sort_index()
    skipped = values.columns.nlevels if values.shape[1] == 1 else 0
    labels = [label[skipped:] for label in wide.columns]
    series = [label[0] if len(label) == 1 else " ".join(map(str, label)) for label in labels]
    by = name_some(key.labels.name or "the index" for key in names)
    found.append(
        _rearranged(
            f"The dates were stacked by {by}, and now each has one row of {len(series)} series."
        )
    )
    return wide.set_axis(series, axis=1).set_axis(wide.index.rename(dates.name))


def _check_order(index: Labels, found: list[DataWarning]) -> None:
    if index.nlevels > 1 or index.has_duplicates:
        fault, cure = "repeats itself" if index.nlevels == 1 else "has several levels", _PIVOT
    elif index.dtype.kind in "iuf" and len(index) > 1 and index.is_monotonic_decreasing:
        fault, cure = "runs backwards", "If the newest date is first, sort it."
    else:
        return
    message = f"The index {fault} and holds no known dates, so each row was fitted as a date."
    found.append(_doubtful_dates(f"{message} {cure}"))


def _without(frame: pd.DataFrame, keys: list[Key]) -> pd.DataFrame:
    columns = [key.column for key in keys if key.column is not None]
    return frame.iloc[:, np.delete(np.arange(frame.shape[1]), columns)] if columns else frame


def _rearranged(message: str) -> DataWarning:
    return DataWarning(message, kind="rearranged")


def _doubtful_dates(*message: Part) -> DataWarning:
    return DataWarning(*message, kind="doubtful_dates")
