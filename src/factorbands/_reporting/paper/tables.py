"""Tables 1 and 2 in the paper's layout: blocks of τ down the side, N and T across."""

from collections.abc import Iterator

import pandas as pd

from factorbands._reporting import selection as s
from factorbands._reporting.blocks import Table
from factorbands._reporting.report import Report
from factorbands._reporting.wording import number, span_of

_GROUPS = [(f"N={N}", len(s.DATE_COUNTS)) for N in s.SERIES_COUNTS]
_HEADER = ["", *(f"T={T}" for _, T in s.SIZES)]
_STRUCTURES = {"toeplitz": "Toeplitz structure", "permuted": "Permuted correlations"}


def add_table1(report: Report, cells: pd.DataFrame) -> None:
    lines: list[list[str]] = []
    for (structure, tau), block in cells.groupby(["structure", "tau"], sort=False):
        name = _STRUCTURES[str(structure)] if tau else "No cross-correlation"
        lines.append([f"{name}, τ={tau:g}"])
        lines += [[label.partition("(")[2][:-1], *texts] for label, texts in _lines(block)]
    title = "Coverage of 95% intervals by AT-CSR, without subsampling"
    _add(report, 1, title, lines, cells, "")


def add_table2(report: Report, cells: pd.DataFrame) -> None:
    lines: list[list[str]] = []
    for tau, block in cells.groupby("tau", sort=False):
        *asymptotic, bootstrap = ([label.split()[0], *texts] for label, texts in _lines(block))
        lines += [[f"τ={tau:g}, asymptotic"], *asymptotic, [f"τ={tau:g}, bootstrap"], bootstrap]
    title = "Coverage of 95% intervals under Toeplitz cross-correlation"
    _add(report, 2, title, lines, cells, "A star marks subsampling; AT-CSR* has δ=2. ")


def _lines(block: pd.DataFrame) -> Iterator[tuple[str, list[str]]]:
    for label, rows in block.groupby("estimator", sort=False):
        yield str(label), [number(value) for value in rows["coverage"]]


def _add(
    report: Report, which: int, title: str, lines: list[list[str]], cells: pd.DataFrame, note: str
) -> None:
    found = cells.dropna(subset="coverage")
    note += f"Replications: {span_of(found['replications'])}."
    if found["mcse"].notna().any():
        note += f" Monte Carlo standard errors are at most {found['mcse'].max():.3f}."
    if len(found) < len(cells):
        note += f" A dash marks each of the {len(cells) - len(found)} cells with no result."
    values = cells["coverage"].to_numpy().reshape(-1, len(s.SIZES)).round(6)
    names = cells[["structure", "tau", "estimator"]].drop_duplicates(ignore_index=True)
    frame = names.join(pd.DataFrame(values, columns=[f"N{N}_T{T}" for N, T in s.SIZES]))
    table = Table(title, _HEADER, lines, groups=_GROUPS, note=note, number=which)
    report.add_tables(f"table{which}", [table], frame)
