"""Running a study: compute what is missing, store it as it comes, and show the progress."""

import json
import math
import platform
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from importlib import metadata
from typing import Any

import pandas as pd
from tqdm import tqdm

from factorbands._errors import FactorbandsError, FactorbandsWarning, StoreError, warn
from factorbands._simulation.execution.planning import (
    in_chunks,
    missing_work,
    raise_targets,
    stale_rows,
)
from factorbands._simulation.execution.pools import Pool, WorkerLostError, dask_pool, local_pool
from factorbands._simulation.scoring import Task
from factorbands._simulation.study import Study, plugins_of
from factorbands._store.care import forget_ids, set_aside_rows
from factorbands._store.coverage import Results, check_format, refresh_coverage
from factorbands._store.format import seeded_design_key
from factorbands._store.parts import (
    SCORES,
    SUPERSEDED,
    Part,
    all_parts,
    set_aside_damaged,
    write_part,
)
from factorbands._store.runs import design_name, old_versions, read_runs, record_run
from factorbands._version import __version__

POOLS = {"local": local_pool, "dask": dask_pool}
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "hydra-core", "omegaconf", "joblib")
_WORKER_DEATHS_BORNE = 2
_REFRESH_SECONDS = 60
_POLL_SECONDS = 2
_SCORE = "the score "  # Keeps its name apart from those of the estimators.


def run_study(study: Study) -> tuple[pd.DataFrame, int]:
    """The study's rows of the coverage table, and how many replications had to be computed."""
    _prepare(study)
    targets, computed = study.first_targets, 0
    tried: dict[str, int] = {}
    try:
        with ExitStack() as stack:
            # Workers start only if there is work, so that repeating a finished command is quick.
            pool = cache(lambda: stack.enter_context(POOLS[study.runner.backend](study.runner)))
            while targets != tried:
                record_run(study.output, _request(study), study.estimator_levels, targets)
                _refresh(study)
                computed += _complete(study, targets, tried, pool)
                tried, targets = targets, raise_targets(study, targets)
    except BaseException:
        with suppress(StoreError, MemoryError):
            _refresh(study)
        raise
    results = _refresh(study)
    if barren := _never_worked(results):
        forget_ids(study.output, barren)
        results = refresh_coverage(study.output)[0]
    rows = _rows_of(study, results.coverage)
    warn_of_shortfalls(study, rows)
    return rows, computed


def _prepare(study: Study) -> None:
    """Set aside what must not be reused, and say what cannot be vouched for."""
    check_format(study.output)
    for caveat in dict.fromkeys(c for plugin in study.plugins.values() for c in plugin.caveats):
        _warn(caveat)
    for path in set_aside_damaged(study.output):
        _warn(f"{path} is damaged. It was moved to `damaged`, and its rows count as missing.")
    stale, reasons = stale_rows(study)
    if stale:
        set_aside_rows(study.output, stale.items(), SUPERSEDED)
        _warn(
            f"{' '.join(reasons)} The rows that rested on it were moved to "
            f"{study.output / SUPERSEDED}, and count as missing."
        )
    for name in _scores_displaced(study):
        _warn(
            f"The score {name} has changed, so its earlier values no longer count. Other designs "
            f"or estimators in {study.output} have none until they are run again."
        )


def _scores_displaced(study: Study) -> list[str]:
    """The scores of which another version serves results that this study does not renew."""
    runs = read_runs(study.output) if study.scores else []
    old, competitors = old_versions(runs, []), {each.id for each in study.competitors}
    names = {
        run["names"][key]
        for run in runs
        if {*run["replications"]} - study.seeded_designs.keys()
        or {estimator_id for estimator_id, _ in run["cells"]} - competitors - old
        for key in {*run.get("scores", ())} - old - {score.id for score in study.scores}
    }
    return [score.name for score in study.scores if _SCORE + score.name in names]


def _never_worked(results: Results) -> set[str]:
    """Old versions that only ever failed: the code has been mended, or its file has arrived."""
    rows = results.coverage
    counts = [rows.groupby(key)["replications"].sum() for key in ("design_id", "estimator_id")]
    return {str(key) for each in counts for key in each.index[each == 0]} & results.old_ids


def _complete(
    study: Study, targets: Mapping[str, int], tried: Mapping[str, int], pool: Callable[[], Pool]
) -> int:
    work = missing_work(study, targets, tried)
    count, deaths = sum(task.size for task in work), 0
    while work:
        try:
            _compute(study, work, pool())
            break
        except WorkerLostError:
            deaths += 1
            if deaths > _WORKER_DEATHS_BORNE:
                raise FactorbandsError(
                    f"Workers died {deaths} times: out of memory, or a crash in your own code? "
                    "Finished work is kept. Try runner.n_jobs=1, then run the same command again."
                ) from None
            _warn("A worker died. Its replications are being computed again.")
            work = missing_work(study, targets, tried)
    return count


def _compute(study: Study, work: list[Task], pool: Pool) -> None:
    provenance, due = _provenance(study), time.monotonic() + _REFRESH_SECONDS
    chunks = pool.run(in_chunks(work, study.runner.chunk_size, pool.workers))
    # Closed at once, or the workers would go on behind a notebook that has been interrupted.
    with progress_bar(work, study.runner.progress) as advance, closing(chunks):
        for chunk in chunks:
            about = {**provenance, **chunk.settings}
            write_part(study.output, chunk.seeded_design, chunk.table, about)
            about["scores_alone"] = not len(chunk.table)
            write_part(study.output, chunk.seeded_design, chunk.scores, about, SCORES)
            advance(chunk.seeded_design, chunk.size)
            if (start := time.monotonic()) > due:
                _refresh(study)
                # However large the folder grows, summaries take a twentieth of the time at most.
                due = start + max(_REFRESH_SECONDS, 20 * (time.monotonic() - start))


def _refresh(study: Study) -> Results:
    results, kept = refresh_coverage(study.output)
    if kept is not None:
        _warn(
            "coverage.parquet is rebuilt from the replications stored here. "
            f"It held other results too, or was unreadable, so it was copied to {kept}."
        )
    return results


def _rows_of(study: Study, coverage: pd.DataFrame) -> pd.DataFrame:
    """The study's rows, in the order in which it lists designs and estimators.

    They keep their index, by which they can be sorted again.
    """
    keys = [(s.id, study.seed, *key) for s in study.samplers for key in study.estimator_levels]
    wanted = pd.DataFrame(keys, columns=["design_id", "seed", "estimator_id", "level"])
    return wanted.merge(coverage.reset_index()).set_index("index")[coverage.columns]


def check_something_counted(rows: pd.DataFrame) -> None:
    if not rows["replications"].any():
        raise FactorbandsError(
            "Every replication failed. Put that right and run the same command again, which "
            f"retries them. The first error: {rows['first_error'].iloc[0]}"
        )


def warn_of_shortfalls(study: Study, rows: pd.DataFrame) -> None:
    if not rows["replications"].any():
        return  # That is an error.
    failing = rows[rows["failed"] > 0].drop_duplicates(["design_id", "estimator_id"])
    for label, group in failing.groupby("estimator", sort=False):
        _warn(
            f"{label} failed in {group['failed'].sum()} replications, which are left out of its "
            f"coverage and counted in `failed`. The first: {group['first_error'].iloc[0]}"
        )
    _warn_of_failed_scores(study, rows)
    if study.target_mcse is not None:
        is_short = rows["coverage"].notna() & ~(rows["mcse"] <= study.target_mcse)
        imprecise = rows.loc[is_short, "design_id"].nunique()
        if imprecise:
            _warn(
                f"{imprecise} design(s) ended with an mcse over {study.target_mcse:g}, or none: "
                f"raise precision.max_replications above {study.max_replications}."
            )


def _warn_of_failed_scores(study: Study, rows: pd.DataFrame) -> None:
    once = rows[rows["scores"].notna()].drop_duplicates(["design_id", "estimator_id"])
    for label, group in once.groupby("estimator", sort=False):
        summaries = [json.loads(text) for text in group["scores"]]
        for name in (score.name for score in study.scores):
            if failing := [each[name] for each in summaries if each.get(name, {}).get("failed")]:
                _warn(
                    f"The score {name} failed in {sum(each['failed'] for each in failing)} "
                    f"replications of {label}, which are left out of its own mean and count. "
                    f"The first: {failing[0]['first_error']}"
                )


def _request(study: Study) -> dict[str, Any]:
    names = {each.id: design_name(each.settings) for each in study.samplers}
    names |= {each.id: each.label for each in study.competitors}
    names |= {each.id: _SCORE + each.name for each in study.scores}
    # For each id, the code behind it and that code's version, whatever its settings.
    code = {each.id: [each.estimator.label, each.estimator.version] for each in study.competitors}
    for key, plugin in plugins_of(study.samplers, study.competitors, ()).items():
        code[key] = [f"{code.get(key, [''])[0].rstrip('*')} {plugin.name}", plugin.code_version]
    unnamed = [key for key, plugin in study.plugins.items() if not plugin.has_a_name]
    scores = [score.id for score in study.scores]
    return _provenance(study) | {"names": names, "code": code, "unnamed": unnamed, "scores": scores}


def _provenance(study: Study) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    versions |= {"factorbands": __version__, "python": platform.python_version()}
    return {"config": study.config, "versions": versions}


def _warn(message: str) -> None:
    warn(FactorbandsWarning(message))


@contextmanager
def progress_bar(work: Sequence[Task], shown: bool) -> Iterator[Callable[[str, int], None]]:
    """Gives a function to call with a seeded design and a number of its replications."""
    costs = {seeded_design_key(t.sampler.id, t.seed): t.cost for t in work}
    total = sum(task.cost * task.size for task in work)
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    with tqdm(
        total=total,
        desc=f"{sum(task.size for task in work):,} replications",
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left",
        smoothing=0,
        mininterval=0.2 if watched else 30,
        maxinterval=math.inf,
        disable=not shown or not work,
    ) as bar:

        def advance(seeded_design: str, count: int) -> None:
            bar.update(min(costs.get(seeded_design, 0) * count, total - bar.n))

        yield advance


@contextmanager
def watching(studies: Sequence[Study]) -> Iterator[None]:
    """Show the progress of other processes, from the parts that appear in their folders."""
    work = [task for study in studies for task in missing_work(study, study.first_targets)]

    def parts() -> set[Part]:
        return {part for folder in {s.output for s in studies} for part in all_parts(folder)}

    seen, over = parts(), threading.Event()
    with progress_bar(work, any(study.runner.progress for study in studies)) as advance:

        def watch() -> None:
            last = False
            while not last:
                last = over.wait(_POLL_SECONDS)
                for part in parts() - seen:
                    seen.add(part)
                    contents = part.read(["replication"])
                    if contents and contents[1].get("scores_alone", True):
                        advance(part.seeded_design, len(contents[0]["replication"].unique()))

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            over.set()
            watcher.join()
