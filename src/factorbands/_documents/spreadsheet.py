"""CSV that a spreadsheet opens as it was written."""

import csv

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """The columns without the index. Names and text cells stay text; numbers stay numbers."""
    safe = frame.astype(object).map(_as_text).rename(columns=_as_text)
    text = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Without a byte-order mark, Excel garbles names that are not ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: object) -> object:
    """A spreadsheet would run a name such as =A1 as a formula; an apostrophe prevents it."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if formula else cell
