"""Fitting one regression, and the equation by which it forecasts from origins to come."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorbands._errors import Argument, InputError
from factorbands._forecast.variables import Variables
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression import Intervals, RegressionIntervals, regression_intervals
from factorbands._regression.dummies import ExactDates, allowing_for_dummies
from factorbands._regression.factor_error import quadratic_forms
from factorbands._regression.intervals import from_parts
from factorbands._regression.ridge import ridge
from factorbands._regression.sampling import LeastSquares, held_out_residuals, least_squares
from factorbands._regression.volatility import recent_band

DEFAULT_VOLATILITY = "recent"


@dataclass(frozen=True, eq=False)
class Equation:
    """A forecast is coefficients'z_t, plus in a nowcast on_series' the sums of all the series.

    Attributes
    ----------
    slopes, covariance : least squares' slopes on the factors, and its coefficients' covariance.
    of_signal : the variance of the signal that least squares leaves, beyond the factors' error.
    noise : that of the outcome's own error, at the origins after the sample. The last one goes on.
    dof, missed_dof, tails : the degrees of freedom of ``covariance``, of the signal that is
        missed, and of the outcome.
    """

    coefficients: Floats
    on_series: Floats
    slopes: Floats
    covariance: Floats
    of_signal: float
    noise: Floats
    dof: float
    missed_dof: float
    tails: float

    def center(self, variables: Variables) -> Floats:
        center, sums = (
            variables.design(variables.source.error.factors) @ self.coefficients,
            variables.source.sums,
        )
        return center if sums is None else center + sums.series @ self.on_series

    def forecasts(self, variables: Variables, later: Flags) -> tuple[Intervals, Intervals]:
        """For the mean and for the outcome. They are good in the rows that are ``later``."""
        error, sums, unseen = variables.source.error, variables.source.sums, np.zeros(len(later))
        sampling = quadratic_forms(variables.design(error.factors), self.covariance)
        missed = np.maximum(quadratic_forms(self.slopes, error.variances) + self.of_signal, 0)
        if sums is not None:
            unseen[later] = [
                sums.covariance(t, self.on_series[:, None]).item()
                for t in np.flatnonzero(later).tolist()
            ]
        center = self.center(variables)
        mean = from_parts(
            center,
            (sampling, self.dof),
            (missed, np.minimum(self.missed_dof, error.date_degrees_of_freedom)),
            (unseen, np.inf),
        )
        noise = self.noise[np.minimum(later.cumsum(), len(self.noise)) - 1]
        # A nowcast's noise is that of its own residuals, which hold what the factors miss.
        variance = noise + sampling + (missed if sums is None else unseen)
        return mean, Intervals(center, np.sqrt(variance), np.full(len(later), self.tails))


class Fitted(NamedTuple):
    """Only the corrected formulas give an equation."""

    intervals: RegressionIntervals
    ols: LeastSquares
    equation: Equation | None = None


def after_the_sample(variables: Variables) -> Flags:
    used = variables.used
    return np.arange(len(used)) > int(np.flatnonzero(used)[-1])


def fitted_regression(variables: Variables, formulas: str) -> Fitted:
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
    band = _by_volatility(variables, found.outcome, found.noise, held_out_residuals(ols))
    found = replace(found, outcome=band)
    intervals = exact.restored(found, variables.outcome)
    if (parts := found.forecast_parts) is None:
        return Fitted(intervals, ols)

    later = after_the_sample(variables)
    to_terms = exact.carry @ ols.to_units
    equation = Equation(
        coefficients=exact.coefficients(ols.to_units @ ols.b, variables.outcome),
        on_series=np.empty(0),
        slopes=ols.b[1 : r + 1],
        covariance=to_terms @ parts.covariance @ to_terms.T,
        of_signal=parts.of_signal,
        noise=_from_here_on(band.std_errors**2 - found.mean.std_errors**2, later),
        dof=ols.dof,
        missed_dof=parts.missed_dof,
        tails=float(_from_here_on(band.degrees_of_freedom + 0 * band.center, later)[-1]),
    )
    if source.sums is None:
        return Fitted(intervals, ols, equation)
    equation = _averaged_with_ridge(equation, variables, ols, exact.kept)
    mean, outcome = equation.forecasts(variables, later)
    mean, outcome = (
        intervals.mean.with_rows(later, mean),
        intervals.outcome.with_rows(later, outcome),
    )
    return Fitted(replace(intervals, mean=mean, outcome=outcome), ols, equation)


def _averaged_with_ridge(
    equation: Equation, variables: Variables, ols: LeastSquares, kept: Flags
) -> Equation:
    """A nowcast is the mean of the regression on the factors and a ridge on all the series."""
    sums, on_factors = variables.source.sums, np.s_[1 : len(equation.slopes) + 1]
    assert sums is not None
    others = np.ones(len(ols.b), dtype=bool)
    others[on_factors] = False
    rival = ridge(sums.series, ols.Z[:, others], variables.outcome, ols.used)
    coefficients = equation.coefficients / 2
    coefficients[kept] += ols.to_units[:, others] @ rival.unshrunk / 2
    coefficients[on_factors] = 0
    on_series = (sums.filling.to_factors @ equation.slopes + rival.slopes) / 2

    # Residuals from fits without their own row hold the sampling error already.
    residuals = (held_out_residuals(ols) + rival.held_out) / 2
    sampling = quadratic_forms(
        variables.design(variables.source.error.factors), equation.covariance
    )
    total = float(np.nanmean(np.square(residuals)))
    noise = max(total - float(sampling[ols.used].mean()), total / 2)
    sampling = np.nan_to_num(sampling)
    dof = np.full(len(sampling), float(ols.n - len(ols.b)))
    band = _by_volatility(
        variables, Intervals(0 * dof, np.sqrt(noise + sampling), dof), noise, residuals
    )
    return replace(
        equation,
        coefficients=coefficients,
        on_series=on_series,
        noise=_from_here_on(band.std_errors**2 - sampling, after_the_sample(variables)),
        tails=float(band.degrees_of_freedom[-1]),
    )


def _by_volatility(
    variables: Variables, band: Intervals, noise: float, residuals: Floats
) -> Intervals:
    if (variables.asked.volatility or DEFAULT_VOLATILITY) != "recent":
        return band
    return recent_band(band, noise, residuals, max(variables.asked.horizon, 1))


def _from_here_on(values: Floats, later: Flags) -> Floats:
    """The later rows' values, or else the last. A row that has none takes the one before."""
    known = pd.Series(values).ffill().to_numpy()
    return known[later] if later.any() else known[-1:]
