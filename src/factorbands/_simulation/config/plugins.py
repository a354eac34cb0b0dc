"""Loading a user's own estimator or design from a `_target_`."""

import inspect
import json
import sys
import sysconfig
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from hydra.utils import get_object, instantiate

from factorbands._errors import InputError
from factorbands._store.format import digest


@dataclass(frozen=True)
class Plugin:
    """Called with two arguments: an extraction or a design, and a random generator."""

    function: Callable[..., Any]
    version: str

    def __call__(self, subject: object, rng: object) -> Any:
        return self.function(subject, rng)


def load_plugin(setting: str, target: object, options: Mapping[str, Any]) -> Plugin:
    """A function with ``options`` bound, or a class built from them."""
    if not isinstance(target, str):
        raise InputError(f"{setting}._target_ must name your code, as in my_module.my_function.")
    try:
        json.dumps(options)
        found = get_object(target)
        config = {"_target_": target, **options}
        function = instantiate(config, _partial_=not inspect.isclass(found), _convert_="all")
        inspect.signature(function).bind(None, None)
    except Exception as error:
        cause = error.__cause__ or error
        raise InputError(
            f"Cannot use {setting}._target_={target}: {type(cause).__name__}: {cause}. Its module "
            "must be installed, in the working folder or in --config-dir, and it must take two "
            "arguments and then the options given."
        ) from None
    module = inspect.getmodule(found)
    path = Path(getattr(module, "__file__", None) or "")
    if module is not None and path.is_file() and not _is_installed(path):
        # Workers on other machines cannot import it, so it travels with each task.
        cloudpickle.register_pickle_by_value(module)
    # Unless the author says otherwise, any edit of the module makes a new algorithm.
    checksum = digest(path.read_bytes())[:8] if path.is_file() else "0"
    return Plugin(function, str(getattr(found, "version", checksum)))


def _is_installed(path: Path) -> bool:
    own_package = Path(str(sys.modules["factorbands"].__file__)).parent
    homes = [own_package, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib"))]
    return any(path.is_relative_to(home) for home in homes)
