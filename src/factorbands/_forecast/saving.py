"""The file of a saved regression, format 1. Its keys are written out, and must never change."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorbands._documents.archive import archive_bytes, labels_from, labels_to
from factorbands._forecast.equation import Equation
from factorbands._forecast.factors import Filling
from factorbands._forecast.followed import Regression
from factorbands._forecast.news import Step
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.vintage import Fit, Inputs, Vintage
from factorbands._regression import Intervals, RegressionIntervals
from factorbands._regression.dynamics import DynamicModel
from factorbands._version import __version__

REGRESSION_FORMAT = 1
SAVED_REGRESSION = "saved.forecast"  # Its name in the folder that the command writes.


# Each kind of object that is stored, with its keys. A field that is renamed must keep its key.
_KEYS: dict[str, tuple[type, str]] = {
    "specification": (ForecastSpecification, "horizon lags average aggregate hac_lags volatility"),
    "intervals": (Intervals, "center std_errors degrees_of_freedom"),
    "estimates": (
        RegressionIntervals,
        "coefficients covariance mean outcome noise hac_lags error_share capped",
    ),
    "equation": (
        Equation,
        "coefficients on_series slopes covariance of_signal noise dof missed_dof tails",
    ),
    "dynamics": (DynamicModel, "loadings slopes shocks start autocorrelations variances"),
    "filling": (Filling, "dynamics to_factors last unpublished"),
    "step": (Step, "label forecasts impacts"),
}


def regression_bytes(regression: Regression) -> bytes:
    arrays: dict[str, Any] = {}
    first, sums = regression.first, regression.first.variables.source.sums
    parts = {
        "specification": first.variables.asked,
        "used": regression.used,
        "corrected": regression.corrected,
        "ols": regression.ols,
        "equations": regression.equations,
        "filling": sums and sums.filling,
        "path": regression.path,
    }
    index = {name: _stored(part, name, arrays) for name, part in parts.items()}
    for name, vintage in {"first": first, "now": regression.now}.items():
        if name == "first" or vintage is not first:
            inputs = vintage.inputs
            fit = np.frombuffer(inputs.fit._as_bytes(), dtype=np.uint8)
            parts = {"fit": fit, "y": inputs.y, "exog": inputs.exog}
            parts |= {"later": vintage.later, "mean": vintage.mean, "outcome": vintage.outcome}
            index[name] = {
                key: _stored(part, f"{name}/{key}", arrays) for key, part in parts.items()
            }
    head = {"kind": "regression", "format_version": REGRESSION_FORMAT, "release": __version__}
    return archive_bytes(head | index, arrays)


def restored_regression(
    index: Mapping[str, Any], arrays: Mapping[str, Any], fit_from: Callable[[bytes], Fit]
) -> Regression:
    """Its estimates and forecasts are the stored ones. Only its table of variables is made anew."""

    def part(name: str) -> Any:
        return _restored(index[name], arrays)

    def vintage(stored: Mapping[str, Any]) -> Vintage:
        parts = {key: _restored(each, arrays) for key, each in stored.items()}
        inputs = Inputs(fit_from(parts["fit"].tobytes()), parts["y"], parts["exog"])
        variables = inputs.variables(part("specification"), part("filling"))
        return Vintage(inputs, variables, parts["later"], parts["mean"], parts["outcome"])

    first = vintage(index["first"])
    return Regression(
        used=part("used"),
        corrected=part("corrected"),
        ols=part("ols"),
        equations=tuple(part("equations")),
        first=first,
        now=vintage(index["now"]) if "now" in index else first,
        path=tuple(part("path")),
    )


def _stored(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """As JSON can hold it, with its arrays set apart under this name."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if isinstance(value, pd.Index):
        return {"labels": labels_to(value)}
    if isinstance(value, pd.DataFrame):
        arrays[name] = value.to_numpy(dtype=float)
        return {"table": name, "rows": labels_to(value.index), "columns": labels_to(value.columns)}
    if isinstance(value, list | tuple):
        return [_stored(each, f"{name}/{k}", arrays) for k, each in enumerate(value)]
    for kind, (cls, keys) in _KEYS.items():
        if isinstance(value, cls):
            return {"kind": kind} | {
                key: _stored(getattr(value, key), f"{name}/{key}", arrays) for key in keys.split()
            }
    return value


def _restored(stored: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(stored, list):
        return [_restored(each, arrays) for each in stored]
    match stored:
        case {"array": name}:
            return arrays[name]
        case {"labels": labels}:
            return labels_from(labels)
        case {"table": name, "rows": rows, "columns": columns}:
            return pd.DataFrame(arrays[name], labels_from(rows), labels_from(columns))
        case {"kind": kind}:
            cls, keys = _KEYS[kind]
            return cls(**{key: _restored(stored[key], arrays) for key in keys.split()})
    return stored
