"""The order of the report on the paper's experiments, and Tables 1 and 2 in the paper's layout."""

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._errors import StoreError
from factorbands._reporting import selection as s
from factorbands._reporting.paper import cells
from factorbands._reporting.paper.cells import TABLE1_DELTAS, read_thresholds
from factorbands._reporting.paper.claims import add_claims, paper_claims
from factorbands._reporting.paper.comparison import add_comparison, against_printed
from factorbands._reporting.paper.figures import (
    add_coverage_figure,
    add_figure1,
    add_figure2,
    add_figure3,
)
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.wording import number, span_of
from factorbands._store import left_out
from factorbands._store.coverage import Results

_COVERAGE_FIGURES = (
    ("figure4", "Figure 4", cells.FIGURE4),
    ("figure5", "Figure 5", cells.FIGURE5),
    ("figure5_bonferroni", "Figure 5 (Bonferroni)", cells.FIGURE5_BONFERRONI),
)

_GROUPS = [(f"N={N}", len(s.DATE_COUNTS)) for N in s.SERIES_COUNTS]
_HEADER = ["", *(f"T={T}" for _, T in s.SIZES)]
_STRUCTURES = {"toeplitz": "Toeplitz structure", "permuted": "Permuted correlations"}
_TITLES = {
    1: "Coverage of 95% intervals by AT-CSR, without subsampling",
    2: "Coverage of 95% intervals under Toeplitz cross-correlation",
}


def paper_report(results: Results) -> Report:
    rows, notes = cells.paper_rows(results.coverage)
    report = Report("paper", f"Reproduction of {cells.SOURCE}", results.progress, omissions=notes)
    boxes, threshold_runs = read_thresholds(report, results)
    scored = rows.dropna(subset="coverage")
    if scored.empty and boxes.empty:
        raise StoreError(
            f"{results.folder} holds none of the paper's cells. Run `factorbands simulate "
            f"experiment=table1 output={results.folder}`, or ask for the general report."
        )
    add_comparison(report, against_printed(rows))
    for table, grids in ((1, cells.TABLE1), (2, (cells.TABLE2,))):
        filled, title = (
            pd.concat([grid.filled(rows) for grid in grids], ignore_index=True),
            f"Table {table}",
        )
        if _has_results(report, title, filled["coverage"].count(), len(filled), f"table{table}"):
            report.add_heading(title)
            add_table(report, table, filled)
    report.add_heading("Figures")
    add_figure1(report)
    wanted = len(s.SIZES) * len(cells.TOEPLITZ_TAUS)
    if _has_results(report, "Figure 2", len(boxes), wanted, "figure2"):
        add_figure2(report, boxes)
    add_figure3(report)
    for name, title, grid in _COVERAGE_FIGURES:
        filled, experiment = grid.filled(rows), name.partition("_")[0]
        if _has_results(report, title, filled["coverage"].count(), len(filled), experiment):
            add_coverage_figure(report, name, title, filled)
    counts = [*scored["replications"], *boxes["replications"]]
    effort = f"Replications: {span_of(counts)}. {left_out.note(rows)}".strip()
    add_claims(report, paper_claims(rows, boxes), effort)
    add_provenance(report, rows, [*results.runs, *threshold_runs])
    return report


def _has_results(report: Report, name: str, found: int, wanted: int, experiment: str) -> bool:
    """Note what is missing of a table or figure, and say whether there is anything to show."""
    if found < wanted:
        lack = f"is partial, with {found} of its {wanted} cells" if found else "is missing"
        report.omissions.append(f"{name} {lack}: it needs experiment={experiment}.")
    return found > 0


def add_table(report: Report, which: int, cells: pd.DataFrame) -> None:
    values = cells["coverage"].to_numpy().reshape(-1, len(s.SIZES))
    names = cells[["structure", "tau", "estimator"]].drop_duplicates(ignore_index=True)
    blocks: dict[str, list[list[str]]] = {}
    texts = (cells["coverage"].map(number) + left_out.marks(cells)).to_numpy().reshape(values.shape)
    for (structure, tau, estimator), row in zip(names.to_numpy(), texts, strict=True):
        if which == 1:
            name = _STRUCTURES[structure] if tau else "No cross-correlation"
            heading, label = f"{name}, τ={tau:g}", f"δ={TABLE1_DELTAS[estimator]:g}"
        else:
            heading = f"τ={tau:g}, {'bootstrap' if estimator == 'CSD' else 'asymptotic'}"
            label = s.short_label(estimator)
        blocks.setdefault(heading, [[heading]]).append([label, *row])
    found = cells.dropna(subset="coverage")
    note = "A star marks subsampling; AT-CSR* has δ=2. " if which == 2 else ""
    note += f"Replications: {span_of(found['replications'])}."
    if found["mcse"].notna().any():
        note += f" Monte Carlo standard errors are at most {found['mcse'].max():.3f}."
    if len(found) < len(cells):
        note += f" A dash marks each of the {len(cells) - len(found)} cells with no result."
    sizes = [f"N{N}_T{T}" for N, T in s.SIZES]
    frame = names.join(pd.DataFrame(values.round(6), columns=sizes))
    if explanation := left_out.note(cells):
        note += f" {explanation}"
        missing = left_out.left_out(cells).to_numpy().reshape(values.shape)
        frame = frame.join(pd.DataFrame(missing, columns=sizes).add_suffix(" left_out"))
    lines = [line for block in blocks.values() for line in block]
    table = Table(_TITLES[which], _HEADER, lines, groups=_GROUPS, note=note, number=which)
    report.add_tables(f"table{which}", [table], frame)
