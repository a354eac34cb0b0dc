"""Decide which way a table runs, and arrange its cells by date and series.

Years and other labels that are written once for all that follow, as in merged cells, are first
repeated wherever they apply.
"""

import re
from dataclasses import replace

from factorbands._errors import Argument, InputError, name_some
from factorbands._reader.cells import (
    Arranged,
    Cell,
    Notes,
    Row,
    either,
    is_date,
    is_number,
    mostly,
    quote,
    spread,
)
from factorbands._reader.date_parsing import dates_of_one_frequency, is_regular
from factorbands._reader.date_spellings import in_order, numbered_dates, readings
from factorbands._reader.descriptions import Descriptions, chosen_series
from factorbands._reader.options import Options
from factorbands._reader.tables.across import arrange_across
from factorbands._reader.tables.columns import Columns, check_widths, name_columns
from factorbands._reader.tables.date_column import (
    completes_year,
    find_date_column,
    refuse_own_dates,
)
from factorbands._reader.tables.down import arrange_down, dated_rows, refuse_bad_dates, undated_rows
from factorbands._reader.tables.finding import dated_columns
from factorbands._reader.tables.head import HeadedTable, is_code_row, refuse_unlabelled_codes
from factorbands._reader.tables.long import arrange_long, one_long_series

_YEAR = re.compile(r"[12]\d{3}")


def arrange(table: HeadedTable, options: Options, notes: Notes) -> tuple[Arranged, Descriptions]:
    """The series that are to be kept, and what the table of series says, if there is one."""
    table = _with_years_joined(table)
    if options.layout == "dates_across" and not table.head and is_date(table.body[0].cells[-1]):
        table = HeadedTable(table.body[:1], table.body[1:])  # Too few dates to pass for a header.
    header = _header_of_dates(table, options)
    excluded: dict[str, list[int]] = {}
    if header is not None:
        notes.skipped([row for row in table.head if row is not header], "above")
        arranged = arrange_across(header, table.body, options, notes)
    else:
        table = _with_labels_carried(table)
        columns = name_columns(table, options)
        excluded = {name: found for name in options.exclude if (found := columns.called(name))}
        columns = columns.without([column for found in excluded.values() for column in found])
        if not columns.used:
            raise InputError(Argument("exclude"), " leaves no columns. Name fewer.")
        arranged = _arrange_rows(table, columns, options, notes)
    kept, spec = chosen_series(arranged.names, options, notes, already=excluded)
    if list(kept) == list(range(len(arranged.names))):
        return arranged, spec
    arranged = replace(
        arranged,
        names=[arranged.names[i] for i in kept],
        cells=arranged.cells[:, kept],
        lines=arranged.lines[:, kept],
        codes=None if arranged.codes is None else [arranged.codes[i] for i in kept],
    )
    return arranged, spec


def _arrange_rows(table: HeadedTable, columns: Columns, options: Options, notes: Notes) -> Arranged:
    """Arrange a table whose dates, if it has any, run down a column."""
    code_row = next((row for row in table.head if is_code_row(row)), None)
    read = {row.number for row in (*columns.header, code_row) if row is not None}
    unread = [row for row in table.head if row.number not in read]
    notes.skipped(unread, "above")
    if not columns.header:
        notes.chose("Found no row of names, so columns are named by number", "header_line")
    date_column = find_date_column(table.body, columns, options)
    notes.used.add("date_column")
    is_long = options.layout == "long" or bool(options.series_column or options.value_column)
    if date_column is None:
        if is_long:
            raise InputError(
                "A long table needs dates. Name their column in ", Argument("date_column"), "."
            )
        rows, skipped = undated_rows(table.body, columns)
        check_widths(rows, columns.header, notes)
        dates = None
        notes.chose("There is no date column: the rows are dates 1, 2, ...", "date_column")
    else:
        rows, skipped, strays = dated_rows(table.body, date_column, options.date_format)
        check_widths(rows, columns.header, notes)
        refuse_bad_dates(rows, date_column, options.date_format)
        notes.chose(f"Took the dates from {columns.listed(date_column.columns)}", "date_column")
        texts, places = [date_column.text(row) for row in rows], [row.place for row in rows]
        kept, dates = dates_of_one_frequency(texts, places, options, notes)
        rows = [rows[i] for i in kept]
        if cells := [
            f"{row.text(column)} ({row.place}, under {columns.listed([column])})"
            for row in strays
            for column in row.filled
        ]:
            notes.add(f"Skipped the stray cells that have no date: {name_some(cells)}.")
        columns = columns.without(date_column.columns)
    notes.skipped(skipped, "below or among")

    may_be_long = options.layout != "dates_down"
    if dates is not None and may_be_long and (is_long or dates.nunique() <= 0.7 * len(dates)):
        return arrange_long(rows, dates, columns, options, notes)
    if dates is not None and may_be_long and (lone := one_long_series(rows, columns)):
        notes.add(f"The file is a long table that holds one series, in {columns.listed(lone)}.")
        columns = replace(columns, used=lone)
    if code_row is None and options.transform.usual == "auto":
        refuse_unlabelled_codes([*unread, *(rows[:1] if dates is None else [])], rows[1:])
    if date_column is not None:
        refuse_own_dates(rows, columns, date_column)
    return arrange_down(rows, dates, columns, code_row, options, notes)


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
        return header or max(head, key=lambda row: row.filled_count)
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
                *either("layout", ["dates_down", "dates_across"]),
                ".",
            )
    return header


def _steps_evenly(header: Row) -> bool:
    texts = [header.text(column) for column in dated_columns(header)]
    found = numbered_dates(texts) or [min(ways.values()) for ways in map(readings, texts) if ways]
    return len(set(found)) == len(found) and in_order(texts, found) and is_regular(found, 0.6)


def _with_years_joined(table: HeadedTable) -> HeadedTable:
    """Join a row of years to the row of quarters or months beneath it."""
    if len(table.head) < 2:
        return table
    years, parts = table.head[-2:]
    year = ""
    cells: list[Cell] = []
    for column in range(len(parts.cells)):
        above, below = years.text(column), parts.text(column)
        year = above or year
        date = f"{year} {below}"
        cells.append(date if year.isdecimal() and is_date(date) else below or above)
    joined = replace(parts, cells=cells)
    if dated_columns(parts) or not dated_columns(joined):
        return table
    return HeadedTable([*table.head[:-2], joined], table.body)


def _with_labels_carried(table: HeadedTable) -> HeadedTable:
    """Repeat each year, or each date or name of a long table, on the rows that it stands for."""
    records = [row for row in table.body if row.has_number]
    sample = spread(records)

    def mostly_parts(column: int) -> bool:
        return mostly(completes_year(row.text(column)) for row in sample)

    def counts_periods(column: int) -> bool:
        return all(re.fullmatch(r"0?[1-9]|1[012]", row.text(column)) for row in sample)

    for column in range(3):
        texts = [row.text(column) for row in records]
        if _YEAR.search(texts[0]) and mostly_parts(column):
            return replace(table, body=_with_years_before(table.body, column))
        if not texts[0] or 2 * texts.count("") < len(texts):
            continue
        beside = [row.text(column + 1) for row in sample]
        if _YEAR.fullmatch(texts[0]) and (mostly_parts(column + 1) or counts_periods(column + 1)):
            return replace(table, body=_filled_down(table.body, column))
        # In a long table, a date or a name is written once, and the other runs beside it.
        is_nested = all(beside) and (is_date(texts[0]) or all(map(is_date, beside)))
        if is_nested and not is_number(texts[0]) and not any(map(is_number, beside)):
            return replace(table, body=_filled_down(table.body, column))
    return table


def _with_years_before(rows: list[Row], column: int) -> list[Row]:
    carried, year = [], ""
    for row in rows:
        text = row.text(column)
        year = found[0] if (found := _YEAR.search(text)) else year
        is_part = not found and completes_year(text)
        carried.append(_with_cell(row, column, f"{year} {text}".strip()) if is_part else row)
    return carried


def _filled_down(rows: list[Row], column: int) -> list[Row]:
    filled, label = [], ""
    for row in rows:
        label = row.text(column) or label
        filled.append(_with_cell(row, column, label) if row.at(column + 1) != "" else row)
    return filled


def _with_cell(row: Row, column: int, cell: Cell) -> Row:
    return replace(row, cells=[*row.cells[:column], cell, *row.cells[column + 1 :]])
