"""Short reports of one section each: on resampled panels, and on the intervals of regressions."""

from factorbands._documents.parts import one_line
from factorbands._errors import StoreError
from factorbands._reporting.report import Report
from factorbands._reporting.sections.dates import add_dates, with_wild_dates
from factorbands._reporting.sections.intervals import add_intervals
from factorbands._reporting.sections.provenance import add_provenance
from factorbands._reporting.sweep import Sweep, styles_in
from factorbands._reporting.wording import number, percent
from factorbands._store.coverage import Results
from factorbands._store.labels import source_names

_RESAMPLING = (
    "A panel's own factors and loadings are the truth. Its residuals are the errors, with a random "
    "sign for each group of related series and run of dates, so no correlation between groups is "
    "left."
)


def real_panels_report(results: Results) -> Report:
    coverage = results.coverage
    rows = with_wild_dates(coverage[coverage["structure"] == "resampled"])
    if rows.empty:
        raise StoreError(
            f"{results.folder} holds no coverage of a resampled panel. Simulate with "
            "dgp=resampled dgp.file=FILE, or ask for the general report."
        )
    sweep = Sweep.of(rows, results.old_ids)
    report = Report("real-panels", "Coverage on resampled real panels", results.progress)
    report.omissions += sweep.notes
    others = [name for name in sweep.varied if name not in ("source", "N", "T", "r")]
    rows = sweep.grouped().assign(panel=source_names(sweep.rows["source"]))
    named_by = ["panel", "N", "T", "r", *others]
    summary = add_dates(report, rows, named_by, styles_in(sweep.drawn().rows))
    report.headline = [_RESAMPLING] + [
        f"{one_line(line['estimator'])}, {percent(line['level'])} intervals: mean distance "
        f"{number(line['distance'])} over all dates, {number(line['distance_wild'])} at wild dates "
        f"(lowest coverage {number(line['lowest_wild'])}) and {number(line['distance_calm'])} at "
        "calm dates."
        for line in summary.to_dict("records")
    ]
    add_provenance(report, coverage[coverage["structure"] == "resampled"], results.runs)
    return report


def intervals_report(results: Results) -> Report:
    rows = results.coverage[results.coverage["outcome"].notna()]
    if not rows["intervals"].count():
        raise StoreError(
            f"{results.folder} holds no coverage of a regression's intervals. Simulate with "
            "experiment=intervals, or ask for the general report."
        )
    sweep = Sweep.of(rows, results.old_ids)
    report = Report("intervals", "Coverage of intervals built on the factors", results.progress)
    report.omissions += sweep.notes
    summary = add_intervals(report, sweep)
    level = summary["level"].max()
    for kind, lines in summary[summary["level"] == level].groupby("interval", sort=False):
        distances = (
            f"{one_line(line['estimator'])} {number(line['corrected mean_distance'])} "
            f"(usual formula {number(line['usual mean_distance'])})"
            for line in lines.to_dict("records")
        )
        report.headline.append(f"{kind}, mean distance from {level:g}: {', '.join(distances)}.")
    add_provenance(report, sweep.rows, results.runs)
    return report
