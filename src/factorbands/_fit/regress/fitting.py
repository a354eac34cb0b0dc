"""Running one regression, with and without the correction."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, DataWarning, InferenceWarning, InputError, warn
from factorbands._fit.panel.trends import trending
from factorbands._fit.regress.result import RegressionResult
from factorbands._fit.regress.summary import CAPPED
from factorbands._fit.regress.variables import build_variables
from factorbands._regression import least_squares, regression_intervals

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult


def regress(
    self: "FitResult",
    y: "ArrayLike | pd.Series[Any] | str",
    horizon: int = 1,
    lags: int = 0,
    exog: ArrayLike | pd.DataFrame | str | None = None,
    *,
    hac_lags: int | None = None,
) -> RegressionResult:
    """Regress y at t + horizon on 1, the factors at t, y's last values and ``exog`` at t.

    Parameters
    ----------
    y : array, Series or str
        The series to explain, or the name of one in the panel. It is matched to the panel's
        dates by label if both have labels, and by position if not. It may hold NaN.
    horizon : int
        How many dates ahead the outcome lies. It is y at that one date, not a sum up to it.
    lags : int
        How many of y's values are regressors: those at t, t - 1 and so on. At a horizon of 0
        they start from t - 1.
    exog : array, Series, DataFrame or list of str, optional
        Other regressors, matched as y is. The constant is always there.
    hac_lags : int, optional
        The lags of Newey and West's variance; 0 gives White's. By default there are none
        unless forecasts overlap or the residuals are autocorrelated.

    Returns
    -------
    RegressionResult
        Coefficients and forecasts, with intervals that allow for the error in the factors.

    References
    ----------
    Bai and Ng (2006) give the usual intervals, and Gonçalves and Perron (2014) the bias of
    least squares. The correction is this project's own.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> F = rng.normal(size=(100, 1))
    >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
    >>> y = np.r_[0, F[:-1, 0]] + rng.normal(size=100)  # Follows the factor by one date.
    >>> model = result.regress(y, horizon=1, lags=1)
    >>> lower, upper = model.conf_int()
    >>> bool(lower[1] < 1 < upper[1])
    True
    >>> next_date = model.forecast().iloc[-1]
    """
    source = self._fitted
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
