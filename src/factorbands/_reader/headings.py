"""A table that gives each series a block, or another heading."""

import os
from collections.abc import Collection

import pandas as pd

from factorbands._errors import InputError
from factorbands._reader.cells import text_of
from factorbands._reader.formats.files import expanded, read_grid
from factorbands._reader.options import Options
from factorbands._reader.read import read_panel


def read_headings(path: str | os.PathLike[str], series: Collection[str]) -> "pd.Series[str]":
    """From two columns in either order. A first row that names no series is their header."""
    try:
        grid = read_grid(expanded(path), Options.checked(read_panel.__kwdefaults__ or {}), [])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    table = pd.DataFrame([[text_of(cell) or None for cell in row.cells] for row in grid.rows])
    table = table.dropna(how="all").dropna(how="all", axis=1)
    if table.shape[1] != 2:
        raise InputError(
            f"{path} must have two columns, the series and its block, not {table.shape[1]}."
        )
    known = table.isin(set(series))
    column = int(known.sum().to_numpy().argmax())
    rows = table.iloc[0 if known.iloc[0, column] else 1 :].dropna()
    return pd.Series(
        rows.iloc[:, 1 - column].to_numpy(), rows.iloc[:, column].to_numpy(), dtype=object
    )
