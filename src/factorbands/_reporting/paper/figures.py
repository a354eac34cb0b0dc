"""Figures 2, 4 and 5: N down the rows, T across the columns and τ along each axis."""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._reporting.drawing import BARS, HAIRLINE, LineStyle, draw_curve, panel_grid
from factorbands._reporting.line_styles import style_of
from factorbands._reporting.paper import cells
from factorbands._reporting.report import Report
from factorbands._reporting.selection import LEVEL, SIZES
from factorbands._reporting.wording import span_of, with_minus

_SUBJECTS = {1: "one factor, under Toeplitz", 2: "two factors, under permuted"}
_THIN = {"linewidth": 0.6}


def add_coverage_figure(report: Report, name: str, title: str, filled: pd.DataFrame) -> None:
    found, taus, r = filled.dropna(subset="coverage"), filled["tau"].unique(), filled["r"].max()
    shape = "intervals" if r == 1 else "Bonferroni regions" if "bonferroni" in name else "ellipses"
    lines = cells.FIGURE4_LINES if r == 1 else cells.FIGURE5_LINES
    labels = found["estimator"].unique()
    styles = {label: replace(style_of(label), linestyle=lines[label]) for label in labels}
    words = f"Coverage of {shape}, with bars of ±2 Monte Carlo standard errors"
    figure, panels = _size_panels(filled, "coverage", words, styles)
    for axis, rows in panels:
        axis.axhline(LEVEL, **HAIRLINE.options(zorder=1))
        for label, style in styles.items():
            line = rows[rows["estimator"] == label]
            draw_curve(axis, line["tau"].abs().to_numpy(), line, style)
    axis.set(xlim=(-0.03, 0.98), ylim=(0, 1.02))
    # The last two values of τ are too close for both to be named.
    axis.set_xticks(abs(taus), [*map(with_minus, taus[:-1]), ""])
    caption = (
        f"{title}. Coverage of 95% {shape} for {_SUBJECTS[r]} cross-correlation. "
        f"A star marks subsampling; the last point is at τ={taus[-1]:g}. {BARS} "
        f"Replications: {span_of(found['replications'])}."
    )
    report.add_figure(name, figure, caption)


def add_figure2(report: Report, boxes: pd.DataFrame) -> None:
    taus = cells.TOEPLITZ_TAUS
    figure, panels = _size_panels(boxes, "median", "Threshold ω", {})
    for axis, rows in (panel for panel in panels if len(panel[1])):
        axis.bxp(
            [_box(row) for row in rows.to_dict("records")],
            [taus.index(tau) for tau in rows["tau"]],
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": "#cfe2f3", **_THIN},
            whiskerprops=_THIN,
            capprops=_THIN,
            medianprops={"color": "#b2182b", "linewidth": 1.2},
            flierprops={"marker": "+", "markersize": 3, "markeredgewidth": 0.5},
        )
    panels[0][0].set_xticks(range(len(taus)), map(with_minus, taus))
    panels[0][0].set_xlim(-0.6, len(taus) - 0.4)
    caption = (
        "Figure 2. The threshold that CSD's cross-validation chooses for unscaled series, "
        f"over {span_of(boxes['replications'])} replications. Whiskers reach 1.5 "
        "interquartile ranges; a cross marks the most extreme value beyond them."
    )
    report.add_csv("figure2", boxes)
    report.add_figure("figure2", figure, caption)


def _box(row: dict[Any, Any]) -> dict[str, Any]:
    low, high = row["whisker_low"], row["whisker_high"]
    extremes = [value for value in (row["minimum"], row["maximum"]) if not low <= value <= high]
    quartiles = {"q1": row["q1"], "med": row["median"], "q3": row["q3"]}
    return {**quartiles, "whislo": low, "whishi": high, "fliers": extremes}


def _size_panels(
    rows: pd.DataFrame, score: str, label: str, styles: dict[str, LineStyle]
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    titles = [f"N = {N}, T = {T}" for N, T in SIZES]
    # The nominal level is a solid hairline here, as a dotted gray line is one of the estimators.
    nominal = ("Nominal 95%", HAIRLINE) if styles else None
    figure, axes = panel_grid(titles, ("τ", label), styles, reference=nominal, height=1.7)
    by_size = [rows[(rows["N"] == N) & (rows["T"] == T)] for N, T in SIZES]
    panels = list(zip(axes, by_size, strict=True))
    for axis, own in panels:
        if own[score].isna().all():
            axis.text(0.5, 0.5, "no results", transform=axis.transAxes, ha="center", color="0.5")
    return figure, panels
