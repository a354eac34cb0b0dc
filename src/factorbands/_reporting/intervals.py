"""Intervals for what is built on the factors: a section, and a report of it alone."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from factorbands._documents.parts import Paragraph, Table, one_line
from factorbands._errors import StoreError
from factorbands._reporting.exhibits import Statistic, add_dot_plot, score_table, unequal_note
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.selection import (
    Sweep,
    as_first_studied,
    estimators_of,
    styles_in,
    with_distance,
)
from factorbands._reporting.wording import effort, number, percent, replications_note
from factorbands._store import left_out
from factorbands._store.averaging import interval_table
from factorbands._store.coverage import Results

_KINDS = {
    "coefficient": "Factor's coefficient",
    "regressor": "Other regressor's coefficient",
    "mean": "Conditional mean",
    "outcome": "Outcome",
    "loading": "Loading",
    "common": "Common component",
}
_FORMULAS = {"corrected": "Corrected", "usual": "Usual", "known": "Factors as known"}
_OUTCOME = ["horizon", "regressor_correlation"]
_MEANING = (
    "The corrected formulas are those of factorbands. The usual ones add the factors' MSE to the "
    "variance of fitted values alone, and with HR they are those of Bai (2003) and Bai and Ng "
    "(2006). The last take the estimated factors as known, and so are the same for every "
    "estimator. A cell is a design, and for a regression also a horizon and a choice of "
    "other regressor."
)
_SUMMARY = {
    "mean_coverage": Statistic("coverage", "coverage"),
    "mean_distance": Statistic("distance", "distance"),
    "lowest_from_100_series": Statistic("lowest", "coverage_from_100_series", "min"),
    "median_width": Statistic("width", "width", "median"),
}


def add_intervals(report: Report, sweep: Sweep) -> pd.DataFrame:
    """Returns the summary, which has a line for each level, kind of interval and estimator."""
    rows = _cells(sweep)
    report.add_heading("Coefficients, forecasts, loadings and the common component")
    report.blocks.append(Paragraph(_MEANING))
    formulas = {name: title for name, title in _FORMULAS.items() if name in set(rows["formula"])}
    levels = [own for _, own in rows.groupby("level")][::-1]
    tables, frames = zip(*(_summary(own, formulas) for own in levels), strict=True)
    summary: pd.DataFrame = pd.concat(frames)
    report.add_tables("intervals-summary", tables, summary.round(6))
    _add_figure(report, levels[0], formulas, sweep)
    by_cell = [
        _cell_table(cells, sweep.named_by, formulas)
        for own in levels
        for _, cells in own.groupby("interval", sort=False)
    ]
    report.blocks += by_cell
    names = ["interval", *sweep.named_by, *_OUTCOME, "estimator", "formula", "level"]
    scores = ["coverage", "mcse", "width", "replications"]
    frame = left_out.with_counts(rows[[*names, *scores]], rows, ["coverage", "width"])
    report.add_csv("intervals", frame.round(6))
    return summary


def _cells(sweep: Sweep) -> pd.DataFrame:
    rows, keys = interval_table(sweep.rows), ["design_id", "seed"]
    options = [name for name in sweep.named_by if name not in rows.columns]
    rows = rows.merge(sweep.rows.drop_duplicates(keys)[[*keys, *options]], on=keys, how="left")
    rows["position"] = rows["estimator"].map(estimators_of(sweep.rows).index) * sweep.is_ordered
    rows = rows.sort_values("position", kind="stable")
    rows = rows.sort_values("interval", key=lambda c: c.map(list(_KINDS).index), kind="stable")
    return with_distance(rows).assign(
        group=rows["interval"].map(_KINDS),
        coverage_from_100_series=rows["coverage"].where(rows["N"] >= 100),
    )


def _summary(rows: pd.DataFrame, formulas: Mapping[str, str]) -> tuple[Table, pd.DataFrame]:
    level = rows["level"].iloc[0]
    note = (
        f"Coverage is the mean over the cells, and distance the mean distance from {level:g}. "
        "Lowest is the lowest coverage of a cell with N ≥ 100, and width is the median. "
        f"{effort(rows)}{unequal_note(rows)}"
    )
    table, frame = score_table(
        f"Coverage and width of {percent(level)} intervals",
        rows.assign(interval=rows["group"]),
        ["interval", "estimator"],
        _SUMMARY,
        across=("formula", list(formulas)),
        note=note,
    )
    frame.insert(2, "level", level)
    return replace(table, groups=[(title, len(_SUMMARY)) for title in formulas.values()]), frame


def _add_figure(
    report: Report, rows: pd.DataFrame, formulas: Mapping[str, str], sweep: Sweep
) -> None:
    apart = {
        f"{score}_{name}": rows[score].where(rows["formula"] == name)
        for score in ("coverage", "mcse")
        for name in formulas
    }
    add_dot_plot(
        report,
        "intervals",
        f"Coverage of {percent(rows['level'].iloc[0])} intervals, a point for each cell.",
        rows.assign(**apart),
        styles_in(sweep.drawn().rows),
        coverages={f"coverage_{name}": title for name, title in formulas.items()},
    )


def _cell_table(rows: pd.DataFrame, named_by: list[str], formulas: Mapping[str, str]) -> Table:
    names = [f"{label}, {name}" for name in formulas for label in estimators_of(rows)]
    return score_table(
        f"{rows['group'].iloc[0]}: {percent(rows['level'].iloc[0])} intervals in each cell",
        rows.assign(contender=rows["estimator"] + ", " + rows["formula"]),
        [*named_by, *(name for name in _OUTCOME if rows[name].count())],
        {name: Statistic(name, name) for name in ("coverage", "width")},
        across=("contender", names),
        note=f"{replications_note(rows)} Monte Carlo standard errors are at most "
        f"{number(rows['mcse'].max())}.",
        folded=True,
    )[0]


def intervals_report(results: Results) -> Report:
    rows, notes = as_first_studied(results.coverage[results.coverage["outcome"].notna()])
    if not rows["intervals"].count():
        raise StoreError(
            f"{results.folder} holds no coverage of a regression's intervals. Simulate with "
            "experiment=intervals, or ask for the general report."
        )
    sweep = Sweep.of(rows, results.old_ids)
    report = Report("intervals", "Coverage of intervals built on the factors", results.progress)
    report.omissions += [*sweep.notes, *notes]
    report.absent = left_out.absent_note(sweep.rows)
    summary = add_intervals(report, sweep)
    level = summary["level"].max()
    for kind, lines in summary[summary["level"] == level].groupby("interval", sort=False):
        distances = (
            f"{one_line(line['estimator'])} {number(line['corrected mean_distance'])}"
            f"{left_out.MARK * (line.get('corrected left_out', 0) > 0)} "
            f"(usual formula {number(line['usual mean_distance'])})"
            for line in lines.to_dict("records")
        )
        report.headline.append(f"{kind}, mean distance from {level:g}: {', '.join(distances)}.")
    report.headline += filter(None, [one_line(left_out.note(_cells(sweep)))])
    add_provenance(report, sweep.rows, results.runs)
    return report
