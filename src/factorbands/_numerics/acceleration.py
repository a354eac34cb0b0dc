"""Compiled twins for a few inner loops, used in simulations if Numba is installed.

Loading Numba takes longer than a whole `fit`, so that always runs the NumPy versions.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from types import ModuleType
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_WANTED = ContextVar("compiled_kernels", default=False)


@contextmanager
def compiled_kernels() -> Iterator[None]:
    token = _WANTED.set(True)
    try:
        yield
    finally:
        _WANTED.reset(token)


def twins_are_used() -> bool:
    return _WANTED.get() and _kernels() is not None


def has_compiled_twin[**Arguments, Outcome](
    function: Callable[Arguments, Outcome],
) -> Callable[Arguments, Outcome]:
    """Under `compiled_kernels`, call the function of the same name in `kernels` instead."""

    @wraps(function)
    def either(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        kernels = _kernels() if _WANTED.get() else None
        chosen = getattr(kernels, function.__name__, function)
        try:
            return chosen(*arguments, **keywords)
        except OSError:  # Numba could not keep what it compiled, as on a full disk.
            return function(*arguments, **keywords)

    return either


@cache
def _kernels() -> ModuleType | None:
    try:
        from factorbands._numerics import kernels
    except ImportError, RuntimeError:  # No Numba, or nowhere for it to keep compiled code.
        return None
    return kernels
