"""Read the formats that store a data frame: Parquet, Feather and Stata.

pyarrow is imported where it is used, to keep `import factorbands` quick.
"""

import io
import re
import warnings
from typing import Any

import pandas as pd

from factorbands._reader.cells import Cell, Grid, Row, stored_cell
from factorbands._reader.date_spellings import is_fiscal
from factorbands._reader.formats.packing import check_size, refusing_damage

# Repeated values take almost no room in a file, so each counts as a float.
BYTES_PER_CELL = 8


def read_parquet(content: bytes, max_file_mb: float) -> pd.DataFrame:
    import pyarrow.parquet

    with refusing_damage("Parquet file"):
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(content))
        stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        cells = metadata.num_rows * metadata.num_columns
        check_size(max(stored, BYTES_PER_CELL * cells), max_file_mb, " unpacked")
        return pd.read_parquet(io.BytesIO(content))


def read_feather(content: bytes, max_file_mb: float) -> pd.DataFrame:
    import pyarrow.dataset

    with refusing_damage("Feather file"):
        if content.startswith(b"ARROW1"):  # The first version of Feather is never compressed.
            file = pyarrow.dataset.IpcFileFormat().make_fragment(pyarrow.py_buffer(content))
            cells = file.count_rows() * len(file.physical_schema)
            check_size(BYTES_PER_CELL * cells, max_file_mb, " unpacked")
            # Only unpacking tells the size of texts. One batch is held at a time.
            reader = pyarrow.ipc.open_file(content)
            stored = sum(reader.get_batch(i).nbytes for i in range(reader.num_record_batches))
            check_size(stored, max_file_mb, " unpacked")
        return pd.read_feather(io.BytesIO(content))


def read_stata(content: bytes, max_file_mb: float) -> pd.DataFrame:
    # pandas knows the format %tm for a date, but not the left-aligned %-tm.
    content = re.sub(
        rb"(?s)<formats>.*?</formats>",
        lambda formats: re.sub(rb"%-([td][^\0]*)", b"%\\1\0", formats[0]),
        content,
        count=1,
    )
    with refusing_damage("Stata file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About encodings and leap seconds.
        stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
        check_size(BYTES_PER_CELL * stored.size, max_file_mb, " unpacked")
        try:
            frame = pd.read_stata(io.BytesIO(content))
        except ValueError:  # Two values share a label.
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("datetime"):
        frame[name] = _as_periods(frame[name], stored[name])
    return frame


def _as_periods(dates: pd.Series[Any], stored: pd.Series[Any]) -> pd.Series[Any]:
    """pandas turns months, quarters and years into days. Stata counts the first two from 1960."""
    months = 12 * (dates.dt.year - 1960) + dates.dt.month - 1
    for frequency, counts in (("M", months), ("Q", months / 3), ("Y", dates.dt.year)):
        if (counts == stored)[stored.notna()].all():
            return pd.Series(dates.dt.to_period(frequency))
    return dates


def grid_of(frame: pd.DataFrame) -> Grid:
    index = frame.index.to_frame(index=False)
    names: list[Cell] = [*map(_name, frame.index.names), *map(_name, frame.columns)]
    columns = [_cells(column) for part in (index, frame) for _, column in part.items()]
    # pandas keeps the row numbers of a filtered or sorted frame. Years start far higher.
    is_numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if is_numbered and (frame.index.empty or frame.index.min() < 1500):
        names, columns = names[1:], columns[1:]
    rows = [Row(i, list(cells), "row") for i, cells in enumerate(zip(*columns, strict=True), 1)]
    return Grid([Row(0, names, "row"), *(row for row in rows if row.label)], names_first=True)


def _name(label: object) -> Cell:
    if isinstance(label, tuple):
        return " ".join(str(part) for part in label).strip()
    return stored_cell(label)


def _cells(column: pd.Series) -> list[Cell]:
    # The text of a fiscal quarter or year is that of the calendar's, so give its last day.
    if isinstance(column.dtype, pd.PeriodDtype) and is_fiscal(pd.PeriodIndex(column).freqstr):
        column = column.dt.end_time.dt.normalize()
    return [*map(stored_cell, column.astype(object).where(column.notna(), None))]
