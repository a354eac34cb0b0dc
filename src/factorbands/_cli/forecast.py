"""`factorbands forecast`: forecasts of one series from the factors of the panel in a file."""

import argparse
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._cli import fit_arguments
from factorbands._cli.fit import fit_panel
from factorbands._cli.fit_outputs import FORECAST_FILES, check_output, write_files
from factorbands._cli.reader_arguments import read_with_flags
from factorbands._cli.risk_outputs import backtest_files, risk_outputs
from factorbands._documents.latex import latex
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._documents.summary import Summary
from factorbands._errors import Advice, Argument, InputError, as_flags, spelled, warn
from factorbands._evidence.backtest import backtest
from factorbands._fit.band_plot import png_bytes
from factorbands._fit.panel.date_ranges import date_text, sides_of
from factorbands._fit.panel_input import unknown_series
from factorbands._fit.regress.dates import Calendar, texts
from factorbands._fit.regress.quantile_fitting import QUANTILES, checked_quantiles
from factorbands._fit.regress.result import RegressionResult, plot_together
from factorbands._fit.regress.source import is_slower
from factorbands._fit.regress.summary import figures
from factorbands._fit.regress.variables import blanked_warning
from factorbands._reader import Panel, expanded, read_panel
from factorbands._regression.aggregation import AGGREGATES
from factorbands._regression.volatility import VOLATILITIES

_UNITS = {
    "none": "the file's own units",
    "diff": "the change from one date to the next, in the file's units",
    "diff2": "the change in the change from one date to the next, in the file's units",
    "log": "the natural logarithm",
    "log_diff": "the change in the natural logarithm from one date to the next (0.01 is about 1%)",
    "log_diff2": "the change in the logarithmic growth rate (0.01 is about 1 percentage point)",
    "growth_diff": "the change in the growth rate (0.01 is 1 percentage point)",
}
_OTHER_FLAGS = (
    " But flags for reading apply to FILE alone, so save the second file as a plain CSV, with a "
    "column of ISO dates and a column for each series."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the forecast").add_argument
    add("--series", metavar="NAME", help="the series to forecast, from FILE or --series-file")
    add("--series-file", metavar="FILE2", help="a second file that holds the series")
    add(
        "--series-transform",
        action="append",
        metavar="[SERIES=]NAME",
        help="as --transform, for the second file; a name alone is for the series that is forecast",
    )
    add(
        "--horizon",
        type=int,
        nargs="+",
        action="extend",
        metavar="H",
        help="how many dates ahead; several may be given (default: 1, or 0 for a slower series)",
    )
    add("--lags", type=int, default=0, metavar="N", help="the series' own lags (default: 0)")
    add(
        "--exog",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="other regressors, from the second file if it has them, else from FILE",
    )
    add("--hac-lags", type=int, metavar="N", help="Newey and West's lags (default: chosen)")
    add(
        "--volatility",
        choices=VOLATILITIES,
        help="of the outcome's errors (default: recent for the band, constant for quantiles)",
    )
    add("--average", action="store_true", help="forecast the series' mean over the horizon")
    add(
        "--aggregate",
        choices=AGGREGATES,
        help="for a slower series: is it a growth rate or a level? (default: growth)",
    )
    add(
        "--quantiles",
        type=float,
        nargs="*",
        metavar="P",
        help="also run quantile regressions (default: 0.05 0.25 0.5 0.75 0.95)",
    )
    add(
        "--backtest-from",
        metavar="DATE",
        help="also forecast from each date since this one, and score the forecasts",
    )
    fit_arguments.add_workers(add)
    fit_arguments.add_arguments(parser, suffix="_forecast")


def run(arguments: argparse.Namespace) -> None:
    level = check.number("--level", arguments.level, 0, 1)
    horizons = sorted({check.whole_number("--horizon", h, 0) for h in arguments.horizon or []})
    taus = (
        None if arguments.quantiles is None else checked_quantiles(arguments.quantiles or QUANTILES)
    )
    file = expanded(arguments.file)
    second = None if arguments.series_file is None else expanded(arguments.series_file)
    if arguments.series_transform and second is None:
        raise InputError("--series-transform is for --series-file. For FILE, give --transform.")
    output = expanded(arguments.output or f"{file.stem}_forecast")
    for source in filter(None, (file, second)):
        check_output(output, source, FORECAST_FILES)

    panel = read_with_flags(file, arguments)
    print(*map(spelled, panel.notes), "", sep="\n", flush=True)
    own = panel if second is None else _read_second(second, arguments, panel)
    name = _series_name(arguments.series, own, second or file)
    y, calendar = own.data[name], Calendar(panel.data.index, np.arange(len(panel.data)), True)
    if not (slower := is_slower(y.index, calendar)):
        calendar.rows_of(name, y.index, len(y))  # Before the fit, which may be long.
    horizons = horizons or [0 if slower or arguments.aggregate else 1]
    shared = {"lags": arguments.lags, "exog": _exog(arguments.exog, panel, own, slower)}
    shared |= {"average": arguments.average, "aggregate": arguments.aggregate}
    shared |= {"volatility": arguments.volatility} if arguments.volatility else {}
    blanked = None if own is panel else own._record.outliers
    whole_y = y.fillna(blanked[name]) if blanked is not None and name in blanked else y
    last = date_text(panel.data.index[-1])
    if (lost := y.isna() & whole_y.notna()).any() and (
        lost := lost & sides_of(Argument("end"), last, y.index)[1]
    ).any():
        warn(blanked_warning(name, texts(y.index[lost])))
    result = fit_panel(panel, arguments)
    models = [result.regress(y, h, hac_lags=arguments.hac_lags, **shared) for h in horizons]
    transform = own.transforms.get(name, "none")
    table = _latest(models, level).assign(series=name, transform=transform, units=_UNITS[transform])
    units = f"Units: {_UNITS[transform]}"
    figure = plot_together(models, level, units)
    coefficients = pd.concat([_coefficients(model, level) for model in models])
    summaries = [model._summary(level) for model in models]
    files = {
        "forecast.csv": csv_bytes(table),
        "coefficients.csv": csv_bytes(coefficients),
        "forecast.png": png_bytes(figure),
        "coefficients.tex": latex(each.as_table("A regression on factors") for each in summaries),
    }
    printed = [summaries[0].text(spelled), _text(table, level, arguments.average)]
    if taus is not None:
        risks = [result.regress_quantiles(y, h, quantiles=taus, **shared) for h in horizons]
        at_risk, risk_files = risk_outputs(risks, level)
        printed += [risks[0]._summary().text(spelled), at_risk]
        files |= risk_files
    if arguments.backtest_from is not None:
        # Each origin judges for itself which series are too sparse.
        whole = _without_min_share(file, arguments) if arguments.min_share else panel
        shared |= fit_arguments.fit_options(arguments) | {"min_share": arguments.min_share or 0}
        own_series = name if own is panel else whole_y
        settings = {
            "first_origin": arguments.backtest_from,
            "level": level,
            "n_jobs": arguments.n_jobs,
        }
        test = backtest(
            whole,
            own_series,
            arguments.factors,
            horizon=horizons,
            quantiles=taus,
            **settings,
            **shared,
        )
        printed.append(test.summary())
        files |= backtest_files(test)
    print(*printed, write_files(output, files, FORECAST_FILES), sep="\n\n")


def _without_min_share(file: Path, arguments: argparse.Namespace) -> Panel:
    return read_with_flags(file, argparse.Namespace(**{**vars(arguments), "min_share": None}))


def _read_second(path: Path, arguments: argparse.Namespace, panel: Panel) -> Panel:
    pairs = (text.rpartition("=") for text in arguments.series_transform or ())
    transform = {series or arguments.series or "*": name for series, _, name in pairs}
    try:
        second = read_panel(path, transform=transform or "auto", outliers=arguments.outliers)
    except InputError as error:
        aside = _OTHER_FLAGS if any(set(cure) - {"transform"} for cure in error.advice) else ""
        raise InputError(f"In --series-file: {spelled(error, _as_second_flags)}{aside}") from None
    data, dates = second.data, panel.data.index
    notes = [spelled(note, _as_second_flags) for note in second.notes]
    if (data.index.dtype.kind == "i") != (dates.dtype.kind == "i"):
        raise InputError(
            "Only one of the two files has dates, so their rows cannot be matched. "
            "Give both a column of dates."
        )
    if type(data.index) is not type(dates) or not data.index.isin(dates).any():
        notes.append("The files write dates differently, and were matched by calendar period.")
    print(*notes, "", sep="\n", flush=True)
    return second


def _as_second_flags(part: Argument | Advice) -> str:
    return as_flags(part).replace("--transform", "--series-transform")


def _series_name(given: str | None, own: Panel, path: Path) -> str:
    names = [str(name) for name in own.data.columns]
    if given is None and len(names) > 1:
        raise InputError(f"Say which series to forecast, as in --series {shlex.quote(names[0])}.")
    if given is not None and given not in names:
        raise unknown_series(given, names, f"what was kept of {path.name}")
    return given or names[0]


def _exog(names: list[str], panel: Panel, own: Panel, slower: bool) -> pd.DataFrame | None:
    known = dict(panel.data.items()) | dict(own.data.items())
    if absent := [name for name in names if name not in known]:
        raise unknown_series(absent[0], list(map(str, known)), "what was read, for --exog")
    if not names or all(name in own.data for name in names):
        return own.data[names] if names else None
    if slower and any(name in own.data for name in names):
        raise InputError("With a slower series, take all of --exog from one of the two files.")
    calendar = Calendar(panel.data.index, np.arange(len(panel.data)), True)
    rows = {name: calendar.rows_of(name, known[name].index, len(known[name])) for name in names}
    columns = {
        name: np.where(at < 0, np.nan, known[name].to_numpy()[at]) for name, at in rows.items()
    }
    return pd.DataFrame(columns, panel.data.index)


def _latest(models: list[RegressionResult], level: float) -> pd.DataFrame:
    """A row for each horizon, from the latest origin that has every regressor."""
    rows = []
    for model in models:
        forecasts = model.forecast(level)
        origin = np.flatnonzero(forecasts["mean"].notna())[-1]
        dates = model.target_dates
        date = "" if dates is None else texts(dates)[origin]
        names = {"origin": texts(forecasts.index)[origin], "horizon": model.horizon, "date": date}
        rows.append(names | forecasts.iloc[origin].to_dict())
    return pd.DataFrame(rows)


def _coefficients(model: RegressionResult, level: float) -> pd.DataFrame:
    lower, upper = model.conf_int(level)
    columns = {
        "estimate": model.params,
        "std_error": model.std_errors,
        "lower": lower,
        "upper": upper,
        "ols_estimate": model.uncorrected_params,
        "ols_std_error": model.uncorrected_std_errors,
    }
    return pd.DataFrame({"horizon": model.horizon, "term": model.params.index, **columns})


def _text(table: pd.DataFrame, level: float, average: bool) -> str:
    first, bounds = table.iloc[0], ["mean", "mean_lower", "mean_upper", "lower", "upper"]
    facts = {
        "Forecast": f"{first['series']}, from {first['origin']}",
        "Units": first["units"],
    }
    rows = [
        [str(row["horizon"]), row["date"], *figures(row[bounds].to_numpy(dtype=float))]
        for _, row in table.iterrows()
    ]
    remark = (
        f"With {100 * level:g}% confidence, mean_lower to mean_upper holds the expected value, and "
        "lower to upper the outcome. Each row is "
        + (
            "the mean up to that date."
            if average
            else "for that one date, and not summed up to it."
        )
    )
    return Summary(facts, [["horizon", "date", *bounds], *rows], remarks=[remark]).text()
