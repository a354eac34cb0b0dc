"""`coverage.parquet`: derived from the parts, and never counted as work done."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from factorbands._errors import StoreError
from factorbands._store.averaging import summarise
from factorbands._store.column_order import readable_order
from factorbands._store.files import parquet_bytes, remove_litter, taking_turns, write_atomically
from factorbands._store.format import (
    COVERAGE_SCHEMA,
    DESIGN_COLUMNS,
    ESTIMATOR_COLUMNS,
    REPLICATION_SCHEMA,
    digest,
    metadata_of,
    seeded_design_key,
    upgraded,
    with_metadata,
)
from factorbands._store.parts import (
    SCORES,
    SUPERSEDED,
    Part,
    counted_once,
    list_parts,
    show_every_column,
    tidy,
)
from factorbands._store.runs import old_versions, progress, read_runs, stored_counts
from factorbands._store.scores import current_scores, unpacked_scores

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Results:
    """A results folder as it stands.

    Attributes
    ----------
    coverage : the coverage table, brought up to date with the stored replications.
    runs : for each command that wrote here, its resolved "config", "versions" and "started".
    progress : the share of the requested work that is stored; below 1, the results are partial.
    old_ids : the designs, estimators and scores of which a newer version has since been requested.
    """

    folder: Path
    coverage: pd.DataFrame
    runs: list[dict[str, Any]]
    progress: float
    old_ids: frozenset[str] = frozenset()

    def replications(self, columns: list[str]) -> pd.DataFrame:
        """These columns of every intact part; no rows if the folder holds only the summary."""
        parts = [part for each in list_parts(self.folder).values() for part in counted_once(each)]
        tables = [contents[0] for part in parts if (contents := part.read(columns))]
        empty = REPLICATION_SCHEMA.empty_table().select(columns)
        frame: pd.DataFrame = pa.concat_tables([empty, *tables]).to_pandas()
        return frame

    def scores(self) -> pd.DataFrame:
        """The stored rows of the scores, without those of old versions."""
        designs = list_parts(self.folder, SCORES).values()
        return pd.concat([current_scores(parts, self.old_ids) for parts in designs or [[]]])


@dataclass(frozen=True)
class _Summary:
    rows: dict[str, Rows]  # By seeded design.
    fingerprints: dict[str, str]  # Of the parts that each seeded design's rows came from.
    runs: Rows

    @property
    def all_rows(self) -> Rows:
        return [row for rows in self.rows.values() for row in rows]


def open_results(folder: Path, *, allow_empty: bool = False) -> Results:
    """Open a results folder without changing it."""
    if not folder.is_dir():
        raise StoreError(f"{folder} is not a folder. Give the `output` folder of a simulation.")
    stored = _read_stored(folder)
    summary = _summarise_parts(folder, stored)
    if stored and not summary.rows:  # A published summary, without its replications.
        summary = stored
    if not summary.all_rows and not (allow_empty and summary.runs):
        damaged = stored is None and (folder / "coverage.parquet").exists()
        cause = "its coverage.parquet is damaged or foreign" if damaged else "nothing is stored"
        raise StoreError(
            f"No results in {folder}: {cause}. Run, or resume, "
            f"`factorbands simulate ... output={folder}`."
        )
    return _results(folder, summary, _table(summary.all_rows))


def check_format(folder: Path) -> None:
    """Refuse a folder that a newer release has written to, before anything in it is touched."""
    _read_stored(folder)
    read_runs(folder)


def refresh_coverage(folder: Path) -> tuple[Results, Path | None]:
    """Rewrite the table from the parts, and rid those of copies.

    Also returns where the old table was kept, if it held anything that the parts do not.
    """
    path, kept = folder / "coverage.parquet", None
    with taking_turns(folder):
        remove_litter(folder)
        stored = _read_stored(folder)
        scores, old_scores = list_parts(folder, SCORES), _old_scores(read_runs(folder))
        for key, parts in list_parts(folder).items():
            fingerprint = _fingerprint(parts, scores.get(key, []), old_scores)
            if stored is None or stored.fingerprints.get(key) != fingerprint:
                tidy(folder, counted_once(parts))
                tidy(folder, counted_once(scores.get(key, [])))
        summary = _summarise_parts(folder, stored)
        show_every_column(folder)  # Only now is it known that no part has a newer format.
        if path.exists() and (stored is None or stored.rows.keys() - summary.rows.keys()):
            old = path.read_bytes()
            kept = folder / SUPERSEDED / f"coverage-{digest(old)}.parquet"
            write_atomically(kept, old)
        table = _table(summary.all_rows)
        metadata = {"runs": summary.runs, "fingerprints": summary.fingerprints}
        write_atomically(path, parquet_bytes(with_metadata(table, metadata)))
    return _results(folder, summary, table), kept


def _results(folder: Path, summary: _Summary, table: pa.Table) -> Results:
    old = frozenset(old_versions(summary.runs, summary.all_rows))
    done = progress(summary.runs, stored_counts(summary.all_rows), old)
    return Results(folder, table.to_pandas(), summary.runs, done, old)


def _read_stored(folder: Path) -> _Summary | None:
    path = folder / "coverage.parquet"
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            metadata = metadata_of(file.schema_arrow, path)
            rows = defaultdict(list)
            table = upgraded(file.read(), COVERAGE_SCHEMA)
            for row in table.select(COVERAGE_SCHEMA.names).to_pylist():
                rows[seeded_design_key(row["design_id"], row["seed"])].append(row)
        return _Summary(dict(rows), metadata["fingerprints"], metadata["runs"])
    except OSError, ValueError, KeyError, pa.ArrowException:
        return None


def _summarise_parts(folder: Path, stored: _Summary | None) -> _Summary:
    """Summarise each seeded design, reusing the stored rows of those whose parts are unchanged."""
    rows, fingerprints, runs = {}, {}, read_runs(folder)
    all_scores, old_scores = list_parts(folder, SCORES), _old_scores(runs)
    for seeded_design, parts in list_parts(folder).items():
        scores = all_scores.get(seeded_design, [])
        fingerprints[seeded_design] = _fingerprint(parts, scores, old_scores)
        if stored and stored.fingerprints.get(seeded_design) == fingerprints[seeded_design]:
            rows[seeded_design] = stored.rows.get(seeded_design, [])
        else:
            marked = counted_once(parts)
            values = current_scores(scores, old_scores) if scores else None
            rows[seeded_design] = summarise(marked, scores=values)
            marked += counted_once(scores)
            # Look again next time. Copies that another writer has just added are yet to be
            # tidied, and a damaged part will be recomputed under the same name.
            if any(part.counted is not None or part.intact_bytes() is None for part in marked):
                del fingerprints[seeded_design]
    return _Summary(rows, fingerprints, runs)


def _old_scores(runs: Rows) -> set[str]:
    scores = {key for run in runs for key in run.get("scores", ())}
    return scores and scores & old_versions(runs, [])


def _fingerprint(parts: list[Part], scores: list[Part], old_scores: Collection[str]) -> str:
    checksums = [part.checksum for part in (*parts, *scores)]
    # An earlier release's table lacks columns that its parts can give, so it is not reused.
    return digest([COVERAGE_SCHEMA.names, checksums, sorted(old_scores) if scores else []])


def _table(rows: Rows) -> pa.Table:
    """The fixed columns, then one for each other setting of an estimator or a user's design."""
    table = pa.Table.from_pylist(rows, COVERAGE_SCHEMA)
    order: list[str] = []
    for owner, columns, first_name in (
        ("design", list(DESIGN_COLUMNS), "design_version"),
        ("estimator", list(ESTIMATOR_COLUMNS), "estimator"),
    ):
        extras = [other_settings(owner, json.loads(row[f"{owner}_settings"])) for row in rows]
        names = sorted({name for extra in extras for name in extra} - set(table.column_names))
        added: dict[str, pa.Array] = {}
        for name in names:
            added |= _columns(name, [extra.get(name) for extra in extras], names)
        for name, values in added.items():
            table = table.append_column(name, values)
        cut = columns.index(first_name)  # Settings decide the order before labels and ids do.
        order += [*columns[:cut], *added, *columns[cut:]]
    for name, values in _unpacked_means(rows).items():
        table = table.append_column(name, values)
    for name, values in unpacked_scores([row.get("scores") for row in rows]):
        table = table.append_column(name, values)
    table = table.sort_by([(name, "ascending") for name in (*order, "region", "level")])
    return table.select(readable_order(table.to_pandas()))


def _unpacked_means(rows: Rows) -> dict[str, pa.Array]:
    """Each tuning value's mean and error, and each count that is not just `replications`."""
    tuning = [json.loads(row.get("tuning") or "{}") for row in rows]
    counts = [json.loads(row.get("counts") or "{}") for row in rows]
    columns: dict[str, pa.Array] = {}
    for name in sorted({name for each in tuning for name in each}):
        for k, column in enumerate((f"tuning_{name}", f"tuning_{name}_mcse")):
            values = [each.get(name, (None, None))[k] for each in tuning]
            columns.setdefault(column, pa.array(values, pa.float64()))
    for column in sorted({name for each in counts for name in each} - columns.keys()):
        score = column.removesuffix("_count")
        values = [
            each.get(column, None if row.get(score) is None else row["replications"])
            for row, each in zip(rows, counts, strict=True)
        ]
        columns[column] = pa.array(values, pa.int64())
    return columns


def count_columns(coverage: pd.DataFrame) -> set[str]:
    return {name for each in coverage["counts"].dropna() for name in json.loads(each)}


def other_settings(owner: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """By column, from the stored settings of a "design" or an "estimator"."""
    columns = dict(stored.get("settings", {}))
    for option, value in stored.get("options", {}).items():
        name = f"{owner}_{option}"
        columns[f"{name}_option" if name in COVERAGE_SCHEMA.names else name] = value
    return columns


def _columns(name: str, values: list[Any], taken: Collection[str]) -> dict[str, pa.Array]:
    """A setting's column. An odd value among numbers or flags stands apart, in NAME_text."""
    kinds = {type(value) for value in values if value is not None}
    usual = kinds & {int, float} or kinds & {bool}
    if not usual and kinds:
        return {name: _as_text(values)}
    own = [value if type(value) in usual else None for value in values]
    if usual == {bool}:
        columns = {name: pa.array(own)}
    else:
        columns = {name: pa.array([None if v is None else float(v) for v in own], pa.float64())}
    if kinds != usual:
        apart = f"{name}_text"
        while apart in taken:
            apart += "_"
        columns[apart] = _as_text([None if type(value) in usual else value for value in values])
    return columns


def _as_text(values: list[Any]) -> pa.Array:
    return pa.array([v if v is None or isinstance(v, str) else json.dumps(v) for v in values])
