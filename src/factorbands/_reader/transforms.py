"""The transformations and outlier rule of McCracken and Ng's FRED-MD, and percentage changes."""

from collections import Counter
from collections.abc import Sequence
from statistics import median_low

import numpy as np
import pandas as pd

from factorbands._calendar import (
    MONTHS,
    Labels,
    date_text,
    elapsed,
    follows_previous,
    is_dated,
    steps_in_months,
)
from factorbands._errors import Advice, InputError, name_some
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.cells import Notes, count, quote
from factorbands._reader.options import TRANSFORM_CODES, Transform
from factorbands._reader.selection import leaving_out, matching

_NAMES = {code: name for name, code in TRANSFORM_CODES.items()}
_LOGARITHMIC = (4, 5, 6)
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1, 8: 1, 9: 1}
_PERCENT, _ANNUALIZED = 8, 9
_DAYS_IN_YEAR = 365.25
_DATES_USED_UP = {**_DIFFERENCES, 7: 2}
_OUTLIER_RANGES = 10


def transform(
    data: pd.DataFrame, file_codes: list[int] | None, wanted: Transform, notes: Notes
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The transformed series, less the dates that this uses up, and what each has had."""
    names = [str(name) for name in data.columns.tolist()]
    codes = list(file_codes or [TRANSFORM_CODES.get(wanted.usual, 1)] * len(names))
    chosen = np.full(len(names), file_codes is None)
    # A name overrules a pattern, and a pattern those before it.
    for pattern in sorted(wanted.special, key=names.__contains__):
        for series in matching("transform", pattern, [*names, *notes.left_out]):
            if series < len(names):
                codes[series], chosen[series] = TRANSFORM_CODES[wanted.special[pattern]], True
    if file_codes is None and set(codes) == {1}:
        return data, {}

    undefined = _undefined(data, codes)
    if (undefined & chosen).any():
        raise _no_logarithm(data, codes, undefined & chosen)
    lost = max(_DATES_USED_UP[code] for code in codes)
    cost = f", which uses up {count(lost, 'date')}" if lost else ""
    if file_codes is None and len(set(codes)) == 1:
        notes.add("Applied ", Advice(transform=_NAMES[codes[0]]), f" to every series{cost}.")
    elif file_codes is None:
        groups = (
            f"{_NAMES[code]} to {name_some(np.array(names)[np.equal(codes, code)])}"
            for code in sorted(set(codes) - {1})
        )
        notes.add(f"Applied {' and '.join(groups)}{cost}.")
    else:
        lost = 2
        tally = ", ".join(f"{n} {_NAMES[code]}" for code, n in sorted(Counter(file_codes).items()))
        notes.add(
            f"Applied the file's transformation codes ({tally}) and dropped the first two dates; ",
            Advice(transform="none"),
            " turns this off.",
        )
        if chosen.any():
            changes = (f"{_NAMES[codes[i]]} to {names[i]}" for i in np.flatnonzero(chosen))
            notes.add(f"In place of the file's code, applied {name_some(changes)}.")
    if len(data) <= lost:
        raise InputError(
            f"The transformations use up {count(lost, 'date')}, and there are no more. Add the "
            "earlier dates, or give ",
            Advice(transform="none"),
            ".",
        )
    if slower := [names[column] for column in _slower_series(data, codes)]:
        notes.add(
            f"Series that come less often than the dates were differenced between their own "
            f"periods: {name_some(slower)}."
        )
    if undefined.any():
        notes.add(
            f"Lost {count(undefined.sum(), 'value')} whose logarithm or growth rate does not "
            f"exist, in {name_some(_series_with(undefined, data))}."
        )
    applied = {name: _NAMES[code] for name, code in zip(names, codes, strict=True)}
    return _transformed(data, codes).iloc[lost:], applied


def _transformed(data: pd.DataFrame, codes: Sequence[int]) -> pd.DataFrame:
    """1: x, 2: Δx, 3: Δ²x, 4: ln x, 5: Δln x, 6: Δ²ln x, 7: Δ(x_t / x_{t-1} - 1).

    8 is 100 (x_t / x_{t-1} - 1), and 9 the same with the ratio compounded to a year.
    """
    slower = _slower_series(data, codes)
    usual = np.where(follows_previous(data.index), np.arange(len(data)) - 1, -1)

    def lagged(series: Floats, column: int) -> Floats:
        previous = slower.get(column, usual)
        return np.where(previous >= 0, series[previous], np.nan)

    values = np.where(_undefined(data, codes), np.nan, data.to_numpy())
    for column, code in enumerate(codes):
        series = values[:, column]
        if code in (_PERCENT, _ANNUALIZED):
            ratio = series / lagged(series, column)
            if code == _ANNUALIZED:
                ratio **= _steps_in_year(data.index, slower.get(column, usual))
            values[:, column] = 100 * (ratio - 1)
            continue
        if code in _LOGARITHMIC:
            series = np.log(series)
        elif code == 7:
            series = series / lagged(series, column) - 1
        for _ in range(_DIFFERENCES[code]):
            series = series - lagged(series, column)
        values[:, column] = series
    return pd.DataFrame(values, index=data.index, columns=data.columns)


def _steps_in_year(dates: Labels, previous: Indices) -> Floats:
    """How often the step from each row's previous one goes into a year. Months count as equal."""
    if not is_dated(dates):
        raise InputError(
            "An annual rate needs dates, and the panel has none. Add them, or give ",
            Advice(transform="percent_change"),
            ".",
        )
    days = elapsed(dates) - elapsed(dates)[previous]
    days = np.where(previous >= 0, days, _DAYS_IN_YEAR)
    months = np.maximum(np.round(12 * days / _DAYS_IN_YEAR), 1)
    return np.where(days >= 25, 12 / months, _DAYS_IN_YEAR / days)


def _slower_series(data: pd.DataFrame, codes: Sequence[int]) -> dict[int, Indices]:
    """The series that are to be differenced and come less often than the dates, by position.

    A difference is taken between a series' own periods, wherever in them its values stand. So for
    each row is given the row of the series' previous month, quarter or year, or -1.
    """
    observed = data.notna().to_numpy()
    has_neighbours = observed[1:] & observed[:-1] & follows_previous(data.index)[1:, None]
    found = {}
    for column in np.flatnonzero(~has_neighbours.any(axis=0)).tolist():
        rows = np.flatnonzero(observed[:, column])
        steps = steps_in_months(data.index[rows]) if _DIFFERENCES[codes[column]] else None
        if steps is not None and (length := median_low(steps)) in MONTHS.values():
            found[column] = np.full(len(data), -1)
            found[column][rows[1:]] = np.where(steps == length, rows[:-1], -1)
    return found


def transformed_as(data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Each series under the transformation named for it, less the dates that this uses up."""
    codes = [TRANSFORM_CODES[name] for name in names]
    return _transformed(data, codes).iloc[max(_DATES_USED_UP[code] for code in codes) :]


def undefined_under(data: pd.DataFrame, names: Sequence[str]) -> Flags:
    """The values that have no logarithm or growth rate, where their series needs one."""
    return _undefined(data, [TRANSFORM_CODES[name] for name in names])


def outlier_limits(values: Floats) -> Floats:
    """2 x N: each series' median, less and plus 10 interquartile ranges."""
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    # Hazen's plotting positions, (i - 0.5) / n, are those of MATLAB's `quantile`.
    places = np.clip(np.outer([0.25, 0.5, 0.75], counts) - 0.5, 0, np.maximum(counts - 1, 0))
    below, above = (
        np.take_along_axis(ordered, f(places).astype(int), 0) for f in (np.floor, np.ceil)
    )
    low, median, high = below + (above - below) * (places % 1)
    # With no spread, as in a pegged rate, the rule would blank every move.
    reach = np.where(high > low, _OUTLIER_RANGES * (high - low), np.inf)
    return np.asarray(np.nan_to_num(median) + np.array([-reach, reach]))


def remove_outliers(
    data: pd.DataFrame, limits: Floats, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The data less the values beyond their series' limits, and those on their dates and series."""
    values = data.to_numpy()
    outlying = (values < limits[0]) | (values > limits[1])
    affected = _series_with(outlying, data)
    where = f", in {count(len(affected), 'series')}: {name_some(affected)}" if len(affected) else ""
    notes.add(
        f"Removed {count(outlying.sum(), 'outlier')} more than {_OUTLIER_RANGES} "
        f"interquartile ranges from the median{where}; ",
        Advice(outliers=False),
        " turns this rule off.",
    )
    dates, series = outlying.any(axis=1), outlying.any(axis=0)
    removed = np.where(outlying[dates], values[dates], np.nan)[:, series]
    return (
        pd.DataFrame(np.where(outlying, np.nan, values), data.index, data.columns),
        pd.DataFrame(removed, data.index[dates], data.columns[series]),
    )


def _no_logarithm(data: pd.DataFrame, codes: list[int], undefined: Flags) -> InputError:
    date, series = np.argwhere(undefined)[0]
    affected = _series_with(undefined, data)
    exclusion = leaving_out(affected, data.shape[1])
    cure = Advice(transform=dict.fromkeys(affected, "diff") if exclusion else "diff")
    others = f", nor in {len(affected) - 1} more series" if len(affected) > 1 else ""
    return InputError(
        f"{_NAMES[codes[series]]} is not defined for {data.to_numpy()[date, series]:g} in "
        f"{quote(str(data.columns[series]))} at {date_text(data.index[date])}{others}. "
        "Take plain differences with ",
        cure,
        *exclusion,
        ".",
    )


def _series_with(flags: Flags, data: pd.DataFrame) -> list[str]:
    return [str(name) for name in data.columns[flags.any(axis=0)]]


def _undefined(data: pd.DataFrame, codes: Sequence[int]) -> Flags:
    values = data.to_numpy()
    not_positive = np.isin(codes, (*_LOGARITHMIC, _ANNUALIZED)) & (values <= 0)
    return np.where(np.isin(codes, (7, _PERCENT)), values == 0, not_positive)
