"""The arguments of `fit`, checked once, as far as they can be without the panel.

No setting is passed over in silence. One that would mislabel the result is refused, and one that
is harmless but can have no effect gets a warning.
"""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, InputError, Part, unknown_name
from factorbands._fit.factor_request import BlockRequest, FactorRequest
from factorbands._fit.panel_input import READING_OPTIONS, warn_unused
from factorbands._forecast.workload import Workload
from factorbands._model.extraction import TARGETS
from factorbands._model.factor_count import CRITERIA, CRITERION, MAX_FACTORS, FactorCount
from factorbands._reader.named_dates import Range, as_ranges
from factorbands.estimators._estimator import METHODS, Estimator, known_settings
from factorbands.estimators._method import ANY_WAY, Compute, MethodDefinition, checked_settings


@dataclass(frozen=True, eq=False)
class Specification:
    """What to fit. It can serve for many panels, and go to other processes."""

    factors: FactorRequest
    estimator: Estimator
    seed: int
    target: str
    standardize: bool
    drop: bool
    limit_gb: float
    progress: bool
    sign_like: Any
    ignored: tuple[Range, ...]
    reading: Mapping[str, Any]  # The options of `read_panel`.
    warns: bool = True  # Whether to look for signs that the bands will mislead.
    forecasts: Workload | None = None  # Those that will follow, for the memory guard to count.


def checked_specification(
    r: object,
    /,
    *,
    method: str | Compute,
    target: str,
    subsampling: bool | None,
    seed: int | np.random.Generator | None,
    standardize: bool,
    drop: bool,
    criterion: str,
    max_factors: int,
    max_memory_gb: float,
    progress: bool,
    blocks: Any,
    block_factors: Any,
    sign_like: Any,
    ignore_dates: Any,
    **options: Any,
) -> Specification:
    """From every argument of `fit` but the panel. The defaults stand in `fit` alone."""
    own = _own_options(method)
    reading = {k: v for k, v in options.items() if k in READING_OPTIONS and k not in own}
    tuning = {k: v for k, v in options.items() if k not in reading}
    if isinstance(method, str) and (unknown := set(tuning) - set(known_settings())):
        raise unknown_name("setting", min(unknown), [*known_settings(), *READING_OPTIONS])
    estimator = checked_estimator(method, subsampling, tuning)
    factors = checked_request(r, criterion, max_factors, blocks, block_factors)
    estimator.method.check_way(factors.extractor_name)
    for name, reason in _unused(r, factors, estimator, tuning):
        warn_unused(name, reason)
    if seed is None or isinstance(seed, np.random.Generator):
        seed = int(np.random.default_rng(seed).integers(2**63))
    return Specification(
        factors=factors,
        estimator=estimator,
        seed=check.whole_number(Argument("seed"), seed, 0),
        target=check.one_of(Argument("target"), target, TARGETS),
        standardize=check.flag(Argument("standardize"), standardize),
        drop=check.flag(Argument("drop"), drop),
        limit_gb=check.number(Argument("max_memory_gb"), max_memory_gb, 0),
        ignored=as_ranges(Argument("ignore_dates"), ignore_dates),
        progress=check.flag(Argument("progress"), progress),
        sign_like=sign_like,
        reading=reading,
    )


def _unused(
    r: object, factors: FactorRequest, estimator: Estimator, tuning: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    """Each argument that can have no effect, and why."""
    if factors.rule.criterion != CRITERION and factors.recommended:
        yield "criterion", "the recommended number is the median of three criteria"
    elif factors.rule.criterion != CRITERION and not factors.uses_rule:
        yield "criterion", "the number of factors is given"
    if factors.rule.most != MAX_FACTORS and not factors.uses_rule:
        yield "max_factors", "the number of factors is given. Only a fit's scree plot uses it"
    if factors.r is None and r == "recommended" and not factors.recommended:
        yield "r", "no number is recommended for blocks. It is chosen as for auto"
    for name, setting in estimator.method.settings.items():
        idle = setting.chooses and len(estimator.settings[setting.chooses]) == 1
        if idle and tuning.get(name) is not None:
            yield name, "there is only one candidate to choose"


def checked_request(
    r: object, criterion: str, max_factors: int, blocks: Any, block_factors: Any
) -> FactorRequest:
    """The one place in which the arguments choose a way of finding factors."""
    in_blocks = blocks is not None or block_factors is not None  # The table may give the blocks.
    rule = FactorCount(
        check.one_of(Argument("criterion"), criterion, CRITERIA),
        check.whole_number(Argument("max_factors"), max_factors, 1),
    )
    chosen = isinstance(r, str) and r in ("auto", "recommended")
    name, least = 'r, if not "auto" or "recommended",', 0 if in_blocks else 1
    count = None if chosen else check.whole_number(name, r, least)
    if in_blocks:
        return BlockRequest(count, rule, labels=blocks, counts=block_factors)
    return FactorRequest(count, rule, recommended=chosen and r == "recommended")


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


def _own_options(method: object) -> set[str]:
    """The names that a user's function takes after the extraction and the generator."""
    try:
        parameters = inspect.signature(method).parameters if callable(method) else {}
    except TypeError, ValueError:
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
    named = _own_options(function)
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
