"""Each estimator less a baseline, panel by panel: in coverage, and in a study's own scores."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from factorbands._documents.parts import Paragraph, Table, one_line
from factorbands._errors import Argument, InputError
from factorbands._reporting.choices import estimator_named
from factorbands._reporting.exhibits import Statistic, estimator_table, score_table, unequal_note
from factorbands._reporting.measures import Measure, form_of
from factorbands._reporting.report import Report
from factorbands._reporting.selection import AT_CSR_STAR, Sweep, estimators_of, slices_of
from factorbands._reporting.wording import replications_note, with_error
from factorbands._store import left_out
from factorbands._store.api import differences_from
from factorbands._store.coverage import Results

_KEYS = ["design_id", "seed", "estimator_id", "region", "level"]
_OF_COVERAGE = ["difference", "mcse", "width_ratio", "replications", "failed", "coverage_count"]
_MEANING = (
    "Estimators are scored on the same panels, so the standard error of a difference comes from "
    "the paired replications. A replication in which either estimator failed is left out."
)
_ERRORS = "Paired Monte Carlo standard errors are in brackets."
_SUMMARY = {
    "designs": Statistic("Designs", "difference", "count", ".0f"),
    "difference": Statistic("Mean difference", "difference", form="+.3f"),
    "higher": Statistic("Higher", "higher", "sum", ".0f"),
    "lower": Statistic("Lower", "lower", "sum", ".0f"),
    "width_ratio": Statistic("Median width ratio", "width_ratio", "median"),
}
Differences = list[tuple[Measure, pd.DataFrame]]


def paired_rows(
    sweep: Sweep, results: Results, measures: Sequence[Measure], baseline: str | None
) -> Differences:
    """For each measure that can be paired, the sweep's rows with their differences."""
    measures = [
        each
        for each in measures
        if each.column in ("coverage", "squared_error") or each.column.startswith("score_")
    ]
    scored = next(filter(len, (sweep.rows.dropna(subset=each.column) for each in measures)), None)
    if baseline is None and (scored is None or sweep.rows["estimator_id"].nunique() < 2):
        return []
    chosen = _baseline_id(sweep, results, sweep.rows if scored is None else scored, baseline)
    differences = differences_from(results, chosen)
    # The baseline need not be among the estimators that are shown.
    labels = dict(zip(results.coverage["estimator_id"], results.coverage["estimator"], strict=True))
    labels |= dict(zip(sweep.rows["estimator_id"], sweep.rows["estimator"], strict=True))
    found = [(each, _rows(sweep, differences, each)) for each in measures]
    found = [(each, rows.assign(baseline=labels[chosen])) for each, rows in found if len(rows)]
    if baseline is not None and not found:
        raise InputError(
            f"{results.folder} holds no replication in which {one_line(baseline)} and another "
            "estimator both have a coverage or a score. Simulate them together, or leave out ",
            Argument("baseline"),
            ".",
        )
    return found


def _baseline_id(sweep: Sweep, results: Results, scored: pd.DataFrame, name: str | None) -> str:
    ids: dict[str, str] = dict(zip(scored["estimator"], scored["estimator_id"], strict=True))
    if name is not None:
        whole = Sweep.of(results.coverage, results.old_ids).rows
        return ids.get(name) or estimator_named(whole, name, results.old_ids)
    is_usual = AT_CSR_STAR in ids and not sweep.is_ordered
    return ids[AT_CSR_STAR if is_usual else estimators_of(scored)[0]]


def _rows(sweep: Sweep, differences: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    if (score := measure.column) == "coverage":
        rows = left_out.with_score(sweep.rows, "coverage")
        rows = rows.merge(differences[[*_KEYS, *_OF_COVERAGE]], on=_KEYS, suffixes=("_alone", ""))
        return left_out.with_score(rows, "difference")
    if (difference := f"{score}_difference") not in differences:
        return sweep.rows.head(0)
    columns = [f"{score}_mcse", f"{score}_count", "replications", "failed"]
    own = differences[[*_KEYS, difference, *columns]].rename(columns={difference: score})
    rows = sweep.rows.dropna(subset=f"{score}_count") if measure.is_own else sweep.rows
    rows = measure.rows_of(rows.merge(own, on=_KEYS, suffixes=("_alone", "")))
    return rows if rows[score].count() else rows.head(0)


def add_paired(report: Report, found: Differences, named_by: list[str]) -> None:
    if not found:
        return
    report.add_heading("Paired differences")
    report.blocks.append(Paragraph(_MEANING))
    for measure, rows in found:
        if measure.column == "coverage":
            tables = [
                table
                for bands, own in slices_of(rows)
                for table in _coverage_tables(measure.title(bands), own, named_by)
            ]
            names = [*named_by, "region", "level", "estimator", "baseline"]
            report.add_tables("paired", tables, rows[[*names, *_OF_COVERAGE]])
            continue
        score = measure.column
        headings = {score: "difference", f"{score}_mcse": "mcse", f"{score}_count": "count"}
        frame = rows[[*named_by, "estimator", "baseline", *headings, "replications", "failed"]]
        title = f"{measure.name}, less that of {rows['baseline'].iloc[0]}"
        table = _by_design(title, rows, named_by, score, rows[f"{score}_mcse"])
        report.add_tables(f"paired-{measure.stem}", [table], frame.rename(columns=headings))


def _coverage_tables(name: str, rows: pd.DataFrame, named_by: list[str]) -> tuple[Table, Table]:
    title = f"{name}, less that of {rows['baseline'].iloc[0]}"
    difference, error = rows["difference"], rows["mcse"]
    rows = rows.assign(higher=difference > 2 * error, lower=difference < -2 * error)
    note = (
        f"{replications_note(rows)} "
        "Higher and lower count the designs in which the difference exceeds two standard errors. "
        "Higher is better only up to the nominal level. A width ratio above 1 means wider bands "
        f"than the baseline's.{unequal_note(rows)}"
    )
    summary, _ = score_table(title, rows, ["estimator"], _SUMMARY, note=note)
    return summary, _by_design(f"{title}, in each design", rows, named_by, "difference", error)


def _by_design(
    title: str, rows: pd.DataFrame, named_by: list[str], score: str, errors: pd.Series[float]
) -> Table:
    form = "+" + (".3f" if score == "difference" else form_of(rows[score].dropna()))
    cells = [with_error(*pair, form) for pair in zip(rows[score], errors, strict=True)]
    table = estimator_table(
        title,
        rows.assign(**{score: cells}),
        named_by,
        score,
        estimators_of(rows),
        note=f"{replications_note(rows)} {_ERRORS}",
    )
    return replace(table, folded=rows["design"].nunique() > 30)
