"""Coverages as points: a band of the figure for each group, and in it a row for each estimator."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from factorbands._reporting import drawing
from factorbands._reporting.drawing import LineStyle
from factorbands._reporting.report import Report
from factorbands._store.format import error_of

_MOST_GROUPS, _LONGEST_NAME, _CROWD = 24, 40, 40
_BAND = 0.78  # The share of a group's band that its estimators take.
_LINES = "Lines reach two Monte Carlo standard errors beyond an estimator's outermost points."


def add_dot_plot(
    report: Report,
    name: str,
    caption: str,
    rows: pd.DataFrame,
    styles: Mapping[str, LineStyle],
    *,
    coverages: Mapping[str, str],
    distance: bool = False,
) -> None:
    """A panel for each of the ``coverages``, a column with its title, of rows at one level.

    The column `group` names the bands. With ``distance``, a last panel has that column's means.
    """
    groups = list(rows.groupby("group", sort=False))
    report.note_limit(f"{name}.png shows", _MOST_GROUPS, len(groups), "groups")
    groups, level = groups[:_MOST_GROUPS], rows["level"].iloc[0]
    styles = {
        label: style.point for label, style in styles.items() if label in set(rows["estimator"])
    }
    ticks = [drawing.drawable(str(group), _LONGEST_NAME) for group, _ in groups]
    figure, axes = drawing.panel_grid(
        [*coverages.values(), *[f"Mean distance from {level:g}"] * distance],
        ("" if distance else "Coverage", ""),
        styles,
        height=max(0.8, len(groups) * (0.12 + 0.09 * len(styles))),
        share=(False, True),
        left=0.25 + 0.062 * max(map(len, ticks)),
        widths=[2] * len(coverages) + [1] * distance,
    )
    step = _BAND / len(styles)
    for place, (_, group) in enumerate(groups):
        for axis in axes if place % 2 == 0 else ():
            axis.axhspan(place - 0.5, place + 0.5, color="#f3f4f6", linewidth=0, zorder=0)
        for rank, (label, style) in enumerate(styles.items()):
            own, y = group[group["estimator"] == label], place - _BAND / 2 + (rank + 0.5) * step
            for axis, column in zip(axes, coverages, strict=False):
                _draw_points(axis, own.dropna(subset=column), column, y, style)
            if distance and own["distance"].count():
                bar = axes[-1].barh(y, own["distance"].mean(), height=0.8 * step, color=style.color)
                axes[-1].bar_label(bar, fmt="%.3f", padding=2, size=6.5)
    lowest = min([level, *(axis.get_xlim()[0] for axis in axes[: len(coverages)] if axis.lines)])
    for axis in axes[: len(coverages)]:
        axis.axvline(level, **drawing.NOMINAL.options())
        axis.set_xlim(lowest - 0.01, 1 + 0.03 * (1 - lowest))
        axis.xaxis.set_major_formatter("{x:g}")
        axis.locator_params("x", nbins=6, steps=[1, 2, 5, 10])
    if distance:
        axes[-1].set_xlim(0, 1.25 * axes[-1].get_xlim()[1])
    axes[0].set_yticks(range(len(groups)), ticks, size=8)
    axes[0].set_ylim(len(groups) - 0.5, -0.5)
    for axis in axes:
        axis.tick_params(left=False)
        axis.spines["left"].set_visible(False)
    report.add_figure(name, figure, f"{caption} {_LINES}", dpi=170)


def _draw_points(axis: Axes, rows: pd.DataFrame, column: str, y: float, style: LineStyle) -> None:
    if rows.empty:
        return
    low, high = drawing.error_range(rows[column], rows[error_of(column)])
    axis.hlines(y, low.min(), high.max(), color=style.color, linewidth=0.6, alpha=0.6)
    crowded = {"markersize": 2.5, "alpha": 0.5} if len(rows) > _CROWD else {"alpha": 0.85}
    axis.plot(rows[column], np.full(len(rows), y), **style.options(**crowded))
