"""The flags of `factorbands fit`. One that is not given takes the library's default."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any

from factorbands._cli.reader_arguments import add_reader_arguments
from factorbands._errors import InputError, flag_of
from factorbands._fit.fit import fit
from factorbands._fit.saving import load
from factorbands._model.extraction import TARGETS
from factorbands._model.factor_count import CRITERIA
from factorbands._reader import expanded
from factorbands.estimators._shared.estimator import METHODS, known_settings


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the panel: CSV, a workbook, Parquet, Feather, Stata or R data, or a zip",
    )


def add_arguments(parser: argparse.ArgumentParser, suffix: str = "_factors") -> None:
    add_file(parser)
    parser.add_argument(
        "--output", metavar="DIR", help=f"folder for the results (default: FILE's stem + {suffix})"
    )
    add = parser.add_argument_group("factors and bands").add_argument
    add_extraction(add)
    _add_bands(add)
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
    add("--blocks", metavar="FILE", help="a table of two columns: each series and its block")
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
