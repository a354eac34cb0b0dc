"""Read cells as numbers, with one decimal mark, and blank those, such as -99, that mark a gap."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from factorbands._errors import Advice, Argument, InputError, Part, name_some
from factorbands._numerics.arrays import Floats
from factorbands._reader.cells import (
    DECLARED_MISSING,
    MISSING_MARKS,
    MOST_ADVISED,
    PLAIN_CHARACTERS,
    Arranged,
    Grid,
    Notes,
    Row,
    count,
    either,
    is_number,
    plain_numbers,
    quote,
)
from factorbands._reader.options import Options
from factorbands._reader.selection import leaving_out

_NINES = (99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9999999.0)
_USUAL = (-99.0, *(-nines for nines in _NINES), *_NINES[2:])


def _pattern(decimal: str, thousands: str) -> str:
    """Thousands come in threes, or in twos before the last three as in India."""
    marks = f"[{thousands} ']"
    threes = rf"[1-9][0-9]{{0,2}}(?:{marks}[0-9]{{3}})+"
    twos = rf"[1-9][0-9]?(?:{marks}[0-9]{{2}})+{marks}[0-9]{{3}}"
    digits = rf"(?:[0-9]+|{threes}|{twos})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NO_THOUSANDS_MARK = re.compile(r"\.(?!\d{3}(?!\d))")
_ON_MISSING = re.compile(r"\bmissing (data|val|obs)")
_DECIMAL_NAMES = {".": "point", ",": "comma"}


def read_values(arranged: Arranged, grid: Grid, options: Options, notes: Notes) -> pd.DataFrame:
    if not arranged.names:
        raise InputError("Found no series: each column holds dates, labels or the rows' numbers.")
    values = _read_bare_numbers(arranged, options.decimal, notes)
    if values is None:
        values = _read_numbers(arranged, options.decimal, grid.separator, notes)
    _blank_sentinels(values, arranged, options.missing, grid.rows, notes)
    return pd.DataFrame(values, index=arranged.dates, columns=arranged.names)


def _read_bare_numbers(arranged: Arranged, decimal: str | None, notes: Notes) -> Floats | None:
    """A shortcut for texts that are all empty or like -1.5e3. None if there is any more to do."""
    try:
        texts = pa.array(arranged.cells.ravel(), pa.large_string())
        characters = texts.buffers()[-1].to_pybytes()
        if decimal == "," or not characters or characters.translate(None, b"0123456789.eE+-"):
            return None
        numbers = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())
    except pa.ArrowException, UnicodeError:  # A stored number, or a text that is no number.
        return None
    values: Floats = numbers.to_numpy(zero_copy_only=False, writable=True)
    needs_point = (_NO_THOUSANDS_MARK.search(cell) for cell in arranged.cells.flat)
    if np.isinf(values).any() or not (decimal or b"." not in characters or any(needs_point)):
        return None
    notes.used.add("decimal")
    return values.reshape(arranged.cells.shape)


def _read_numbers(
    arranged: Arranged, decimal: str | None, separator: str | None, notes: Notes
) -> Floats:
    cells = arranged.cells.ravel()
    is_text = np.fromiter((isinstance(cell, str) for cell in cells), dtype=bool, count=cells.size)
    values = np.full(cells.size, np.nan)
    values[~is_text] = cells[~is_text]

    # The index holds each text's position among the cells.
    texts = pd.Series(cells[is_text], index=np.flatnonzero(is_text), dtype="str")
    is_mark = texts.str.lower().isin(MISSING_MARKS)
    if marks := sorted(set(texts[is_mark].unique()) - {"", DECLARED_MISSING}):
        notes.add(f"Read {name_some(map(repr, marks))} as missing.")
    texts = _undecorated(texts[~is_mark], arranged, notes)
    if len(texts):
        notes.used.add("decimal")

    fits = {mark: texts.str.fullmatch(pattern) for mark, pattern in _PATTERNS.items()}
    if len(unreadable := texts[~fits["."] & ~fits[","]]):
        others = f" (one of {len(unreadable)} such cells)" if len(unreadable) > 1 else ""
        marks = list(dict.fromkeys(cells[unreadable.index]))
        naming = ", read it as missing with ", Advice(missing=marks)
        raise InputError(
            f"{_first(unreadable, arranged)} is not a number{others}. Correct it",
            *(naming if len(marks) <= MOST_ADVISED and not any(map(is_number, marks)) else ()),
            *_excluding(unreadable.index, arranged),
            ".",
        )
    decimal = decimal or _find_decimal(texts, fits, arranged, separator)
    if not fits[decimal].all():
        other = "," if decimal == "." else "."
        change = ", or give ", Advice(decimal=_DECIMAL_NAMES[other])
        raise InputError(
            f"{_first(texts[~fits[decimal]], arranged)} is not a number with a decimal "
            f"{_DECIMAL_NAMES[decimal]}. Correct it",
            *(change if fits[other].all() else _excluding(texts.index[~fits[decimal]], arranged)),
            ".",
        )
    thousands = "," if decimal == "." else "."
    if decimal == "," or texts.str.contains(thousands, regex=False).any():
        notes.chose(
            f"Read the {_DECIMAL_NAMES[decimal]} as the decimal mark, and any "
            f"{_DECIMAL_NAMES[thousands]} as a thousands mark",
            "decimal",
        )
    plain = texts.str.replace(f"[{thousands} ']", "", regex=True).str.replace(",", ".")
    values[texts.index] = plain.to_numpy(dtype=object).astype(float)

    if np.isinf(values).any():
        positions = np.flatnonzero(np.isinf(values))
        is_stored = not is_text[positions].any()
        raise InputError(
            f"The value {cells[positions[0]]} ({arranged.place(positions[0])}) is infinite. "
            "Correct it",
            *((", read it as missing with ", Advice(missing=["Inf"])) if is_stored else ()),
            *_excluding(positions, arranged),
            ".",
        )
    return values.reshape(arranged.cells.shape)


def _undecorated(texts: pd.Series, arranged: Arranged, notes: Notes) -> pd.Series:
    """Take off currency and percent signs, and bring minus signs to the front."""
    is_decorated = texts.str.contains(r"[^0-9.,eE+-]|-$")
    if not is_decorated.any():
        return texts
    plain = texts[is_decorated].str.translate(PLAIN_CHARACTERS)
    plain = plain.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    plain = plain.str.replace(r"^(.*)-$", r"-\1", regex=True)
    plain = plain.str.replace(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$", r"\1", regex=True)
    percents = plain[plain.str.contains(r"[0-9] ?%$")]
    if len(percents):
        _refuse_mixed_percents(percents, texts, arranged)
        notes.add("Dropped the percent signs: 1.5% is read as 1.5.")
    texts = texts.copy()
    texts[is_decorated] = plain.str.replace(r" ?%$", "", regex=True)
    return texts


def _refuse_mixed_percents(percents: pd.Series, texts: pd.Series, arranged: Arranged) -> None:
    """Beside 1.5%, a bare 0.02 may mean 2% or 0.02%."""
    width = len(arranged.names)
    has_sign = np.zeros(arranged.cells.size, dtype=bool)
    has_sign[percents.index] = True
    for series in np.unique(percents.index.to_numpy() % width):
        for position in range(series, arranged.cells.size, width):
            cell = arranged.cells.flat[position]
            is_value = not isinstance(cell, str) or position in texts.index
            if is_value and not has_sign[position] and cell not in ("0", 0):
                raise InputError(
                    f"{quote(str(cell))} ({arranged.place(position)}) has no percent sign, unlike "
                    "other values of its series. Write them all the same way."
                )


def _find_decimal(
    texts: pd.Series, fits: dict[str, pd.Series], arranged: Arranged, separator: str | None
) -> str:
    """A value such as 1.234 is read as the values that can be read in only one way are."""
    needs_point, needs_comma = texts[~fits[","]], texts[~fits["."]]
    if len(needs_point) and len(needs_comma):
        rarer = min(needs_point, needs_comma, key=len)
        raise InputError(
            f"{_first(needs_point, arranged)} needs a decimal point, but "
            f"{_first(needs_comma, arranged)} needs a decimal comma. Write all numbers the same "
            "way",
            *_excluding(rarer.index, arranged),
            ".",
        )
    if len(needs_point) or len(needs_comma):
        return "." if len(needs_point) else ","
    doubtful = texts[texts.str.contains("[.,]")]
    # Three decimals in every cell of a comma-separated file are a number format, not thousands.
    if doubtful.empty or (separator == "," and texts.str.contains(".", regex=False).all()):
        return "."
    raise InputError(
        f"The mark in {_first(doubtful, arranged)} could set off decimals or thousands, and no "
        "other value settles it. Give ",
        *either("decimal", ["point", "comma"]),
        ".",
    )


def _excluding(positions: Iterable[int], arranged: Arranged) -> tuple[Part, ...]:
    series = sorted({position % len(arranged.names) for position in positions})
    return leaving_out([arranged.names[i] for i in series], len(arranged.names))


def _first(texts: pd.Series, arranged: Arranged) -> str:
    position = int(texts.index[0])
    return f"{quote(str(arranged.cells.flat[position]))} ({arranged.place(position)})"


def _blank_sentinels(
    values: Floats,
    arranged: Arranged,
    missing: Sequence[str],
    rows: Sequence[Row],
    notes: Notes,
) -> None:
    """Blank the marks named by the user or the file, and usual ones that cannot be data."""

    def blank(mark: float, *reason: Part) -> None:
        if (found := values == mark).any():
            values[found] = np.nan
            cells = count(found.sum(), "cell")
            notes.add(f"Read {mark:.10g} as missing in {cells}, ", *reason, ".")

    for text in filter(is_number, missing):
        (mark,) = plain_numbers([text.replace("−", "-")])
        if np.isnan(mark):
            raise InputError(
                f"Write {text} in ", Argument("missing"), " as a plain number, such as -9999."
            )
        if mark not in values:
            notes.chose(f"Found no cell that holds {text}", "missing")
        blank(mark, "as ", Argument("missing"), " says")
    if "none" in map(str.lower, missing):
        return
    present = [mark for mark in _USUAL if (values == mark).any()]
    if not present:
        return
    for mark in _declared(rows):
        blank(mark, "as the file says")
    genuine = np.where(np.isin(values, present), np.nan, values)
    for mark in present:
        found = values == mark
        if not found.any():
            continue
        as_missing, as_data = Advice(missing=[f"{mark:.10g}"]), Advice(missing=["none"])
        distance = _distance(mark, genuine[:, found.any(axis=0)], genuine)
        if mark < 0 and distance > 1:
            blank(mark, "since it lies far outside the other values (", as_data, " keeps it)")
        elif distance > 1 or (mark < 0 and distance > 0) or _is_too_common(mark, values):
            raise InputError(
                f"{mark:.10g} ({arranged.place(int(np.argmax(found)))}) may mark a missing "
                "value. Give ",
                as_missing,
                " if it does, and ",
                as_data,
                " if it is data.",
            )
        elif mark < 0:
            notes.add(
                f"Kept {mark:.10g} as data in {count(found.sum(), 'cell')}, since it lies "
                "among the other values. If it marks a missing value, give ",
                as_missing,
                ".",
            )


def _declared(rows: Sequence[Row]) -> list[float]:
    """The usual marks that a title or footnote mentions in a sentence about missing values."""
    sentences = (" ".join(map(str, row.cells)) for row in (*rows[:100], *rows[-20:]))
    about_missing = (
        text for text in map(str.lower, sentences) if "missing" in text and _ON_MISSING.search(text)
    )
    numbers = (number for text in about_missing for number in re.findall(r"-?\d+(?:\.\d+)?", text))
    return [mark for mark in map(float, numbers) if mark in _USUAL]


def _distance(mark: float, affected: Floats, panel: Floats) -> float:
    """How far the mark lies outside the range of some series, in multiples of that range."""
    distances = [0.0]
    for series in affected.T:
        # A series with next to nothing else is judged by the whole panel.
        others = series if np.isfinite(series).sum() >= 5 else panel
        if np.isfinite(others).any():
            low, high = float(np.nanmin(others)), float(np.nanmax(others))
            distances.append(max(low - mark, mark - high) / max(high - low, 1e-12))
    return max(distances)


def _is_too_common(mark: float, values: Floats) -> bool:
    """Whether the mark is by far the commonest value of a series that seldom repeats itself."""
    for series in values.T[(values == mark).sum(axis=0) >= 2]:
        _, repeats = np.unique(series[np.isfinite(series) & (series != mark)], return_counts=True)
        if (series == mark).sum() >= (2 if mark < 0 else 4) * repeats.max(initial=1):
            return True
    return False
