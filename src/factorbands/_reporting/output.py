"""From a results folder to a written report: its files, and the one page that holds it all."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from factorbands._documents.folders import check_replaceable, check_writable, write_together
from factorbands._documents.page import page
from factorbands._errors import Argument, InputError, unknown_name
from factorbands._reporting.beyond_paper import beyond_paper_report
from factorbands._reporting.choices import Choices
from factorbands._reporting.drawing import house_style
from factorbands._reporting.general import general_report
from factorbands._reporting.intervals import intervals_report
from factorbands._reporting.paper.contents import paper_report
from factorbands._reporting.published import published_report
from factorbands._reporting.report import Report
from factorbands._reporting.wild_dates import real_panels_report
from factorbands._reporting.wording import without_folders
from factorbands._store.coverage import open_results

_STUDIES = {
    "paper": paper_report,
    "beyond-paper": beyond_paper_report,
    "published": published_report,
    "real-panels": real_panels_report,
    "intervals": intervals_report,
}
_PAGE = "index.html"
_OWN_NAME = re.compile(r"[\w-]+\.(?:csv|md|tex|png|pdf)")


def make_report(
    folder: Path, kind: str, output: Path | None, choices: Choices
) -> tuple[Report, Path]:
    """Returns the report and the path of its page."""
    if kind not in (kinds := ["general", *_STUDIES]):
        raise unknown_name("kind of report", kind, kinds)
    if choices.given and kind != "general":
        verb = "has a " if choices.given[0] == "baseline" else "takes "
        raise InputError(f"Only the general report {verb}", Argument(choices.given[0]), ".")
    folder, output = folder.expanduser(), output and output.expanduser()
    results = open_results(folder)
    destination = output or (folder / "report" if kind == "general" else folder)
    check_writable(destination)
    results = replace(results, coverage=results.coverage.apply(_shareable))
    with house_style(journal=kind != "general" or choices.is_for_a_journal):
        report = _STUDIES[kind](results) if kind in _STUDIES else general_report(results, choices)
    if output:  # The default places are the product's own.
        earlier = _earlier_files(output / _PAGE, report.kind)
        paths = [output / name for name in sorted({*report.files, _PAGE})]
        check_replaceable(paths, lambda path: path.name in earlier)
    return report, _write(report, destination)


def _shareable(column: pd.Series) -> pd.Series:
    if pd.api.types.infer_dtype(column) != "string" or column.isna().all():
        return column
    return column.map({text: without_folders(text) for text in column.dropna().unique()})


def _write(report: Report, folder: Path) -> Path:
    """Replace an earlier report of the same kind, and return the page's path."""
    title = report.title + " (partial)" * bool(report.partial)
    html = page(report.kind, title, report.blocks, report.headline, report.notices, report.files)
    stale = _earlier_files(folder / _PAGE, report.kind) - {*report.files, _PAGE}
    write_together(folder, {**report.files, _PAGE: html.encode()})
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    return folder / _PAGE


def _earlier_files(path: Path, kind: str) -> set[str]:
    """A page lists the files written with it, so that only those are ever removed."""
    if not path.is_file():
        return set()
    text = path.read_text(encoding="utf-8", errors="replace")
    listed = re.search(rf'<meta name="factorbands-{kind}-files" content="([^"]*)">', text)
    return {_PAGE, *filter(_OWN_NAME.fullmatch, listed[1].split())} if listed else set()
