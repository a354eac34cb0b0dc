"""Decode a text file and split it into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from charset_normalizer import from_bytes

from factorbands._errors import Argument, InputError
from factorbands._reader.cells import Cell, Grid, Notes, Row, count, is_date, is_number
from factorbands._reader.options import Options

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gbk", "cp949", "cp950"]
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_ASCII_SPACES = [space for space in map(chr, range(128)) if space.isspace() and space != "\n"]
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def read_delimited(content: bytes, options: Options) -> Grid:
    notes = Notes()
    text = _decode(content, options.encoding, notes).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError(
            "The file has NUL characters, so it is not plain text. Save it as CSV, xlsx or "
            "Parquet, or give its ",
            Argument("encoding"),
            ".",
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*(<[!?a-zA-Z][^,;\t\n]*>\s*[<\n]|<[!?]|\{\s*\"|\[\s*[\[{])", text):
        raise InputError(
            "The file holds HTML, XML or JSON, not a table; a failed download can leave such a "
            "file. Save the panel as CSV, xlsx or Parquet."
        )
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = options.separator or (declared[1] if declared else _find_separator(text))
    if separator != ",":
        name = {**_SEPARATORS, " ": "spaces"}.get(separator, repr(separator))
        notes.chose(f"Split the lines at {name}", "separator")
    return Grid(_split(text, separator), separator, notes=tuple(notes))


def _decode(content: bytes, encoding: str | None, notes: Notes) -> str:
    known = encoding or _marked_encoding(content)
    try:
        return content.decode(known or "utf-8")
    except UnicodeError as error:
        problem = f"The file is not valid {known} ({error}). "
        if encoding is not None:
            raise InputError(
                problem, "Omit ", Argument("encoding"), " to have it guessed."
            ) from None
        if known not in (None, "utf-8"):
            raise InputError(problem, "It may have been cut short: save it again.") from None
    text = content.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if known or 2 * strays < len(re.findall(r"[^\x00-\x7f]", text)) - strays:
        notes.add(f"The file is UTF-8 but for {count(strays, 'byte')}, read as cp1252.")
        return _STRAY_BYTE.sub(_as_cp1252, text)
    guess = _guess_code_page(content)
    text = content.decode(guess, errors="replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    notes.add(
        f"The file is not UTF-8, and was read as {guess}. If {example[0] if example else ''!r} "
        "is misspelt, give its ",
        Argument("encoding"),
        ".",
    )
    return text


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for encoding in _MARKED_ENCODINGS:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # In UTF-16 every digit and separator has a zero byte.
    start = content[:4000]
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def _guess_code_page(content: bytes) -> str:
    """Judge by the cells that are not ASCII, which the digits would otherwise drown."""
    cells = dict.fromkeys(
        cell for cell in re.split(rb'[,;\t\r\n"]', content[:2_000_000]) if not cell.isascii()
    )
    sample = b" ".join(cells)[:20_000]
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    # Single accents among Latin letters are too little to go on: take the commonest code page.
    if best is None or not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    return best.encoding


def _find_separator(text: str) -> str:
    """The separator that leaves the most cells reading as numbers or dates."""
    lines = [line for line in text.split("\n") if line.strip()]
    sample = [line[:2000] for line in lines[:: max(1, len(lines) // 50)]]

    def readable(separator: str) -> Iterator[str]:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample
        )
        cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
        return (cell for cell in cells if is_number(cell) or is_date(cell))

    def score(separator: str, most: int | None = None) -> int:
        return len(list(islice(readable(separator), most)))

    # Without a rival, a separator need only be good enough.
    present = [mark for mark in _SEPARATORS if any(mark in line for line in sample)]
    if len(present) == 1 and 2 * score(present[0], most=len(sample)) >= len(sample):
        return present[0]
    best = max(_SEPARATORS, key=score)
    if 2 * score(best) >= len(sample):
        return best
    return " " if score(" ") > score(best) else best if score(best) else ","


def _split(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    elif (unquoted := _split_unquoted(text, separator)) is not None:
        return unquoted
    return _split_as_csv(text, separator)


def _split_unquoted(text: str, separator: str) -> list[Row] | None:
    """A shortcut for a file without quotation marks, whose cells then end at every separator."""
    lines = text.split("\n")
    if '"' in text or max(map(len, lines)) >= csv.field_size_limit():
        return None
    rows = []
    spaces = [space for space in _ASCII_SPACES if space != separator and space in text]
    for number, line in enumerate(lines, start=1):
        fields = line.split(separator)
        may_be_padded = not line.isascii() or any(space in line for space in spaces)
        cells: list[Cell] = [*map(str.strip, fields)] if may_be_padded else [*fields]
        if any(cells):
            rows.append(Row(number, cells, "line"))
    return rows


def _split_as_csv(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and _swallows_data(fields, separator):
                raise csv.Error
            cells: list[Cell] = [*map(str.strip, fields)]
            if any(cells):
                rows.append(Row(line, cells, "line"))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"A cell on line {line} does not end, as when a quotation mark is not closed. "
            "Close or remove the mark, or give the right ",
            Argument("separator"),
            ".",
        ) from None
    return rows


def _swallows_data(fields: list[str], separator: str) -> bool:
    inner_lines = (line for field in fields for line in field.split("\n")[1:])
    return any(
        sum(is_number(cell.strip()) or is_date(cell) for cell in line.split(separator)) >= 2
        for line in inner_lines
    )
