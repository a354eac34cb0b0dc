"""The report on any folder: its order, its tables of scores and its paired differences."""

import json

import pandas as pd

from factorbands._documents.parts import Paragraph, Table, one_line
from factorbands._errors import Argument, InputError, name_some
from factorbands._reporting.exhibits import (
    ERRORS,
    Statistic,
    estimator_table,
    score_table,
    unequal_note,
    with_errors,
)
from factorbands._reporting.general_figures import (
    add_coverage_by_estimator,
    add_curves,
    add_nested_loops,
    add_width_against_coverage,
)
from factorbands._reporting.intervals import add_intervals
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.selection import (
    AT_CSR_STAR,
    MOST_DRAWN_ESTIMATORS,
    Sweep,
    estimators_of,
    slices_of,
    styles_in,
    with_distance,
)
from factorbands._reporting.wild_dates import add_dates, with_wild_dates
from factorbands._reporting.wording import (
    counted,
    describe,
    effort,
    setting_name,
    span_of,
    with_error,
)
from factorbands._store import left_out
from factorbands._store.api import differences_from
from factorbands._store.coverage import Results
from factorbands._store.format import error_of
from factorbands._store.labels import MAIN_SETTINGS
from factorbands._store.runs import estimator_id_of

_SCORES = {
    "coverage": ("Coverage of {}", ERRORS),
    "width": ("Mean width of {}", "For r > 1, the r-th root of the volume."),
    "mse_ratio": ("Estimated over realised MSE, {}", "Below 1, the MSE is understated."),
    "squared_error": ("Mean squared error of the factors", ERRORS),
    "path_coverage": (
        "Panels in which a whole-path band holds its factor, at the level of {}",
        ERRORS,
    ),
    "global_coverage": ("Coverage of each global factor's own band, at the level of {}", ERRORS),
    "block_coverage": ("Coverage of each block factor's own band, at the level of {}", ERRORS),
    "threshold": ("Median threshold chosen", ""),
}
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

_PAIRED_KEYS = ["design_id", "seed", "estimator_id", "region", "level"]
_PAIRED_SCORES = ["difference", "mcse", "width_ratio", "replications", "failed"]
_PAIRED_MEANING = (
    "Estimators are scored on the same panels, so the standard error of a difference comes from "
    "the paired replications. A replication in which either estimator failed is left out."
)
_PAIRED_SUMMARY = {
    "designs": Statistic("Designs", "difference", "count", ".0f"),
    "difference": Statistic("Mean difference", "difference", form="+.3f"),
    "higher": Statistic("Higher", "higher", "sum", ".0f"),
    "lower": Statistic("Lower", "lower", "sum", ".0f"),
    "width_ratio": Statistic("Median width ratio", "width_ratio", "median"),
}


def general_report(results: Results, baseline: str | None = None) -> Report:
    sweep = Sweep.of(results.coverage, results.old_ids)
    paired = paired_rows(sweep, results, baseline)
    report = Report("general", "Coverage of confidence regions for factors", results.progress)
    report.headline = _overview(sweep)
    report.omissions += sweep.notes
    report.add_csv("results", results.coverage)
    scored = set(sweep.rows.dropna(subset="coverage")["estimator"])
    measured = set(sweep.rows.dropna(subset="squared_error")["estimator"])
    if unscored := sorted(set(sweep.rows["estimator"]) - measured - scored):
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
    thresholds = results.replications([*keys, "threshold"]).groupby(keys)["threshold"]
    medians = thresholds.agg(threshold="median", threshold_count="count").dropna()
    tuned = rows.drop_duplicates(keys).join(medians, on=keys, how="inner")
    if len(tuned):
        report.add_heading("Thresholds")
        add_score(report, Sweep(tuned, sweep.varied), "threshold")


def add_summary(report: Report, sweep: Sweep) -> None:
    tables, frames = [], []
    for name, rows in slices_of(with_distance(left_out.with_score(sweep.rows, "coverage"))):
        rank = rows.groupby("estimator")["distance"].transform("mean")
        ranked = rows.assign(rank=rank, values=left_out.counts(rows))
        ranked = ranked.sort_values(["rank", "estimator"])
        note = "Distance is from the nominal level; the closest estimator comes first."
        note += unequal_note(rows) + left_out.absent_note(sweep.rows)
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
    add_score(report, sweep, "global_coverage")
    add_score(report, sweep, "block_coverage")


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
        table, frame = score_table(
            "What the methods return in tuning", rows, by, _TUNING, folded=True
        )
        report.add_tables("tuning", [table], frame)


def add_score(report: Report, sweep: Sweep, score: str) -> None:
    """A table for each region and level, with a row per design and a column per estimator."""
    scored = left_out.with_score(sweep.rows, score)
    if score not in ("coverage", "width", "mse_ratio"):  # The others are alike under each region.
        scored = scored[scored["region"] == "ellipsoid"]
    if score == "squared_error":
        scored = scored.drop_duplicates(["design", "estimator"])
    if scored.empty:
        return
    tables = [_table(name, rows, sweep, score) for name, rows in slices_of(scored)]
    keys = ["region", "level", "design"]
    wide = scored.pivot(index=keys, columns="estimator", values=score)[estimators_of(scored)]
    missing = scored.assign(n=left_out.left_out(scored, score))
    missing = missing.pivot(index=keys, columns="estimator", values="n").astype("Int64")
    wide = pd.concat([wide, missing.loc[:, missing.any()].add_suffix(" left_out")], axis=1)
    names = scored.drop_duplicates(keys).set_index(keys, drop=False).loc[wide.index]
    frame = pd.concat([names[[*sweep.named_by, "region", "level"]], wide], axis=1)
    report.add_tables(score, tables, frame)


def _table(name: str, rows: pd.DataFrame, sweep: Sweep, score: str) -> Table:
    title, note = _SCORES[score]
    if note == ERRORS and rows[error_of(score)].isna().all():
        note = "One replication gives no Monte Carlo standard error."
    shown = with_errors(rows, [score]) if note == ERRORS else rows
    note += left_out.absent_note(sweep.rows)
    look = {"note": note, "folded": score in ("width", "mse_ratio", "path_coverage")}
    labels = estimators_of(rows)
    return estimator_table(title.format(name), shown, sweep.named_by, score, labels, **look)


def paired_rows(sweep: Sweep, results: Results, baseline: str | None) -> pd.DataFrame:
    """The sweep's rows, with `baseline` and the scores of their differences from it."""
    scored = sweep.rows.dropna(subset="coverage")
    ids = dict(zip(scored["estimator"], scored["estimator_id"], strict=True))
    if baseline is None and len(ids) < 2:
        return scored.head(0)
    name = baseline or (AT_CSR_STAR if AT_CSR_STAR in ids else estimators_of(scored)[0])
    chosen = ids.get(name) or estimator_id_of(results.coverage, name, results.old_ids)
    differences = differences_from(results, chosen)
    differences = differences[[*_PAIRED_KEYS, *_PAIRED_SCORES, "coverage_count"]]
    rows = left_out.with_score(sweep.rows, "coverage")
    rows = rows.merge(differences, on=_PAIRED_KEYS, suffixes=("_alone", ""))
    rows = left_out.with_score(rows, "difference")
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
    report.blocks.append(Paragraph(_PAIRED_MEANING))
    tables = [
        table for name, own in slices_of(rows) for table in _paired_tables(name, own, named_by)
    ]
    names = [*named_by, "region", "level", "estimator", "baseline"]
    report.add_tables("paired", tables, rows[[*names, *_PAIRED_SCORES, "coverage_count"]])


def _paired_tables(name: str, rows: pd.DataFrame, named_by: list[str]) -> tuple[Table, Table]:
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
    summary, _ = score_table(title, rows, ["estimator"], _PAIRED_SUMMARY, note=note)
    title, folded = f"{title}, in each design", rows["design"].nunique() > 30
    look = {
        "note": "Paired Monte Carlo standard errors are in brackets.",
        "folded": folded,
    }
    return summary, estimator_table(title, rows, named_by, "cell", estimators_of(rows), **look)
