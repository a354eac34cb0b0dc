"""The outcome of `fit`."""

# Otherwise `inspect.signature` would evaluate Series[float], which only a type checker can.
from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
lazy from matplotlib.figure import Figure

from factorbands import _checks as check
from factorbands._calendar import Labels, spoken
from factorbands._documents.summary import Summary
from factorbands._errors import Argument, InferenceWarning, InputError, warn
from factorbands._fit.contributions import (
    MOST_SINGLE_SERIES,
    block_shares,
    by_heading,
    by_series,
    column_of,
    factor_shares,
    related_series,
)
from factorbands._fit.factor_counts import FactorCounts, count_factors
from factorbands._fit.factor_request import headings_of
from factorbands._fit.model import AppliedModel, Bands, FittedModel
from factorbands._fit.new_data import applied
from factorbands._fit.page import fit_page
from factorbands._fit.provisional import provisional_dates
from factorbands._fit.revisions import changes, revision_table
from factorbands._fit.saving import fit_bytes, write_fit
from factorbands._fit.summary import heaviest_series, summarise
from factorbands._fit.updating import updated
from factorbands._forecast.factors import Factors
from factorbands._forecast.quantiles import QuantileResult, run_quantile_regressions
from factorbands._forecast.regression import RegressionResult, run_regression
from factorbands._forecast.specification import QUANTILES, ForecastSpecification
from factorbands._model.extraction import blocks_of
from factorbands._model.regions import REGIONS, bonferroni_level
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression.loadings import common_component, panel_intervals
lazy from factorbands._documents.figures import png_files
lazy from factorbands._fit.plots import plot_bands, plot_shares, plot_stacked

_UNIDENTIFIED = (
    "Some factor, or combination of them, is nearly all error, so its loadings are corrected only "
    "in part and their intervals are not to be trusted."
)


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """Factors and their uncertainty. Made by `fit`; it never changes.

    Tables are DataFrames if the panel was one, and arrays if not. Factors are numbered from 1,
    or named for their blocks.

    Attributes
    ----------
    method : str
        The estimator's name.
    subsampling : bool
        Whether the subsampling correction was added.
    notes : tuple of str
        What was dropped, filled or chosen on the way.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> F = rng.normal(size=(100, 1))
    >>> factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
    <FitResult: ..., T=100, N=40, r=1>
    """

    method: str
    subsampling: bool
    notes: tuple[str, ...]
    _shown: AppliedModel

    @classmethod
    def _showing(cls, shown: AppliedModel) -> FitResult:
        method = shown.model.method
        return cls(method.name, method.subsampling is not None, shown.notes, shown)

    @property
    def r(self) -> int:
        """The number of factors, those of blocks included."""
        return len(self._model.factor_labels)

    @cached_property
    def factor_counts(self) -> FactorCounts:
        """The number of factors by each criterion, the one recommended, and the scree plot."""
        return count_factors(self._model.pc, self._model.max_factors)

    @property
    def factors(self) -> Any:
        """T x r. Over the estimation sample, principal components have factors'factors/T = I."""
        return self._by_date(self._shown.factors)

    @property
    def loadings(self) -> Any:
        """N x r, in the units of the standardised series (the centred ones, if not scaled)."""
        return self._by_series(self._model.pc.loadings)

    @property
    def corrected_loadings(self) -> Any:
        """N x r loadings less the bias of principal components: the centres of their intervals."""
        intervals = panel_intervals(self._model.pc, self._model.estimate)
        return self._by_series(intervals.loadings.center)

    @property
    def common_component(self) -> Any:
        """T x N fitted values, in the panel's own units, means included."""
        return self._as_panel(common_component(self._shown.at.pc))

    @property
    def residuals(self) -> Any:
        """T x N, in the same units as the loadings, and NaN where the panel was missing."""
        missing = np.isnan(self._shown.values)
        return self._as_panel(np.where(missing, np.nan, self._shown.at.pc.residuals))

    @property
    def mse(self) -> Floats:
        """The factors' mean squared error at each date: a T x r x r array."""
        return self._shown.regions.mse.copy()

    @property
    def std_errors(self) -> Any:
        """T x r square roots of the diagonal of `mse`."""
        return self._by_date(self._shown.regions.std_errors)

    @property
    def provisional(self) -> Any:
        """T booleans: the latest dates, if under half the usual number of series have reported."""
        flags = provisional_dates(self._shown)
        if not self._shown.calendar.labelled:
            return flags
        return pd.Series(flags, self._shown.dates.copy(), name="provisional")

    @property
    def variance_explained(self) -> Floats:
        """Each factor's share of the variance of the estimation sample's observed values."""
        return factor_shares(self._model.pc)

    @property
    def variance_by_block(self) -> pd.DataFrame:
        """Each block's variance in shares: global, shared with others, own and idiosyncratic."""
        return block_shares(self._model)

    @property
    def tuning(self) -> Mapping[str, float]:
        """The tuning values used, whether given or chosen."""
        return MappingProxyType(dict(self._model.estimate.tuning))

    def conf_int(
        self, level: float = 0.95, *, bonferroni: bool = False, simultaneous: bool = False
    ) -> tuple[Any, Any]:
        """Confidence intervals for the factors, each of which holds one factor at one date.

        Parameters
        ----------
        level : float
            The confidence level.
        bonferroni : bool
            Widen them, so that a date's intervals hold all r factors together.
        simultaneous : bool
            Widen them, so that a factor's band holds its whole path, by Šidák's rule.

        Returns
        -------
        lower, upper : DataFrame or ndarray
            T x r.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> lower, upper = result.conf_int(0.9)
        >>> bool((lower < result.factors).all())
        True
        """
        level = check.number("level", level, 0, 1)
        regions = self._shown.regions
        level = bonferroni_level(level, self.r) if bonferroni else level
        whole_path = check.flag("simultaneous", simultaneous)
        half = regions.path_half_widths(level) if whole_path else regions.half_widths(level)
        return self._by_date(regions.center - half), self._by_date(regions.center + half)

    def contains(self, F: ArrayLike, level: float = 0.95, *, region: str = "ellipsoid") -> Flags:
        """Whether each date's confidence region holds a point.

        Parameters
        ----------
        F : array
            T x r points, taken as given: signs are not matched.
        level : float
            The confidence level.
        region : {"ellipsoid", "bonferroni"}
            The region's shape. With one factor they agree.

        Returns
        -------
        ndarray
            T booleans.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> bool(result.contains((F - F.mean()) / F.std()).mean() > 0.9)
        True
        """
        try:
            points = np.asarray(F, dtype=float)
        except TypeError, ValueError:
            raise InputError("F must be a T x r array of numbers.") from None
        if points.ndim == 1:
            points = points[:, None]
        if points.shape != self._shown.factors.shape:
            raise InputError(f"F must have shape {self._shown.factors.shape}, not {points.shape}.")
        level, region = check.number("level", level, 0, 1), check.one_of("region", region, REGIONS)
        return self._shown.regions.contains(points, level, region)

    def loadings_conf_int(self, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence intervals for the loadings on the factors that ``target`` names.

        They are centred on `corrected_loadings`. A principal component holds some of each series'
        own error, so `loadings` are biased, and in a long panel may lie outside.

        Parameters
        ----------
        level : float
            The confidence level of each interval.

        Returns
        -------
        lower, upper : DataFrame or ndarray
            N x r, in the units of `loadings`. NaN for a series seen at r + 1 dates or fewer.

        References
        ----------
        Bai (2003) gives the sampling variance. The corrections are this project's own.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> lower, upper = result.loadings_conf_int()
        >>> int((lower > 0).sum())  # Every series loads on the factor.
        40
        """
        level = check.number("level", level, 0, 1)
        intervals = panel_intervals(self._model.pc, self._model.estimate)
        if intervals.error.floored:
            warn(InferenceWarning(_UNIDENTIFIED, kind="unidentified_slopes"))
        lower, upper = intervals.loadings.bounds(level)
        return self._by_series(lower), self._by_series(upper)

    def common_conf_int(self, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence intervals for `common_component`, also where the panel has gaps.

        They hold a series' mean and common part. Its own error is left out, so they are no
        prediction intervals for a missing value.

        Parameters
        ----------
        level : float
            The confidence level of each interval.

        Returns
        -------
        lower, upper : DataFrame or ndarray
            T x N, in the panel's own units. NaN for a series seen at r + 1 dates or fewer.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> lower, upper = result.common_conf_int()
        >>> bool(((lower < F) & (F < upper)).mean() > 0.9)
        True
        """
        level = check.number("level", level, 0, 1)
        intervals = panel_intervals(self._model.pc, self._model.estimate)
        lower, upper = replace(intervals, dates=self._shown.at).common.bounds(level)
        return self._as_panel(lower), self._as_panel(upper)

    def contributions(self, factor: int | str = 1, by: Any = None) -> Any:
        """What each series adds to a factor at each date: its weight times its standardised value.

        A missing value adds nothing, and the series that are seen at its date take up its weight.

        Parameters
        ----------
        factor : int or str
            The factor's number, counted from 1, or its name.
        by : mapping, Series, sequence or path, optional
            A heading for each series, under which to add them up. Those without one are "other".

        Returns
        -------
        DataFrame or ndarray
            A row for each date, which adds up to the factor, and a column for each series or
            heading.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
        >>> parts = result.contributions(by=["output"] * 30 + ["prices"] * 10)
        >>> bool(np.allclose(parts.sum(axis=1), result.factors[:, 0]))
        True
        """
        parts = by_series(self._shown, column_of(self._model, factor))
        return self._as_panel(parts) if by is None else by_heading(self._shown, parts, by)

    def regress(
        self,
        y: ArrayLike | pd.Series[Any] | str,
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
            If it is slower than the panel, ``horizon``, ``lags`` and the origins are its own
            periods.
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
            Whether the band for the outcome follows the size and tails of past errors, or takes
            them as normal with one variance. Nothing else depends on it.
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
        self._check_not_set_aside(y)
        return run_regression(self, y, exog, asked)

    def regress_quantiles(
        self,
        y: ArrayLike | pd.Series[Any] | str,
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
        self._check_not_set_aside(y)
        return run_quantile_regressions(self._regressors, y, exog, asked)

    def apply(
        self, Y_new: Any, *, rename: Mapping[str, str] | None = None, **options: Any
    ) -> FitResult:
        """Factors and bands on other dates, with all that the fit estimated held fixed.

        The means, scales, loadings, transformations and outlier limits stay as they were. A date of
        the sample whose values have not changed keeps its factors and its band.

        Parameters
        ----------
        Y_new : array, frame, Panel or path
            Data in the form in which the fit was given them. A file is read with the same options,
            but for ``end``. Series are matched by name, and an array's by position. A series that
            is missing, at some dates or at all, widens the band.
        rename : mapping, optional
            The fit's name for each series that has a new one, as in ``{"NEW": "OLD"}``. The result
            remembers it for later downloads.
        **options
            Those of `read_panel` that say how to read a file, such as ``date_format``, if this one
            differs from the first.

        Returns
        -------
        FitResult
            On the dates of ``Y_new``.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> result = factorbands.fit(Y[:100], r=1)
        >>> later = result.apply(Y)
        >>> bool((later.factors[:100] == result.factors).all())
        True
        """
        return self._showing(applied(self._shown, Y_new, {**options, "rename": rename}))

    def update(
        self,
        Y_new: Any,
        *,
        force: bool = False,
        rename: Mapping[str, str] | None = None,
        **options: Any,
    ) -> FitResult:
        """As `apply`, but add the new data to the result's history, as `factorbands update` does.

        A value stays until newer data give another for the same series and date. Differences are
        taken from the levels that the result holds, so one new row is enough.

        Parameters
        ----------
        Y_new : array, frame, Panel or path
            A newer download, as in `apply`. An array has no dates, so it must begin at the
            result's first row.
        force : bool
            Take the new data as they are, though they are older than the result, or seem to have
            other units or a mistyped year.
        rename, **options
            As in `apply`.

        Returns
        -------
        FitResult
            On the earlier dates and those of ``Y_new``.

        Raises
        ------
        InputError
            If the new data end before this result does and fill no gap, have dates of another kind
            or far from all others, or have most series in other units.

        Examples
        --------
        >>> import numpy as np, pandas as pd, factorbands
        >>> rng = np.random.default_rng(0)
        >>> months = pd.period_range("2000-01", periods=102, freq="M")
        >>> Y = pd.DataFrame(rng.normal(size=(102, 1)) + rng.normal(size=(102, 40)), months)
        >>> factorbands.fit(Y[:100], r=1).update(Y[90:])
        <FitResult: Debiased, T=102, N=40, r=1>
        """
        options["rename"] = rename
        return self._showing(updated(self._shown, Y_new, options, check.flag("force", force)))

    def revisions(self, earlier: FitResult) -> pd.DataFrame:
        """How the factors differ from an earlier result's, at the dates that both have.

        Parameters
        ----------
        earlier : FitResult
            Usually the one that was updated. Factors are matched by number or name, and their
            signs are taken as they are.

        Returns
        -------
        DataFrame
            A row for each ``date`` and ``factor`` that changed, with its estimate ``before`` and
            ``after``. A new date is no revision.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(101, 1)) + rng.normal(size=(101, 40))
        >>> result = factorbands.fit(Y[:100], r=1)
        >>> Y[99, 0] += 1
        >>> result.update(Y).revisions(result)["date"].tolist()
        [99]
        """
        if not isinstance(earlier, FitResult):
            raise InputError(f"earlier must be a FitResult, not a {type(earlier).__name__}.")
        return revision_table(earlier._shown, self._shown)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one file, which `factorbands.load` opens. It holds the panel too.

        Parameters
        ----------
        path : str or path
            The file, such as "index.fit". If writing fails, an earlier file stays as it was.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
        >>> result.save("index.fit")
        """
        write_fit(self._shown, path)

    def to_frame(self, level: float = 0.95, *, simultaneous: bool = False) -> pd.DataFrame:
        """The factors and their intervals as one long table.

        Parameters
        ----------
        level : float
            The confidence level.
        simultaneous : bool
            As in `conf_int`.

        Returns
        -------
        DataFrame
            A row for each date and factor.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> list(result.to_frame())
        ['date', 'factor', 'estimate', 'std_error', 'lower', 'upper']
        """
        lower, upper = self.conf_int(level, simultaneous=simultaneous)
        return pd.DataFrame(
            {
                "date": self._shown.dates.to_flat_index().repeat(self.r),
                "factor": np.tile(self._model.factor_labels, len(self._shown.dates)),
                "estimate": self._shown.factors.ravel(),
                "std_error": self._shown.regions.std_errors.ravel(),
                "lower": np.ravel(lower),
                "upper": np.ravel(upper),
            }
        )

    def summary(self) -> str:
        """What was fitted and how, how well each factor is known, and what to do about it.

        Returns
        -------
        str
            Text to print. A notebook shows the same as a table.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> print(result.summary())
        Panel:   100 dates (0 to 99), 40 series, standardised
        ...
        """
        return self._summary().text()

    def plot(self, level: float = 0.95, *, simultaneous: bool = False) -> Figure:
        """Draw each factor with its band, and beneath it the band's width if that changes.

        Parameters
        ----------
        level : float
            The confidence level.
        simultaneous : bool
            As in `conf_int`.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> F = rng.normal(size=(100, 1))
        >>> result = factorbands.fit(F + rng.normal(size=(100, 40)), r=1)
        >>> result.plot().savefig("factors.png", dpi=50)
        """

        model, kind = self._model, "whole-path" if simultaneous else "pointwise"
        frame = self._published(level, simultaneous)
        title = f"Factors with {100 * level:g}% {kind} bands ({model.method.label})"
        meanings = [heaviest_series(model, k, 3) for k in range(self.r)]
        return plot_bands(frame, self.variance_explained, meanings, title)

    def plot_contributions(self, factor: int | str = 1, by: Any = None, last: int = 36) -> Figure:
        """Draw `contributions` as stacked bars, under the factor's line.

        Parameters
        ----------
        factor, by
            As in `contributions`. Beyond the nine largest, headings are drawn as one. Without
            ``by``, more than ten series are drawn in groups of those that move together.
        last : int
            How many of the latest dates to show.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 8)), r=1)
        >>> result.plot_contributions(last=12).savefig("contributions.png", dpi=50)
        """

        model, k = self._model, column_of(self._model, factor)
        latest = slice(-check.whole_number("last", last, 1), None)
        parts = pd.DataFrame(self.contributions(factor, by))
        parts = parts.set_axis(spoken(self._shown.dates)).iloc[latest]
        if by is None and len(model.names) > MOST_SINGLE_SERIES:
            groups = related_series(model, k).items()
            parts = pd.DataFrame({name: parts.iloc[:, each].sum(axis=1) for name, each in groups})
        title = f"What makes up factor {model.factor_labels[k]}"
        return plot_stacked(parts, title, provisional_dates(self._shown)[latest])

    def plot_blocks(self) -> Figure:
        """Draw `variance_by_block`, with a bar for each block.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> own = rng.normal(size=(100, 3)).repeat(20, axis=1)
        >>> Y = rng.normal(size=(100, 1)) + own + rng.normal(size=(100, 60))
        >>> result = factorbands.fit(Y, r=1, blocks=np.repeat(["a", "b", "c"], 20))
        >>> result.plot_blocks().savefig("blocks.png", dpi=50)
        """

        return plot_shares(self.variance_by_block)

    def to_html(self, level: float = 0.95) -> str:
        """One page with the latest values, what moved them and the figures. It needs no other file.

        Parameters
        ----------
        level : float
            The confidence level of the bands.

        Returns
        -------
        str
            The page's text, to be saved as UTF-8.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 8)), r=1)
        >>> result.to_html()[:15]
        '<!DOCTYPE html>'
        """
        moves, figures = list(changes(self._shown)), self._pictures(level)
        return fit_page(self._shown, self._summary(), moves, Bands(level), figures)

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
        >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
        >>> "toprule" in result.to_latex()
        True
        """
        return self._summary().latex("The factors, and how well each is known")

    def __repr__(self) -> str:
        T, N = self._shown.values.shape
        return f"<FitResult: {self._model.method.label}, T={T}, N={N}, r={self.r}>"

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        return summarise(self._shown, lambda: self.factor_counts)

    def _check_not_set_aside(self, y: object) -> None:
        model = self._model
        if isinstance(y, str) and y in model.source.record.spec and y not in model.names:
            raise InputError(
                f"{y} was left out of the factors, so the fit does not hold it. Pass its values, "
                f"as in read_panel(file, spec=table, include={y!r}).data[{y!r}]."
            )

    def _published(self, level: float, simultaneous: bool) -> pd.DataFrame:
        """`to_frame`, whose columns programs rely on, with one more if a date is provisional."""
        frame, flags = self.to_frame(level, simultaneous=simultaneous), np.ravel(self.provisional)
        return frame.assign(provisional=flags.repeat(self.r)) if flags.any() else frame

    def _pictures(self, level: float, simultaneous: bool = False) -> dict[str, bytes]:
        """The page's figures as PNG, by name."""

        model, by = self._model, None
        figures = {"factors": self.plot(level, simultaneous=simultaneous)}
        if model.blocks:
            figures["blocks"] = self.plot_blocks()
            by = blocks_of(model.pc).names_by_series(model.blocks)
        elif headings := model.source.record.headings:
            by = [headings.get(name, "other") for name in model.names]
        if self._shown.has_weights:
            figures["contributions"] = self.plot_contributions(by=by)
        figures["scree"] = self.factor_counts.plot()
        return png_files(figures)

    def _headings(self, by: Any, argument: str = "by") -> dict[str, str]:
        """Of each series, as in `contributions`."""
        model = self._model
        known = headings_of(Argument(argument), by, model.names, model.source.record.offered)
        return {name: known.get(name, "other") for name in model.names}

    def _as_bytes(self) -> bytes:
        return fit_bytes(self._shown)

    @cached_property
    def _regressors(self) -> Factors:
        return self._shown.regressors()

    @property
    def _model(self) -> FittedModel:
        return self._shown.model

    def _by_date(self, values: Floats) -> Any:
        return self._table(values, self._shown.dates, self._model.factor_labels)

    def _by_series(self, values: Floats) -> Any:
        return self._table(values, self._model.series, self._model.factor_labels)

    def _as_panel(self, values: Floats) -> Any:
        return self._table(values, self._shown.dates, self._model.series)

    def _table(self, values: Floats, rows: Labels, columns: Labels) -> Any:
        if not self._shown.calendar.labelled:
            return values.copy()
        return pd.DataFrame(values, index=rows.copy(), columns=columns.copy(), copy=True)
