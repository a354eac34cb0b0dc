"""Least squares on factors: running it, and its result."""

from __future__ import annotations  # help() would evaluate pd.Series[float], and fail.

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
lazy from matplotlib.figure import Figure

from factorbands import _checks as check
from factorbands._calendar import date_text, spoken, texts
from factorbands._documents.folders import write_file
from factorbands._documents.summary import Summary
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    InferenceWarning,
    InputError,
    StoreError,
    name_some,
    warn,
)
from factorbands._forecast.equation import (
    DEFAULT_VOLATILITY,
    Equation,
    after_the_sample,
    fitted_regression,
)
from factorbands._forecast.followed import Regression
from factorbands._forecast.news import News, latest_forecasts, news_between, step_to
from factorbands._forecast.result import ForecastResult, figures
from factorbands._forecast.saving import regression_bytes
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables
from factorbands._forecast.vintage import Fit, Inputs, Vintage
from factorbands._numerics.arrays import Flags
from factorbands._reader import expanded
from factorbands._reader.named_dates import as_ranges, within
from factorbands._regression.dummies import dominant_dates
from factorbands._regression.sampling import (
    trending,
)
lazy from factorbands._forecast.news_plot import plot_path
lazy from factorbands._forecast.plots import plot_forecasts

_CAPPED = (
    "Some combination of the factors is nearly all error once the other regressors are allowed "
    "for, so the coefficients are corrected only in part and are not to be trusted. The "
    "forecasts do not use them, and fewer factors may make those worse. To interpret the "
    "coefficients, leave out regressors that measure the same thing."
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

    _whole: Regression

    @classmethod
    def _showing(cls, whole: Regression) -> RegressionResult:
        return cls(whole.first.variables, whole.used, whole.corrected.coefficients, whole)

    @property
    def std_errors(self) -> Any:
        """The standard errors of `params`."""
        return self._by_term(self._coefficients.std_errors)

    @property
    def cov_params(self) -> Any:
        """The covariance matrix of `params`, for joint tests."""
        return self._by_term(self._whole.corrected.covariance)

    @property
    def uncorrected_params(self) -> Any:
        """The least-squares coefficients, which take the factors as known."""
        return self._by_term(self._whole.ols.coefficients.center)

    @property
    def uncorrected_std_errors(self) -> Any:
        """The standard errors of `uncorrected_params`, which take the factors as known."""
        return self._by_term(self._whole.ols.coefficients.std_errors)

    @property
    def hac_lags(self) -> int:
        """The lags of Newey and West's variance, given or chosen. With 0 it is White's (HC3)."""
        return self._whole.corrected.hac_lags

    @property
    def target_dates(self) -> pd.Index[Any] | None:
        """The date that each row of `forecast` is about, or None if the dates follow no rule."""
        return self._current.source.calendar.later(self.horizon)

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
        self._warn_of_last_origin()
        return forecasts

    def update(
        self, Y_new: Any, y: Any = None, exog: Any = None, **options: Any
    ) -> RegressionResult:
        """Carry the forecasts on to newer data. The loadings and the coefficients stay.

        Parameters
        ----------
        Y_new : array, frame, Panel, path or None
            As in `FitResult.update`. None leaves the panel as it is.
        y, exog : optional
            Their new or revised values, in any form that `FitResult.regress` takes. The earlier
            values stay, and a series of the panel follows the panel.
        **options
            Those of `FitResult.update`.

        Returns
        -------
        RegressionResult
            Its forecasts after the estimation sample follow the new data.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> early = Y.copy()
        >>> early[-1, 20:] = np.nan  # Half of the series are not yet out.
        >>> model = factorbands.fit(early, r=1).regress(Y[:, 0])
        >>> newer = model.update(Y)
        >>> bool((newer.params == model.params).all())
        True
        """
        inputs = self._whole.now.inputs.updated(Y_new, y, exog, options)
        return self._carried_to(inputs, _label(inputs, Y_new))

    def news(self, older: RegressionResult, period: Any = None) -> pd.DataFrame:
        """Split the change in a forecast into each series' revisions and its new releases.

        Parameters
        ----------
        older : RegressionResult
            An earlier state of this regression, from which it was made by `update`.
        period : date, optional
            The row of `forecast`. By default it is the older one's last. A nowcast's next period
            has news too, which starts from what was expected before any of its dates was seen.

        Returns
        -------
        DataFrame
            A row for each series. Its columns, revisions and releases, add up to the change.

        References
        ----------
        Bańbura and Modugno (2014).

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> early = Y.copy()
        >>> early[-1, 20:] = np.nan  # Half of the series are not yet out.
        >>> model = factorbands.fit(early, r=1).regress(Y[:, 0])
        >>> newer = model.update(Y)
        >>> change = (newer.forecast() - model.forecast())["mean"].iloc[-1]
        >>> bool(np.isclose(newer.news(model).sum().sum(), change))
        True
        """
        return self._news(older, period).impacts

    def releases(self, older: RegressionResult, period: Any = None) -> pd.DataFrame:
        """Each new value, what was expected of it, and how far it moved a forecast.

        Parameters
        ----------
        older, period
            As in `news`.

        Returns
        -------
        DataFrame
            A row for each release: series, date, value, expected and impact. The values are in
            the series' own units, after their transformations.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> early = Y.copy()
        >>> early[-1, 20:] = np.nan  # Half of the series are not yet out.
        >>> model = factorbands.fit(early, r=1).regress(Y[:, 0])
        >>> len(model.update(Y).releases(model))
        20
        """
        return self._news(older, period).releases

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the regression to a file, with its fit and its data. `load` opens it.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> early = Y.copy()
        >>> early[-1, 20:] = np.nan  # Half of the series are not yet out.
        >>> model = factorbands.fit(early, r=1).regress(Y[:, 0])
        >>> model.save("forecast.fit")
        >>> factorbands.load("forecast.fit").nobs
        100
        """
        try:
            write_file(file := expanded(path), regression_bytes(self._whole))
        except OSError as error:
            raise StoreError(f"Cannot write {file}: {error.strerror or error}.") from error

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
        return plot_forecasts(self._current, {self.horizon: self._forecasts(level)}, level)

    def plot_news(self, by: Any = None, period: Any = None, level: float = 0.95) -> Figure:
        """Draw a forecast's path through the updates, over bars that say what moved it.

        Parameters
        ----------
        by : mapping, Series, sequence or path, optional
            A heading for each series of the panel, as in `FitResult.contributions`. Beyond the
            nine largest, series or headings are drawn as one.
        period : date, optional
            The row of `forecast`. By default it is the latest that has had news.
        level : float
            The confidence level of the band, which is for the outcome.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> early = Y.copy()
        >>> early[-1, 20:] = np.nan  # Half of the series are not yet out.
        >>> model = factorbands.fit(early, r=1).regress(Y[:, 0])
        >>> model.update(Y).plot_news().savefig("news.png", dpi=50)
        """
        headings = {} if by is None else self._whole.now.inputs.fit._headings(by)
        level = check.number("level", level, 0, 1)
        return plot_path(self._whole.path, self._current, headings, period, level)

    def __repr__(self) -> str:
        return (
            f"<RegressionResult: {self._variables.name}, horizon={self.horizon}, "
            f"{len(self._variables.terms)} coefficients, nobs={self.nobs}>"
        )

    def _carried_to(self, inputs: Inputs, label: str) -> RegressionResult:
        whole = self._whole
        now = whole.first.carried_to(inputs, whole.equations)
        newer, (*earlier, last) = replace(whole, now=now), whole.path
        last = replace(last, forecasts=latest_forecasts(whole.followed))
        step = step_to(newer.followed, label, whole.followed, whole.equations)
        return self._showing(replace(newer, path=(*earlier, last, step)))

    @property
    def _current(self) -> Variables:
        return self._whole.now.variables

    def _news(self, older: RegressionResult, period: object) -> News:
        ours = self._whole
        if not (isinstance(older, RegressionResult) and _is_before(older._whole, ours)):
            raise InputError(
                "News needs an earlier state of the same regression, whose coefficients are held. "
                "Make the newer one with older.update(...), and call newer.news(older)."
            )
        before, after = older._whole.now, ours.now
        rows = before.later & ~np.isnan(before.mean.center)
        rows[-1] |= not rows.any()
        if period is not None:
            before, after = older._whole.followed, ours.followed
            origins = before.variables.source.calendar.origins
            rows = within(
                name := Argument("period"), as_ranges(name, [period]), origins, strict=True
            )
            if rows.sum() > 1:
                raise InputError(
                    name, f" must name one origin, and {date_text(period)} holds {rows.sum()}."
                )
        return news_between(before, after, ours.equations, int(np.flatnonzero(rows)[-1]))

    def _coefficient_table(self, level: float) -> pd.DataFrame:
        ols = self._whole.ols.coefficients
        table = super()._coefficient_table(level)
        return table.assign(ols_estimate=ols.center, ols_std_error=ols.std_errors)

    def _summary(self, level: float) -> Summary:
        variables, used, ours, ols = (
            self._variables,
            self._used,
            self._whole.corrected,
            self._whole.ols,
        )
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
            "other regressors, is error. Forecasts use the OLS coefficients"
            + (
                ", and out of sample are averaged with a ridge regression on all the series."
                if variables.source.sums
                else "."
            ),
            *([_CAPPED] if ours.capped else []),
        ]
        table = [list(columns), *zip(*columns.values(), strict=True)]
        return Summary(facts, table, notes, remarks)

    def _forecasts(self, level: float) -> pd.DataFrame:
        return pd.DataFrame(
            self._whole.now.bands(check.number("level", level, 0, 1)),
            index=self._origins,
            columns=["mean", "mean_lower", "mean_upper", "lower", "upper"],
        )


def run_regression(
    fit: Fit, y: object, exog: object, asked: ForecastSpecification
) -> RegressionResult:
    inputs = Inputs.of(fit, y, exog, asked)
    variables = inputs.variables(asked)
    corrected, ols, equation = fitted_regression(variables, "corrected")
    if not asked.lags and trending(ols.residuals[:, None], ols.used[:, None]):
        variables.warnings.append(_trend_warning(variables.name))
    if (dominant := dominant_dates(ols)).any():
        variables.warnings.append(_dominance_warning(variables, dominant))
    for warning in variables.warnings:
        warn(warning)
    if corrected.capped:
        warn(InferenceWarning(_CAPPED, kind="unidentified_slopes"))
    known = fitted_regression(
        replace(variables, asked=replace(asked, volatility="constant")), "known"
    )

    assert equation is not None
    equations = (equation, *_with_older_lags(variables))
    first = Vintage(
        inputs, variables, after_the_sample(variables), corrected.mean, corrected.outcome
    )
    first = first.by(equations) if len(equations) > 1 else first
    path = (step_to(first, _label(inputs), None, equations),)
    whole = Regression(ols.used, corrected, known.intervals, equations, first, first, path)
    return RegressionResult._showing(whole)


def _with_older_lags(variables: Variables) -> Iterator[Equation]:
    """For the origins, now or after an update, at which the outcome is not yet published."""
    with suppress(InputError):  # A short sample may not reach so far back.
        for delay in variables.possible_delays[1:]:
            if equation := fitted_regression(variables.delayed(delay), "corrected").equation:
                yield equation


def _label(inputs: Inputs, given: object = None) -> str:
    if isinstance(given, str | os.PathLike):
        return Path(given).stem
    return texts(inputs.fit._regressors.calendar.origins[-1:])[0]


def _is_before(older: Regression, newer: Regression) -> bool:
    same = np.array_equal(older.equations[0].coefficients, newer.equations[0].coefficients)
    return (
        same and len(older.path) <= len(newer.path) and len(older.now.later) <= len(newer.now.later)
    )


def _dominance_warning(variables: Variables, dominant: Flags) -> DataWarning:
    calendar = variables.source.calendar
    origins, targets = spoken(calendar.origins, dominant), calendar.later(variables.asked.horizon)
    outcomes = (
        ""
        if targets is None or not variables.asked.horizon
        else f" (outcome at {name_some(spoken(targets, dominant))})"
    )
    return DataWarning(
        f"The origin {name_some(origins)}{outcomes} dominates the regression of {variables.name}, "
        "so its coefficients say little of other times. Compare it with one that leaves that "
        "episode out, by a dummy or with ",
        Argument("ignore_dates"),
        ".",
        kind="dominant_dates",
        dates=texts(calendar.origins[dominant]),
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
