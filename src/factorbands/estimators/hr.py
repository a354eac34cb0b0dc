"""The heteroscedasticity-robust estimator of Bai and Ng (2006)."""

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, allow_for_gaps
from factorbands._numerics.arrays import outer_products
from factorbands._numerics.definite import floor_mse
from factorbands.estimators._method import ANY_WAY, method


@method("HR", version="1", memory=lambda N, T, r: 0, holds_for=ANY_WAY)
def hr(pc: Extraction, rng: np.random.Generator) -> Estimate:
    """HR: the MSE if the errors are uncorrelated across series. It varies by date.

    With W = Λ(Λ'Λ)⁻¹, it is::

        MSE_t = W' diag(E_t²) W = (Λ'Λ)⁻¹ (Σ_i λ_i λ_i' E_ti²) (Λ'Λ)⁻¹

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Not used.

    Returns
    -------
    Estimate
        Its ``mse`` is T x r x r.

    References
    ----------
    Bai and Ng (2006).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.hr(pc, rng).mse.shape
    (100, 1, 1)
    """
    return _from_own_residuals(pc)


def _from_own_residuals(pc: Extraction) -> Estimate:
    T, r = pc.factors.shape
    variances = (np.square(pc.residuals) @ outer_products(pc.weights)).reshape(T, r, r)
    return Estimate(floor_mse(allow_for_gaps(pc, variances)), _at_new_dates=_from_own_residuals)
