"""The estimator that the arguments of `fit` describe."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, InputError, Part
from factorbands.estimators._shared.estimator import METHODS, Estimator, known_settings
from factorbands.estimators._shared.method import (
    ANY_WAY,
    Compute,
    MethodDefinition,
    checked_settings,
)


def checked_estimator(
    method: str | Compute, subsampling: bool | None, tuning: Mapping[str, Any]
) -> Estimator:
    known = known_settings()
    if not callable(method):
        definition = METHODS[check.one_of(Argument("method"), method, METHODS)]
    elif (declared := _declaration(method)) is not None:
        definition, known = declared, {**known, **declared.settings}
    else:
        definition, tuning = _own_method(method, tuning)
        subsampling = False if subsampling is None else subsampling

    takes_it = definition.kind == "asymptotic"
    subsampling = check.flag(
        Argument("subsampling"), takes_it if subsampling is None else subsampling
    )
    if subsampling and not takes_it:
        takers = ", ".join(each.name for each in METHODS.values() if each.kind == "asymptotic")
        raise InputError(
            f"{definition.name} takes no subsampling. Give ",
            Advice(subsampling=False),
            f", or use one of: {takers}.",
        )
    settings = checked_settings(tuning, known)
    estimator = Estimator.of(definition, subsampling, settings)
    for name, value in tuning.items():
        if value is not None and known[name].parameter not in estimator.all_settings:
            raise InputError(
                Argument(name),
                f" does not apply to method {definition.name}"
                f"{' without subsampling' if takes_it and not subsampling else ''}. Leave it out",
                *_method_that_takes(settings, definition, subsampling),
                ".",
            )
    return estimator


def own_options(method: object) -> set[str]:
    """The names that a user's function takes after the extraction and the generator."""
    try:
        parameters = inspect.signature(method).parameters if callable(method) else {}
    except (TypeError, ValueError):
        return set()
    return set(list(parameters)[2:])


def _declaration(function: Compute) -> MethodDefinition | None:
    """The definition of one of our estimators, but not of a wrapper that has copied it."""
    definition: MethodDefinition | None = getattr(function, "definition", None)
    is_own = getattr(definition, "compute", None) is getattr(function, "__wrapped__", function)
    return definition if is_own else None


def _own_method(
    function: Compute, tuning: Mapping[str, Any]
) -> tuple[MethodDefinition, dict[str, Any]]:
    """The function with its options bound, and the settings that are left for subsampling."""
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    named = own_options(function)
    rest = {k: v for k, v in tuning.items() if k in known_settings() and k not in named}
    options = {k: v for k, v in tuning.items() if k not in rest}
    try:
        inspect.signature(function).bind(None, None, **options)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot call {name}(pc, rng{''.join(f', {k}=...' for k in options)}): {error}. A "
            "method takes an Extraction, a random generator, and then the options given."
        ) from None
    return MethodDefinition(
        name, name, partial(function, **options), memory=lambda N, T, r: 0, holds_for=ANY_WAY
    ), rest


def _method_that_takes(
    settings: Mapping[str, Any], chosen: MethodDefinition, subsampling: bool
) -> list[Part]:
    for method in (chosen, *METHODS.values()):
        for starred in (False, True):
            if set(settings) <= set(Estimator.of(method, starred, {}).all_settings):
                advice = Advice() if method is chosen else Advice(method=method.name)
                if starred != subsampling and (starred or method.kind != "asymptotic"):
                    advice["subsampling"] = starred
                return [", or give ", advice]
    return []
