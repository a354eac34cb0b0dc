"""Checking the array or DataFrame given to `fit`."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from factorbands._errors import Advice, InputError, name_some
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.cells import Labels

# Beyond these, fourth powers of a series overflow or vanish.
_SMALLEST_SPREAD, _LARGEST_SPREAD = 1e-60, 1e60


@dataclass(frozen=True)
class CheckedPanel:
    """Finite numbers or NaN, with labels: positions, if the input had none."""

    values: Floats
    dates: Labels
    series: Labels
    labelled: bool
    # If dates were dropped: all that were given, and the positions of those that are left.
    given: tuple[Labels, Indices] | None = None

    def without(self, dates: Flags, series: Flags | None = None) -> "CheckedPanel":
        series = np.zeros(len(self.series), dtype=bool) if series is None else series
        values = self.values[np.ix_(~dates, ~series)]
        calendar, kept = self.given or (self.dates, np.arange(len(dates)))
        given = calendar, kept[~dates]
        return CheckedPanel(values, self.dates[~dates], self.series[~series], self.labelled, given)


def checked_panel(Y: object) -> CheckedPanel:
    if isinstance(Y, pd.DataFrame):
        panel = CheckedPanel(_frame_values(Y), Y.index, Y.columns, labelled=True)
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


def usable_part(panel: CheckedPanel, r: int, drop: bool) -> tuple[CheckedPanel, list[str]]:
    """The panel without series that never vary or dates with at most r series, and what went."""
    dropped: list[str] = []
    while True:
        _check_dimensions(len(panel.dates), len(panel.series), r)
        highest, lowest = np.fmax.reduce(panel.values), np.fmin.reduce(panel.values)
        empty = np.isnan(highest)
        # A spread of a few rounding errors, as in the differences of a linear trend, is none.
        constant = highest - lowest <= 1e-13 * np.abs(highest)
        sparse = np.isnan(panel.values).sum(axis=1) >= len(panel.series) - r
        if (empty | constant).any():
            sparse[:] = False
        elif not sparse.any():
            _check_spread(panel, highest - lowest)
            return panel, dropped
        for what, names in (
            ("empty series", panel.series[empty]),
            ("constant series", panel.series[constant]),
            (f"dates with fewer than {r + 1} series observed", panel.dates[sparse].astype(str)),
        ):
            if len(names) and not drop:
                raise InputError(
                    f"The panel has {what}: {name_some(names)}. Remove them, or give ",
                    Advice(drop=True),
                    ".",
                )
            if len(names):
                dropped.append(f"Dropped {what} ({len(names)}): {name_some(names, most=30)}.")
        panel = panel.without(sparse, empty | constant)


def _check_dimensions(T: int, N: int, r: int) -> None:
    # Centring uses up one date, and the bands need a residual.
    most = min(N - 1, T - 2)
    if most < 1:
        cure = (
            "It holds one series, or none: put them all in one table."
            if N < 2
            else "Take a longer sample."
        )
        raise InputError(
            f"The panel is too small: it has {N} usable series at {T} date{'s' * (T != 1)}, and "
            f"at least 2 series and 3 dates are needed. {cure}"
        )
    if r > most:
        raise InputError(
            f"{r} factors are too many for {N} usable series and {T} dates: take at most {most}. "
            "To let a criterion choose, give ",
            Advice(r="auto"),
            ".",
        )


def _check_spread(panel: CheckedPanel, spread: Floats) -> None:
    extreme = (spread < _SMALLEST_SPREAD) | (spread > _LARGEST_SPREAD)
    if extreme.any():
        raise InputError(
            f"Series {name_some(panel.series[extreme])}: the values span less than "
            f"{_SMALLEST_SPREAD:g} or more than {_LARGEST_SPREAD:g}. Rescale them, and mark "
            "missing values with NaN."
        )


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
