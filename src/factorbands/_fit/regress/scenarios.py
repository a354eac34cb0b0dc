"""Quantile forecasts with the factors put somewhere else."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import InputError, name_some
from factorbands._fit.regress.dates import texts
from factorbands._regression.quantiles import worst_shift

if TYPE_CHECKING:
    from factorbands._fit.regress.quantile_result import QuantileResult


def stressed(
    self: "QuantileResult", quantile: float = 0.05, level: float = 0.95
) -> "QuantileResult":
    """Move each origin's factors to the worst point of their confidence ellipsoid.

    The ellipsoid says how badly the factors are known, and shrinks as series are added. It does
    not say how far they might move. For that, use `scenario`.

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
    quantile, level = check.number("quantile", quantile, 0, 1), check.number("level", level, 0, 1)
    if not (same := np.isclose(self.quantiles, quantile)).any():
        raise InputError(f"quantile must be one of those fitted: {name_some(self.quantiles, 20)}.")
    regions = self._variables.source.regions
    slopes = self._found.slopes[1 : self._factors.shape[1] + 1, same.argmax()]
    shift = worst_shift(regions.mse, slopes, regions.ellipsoid_bound(level))
    return self._with_factors(self._factors + (shift if quantile > 0.5 else -shift))


def scenario(self: "QuantileResult", factors: Any) -> "QuantileResult":
    """Put the factors where you choose, and keep the other regressors as they were.

    Parameters
    ----------
    factors : array, mapping, Series or DataFrame
        r values for every origin, or an array of origins x r. A mapping or Series sets the
        factors that it names, and a DataFrame those at the origins that it has. The rest stay,
        as does any that is NaN.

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
    source, (T, r) = self._variables.source, self._factors.shape
    origins, labels = source.calendar.origins, texts(source.model.factor_labels)
    if isinstance(factors, pd.Series) and r == 1 and len(factors) > 1:
        factors = factors.to_frame(labels[0])
    elif isinstance(factors, Mapping | pd.Series):
        factors = pd.DataFrame([dict(factors.items())] * T, origins)
    if isinstance(factors, pd.DataFrame):
        aliases = dict(zip([*labels, *source.names], labels * 2, strict=True))
        names = [aliases[check.one_of("factor", str(name), aliases)] for name in factors.columns]
        rows = origins.get_indexer(factors.index)
        rows[rows < 0] = [self._row(date) for date in factors.index[rows < 0]]
        if len(set(rows)) < len(rows) or len(set(names)) < len(names):
            raise InputError("The scenario names a date or a factor twice.")
        factors = pd.DataFrame(factors.to_numpy(), rows, names).reindex(range(T), columns=labels)
    try:
        values = np.asarray(factors, dtype=float)
        values = values[:, None] if values.shape == (T,) and r == 1 else np.atleast_1d(values)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape not in ((r,), (1, r), (T, r)) or np.isinf(values).any():
        raise InputError(
            f"A scenario is {r} finite numbers, one for each factor, or {T} rows of them."
        )
    return self._with_factors(np.where(np.isnan(values), self._factors, values))
