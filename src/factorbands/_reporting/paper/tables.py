"""Tables 1 and 2 in the paper's layout: blocks of τ down the side, N and T across."""

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._reporting import selection as s
from factorbands._reporting.paper.cells import TABLE1_DELTAS
from factorbands._reporting.report import Report
from factorbands._reporting.wording import number, span_of

_GROUPS = [(f"N={N}", len(s.DATE_COUNTS)) for N in s.SERIES_COUNTS]
_HEADER = ["", *(f"T={T}" for _, T in s.SIZES)]
_STRUCTURES = {"toeplitz": "Toeplitz structure", "permuted": "Permuted correlations"}
_TITLES = {
    1: "Coverage of 95% intervals by AT-CSR, without subsampling",
    2: "Coverage of 95% intervals under Toeplitz cross-correlation",
}


def add_table(report: Report, which: int, cells: pd.DataFrame) -> None:
    values = cells["coverage"].to_numpy().reshape(-1, len(s.SIZES))
    names = cells[["structure", "tau", "estimator"]].drop_duplicates(ignore_index=True)
    blocks: dict[str, list[list[str]]] = {}
    for (structure, tau, estimator), row in zip(names.to_numpy(), values, strict=True):
        if which == 1:
            name = _STRUCTURES[structure] if tau else "No cross-correlation"
            heading, label = f"{name}, τ={tau:g}", f"δ={TABLE1_DELTAS[estimator]:g}"
        else:
            heading = f"τ={tau:g}, {'bootstrap' if estimator == 'CSD' else 'asymptotic'}"
            label = s.short_label(estimator)
        blocks.setdefault(heading, [[heading]]).append([label, *map(number, row)])
    found = cells.dropna(subset="coverage")
    note = "A star marks subsampling; AT-CSR* has δ=2. " if which == 2 else ""
    note += f"Replications: {span_of(found['replications'])}."
    if found["mcse"].notna().any():
        note += f" Monte Carlo standard errors are at most {found['mcse'].max():.3f}."
    if len(found) < len(cells):
        note += f" A dash marks each of the {len(cells) - len(found)} cells with no result."
    frame = names.join(pd.DataFrame(values.round(6), columns=[f"N{N}_T{T}" for N, T in s.SIZES]))
    lines = [line for block in blocks.values() for line in block]
    table = Table(_TITLES[which], _HEADER, lines, groups=_GROUPS, note=note, number=which)
    report.add_tables(f"table{which}", [table], frame)
