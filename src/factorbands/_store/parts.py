"""The folders `replications` and `scores`: immutable Parquet parts, each named by its checksum.

A replication counts once, however many parts hold it. Copies come from two writers, from merged
folders and from retried failures. Readers pass over them. Writers also remove them, so that a plain
`pandas.read_parquet` of the parts is right too.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from factorbands._store.files import move, parquet_bytes, write_atomically, writing
from factorbands._store.format import (
    REPLICATION_SCHEMA,
    SCORE_SCHEMA,
    Cell,
    digest,
    metadata_of,
    upgraded,
    with_metadata,
)

# A file manager may add to the name of a copy, as in "… (1).parquet".
_NAME = re.compile(r"([0-9a-f]{16}-\d+)-(\d+)-(\d+)-([0-9a-f]{16}).*\.parquet")

SUPERSEDED = "superseded"

Span = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Shelf:
    """A subfolder of parts."""

    name: str
    schema: pa.Schema
    # Within a seeded design, these name what is computed once: its regions or keys go together.
    outcome: list[str]
    ids: list[str]


_IDS = ["design_id", "estimator_id"]
REPLICATIONS = Shelf(
    "replications", REPLICATION_SCHEMA, ["estimator_id", "level", "replication"], _IDS
)
SCORES = Shelf(
    "scores", SCORE_SCHEMA, ["estimator_id", "score_id", "replication"], [*_IDS, "score_id"]
)


@dataclass(frozen=True)
class Part:
    shelf: Shelf
    path: Path
    seeded_design: str
    start: int
    stop: int
    checksum: str
    counted: tuple[bool, ...] | None = None  # For each row, if some are copies that do not count.

    def intact_bytes(self) -> bytes | None:
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:  # Another writer has just set it aside.
            return None
        return content if digest(content) == self.checksum else None

    def read(self, columns: list[str] | None = None) -> tuple[pa.Table, dict[str, Any]] | None:
        """Its rows that count and its metadata, or None if it is damaged."""
        if (content := self.intact_bytes()) is None:
            return None
        file = pq.ParquetFile(pa.BufferReader(content))
        metadata = metadata_of(file.schema_arrow, self.path)
        schema = self.shelf.schema
        if file.schema_arrow.names == schema.names:
            table = file.read(columns, use_threads=False)
        else:
            table = upgraded(file.read(use_threads=False), schema)
            table = table.select(schema.names if columns is None else columns)
        return (table if self.counted is None else table.filter(list(self.counted))), metadata

    def metadata(self) -> dict[str, Any] | None:
        if (content := self.intact_bytes()) is None:
            return None
        return metadata_of(pq.read_schema(pa.BufferReader(content)), self.path)


@dataclass(frozen=True)
class Chunk:
    """The scores of some of a seeded design's replications, not yet stored."""

    seeded_design: str
    size: int  # In replications.
    table: pa.Table
    scores: pa.Table
    settings: Mapping[str, Any]


def list_parts(folder: Path, shelf: Shelf = REPLICATIONS) -> dict[str, list[Part]]:
    """The parts of each seeded design, in the order of their replications."""
    parts, directory = defaultdict(list), folder / shelf.name
    for name in sorted(path.name for path in directory.glob("*.parquet")):
        if match := _NAME.fullmatch(name):
            part = Part(shelf, directory / name, match[1], int(match[2]), int(match[3]), match[4])
            parts[part.seeded_design].append(part)
    return dict(parts)


def all_parts(folder: Path) -> list[Part]:
    shelves = [list_parts(folder, shelf) for shelf in (REPLICATIONS, SCORES)]
    return [part for shelf in shelves for parts in shelf.values() for part in parts]


def spans_held(table: pa.Table, shelf: Shelf) -> dict[Cell, list[Span]]:
    numbers = defaultdict(list)
    columns = [table[name].to_pylist() for name in shelf.outcome]
    for estimator_id, level_or_score, number in zip(*columns, strict=True):
        numbers[estimator_id, level_or_score].append(number)
    return {key: spans_of(held) for key, held in numbers.items()}


def write_part(
    folder: Path,
    seeded_design: str,
    table: pa.Table,
    metadata: Mapping[str, Any],
    shelf: Shelf = REPLICATIONS,
) -> None:
    """It takes no lock and looks at no other part: `tidy` deals with copies."""
    if not len(table):
        return
    cells = [(*key, *span) for key, spans in spans_held(table, shelf).items() for span in spans]
    start, stop = min(cell[2] for cell in cells), max(cell[3] for cell in cells)
    content = parquet_bytes(with_metadata(table, {**metadata, "cells": cells}))
    name = f"{seeded_design}-{start:08d}-{stop:08d}-{digest(content)}.parquet"
    with writing(folder):
        write_atomically(folder / shelf.name / name, content)


def show_every_column(folder: Path) -> None:
    """pandas takes a folder's columns from its first file, so an empty one leads older parts."""
    first = min((folder / "replications").glob("[!._]*.parquet"), default=None)
    with suppress(FileNotFoundError, pa.ArrowException):
        if first and set(REPLICATION_SCHEMA.names) - set(pq.read_schema(first).names):
            empty = with_metadata(REPLICATION_SCHEMA.empty_table(), {})
            write_atomically(first.with_name("0-columns.parquet"), parquet_bytes(empty))


def set_aside_damaged(folder: Path) -> list[Path]:
    """Move each part that fails its checksum to `damaged`, and return where they were."""
    paths = [p.path for p in all_parts(folder) if p.intact_bytes() is None and p.path.exists()]
    for path in paths:
        with suppress(OSError, ValueError, pa.ArrowException):
            metadata_of(pq.read_schema(path), path)  # Refuses a newer format.
    with writing(folder):
        for path in paths:
            move(path, folder / "damaged" / f"{path.name}.damaged")
    return paths


def counted_once(parts: Sequence[Part]) -> list[Part]:
    """One seeded design's parts, each marked with the rows that count.

    A success beats a failure, a later failure an earlier one, and corrected scoring the old. Then
    the smaller part wins, so that a part never beats what is left of it, even while another writer
    is tidying it.
    """
    copies, outcome = [], (parts[0].shelf if parts else REPLICATIONS).outcome
    for index in _sharing_rows(parts):
        path = parts[index].path
        with suppress(FileNotFoundError):
            written = path.stat().st_mtime_ns
            if contents := parts[index].read([*outcome, "error"]):
                rows = contents[0].to_pandas()
                failed = rows["error"].notna()
                rank = {"failed": failed, "age": -written * failed, "size": len(rows)}
                rank["scoring"] = -contents[1].get("scoring", 0)
                copies.append(rows[outcome].assign(**rank, name=len(path.name), part=index))
    if not copies:
        return list(parts)
    rows = pd.concat(copies, ignore_index=True)
    best_first = rows.sort_values(["failed", "age", "scoring", "size", "name", "part"])
    best = best_first.groupby(outcome)["part"].transform("first").sort_index()
    counted = (best == rows["part"]).groupby(rows["part"])
    marks = {index: tuple(flags.tolist()) for index, flags in counted if not flags.all()}
    return [replace(part, counted=marks.get(index)) for index, part in enumerate(parts)]


def _sharing_rows(parts: Sequence[Part]) -> list[int]:
    """The positions of the parts that have an outcome in common with another."""
    held = defaultdict(list)
    for index in overlapping([((p.start, p.stop), index) for index, p in enumerate(parts)]):
        for estimator_id, level, start, stop in (parts[index].metadata() or {}).get("cells", []):
            held[estimator_id, level].append(((start, stop), index))
    return sorted({index for spans in held.values() for index in overlapping(spans)})


def tidy(folder: Path, parts: Sequence[Part], place: str = SUPERSEDED) -> None:
    """Cut each marked part down to the rows that count.

    The original goes to the subfolder ``place``, after what is left of it has been written.
    """
    for part in parts:
        if part.counted is not None and (contents := part.read()):
            write_part(folder, part.seeded_design, *contents, part.shelf)
            move(part.path, folder / place / part.shelf.name / part.path.name)


def uncovered(wanted: Span, covered: Iterable[Span]) -> list[Span]:
    """The parts of ``wanted`` that no span of ``covered`` holds, in order."""
    position, end = wanted
    gaps = []
    for start, stop in sorted(covered):
        if position < min(start, end):
            gaps.append((position, min(start, end)))
        position = max(position, stop)
    return [*gaps, (position, end)] if position < end else gaps


def spans_of(numbers: Iterable[int]) -> list[Span]:
    """The fewest spans that hold just these numbers."""
    held = set(numbers)
    starts = sorted(number for number in held if number - 1 not in held)
    stops = sorted(number + 1 for number in held if number + 1 not in held)
    return list(zip(starts, stops, strict=True))


def overlapping(spans: Iterable[tuple[Span, int]]) -> set[int]:
    """Of spans that each carry a tag, the tags of those that meet another."""
    found, furthest, holder = set(), 0, -1
    for (start, stop), tag in sorted(spans):
        if start < furthest:
            found |= {tag, holder}
        if stop > furthest:
            furthest, holder = stop, tag
    return found
