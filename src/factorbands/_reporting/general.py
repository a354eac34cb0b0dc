"""The report on any folder: its sections in order, and those that sum the results up."""

import json
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from factorbands._documents.parts import one_line
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._errors import name_some
from factorbands._reporting.choices import Choices, chosen_measures, chosen_sweep
from factorbands._reporting.exhibits import Statistic, score_table, unequal_note
from factorbands._reporting.factor_counts import add_factor_counts
from factorbands._reporting.general_figures import add_figures, add_width_against_coverage
from factorbands._reporting.intervals import add_intervals
from factorbands._reporting.measures import BUILT_IN, COVERAGE, Measure, own_measures, shares_chosen
from factorbands._reporting.paired import add_paired, paired_rows
from factorbands._reporting.printed import scores_text
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.score_tables import add_chosen_table, add_score
from factorbands._reporting.selection import (
    MOST_DRAWN_ESTIMATORS,
    Sweep,
    slices_of,
    styles_in,
    with_distance,
)
from factorbands._reporting.wild_dates import add_dates, with_wild_dates
from factorbands._reporting.wording import counted, effort, replications_note, span_of
from factorbands._store import left_out
from factorbands._store.coverage import Results
from factorbands._store.labels import MAIN_SETTINGS

_MOST_DRAWN_SCORES = 8
_USUAL_TABLES = ("coverage", "width", "mse_ratio", "squared_error", "path_coverage")
_THRESHOLD = Measure("threshold", "Median threshold chosen")
_SUMMARY = {
    "designs": Statistic("Designs", "coverage", "count", ".0f"),
    "replications": Statistic("Replications", "values", span_of),
    "mean_coverage": Statistic("Mean coverage", "coverage"),
    "mean_distance": Statistic("Mean distance", "distance"),
    "lowest": Statistic("Lowest", "coverage", "min"),
    "highest": Statistic("Highest", "coverage", "max"),
    "mean_width": Statistic("Mean width", "width"),
    "median_mse_ratio": Statistic("Median MSE ratio", "mse_ratio", "median"),
}

_TUNING = {
    "mean": Statistic("Mean", "mean", form=".4g"),
    "mcse": Statistic("Monte Carlo error", "mean mcse", form=".2g"),
    "count": Statistic("Values", "mean_count", "first", ".0f"),
}


def general_report(results: Results, choices: Choices) -> Report:
    sweep = chosen_sweep(results, choices)
    rows, is_whole = sweep.rows, choices.scores is None
    if choices.scores is None:
        own = own_measures(rows)
        tabled = [*(BUILT_IN[name] for name in _USUAL_TABLES), *own]
        main = [COVERAGE] * bool(rows["coverage"].count()) + own or [BUILT_IN["squared_error"]]
    else:
        main = tabled = chosen_measures(rows, choices.scores)
    paired = paired_rows(sweep, results, main, choices.baseline)
    has_bands = any(each.column == "coverage" for each in main)
    title = "Coverage of confidence regions for factors" if has_bands else "Monte Carlo results"
    report = Report("general", title, results.progress, names=sweep.names)
    report.headline = _overview(sweep)
    report.omissions += sweep.notes
    report.absent = left_out.absent_note(rows)
    report.files["results.csv"] = csv_bytes(results.coverage)
    _note_unscored(report, rows)
    if not has_bands:
        report.remarks += [f"{block}\n" for block in scores_text(rows, main)]
    if choices.is_for_a_journal:
        report.add_heading("Chosen table")
        add_chosen_table(report, sweep, main, choices.caption, choices.label)
    if has_bands:
        report.add_heading("Summary")
        add_summary(report, sweep)
    _add_figures(report, sweep, main)
    add_factor_counts(report, sweep)
    add_paired(report, paired, sweep.named_by)
    if has_bands and is_whole:
        _add_finer_coverages(report, sweep)
    report.add_heading("Tables")
    for measure in tabled:
        add_score(report, sweep, measure)
    if is_whole:
        add_tuning(report, sweep)
        _add_thresholds(report, sweep, results)
    add_provenance(report, rows, results.runs)
    return report


def _note_unscored(report: Report, rows: pd.DataFrame) -> None:
    scores = ["coverage", "squared_error", *(each.column for each in own_measures(rows))]
    scored = rows[scores].notna().any(axis="columns") | rows["estimator"].isin(
        shares_chosen(rows)["estimator"]
    )
    if unscored := sorted(set(rows["estimator"]) - set(rows.loc[scored, "estimator"])):
        report.omissions.append(
            f"No coverage for {one_line(name_some(unscored))}: every replication failed, or only "
            "tuning values were chosen."
        )


def _add_figures(report: Report, sweep: Sweep, measures: Sequence[Measure]) -> None:
    measures = [each for each in measures if sweep.rows[each.column].count()]
    if not measures:
        return
    scored = sweep.rows.dropna(subset=[each.column for each in measures], how="all")
    report.note_limit(
        "Figures show", MOST_DRAWN_ESTIMATORS, scored["estimator"].nunique(), "estimators"
    )
    report.note_limit("Figures show", _MOST_DRAWN_SCORES, len(measures), "scores")
    report.add_heading("Figures")
    for measure in measures[:_MOST_DRAWN_SCORES]:
        add_figures(report, sweep.drawn(measure), measure)
        if measure.column == "coverage":
            add_width_against_coverage(report, sweep.drawn())


def _add_finer_coverages(report: Report, sweep: Sweep) -> None:
    if len(dated := with_wild_dates(sweep.grouped())):
        add_dates(report, dated, sweep.named_by, styles_in(sweep.drawn().rows))
    if sweep.rows["intervals"].count():
        add_intervals(report, sweep)
    add_blocks(report, sweep)


def _overview(sweep: Sweep) -> list[str]:
    rows = sweep.rows
    lines = [
        f"{counted(rows['design_id'].nunique(), 'design')}, "
        f"{counted(rows['estimator'].nunique(), 'estimator')}; "
        f"replications of each: {span_of(rows['replications'] + rows['failed'])}."
    ]
    if varied := [name for name in sweep.varied if rows[name].nunique(dropna=False) > 1]:
        lines.append(f"Varied: {one_line(', '.join(map(sweep.name_of, varied)))}.")
    names = [*MAIN_SETTINGS, "level", "seed"]
    fixed = {name: rows[name].iloc[0] for name in names if rows[name].nunique(dropna=False) == 1}
    if text := sweep.describe(fixed):
        lines.append(f"Fixed: {one_line(text)}.")
    return lines


def _add_thresholds(report: Report, sweep: Sweep, results: Results) -> None:
    """For estimators that stopped after choosing a threshold, that is all there is to show."""
    keys = ["design_id", "seed", "estimator_id"]
    rows = sweep.rows[sweep.rows["coverage"].isna() & (sweep.rows["replications"] > 0)]
    if rows.empty:
        return
    thresholds = results.replications([*keys, "threshold"]).groupby(keys)["threshold"]
    medians = thresholds.agg(threshold="median", threshold_count="count").dropna()
    tuned = rows.drop_duplicates(keys).join(medians, on=keys, how="inner")
    if len(tuned):
        report.add_heading("Thresholds")
        add_score(report, replace(sweep, rows=tuned), _THRESHOLD)


def add_summary(report: Report, sweep: Sweep) -> None:
    tables, frames = [], []
    for name, rows in slices_of(with_distance(left_out.with_score(sweep.rows, "coverage"))):
        rank = rows.groupby("estimator")["distance"].transform("mean")
        ranked = rows.assign(rank=rank, values=left_out.counts(rows))
        ranked = ranked.sort_values(["position", "rank", "estimator"])
        order = "" if sweep.is_ordered else "; the closest estimator comes first"
        note = f"{replications_note(rows)} Distance is from the nominal level{order}."
        note += unequal_note(rows)
        table, frame = score_table(f"Summary of {name}", ranked, ["estimator"], _SUMMARY, note=note)
        for position, column in enumerate(("region", "level"), start=1):
            frame.insert(position, column, rows[column].iloc[0])
        tables.append(table)
        frames.append(frame.drop(columns="replications"))
    report.add_tables("summary", tables, pd.concat(frames))


def add_blocks(report: Report, sweep: Sweep) -> None:
    """Global and block factors apart, if any design has blocks."""
    rows = left_out.with_score(sweep.rows[sweep.rows["region"] == "ellipsoid"], "block_coverage")
    if rows.empty:
        return
    statistics = {"designs": _SUMMARY["designs"]}
    for kind in ("global", "block"):
        distance = f"{kind}_coverage distance"
        rows = rows.assign(**{distance: (rows[f"{kind}_coverage"] - rows["level"]).abs()})
        statistics[f"{kind}_distance"] = Statistic(f"Mean distance, {kind}", distance)
        statistics[f"{kind}_lowest"] = Statistic(f"Lowest, {kind}", f"{kind}_coverage", "min")
    title = "Coverage of each factor's own band, and its distance from the level"
    table, frame = score_table(title, rows, ["level", "estimator"], statistics, note=effort(rows))
    report.add_heading("Blocks")
    report.add_tables("blocks", [table], frame)
    add_score(report, sweep, BUILT_IN["global_coverage"])
    add_score(report, sweep, BUILT_IN["block_coverage"])


def add_tuning(report: Report, sweep: Sweep) -> None:
    """The mean of each number that a method returned, such as a test's size or power."""
    once = sweep.rows.dropna(subset="tuning").drop_duplicates(["design", "estimator"])
    names = [*sweep.named_by, "design_id", "seed", "estimator", "replications", "failed"]
    found = [
        {name: row[name] for name in names}
        | {"number": number, "mean": mean, "mean mcse": mcse}
        | {"mean_count": json.loads(row["counts"]).get(f"tuning_{number}_count")}
        for row in once.fillna({"counts": "{}"}).to_dict("records")
        for number, (mean, mcse) in json.loads(row["tuning"]).items()
    ]
    if found:
        types = {"mean": "float", "mean mcse": "float", "mean_count": "Int64"}
        rows = pd.DataFrame(found).astype(types)
        by = [*sweep.named_by, "estimator", "number"]
        title, note = "What the methods return in tuning", replications_note(rows)
        table, frame = score_table(title, rows, by, _TUNING, note=note, folded=True)
        report.add_tables("tuning", [table], frame)
