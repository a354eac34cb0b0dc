"""Intervals for what is built on the factors, as functions of arrays.

docs/regression-formulas.md derives them. Both `fit` and the simulations call these functions.
"""

from factorbands._regression.factor_error import FORMULAS
from factorbands._regression.intervals import Intervals
from factorbands._regression.loadings import PanelIntervals, panel_intervals
from factorbands._regression.regression import RegressionIntervals, regression_intervals
from factorbands._regression.sampling import least_squares

# Stored scores are kept apart by this, so raise it whenever the formulas' numbers change.
VERSION = "3"

__all__ = [
    "FORMULAS",
    "VERSION",
    "Intervals",
    "PanelIntervals",
    "RegressionIntervals",
    "least_squares",
    "panel_intervals",
    "regression_intervals",
]
