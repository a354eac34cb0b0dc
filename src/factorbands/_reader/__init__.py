"""Files and data frames as people have them, read into dates by series.

A file becomes rows of cells (`formats`), then one table arranged by date and series (`tables`,
with the help of `date_parsing`), then numbers (`values`), and last the sample that was asked for
(`selection`, `frequencies`, `transforms`, put together in `preparation`). `read` calls these in
turn. A data frame is arranged by `tables.data_frames`, and then needs only the last step.
`labels` reads the table that puts series in blocks.
"""

from factorbands._reader.formats.files import expanded
from factorbands._reader.labels import read_labels
from factorbands._reader.options import SAMPLE_OPTIONS
from factorbands._reader.read import Panel, mixtures, prepare_frame, read_panel, read_sheet_with
from factorbands._reader.tables.data_frames import as_dates

__all__ = [
    "SAMPLE_OPTIONS",
    "Panel",
    "as_dates",
    "expanded",
    "mixtures",
    "prepare_frame",
    "read_labels",
    "read_panel",
    "read_sheet_with",
]
