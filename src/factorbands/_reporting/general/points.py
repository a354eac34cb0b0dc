"""Figures with a point per design and estimator."""

from itertools import islice

import pandas as pd

from factorbands._reporting import drawing
from factorbands._reporting.drawing import NOMINAL, PANELS, panel_grid
from factorbands._reporting.report import Report
from factorbands._reporting.sweep import Sweep, groups_of, slice_name, styles_in
from factorbands._reporting.wording import describe

_LONGEST_TICK = 34


def add_coverage_by_estimator(report: Report, sweep: Sweep) -> None:
    """Stands in for curves where no numeric setting was swept on its own."""
    panels = _first_panels(report, sweep, ["region", "level", "design"], "Coverage by estimator")
    styles = styles_in(sweep.rows)
    ticks = [drawing.drawable(name, _LONGEST_TICK) for name in styles]
    titles = [
        f"{describe(rows.iloc[0][sweep.named_by].to_dict())}: {slice_name(rows)}" for rows in panels
    ]
    left, height = 0.3 + 0.068 * max(map(len, ticks)), 0.4 + 0.2 * len(styles)
    figure, axes = panel_grid(titles, ("Coverage", ""), {}, left=left, height=height)
    for axis, rows in zip(axes, panels, strict=True):
        axis.axvline(rows["level"].iloc[0], **NOMINAL.options())
        for place, (name, style) in enumerate(styles.items()):
            own = rows[rows["estimator"] == name]
            places = [place] * len(own)
            ends = drawing.error_range(own["coverage"], own["mcse"])
            axis.hlines(places, *ends, color=style.color, linewidth=1)
            axis.plot(own["coverage"], places, **style.options(markersize=4))
    axes[0].set_yticks(range(len(styles)), ticks)
    axes[0].set_ylim(len(styles) - 0.4, -0.6)
    report.add_figure("coverage-by-estimator", figure, f"Coverage by estimator. {drawing.BARS}")


def add_width_against_coverage(report: Report, sweep: Sweep) -> None:
    panels = _first_panels(report, sweep, ["region", "level", "r"], "Width against coverage")
    titles = [f"{slice_name(rows)}, r={rows['r'].iloc[0]}" for rows in panels]
    styles = {name: style.point for name, style in styles_in(sweep.rows).items()}
    figure, axes = panel_grid(titles, ("Mean width", "Coverage"), styles, share=(False, True))
    for axis, rows in zip(axes, panels, strict=True):
        drawing.mark_nominal(axis, rows["level"].iloc[0])
        size = 5 if len(rows) < 60 else 2.5
        for name, own in rows.groupby("estimator"):
            options = styles[str(name)].options(markersize=size, alpha=0.8)
            axis.plot(own["width"], own["coverage"], **options)
    caption = (
        "Width against coverage, a point for each design and estimator. Of two estimators that "
        "reach the nominal level in a design, the one further left is the more informative."
    )
    report.add_figure("width-against-coverage", figure, caption)


def _first_panels(report: Report, sweep: Sweep, by: list[str], name: str) -> list[pd.DataFrame]:
    report.note_limit(f"{name} shows", PANELS, len(sweep.rows.drop_duplicates(by)), "panels")
    return [rows for _, rows in islice(groups_of(sweep.rows, by), PANELS)]
