"""The flags that say how to read a panel file. One that is not given takes its default."""

import argparse
import re
from functools import partial
from pathlib import Path
from typing import Any

from factorbands._errors import flag_of
from factorbands._reader import Panel, read_panel
from factorbands._reader.options import FREQUENCIES, LAYOUTS, MAX_FILE_MB, TRANSFORMS

# Each flag's placeholder and help. A placeholder that ends in "..." takes several values.
_SAMPLE = {
    "include": ("NAME...", "series to keep, by name or by a pattern in quotes, such as 'Close *'"),
    "exclude": ("NAME...", "series to leave out, by name or pattern"),
    "frequency": (
        "NAME",
        f"one of {', '.join(FREQUENCIES)}: keep those dates of a file that stacks several "
        "frequencies, or else average to it",
    ),
    "transform": (
        "[SERIES=]NAME",
        f"one of {', '.join(TRANSFORMS)}, for all series or for those of a name or pattern; may "
        "be repeated (default: auto, the file's FRED-MD codes if any)",
    ),
    "outliers": (
        "",
        "remove values over 10 interquartile ranges from the median "
        "(default: where the file's codes are applied)",
    ),
    "start": ("DATE", "first date: 1990, 1990Q1, 1990-01 or 1990-01-31"),
    "end": ("DATE", "last date; a year, quarter or month is included whole"),
    "min_share": ("P", "drop series observed at less than this share of the dates (default: 0)"),
}
_READING = {
    "sheet": ("NAME", "a workbook's sheet, an R object or a zip's file, by name or number"),
    "table": ("N", "one of several tables, counted from 1"),
    "encoding": ("NAME", "such as utf-8 or cp1250"),
    "separator": ("MARK", "one mark, or tab, space, comma or semicolon"),
    "decimal": ("MARK", "point or comma; the other sets off thousands"),
    "missing": ("MARK...", "further marks of a missing value; with none, -99.99 and such are data"),
    "header_line": ("N", "the line of names, or 0 if there is none"),
    "skip_lines": ("N...", "lines or rows to pass over, counted from 1"),
    "layout": ("NAME", f"one of {', '.join(LAYOUTS)} (default: auto)"),
    "date_column": ("NAME", "the dates' column, by name or number, or none"),
    "date_format": ("PATTERN", "such as %%d/%%m/%%Y or %%Y-%%q, excel, or Stata's %%tm or %%tq"),
    "series_column": ("NAME...", "the columns that name the series, if long or with dates across"),
    "value_column": ("NAME", "the column of a long table's values"),
    "max_file_mb": ("MB", f"refuse a larger file (default: {MAX_FILE_MB:g})"),
}
_GROUPS = {"preparing the sample": _SAMPLE, "reading the file (only if asked for)": _READING}
_TYPES = {"N": int, "P": float, "MB": float}


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    # argparse would take values such as -Inf and -1e30 for flags, and has no public way to say no.
    parser._negative_number_matcher = re.compile(r"-[^-]")
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (value, meaning) in flags.items():
            add = partial(group.add_argument, flag_of(name), help=meaning)
            if not value:
                add(action=argparse.BooleanOptionalAction)
            elif value.endswith("..."):
                value = value.removesuffix("...")
                add(metavar=value, type=_TYPES.get(value, str), nargs="+", action="extend")
            elif "=" in value:
                add(metavar=value, type=_series_and_transform, action="append")
            else:
                add(metavar=value, type=_TYPES.get(value, str))


def reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as options of `read_panel`."""
    flags = {name: getattr(arguments, name) for name in (*_SAMPLE, *_READING)}
    flags["transform"] = dict(flags["transform"] or ()) or None
    return {name: value for name, value in flags.items() if value is not None}


def read_with_flags(file: Path, arguments: argparse.Namespace) -> Panel:
    return read_panel(file, **reader_options(arguments))


def _series_and_transform(text: str) -> tuple[str, str]:
    series, _, transform = text.rpartition("=")
    return series or "*", transform
