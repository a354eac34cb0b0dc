"""Confidence bands for principal-component factors, and a Monte Carlo laboratory to test them.

The names below are the public interface. Modules that start with an underscore are private.
Most are imported lazily, so that the command starts without NumPy and pandas.
"""

from factorbands._errors import (
    DataWarning,
    FactorbandsError,
    FactorbandsWarning,
    InferenceWarning,
    InputError,
    StoreError,
)
from factorbands._version import __version__
lazy from factorbands import estimators as estimators
lazy from factorbands._evidence.backtest import backtest
lazy from factorbands._evidence.backtest_result import BacktestResult
lazy from factorbands._evidence.band_check import check
lazy from factorbands._evidence.vintages import read_vintages
lazy from factorbands._fit.factor_counts import FactorCounts
lazy from factorbands._fit.fit import extract, fit, load
lazy from factorbands._fit.result import FitResult
lazy from factorbands._forecast.quantiles import QuantileResult
lazy from factorbands._forecast.regression import RegressionResult
lazy from factorbands._model.estimate import Estimate
lazy from factorbands._model.extraction import Extraction
lazy from factorbands._reader import Panel, read_panel
lazy from factorbands._reporting.api import report
lazy from factorbands._simulation.api import simulate
lazy from factorbands._simulation.designs.design import Design
lazy from factorbands._simulation.designs.truth import Truth
lazy from factorbands._simulation.replay import Replay, replay
lazy from factorbands._store.api import compare, read_results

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
    "read_vintages",
    "replay",
    "report",
    "simulate",
]
