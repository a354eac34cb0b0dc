"""The order and contents of the report on the paper's experiments."""

import pandas as pd

from factorbands._errors import StoreError
from factorbands._reporting.blocks import Heading
from factorbands._reporting.drawing import BARS, house_style
from factorbands._reporting.paper import cells
from factorbands._reporting.paper.claims import paper_claims
from factorbands._reporting.paper.comparison import add_comparison, compare
from factorbands._reporting.paper.illustrations import add_figure1, add_figure3
from factorbands._reporting.paper.size_panels import coverage_figure, threshold_figure
from factorbands._reporting.paper.tables import add_table1, add_table2
from factorbands._reporting.paper.thresholds import read_thresholds, threshold_results
from factorbands._reporting.paper.verdicts import add_claims
from factorbands._reporting.provenance import add_configuration, add_failures
from factorbands._reporting.report import Report
from factorbands._reporting.selection import SIZES
from factorbands._reporting.wording import span_of
from factorbands._store.coverage import Results

_COVERAGE_FIGURES = (
    ("figure4", "Figure 4", cells.FIGURE4, cells.FIGURE4_PENS, "intervals"),
    ("figure5", "Figure 5", cells.FIGURE5, cells.FIGURE5_PENS, "ellipses"),
    (
        "figure5_bonferroni",
        "Figure 5 (Bonferroni)",
        cells.FIGURE5_BONFERRONI,
        cells.FIGURE5_PENS,
        "Bonferroni regions",
    ),
)
_SUBJECTS = {1: "one factor, under Toeplitz", 2: "two factors, under permuted"}


@house_style(journal=True)
def paper_report(results: Results) -> Report:
    rows, notes = cells.paper_rows(results.coverage)
    subfolder, unreadable = threshold_results(results.folder)
    thresholds = read_thresholds(results, subfolder)
    scored = rows.dropna(subset="coverage")
    if scored.empty and thresholds.boxes.empty:
        raise StoreError(
            f"{results.folder} holds none of the paper's cells. Run `factorbands simulate "
            f"experiment=table1 output={results.folder}`, or report without --paper."
        )
    progress = min(results.progress, thresholds.progress)
    report = Report("paper", f"Reproduction of {cells.SOURCE}", progress)
    report.omissions += [*notes, *unreadable, *thresholds.notes]
    if thresholds.saved and len(thresholds.boxes):
        report.remarks.append("Figure 2 is redrawn from figure2.csv: no thresholds are stored.")

    comparison = compare(rows)
    if comparison["ours"].notna().any():
        add_comparison(report, comparison)
    _add_tables(report, rows)
    report.blocks.append(Heading("Figures"))
    add_figure1(report)
    _add_figure2(report, thresholds.boxes)
    add_figure3(report)
    _add_coverage_figures(report, rows)
    counts = [*scored["replications"], *thresholds.boxes["replications"]]
    add_claims(report, paper_claims(rows, thresholds.boxes), f"Replications: {span_of(counts)}.")
    add_failures(report, rows)
    add_configuration(report, [*results.runs, *(subfolder.runs if subfolder else [])])
    return report


def _has_results(report: Report, name: str, found: int, wanted: int, experiment: str) -> bool:
    """Note what is missing of a table or figure, and say whether there is anything to show."""
    if found < wanted:
        lack = f"is partial, with {found} of its {wanted} cells" if found else "is missing"
        report.omissions.append(f"{name} {lack}: it needs experiment={experiment}.")
    return found > 0


def _add_tables(report: Report, rows: pd.DataFrame) -> None:
    for number, grids, add in ((1, cells.TABLE1, add_table1), (2, (cells.TABLE2,), add_table2)):
        filled = pd.concat([grid.filled(rows) for grid in grids])
        found = filled["coverage"].count()
        if _has_results(report, f"Table {number}", found, len(filled), f"table{number}"):
            report.blocks.append(Heading(f"Table {number}"))
            add(report, filled)


def _add_figure2(report: Report, boxes: pd.DataFrame) -> None:
    wanted = len(SIZES) * len(cells.TOEPLITZ_TAUS)
    if _has_results(report, "Figure 2", len(boxes), wanted, "figure2"):
        report.add_csv("figure2", boxes)
        caption = (
            "Figure 2. The threshold that CSD's cross-validation chooses for unscaled series, "
            f"over {span_of(boxes['replications'])} replications. Whiskers reach 1.5 "
            "interquartile ranges; a cross marks the most extreme value beyond them."
        )
        report.add_figure("figure2", threshold_figure(boxes, cells.TOEPLITZ_TAUS), caption)


def _add_coverage_figures(report: Report, rows: pd.DataFrame) -> None:
    for name, title, grid, pens, shape in _COVERAGE_FIGURES:
        filled = grid.filled(rows)
        found = filled.dropna(subset="coverage")
        if _has_results(report, title, len(found), len(filled), name.partition("_")[0]):
            caption = (
                f"{title}. Coverage of 95% {shape} for {_SUBJECTS[grid.r]} cross-correlation. "
                f"A star marks subsampling; the last point is at τ={grid.taus[-1]:g}. {BARS} "
                f"Replications: {span_of(found['replications'])}."
            )
            report.add_figure(name, coverage_figure(filled, pens, shape), caption)
