"""Declaring a method and its settings. Flags, config keys, checks and labels follow from this."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from importlib import import_module
from typing import Any, Literal, SupportsIndex, TypeVar, cast, get_args, get_origin

from factorbands import _checks as check
from factorbands._errors import Argument, InputError, Part, unknown_name
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, way_found
from factorbands._numerics.arrays import Floats

Compute = Callable[..., Estimate | Floats]
# Extractors' names. "other" stands for any that is not listed, and for a user's own weights.
ANY_WAY = ("components", "blocks", "other")
Function = TypeVar("Function", bound=Compute)


@dataclass(frozen=True)
class Setting:
    """Annotates a keyword-only parameter, which gives the setting its name, type and default.

    The type is int, float, str or Sequence[float]. Methods that share a name share its bounds.
    """

    help: str
    least: float | None = None  # If not given, values must be above zero.
    below: float = math.inf
    choices: tuple[str, ...] = ()
    symbol: str = ""  # If given, labels always show the setting, under this name.
    memory: Callable[[Any, int, int, int], int] = lambda value, N, T, r: 0  # In doubles.
    # What is wrong with the value for a panel of this size, to follow the setting's name.
    size_check: Callable[[Any, int, int, int], str | bool] = lambda value, N, T, r: False
    chooses: str = ""  # The list of candidates among which it helps to choose, if that is all.
    name: str = ""  # For another way to give the parameter, whose value `convert` turns into it.
    convert: Callable[[Any], Any] = lambda value: value
    # These are filled in from the parameter.
    parameter: str = ""
    default: Any = None
    kind: type = float
    is_list: bool = False

    def checked(self, name: Part, value: object) -> Any:
        if self.choices:
            return check.one_of(name, value, self.choices)
        if self.kind is int:
            return check.whole_number(name, value, 1 if self.least is None else int(self.least))
        numbers = {
            check.number(name, x, self.least or 0, self.below, include_low=self.least is not None)
            for x in (check.as_list(name, value) if self.is_list else [value])
        }
        return tuple(sorted(numbers)) if self.is_list else self.convert(numbers.pop())


@dataclass(frozen=True)
class MethodDefinition:
    """``compute(pc, rng, **settings)``, and what must be known about it."""

    name: str
    label: str
    compute: Compute
    # Only an asymptotic method takes subsampling: a complete one corrects for its sample itself.
    kind: Literal["asymptotic", "bootstrap", "complete"] = "asymptotic"
    version: str = "1"  # Raise it when the numbers change, so that stored ones are not reused.
    memory: Callable[[int, int, int], int] = lambda N, T, r: 14 * N * N  # In doubles.
    caveat: str = ""  # What `fit` warns of whenever the method is used.
    # The ways of finding factors for which its formula holds, as `way_found` names them.
    holds_for: tuple[str, ...] = ("components",)
    settings: Mapping[str, Setting] = field(default_factory=dict)

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return {setting.parameter: setting.default for setting in self.settings.values()}

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A built-in method goes to another process by name, and so is still known there."""
        module = getattr(self.compute, "__module__", None) or ""
        if module.startswith("factorbands.") and _built_in(module, self.name) is self:
            return _built_in, (module, self.name)
        return super().__reduce_ex__(protocol)

    def check_way(self, way: str) -> None:
        if (way if way in ANY_WAY else "other") not in self.holds_for:
            kind = "the factors of blocks" if way == "blocks" else "factors with other weights"
            raise InputError(
                f"The method {self.name} is for plain principal components, and not for {kind}. "
                + ("Use debiased, hr or at_csr." if way == "blocks" else "Use hr or at_csr.")
            )


def _built_in(module: str, name: str) -> MethodDefinition | None:
    return getattr(getattr(import_module(module), name, None), "definition", None)


def method(label: str, **facts: Any) -> Callable[[Function], Function]:
    """Give a function its `definition`, with these facts; direct calls get checked settings."""

    def declare(function: Function) -> Function:
        settings = _declared_settings(function)
        definition = MethodDefinition(
            function.__name__, label, function, settings=settings, **facts
        )

        @wraps(function)
        def checked(pc: Extraction, rng: object, **given: object) -> Estimate | Floats:
            values = checked_settings(given, settings)
            definition.check_way(way_found(pc))
            return function(pc, rng, **values)

        vars(checked)["definition"] = definition
        return cast(Function, checked)

    return declare


def _declared_settings(function: Compute) -> dict[str, Setting]:
    settings = {}
    for each in list(inspect.signature(function, eval_str=True).parameters.values())[2:]:
        hint, *declarations = get_args(each.annotation)
        facts = {"kind": (*get_args(hint), hint)[0], "is_list": get_origin(hint) is Sequence}
        for declared in declarations:
            filled = replace(declared, parameter=each.name, default=each.default, **facts)
            settings[declared.name or each.name] = filled
    return settings


def checked_settings(
    given: Mapping[str, object], known: Mapping[str, Setting], prefix: str = ""
) -> dict[str, Any]:
    """Values in normal form, by parameter, without those left as None."""
    values: dict[str, Any] = {}
    spelt: dict[str, Part] = {}
    for name, value in given.items():
        if name not in known:
            raise unknown_name("setting", prefix + name, [prefix + each for each in known])
        if value is not None:
            parameter, part = known[name].parameter, prefix + name if prefix else Argument(name)
            if spelt.setdefault(parameter, part) != part:
                raise InputError("Give ", spelt[parameter], " or ", part, ", not both.")
            values[parameter] = known[name].checked(part, value)
    return values
