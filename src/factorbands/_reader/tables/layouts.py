"""Decide which way a table runs, and arrange its cells by date and series."""

from collections.abc import Collection
from dataclasses import replace

from factorbands._errors import Advice, Argument, InputError, name_some
from factorbands._reader.cells import (
    Arranged,
    Row,
    is_date,
    is_number,
    note_skipped,
    noted,
    quote,
    spread,
)
from factorbands._reader.dates.numbered import in_order, numbered_dates
from factorbands._reader.dates.parsing import is_regular, parse_dates
from factorbands._reader.dates.spelled import readings
from factorbands._reader.frequencies import of_one_frequency
from factorbands._reader.options import Options
from factorbands._reader.selection import selected
from factorbands._reader.tables.across import arrange_across
from factorbands._reader.tables.columns import Columns, check_widths, name_columns
from factorbands._reader.tables.date_column import find_date_column
from factorbands._reader.tables.down import arrange_down, dated_rows, refuse_bad_dates, undated_rows
from factorbands._reader.tables.finding import dated_columns
from factorbands._reader.tables.head import HeadedTable
from factorbands._reader.tables.labels import is_code_row, refuse_unlabelled_codes
from factorbands._reader.tables.long import arrange_long, one_long_series
from factorbands._reader.tables.merged import with_labels_carried, with_years_joined
from factorbands._reader.tables.time_columns import refuse_own_dates


def arrange(table: HeadedTable, options: Options, notes: list[str]) -> Arranged:
    table = with_years_joined(table)
    header = _header_of_dates(table, options)
    if header is not None:
        note_skipped([row for row in table.head if row is not header], "above", notes)
        return _select(arrange_across(header, table.body, options, notes), options, notes)

    table = with_labels_carried(table)
    columns = name_columns(table, options)
    excluded = {name: found for name in options.exclude if (found := columns.called(name))}
    columns = columns.without([column for found in excluded.values() for column in found])
    if not columns.used:
        raise InputError(Argument("exclude"), " leaves no columns. Name fewer.")
    arranged = _arrange_rows(table, columns, options, notes)
    return _select(arranged, options, notes, already=excluded)


def _arrange_rows(
    table: HeadedTable, columns: Columns, options: Options, notes: list[str]
) -> Arranged:
    """Arrange a table whose dates, if it has any, run down a column."""
    code_row = next((row for row in table.head if is_code_row(row)), None)
    read = {row.number for row in (*columns.header, code_row) if row is not None}
    unread = [row for row in table.head if row.number not in read]
    note_skipped(unread, "above", notes)
    if not columns.header:
        notes.append(noted("Found no row of names, so columns are named by number", "header_line"))
    date_column = find_date_column(table.body, columns, options)
    is_long = options.layout == "long" or bool(options.series_column or options.value_column)
    if date_column is None:
        if is_long:
            raise InputError(
                "A long table needs dates. Name their column in ", Argument("date_column"), "."
            )
        rows, skipped = undated_rows(table.body, columns)
        check_widths(rows, columns.header, notes)
        dates = None
        notes.append(noted("There is no date column: the rows are dates 1, 2, ...", "date_column"))
    else:
        rows, skipped, strays = dated_rows(table.body, date_column, options.date_format)
        check_widths(rows, columns.header, notes)
        refuse_bad_dates(rows, date_column, options.date_format)
        notes.append(
            noted(f"Took the dates from {columns.listed(date_column.columns)}", "date_column")
        )
        texts, places = [date_column.text(row) for row in rows], [row.place for row in rows]
        kept = of_one_frequency(texts, places, options.frequency, notes)
        rows, texts, places = (
            [rows[i] for i in kept],
            [texts[i] for i in kept],
            [places[i] for i in kept],
        )
        dates = parse_dates(texts, places, options.date_format, notes)
        _note_strays(strays, columns, notes)
        columns = columns.without(date_column.columns)
    note_skipped(skipped, "below or among", notes)

    may_be_long = options.layout != "dates_down"
    if dates is not None and may_be_long and (is_long or dates.nunique() <= 0.7 * len(dates)):
        return arrange_long(rows, dates, columns, options, notes)
    if dates is not None and may_be_long and (lone := one_long_series(rows, columns)):
        notes.append(f"The file is a long table that holds one series, in {columns.listed(lone)}.")
        columns = replace(columns, used=lone)
    if code_row is None and options.transform.usual == "auto":
        refuse_unlabelled_codes([*unread, *(rows[:1] if dates is None else [])], rows[1:])
    if date_column is not None:
        refuse_own_dates(rows, columns, date_column)
    return arrange_down(rows, dates, columns, code_row, options, notes)


def _note_strays(strays: list[Row], columns: Columns, notes: list[str]) -> None:
    cells = [
        f"{row.text(column)} ({row.place}, under {columns.listed([column])})"
        for row in strays
        for column in row.filled
    ]
    if cells:
        notes.append(f"Skipped the stray cells that have no date: {name_some(cells)}.")


def _header_of_dates(table: HeadedTable, options: Options) -> Row | None:
    """The row of dates, if the dates run across the columns."""
    head = [row for row in table.head if options.header_line in (None, row.number)]
    header = next((row for row in reversed(head) if dated_columns(row)), None)
    if options.layout == "dates_across":
        if not head:
            raise InputError(
                "Dates that run across need a row of their own. Give its ",
                Argument("header_line"),
                ".",
            )
        return header or max(head, key=lambda row: len(row.filled))
    if options.layout != "auto" or options.date_column or options.value_column or header is None:
        return None

    sample = [row for row in spread(table.body) if row.has_number]
    first_date = dated_columns(header)[0]
    for column in range(first_date):
        texts = {row.text(column) for row in sample}
        if len(texts) == len(sample) and (all(map(is_date, texts)) or numbered_dates(list(texts))):
            # Codes of firms can pass for years, but not against dates that are spelled out.
            if is_number(header.at(first_date)) and not any(map(is_number, texts)):
                return None
            # A row such as "First observation" gives each series a date, in no order.
            if len(table.head) > 1 and not _steps_evenly(header):
                return None
            raise InputError(
                f"Both {header.place} ({quote(header.text(first_date))}) and column {column + 1} "
                f"({quote(sample[0].text(column))}) look like dates. Give ",
                Advice(layout="dates_down"),
                " or ",
                Advice(layout="dates_across"),
                ".",
            )
    return header


def _steps_evenly(header: Row) -> bool:
    texts = [header.text(column) for column in dated_columns(header)]
    found = numbered_dates(texts) or [min(ways.values()) for ways in map(readings, texts) if ways]
    return len(set(found)) == len(found) and in_order(texts, found) and is_regular(found, 0.6)


def _select(
    arranged: Arranged, options: Options, notes: list[str], already: Collection[str] = ()
) -> Arranged:
    kept = selected(arranged.names, options, notes, already)
    if len(kept) == len(arranged.names):
        return arranged
    return replace(
        arranged,
        names=[arranged.names[i] for i in kept],
        cells=arranged.cells[:, kept],
        lines=arranged.lines[:, kept],
        codes=None if arranged.codes is None else [arranged.codes[i] for i in kept],
    )
