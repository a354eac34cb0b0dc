"""Stacked bars: what makes up a factor, and what makes up each block's variance."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from factorbands._fit.band_plot import BAND, LINE, NotebookFigure, add_legend, clipped, finish_axis

_COLOURS = [colormaps["tab10"](k) for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_OF_VARIANCE = {"global": LINE, "shared": "#3f88c5", "own": BAND, "idiosyncratic": "0.88"}


def plot_stacked(parts: pd.DataFrame, title: str) -> Figure:
    values, x = parts.to_numpy(), np.arange(len(parts))
    largest, rest = np.split(
        np.argsort(-np.abs(values).sum(axis=0), kind="stable"), [len(_COLOURS)]
    )
    layers = [(str(parts.columns[i]), values[:, i], _COLOURS[k]) for k, i in enumerate(largest)]
    if len(rest):
        name = f"{len(rest)} others" if len(rest) > 1 else str(parts.columns[int(rest[0])])
        layers.append((name, values[:, rest].sum(axis=1), (0.82, 0.82, 0.82, 1)))
    figure = NotebookFigure(figsize=(9, 4.8), layout="constrained")
    axis, above, below = figure.subplots(), np.zeros(len(x)), np.zeros(len(x))
    for _, heights, colour in layers:
        axis.bar(x, heights, bottom=np.where(heights < 0, below, above), color=colour)
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    line = axis.plot(x, values.sum(axis=1), "k.-", linewidth=1)
    axis.axhline(0, color="0.4", linewidth=0.6)
    axis.use_sticky_edges = False
    finish_axis(axis, parts.index)
    add_legend(figure, [*line, *axis.containers], ["the factor", *(name for name, *_ in layers)])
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
