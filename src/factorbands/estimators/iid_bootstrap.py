"""The residual bootstrap of Ludvigson and Ng (2007)."""

from typing import Any

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats
from factorbands._numerics.resampled.panels import bootstrap_factors
from factorbands.estimators._method import method
from factorbands.estimators._resampling import Alignment, Draws, bootstrap_estimate, panel_memory

_CAVEAT = "iid_bootstrap is invalid for factors: its bands are far too narrow."


@method("iid bootstrap", kind="bootstrap", version="1", memory=panel_memory, caveat=_CAVEAT)
def iid_bootstrap(
    pc: Extraction, rng: np.random.Generator, *, draws: Draws = 199, alignment: Alignment = "sign"
) -> Estimate:
    """A bootstrap of whole rows of residuals. It is invalid, and is here to show that.

    Each draw extracts the factors of::

        Y* = FΛ' + ε*,    ε*_t = a row of E, drawn with replacement

    Every row of E is orthogonal to the loadings, so these errors hardly move the factors.
    Y* is prepared as the panel was, and a region's radius is a quantile of the draws.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the rows.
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
    Ludvigson and Ng (2007).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> narrow = factorbands.estimators.iid_bootstrap(pc, rng).mse.mean()
    >>> bool(narrow < factorbands.estimators.hr(pc, rng).mse.mean() / 5)
    True
    """
    T, N = pc.residuals.shape

    def sample_errors(count: int, dtype: type[np.floating[Any]]) -> Floats:
        """ε* for so many draws, each N x T."""
        rows = rng.integers(T, size=(count, T))
        return np.ascontiguousarray(pc.residuals.astype(dtype)[rows].mT)

    factors = bootstrap_factors(pc, np.arange(N), sample_errors, draws)
    return bootstrap_estimate(pc, factors, alignment, {})
