"""The wild bootstrap of Gonçalves, Perron and Djogbenou (2017)."""

from typing import Any

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats
from factorbands._numerics.resampled import series_ranks
from factorbands._numerics.resampled.panels import bootstrap_factors
from factorbands._numerics.signs import rademacher
from factorbands.estimators._method import method
from factorbands.estimators._resampling import Alignment, Draws, bootstrap_estimate, panel_memory


@method("Wild bootstrap", kind="bootstrap", version="1", memory=panel_memory)
def wild_bootstrap(
    pc: Extraction, rng: np.random.Generator, *, draws: Draws = 199, alignment: Alignment = "sign"
) -> Estimate:
    """A bootstrap that gives each residual a sign of its own, and so ignores cross-correlation.

    With independent signs ν, each draw extracts the factors of::

        Y* = FΛ' + ε*,    ε*_ti = E_ti ν_ti

    Y* is prepared as the panel was, and a region's radius is a quantile of the draws.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the signs.
    draws : int
        The number of bootstrap panels.
    alignment : {"sign", "procrustes"}
        Whether resampled factors are turned towards F by their signs alone, or by a rotation.

    Returns
    -------
    Estimate
        The B x T x r ``draws``, with their mean as ``center`` and their covariance as ``mse``.

    References
    ----------
    Gonçalves, Perron and Djogbenou (2017).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.wild_bootstrap(pc, rng, draws=39).draws.shape
    (39, 100, 1)
    """
    T, N = pc.residuals.shape
    order = series_ranks(pc).argsort()  # So that the order of the columns does not matter.
    residuals = pc.residuals.T[order]

    def sample_errors(count: int, dtype: type[np.floating[Any]]) -> Floats:
        """ε* for so many draws, each N x T."""
        return np.asarray(rademacher(rng, (count, N, T), dtype) * residuals.astype(dtype))

    factors = bootstrap_factors(pc, order, sample_errors, draws)
    return bootstrap_estimate(pc, factors, alignment, {})
