"""Find the dates' column, and others that count rows or time, so none is taken for a series."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from statistics import median_high

import numpy as np
import pandas as pd

from factorbands._calendar import as_moments
from factorbands._errors import Advice, Argument, InputError
from factorbands._numerics.arrays import Floats
from factorbands._reader.cells import (
    Row,
    at_least,
    is_date,
    is_missing,
    is_number,
    is_word,
    mostly,
    plain_numbers,
    quote,
    runs_one_way,
    spread,
)
from factorbands._reader.date_parsing import is_regular, spelled_frequency
from factorbands._reader.date_spellings import (
    could_be_numbered_date,
    could_begin_dates,
    describing,
    in_order,
    look_like_serials,
    month_number,
    numbered_dates,
    numbers_periods,
    read_with_format,
)
from factorbands._reader.options import Options
from factorbands._reader.tables.columns import Columns, holds_numbers
from factorbands._reader.tables.head import (
    COUNTER_NAME,
    DATE_NAME,
    DAY_NAME,
    EXPORTED_INDEX_NAME,
    MONTH_NAME,
    QUARTER_NAME,
    YEAR_NAME,
)

_WHOLE = re.compile(r"[0-9]+(?:[.,]0)?")


@dataclass(frozen=True)
class DateColumn:
    """One column of dates, or a column of years with those that complete it."""

    column: int
    quarter: int | None = None
    month: int | None = None
    day: int | None = None

    @property
    def columns(self) -> list[int]:
        return [i for i in (self.column, self.quarter, self.month, self.day) if i is not None]

    def text(self, row: Row) -> str:
        year = row.text(self.column)
        if self.month is not None and year:
            month = row.text(self.month)
            if self.day is not None:
                return f"{year}-{month_number(month) or month.lstrip('Mm')}-{row.text(self.day)}"
            return f"{year}M{month}" if month.isdecimal() else f"{year} {month}".strip()
        if self.quarter is not None and year:
            quarter = row.text(self.quarter)
            return f"{year}Q{quarter}" if quarter.isdecimal() else f"{year} {quarter}".strip()
        return year


def find_date_column(rows: Sequence[Row], columns: Columns, options: Options) -> DateColumn | None:
    if options.date_column is not None:
        if options.date_column.lower() == "none":
            return None
        return _with_parts(columns.find("date_column", options.date_column), rows, columns)
    records = [row for row in rows if row.has_number]
    sample = spread(records)
    named = [column for column in columns.used if DATE_NAME.fullmatch(columns.names[column])]
    in_turn = [*named, *(column for column in columns.used if column not in named)]

    def mostly_dates(column: int) -> bool:
        cells = [row.at(column) for row in spread(sample, 20)]
        return at_least(min(len(sample), 20) // 2 + 1, is_date, cells)

    def different(column: int) -> int:
        return len({row.at(column) for row in sample})

    spelled = [column for column in in_turn if mostly_dates(column) and different(column) > 1]
    if spelled:
        return DateColumn(max([i for i in spelled if i in named] or spelled, key=different))
    if options.date_format is not None:
        return DateColumn(_fitting_format(sample, in_turn, options.date_format))
    # A few rows show no calendar, but a blank over the first column marks the rows' labels.
    marked = named + [0] * (len(records) < 4 and bool(columns.header) and not columns.names[0])
    numbered = [i for i in in_turn if _holds_numbered_dates(records, i, named=i in marked)]
    if numbered:
        column = max([i for i in numbered if i in named] or numbered, key=different)
        return _with_parts(column, rows, columns)
    for column in in_turn:
        is_time = column in named or columns.names[column].lower() == "t"
        if is_time and numbers_periods([row.text(column) for row in records]):
            return DateColumn(column)
    for column in in_turn if len(records) == 1 else named:  # The file has a single date.
        if mostly_dates(column):
            return DateColumn(column)
    _refuse_possible_dates(records, columns, named)
    return None


def restates_time(rows: Sequence[Row], columns: Columns, column: int) -> bool:
    """Whether a column of numbers beside the dates only counts rows or repeats the calendar."""
    if DATE_NAME.fullmatch(columns.names[column]):
        return all(re.fullmatch(r"\d*", row.text(column)) for row in spread(rows)) or (
            _holds_numbered_dates(rows, column, named=True)
        )
    return counts_rows(rows, column) or _holds_numbered_dates(rows, column, named=False)


def counts_rows(rows: Sequence[Row], column: int) -> bool:
    """Whether the column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    first = rows[0].text(column)
    return (
        len(rows) > 3
        and first in ("0", "1")
        and all(row.text(column) == str(i) for i, row in enumerate(rows, start=int(first)))
    )


def _holds_numbered_dates(rows: Sequence[Row], column: int, named: bool) -> bool:
    """Without a telling name, the numbers must step through a calendar."""
    if not named and not could_be_numbered_date(rows[len(rows) // 2].text(column)):
        return False
    if not named and column > 0 and _begins_unlike_dates(rows, column):
        return False
    texts = _different_numbers(rows, column)
    if len(texts) < (1 if named else 4):
        return False
    if (named or column == 0) and {*map(spelled_frequency, texts)} == {"Y", "M"}:
        texts = [text for text in texts if len(text) > 4]  # Years stacked with their months.
    found = numbered_dates(texts)
    if named:
        return found is not None or look_like_serials(texts)
    if not in_order(texts, found):
        return False
    step = median_high(np.abs(np.diff(plain_numbers(texts))))
    if found is None:
        # Counts that rise by a few a day are data; weekly or longer steps are a calendar.
        return look_like_serials(texts) and (column == 0 or bool(step >= 7))
    # A rising series near 2000 is no run of years unless it rises one at a time.
    return is_regular(found, share=0.8) and (found[0].frequency != "Y" or bool(step == 1))


def _begins_unlike_dates(rows: Sequence[Row], column: int) -> bool:
    """The first rows rule out nearly every series, which spares a look at the rest."""
    return not all(could_begin_dates(_different_numbers(rows[:n], column)) for n in (4, 16, 64))


def _different_numbers(rows: Sequence[Row], column: int) -> list[str]:
    return list(dict.fromkeys(row.text(column) for row in rows if is_number(row.at(column))))


def named_parts(year: int, names: Mapping[int, str]) -> DateColumn:
    """A column of years, with those that are named for its months and days, or its quarters."""

    def named(name: re.Pattern[str]) -> int | None:
        return next((k for k in names if k != year and name.fullmatch(names[k])), None)

    if (month := named(MONTH_NAME)) is not None:
        return DateColumn(year, month=month, day=named(DAY_NAME))
    return DateColumn(year, quarter=named(QUARTER_NAME))


def _with_parts(column: int, rows: Sequence[Row], columns: Columns) -> DateColumn:
    sample = spread([row for row in rows if row.has_number])
    by_name = named_parts(column, {k: columns.names[k] for k in columns.used})
    if YEAR_NAME.fullmatch(columns.names[column]) and len(by_name.columns) > 1:
        return by_name
    if not mostly(spelled_frequency(row.text(column)) == "Y" for row in sample):
        return DateColumn(column)
    # Under any other name, the rest of the date shows by its values: Q1, M01, IV, Jan, 1 to 4.
    for other in columns.without([column]).used:
        parts = {row.text(other) for row in sample} - {""}
        if len(parts) > 1 and all(map(completes_year, parts)):
            return DateColumn(column, month=other)
        if DATE_NAME.fullmatch(columns.names[other]) or columns.names[other].lower() in ("q", "m"):
            for part, last in (("quarter", 4), ("month", 12)):
                if {text.lstrip("0") for text in parts} == {str(i + 1) for i in range(last)}:
                    return DateColumn(column, **{part: other})
    return DateColumn(column)


def completes_year(text: str) -> bool:
    """Whether the text names a quarter or a month, and lacks only the year."""
    return is_word(text) and spelled_frequency(f"2000 {text}") not in ("", "D")


def _fitting_format(sample: Sequence[Row], in_turn: list[int], date_format: str) -> int:
    """Any number can pass for a count of days, so those must also step through a calendar."""
    for column in in_turn:
        texts = [row.text(column) for row in sample]
        fitting = [text for text in texts if read_with_format(text, date_format)]
        is_plausible = date_format != "excel" or column == in_turn[0] or look_like_serials(fitting)
        is_plausible &= date_format != "excel" or all(map(could_be_numbered_date, fitting))
        if 2 * len(fitting) > len(texts) and is_plausible:
            return column
    raise InputError(
        f"No column fits {date_format}; {sample[0].place} begins with {quote(sample[0].label)}. "
        "Correct ",
        Argument("date_format"),
        ", or name the ",
        Argument("date_column"),
        ".",
    )


def _refuse_possible_dates(records: Sequence[Row], columns: Columns, named: list[int]) -> None:
    """Before numbering the rows 1 to T, rule out dates in a form that was not recognised."""
    for column in columns.used:
        cells = [row.at(column) for row in records if not is_missing(row.at(column))]
        if not cells or counts_rows(records, column):
            continue
        name, example = quote(columns.name(column)), quote(records[0].text(column))
        if not holds_numbers(records, column):
            is_label = column == columns.used[0] and len(set(cells)) > 1
            if column in named or (is_label and all(map(is_word, cells[:3]))):
                raise InputError(
                    f"The column {name} holds labels such as {example} ({records[0].place}) that "
                    "are not known as dates. If they are dates, ",
                    *describing([row.text(column) for row in records]),
                    "; if they name series, give ",
                    Advice(layout="dates_across"),
                    "; to ignore them, give ",
                    Advice(date_column="none"),
                    ".",
                )
        elif column in named or _rises_evenly(records, column):
            is_series = np.isfinite(plain_numbers(map(str, cells))).all()
            keeping = ", or read them as a series with ", Advice(date_column="none")
            raise InputError(
                f"The column {name} looks like time, but values such as {example} "
                f"({records[0].place}) are not known as dates. If they are dates, ",
                *describing([row.text(column) for row in records]),
                ". If not, leave them out with ",
                Advice(exclude=[columns.name(column)]),
                *(keeping if is_series else ()),
                ".",
            )


def _rises_evenly(rows: Sequence[Row], column: int) -> bool:
    """A linear trend, or whole numbers that rise in the first column, as time stamps do."""
    values = plain_numbers(row.text(column) for row in rows)
    gaps = np.diff(values)
    if len(gaps) < 4 or not (gaps.min() > 0 or gaps.max() < 0):
        return False
    usual = median_high(np.abs(gaps))
    steady = np.mean(np.abs(np.abs(gaps) - usual) <= 0.1 * usual) >= 0.7
    return bool(np.ptp(gaps) <= 1e-6 * usual or (column == 0 and steady and not (values % 1).any()))


def labels_rows(rows: Sequence[Row], columns: Columns, column: int) -> bool:
    """Whether the column is the index of a data frame, which sorting and filtering leave uneven."""
    name = columns.names[column]
    is_blank = not name and bool(columns.header) and column == 0
    is_exported = is_blank or bool(EXPORTED_INDEX_NAME.fullmatch(name))
    if not (is_exported or COUNTER_NAME.fullmatch(name)):
        return False
    if not all(_WHOLE.fullmatch(row.text(column)) for row in rows):
        return False
    numbers = pd.Index(plain_numbers(row.text(column) for row in rows))
    # A price index or a series called x may hold whole numbers too, but they go up and down.
    return is_exported or (len(rows) > 2 and runs_one_way(numbers) and numbers.is_unique)


def tracking_dates(rows: Sequence[Row], columns: Columns, dates: pd.Index) -> set[int]:
    """The columns that count periods as Stata does, or give Unix times or decimal years."""
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) or len(rows) < 4:
        return set()
    days = (as_moments(dates).to_numpy() - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    # Nearly every series is ruled out by its first rows.
    likely = _measuring_time(rows[:4], columns.used, days[:4])
    return set(_measuring_time(rows, likely, days))


def _measuring_time(rows: Sequence[Row], columns: list[int], days: Floats) -> list[int]:
    if not columns:
        return []
    values = np.array([plain_numbers(row.text(column) for row in rows) for column in columns])
    values[np.isinf(values)] = np.nan
    steps = np.diff(values)
    found = ((steps == 1).all(axis=1) | (steps == -1).all(axis=1)) & (values[:, 0] % 1 == 0)
    found |= np.abs(values - (1970 + days / 365.25)).max(axis=1) < 0.25
    for per_day in (86_400, 86_400_000):
        found |= np.abs(values / per_day - days).max(axis=1) < 1
    return list(compress(columns, found))


def refuse_own_dates(rows: Sequence[Row], columns: Columns, date_column: DateColumn) -> None:
    """Terminals export a date column beside each series, and those dates need not line up."""
    sample = spread(rows, 20)

    def has_series(start: int, end: int) -> bool:
        between = (i for i in columns.used if start < i < end)
        return any(holds_numbers(rows, i) and not restates_time(rows, columns, i) for i in between)

    differing: dict[int, Row] = {}
    for column in columns.used:
        first, second = sorted((date_column.column, column))
        is_namesake = columns.names[column].split(".")[0] == columns.name(date_column.column)
        if not is_namesake and sum(is_date(row.at(column)) for row in sample) < 2:
            continue
        odd = [row for row in rows if row.text(column) not in ("", row.text(date_column.column))]
        if odd and has_series(first, second) and has_series(second, len(columns.names)):
            differing[column] = odd[0]
    if differing:
        column, row = next(iter(differing.items()))
        first, second = sorted((date_column.column, column))
        raise InputError(
            f"Columns {first + 1} and {second + 1} both hold dates, and they differ on "
            f"{row.place} ({quote(row.text(first))} and {quote(row.text(second))}). If each "
            "series has its own dates, join the series on one date column. If not, give ",
            Advice(exclude=[f"column {other + 1}" for other in differing]),
            ".",
        )
