"""A summary for each estimator, and each score by design and estimator."""

import json

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._reporting.report import Report
from factorbands._reporting.sections.score_table import (
    ERRORS,
    Statistic,
    score_table,
    unequal_note,
    with_errors,
)
from factorbands._reporting.selection import with_distance
from factorbands._reporting.sweep import Sweep, estimators_of, slices_of
from factorbands._reporting.wording import effort, span_of
from factorbands._store.format import error_of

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
    "designs": Statistic("Designs", "design", "size", ".0f"),
    "replications": Statistic("Replications", "replications", span_of),
    "mean_coverage": Statistic("Mean coverage", "coverage"),
    "mean_distance": Statistic("Mean distance", "distance"),
    "lowest": Statistic("Lowest", "coverage", "min"),
    "highest": Statistic("Highest", "coverage", "max"),
    "mean_width": Statistic("Mean width", "width"),
    "median_mse_ratio": Statistic("Median MSE ratio", "mse_ratio", "median"),
}


def add_summary(report: Report, sweep: Sweep) -> None:
    tables, frames = [], []
    for name, rows in slices_of(with_distance(sweep.rows.dropna(subset="coverage"))):
        rank = rows.groupby("estimator")["distance"].transform("mean")
        ranked = rows.assign(rank=rank).sort_values(["rank", "estimator"])
        note = "Distance is from the nominal level; the closest estimator comes first."
        note += unequal_note(rows)
        table, frame = score_table(f"Summary of {name}", ranked, ["estimator"], _SUMMARY, note=note)
        for position, column in enumerate(("region", "level"), start=1):
            frame.insert(position, column, rows[column].iloc[0])
        tables.append(table)
        frames.append(frame.drop(columns="replications"))
    report.add_tables("summary", tables, pd.concat(frames))


def add_blocks(report: Report, sweep: Sweep) -> None:
    """Global and block factors apart, if any design has blocks."""
    rows = sweep.rows[sweep.rows["block_coverage"].notna() & (sweep.rows["region"] == "ellipsoid")]
    if rows.empty:
        return
    statistics = {"designs": _SUMMARY["designs"]}
    for kind in ("global", "block"):
        rows = rows.assign(**{kind: (rows[f"{kind}_coverage"] - rows["level"]).abs()})
        statistics[f"{kind}_distance"] = Statistic(f"Mean distance, {kind}", kind)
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
    found = [
        {**row, "number": name, "mean": mean, "mcse": mcse}
        for row in once[[*sweep.named_by, "estimator", "tuning"]].to_dict("records")
        for name, (mean, mcse) in json.loads(row["tuning"]).items()
    ]
    if found:
        rows, by = (
            pd.DataFrame(found).astype({"mean": float, "mcse": float}),
            [*sweep.named_by, "estimator", "number"],
        )
        shown = {
            "mean": Statistic("Mean", "mean", form=".4g"),
            "mcse": Statistic("Monte Carlo error", "mcse", form=".2g"),
        }
        table, frame = score_table(
            "What the methods return in tuning", rows, by, shown, folded=True
        )
        report.add_tables("tuning", [table], frame)


def add_score(report: Report, sweep: Sweep, score: str) -> None:
    """A table for each region and level, with a row per design and a column per estimator."""
    scored = sweep.rows.dropna(subset=score)
    if score not in ("coverage", "width", "mse_ratio"):  # The others are alike under each region.
        scored = scored[scored["region"] == "ellipsoid"]
    if score == "squared_error":
        scored = scored.drop_duplicates(["design", "estimator"])
    if scored.empty:
        return
    tables = [_table(name, rows, sweep.named_by, score) for name, rows in slices_of(scored)]
    keys = ["region", "level", "design"]
    wide = scored.pivot(index=keys, columns="estimator", values=score)[estimators_of(scored)]
    names = scored.drop_duplicates(keys).set_index(keys, drop=False).loc[wide.index]
    frame = pd.concat([names[[*sweep.named_by, "region", "level"]], wide], axis=1)
    report.add_tables(score, tables, frame)


def _table(name: str, rows: pd.DataFrame, named_by: list[str], score: str) -> Table:
    title, note = _SCORES[score]
    if note == ERRORS and rows[error_of(score)].isna().all():
        note = "One replication gives no Monte Carlo standard error."
    return score_table(
        title.format(name),
        with_errors(rows, [score]) if note == ERRORS else rows,
        named_by,
        {score: Statistic("", score, "first")},
        across=("estimator", estimators_of(rows)),
        note=note,
        folded=score in ("width", "mse_ratio", "path_coverage"),
    )[0]
