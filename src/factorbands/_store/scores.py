"""The `scores` folder, and the columns that are derived from it.

Scores are stored apart from the replications, so that adding one rewrites nothing. A score's id
stands for its name, code and options, and values with different ids are never averaged together.
"""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from factorbands._store.format import SCORE_SCHEMA
from factorbands._store.parts import Part, counted_once

_SUFFIXES = ("", "_mcse", "_count")
ScoreKey = tuple[str, str]  # A score's name, and a key of its dict or else "".


def current_scores(parts: Sequence[Part], old_ids: Collection[str]) -> pd.DataFrame:
    """The rows of one seeded design's parts, each once, without those of old versions."""
    tables = [contents[0] for part in counted_once(parts) if (contents := part.read())]
    rows: pd.DataFrame = pa.concat_tables([SCORE_SCHEMA.empty_table(), *tables]).to_pandas()
    rows = rows[~rows["score_id"].isin(list(old_ids))]
    # If the records of the requests are lost, nothing says which is the newer version.
    rows = rows[rows["score_id"] == rows.groupby("score")["score_id"].transform("min")]
    return rows.sort_values("replication", kind="stable")


def summary_of(rows: pd.DataFrame) -> str | None:
    """One estimator's scores as the coverage table keeps them, in its column `scores`."""
    summary = {}
    for name, own in rows.groupby("score"):
        errors = own["error"].dropna()
        summary[name] = {
            "id": own["score_id"].iloc[0],
            "version": own["score_version"].iloc[0],
            "computed": own["replication"].nunique(),
            "failed": len(errors),
            "first_error": next(iter(errors), None),
            "values": {key: _mean(values) for key, values in own.groupby("key")["value"]},
        }
    return json.dumps(summary) if summary else None


def _mean(values: pd.Series[float]) -> tuple[float | None, float | None, int]:
    """The mean, its Monte Carlo standard error, and the number of values behind them."""
    given = values.dropna().to_numpy()
    n = len(given)
    with np.errstate(over="ignore", invalid="ignore"):
        mcse = float(given.std(ddof=1)) / math.sqrt(n) if n > 1 else None
        return float(given.mean()) if n else None, mcse, n


def score_columns(coverage: pd.DataFrame) -> list[str]:
    """The columns that hold the mean of a score, or of one key of a score's dict."""
    return list(column_names(coverage["scores"].dropna()).values())


def column_names(summaries: Iterable[str]) -> dict[ScoreKey, str]:
    """`score_NAME` or `score_NAME_KEY`, with a further underscore if that name is taken."""
    keys: dict[str, set[str]] = {}
    for summary in set(summaries):
        for name, score in json.loads(summary).items():
            keys.setdefault(name, set()).update(score["values"])
    pairs = [(name, key) for name, own in keys.items() for key in own or [""]]
    names, taken = {}, set[str]()
    for name, key in sorted(pairs, key=lambda pair: (pair[1] != "", pair)):
        column = f"score_{name}_{key}" if key else f"score_{name}"
        while not taken.isdisjoint(column + suffix for suffix in _SUFFIXES):
            column += "_"
        names[name, key] = column
        taken.update(column + suffix for suffix in _SUFFIXES)
    return dict(sorted(names.items()))


def unpacked_scores(summaries: Sequence[str | None]) -> Iterator[tuple[str, pa.Array]]:
    """Each score's mean, error and count. All are null in a row for which it was not computed."""
    rows = [json.loads(summary or "{}") for summary in summaries]
    for (name, key), column in column_names(filter(None, summaries)).items():
        cells = [
            row[name]["values"].get(key, (None, None, 0)) if name in row else (None, None, None)
            for row in rows
        ]
        for k, kind in enumerate((pa.float64(), pa.float64(), pa.int64())):
            yield column + _SUFFIXES[k], pa.array([cell[k] for cell in cells], kind)


def with_scores(
    replications: pd.DataFrame, scores: pd.DataFrame, names: Mapping[ScoreKey, str]
) -> pd.DataFrame:
    """Rows of replications with a column for each score, which is null where they failed."""
    keys = ["design_id", "seed", "estimator_id", "replication"]
    for (name, key), column in names.items():
        own = scores.loc[(scores["score"] == name) & (scores["key"] == key), [*keys, "value"]]
        replications = replications.merge(own.rename(columns={"value": column}), "left", keys)
        replications[column] = replications[column].where(replications["error"].isna())
    return replications
