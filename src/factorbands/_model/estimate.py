"""What an estimator returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """The uncertainty of the factors, as an estimator returns it.

    Only ``mse`` is needed. The last three attributes sharpen the intervals for regressions and
    loadings, which otherwise rest on ``mse`` alone.

    Attributes
    ----------
    mse : numpy.ndarray or None
        r x r, or T x r x r if it varies by date. None if the method gives no band.
    center : numpy.ndarray, optional
        T x r: the method's own estimate of the factors, if it is not that of the extraction.
        It is what is scored, reported and regressed on, and the regions are centred on it.
    degrees_of_freedom : float, optional
        If given, quantiles are Student's and Hotelling's, not normal and χ².
    draws : numpy.ndarray, optional
        B x T x r bootstrap factors. If given, quantiles are their order statistics.
    tuning : dict
        The tuning values used, by name.
    date_degrees_of_freedom : numpy.ndarray, optional
        One value for each date, which the regions then use in place of ``degrees_of_freedom``.
    span_mse : numpy.ndarray, optional
        T x r x r, the MSE without the mixing of the factors among themselves.
    rotation_variances : numpy.ndarray, optional
        r x r. Entry (k, l) is the mean squared tangent by which factor k is turned towards l.
    loadings : numpy.ndarray, optional
        N x r loadings of the true factors, if they are estimated better than by the PCs.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> def independent_errors(pc, rng):
    ...     variances = np.diag(pc.residuals.var(axis=0))
    ...     return factorbands.Estimate(pc.sandwich(variances), degrees_of_freedom=30)
    >>> rng = np.random.default_rng(0)
    >>> panel = rng.normal(size=(100, 1)) + rng.normal(size=(100, 50))
    >>> factorbands.fit(panel, r=1, method=independent_errors).mse.shape
    (100, 1, 1)
    """

    mse: Floats | None
    center: Floats | None = None
    degrees_of_freedom: float | None = None
    draws: Floats | None = None
    tuning: Mapping[str, float] = field(default_factory=dict)
    date_degrees_of_freedom: Floats | None = None
    span_mse: Floats | None = None
    rotation_variances: Floats | None = None
    loadings: Floats | None = None
    # A bootstrap centres its band on the mean of its draws, and leaves the estimate as it is.
    _centres_band_only: bool = field(default=False, repr=False)
    # Gives the Estimate at new dates, from an Extraction that has the same loadings.
    _at_new_dates: Callable[[Extraction], Estimate] | None = field(default=None, repr=False)


def point_estimate(pc: Extraction, estimate: Estimate) -> Floats:
    """The T x r factors that are scored, reported and regressed on."""
    return pc.factors if estimate.center is None or estimate._centres_band_only else estimate.center
