"""Our coverages against the 405 printed ones.

printed.csv holds Tables 1 and 2 of Fresoli, Poncela and Ruiz, "Dealing with idiosyncratic
cross-correlation when constructing confidence regions for PC factors", arXiv 2407.06883.
"""

from importlib.resources import files

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from factorbands._documents.parts import Paragraph, Table
from factorbands._reporting import drawing
from factorbands._reporting.drawing import style_of
from factorbands._reporting.paper.cells import KEYS, SOURCE
from factorbands._reporting.report import Report
from factorbands._reporting.selection import at_csr
from factorbands._reporting.wording import describe, number, span_of
from factorbands._store import left_out

PRINTED_REPLICATIONS = 1000
_MISSES = 15
_TABLE1, _STARRED, _CSD = "Table 1", "Table 2, starred", "Table 2, CSD"
_BOUNDS = {_TABLE1: (0.004, 0.03), _STARRED: (0.006, 0.03), _CSD: (0.015, 0.05)}  # Mean, largest.
_PENS = {
    _TABLE1: style_of("AT-CSR"),
    _STARRED: drawing.LineStyle("#006d77", marker="x"),
    _CSD: style_of("CSD"),
}
_METHOD = (
    f"The printed figures are from {SOURCE}. A difference is ours less the printed figure. Its "
    "standard error joins our Monte Carlo error with the printed figure's, taken as our standard "
    f"deviation across replications over √{PRINTED_REPLICATIONS}. The printed figures are also "
    "rounded to three decimals, which it leaves out."
)


def against_printed(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for every printed cell; ours is null where the folder lacks it."""
    with files("factorbands._reporting.paper").joinpath("printed.csv").open("rb") as file:
        printed = pd.read_csv(file).rename(columns={"coverage": "printed"})
    printed["estimator"] = [
        at_csr(row["delta"], row["subsampling"]) if row["method"] == "at_csr" else row["label"]
        for row in printed.to_dict("records")
    ]
    printed["group"] = np.select(
        [printed["table"] == 1, printed["method"] == "csd"], [_TABLE1, _CSD], _STARRED
    )
    ours = rows[[*KEYS, "coverage", "mcse", "replications", "failed"]].rename(
        columns={"coverage": "ours"}
    )
    cells = printed.assign(r=1, region="ellipsoid").merge(ours, on=KEYS, how="left")
    error = cells["mcse"] * np.sqrt(1 + cells["replications"] / PRINTED_REPLICATIONS)
    difference = cells["ours"] - cells["printed"]
    cells = cells.assign(difference=difference, std_error=error, z=difference / error[error > 0])
    names = ["table", "group", "structure", "tau", "N", "T", "estimator", "method", "delta"]
    scores = ["printed", "ours", "difference", "std_error", "z", "mcse"]
    counts = dict.fromkeys(("replications", "failed"), "Int64")
    return cells[[*names, "subsampling", *scores, *counts]].astype(counts)


def largest_distance(cells: pd.DataFrame) -> float:
    """How far from the printed figure any of these cells may lie."""
    return min(_BOUNDS[group][1] for group in cells["group"])


def add_comparison(report: Report, cells: pd.DataFrame) -> None:
    found = cells.dropna(subset="ours")
    if found.empty:
        return
    summary = [_summary_line(name, cells[cells["group"] == name]) for name in _BOUNDS]
    opening = (
        f"{len(found)} of the {len(cells)} printed cells compared, "
        f"at R={span_of(found['replications'])}."
    )
    if found["replications"].min() < PRINTED_REPLICATIONS:
        opening += f" The bounds are meant for R={PRINTED_REPLICATIONS}; fewer adds noise."
    opening = f"{opening} {_note(cells)}".strip()
    report.headline += [opening, *(_headline(line) for line in summary if line[3] != "-")]
    header = ["Cells", "Verdict", "Compared", "Mean distance", "Bound", "Largest", "Bound"]
    header += ["Mean difference", "Beyond 2 s.e.", "Beyond 3 s.e."]
    misses = found.loc[found["difference"].abs().nlargest(_MISSES).index]
    blocks: list[Paragraph | Table] = [
        Paragraph(opening),
        Table("Agreement with the printed tables", header, summary, labels=2, note=_note(cells)),
        Paragraph(_METHOD),
        _cell_table(f"The {len(misses)} largest misses", misses, folded=False),
        _cell_table("Every printed cell", cells, folded=True),
    ]
    report.add_document("comparison", "Comparison with the printed tables", blocks)
    report.add_csv("comparison", cells.round(6))
    caption = (
        f"Our coverages against those printed by {SOURCE}, and the differences. Bars reach two "
        "standard errors of the difference each way."
    )
    report.add_figure("comparison", _figure(found), caption, _note(found))


def _note(cells: pd.DataFrame) -> str:
    return left_out.note(
        cells.assign(design_id=cells.groupby(["structure", "tau", "N", "T"]).ngroup())
    )


def _summary_line(name: str, cells: pd.DataFrame) -> list[str]:
    (mean, largest), distance = _BOUNDS[name], cells["difference"].abs().round(12)
    over = ["mean"] if distance.mean() > mean else []
    if distance.max() > largest:
        over.append(f"{(distance > largest).sum()} of the cells")
    verdict = f"over the bounds ({'; '.join(over)})" if over else "within the bounds"
    if distance.isna().any():
        verdict = f"{verdict} so far" if distance.count() else "no results"
    z = cells["z"].abs()
    return [
        name,
        verdict,
        f"{distance.count()} of {len(cells)}",
        number(distance.mean(), ".4f") + left_out.mark(cells),
        f"{mean:g}",
        number(distance.max(), ".4f") + left_out.mark(cells),
        f"{largest:g}",
        number(cells["difference"].mean(), "+.4f") + left_out.mark(cells),
        *(str((z > limit).sum()) if z.count() else "-" for limit in (2, 3)),
    ]


def _headline(line: list[str]) -> str:
    name, verdict, compared, mean, mean_bound, largest, largest_bound, *_ = line
    return (
        f"{name} ({compared} cells): mean distance {mean} (bound {mean_bound}), "
        f"largest {largest} (bound {largest_bound}): {verdict}."
    )


def _cell_table(title: str, cells: pd.DataFrame, *, folded: bool) -> Table:
    lines = [
        [
            str(cell["table"]),
            describe({name: cell[name] for name in ("structure", "tau", "N", "T")}),
            cell["estimator"],
            number(cell["printed"]),
            number(cell["ours"]) + mark,
            number(cell["difference"], "+.3f"),
            number(cell["z"], "+.1f"),
        ]
        for cell, mark in zip(cells.to_dict("records"), left_out.marks(cells), strict=True)
    ]
    header = ["Table", "Design", "Estimator", "Printed", "Ours", "Difference", "In s.e."]
    return Table(title, header, lines, labels=3, note=_note(cells), folded=folded)


def _figure(cells: pd.DataFrame) -> Figure:
    styles = {name: style.point for name, style in _PENS.items() if name in set(cells["group"])}
    titles, equal = ["Ours against printed", "Ours less printed"], ("Equal", drawing.HAIRLINE)
    figure, (level, gap) = drawing.panel_grid(
        titles, ("Printed coverage", ""), styles, reference=equal, height=2.9, share=(True, False)
    )
    for name, style in styles.items():
        own = cells[cells["group"] == name]
        options = style.options(alpha=0.8)
        level.plot(own["printed"], own["ours"], **options)
        reach = 2 * own["std_error"].fillna(0)
        ends = own["difference"] - reach, own["difference"] + reach
        gap.vlines(own["printed"], *ends, color=style.color, linewidth=0.4, alpha=0.45)
        gap.plot(own["printed"], own["difference"], **options)
        drawing.mark_left_out(level, own["printed"], own["ours"], own)
        drawing.mark_left_out(gap, own["printed"], own["difference"], own)
    level.plot([0, 1], [0, 1], **drawing.HAIRLINE.options(zorder=1))
    level.set(xlim=(0, 1), ylim=(0, 1), ylabel="Our coverage")
    gap.axhline(0, **drawing.HAIRLINE.options(zorder=1))
    return figure
