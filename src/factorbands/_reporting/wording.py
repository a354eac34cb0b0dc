"""Numbers and settings as a report words them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from factorbands._errors import name_some
from factorbands._model.factor_count import MAX_FACTORS
from factorbands._store import left_out
from factorbands._store.design_settings import DESIGN_SETTINGS
from factorbands._store.labels import option_text, text_of
from factorbands.estimators import METHODS
from factorbands.estimators._estimator import SUBSAMPLING

_SYMBOLS = {name: each.symbol for name, each in DESIGN_SETTINGS.items() if each.symbol}
_SYMBOLS |= {"delta": "δ"}
_SYMBOLS |= {name: name.title() for name in ("designs", "estimator", "family", "interval", "panel")}
_FOLDERS = re.compile(r"(?<![^\s\"'=(\[,])(?:/(?:[\w.@+~-]+/)+|[A-Za-z]:\\+(?:[\w.@+~ -]+\\+)+)")


def number(value: Any, form: str = ".3f") -> str:
    return "-" if pd.isna(value) else format(value, form)


def with_error(value: Any, error: Any, form: str = ".3f") -> str:
    return number(value, form) + ("" if pd.isna(error) else f" ({number(error, form.lstrip('+'))})")


def with_minus(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def percent(level: Any) -> str:
    return f"{100 * level:.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def span_of(counts: Iterable[int]) -> str:
    ordered = sorted({int(count) for count in counts})
    return str(ordered[0]) if len(ordered) == 1 else f"{ordered[0]} to {ordered[-1]}"


def effort(rows: pd.DataFrame) -> str:
    seeds = name_some(sorted(set(rows["seed"])))
    return f"Replications: {span_of(left_out.counts(rows))}; seed {seeds}."


def replications_note(rows: pd.DataFrame) -> str:
    return f"R = {span_of(left_out.drawn(rows))} replications of each design."


def setting_name(column: str) -> str:
    return _SYMBOLS.get(column, column)


def describe(values: Mapping[Any, Any], name_of: Callable[[str], str] = setting_name) -> str:
    """Settings in a line, as in "toeplitz, τ=0.5, N=30". Those that do not apply are left out."""
    return ", ".join(
        str(value)
        if name in ("structure", "region", "estimator")
        else f"{name_of(name)}={text_of(value)}"
        for name, value in values.items()
        if not pd.isna(value)
    )


def estimator_label(stored: Mapping[str, Any], without: str) -> str:
    """An estimator's name, with δ, its options and its unusual settings, less one column's."""
    method = METHODS.get(stored["method"])
    usual = SUBSAMPLING.defaults | (method.defaults if method else {})
    usual = {**json.loads(json.dumps(usual)), "delta": None}  # Tuples are stored as lists.
    usual["max_factors"] = MAX_FACTORS
    shown = {k: v for k, v in stored["settings"].items() if k != without and v != usual.get(k)}
    shown |= {k: v for k, v in stored.get("options", {}).items() if f"estimator_{k}" != without}
    details = ", ".join(f"{setting_name(k)}={option_text(v)}" for k, v in shown.items())
    name = method.label if method else stored["method"]
    name = ("PC" if name == "pc" else name) + "*" * stored["subsampling"]
    return f"{name} ({details})" if details else str(name)


def without_folders(text: str) -> str:
    """Reports get shared, so an absolute path is cut to its last name."""
    return _FOLDERS.sub("", text)
