"""A table's columns: their names, their extent, and what each holds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, islice

from factorbands._errors import Argument, InputError, name_some, unknown_name
from factorbands._reader.cells import (
    Notes,
    Row,
    at_least,
    is_missing,
    is_number,
    quote,
    skipping,
    spread,
    text_of,
)
from factorbands._reader.date_spellings import numbers_periods
from factorbands._reader.options import Options
from factorbands._reader.tables.head import DATE_NAME, HeadedTable, is_code_row


@dataclass(frozen=True)
class Columns:
    """`names` has an entry per column, which may be empty; `used` lists those in play."""

    names: list[str]
    used: list[int]
    header: list[Row]

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def listed(self, columns: Sequence[int]) -> str:
        return name_some(quote(self.name(column)) for column in columns)

    def find(self, argument: str, wanted: str) -> int:
        """The column of this name, or else of this number counted from 1."""
        names = [self.name(column) for column in range(len(self.names))]
        for known in (names, [name.casefold() for name in names]):
            for spelling in (wanted, wanted.casefold()):
                if spelling in known:
                    return known.index(spelling)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise unknown_name(Argument(argument), wanted, names[:30])

    def called(self, name: str) -> list[int]:
        """The columns of this name, or the one that "column 3" stands for."""
        return [i for i in self.used if name in (self.names[i], f"column {i + 1}")]

    def without(self, columns: Sequence[int]) -> Columns:
        return replace(self, used=[column for column in self.used if column not in columns])


def name_columns(table: HeadedTable, options: Options) -> Columns:
    """Take the names from the row of the head that tells the columns apart best."""
    width = max(len(row.cells) for row in table.body)
    head = _aligned(table)
    numeric = [column for column in range(width) if holds_numbers(table.body, column)]
    if options.header_line:
        header = [row for row in head if row.number == options.header_line] or head[:1]
    else:
        header = _best_header(head, numeric)
    width = max([width, *(len(row.cells) for row in header)])
    names = _joined_names(header, width)
    for column in range(width):
        # pandas puts the name of the date column on a row of its own.
        found = (row.text(column) for row in head if DATE_NAME.fullmatch(row.text(column)))
        names[column] = names[column] or next(found, "")
    used = [i for i in range(width) if names[i] or any(row.at(i) != "" for row in table.body)]
    return Columns(names, used, header)


def holds_numbers(rows: Sequence[Row], column: int) -> bool:
    """Whether most of the column's values, if it has any, are numbers."""
    cells = [cell for row in spread(rows, 40) if not is_missing(cell := row.at(column))]
    if not cells:
        cells = list(islice((row.at(column) for row in rows if not is_missing(row.at(column))), 40))
    return at_least(len(cells) // 2 + 1, is_number, cells)


def check_widths(rows: Sequence[Row], header: Sequence[Row], notes: Notes) -> None:
    """Refuse a line with a cell too many or too few: its values would go to other series.

    Neighbours that are equally short have only left out the empty cells at their end.
    """
    if rows[0].unit != "line":
        return
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    named = max((row.filled[-1] + 1 for row in header), default=0)
    filled = max(row.last_filled(1)[0] + 1 for row in rows if len(row.cells) == usual)
    fewest = named or filled
    most = max(fewest, min([filled, *(len(row.cells) for row in header[-1:])]))

    def is_short(row: Row) -> bool:
        return len(row.cells) < fewest and row.has_number

    def is_long(row: Row) -> bool:
        if len(row.cells) <= most and len(row.cells) <= usual:
            return False
        # A word beside the table is a remark. A cell that was split would push a number there.
        if is_number(row.at(fewest - 1)) and not any(map(is_number, row.cells[fewest:])):
            return False
        is_unusual = bool(header) and len(row.cells) > max(usual, len(header[-1].cells))
        return row.filled[-1] >= (fewest if is_unusual else most)

    runs = [list(run) for _, run in groupby(rows, lambda row: len(row.cells))]
    has_full_lines = any(len(run[0].cells) >= fewest for run in runs)
    long_runs = [run for run in runs if len(run) > 2 and has_full_lines]
    trimmed = {row.number for run in long_runs for row in run if is_short(row)}
    if trimmed:
        notes.add(
            f"{len(trimmed)} lines from line {min(trimmed)} on end early, so their last series are "
            "missing."
        )
    odd = [row for row in rows if (is_short(row) and row.number not in trimmed) or is_long(row)]
    if not odd:
        return
    row = odd[0]
    cure = skipping(odd) if 2 * len(odd) < len(rows) else ()
    if is_short(row):
        raise InputError(
            f"Line {row.number} has {len(row.cells)} cells, not {fewest}, so its values cannot be "
            "matched to columns. If the file was cut short, fetch it again. Otherwise give each "
            "missing value an empty cell",
            *cure,
            ".",
        )
    raise InputError(
        f"Line {row.number} has {row.filled[-1] + 1} cells, not {fewest}. Put quotes round any "
        "name or number that holds the separator",
        *(cure or (", or give the right ", Argument("separator"), " or ", Argument("header_line"))),
        ".",
    )


def distinct_names(names: Sequence[str], notes: Notes) -> list[str]:
    """Number the repeats of a name."""
    taken = set(names)
    seen: set[str] = set()
    distinct = []
    for name in names:
        new, copy = name, 1
        while new in seen or (copy > 1 and new in taken):
            copy += 1
            new = f"{name} ({copy})"
        seen.add(new)
        distinct.append(new)
    if renamed := [new for new, name in zip(distinct, names, strict=True) if new != name]:
        notes.add(f"Numbered the series whose names repeat: {name_some(renamed)}.")
    return distinct


def _aligned(table: HeadedTable) -> list[Row]:
    """R writes no cell above its row names, so its header is one cell short."""
    records = [row for row in spread(table.body) if row.has_number]
    width = len(records[0].cells)
    has_row_names = (
        records[0].unit == "line"
        and all(len(row.cells) == width for row in records)
        and any(row.cells[-1] != "" for row in records)
        and len({row.cells[0] for row in records}) == len(records)
        and all(text_of(row.cells[0]).isdigit() or not is_number(row.cells[0]) for row in records)
    )
    return [
        replace(row, cells=["", *row.cells])
        if has_row_names and len(row.cells) == width - 1 > 1 and not DATE_NAME.fullmatch(row.label)
        else row
        for row in table.head
    ]


def _best_header(head: list[Row], numeric: list[int]) -> list[Row]:
    def different_names(row: Row) -> int:
        return len({row.text(column) for column in numeric} - {""})

    def rank(row: Row) -> tuple[int, bool, bool, int]:
        is_numbering = numbers_periods([row.text(column) for column in numeric])
        return different_names(row), row.says(DATE_NAME), not is_numbering, row.filled_count

    # One cell is a title, unless it stands right above the only series.
    rows = [
        row
        for row in head
        if row.filled_count > 1 or (row is head[-1] and row.filled == numeric[-1:] == [1])
    ]
    rows = [row for row in rows if not is_code_row(row)]
    rows = [row for row in rows if different_names(row)]
    if not rows:
        return []
    best = max(rows, key=rank)
    if 2 * sum(best.at(column) != "" for column in numeric) < len(numeric):
        # It may name groups of columns, which a later row tells apart.
        pairs = ([a, b] for a, b in combinations(rows, 2) if a is best and not b.has_number)
        return next((pair for pair in pairs if _tells_apart(pair, numeric)), [])
    position = rows.index(best)
    # An index column needs no name, so it is no reason to join two rows.
    numeric = [column for column in numeric if column or best.at(0) != ""]
    for pair in (rows[max(position - 1, 0) : position + 1], rows[position : position + 2]):
        adjacent = (
            len(pair) == 2 and pair[1].number == pair[0].number + 1 and not pair[1].has_number
        )
        if adjacent and different_names(best) < len(numeric) and _tells_apart(pair, numeric):
            return pair
    return [best]


def _tells_apart(header: list[Row], columns: list[int]) -> bool:
    names = _joined_names(header, max(columns) + 1)
    return len({names[column] for column in columns}) == len(columns)


def _joined_names(header: list[Row], width: int) -> list[str]:
    """With two rows, a group's name stands over its first column and goes for the rest."""
    if len(header) < 2:
        return [header[0].text(column) if header else "" for column in range(width)]
    names, group = [], ""
    for column in range(width):
        group = header[0].text(column) or group
        name = header[1].text(column)
        joined = f"{group} {name}".strip() if name else header[0].text(column)
        names.append(name if DATE_NAME.fullmatch(name) else joined)
    return names
