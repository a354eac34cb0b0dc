"""The `estimators` section: each method crossed with just the settings that apply to it."""

from collections.abc import Mapping
from typing import Any

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._simulation.competitor import Competitor
from factorbands._simulation.config.grids import check_count, combinations
from factorbands._simulation.config.schema import as_mapping
from factorbands._simulation.own_code.loading import load_plugin
from factorbands.estimators._shared.estimator import METHODS, Estimator, known_settings
from factorbands.estimators._shared.method import ANY_WAY, MethodDefinition, checked_settings


def build_competitors(section: object) -> tuple[Competitor, ...]:
    settings, declared = as_mapping("estimators", section), known_settings()
    keys = [f"estimators.{key}" for key in ("methods", "subsampling", "custom", *declared)]
    for key in settings:
        check.one_of("setting", f"estimators.{key}", keys)
    axes = {"subsampling", *(name for name, each in declared.items() if not each.is_list)}
    custom = as_mapping("estimators.custom", settings.pop("custom", None) or {})
    listed = settings.pop("methods", None) or []
    names = check.as_list("estimators.methods", listed) if listed or not custom else []
    known = [*METHODS, *custom]
    chosen = [check.one_of("method", name, known) for name in names]
    methods: list[tuple[MethodDefinition, str | None, Mapping[str, Any] | None]] = [
        (METHODS[name], None, None) for name in chosen if name not in custom
    ]
    methods += [_custom_method(name, node) for name, node in custom.items()]

    variants = [
        (
            check.flag("estimators.subsampling", variant.pop("subsampling", False)),
            checked_settings(variant, declared, "estimators."),
        )
        for variant in combinations("estimators", settings, axes)
    ]
    check_count("estimators", len(methods) * len(variants))
    competitors = [
        Competitor(Estimator.of(method, subsampling, tuning), target, options)
        for method, target, options in methods
        for subsampling, tuning in variants
    ]
    return tuple({competitor.id: competitor for competitor in competitors}.values())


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
