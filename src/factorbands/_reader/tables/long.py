"""A row per date and series."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import Advice, Argument, InputError, name_some
from factorbands._reader.cells import (
    Arranged,
    Notes,
    Row,
    first_repeat,
    is_missing,
    quote,
    skipping,
    spread,
)
from factorbands._reader.options import Options
from factorbands._reader.selection import closing_price
from factorbands._reader.tables.columns import Columns, holds_numbers
from factorbands._reader.tables.date_column import labels_rows, restates_time
from factorbands._reader.tables.head import DATE_NAME, VALUE_NAME


def arrange_long(
    rows: list[Row], dates: pd.Index, columns: Columns, options: Options, notes: Notes
) -> Arranged:
    date_of, different_dates = pd.factorize(dates)
    notes.used |= {"series_column", "value_column"}
    keys = [columns.find("series_column", name) for name in options.series_column]
    names_recur = keys and len({tuple(map(row.at, keys)) for row in rows}) <= max(len(rows) / 2, 1)
    if dates.is_unique and not names_recur:
        given = next(
            (n for n in ("series_column", "value_column") if getattr(options, n)), "layout"
        )
        raise InputError(
            "No date repeats, so the table is not long. Omit ",
            Argument(given),
            ". To keep only some series, name them in ",
            Argument("include"),
            ".",
        )
    named = [columns.find("value_column", options.value_column)] if options.value_column else []
    keys = keys or _key_columns(rows, date_of, columns.without(named))
    one_date = len(different_dates) == 1
    value = named[0] if named else _value_column(rows, columns.without(keys), keys, one_date)

    labels = [" / ".join(map(row.text, keys)) for row in rows]
    if "" in labels:
        unnamed = [row for row, label in zip(rows, labels, strict=True) if not label]
        raise InputError(
            f"The series has no name on {unnamed[0].place}. Fill it in", *skipping(unnamed), "."
        )
    labels = _with_one_spelling(labels, date_of, notes)
    series_of, names = pd.factorize(pd.Index(labels))
    _refuse_repeats(rows, labels, pd.Index(date_of * len(names) + series_of))
    _refuse_sparse(len(rows), len(different_dates), len(names))

    row_of = np.full((len(different_dates), len(names)), -1)  # The last entry stands for no row.
    row_of[date_of, series_of] = np.arange(len(rows))
    cells = np.array([*(row.at(value) for row in rows), ""], dtype=object)[row_of]
    lines = np.array([*(row.number for row in rows), 0])[row_of]
    notes.add(
        f"Read a long table, with the series named in {columns.listed(keys)} (",
        Argument("series_column"),
        f") and the values in {columns.listed([value])} (",
        Argument("value_column"),
        ").",
    )
    if unused := columns.without([*keys, value]).used:
        notes.add(f"Skipped the other columns: {columns.listed(unused)}.")
    return Arranged(pd.Index(different_dates, name="date"), list(names), cells, lines, rows[0].unit)


def one_long_series(rows: list[Row], columns: Columns) -> list[int]:
    """The column of values, if all the others are codes that never change, and some are words."""
    values = [i for i in columns.used if VALUE_NAME.fullmatch(columns.names[i])]
    if len(values) != 1:
        return []
    others = columns.without(values).used
    worded = [i for i in others if not holds_numbers(rows, i)]
    steady = [i for i in others if len({row.text(i) for row in rows}) == 1]
    is_one = set(worded) & set(steady) and set(others) <= {*worded, *steady}
    return values if is_one else []


def _key_columns(rows: list[Row], date_of: np.ndarray, columns: Columns) -> list[int]:
    """The fewest columns of labels or codes that tell apart the rows of each date."""
    sample = spread(rows)
    worded = [i for i in columns.used if not holds_numbers(rows, i)]
    coded = [
        i
        for i in columns.without(worded).used
        if not VALUE_NAME.fullmatch(columns.names[i])
        and all(row.text(i).isdigit() for row in sample)
    ]
    named = [i for i in (*worded, *coded) if not DATE_NAME.fullmatch(columns.names[i])]
    stack = Stack(date_of, {i: pd.Index([row.text(i) for row in rows]) for i in named})
    # A name recurs over the dates; a row number or a remark does not.
    most = len(rows) / 2 if date_of.any() else len(rows)
    candidates = [i for i in named if 1 < stack.series([i]) <= most]
    for pool in ([i for i in candidates if i in worded], candidates):
        # A column that separates only a few rows would hide true duplicates.
        if keys := stack.naming_keys(pool, least_gain=0.05):
            # A ticker or a name can change while a permanent code stays.
            series = stack.series(keys)
            steadier = [
                i for i in candidates if stack.series([i]) < series and not stack.repeats([i])
            ]
            if steadier:
                raise InputError(
                    f"The table is long, and holds {series} series by {columns.listed(keys)} but "
                    f"{stack.series(steadier[:1])} by {columns.listed(steadier[:1])}. Give ",
                    Advice(series_column=[columns.name(steadier[0])]),
                    " or ",
                    Advice(series_column=[*map(columns.name, keys)]),
                    ".",
                )
            return keys
    raise InputError(
        "The dates repeat, as in a long table, but no column names the series. Name it with ",
        Argument("series_column"),
        ", or delete the repeated dates.",
    )


def _value_column(rows: list[Row], columns: Columns, keys: list[int], one_date: bool) -> int:
    def varies_within_series(column: int) -> bool:
        present = [row for row in rows if not is_missing(row.at(column))]
        pairs = {(*map(row.at, keys), row.at(column)) for row in present}
        return len(pairs) > len({pair[:-1] for pair in pairs})

    named = [i for i in columns.used if VALUE_NAME.fullmatch(columns.names[i])]
    candidates = named or [
        i
        for i in columns.used
        if holds_numbers(rows, i)
        and not restates_time(rows, columns, i)
        and not labels_rows(rows, columns, i)
        and (varies_within_series(i) or one_date)
    ]
    if not candidates:
        raise InputError("The table is long, but no column holds numbers that vary over its dates.")
    if len(candidates) > 1:
        names = [columns.name(column) for column in candidates]
        raise InputError(
            f"The table is long, and its values could be in any of {columns.listed(candidates)}. "
            "Name one, as in ",
            Advice(value_column=closing_price(names) or names[0]),
            ".",
        )
    return candidates[0]


def _with_one_spelling(labels: list[str], date_of: np.ndarray, notes: Notes) -> list[str]:
    """Names that differ only in case or a closing point, and share no date, are one series."""
    spellings = defaultdict(list)
    for name, _ in Counter(labels).most_common():
        spellings[unicodedata.normalize("NFKC", name).casefold().rstrip(".")].append(name)
    usual: dict[str, str] = {}
    for names in (names for names in spellings.values() if len(names) > 1):
        dates = date_of[pd.Index(labels).isin(names)]
        if len(set(dates)) == len(dates):
            usual |= dict.fromkeys(names[1:], names[0])
    if usual:
        pairs = (f"{quote(rare)} as {quote(name)}" for rare, name in usual.items())
        notes.add(f"Read {name_some(pairs)}: they differ only in spelling and share no date.")
    return [usual.get(label, label) for label in labels]


def _refuse_repeats(rows: list[Row], labels: list[str], positions: pd.Index) -> None:
    if positions.has_duplicates:
        first, second = first_repeat(positions)
        raise InputError(
            f"The series {quote(labels[second])} has two values for one date ({rows[first].place} "
            f"and {rows[second].place}). Name all the columns that tell series apart in ",
            Argument("series_column"),
            *skipping([rows[i] for i in np.flatnonzero(positions.duplicated())]),
            ".",
        )


def _refuse_sparse(values: int, dates: int, series: int) -> None:
    """A wrong key makes a grid that is nearly empty, and may not fit in memory."""
    if dates * series > max(50 * values, 100_000):
        raise InputError(
            f"{values} values would be spread over {dates} dates and {series} series, leaving "
            "nearly all cells empty. Check ",
            Argument("date_column"),
            " and ",
            Argument("series_column"),
            ".",
        )


class Stack:
    """The dates of the rows, and for each candidate column its labels."""

    def __init__(self, dates: Any, labels: Mapping[int, Any]) -> None:
        self._codes = pd.DataFrame(
            {k: pd.factorize(each)[0] for k, each in {**labels, -1: dates}.items()}
        )

    def repeats(self, keys: Sequence[int]) -> int:
        """How many rows have the date and the labels of an earlier one."""
        return int(self._codes.duplicated([-1, *keys]).sum())

    def series(self, keys: Sequence[int]) -> int:
        return len(self._codes[list(keys)].drop_duplicates())

    def naming_keys(self, pool: Sequence[int], least_gain: float = 0) -> list[int]:
        """The fewest columns that tell apart the rows of each date, as far as any can."""
        keys: list[int] = []
        while pool and (left := self.repeats(keys)):
            best = min(pool, key=lambda column: self.repeats([*keys, column]))
            if left - self.repeats([*keys, best]) < max(least_gain * len(self._codes), 1):
                break
            keys.append(best)
        return sorted(keys)
