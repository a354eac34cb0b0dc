"""Intervals for a fit's loadings and fitted values."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from factorbands import _checks as check
from factorbands._errors import InferenceWarning, warn
from factorbands._regression import panel_intervals

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult

_UNIDENTIFIED = (
    "Some factor, or combination of them, is nearly all error, so its loadings are corrected only "
    "in part and their intervals are not to be trusted."
)


def loadings_conf_int(self: "FitResult", level: float = 0.95) -> tuple[Any, Any]:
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
    level, model = check.number("level", level, 0, 1), self._model
    intervals = panel_intervals(model.pc, model.estimate)
    if intervals.error.floored:
        warn(InferenceWarning(_UNIDENTIFIED, kind="unidentified_slopes"))
    lower, upper = intervals.loadings.bounds(level)
    return self._by_series(lower), self._by_series(upper)


def common_conf_int(self: "FitResult", level: float = 0.95) -> tuple[Any, Any]:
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
    level, model = check.number("level", level, 0, 1), self._model
    lower, upper = replace(panel_intervals(model.pc, model.estimate), dates=self._at).common.bounds(
        level
    )
    axes = self._dates, model.series
    return self._table(lower, *axes), self._table(upper, *axes)
