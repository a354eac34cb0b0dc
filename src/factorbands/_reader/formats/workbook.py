"""Read the sheets of an xlsx, xls or ods workbook.

calamine reads the cells. It takes a formula without a value for an empty cell and some errors for
zeros, and it fills the whole rectangle up to a sheet's last cell, so the XML is searched first.
"""

import io
import re
import struct
import zipfile
from collections.abc import Mapping
from functools import partial
from html import unescape
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from factorbands._errors import DataWarning, InputError
from factorbands._reader.cells import Grid, Row, Sheet, count, stored_cell
from factorbands._reader.formats.packing import check_size, refusing_damage

# A formula whose result is the empty text has the type "str".
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
# XlsxWriter gives every formula the value 0, and asks the spreadsheet to work them out.
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_CALCULATED = re.compile(rb'<c r="(\w+)"[^>]*><f[^>]*(?:/>|>[^<]*</f>)<v>([^<]*)</v>')
_ODS_UNCALCULATED = re.compile(
    rb'<table:table-cell(?![^>]*value-type)[^>]*formula="([^"]*)"[^>]*/>'
)
_FILLED_XLSX_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([ /][^>]*)?>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d+)"')
# In an ods file, Excel and OpenOffice store an error as 0, and only its text tells.
_ODS_ERROR = re.compile(rb'office:value="0"(?=[^>]*><text:p>(?:#[A-Z]|Err:))')
# An xls file is a row of records, each with a type and a length. One type opens each sheet.
_XLS_START, _XLS_OPENING, _XLS_FORMULA = b"\x09\x08\x10\x00\x00\x06\x05\x00", 0x809, 0x6
_XLS_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"
_SPREAD_OUT = " once the empty cells up to its last one are counted"


def sheets(content: bytes, parts: Mapping[str, bytes], max_file_mb: float) -> list[Sheet]:
    """`parts` are the files inside the workbook, if it is a zip archive as xlsx and ods are."""
    with refusing_damage("workbook"):
        check_size(_ods_extent(parts.get("content.xml", b"")), max_file_mb, _SPREAD_OUT)
        try:
            book = CalamineWorkbook.from_filelike(_with_errors_blank(content, parts))
        except PasswordError:
            raise InputError("The workbook has a password. Save a copy without one.") from None
        xml = _xlsx_sheets(parts) if "xl/workbook.xml" in parts else {}
    blank = _blank_xls_formulas(content) if not parts else {}
    found = [
        Sheet(
            sheet.name,
            partial(_read_sheet, book, sheet.name, xml.get(sheet.name, b""), max_file_mb),
            hidden=sheet.visible != SheetVisibleEnum.Visible,
            flaw=_uncalculated(sheet.name, xml.get(sheet.name, b""), parts),
            doubt=_without_values(sheet.name, blank[number]) if number in blank else None,
        )
        for number, sheet in enumerate(book.sheets_metadata, start=1)
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if not found:
        raise InputError("The file has no worksheet. Save the panel as CSV, xlsx or Parquet.")
    return found


def _with_errors_blank(content: bytes, parts: Mapping[str, bytes]) -> io.BytesIO:
    cells, errors = _ODS_ERROR.subn(b'office:value="NaN"', parts.get("content.xml", b""))
    if not errors:
        return io.BytesIO(content)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, part in {**parts, "content.xml": cells}.items():
            archive.writestr(name, part)
    return io.BytesIO(stream.getvalue())


def _read_sheet(book: CalamineWorkbook, name: str, xml: bytes, max_file_mb: float) -> Grid:
    check_size(_xlsx_extent(xml), max_file_mb, _SPREAD_OUT)
    with refusing_damage("workbook"):
        lines = book.get_sheet_by_name(name, load_merged_cells=False).to_python(
            skip_empty_area=False
        )
    rows = []
    for number, values in enumerate(lines, start=1):
        if values.count("") < len(values):
            cells = [*map(stored_cell, values)]
            while cells and cells[-1] == "":
                cells.pop()
            rows.append(Row(number, cells, "row"))
    return Grid([row for row in rows if row.cells])


def _xlsx_sheets(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    """The XML of each sheet, by the sheet's name."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    files = {link.get("Id"): "xl/" + link.get("Target", "").split("xl/")[-1] for link in links}
    return {
        sheet.get("name", ""): parts.get(files.get(value, ""), b"")
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _uncalculated(name: str, xml: bytes, parts: Mapping[str, bytes]) -> str:
    cells = [f"in cell {cell.decode()}" for cell in _UNCALCULATED.findall(xml)]
    if _RECALCULATE.search(parts.get("xl/workbook.xml", b"")):
        formulas = _CALCULATED.findall(xml)
        if {value for _, value in formulas} == {b"0"}:
            cells += [f"in cell {cell.decode()}" for cell, _ in formulas]
    for table in parts.get("content.xml", b"").split(b"<table:table ")[1:]:
        own = re.search(rb'table:name="([^"]*)"', table)
        if own and unescape(own[1].decode()) == name:
            formulas = _ODS_UNCALCULATED.findall(table)
            cells += [unescape(text.decode()).removeprefix("of:") for text in formulas]
    if not cells:
        return ""
    others = f", nor have {len(cells) - 1} more" * (len(cells) > 1)
    return (
        f"The formula {cells[0]} of {name!r} has no stored value{others}. "
        "Open the workbook in a spreadsheet and save it again."
    )


def _blank_xls_formulas(content: bytes) -> dict[int, int]:
    """How many formulas each sheet has, by its number, unless some in the file have a value.

    A formula that was never worked out is stored like one whose result is the empty text.
    """
    blank: dict[int, int] = {}
    sheet, position = -1, content.find(_XLS_START)
    while 0 <= position <= len(content) - 4:
        kind, length = struct.unpack_from("<HH", content, position)
        sheet += kind == _XLS_OPENING
        if kind == _XLS_FORMULA:
            if content[position + 10 : position + 18] != _XLS_EMPTY_TEXT:
                return {}
            blank[sheet] = blank.get(sheet, 0) + 1
        position += 4 + length
    return blank


def _without_values(name: str, formulas: int) -> DataWarning:
    return DataWarning(
        f"The sheet {name!r} has {count(formulas, 'formula')} with no stored value, read as "
        "missing. Open the workbook in a spreadsheet and save it again.",
        kind="uncalculated",
    )


def _xlsx_extent(xml: bytes) -> int:
    """The number of cells from A1 to the last row and column in use."""
    cells = _FILLED_XLSX_CELL.findall(xml)
    letters = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
    width = sum((letter - ord("@")) * 26**i for i, letter in enumerate(reversed(letters)))
    return width * max(map(int, {row for _, row in cells}), default=0)


def _ods_extent(xml: bytes) -> int:
    """The same over all sheets of an ods workbook, which writes a run of like cells as one."""
    total = row = column = height = width = 0
    for tag, attributes in _ODS_TAG.findall(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in attributes:
                height, width = row, max(width, column)
    return total + height * width
