"""Differences in coverage between estimators that were scored on the same panels.

With c_i and b_i the two coverages in replication i, and d_i = c_i - b_i over the n replications in
which neither failed, the difference is the mean of d_i and its standard error is sd(d_i) / √n.
That is far below what the two `mcse` suggest, since a panel that is hard for one is hard for both.
"""

import pandas as pd
import pyarrow as pa

from factorbands._store.coverage import Results
from factorbands._store.format import DESIGN_COLUMNS, seeded_design_key
from factorbands._store.parts import Part, list_parts
from factorbands._store.tidying import counted_once

_ROW = ["estimator_id", "region", "level"]
_SCORES = [
    *("coverage_first", "coverage_second", "difference", "mcse", "width_ratio", "replications"),
    *("squared_error_first", "squared_error_second", "squared_error_difference"),
    "squared_error_mcse",
]


def paired_differences(results: Results, first_id: str, second_id: str) -> pd.DataFrame:
    """First minus second, for each design, seed, region and level at which both were scored."""
    rows = differences_from(results, second_id)
    return (
        rows[rows["estimator_id"] == first_id].drop(columns="estimator_id").reset_index(drop=True)
    )


def differences_from(results: Results, baseline_id: str) -> pd.DataFrame:
    """The same for every other estimator, as the first, against one baseline."""
    coverage, parts = results.coverage, list_parts(results.folder)
    baseline = coverage[coverage["estimator_id"] == baseline_id]
    found = [
        _differences(parts[key], baseline_id).assign(design_id=design_id, seed=seed)
        for design_id, seed in baseline[["design_id", "seed"]].drop_duplicates().to_numpy()
        if (key := seeded_design_key(design_id, seed)) in parts
    ]
    options = [c for c in coverage.columns if c.startswith("design_") and c != "design_settings"]
    names = list(dict.fromkeys([*DESIGN_COLUMNS, *options]))
    rows = coverage[[*names, *_ROW]].assign(
        first=coverage["estimator"], second=next(iter(baseline["estimator"]), None)
    )
    if not (found := [each for each in found if len(each)]):
        return rows.iloc[:0].reindex(columns=[*rows.columns, *_SCORES])
    return rows.merge(pd.concat(found), on=["design_id", "seed", *_ROW])


def _differences(parts: list[Part], baseline_id: str) -> pd.DataFrame:
    columns = [*_ROW, "replication", "coverage", "width", "squared_error"]
    tables = [contents[0] for part in counted_once(parts) if (contents := part.read(columns))]
    if not tables:
        return pd.DataFrame()
    rows = pa.concat_tables(tables).to_pandas().dropna(subset="squared_error")
    is_baseline = rows["estimator_id"] == baseline_id
    pairs = rows[~is_baseline].merge(
        rows[is_baseline].drop(columns="estimator_id"),
        on=["region", "level", "replication"],
        suffixes=("_first", "_second"),
    )
    pairs["difference"] = pairs["coverage_first"] - pairs["coverage_second"]
    pairs["worse"] = pairs["squared_error_first"] - pairs["squared_error_second"]
    groups = pairs.sort_values("replication").groupby(_ROW)
    table: pd.DataFrame = groups[["coverage_first", "coverage_second", "difference"]].mean()
    return table.assign(
        mcse=groups["difference"].sem(),
        width_ratio=groups["width_first"].mean() / groups["width_second"].mean(),
        replications=groups.size(),
        squared_error_first=groups["squared_error_first"].mean(),
        squared_error_second=groups["squared_error_second"].mean(),
        squared_error_difference=groups["worse"].mean(),
        squared_error_mcse=groups["worse"].sem(),
    ).reset_index()
