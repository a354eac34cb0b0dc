"""The `dgp`, `designs` and `target` settings: a grid of checked designs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from factorbands import _checks as check
from factorbands import _regression
from factorbands._errors import InputError
from factorbands._simulation.config.design_options import NO_OUTCOME, option_grid, options_apart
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
from factorbands._simulation.designs.draw import check_whole_panel_allowed
from factorbands._simulation.designs.structures import STRUCTURES
from factorbands._simulation.designs.trying import can_be_called, try_design
from factorbands._simulation.own_code.loading import load_plugin
from factorbands._simulation.study import Given
from factorbands._store.design_settings import (
    DESIGN_SETTINGS,
    FROM_A_PANEL,
    LARGEST_SIZE,
    OF_DRAWN_LOADINGS,
    STORED_BUT_NEUTRAL,
    Values,
    checked_values,
)
from factorbands._store.format import digest

_AXES = {name for name, setting in DESIGN_SETTINGS.items() if not setting.is_list}
# Any other `structure` beside a `_target_` is the design's name, and released ids rest on it.
_NOT_A_USERS_NAME = (None, *FROM_A_PANEL, "toeplitz", "permuted", "block", "spatial")
_MOST_OUTCOMES = 100
# What conf/config.yaml gives every design, and what says that a feature is absent.
_ASKING_NOTHING: dict[str, object] = {
    "structure": "toeplitz",
    "block_size": 5,
    "outcome": NO_OUTCOME,
}
_ASKING_NOTHING |= {"volatility": "constant", "volatility_power": 0, "gaps": "keep"}
_ASKING_NOTHING |= {"loadings": "uniform", "orthogonal": True, "strength": 1, "missing": 0}
_ASKING_NOTHING |= STORED_BUT_NEUTRAL


def design_grid(
    dgp: object, designs: object, typed: Collection[str], target: object, results_each: int
) -> list[dict[str, Any]]:
    """Each item of ``designs`` laid over ``dgp``, and that over the study's ``target``.

    What the command sets wins over all: ``typed`` has its dotted keys.
    """
    base = as_mapping("dgp", dgp)
    study_target_wins = "target" in typed and "dgp.target" not in typed
    grid: list[dict[str, Any]] = []
    for item in [{}] if designs is None else check.as_list("designs", designs):
        settings = _laid_over(base, item, typed)
        if "_target_" in settings:
            stated = [*as_mapping("designs", item), *(key for key in base if f"dgp.{key}" in typed)]
            settings = options_apart(settings, stated)
        if settings.get("target") is None or study_target_wins:
            settings["target"] = target
        grid += _with_each_option(combinations("dgp", settings, _AXES))
        check_count("dgp and designs", len(grid))
        check_results(len(grid) * results_each)
    return grid


def _with_each_option(designs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The designs of one item, crossed with any grid in the options of a user's function."""
    first = designs[0]
    if "_target_" not in first:
        return designs
    options = option_grid(first["_target_"], first["options"], partial(_works_in_any, designs))
    check_count("dgp", len(designs) * len(options))
    return [{**design, "options": each} for design in designs for each in options]


def _works_in_any(designs: list[dict[str, Any]], options: dict[str, Any]) -> bool:
    try:
        plugin = load_plugin("dgp", designs[0]["_target_"], options)
    except InputError:
        return False
    samplers = (Sampler(checked_values(_typed(each), "custom")) for each in designs)
    return any(can_be_called(plugin, sampler.design) for sampler in samplers)


def build_samplers(
    dgp: object, designs: object, typed: Collection[str], limit_gb: float, target: object = None
) -> tuple[Sampler, ...]:
    return samplers_of(design_grid(dgp, designs, typed, target, 1), limit_gb)[0]


def samplers_of(
    grid: list[dict[str, Any]], limit_gb: float
) -> tuple[tuple[Sampler, ...], list[Given]]:
    """The distinct designs, and what became of each setting that they were given."""
    samplers: dict[str, Sampler] = {}
    given, idle = [], []
    for settings in grid:
        sampler = _sampler(settings, limit_gb)
        # An unused setting may enter an id, but makes no second design.
        samplers.setdefault(digest([sampler.used_values, sampler.origin]), sampler)
        for name in _changed(settings):
            is_used = sampler.used_values[name] is not None
            if name == "structure":  # A user's function takes the place of a built-in one.
                is_used = sampler.values[name] == settings[name]
            needs = DESIGN_SETTINGS[name].needs or "a design that uses it"
            if sampler.function and name in sampler.unused and name not in OF_DRAWN_LOADINGS:
                needs = f"a design that reads design.{name}, which {sampler.source} does not"
            given.append(Given(f"dgp.{name}", repr(settings[name]), is_used, needs))
            if not is_used:
                idle.append((f"dgp.{name}", DESIGN_SETTINGS[name], settings[name], sampler.values))
    used = {each.key for each in given if each.is_used}
    for key, setting, value, design in idle:
        if key not in used:  # A value that no design could take is a mistake even so.
            setting.check(key, value, design)
    return tuple({each.id: each for each in samplers.values()}.values()), given


def _changed(settings: Values) -> list[str]:
    """The keys whose values ask for something."""
    given = (name for name in DESIGN_SETTINGS if settings.get(name) not in (None, {}))
    return [name for name in given if settings[name] != _ASKING_NOTHING.get(name)]


def rebuild_sampler(stored: Mapping[str, Any]) -> Sampler:
    """The sampler whose `settings` were stored."""
    settings = {"target": "unscaled", **stored}
    settings |= settings.pop("unused", {})
    if settings.pop("data_checksum", None):
        from_file = ("N", "T") if settings["structure"] == "resampled" else ("N", "phi")
        settings = {name: value for name, value in settings.items() if name not in from_file}
    return _sampler(settings, limit_gb=math.inf)


def _laid_over(base: dict[str, Any], item: object, typed: Collection[str]) -> dict[str, Any]:
    """`outcome` is merged key by key. Any other section, such as `read`, is replaced whole."""
    changes = as_mapping("Each item of designs", item)
    settings = {**base, **changes, **{key: base[key] for key in base if f"dgp.{key}" in typed}}
    shared, own = base.get("outcome"), changes.get("outcome")
    if isinstance(shared, Mapping) and isinstance(own, Mapping):
        forced = {key: value for key, value in shared.items() if f"dgp.outcome.{key}" in typed}
        settings["outcome"] = {**shared, **own, **forced}
    return settings


def _typed(settings: dict[str, Any]) -> Values:
    if "_target_" in settings:
        settings = {name: value for name, value in settings.items() if name in DESIGN_SETTINGS}
    return dict(vars(structured(DgpConfig, settings, "dgp")))


def _sampler(settings: dict[str, Any], limit_gb: float) -> Sampler:
    given = _typed(settings)
    if "_target_" in settings:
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
    if given["structure"] in _NOT_A_USERS_NAME:
        values["structure"] = code.rpartition(".")[2]
    found = try_design(plugin, Sampler(values).design, _changed(given))
    if found.is_whole:
        check_whole_panel_allowed(values)
    unused = found.unused
    if values["loadings"] != "uniform" and not found.reads_loading_range:
        unused |= {"loading_range"}
    return Sampler(
        values,
        version=f"{SAMPLER_VERSION}+{plugin.version}" + "+normal" * found.needs_turning,
        source=code,
        origin={"_target_": code, "options": options},
        function=plugin,
        unused=unused,
    )


def _checked_outcome(values: object, design: Design) -> dict[str, Any] | None:
    config = structured(OutcomeConfig, _or(values, {}), "dgp.outcome")
    if config == OutcomeConfig():
        return None
    if design.r == 0:
        raise InputError("dgp.outcome is made from the factors, and dgp.r=0 has none.")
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
