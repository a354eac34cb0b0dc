"""What the results of a user's function rest on: its code, and the files that it reads.

The code's checksum is of the function as it stands in memory. Source files will not do: a notebook
has none, and one on disk may be newer than the code that runs. So it follows bytecode, defaults,
closures and the globals that are used, through the user's own functions, classes and modules. A
library's objects count by name alone.
"""

import copyreg
import dis
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from factorbands._store.format import digest
from factorbands._version import __version__

_GIVEN_TO_A_FACTORY = (FunctionType, partial, int, float, str, tuple, np.ndarray)
COMPILED_READERS = "files read by compiled code"
# Code that uses these names can depend on things that no object in memory shows.
_BLIND_SPOTS = {
    "environ": "environment variables",
    "getenv": "environment variables",
    "import_module": "modules imported by a computed name",
    "__import__": "modules imported by a computed name",
    "exec": "code run by exec",
    "globals": "names looked up in globals()",
    "eval": "code run by eval",
    **dict.fromkeys(["exists", "is_file", "isfile"], "which files exist"),
    **dict.fromkeys(["glob", "rglob", "iterdir", "listdir", "scandir"], "which files exist"),
    **dict.fromkeys(["subprocess", "ctypes", "rpy2"], "other programs"),
    **dict.fromkeys(["urlopen", "requests", "sqlite3", "read_sql"], "downloads and databases"),
    **dict.fromkeys(["h5py", "pyarrow", "pq", "polars", "duckdb", "netCDF4"], COMPILED_READERS),
    **dict.fromkeys(["read_hdf", "read_parquet", "read_feather", "read_orc"], COMPILED_READERS),
    **dict.fromkeys(["read_table", "scan_parquet", "scan_csv", "open_dataset"], COMPILED_READERS),
}

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_LIBRARY_HOMES = (
    Path(__file__).resolve().parents[2],
    Path(sysconfig.get_path("stdlib")).resolve(),
    Path(sys.base_prefix, "DLLs").resolve(),  # The rest of the standard library, on Windows.
)
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")
# Stands for the folder of the user's code, so that a project can be copied whole.
_HOME = "<code>"


class Fingerprint:
    """``value`` is the checksum. The other attributes say what was met on the way to it.

    ``home`` is the module that the function came from. Its package is followed even if installed.
    """

    def __init__(self, function: object, home: str) -> None:
        self.modules: dict[str, ModuleType] = {}  # The user's own.
        self.late_imports: set[str] = set()  # Those of them that are imported inside a function.
        self.blind_spots: set[str] = set()
        self.texts: set[str] = set()  # Any of them may name a file.
        self._package = home.partition(".")[0]
        file = getattr(sys.modules.get(home), "__file__", None)
        self.folder = Path(file).absolute().parent if file else Path.cwd()
        # Holds each object, so that its id stays its own.
        self._seen: dict[int, tuple[object, str]] = {}
        self.value = self._of(function)

    def _of(self, item: Any) -> str:
        if isinstance(item, PurePath) or type(item) is str:
            self.texts.add(str(item))
            # A path built from __file__ must not make a copied project a new version.
            inside = str(item).startswith(f"{self.folder}{os.sep}") or str(item) == str(self.folder)
            return repr(str(item).replace(str(self.folder), "<code>", 1) if inside else str(item))
        if item is None or type(item) in (bool, int, float, complex):
            return repr(item)
        if type(item) in (bytes, bytearray):
            return digest(bytes(item))
        if self._is_plain_partial(item):
            # Hydra binds options by a partial of its own, which must not make another version.
            arguments: tuple[Any, ...] = ()
            keywords: dict[str, Any] = {}
            while self._is_plain_partial(item):
                item, arguments, keywords = (
                    item.func,
                    item.args + arguments,
                    item.keywords | keywords,
                )
            return self._of(("partial", item, arguments, sorted(keywords.items())))
        if id(item) not in self._seen:
            self._seen[id(item)] = item, "itself"
            self._seen[id(item)] = item, digest([type(item).__name__, *self._pieces(item)])
        return self._seen[id(item)][1]

    def _is_plain_partial(self, item: object) -> bool:
        return isinstance(item, partial) and not self._is_own(type(item).__module__)

    def _pieces(self, item: Any) -> list[str]:
        if type(item) in (set, frozenset):
            return sorted(map(self._of, item))
        return [self._of(piece) for piece in self._contents(item)]

    def _contents(self, item: Any) -> list[Any]:
        if type(item) in (list, tuple):
            return list(item)
        if type(item) in (dict, MappingProxyType):
            return list(item.items())
        if isinstance(item, CodeType):
            shape = [item.co_argcount, item.co_kwonlyargcount, item.co_varnames, item.co_freevars]
            return [item.co_code, item.co_consts, item.co_names, item.co_exceptiontable, *shape]
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, ModuleType):
            return self._module(item)
        if isinstance(item, type):
            if not self._is_own(item.__module__):
                return _name(item.__module__, item.__qualname__)
            return [item.__qualname__, item.__bases__, *_members(item)]
        if isinstance(item, property):
            return [item.fget, item.fset]
        if isinstance(item, partial):  # Of the user's own kind.
            return [type(item), item.func, item.args, item.keywords, vars(item)]
        if isinstance(item, MethodType):
            return [item.__func__, item.__self__]
        if isinstance(item, classmethod):
            return [item.__func__]
        if callable(item) and inspect.isfunction(inner := getattr(item, "__wrapped__", None)):
            # A library's wrapper, such as Numba's, has state that changes as it is used.
            return [type(item), inner, vars(item) if self._is_own(type(item).__module__) else None]
        if isinstance(item, cached_property):
            return [item.func]
        return self._state(item)

    def _function(self, function: FunctionType) -> list[Any]:
        code, module = function.__code__, function.__globals__.get("__name__", "__main__")
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # Not yet assigned.
                closure.append(cell.cell_contents)
        if not self._is_own(module):
            # A library's decorator or factory may hold the user's function or numbers.
            inner = [each for each in closure if isinstance(each, _GIVEN_TO_A_FACTORY)]
            return [*_name(module, code.co_qualname), inner, getattr(function, "__wrapped__", None)]
        used = {}
        for block in _blocks(code):
            self.blind_spots |= {_BLIND_SPOTS[n] for n in block.co_names if n in _BLIND_SPOTS}
            steps = [s for s in dis.get_instructions(block) if s.opname != "EXTENDED_ARG"]
            for index, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    used[step.argval] = function.__globals__.get(step.argval)
                elif step.opname == "IMPORT_NAME":
                    level, names = (each.argval for each in steps[index - 2 : index])
                    found = self._import(step.argval, function.__globals__, names, level)
                    used[f"import {step.argval} {names}"] = found
        return [code, function.__defaults__, function.__kwdefaults__, closure, used, vars(function)]

    def _import(self, name: str, scope: dict[str, Any], names: Any, level: int) -> object:
        """Import now what the function would import later, if it is the user's own."""
        top = name.partition(".")[0]
        with suppress(Exception):  # The function will meet the same error, or never get there.
            if level or _is_own_spec(top) or top == self._package:
                module = __import__(name, scope, None, names, level)
                top = module.__name__.partition(".")[0]
                self.late_imports |= {each for each in sys.modules if each.partition(".")[0] == top}
                return module
        return None

    def _module(self, module: ModuleType) -> list[Any]:
        if not self._is_own(module.__name__, module):
            return _name(module.__name__, "")
        file = getattr(module, "__file__", None) or ".py"
        return _members(module) if file.endswith(".py") else [checksum_of(file)]

    def _state(self, item: Any) -> list[Any]:
        """What pickle would keep of any other object."""
        try:
            reducer = copyreg.dispatch_table.get(type(item))
            reduced = reducer(item) if reducer else item.__reduce_ex__(4)
        except Exception:
            if not inspect.isdatadescriptor(item):
                self.blind_spots.add(f"the state of a {type(item).__name__} object")
            return [type(item)]
        if isinstance(reduced, str):
            module = getattr(item, "__module__", None) or "builtins"
            return [sys.modules[module] if self._is_own(module) else module, reduced]
        return [list(piece) if isinstance(piece, Iterator) else piece for piece in reduced]

    def _is_own(self, name: str, module: ModuleType | None = None) -> bool:
        top, module = name.partition(".")[0], module or sys.modules.get(name)
        if top == "factorbands" or top in sys.builtin_module_names:
            return False
        if name == "__main__" or module is None:
            return top not in sys.stdlib_module_names
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", [])]
        if any(place and not is_installed(Path(place)) for place in places):
            self.modules[name] = module
            return True
        return top == self._package and top not in sys.stdlib_module_names


def _is_own_spec(name: str) -> bool:
    spec = find_spec(name)
    if spec is None:
        return False
    places = [spec.origin if spec.has_location else None, *(spec.submodule_search_locations or [])]
    return any(place and not is_installed(Path(place)) for place in places)


def _name(module: str, name: str) -> list[Any]:
    """A release of factorbands may change the numbers of a built-in piece that the code calls."""
    return [module, name, __version__ if module.startswith("factorbands") else None]


def _members(holder: type | ModuleType) -> list[Any]:
    """What the author put in a class or module, without Python's own bookkeeping."""
    return [
        (name, value)
        for name, value in sorted(vars(holder).items())
        if name != "_abc_impl" and (not name.startswith("__") or callable(value))
    ]


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


@dataclass
class Inputs:
    """What one function has opened in this process."""

    home: Path
    read: dict[str, str] = field(default_factory=dict)  # Each file's checksum when first opened.
    written: set[str] = field(default_factory=set)

    @property
    def checksums(self) -> dict[str, str]:
        """A file that the code itself writes, such as a log, is no input."""
        return {name: self.read[name] for name in sorted(self.read.keys() - self.written)}

    def name_of(self, path: Path) -> str:
        if path.is_relative_to(self.home):
            path = _HOME / path.relative_to(self.home)
        return path.as_posix()

    def edited(self, checksums: Mapping[str, str]) -> list[str]:
        """The files that now hold something else. An absent one, as on another machine, is not."""
        files = {name.replace(_HOME, str(self.home), 1): old for name, old in checksums.items()}
        return [name for name, old in files.items() if checksum_of(name) not in (None, old)]


_recording: ContextVar[Inputs | None] = ContextVar("recording", default=None)


@contextmanager
def recording(inputs: Inputs | None) -> Iterator[None]:
    """Note in ``inputs`` each file that Python opens meanwhile."""
    _listen()
    token = _recording.set(inputs)
    try:
        yield
    finally:
        _recording.reset(token)


@cache
def _listen() -> None:
    sys.addaudithook(_note_opening)


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (inputs := _recording.get()) is None or isinstance(arguments[0], int):
        return
    path = Path(os.fsdecode(arguments[0]))
    name = inputs.name_of(path)
    if arguments[2] & (os.O_WRONLY | os.O_RDWR):
        inputs.written.add(name)
    elif name not in inputs.read and _may_be_edited(path):
        with recording(None):
            if checksum := checksum_of(path):
                inputs.read[name] = checksum


def _may_be_edited(path: Path) -> bool:
    return not (str(path).startswith(_SYSTEM) or "__pycache__" in path.parts or is_installed(path))


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, to an installed library or to this package."""
    path = path.resolve()
    return bool(_LIBRARY_FOLDERS & set(path.parts)) or any(map(path.is_relative_to, _LIBRARY_HOMES))


def checksum_of(name: str | Path) -> str | None:
    """None unless ``name`` is a file."""
    with suppress(OSError, ValueError):
        if (path := Path(name).absolute()).is_file():
            status = path.stat()
            return _checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@lru_cache(maxsize=1024)
def _checksum(path: Path, *_state: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def files_named_in(value: object) -> dict[Path, str]:
    """The checksum of each file whose name is ``value``, or stands anywhere within it."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return {path: found for each in value for path, found in files_named_in(each).items()}
    if isinstance(value, str | Path):
        path = Path(os.path.expanduser(value))  # noqa: PTH111  Path's own raises on "~anything".
        if found := checksum_of(path):
            return {path: found}
    return {}
