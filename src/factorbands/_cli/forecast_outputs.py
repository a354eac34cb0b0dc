"""What `factorbands forecast` prints and writes: of forecasts, of quantiles and of a backtest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
lazy from matplotlib.figure import Figure

from factorbands._calendar import MONTHS, frequency, spoken, texts
from factorbands._cli.forecast_folder import KeptForecast
from factorbands._cli.screen import Paragraph
from factorbands._documents.figures import png_bytes
from factorbands._documents.latex import latex
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._documents.summary import Summary
from factorbands._errors import InputError, name_some
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._forecast.quantiles import QuantileResult
from factorbands._forecast.result import figures
from factorbands._forecast.vintage import Vintage
lazy from factorbands._forecast.plots import plot_forecasts

_UNITS = {
    "none": "the file's own units",
    "diff": "the change from one date to the next, in the file's units",
    "diff2": "the change in the change from one date to the next, in the file's units",
    "log": "the natural logarithm",
    "log_diff": "the change in the natural logarithm from one date to the next (0.01 is about 1%)",
    "log_diff2": "the change in the logarithmic growth rate (0.01 is about 1 percentage point)",
    "growth_diff": "the change in the growth rate (0.01 is 1 percentage point)",
    "percent_change": "the change in percent",
    "annualized_percent_change": "growth at an annual rate, in percent",
}
_BOUNDS = ["mean", "mean_lower", "mean_upper", "lower", "upper"]
_IN_VIEW = ("Sample", "Factors", "Summed", "Seen")
_TO_PERCENT = {"log_diff": 100, "percent_change": 1}


class Outputs(NamedTuple):
    printed: Sequence[Paragraph]
    files: dict[str, bytes]
    details: Sequence[Paragraph] = ()


def to_annual_rate(y: pd.Series[float], transform: str) -> float:
    """What a growth rate is multiplied by, to be in percent a year."""
    if transform == "annualized_percent_change":
        raise InputError(f"{y.name} is at an annual rate already. Leave out --annual-rate.")
    if transform not in _TO_PERCENT:
        raise InputError(
            f"--annual-rate is for a growth rate, and {y.name} is taken as {_UNITS[transform]}. If "
            "the file has its level, give it log_diff with --transform or --series-transform."
        )
    if (months := MONTHS.get(frequency(y.index) or "")) is None:
        raise InputError(
            f"--annual-rate is for a monthly, quarterly or yearly series, and {y.name} is none."
        )
    return _TO_PERCENT[transform] * 12 / months


def units_of(kept: KeptForecast) -> str:
    transform = kept.sources[kept.name].transform
    if kept.scale == 1:
        return _UNITS[transform]
    change = "the change in the logarithm" if transform == "log_diff" else _UNITS[transform]
    return f"growth at an annual rate, in percent ({kept.scale:g} times {change})"


def regression_outputs(kept: KeptForecast) -> Outputs:
    """Of one series. Its files, and the table to print."""
    models, level, units = kept.models, kept.level, units_of(kept)
    models[0]._warn_of_last_origin()
    table = reported(kept)
    written = table.drop(columns=["row", "published"]).assign(
        series=kept.name, transform=kept.sources[kept.name].transform, units=units
    )
    files = {
        "forecast.csv": csv_bytes(written),
        "coefficients.csv": csv_bytes(pd.concat([m._coefficient_table(level) for m in models])),
        "forecast.png": png_bytes(_figure(kept, f"Units: {units}")),
        "coefficients.tex": latex(
            model._summary(level).as_table("A regression on factors") for model in models
        ),
    }
    return Outputs([_forecast_summary(table, kept)], files, [models[0]._summary(level)])


def forecast_in_words(kept: KeptForecast) -> str:
    """That of the latest origin and the shortest horizon."""
    row, variables = reported(kept).iloc[0], kept.models[0]._current
    mean, lower, upper = figures(row[["mean", "lower", "upper"]].to_numpy(dtype=float))
    noun = "forecast" if row["horizon"] else "nowcast" if variables.source.sums else "fitted value"
    noun = "fitted value" if row["published"] else noun
    date = kept.spoken(row["date"]) or f"horizon {row['horizon']}"
    subject = (
        f"{kept.name} for" if not variables.asked.averages else f"the mean of {kept.name} up to"
    )
    return (
        f"The {noun} of {subject} {date} is {mean}, with a {100 * kept.level:g}% interval from "
        f"{lower} to {upper}."
    )


def reported(kept: KeptForecast) -> pd.DataFrame:
    """A row for each horizon, or for each unpublished period. The latest origin comes first."""
    tables = [_forecasts(vintage, kept.level) for vintage in kept.vintages]
    if not kept.all_unpublished:
        return pd.concat([table[:1] for table in tables], ignore_index=True)
    table, origins = tables[0].reset_index(drop=True), kept.models[0]._origins
    table.loc[table["row"] == len(origins), ["origin", "horizon"]] = texts(origins)[-1], 1
    table = table[:1] if table["published"].all() else table[~table["published"]]
    return table.sort_values("horizon", kind="stable")


def _forecasts(vintage: Vintage, level: float) -> pd.DataFrame:
    """From each origin that has every regressor, the latest first."""
    variables = vintage.variables
    calendar, horizon = variables.source.calendar, variables.asked.horizon
    dates, last_known = calendar.later(horizon), np.flatnonzero(~np.isnan(variables.values))[-1]
    columns = {
        "origin": texts(calendar.origins),
        "horizon": horizon,
        "date": "" if dates is None else texts(dates),
        **dict(zip(_BOUNDS, vintage.bands(level).T, strict=True)),
        "row": np.arange(len(calendar.kept)),
        "published": calendar.kept + horizon <= last_known,
    }
    return pd.DataFrame(columns).dropna(subset="mean")[::-1]


def _figure(kept: KeptForecast, units: str) -> Figure:
    first = kept.models[0]
    forecasts = {model.horizon: model._forecasts(kept.level) for model in kept.models}
    if kept.all_unpublished:
        forecasts[1] = pd.DataFrame(kept.vintages[0].bands(kept.level)[1:], columns=_BOUNDS)
    return plot_forecasts(first._current, forecasts, kept.level, units)


def _forecast_summary(table: pd.DataFrame, kept: KeptForecast) -> Summary:
    model = kept.models[0]
    origin, (described, notes) = kept.spoken(table["origin"].iloc[0]), model._described()
    facts = {"Forecast": f"{kept.name}, from {origin}", "Units": units_of(kept)}
    facts |= {name: described[name] for name in _IN_VIEW if name in described}
    if model._current is not model._variables:
        facts["Held"] = "the loadings and the coefficients"
    rows = [
        [
            str(row["horizon"]),
            kept.spoken(row["date"]),
            *figures(row[_BOUNDS].to_numpy(dtype=float)),
        ]
        for _, row in table.sort_values(["horizon", "row"]).iterrows()
    ]
    reach = (
        "the mean up to that date"
        if model._variables.asked.average
        else "for that one date, and not summed up to it"
    )
    remarks = [
        f"With {100 * kept.level:g}% confidence, mean_lower to mean_upper holds the expected "
        f"value, and lower to upper the outcome. Each row is {reach}."
    ]
    if model._current.source.sums:
        remarks += _on_publication(table, kept)
    return Summary(facts, [["horizon", "date", *_BOUNDS], *rows], notes, remarks)


def _on_publication(table: pd.DataFrame, kept: KeptForecast) -> Iterator[str]:
    """The horizons that were named may hit a period that is known, or miss one that is not."""
    if known := [kept.spoken(date) for date in table["date"][table["published"]]]:
        yield f"{kept.name} is already published for {name_some(known)}, so that is no forecast."
    every = _forecasts(kept.models[0]._whole.now, kept.level)
    missed = every["date"][~every["published"] & ~every["date"].isin(table["date"])]
    if len(missed):
        yield (
            f"{kept.name} is not yet published for {name_some(missed[::-1])} either. Without "
            "--horizon, `factorbands forecast` reports every such period."
        )


def risk_outputs(risks: list[QuantileResult], level: float) -> Outputs:
    """Tables for every horizon, and figures for the shortest."""
    first, tables = risks[0], [_by_origin(risk, level) for risk in risks]
    files = {
        "quantiles.csv": csv_bytes(pd.concat(tables)),
        "quantile_coefficients.csv": csv_bytes(
            pd.concat([risk._coefficient_table(level) for risk in risks])
        ),
        "fan.png": png_bytes(first.plot()),
        "quantile_coefficients.png": png_bytes(first.plot_coefficients(level)),
    }
    if first._has_density:
        files["density.png"] = png_bytes(first.plot_density(first.quantiles[0], level))
    latest = pd.concat([table.dropna().iloc[-1:] for table in tables])
    return Outputs([_risk_text(latest, first, level)], files, [first._summary()])


def _risk_text(latest: pd.DataFrame, risk: QuantileResult, level: float) -> str:
    numbers = latest.drop(columns=["origin", "horizon", "crossed"])
    rows = [[name, *figures(numbers[name].to_numpy())] for name in numbers.columns]
    remark = (
        f"at_risk is the {risk.quantiles[0]:g} quantile of a skewed t fitted to the quantiles, "
        "and shortfall the mean below it. stressed_at_risk has the factors at the worst point of "
        f"their {100 * level:g}% ellipsoid, which says how badly they are known, not how far they "
        "may move."
    )
    crossed = (
        "The fitted quantiles cross at this origin, and were sorted. Do not trust these risks."
    )
    table = [["horizon", *map(str, latest["horizon"])], *rows]
    origin = texts(risk._origins).index(latest["origin"].iloc[0])
    return Summary(
        {"At risk": f"from {spoken(risk._origins)[origin]}"},
        table,
        remarks=[remark] * risk._has_density + [crossed] * bool(latest["crossed"].any()),
    ).text()


def backtest_outputs(test: BacktestResult) -> Outputs:
    forecasts = test.forecasts
    files = {
        "backtest.csv": csv_bytes(forecasts.assign(origin=texts(pd.Index(forecasts["origin"])))),
        "backtest_scores.csv": csv_bytes(test.scores),
        "backtest.png": png_bytes(test.plot()),
    }
    if len(test.scores_by_seen):
        files["backtest_by_seen.csv"] = csv_bytes(test.scores_by_seen)
    if test._plan.quantiles:
        files["backtest_quantiles.csv"] = csv_bytes(test.quantile_scores)
        files["calibration.png"] = png_bytes(test.plot_calibration())
    return Outputs(test._summaries(), files)


def _by_origin(risk: QuantileResult, level: float) -> pd.DataFrame:
    quantiles, tau = risk.forecast(), risk.quantiles[0]
    columns: dict[str, object] = {f"quantile_{each:g}": quantiles[each] for each in risk.quantiles}
    if risk._has_density:
        columns |= {"at_risk": risk.at_risk(tau), "shortfall": risk.shortfall(tau)}
        columns["stressed_at_risk"] = risk.stressed(tau, level)._densities.quantile(tau)
        columns["probability_below_0"] = risk.probability_below(0)
    keys = {"origin": texts(quantiles.index), "horizon": risk.horizon}
    return pd.DataFrame({**keys, **columns, "crossed": risk.crossed})
