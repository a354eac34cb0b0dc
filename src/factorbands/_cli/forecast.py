"""`factorbands forecast`: forecasts of one series from the factors of the panel in a file."""

import argparse
import shlex
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._calendar import Calendar, date_text
from factorbands._cli.backtest import add_backtest_arguments, backtest_with_flags, wants_backtest
from factorbands._cli.fit_outputs import FORECAST_FILES, check_output
from factorbands._cli.forecast_folder import KeptForecast, Source, labelled, write_forecast
from factorbands._cli.forecast_outputs import (
    backtest_outputs,
    forecast_in_words,
    regression_outputs,
    risk_outputs,
    to_annual_rate,
)
from factorbands._cli.panel_arguments import (
    add_fit_arguments,
    fit_with_flags,
    read_with_flags,
)
from factorbands._cli.screen import Screen, add_verbose, screen_for
from factorbands._errors import (
    Advice,
    Argument,
    FactorbandsWarning,
    InputError,
    as_flags,
    spelled,
    warn,
)
from factorbands._fit.events import with_events
from factorbands._fit.result import FitResult
from factorbands._forecast.quantiles import run_quantile_regressions
from factorbands._forecast.regression import run_regression
from factorbands._forecast.series import on_own_periods
from factorbands._forecast.specification import QUANTILES, ForecastSpecification
from factorbands._forecast.variables import blanked_warning
from factorbands._forecast.workload import Workload
from factorbands._reader import Panel, expanded, read_sheet_with
from factorbands._reader.checked import unknown_series
from factorbands._reader.named_dates import sides_of
from factorbands._regression.aggregation import AGGREGATES
from factorbands._regression.volatility import VOLATILITIES

_OTHER_FLAGS = (
    " But flags for reading apply to FILE alone, so save the second file as a plain CSV, with a "
    "column of ISO dates and a column for each series."
)
_NOT_ANNUAL = (
    "The backtest takes the series from each vintage, so --annual-rate does not apply to it. Its "
    "figures are in the units of the series' transformation."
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
        help="how many dates ahead; several may be given (default: 1, or for a slower series "
        "each period that is not yet published, up to the next)",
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
    add("--annual-rate", action="store_true", help="show growth at an annual rate, in percent")
    add(
        "--headings",
        metavar="FILE",
        help="a table of series and headings, by which `update` adds up the news (default: the "
        "categories of --spec)",
    )
    add_backtest_arguments(add)
    add_verbose(parser, "the regressions' coefficients")
    add_fit_arguments(parser, suffix="_forecast")


def run(arguments: argparse.Namespace) -> None:
    with screen_for(arguments) as screen:
        _forecast(arguments, screen)


def _forecast(arguments: argparse.Namespace, screen: Screen) -> None:
    level = check.number("--level", arguments.level, 0, 1)
    _regressions(arguments, usual_horizon=1)  # A mistake should not wait for the file.
    backtests = wants_backtest(arguments)
    file = expanded(arguments.file)
    second = None if arguments.series_file is None else expanded(arguments.series_file)
    if arguments.series_transform and second is None:
        raise InputError("--series-transform is for --series-file. For FILE, give --transform.")
    output = expanded(arguments.output or f"{file.stem}_forecast")
    for source in filter(None, (file, second)):
        check_output(output, source, FORECAST_FILES)

    with warnings.catch_warnings(record=True, action="always") as of_the_panel:
        panel = read_with_flags(file, arguments)
    own = panel if second else _named_series(file, panel, arguments)
    if not second and (
        slower_ones := _slower_among(own, panel, [arguments.series, *arguments.exog])
    ):
        # They are no part of the panel, and would only leave gaps there.
        arguments = _changed(arguments, exclude=[*(arguments.exclude or ()), *slower_ones])
        panel = read_with_flags(file, arguments)
    else:
        _warn_again(of_the_panel)
    screen.assumptions += panel.notes
    own = with_events(_read_second(second, arguments, panel, screen) if second else own)
    name = _series_name(arguments.series, own, second or file)
    y, calendar = on_own_periods(own.data[name]), Calendar.of(panel.data.index)
    if not (slower := calendar.is_faster_than(y.index)):
        calendar.rows_of(name, y.index, len(y))  # Before the fit, which may be long.
    regressions = _regressions(arguments, 0 if slower or arguments.aggregate else 1)
    exog = _exog(arguments.exog, with_events(panel), own, slower)
    scale = to_annual_rate(y, own.transforms.get(name, "none")) if arguments.annual_rate else 1
    in_panel = second is None and name in panel.data
    whole_y = _with_blanked_values(own, name, None if in_panel else panel)
    y = scale * y

    count = len(regressions) * (1 if arguments.quantiles is None else 2)
    result = fit_with_flags(panel, arguments, Workload(count, calendar.dates_in_period(y.index)))
    models = [run_regression(result, y, exog, asked) for asked in regressions]
    kept = KeptForecast(
        models=[labelled(model, file) for model in models],
        sources={
            each: _source(each, result, panel, own, has_second=second is not None)
            for each in (name, *arguments.exog)
        },
        headings=_headings(result, arguments.headings),
        level=level,
        scale=scale,
        all_unpublished=bool(models[0]._variables.source.sums and not arguments.horizon),
    )
    outputs = [regression_outputs(kept)]
    if arguments.quantiles is not None:
        factors = result._regressors
        risks = [run_quantile_regressions(factors, y, exog, asked) for asked in regressions]
        outputs.append(risk_outputs(risks, level))
    if backtests:
        if scale != 1 and arguments.vintages is not None and second is None:
            warn(FactorbandsWarning(_NOT_ANNUAL, kind="unused_setting", setting="annual_rate"))
        test = backtest_with_flags(
            arguments,
            _read_quietly(file, arguments, min_share=None) if arguments.min_share else panel,
            name if in_panel and scale == 1 else scale * whole_y,
            exog,
            regressions,
            blanks_outcomes=bool(own._record.limits),
        )
        outputs.append(backtest_outputs(test))
    files = {name: content for each in outputs for name, content in each.files.items()}
    screen.wrote = write_forecast(output, kept, files, is_update=False)
    screen.answer = forecast_in_words(kept)
    for each in outputs:
        screen.findings += each.printed
        screen.details += each.details


def _source(name: str, result: FitResult, panel: Panel, own: Panel, *, has_second: bool) -> Source:
    read = own if name in own.data else panel
    place = "panel" if name in result._model.names else "file"
    place = "second" if has_second and read is own else place
    return Source(place, name, read.transforms.get(name, "none"))


def _headings(result: FitResult, file: str | None) -> dict[str, str]:
    if file is not None:
        return result._headings(file, "headings")
    return dict(result._model.source.record.headings)


def _regressions(arguments: argparse.Namespace, usual_horizon: int) -> list[ForecastSpecification]:
    return ForecastSpecification.for_horizons(
        arguments.horizon or usual_horizon,
        arguments.lags,
        average=arguments.average,
        aggregate=arguments.aggregate,
        hac_lags=arguments.hac_lags,
        volatility=arguments.volatility,
        quantiles=QUANTILES if arguments.quantiles == [] else arguments.quantiles,
    )


def _with_blanked_values(own: Panel, name: str, panel: Panel | None) -> pd.Series[float]:
    """The series before the outlier rule, with a warning if that bit at the panel's dates."""
    y, blanked = own.data[name], own._record.outliers
    if blanked is None or name not in blanked:
        return y
    if panel is None:
        return y.fillna(blanked[name])
    whole, last = y.fillna(blanked[name]), date_text(panel.data.index[-1])
    if (lost := y.isna() & whole.notna() & sides_of(Argument("end"), last, y.index)[1]).any():
        warn(blanked_warning(name, y.index, lost.to_numpy()))
    return whole


def _named_series(file: Path, panel: Panel, arguments: argparse.Namespace) -> Panel:
    """A reading of the file with --series and --exog, even if other flags leave them out."""
    names = [arguments.series, *arguments.exog]
    if arguments.series is None or set(names) <= set(panel.data):
        return panel
    for include in (None, names):  # Other series may have been left out because they fail.
        with suppress(InputError):
            panel = _read_quietly(file, arguments, include=include, exclude=None, min_share=None)
            if set(names) <= set(panel.data):  # If not, a table of series may leave them out.
                break
    return panel


def _slower_among(own: Panel, panel: Panel, names: list[str]) -> list[str]:
    """Those of these names that are quarterly or yearly, if the first is, and are in the panel."""
    calendar = Calendar.of(panel.data.index)
    slower = [
        name
        for name in names
        if name in own.data and calendar.is_faster_than(on_own_periods(own.data[name]).index)
    ]
    return [name for name in slower if name in panel.data] if names[0] in slower else []


def _read_quietly(file: Path, arguments: argparse.Namespace, **flags: object) -> Panel:
    """With these flags changed, and without the warnings that the panel has given already."""
    with warnings.catch_warnings(action="ignore", category=FactorbandsWarning):
        return read_with_flags(file, _changed(arguments, **flags))


def _warn_again(caught: list[warnings.WarningMessage], but: str | None = None) -> None:
    for each in caught:
        if but is None or getattr(each.message, "kind", None) != but:
            warnings.warn(each.message, stacklevel=1)


def _changed(arguments: argparse.Namespace, **flags: object) -> argparse.Namespace:
    return argparse.Namespace(**vars(arguments) | flags)


def _read_second(path: Path, arguments: argparse.Namespace, panel: Panel, screen: Screen) -> Panel:
    pairs = (text.rpartition("=") for text in arguments.series_transform or ())
    transform = {series or arguments.series or "*": name for series, _, name in pairs}
    wanted = [arguments.series] if arguments.series else []
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            second = read_sheet_with(
                path, wanted, transform=transform or "auto", outliers=arguments.outliers
            )
    except InputError as error:
        aside = _OTHER_FLAGS if any(set(cure) - {"transform"} for cure in error.advice) else ""
        raise InputError(f"In --series-file: {spelled(error, _as_second_flags)}{aside}") from None
    _warn_again(caught, but="mixed_frequencies")  # Each series is taken at its own frequency.
    data, dates = second.data, panel.data.index
    notes = [spelled(note, _as_second_flags) for note in second.notes]
    if (data.index.dtype.kind == "i") != (dates.dtype.kind == "i"):
        raise InputError(
            "Only one of the two files has dates, so their rows cannot be matched. "
            "Give both a column of dates."
        )
    if type(data.index) is not type(dates) or not data.index.isin(dates).any():
        notes.append("The files write dates differently, and were matched by calendar period.")
    screen.assumptions += notes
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
    calendar = Calendar.of(panel.data.index)
    rows = {name: calendar.rows_of(name, known[name].index, len(known[name])) for name in names}
    columns = {
        name: np.where(at < 0, np.nan, known[name].to_numpy()[at]) for name, at in rows.items()
    }
    return pd.DataFrame(columns, panel.data.index)
