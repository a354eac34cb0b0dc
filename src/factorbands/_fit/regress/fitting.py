"""A fit's regressions."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from factorbands._errors import Argument
from factorbands._forecast.factors import Factors, SourcePanel
from factorbands._forecast.quantiles import QuantileResult, run_quantile_regressions
from factorbands._forecast.regression import RegressionResult, run_regression
from factorbands._forecast.specification import QUANTILES, ForecastSpecification
from factorbands._reader.named_dates import within
from factorbands._regression.factor_error import factor_error

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult


def regressors(self: "FitResult") -> Factors:
    model, calendar = self._model, self._calendar
    panel = SourcePanel(
        pc=model.pc,
        estimate=model.estimate,
        method=model.method.label,
        names=model.names,
        values=self._values,
        outliers=model.source.record.outliers,
    )
    return Factors(
        values=self._factors,
        error=factor_error(model.pc, model.estimate, self._at),
        regions=self._regions,
        calendar=calendar,
        labels=model.factor_labels,
        terms=model.terms,
        ignored=within(Argument("ignore_dates"), model.ignored, calendar.dates, strict=False),
        panel=panel,
    )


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
    asked = ForecastSpecification.checked(
        horizon,
        lags,
        average=average,
        aggregate=aggregate,
        hac_lags=hac_lags,
        volatility=volatility,
    )
    return run_regression(regressors(self), y, exog, asked)


def regress_quantiles(
    self: "FitResult",
    y: "ArrayLike | pd.Series[Any] | str",
    horizon: int = 1,
    lags: int = 0,
    exog: ArrayLike | pd.DataFrame | str | None = None,
    quantiles: ArrayLike = QUANTILES,
    *,
    volatility: str = "constant",
    average: bool = False,
    aggregate: str | None = None,
) -> QuantileResult:
    """Regress quantiles of y at t + horizon on 1, the factors, y's last values and ``exog``.

    The slopes are those of the estimated factors, which are what a forecaster has.

    Parameters
    ----------
    y, horizon, lags, exog, average, aggregate
        As in `regress`.
    quantiles : list of float
        Probabilities between 0 and 1. A density needs at least four.
    volatility : {"constant", "recent"}
        "constant" is plain quantile regression. "recent" averages its forecasts with those of
        least squares, whose residuals' quantiles are scaled by their recent size.

    Returns
    -------
    QuantileResult
        Coefficients, quantile forecasts, densities and stress scenarios.

    References
    ----------
    Koenker and Bassett (1978), Powell (1991), and Adrian, Boyarchenko and Giannone (2019).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> F = rng.normal(size=(200, 1))
    >>> result = factorbands.fit(F + rng.normal(size=(200, 40)), r=1)
    >>> risk = result.regress_quantiles(np.r_[0, F[:-1, 0]] + rng.normal(size=200))
    >>> risk.params.shape
    (2, 5)
    """
    asked = ForecastSpecification.checked(
        horizon,
        lags,
        average=average,
        aggregate=aggregate,
        volatility=volatility,
        quantiles=quantiles,
    )
    return run_quantile_regressions(regressors(self), y, exog, asked)
