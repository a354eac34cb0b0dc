"""Care of a results folder: merging others into it, and forgetting some of what it holds."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from factorbands._errors import StoreError
from factorbands._store.coverage import check_format
from factorbands._store.files import taking_turns, write_atomically, writing
from factorbands._store.parts import Part, all_parts, tidy
from factorbands._store.runs import (
    Counts,
    Run,
    ids_requested,
    progress,
    read_runs,
    request_id,
    run_file,
    write_run,
)

# Itself laid out as a results folder, so that merging it brings everything back.
FORGOTTEN = "forgotten"


def check_holds_work(folder: Path) -> None:
    check_format(folder)
    if not all_parts(folder) and not read_runs(folder):
        raise StoreError(
            f"{folder} holds no replications. Give the `output` folder of a simulation, with its "
            "subfolders `replications` and `runs`."
        )


def merge(sources: Sequence[Path], folder: Path) -> list[Path]:
    """Copy parts and requests into ``folder``. Returns the parts left out as damaged."""
    check_format(folder)
    found = []
    for source in sources:  # All are checked before anything is copied.
        check_holds_work(source)
        found += [(part, part.metadata() is not None) for part in all_parts(source)]
    present = {part.path.name for part in all_parts(folder) if part.intact_bytes()}
    runs = [run for place in (folder, *sources) for run in read_runs(place)]
    latest = {request_id(run): run for run in sorted(runs, key=lambda run: run["started"])}
    with writing(folder):
        for part, intact in found:
            if intact and part.path.name not in present:
                write_atomically(folder / part.shelf.name / part.path.name, part.path.read_bytes())
    for run in latest.values():
        write_run(folder, run)
    return [part.path for part, intact in found if not intact]


def withdraw(folder: Path, runs: Iterable[Run], stored: Counts) -> None:
    """Stop asking for these requests. The replications that they led to stay."""
    for run in runs:
        _set_aside_run(folder, run)
        if progress([run], stored) > 0:  # Reports still show the config behind those rows.
            write_run(folder, {**run, "withdrawn": True})


def score_ids(folder: Path) -> set[str]:
    """The ids of the scores that have values in the folder, whatever their version."""
    parts = [part for part in all_parts(folder) if "score_id" in part.shelf.ids]
    tables = [contents[0] for part in parts if (contents := part.read(["score_id"]))]
    return {key for table in tables for key in table["score_id"].unique().to_pylist()}


def forget_ids(folder: Path, ids: Collection[str]) -> None:
    """Set aside the rows of these designs, estimators and scores, and stop asking for them."""
    set_aside_rows(folder, [(part, ids) for part in all_parts(folder)], FORGOTTEN)
    for run in read_runs(folder):
        if not ids_requested(run).isdisjoint(ids):
            cells = [cell for cell in run["cells"] if cell[0] not in ids]
            counts = {k: n for k, n in run["replications"].items() if k.split("-")[0] not in ids}
            scores = [key for key in run.get("scores", ()) if key not in ids]
            rest = {**run, "cells": cells, "replications": counts, "scores": scores}
            if cells and counts and not run_file(folder, rest).exists():
                write_run(folder, rest)
            _set_aside_run(folder, run)


def set_aside_rows(
    folder: Path, unwanted: Iterable[tuple[Part, Collection[str]]], place: str
) -> None:
    """Take out of each part the rows that have one of the ids beside it."""
    with taking_turns(folder):
        for part, ids in unwanted:
            if contents := part.read(part.shelf.ids):
                rows = zip(*contents[0].to_pydict().values(), strict=True)
                kept = tuple(not any(key in ids for key in row) for row in rows)
                if not all(kept):
                    tidy(folder, [replace(part, counted=kept)], place)


def _set_aside_run(folder: Path, run: Run) -> None:
    write_run(folder / FORGOTTEN, run)
    with writing(folder):
        run_file(folder, run).unlink(missing_ok=True)
