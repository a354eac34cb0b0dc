"""A summary for each estimator, and each score by design and estimator."""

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
from factorbands._reporting.wording import span_of

_SCORES = {
    "coverage": ("Coverage of {}", ERRORS),
    "width": ("Mean width of {}", "For r > 1, the r-th root of the volume."),
    "mse_ratio": ("Estimated over realised MSE, {}", "Below 1, the MSE is understated."),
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


def add_score(report: Report, sweep: Sweep, score: str) -> None:
    """A table for each region and level, with a row per design and a column per estimator."""
    scored = sweep.rows.dropna(subset=score)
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
    if score == "coverage" and rows["mcse"].isna().all():
        note = "One replication gives no Monte Carlo standard error."
    return score_table(
        title.format(name),
        with_errors(rows, [score]) if score == "coverage" else rows,
        named_by,
        {score: Statistic("", score, "first")},
        across=("estimator", estimators_of(rows)),
        note=note,
        folded=score in ("width", "mse_ratio"),
    )[0]
