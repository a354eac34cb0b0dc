"""Writing files so that a crash leaves either the old content or the new."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from factorbands._errors import StoreError


@contextmanager
def writing(folder: Path, lock: str) -> Iterator[None]:
    """Hold one of a results folder's locks, which the system frees if the process dies."""
    try:
        (folder / ".locks").mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".locks" / lock):
            yield
    except OSError as error:
        raise StoreError(
            f"Cannot write to {folder}: {error.strerror or error}. Finished work is kept; "
            "put that right and run the same command again."
        ) from error


def write_atomically(path: Path, content: bytes) -> None:
    """Call this under a lock: the temporary name is fixed, so that crashes leave no litter."""
    path.parent.mkdir(exist_ok=True)
    # Parquet readers pass over names that start with a dot.
    temporary = path.with_name(".incoming")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def parquet_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return bytes(sink.getvalue())
