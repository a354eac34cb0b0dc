"""Coverage against each numeric setting that was swept."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from factorbands._reporting import drawing
from factorbands._reporting.drawing import Pen
from factorbands._reporting.general.panels import PANELS, titled_grid
from factorbands._reporting.general.sweep import Sweep, groups_of, pens_for
from factorbands._reporting.report import Report
from factorbands._reporting.wording import describe, setting_name
from factorbands._store.format import COVERAGE_SCHEMA

_MOST_FIGURES, _MOST_SETTINGS = 4, 6


@dataclass(frozen=True)
class _Curves:
    """The rows that lie on a curve over ``x``, and the columns that are fixed in a panel."""

    x: str
    rows: pd.DataFrame
    held: list[str]
    pens: dict[str, Pen]

    @property
    def panels(self) -> int:
        return len(self.rows.drop_duplicates(self.held))


def add_curves(report: Report, sweep: Sweep) -> bool:
    """The setting with the longest curves is drawn in full. Returns whether there was any."""
    found = [_curves(sweep, x) for x in _numeric_settings(sweep)]
    found = sorted((each for each in found if len(each.rows)), key=partial(_precedence, sweep))
    for position, curves in enumerate(found[:_MOST_SETTINGS]):
        caption = f"Coverage against {setting_name(curves.x)}"
        if position and curves.panels > PANELS:
            caption += ", averaged over the other settings. Each estimator is averaged over the "
            caption += "designs that it was run on: where those differ, compare slopes only"
            curves = _averaged(curves)
        _add_figures(report, curves, caption, _MOST_FIGURES if position == 0 else 1)
    if left := [setting_name(curves.x) for curves in found[_MOST_SETTINGS:]]:
        report.omissions.append(
            f"Curves are drawn over {_MOST_SETTINGS} settings at most, not over {', '.join(left)}."
        )
    return bool(found)


def _numeric_settings(sweep: Sweep) -> list[str]:
    rows = sweep.rows
    extra = [name for name in rows.columns if name not in (*COVERAGE_SCHEMA.names, "design")]
    names = [*sweep.varied, "delta", *(n for n in extra if not n.startswith("design_")), "level"]
    numeric = [name for name in names if rows[name].dtype.kind in "if" and name != "seed"]
    return [name for name in numeric if rows[name].nunique() > 1]


def _precedence(sweep: Sweep, curves: _Curves) -> tuple[bool, int, bool]:
    """A setting of the designs comes first, as its curves compare every estimator."""
    return curves.x not in sweep.varied, -curves.rows[curves.x].nunique(), curves.x == "r"


def _curves(sweep: Sweep, x: str) -> _Curves:
    rows, pens = sweep.rows.dropna(subset=x), sweep.pens()
    # A panel's title reads best, and a grid fills best, with the sizes last.
    settings = sorted(sweep.varied, key=lambda name: name in ("N", "T"))
    held = [name for name in ("region", "level", *settings) if name != x]
    if x not in (*sweep.varied, "level"):
        rows = rows.assign(estimator=[_without(label, x) for label in rows["estimator"]])
    lengths = rows.groupby([*held, "estimator"], dropna=False)[x].transform("nunique")
    rows = rows[lengths > 1]
    if x not in (*sweep.varied, "level"):
        pens = pens_for(sorted(set(rows["estimator"])))
    return _Curves(x, rows, held, pens)


def _without(label: str, column: str) -> str:
    """An estimator's label less one setting, so that its variants join in one curve."""
    name = re.escape(setting_name(column).removeprefix("estimator_"))
    bare = re.sub(rf"(?:(?<=\()|, ){name}=[^,)]*", "", label)
    return bare.replace("(, ", "(").replace(" ()", "")


def _averaged(curves: _Curves) -> _Curves:
    held = [name for name in curves.held if name in ("region", "level", "r")]
    rows = curves.rows.assign(variance=curves.rows["mcse"] ** 2)
    grouped = rows.groupby([*held, "estimator", curves.x])
    means = grouped[["coverage", "variance"]].mean()
    means["mcse"] = np.sqrt(means["variance"] / grouped.size())
    return _Curves(curves.x, means.reset_index(), held, curves.pens)


def _add_figures(report: Report, curves: _Curves, caption: str, most: int) -> None:
    total = curves.panels
    panels = list(islice(groups_of(curves.rows, curves.held), most * PANELS))
    titled = [(_title(curves, values), rows) for values, rows in panels]
    stem = "coverage-by-" + re.sub(r"\W", "_", curves.x, flags=re.ASCII)[:60]
    for page, start in enumerate(range(0, len(titled), PANELS), start=1):
        shown = titled[start : start + PANELS]
        part = f": panels {start + 1} to {start + len(shown)} of {total}" if total > PANELS else ""
        name = stem if page == 1 else f"{stem}-{page}"
        report.add_figure(name, _figure(curves, shown), f"{caption}{part}. {drawing.BARS}")
    if total > len(panels):
        report.omissions.append(
            f"The curves over {setting_name(curves.x)} show the first {len(panels)} of {total} "
            "panels; results.csv has every value."
        )


def _title(curves: _Curves, values: dict[str, Any]) -> str:
    """The region and the level are named only where there is a choice."""
    plain = {
        "region": values.get("r") == 1 or set(curves.rows["region"]) == {"ellipsoid"},
        "level": curves.rows["level"].nunique() == 1,
    }
    return describe({name: value for name, value in values.items() if not plain.get(name)})


def _figure(curves: _Curves, panels: list[tuple[str, pd.DataFrame]]) -> Figure:
    present = {name for _, rows in panels for name in rows["estimator"]}
    pens = {name: pen for name, pen in curves.pens.items() if name in present}
    ranges = {(rows[curves.x].min(), rows[curves.x].max()) for _, rows in panels}
    titles, labels = [title for title, _ in panels], (setting_name(curves.x), "Coverage")
    figure, axes = titled_grid(titles, labels, pens, share=(len(ranges) == 1, True))
    for axis, (_, rows) in zip(axes, panels, strict=True):
        _draw_panel(axis, rows.sort_values(curves.x), curves.x, pens)
    return figure


def _draw_panel(axis: Axes, rows: pd.DataFrame, x: str, pens: dict[str, Pen]) -> None:
    for name, line in rows.groupby("estimator"):
        drawing.draw_curve(axis, line[x].to_numpy(), line, pens[str(name)])
    if x == "level":
        axis.plot(rows[x], rows[x], color="black", linestyle=":", linewidth=0.9)
    else:
        drawing.mark_nominal(axis, rows["level"].iloc[0])
    axis.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=x in ("N", "T", "r")))
    axis.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
