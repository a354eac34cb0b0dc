"""Years and other labels that are written once for all that follow, as in merged cells."""

import re
from dataclasses import replace

from factorbands._reader.cells import Cell, Row, is_date, is_number, spread
from factorbands._reader.tables.date_column import completes_year
from factorbands._reader.tables.finding import dated_columns
from factorbands._reader.tables.head import HeadedTable

_YEAR = re.compile(r"[12]\d{3}")


def with_years_joined(table: HeadedTable) -> HeadedTable:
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


def with_labels_carried(table: HeadedTable) -> HeadedTable:
    """Repeat each year, or each date or name of a long table, on the rows that it stands for."""
    records = [row for row in table.body if row.has_number]
    sample = spread(records)

    def mostly_parts(column: int) -> bool:
        return 2 * sum(completes_year(row.text(column)) for row in sample) > len(sample)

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
