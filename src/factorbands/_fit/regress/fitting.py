"""Running one regression, with and without the correction."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorbands import _checks as check
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    InferenceWarning,
    InputError,
    name_some,
    warn,
)
from factorbands._fit.panel.trends import trending
from factorbands._fit.regress.dates import texts
from factorbands._fit.regress.result import RegressionResult
from factorbands._fit.regress.source import FittedFactors
from factorbands._fit.regress.summary import CAPPED
from factorbands._fit.regress.variables import Variables, build_variables
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression import RegressionIntervals, least_squares, regression_intervals
from factorbands._regression.dummies import ExactDates, allowing_for_dummies, dominant_dates
from factorbands._regression.intervals import Intervals
from factorbands._regression.sampling import LeastSquares, held_out_residuals
from factorbands._regression.volatility import VOLATILITIES, recent_band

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
    volatility: str = "recent",
    average: bool = False,
    aggregate: str | None = None,
) -> RegressionResult:
    """Regress y at t + horizon on 1, the factors at t, y's last values and ``exog`` at t.

    Parameters
    ----------
    y : array, Series or str
        The series to explain, or the name of one in the panel. It is matched to the panel's
        dates by label if both have labels, and by position if not. It may hold NaN.
        If it is slower than the panel, ``horizon``, ``lags`` and the origins are its own periods.
    horizon : int
        How many dates ahead the outcome lies. It is y at that one date, unless ``average``.
    lags : int
        How many of y's values are regressors: those at t, t - 1 and so on. At a horizon of 0
        they start from t - 1.
    exog : array, Series, DataFrame or list of str, optional
        Other regressors, matched as y is. The constant is always there.
    hac_lags : int, optional
        The lags of Newey and West's variance; 0 gives White's. By default there are none
        unless forecasts overlap or the residuals are autocorrelated. They count the usual steps
        between the observed outcomes.
    volatility : {"recent", "constant"}
        Whether the band for the outcome follows the size and tails of past errors, or takes them
        as normal with one variance. Nothing else depends on it.
    average : bool
        Explain the mean of y from t + 1 to t + horizon, such as growth over the next year.
    aggregate : {"growth", "mean"}, optional
        How the factors are summed for a quarterly or yearly outcome on a faster panel: for a
        growth rate, which is the default, or for a level.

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
    variables = build_variables(FittedFactors.of(self), y, horizon, lags, exog, average, aggregate)
    if hac_lags is not None:
        hac_lags = check.whole_number(Argument("hac_lags"), hac_lags, 0)
        if hac_lags >= (n := variables.used.sum()):
            raise InputError(Argument("hac_lags"), f" must be less than the {n} observations.")
    volatility = check.one_of(Argument("volatility"), volatility, VOLATILITIES)
    corrected, ols = fitted_regression(variables, "corrected", hac_lags, volatility)
    if not lags and trending(ols.residuals[:, None], ols.used[:, None]):
        variables.warnings.append(_trend_warning(variables.name))
    if (dominant := dominant_dates(ols)).any():
        variables.warnings.append(_dominance_warning(variables, dominant))
    for warning in variables.warnings:
        warn(warning)
    if corrected.capped:
        warn(InferenceWarning(CAPPED, kind="unidentified_slopes"))
    known, _ = fitted_regression(variables, "known", hac_lags, "constant")
    return RegressionResult(variables.horizon, variables, ols.used, volatility, corrected, known)


def fitted_regression(
    variables: Variables, formulas: str, hac_lags: int | None, volatility: str
) -> tuple[RegressionIntervals, LeastSquares]:
    """Least squares without the dates that a dummy removes, its intervals, then those dates."""
    source, horizon = variables.source, variables.horizon
    factors = source.error.factors if formulas == "corrected" else source.factors
    r, exact = factors.shape[1], ExactDates.of(variables.design(factors), variables.used)
    kept, y = exact.kept[1 + r :], np.where(variables.used & ~exact.rows, variables.outcome, np.nan)
    if not exact.kept[: 1 + r].all():
        raise InputError("A factor differs from zero at one date alone. Take fewer factors.")
    ols = least_squares(factors, variables.regressors[:, kept], y, horizon, hac_lags)
    shared = replace(variables.shared, regressors=variables.shared.regressors[kept])
    found = allowing_for_dummies(regression_intervals(ols, source.error, formulas, shared), ols)
    if source.sums and r:
        unseen = ols.b[1 : r + 1] @ source.sums.unseen @ ols.b[1 : r + 1]
        found = replace(
            found, mean=_widened(found.mean, unseen), outcome=_widened(found.outcome, unseen)
        )
    if volatility == "recent":
        band = recent_band(found.outcome, found.noise, held_out_residuals(ols), max(horizon, 1))
        found = replace(found, outcome=band)
    return exact.restored(found, variables.outcome), ols


def _widened(band: Intervals, variance: Floats) -> Intervals:
    """At the last origin."""
    last = np.sqrt(band.std_errors[-1] ** 2 + variance)
    return replace(band, std_errors=np.append(band.std_errors[:-1], last))


def _dominance_warning(variables: Variables, dominant: Flags) -> DataWarning:
    calendar = variables.source.calendar
    origins, targets = texts(calendar.origins[dominant]), calendar.later(variables.horizon)
    outcomes = (
        ""
        if targets is None or not variables.horizon
        else f" (outcome at {name_some(texts(targets[dominant]))})"
    )
    return DataWarning(
        f"The origin {name_some(origins)}{outcomes} dominates the regression of {variables.name}, "
        "so its coefficients say little of other times. Compare it with one that leaves that "
        "episode out, by a dummy or with ",
        Argument("ignore_dates"),
        ".",
        kind="dominant_dates",
        dates=origins,
    )


def _trend_warning(name: str) -> DataWarning:
    return DataWarning(
        f"{name} looks like a trending level, so the forecasts and their bands mean little. "
        "Forecast its growth rate or its change, or add its last value with ",
        Advice(lags=1),
        ".",
        kind="trending",
        series=[name],
    )
