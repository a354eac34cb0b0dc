"""The `runs` folder: what each command asked for.

That tells which work is unfinished, and which designs and estimators have a newer version.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from factorbands._errors import InputError, name_some, unknown_name
from factorbands._store.files import write_atomically, writing
from factorbands._store.format import (
    FORMAT_VERSION,
    EstimatorLevel,
    check_version,
    digest,
    seeded_design_key,
)

Run = Mapping[str, Any]
Counts = Mapping[tuple[str, str, float | str], int]  # By seeded design, estimator, level or score.
_FAILED = "failed"  # In place of a score: where an estimator failed, none is left to compute.


def record_run(
    folder: Path,
    about: Mapping[str, Any],
    estimator_levels: Sequence[EstimatorLevel],
    targets: Mapping[str, int],
) -> None:
    """Note that each of ``estimator_levels`` is wanted for so many replications of each design."""
    head = {"format_version": FORMAT_VERSION, "started": datetime.now(UTC).isoformat()}
    write_run(folder, {**head, **about, "cells": estimator_levels, "replications": targets})


def write_run(folder: Path, run: Run) -> None:
    with writing(folder):
        write_atomically(run_file(folder, run), json.dumps(run, indent=1).encode())


def run_file(folder: Path, run: Run) -> Path:
    return folder / "runs" / f"{request_id(run)}.json"


def request_id(run: Run) -> str:
    """It leaves out the counts, so asking again for more or for fewer replaces the request."""
    scores = sorted(run.get("scores", ()))
    return digest([sorted(run["cells"]), sorted(run["replications"]), *scores])


def ids_requested(run: Run) -> set[str]:
    designs = {key.partition("-")[0] for key in run["replications"]}
    return designs | {estimator_id for estimator_id, _ in run["cells"]} | {*run.get("scores", ())}


def read_runs(folder: Path) -> list[dict[str, Any]]:
    """The readable records, oldest first. A damaged one is rewritten when its command is rerun."""
    runs = []
    for path in (folder / "runs").glob("*.json"):
        try:
            run = json.loads(path.read_bytes())
            check_version(run, path)
            if path == run_file(folder, run):  # Not a stray copy.
                runs.append(run)
        except ValueError, AttributeError, KeyError, FileNotFoundError:
            continue
    return sorted(runs, key=lambda run: run["started"])


def stored_counts(rows: Iterable[Mapping[Any, Any]]) -> Counts:
    counts: dict[tuple[str, str, float | str], int] = {}
    for row in rows:
        design, estimator = seeded_design_key(row["design_id"], row["seed"]), row["estimator_id"]
        counts[design, estimator, row["level"]] = row["replications"] + row["failed"]
        counts[design, estimator, _FAILED] = row["failed"]
        for score in json.loads(row["scores"]).values() if pd.notna(row.get("scores")) else ():
            key = design, estimator, score["id"]
            counts[key] = max(counts.get(key, 0), score["computed"] + row["failed"])
    return counts


def progress(runs: Iterable[Run], stored: Counts, old_ids: Collection[str] = ()) -> float:
    """The share of the requested scores that are stored.

    The latest request for each counts, unless it was withdrawn or is for an old version.
    """
    wanted = {
        (seeded_design, estimator_id, level_or_score): count
        for run in runs
        if not run.get("withdrawn")
        for seeded_design, count in run["replications"].items()
        if seeded_design.partition("-")[0] not in old_ids
        for estimator_id, level in run["cells"]
        for level_or_score in (level, *run.get("scores", ()))
        if estimator_id not in old_ids and level_or_score not in old_ids
    }
    done = 0
    for key, count in wanted.items():
        failed = stored.get((*key[:2], _FAILED), 0) if isinstance(key[2], str) else 0
        done += min(count, stored.get(key, failed))
    return float(done / sum(wanted.values())) if wanted else 1.0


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


def estimator_id_of(coverage: pd.DataFrame, name: str, old: frozenset[str]) -> str:
    """``name`` is a label, a method or an id; ``old`` are the ids of old versions."""
    estimators = coverage.drop_duplicates("estimator_id").set_index("estimator_id")
    ids = [key for key in estimators.index if key.startswith(name)]
    if len(name) >= 8 and len(ids) == 1:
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
