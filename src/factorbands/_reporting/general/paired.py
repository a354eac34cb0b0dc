"""Each estimator's coverage less a baseline's, with the error of the paired replications."""

import pandas as pd

from factorbands._documents.parts import Paragraph, Table, one_line
from factorbands._errors import Argument, InputError
from factorbands._reporting.report import Report
from factorbands._reporting.sections.score_table import Statistic, score_table, unequal_note
from factorbands._reporting.selection import AT_CSR_STAR
from factorbands._reporting.sweep import Sweep, estimators_of, slices_of
from factorbands._reporting.wording import with_error
from factorbands._store.coverage import Results
from factorbands._store.paired import differences_from
from factorbands._store.versions import estimator_id_of

_KEYS = ["design_id", "seed", "estimator_id", "region", "level"]
_SCORES = ["difference", "mcse", "width_ratio", "replications"]
_MEANING = (
    "Estimators are scored on the same panels, so the standard error of a difference comes from "
    "the paired replications. A replication in which either estimator failed is left out."
)
_SUMMARY = {
    "designs": Statistic("Designs", "design", "size", ".0f"),
    "difference": Statistic("Mean difference", "difference", form="+.3f"),
    "higher": Statistic("Higher", "higher", "sum", ".0f"),
    "lower": Statistic("Lower", "lower", "sum", ".0f"),
    "width_ratio": Statistic("Median width ratio", "width_ratio", "median"),
}


def paired_rows(sweep: Sweep, results: Results, baseline: str | None) -> pd.DataFrame:
    """The sweep's rows, with `baseline` and the scores of their differences from it."""
    scored = sweep.rows.dropna(subset="coverage")
    ids = dict(zip(scored["estimator"], scored["estimator_id"], strict=True))
    if baseline is None and len(ids) < 2:
        return scored.head(0)
    name = baseline or (AT_CSR_STAR if AT_CSR_STAR in ids else estimators_of(scored)[0])
    chosen = ids.get(name) or estimator_id_of(results.coverage, name, results.old_ids)
    differences = differences_from(results, chosen)[[*_KEYS, *_SCORES]].dropna(subset="difference")
    rows = scored.drop(columns=["mcse", "replications"]).merge(differences, on=_KEYS)
    if baseline is not None and rows.empty:
        raise InputError(
            f"{results.folder} holds no replication in which {one_line(baseline)} and another "
            "estimator both have a coverage. Simulate them together, or leave out ",
            Argument("baseline"),
            ".",
        )
    return rows.assign(baseline=next((label for label in ids if ids[label] == chosen), name))


def add_paired(report: Report, rows: pd.DataFrame, named_by: list[str]) -> None:
    report.add_heading("Paired differences")
    report.blocks.append(Paragraph(_MEANING))
    tables = [table for name, own in slices_of(rows) for table in _tables(name, own, named_by)]
    names = [*named_by, "region", "level", "estimator", "baseline"]
    report.add_tables("paired", tables, rows[[*names, *_SCORES]])


def _tables(name: str, rows: pd.DataFrame, named_by: list[str]) -> tuple[Table, Table]:
    title = f"Coverage of {name}, less that of {rows['baseline'].iloc[0]}"
    difference, error = rows["difference"], rows["mcse"]
    rows = rows.assign(
        higher=difference > 2 * error,
        lower=difference < -2 * error,
        cell=[with_error(*pair, "+.3f") for pair in zip(difference, error, strict=True)],
    )
    note = (
        "Higher and lower count the designs in which the difference exceeds two standard errors. "
        "Higher is better only up to the nominal level. A width ratio above 1 means wider bands "
        f"than the baseline's.{unequal_note(rows)}"
    )
    summary, _ = score_table(title, rows, ["estimator"], _SUMMARY, note=note)
    by_design, _ = score_table(
        f"{title}, in each design",
        rows,
        named_by,
        {"cell": Statistic("", "cell", "first")},
        across=("estimator", estimators_of(rows)),
        note="Paired Monte Carlo standard errors are in brackets.",
        folded=rows["design"].nunique() > 30,
    )
    return summary, by_design
