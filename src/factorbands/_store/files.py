"""Writing files so that a crash leaves either the old content or the new."""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from factorbands._errors import StoreError

# Parquet readers pass over names that start with a dot.
_TEMPORARY = ".incoming"
_PATIENCE_SECONDS = 120
_ABANDONED_AFTER_SECONDS = 24 * 3600


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Explain a failure to write to a results folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write to {folder}: {error.strerror or error}. Finished work is kept; "
            "put that right and run the same command again."
        ) from error


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Spare writers from repeating each other's tidying. No result depends on the lock holding."""
    with writing(folder), ExitStack() as stack:
        (folder / ".locks").mkdir(exist_ok=True)
        with suppress(ImportError, OSError):  # Windows and some clusters' disks have no `flock`.
            file = stack.enter_context((folder / ".locks" / "coverage").open("a"))
            _wait_for_lock(file.fileno(), folder)
        yield


def _wait_for_lock(descriptor: int, folder: Path) -> None:
    """The system frees a dead run's `flock`. A lock file would outlive it, so there is no other."""
    import fcntl

    for tenths in range(10 * _PATIENCE_SECONDS):
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        if tenths == 100:
            print(f"Waiting for another run that is summarising {folder}.", file=sys.stderr)
        time.sleep(0.1)


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{_TEMPORARY}-{uuid.uuid4().hex}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def move(path: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileNotFoundError):  # Another writer has just done it.
        path.replace(destination)


def remove_litter(folder: Path) -> None:
    """Delete the temporary files of writers that were killed long ago."""
    for place in (folder, folder / "replications", folder / "scores", folder / "runs"):
        for path in place.glob(f"{_TEMPORARY}-*"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    path.unlink()


def parquet_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return bytes(sink.getvalue())
