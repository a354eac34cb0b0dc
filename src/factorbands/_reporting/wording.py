"""Numbers and settings as a report words them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from factorbands._store.labels import text_of

_SYMBOLS = {"tau": "τ", "phi": "φ", "delta": "δ"}
_FOLDERS = re.compile(r"(?<![^\s\"'=(\[,])(?:/(?:[\w.@+~-]+/)+|[A-Za-z]:\\+(?:[\w.@+~ -]+\\+)+)")


def number(value: Any, form: str = ".3f") -> str:
    return "-" if pd.isna(value) else format(value, form)


def with_error(value: Any, error: Any) -> str:
    return number(value) if pd.isna(error) else f"{number(value)} ({number(error)})"


def percent(level: Any) -> str:
    return f"{100 * level:.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def span_of(counts: Iterable[int]) -> str:
    ordered = sorted({int(count) for count in counts})
    return str(ordered[0]) if len(ordered) == 1 else f"{ordered[0]} to {ordered[-1]}"


def setting_name(column: str) -> str:
    return _SYMBOLS.get(column, column)


def describe(values: Mapping[Any, Any]) -> str:
    """Settings in a line, as in "toeplitz, τ=0.5, N=30". Those that do not apply are left out."""
    return ", ".join(
        str(value)
        if name in ("structure", "region", "estimator")
        else f"{setting_name(name)}={text_of(value)}"
        for name, value in values.items()
        if not pd.isna(value)
    )


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def code_point(character: str) -> str:
    """What stands for a character that a font lacks, so that labels stay distinct."""
    return f"[U+{ord(character):04X}]"


def without_folders(text: str) -> str:
    """Reports get shared, so an absolute path is cut to its last name."""
    return _FOLDERS.sub("", text)
