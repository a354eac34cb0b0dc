"""Kim's (2022) kernel estimator, with its bandwidth chosen by a cluster wild bootstrap."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, Indices
from factorbands._numerics.definite import floor_mse
from factorbands._numerics.resampled.reweighted import mean_pair_terms
from factorbands._numerics.signs import rademacher
from factorbands.estimators._method import Setting, method
from factorbands.estimators._resampling import index_memory

Bandwidths = Annotated[Sequence[float], Setting("bandwidths to choose from")]
BandwidthDraws = Annotated[
    int, Setting("draws that choose the bandwidth", memory=index_memory, chooses="bandwidths")
]


@method("AV-SHAC", version="1")
def av_shac(
    pc: Extraction,
    rng: np.random.Generator,
    *,
    bandwidths: Bandwidths = tuple(step / 2 for step in range(1, 41)),
    bandwidth_draws: BandwidthDraws = 100,
) -> Estimate:
    """AV-SHAC: each residual covariance is weighted down as its correlation weakens.

    With S = E'E/T and W = Λ(Λ'Λ)⁻¹, it is::

        MSE = W'Σ̂W,    Σ̂_ij = S_ij · Parzen(d_ij / h),    d_ij = 1/|corr_ij| - 1

    A bandwidth is allowed if it leaves a series at most min(N, T)^⅔ neighbours on average. Of
    those, h has the largest mean MSE over panels Y* = FΛ' + ε*, where ε*_t is a random row of E
    with a random sign. An MSE that is not positive definite has its eigenvalues raised.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the bootstrap that chooses h.
    bandwidths : sequence of float
        The candidates for h: 0.5, 1, ..., 20 by default. Give one to fix it.
    bandwidth_draws : int
        The number of bootstrap panels.

    Returns
    -------
    Estimate
        Its ``tuning`` holds the ``bandwidth`` chosen.

    References
    ----------
    Kim (2022).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.av_shac(pc, rng, bandwidths=[2.5]).tuning
    {'bandwidth': 2.5}
    """
    distances = _distances(pc)
    allowed = _allowed_bandwidths(distances, np.array(bandwidths), *pc.data.shape)
    h = allowed[0]
    if len(allowed) > 1:
        rows, signs = _draw_rows(rng, bandwidth_draws, len(pc.data))
        h = allowed[np.argmax(_bootstrap_gains(pc, distances, allowed, rows, signs))]
    near = distances < h  # The kernel is zero elsewhere.
    covariance = np.zeros_like(distances)
    covariance[near] = pc.residual_covariance[near] * _parzen(distances[near] / h)
    return Estimate(floor_mse(pc.sandwich(covariance)), tuning={"bandwidth": float(h)})


def _parzen(x: Floats) -> Floats:
    """1 - 6x² + 6x³ up to ½, then 2(1 - x)³ up to 1, then 0: a difference of two cubes."""
    outer, inner = np.maximum(1 - x, 0), np.maximum(0.5 - x, 0)
    return np.asarray(2 * outer * outer * outer - 8 * inner * inner * inner)


def _distances(pc: Extraction) -> Floats:
    deviations = np.sqrt(np.diag(pc.residual_covariance))
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.outer(deviations, deviations) / np.abs(pc.residual_covariance) - 1
    # With gaps, a correlation can exceed one; a series without residuals has none.
    distances[np.isnan(distances)] = np.inf
    np.fill_diagonal(distances, 0)
    return np.asarray(np.maximum(distances, 0))


def _allowed_bandwidths(distances: Floats, candidates: Floats, T: int, N: int) -> Floats:
    """Each h at which the mean number of j with d_ij ≤ h is at most min(N,T)^⅔, or the least."""
    neighbours = np.searchsorted(np.sort(distances, axis=None), candidates, side="right") / N
    allowed = candidates[neighbours <= min(N, T) ** (2 / 3) + 1e-9 / N]
    return allowed if len(allowed) else candidates[:1]


def _draw_rows(rng: np.random.Generator, count: int, T: int) -> tuple[Indices, Floats]:
    """For each draw and date, the row of E and the sign whose product is ε*_t."""
    return rng.integers(T, size=(count, T)), rademacher(rng, (count, T), float)


def _bootstrap_gains(
    pc: Extraction, distances: Floats, bandwidths: Floats, rows: Indices, signs: Floats
) -> Floats:
    """The mean bootstrap MSE's trace at each h, less the terms i = j, which no h changes.

    The trace is Σ_ij Parzen(d_ij / h) (W*_i · W*_j) S*_ij. The distances stay those of the
    original sample, so the draws can be averaged before the kernel is applied.
    """
    i, j = np.nonzero(np.triu(distances < bandwidths[-1], 1))
    terms, d = mean_pair_terms(pc, rows, signs, i, j), distances[i, j]
    return np.array([2 * _parzen(d / h) @ terms for h in bandwidths])
