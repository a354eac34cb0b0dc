"""Checking a whole config, before any work is done."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._model.regions import bonferroni_level, order_statistic
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.config.estimators import build_competitors
from factorbands._simulation.config.schema import (
    PrecisionConfig,
    RunnerConfig,
    StudyConfig,
    structured,
)
from factorbands._simulation.designs.design import factor_count
from factorbands._simulation.execution.runner import POOLS
from factorbands._simulation.study import RunnerSettings, Study, plugins_of
from factorbands.estimators._shared.memory import check_memory

_MOST_REPLICATIONS = 10_000_000
_MOST_JOBS = 1024
_MOST_LEVELS = 1000


def build_study(values: Mapping[str, Any], overridden: Collection[str] = ()) -> Study:
    """``values`` is the resolved config, and ``overridden`` the dgp keys set by the command."""
    config = structured(StudyConfig, values)
    precision = structured(PrecisionConfig, config.precision, "precision")
    runner = structured(RunnerConfig, config.runner, "runner")
    limit_gb = check.number("runner.max_memory_gb", runner.max_memory_gb, 0)
    levels = [check.number("level", level, 0, 1) for level in check.as_list("level", config.level)]
    levels = list(dict.fromkeys(levels))
    if len(levels) > _MOST_LEVELS:
        raise InputError(f"level has {len(levels):,} values, over the limit of {_MOST_LEVELS:,}.")
    # A target is judged by the first round's mcse, which takes two replications.
    replications = _count("replications", config.replications, 1 if precision.mcse is None else 2)
    target, cap = None, replications
    if precision.mcse is not None:
        target = check.number("precision.mcse", precision.mcse, 0, 1)
        cap = _count("precision.max_replications", precision.max_replications, replications)
    competitors = build_competitors(config.estimators)
    each = len(competitors) * len(levels)
    samplers = build_samplers(config.dgp, config.designs, overridden, limit_gb, config.target, each)
    settings = _runner_settings(runner)
    if not all(plugin.can_travel for plugin in plugins_of(samplers, competitors).values()):
        settings = replace(settings, backend="local", n_jobs=1)
    study = Study(
        competitors=competitors,
        samplers=samplers,
        levels=tuple(levels),
        replications=replications,
        target_mcse=target,
        max_replications=cap,
        seed=_count("seed", config.seed, 0, most=2**63 - 1),
        output=_output(config.output),
        runner=settings,
        config=values,
    )
    _check_sizes(study, limit_gb)
    return study


def _count(name: str, value: int, least: int, most: int = _MOST_REPLICATIONS) -> int:
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}.")
    return check.whole_number(name, value, least)


def _output(text: str) -> Path:
    path = Path(text).expanduser()
    if not text or any(each.exists() and not each.is_dir() for each in (path, *path.parents)):
        raise InputError(f"output must name a folder, new or existing; {text!r} cannot be one.")
    return path


def _runner_settings(runner: RunnerConfig) -> RunnerSettings:
    jobs = joblib.cpu_count() if runner.n_jobs == -1 else runner.n_jobs
    size = runner.chunk_size
    return RunnerSettings(
        backend=check.one_of("runner.backend", runner.backend, POOLS),
        n_jobs=_count("runner.n_jobs (or -1, for every core)", jobs, 1, most=_MOST_JOBS),
        chunk_size=None if size is None else _count("runner.chunk_size", size, 1, most=10_000),
        progress=runner.progress,
        address=runner.address,
        timeout=check.number("runner.timeout", runner.timeout, 0),
    )


def _check_sizes(study: Study, limit_gb: float) -> None:
    estimators = [competitor.estimator for competitor in study.competitors]
    if any(sampler.design.blocks for sampler in study.samplers):
        for competitor in study.competitors:
            competitor.estimator.method.check_way("blocks")
    for N, T, r in {(s.design.N, s.design.T, factor_count(s.design)) for s in study.samplers}:
        check_memory(N, T, r, estimators, limit_gb, "runner.max_memory_gb")
        for estimator in estimators:
            estimator.check_size(N, T, r)
            if draws := estimator.settings.get("draws"):
                order_statistic(draws, bonferroni_level(max(study.levels), r))
