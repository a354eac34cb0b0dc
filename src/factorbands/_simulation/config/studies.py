"""Checking a whole config into a study, before any work is done.

Each method is crossed with just the settings that apply to it.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._model.extraction import TARGETS
from factorbands._model.factor_count import CRITERIA, MAX_FACTORS, most_to_choose
from factorbands._model.regions import bonferroni_level, order_statistic
from factorbands._simulation.config.designs import design_grid, samplers_of
from factorbands._simulation.config.schema import (
    PrecisionConfig,
    StudyConfig,
    as_mapping,
    check_count,
    combinations,
    structured,
)
from factorbands._simulation.designs.design import factor_count
from factorbands._simulation.execution.runner import POOLS
from factorbands._simulation.own_code.loading import load_plugin
from factorbands._simulation.scores import BUILT_IN, Score
from factorbands._simulation.study import (
    NO_BAND,
    Competitor,
    Given,
    RunnerSettings,
    Study,
    plugins_of,
)
from factorbands._simulation.trials import RECOMMENDED
from factorbands.estimators._estimator import (
    METHODS,
    SUBSAMPLING,
    Estimator,
    check_memory,
    known_settings,
)
from factorbands.estimators._method import ANY_WAY, MethodDefinition, checked_settings

_MOST_REPLICATIONS = 10_000_000
_MOST_JOBS = 1024
_MOST_LEVELS = 1000
_ESTIMATOR_KEYS = ("methods", "subsampling", "custom", "factors", "max_factors")
_USUAL_DATA, _USUAL_MOST_REPLICATIONS = "data", 100_000  # As in conf/config.yaml.


def build_study(values: Mapping[str, Any], typed: Collection[str] = ()) -> Study:
    """``values`` is the resolved config, and ``typed`` the dotted keys set by the command."""
    config = structured(StudyConfig, values)
    precision = structured(PrecisionConfig, config.precision, "precision")
    runner = _checked_runner(config.runner)
    limit_gb = runner.max_memory_gb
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
    competitors, scores = build_competitors(config.estimators), build_scores(config.scores)
    each = len(competitors) * len(levels)
    grid = design_grid(config.dgp, config.designs, typed, config.target, each)
    samplers, given = samplers_of(grid, limit_gb)
    given += _given_to_estimators(config.estimators, competitors)
    given += _given_to_the_study(values, grid, precision, runner)
    has_bands = not all(competitor.gives_no_band for competitor in competitors)
    if target is not None:
        given.append(Given("precision.mcse", "", has_bands, "an estimator that gives bands"))
    if any(sampler.outcomes is not None for sampler in samplers):
        given.append(Given("dgp.outcome", "", has_bands, "an estimator that gives bands"))
    if not all(plugin.can_travel for plugin in plugins_of(samplers, competitors, scores).values()):
        runner = replace(runner, backend="local", n_jobs=1)
    study = Study(
        competitors=competitors,
        samplers=samplers,
        levels=tuple(levels),
        replications=replications,
        target_mcse=target,
        max_replications=cap,
        seed=_count("seed", config.seed, 0, most=2**63 - 1),
        output=_output(config.output),
        runner=runner,
        config=values,
        given=tuple(dict.fromkeys(given)),
        scores=scores,
    )
    _check_sizes(study, limit_gb)
    return study


def _given_to_estimators(section: Mapping[str, Any], chosen: Sequence[Competitor]) -> list[Given]:
    given, used = [], {name for each in chosen for name in each.estimator.all_settings}
    for name, setting in known_settings().items():
        if section.get(name) is not None:
            users = [key for key, method in METHODS.items() if name in method.settings]
            users += ["a method with subsampling"] * (name in SUBSAMPLING.settings)
            is_used = setting.parameter in used
            given.append(Given(f"estimators.{name}", "", is_used, " or ".join(users)))
    if section.get("max_factors") is not None:
        is_used = any(each.chooses for each in chosen)
        given.append(
            Given("estimators.max_factors", "", is_used, "a criterion in estimators.factors")
        )
    return given


def _given_to_the_study(
    values: Mapping[str, Any],
    grid: Sequence[Mapping[str, Any]],
    precision: PrecisionConfig,
    runner: RunnerSettings,
) -> list[Given]:
    given = []
    if (target := values.get("target")) is not None:
        wanted = {check.one_of("target", each, TARGETS) for each in check.as_list("target", target)}
        is_used = wanted <= {each["target"] for each in grid}
        given.append(Given("target", "", is_used, "a design that has no dgp.target of its own"))
    if (folder := values.get("data")) not in (None, _USUAL_DATA):
        is_used = repr(str(folder))[1:-1] in repr({**values, "data": None}.values())
        given.append(Given("data", "", is_used, "an experiment whose paths hold ${data}"))
    if precision.max_replications != _USUAL_MOST_REPLICATIONS:
        is_used = precision.mcse is not None
        given.append(Given("precision.max_replications", "", is_used, "precision.mcse"))
    for name in ("address", "timeout"):
        if getattr(runner, name) != getattr(RunnerSettings, name):
            given.append(Given(f"runner.{name}", "", runner.backend == "dask", "runner=dask"))
    return given


def _count(name: str, value: int, least: int, most: int = _MOST_REPLICATIONS) -> int:
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}.")
    return check.whole_number(name, value, least)


def _output(text: str) -> Path:
    path = Path(text).expanduser()
    if not text or any(each.exists() and not each.is_dir() for each in (path, *path.parents)):
        raise InputError(f"output must name a folder, new or existing; {text!r} cannot be one.")
    return path


def _checked_runner(section: object) -> RunnerSettings:
    runner = structured(RunnerSettings, section, "runner")
    check.number("runner.max_memory_gb", runner.max_memory_gb, 0)
    check.one_of("runner.backend", runner.backend, POOLS)
    check.number("runner.timeout", runner.timeout, 0)
    if runner.chunk_size is not None:
        _count("runner.chunk_size", runner.chunk_size, 1, most=10_000)
    jobs = joblib.cpu_count() if runner.n_jobs == -1 else runner.n_jobs
    return replace(
        runner, n_jobs=_count("runner.n_jobs (or -1, for every core)", jobs, 1, _MOST_JOBS)
    )


def _check_sizes(study: Study, limit_gb: float) -> None:
    for competitor in study.competitors if any(s.design.blocks for s in study.samplers) else ():
        competitor.estimator.method.check_way("blocks")
        if competitor.factors is not None:
            raise InputError(
                "estimators.factors cannot be used with dgp.blocks, whose factors are fitted as "
                "the design has them. Leave one out, or run them as two studies."
            )
    for N, T, r in {(s.design.N, s.design.T, factor_count(s.design)) for s in study.samplers}:
        for competitor in study.competitors:
            estimator, fitted = competitor.estimator, _most_fitted(competitor, N, T, r)
            check_memory(N, T, fitted, [estimator], limit_gb, "runner.max_memory_gb")
            estimator.check_size(N, T, fitted)
            if draws := estimator.settings.get("draws"):
                order_statistic(draws, bonferroni_level(max(study.levels), min(fitted, r) or 1))


def _most_fitted(competitor: Competitor, N: int, T: int, r: int) -> int:
    if isinstance(competitor.factors, str):
        return min(competitor.max_factors, most_to_choose(N, T))
    if competitor.factors is not None and competitor.factors > (most := min(N, T - 1) - 1):
        raise InputError(
            f"estimators.factors={competitor.factors} would leave no errors in a panel of {N} "
            f"series and {T} dates. Fit at most {most}."
        )
    return competitor.factors or r or 1


def build_competitors(section: object) -> tuple[Competitor, ...]:
    settings, declared = as_mapping("estimators", section), known_settings()
    keys = [f"estimators.{key}" for key in (*_ESTIMATOR_KEYS, *declared)]
    for key in settings:
        check.one_of("setting", f"estimators.{key}", keys)
    axes = {"subsampling", *(name for name, each in declared.items() if not each.is_list)}
    custom = as_mapping("estimators.custom", settings.pop("custom", None) or {})
    listed = settings.pop("methods", None) or []
    names = check.as_list("estimators.methods", listed) if listed or not custom else []
    numbers = _numbers_of_factors(settings.pop("factors", None), settings.pop("max_factors", None))
    built_in = {**METHODS, NO_BAND.name: NO_BAND}
    known = list({**built_in, **custom})
    chosen = [check.one_of("method", name, known) for name in names]
    methods: list[tuple[MethodDefinition, str | None, Mapping[str, Any] | None]] = [
        (built_in[name], None, None) for name in chosen if name not in custom
    ]
    methods += [_custom_method(name, node) for name, node in custom.items()]

    variants = [
        (
            check.flag("estimators.subsampling", variant.pop("subsampling", False)),
            checked_settings(variant, declared, "estimators."),
        )
        for variant in combinations("estimators", settings, axes)
    ]
    check_count("estimators", len(methods) * len(variants) * len(numbers))
    competitors = [
        Competitor(Estimator.of(method, subsampling, tuning), target, options, factors, most)
        for method, target, options in methods
        for subsampling, tuning in variants
        for factors, most in numbers
    ]
    return tuple({competitor.id: competitor for competitor in competitors}.values())


def _numbers_of_factors(asked: object, caps: object) -> list[tuple[int | str | None, int]]:
    """Each value of `estimators.factors`, crossed with the caps if it is a criterion."""
    name = "estimators.max_factors"
    most = [
        MAX_FACTORS if cap is None else check.whole_number(name, cap, 1)
        for cap in check.as_list(name, caps)
    ]
    name = "estimators.factors"
    numbers: list[tuple[int | str | None, int]] = []
    for each in check.as_list(name, asked):
        if isinstance(each, str) and not each.isdecimal():
            criterion = check.one_of(name, each, [*CRITERIA, RECOMMENDED])
            numbers += [(criterion, cap) for cap in most]
        elif each is None:
            numbers.append((None, MAX_FACTORS))
        else:  # The column `factors` has numbers as text.
            count = int(each) if isinstance(each, str) else each
            numbers.append((check.whole_number(f"{name}, if no criterion,", count, 1), MAX_FACTORS))
        check_count("estimators", len(numbers))
    return numbers


def build_scores(section: object) -> tuple[Score, ...]:
    settings = as_mapping("scores", {} if section is None else section)
    for key in settings:
        check.one_of("setting", f"scores.{key}", ["scores.methods", "scores.custom"])
    custom = as_mapping("scores.custom", settings.get("custom") or {})
    listed = check.as_list("scores.methods", settings["methods"]) if settings.get("methods") else []
    names = dict.fromkeys(check.one_of("score", name, [*BUILT_IN, *custom]) for name in listed)
    scores = [Score(name) for name in names if name not in custom]
    for name, node in custom.items():
        setting = f"scores.custom.{name}"
        if name in BUILT_IN:
            raise InputError(f"{setting} has the name of a built-in score: choose another.")
        if not re.fullmatch(r"[\w-]+", name):
            raise InputError(
                f"{name!r} cannot name a score's column. Give it a name of letters, digits and "
                "underscores, under scores.custom."
            )
        options = as_mapping(setting, node)
        target = options.pop("_target_", None)
        scores.append(Score(name, load_plugin(setting, target, options), options))
    return tuple(scores)


def rebuild_competitor(stored: Mapping[str, Any]) -> Competitor:
    """The competitor whose `settings` were stored."""
    section = {"subsampling": stored["subsampling"], **stored["settings"]}
    if "_target_" in stored:
        node = {"_target_": stored["_target_"], **stored["options"]}
        return build_competitors({**section, "custom": {stored["method"]: node}})[0]
    return build_competitors({**section, "methods": stored["method"]})[0]


def _custom_method(name: str, node: object) -> tuple[MethodDefinition, str, dict[str, Any]]:
    setting = f"estimators.custom.{name}"
    if name in METHODS:
        raise InputError(f"{setting} has the name of a built-in method: choose another.")
    options = as_mapping(setting, node)
    target = options.pop("_target_", None)
    plugin = load_plugin(setting, target, options)
    method = MethodDefinition(name, name, plugin, version=plugin.version, holds_for=ANY_WAY)
    return method, target, options
