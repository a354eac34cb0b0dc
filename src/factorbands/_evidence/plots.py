"""A backtest's figures."""

import pandas as pd
from matplotlib.figure import Figure

from factorbands._calendar import as_periods, spoken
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
from factorbands._evidence.origins import MODELS

_MOST_PANELS = 8


def plot_forecasts(forecasts: pd.DataFrame, level: float) -> Figure:
    cases = list(forecasts.groupby(["series", "horizon"], sort=False))
    shown = cases[:_MOST_PANELS]
    figure = NotebookFigure(figsize=(9, 1.2 + 2.3 * len(shown)), layout="constrained")
    for axis, ((series, horizon), rows) in zip(
        figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True
    ):
        ours, theirs = (rows[rows["model"] == model] for model in MODELS)
        scale = time_axis(origins := pd.Index(ours["origin"]))
        x = range(len(ours)) if scale is None else scale
        axis.fill_between(x, ours["lower"], ours["upper"], color=BAND, linewidth=0)
        axis.plot(x, ours["mean"], color=LINE, linewidth=0.9)
        axis.plot(x, theirs["mean"], color="0.45", linewidth=0.7, linestyle="--")
        axis.plot(x, ours["outcome"], ".", color=LATEST, markersize=3)
        axis.set_title(
            f"{clipped(str(series), 80)}, horizon {horizon}",
            loc="left",
            fontsize="medium",
            parse_math=False,
        )
        finish_axis(axis, pd.Index(spoken(origins)) if scale is None else None)
        mark_periods(axis, origins, as_periods(origins))
    labels = ["with factors", "autoregression", "outcome", f"{100 * level:g}% band, with factors"]
    add_legend(figure, [*axis.lines, *axis.collections], labels)
    some = f": the first {len(shown)} of {len(cases)}" * (len(shown) < len(cases))
    set_title(figure, f"Forecasts out of sample, against their origins{some}")
    return figure


def plot_calibration(scores: pd.DataFrame) -> Figure:
    figure = NotebookFigure(figsize=(6, 5), layout="constrained")
    axis, handles = figure.subplots(), {}
    axis.axhline(0, color="0.3", linewidth=0.8)
    for _, rows in scores.groupby(["series", "horizon", "model"], sort=False):
        colour = LINE if (model := rows["model"].iloc[0]) == MODELS[0] else "0.6"
        excess = 100 * (rows["breached"] - rows["quantile"])
        (handles[model],) = axis.plot(
            rows["quantile"], excess, "o-", color=colour, markersize=4, linewidth=1
        )
    axis.set(xlim=(0, 1), xlabel="Quantile", ylabel="Outcomes below it, less the right share (%)")
    axis.spines[["top", "right"]].set_visible(False)
    add_legend(figure, list(handles.values()), list(handles))
    set_title(figure, "Calibration out of sample: a line for each series and horizon")
    return figure
