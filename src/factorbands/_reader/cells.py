"""Rows of cells, and what a single cell looks like."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from string import ascii_lowercase

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorbands._errors import Advice, Argument, DataWarning, Message, Part, name_some
from factorbands._numerics.arrays import Floats
from factorbands._reader.date_spellings import readings

# A float is a number that the file stores as such, so its decimal mark is beyond doubt.
Cell = str | float

# Advice spells out at most so many names, marks or lines.
MOST_ADVISED = 20

# Stands in for the text marks that the user names as missing.
DECLARED_MISSING = "<missing>"
MISSING_MARKS = frozenset(
    {
        *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "missing"),
        *("nd", "n.d.", "n/d", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "?"),
        *("(na)", "\\n", "#n/a", "#n/a n/a", "#na", "#nv", "#div/0!", "#value!", "#num!"),
        *("#ref!", "#null!", "#name?", "no data", DECLARED_MISSING),
        *("#n/a invalid security", "#n/a field not applicable"),
        *(f".{letter}" for letter in ascii_lowercase),  # Stata's extended missing values.
    }
)

# Typographic minus signs, spaces and apostrophes, and full-width digits.
PLAIN_CHARACTERS = str.maketrans(
    "−–‐‑－＋\u00a0\u202f\u2009’．，０１２３４５６７８９", "-----+   '.,0123456789"
)
_NUMBER = re.compile(
    r"\(?[+-]?(?:[$€£¥] ?)?[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d+)? ?[%$€£¥]?[)-]?", re.ASCII
)
_PLAIN_NUMBER = re.compile(r"-?\d++(?:[.,]\d+|)", re.ASCII)
# Terminal colour codes and control characters, which names must not carry into the output.
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\u200b]")
_INFINITE = re.compile(r"[-+−]?(?:inf|infinity|∞|1\.#inf)", re.IGNORECASE)
_TICKS = {"true": 1, "yes": 1, "x": 1, "false": 0, "no": 0, "-": 0, "": 0}
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank. `unit` is "line" in a text file and "row" elsewhere."""

    number: int
    cells: list[Cell]
    unit: str

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        return text_of(self.cells[column]) if column < len(self.cells) else ""

    @property
    def place(self) -> str:
        return f"{self.unit} {self.number}"

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    @property
    def filled_count(self) -> int:
        return len(self.cells) - self.cells.count("")

    def last_filled(self, most: int) -> list[int]:
        """The end of `filled`, last first."""
        found: list[int] = []
        for column in reversed(range(len(self.cells))):
            if len(found) == most:
                break
            if self.cells[column] != "":
                found.append(column)
        return found

    @property
    def label(self) -> str:
        """The first cell that is not empty."""
        return next((text_of(cell) for cell in self.cells if cell != ""), "")

    @property
    def has_number(self) -> bool:
        return any(map(is_number, reversed(self.cells)))

    @property
    def is_total(self) -> bool:
        return self.says(_TOTAL)

    def says(self, words: re.Pattern[str]) -> bool:
        return any(isinstance(cell, str) and words.fullmatch(cell) for cell in self.cells)


@dataclass(frozen=True)
class Grid:
    """The rows of a text file, a sheet or a data frame, and notes on how they were read."""

    rows: list[Row]
    separator: str | None = None
    names_first: bool = False
    notes: tuple[str, ...] = ()

    def with_cells(self, new: Mapping[Cell, Cell], first: int = 0) -> Grid:
        """Replace some cells by others, from the column `first` on."""
        rows = (
            replace(row, cells=row.cells[:first] + [new.get(c, c) for c in row.cells[first:]])
            for row in self.rows
        )
        return replace(self, rows=list(rows))


@dataclass(frozen=True)
class Sheet:
    """A part of a file that may hold the panel: a worksheet, an R object or a file in an archive.

    A file of one part has a sheet without a name. If the sheet is chosen, a `flaw` is a reason to
    refuse it, and a `doubt` a warning to give.
    """

    name: str
    read: Callable[[], Grid]
    hidden: bool = False
    flaw: str = ""
    doubt: DataWarning | None = None


@dataclass(frozen=True)
class Arranged:
    """Cells by date and series, not yet read as numbers. `lines` says where each came from."""

    dates: pd.Index
    names: list[str]
    cells: NDArray[np.object_]
    lines: NDArray[np.int64]
    unit: str
    codes: list[int] | None = None

    def place(self, position: int) -> str:
        """Where the cell at this position of the flattened `cells` stands in the file."""
        date, series = divmod(position, len(self.names))
        return f"{self.unit} {self.lines[date, series]}, series {quote(self.names[series])}"


class Notes(list[str]):
    """The account of a reading in sentences, the options ``used``, and the series ``left_out``."""

    def __init__(self) -> None:
        self.used: set[str] = set()
        self.left_out: list[str] = []

    def add(self, *parts: Part) -> None:
        self.append(Message(*parts))

    def chose(self, choice: str, argument: str) -> None:
        """A choice that was made, with the argument that governs it."""
        self.add(f"{choice} (", Argument(argument), ").")

    def skipped(self, rows: Sequence[Row], where: str) -> None:
        if rows:
            listed = name_some((f"{row.place} ({quote(row.label)})" for row in rows), most=3)
            self.add(f"Skipped {where} the data: {listed}.")


def stored_cell(value: object) -> Cell:
    """The cell for a typed value of a workbook or data frame."""
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return "NaN" if math.isnan(value) else float(value)
    return str(value).strip().removesuffix(" 00:00:00")


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable() and " " not in cell:
            return cell
        text = cell if cell.isprintable() else _CONTROL.sub(" ", cell)
        return " ".join(unicodedata.normalize("NFC", text).split())
    return str(int(cell)) if cell.is_integer() else repr(cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING_MARKS


def is_infinite(cell: Cell) -> bool:
    return bool(_INFINITE.fullmatch(cell)) if isinstance(cell, str) else math.isinf(cell)


def is_date(cell: Cell) -> bool:
    """Whether the cell spells a date. One that could be a number, such as 199001, does not."""
    return isinstance(cell, str) and not _PLAIN_NUMBER.fullmatch(cell) and bool(readings(cell))


def is_number(cell: Cell) -> bool:
    """Whether the cell could be a number under some choice of decimal mark."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return True
    return bool(_NUMBER.fullmatch(cell.translate(PLAIN_CHARACTERS))) and not readings(cell)


def is_word(cell: Cell) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_date(cell))


def mostly(findings: Iterable[object]) -> bool:
    """Whether more than half of them are true."""
    truths = [*map(bool, findings)]
    return 2 * sum(truths) > len(truths)


def at_least[Item](least: int, test: Callable[[Item], object], items: Sequence[Item]) -> bool:
    """Whether so many items pass the test. It stops as soon as that is settled."""
    may_fail = len(items) - least
    for item in items:
        if least <= 0 or may_fail < 0:
            break
        if test(item):
            least -= 1
        else:
            may_fail -= 1
    return least <= 0


def runs_one_way(labels: pd.Index) -> bool:
    return labels.is_monotonic_increasing or labels.is_monotonic_decreasing


def spread(rows: Sequence[Row], most: int = 200) -> Sequence[Row]:
    """Rows from all over the table, enough to judge what a column holds."""
    return rows if len(rows) <= most else [rows[i] for i in _spread_positions(len(rows), most)]


@lru_cache(maxsize=16)
def _spread_positions(length: int, most: int) -> list[int]:
    # Golden-ratio steps do not fall in with the cycle of series in a long table.
    return sorted({int(k * 0.6180339887 % 1 * length) for k in range(most)})


def quote(text: str, most: int = 40) -> str:
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def either(argument: str, values: Iterable[object]) -> Sequence[Part]:
    """The advice to give the argument one of these values."""
    return [part for value in values for part in (" or ", Advice({argument: value}))][1:]


def skipping(rows: Sequence[Row]) -> tuple[Part, ...]:
    """The end of a sentence that advises passing over these rows, if they are few enough."""
    if len(rows) > MOST_ADVISED:
        return ()
    what = f"that {rows[0].unit}" if len(rows) == 1 else f"the {len(rows)} {rows[0].unit}s at fault"
    return f", or pass over {what} with ", Advice(skip_lines=[row.number for row in rows])


def count(number: int | np.integer, noun: str) -> str:
    return f"{number} {noun}" if number == 1 or noun == "series" else f"{number} {noun}s"


def cell_block(
    rows: list[Row], columns: list[int]
) -> tuple[NDArray[np.object_], NDArray[np.int64]]:
    """The cells of these rows and columns, and the line of each."""
    flat = chain.from_iterable(_picked(rows, columns))
    cells = np.fromiter(flat, object, len(rows) * len(columns)).reshape(len(rows), len(columns))
    lines = np.array([row.number for row in rows], dtype=np.int64)
    return cells, np.broadcast_to(lines[:, None], cells.shape)


def _picked(rows: list[Row], columns: list[int]) -> Iterable[Iterable[Cell]]:
    if len(columns) < 2:  # For these `itemgetter` gives no tuple.
        return (map(row.at, columns) for row in rows)
    pick, last = itemgetter(*columns), max(columns)
    return (pick(row.cells) if last < len(row.cells) else map(row.at, columns) for row in rows)


def plain_numbers(texts: Iterable[str]) -> Floats:
    """Numbers without thousands marks. One text that is no such number makes them all NaN."""
    texts = list(texts)
    try:
        return np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return np.full(len(texts), np.nan)


def first_repeat(keys: pd.Index) -> tuple[int, int]:
    """The positions of the first key that occurs twice."""
    second = int(np.argmax(keys.duplicated()))
    return int(np.argmax(keys == keys[second])), second


def tick(text: str) -> float:
    """1 for a ticked cell and 0 for one that is not. Any other is its number, or NaN."""
    return _TICKS.get(text.lower(), float(plain_numbers([text])[0]))
