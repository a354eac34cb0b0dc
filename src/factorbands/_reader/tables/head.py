"""The head of a table: where it ends, the labels that publishers use, and FRED-MD's codes."""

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
    mostly,
    plain_numbers,
    quote,
    spread,
)
from factorbands._reader.date_spellings import numbered_dates
from factorbands._reader.options import FILE_CODES


@dataclass(frozen=True)
class HeadedTable:
    """`head` holds titles, names and codes; `body` holds the data and any footer."""

    head: list[Row]
    body: list[Row]


def with_head(rows: list[Row], known: int) -> HeadedTable:
    """Extend a head of `known` rows over titles, codes, and names that are numbers."""
    sample = [row for row in spread(rows[known:]) if row.has_number]
    if not sample:
        return HeadedTable(rows[:known], rows[known:])
    width = sorted(row.filled_count for row in sample)[len(sample) // 2]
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
        return row.filled_count <= max(2, width // 4) and row.filled_count < width
    # Under the names, a word without numbers may be a series that has no values.
    words = sum(map(is_word, row.cells))
    return not row.has_number and not any(map(is_date, row.cells)) and 2 * words > width + 2


def _describes_columns(row: Row, sample: Sequence[Row], has_names: bool) -> bool:
    """Whether a row that may hold numbers belongs to the head all the same."""

    def holds(kind: Callable[[Cell], bool], column: int) -> bool:
        return mostly(kind(other.at(column)) for other in sample)

    columns = range(max(len(other.cells) for other in sample))
    words = [column for column, cell in enumerate(row.cells) if is_word(cell)]
    dates = next((column for column in columns if holds(is_date, column)), None)
    if dates is not None:
        if is_date(row.at(dates)):
            return False
        if not has_names or not row.has_number:
            return True
        # A mistyped or absent date stays in the body, to be reported.
        return dates in words and not re.search(r"\d", row.text(dates))
    misplaced = [column for column in words if holds(is_number, column)]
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
    return 0 in misplaced or 2 * len(misplaced) >= row.filled_count or _numbers_columns(row, sample)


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


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(f"(?:{'|'.join(words.split())}):?", re.IGNORECASE)


YEAR_NAME = _any_of("years? yr yyyy jahr ann[ée]e a[ñn]o anno jaar")
QUARTER_NAME = _any_of("quarters? qtr qrt quartal trimestre kwartaal")
MONTH_NAME = _any_of("months? mm monat mois m[eê]s mese maand")
DAY_NAME = _any_of("days? dd tag jour d[ií]a giorno dag")
DATE_NAME = _any_of(
    r"dates? sasdate observation[_\s]date ref_date caldt datetime timestamp time time[_\s]period "
    r"periods? p[ée]riode per[ií]odo datum zeit fecha yyyymm(?:dd)? year[-_\s]?month weeks? "
    + " ".join(name.pattern for name in (YEAR_NAME, QUARTER_NAME, MONTH_NAME, DAY_NAME))
)
VALUE_NAME = _any_of(r"values? obs[_\s]value wert valeur valor valore")
CODE_ROW = _any_of(r"transform transformation tcodes? transform(?:ation)?[_\s]codes?")
DESCRIPTIVE_ROW = re.compile(
    r"(?:factors?|units?|multiplier|scale|group|code)s?\b|.*(?:d[eé][cz]imal|nachkomma|digits|"
    r"pr[eé]cision|frequen|dimension|einheit|magnitude|weight|level\b)",
    re.IGNORECASE,
)
FLAGS_NAME = re.compile(r".*(?:\b|_)(?:flags?|status|footnotes?)", re.IGNORECASE)
# What pandas and R call an index column that has been saved and read again.
EXPORTED_INDEX_NAME = _any_of(r"unnamed:\s\d+(?:\.\d+)? level_0 __index_level_0__ \.\.\.1")
COUNTER_NAME = _any_of(r"index idx id obs _n x(?:\.\d)? v1 rows? row[_.\s]?(?:id|names?|number)")


def is_code_row(row: Row) -> bool:
    return row.says(CODE_ROW) and row.has_number


def read_code(row: Row, column: int, name: str) -> int:
    code = _as_code(row.at(column))
    if code is None:
        raise InputError(
            f"The transformation code of {quote(name)} on {row.place} is "
            f"{quote(row.text(column))}, not one of 1 to 7. Correct it, leave the series out with ",
            Advice(exclude=[name]),
            ", or ignore the codes with ",
            Advice(transform="none"),
            ".",
        )
    return code


def refuse_unlabelled_codes(candidates: Sequence[Row], data: Sequence[Row]) -> None:
    """Passing over codes that lost their label would leave the series in levels."""
    for row in candidates:
        label = next((str(cell) for cell in row.cells if is_word(cell)), "")
        if _holds_only_codes(row, label) and not DESCRIPTIVE_ROW.match(label):
            sample = spread(data, 20)
            if all(other.text(row.filled[-1]).lstrip("-").isdigit() for other in sample):
                continue
            raise InputError(
                f"The numbers on {row.place} look like transformation codes. If they are, write "
                "'Transform:' before them, in the date column. If not, give ",
                Advice(skip_lines=[row.number]),
                " to pass over them, or ",
                Advice(transform="none"),
                " if they may be data.",
            )


def _holds_only_codes(row: Row, label: str) -> bool:
    codes = [_as_code(cell) for cell in row.cells if is_number(cell)]
    # 1, 2, 3, ... numbers the columns, and a row of ones is a base period.
    is_counter = codes == list(range(1, len(codes) + 1))
    if len(codes) <= 3 or None in codes or set(codes) == {1} or is_counter:
        return False
    # Under another label, 1 to 4 are decimal places or groups. Codes seldom lack a 5, for growth.
    is_other = label and not re.search("trans|code|dif|log", label, re.IGNORECASE)
    return not (is_other and set(codes) <= {1, 2, 3, 4})


def _as_code(cell: Cell) -> int | None:
    (number,) = plain_numbers([str(cell)])
    return int(number) if number in FILE_CODES else None
