"""A method with its settings, and its application to a panel. `fit` and simulations share this."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from factorbands._errors import Advice, Argument, InputError, Part
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats, signs_of
from factorbands._numerics.streams import Streams
from factorbands.estimators._method import Compute, MethodDefinition, Setting
from factorbands.estimators.subsampling import subsampling_term

DEFAULT_LIMIT_GB = 4.0
METHODS: dict[str, MethodDefinition] = {}
SUBSAMPLING: MethodDefinition = vars(subsampling_term)["definition"]


def register(*functions: Compute) -> None:
    """Make functions declared with `method` known to `fit` and to simulations."""
    METHODS.update({each.__name__: vars(each)["definition"] for each in functions})


def known_settings() -> dict[str, Setting]:
    """The settings of every method, and of subsampling."""
    owners = (*METHODS.values(), SUBSAMPLING)
    return {name: setting for owner in owners for name, setting in owner.settings.items()}


@dataclass(frozen=True)
class Estimator:
    """A method with values for its settings."""

    method: MethodDefinition
    settings: Mapping[str, Any]
    subsampling: Mapping[str, Any] | None  # Its settings, or None for no subsampling.

    @classmethod
    def of(cls, method: MethodDefinition, subsampling: bool, given: Mapping[str, Any]) -> Estimator:
        """Take from ``given`` the settings that apply, and defaults for the rest."""

        def filled(owner: MethodDefinition) -> dict[str, Any]:
            return {name: given.get(name, default) for name, default in owner.defaults.items()}

        subsampled = subsampling and method.kind == "asymptotic"
        return cls(method, filled(method), filled(SUBSAMPLING) if subsampled else None)

    @property
    def all_settings(self) -> dict[str, Any]:
        return {**self.settings, **(self.subsampling or {})}

    @property
    def label(self) -> str:
        return self.method.label + ("" if self.subsampling is None else "*")

    @property
    def version(self) -> str:
        return "+".join(owner.version for owner in self._owners)

    @property
    def notable_settings(self) -> dict[str, Any]:
        """What a label shows: each setting that has a symbol, or is not at its default."""
        return {
            setting.symbol or setting.parameter: value
            for setting, value in self._values()
            if setting.symbol or value != setting.default
        }

    def memory(self, N: int, T: int, r: int) -> int:
        """How many doubles it may hold at once, beyond the extraction."""
        own = max(owner.memory(N, T, r) for owner in self._owners)
        return own + sum(each.memory(value, N, T, r) for each, value in self._values() if value)

    def check_size(self, N: int, T: int, r: int) -> None:
        if self.subsampling is not None and r + 2 > N:
            raise InputError(
                f"Subsampling needs at least r + 2 = {r + 2} series, and there are {N}. "
                "Take fewer factors, or give ",
                Advice(subsampling=False),
                ".",
            )
        for setting, value in self._values():
            if value is not None and (fault := setting.size_check(value, N, T, r)):
                raise InputError(Argument(setting.parameter), f" {fault}")

    @property
    def _owners(self) -> list[MethodDefinition]:
        return [self.method] if self.subsampling is None else [self.method, SUBSAMPLING]

    def _values(self) -> list[tuple[Setting, Any]]:
        declared = {name: each for owner in self._owners for name, each in owner.settings.items()}
        return [(declared[name], value) for name, value in self.all_settings.items()]


class Workspace:
    """Applies estimators to one extraction, computing what they have in common once."""

    def __init__(self, pc: Extraction, streams: Streams) -> None:
        self._pc, self._streams = pc, streams
        self._done: dict[tuple[object, ...], Estimate] = {}

    def estimate(self, estimator: Estimator) -> Estimate:
        method = estimator.method
        method.check_way(self._pc._extractor.name)
        base = self._once(method.compute, f"method {method.name}", estimator.settings)
        if estimator.subsampling is None or base.mse is None:
            return base
        term = self._once(SUBSAMPLING.compute, "subsampling", estimator.subsampling)
        if (turn := turn_to_components(self._pc, base)) is not None:
            term = turned(term, turn.T)  # It is about the components, and the MSE is not.
        return _sum(base, term)

    def _once(self, compute: Compute, purpose: str, settings: Mapping[str, Any]) -> Estimate:
        key = (id(compute), purpose, *settings.values())
        if key not in self._done:
            outcome = _as_estimate(compute(self._pc, self._streams(purpose), **settings))
            (T, r), shape = self._pc.factors.shape, np.asarray(outcome.mse).shape
            if outcome.mse is not None and shape not in ((r, r), (T, r, r)):
                raise InputError(f"An MSE must have shape {(r, r)} or {(T, r, r)}, not {shape}.")
            self._done[key] = _signed(outcome, self._pc.factors)
        return self._done[key]


def memory_needed_gb(
    N: int, T: int, r: int, estimators: Iterable[Estimator], further: int = 0
) -> float:
    """A generous bound on one process's peak, in GB; `make bench` sets it beside measurements.

    Any other step that works on the extraction holds at most ``further`` doubles.
    """
    doubles = 10 * T * N + 4 * min(N, T) ** 2 + 6 * T * r * r
    extra = max([further, *(estimator.memory(N, T, r) for estimator in estimators)])
    return 0.25 + 8 * (doubles + extra) / 1e9


def check_memory(
    N: int,
    T: int,
    r: int,
    estimators: Iterable[Estimator],
    limit_gb: float,
    setting: Part,
    further: int = 0,
) -> None:
    """Refuse a panel that would not fit, before any work."""
    needed = memory_needed_gb(N, T, r, estimators, further)
    if needed > limit_gb:
        raise InputError(
            f"N={N} series by T={T} dates{f', with {r} factors,' * (r > 1)} would need about "
            f"{math.ceil(10 * needed) / 10:,.1f} GB of memory, over the limit of "
            f"{limit_gb:g} GB. Take a smaller problem, or "
            + ("raise the limit with " if isinstance(setting, Argument) else "raise "),
            Advice({setting.name: math.ceil(needed)}) if isinstance(setting, Argument) else setting,
            ".",
        )


def turn_to_components(pc: Extraction, estimate: Estimate) -> Floats | None:
    """The rotation that takes a method's own factors nearest the extraction's.

    It is None unless the target is the span, for which any rotation is as good as another.
    """
    own = point_estimate(pc, estimate)
    if pc.target != "span" or own is pc.factors or own.shape[1] == 1:
        return None
    turn = np.eye(own.shape[1])
    for node in blocks_of(pc).nodes:
        turn[np.ix_(node, node)] = linalg.orthogonal_procrustes(own[:, node], pc.factors[:, node])[
            0
        ]
    return turn


def turned(estimate: Estimate, turn: Floats) -> Estimate:
    """The estimate for the factors F @ turn, where ``turn`` has orthonormal columns."""
    changes: dict[str, Any] = {}
    for name in ("center", "draws", "loadings"):
        if (values := getattr(estimate, name)) is not None:
            changes[name] = values @ turn
    for name in ("mse", "span_mse"):
        if (values := getattr(estimate, name)) is not None:
            changes[name] = turn.T @ values @ turn
    if estimate._at_new_dates is not None:
        changes["_at_new_dates"] = partial(_turned_at, estimate, turn)
    return replace(estimate, **changes)


def _turned_at(estimate: Estimate, turn: Floats, new: Extraction) -> Estimate:
    assert estimate._at_new_dates
    return turned(estimate._at_new_dates(new), turn)


def _sum(base: Estimate, term: Estimate) -> Estimate:
    """An estimate with the allowance for estimated loadings added."""
    assert base.mse is not None and term.mse is not None and term.span_mse is not None  # noqa: PT018
    return replace(
        base,
        mse=base.mse + term.mse,
        span_mse=(base.mse if base.span_mse is None else base.span_mse) + term.span_mse,
        tuning={**base.tuning, **term.tuning},
        _at_new_dates=base._at_new_dates and partial(_sum_at, base, term),
    )


def _sum_at(base: Estimate, term: Estimate, new: Extraction) -> Estimate:
    assert base._at_new_dates and term._at_new_dates  # noqa: PT018
    return _sum(base._at_new_dates(new), term._at_new_dates(new))


def _signed(estimate: Estimate, factors: Floats) -> Estimate:
    """Give a method's own centre, and all that goes with it, the signs of the extraction."""
    if estimate.center is None:
        return estimate
    center = np.asarray(estimate.center, dtype=float)
    if center.shape != factors.shape or not np.isfinite(center).all():
        raise InputError(f"The centres must be a finite array of shape {factors.shape}.")
    signs = signs_of((center * factors).sum(axis=0))
    flips = {"center": signs, "draws": signs, "loadings": signs}
    flips |= dict.fromkeys(("mse", "span_mse"), np.outer(signs, signs))
    if signs.min() > 0:
        return replace(estimate, center=center)
    given = {name: value for name in flips if (value := getattr(estimate, name)) is not None}
    return replace(estimate, **{name: value * flips[name] for name, value in given.items()})


def _as_estimate(outcome: object) -> Estimate:
    try:
        return outcome if isinstance(outcome, Estimate) else Estimate(np.asarray(outcome, float))
    except TypeError, ValueError:
        raise InputError(
            f"A method must return an Estimate or an array, not a {type(outcome).__name__}."
        ) from None
