"""Least squares on factors: running it, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
lazy from matplotlib.figure import Figure

from factorbands import _checks as check
from factorbands._calendar import texts
from factorbands._documents.summary import Summary
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    InferenceWarning,
    InputError,
    name_some,
    warn,
)
from factorbands._forecast.factors import Factors
from factorbands._forecast.result import ForecastResult, figures
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression import Intervals, RegressionIntervals, regression_intervals
from factorbands._regression.dummies import ExactDates, allowing_for_dummies, dominant_dates
from factorbands._regression.sampling import (
    LeastSquares,
    held_out_residuals,
    least_squares,
    trending,
)
from factorbands._regression.volatility import recent_band
lazy from factorbands._forecast.plots import plot_forecasts

DEFAULT_VOLATILITY = "recent"
_CAPPED = (
    "Some combination of the factors is nearly all error once the other regressors are allowed "
    "for, so the coefficients are corrected only in part and are not to be trusted. Forecasts "
    "suffer less. Take fewer factors, or leave out regressors that measure the same thing."
)


@dataclass(frozen=True, eq=False, repr=False)
class RegressionResult(ForecastResult):
    """A regression on estimated factors. Made by `FitResult.regress`; it never changes.

    The coefficients are corrected for the error in the factors. They are Series if the panel was a
    DataFrame, and arrays if not.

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

    _corrected: RegressionIntervals
    _ols: RegressionIntervals

    @property
    def std_errors(self) -> Any:
        """The standard errors of `params`."""
        return self._by_term(self._coefficients.std_errors)

    @property
    def cov_params(self) -> Any:
        """The covariance matrix of `params`, for joint tests."""
        return self._by_term(self._corrected.covariance)

    @property
    def uncorrected_params(self) -> Any:
        """The least-squares coefficients, which take the factors as known."""
        return self._by_term(self._ols.coefficients.center)

    @property
    def uncorrected_std_errors(self) -> Any:
        """The standard errors of `uncorrected_params`, which take the factors as known."""
        return self._by_term(self._ols.coefficients.std_errors)

    @property
    def hac_lags(self) -> int:
        """The lags of Newey and West's variance, given or chosen. With 0 it is White's (HC3)."""
        return self._corrected.hac_lags

    @property
    def target_dates(self) -> pd.Index[Any] | None:
        """The date that each row of `forecast` is about, or None if the dates follow no rule."""
        return self._variables.source.calendar.later(self.horizon)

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
            conditional mean given the true factors, and ``lower`` and ``upper`` the outcome. The
            first band lies inside the second. A row is NaN if a regressor is.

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
        self._warn_of_ragged_edge()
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

    def plot(self, level: float = 0.95) -> Figure:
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

    def _coefficient_table(self, level: float) -> pd.DataFrame:
        ols = self._ols.coefficients
        table = super()._coefficient_table(level)
        return table.assign(ols_estimate=ols.center, ols_std_error=ols.std_errors)

    def _summary(self, level: float) -> Summary:
        variables, used, ours, ols = self._variables, self._used, self._corrected, self._ols
        outcome, (facts, notes) = variables.outcome[used], self._described()
        volatility = variables.asked.volatility or DEFAULT_VOLATILITY
        r_squared = 1 - np.var(outcome - ours.mean.center[used]) / np.var(outcome)
        facts |= {
            "Variance": f"Newey-West, {ours.hac_lags} lags" if ours.hac_lags else "White (HC3)",
            "Band": f"for the outcome, by the {volatility} volatility of the errors",
            "R-squared": f"{r_squared:.3f}",
        }

        slopes = ours.coefficients
        t = slopes.center / slopes.std_errors
        columns = {
            "": variables.terms,
            "coef": figures(slopes.center),
            "std err": figures(slopes.std_errors),
            "t": [f"{value:.2f}" for value in t],
            "P>|t|": [f"{p:.3f}" for p in 2 * special.stdtr(slopes.degrees_of_freedom, -np.abs(t))],
            f"[{(1 - level) / 2:g}": figures(slopes.bounds(level)[0]),
            f"{(1 + level) / 2:g}]": figures(slopes.bounds(level)[1]),
            "OLS coef": figures(ols.coefficients.center),
            "OLS std err": figures(ols.coefficients.std_errors),
        }
        remarks = [
            "coef and its interval allow for the error in the estimated factors; OLS takes them as "
            f"known. Up to {min(ours.error_share, 1):.0%} of the factors' variance, given the "
            "other regressors, is error. Forecasts use the OLS coefficients.",
            *([_CAPPED] if ours.capped else []),
        ]
        table = [list(columns), *zip(*columns.values(), strict=True)]
        return Summary(facts, table, notes, remarks)

    def _forecasts(self, level: float) -> pd.DataFrame:
        level = check.number("level", level, 0, 1)
        found = self._corrected
        return pd.DataFrame(
            np.column_stack(
                [found.mean.center, *found.mean_bounds(level), *found.outcome.bounds(level)]
            ),
            index=self._origins,
            columns=["mean", "mean_lower", "mean_upper", "lower", "upper"],
        )


def plot_together(models: Sequence[RegressionResult], level: float, units: str = "") -> Figure:
    """One figure for regressions of the same series at several horizons."""

    forecasts = {model.horizon: model._forecasts(level) for model in models}
    return plot_forecasts(models[0]._variables, forecasts, level, units)


def run_regression(
    factors: Factors, y: object, exog: object, asked: ForecastSpecification
) -> RegressionResult:
    variables = build_variables(factors, y, exog, asked)
    corrected, ols = fitted_regression(variables, "corrected")
    if variables.stand_in:
        latest, _ = fitted_regression(variables.stand_in, "corrected")
        mean, outcome = (
            corrected.mean.ending_as(latest.mean),
            corrected.outcome.ending_as(latest.outcome),
        )
        corrected = replace(corrected, mean=mean, outcome=outcome)
    if not asked.lags and trending(ols.residuals[:, None], ols.used[:, None]):
        variables.warnings.append(_trend_warning(variables.name))
    if (dominant := dominant_dates(ols)).any():
        variables.warnings.append(_dominance_warning(variables, dominant))
    for warning in variables.warnings:
        warn(warning)
    if corrected.capped:
        warn(InferenceWarning(_CAPPED, kind="unidentified_slopes"))
    known, _ = fitted_regression(
        replace(variables, asked=replace(asked, volatility="constant")), "known"
    )
    return RegressionResult(variables, ols.used, corrected.coefficients, corrected, known)


def fitted_regression(
    variables: Variables, formulas: str
) -> tuple[RegressionIntervals, LeastSquares]:
    """Least squares without the dates that a dummy removes, its intervals, then those dates."""
    source, horizon, hac_lags = variables.source, variables.asked.horizon, variables.asked.hac_lags
    if hac_lags is not None and hac_lags >= (n := variables.used.sum()):
        raise InputError(Argument("hac_lags"), f" must be less than the {n} observations.")
    factors = source.error.factors if formulas == "corrected" else source.values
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
    if (variables.asked.volatility or DEFAULT_VOLATILITY) == "recent":
        band = recent_band(found.outcome, found.noise, held_out_residuals(ols), max(horizon, 1))
        found = replace(found, outcome=band)
    return exact.restored(found, variables.outcome), ols


def _widened(band: Intervals, variance: Floats) -> Intervals:
    """At the last origin."""
    last = np.sqrt(band.std_errors[-1] ** 2 + variance)
    return replace(band, std_errors=np.append(band.std_errors[:-1], last))


def _dominance_warning(variables: Variables, dominant: Flags) -> DataWarning:
    calendar = variables.source.calendar
    origins, targets = texts(calendar.origins[dominant]), calendar.later(variables.asked.horizon)
    outcomes = (
        ""
        if targets is None or not variables.asked.horizon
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
