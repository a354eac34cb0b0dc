"""What all figures share. No pyplot, so no window and no global state.

An estimator's colour and marker follow from its label alone, so every figure agrees on them.
"""

import io
import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from factorbands._documents.parts import code_point, one_line
from factorbands._errors import FactorbandsWarning, warn
from factorbands._reporting.measures import COVERAGE, Measure
from factorbands._store import left_out

WIDTH = 7.2  # Inches: the text width of a journal's page.
PANELS = 9  # In one figure.
BARS = "Bars reach two Monte Carlo standard errors each way."
_CHARACTERS_PER_INCH = 15
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # A fixed place saves measuring every axis on every draw.
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "text.parse_math": False,  # A $ in a label is a dollar sign.
}

# By label, less its star. The colours of the paper's estimators are those that its captions give.
_MARKS = {
    "HR": ("#0066cc", "o"),
    "CS-HAC1": ("#d7191c", "v"),
    "CS-HAC2": ("#dbb000", "^"),
    "AV-SHAC": ("#8a2bb5", "D"),
    "AT-CSR": ("#555555", "s"),
    "AT-CSR (δ=2)": ("#555555", "s"),
    "AT-CSR (δ=1.7)": ("#555555", "<"),
    "AT-CSR (δ=1.4)": ("#777777", ">"),
    "AT-CSR (δ=1)": ("#777777", "d"),
    "AT-CSR (δ=0.5)": ("#b0b0b0", "p"),
}
_NEVER_STARRED = {
    "CSD": ("#1a9641", "s"),
    "iid bootstrap": ("#8c564b", "p"),
    "Wild bootstrap": ("#17becf", "h"),
    "Debiased": ("#e66a00", "P"),
    "Debiased [1]": ("#f2b27e", "X"),  # Its first version, where it stands beside a later one.
}
# Principal components without a band differ only in their criterion, whatever its `max_factors`.
_CRITERIA = {
    "PC (factors=ic_p1": ("#56b4e9", "v"),
    "PC (factors=ic_p2": ("#332288", "s"),
    "PC (factors=ic_p3": ("#9aa51b", "^"),
    "PC (factors=eigenvalue_ratio": ("#009e73", "X"),
    "PC (factors=edge_distribution": ("#a6761d", "o"),
    "PC (factors=recommended": ("#e7298a", "D"),
}
_OTHER_COLOURS = (
    *("#009e73", "#cc79a7", "#56b4e9", "#9aa51b", "#882255", "#332288"),
    *("#e7298a", "#006d77", "#a6761d", "#111111", "#f4978e"),
)
_OTHER_MARKERS = "os^Dv<>Xh"
_LINES = ("-", "--", "-.", ":")
_MISSING_CHARACTERS = (
    "The figures' font lacks some characters of your labels, and shows their codes, such as "
    "[U+56E0], in their place. The page's tables and the CSV files have the labels whole."
)


@dataclass(frozen=True)
class LineStyle:
    color: str
    linestyle: str = "-"
    marker: str = ""
    linewidth: float = 1.1
    fillstyle: str = "full"

    @property
    def point(self) -> LineStyle:
        return replace(self, linestyle="")

    def options(self, **changes: Any) -> dict[str, Any]:
        return {**vars(self), **changes}


NOMINAL = LineStyle("black", ":", linewidth=0.9)
HAIRLINE = LineStyle("black", linewidth=0.5)


@contextmanager
def house_style(*, journal: bool) -> Iterator[None]:
    """The same figures whatever the user's matplotlibrc holds."""
    # Journals refuse Type 3 fonts, but embedding TrueType takes a third of a report's time.
    with matplotlib.style.context(["default", _STYLE, {"pdf.fonttype": 42 if journal else 3}]):
        yield


def image_bytes(figure: Figure, form: str, dpi: int) -> bytes:
    """Undated, so that the same results give the same file."""
    stream = io.BytesIO()
    metadata = {"CreationDate": None} if form == "pdf" else {}
    figure.savefig(stream, format=form, dpi=dpi, metadata=metadata)
    return stream.getvalue()


def drawable(text: str, longest: int = 70) -> str:
    """A user's label within the font and the space. Its end often tells it from the others."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    text = one_line(text)
    if lacking := sorted({c for c in text if not font.get_char_index(ord(c))}):
        warn(FactorbandsWarning(_MISSING_CHARACTERS, kind="missing_characters", characters=lacking))
    text = "".join(code_point(c) if c in lacking else c for c in text)
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def panel_grid(
    titles: Sequence[str],
    labels: tuple[str, str],
    styles: Mapping[str, LineStyle],
    *,
    reference: tuple[str, LineStyle] | None = ("Nominal level", NOMINAL),
    height: float | None = None,
    share: tuple[bool, bool] = (True, True),
    left: float = 0.66,
    widths: Sequence[float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """Titled panels above their legend, laid out in inches: a layout engine is much slower."""
    count = len(titles)
    columns = {1: 1, 2: 2, 4: 2}.get(count, 3)
    height = height or {1: 3.2, 2: 2.4, 3: 2.4, 4: 2.2}.get(count, 1.6)
    letters = int(_CHARACTERS_PER_INCH * (WIDTH - left) / columns)
    wrapped = [textwrap.wrap(drawable(title, 4 * letters), letters) for title in titles]
    entries = [*styles.items(), *filter(None, [reference])]
    names = [drawable(name) for name, _ in entries]
    rows = math.ceil(count / columns)
    across = max(1, int(WIDTH / (0.68 + 0.066 * max(map(len, names), default=0))))
    legend_rows = math.ceil(len(names) / across)
    legend_height = 0.18 * legend_rows + 0.08
    title = 0.14 * max(1, *map(len, wrapped)) + 0.1
    gap = title + (0.04 if share[0] else 0.18)
    below, above = legend_height + 0.42, title + 0.08
    total = below + rows * height + (rows - 1) * gap + above
    figure = Figure(figsize=(WIDTH, total))
    spacing: dict[str, Any] = {"hspace": gap / height, "wspace": 0.08 if share[1] else 0.22}
    spacing["width_ratios"] = widths
    edges = {"left": left / WIDTH, "right": 0.98, "bottom": below / total, "top": 1 - above / total}
    grid = figure.subplots(
        rows, columns, sharex=share[0], sharey=share[1], squeeze=False, gridspec_kw=spacing | edges
    )
    axes: list[Axes] = list(grid.flat)
    for axis, lines in zip(axes, wrapped, strict=False):
        axis.set_title("\n".join(lines))
    for position in range(count, len(axes)):
        axes[position].remove()
        axes[position - columns].tick_params(labelbottom=True)
    middle = (edges["left"] + edges["right"]) / 2
    figure.text(middle, (legend_height + 0.08) / total, drawable(labels[0]), ha="center", size=9)
    centre = (edges["bottom"] + edges["top"]) / 2
    figure.text(
        0.012, centre, drawable(labels[1], int(total * 13)), rotation=90, va="center", size=9
    )
    if entries:
        figure.legend(
            [Line2D([], [], **style.options()) for _, style in entries],
            names,
            loc="lower center",
            ncols=math.ceil(len(names) / legend_rows),
            handlelength=2.8,
            columnspacing=1.4,
            borderaxespad=0.2,
        )
    return figure, axes[:count]


def add_footnote(figure: Figure, text: str) -> None:
    """Beneath all else, in a strip that is added for it."""
    if not text:
        return
    lines = textwrap.wrap(drawable(text, 500), 130)
    height, strip = figure.get_figheight(), 0.13 * len(lines) + 0.08
    figure.set_figheight(height + strip)

    def lifted(y: float) -> float:
        return (y * height + strip) / (height + strip)

    for axis in figure.axes:
        box = axis.get_position()
        axis.set_position((box.x0, lifted(box.y0), box.width, lifted(box.y1) - lifted(box.y0)))
    for label in figure.texts:
        label.set_y(lifted(label.get_position()[1]))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, lifted(0), 1, 1))
    figure.text(0.012, 0.04 / (height + strip), "\n".join(lines), size=7, va="bottom")


def mark_left_out(axis: Axes, x: Any, y: Any, rows: pd.DataFrame, score: str = "coverage") -> None:
    """A dagger beside each point whose row leaves replications out."""
    points = np.column_stack([x, y]).astype(float)[left_out.left_out(rows, score).to_numpy() > 0]
    for point in points[np.isfinite(points).all(axis=1)]:
        axis.annotate(left_out.MARK, tuple(point), (2, 2), textcoords="offset points", size=7)


def mark_nominal(axis: Axes, level: float) -> None:
    axis.axhline(level, **NOMINAL.options(zorder=1))


def draw_curve(
    axis: Axes, x: Any, rows: pd.DataFrame, style: LineStyle, measure: Measure = COVERAGE
) -> None:
    """A mean against ``x``, with bars of two standard errors."""
    means = rows[measure.column]
    axis.plot(x, means.to_numpy(), **style.options())
    ends = error_range(means, measure.errors(rows), is_share=measure.is_coverage)
    axis.vlines(x, *ends, color=style.color, linewidth=0.7)
    mark_left_out(axis, x, means, rows, measure.column)


def error_range(means: pd.Series, mcse: pd.Series, *, is_share: bool = True) -> tuple[Any, Any]:
    centre, reach = means.to_numpy(), 2 * mcse.fillna(0).to_numpy()
    limits = (0, 1) if is_share else (-np.inf, np.inf)
    return (centre - reach).clip(*limits), (centre + reach).clip(*limits)


def style_of(label: str) -> LineStyle:
    """The marker is hollow where subsampling is possible and was left out."""
    if label in _NEVER_STARRED:
        colour, marker = _NEVER_STARRED[label]
        return LineStyle(colour, marker=marker)
    unstarred = label.replace("*", "")
    draw = crc32(unstarred.encode(errors="replace"))
    other = _OTHER_COLOURS[draw % len(_OTHER_COLOURS)], _OTHER_MARKERS[draw % len(_OTHER_MARKERS)]
    other = _CRITERIA.get(label.removesuffix(")").partition(",")[0], other)
    colour, marker = _MARKS.get(unstarred, other)
    return LineStyle(colour, marker=marker, fillstyle="full" if "*" in label else "none")


def styles_of(labels: Iterable[str]) -> dict[str, LineStyle]:
    """Estimators of one figure that share a colour get different lines, starred ones first."""
    styles = {label: style_of(label) for label in labels}
    used: Counter[str] = Counter()
    for label in sorted(styles, key=lambda label: "*" not in label):
        colour = styles[label].color
        styles[label] = replace(styles[label], linestyle=_LINES[used[colour] % len(_LINES)])
        used[colour] += 1
    return styles
