"""The outcome of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorbands import _checks as check
from factorbands._documents.summary import Summary
from factorbands._errors import InputError
from factorbands._fit import contributions, new_data, page, panel_intervals, saving
from factorbands._fit.contributions import sums_of_squares
from factorbands._fit.factor_counts import FactorCounts, count_factors
from factorbands._fit.model import AtDates, FittedModel
from factorbands._fit.regress.dates import Calendar
from factorbands._fit.regress.fitting import regress
from factorbands._fit.regress.quantile_fitting import regress_quantiles
from factorbands._fit.summary import heaviest_series, summarise
from factorbands._model.estimate import point_estimate
from factorbands._model.regions import REGIONS, Regions, bonferroni_level
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.cells import Labels
from factorbands._regression.loadings import common_component
from factorbands._regression.loadings import panel_intervals as intervals_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    _model: FittedModel
    _at: AtDates
    _values: Floats  # The panel at those dates, in its own units.
    _calendar: Calendar
    _regions: Regions

    # These have files of their own.
    apply = new_data.apply
    save = saving.save
    regress = regress
    regress_quantiles = regress_quantiles
    loadings_conf_int = panel_intervals.loadings_conf_int
    common_conf_int = panel_intervals.common_conf_int
    plot_contributions = contributions.plot_contributions
    plot_blocks = contributions.plot_blocks
    variance_by_block = property(contributions.variance_by_block)
    contributions = contributions.contributions
    to_html = page.to_html
    to_latex = page.to_latex

    @classmethod
    def _of(
        cls,
        model: FittedModel,
        at: AtDates,
        values: Floats,
        calendar: Calendar,
        notes: tuple[str, ...],
    ) -> "FitResult":
        method, regions = model.method, Regions(at.pc.factors, at.estimate)
        subsampling = method.subsampling is not None
        return cls(method.name, subsampling, notes, model, at, values, calendar, regions)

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
        return self._by_date(self._factors)

    @property
    def loadings(self) -> Any:
        """N x r, in the units of the standardised series (the centred ones, if not scaled)."""
        return self._by_series(self._model.pc.loadings)

    @property
    def corrected_loadings(self) -> Any:
        """N x r loadings less the bias of principal components: the centres of their intervals."""
        return self._by_series(intervals_of(self._model.pc, self._model.estimate).loadings.center)

    @property
    def common_component(self) -> Any:
        """T x N fitted values, in the panel's own units, means included."""
        return self._table(common_component(self._at.pc), self._dates, self._model.series)

    @property
    def residuals(self) -> Any:
        """T x N, in the same units as the loadings, and NaN where the panel was missing."""
        values = np.where(np.isnan(self._values), np.nan, self._at.pc.residuals)
        return self._table(values, self._dates, self._model.series)

    @property
    def mse(self) -> Floats:
        """The factors' mean squared error at each date: a T x r x r array."""
        return self._regions.mse.copy()

    @property
    def std_errors(self) -> Any:
        """T x r square roots of the diagonal of `mse`."""
        return self._by_date(self._regions.std_errors)

    @property
    def variance_explained(self) -> Floats:
        """Each factor's share of the variance of the estimation sample's observed values."""
        explained, total = sums_of_squares(self._model.pc)
        return np.asarray(explained.sum(axis=0) / total.sum())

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
        regions, level = self._regions, bonferroni_level(level, self.r) if bonferroni else level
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
        except (TypeError, ValueError):
            raise InputError("F must be a T x r array of numbers.") from None
        if points.ndim == 1:
            points = points[:, None]
        if points.shape != self._factors.shape:
            raise InputError(f"F must have shape {self._factors.shape}, not {points.shape}.")
        level, region = check.number("level", level, 0, 1), check.one_of("region", region, REGIONS)
        return self._regions.contains(points, level, region)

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
                "date": self._dates.to_flat_index().repeat(self.r),
                "factor": np.tile(self._model.factor_labels, len(self._dates)),
                "estimate": self._factors.ravel(),
                "std_error": self._regions.std_errors.ravel(),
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

    def plot(self, level: float = 0.95, *, simultaneous: bool = False) -> "Figure":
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
        from factorbands._fit.band_plot import plot_bands

        model, kind = self._model, "whole-path" if simultaneous else "pointwise"
        frame = self.to_frame(level, simultaneous=simultaneous)
        title = f"Factors with {100 * level:g}% {kind} bands ({model.method.label})"
        meanings = [heaviest_series(model, k, 3) for k in range(self.r)]
        return plot_bands(frame, self.variance_explained, meanings, title)

    def __repr__(self) -> str:
        T, N = self._values.shape
        return f"<FitResult: {self._model.method.label}, T={T}, N={N}, r={self.r}>"

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        return summarise(self)

    @property
    def _factors(self) -> Floats:
        return point_estimate(self._at.pc, self._at.estimate)

    @property
    def _dates(self) -> Labels:
        return self._calendar.origins

    def _by_date(self, values: Floats) -> Any:
        return self._table(values, self._dates, self._model.factor_labels)

    def _by_series(self, values: Floats) -> Any:
        return self._table(values, self._model.series, self._model.factor_labels)

    def _table(self, values: Floats, rows: Labels, columns: Labels) -> Any:
        if not self._calendar.labelled:
            return values.copy()
        return pd.DataFrame(values, index=rows.copy(), columns=columns.copy(), copy=True)
