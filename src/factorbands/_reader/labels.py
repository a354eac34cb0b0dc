"""Read the table that puts each series in blocks, or under a heading."""

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from factorbands._errors import InputError, name_some
from factorbands._reader.cells import Row, Sheet, mostly, quote, tick
from factorbands._reader.formats.files import expanded, heed_flaws, sheets_of
from factorbands._reader.formats.packing import read_bytes
from factorbands._reader.options import Options
from factorbands._reader.read import DEFAULTS

_SERIES_HEADER = re.compile(r"(?i)(series|variable)s?([ _]?(name|id|code))?|name|mnemonic|ticker")
# From the plainest statement that a column holds the labels to the vaguest.
_LABEL_HEADERS = [
    re.compile(words, re.IGNORECASE)
    for words in ("blocks?", "block.+", "(heading|group|sector|region)s?|category")
]


class Listing(NamedTuple):
    """A column of a sheet, and how many of the panel's series it names."""

    found: int
    sheet: Sheet
    rows: list[Row]
    column: int


def read_labels(
    path: str | os.PathLike[str], series: Collection[str], notes: list[str]
) -> dict[str, tuple[str, ...]]:
    """Each series that the file lists, with its labels, of which it may have none or several.

    The labels stand in one column, or are the headers of columns of 0 and 1.
    """
    try:
        listing = _best_listing(read_bytes(expanded(path), DEFAULTS["max_file_mb"]), series)
        heed_flaws(listing.sheet)
        header, body = _header_and_body(listing, set(series))
        columns = _label_columns(header, body, listing.column)
        labels: dict[str, tuple[str, ...]] = {}
        for row in body:
            name, own = row.text(listing.column), _labels_on(row, header, columns)
            if own or name in series:  # Any other row is a remark.
                labels[name] = tuple(dict.fromkeys([*labels.get(name, ()), *own]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sheet = f", sheet {listing.sheet.name!r}," if listing.sheet.name else ""
    notes.append(
        f"In {expanded(path).name}{sheet} took the series from {_listed(header, [listing.column])} "
        f"and their labels from {_listed(header, columns)}."
    )
    return labels


def _best_listing(content: bytes, series: Collection[str]) -> Listing:
    listings = list(_listings(content, set(series)))
    best = max(listings, key=lambda each: (each.found, not each.sheet.hidden), default=None)
    if best is None or not best.found:
        raise InputError(f"It names none of the panel's series, such as {name_some(series, 3)}.")
    if any(sum(row.text(i) in series for i in row.filled) > 2 * best.found for row in best.rows):
        raise InputError("The series run along a row. List them in a column, beside their labels.")
    equals = [each.sheet for each in listings if each.found == best.found]
    if len(sheets := {sheet.name: None for sheet in equals if not sheet.hidden}) > 1:
        raise InputError(
            f"The sheets {name_some(map(repr, sheets))} all list the series. Save the one that "
            "you mean as a file of its own."
        )
    return best


def _listings(content: bytes, series: set[str]) -> Iterator[Listing]:
    """The usual guess at a separator goes by the numbers, of which a table of texts has none."""
    options = Options.checked(DEFAULTS)
    for separator in ",;\t|":
        is_text = False
        for sheet in sheets_of(content, replace(options, separator=separator)):
            grid = sheet.read()
            is_text |= grid.separator is not None
            for column in range(max((len(row.cells) for row in grid.rows), default=0)):
                found = series.intersection(row.text(column) for row in grid.rows)
                yield Listing(len(found), sheet, grid.rows, column)
        if not is_text:
            return


def _header_and_body(listing: Listing, series: set[str]) -> tuple[Row, list[Row]]:
    """A row above the first known series is no header if it looks like the rows below it."""
    _, _, rows, column = listing
    first = next(i for i, row in enumerate(rows) if row.text(column) in series)
    unlisted = series - {row.text(column) for row in rows}
    below = {(i, row.text(i)) for row in rows[first:] for i in row.filled}

    def is_header(row: Row) -> bool:
        return bool(_SERIES_HEADER.fullmatch(row.text(column))) or row.says(_LABEL_HEADERS[0])

    def lists_a_series(row: Row) -> bool:
        is_alike = mostly((i, row.text(i)) in below for i in row.filled if i != column)
        is_mistyped = get_close_matches(row.text(column).lower(), map(str.lower, unlisted), n=1)
        return bool(row.text(column) and (is_alike or is_mistyped))

    above = rows[:first][::-1]
    headers = [*filter(is_header, above), *(row for row in above if not lists_a_series(row))]
    header = headers[0] if headers else Row(-1, [], "row")
    body = [row for row in rows if row.number > header.number and row.text(column)]
    if body[-1].is_total and body[-1].text(column) not in series:
        body.pop()
    if len(header.filled) > 1 and header.unit == "line":
        _check_widths(header, body)
    return header, body


def _check_widths(header: Row, body: list[Row]) -> None:
    """A separator within a description would push other words into the column of labels."""
    width = max(len(header.cells), min(len(row.cells) for row in body))
    for row in body:
        if row.filled[-1] >= width:
            raise InputError(
                f"Line {row.number} has {row.filled[-1] + 1} cells, not {width}. Put quotes round "
                "any text that holds the separator, and give a series a line for each label."
            )


def _label_columns(header: Row, body: list[Row], names: int) -> list[int]:
    """One column of labels, or several of 0 and 1."""
    others = sorted({column for row in body for column in row.filled} - {names})
    headed = ([i for i in others if words.fullmatch(header.text(i))] for words in _LABEL_HEADERS)
    pool = next(filter(None, headed), others)
    texts = {i: [row.text(i) for row in body if row.text(i)] for i in pool}
    ticked = [i for i in pool if mostly(tick(text) in (0, 1) for text in texts[i])]
    grouping = [i for i in pool if 1 < len(set(texts[i])) <= len(texts[i]) / 2]
    if len(pool) == 1:
        return pool
    if len(ticked) > 1:
        return ticked
    if len(grouping) == 1:
        return grouping
    if not pool:
        raise InputError("There is nothing beside the series. Add a column of their labels.")
    raise InputError(
        f"The labels could be in any of {_listed(header, pool)}. Put the header 'block' over the "
        "column that you mean."
    )


def _labels_on(row: Row, header: Row, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return [*filter(None, map(row.text, columns))]
    for i in columns:
        if tick(row.text(i)) not in (0, 1):
            raise InputError(
                f"{quote(row.text(i))} ({row.place}, under {_listed(header, [i])}) is neither 0 "
                "nor 1. Correct it, or remove the column if it is no block."
            )
    return [_name(header, i) for i in columns if tick(row.text(i))]


def _name(header: Row, column: int) -> str:
    return header.text(column) or f"column {column + 1}"


def _listed(header: Row, columns: list[int]) -> str:
    return name_some(quote(_name(header, column)) for column in columns)
