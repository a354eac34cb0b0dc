"""A grid for any number of panels with any titles."""

import textwrap
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._reporting.drawing import LEFT, NOMINAL, WIDTH, Pen, drawable, panel_grid

PANELS = 9  # In one figure.
_CHARACTERS_PER_INCH = 15


def titled_grid(
    titles: list[str],
    labels: tuple[str, str],
    pens: Mapping[str, Pen],
    *,
    left: float = LEFT,
    **layout: Any,
) -> tuple[Figure, list[Axes]]:
    columns = {1: 1, 2: 2, 4: 2}.get(len(titles), 3)
    width = int(_CHARACTERS_PER_INCH * (WIDTH - left) / columns)
    lines = [textwrap.wrap(drawable(title, 4 * width), width) for title in titles]
    layout = {"height": {1: 3.2, 2: 2.4, 3: 2.4, 4: 2.2}.get(len(titles), 1.6), **layout}
    legend = [*pens.items(), *NOMINAL.items()]
    figure, axes = panel_grid(
        len(titles),
        columns,
        labels,
        legend,
        left=left,
        title_lines=max(1, *map(len, lines)),
        **layout,
    )
    for axis, title in zip(axes, lines, strict=True):
        axis.set_title("\n".join(title))
    return figure, axes
