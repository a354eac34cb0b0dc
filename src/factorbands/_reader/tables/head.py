"""Where the head of a table ends, and its data begin."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from factorbands._errors import Advice, InputError
from factorbands._reader.cells import (
    Cell,
    Row,
    is_date,
    is_number,
    is_word,
    spread,
)
from factorbands._reader.dates.numbered import (
    numbered_dates,
)
from factorbands._reader.tables.labels import DATE_NAME, DESCRIPTIVE_ROW, is_code_row


@dataclass(frozen=True)
class HeadedTable:
    """`head` holds titles, names and codes; `body` holds the data and any footer."""

    head: list[Row]
    body: list[Row]


def with_head(rows: list[Row], known: int) -> HeadedTable:
    """Extend a head of `known` rows over titles, codes, and names that are numbers."""
    known = max(known, 0)
    sample = [row for row in spread(rows[known:]) if row.has_number]
    if not sample:
        return HeadedTable(rows[:known], rows[known:])
    width = sorted(len(row.filled) for row in sample)[len(sample) // 2]
    has_names = known > 0
    for position in range(known, len(rows)):
        row = rows[position]
        if _is_title(row, width, has_names):
            continue
        if not _describes_columns(row, sample, has_names):
            return HeadedTable(rows[:position], rows[position:])
        has_names = True
    return HeadedTable(rows, [])


def _is_title(row: Row, width: int, has_names: bool) -> bool:
    if not is_word(row.label):
        return False
    if not has_names:
        return len(row.filled) <= max(2, width // 4) and len(row.filled) < width
    # Under the names, a word without numbers may be a series that has no values.
    words = sum(map(is_word, row.cells))
    return not row.has_number and not any(map(is_date, row.cells)) and 2 * words > width + 2


def _describes_columns(row: Row, sample: Sequence[Row], has_names: bool) -> bool:
    """Whether a row that may hold numbers belongs to the head all the same."""

    def mostly(kind: Callable[[Cell], bool], column: int) -> bool:
        return 2 * sum(kind(other.at(column)) for other in sample) > len(sample)

    columns = range(max(len(other.cells) for other in sample))
    words = [column for column, cell in enumerate(row.cells) if is_word(cell)]
    dates = next((column for column in columns if mostly(is_date, column)), None)
    if dates is not None:
        if is_date(row.at(dates)):
            return False
        if not has_names or not row.has_number:
            return True
        # A mistyped or absent date stays in the body, to be reported.
        return dates in words and not re.search(r"\d", row.text(dates))
    misplaced = [column for column in words if mostly(is_number, column)]
    if is_code_row(row) or (misplaced and not row.has_number):
        return True
    if misplaced and (DESCRIPTIVE_ROW.match(row.label) or DATE_NAME.fullmatch(row.label)):
        return True
    if has_names:
        # As above, where the dates are numbers.
        texts = [other.text(0) for other in sample if is_number(other.at(0))]
        return (
            misplaced[:1] == [0] and not re.search(r"\d", row.label) and bool(numbered_dates(texts))
        )
    return 0 in misplaced or 2 * len(misplaced) >= len(row.filled) or _numbers_columns(row, sample)


def _numbers_columns(row: Row, sample: Sequence[Row]) -> bool:
    """Whether a first row of numbers alone names the columns: 0, 1, 2 or a list of codes."""
    texts = [row.text(column) for column in row.filled if not is_word(row.at(column))]
    if not all(text.isascii() and text.isdigit() for text in texts) or len(set(texts)) < len(texts):
        return False
    numbers = [int(text) for text in texts]
    if numbers in (list(range(len(texts))), list(range(1, len(texts) + 1))):
        return True
    others = [other for other in sample if other is not row]
    whole = sum(other.text(row.filled[-1]).lstrip("-").isdigit() for other in others)
    if 4 * whole >= len(others):
        return False
    if len(texts) < len(row.cells):
        return True
    raise InputError(
        f"The whole numbers on {row.place} could be names or data. Give ",
        Advice(header_line=row.number),
        " if they are names, and ",
        Advice(header_line=0),
        " if they are data.",
    )
