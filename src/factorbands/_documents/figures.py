"""What the figures of a user's panel share: colours, titles, legends and axes of dates."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2DBase

from factorbands._errors import FactorbandsWarning, warn

LINE, BAND, LATEST = "#0b3c6b", "#9ec5e8", "#c2410c"
_MOST_TICKS = 8
_IN_A_YEAR = {"M": 12, "Q-DEC": 4, "Y-DEC": 1}  # A fiscal quarter's number would mislead.
# The text is the same for every figure, so that a command prints it once.
_MISSING_CHARACTERS = (
    "The figures' font lacks some characters of your names, and draws boxes in their place. The "
    "CSV files are not affected. To draw them, add a font that has them to font.family in "
    "Matplotlib's settings (the file matplotlibrc)."
)


class NotebookFigure(Figure):
    """A notebook shows a plain Figure as mere text, unless pyplot has drawn something first."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self, 100)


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


def align_ylabels(figure: Figure) -> None:
    """Line up the labels of a column of axes.

    Matplotlib has each label measure every axis to find its place, at a cost that grows with the
    square of their number. Here the first does, and the others follow it.
    """
    figure.align_ylabels()
    first, *others = figure.axes
    for axis in others:
        axis.yaxis.set_label_coords(0, 0.5, transform=_Following(first.yaxis.label, axis))


class _Following(Affine2DBase):
    """Across the page it counts pixels from a label, and up the page it is these axes' own."""

    def __init__(self, label: Text, axis: Axes) -> None:
        super().__init__()
        self._label, self._axis = label, axis

    def get_matrix(self) -> Any:
        across, box = self._label.get_position()[0], self._axis.bbox
        return np.array([[1, 0, across], [0, box.height, box.y0], [0, 0, 1]])


def png_bytes(figure: Figure, dpi: int = 150) -> bytes:
    return png_files({"only": figure}, dpi)["only"]


def png_files(figures: Mapping[str, Figure], dpi: int = 150) -> dict[str, bytes]:
    streams = {name: io.BytesIO() for name in figures}
    metadata = {"Software": "factorbands"}
    with _one_warning_of_the_font():
        for name, figure in figures.items():
            with _laid_out(figure, dpi):
                figure.savefig(streams[name], format="png", dpi=dpi, metadata=metadata)
    return {name: stream.getvalue() for name, stream in streams.items()}


@contextmanager
def _one_warning_of_the_font() -> Iterator[None]:
    """Matplotlib warns of each character that the font lacks, each time that it meets it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
        warnings.filterwarnings("always", "Glyph .* missing")
        yield
    lacking = set()
    for each in caught:
        if glyph := re.match(r"Glyph (\d+) ", str(each.message)):
            lacking.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if lacking:
        found = sorted(lacking)
        warn(FactorbandsWarning(_MISSING_CHARACTERS, kind="missing_characters", characters=found))


@contextmanager
def _laid_out(figure: Figure, dpi: int) -> Iterator[None]:
    """A shortcut: while a figure has a layout engine, saving draws it twice."""
    engine, own_dpi = figure.get_layout_engine(), figure.dpi
    try:
        figure.set_dpi(dpi)
        if engine is not None:
            engine.execute(figure)
            figure.set_layout_engine(None)
        yield
    finally:
        figure.set_dpi(own_dpi)
        figure.set_layout_engine(engine)


def time_axis(dates: pd.Index[Any]) -> Any:
    """The dates as points on a scale, or None if they are only names."""
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if isinstance(dates, pd.DatetimeIndex):
        dates = dates.tz_localize(None)
    return dates.to_numpy() if dates.dtype.kind in "Miuf" else None


def finish_axis(axis: Axes, names: pd.Index[Any] | None, first: int = 0) -> None:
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


def mark_periods(axis: Axes, dates: pd.Index[Any], periods: pd.PeriodIndex | None) -> None:
    """Name the months or quarters on a short scale of dates. A long one shows years."""
    if periods is None or periods.freqstr not in _IN_A_YEAR or (scale := time_axis(dates)) is None:
        return
    in_a_year, numbers = _IN_A_YEAR[periods.freqstr], periods.astype("int64").to_numpy()
    steps = (step for step in (1, 2, 3, 4, 6, 12) if in_a_year % step == 0)
    if step := next((step for step in steps if np.ptp(numbers) < _MOST_TICKS * step), None):
        marked = numbers % step == 0
        axis.set_xticks(scale[marked], periods[marked].astype(str))
