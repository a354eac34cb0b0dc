"""The exceptions and warnings that factorbands raises, and the advice that they carry.

A message is a row of parts: text, the `Argument`s that it names, and `Advice`. Python users read
``min_share=0.9`` where the command prints ``--min-share 0.9``, and a test can follow either.
"""

import inspect
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Self


@dataclass(frozen=True)
class Argument:
    """An argument of `fit` or `read_panel`, mentioned without a value."""

    name: str

    def __str__(self) -> str:
        return self.name


class Advice(dict[str, Any]):
    """Arguments that, given together, cure a problem."""

    def __str__(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.items())

    def flags(self) -> list[str]:
        """The same, as words of a command line."""
        words = []
        for name, value in self.items():
            if isinstance(value, bool):
                words.append(flag_of(name if value else f"no_{name}"))
            elif isinstance(value, Mapping):
                for key, item in value.items():
                    words += [flag_of(name), f"{key}={item}"]
            else:
                values = value if isinstance(value, list | tuple) else [value]
                words += [flag_of(name), *map(str, values)]
        return words


Part = str | Argument | Advice


def flag_of(argument: str) -> str:
    return "--factors" if argument == "r" else "--" + argument.replace("_", "-")


def as_flags(part: Argument | Advice) -> str:
    return flag_of(part.name) if isinstance(part, Argument) else shlex.join(part.flags())


class Message(str):
    """Text in Python's spelling that remembers its parts."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in getattr(part, "parts", [part]))
        return message


def spelled(message: object, spell: Callable[[Argument | Advice], str] = as_flags) -> str:
    """A note, error or warning as the command prints it, or in another spelling."""
    parts = getattr(message, "parts", [str(message)])
    return "".join(part if isinstance(part, str) else spell(part) for part in parts)


class _Advising(Exception):
    def __init__(self, *parts: Part) -> None:
        message = Message(*parts)
        super().__init__(message)
        self.parts = message.parts

    @property
    def advice(self) -> tuple[Advice, ...]:
        """Each cure that the message offers, best first, as keyword arguments."""
        return tuple(part for part in self.parts if isinstance(part, Advice))


class FactorbandsError(_Advising):
    """Base of every deliberate error. The message names the cause and the cure.

    Attributes
    ----------
    advice : tuple of dict
        Each cure that the message offers, best first, as keyword arguments.

    Examples
    --------
    >>> from factorbands import FactorbandsError, read_panel
    >>> try:
    ...     read_panel("absent.csv")
    ... except FactorbandsError as error:
    ...     print(error)
    absent.csv: No such file. Check the path.
    """


class InputError(FactorbandsError, ValueError):
    """A setting, panel or file cannot be used as given.

    Examples
    --------
    >>> from pathlib import Path
    >>> from factorbands import InputError, read_panel
    >>> _ = Path("gdp.csv").write_text("year,FR,DE\\n2021,1.5,2.5\\n2022,1.1,tbc\\n2023,0.5,0.1")
    >>> try:
    ...     read_panel("gdp.csv")
    ... except InputError as error:
    ...     cure = error.advice[0]
    >>> cure
    {'missing': ['tbc']}
    >>> read_panel("gdp.csv", **cure).data["DE"].tolist()
    [2.5, nan, 0.1]
    """


class StoreError(FactorbandsError):
    """A results folder cannot be read or written.

    Examples
    --------
    >>> from factorbands import StoreError, read_results
    >>> try:
    ...     read_results("no/such/folder")
    ... except StoreError:
    ...     print("Nothing has been simulated there.")
    Nothing has been simulated there.
    """


class FactorbandsWarning(_Advising, UserWarning):
    """Base of every warning.

    Attributes
    ----------
    kind : str
        A fixed name for the problem, such as ``"trending"``. See docs/reference/warnings.md.
    fields : mapping
        The facts behind the message, such as the ``series`` concerned.
    advice : tuple of dict
        Each cure that the message offers, best first, as keyword arguments.

    Examples
    --------
    Stop at any warning:

    >>> import warnings
    >>> import numpy as np
    >>> from factorbands import FactorbandsWarning, fit
    >>> walks = np.random.default_rng(0).normal(size=(200, 20)).cumsum(axis=0)
    >>> with warnings.catch_warnings(action="error", category=FactorbandsWarning):
    ...     try:
    ...         fit(walks, r=1, method="hr")
    ...     except FactorbandsWarning as warning:
    ...         print(warning.kind)
    trending
    """

    def __init__(self, *parts: Part, kind: str = "", **fields: Any) -> None:
        super().__init__(*parts)
        self.kind = kind
        self.fields: Mapping[str, Any] = fields


class DataWarning(FactorbandsWarning):
    """Part of the panel was dropped, or looks unfit for a stationary factor model.

    Examples
    --------
    >>> import warnings
    >>> from pathlib import Path
    >>> from factorbands import DataWarning, read_panel
    >>> _ = Path("prices.csv").write_text("A close,A high,B close,B high\\n1.5,1.6,2.5,2.7")
    >>> with warnings.catch_warnings(record=True, action="always", category=DataWarning) as found:
    ...     panel = read_panel("prices.csv")
    >>> found[0].message.kind, found[0].message.advice
    ('mixed_fields', ({'include': ['* close']},))
    """


class InferenceWarning(FactorbandsWarning):
    """The bands were computed but may mislead.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> from factorbands import InferenceWarning, fit
    >>> noise = np.random.default_rng(0).normal(size=(100, 50))
    >>> with warnings.catch_warnings(record=True, action="always") as found:
    ...     result = fit(noise, r="auto", method="hr")
    >>> any(warning.category is InferenceWarning for warning in found)
    True
    """


def warn(warning: FactorbandsWarning) -> None:
    """Issue the warning at the user's own line, however deep in the package it arose."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("factorbands."):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def unknown_name(kind: Part, name: object, known: Iterable[str]) -> InputError:
    """Answer an unknown name with the known ones."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError("Unknown ", kind, f" {name!r}.{hint} Choose from: {', '.join(choices)}.")


def name_some(names: Iterable[object], most: int = 8) -> str:
    """List the first few names, and count the rest."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
