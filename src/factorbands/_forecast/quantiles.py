"""Quantile regressions on factors: running them, and their result."""

# Otherwise `inspect.signature` would evaluate Series[float], which only a type checker can.
from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
lazy from matplotlib.figure import Figure
lazy from scipy import stats

from factorbands import _checks as check
from factorbands._calendar import date_text, spoken, texts
from factorbands._documents.summary import Summary
from factorbands._errors import Argument, DataWarning, InferenceWarning, InputError, name_some, warn
from factorbands._forecast.factors import Factors
from factorbands._forecast.result import ForecastResult, figures
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.named_dates import as_ranges, within
from factorbands._regression.dummies import ExactDates
from factorbands._regression.quantiles import Quantiles, fit_quantiles, worst_shift
from factorbands._regression.sampling import typical_sizes
from factorbands._regression.skewed_t import SkewedT
lazy from factorbands._forecast.plots import plot_coefficients, plot_densities, plot_fan

_FEWEST_IN_A_TAIL = 3
# Two quantiles may pass through the same observation, but not at more than this share of origins.
_TIED_BY_CHANCE = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class QuantileResult(ForecastResult):
    """Quantile regressions on estimated factors. Made by `FitResult.regress_quantiles`.

    The coefficients are terms x quantiles, and the slopes are those of the estimated factors.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
    >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
    >>> risk.forecast().shape
    (200, 5)
    """

    _found: Quantiles
    _latest: Quantiles  # For the last origin.
    _factors: Floats

    @property
    def quantiles(self) -> tuple[float, ...]:
        """The probabilities, in rising order."""
        return self._variables.asked.quantiles

    @property
    def std_errors(self) -> Any:
        """Powell's, with an allowance for overlapping horizons. A dummy has none.

        In a tail, `conf_int` is wider than they imply.
        """
        return self._by_term(self._found.powell)

    @property
    def factors(self) -> pd.DataFrame:
        """The factors that the forecasts use: the fit's, or those of a stress or a scenario."""
        return pd.DataFrame(self._factors, self._origins, self._variables.source.labels, copy=True)

    @property
    def crossed(self) -> pd.Series[bool]:
        """For each origin, whether its fitted quantiles crossed, and so had to be sorted."""
        return pd.Series(self._crossed, self._origins, name="crossed")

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
        self._warn_of_last_origin()
        self._warn_of_crossing(self._row(None))
        return pd.DataFrame(self._forecasts, self._origins, self._columns, copy=True)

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
        self._warn_of_crossing(row := self._row(origin))
        return self._distribution(row)

    def at_risk(self, quantile: float = 0.05) -> pd.Series[float]:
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

    def shortfall(self, quantile: float = 0.05) -> pd.Series[float]:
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

    def probability_below(self, value: float = 0.0) -> pd.Series[float]:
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

    def stressed(self, quantile: float = 0.05, level: float = 0.95) -> QuantileResult:
        """Move each origin's factors to the worst point of their confidence ellipsoid.

        The ellipsoid says how badly the factors are known, and shrinks as series are added. It
        does not say how far they might move. For that, use `scenario`.

        Parameters
        ----------
        quantile : float
            One of `quantiles`. The worst point makes it lowest, or highest if it is above 0.5.
        level : float
            The ellipsoid's confidence level.

        Returns
        -------
        QuantileResult
            With the same coefficients, and the forecasts at every quantile from those factors.

        References
        ----------
        González-Rivera, Maldonado and Ruiz (2019).

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> bool((risk.stressed().forecast()[0.05] < risk.forecast()[0.05]).all())
        True
        """
        quantile, level = (
            check.number("quantile", quantile, 0, 1),
            check.number("level", level, 0, 1),
        )
        if not (same := np.isclose(self.quantiles, quantile)).any():
            raise InputError(
                f"quantile must be one of those fitted: {name_some(self.quantiles, 20)}."
            )
        regions = self._variables.source.regions
        on_factors = np.s_[1 : self._factors.shape[1] + 1, same.argmax()]
        shift, latest = (
            worst_shift(regions.mse, found.slopes[on_factors], regions.ellipsoid_bound(level))
            for found in (self._found, self._latest)
        )
        shift[-1] = latest[-1]
        return replace(self, _factors=self._factors + (shift if quantile > 0.5 else -shift))

    def scenario(self, factors: Any) -> QuantileResult:
        """Put the factors where you choose, and keep the other regressors as they were.

        The values are in the units of `factors`. For a slower outcome those are sums over its
        period: with ``aggregate="growth"``, months at -3 make a quarter of -9.

        Parameters
        ----------
        factors : array, mapping, Series or DataFrame
            r values for every origin, or an array of origins x r. A mapping or Series sets the
            factors that it names, and a DataFrame those at the origins that it has. The rest
            stay, as does any that is NaN.

        Returns
        -------
        QuantileResult
            With the same coefficients, and the forecasts from those factors.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(200, 1)) + rng.normal(size=(200, 40))
        >>> risk = factorbands.fit(Y, r=1).regress_quantiles(Y[:, 0], horizon=0)
        >>> slump = risk.scenario({1: -3.0})
        >>> bool(slump.at_risk().iloc[-1] < risk.at_risk().min())
        True
        """
        chosen = _scenario_values(self._variables.source, factors, self._row)
        return replace(self, _factors=np.where(np.isnan(chosen), self._factors, chosen))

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

    def plot(self) -> Figure:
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

        return plot_fan(self._variables, self._forecasts)

    def plot_coefficients(self, level: float = 0.95) -> Figure:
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

        level = check.number("level", level, 0, 1)
        return plot_coefficients(self._variables, self._coefficients, level)

    def plot_density(self, quantile: float = 0.05, level: float = 0.95) -> Figure:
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

        row = self._row(None)
        both = self.distribution(), self.stressed(quantile, level)._distribution(row)
        return plot_densities(self._variables, row, *both, quantile, level)

    def __repr__(self) -> str:
        name, count = self._variables.name, len(self.quantiles)
        return (
            f"<QuantileResult: {name}, horizon={self.horizon}, {count} quantiles, nobs={self.nobs}>"
        )

    def _summary(self, level: float = 0.95) -> Summary:
        variables, found, (facts, notes) = self._variables, self._found, self._described()
        facts["Variance"] = "Powell" + ", with overlapping horizons" * (self.horizon > 1)
        table, slopes = [["quantile", *(f"{tau:g}" for tau in self.quantiles)]], found.coefficients
        for term, b, errors in zip(variables.terms, slopes.center, found.powell, strict=True):
            cells = zip(figures(b), figures(errors), errors, strict=True)
            table.append(
                [term, *(x if np.isnan(error) else f"{x} ({text})" for x, text, error in cells)]
            )
        y, fitted = variables.outcome[found.used], found.forecasts(variables.design())[found.used]
        below = y[:, None] < fitted - 1e-9 * self._size
        table.append(["share below, in sample", *(f"{share:.3f}" for share in below.mean(axis=0))])
        remark = (
            "Standard errors are in brackets. The slopes are those of the estimated factors, which "
            "is right for forecasts. They are nearer zero than the true factors' would be."
        )
        persistence = (
            "The residuals are autocorrelated, which these standard errors ignore. Go by the "
            "intervals, which allow for it, or add a lag of the outcome."
        )
        remarks = [remark, *[persistence] * found.persistent]
        if self._crossed.any():
            remarks.append(self._crossing(np.flatnonzero(self._crossed)))
        return Summary(facts, table, notes, remarks)

    @cached_property
    def _unsorted(self) -> Floats:
        found = self._found.unsorted(self._variables.design(self._factors))
        found[-1] = self._latest.unsorted(self._variables.latest.design(self._factors))[-1]
        return found

    @cached_property
    def _forecasts(self) -> Floats:
        return np.sort(self._unsorted, axis=1)

    @cached_property
    def _size(self) -> float:
        return float(typical_sizes(self._variables.outcome[self._used, None])[0])

    @property
    def _crossed(self) -> Flags:
        return np.asarray((np.diff(self._unsorted, axis=1) < -1e-9 * self._size).any(axis=1))

    def _crossing(self, rows: Indices) -> str:
        dates = name_some(spoken(self._origins, rows)[::-1], 4)
        return (
            f"The fitted quantiles cross at {len(rows)} of {len(self._origins)} origins, and were "
            f"sorted: {dates}. The regressors are unusual there, so do not trust those risks."
        )

    def _warn_of_crossing(self, row: int | None = None) -> None:
        """At one origin, or at any."""
        if (self._crossed if row is None else self._crossed[row]).any():
            rows = np.flatnonzero(self._crossed)
            dates = texts(self._origins[rows])
            warn(InferenceWarning(self._crossing(rows), kind="crossed_quantiles", dates=dates))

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

    def _distribution(self, row: int) -> Any:

        found = self._densities
        return stats.jf_skew_t(found.a[row], found.b[row], found.location[row], found.scale[row])

    def _row(self, origin: object) -> int:
        rows = ~np.isnan(self._forecasts[:, 0])
        if origin is not None:
            text, span = date_text(origin), as_ranges(Argument("origin"), [origin])
            rows &= within(Argument("origin"), span, self._origins, strict=True)
            if rows.sum() != 1:
                raise InputError(
                    f"{rows.sum()} origins at {text} have a forecast. Name one that has."
                )
        return int(np.flatnonzero(rows)[-1])

    @property
    def _columns(self) -> pd.Index[float]:
        return pd.Index(self.quantiles, name="quantile")

    def _by_origin(self, values: Floats, name: str) -> pd.Series[float]:
        self._warn_of_crossing()
        return pd.Series(values, self._origins, name=name)


def run_quantile_regressions(
    factors: Factors, y: object, exog: object, asked: ForecastSpecification
) -> QuantileResult:
    if not asked.quantiles:
        raise InputError(Argument("quantiles"), " must hold at least one probability.")
    variables = build_variables(factors, y, exog, asked)
    found = fitted_quantiles(variables)
    n, least = int(found.used.sum()), max(_FEWEST_IN_A_TAIL, len(variables.terms))
    if thin := [tau for tau in asked.quantiles if n * min(tau, 1 - tau) < least]:
        message = (
            f"Of {n} dates, fewer than {least} lie beyond the quantile {name_some(thin)}: too few "
            f"for {len(variables.terms)} coefficients. Such a tail is breached more often than it "
            "says. Take a milder quantile, fewer regressors or a longer sample."
        )
        variables.warnings.append(DataWarning(message, kind="thin_tail", quantiles=thin))
    latest = found if variables.latest is variables else fitted_quantiles(variables.latest)
    result = QuantileResult(
        variables, found.used, found.coefficients, found, latest, variables.source.values
    )
    tied = np.diff(result._forecasts, axis=1) < 1e-6 * result._size
    if (tied.mean(axis=0) > max(_TIED_BY_CHANCE, 2 * len(variables.terms) / n)).any():
        message = (
            f"Some quantiles of {variables.name} are tied, since it often takes one value. No "
            "density fits tied quantiles, so use the quantiles, and not the probabilities, the "
            "value at risk or the shortfall."
        )
        variables.warnings.append(InferenceWarning(message, kind="tied_quantiles"))
    for warning in variables.warnings:
        warn(warning)
    return result


def fitted_quantiles(variables: Variables) -> Quantiles:
    asked, sums = variables.asked, variables.source.sums
    return fit_quantiles(
        ExactDates.of(variables.design(), variables.used),
        variables.outcome,
        variables.used,
        asked.quantiles,
        asked.horizon,
        recent=asked.volatility == "recent",
        unseen=sums.unseen if sums and variables.source.terms else np.zeros((0, 0)),
    )


def _scenario_values(source: Factors, factors: Any, row_of: Callable[[object], int]) -> Floats:
    """The factors that a user gives in any form, with NaN for those that are to stay."""
    T, r = source.values.shape
    origins, labels = source.calendar.origins, texts(source.labels)
    if isinstance(factors, pd.Series) and r == 1 and len(factors) > 1:
        factors = factors.to_frame(labels[0])
    elif isinstance(factors, Mapping | pd.Series):
        factors = pd.DataFrame([dict(factors.items())] * T, origins)
    if isinstance(factors, pd.DataFrame):
        aliases = dict(zip([*labels, *source.terms], labels * 2, strict=True))
        names = [aliases[check.one_of("factor", str(name), aliases)] for name in factors.columns]
        rows = origins.get_indexer(factors.index)
        rows[rows < 0] = [row_of(date) for date in factors.index[rows < 0]]
        if len(set(rows)) < len(rows) or len(set(names)) < len(names):
            raise InputError("The scenario names a date or a factor twice.")
        factors = pd.DataFrame(factors.to_numpy(), rows, names).reindex(range(T), columns=labels)
    try:
        values = np.asarray(factors, dtype=float)
        values = values[:, None] if values.shape == (T,) and r == 1 else np.atleast_1d(values)
    except TypeError, ValueError:
        values = np.empty(0)
    if values.shape not in ((r,), (1, r), (T, r)) or np.isinf(values).any():
        raise InputError(
            f"A scenario is {r} finite numbers, one for each factor, or {T} rows of them."
        )
    return values
