"""The order and contents of the report on the debiased estimator."""

import pandas as pd

from factorbands._errors import StoreError
from factorbands._reporting.beyond import families, tables
from factorbands._reporting.beyond.families import OURS, RIVAL
from factorbands._reporting.line_styles import styles_of
from factorbands._reporting.report import Report
from factorbands._reporting.sections.dates import add_dates, with_wild_dates
from factorbands._reporting.sections.dot_plot import add_dot_plot
from factorbands._reporting.sections.provenance import add_provenance
from factorbands._reporting.selection import LEVEL
from factorbands._reporting.wording import counted
from factorbands._store.coverage import Results


def beyond_paper_report(results: Results) -> Report:
    stored, notes = families.compared_rows(results.coverage)
    all_levels = families.paired(stored)
    rows = all_levels[all_levels["level"] == LEVEL]
    if rows.empty:
        raise StoreError(
            f"No design in {results.folder} has results at level {LEVEL} for both {OURS} and "
            f"{RIVAL}. Simulate with estimators.methods=[debiased,at_csr] and their default "
            "settings, or ask for the general report."
        )
    report = Report("beyond", "The debiased estimator against the paper's", results.progress)
    report.omissions += notes
    if unpaired := stored["design_id"].nunique() - rows["design_id"].nunique():
        report.omissions.append(
            f"Left out, for want of {OURS} or {RIVAL} at level {LEVEL}: "
            f"{counted(unpaired, 'design')}."
        )
    report.headline = [_headline(own) for _, own in rows.groupby("family", observed=True)]
    report.add_heading("Summary")
    styles = styles_of(families.estimators_in(rows))
    rows = rows.assign(group=rows["family"].astype(str))
    add_dot_plot(
        report,
        "figure",
        "Coverage in each design, and its mean distance from 0.95, by family of designs.",
        rows.assign(distance=rows["distance"].where(families.has_every_design(rows))),
        styles,
        coverages={"coverage": "Coverage of 95% regions"},
        distance=True,
    )
    tables.add_summary(report, rows)
    if len(dated := with_wild_dates(rows)):
        add_dates(report, dated, tables.settings_of(dated), styles, apart=["family"])
    report.add_heading("Calibration")
    tables.add_calibration(report, all_levels)
    report.add_heading("Every design")
    tables.add_designs(report, rows, all_levels)
    add_provenance(report, stored, results.runs)
    return report


def _headline(rows: pd.DataFrame) -> str:
    estimators = rows.groupby("estimator")
    distance, wild = estimators["distance"].mean(), estimators["marginal_coverage_wild"].min()
    text = (
        f"{rows['family'].iloc[0]}, {counted(rows['design_id'].nunique(), 'design')}: mean "
        f"distance from {LEVEL} is {distance[OURS]:.3f} for {OURS} and {distance[RIVAL]:.3f} for "
        f"{RIVAL}."
    )
    if wild[[OURS, RIVAL]].notna().all():
        text += f" At wild dates their lowest coverages are {wild[OURS]:.3f} and {wild[RIVAL]:.3f}."
    return text
