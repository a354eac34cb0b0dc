"""The outcome of `FitResult.regress_quantiles`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._documents.summary import Summary
from factorbands._errors import Argument, InputError
from factorbands._fit.panel.date_ranges import date_text, within
from factorbands._fit.regress import scenarios
from factorbands._fit.regress.summary import summarise_quantiles
from factorbands._fit.regress.variables import Variables, warn_of_ragged_edge
from factorbands._numerics.arrays import Floats
from factorbands._regression.quantiles import Quantiles
from factorbands._regression.skewed_t import SkewedT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class QuantileResult:
    """Quantile regressions on estimated factors. Made by `FitResult.regress_quantiles`.

    Attributes
    ----------
    horizon : int
        How many dates the outcome lies after the origin.
    quantiles : tuple of float
        The probabilities, in rising order.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
    >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
    >>> risk.forecast().shape
    (200, 5)
    """

    horizon: int
    quantiles: tuple[float, ...]
    _variables: Variables
    _found: Quantiles
    _factors: Floats

    stressed = scenarios.stressed
    scenario = scenarios.scenario

    @property
    def params(self) -> Any:
        """Terms x quantiles. The slopes are those of the estimated factors."""
        return self._by_term(self._found.coefficients.center)

    @property
    def std_errors(self) -> Any:
        """Powell's, with an allowance for overlapping horizons. A dummy has none."""
        return self._by_term(self._found.powell)

    @property
    def nobs(self) -> int:
        """The number of origins that have the outcome and every regressor, less any dummied out."""
        return int(self._found.used.sum())

    @property
    def factors(self) -> pd.DataFrame:
        """The factors that the forecasts use: the fit's, or those of a stress or a scenario."""
        source = self._variables.source
        return pd.DataFrame(
            self._factors, source.calendar.origins, source.model.factor_labels, copy=True
        )

    def conf_int(self, level: float = 0.95) -> tuple[Any, Any]:
        """Intervals for the coefficients. In a tail they are wider than `std_errors` imply.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        lower, upper : DataFrame or ndarray
            Shaped as `params`.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> risk.conf_int()[0].shape
        (2, 5)
        """
        lower, upper = self._found.coefficients.bounds(check.number("level", level, 0, 1))
        return self._by_term(lower), self._by_term(upper)

    def forecast(self) -> pd.DataFrame:
        """The quantiles from each origin, sorted so that they never cross.

        Returns
        -------
        DataFrame
            Origins x quantiles. The last ``horizon`` rows are out of sample.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> risk.forecast().iloc[-1].is_monotonic_increasing
        True
        """
        warn_of_ragged_edge(self._variables)
        origins = self._variables.source.calendar.origins
        return pd.DataFrame(self._forecasts, origins, self._columns, copy=True)

    def distribution(self, origin: Any = None) -> Any:
        """The skewed t of Jones and Faddy (2003) that is nearest to one origin's quantiles.

        Parameters
        ----------
        origin : date, optional
            By default, the latest that has a forecast.

        Returns
        -------
        scipy.stats.rv_frozen
            It has ``pdf``, ``cdf``, ``ppf`` and the rest.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> round(float(risk.distribution().cdf(risk.at_risk(0.05).iloc[-1])), 6)
        0.05
        """
        from scipy import stats  # Slow to import.

        found, row = self._densities, self._row(origin)
        return stats.jf_skew_t(found.a[row], found.b[row], found.location[row], found.scale[row])

    def at_risk(self, quantile: float = 0.05) -> "pd.Series[float]":
        """A quantile of each origin's skewed t, such as growth at risk.

        Parameters
        ----------
        quantile : float
            The probability of an outcome below it.

        Returns
        -------
        Series
            A value for each origin.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> bool((risk.at_risk(0.05) < risk.at_risk(0.5)).all())
        True
        """
        quantile = check.number("quantile", quantile, 0, 1)
        return self._by_origin(self._densities.quantile(quantile), "at_risk")

    def shortfall(self, quantile: float = 0.05) -> "pd.Series[float]":
        """The expected outcome, given that it falls below `at_risk`.

        Parameters
        ----------
        quantile : float
            As in `at_risk`.

        Returns
        -------
        Series
            A value for each origin.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> bool((risk.shortfall(0.05) < risk.at_risk(0.05)).all())
        True
        """
        quantile = check.number("quantile", quantile, 0, 1)
        return self._by_origin(self._densities.mean_below(quantile), "shortfall")

    def probability_below(self, value: float = 0.0) -> "pd.Series[float]":
        """The probability of an outcome below a value, by each origin's skewed t.

        Parameters
        ----------
        value : float
            In the outcome's units.

        Returns
        -------
        Series
            A value for each origin.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> bool(risk.probability_below(0).between(0, 1).all())
        True
        """
        value = check.number("value", value)
        return self._by_origin(self._densities.probability_below(value), "probability")

    def summary(self) -> str:
        """The coefficients with their standard errors, and how often each quantile was breached.

        Returns
        -------
        str
            Text to print. A notebook shows the same as a table.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> print(risk.summary())
        Outcome: y[t]
        ...
        """
        return self._summary().text()

    def to_latex(self) -> str:
        """The summary's table, as a booktabs file that compiles alone or can be input.

        Returns
        -------
        str
            LaTeX, in ASCII.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> "toprule" in risk.to_latex()
        True
        """
        return self._summary().latex("Quantile regressions on factors")

    def plot(self) -> "Figure":
        """Draw a fan chart of the quantiles, with the outcomes.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> risk.plot().savefig("fan.png", dpi=50)
        """
        from factorbands._fit.regress.quantile_plots import plot_fan

        return plot_fan(self._variables, self.quantiles, self._forecasts)

    def plot_coefficients(self, level: float = 0.95) -> "Figure":
        """Draw each term's coefficient and its interval against the quantile.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> risk.plot_coefficients().savefig("coefficients.png", dpi=50)
        """
        from factorbands._fit.regress.quantile_plots import plot_coefficients

        level = check.number("level", level, 0, 1)
        return plot_coefficients(self._variables, self.quantiles, self._found.coefficients, level)

    def plot_density(self, quantile: float = 0.05, level: float = 0.95) -> "Figure":
        """Draw the latest density beside its stressed one.

        Parameters
        ----------
        quantile, level
            As in `stressed`.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> risk.plot_density().savefig("density.png", dpi=50)
        """
        from factorbands._fit.regress.quantile_plots import plot_densities

        both = self.distribution(), self.stressed(quantile, level).distribution()
        return plot_densities(self._variables, self._row(None), *both, quantile, level)

    def __repr__(self) -> str:
        name, count = self._variables.name, len(self.quantiles)
        return (
            f"<QuantileResult: {name}, horizon={self.horizon}, {count} quantiles, nobs={self.nobs}>"
        )

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        return summarise_quantiles(self._variables, self.quantiles, self._found)

    def _with_factors(self, factors: Floats) -> "QuantileResult":
        return replace(self, _factors=factors)

    @cached_property
    def _forecasts(self) -> Floats:
        return self._found.forecasts(self._variables.design(self._factors))

    @property
    def _has_density(self) -> bool:
        return len(self.quantiles) >= 4

    @cached_property
    def _densities(self) -> SkewedT:
        if not self._has_density:
            raise InputError(
                "A skewed t has four parameters, so give at least four ", Argument("quantiles"), "."
            )
        return SkewedT.fitted(self._forecasts, self.quantiles)

    def _row(self, origin: object) -> int:
        rows = ~np.isnan(self._forecasts[:, 0])
        if origin is not None:
            text, origins = date_text(origin), self._variables.source.calendar.origins
            rows &= within(Argument("origin"), [(text, text)], origins, strict=True)
            if rows.sum() != 1:
                raise InputError(
                    f"{rows.sum()} origins at {text} have a forecast. Name one that has."
                )
        return int(np.flatnonzero(rows)[-1])

    @property
    def _columns(self) -> "pd.Index[float]":
        return pd.Index(self.quantiles, name="quantile")

    def _by_term(self, values: Floats) -> Any:
        return self._variables.by_term(values, self._columns)

    def _by_origin(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._variables.source.calendar.origins, name=name)
