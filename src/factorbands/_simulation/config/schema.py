"""The keys and types of each section of the config, and the grids that its lists stand for.

Types are applied after Hydra has composed the config, since it accepts any key that comes with a
plus sign, and to one design at a time, since a list in `dgp` stands for a grid of designs.
"""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, make_dataclass, replace
from itertools import product
from typing import Any, TypeVar, cast, get_args

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._store.design_settings import DESIGN_SETTINGS

Section = TypeVar("Section")

MOST_COMBINATIONS = 10_000
_MOST_RESULTS = 100_000
_LONG_LIST = 300
_PACKED = "<numbers>"


@dataclass
class StudyConfig:
    dgp: Any
    designs: Any
    estimators: Any
    replications: int
    seed: int
    level: Any
    precision: Any
    runner: Any
    output: str
    target: Any = None
    data: str | None = None
    scores: Any = None


DgpConfig: Any = make_dataclass(
    "DgpConfig",
    [
        (name, Any if setting.kind is Any else setting.kind | None, field(default=None))
        for name, setting in DESIGN_SETTINGS.items()
    ],
)


@dataclass
class OutcomeConfig:
    horizon: Any = None
    regressor_correlation: Any = None
    noise_sd: float | None = None
    noise_ar: float | None = None


@dataclass
class PrecisionConfig:
    mcse: float | None
    max_replications: int


def as_mapping(name: str, values: object) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a section of `key: value` settings, not {values!r}.")
    return {str(key): value for key, value in values.items()}


def structured[Section](schema: type[Section], values: object, name: str = "") -> Section:
    """``values`` as the dataclass ``schema``, or an error that names the key at fault."""
    prefix = f"{name}." if name else ""
    given = as_mapping(name, values)
    kinds = {each.name: each.type for each in fields(cast(Any, schema))}
    for key, value in given.items():
        check.one_of("setting", prefix + key, [prefix + known for known in kinds])
        # 1e3 is a float to YAML and a count to people.
        if kinds[key] in (int, int | None) and isinstance(value, float) and value.is_integer():
            given[key] = int(value)
    if all(_is_typed_already(value, kinds[key]) for key, value in given.items()):
        with suppress(TypeError):  # A key is missing, and is named below.
            return schema(**{key: _widened(value, kinds[key]) for key, value in given.items()})
    # These have checks of their own, and may hold a function, which OmegaConf cannot.
    free = {key: value for key, value in given.items() if kinds[key] is Any}
    try:
        merged = OmegaConf.merge(OmegaConf.structured(schema), given | dict.fromkeys(free))
        return cast(Section, replace(cast(Any, OmegaConf.to_object(merged)), **free))
    except OmegaConfBaseException as error:
        key = str(error.key)
        found = f", not {given[key]!r}" if key in given else ", and is missing"
        raise InputError(f"{prefix}{key} must be {_describe(kinds.get(key))}{found}.") from None


def _is_typed_already(value: object, kind: Any) -> bool:
    """Whether OmegaConf, which is slow over a grid of designs, would have nothing to convert."""
    if kind is Any:
        return True
    if type(value) is str and (value == "???" or "${" in value):
        return False
    return type(_widened(value, kind)) in (get_args(kind) or (kind,))


def _widened(value: Any, kind: Any) -> Any:
    is_exact = type(value) is int and abs(value) <= 2**53
    return float(value) if is_exact and kind in (float, float | None) else value


def _describe(kind: object) -> str:
    words = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
    return next((word for base, word in words.items() if kind in (base, base | None)), "a value")


def combinations(
    section: str, settings: Mapping[str, Any], axes: Collection[str]
) -> list[dict[str, Any]]:
    """One copy of ``settings`` for each combination of the lists that it has on ``axes``."""
    choices = [
        check.as_list(f"{section}.{name}", value) if name in axes else [value]
        for name, value in settings.items()
    ]
    check_count(section, math.prod(map(len, choices)))
    return [dict(zip(settings, values, strict=True)) for values in product(*choices)]


def packed(items: Sequence[str]) -> str | None:
    """A long list of numbers as one text, or None for any other list.

    Hydra spends milliseconds on each item, so too large a grid would be slow to refuse.
    """
    with suppress(ValueError, RecursionError):
        text = f"[{','.join(items)}]"
        if len(items) >= _LONG_LIST and all(type(x) in (int, float) for x in json.loads(text)):
            return _PACKED + text
    return None


def unpacked(text: str) -> Any:
    return json.loads(text.removeprefix(_PACKED)) if text.startswith(f"{_PACKED}[") else text


def check_count(section: str, count: int, most: int = MOST_COMBINATIONS) -> None:
    if count > most:
        raise InputError(
            f"The lists in {section} make {count:,} combinations, over the limit of "
            f"{most:,}. Split the study; its parts can share an output folder."
        )


def check_results(count: int) -> None:
    """Each list has its own limit, and so has their product."""
    check_count("designs, estimators and levels", count, _MOST_RESULTS)
