"""The nested-loop plot of Rücker and Schwarzer (2014): every design along one axis."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._errors import name_some
from factorbands._reporting import drawing
from factorbands._reporting.drawing import LineStyle
from factorbands._reporting.report import Report
from factorbands._reporting.sweep import Sweep, slices_of, styles_in
from factorbands._reporting.wording import setting_name
from factorbands._store.labels import text_of

_MOST_DESIGNS, _MOST_FIGURES = 500, 4
_PLOT_HEIGHT, _LOOP_HEIGHT = 2.8, 0.36  # Inches.


def add_nested_loops(report: Report, sweep: Sweep) -> None:
    first, *others = slices_of(sweep.rows)
    slices = [first, *((name, rows) for name, rows in others if rows["design"].nunique() > 1)]
    for position, (name, rows) in enumerate(slices[:_MOST_FIGURES], start=1):
        designs = rows.drop_duplicates("design").set_index("design")[sweep.named_by]
        subject = f"The nested-loop plot of {name} shows"
        report.note_limit(subject, _MOST_DESIGNS, len(designs), "designs")
        report.add_figure(
            "nested-loop" if position == 1 else f"nested-loop-{position}",
            _figure(name, rows, designs.head(_MOST_DESIGNS), styles_in(sweep.rows)),
            f"Nested-loop plot of {name}: a step for each design. The grey steps beneath give its "
            "settings, each rising through the values listed.",
        )
    if left := [name for name, _ in slices[_MOST_FIGURES:]]:
        report.omissions.append(
            f"Nested-loop plots stop at {_MOST_FIGURES}: there is none of {name_some(left)}."
        )


def _figure(
    name: str, rows: pd.DataFrame, designs: pd.DataFrame, styles: dict[str, LineStyle]
) -> Figure:
    loops = [
        c for c in designs.columns if designs[c].nunique(dropna=False) > 1 or len(designs) == 1
    ]
    wide = rows.pivot(index="design", columns="estimator", values="coverage").loc[designs.index]
    legend = {label: style for label, style in styles.items() if label in wide}
    heights = [_PLOT_HEIGHT, _LOOP_HEIGHT * len(loops)]
    figure, (frame,) = drawing.panel_grid([""], ("Design", ""), legend, height=sum(heights))
    place = frame.get_subplotspec()
    assert place is not None
    frame.remove()
    grid = place.subgridspec(2, 1, height_ratios=heights, hspace=0.03)
    above = figure.add_subplot(grid[0], title=name, ylabel="Coverage")
    below = figure.add_subplot(grid[1], sharex=above)
    above.tick_params(bottom=False, labelbottom=False)
    drawing.mark_nominal(above, rows["level"].iloc[0])
    edges = np.arange(len(designs) + 1) + 0.5
    for label, style in legend.items():
        options = style.options(linewidth=1.2 if len(designs) < 40 else 0.7, marker="")
        steps, middles = wide[label].to_numpy(), edges[1:] - 0.5
        above.plot(np.repeat(edges, 2)[1:-1], np.repeat(steps, 2), **options)
        above.plot(middles, steps, **style.point.options(markevery=len(designs) // 40 + 1))
    _draw_loops(below, designs[loops], edges)
    return figure


def _draw_loops(axis: Axes, designs: pd.DataFrame, edges: np.ndarray) -> None:
    for depth, name in enumerate(designs.columns):
        ranks, values = pd.factorize(designs[name], sort=True, use_na_sentinel=False)
        heights = -depth - 0.9 + 0.42 * ranks / max(len(values) - 1, 1)
        axis.plot(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), color="0.45", linewidth=0.7)
        text = f"{setting_name(name)}: {name_some(map(text_of, values), 14)}"
        where = axis.get_yaxis_transform()
        axis.text(0.003, -depth - 0.38, drawing.drawable(text, 110), size=7, transform=where)
    axis.set(xlim=(edges[0], edges[-1]), ylim=(-len(designs.columns), 0), yticks=[])
    axis.locator_params(axis="x", integer=True, min_n_ticks=1)
    axis.spines["left"].set_visible(False)
