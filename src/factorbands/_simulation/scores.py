"""Scores: functions of the truth and of a fit, which a study averages beside the coverage."""

import math
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import FactorbandsWarning, InputError
from factorbands._numerics.arrays import Floats
from factorbands._simulation.designs.truth import Truth
from factorbands._simulation.own_code.plugin import Plugin
from factorbands._store.format import digest
lazy from factorbands._fit.result import FitResult


def trace_r2(truth: Truth, result: FitResult, fitted_r: int) -> float | None:
    """Stock and Watson (2002): tr(F̂'P_F F̂) / tr(F̂'F̂), with F̂ scaled so that Λ̂'Λ̂/N = I.

    So each factor counts by its eigenvalue, and the ratio is the R² of F̂Λ̂' on the true F.
    """
    if fitted_r == 0:
        return None
    common = _fitted_values(result)
    explained = truth.factors @ np.linalg.lstsq(truth.factors, common)[0]
    return float(np.square(explained).sum() / np.square(common).sum())


def common_mse(truth: Truth, result: FitResult, fitted_r: int) -> float:
    """The mean over dates and series of (Ĉ - C)², in the panel's own units and with its means."""
    pc = result._model.pc
    assert pc.means is not None
    assert pc.scales is not None
    fitted = pc.means + pc.scales * _fitted_values(result) if fitted_r else pc.means
    return float(np.square(fitted - truth.common).mean())


def factor_count(truth: Truth, result: FitResult, fitted_r: int) -> dict[str, float]:
    """How the number of factors that was taken stands to the true one."""
    distance = fitted_r - truth.factors.shape[1]
    return {
        "right": distance == 0,
        "under": distance < 0,
        "over": distance > 0,
        "squared_distance": distance**2,
    }


def _fitted_values(result: FitResult) -> Floats:
    """F̂Λ̂' in the units analysed. A method's own factors get their least-squares loadings."""
    pc, factors = result._model.pc, result._shown.factors
    if result._shown.has_weights:
        return factors @ pc.loadings.T
    return np.asarray(factors @ np.linalg.lstsq(factors, pc.data)[0])


# Each with its version, which is to be raised when its numbers change.
BUILT_IN: dict[str, tuple[Callable[[Truth, FitResult, int], object], str]] = {
    "trace_r2": (trace_r2, "1"),
    "common_mse": (common_mse, "1"),
    "factor_count": (factor_count, "1"),
}


@dataclass(frozen=True, eq=False)
class Score:
    name: str
    plugin: Plugin | None = None  # A user's function, if the score is not built in.
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def version(self) -> str:
        return self.plugin.version if self.plugin else BUILT_IN[self.name][1]

    @cached_property
    def id(self) -> str:
        target = self.plugin.name if self.plugin else None
        return digest(["score", self.name, target, self.options, self.version])

    def values(self, truth: Truth, result: FitResult, fitted_r: int) -> dict[str, float | None]:
        """By key, which is "" for a plain number. A user's function gets a copy of the truth."""
        if self.plugin is None:
            outcome = BUILT_IN[self.name][0](truth, result, fitted_r)
        else:
            # Advice on a single panel would be repeated in every replication.
            with warnings.catch_warnings(action="ignore", category=FactorbandsWarning):
                outcome = self.plugin(deepcopy(truth), result)
        if outcome is None:
            return {}
        if isinstance(outcome, Mapping | pd.Series):
            values = {str(key): _number(value) for key, value in outcome.items()}
            if len(values) < len(outcome):
                raise InputError("Two of a score's keys have the same text. Give each its own.")
            return values
        return {"": _number(outcome)}


def _number(value: Any) -> float | None:
    """None for what is missing or infinite."""
    if value is None or value is pd.NA:
        return None
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        shape = f" of shape {array.shape}" if array.ndim else ""
        raise InputError(
            f"A score must return a number or a dict of numbers, not {type(value).__name__}{shape}."
        )
    return float(array.item()) if math.isfinite(array.item()) else None
