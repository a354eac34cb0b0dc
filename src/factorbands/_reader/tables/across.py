"""A row per series and a column per date."""

import pandas as pd

from factorbands._calendar import date_text
from factorbands._errors import Argument, InputError, name_some
from factorbands._reader.cells import (
    Arranged,
    Notes,
    Row,
    cell_block,
    first_repeat,
    is_number,
    is_word,
    mostly,
    quote,
)
from factorbands._reader.date_parsing import dates_of_one_frequency, spelled_frequency
from factorbands._reader.date_spellings import read_with_format
from factorbands._reader.options import Options
from factorbands._reader.tables.columns import Columns, check_widths, distinct_names, holds_numbers
from factorbands._reader.tables.finding import dated_columns


def arrange_across(header: Row, body: list[Row], options: Options, notes: Notes) -> Arranged:
    width = max(len(row.cells) for row in (header, *body))
    columns = Columns([header.text(i) for i in range(width)], list(range(width)), [header])
    dated = _date_columns(header, options.date_format)
    if dated:
        # A mistyped date between good ones is reported, not skipped.
        all_dated = [i for i in header.filled if dated[0] <= i <= dated[-1]]
        texts = [header.text(i) for i in all_dated]
        places = [f"{header.place}, column {i + 1}" for i in all_dated]
        kept, dates = dates_of_one_frequency(texts, places, options, notes)
        dated = [all_dated[i] for i in kept]
        if dates.has_duplicates:
            first, second = first_repeat(dates)
            raise InputError(
                f"The date {date_text(dates[second])} appears twice ({header.place}, columns "
                f"{dated[first] + 1} and {dated[second] + 1}). Delete one."
            )
        columns = columns.without(all_dated)
        notes.chose(f"Took the dates from {header.place}: they run across", "layout")
    else:
        dated = [column for column in columns.used if holds_numbers(body, column)]
        dates = pd.RangeIndex(1, len(dated) + 1, name="date")
        notes.chose(
            f"Found no dates on {header.place}: the columns are dates 1, 2, ...", "date_format"
        )
    if not dated:
        raise InputError("Found no series: each column holds more labels than numbers.")

    labels = [i for i in columns.without(dated).used if any(row.at(i) != "" for row in body)]
    rows, skipped = _series_rows(body, dated)
    check_widths(rows, [header], notes)
    notes.skipped(skipped, "below or among")
    notes.used.add("series_column")
    keys = [columns.find("series_column", name) for name in options.series_column]
    keys = keys or _naming_columns(rows, labels)
    if keys:
        notes.chose(f"Took the series' names from {columns.listed(keys)}", "series_column")
    if unused := [quote(columns.name(column)) for column in labels if column not in keys]:
        notes.add(f"Skipped the columns that are not dates: {name_some(unused)}.")
    names = [" / ".join(filter(None, map(row.text, keys))) or row.place for row in rows]
    cells, lines = cell_block(rows, dated)
    return Arranged(dates, distinct_names(names, notes), cells.T, lines.T, header.unit)


def _naming_columns(rows: list[Row], labels: list[int]) -> list[int]:
    """The first column that tells all rows apart, or else the fewest that do so together."""

    def different(keys: list[int]) -> int:
        return len({tuple(map(row.text, keys)) for row in rows})

    worded = [column for column in labels if not holds_numbers(rows, column)]
    for column in (*worded, *labels):
        if different([column]) == len(rows) and (column in worded or not worded):
            return [column]
    keys: list[int] = []
    for column in worded or labels:
        if different([*keys, column]) > different(keys):
            keys.append(column)
    return keys


def _date_columns(header: Row, date_format: str | None) -> list[int]:
    if date_format is None:
        dated = dated_columns(header)
        # A year may stand before or after its quarters.
        years = [i for i in header.filled if spelled_frequency(header.text(i)) == "Y"]
        if dated:
            return sorted({*dated, *years})
        few = [i for i in header.filled if spelled_frequency(header.text(i))]
        return few if len(few) < 4 and few == header.filled[-len(few) :] else []
    dated = [i for i in header.filled if read_with_format(header.text(i), date_format)]
    if not dated:
        raise InputError(
            f"Nothing on {header.place} fits {date_format}. Correct ", Argument("date_format"), "."
        )
    return dated


def _series_rows(body: list[Row], dated: list[int]) -> tuple[list[Row], list[Row]]:
    """Separate the series, even empty ones, from footers, headings and a closing total."""

    def has_values(row: Row) -> bool:
        return any(is_number(row.at(column)) for column in dated)

    def is_stray(row: Row) -> bool:
        return is_named and row.filled[0] >= dated[0] and 2 * row.filled_count <= len(dated)

    is_named = mostly(row.filled[0] < dated[0] for row in body)
    records = [row for row in body if has_values(row) and not is_stray(row)] or body
    total = records[-1] if len(records) > 1 and records[-1].is_total else None
    records = [row for row in records if row is not total]
    labels = min(sum(column < dated[0] for column in row.filled) for row in records)
    end = records[-1].number
    rows: list[Row] = []
    skipped: list[Row] = []
    for row in body:
        if has_values(row):
            is_series = row is not total and not is_stray(row)
        else:
            is_series = (
                sum(column < dated[0] for column in row.filled) >= labels
                and (row.unit != "line" or len(row.cells) > dated[-1])
                and (row.number < end or (row.number == end + 1 and ":" not in row.label))
                and not (row is body[0] and any(is_word(row.at(column)) for column in dated))
            )
        (rows if is_series else skipped).append(row)
        if is_series:
            end = max(end, row.number)
    return rows, skipped
