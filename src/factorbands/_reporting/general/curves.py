"""Coverage against each numeric setting that was swept."""

import json
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from factorbands._reporting import drawing
from factorbands._reporting.drawing import PANELS, LineStyle
from factorbands._reporting.report import Report
from factorbands._reporting.sweep import Sweep, groups_of, styles_in
from factorbands._reporting.versions import versions_apart
from factorbands._reporting.wording import describe, estimator_label, setting_name
from factorbands._store.format import COVERAGE_SCHEMA

_MOST_FIGURES, _MOST_SETTINGS = 4, 6


@dataclass(frozen=True)
class _Curves:
    """The rows that lie on a curve over ``x``, and the columns that are fixed in a panel."""

    x: str
    rows: pd.DataFrame
    held: list[str]
    styles: dict[str, LineStyle]

    @property
    def panels(self) -> int:
        return len(self.rows.drop_duplicates(self.held))


def add_curves(report: Report, sweep: Sweep) -> bool:
    """The setting with the longest curves is drawn in full. Returns whether there was any."""
    found = [each for x in _numeric_settings(sweep) if len((each := _curves(sweep, x)).rows)]
    # A setting of the designs comes first, as its curves compare every estimator.
    found.sort(key=lambda c: (c.x not in sweep.varied, -c.rows[c.x].nunique(), c.x == "r"))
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


def _curves(sweep: Sweep, x: str) -> _Curves:
    rows, of_estimator = sweep.rows.dropna(subset=x), x not in (*sweep.varied, "level")
    # A panel's title reads best, and a grid fills best, with the sizes last.
    settings = sorted(sweep.varied, key=lambda name: name in ("N", "T"))
    held = [name for name in ("region", "level", *settings) if name != x]
    if of_estimator:  # Named without x, its variants join in one curve.
        labels = [estimator_label(json.loads(text), x) for text in rows["estimator_settings"]]
        versions = rows["estimator_version"]  # Along a curve, they are what must not change.
        joined = rows.assign(estimator=labels, estimator_id=versions)
        rows = versions_apart(joined, set(versions) - set(versions[~rows["older"]]))
    rows = rows[rows.groupby([*held, "estimator"], dropna=False)[x].transform("nunique") > 1]
    return _Curves(x, rows, held, styles_in(rows if of_estimator else sweep.rows))


def _averaged(curves: _Curves) -> _Curves:
    held = [name for name in curves.held if name in ("region", "level", "r")]
    rows = curves.rows.assign(variance=curves.rows["mcse"] ** 2)
    grouped = rows.groupby([*held, "estimator", curves.x])
    means = grouped[["coverage", "variance"]].mean()
    means["mcse"] = np.sqrt(means["variance"] / grouped.size())
    return _Curves(curves.x, means.reset_index(), held, curves.styles)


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
    report.note_limit(
        f"The curves over {setting_name(curves.x)} show", len(panels), total, "panels"
    )


def _title(curves: _Curves, values: dict[str, Any]) -> str:
    """The region and the level are named only where there is a choice."""
    plain = {
        "region": values.get("r") == 1 or set(curves.rows["region"]) == {"ellipsoid"},
        "level": curves.rows["level"].nunique() == 1,
    }
    return describe({name: value for name, value in values.items() if not plain.get(name)})


def _figure(curves: _Curves, panels: list[tuple[str, pd.DataFrame]]) -> Figure:
    x, present = curves.x, {name for _, rows in panels for name in rows["estimator"]}
    styles = {name: style for name, style in curves.styles.items() if name in present}
    ranges = {(rows[x].min(), rows[x].max()) for _, rows in panels}
    titles, labels = [title for title, _ in panels], (setting_name(x), "Coverage")
    figure, axes = drawing.panel_grid(titles, labels, styles, share=(len(ranges) == 1, True))
    for axis, (_, rows) in zip(axes, panels, strict=True):
        for name, line in rows.sort_values(x).groupby("estimator"):
            drawing.draw_curve(axis, line[x].to_numpy(), line, styles[str(name)])
        if x == "level":
            axis.plot(sorted(rows[x]), sorted(rows[x]), **drawing.NOMINAL.options())
        else:
            drawing.mark_nominal(axis, rows["level"].iloc[0])
        axis.locator_params(nbins=6, steps=[1, 2, 5, 10])
        axis.locator_params("x", integer=x in ("N", "T", "r"))
    return figure
