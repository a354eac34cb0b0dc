"""Writing a set of files into a folder that the user named."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from factorbands._errors import Argument, InputError


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take files, without creating it."""
    nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(
            Argument("output"),
            f" must be a folder that can be written in, and {nearest} is not one. Name another "
            "with ",
            Argument("output"),
            ".",
        )


def check_replaceable(paths: Iterable[Path], is_ours: Callable[[Path], bool]) -> None:
    """Refuse to overwrite what the same command did not write."""
    for path in paths:
        if os.path.lexists(path) and not is_ours(path):
            raise InputError(
                f"{path} exists and is not an earlier result of this command, so it is left "
                "alone. Move it, or name another ",
                Argument("output"),
                ".",
            )


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all the files aside, and only then move them into place."""
    if taken := [name for name in contents if (folder / name).is_dir()]:
        raise InputError(f"{folder / taken[0]} is a folder. Remove it, or give another name.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        for name, content in contents.items():
            with Path(scratch, name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for name in contents:
            Path(scratch, name).replace(folder / name)
