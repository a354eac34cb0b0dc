"""A series with its forecasts, a fan chart, coefficients by quantile, and densities."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._calendar import Calendar, as_periods, spoken
from factorbands._documents.figures import (
    BAND,
    LATEST,
    LINE,
    NotebookFigure,
    add_legend,
    clipped,
    finish_axis,
    mark_periods,
    set_title,
    time_axis,
)
from factorbands._forecast.variables import Variables
from factorbands._numerics.arrays import Floats
from factorbands._regression import Intervals

_RECENT_DATES = 36
_MOST_TERMS = 20
_OUTER_BAND = "#dfecf7"
_FAN = ("#cfe2f3", BAND, "#6fa8dc", "#3f88c5")


def plot_forecasts(
    variables: Variables,
    forecasts: Mapping[int, pd.DataFrame],
    level: float,
    units: str = "",
) -> Figure:
    """Bands for the shortest horizon, and each horizon's forecast from the latest origin."""
    T, shortest = len(variables.history), min(forecasts)
    calendar = variables.source.calendar
    x, dated = _positions(calendar, (0, *forecasts))
    path = forecasts[shortest]
    lead, observed = (
        (shortest, variables.realised) if variables.asked.averages else (0, variables.history)
    )
    origin = int(np.flatnonzero(path["mean"].notna())[-1])
    is_published = not shortest and not np.isnan(variables.history[origin])
    horizons = [h for h in forecasts if h or not is_published] or [0]
    latest = pd.DataFrame([forecasts[h].iloc[origin] for h in horizons])
    ahead = [np.asarray(x[h])[origin] for h in horizons]

    figure = NotebookFigure(figsize=(9, 6.2), layout="constrained")
    whole, recent = figure.subplots(2)
    for axis, first in ((whole, 0), (recent, max(0, T - max(_RECENT_DATES, 2 * max(forecasts))))):
        shown, fitted = slice(max(first - lead, 0), None), slice(max(first - shortest, 0), None)
        width = 1.2 if T - first < 300 else 0.5
        axis.plot(np.asarray(x[lead])[shown], observed[shown], color="0.25", lw=0.7 * width)
        _draw_path(axis, np.asarray(x[shortest])[fitted], path.iloc[fitted], width)
        _finish_dates(axis, calendar, dated, max(forecasts), first)
        axis.margins(x=0.01)
    recent.vlines(ahead, latest["lower"], latest["upper"], color=LATEST, linewidth=1)
    recent.vlines(ahead, latest["mean_lower"], latest["mean_upper"], color=LATEST, linewidth=4)
    (point,) = recent.plot(ahead, latest["mean"], "o", color=LATEST, markerfacecolor="white")

    labels = [
        "observed",
        f"fitted or forecast, horizon {shortest}",
        "band of the outcome",
        "band of its mean",
        f"forecast from {spoken(calendar.origins)[origin]}",
    ]
    handles = [*recent.lines[:2], *recent.collections[:2], point]
    add_legend(figure, handles, labels)
    set_title(
        figure,
        f"{variables.name}: fitted values and the latest forecast, with {100 * level:g}% bands",
        units,
    )
    return figure


def plot_fan(variables: Variables, quantiles: Floats) -> Figure:
    calendar, h, taus = (
        variables.source.calendar,
        variables.asked.horizon,
        variables.asked.quantiles,
    )
    targets, dated = _positions(calendar, [h])
    figure = NotebookFigure(figsize=(9, 4.4), layout="constrained")
    axis, x, labels = figure.subplots(), targets[h], []
    pairs = range(len(taus) // 2)
    for q, colour in zip(pairs[:: math.ceil(len(pairs) / len(_FAN)) or 1], _FAN, strict=False):
        axis.fill_between(x, quantiles[:, q], quantiles[:, -1 - q], color=colour, lw=0)
        labels.append(f"quantiles {taus[q]:g} to {taus[-1 - q]:g}")
    if len(taus) % 2:
        axis.plot(x, quantiles[:, len(pairs)], color=LINE, linewidth=0.9)
        labels.append(f"quantile {taus[len(pairs)]:g}")
    axis.plot(x, variables.realised, ".", color=LATEST, markersize=3)
    _finish_dates(axis, calendar, dated, h)
    add_legend(figure, [*axis.collections, *axis.lines], [*labels, "outcome"])
    set_title(figure, f"Quantiles of {variables.label}, fitted in sample up to the last outcome")
    return figure


def plot_coefficients(variables: Variables, found: Intervals, level: float) -> Figure:
    terms, (lower, upper) = variables.terms[:_MOST_TERMS], found.bounds(level)
    taus, columns = variables.asked.quantiles, min(len(terms), 4)
    rows = math.ceil(len(terms) / columns)
    figure = NotebookFigure(figsize=(9, 0.8 + 2.1 * rows), layout="constrained")
    for k, term in enumerate(terms):
        axis = figure.add_subplot(rows, columns, k + 1)
        axis.axhline(0, color="0.6", linewidth=0.6)
        axis.fill_between(taus, lower[k], upper[k], color=BAND, linewidth=0)
        axis.plot(taus, found.center[k], ".-", color=LINE)
        axis.set_title(clipped(term, 26), fontsize="medium", parse_math=False)
        axis.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Quantile", fontsize="medium")
    set_title(figure, f"Coefficients for {variables.label}, with {100 * level:g}% intervals")
    return figure


def plot_densities(
    variables: Variables, row: int, usual: Any, stressed: Any, quantile: float, level: float
) -> Figure:
    tail = min(0.01, quantile / 2, (1 - quantile) / 2)
    ends = [each.ppf([tail, 1 - tail]) for each in (usual, stressed)]
    x = np.linspace(np.min(ends), np.max(ends), 400)
    figure = NotebookFigure(figsize=(8, 4.2), layout="constrained")
    axis, labels = figure.subplots(), []
    for each, colour, name in ((usual, LINE, "as estimated"), (stressed, LATEST, "stressed")):
        at_risk = each.ppf(quantile)
        beyond = x > at_risk if quantile > 0.5 else x < at_risk
        axis.plot(x, each.pdf(x), color=colour)
        axis.fill_between(x, each.pdf(x), where=beyond.tolist(), color=colour, alpha=0.25, lw=0)
        labels.append(f"{name}: {at_risk:.3g}")
    axis.set_ylim(bottom=0)
    axis.spines[["top", "right"]].set_visible(False)
    add_legend(figure, axis.lines, labels)
    origin = spoken(variables.source.calendar.origins)[row]
    stress = (
        f"The {quantile:g} quantile is marked. The stress is the worst point of the "
        f"{100 * level:g}% ellipsoid."
    )
    set_title(figure, f"The density of {variables.label}, from {origin}", stress)
    return figure


def _positions(calendar: Calendar, horizons: Iterable[int]) -> tuple[dict[int, Any], bool]:
    """Where each horizon's targets lie on an axis, and whether that is a scale of dates."""
    targets = {h: calendar.later(h) for h in horizons}
    dated = time_axis(calendar.origins) is not None and all(x is not None for x in targets.values())
    return {
        h: time_axis(dates) if dated and dates is not None else np.arange(len(calendar.kept)) + h
        for h, dates in targets.items()
    }, dated


def _finish_dates(
    axis: Axes, calendar: Calendar, dated: bool, horizon: int, first: int = 0
) -> None:
    """The axis runs from the origin in row ``first`` to the last target."""
    finish_axis(axis, None if dated else pd.Index(spoken(calendar.origins)), first)
    if dated and (targets := calendar.later(horizon)) is not None:
        dates = calendar.origins[first:].union(targets[first:])
        mark_periods(axis, dates, as_periods(dates))


def _draw_path(axis: Axes, x: Any, path: pd.DataFrame, width: float) -> None:
    axis.fill_between(x, path["lower"], path["upper"], color=_OUTER_BAND, linewidth=0)
    axis.fill_between(x, path["mean_lower"], path["mean_upper"], color=BAND, linewidth=0)
    axis.plot(x, path["mean"], color=LINE, linewidth=width)
