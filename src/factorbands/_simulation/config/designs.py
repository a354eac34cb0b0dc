"""The `dgp`, `designs` and `target` settings: a grid of checked designs."""

import inspect
import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from factorbands import _checks as check
from factorbands import _regression
from factorbands._errors import FactorbandsWarning, InputError
from factorbands._model.extraction import TARGETS
from factorbands._simulation.config.design_settings import (
    checked_outcomes,
    checked_volatility,
    given,
    random_design,
    with_structure_settings,
)
from factorbands._simulation.config.grids import check_count, check_results, combinations
from factorbands._simulation.config.panel_designs import empirical, resampled
from factorbands._simulation.config.schema import (
    DgpConfig,
    OutcomeConfig,
    as_mapping,
    keys_of,
    structured,
)
from factorbands._simulation.designs.design import SAMPLER_VERSION, Design, Sampler
from factorbands._simulation.designs.sample import Sample
from factorbands._simulation.designs.structures import STRUCTURES
from factorbands._simulation.designs.truth import is_in_normal_form
from factorbands._simulation.own_code.loading import load_plugin, target_object
from factorbands._simulation.own_code.plugin import Plugin

_KEYS = keys_of(DgpConfig)
# One value of the others is itself a list, so they vary through `designs` or a sweep.
_AXES = set(_KEYS) - {"phi", "variance_range", "loading_range", "read", "outcome"}
_FROM_A_PANEL = {"empirical": empirical, "resampled": resampled}
# Release 0.1 passed these names on to a user's function, so one that takes them still gets them.
_LATER_KEYS = set(_KEYS[_KEYS.index("read") + 1 :])
_NEEDS = {
    **{f"volatility_{name}": "dgp.volatility" for name in ("size", "share", "dates")},
    "block_factors": "dgp.blocks",
    **dict.fromkeys(("linkage", "groups", "run_length"), "dgp=resampled"),
    **dict.fromkeys(("read", "last_dates", "first_series"), "dgp.file"),
    "pool": "dgp=permuted",
}
_NO_OUTCOME = vars(OutcomeConfig())


def build_samplers(
    dgp: object,
    designs: object,
    overridden: Collection[str],
    limit_gb: float,
    target: object = None,
    results_each: int = 1,
) -> tuple[Sampler, ...]:
    """Each item of ``designs`` laid over ``dgp``, and that over the study's ``target``.

    What the command line sets wins over all: ``overridden`` has its `dgp` keys, and "/target".
    """
    base = as_mapping("dgp", dgp)
    study_target_wins = "/target" in overridden and "target" not in overridden
    grid: list[dict[str, Any]] = []
    for item in [{}] if designs is None else check.as_list("designs", designs):
        settings = _options_apart(_laid_over(base, item, overridden))
        if settings.get("target") is None or study_target_wins:
            settings["target"] = target
        grid += combinations("dgp", settings, _AXES)
        check_count("dgp and designs", len(grid))
        check_results(len(grid) * results_each)
    samplers = [_sampler(settings, limit_gb) for settings in grid]
    _warn_of_unused_settings(grid, samplers)
    return tuple({sampler.id: sampler for sampler in samplers}.values())


def rebuild_sampler(stored: Mapping[str, Any]) -> Sampler:
    """The sampler whose `settings` were stored."""
    settings = {"target": "unscaled", **stored}
    if settings.pop("data_checksum", None):
        from_file = ("N", "T") if settings["structure"] == "resampled" else ("N", "phi")
        settings = {name: value for name, value in settings.items() if name not in from_file}
    return _sampler(settings, limit_gb=math.inf)


def _laid_over(base: dict[str, Any], item: object, overridden: Collection[str]) -> dict[str, Any]:
    """`outcome` is merged key by key. Any other section, such as `read`, is replaced whole."""
    changes = as_mapping("Each item of designs", item)
    forced = {key.partition(".")[0] for key in overridden}
    settings = {**base, **changes, **{key: base[key] for key in base if key in forced}}
    shared, own = base.get("outcome"), changes.get("outcome")
    if isinstance(shared, Mapping) and isinstance(own, Mapping) and "outcome" not in overridden:
        typed = {key: value for key, value in shared.items() if f"outcome.{key}" in overridden}
        settings["outcome"] = {**shared, **own, **typed}
    return settings


def _warn_of_unused_settings(grid: list[dict[str, Any]], samplers: list[Sampler]) -> None:
    """One grid may mix designs that use a setting with those that do not, so it is no error."""
    for key, need in _NEEDS.items():
        is_set = any(settings.get(key) not in (None, {}) for settings in grid)
        if is_set and not any(key in sampler.settings for sampler in samplers):
            message = f"dgp.{key} has no effect without {need}."
            warnings.warn(FactorbandsWarning(message, kind="idle_setting"), stacklevel=1)


def _sampler(settings: dict[str, Any], limit_gb: float) -> Sampler:
    own = "_target_" in settings
    known = {k: v for k, v in settings.items() if k in _KEYS} if own else settings
    config = structured(DgpConfig, known, "dgp")
    if own:
        sampler = _custom(config, settings["_target_"], settings["options"])
    else:
        sampler = _built_in(config, limit_gb)
    if config.blocks is not None and sampler.design.blocks is None:
        raise InputError("dgp.blocks is for designs with random loadings, not those from a file.")
    usual_target = "factors" if sampler.resampling else "unscaled"
    outcomes = checked_outcomes(config.outcome, sampler.design)
    return replace(
        sampler,
        # Rows scored with other formulas must not be taken for these.
        version=f"{sampler.version}+intervals{_regression.VERSION}"
        if outcomes
        else sampler.version,
        volatility=checked_volatility(config, sampler.design.T),
        target=check.one_of("target", given(config.target, usual_target), TARGETS),
        outcomes=outcomes,
    )


def _built_in(config: DgpConfig, limit_gb: float) -> Sampler:
    structure = check.one_of("dgp.structure", config.structure, [*STRUCTURES, *_FROM_A_PANEL])
    if structure in _FROM_A_PANEL:
        return _FROM_A_PANEL[structure](config, limit_gb)
    if config.file is not None:
        raise InputError(
            f"dgp.file is for dgp=resampled and dgp=empirical; {structure} reads no file."
        )
    return Sampler(with_structure_settings(random_design(config, structure), config))


def _custom(config: DgpConfig, code: Any, options: dict[str, Any]) -> Sampler:
    plugin = load_plugin("dgp", code, options)
    named = config.structure not in (None, *_FROM_A_PANEL, *STRUCTURES)
    structure = str(config.structure) if named else code.rpartition(".")[2]
    design = replace(random_design(config, structure), block_size=config.block_size)
    return Sampler(
        design,
        version=f"{SAMPLER_VERSION}+{plugin.version}" + "+normal" * _needs_turning(plugin, design),
        source=code,
        function=plugin,
        rebuild={"_target_": code, "options": options},
    )


def _needs_turning(function: Plugin, design: Design) -> bool:
    """Rows that were scored against such factors as they came must not be taken for these."""
    try:
        outcome = function(design, np.random.default_rng(0))
        return isinstance(outcome, tuple) and not is_in_normal_form(
            Sample(*(np.array(each, dtype=float) for each in outcome))
        )
    except Exception:
        return False  # The replications will say what is wrong.


def _options_apart(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with those meant for a user's own function gathered under "options"."""
    if "_target_" not in settings:
        return settings
    ours = {"_target_", *_KEYS} - _later_keys_taken_by(settings["_target_"])
    options = {
        key: value
        for key, value in settings.items()
        if key not in ours and not (key in _LATER_KEYS and value in (None, _NO_OUTCOME))
    }
    return {**{key: value for key, value in settings.items() if key in ours}, "options": options}


def _later_keys_taken_by(code: Any) -> set[str]:
    try:
        parameters = inspect.signature(target_object(code)).parameters
    except Exception:
        return set()  # Loading it as a plug-in will say what is wrong.
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return _LATER_KEYS if takes_any else _LATER_KEYS & set(parameters)
