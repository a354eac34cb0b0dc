"""What can be built on a fit's factors: loadings, fitted values and regressions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import InferenceWarning, warn
from factorbands._fit.regress.dates import Calendar
from factorbands._fit.regress.fitting import regress
from factorbands._fit.regress.variables import FittedFactors
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats
from factorbands._regression import panel_intervals
from factorbands._regression.loadings import common_component

_UNIDENTIFIED = (
    "Some factor, or combination of them, is nearly all error, so its loadings are corrected only "
    "in part and their intervals are not to be trusted."
)


@dataclass(frozen=True, eq=False, repr=False)
class FittedPanel:
    """The part of `FitResult` that carries the factors' uncertainty into other quantities."""

    _pc: Extraction
    _estimate: Estimate
    _label: str
    _calendar: Calendar
    _series: "pd.Index[Any]"

    @property
    def corrected_loadings(self) -> Any:
        """N x r loadings less the bias of principal components: the centres of their intervals."""
        center = panel_intervals(self._pc, self._estimate).loadings.center
        return self._table(center, self._series, self._numbers)

    @property
    def common_component(self) -> Any:
        """T x N fitted values, in the panel's own units, means included."""
        return self._table(common_component(self._pc), self._dates, self._series)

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
        intervals = panel_intervals(self._pc, self._estimate)
        if intervals.error.floored:
            warn(InferenceWarning(_UNIDENTIFIED, kind="unidentified_slopes"))
        lower, upper = intervals.loadings.bounds(level)
        axes = self._series, self._numbers
        return self._table(lower, *axes), self._table(upper, *axes)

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
        lower, upper = panel_intervals(self._pc, self._estimate).common.bounds(level)
        axes = self._dates, self._series
        return self._table(lower, *axes), self._table(upper, *axes)

    regress = regress

    @property
    def _fitted(self) -> FittedFactors:
        names = [f"factor_{k}" for k in self._numbers]
        ignored = np.zeros(len(self._dates), dtype=bool)
        parts = self._pc, self._estimate, self._label, self._calendar, self._series
        return FittedFactors(*parts, names, ignored)

    @property
    def _dates(self) -> "pd.Index[Any]":
        return self._calendar.origins

    @property
    def _numbers(self) -> "pd.Index[int]":
        return pd.RangeIndex(1, self._pc.factors.shape[1] + 1, name="factor")

    def _table(self, values: Floats, rows: "pd.Index[Any]", columns: "pd.Index[Any]") -> Any:
        if not self._calendar.labelled:
            return values.copy()
        return pd.DataFrame(values, index=rows.copy(), columns=columns.copy(), copy=True)
