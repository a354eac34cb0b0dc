"""Read a file's bytes and unpack them, within the size limit."""

import bz2
import gzip
import io
import lzma
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from factorbands._errors import Advice, Argument, InputError

_PACKERS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip file", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2 file", bz2.open),
    rb"\xfd7zXZ\x00": ("xz file", lzma.open),
}
# So many bytes past the limit are counted, though not kept, to tell which limit would do.
_COUNTED_BEYOND = 100e6

_DATA_SUFFIX = re.compile(
    r"\.(csv|tsv|tab|txt|dat|asc|prn|xls[xmb]?|ods|parquet|feather|arrow|dta|rds|rda|rdata|gz)$",
    re.IGNORECASE,
)
_DOCUMENTATION = re.compile(r"read.?me|licen[cs]e|meta.?data|codebook|citation", re.IGNORECASE)


def check_size(size: float, max_file_mb: float, state: str = "") -> None:
    """Refuse `size` bytes if they exceed the limit. `state` qualifies the size in the message."""
    if size > max_file_mb * 1e6:
        raise InputError(
            f"The file holds {size / 1e6:.4g} MB{state}, over the limit of {max_file_mb:g} MB. "
            "Reading takes about 35 times that in memory; to go ahead, give ",
            Advice(max_file_mb=math.ceil(size / 1e6)),
            ".",
        )


@contextmanager
def refusing_damage(what: str) -> Iterator[None]:
    """Report a library's failure on a file as the file's fault. Parsers fail in all manners."""
    try:
        yield
    except InputError, MemoryError:
        raise
    except BaseException as error:
        # A library written in Rust may panic, which is no Exception and has no class to import.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The {what} is damaged or incomplete ({error}). Download or save it again."
        ) from error


def read_bytes(path: Path, max_file_mb: float) -> bytes:
    try:
        if path.is_dir():
            raise InputError("This is a folder. Name the panel file in it.")
        check_size(path.stat().st_size, max_file_mb)
        with path.open("rb") as stream:
            return _read_within(stream, max_file_mb, "")
    except FileNotFoundError:
        raise InputError("No such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror}.") from error


def decompressed(content: bytes, max_file_mb: float) -> bytes:
    """The content of a gzip, bzip2 or xz file. Any other is returned as it is."""
    for signature, (name, unpack) in _PACKERS.items():
        if re.match(signature, content):
            with refusing_damage(name), unpack(io.BytesIO(content)) as stream:
                return _read_within(stream, max_file_mb, " unpacked")
    return content


def data_files(archive: zipfile.ZipFile, max_file_mb: float) -> dict[str, bytes]:
    """The files of an archive that may hold a table, by name."""
    files = [
        file
        for file in archive.infolist()
        if not file.is_dir() and not PurePosixPath(file.filename).name.startswith((".", "~$"))
    ]
    files = [file for file in files if _DATA_SUFFIX.search(file.filename)] or files
    files = [file for file in files if not _DOCUMENTATION.search(file.filename)] or files
    if not files:
        raise InputError("The zip archive is empty. Download or pack it again.")
    if any(file.flag_bits & 1 for file in files):
        raise InputError("The zip archive has a password. Unpack it first.")
    return unzipped(archive, files, max_file_mb)


def unzipped(
    archive: zipfile.ZipFile, files: list[zipfile.ZipInfo], max_file_mb: float
) -> dict[str, bytes]:
    """`zipfile` reads no more than the size that the archive states, and checks the result."""
    check_size(sum(file.file_size for file in files), max_file_mb, " unpacked")
    with refusing_damage("zip archive or workbook"):
        return {file.filename: archive.open(file).read(file.file_size + 1) for file in files}


def _read_within(stream: io.BufferedIOBase, max_file_mb: float, state: str) -> bytes:
    """A pipe or a packed file has no size in advance."""
    limit, size, blocks = max_file_mb * 1e6, 0, []
    while block := stream.read(1 << 20):
        size += len(block)
        if size <= limit:
            blocks.append(block)
        elif size > limit + _COUNTED_BEYOND:
            raise InputError(
                f"The file holds more than {size / 1e6:.0f} MB{state}, far over the limit of "
                f"{max_file_mb:g} MB. Reading takes about 35 times its size in memory; to go "
                "ahead, raise ",
                Argument("max_file_mb"),
                " to that size.",
            )
    check_size(size, max_file_mb, state)
    return b"".join(blocks)
