"""The outcome of `FitResult.regress`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._documents.summary import Summary
from factorbands._fit.regress.summary import summarise
from factorbands._fit.regress.variables import Variables, warn_of_ragged_edge
from factorbands._numerics.arrays import Flags
from factorbands._regression import RegressionIntervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class RegressionResult:
    """A regression on estimated factors. Made by `FitResult.regress`; it never changes.

    Coefficients come in the order constant, factors, lags, ``exog``. They are Series if the panel
    was a DataFrame, and arrays if not.

    Attributes
    ----------
    horizon : int
        How many dates the outcome lies after the origin.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> F = rng.normal(size=(100, 1))
    >>> result = factorbands.fit(F + 3 * rng.normal(size=(100, 40)), r=1)
    >>> model = result.regress(F[:, 0] + rng.normal(size=100), horizon=0)
    >>> bool(model.params[1] > model.uncorrected_params[1])
    True
    """

    horizon: int
    _variables: Variables
    _used: Flags
    _volatility: str
    _corrected: RegressionIntervals
    _ols: RegressionIntervals

    @property
    def params(self) -> Any:
        """The coefficients, corrected for the error in the factors."""
        return self._variables.by_term(self._corrected.coefficients.center)

    @property
    def std_errors(self) -> Any:
        """The standard errors of `params`."""
        return self._variables.by_term(self._corrected.coefficients.std_errors)

    @property
    def cov_params(self) -> Any:
        """The covariance matrix of `params`, for joint tests."""
        return self._variables.by_term(self._corrected.covariance)

    @property
    def uncorrected_params(self) -> Any:
        """The least-squares coefficients, which take the factors as known."""
        return self._variables.by_term(self._ols.coefficients.center)

    @property
    def uncorrected_std_errors(self) -> Any:
        """The standard errors of `uncorrected_params`, which take the factors as known."""
        return self._variables.by_term(self._ols.coefficients.std_errors)

    @property
    def nobs(self) -> int:
        """The number of origins that have the outcome and every regressor, less any dummied out."""
        return int(self._used.sum())

    @property
    def hac_lags(self) -> int:
        """The lags of Newey and West's variance, given or chosen. With 0 it is White's (HC3)."""
        return self._corrected.hac_lags

    @property
    def target_dates(self) -> "pd.Index[Any] | None":
        """The date that each row of `forecast` is about, or None if the dates follow no rule."""
        return self._variables.source.calendar.later(self.horizon)

    def conf_int(self, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        level : float
            The confidence level of each interval.

        Returns
        -------
        lower, upper : Series or ndarray
            In the order of `params`.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> model = factorbands.fit(Y, r=1).regress(Y[:, 0], horizon=1, lags=1)
        >>> lower, upper = model.conf_int(0.9)
        >>> bool(lower[1] < model.params[1] < upper[1])
        True
        """
        lower, upper = self._corrected.coefficients.bounds(check.number("level", level, 0, 1))
        return self._variables.by_term(lower), self._variables.by_term(upper)

    def forecast(self, level: float = 0.95) -> pd.DataFrame:
        """The forecast from each origin, with intervals for its mean and for the outcome.

        Parameters
        ----------
        level : float
            The confidence level of each interval.

        Returns
        -------
        DataFrame
            A row for each origin t, about y at t + horizon; the last ``horizon`` rows are out of
            sample, and the others fitted values. ``mean_lower`` and ``mean_upper`` hold the
            conditional mean given the true factors, and ``lower`` and ``upper`` the outcome. A
            row is NaN if a regressor is.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> model = factorbands.fit(Y, r=1).regress(Y[:, 0], horizon=1, lags=1)
        >>> list(model.forecast().iloc[-1].index)
        ['mean', 'mean_lower', 'mean_upper', 'lower', 'upper']
        """
        forecasts = self._forecasts(level)
        warn_of_ragged_edge(self._variables)
        return forecasts

    def summary(self, level: float = 0.95) -> str:
        """The coefficients with their tests and intervals, beside those of least squares.

        Parameters
        ----------
        level : float
            The confidence level of the intervals.

        Returns
        -------
        str
            Text to print. A notebook shows the same as a table.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> model = factorbands.fit(Y, r=1).regress(Y[:, 0], horizon=1, lags=1)
        >>> print(model.summary())
        Outcome:   y[t+1]
        Sample:    99 of 100 origins t (0 to 98)
        ...
        """
        return self._summary(check.number("level", level, 0, 1)).text()

    def to_latex(self, level: float = 0.95) -> str:
        """The summary's table, as a booktabs file that compiles alone or can be input.

        Parameters
        ----------
        level : float
            The confidence level of the intervals.

        Returns
        -------
        str
            LaTeX, in ASCII.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> "toprule" in factorbands.fit(Y, r=1).regress(Y[:, 0]).to_latex()
        True
        """
        return self._summary(check.number("level", level, 0, 1)).latex("A regression on factors")

    def plot(self, level: float = 0.95) -> "Figure":
        """Draw the series with its fitted values, and the forecast from the last origin.

        Parameters
        ----------
        level : float
            The confidence level of the bands.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> model = factorbands.fit(Y, r=1).regress(Y[:, 0], horizon=1, lags=1)
        >>> model.plot().savefig("forecast.png", dpi=50)
        """
        return plot_together([self], level)

    def __repr__(self) -> str:
        return (
            f"<RegressionResult: {self._variables.name}, horizon={self.horizon}, "
            f"{len(self._variables.terms)} coefficients, nobs={self.nobs}>"
        )

    def _repr_html_(self) -> str:
        return self._summary(0.95).html()

    def _summary(self, level: float) -> Summary:
        parts = self._variables, self._used, self._volatility, self._corrected, self._ols
        return summarise(*parts, level)

    def _forecasts(self, level: float) -> pd.DataFrame:
        level, calendar = check.number("level", level, 0, 1), self._variables.source.calendar
        mean, outcome = self._corrected.mean, self._corrected.outcome
        return pd.DataFrame(
            np.column_stack([mean.center, *mean.bounds(level), *outcome.bounds(level)]),
            index=calendar.origins,
            columns=["mean", "mean_lower", "mean_upper", "lower", "upper"],
        )


def plot_together(models: Sequence[RegressionResult], level: float, units: str = "") -> "Figure":
    """One figure for regressions of the same series at several horizons."""
    from factorbands._fit.regress.plot import plot_forecasts

    forecasts = {model.horizon: model._forecasts(level) for model in models}
    return plot_forecasts(models[0]._variables, forecasts, level, units)
