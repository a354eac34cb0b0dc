"""The law that what was left out is said where the figure stands.

A mean leaves out the replications that failed, and those that gave no value for it. Every table,
figure and printed line that shows such a mean marks it with `MARK`, and explains that by `note`.
"""

from collections.abc import Iterable

import pandas as pd

from factorbands._errors import name_some
from factorbands._store.format import COVERAGE_SCHEMA

MARK = "†"
_RUN = ["design_id", "seed", "estimator"]


def counts(rows: pd.DataFrame, score: str = "coverage") -> pd.Series[int]:
    """How many values each row's mean rests on. What a report derives goes by the coverage."""
    if f"{score}_count" not in rows and score not in COVERAGE_SCHEMA.names:
        score = "coverage"
    own = rows.get(f"{score}_count", rows["replications"])
    values = own.astype(float).fillna(rows["replications"].astype(float)).fillna(0).astype(int)
    return values.mask(_found_no_factor(rows, score), 0)


def _found_no_factor(rows: pd.DataFrame, score: str) -> pd.Series[bool]:
    """The rows that lack a built-in score because their criterion always missed every factor."""
    if score not in COVERAGE_SCHEMA.names or not {score, "fitted_r_counts", "r"} <= set(rows):
        return pd.Series(False, index=rows.index)
    always_zero = rows["fitted_r_counts"].astype(str).str.fullmatch(r'\{"0": \d+\}', na=False)
    is_due = (rows["r"] > 0) & ((rows["method"] != "pc") | (score == "squared_error"))
    return always_zero & is_due & rows[score].isna()


def drawn(rows: pd.DataFrame) -> pd.Series[int]:
    return (rows["replications"] + rows["failed"]).astype(float).fillna(0).astype(int)


def left_out(rows: pd.DataFrame, score: str = "coverage") -> pd.Series[int]:
    return drawn(rows) - counts(rows, score)


def mark(rows: pd.DataFrame, score: str = "coverage") -> str:
    """For a figure that sums these rows up."""
    return MARK * bool(left_out(rows, score).any())


def marks(rows: pd.DataFrame, score: str = "coverage") -> pd.Series[str]:
    """For each row's own figure, with the number of values behind it."""
    texts = MARK + " [" + counts(rows, score).astype(str) + " of " + drawn(rows).astype(str) + "]"
    return texts.where(left_out(rows, score) > 0, "")


def note(rows: pd.DataFrame, scores: Iterable[str] = ("coverage",)) -> str:
    """What the marks on these scores mean, with each estimator's totals; empty if none is due.

    Rows of paired differences name their other estimator in a column `baseline`, and rows of
    tuning values name theirs in a column `number`.
    """
    missing = pd.concat([left_out(rows, score) for score in scores], axis=1).max(axis=1)
    if not missing.any():
        return ""
    runs = rows.assign(drawn=drawn(rows), empty=missing - rows["failed"])
    if "baseline" in rows:
        runs["estimator"] = rows["estimator"] + " or " + rows["baseline"]
    facts = _totals(runs, "failed", "failed")
    if "number" in rows:
        runs["estimator"] += "'s " + rows["number"]
    facts += _totals(runs, "empty", "gave no value")
    return f"{MARK} Replications are left out: {name_some(facts, 4)}."


def _totals(runs: pd.DataFrame, column: str, verb: str) -> list[str]:
    # One replication stands in a row for each region and level.
    once = runs.groupby([name for name in _RUN if name in runs])[["drawn", column]].max()
    totals = once.groupby("estimator").sum().astype(int)
    return [
        f"{total[column]} of {total['drawn']} {verb} for {label}"
        for label, total in totals.to_dict("index").items()
        if total[column]
    ]


def absent_note(rows: pd.DataFrame) -> str:
    """Names the estimators that a table lacks because they only ever failed."""
    labels = sorted(set(rows["estimator"]) - set(rows.loc[rows["replications"] > 0, "estimator"]))
    return f" Not shown, as every replication failed: {name_some(labels)}." * bool(labels)


def with_score(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    """The rows that have this score, and those of the same estimators that lost every value."""
    has = rows[score].notna()
    can_have = rows["estimator"].isin(rows.loc[has, "estimator"])
    lost = can_have & ((rows["replications"] == 0) | _found_no_factor(rows, score))
    # Unless the design's other results show that it has no such score.
    lacks = can_have & ~has & ~lost
    without = set(rows.loc[lacks, "design_id"]) - set(rows.loc[has, "design_id"])
    return rows[has | (lost & ~rows["design_id"].isin(without))]


def with_counts(frame: pd.DataFrame, rows: pd.DataFrame, scores: Iterable[str]) -> pd.DataFrame:
    """For a CSV file with a line for each of the ``rows``: the columns that stand for the marks."""
    names = ["failed"] * bool(rows["failed"].any())
    names += [name for score in scores if (name := f"{score}_count") in rows and rows[name].count()]
    return frame.assign(**{name: rows[name].to_numpy() for name in names})
