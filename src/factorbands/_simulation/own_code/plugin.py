"""A user's function, frozen together with its version, so that what runs is what was versioned."""

import functools
import io
import pickle
import sys
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from factorbands._simulation.own_code.fingerprint import (
    COMPILED_READERS,
    Fingerprint,
    Inputs,
    checksum_of,
    files_named_in,
    recording,
)
from factorbands._store.format import digest

_CachedFunction = type(functools.cache(print))
# Each module's spec, which a reload replaces, and its file's checksum when we first met that spec.
_imported: dict[str, tuple[object, str | None]] = {}
# The copies that this process has unpacked, by token. They keep their own caches between tasks.
_unpacked: dict[str, tuple[Callable[..., Any], dict[str, ModuleType], Inputs]] = {}
_MOST_UNPACKED = 64


@dataclass(frozen=True)
class Plugin:
    """Called with an extraction or a design and a generator, or a truth and a fit."""

    name: str
    code: bytes | Callable[..., Any]  # A pickled copy, or the function itself if none can be made.
    version: str
    home: Path  # The folder of its module.
    files: Mapping[Path, str]  # The checksums of those that its options name.
    caveats: tuple[str, ...]  # Why the version may miss a change.
    module_checksum: str  # Release 0.1 took it for the version.
    code_version: str = ""  # Of the function alone, whatever its options.
    has_a_name: bool = True  # Whether importing its name gives this very object.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, subject: object, rng: object) -> Any:
        function, modules, inputs = self._copy()
        displaced = {name: sys.modules.get(name) for name in modules}
        sys.modules.update(modules)  # For imports inside functions.
        try:
            with recording(inputs):
                return function(subject, rng)
        finally:
            for name, module in displaced.items():
                del sys.modules[name]
                sys.modules.update({name: module} if module else {})

    @property
    def inputs(self) -> Inputs:
        return self._copy()[2]

    @property
    def can_travel(self) -> bool:
        return isinstance(self.code, bytes)

    def _copy(self) -> tuple[Callable[..., Any], dict[str, ModuleType], Inputs]:
        if self.token not in _unpacked:
            if len(_unpacked) >= _MOST_UNPACKED:
                del _unpacked[next(iter(_unpacked))]
            code = self.code
            function, modules = pickle.loads(code) if isinstance(code, bytes) else (code, {})
            inputs = Inputs(self.home)
            inputs.read = {inputs.name_of(path): each for path, each in self.files.items()}
            _unpacked[self.token] = function, modules, inputs
        return _unpacked[self.token]


def freeze(
    function: Callable[..., Any], name: str, home: str, options: object, stated: object
) -> Plugin:
    """``home`` is the function's module, and ``stated`` a version that its author gave, or None."""
    trace = Fingerprint(function, home)
    bound = [function.args, function.keywords] if isinstance(function, functools.partial) else []
    files = files_named_in([options, bound])
    version = trace.value[:8] if stated is None else str(stated)
    if files and stated is None:
        version += "." + digest([*files.values()])[:8]
    if COMPILED_READERS in trace.blind_spots:  # We cannot see them open a file, but may know it.
        texts = [*trace.texts, *(str(trace.folder / text) for text in trace.texts)]
        files |= {
            path: found for path, found in files_named_in(texts).items() if path.suffix != ".py"
        }
    caveats = [
        f"{module.__file__} has been edited since it was imported, and {name} still runs the "
        "earlier code. Its rows carry that code's version. Reload the module, or start again."
        for module in trace.modules.values()
        if _edited_since_import(module)
    ]
    if trace.blind_spots and stated is None:
        caveats.append(
            f"The version of {name} cannot follow {' or '.join(sorted(trace.blind_spots))}. After "
            "such a change, give the function a new `version` attribute, or old rows are reused."
        )
    code: bytes | Callable[..., Any] = function
    try:
        pickle.loads(packed := _pickled(function, trace))
        code = packed
    except Exception as error:
        caveats.append(
            f"{name} cannot be copied to other processes ({error}), so the study runs in this one "
            "alone. To use more workers, make that object inside the function."
        )
    checksum = checksum_of(getattr(sys.modules.get(home), "__file__", None) or "") or "0"
    return Plugin(name, code, version, trace.folder, files, tuple(caveats), checksum[:8])


def spellings_of(version: str, function: object) -> set[str]:
    """The version of a design or estimator, and what release 0.1 called the same code."""
    if not isinstance(function, Plugin):
        return {version}
    return {version, version.replace(function.version, function.module_checksum)}


def _edited_since_import(module: ModuleType) -> bool:
    now = module.__spec__, checksum_of(getattr(module, "__file__", None) or "")
    spec, checksum = _imported.setdefault(module.__name__, now)
    if spec is not now[0]:
        _imported[module.__name__] = now
    return spec is now[0] and checksum != now[1]


def _pickled(function: Callable[..., Any], trace: Fingerprint) -> bytes:
    """By value, since a worker may have no copy of the user's modules, or a different one."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [
        module
        for name, module in trace.modules.items()
        if name not in registered and sys.modules.get(name) is module
    ]
    late = {name: trace.modules[name] for name in trace.late_imports & trace.modules.keys()}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Copier(buffer, trace.modules).dump((function, late))
        return buffer.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, made to copy three things that it would share or could not take."""

    def __init__(self, file: io.BytesIO, modules: Mapping[str, ModuleType]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType) and self._modules.get(item.__name__) is item:
            # Filled in afterwards, so that modules may import each other.
            unwanted = ("__builtins__", "__loader__", "__spec__")
            members = {name: each for name, each in vars(item).items() if name not in unwanted}
            return ModuleType, (item.__name__,), members
        if isinstance(item, _CachedFunction) and item.__module__ in (*self._modules, "__main__"):
            return _cached, (item.__wrapped__, item.cache_parameters())
        reduced = super().reducer_override(item)
        if isinstance(item, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Without its tracking id, or unpacking here would rewrite the user's own class.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
