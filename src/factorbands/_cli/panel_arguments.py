"""The flags that say how to read and fit a panel. One not given takes the library's default."""

import argparse
import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from factorbands._errors import InputError, flag_of
from factorbands._fit.fit import fit, fit_as_specified, load, specification_of
from factorbands._fit.result import FitResult
from factorbands._forecast.workload import Workload
from factorbands._model.extraction import TARGETS
from factorbands._model.factor_count import CRITERIA
from factorbands._reader import Panel, expanded, read_panel
from factorbands._reader.options import FREQUENCIES, LAYOUTS, MAX_FILE_MB, TRANSFORMS
from factorbands.estimators._estimator import METHODS, known_settings

# Each flag's placeholder and help. A placeholder that ends in "..." takes several values.
_SAMPLE = {
    "spec": (
        "TABLE",
        "a table of the series, with each one's transformation, frequency, blocks or delay, or "
        "whether it is in the model",
    ),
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


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the panel: CSV, a workbook, Parquet, Feather, Stata or R data, or a zip",
    )


def add_fit_arguments(parser: argparse.ArgumentParser, suffix: str = "_factors") -> None:
    add_file(parser)
    parser.add_argument(
        "--output", metavar="DIR", help=f"folder for the results (default: FILE's stem + {suffix})"
    )
    add = parser.add_argument_group("factors and bands").add_argument
    add_extraction(add)
    _add_bands(add)
    add_blocks(add)
    add_reader_arguments(parser)
    tuning = parser.add_argument_group("tuning (each applies to some methods only)")
    for name, setting in known_settings().items():
        choices = f": {', '.join(setting.choices)}" if setting.choices else ""
        shown = not (setting.name or setting.is_list or setting.default is None)
        tuning.add_argument(
            flag_of(name),
            type=setting.kind,
            nargs="+" if setting.is_list else None,
            metavar={int: "N", float: "X"}.get(setting.kind, "NAME"),
            help=setting.help + choices + (f" (default: {setting.default})" if shown else ""),
        )


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only the flags that were given, so that each default is stated in one place."""
    names = [*list(inspect.signature(fit).parameters)[2:], *known_settings()]
    given = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    if counts := given.get("block_factors"):
        by_blocks = {tuple(blocks.split("+")): count for blocks, count in counts if blocks}
        if len(by_blocks) < len(counts) > 1:
            raise InputError(
                "--block-factors takes one number for all, or one for each block named."
            )
        given["block_factors"] = by_blocks or counts[0][1]
    if len(like := given.get("sign_like", ())) == 1 and expanded(like[0]).exists():
        given["sign_like"] = load(like[0])
    return given


def fit_with_flags(
    panel: Panel, arguments: argparse.Namespace, forecasts: Workload | None = None
) -> FitResult:
    """The command always drops what it cannot use."""
    asked = specification_of(arguments.factors, drop=True, **fit_options(arguments))
    return fit_as_specified(panel, replace(asked, forecasts=forecasts))


def default(name: str) -> str:
    return f"(default: {inspect.signature(fit).parameters[name].default})"


def add_extraction(add: Callable[..., object], factors: str = "auto") -> None:
    add(
        "--factors",
        type=_factor_count,
        default=factors,
        metavar="R",
        help=f"number of factors, recommended or auto (default: {factors})",
    )
    add(
        "--criterion",
        choices=list(CRITERIA),
        metavar="NAME",
        help=f"how auto chooses: {', '.join(CRITERIA)} {default('criterion')}",
    )
    add(
        "--max-factors",
        type=int,
        metavar="R",
        help=f"most factors that auto may choose {default('max_factors')}",
    )
    add(
        "--target",
        choices=TARGETS,
        metavar="NAME",
        help="what the bands hold: each of the factors by itself, their span, or the unscaled "
        f"series' factors: {', '.join(TARGETS)} {default('target')}",
    )
    add("--level", type=float, default=0.95, metavar="P", help="confidence level (default: 0.95)")
    add("--seed", type=int, metavar="N", help=f"seed of the random draws {default('seed')}")
    add(
        "--standardize",
        action=argparse.BooleanOptionalAction,
        help="scale each series to unit variance (default: yes)",
    )
    add(
        "--max-memory-gb",
        type=float,
        metavar="GB",
        help=f"refuse a fit that needs more {default('max_memory_gb')}",
    )
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar once the fit has taken three seconds (default: yes)",
    )

    add(
        "--ignore-dates",
        nargs="+",
        action="extend",
        metavar="DATE",
        help="dates, or ranges such as 2020-03..2020-12, to leave out of the estimation",
    )


def add_workers(add: Callable[..., object]) -> None:
    add(
        "--n-jobs", type=int, default=-1, metavar="N", help="processes (default: one for each core)"
    )


def _add_bands(add: Callable[..., object]) -> None:
    add("--method", metavar="NAME", help=f"one of {', '.join(METHODS)} {default('method')}")
    add(
        "--subsampling",
        action=argparse.BooleanOptionalAction,
        help="correct for estimated loadings (default: if the method allows)",
    )
    add(
        "--sign-like",
        nargs="+",
        metavar="NAME",
        help="an earlier fit's folder, a series that is to load positively, or one for each factor",
    )


def add_blocks(add: Callable[..., object]) -> None:
    add(
        "--blocks",
        metavar="FILE",
        help="a table of series and their blocks: a column of names, or of 0 and 1 for each block",
    )
    add(
        "--block-factors",
        type=_block_count,
        nargs="+",
        action="extend",
        metavar="[BLOCK=]R",
        help="each block's own, or auto; or by name, as in east=2 east+north=1 (default: 1)",
    )


def _factor_count(text: str) -> int | str:
    if text not in ("auto", "recommended") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give auto, recommended or a whole number, not {text!r}")
    return int(text) if text.isdecimal() else text


def _block_count(text: str) -> tuple[str, int | str]:
    blocks, _, count = text.rpartition("=")
    return blocks, _factor_count(count)


def add_reader_arguments(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    # argparse would take values such as -Inf and -1e30 for flags, and has no public way to say no.
    parser._negative_number_matcher = re.compile(r"-[^-]")
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (value, meaning) in flags.items():
            if name in without:
                continue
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
    flags = {name: getattr(arguments, name, None) for name in (*_SAMPLE, *_READING)}
    flags["transform"] = dict(flags["transform"] or ()) or None
    return {name: value for name, value in flags.items() if value is not None}


def read_with_flags(file: Path, arguments: argparse.Namespace) -> Panel:
    return read_panel(file, **reader_options(arguments))


def _series_and_transform(text: str) -> tuple[str, str]:
    series, _, transform = text.rpartition("=")
    return series or "*", transform
