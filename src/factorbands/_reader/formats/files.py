"""Tell a file's format from its first bytes, and pick the sheet that holds the panel.

What would pass there for names or labels is taken out: marks of missing values, flags, and the
lines that the user does not want.
"""

import io
import os
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from factorbands._errors import Advice, Argument, InputError, Message, name_some, unknown_name, warn
from factorbands._reader.cells import (
    DECLARED_MISSING,
    Grid,
    Notes,
    Sheet,
    count,
    is_infinite,
    is_missing,
    is_number,
    text_of,
)
from factorbands._reader.formats import packing, stored_frames, workbook
from factorbands._reader.formats.delimited import read_delimited
from factorbands._reader.formats.r_data import r_objects
from factorbands._reader.options import Options
from factorbands._reader.tables.finding import holds_panel

_ZIP = rb"PK(\x03\x04|\x05\x06)"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_XLS = rb"\xd0\xcf\x11\xe0"
_R_DATA = rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n"
_FRAMES = {
    rb"PAR1\x15": stored_frames.read_parquet,
    rb"ARROW1\x00|FEA1\x00": stored_frames.read_feather,
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": stored_frames.read_stata,
}
_NOT_READ = {
    rb"%PDF": "a PDF document",
    rb"MATLAB \d": "a MATLAB file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\x89HDF": "an HDF5 file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed with 7z, rar or zstd",
    rb"(?s:.{257})ustar[\x00 ]": "a tar archive",
}

# Eurostat's TSV files, which put flags beside values, begin as in freq,unit,geo\TIME_PERIOD.
_EUROSTAT_CORNER = re.compile(r".+\\time(?:_period)?", re.IGNORECASE)
_FLAGGED = re.compile(r"(:|-?\d[\d.]*(?:e[+-]?\d+)?) (@?[a-z]{1,4}(?:@[a-z])?)", re.IGNORECASE)


def expanded(path: str | os.PathLike[str]) -> Path:
    """`Path.expanduser` fails on a name such as ~$book.xlsx, where ~ means no home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_grid(content: bytes, options: Options, notes: Notes) -> Grid:
    sheets = sheets_of(content, options)
    sheet, grid = _only_panel(sheets) if options.sheet is None else _named(sheets, options.sheet)
    if sheet.name:
        notes.chose(f"Took the table from {sheet.name!r}", "sheet")
    notes.extend(grid.notes)
    heed_flaws(sheet)
    if grid.separator is not None:
        notes.used |= {"encoding", "separator"}
    if grid.names_first and options.header_line is not None:
        raise InputError("The file stores its column names. Omit ", Argument("header_line"), ".")
    grid = _without_lines(grid, options.skip_lines, notes)
    grid = _mark_missing(_without_eurostat_flags(grid, notes), options.missing, notes)
    if not grid.rows:
        raise InputError("The file is empty. Export or download it again.")
    return grid


def heed_flaws(sheet: Sheet) -> None:
    if sheet.flaw:
        raise InputError(sheet.flaw)
    if sheet.doubt is not None:
        warn(sheet.doubt)


def sheet_with(content: bytes, series: Collection[str], options: Options) -> str | None:
    """The sheet whose panel has most of these series. None if there is no such choice to make."""
    sheets = [sheet for sheet in sheets_of(content, options) if not sheet.hidden]
    found = {
        sheet.name: len({text_of(cell) for row in rows for cell in row.cells} & {*series})
        for sheet in sheets
        if len(sheets) > 1 and holds_panel(rows := sheet.read().rows)
    }
    if len(found) < 2:
        return None
    if not (most := max(found.values())):
        raise InputError(
            f"None of the sheets {name_some(map(repr, found))} has {name_some(series)}."
        )
    best = [name for name, number in found.items() if number == most]
    return best[0] if len(best) == 1 else None


def sheets_of(content: bytes, options: Options, in_archive: bool = False) -> list[Sheet]:
    limit = options.max_file_mb
    content = packing.decompressed(content, limit)
    if re.match(_ZIP, content):
        with packing.refusing_damage("zip archive or workbook"):
            archive = zipfile.ZipFile(io.BytesIO(content))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            parts = packing.unzipped(archive, archive.infolist(), limit)
            return workbook.sheets(content, parts, limit)
        if in_archive:
            raise InputError("The zip archive holds another archive. Unpack it first.")
        return _archived_sheets(packing.data_files(archive, limit), options)
    if re.match(_XLS, content):
        return workbook.sheets(content, {}, limit)
    if re.match(_R_DATA, content):
        return r_objects(content, limit)
    for signature, read_frame in _FRAMES.items():
        if re.match(signature, content):
            return [Sheet("", lambda: stored_frames.grid_of(read_frame(content, limit)))]  # noqa: B023
    for signature, description in _NOT_READ.items():
        if re.match(signature, content):
            raise InputError(f"The file is {description}. Save the panel as CSV, xlsx or Parquet.")
    return [Sheet("", partial(read_delimited, content, options))]


def _archived_sheets(files: dict[str, bytes], options: Options) -> list[Sheet]:
    """The sheets of all the files. They take their file's name where that tells them apart."""
    sheets, size = [], 0
    for file, packed in files.items():
        content = packing.decompressed(packed, options.max_file_mb)
        packing.check_size(size := size + len(content), options.max_file_mb, " unpacked")
        for sheet in sheets_of(content, options, in_archive=True):
            name = f"{file}/{sheet.name}" if len(files) > 1 else sheet.name
            sheets.append(replace(sheet, name=name if sheet.name else file))
    return sheets


def _named(sheets: list[Sheet], wanted: str) -> tuple[Sheet, Grid]:
    if not sheets[0].name:
        raise InputError("The file has no sheets. Omit ", Argument("sheet"), ".")
    by_key = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    by_key |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    by_key |= {sheet.name: sheet for sheet in sheets}  # R tells x from X.
    if (sheet := by_key.get(wanted) or by_key.get(wanted.casefold())) is None:
        raise unknown_name(Argument("sheet"), wanted, [sheet.name for sheet in sheets])
    return sheet, sheet.read()


def _only_panel(sheets: list[Sheet]) -> tuple[Sheet, Grid]:
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if len(visible) == 1:
        return visible[0], visible[0].read()
    found, failures = [], []
    for sheet in visible:
        try:
            found.append((sheet, sheet.read()))
        except InputError as error:
            failures.append(Message(f"Cannot read {sheet.name!r}. ", *error.parts))
    panels = [(sheet, grid) for sheet, grid in found if holds_panel(grid.rows)]
    # What cannot be read may be the panel, so no other is taken in its place.
    if failures and panels:
        other = Advice(sheet=panels[0][0].name)
        raise InputError(failures[0], " Or choose another, as in ", other, ".")
    if failures:
        raise InputError(failures[0])
    found = panels or found
    if len(found) > 1:
        names = [sheet.name for sheet, _ in found]
        fullest, _ = max(
            found, key=lambda each: sum(sum(map(is_number, row.cells)) for row in each[1].rows)
        )
        raise InputError(
            f"The panel could be in any of {name_some(map(repr, names), most=20)}. "
            "Choose one, as in ",
            Advice(sheet=fullest.name),
            ".",
        )
    return found[0]


def _without_lines(grid: Grid, lines: tuple[int, ...], notes: Notes) -> Grid:
    if not lines:
        return grid
    if absent := sorted(set(lines) - {row.number for row in grid.rows}):
        raise InputError(
            Argument("skip_lines"),
            f" names lines that are blank or past the end of the file: {name_some(absent)}.",
        )
    places = (row.place for row in grid.rows if row.number in lines)
    notes.chose(f"Skipped {name_some(places)}", "skip_lines")
    return replace(grid, rows=[row for row in grid.rows if row.number not in lines])


def _mark_missing(grid: Grid, missing: tuple[str, ...], notes: Notes) -> Grid:
    """Blank the user's text marks. One infinity stands for all, of any sign and spelling."""
    marks = {mark for mark in missing if not is_number(mark) and not is_missing(mark)}
    if not marks:
        return grid
    infinities = any(map(is_infinite, marks))
    cells = (cell for row in grid.rows for cell in row.cells)
    found = [cell for cell in cells if cell in marks or (infinities and is_infinite(cell))]
    if not found:
        notes.chose(f"Found no cell that holds {name_some(map(repr, sorted(marks)))}", "missing")
    else:
        listed = name_some(map(repr, dict.fromkeys(found)))
        notes.chose(f"Read {listed} as missing in {count(len(found), 'cell')}", "missing")
    return grid.with_cells(dict.fromkeys(found, DECLARED_MISSING))


def _without_eurostat_flags(grid: Grid, notes: Notes) -> Grid:
    """Read "1.2 p" as 1.2. In other files the letter may be a unit, so they are left alone."""
    if not any(row.says(_EUROSTAT_CORNER) for row in grid.rows[:20]):
        return grid
    texts = (cell for row in grid.rows for cell in row.cells[1:] if isinstance(cell, str))
    if flagged := [match for match in map(_FLAGGED.fullmatch, texts) if match]:
        listed = name_some(sorted({match[2] for match in flagged}))
        notes.add(f"Ignored Eurostat's flags ({listed}) in {count(len(flagged), 'cell')}.")
    return grid.with_cells({match[0]: match[1] for match in flagged}, first=1)
