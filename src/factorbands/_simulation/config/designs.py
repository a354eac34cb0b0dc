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
from factorbands._simulation.config.panel_designs import empirical, resampled
from factorbands._simulation.config.schema import (
    DgpConfig,
    OutcomeConfig,
    as_mapping,
    check_count,
    check_results,
    combinations,
    structured,
)
from factorbands._simulation.designs.design import SAMPLER_VERSION, Design, Sampler, factor_count
from factorbands._simulation.designs.structures import STRUCTURES
from factorbands._simulation.designs.truth import Sample, is_in_normal_form
from factorbands._simulation.own_code.loading import load_plugin, target_object
from factorbands._simulation.own_code.plugin import Plugin
from factorbands._store.design_settings import (
    DESIGN_SETTINGS,
    FROM_A_PANEL,
    KEYS_OF_FORMAT_1,
    LARGEST_SIZE,
    Values,
    checked_values,
)

_AXES = {name for name, setting in DESIGN_SETTINGS.items() if not setting.is_list}
# Release 0.1 passed these names on to a user's function, so one that takes them still gets them.
_LATER_KEYS = DESIGN_SETTINGS.keys() - KEYS_OF_FORMAT_1
_MOST_OUTCOMES = 100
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
    for key, setting in DESIGN_SETTINGS.items():
        is_set = any(settings.get(key) not in (None, {}) for settings in grid)
        if setting.needs and is_set and all(sampler.values[key] is None for sampler in samplers):
            message = f"dgp.{key} has no effect without {setting.needs}."
            warnings.warn(FactorbandsWarning(message, kind="idle_setting"), stacklevel=1)


def _sampler(settings: dict[str, Any], limit_gb: float) -> Sampler:
    own = "_target_" in settings
    known = {k: v for k, v in settings.items() if k in DESIGN_SETTINGS} if own else settings
    given = vars(structured(DgpConfig, known, "dgp"))
    if own:
        sampler = _custom(given, settings["_target_"], settings["options"])
    else:
        sampler = _built_in(given, limit_gb)
    if given["blocks"] is not None and sampler.design.blocks is None:
        raise InputError("dgp.blocks is for designs with random loadings, not those from a file.")
    outcome = _checked_outcome(given["outcome"], sampler.design)
    # Rows scored with other formulas must not be taken for these.
    version = sampler.version + (f"+intervals{_regression.VERSION}" if outcome else "")
    return replace(sampler, values={**sampler.values, "outcome": outcome}, version=version)


def _built_in(given: Values, limit_gb: float) -> Sampler:
    structure = check.one_of("dgp.structure", given["structure"], [*STRUCTURES, *FROM_A_PANEL])
    if structure in FROM_A_PANEL:
        return (empirical if structure == "empirical" else resampled)(given, limit_gb)
    if given["file"] is not None:
        raise InputError(
            f"dgp.file is for dgp=resampled and dgp=empirical; {structure} reads no file."
        )
    return Sampler(checked_values(given, structure))


def _custom(given: Values, code: Any, options: dict[str, Any]) -> Sampler:
    plugin, values = load_plugin("dgp", code, options), checked_values(given, "custom")
    if given["structure"] in (None, *FROM_A_PANEL, *STRUCTURES):
        values["structure"] = code.rpartition(".")[2]
    turned = _needs_turning(plugin, Sampler(values).design)
    return Sampler(
        values,
        version=f"{SAMPLER_VERSION}+{plugin.version}" + "+normal" * turned,
        source=code,
        origin={"_target_": code, "options": options},
        function=plugin,
    )


def _checked_outcome(values: object, design: Design) -> dict[str, Any] | None:
    config = structured(OutcomeConfig, _or(values, {}), "dgp.outcome")
    if config == OutcomeConfig():
        return None
    name = "dgp.outcome.horizon"
    horizons = {check.whole_number(name, h, 0) for h in check.as_list(name, _or(config.horizon, 1))}
    # Two more observations than a constant, the factors and a regressor.
    if max(horizons) > (most := design.T - factor_count(design) - 4):
        raise InputError(f"{name} must be at most T - r - 4 = {most}, not {max(horizons)}.")
    name = "dgp.outcome.regressor_correlation"
    correlations = {
        None if rho is None else check.number(f"{name} (or null)", rho, -1, 1)
        for rho in check.as_list(name, config.regressor_correlation)
    }
    if len(horizons) * len(correlations) > _MOST_OUTCOMES:
        raise InputError(f"The lists in dgp.outcome make over {_MOST_OUTCOMES} combinations.")
    return {
        "horizon": sorted(horizons),
        "regressor_correlation": sorted(correlations, key=lambda rho: _or(rho, -1)),
        "noise_sd": check.number("dgp.outcome.noise_sd", _or(config.noise_sd, 1), 0, LARGEST_SIZE),
        "noise_ar": check.number("dgp.outcome.noise_ar", _or(config.noise_ar, 0), -1, 1),
    }


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value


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
    ours = {"_target_", *DESIGN_SETTINGS} - _later_keys_taken_by(settings["_target_"])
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
