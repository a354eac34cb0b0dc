"""What a run would do, and about how long it would take. Nothing is written."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from factorbands._simulation.execution.planning import missing_work, stale_rows
from factorbands._simulation.execution.process import simulating
from factorbands._simulation.scoring import Task, run_task
from factorbands._simulation.study import Study
from factorbands._store.coverage import check_format, other_settings
from factorbands._store.labels import design_table

_PILOT_SECONDS = 6
_SECONDS_PER_DESIGN = 0.3


def dry_run(studies: Sequence[Study]) -> tuple[pd.DataFrame, str]:
    """A row for each design of each study, and the whole plan in words."""
    work = []
    for study in studies:
        check_format(study.output)
        work.append(missing_work(study, study.first_targets, stale=stale_rows(study)[0]))
    seconds = _seconds_per_replication([task for tasks in work for task in tasks])
    rows, wall_time = [], 0.0
    for study, tasks in zip(studies, work, strict=True):
        by_design = defaultdict(list)
        for task in tasks:
            by_design[task.sampler.id].append(task)
            wall_time += seconds[id(task)] * task.size / study.runner.n_jobs
        for sampler in study.samplers:
            missing = sum(task.size for task in by_design[sampler.id])
            rows.append(
                sampler.columns(study.seed)
                | other_settings("design", sampler.settings)
                | {"stored": study.replications - missing, "missing": missing}
                | {"cpu_seconds": sum(seconds[id(t)] * t.size for t in by_design[sampler.id])}
            )
    plan = pd.DataFrame(rows)
    return plan, _in_words(studies, plan, wall_time)


def _seconds_per_replication(work: list[Task]) -> dict[int, float]:
    """By the task's id(). Some are timed, and the others scaled from the nearest in size."""
    alike = defaultdict(list)  # Those with the same estimators and scores.
    for task in sorted(work, key=lambda task: task.cost):
        scores = [score.id for own in task.scores.values() for score in own]
        alike[*(competitor.id for competitor, _ in task.requests), *scores].append(task)
    seconds: dict[int, float] = {}
    deadline = math.inf
    rates: dict[int, float] = {}  # Seconds for each unit of cost, by cost.
    for tasks in sorted(alike.values(), key=lambda tasks: -sum(task.size for task in tasks)):
        if deadline == math.inf:
            _seconds(tasks[0], 1)  # The first call loads and compiles.
            deadline = time.monotonic() + _PILOT_SECONDS
        own: dict[int, float] = {}
        for task in (tasks[quarter * (len(tasks) - 1) // 4] for quarter in range(5)):
            foreseen = _scaled(own or rates, task) if own or rates else -math.inf
            if task.cost not in own and time.monotonic() + foreseen < deadline:
                own[task.cost] = _pilot(task) / task.cost
        rates = rates or own
        seconds |= {id(task): _scaled(own or rates, task) for task in tasks}
    return seconds


def _pilot(task: Task) -> float:
    first = _seconds(task, 1)
    count = min(int(_SECONDS_PER_DESIGN / max(first, 1e-3)), 50)
    return _seconds(task, count) / count if count > 1 else first


def _seconds(task: Task, count: int) -> float:
    start = time.thread_time()
    with simulating():
        run_task(replace(task, spans=((0, count),)))
    return time.thread_time() - start


def _scaled(rates: dict[int, float], task: Task) -> float:
    return task.cost * rates[min(rates, key=lambda cost: abs(math.log(cost / task.cost)))]


def _in_words(studies: Sequence[Study], plan: pd.DataFrame, wall_time: float) -> str:
    labels = dict.fromkeys(each.label for study in studies for each in study.competitors)
    levels = dict.fromkeys(f"{level:g}" for study in studies for level in study.levels)
    scores = dict.fromkeys(score.name for study in studies for score in study.scores)
    folders = ", ".join(dict.fromkeys(str(study.output) for study in studies))
    stored, missing = plan["stored"].sum(), plan["missing"].sum()
    lines = [
        "Designs, with the replications that are stored for every estimator and those missing:",
        design_table(plan, ["stored", "missing"]),
        f"\nEstimators: {', '.join(labels)}",
        *[f"Scores: {', '.join(scores)}"] * bool(scores),
        f"Levels: {', '.join(levels)}",
        f"Replications: {stored:,} stored in {folders}, {missing:,} to compute.",
    ]
    if missing:
        lines.append(
            f"Estimated time: {_duration(wall_time)} with runner.n_jobs={studies[0].runner.n_jobs} "
            f"({_duration(plan['cpu_seconds'].sum())} of processor time), from a few replications."
        )
    if any(study.target_mcse for study in studies):
        lines.append("That is the first round: precision.mcse may ask for more.")
    return "\n".join([*lines, "This was a dry run, and nothing was written."])


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
