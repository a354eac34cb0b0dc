"""The order and contents of the report on any folder."""

from factorbands._documents.parts import one_line
from factorbands._errors import name_some
from factorbands._reporting.general.curves import add_curves
from factorbands._reporting.general.nested_loop import add_nested_loops
from factorbands._reporting.general.paired import add_paired, paired_rows
from factorbands._reporting.general.points import (
    add_coverage_by_estimator,
    add_width_against_coverage,
)
from factorbands._reporting.general.tables import add_blocks, add_score, add_summary, add_tuning
from factorbands._reporting.report import Report
from factorbands._reporting.sections.dates import add_dates, with_wild_dates
from factorbands._reporting.sections.intervals import add_intervals
from factorbands._reporting.sections.provenance import add_provenance
from factorbands._reporting.sweep import MAIN_SETTINGS, MOST_DRAWN_ESTIMATORS, Sweep, styles_in
from factorbands._reporting.wording import counted, describe, setting_name, span_of
from factorbands._store.coverage import Results


def general_report(results: Results, baseline: str | None = None) -> Report:
    sweep = Sweep.of(results.coverage, results.old_ids)
    paired = paired_rows(sweep, results, baseline)
    report = Report("general", "Coverage of confidence regions for factors", results.progress)
    report.headline = _overview(sweep)
    report.omissions += sweep.notes
    report.add_csv("results", results.coverage)
    scored = set(sweep.rows.dropna(subset="coverage")["estimator"])
    if unscored := sorted(
        set(sweep.rows["estimator"])
        - set(sweep.rows.dropna(subset="squared_error")["estimator"])
        - scored
    ):
        report.omissions.append(
            f"No coverage for {one_line(name_some(unscored))}: every replication failed, or only "
            "tuning values were chosen."
        )
    report.note_limit("Figures show", MOST_DRAWN_ESTIMATORS, len(scored), "estimators")
    if scored:
        report.add_heading("Summary")
        add_summary(report, sweep)
        report.add_heading("Figures")
        drawn = sweep.drawn()
        if not add_curves(report, drawn) or not drawn.varied:
            add_coverage_by_estimator(report, drawn)
        add_nested_loops(report, drawn)
        add_width_against_coverage(report, drawn)
        if len(paired):
            add_paired(report, paired, sweep.named_by)
        if len(dated := with_wild_dates(sweep.grouped())):
            add_dates(report, dated, sweep.named_by, styles_in(drawn.rows))
        if sweep.rows["intervals"].count():
            add_intervals(report, sweep)
        add_blocks(report, sweep)
    report.add_heading("Tables")
    for score in ("coverage", "width", "mse_ratio", "squared_error", "path_coverage"):
        add_score(report, sweep, score)
    add_tuning(report, sweep)
    _add_thresholds(report, sweep, results)
    add_provenance(report, sweep.rows, results.runs)
    return report


def _overview(sweep: Sweep) -> list[str]:
    rows = sweep.rows
    lines = [
        f"{counted(rows['design_id'].nunique(), 'design')}, "
        f"{counted(rows['estimator'].nunique(), 'estimator')}; "
        f"replications of each: {span_of(rows['replications'] + rows['failed'])}."
    ]
    if sweep.varied:
        lines.append(f"Varied: {', '.join(map(setting_name, sweep.varied))}.")
    names = [*MAIN_SETTINGS, "level", "seed"]
    fixed = {name: rows[name].iloc[0] for name in names if rows[name].nunique(dropna=False) == 1}
    if text := describe(fixed):
        lines.append(f"Fixed: {one_line(text)}.")
    return lines


def _add_thresholds(report: Report, sweep: Sweep, results: Results) -> None:
    """For estimators that stopped after choosing a threshold, that is all there is to show."""
    keys = ["design_id", "seed", "estimator_id"]
    rows = sweep.rows[sweep.rows["coverage"].isna() & (sweep.rows["replications"] > 0)]
    if rows.empty:
        return
    medians = results.replications([*keys, "threshold"]).groupby(keys).median().dropna()
    tuned = rows.drop_duplicates(keys).join(medians, on=keys, how="inner")
    if len(tuned):
        report.add_heading("Thresholds")
        add_score(report, Sweep(tuned, sweep.varied), "threshold")
