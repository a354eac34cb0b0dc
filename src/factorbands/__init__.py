"""Confidence bands for principal-component factors, and a Monte Carlo laboratory to test them.

The names below are the public interface. Modules that start with an underscore are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from factorbands._errors import (
    DataWarning,
    FactorbandsError,
    FactorbandsWarning,
    InferenceWarning,
    InputError,
    StoreError,
)
from factorbands._version import __version__

if TYPE_CHECKING:
    from factorbands import estimators as estimators
    from factorbands._evidence.backtest import backtest
    from factorbands._evidence.backtest_result import BacktestResult
    from factorbands._evidence.band_check import check
    from factorbands._fit.factor_counts import FactorCounts
    from factorbands._fit.fit import extract, fit, load
    from factorbands._fit.result import FitResult
    from factorbands._forecast.quantiles import QuantileResult
    from factorbands._forecast.regression import RegressionResult
    from factorbands._model.estimate import Estimate
    from factorbands._model.extraction import Extraction
    from factorbands._reader import Panel, read_panel
    from factorbands._reporting.api import report
    from factorbands._simulation.api import simulate
    from factorbands._simulation.designs.design import Design
    from factorbands._simulation.designs.truth import Truth
    from factorbands._simulation.replay import Replay, replay
    from factorbands._store.api import compare, read_results

__all__ = [
    "BacktestResult",
    "DataWarning",
    "Design",
    "Estimate",
    "Extraction",
    "FactorCounts",
    "FactorbandsError",
    "FactorbandsWarning",
    "FitResult",
    "InferenceWarning",
    "InputError",
    "Panel",
    "QuantileResult",
    "RegressionResult",
    "Replay",
    "StoreError",
    "Truth",
    "__version__",
    "backtest",
    "check",
    "compare",
    "extract",
    "fit",
    "load",
    "read_panel",
    "read_results",
    "replay",
    "report",
    "simulate",
]

# Each is imported at its first use, so that the command starts without NumPy and pandas.
_MODULES = {
    "FactorCounts": "_fit.factor_counts",
    "QuantileResult": "_forecast.quantiles",
    "load": "_fit.fit",
    "backtest": "_evidence.backtest",
    "BacktestResult": "_evidence.backtest_result",
    "check": "_evidence.band_check",
    "extract": "_fit.fit",
    "fit": "_fit.fit",
    "RegressionResult": "_forecast.regression",
    "FitResult": "_fit.result",
    "Estimate": "_model.estimate",
    "Extraction": "_model.extraction",
    "Panel": "_reader",
    "read_panel": "_reader",
    "report": "_reporting.api",
    "simulate": "_simulation.api",
    "Design": "_simulation.designs.design",
    "Truth": "_simulation.designs.truth",
    "Replay": "_simulation.replay",
    "replay": "_simulation.replay",
    "compare": "_store.api",
    "read_results": "_store.api",
}


def __getattr__(name: str) -> Any:
    if name == "estimators":
        return import_module(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "estimators"})
