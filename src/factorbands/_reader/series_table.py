"""Read the table that describes the series into columns of text."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from factorbands._errors import InputError, name_some
from factorbands._reader.cells import Row, Sheet, text_of
from factorbands._reader.descriptions import HEADERS, SPEC, SeriesTable, role_of
from factorbands._reader.formats.files import expanded, heed_flaws, sheets_of
from factorbands._reader.formats.packing import read_bytes
from factorbands._reader.options import Options


class _Candidate(NamedTuple):
    roles: int
    sheet: Sheet
    header: Row
    body: list[Row]


def series_table(given: object, plain: Options) -> SeriesTable:
    """From a file, a frame or a mapping of columns. ``plain`` are the reader's defaults."""
    if isinstance(given, SeriesTable):
        return given
    if isinstance(given, str | os.PathLike):
        try:
            table = _from_file(read_bytes(expanded(given), plain.max_file_mb), plain)
        except InputError as error:  # Its advice would be for the panel's file.
            raise InputError(SPEC, f" {given}: {error}") from None
        table.name = expanded(given).name
        return table
    try:
        frame = pd.DataFrame(dict(given)) if isinstance(given, Mapping) else given
    except ValueError:
        frame = None
    if not isinstance(frame, pd.DataFrame):
        raise InputError(SPEC, " must be a path, or a data frame with a row for each series.")
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return _with_headers(
        [(str(header), [_text(cell) for cell in cells]) for header, cells in frame.items()]
    )


def _text(cell: object) -> str:
    if pd.isna([cell]).all():
        return ""
    return text_of(cell if isinstance(cell, float) else str(cell))


def _from_file(content: bytes, plain: Options) -> SeriesTable:
    found = list(_candidates(content, plain))
    if not found:
        raise _no_known_header()
    best = max(found, key=lambda each: (not each.sheet.hidden, each.roles))
    equals = {
        each.sheet.name for each in found if each.roles == best.roles and not each.sheet.hidden
    }
    if len(equals) > 1:
        raise InputError(
            f"The sheets {name_some(sorted(map(repr, equals)))} all describe series. Save the one "
            "that you mean as a file of its own."
        )
    heed_flaws(best.sheet)
    width = len(best.header.cells)
    for row in best.body:
        if row.unit == "line" and row.filled[-1] >= width:
            raise InputError(
                f"Line {row.number} has {row.filled[-1] + 1} cells, not {width}. Put quotes round "
                "any text that holds the separator."
            )
    columns = sorted({column for row in (best.header, *best.body) for column in row.filled})
    return _with_headers(
        [
            (best.header.text(i) or f"column {i + 1}", [row.text(i) for row in best.body])
            for i in columns
        ]
    )


def _candidates(content: bytes, plain: Options) -> Iterator[_Candidate]:
    """The usual guess at a separator goes by the numbers, of which this table may have none."""

    def roles(row: Row) -> int:
        return len({role_of(row.text(i)) for i in row.filled} - {None}) * (row.filled_count > 1)

    for separator in ",;\t|":
        is_text = False
        for sheet in sheets_of(content, replace(plain, separator=separator)):
            grid = sheet.read()
            is_text |= grid.separator is not None
            if grid.rows and roles(header := max(grid.rows, key=roles)):
                body = [row for row in grid.rows if row.number > header.number]
                yield _Candidate(roles(header), sheet, header, body)
        if not is_text:
            return


def _with_headers(columns: list[tuple[str, list[str]]]) -> SeriesTable:
    headers = [header for header, _ in columns]
    if not any(map(role_of, headers)):
        raise _no_known_header()
    for role in HEADERS:
        alike = [header for header in headers if role_of(header) == role]
        if len(alike) > (len(set(alike)) if role in ("blocks", "heading") else 1):
            raise InputError(
                f"The columns {name_some(map(repr, alike))} of the table of series all give the "
                f"{role}. Rename those that you do not mean."
            )
    return SeriesTable(columns)


def _no_known_header() -> InputError:
    return InputError(
        "The table of series needs a row for each series, under one or more of the headers "
        f"{', '.join(HEADERS)}."
    )
