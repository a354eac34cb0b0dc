"""A table that gives each series a block, or another heading."""

import os
from collections.abc import Collection

import pandas as pd

from factorbands._errors import InputError, name_some
from factorbands._reader.cells import text_of
from factorbands._reader.formats.files import expanded, read_grid
from factorbands._reader.options import Options
from factorbands._reader.read import read_panel


def read_headings(path: str | os.PathLike[str], series: Collection[str]) -> "pd.Series[str]":
    """From the column that names the series, and the only other one or that called block."""
    tables, names = [], set(series)
    # The usual guess at a separator goes by the numbers, of which this table has none.
    for separator in (",", ";", "tab", "|"):
        options = Options.checked({**(read_panel.__kwdefaults__ or {}), "separator": separator})
        try:
            rows = read_grid(expanded(path), options, []).rows
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        texts = [{k: text_of(cell) or None for k, cell in enumerate(row.cells)} for row in rows]
        tables.append(pd.DataFrame(texts))
    table = max(tables, key=lambda each: each.isin(names).sum().max())
    known = table.isin(names)
    if not known.any(axis=None):
        raise InputError(
            f"{path} names none of the panel's series, such as {name_some(series, 3)}."
        )
    column = known.sum().idxmax()
    first = int(known[column].to_numpy().argmax())  # Above it are a header and any titles.
    others = table.iloc[first:].drop(columns=column).dropna(how="all", axis=1)
    called = [
        k for k in others if table[k].iloc[:first].astype(str).str.fullmatch("(?i)blocks?").any()
    ]
    if len(found := called or list(others)) != 1:
        raise InputError(
            f"{path} must have one column beside the series, or one that is headed block."
        )
    return others[found[0]].set_axis(pd.Index(table[column].iloc[first:])).dropna()
