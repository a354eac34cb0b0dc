"""The paper's figures.

Figures 2, 4 and 5 have N down the rows, T across the columns and τ along each axis. Figures 1 and 3
are drawn from formulas, and need no results.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._numerics.arrays import Floats
from factorbands._reporting.drawing import (
    BARS,
    HAIRLINE,
    WIDTH,
    LineStyle,
    draw_curve,
    mark_left_out,
    panel_grid,
    style_of,
)
from factorbands._reporting.paper import cells
from factorbands._reporting.paper.cells import TOEPLITZ_TAUS
from factorbands._reporting.report import Report
from factorbands._reporting.selection import LEVEL, SIZES
from factorbands._reporting.wording import span_of, with_minus
from factorbands._store import left_out

_SUBJECTS = {1: "one factor, under Toeplitz", 2: "two factors, under permuted"}
_THIN = {"linewidth": 0.6}

COVARIANCES = (-1, 1)
_LOADINGS = np.linspace(-1, 1, 25)
_SERIES = 200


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
    report.add_figure(name, figure, caption, left_out.note(filled))


def add_figure2(report: Report, boxes: pd.DataFrame) -> None:
    taus = TOEPLITZ_TAUS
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
        mark_left_out(axis, [taus.index(tau) for tau in rows["tau"]], rows["q3"], rows)
    panels[0][0].set_xticks(range(len(taus)), map(with_minus, taus))
    panels[0][0].set_xlim(-0.6, len(taus) - 0.4)
    caption = (
        "Figure 2. The threshold that CSD's cross-validation chooses for unscaled series, "
        f"over {span_of(boxes['replications'])} replications. Whiskers reach 1.5 "
        "interquartile ranges; a cross marks the most extreme value beyond them."
    )
    report.add_csv("figure2", boxes)
    counted = boxes.assign(estimator="CSD", design_id=range(len(boxes)))
    report.add_figure("figure2", figure, caption, left_out.note(counted))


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


def quadratic_form(covariance: float) -> Floats:
    """Λ'AΛ = 2 σ12 λ1 λ2 over a grid of loadings, where A is Σ less its diagonal."""
    return 2 * covariance * np.outer(_LOADINGS, _LOADINGS)


def correlations(tau: float, positions: np.ndarray) -> Floats:
    """ρ_ij = τ^|p_i - p_j|."""
    return np.asarray(tau ** np.abs(positions[:, None] - positions), dtype=float)


def add_figure1(report: Report) -> None:
    figure = Figure(figsize=(WIDTH, 3.1))
    first, second = np.meshgrid(_LOADINGS, _LOADINGS)
    for place, covariance in enumerate(COVARIANCES):
        axis: Any = figure.add_axes((0.48 * place, 0.07, 0.46, 0.85), projection="3d")
        look = {"cmap": "RdBu_r", "vmin": -2, "vmax": 2, "edgecolor": "0.35", "linewidth": 0.15}
        axis.plot_surface(first, second, quadratic_form(covariance), **look)
        axis.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[-2, -1, 0, 1, 2], zlim=(-2, 2))
        axis.tick_params(pad=-1)
        for line, label in ((axis.xaxis, "λ₁"), (axis.yaxis, "λ₂"), (axis.zaxis, "Λ′AΛ")):
            line.set_label_text(label, size=9)
            line.labelpad = -4
            line.set_pane_color("white")
        axis.view_init(elev=24, azim=-62)
        axis.set_title(f"σ₁₂ = {with_minus(covariance)}", size=9, y=1.02)
    caption = (
        "Figure 1. The quadratic form Λ′AΛ for one factor and two series: what is missed by "
        "treating the idiosyncratic covariance matrix as diagonal. Red is positive."
    )
    report.add_figure("figure1", figure, caption, "")


def add_figure3(report: Report) -> None:
    figure = Figure(figsize=(WIDTH, 2.9))
    edges = {"left": 0.07, "right": 0.985, "top": 0.93, "bottom": 0.24}
    spacing = {"wspace": 0.1, "hspace": 0.25}
    axes = figure.subplots(2, len(TOEPLITZ_TAUS), gridspec_kw=edges | spacing)
    rows = (
        ("Toeplitz", 1, np.arange(_SERIES)),
        ("Permuted", -1, np.random.default_rng(0).permutation(_SERIES)),
    )
    extent = (0.5, _SERIES + 0.5, _SERIES + 0.5, 0.5)
    for row, (name, sign, positions) in zip(axes, rows, strict=True):
        for axis, size in zip(row, TOEPLITZ_TAUS, strict=True):
            tau = sign * size + 0.0
            matrix = correlations(tau, positions)
            look = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "interpolation": "none"}
            image = axis.imshow(matrix, extent=extent, **look)
            axis.set(title=f"τ = {with_minus(tau)}", xticks=[], yticks=[])
            axis.spines[:].set_visible(True)
        row[0].set(ylabel=name, yticks=[1, _SERIES])
        row[0].yaxis.labelpad = -4
    bar = figure.add_axes((0.33, 0.15, 0.4, 0.035))
    figure.colorbar(image, bar, orientation="horizontal", label="Correlation")
    caption = (
        f"Figure 3. Idiosyncratic correlations at N={_SERIES}: Toeplitz with positive τ, and "
        "one random permutation of the series with negative τ."
    )
    # Each entry of a matrix needs a pixel of its own.
    report.add_figure("figure3", figure, caption, "", dpi=240)
