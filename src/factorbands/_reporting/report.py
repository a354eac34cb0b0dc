"""A report as it is put together, with the sections that close every page."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import pandas as pd
import yaml
from matplotlib.figure import Figure

from factorbands._documents.latex import latex
from factorbands._documents.markdown import markdown
from factorbands._documents.parts import Block, Heading, Listing, Paragraph, Picture, Table
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._reporting.drawing import add_footnote, image_bytes
from factorbands._reporting.wording import counted, describe, setting_name, without_folders
from factorbands._store.labels import design_columns, with_texts

_MOST_FAILURES, _LONGEST_ERROR, _MOST_RUNS = 100, 400, 30
_MACHINE_SETTINGS = ("output", "runner")  # They affect no result.


@dataclass
class Report:
    kind: str
    title: str
    progress: float
    headline: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # For the terminal; in no file.
    blocks: list[Block] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)  # A user's own, for settings.
    absent: str = ""  # Names the estimators that always failed, under each table and figure.

    @property
    def partial(self) -> str:
        """The mark that every table and figure of an unfinished run carries."""
        if self.progress >= 1:
            return ""
        stored = math.floor(100 * self.progress)
        return f"Partial results: {stored}% of the requested work is stored."

    @property
    def notices(self) -> list[str]:
        resume = (
            f"{self.partial} Run the same simulation again to finish it, or withdraw the request "
            "with `factorbands forget DIR --unfinished`."
        )
        return [resume, *self.omissions] if self.partial else self.omissions

    def note_limit(self, subject: str, shown: int, total: int, noun: str) -> None:
        if shown < total:
            self.omissions.append(
                f"{subject} the first {shown} of {total} {noun}; results.csv has every value."
            )

    def add_heading(self, text: str) -> None:
        self.blocks.append(Heading(text))

    def add_csv(self, name: str, frame: pd.DataFrame) -> None:
        self.files[f"{name}.csv"] = csv_bytes(frame.rename(columns=self.names))

    def add_tables(
        self, name: str, tables: Sequence[Table], frame: pd.DataFrame, *, tex: bool = True
    ) -> None:
        """Show the tables, and save them with ``frame`` as their CSV."""
        tables = [self._finished(table, name, k) for k, table in enumerate(tables, start=1)]
        self.blocks += tables
        marked = [replace(table, note=f"{self.partial} {table.note}".strip()) for table in tables]
        self.add_csv(name, frame)
        self.files[f"{name}.md"] = markdown(marked)
        if tex:
            self.files[f"{name}.tex"] = latex(marked)

    def _finished(self, table: Table, name: str, position: int) -> Table:
        headings = {setting_name(column): shown for column, shown in self.names.items()}
        settings = [headings.get(text, text) for text in table.header[: table.labels]]
        return replace(
            table,
            header=[*settings, *table.header[table.labels :]],
            note=(table.note + self.absent * (name != "failures")).strip(),
            label=table.label or f"tab:{name}" + f"-{position}" * (position > 1),
        )

    def add_document(self, name: str, title: str, blocks: Sequence[Paragraph | Table]) -> None:
        """Show a section, and save it as Markdown."""
        self.blocks += [Heading(title), *blocks]
        mark = [Paragraph(self.partial)] if self.partial else []
        self.files[f"{name}.md"] = markdown([Heading(title), *mark, *blocks])

    def add_figure(
        self, name: str, figure: Figure, caption: str, left_out: str, dpi: int = 150
    ) -> None:
        """``left_out`` explains the figure's marks. It is drawn too: a figure travels alone."""
        left_out = (left_out + self.absent).strip()
        add_footnote(figure, left_out)
        if self.partial:
            figure.text(0.995, 0.997, self.partial, ha="right", va="top", size=6, color="firebrick")
        self.files[f"{name}.png"] = png = image_bytes(figure, "png", dpi)
        self.files[f"{name}.pdf"] = image_bytes(figure, "pdf", 300)
        self.blocks.append(Picture(name, f"{caption} {left_out}".strip(), png))


def add_provenance(report: Report, rows: pd.DataFrame, runs: list[dict[str, Any]]) -> None:
    _add_failures(report, rows)
    _add_configuration(report, runs)


def _add_failures(report: Report, rows: pd.DataFrame) -> None:
    report.add_heading("Failures")
    of_scores = list(_failed_scores(rows))
    rows = pd.concat([rows, *of_scores], ignore_index=True)
    # One failure is recorded under every region and level.
    worst_first = rows[rows["failed"] > 0].sort_values("failed", ascending=False, kind="stable")
    failing = worst_first.drop_duplicates(["design_id", "seed", "estimator_id", "estimator"])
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
    note += " A failed score is left out of its own alone." * bool(of_scores)
    if len(frame) > len(lines):
        note += f" These are the worst {len(lines)} of {len(frame)}; failures.csv has them all."
    header = ["Design", "Estimator", "Failed", "First error"]
    table = Table("Failed replications", header, lines, labels=4, note=note)
    report.add_tables("failures", [table], frame, tex=False)
    report.omissions.append(
        f"Failures: {counted(int(frame['failed'].sum()), 'replication')} of an estimator "
        f"{'or a score ' * bool(of_scores)}failed and could not be counted; failures.csv says "
        "where and why."
    )


def _failed_scores(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A score can fail where its estimator did not."""
    for text, same in rows.groupby("scores"):
        for name, score in json.loads(str(text)).items():
            if score["failed"]:
                yield same.assign(
                    estimator=same["estimator"] + f", score {name}",
                    failed=score["failed"],
                    replications=score["computed"] - score["failed"],
                    first_error=without_folders(score["first_error"]),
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
        shown = with_texts(_portable, {**config, "versions": run.get("versions", {})})
        text = yaml.safe_dump(shown, sort_keys=False, allow_unicode=True, default_flow_style=None)
        report.blocks.append(Listing(f"Run {position} of {len(runs)}", text))


def _portable(text: str) -> str:
    return PurePath(text).name if PurePath(text).is_absolute() else without_folders(text)
