"""`read_results` and `compare`: a results folder as pandas tables.

Estimators are compared in pairs. With c_i and b_i the two coverages in replication i, and
d_i = c_i - b_i over the n replications in which both have one, the difference is the mean of d_i
and its standard error is sd(d_i) / √n. That is far below what the two `mcse` suggest, since a panel
that is hard for one is hard for both.
"""

import json
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from factorbands._errors import FactorbandsWarning, InputError, StoreError, warn
from factorbands._store.column_order import readable_order
from factorbands._store.coverage import Results, count_columns, open_results, other_settings
from factorbands._store.format import (
    COVERAGE_SCHEMA,
    DESIGN_COLUMNS,
    REPLICATION_SCHEMA,
    seeded_design_key,
)
from factorbands._store.parts import SCORES, Part, counted_once, list_parts
from factorbands._store.runs import estimator_id_of
from factorbands._store.scores import (
    ScoreKey,
    column_names,
    current_scores,
    score_columns,
    with_scores,
)

_ROW = ["estimator_id", "region", "level"]
_PAIRED_SCORES = [
    *("coverage_first", "coverage_second", "difference", "mcse", "width_ratio", "replications"),
    *("squared_error_first", "squared_error_second", "squared_error_difference"),
    *("squared_error_mcse", "failed", "coverage_count", "squared_error_count"),
]
_OF_A_SCORE = ("first", "second", "difference", "mcse", "count")


def read_results(
    output: str | PathLike[str], *, replications: bool = False, empty_columns: bool = True
) -> pd.DataFrame:
    """Read a simulation's results, without changing its folder.

    Parameters
    ----------
    output : path
        The `output` folder of one or more simulations.
    replications : bool, default False
        Return a row for each replication, rather than their means.
    empty_columns : bool, default True
        False leaves out each column that is null in every row.

    Returns
    -------
    pandas.DataFrame
        A row for each design, estimator, region and level, sorted in that order, with a column for
        each setting. A setting is null where it does not apply, as `delta` is for HR, so pass
        ``dropna=False`` to ``groupby``. Whole numbers that can be null have the type ``Int64``.
        The columns that tell the rows apart come first, and then the scores.

    Warns
    -----
    FactorbandsWarning
        If a request is unfinished, or the folder holds old versions beside new ones.

    Examples
    --------
    >>> import factorbands
    >>> study = {"dgp": {"N": 20, "T": 30}, "replications": 5, "runner": {"n_jobs": 1}}
    >>> _ = factorbands.simulate(**study, estimators={"methods": ["hr", "at_csr"]}, output="read")
    >>> list(factorbands.read_results("read")["estimator"])
    ['AT-CSR* (δ=2)', 'HR*']
    """
    results = _opened(output)
    table = results.coverage
    if (old := table[["design_id", "estimator_id"]].isin(results.old_ids).any(axis=1)).any():
        _warn(
            f"{old.sum()} of the {len(table)} results in {output} come from old "
            "versions, which `estimator_version` and `design_version` tell apart. "
            f"`factorbands forget {output} --old-versions` sets them aside.",
            "old_versions",
        )
    if not replications:
        return _for_reading(table, empty_columns)
    keys = ["design_id", "seed", "estimator_id", "region", "level"]
    tuning = sorted({name for each in table["tuning"].dropna() for name in json.loads(each)})
    summaries = {*COVERAGE_SCHEMA.names, *(f"tuning_{x}{y}" for x in tuning for y in ("", "_mcse"))}
    summaries |= count_columns(table)
    scores = column_names(table["scores"].dropna())
    summaries |= {name + suffix for name in scores.values() for suffix in ("", "_mcse", "_count")}
    settings = [name for name in table.columns if name not in summaries]
    order = with_sound_types(table)[[*keys, *settings]].reset_index(names="_position")
    rows = results.replications(REPLICATION_SCHEMA.names)
    if rows.empty:
        raise StoreError(f"{output} holds a summary alone, without its folder `replications`.")
    rows = rows.merge(order, on=keys, suffixes=("", "_setting"))
    found = [json.loads(each) for each in rows["tuning"].fillna("{}")]
    rows = rows.join(pd.DataFrame(found, columns=tuning, dtype=float).add_prefix("tuning_"))
    rows = with_scores(rows, results.scores(), scores)
    rows = rows.sort_values(["_position", "replication"], ignore_index=True)
    return _for_reading(rows.drop(columns="_position"), empty_columns)


def _for_reading(rows: pd.DataFrame, empty_columns: bool) -> pd.DataFrame:
    rows = with_sound_types(rows[readable_order(rows)])
    return rows if empty_columns else rows.dropna(axis="columns", how="all")


def compare(output: str | PathLike[str], first: str, second: str) -> pd.DataFrame:
    """The difference in coverage between two estimators, with its Monte Carlo standard error.

    Estimators are scored on the same panels, so the error comes from the paired replications, and
    is smaller than their own two errors suggest. A replication in which either failed is left out.

    Parameters
    ----------
    output : path
        The `output` folder of a simulation that scored both.
    first, second : str
        Each is a label from the `estimator` column, an `estimator_id`, or a `method` that only one
        estimator has. A label or method stands for its most recently requested version.

    Returns
    -------
    pandas.DataFrame
        A row for each design, region and level. Beside the design's settings, it has `difference`
        (first minus second), its `mcse`, `coverage_first`, `coverage_second`, `width_ratio` (first
        over second), the number of paired `replications`, and the number left out because either
        `failed`. `coverage_count` says in how many of the pairs both gave a band.
        The factors' own accuracy is in
        `squared_error_first`, `squared_error_second`, `squared_error_difference` and its
        `squared_error_mcse`, which rest on `squared_error_count` pairs. Each column `score_x`
        gives `score_x_first`, `score_x_second`, `score_x_difference`, `score_x_mcse` and
        `score_x_count` in the same way. A design in which one of
        the two always failed keeps its row, with null scores.

    Examples
    --------
    >>> import factorbands
    >>> study = {"dgp": {"N": 20, "T": 30}, "replications": 5, "runner": {"n_jobs": 1}}
    >>> _ = factorbands.simulate(**study, estimators={"methods": ["hr", "at_csr"]}, output="pair")
    >>> table = factorbands.compare("pair", "AT-CSR* (δ=2)", "HR*")
    >>> len(table), int(table["replications"].iloc[0])
    (1, 5)
    """
    results = _opened(output)
    old = results.old_ids
    ids = [estimator_id_of(results.coverage, name, old) for name in (first, second)]
    if ids[0] == ids[1]:
        raise InputError(f"{first!r} and {second!r} are the same estimator: name two.")
    if stale := [name for name, key in zip((first, second), ids, strict=True) if key in old]:
        _warn(
            f"The rows of {' and '.join(stale)} come from an old version of its code. Run it "
            "again.",
            "old_versions",
        )
    table = differences_from(results, ids[1])
    table = table[table.pop("estimator_id") == ids[0]]
    if not table["design_id"].isin(old).all():
        table = table[~table["design_id"].isin(old)]
    if not table.filter(regex=r"^(squared_error|score_.*)_difference$").count().any():
        raise StoreError(
            f"{output} holds no replication in which both {first} and {second} have a score. "
            "Simulate both with the same designs, seed and level, and keep `replications`."
        )
    return with_sound_types(table.reset_index(drop=True))


def with_sound_types(table: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers stay whole where some are null, rather than turning into floats."""
    settings: dict[str, set[type]] = {}
    for name in {"design_settings", "estimator_settings"} & set(table.columns):
        for text in table[name].unique():
            for key, value in other_settings(name.partition("_")[0], json.loads(text)).items():
                settings.setdefault(key, set()).update([] if value is None else [type(value)])
    whole = {field.name for field in COVERAGE_SCHEMA if field.type == "int64"}
    types = dict.fromkeys(whole - {"N", "T", "r", "seed", "replications", "failed"}, "Int64")
    if "counts" in table:
        types |= {name: "Int64" for name in count_columns(table) if not (table[name] % 1).any()}
    if "scores" in table:
        types |= {f"{name}_count": "Int64" for name in score_columns(table)}
    types["fitted_r"] = "Int64"
    if table["fixed"].hasnans:
        types["fixed"] = "boolean"
    for name in settings.keys() - set(COVERAGE_SCHEMA.names):
        if settings[name] in ({int}, {bool}):
            types[name] = "Int64" if settings[name] == {int} else "boolean"
    return table.astype({name: kind for name, kind in types.items() if name in table})


def _opened(output: str | PathLike[str]) -> Results:
    results = open_results(Path(output).expanduser())
    if results.progress < 1:
        _warn(
            f"Only {math.floor(100 * results.progress)}% of the work requested of {output} is "
            f"stored. Run the simulation again, or `factorbands forget {output} --unfinished`.",
            "partial",
        )
    return results


def _warn(message: str, kind: str) -> None:
    warn(FactorbandsWarning(message, kind=kind))


def differences_from(results: Results, baseline_id: str) -> pd.DataFrame:
    """Each other estimator less the baseline, wherever both were run."""
    coverage, parts = results.coverage, list_parts(results.folder)
    baseline = coverage[coverage["estimator_id"] == baseline_id]
    scores, columns = list_parts(results.folder, SCORES), column_names(coverage["scores"].dropna())

    def differences(key: str) -> pd.DataFrame:
        values = current_scores(scores.get(key, []), results.old_ids)
        return _differences(parts[key], values, columns, baseline_id)

    found = [
        differences(key).assign(design_id=design_id, seed=seed)
        for design_id, seed in baseline[["design_id", "seed"]].drop_duplicates().to_numpy()
        if (key := seeded_design_key(design_id, seed)) in parts
    ]
    options = [c for c in coverage.columns if c.startswith("design_") and c != "design_settings"]
    names = list(dict.fromkeys([*DESIGN_COLUMNS, *options]))
    rows = coverage[[*names, *_ROW]].assign(
        first=coverage["estimator"], second=next(iter(baseline["estimator"]), None)
    )
    if not (found := [each for each in found if len(each)]):
        paired = [f"{name}_{each}" for name in columns.values() for each in _OF_A_SCORE]
        return rows.iloc[:0].reindex(columns=[*rows.columns, *_PAIRED_SCORES, *paired])
    return rows.merge(pd.concat(found), on=["design_id", "seed", *_ROW])


def _differences(
    parts: list[Part], scores: pd.DataFrame, names: Mapping[ScoreKey, str], baseline_id: str
) -> pd.DataFrame:
    columns = ["design_id", "seed", *_ROW, "replication"]
    columns += ["coverage", "width", "squared_error", "error"]
    tables = [contents[0] for part in counted_once(parts) if (contents := part.read(columns))]
    if not tables:
        return pd.DataFrame()
    rows = with_scores(pa.concat_tables(tables).to_pandas(), scores, names)
    is_baseline = rows["estimator_id"] == baseline_id
    pairs = rows[~is_baseline].merge(
        rows[is_baseline].drop(columns="estimator_id"),
        on=["region", "level", "replication"],
        suffixes=("_first", "_second"),
    )
    pairs["failed"] = pairs["error_first"].notna() | pairs["error_second"].notna()
    pairs["worse"] = pairs["squared_error_first"] - pairs["squared_error_second"]
    pairs["difference"] = pairs["coverage_first"] - pairs["coverage_second"]
    bands = ["coverage_first", "coverage_second", "width_first", "width_second"]
    errors = ["squared_error_first", "squared_error_second"]
    pairs.loc[pairs["worse"].isna(), [*bands, *errors]] = math.nan
    # If a band is sometimes missing, both estimators' means leave those replications out.
    paired = pairs.groupby(_ROW)["difference"].transform("count") > 0
    pairs.loc[paired & pairs["difference"].isna(), bands] = math.nan
    groups = pairs.sort_values("replication").groupby(_ROW)
    if pairs.empty:
        return pd.DataFrame()
    table: pd.DataFrame = groups[["coverage_first", "coverage_second", "difference"]].mean()
    table = table.assign(
        mcse=groups["difference"].sem(),
        width_ratio=groups["width_first"].mean() / groups["width_second"].mean(),
        replications=groups.size() - groups["failed"].sum(),
        squared_error_first=groups["squared_error_first"].mean(),
        squared_error_second=groups["squared_error_second"].mean(),
        squared_error_difference=groups["worse"].mean(),
        squared_error_mcse=groups["worse"].sem(),
        failed=groups["failed"].sum(),
        coverage_count=groups["difference"].count().replace(0, None).astype("Int64"),
        squared_error_count=groups["worse"].count(),
    )
    of_scores = [_paired_score(pairs, name) for name in names.values()]
    return pd.concat([table, *of_scores], axis=1).reset_index()


def _paired_score(pairs: pd.DataFrame, name: str) -> pd.DataFrame:
    """Over the replications in which both estimators have a value."""
    first, second = pairs[f"{name}_first"], pairs[f"{name}_second"]
    difference = first - second
    both = pairs[[*_ROW, "replication"]].assign(
        first=first.where(difference.notna()),
        second=second.where(difference.notna()),
        difference=difference,
    )
    groups = both.sort_values("replication").groupby(_ROW)
    table: pd.DataFrame = groups[["first", "second", "difference"]].mean()
    table = table.assign(mcse=groups["difference"].sem(), count=groups["difference"].count())
    return table.add_prefix(f"{name}_")
