"""What an estimator returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from factorbands._numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """The uncertainty of the factors, as an estimator returns it.

    Only ``mse`` is needed. The last three attributes sharpen the intervals for regressions and
    loadings, which otherwise rest on ``mse`` alone.

    Attributes
    ----------
    mse : numpy.ndarray or None
        r x r, or T x r x r if it varies by date. None if only tuning values were asked for.
    center : numpy.ndarray, optional
        T x r centres of the regions, if they are not the PC factors.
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
    # What a built-in method needs to go on to new dates. It is saved with a fit.
    _state: Mapping[str, Floats] = field(default_factory=dict, repr=False)
