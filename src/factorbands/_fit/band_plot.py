"""Factors and their bands against dates."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from factorbands._numerics.arrays import Floats

_MOST_FACTORS = 12
# The eye cannot judge a band's width round a jagged line. So the width is drawn beneath it if it
# changes by more than this ratio, or if there are so many dates that the line hides the band.
_NOTABLE_WIDENING = 1.25
_MOST_LEGIBLE_DATES = 1000
LINE, BAND = "#0b3c6b", "#9ec5e8"


class NotebookFigure(Figure):
    """A notebook shows a plain Figure as mere text, unless pyplot has drawn something first."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self, 100)


def plot_bands(frame: pd.DataFrame, shares: Floats, meanings: list[str], title: str) -> Figure:
    """A panel for each factor of a tidy frame. No pyplot, so no window and no global state."""
    dates = pd.Index(frame["date"].iloc[:: len(shares)])
    scale = time_axis(dates)
    positions = np.arange(len(dates)) if scale is None else scale
    shown = min(len(shares), _MOST_FACTORS)
    widths = (frame["upper"] - frame["lower"]).groupby(frame["factor"])
    widens = (widths.max() > _NOTABLE_WIDENING * widths.min()).any()
    heights = [1.8, 0.6] if widens or len(dates) > _MOST_LEGIBLE_DATES else [1.9]

    figure = NotebookFigure(figsize=(9, 1 + shown * sum(heights)), layout="constrained")
    axes = figure.subplots(
        shown * len(heights), sharex=True, squeeze=False, height_ratios=heights * shown
    )[:, 0]
    for k, (axis, *beneath) in enumerate(axes.reshape(shown, -1)):
        rows = frame.iloc[k :: len(shares)]
        _draw_factor(axis, positions, rows)
        name = textwrap.fill(clipped(f"Factor {rows['factor'].iloc[0]}", 40), 20)
        axis.set_ylabel(f"{name}\n{shares[k]:.1%} of variance", parse_math=False)
        axis.set_title(
            clipped(f"Loads most on {meanings[k]}", 120),
            loc="left",
            fontsize="small",
            parse_math=False,
        )
        for strip in beneath:
            _draw_half_width(strip, positions, rows)
    for axis in axes:
        finish_axis(axis, dates if scale is None else None)
    if shown < len(shares):
        title += f": the first {shown} of {len(shares)}"
    figure.suptitle(title, parse_math=False)
    figure.align_ylabels()
    return figure


def clipped(text: str, most: int) -> str:
    """A user's name may be too long for its place in a figure."""
    return text if len(text) <= most else text[: most - 1] + "…"


def add_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Beneath the figure. The labels stay text, whatever dollar signs or underscores they hold."""
    blank, columns = ["label"] * len(labels), min(len(labels), 5 if len(labels) < 6 else 4)
    legend = figure.legend(
        handles, blank, loc="outside lower center", ncols=columns, frameon=False, fontsize="small"
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=clipped(label, 30), parse_math=False)


def set_title(figure: Figure, *lines: str) -> None:
    """Matplotlib's own wrapping would read a name with dollar signs as a formula."""
    figure.suptitle(
        "\n".join(textwrap.fill(clipped(line, 250), 95) for line in lines if line), parse_math=False
    )


def png_bytes(figure: Figure, dpi: int = 150) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():  # A letter that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format="png", dpi=dpi, metadata={"Software": "factorbands"})
    return stream.getvalue()


def time_axis(dates: "pd.Index[Any]") -> Any:
    """The dates as points on a scale, or None if they are only names."""
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if isinstance(dates, pd.DatetimeIndex):
        dates = dates.tz_localize(None)
    return dates.to_numpy() if dates.dtype.kind in "Miuf" else None


def finish_axis(axis: Axes, names: "pd.Index[Any] | None", first: int = 0) -> None:
    """Tidy an axis on which dates are drawn to scale, or else by position, with these names."""
    axis.margins(x=0)
    axis.spines[["top", "right"]].set_visible(False)
    locator = axis.xaxis.get_major_locator()
    if names is not None:
        ticks = np.unique(np.linspace(first, len(names) - 1, 6).astype(int))
        axis.set_xticks(ticks, names[ticks].to_flat_index().astype(str), parse_math=False)
    elif isinstance(locator, AutoDateLocator):
        concise = ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
        axis.xaxis.set_major_formatter(concise)
    else:
        axis.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def _draw_factor(axis: Axes, positions: Any, rows: pd.DataFrame) -> None:
    axis.axhline(0, color="0.7", linewidth=0.6)
    axis.fill_between(positions, rows["lower"], rows["upper"], color=BAND, linewidth=0)
    axis.plot(positions, rows["estimate"], color=LINE, linewidth=1.0 if len(rows) < 300 else 0.5)


def _draw_half_width(axis: Axes, positions: Any, rows: pd.DataFrame) -> None:
    axis.fill_between(positions, (rows["upper"] - rows["lower"]) / 2, color=BAND, linewidth=0.5)
    axis.set_ylim(bottom=0)
    axis.set_ylabel("Band ±")
