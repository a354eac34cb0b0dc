"""`factorbands update` on the folder of a forecast: a newer panel, and newly published outcomes."""

import argparse
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from factorbands._calendar import spoken, written_like
from factorbands._cli.fit_outputs import FORECAST_FILES, NEWS_FILES, check_output
from factorbands._cli.forecast_folder import (
    KeptForecast,
    Source,
    load_forecast,
    write_forecast,
)
from factorbands._cli.forecast_news import news_outputs
from factorbands._cli.forecast_outputs import forecast_in_words, regression_outputs
from factorbands._cli.screen import Screen, screen_for
from factorbands._documents.folders import holding
from factorbands._errors import (
    DataWarning,
    FactorbandsWarning,
    InputError,
    name_some,
    warn,
)
from factorbands._fit.new_data import unknown_series_warning
from factorbands._fit.result import FitResult
from factorbands._forecast.vintage import judged
from factorbands._reader import SAMPLE_OPTIONS, expanded, read_panel, read_sheet_with
from factorbands._reader.transforms import transformed_as


def update_forecast(folder: Path, arguments: argparse.Namespace, options: dict[str, Any]) -> None:
    """``options`` are those of `FitResult.update`."""
    if arguments.simultaneous is not None:
        raise InputError(f"--simultaneous is for the bands of a fit, and {folder} has a forecast.")
    file, second = (each and expanded(each) for each in (arguments.file, arguments.series_file))
    output = expanded(arguments.output or folder)
    # In place, it is read under the lock that lasts, or another update might come between.
    earlier = None if output.is_dir() and output.samefile(folder) else _loaded(folder)
    with screen_for(arguments) as screen, holding(output):
        earlier = earlier or _loaded(folder)
        for source in filter(None, (file, second)):
            check_output(output, source, FORECAST_FILES | NEWS_FILES)
        later = replace(earlier, level=arguments.level or earlier.level)
        if arguments.headings is not None:
            later = replace(
                later, headings=_fit_of(later)._headings(arguments.headings, "headings")
            )
        later = _carried_on(later, file, second, options, screen)
        forecasts, news = regression_outputs(later), news_outputs(earlier, later)
        screen.wrote = write_forecast(output, later, forecasts.files | news.files, is_update=True)
        screen.answer = forecast_in_words(later)
        screen.findings += [*forecasts.printed, *news.printed]
        screen.details += forecasts.details


def _loaded(folder: Path) -> KeptForecast:
    with holding(folder):  # Which mends it, if need be.
        return load_forecast(folder)


def _carried_on(
    kept: KeptForecast,
    file: Path | None,
    second: Path | None,
    options: dict[str, Any],
    screen: Screen,
) -> KeptForecast:
    sources, options = _renamed(kept.sources, options)
    fit = _fit_of(kept)
    if file is not None:
        fit, notes = _updated(fit, file, sources, options)
        screen.assumptions += notes
    elif unused := options.keys() - {"force"}:
        raise InputError(f"--{min(unused).replace('_', '-')} is for FILE, and none was given.")
    factors = fit._regressors
    panel = pd.DataFrame(factors.panel.values, factors.calendar.origins, factors.panel.names)
    found = {name: panel[name] for name, each in sources.items() if each.place == "panel"}
    beside = {name: each for name, each in sources.items() if each.place != "panel"}
    if second is not None:
        found |= _from_second(second, beside)
    in_file = {n: each for n, each in beside.items() if each.place == "file" and n not in found}
    if file is not None and in_file:
        found |= _from_file(file, in_file, fit, options)

    force, newest = options["force"], file or second
    assert newest is not None
    y, exog = _new_values(kept, found, force=force)
    with warnings.catch_warnings(action="ignore", category=FactorbandsWarning):  # Given above.
        models = []
        for model in kept.models:
            inputs = model._whole.now.inputs
            if inputs.fit is _fit_of(kept):  # Unless a file was put there from another forecast.
                inputs = replace(inputs, fit=fit).updated(None, y, exog, {"force": force})
            else:
                inputs = inputs.updated(file, y, exog, options)
            models.append(model._carried_to(inputs, newest.stem))
    return replace(kept, models=models, sources=sources)


def _updated(
    fit: FitResult, file: Path, sources: Mapping[str, Source], options: dict[str, Any]
) -> tuple[FitResult, list[str]]:
    """With its notes. A renamed outcome is unknown to the fit, but it does play a part."""
    in_use = {each.column for each in sources.values() if each.place == "file"}
    with warnings.catch_warnings(record=True) as caught:
        fit = fit.update(file, **options)
    notes = list(fit.notes)
    for message in (each.message for each in caught):
        if isinstance(message, DataWarning) and message.kind == "unknown_series":
            notes.remove(str(message))
            if unused := [name for name in message.fields["series"] if name not in in_use]:
                warn(unknown_series_warning(unused))
        else:
            warnings.warn(message, stacklevel=1)
    return fit, notes


def _fit_of(kept: KeptForecast) -> FitResult:
    fit = kept.models[0]._whole.now.inputs.fit
    assert isinstance(fit, FitResult)
    return fit


def _renamed(
    sources: Mapping[str, Source], options: dict[str, Any]
) -> tuple[dict[str, Source], dict[str, Any]]:
    """The fit is told only of the panel's new names."""
    sources, of_panel = dict(sources), {}
    for new, old in options.get("rename", {}).items():
        named = [name for name, each in sources.items() if old in (name, each.column)]
        if named and sources[named[0]].place != "panel":
            sources[named[0]] = sources[named[0]]._replace(column=new)
        else:
            of_panel[new] = old
    others = {name: value for name, value in options.items() if name != "rename"}
    return sources, others | ({"rename": of_panel} if of_panel else {})


def _from_second(path: Path, sources: Mapping[str, Source]) -> dict[str, pd.Series[float]]:
    if not sources:
        raise InputError("--series-file has no use here: every series comes from the panel.")
    columns = [each.column for each in sources.values()]
    with warnings.catch_warnings(action="ignore", category=FactorbandsWarning):
        levels = read_sheet_with(path, columns[:1], transform="none", outliers=False).data
    if not (found := _transformed(levels, sources, path)):
        raise InputError(
            f"{path.name} has {name_some(levels.columns)}, but not {name_some(columns)}. If a "
            f"series has a new name, give --rename NEW={columns[0]}."
        )
    _warn_if_absent({n: each for n, each in sources.items() if each.place == "second"}, found, path)
    return found


def _from_file(
    file: Path, sources: Mapping[str, Source], fit: FitResult, changes: Mapping[str, Any]
) -> dict[str, pd.Series[float]]:
    """The file is laid out as the panel's is, but these series are no part of the panel."""
    options = {
        name: value
        for name, value in {**fit._model.source.record.options, **changes}.items()
        if name == "frequency" or name not in (*SAMPLE_OPTIONS, "force", "rename")
    }
    levels = pd.DataFrame()
    for include in ([each.column for each in sources.values()], []):  # One of them may be gone.
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore", category=FactorbandsWarning),
        ):
            plain: dict[str, Any] = {"include": include, "transform": "none", "outliers": False}
            levels = read_panel(file, **options | plain).data
            break
    found = _transformed(levels, sources, file)
    _warn_if_absent(sources, found, file)
    return found


def _transformed(
    levels: pd.DataFrame, sources: Mapping[str, Source], file: Path
) -> dict[str, pd.Series[float]]:
    found = {}
    for name, (_, column, transform) in sources.items():
        if (own := next((each for each in (column, name) if each in levels), None)) is None:
            continue
        values = found[name] = transformed_as(levels[[own]], [transform])[own]
        if (dates := levels[own].dropna().index)[-1:].difference(values.dropna().index).size:
            date = spoken(dates)[-1]
            message = (
                f"The value of {own} at {date} in {file.name} is not used, as it has no "
                f"{transform}. Give the earlier values too, in the units that it had at first."
            )
            warn(DataWarning(message, kind="undefined_values", series=[name]))
    return found


def _warn_if_absent(sources: Mapping[str, Source], found: Mapping[str, object], file: Path) -> None:
    if absent := [name for name in sources if name not in found]:
        message = (
            f"{name_some(absent)} was not found in {file.name}, so its earlier values stay. If it "
            f"has a new name, give --rename NEW={absent[0]}."
        )
        warn(DataWarning(message, kind="missing_series", series=absent))


def _new_values(
    kept: KeptForecast, found: Mapping[str, pd.Series[float]], *, force: bool
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The outcome and the other regressors, for `RegressionResult.update`."""

    def frame_like(held: object, scale: float) -> pd.DataFrame | None:
        if not isinstance(held, pd.DataFrame):
            return None
        columns = {}
        for name in held.columns.intersection(list(found)):
            new = scale * found[name].dropna()
            new = new.set_axis(written_like(held.index, new.index))
            is_judged = force or kept.sources[name].place == "panel"
            if not new.empty:
                new = new[~(new.index.duplicated() & (new.diff() == 0))]  # Repeated in each month.
                columns[name] = new if is_judged else judged(name, held[name].dropna(), new)
        if any(each.index.has_duplicates for each in columns.values()):
            raise InputError(f"{name_some(columns)} no longer has the frequency that it had.")
        frame = pd.DataFrame(columns).dropna(how="all")
        return None if frame.empty else frame

    inputs = kept.models[0]._whole.now.inputs
    return frame_like(inputs.y, kept.scale), frame_like(inputs.exog, 1)
