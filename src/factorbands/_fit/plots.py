"""A fit's figures: bands, contributions, the shares of blocks, and the scree plot."""

import re
import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from factorbands._calendar import as_periods, follows_previous, spoken
from factorbands._documents.figures import (
    BAND,
    LINE,
    NotebookFigure,
    add_legend,
    align_ylabels,
    clipped,
    finish_axis,
    mark_periods,
    time_axis,
)
from factorbands._numerics.arrays import Flags, Floats

_MOST_FACTORS = 12
# The eye cannot judge a band's width round a jagged line. So the width is drawn beneath it if it
# changes by more than this ratio, or if there are so many dates that the line hides the band.
_NOTABLE_WIDENING = 1.25
_MOST_LEGIBLE_DATES = 1000
_PROVISIONAL = "#c8501e"
_COLOURS = [colormaps["tab10"](k) for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_GREY, _OTHERS = (0.82, 0.82, 0.82, 1), re.compile(r"other|\d+ others")
_OF_VARIANCE = {"global": LINE, "shared": "#3f88c5", "own": BAND, "idiosyncratic": "0.88"}


def plot_bands(frame: pd.DataFrame, shares: Floats, meanings: list[str], title: str) -> Figure:
    """A panel for each factor of a tidy frame. No pyplot, so no window and no global state."""
    dates = pd.Index(frame["date"].iloc[:: len(shares)])
    scale, follows = time_axis(dates), follows_previous(dates)
    positions = np.arange(len(dates)) if scale is None else scale
    # A row of NaN breaks the line and the band where dates are missing.
    order = np.arange(len(dates)).repeat(np.append(1 + ~follows[1:], 1))
    positions, is_break = positions[order], np.append(False, order[1:] == order[:-1])
    provisional = np.zeros(len(order), dtype=bool)
    if "provisional" in frame:
        provisional = frame["provisional"].to_numpy()[:: len(shares)][order] & ~is_break
    alone = ~follows & np.append(~follows[1:], True)  # No line reaches these dates.
    shown = min(len(shares), _MOST_FACTORS)
    widths = (frame["upper"] - frame["lower"]).groupby(frame["factor"])
    widens = (widths.max() > _NOTABLE_WIDENING * widths.min()).any()
    heights = [1.8, 0.6] if widens or len(dates) > _MOST_LEGIBLE_DATES else [1.9]
    if shown == 1:  # An index has the room to itself.
        heights[0] *= 1.7

    figure = NotebookFigure(figsize=(9, 1 + shown * sum(heights)), layout="constrained")
    axes = figure.subplots(
        shown * len(heights), sharex=True, squeeze=False, height_ratios=heights * shown
    )[:, 0]
    for k, (axis, *beneath) in enumerate(axes.reshape(shown, -1)):
        rows = frame.iloc[k :: len(shares)].iloc[order].copy()
        rows.loc[is_break, ["estimate", "lower", "upper"]] = np.nan
        axis.axhline(0, color="0.7", linewidth=0.6)
        axis.fill_between(positions, rows["lower"], rows["upper"], color=BAND, linewidth=0)
        width = 1 if len(rows) < 300 else 0.5
        axis.plot(positions, rows["estimate"].mask(provisional), color=LINE, linewidth=width)
        if provisional.any():
            edge = provisional | np.append(provisional[1:], False)
            axis.plot(positions[edge], rows["estimate"][edge], ":", color=_PROVISIONAL)
            where, values = positions[provisional], rows["estimate"][provisional]
            marks = axis.plot(where, values, "o", color=_PROVISIONAL, mfc="white", clip_on=False)
            if k == 0:
                add_legend(figure, marks, ["provisional"])
        if alone.any():
            lone, where = rows[~is_break][alone], positions[~is_break][alone]
            axis.vlines(where, lone["lower"], lone["upper"], color=BAND, linewidth=3)
            axis.plot(where, lone["estimate"], ".", color=LINE)
        name = textwrap.fill(clipped(f"Factor {rows['factor'].iloc[0]}", 40), 20)
        axis.set_ylabel(f"{name}\n{shares[k]:.1%} of variance", parse_math=False)
        axis.set_title(
            clipped(f"Loads most on {meanings[k]}", 120),
            loc="left",
            y=1,  # Left to find this place, matplotlib measures the axes at every drawing.
            fontsize="small",
            parse_math=False,
        )
        for strip in beneath:
            half = (rows["upper"] - rows["lower"]) / 2
            strip.fill_between(positions, half, color=BAND, linewidth=0.5)
            strip.set(ylim=(0, None), ylabel="Band ±")
    for axis in axes:
        finish_axis(axis, pd.Index(spoken(dates)) if scale is None else None)
        axis.margins(x=0.01)  # A sharp move at the last date would be lost on the edge.
    mark_periods(axes[-1], dates, as_periods(dates))
    if shown < len(shares):
        title += f": the first {shown} of {len(shares)}"
    figure.suptitle(title, parse_math=False)
    align_ylabels(figure)
    return figure


def plot_stacked(parts: pd.DataFrame, title: str, provisional: Flags) -> Figure:
    values, x = parts.to_numpy(), np.arange(len(parts))
    largest, rest = np.split(
        np.argsort(-np.abs(values).sum(axis=0), kind="stable"), [len(_COLOURS)]
    )
    layers = [(str(parts.columns[i]), values[:, i], _COLOURS[k]) for k, i in enumerate(largest)]
    if len(rest):
        name = f"{len(rest)} others" if len(rest) > 1 else str(parts.columns[int(rest[0])])
        layers.append((name, values[:, rest].sum(axis=1), _GREY))
    else:  # The series without a group or a heading come last, in grey.
        others = [(name, y, _GREY) for name, y, _ in layers if _OTHERS.fullmatch(name)]
        layers = [layer for layer in layers if not _OTHERS.fullmatch(layer[0])] + others
    figure = NotebookFigure(figsize=(9, 4.8), layout="constrained")
    axis, above, below = figure.subplots(), np.zeros(len(x)), np.zeros(len(x))
    for _, heights, colour in layers:
        axis.bar(x, heights, bottom=np.where(heights < 0, below, above), color=colour)
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    line = axis.plot(x, values.sum(axis=1), "k.-", linewidth=1)
    axis.axhline(0, color="0.4", linewidth=0.6)
    axis.use_sticky_edges = False
    finish_axis(axis, parts.index)
    handles, names = [*line, *axis.containers], ["the factor", *(name for name, *_ in layers)]
    if provisional.any():
        totals = values.sum(axis=1)[provisional]
        handles += axis.plot(x[provisional], totals, "o", color=_PROVISIONAL, mfc="white")
        names.append("provisional")
    add_legend(figure, handles, names)
    figure.suptitle(title, parse_math=False)
    return figure


def plot_shares(shares: pd.DataFrame) -> Figure:
    figure = NotebookFigure(figsize=(8, 1.5 + 0.32 * len(shares)), layout="constrained")
    axis, rows, left = figure.subplots(), np.arange(len(shares)), np.zeros(len(shares))
    for kind in shares.columns:
        axis.barh(rows, 100 * shares[kind], left=left, color=_OF_VARIANCE[kind])
        left = left + 100 * shares[kind].to_numpy()
    axis.set_yticks(rows, [clipped(name, 40) for name in shares.index], parse_math=False)
    axis.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6), title="Each block's variance (%)")
    axis.spines[["top", "right"]].set_visible(False)
    add_legend(figure, axis.containers, list(shares.columns))
    return figure


def plot_scree(
    explained: Floats, choices: Mapping[str, int], recommended: int, most: int
) -> Figure:
    shares = 100 * explained[: max(15, most + 5)]
    numbers = np.arange(1, len(shares) + 1)
    figure = NotebookFigure(figsize=(6, 3.2), layout="constrained")
    scree, votes = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    scree.bar(numbers, shares, color=np.where(numbers <= recommended, LINE, "0.75"))
    scree.set_ylabel("Variance (%)", fontsize="small")
    scree.set_title(f"Scree plot: {recommended} recommended", fontsize="medium")
    votes.scatter(list(choices.values()), list(choices), s=16, color=LINE, zorder=3)
    votes.axvline(most + 0.5, color="0.5", linestyle=":")
    votes.set_ylim(len(choices) - 0.4, -0.6)
    votes.grid(axis="y", color="0.9")
    votes.set_xlabel(f"Number of factors (the criteria choose from 0 to {most})", fontsize="small")
    votes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    votes.set_xlim(0.3 if min(choices.values()) else -0.5, len(shares) + 0.7)
    for axis in (scree, votes):
        axis.tick_params(labelsize="small")
        axis.spines[["top", "right"]].set_visible(False)
    return figure
