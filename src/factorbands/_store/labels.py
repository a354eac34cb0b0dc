"""Telling the designs of a coverage table apart in few words."""

import json
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import pandas as pd

from factorbands._store.design_settings import FROM_A_PANEL
from factorbands._store.format import DESIGN_COLUMNS

MAIN_SETTINGS = ["structure", "r", "tau", "N", "T"]


def design_columns(rows: pd.DataFrame) -> list[str]:
    """The main settings that vary, and then as many others as it takes to name each design."""
    designs = rows.drop_duplicates(["design_id", "seed"])
    options = [name for name in designs if str(name).startswith("design_")]
    last = ["source", "design_version", "design_id"]
    others = [
        *(name for name in DESIGN_COLUMNS if name not in (*MAIN_SETTINGS, *last)),
        *(str(name) for name in options if name not in (*last, "design_settings")),
        *last,
    ]
    chosen = [name for name in MAIN_SETTINGS if designs[name].nunique(dropna=False) > 1]
    if designs.loc[designs["structure"].isin(FROM_A_PANEL), "source"].nunique() > 1:
        chosen.insert(0, "source")  # Their sizes would tell them apart, but not name them.
    told_apart = _distinct(designs, chosen)
    for name in others:
        if told_apart == len(designs):
            break
        if designs[name].nunique(dropna=False) == 1:
            continue
        if (with_it := _distinct(designs, [*chosen, name])) > told_apart:
            chosen.append(name)
            told_apart = with_it
    return chosen


def _distinct(designs: pd.DataFrame, columns: list[str]) -> int:
    return len(designs.drop_duplicates(columns)) if columns else 1


def text_of(value: Any) -> str:
    """A setting's value as a user would have typed it."""
    if pd.isna(value):
        return "-"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def option_text(value: Any) -> str:
    """The same, where it may also be a list or a section."""
    return text_of(value) if isinstance(value, float | str) else json.dumps(value)


def with_texts(change: Callable[[str], Any], config: Any) -> Any:
    """A copy of a config, with each text in it changed, however deep."""
    if isinstance(config, dict):
        return {key: with_texts(change, each) for key, each in config.items()}
    if isinstance(config, list):
        return [with_texts(change, each) for each in config]
    return change(config) if isinstance(config, str) else config


def design_table(rows: pd.DataFrame, others: list[str]) -> str:
    """A line for each row: its design's main settings, those that tell it apart, and ``others``."""
    names = dict.fromkeys([*MAIN_SETTINGS, *design_columns(rows)])
    table = pd.concat([rows[list(names)].map(text_of), rows[others]], axis=1)
    return table.to_string(index=False, float_format="{:.3f}".format, na_rep="-")


def source_names(sources: pd.Series) -> pd.Series:
    """The stem of each real panel's file, or its name and checksum if two share a stem."""
    names = sources.map(lambda text: PurePath(text.rpartition(" ")[0]).stem, na_action="ignore")
    return names.where(sources.groupby(names, dropna=False).transform("nunique") == 1, sources)
