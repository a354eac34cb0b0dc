"""Tell a file's format from its first bytes, and pick the sheet that holds the panel."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from factorbands._errors import Advice, Argument, InputError, Message, name_some, unknown_name
from factorbands._reader.cells import Grid, Sheet, is_number, noted
from factorbands._reader.formats import frames, packing, workbook
from factorbands._reader.formats.delimited import read_delimited
from factorbands._reader.formats.marks import cleaned
from factorbands._reader.formats.r_data import r_objects
from factorbands._reader.options import Options
from factorbands._reader.tables.finding import holds_panel

_ZIP = rb"PK(\x03\x04|\x05\x06)"
_XLS = rb"\xd0\xcf\x11\xe0"
_R_DATA = rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n"
_FRAMES = {
    rb"PAR1\x15": frames.read_parquet,
    rb"ARROW1\x00|FEA1\x00": frames.read_feather,
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": frames.read_stata,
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


def expanded(path: str | os.PathLike[str]) -> Path:
    """`Path.expanduser` fails on a name such as ~$book.xlsx, where ~ means no home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_grid(path: Path, options: Options, notes: list[str]) -> Grid:
    sheets = _sheets(packing.read_bytes(path, options.max_file_mb), options)
    sheet, grid = _only_panel(sheets) if options.sheet is None else _named(sheets, options.sheet)
    if sheet.name:
        notes.append(noted(f"Took the table from {sheet.name!r}", "sheet"))
    notes.extend(grid.notes)
    if sheet.flaw:
        raise InputError(sheet.flaw)
    if grid.names_first and options.header_line is not None:
        raise InputError("The file stores its column names. Omit ", Argument("header_line"), ".")
    grid = cleaned(grid, options, notes)
    if not grid.rows:
        raise InputError("The file is empty. Export or download it again.")
    return grid


def _sheets(content: bytes, options: Options, in_archive: bool = False) -> list[Sheet]:
    limit = options.max_file_mb
    content = packing.decompressed(content, limit)
    if re.match(_ZIP, content):
        archive = packing.open_zip(content)
        if workbook.is_workbook(archive):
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
            return [Sheet("", lambda: frames.grid_of(read_frame(content, limit)))]  # noqa: B023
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
        for sheet in _sheets(content, options, in_archive=True):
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
    if failures:  # What cannot be read may be the panel, so no other is taken in its place.
        other = (
            (" Or choose another, as in ", Advice(sheet=panels[0][0].name), ".") if panels else ()
        )
        raise InputError(failures[0], *other)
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
