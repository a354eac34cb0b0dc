"""The figures of the report on any folder, for coverage and for any other score.

They are curves against each numeric setting that was swept, the nested-loop plot of Rücker and
Schwarzer (2014) with every design along one axis, and a point per design and estimator.
"""

import json
import re
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._errors import name_some
from factorbands._reporting import drawing
from factorbands._reporting.drawing import NOMINAL, PANELS, LineStyle, panel_grid
from factorbands._reporting.measures import Measure
from factorbands._reporting.report import Report
from factorbands._reporting.selection import (
    Sweep,
    groups_of,
    slice_name,
    slices_of,
    styles_in,
    versions_apart,
)
from factorbands._reporting.wording import estimator_label
from factorbands._store import left_out
from factorbands._store.coverage import other_settings
from factorbands._store.format import error_of
from factorbands._store.labels import text_of

_MOST_FIGURES, _MOST_SETTINGS = 4, 6
_MOST_DESIGNS, _MOST_LOOP_FIGURES = 500, 4
_PLOT_HEIGHT, _LOOP_HEIGHT = 2.8, 0.36  # Inches.
_LONGEST_TICK = 34


@dataclass(frozen=True)
class _Curves:
    """The rows that lie on a curve over ``x``, and the columns that are fixed in a panel."""

    x: str
    rows: pd.DataFrame
    held: list[str]
    styles: dict[str, LineStyle]
    sweep: Sweep
    measure: Measure

    @property
    def panels(self) -> int:
        return len(self.rows.drop_duplicates(self.held))


def add_figures(report: Report, sweep: Sweep, measure: Measure) -> None:
    if not _add_curves(report, sweep, measure) or sweep.rows["design"].nunique() == 1:
        _add_by_estimator(report, sweep, measure)
    if measure.column == "coverage" or sweep.rows["design"].nunique() > 1:
        _add_nested_loops(report, sweep, measure)


def _reference(measure: Measure) -> tuple[str, LineStyle] | None:
    return ("Nominal level", NOMINAL) if measure.is_coverage else None


def _bars(rows: pd.DataFrame, measure: Measure) -> str:
    return f" {drawing.BARS}" * bool(measure.errors(rows).count())


def _add_curves(report: Report, sweep: Sweep, measure: Measure) -> bool:
    """The setting with the longest curves is drawn in full. Returns whether there was any."""
    found = [_curves(sweep, x, measure) for x in _numeric_settings(sweep)]
    found = [each for each in found if len(each.rows)]
    # A setting of the designs comes first, as its curves compare every estimator.
    found.sort(key=lambda c: (c.x not in sweep.varied, -c.rows[c.x].nunique(), c.x == "r"))
    for position, curves in enumerate(found[:_MOST_SETTINGS]):
        caption = f"{measure.name} against {sweep.name_of(curves.x)}"
        note = left_out.note(curves.rows, [measure.column])
        if position and curves.panels > PANELS:
            caption += ", averaged over the other settings. Each estimator is averaged over the "
            caption += "designs that it was run on: where those differ, compare slopes only"
            curves = _averaged(curves)
        _add_curve_figures(report, curves, caption, _MOST_FIGURES if position == 0 else 1, note)
    if left := [sweep.name_of(curves.x) for curves in found[_MOST_SETTINGS:]]:
        report.omissions.append(
            f"Curves are drawn over {_MOST_SETTINGS} settings at most, not over {', '.join(left)}."
        )
    return bool(found)


def _numeric_settings(sweep: Sweep) -> list[str]:
    rows = sweep.rows
    stored = map(json.loads, rows["estimator_settings"].unique())
    others = sorted({name for each in stored for name in other_settings("estimator", each)})
    names = dict.fromkeys([*sweep.varied, "delta", *others, "level"])
    numeric = [name for name in names if rows[name].dtype.kind in "if" and name != "seed"]
    return [name for name in numeric if rows[name].nunique() > 1]


def _curves(sweep: Sweep, x: str, measure: Measure) -> _Curves:
    rows, of_estimator = sweep.rows.dropna(subset=x), x not in (*sweep.varied, "level")
    # A panel's title reads best, and a grid fills best, with the sizes last.
    settings = sorted(sweep.varied, key=lambda name: name in ("N", "T"))
    held = [name for name in ("region", "level", *settings) if name != x]
    if of_estimator:  # Named without x, its variants join in one curve.
        labels = [estimator_label(json.loads(text), x) for text in rows["estimator_settings"]]
        versions = rows["estimator_version"]  # Along a curve, they are what must not change.
        joined = rows.assign(estimator=labels, estimator_id=versions)
        rows = versions_apart(joined, set(versions) - set(versions[~rows["older"]]))
        rows = rows.assign(stored_label=rows["estimator"], position=0)
    rows = rows[rows.groupby([*held, "estimator"], dropna=False)[x].transform("nunique") > 1]
    return _Curves(x, rows, held, styles_in(rows if of_estimator else sweep.rows), sweep, measure)


def _averaged(curves: _Curves) -> _Curves:
    held = [name for name in curves.held if name in ("region", "level", "r")]
    score = curves.measure.column
    rows = curves.rows.assign(variance=curves.measure.errors(curves.rows) ** 2)
    rows[f"{score}_count"] = left_out.counts(rows, score)
    counts = ["replications", "failed", f"{score}_count"]
    grouped = rows.groupby([*held, "estimator", curves.x])
    means = grouped[[score, "variance"]].mean()
    means[error_of(score)] = np.sqrt(means["variance"] / grouped[score].count())
    means[counts] = grouped[counts].sum()
    return replace(curves, rows=means.reset_index(), held=held)


def _add_curve_figures(report: Report, curves: _Curves, caption: str, most: int, note: str) -> None:
    total = curves.panels
    panels = list(islice(groups_of(curves.rows, curves.held), most * PANELS))
    titled = [(_title(curves, values), rows) for values, rows in panels]
    bars = _bars(curves.rows, curves.measure)
    stem = f"{curves.measure.stem}-by-" + re.sub(r"\W", "_", curves.x, flags=re.ASCII)[:60]
    for page, start in enumerate(range(0, len(titled), PANELS), start=1):
        shown = titled[start : start + PANELS]
        part = f": panels {start + 1} to {start + len(shown)} of {total}" if total > PANELS else ""
        name = stem if page == 1 else f"{stem}-{page}"
        report.add_figure(name, _curve_figure(curves, shown), f"{caption}{part}.{bars}", note)
    report.note_limit(
        f"The curves over {curves.sweep.name_of(curves.x)} show", len(panels), total, "panels"
    )


def _title(curves: _Curves, values: dict[str, Any]) -> str:
    """The region and the level are named only where there is a choice."""
    plain = {
        "region": values.get("r") == 1 or set(curves.rows["region"]) == {"ellipsoid"},
        "level": curves.rows["level"].nunique() == 1,
    }
    return curves.sweep.describe(
        {name: value for name, value in values.items() if not plain.get(name)}
    )


def _curve_figure(curves: _Curves, panels: list[tuple[str, pd.DataFrame]]) -> Figure:
    x, present = curves.x, {name for _, rows in panels for name in rows["estimator"]}
    styles = {name: style for name, style in curves.styles.items() if name in present}
    ranges = {(rows[x].min(), rows[x].max()) for _, rows in panels}
    measure = curves.measure
    figure, axes = drawing.panel_grid(
        [title for title, _ in panels],
        (curves.sweep.name_of(x), measure.name),
        styles,
        reference=_reference(measure),
        share=(len(ranges) == 1, True),
    )
    for axis, (_, rows) in zip(axes, panels, strict=True):
        for name, line in rows.sort_values(x).groupby("estimator"):
            drawing.draw_curve(axis, line[x].to_numpy(), line, styles[str(name)], measure)
        if measure.is_coverage and x == "level":
            axis.plot(sorted(rows[x]), sorted(rows[x]), **drawing.NOMINAL.options())
        elif measure.is_coverage:
            drawing.mark_nominal(axis, rows["level"].iloc[0])
        axis.locator_params(nbins=6, steps=[1, 2, 5, 10])
        axis.locator_params("x", integer=x in ("N", "T", "r"))
    return figure


def _add_nested_loops(report: Report, sweep: Sweep, measure: Measure) -> None:
    first, *others = slices_of(sweep.rows)
    slices = [first, *((name, rows) for name, rows in others if rows["design"].nunique() > 1)]
    stem = "nested-loop" if measure.column == "coverage" else f"{measure.stem}-nested-loop"
    for position, (bands, rows) in enumerate(slices[:_MOST_LOOP_FIGURES], start=1):
        name = bands if measure.column == "coverage" else measure.title(bands)
        designs = rows.drop_duplicates("design").set_index("design")[sweep.named_by]
        subject = f"The nested-loop plot of {name} shows"
        report.note_limit(subject, _MOST_DESIGNS, len(designs), "designs")
        report.add_figure(
            stem if position == 1 else f"{stem}-{position}",
            _nested_loop_figure(name, rows, designs.head(_MOST_DESIGNS), sweep, measure),
            f"Nested-loop plot of {name}: a step for each design. The grey steps beneath give its "
            "settings, each rising through the values listed.",
            left_out.note(rows, [measure.column]),
        )
    if left := [name for name, _ in slices[_MOST_LOOP_FIGURES:]]:
        report.omissions.append(
            f"Nested-loop plots stop at {_MOST_LOOP_FIGURES}: there is none of {name_some(left)}."
        )


def _nested_loop_figure(
    name: str, rows: pd.DataFrame, designs: pd.DataFrame, sweep: Sweep, measure: Measure
) -> Figure:
    score, styles = measure.column, styles_in(sweep.rows)
    loops = [
        c for c in designs.columns if designs[c].nunique(dropna=False) > 1 or len(designs) == 1
    ]
    wide = rows.pivot(index="design", columns="estimator", values=score).loc[designs.index]
    legend = {label: style for label, style in styles.items() if label in wide}
    heights = [_PLOT_HEIGHT, _LOOP_HEIGHT * len(loops)]
    figure, (frame,) = drawing.panel_grid(
        [""], ("Design", ""), legend, reference=_reference(measure), height=sum(heights)
    )
    place = frame.get_subplotspec()
    assert place is not None
    frame.remove()
    grid = place.subgridspec(2, 1, height_ratios=heights, hspace=0.03)
    above = figure.add_subplot(
        grid[0], title=drawing.drawable(name, 110) * bool(measure.varies_with)
    )
    above.set_ylabel(drawing.drawable(measure.name, 50))
    below = figure.add_subplot(grid[1], sharex=above)
    above.tick_params(bottom=False, labelbottom=False)
    if measure.is_coverage:
        drawing.mark_nominal(above, rows["level"].iloc[0])
    edges = np.arange(len(designs) + 1) + 0.5
    for label, style in legend.items():
        options = style.options(linewidth=1.2 if len(designs) < 40 else 0.7, marker="")
        steps, middles = wide[label].to_numpy(), edges[1:] - 0.5
        above.plot(np.repeat(edges, 2)[1:-1], np.repeat(steps, 2), **options)
        above.plot(middles, steps, **style.point.options(markevery=len(designs) // 40 + 1))
        own = rows[(rows["estimator"] == label) & rows["design"].isin(designs.index)]
        places = middles[designs.index.searchsorted(own["design"])]
        drawing.mark_left_out(above, places, own[score], own, score)
    _draw_loops(below, designs[loops], edges, sweep)
    return figure


def _draw_loops(axis: Axes, designs: pd.DataFrame, edges: np.ndarray, sweep: Sweep) -> None:
    for depth, name in enumerate(designs.columns):
        ranks, values = pd.factorize(designs[name], sort=True, use_na_sentinel=False)
        heights = -depth - 0.9 + 0.42 * ranks / max(len(values) - 1, 1)
        axis.plot(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), color="0.45", linewidth=0.7)
        text = f"{sweep.name_of(name)}: {name_some(map(text_of, values), 14)}"
        where = axis.get_yaxis_transform()
        axis.text(0.003, -depth - 0.38, drawing.drawable(text, 110), size=7, transform=where)
    axis.set(xlim=(edges[0], edges[-1]), ylim=(-len(designs.columns), 0), yticks=[])
    axis.locator_params(axis="x", integer=True, min_n_ticks=1)
    axis.spines["left"].set_visible(False)


def _add_by_estimator(report: Report, sweep: Sweep, measure: Measure) -> None:
    """Stands in for curves where no numeric setting was swept on its own."""
    subject, score = f"{measure.name} by estimator", measure.column
    panels = _first_panels(report, sweep, ["region", "level", "design"], subject)
    styles = styles_in(sweep.rows)
    ticks = [drawing.drawable(name, _LONGEST_TICK) for name in styles]
    titles = [
        sweep.describe(rows.iloc[0][sweep.named_by].to_dict())
        + f": {slice_name(rows)}" * bool(measure.varies_with)
        for rows in panels
    ]
    left, height = 0.3 + 0.068 * max(map(len, ticks)), 0.4 + 0.2 * len(styles)
    figure, axes = panel_grid(
        titles, (measure.name, ""), {}, reference=_reference(measure), left=left, height=height
    )
    for axis, rows in zip(axes, panels, strict=True):
        if measure.is_coverage:
            axis.axvline(rows["level"].iloc[0], **NOMINAL.options())
        for place, (name, style) in enumerate(styles.items()):
            own = rows[rows["estimator"] == name]
            places = [place] * len(own)
            ends = drawing.error_range(
                own[score], measure.errors(own), is_share=measure.is_coverage
            )
            axis.hlines(places, *ends, color=style.color, linewidth=1)
            axis.plot(own[score], places, **style.options(markersize=4))
            drawing.mark_left_out(axis, own[score], places, own, score)
    axes[0].set_yticks(range(len(styles)), ticks)
    axes[0].set_ylim(len(styles) - 0.4, -0.6)
    report.add_figure(
        f"{measure.stem}-by-estimator",
        figure,
        f"{subject}.{_bars(sweep.rows, measure)}",
        left_out.note(pd.concat(panels), [score]),
    )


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
            drawing.mark_left_out(axis, own["width"], own["coverage"], own)
    caption = (
        "Width against coverage, a point for each design and estimator. Of two estimators that "
        "reach the nominal level in a design, the one further left is the more informative."
    )
    report.add_figure("width-against-coverage", figure, caption, left_out.note(pd.concat(panels)))


def _first_panels(report: Report, sweep: Sweep, by: list[str], name: str) -> list[pd.DataFrame]:
    report.note_limit(f"{name} shows", PANELS, len(sweep.rows.drop_duplicates(by)), "panels")
    return [rows for _, rows in islice(groups_of(sweep.rows, by), PANELS)]
