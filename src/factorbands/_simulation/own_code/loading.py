"""Loading a user's own estimator, design or score from a `_target_`."""

import inspect
import json
import logging
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

from hydra.utils import get_object, instantiate

from factorbands._errors import InputError
from factorbands._simulation.own_code.fingerprint import Fingerprint
from factorbands._simulation.own_code.plugin import Plugin, freeze


class GivenTarget(str):
    """A `_target_` that Python gave as an object: its name, as it is stored, and the object."""

    function: Callable[..., Any]

    def __new__(cls, function: Callable[..., Any]) -> Self:
        named = _named(function)
        name = named.__qualname__
        if named is not function and named.__module__ != "__main__":
            # A partial or an instance that its module holds gets the name that the shell would use.
            members = getattr(sys.modules.get(named.__module__), "__dict__", {})
            name = next((key for key, each in members.items() if each is function), name)
        target = super().__new__(cls, f"{named.__module__}.{name}")
        target.function = function
        return target

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def target_object(target: str) -> Any:
    if isinstance(target, GivenTarget):
        return target.function
    logger = logging.getLogger("hydra.utils")
    before = logger.disabled, sys.dont_write_bytecode
    # Hydra logs a failed look-up before raising it, and we report it ourselves.
    logger.disabled = True
    # Cached bytecode would hide an edit that keeps the file's size, within the same second.
    sys.dont_write_bytecode = True
    try:
        return get_object(target)
    finally:
        logger.disabled, sys.dont_write_bytecode = before


def load_plugin(setting: str, target: object, options: Mapping[str, Any]) -> Plugin:
    """A function with ``options`` bound, or a class built from them."""
    if not isinstance(target, str):
        raise InputError(f"{setting}._target_ must name your code, as in my_module.my_function.")
    try:
        json.dumps(options)
        found: Any = target_object(target)
        function: Any
        if isinstance(target, GivenTarget):
            bound = instantiate(dict(options), _convert_="all") if options else {}
            function = found(**bound) if inspect.isclass(found) else partial(found, **bound)
        else:
            config = {"_target_": target, **options}
            function = instantiate(config, _partial_=not inspect.isclass(found), _convert_="all")
        inspect.signature(function).bind(None, None)
    except Exception as error:
        cause = error.__cause__ or error
        where = "Its module must be installed, in the working folder or in --config-dir, and it"
        raise InputError(
            f"Cannot use {setting}._target_={target}: {type(cause).__name__}: {cause}. "
            f"{'It' if isinstance(target, GivenTarget) else where} must take two arguments and "
            "then the options given."
        ) from None
    home = _named(found).__module__ or ""
    try:
        stated = getattr(found, "version", None)
        plugin = freeze(function, str(target), home, options, stated)
        code_version = Fingerprint(found, home).value[:8] if stated is None else str(stated)
    except RecursionError:
        raise InputError(
            f"{target} holds objects too deeply nested to be given a version. "
            "Have it build or load them when it is called."
        ) from None
    return replace(plugin, code_version=code_version, has_a_name=_has_a_name(target))


def _has_a_name(target: str) -> bool:
    """A lambda, a partial or an instance usually has none, and its stored name means another."""
    if not isinstance(target, GivenTarget):
        return True
    module, _, name = target.rpartition(".")
    return getattr(sys.modules.get(module), name, None) is target.function


def _named(function: Any) -> Any:
    """The function behind a partial, or the class of an instance."""
    while isinstance(function, partial):
        function = function.func
    return function if hasattr(function, "__qualname__") else type(function)
