"""The nine-panel figures: N down the rows, T across the columns and τ along each axis."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._reporting import drawing
from factorbands._reporting.drawing import Pen
from factorbands._reporting.selection import DATE_COUNTS, LEVEL, SIZES, BuiltIn

_BOX = {"facecolor": "#cfe2f3", "linewidth": 0.6}
_THIN = {"linewidth": 0.6}
_NOMINAL = Pen("black", linewidth=0.5)


def coverage_figure(cells: pd.DataFrame, pens: Mapping[BuiltIn, Pen], shape: str) -> Figure:
    present = set(cells.dropna(subset="coverage")["estimator"])
    legend = {each.label: pen for each, pen in pens.items() if each.label in present}
    # The nominal level is a solid hairline here, as a dotted gray line is one of the estimators.
    entries = {**legend, "Nominal 95%": _NOMINAL}
    title = f"Coverage of {shape}, with bars of ±2 Monte Carlo standard errors"
    figure, panels = _panels(cells, "coverage", title, entries)
    taus = list(cells["tau"].unique())
    for axis, rows in panels:
        axis.axhline(LEVEL, **_NOMINAL.options(zorder=1))
        for label, pen in legend.items():
            line = rows[rows["estimator"] == label]
            drawing.draw_curve(axis, line["tau"].abs().to_numpy(), line, pen)
    axis = panels[0][0]
    axis.set(xlim=(-0.03, 0.98), ylim=(0, 1.02))
    # The last two values of τ are too close for both to be named.
    axis.set_xticks([abs(tau) for tau in taus], [*map(_tick, taus[:-1]), ""])
    return figure


def threshold_figure(boxes: pd.DataFrame, taus: tuple[float, ...]) -> Figure:
    figure, panels = _panels(boxes, "median", "Threshold ω", {})
    for axis, rows in panels:
        if rows.empty:
            continue
        axis.bxp(
            [_box(row) for row in rows.to_dict("records")],
            [taus.index(tau) for tau in rows["tau"]],
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops=_BOX,
            whiskerprops=_THIN,
            capprops=_THIN,
            medianprops={"color": "#b2182b", "linewidth": 1.2},
            flierprops={"marker": "+", "markersize": 3, "markeredgewidth": 0.5},
        )
    panels[0][0].set_xticks(range(len(taus)), map(_tick, taus))
    panels[0][0].set_xlim(-0.6, len(taus) - 0.4)
    return figure


def _box(row: dict[Any, Any]) -> dict[str, Any]:
    low, high = row["whisker_low"], row["whisker_high"]
    extremes = [value for value in (row["minimum"], row["maximum"]) if not low <= value <= high]
    quartiles = {"q1": row["q1"], "med": row["median"], "q3": row["q3"]}
    return {**quartiles, "whislo": low, "whishi": high, "fliers": extremes}


def _tick(tau: float) -> str:
    return f"{tau:g}".replace("-", "−")


def _panels(
    cells: pd.DataFrame, score: str, label: str, legend: Mapping[str, Pen]
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    figure, axes = drawing.panel_grid(
        len(SIZES), len(DATE_COUNTS), ("τ", label), legend, height=1.7
    )
    panels = []
    for axis, (N, T) in zip(axes, SIZES, strict=True):
        axis.set_title(f"N = {N}, T = {T}")
        rows = cells[(cells["N"] == N) & (cells["T"] == T)]
        if rows[score].isna().all():
            drawing.mark_empty(axis)
        panels.append((axis, rows))
    return figure, panels
