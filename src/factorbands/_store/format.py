"""Version 4 of the stored format; docs/reference/columns.md describes it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from factorbands._errors import StoreError
from factorbands._store.design_settings import DESIGN_SETTINGS, with_later_cells

FORMAT_VERSION = 4
_METADATA_KEY = b"factorbands"
_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), bool: pa.bool_(), str: pa.string()}

DESIGN_COLUMNS = {
    **{
        name: _ARROW_TYPES[column.kind]
        for setting in DESIGN_SETTINGS.values()
        for name, column in setting.stored_as.items()
    },
    "source": pa.string(),
    "design_version": pa.string(),
    "design_id": pa.string(),
    "seed": pa.int64(),
}
ESTIMATOR_COLUMNS = {
    "method": pa.string(),
    "delta": pa.float64(),
    "subsampling": pa.bool_(),
    "factors": pa.string(),
    "estimator": pa.string(),
    "estimator_version": pa.string(),
    "estimator_id": pa.string(),
}
REGION_COLUMNS = {"region": pa.string(), "level": pa.float64()}
# Each coverage but the plain one, with the column of its Monte Carlo standard error.
FINER_COVERAGES = {
    f"{factors}coverage{dates}": f"{factors}mcse{dates}"
    for factors in ("", "marginal_")
    for dates in ("", "_wild", "_calm", "_other")
    if factors or dates
} | {f"{kind}_coverage": f"{kind}_mcse" for kind in ("path", "global", "block")}
KINDS_OF_DATE = ("wild", "calm", "other")
ERRORS_BY_DATE = [
    f"{name}_{kind}" for name in ("estimated_mse", "squared_error") for kind in KINDS_OF_DATE
]
# What tells apart the intervals that are built on the factors, such as a forecast's.
INTERVAL_COLUMNS = {
    "interval": pa.string(),
    "formula": pa.string(),
    "horizon": pa.int64(),
    "regressor_correlation": pa.float64(),
}
_INTERVAL_SCORE = pa.struct({**INTERVAL_COLUMNS, "coverage": pa.float64(), "width": pa.float64()})
SCORE_COLUMNS = {
    "replication": pa.int64(),
    "coverage": pa.float64(),
    "width": pa.float64(),
    "estimated_mse": pa.float64(),
    "squared_error": pa.float64(),
    "threshold": pa.float64(),
    "bandwidth": pa.float64(),
    "tuning": pa.string(),
    "error": pa.string(),
    **dict.fromkeys(FINER_COVERAGES, pa.float64()),
    "intervals": pa.list_(pa.field("element", _INTERVAL_SCORE)),
    **dict.fromkeys(ERRORS_BY_DATE, pa.float64()),
    "fitted_r": pa.int64(),
}
SUMMARY_COLUMNS = {
    "coverage": pa.float64(),
    "mcse": pa.float64(),
    "width": pa.float64(),
    "mse_ratio": pa.float64(),
    "replications": pa.int64(),
    "failed": pa.int64(),
    "first_error": pa.string(),
    "design_settings": pa.string(),
    "estimator_settings": pa.string(),
    **{name: pa.float64() for pair in FINER_COVERAGES.items() for name in pair},
    "intervals": pa.string(),
    "squared_error": pa.float64(),
    "squared_error_mcse": pa.float64(),
    **{f"mse_ratio_{kind}": pa.float64() for kind in KINDS_OF_DATE},
    "tuning": pa.string(),
    "counts": pa.string(),
    "fitted_r_counts": pa.string(),
    "scores": pa.string(),
}
_IDENTITY_COLUMNS = {**DESIGN_COLUMNS, **ESTIMATOR_COLUMNS, **REGION_COLUMNS}
REPLICATION_SCHEMA = pa.schema({**_IDENTITY_COLUMNS, **SCORE_COLUMNS})
COVERAGE_SCHEMA = pa.schema({**_IDENTITY_COLUMNS, **SUMMARY_COLUMNS})

# A row for each key of a score's dict. A plain number has the key "", and no value at all has none.
SCORE_SCHEMA = pa.schema(
    {
        "design_id": pa.string(),
        "seed": pa.int64(),
        "estimator_id": pa.string(),
        "score": pa.string(),
        "score_version": pa.string(),
        "score_id": pa.string(),
        "replication": pa.int64(),
        "key": pa.string(),
        "value": pa.float64(),
        "error": pa.string(),
    }
)

INTERVAL_SCHEMA = pa.schema(
    {**DESIGN_COLUMNS, **ESTIMATOR_COLUMNS, "level": pa.float64(), **INTERVAL_COLUMNS}
    | {
        name: SUMMARY_COLUMNS[name]
        for name in ("coverage", "mcse", "width", "replications", "failed")
    }
    | dict.fromkeys(("coverage_count", "width_count"), pa.int64())
)

# An estimator's id and a level: with a seeded design, the unit that is stored or missing.
EstimatorLevel = tuple[str, float]
# The same, where a score's id may stand in place of the level.
Cell = tuple[str, float | str]
# In a part's metadata. Those without it scored a method's own factors wrongly under target=span.
SCORING = {"scoring": 2}


def error_of(score: str) -> str:
    """The column that holds a score's Monte Carlo standard error."""
    is_coverage = "coverage" in score and not score.startswith("score_")
    return score.replace("coverage", "mcse") if is_coverage else f"{score}_mcse"


def seeded_design_key(design_id: str, seed: int) -> str:
    """The name of one design's replications under one seed."""
    return f"{design_id}-{seed}"


def digest(content: object) -> str:
    """A short stable name for bytes, or for anything that JSON can hold."""
    if not isinstance(content, bytes):
        content = json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:16]


def upgraded(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """A whole part or coverage table of any format, with every column of ``schema``."""
    if set(schema.names) <= set(table.column_names):
        return table
    columns = {field.name: pa.nulls(len(table), field.type) for field in schema}
    columns |= _design_columns(table)
    for name in {"coverage", "mcse"} & set(schema.names):
        # One factor's own interval is its region.
        columns[f"marginal_{name}"] = pc.if_else(pc.equal(table["r"], 1), table[name], None)
    columns |= dict(zip(table.column_names, table.columns, strict=True))
    # Before format 4, the design's own number of factors was always fitted.
    of_blocks = pc.multiply(columns["blocks"], columns["block_factors"])
    fitted_r = pc.add(table["r"], of_blocks.fill_null(0))
    if "fitted_r" in set(schema.names) - set(table.column_names):
        columns["fitted_r"] = pc.if_else(table["error"].is_null(), fitted_r, None)
    if "fitted_r_counts" in set(schema.names) - set(table.column_names):
        pairs = zip(fitted_r.to_pylist(), table["replications"].to_pylist(), strict=True)
        counts = [json.dumps({r: count}) if count else None for r, count in pairs]
        columns["fitted_r_counts"] = pa.array(counts, pa.string())
    return pa.table(columns, metadata=table.schema.metadata)


def _design_columns(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    ids = table["design_id"].combine_chunks()
    first_rows = table.take(pc.index_in(ids.unique(), ids)).to_pylist()
    designs = pa.Table.from_pylist([*map(with_later_cells, first_rows)], pa.schema(DESIGN_COLUMNS))
    designs = designs.take(pc.index_in(ids, ids.unique()))
    return dict(zip(designs.column_names, designs.columns, strict=True))


def with_metadata(table: pa.Table, metadata: Mapping[str, Any]) -> pa.Table:
    text = json.dumps({**metadata, "format_version": FORMAT_VERSION})
    return table.replace_schema_metadata({_METADATA_KEY: text})


def metadata_of(schema: pa.Schema, path: Path) -> dict[str, Any]:
    """A file's own metadata. Raises ValueError if it has none, and refuses a newer format."""
    metadata: dict[str, Any] = json.loads((schema.metadata or {}).get(_METADATA_KEY, ""))
    check_version(metadata, path)
    return metadata


def check_version(metadata: Mapping[str, Any], path: Path) -> None:
    version = metadata.get("format_version")
    if not isinstance(version, int):
        raise ValueError("no format version")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} is in results format {version}, and this release of factorbands reads up "
            f"to format {FORMAT_VERSION}. Upgrade factorbands, or use another output folder."
        )
