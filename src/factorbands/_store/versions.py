"""Which of a folder's designs and estimators have given way to a newer version."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from factorbands._errors import InputError, name_some, unknown_name
from factorbands._store.format import digest
from factorbands._store.runs import ids_requested


def design_name(settings: Mapping[str, Any]) -> str:
    """What all versions of a design share, as those of an estimator share its label."""
    return digest({key: value for key, value in settings.items() if key != "data_checksum"})


def old_versions(runs: Sequence[Mapping[str, Any]], rows: Iterable[Mapping[str, Any]]) -> set[str]:
    """The ids for which another of the same name, or other code, was requested more recently."""
    names: dict[str, str] = {}
    requested: dict[str, str] = {}
    code: dict[str, tuple[str, str | None]] = {}
    for run in runs:  # Oldest first.
        names |= run.get("names", {})
        requested |= dict.fromkeys(ids_requested(run), run["started"])
        code |= run.get("code", {})
    for row in rows:
        names[row["estimator_id"]] = row["estimator"]
        if row["design_id"] not in names:
            names[row["design_id"]] = design_name(json.loads(row["design_settings"]))
        # Formats 1 and 2 did not record the code's version apart from its options.
        if row["estimator_id"] not in code and "_target_" in row["estimator_settings"]:
            target = json.loads(row["estimator_settings"])["_target_"]
            code[row["estimator_id"]] = f"{row['method']} {target}", None
    latest: dict[str, str] = {}
    for key, name in names.items():
        latest[name] = max(latest.get(name, ""), requested.get(key, ""))
    old = {key for key, name in names.items() if requested.get(key, "") < latest[name]}

    current = dict(code[key] for key in sorted(code, key=lambda key: requested.get(key, "")))
    changed = {
        function for key, (function, version) in code.items() if version is None and key in old
    }
    return old | {
        key
        for key, (function, version) in code.items()
        if version != current[function] and (version is not None or function in changed)
    }


def rows_with(coverage: pd.DataFrame, ids: Iterable[str]) -> "pd.Series[bool]":
    """Whether each row's design or estimator is among ``ids``."""
    return coverage[["design_id", "estimator_id"]].isin(list(ids)).any(axis=1)


def estimator_id_of(coverage: pd.DataFrame, name: str, old: frozenset[str]) -> str:
    """``name`` is a label, a method or an id; ``old`` are the ids of old versions."""
    estimators = coverage.drop_duplicates("estimator_id").set_index("estimator_id")
    if (
        len(name) >= 8
        and len(ids := [key for key in estimators.index if key.startswith(name)]) == 1
    ):
        return str(ids[0])
    for column in ("estimator", "method"):
        named = estimators[estimators[column] == name]
        # An old version stands in only if its successor has no results yet.
        current = named if named.index.isin(old).all() else named[~named.index.isin(old)]
        if len(current) > 1:
            choices = name_some(
                f"{label} (id {key})" for key, label in current["estimator"].items()
            )
            raise InputError(f"{name!r} could be any of {choices}. Give a label or an id.")
        if len(current) == 1:
            return str(current.index[0])
    raise unknown_name("estimator", name, estimators["estimator"].unique())
