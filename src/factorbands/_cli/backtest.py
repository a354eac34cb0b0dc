"""The backtest of `factorbands forecast`: on the one file, or on vintages of it."""

import argparse
from collections.abc import Callable
from typing import Any

from factorbands import _checks as check
from factorbands._calendar import Calendar
from factorbands._cli.panel_arguments import add_workers, fit_options, reader_options
from factorbands._errors import InputError
from factorbands._evidence.backtest import run_backtest
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._evidence.vintages import read_vintages
from factorbands._forecast.series import on_own_periods
from factorbands._forecast.specification import ForecastSpecification
from factorbands._reader import Panel


def add_backtest_arguments(add: Callable[..., object]) -> None:
    add(
        "--backtest-from",
        metavar="DATE",
        help="also forecast from each date since this one, and score the forecasts",
    )
    add(
        "--vintages",
        metavar="DIR",
        help="backtest on the files in this folder, each named by the date of its publication",
    )
    add("--window", type=int, metavar="N", help="backtest on the last N dates at each origin")
    add_workers(add)


def wants_backtest(arguments: argparse.Namespace) -> bool:
    """It also checks the flags, so that a mistake need not wait for the fit."""
    wanted = arguments.backtest_from is not None or arguments.vintages is not None
    if arguments.window is not None:
        check.whole_number("--window", arguments.window, 3)
        if not wanted:
            raise InputError("--window is for a backtest. Give --backtest-from or --vintages.")
    if arguments.vintages is not None:
        read_vintages(arguments.vintages)
    return wanted


def backtest_with_flags(
    arguments: argparse.Namespace,
    panel: Panel,
    y: Any,
    exog: Any,
    regressions: list[ForecastSpecification],
    *,
    blanks_outcomes: bool,
) -> BacktestResult:
    """``panel`` has its sparse series, since each origin judges those for itself."""
    Y: Any = panel
    if arguments.vintages is not None:
        options = reader_options(arguments)
        if arguments.series_file is None:  # Each vintage has its own figures for these.
            if not isinstance(y, str) and _is_slower(y, panel):
                options = _keeping([y.name, *arguments.exog], options)
            y, exog = y if isinstance(y, str) else y.name, arguments.exog or None
        elif any(name in panel.data for name in arguments.exog):
            if not all(name in panel.data for name in arguments.exog):
                raise InputError("With --vintages, take all of --exog from one of the two files.")
            exog = arguments.exog
        Y = read_vintages(arguments.vintages, **options)
    return run_backtest(
        Y,
        y,
        exog,
        regressions,
        fit_options(arguments) | {"r": arguments.factors, "min_share": arguments.min_share or 0},
        first_origin=arguments.backtest_from,
        window=arguments.window,
        level=arguments.level,
        n_jobs=arguments.n_jobs,
        progress=arguments.progress is not False,
        blanks_outcomes=blanks_outcomes,
    )


def _is_slower(y: Any, panel: Panel) -> bool:
    return Calendar.of(panel.data.index).is_faster_than(on_own_periods(y).index)


def _keeping(names: list[str], options: dict[str, Any]) -> dict[str, Any]:
    """The command leaves a slower outcome out of the panel, but a backtest does that itself."""
    exclude = [name for name in options.get("exclude", ()) if name not in names]
    include = [*options["include"], *names] if "include" in options else []
    return options | {"exclude": exclude, "include": include}
