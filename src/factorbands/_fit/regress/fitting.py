"""Running one regression, with and without the correction."""

from dataclasses import replace

import numpy as np

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, DataWarning, InferenceWarning, InputError, warn
from factorbands._fit.panel.trends import trending
from factorbands._fit.regress.result import RegressionResult
from factorbands._fit.regress.summary import CAPPED
from factorbands._fit.regress.variables import FittedFactors, build_variables
from factorbands._regression import least_squares, regression_intervals


def regress(
    source: FittedFactors, y: object, horizon: int, lags: int, exog: object, hac_lags: int | None
) -> RegressionResult:
    horizon = check.whole_number(Argument("horizon"), horizon, 0)
    lags = check.whole_number(Argument("lags"), lags, 0)
    variables = build_variables(source, y, horizon, lags, exog)
    if hac_lags is not None:
        hac_lags = check.whole_number(Argument("hac_lags"), hac_lags, 0)
        if hac_lags >= (n := variables.used.sum()):
            raise InputError(Argument("hac_lags"), f" must be less than the {n} observations.")
    pc, estimate = source.pc, source.estimate
    fitted = least_squares(pc.factors, variables.regressors, variables.outcome, horizon, hac_lags)
    corrected = regression_intervals(fitted, pc, estimate, shared=variables.shared)
    residuals = np.where(fitted.used, variables.outcome - corrected.mean.center, 0)
    if not lags and trending(replace(pc, data=residuals[:, None], observed=fitted.used[:, None])):
        variables.warnings.append(_trend_warning(variables.name))
    for warning in variables.warnings:
        warn(warning)
    if corrected.capped:
        warn(InferenceWarning(CAPPED, kind="unidentified_slopes"))
    ols = regression_intervals(fitted, pc, estimate, "known")
    return RegressionResult(horizon, source, variables, corrected, ols)


def _trend_warning(name: str) -> DataWarning:
    return DataWarning(
        f"{name} looks like a trending level, so the forecasts and their bands mean little. "
        "Forecast its growth rate or its change, or add its last value with ",
        Advice(lags=1),
        ".",
        kind="trending",
        series=[name],
    )
