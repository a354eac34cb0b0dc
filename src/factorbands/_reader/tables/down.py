"""A row per date and a column per series."""

import re

import numpy as np
import pandas as pd

from factorbands._calendar import date_text
from factorbands._errors import Advice, Argument, InputError
from factorbands._reader.cells import (
    Arranged,
    Notes,
    Row,
    cell_block,
    first_repeat,
    is_date,
    is_missing,
    is_number,
    is_word,
    plain_numbers,
    quote,
    skipping,
    spread,
)
from factorbands._reader.date_spellings import could_be_numbered_date, read_with_format
from factorbands._reader.options import Options
from factorbands._reader.tables.columns import Columns, distinct_names, holds_numbers
from factorbands._reader.tables.date_column import (
    DateColumn,
    counts_rows,
    labels_rows,
    restates_time,
    tracking_dates,
)
from factorbands._reader.tables.head import FLAGS_NAME, read_code

_ANNOTATED_NUMBER = re.compile(r"\D{0,4}\d+[.,]\d+\D*|[-+]?\d[\d.,]* ?[^\d\s]{1,3}")


def dated_rows(
    body: list[Row], date_column: DateColumn, date_format: str | None
) -> tuple[list[Row], list[Row], list[Row]]:
    """Separate data from footers and headings, and from stray cells that have no date."""

    def has_date(row: Row) -> bool:
        text = date_column.text(row)
        if _reads_as_date(text, date_format):
            return True
        is_lone = row.filled_count == 1 and (is_spelled or not could_be_numbered_date(text))
        return is_number(text) and not is_lone and not _is_footnote(row)

    is_spelled = is_date(date_column.text(body[len(body) // 2]))
    is_dated = [has_date(row) for row in body]
    last = max((i for i, dated in enumerate(is_dated) if dated), default=len(body))
    width = np.median([row.filled_count for row in spread(body) if row.has_number])
    rows: list[Row] = []
    skipped: list[Row] = []
    strays: list[Row] = []
    for i, row in enumerate(body):
        text = date_column.text(row)
        if is_dated[i]:
            rows.append(row)
        elif row.has_number and (not text or is_number(text)) and 2 * row.filled_count <= width:
            (skipped if _is_footnote(row) else strays).append(row)
        elif i > last and (row.is_total or re.fullmatch(r"\D+", text)):
            is_data = is_missing(text) and row.has_number and not row.is_total
            (rows if is_data else skipped).append(row)
        else:
            is_data = row.has_number and not (i > last and _is_remark(row, body[last]))
            (rows if is_data else skipped).append(row)
    return rows, skipped, strays


def refuse_bad_dates(rows: list[Row], date_column: DateColumn, date_format: str | None) -> None:
    """Name the few rows whose date is absent or mistyped. If most are, the parser says so."""
    texts = [(row, date_column.text(row)) for row in rows]
    bad = [row for row, text in texts if not (_reads_as_date(text, date_format) or is_number(text))]
    if bad and 2 * len(bad) < len(rows):
        text, place = date_column.text(bad[0]), bad[0].place
        problem = f"Cannot read {quote(text)} ({place}) as a date. Correct it"
        if not text:
            problem = f"The date is missing ({place}). Fill it in"
        raise InputError(problem, *skipping(bad), ".")


def undated_rows(body: list[Row], columns: Columns) -> tuple[list[Row], list[Row]]:
    """Separate data from the footer, where no dates tell them apart."""
    end = len(body)
    while end > 1:
        row = body[end - 1]
        out_of_place = is_word(row.label) and holds_numbers(body, row.filled[0])
        is_prose = is_word(row.label) and not row.has_number and row.filled_count <= 2
        is_remark = out_of_place and (row.is_total or _is_remark(row, body[0]))
        is_stray = (
            2 * row.filled_count <= body[0].filled_count and row.number > body[end - 2].number + 1
        )
        if not (is_prose or is_remark or is_stray or _sums_columns(body[:end], columns)):
            break
        end -= 1
    return body[:end], body[end:]


def arrange_down(
    rows: list[Row],
    dates: pd.Index | None,
    columns: Columns,
    code_row: Row | None,
    options: Options,
    notes: Notes,
) -> Arranged:
    if dates is None:
        dates = pd.RangeIndex(1, len(rows) + 1, name="date")
        _refuse_dates_as_names(columns, options)
    _refuse_repeats(dates, rows)

    def without(found: list[int], what: str) -> Columns:
        if found:
            notes.add(f"Skipped {what.format(columns.listed(found))}.")
        return columns.without(found)

    labels = [i for i in columns.used if _holds_labels(rows, i, columns.names[i])]
    columns = without(labels, "the columns that hold no numbers: {}")
    strays = [i for i in columns.used if _holds_strays(rows, columns, i)]
    columns = without(strays, "the stray cells in {}, beside the table")
    if (options.date_column or "").lower() == "none":
        counters = [i for i in columns.used if not columns.names[i] and counts_rows(rows, i)]
    else:
        clocks = tracking_dates(rows, columns, dates)
        counters = [
            i
            for i in columns.used
            if restates_time(rows, columns, i) or labels_rows(rows, columns, i) or i in clocks
        ]
    columns = without(counters, "the columns that count rows or time: {}")

    names = distinct_names([columns.name(column) for column in columns.used], notes)
    codes = None
    if code_row is not None and options.transform.usual == "auto":
        codes = [read_code(code_row, column, columns.name(column)) for column in columns.used]
    elif code_row is not None:
        notes.chose(f"Ignored the transformation codes on {code_row.place}", "transform")
    return Arranged(dates, names, *cell_block(rows, columns.used), rows[0].unit, codes)


def _reads_as_date(text: str, date_format: str | None) -> bool:
    return is_date(text) or bool(date_format and read_with_format(text, date_format))


def _refuse_repeats(dates: pd.Index, rows: list[Row]) -> None:
    if dates.has_duplicates:
        first, second = first_repeat(dates)
        raise InputError(
            f"The date {date_text(dates[second])} appears twice ({rows[first].place} and "
            f"{rows[second].place}). Delete one",
            *skipping([rows[i] for i in np.flatnonzero(dates.duplicated())]),
            ". If the table has a row per date and series, name the latter's column in ",
            Argument("series_column"),
            ".",
        )


def _is_footnote(row: Row) -> bool:
    """A number followed by a sentence."""
    return (
        row.filled_count == 2 and " " in row.text(row.filled[1]) and is_word(row.at(row.filled[1]))
    )


def _is_remark(row: Row, record: Row) -> bool:
    """A line of prose, or a key and its value, that a separator happened to split."""
    if _is_footnote(row):
        return True
    is_worded = is_word(row.label) and not row.label[0].isdigit()
    return is_worded and 2 * sum(map(is_number, row.cells)) <= sum(map(is_number, record.cells))


def _sums_columns(rows: list[Row], columns: Columns) -> bool:
    """Whether the last row is an unlabelled total of those above it."""
    matches = 0
    for column in columns.used[:5]:
        *values, total = plain_numbers(row.text(column) or "0" for row in rows)
        # A centred series sums to zero, so its last value is no total.
        if abs(sum(values) - total) > 1e-3 * abs(total):
            return False
        matches += bool(abs(total) > 0)
    return matches >= 2 and len(rows) > 4


def _holds_labels(rows: list[Row], column: int, name: str) -> bool:
    """Text without a single number. Numbers with flags or units are reported later instead."""
    if any(is_number(row.at(column)) for row in rows):
        return False
    texts = [row.text(column) for row in rows if not is_missing(row.at(column))]
    annotated = sum(bool(_ANNOTATED_NUMBER.fullmatch(text)) and not is_date(text) for text in texts)
    return 2 * annotated < len(texts) if texts else bool(FLAGS_NAME.fullmatch(name))


def _holds_strays(rows: list[Row], columns: Columns, column: int) -> bool:
    """A column without a name, in a table that has names, and with hardly a value."""
    if columns.names[column] or not columns.header:
        return False
    return 4 * sum(row.at(column) != "" for row in rows) <= len(rows)


def _refuse_dates_as_names(columns: Columns, options: Options) -> None:
    dated = [name for name in columns.names if is_date(name)]
    if options.layout == "auto" and 2 * len(dated) > len(columns.used):
        raise InputError(
            f"Column names such as {quote(dated[0])} look like dates. Give ",
            Advice(layout="dates_across"),
            " if they are, and ",
            Advice(layout="dates_down"),
            " if they name series.",
        )
