"""From the keywords of `factorbands.simulate` to the studies that the command would make."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factorbands import estimators
from factorbands._errors import InputError
from factorbands._simulation.config.composing import compose_jobs, quoted, resolved
from factorbands._simulation.config.schema import check_count, packed
from factorbands._simulation.config.studies import build_study
from factorbands._simulation.config.unused import refuse_unused_settings
from factorbands._simulation.own_code.loading import GivenTarget
from factorbands._simulation.study import Study
from factorbands._store.labels import with_texts

_GROUPS = ("dgp", "runner")


def studies_from(
    keywords: Mapping[str, Any], experiment: str | None, config_dir: Path | None
) -> list[Study]:
    """One, unless the experiment's file describes a sweep."""
    given = _in_full(keywords)
    overrides = [] if experiment is None else [f"experiment={quoted(experiment)}"]
    for group in _GROUPS:
        if isinstance(given.get(group), str):
            overrides.append(f"{group}={quoted(given.pop(group))}")
    functions: dict[str, GivenTarget] = {}
    changes, studies = _plain(given, "", functions), []
    for config, job in compose_jobs(overrides, config_dir, sweeps=None).configs:
        if not config.hydra.launcher._target_.endswith(".BasicLauncher"):
            raise InputError(
                f"The experiment {experiment} sets a Hydra launcher, which only the command can "
                "use. Run it with `factorbands simulate`, or take the launcher out of the file."
            )
        values, typed = resolved(config, job, changes)
        values = with_texts(lambda text: functions.get(text, text), values)
        studies.append(build_study(values, typed))
    if not studies:
        raise InputError(
            f"The experiment {experiment} sets a sweeper that only the command can use."
        )
    refuse_unused_settings(studies)
    return studies


def _in_full(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Spell out the short ways to give a function."""
    given = dict(keywords)
    if callable(given.get("dgp")):
        given["dgp"] = {"_target_": given["dgp"]}
    for key in ("estimators", "scores"):
        if key in given and (given[key] is not None or key == "estimators"):
            given[key] = _section_in_full(key, given[key])
    return given


def _section_in_full(key: str, section: Any) -> dict[str, Any]:
    """The estimators or the scores, with each function under its name in "custom"."""
    section = dict(section) if isinstance(section, Mapping) else {"methods": section}
    custom, methods = section.get("custom") or {}, section.get("methods")
    if not isinstance(custom, Mapping):
        raise InputError(f'{key}["custom"] must be a dict, as in {{"mine": my_function}}.')
    custom = dict(custom)
    if isinstance(methods := [methods] if callable(methods) else methods, list | tuple):
        built_in = {id(getattr(estimators, name)): name for name in estimators.METHODS}
        methods = [built_in.get(id(each), each) for each in methods]
        section["methods"] = [each for each in methods if not callable(each)]
        for function in filter(callable, methods):
            name = GivenTarget(function).rpartition(".")[2]
            if custom.setdefault(name, function) is not function:
                raise InputError(
                    f"Two {key} are called {name}. Name each, as in "
                    f'{key}={{"custom": {{"first": f, "second": g}}}}.'
                )
    nodes = {name: x if isinstance(x, Mapping) else {"_target_": x} for name, x in custom.items()}
    return {**section, "custom": nodes}


def _plain(value: Any, key: str, functions: dict[str, GivenTarget]) -> Any:
    """What OmegaConf can hold. Each function goes into ``functions``, and leaves its key there."""
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {str(k): _plain(each, f"{prefix}{k}", functions) for k, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        check_count(key, len(value))
        items = [_plain(each, f"{key}.{index}", functions) for index, each in enumerate(value)]
        return packed([repr(each) for each in items]) or items
    if callable(value) and key.endswith("._target_"):
        functions[f"<{key}>"] = GivenTarget(value)
        return f"<{key}>"
    if isinstance(value, PathLike):
        return fspath(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if key == "dgp.file":
        raise InputError("dgp.file must be a path. Save the panel first, as with frame.to_csv.")
    raise InputError(
        f"{key} cannot be a {type(value).__name__}: a setting is a number, text, a path, a list or "
        "a dict. Give anything else to your own function through functools.partial or a closure."
    )
