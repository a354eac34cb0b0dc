"""Structured configs: the keys and types of each section. The YAML in conf/ lists the defaults.

They are applied after Hydra has composed the config, since it accepts any key that comes with a
plus sign, and to one design at a time, since a list in `dgp` stands for a grid of designs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar, cast

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from factorbands._errors import InputError, unknown_name

Section = TypeVar("Section")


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


@dataclass
class DgpConfig:
    structure: str | None = None
    N: int | None = None
    T: int | None = None
    r: Any = None
    tau: float | None = None
    phi: Any = None
    variance_range: Any = None
    loading_range: Any = None
    standardize: bool = True
    error_df: float | None = None
    error_ar: float = 0.0
    fixed: bool = False
    pool: Any = None
    block_size: int | None = None
    file: str | None = None
    read: Any = None
    last_dates: int | None = None
    first_series: int | None = None
    gaps: str | None = None
    linkage: str | None = None
    groups: int | None = None
    run_length: int | None = None
    volatility: str | None = None
    volatility_size: float | None = None
    volatility_share: float | None = None
    volatility_dates: int | None = None
    target: str | None = None
    outcome: Any = None
    volatility_power: float | None = None
    blocks: int | None = None
    block_factors: int | None = None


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


@dataclass
class RunnerConfig:
    backend: str
    n_jobs: int
    chunk_size: int | None
    progress: bool
    max_memory_gb: float
    address: str | None = None
    timeout: float = 600.0


def keys_of(schema: type[Any]) -> list[str]:
    return [field.name for field in fields(schema)]


def as_mapping(name: str, values: object) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a section of `key: value` settings, not {values!r}.")
    return {str(key): value for key, value in values.items()}


def structured(schema: type[Section], values: object, name: str = "") -> Section:
    """``values`` as the dataclass ``schema``, or an error that names the key at fault."""
    prefix = f"{name}." if name else ""
    given = as_mapping(name, values)
    for key in given:
        if key not in keys_of(schema):
            raise unknown_name("setting", prefix + key, [prefix + k for k in keys_of(schema)])
    # 1e3 is a float to YAML and a count to people.
    counts = {f.name for f in fields(cast(Any, schema)) if f.type in (int, int | None)}
    for key in counts & given.keys():
        if isinstance(given[key], float) and given[key].is_integer():
            given[key] = int(given[key])
    # These have checks of their own, and may hold a function, which OmegaConf cannot.
    free = {
        f.name: given[f.name]
        for f in fields(cast(Any, schema))
        if f.type is Any and f.name in given
    }
    try:
        merged = OmegaConf.merge(OmegaConf.structured(schema), given | dict.fromkeys(free))
        return cast(Section, replace(cast(Any, OmegaConf.to_object(merged)), **free))
    except OmegaConfBaseException as error:
        key = str(error.key)
        kind = next((f.type for f in fields(cast(Any, schema)) if f.name == key), None)
        found = f", not {given[key]!r}" if key in given else ", and is missing"
        raise InputError(f"{prefix}{key} must be {_describe(kind)}{found}.") from None


def _describe(kind: object) -> str:
    words = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
    return next((word for base, word in words.items() if kind in (base, base | None)), "a value")
