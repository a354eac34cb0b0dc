"""Writing a set of files into a folder that the user named."""

import os
import shutil
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from factorbands._errors import Argument, DataWarning, InputError, StoreError, warn

HISTORY = "history"
_SCRATCH = ".factorbands-writing"
_held: set[tuple[int, Path]] = set()  # Each thread's folders.

# A function makes its file only when that is written, so that large ones need not all be held.
type Content = bytes | Callable[[], bytes]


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


def write_file(path: Path, content: bytes) -> None:
    """Write one file aside, and only then move it into place."""
    _check_not_folders([path])
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".writing-{uuid.uuid4().hex}")
    try:
        _write_through(scratch, content, path)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_together(
    folder: Path, contents: Mapping[str, Content], keep: bool = False, remove: Sequence[str] = ()
) -> Path | None:
    """Replace all these files or none. If asked, ``keep`` the earlier ones, and return where.

    Copies of the earlier files lie in a folder named "undo" for just as long as the replacing
    takes. Whoever finds that folder, after an error or a kill, puts them back. The files to
    ``remove`` count among the earlier ones.
    """
    _check_not_folders(folder / name for name in contents)
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / _SCRATCH
    with holding(folder):
        try:
            _stage(folder, contents, remove)
            has_earlier = any((scratch / "undo").iterdir())
            kept = _next_in_history(folder) if keep and has_earlier else None
            for name in contents:
                _replace(scratch / "new" / name, folder / name)
            for name in remove:
                _replace(folder / name, scratch / "removed")
            (scratch / "undo").rename(kept or scratch / "done")
        finally:
            _mend(folder)
    return kept


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Wait until no other command writes in the folder, and undo what one has left half done."""
    key = threading.get_ident(), folder.resolve()
    with ExitStack() as stack:
        if key not in _held and folder.is_dir():
            with suppress(OSError):  # Some clusters' disks have no locks.
                _lock(folder, stack)
            _held.add(key)
            stack.callback(_held.remove, key)
            if _mend(folder):
                message = f"A command was cut short in {folder}. The files before it are restored."
                warn(DataWarning(message, kind="interrupted"))
        yield


def _stage(folder: Path, contents: Mapping[str, Content], remove: Sequence[str]) -> None:
    scratch = folder / _SCRATCH
    for part in ("new", "copies", "added"):
        (scratch / part).mkdir(parents=True)
    for name, content in contents.items():
        made = content() if callable(content) else content
        _write_through(scratch / "new" / name, made, folder / name)
    for name in (*contents, *remove):
        if (folder / name).exists():
            try:
                earlier = (folder / name).read_bytes()
                _write_through(scratch / "copies" / name, earlier, folder / name)
            except PermissionError as error:
                raise _in_use(folder / name, error) from error
            shutil.copystat(folder / name, scratch / "copies" / name)
        else:
            (scratch / "added" / name).touch()
    (scratch / "copies").rename(scratch / "undo")


def _mend(folder: Path) -> bool:
    """Whether there was anything to undo. It can itself be cut short, and run again."""
    scratch = folder / _SCRATCH
    if is_half_done := (scratch / "undo").is_dir():
        for copy in list((scratch / "undo").iterdir()):
            if not (scratch / "new" / copy.name).exists():
                _replace(copy, folder / copy.name)
        for marker in (scratch / "added").iterdir():
            if not (scratch / "new" / marker.name).exists():
                (folder / marker.name).unlink(missing_ok=True)
        (scratch / "undo").rename(scratch / "done")
    shutil.rmtree(scratch, ignore_errors=True)
    return is_half_done


def _replace(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        raise _in_use(target, error) from error


def _in_use(path: Path, error: OSError) -> StoreError:
    return StoreError(
        f"Cannot replace {path}: {error.strerror or error}. Close it if another program has it "
        "open, and run the command again. The earlier results are kept."
    )


def _next_in_history(folder: Path) -> Path:
    history = folder / HISTORY
    if os.path.lexists(history) and not history.is_dir():
        raise InputError(f"{history} is in the way of the folder of earlier results. Move it.")
    history.mkdir(exist_ok=True)
    numbers = [int(path.name) for path in history.iterdir() if path.name.isdecimal()]
    return history / f"{max(numbers, default=0) + 1:04d}"


def _lock(folder: Path, stack: ExitStack) -> None:
    """The system frees the lock of a process that dies, so none is ever left behind."""
    if sys.platform == "win32":  # It locks files alone, and removes none that another has open.
        import errno
        import msvcrt

        path = folder / ".factorbands-lock"
        stack.enter_context(_removing(path))
        file = stack.enter_context(path.open("ab"))
        while True:
            try:
                return msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # That is, ten seconds have passed.
                    raise
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Waiting for another command that is writing in {folder}.", file=sys.stderr)
            fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def _removing(path: Path) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()


def _write_through(path: Path, content: bytes, target: Path) -> None:
    """A failure, as on a full disk, names the ``target`` for which the file is written."""
    try:
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        error.filename = str(target)
        raise


def _check_not_folders(paths: Iterable[Path]) -> None:
    if taken := [path for path in paths if path.is_dir()]:
        raise InputError(f"{taken[0]} is a folder. Remove it, or give another name.")
