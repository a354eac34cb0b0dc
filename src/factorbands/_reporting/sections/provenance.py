"""The closing sections of every page: what failed, and what was run."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd
import yaml

from factorbands._documents.parts import Listing, Paragraph, Table
from factorbands._reporting.report import Report
from factorbands._reporting.wording import counted, describe, without_folders
from factorbands._store.labels import design_columns

_MOST_FAILURES, _LONGEST_ERROR, _MOST_RUNS = 100, 400, 30
_MACHINE_SETTINGS = ("output", "runner")  # They affect no result.


def add_provenance(report: Report, rows: pd.DataFrame, runs: list[dict[str, Any]]) -> None:
    _add_failures(report, rows)
    _add_configuration(report, runs)


def _add_failures(report: Report, rows: pd.DataFrame) -> None:
    report.add_heading("Failures")
    # One failure is recorded under every region and level.
    worst_first = rows[rows["failed"] > 0].sort_values("failed", ascending=False, kind="stable")
    failing = worst_first.drop_duplicates(["design_id", "seed", "estimator_id"])
    if failing.empty:
        report.blocks.append(Paragraph("No replication failed."))
        return
    named = list(dict.fromkeys(["structure", "r", "tau", "N", "T", *design_columns(rows)]))
    frame = failing[[*named, "estimator", "failed", "replications"]]
    frame = frame.assign(first_error=failing["first_error"].fillna(""))
    lines = [
        [
            describe({name: row[name] for name in named}),
            row["estimator"],
            f"{row['failed']} of {row['failed'] + row['replications']}",
            row["first_error"][:_LONGEST_ERROR] + "…" * (len(row["first_error"]) > _LONGEST_ERROR),
        ]
        for row in frame.head(_MOST_FAILURES).to_dict("records")
    ]
    note = "Failed replications are left out of every average."
    if len(frame) > len(lines):
        note += f" These are the worst {len(lines)} of {len(frame)}; failures.csv has them all."
    header = ["Design", "Estimator", "Failed", "First error"]
    table = Table("Failed replications", header, lines, labels=4, note=note)
    report.add_tables("failures", [table], frame, tex=False)
    report.omissions.append(
        f"Failures: {counted(int(frame['failed'].sum()), 'replication')} of an estimator failed "
        "and could not be counted; failures.csv says where and why."
    )


def _add_configuration(report: Report, runs: list[dict[str, Any]]) -> None:
    report.add_heading("Configuration")
    if not runs:
        report.blocks.append(Paragraph("The folder holds no record of the commands that ran."))
    if len(runs) > _MOST_RUNS:
        text = f"The last {_MOST_RUNS} of {len(runs)} runs; the `runs` folder has them all."
        report.blocks.append(Paragraph(text))
    for position, run in list(enumerate(runs, start=1))[-_MOST_RUNS:]:
        config = {k: v for k, v in run.get("config", {}).items() if k not in _MACHINE_SETTINGS}
        shown = _portable({**config, "versions": run.get("versions", {})})
        text = yaml.safe_dump(shown, sort_keys=False, allow_unicode=True, default_flow_style=None)
        report.blocks.append(Listing(f"Run {position} of {len(runs)}", text))


def _portable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _portable(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_portable(item) for item in value]
    if isinstance(value, str):
        return PurePath(value).name if PurePath(value).is_absolute() else without_folders(value)
    return value
