"""The `replications` folder: immutable Parquet parts, each named by its checksum."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from factorbands._store.files import move, parquet_bytes, write_atomically, writing
from factorbands._store.format import (
    FORMAT_VERSION,
    REPLICATION_SCHEMA,
    EstimatorLevel,
    digest,
    metadata_of,
    upgraded,
    with_metadata,
)
from factorbands._store.spans import Span, spans_of

# Within a seeded design, these name what is computed once: its regions go together.
OUTCOME = ["estimator_id", "level", "replication"]
# A file manager may add to the name of a copy, as in "… (1).parquet".
_NAME = re.compile(r"([0-9a-f]{16}-\d+)-(\d+)-(\d+)-([0-9a-f]{16}).*\.parquet")


@dataclass(frozen=True)
class Part:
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
        if metadata["format_version"] == FORMAT_VERSION:
            table = file.read(columns, use_threads=False)
        else:
            table = upgraded(file.read(use_threads=False), REPLICATION_SCHEMA)
            table = table.select(REPLICATION_SCHEMA.names if columns is None else columns)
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
    settings: Mapping[str, Any]


def list_parts(folder: Path) -> dict[str, list[Part]]:
    """The parts of each seeded design, in the order of their replications."""
    parts, directory = defaultdict(list), folder / "replications"
    for name in sorted(path.name for path in directory.glob("*.parquet")):
        if match := _NAME.fullmatch(name):
            part = Part(directory / name, match[1], int(match[2]), int(match[3]), match[4])
            parts[part.seeded_design].append(part)
    return dict(parts)


def all_parts(folder: Path) -> list[Part]:
    return [part for parts in list_parts(folder).values() for part in parts]


def spans_held(table: pa.Table) -> dict[EstimatorLevel, list[Span]]:
    numbers = defaultdict(list)
    for estimator_id, level, number in zip(*(table[c].to_pylist() for c in OUTCOME), strict=True):
        numbers[estimator_id, level].append(number)
    return {key: spans_of(held) for key, held in numbers.items()}


def write_part(
    folder: Path, seeded_design: str, table: pa.Table, metadata: Mapping[str, Any]
) -> None:
    """It takes no lock and looks at no other part: `tidying` deals with copies."""
    cells = [(*key, *span) for key, spans in spans_held(table).items() for span in spans]
    start, stop = min(cell[2] for cell in cells), max(cell[3] for cell in cells)
    content = parquet_bytes(with_metadata(table, {**metadata, "cells": cells}))
    name = f"{seeded_design}-{start:08d}-{stop:08d}-{digest(content)}.parquet"
    with writing(folder):
        write_atomically(folder / "replications" / name, content)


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
