"""The adaptive-threshold estimator of Fresoli, Poncela and Ruiz (2024)."""

import math
from functools import partial
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, once_per_object
from factorbands._numerics.definite import floor_covariance, floored_form
from factorbands.estimators._method import ANY_WAY, Setting, method

Delta = Annotated[
    float,
    Setting("multiplier of the adaptive threshold", least=0, symbol="δ"),
    Setting(
        "sparsity, which sets delta to the square root of 2(2 - gamma)",
        least=0,
        below=2,
        name="gamma",
        convert=lambda gamma: round(math.sqrt(2 * (2 - gamma)), 12),
    ),
]


@method("AT-CSR", version="1", holds_for=ANY_WAY)
def at_csr(pc: Extraction, rng: np.random.Generator, *, delta: Delta = 2.0) -> Estimate:
    """AT-CSR: a residual covariance is kept only if it stands out from its own sampling error.

    With S = E'E/T and W = Λ(Λ'Λ)⁻¹, it is::

        MSE = W'Σ̂W,    Σ̂ keeps the diagonal and each |S_ij| ≥ δ √(θ_ij ln N / T)
        θ_ij = mean_t(E_ti² E_tj²) - S_ij²

    Eigenvalues of Σ̂ below a small constant are raised to it.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Not used.
    delta : float
        The multiplier δ. A sparsity ``gamma`` may be given instead, for δ = √(2(2 - γ)).

    Returns
    -------
    Estimate
        Its ``tuning`` holds ``delta``, and δ √(ln N / T) as ``threshold``.

    References
    ----------
    Fresoli, Poncela and Ruiz (2024). The threshold is that of Cai and Liu (2011), and the floor on
    the eigenvalues that of Politis (2011).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> round(factorbands.estimators.at_csr(pc, rng, delta=1.7).tuning["threshold"], 3)
    0.327
    """
    T, N = pc.data.shape
    tuning = {"delta": delta, "threshold": delta * math.sqrt(math.log(N) / T)}
    at_dates = partial(_at_dates, pc, delta)
    return Estimate(at_dates(pc).mse, tuning=tuning, _at_new_dates=at_dates)


def _at_dates(pc: Extraction, delta: float, dates: Extraction) -> Estimate:
    covariance = thresholded_covariance(pc, delta)
    if dates.observed is None:  # W is then the same at every date.
        return Estimate(floored_form(covariance, pc.weights))
    return Estimate(dates.sandwich(floor_covariance(covariance)))


def thresholded_covariance(pc: Extraction, delta: float) -> Floats:
    """Σ̂, by the rule squared: T S_ij² / θ_ij ≥ δ² ln N."""
    kept = _squared_t_statistics(pc) >= delta**2 * math.log(len(pc.loadings))
    np.fill_diagonal(kept, True)
    return pc.residual_covariance * kept


@once_per_object
def _squared_t_statistics(pc: Extraction) -> Floats:
    """T S_ij² / θ_ij. With gaps, T is the number of dates that the pair shares."""
    T, E2, S2 = pc.pair_counts, np.square(pc.residuals), np.square(pc.residual_covariance)
    theta = E2.T @ E2 / T - S2
    with np.errstate(over="ignore"):
        return np.asarray(T * S2 / np.maximum(theta, np.finfo(float).tiny))
