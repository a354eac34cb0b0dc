"""Running quantile regressions."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorbands import _checks as check
from factorbands._errors import Argument, DataWarning, InputError, name_some, warn
from factorbands._fit.regress.quantile_result import QuantileResult
from factorbands._fit.regress.source import FittedFactors
from factorbands._fit.regress.variables import Variables, build_variables
from factorbands._regression.dummies import ExactDates
from factorbands._regression.quantiles import Quantiles, fit_quantiles
from factorbands._regression.volatility import VOLATILITIES

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_QUANTILES = 200
_FEWEST_IN_A_TAIL = 3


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
    taus = checked_quantiles(quantiles)
    volatility = check.one_of(Argument("volatility"), volatility, VOLATILITIES)
    variables = build_variables(FittedFactors.of(self), y, horizon, lags, exog, average, aggregate)
    found = fitted_quantiles(variables, taus, volatility)
    n, least = int(found.used.sum()), max(_FEWEST_IN_A_TAIL, len(variables.terms))
    if thin := [tau for tau in taus if n * min(tau, 1 - tau) < least]:
        message = (
            f"Of {n} dates, fewer than {least} lie beyond the quantile {name_some(thin)}: too few "
            f"for {len(variables.terms)} coefficients. Such a tail is breached more often than it "
            "says. Take a milder quantile, fewer regressors or a longer sample."
        )
        variables.warnings.append(DataWarning(message, kind="thin_tail", quantiles=thin))
    for warning in variables.warnings:
        warn(warning)
    return QuantileResult(variables.horizon, taus, variables, found, variables.source.factors)


def checked_quantiles(quantiles: object) -> tuple[float, ...]:
    name = Argument("quantiles")
    given = check.as_list(
        name, quantiles.tolist() if isinstance(quantiles, np.ndarray) else quantiles
    )
    if len(given) > _MOST_QUANTILES:
        raise InputError(name, f" takes at most {_MOST_QUANTILES} values.")
    return tuple(sorted({check.number(name, tau, 0, 1) for tau in given}))


def fitted_quantiles(variables: Variables, taus: tuple[float, ...], volatility: str) -> Quantiles:
    exact, sums = ExactDates.of(variables.design(), variables.used), variables.source.sums
    unseen = sums.unseen if sums and variables.source.names else np.zeros((0, 0))
    parts = variables.outcome, variables.used, taus, variables.horizon
    return fit_quantiles(exact, *parts, volatility == "recent", unseen)
