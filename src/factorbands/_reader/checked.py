"""An array or a data frame as finite numbers with labels."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels, is_dated
from factorbands._errors import InputError, name_some
from factorbands._numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class CheckedPanel:
    """Finite numbers or NaN, with labels: positions, if the input had none."""

    values: Floats
    dates: Labels
    series: Labels
    labelled: bool
    # If dates were dropped: all that were given, and the positions of those that are left.
    given: tuple[Labels, Indices] | None = None

    @property
    def calendar(self) -> Calendar:
        dates, kept = self.given or (self.dates, np.arange(len(self.dates)))
        return Calendar(dates.copy(), kept, self.labelled)

    def without(self, dates: Flags, series: Flags | None = None) -> CheckedPanel:
        series = np.zeros(len(self.series), dtype=bool) if series is None else series
        values = self.values[np.ix_(~dates, ~series)]
        calendar, kept = self.given or (self.dates, np.arange(len(dates)))
        given = calendar, kept[~dates]
        return CheckedPanel(values, self.dates[~dates], self.series[~series], self.labelled, given)


def checked_panel(Y: object) -> CheckedPanel:
    if isinstance(Y, pd.DataFrame):
        panel = CheckedPanel(_frame_values(Y), native_dates(Y.index), Y.columns, labelled=True)
    else:
        values = _array_values(Y)
        T, N = values.shape
        panel = CheckedPanel(values, pd.RangeIndex(T), pd.RangeIndex(N), labelled=False)
    infinite = np.isinf(panel.values)
    if infinite.any():
        date, series = np.argwhere(infinite)[0]
        raise InputError(
            f"Series {panel.series[series]} is infinite at date {panel.dates[date]}. "
            "Correct the value, or mark it as missing with NaN."
        )
    return panel


def native_dates(labels: Labels) -> Labels:
    """Dates held by Arrow, or as categories, in the index that knows months and time zones."""
    if isinstance(labels, pd.CategoricalIndex) and is_dated(labels.categories):
        labels = pd.Index(labels.tolist(), name=labels.name)
    if isinstance(labels.dtype, pd.ArrowDtype) and labels.dtype.kind == "M":
        return pd.DatetimeIndex(labels.tolist(), name=labels.name)
    return labels


def _frame_values(frame: pd.DataFrame) -> Floats:
    if any(dtype == np.dtype(object) for dtype in frame.dtypes):
        frame = frame.convert_dtypes()
    refused = [
        name
        for position, (name, dtype) in enumerate(frame.dtypes.items())
        if dtype.kind not in "biuf" and frame.iloc[:, position].notna().any()
    ]
    if refused:
        raise InputError(
            f"These columns hold text, dates or other values that are not real numbers: "
            f"{name_some(refused)}. Move dates to the index; convert or remove the others."
        )
    return np.ascontiguousarray(frame.to_numpy(dtype=float, na_value=np.nan))


def _array_values(Y: object) -> Floats:
    try:
        array = np.asanyarray(Y)
    except ValueError:
        raise InputError("Y must be rectangular: its rows differ in length.") from None
    if array.ndim != 2:
        given = f"of shape {array.shape}" if array.ndim else f"a {type(Y).__name__}"
        raise InputError(f"Y must be a T x N array, a frame or a path, not {given}.")
    if array.dtype.kind not in "biuf":
        return _frame_values(pd.DataFrame(array))
    return np.ascontiguousarray(np.ma.filled(array.astype(float, copy=False), np.nan))


def unknown_series(name: str, names: list[str], where: str) -> InputError:
    nearest = get_close_matches(name.lower(), [each.lower() for each in names], n=1)
    hint = "".join(f" Did you mean {each!r}?" for each in names if [each.lower()] == nearest)
    return InputError(f"There is no series {name!r} in {where}.{hint} It has: {name_some(names)}.")
