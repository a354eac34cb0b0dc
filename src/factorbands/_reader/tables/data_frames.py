"""A frame as dates by series, oldest first. It is put right only where its dates are certain."""

import numpy as np
import pandas as pd

from factorbands._errors import Advice, DataWarning, Part, name_some
from factorbands._numerics.arrays import Floats
from factorbands._reader.cells import Labels, date_label
from factorbands._reader.tables.row_labels import (
    Key,
    as_dates,
    find_dates,
    monotone,
    numeric_columns,
)
from factorbands._reader.tables.stacked import Stack, unstacked

_PIVOT = "If the rows are stacked by country, firm or the like, pivot them into columns."


def dates_by_series(frame: pd.DataFrame, found: list[DataWarning]) -> pd.DataFrame:
    """The frame, rearranged if need be. What was done, or is in doubt, is added to ``found``."""
    if (frame.dtypes == np.dtype(object)).any():
        frame = _with_numbers(frame.infer_objects())
    rows = find_dates(frame)
    if rows is None and (turned := _transposed(frame, found)) is not None:
        frame, rows = turned, find_dates(turned)
    if rows is None:
        _check_order(frame.index, found)
        return frame

    dates, in_columns = rows.dates, [key for key in rows.date_keys if key.column is not None]
    if numbers := [key.labels.name for key in in_columns if key.is_numeric]:
        found.append(_rearranged(f"Took {name_some(numbers)} for the dates, and not for a series."))
    if dates.hasnans:
        found.append(
            _doubtful_dates("Some dates are missing, so their order could not be checked.")
        )
    elif dates.has_duplicates:
        labels = [key for key in rows.other_keys if _can_name_series(key)]
        if names := _stacking_keys(dates, labels):
            return _unstacked(_without(frame, in_columns + labels), dates, names, found)
        repeated = name_some(map(date_label, dates[dates.duplicated()].unique()), most=3)
        found.append(
            _doubtful_dates(
                f"The dates repeat ({repeated}), but each row was fitted as a date. {_PIVOT}"
            )
        )
    frame = _without(frame, in_columns)
    if rows.date_keys[0].column is not None:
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
    for i in np.flatnonzero(monotone(values)).tolist():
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


def _with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Databases and Arrow hand over their decimals as objects."""
    for i in np.flatnonzero(frame.dtypes == np.dtype(object)).tolist():
        if pd.api.types.infer_dtype(frame.iloc[:, i]) == "decimal":
            frame.isetitem(i, frame.iloc[:, i].to_numpy(dtype=float, na_value=np.nan))
    return frame


def _transposed(frame: pd.DataFrame, found: list[DataWarning]) -> pd.DataFrame | None:
    numeric = numeric_columns(frame)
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
    if key.is_named() or key.labels.dtype.kind == "M":
        return False
    if not key.is_numeric:
        return True
    # Unnamed numbers may count the rows, or be the months beside years.
    anonymous = key.labels.name is None and (key.labels.is_unique or key.labels.max() <= 12)
    return key.column is None and not anonymous


def _unstacked(
    values: pd.DataFrame, dates: Labels, names: list[Key], found: list[DataWarning]
) -> pd.DataFrame:
    wide = unstacked(values, dates, [key.labels for key in names])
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
