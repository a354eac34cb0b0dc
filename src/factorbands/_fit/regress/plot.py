"""A series with its forecasts and their bands."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._fit.band_plot import (
    BAND,
    LINE,
    NotebookFigure,
    add_legend,
    finish_axis,
    set_title,
    time_axis,
)
from factorbands._fit.regress.dates import Calendar, texts
from factorbands._fit.regress.variables import Variables

_RECENT_DATES = 36
OUTER_BAND, LATEST = "#dfecf7", "#c2410c"


def plot_forecasts(
    variables: Variables,
    forecasts: Mapping[int, pd.DataFrame],
    level: float,
    units: str = "",
) -> Figure:
    """Bands for the shortest horizon, and each horizon's forecast from the latest origin."""
    T, shortest = len(variables.history), min(forecasts)
    calendar = variables.source.calendar
    x, dated = positions(calendar, (0, *forecasts))
    path = forecasts[shortest]
    lead, observed = (shortest, variables.outcome) if variables.average else (0, variables.history)
    origin = int(np.flatnonzero(path["mean"].notna())[-1])
    latest = pd.DataFrame([table.iloc[origin] for table in forecasts.values()])
    ahead = [np.asarray(x[h])[origin] for h in forecasts]

    figure = NotebookFigure(figsize=(9, 6.2), layout="constrained")
    whole, recent = figure.subplots(2)
    for axis, first in ((whole, 0), (recent, max(0, T - max(_RECENT_DATES, 2 * max(forecasts))))):
        shown, fitted = slice(first, None), slice(max(first - shortest, 0), None)
        width = 1.2 if T - first < 300 else 0.5
        axis.plot(np.asarray(x[lead])[shown], observed[shown], color="0.25", lw=0.7 * width)
        _draw_path(axis, np.asarray(x[shortest])[fitted], path.iloc[fitted], width)
        finish_axis(axis, None if dated else calendar.origins, first)
        axis.margins(x=0.01)
    recent.vlines(ahead, latest["lower"], latest["upper"], color=LATEST, linewidth=1)
    recent.vlines(ahead, latest["mean_lower"], latest["mean_upper"], color=LATEST, linewidth=4)
    (point,) = recent.plot(ahead, latest["mean"], "o", color=LATEST, markerfacecolor="white")

    labels = [
        "observed",
        f"fitted in sample, horizon {shortest}",
        "band of the outcome",
        "band of its mean",
        f"forecast from {texts(calendar.origins)[origin]}",
    ]
    handles = [*recent.lines[:2], *recent.collections[:2], point]
    add_legend(figure, handles, labels)
    set_title(
        figure,
        f"{variables.name}: fitted values and the latest forecast, with {100 * level:g}% bands",
        units,
    )
    return figure


def positions(calendar: Calendar, horizons: Iterable[int]) -> tuple[dict[int, Any], bool]:
    """Where each horizon's targets lie on an axis, and whether that is a scale of dates."""
    targets = {h: calendar.later(h) for h in horizons}
    dated = time_axis(calendar.origins) is not None and all(x is not None for x in targets.values())
    return {
        h: time_axis(dates) if dated and dates is not None else np.arange(len(calendar.kept)) + h
        for h, dates in targets.items()
    }, dated


def _draw_path(axis: Axes, x: Any, path: pd.DataFrame, width: float) -> None:
    axis.fill_between(x, path["lower"], path["upper"], color=OUTER_BAND, linewidth=0)
    axis.fill_between(x, path["mean_lower"], path["mean_upper"], color=BAND, linewidth=0)
    axis.plot(x, path["mean"], color=LINE, linewidth=width)
