"""The cross-sectionally dependent bootstrap of Gonçalves and Perron (2020)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, Indices
from factorbands._numerics.resampled.correlated import factors_with_correlated_errors
from factorbands._numerics.thresholding import thresholding_losses
from factorbands.estimators._method import Setting, method
from factorbands.estimators._resampling import DRAWS, Alignment, bootstrap_estimate, index_memory

# No draws at all is allowed, for a study of the threshold alone.
Draws = Annotated[int, replace(DRAWS, size_check=lambda B, *size: B and DRAWS.size_check(B, *size))]
Thresholds = Annotated[Sequence[float], Setting("threshold constants to choose from", least=0)]
Splits = Annotated[
    int, Setting("splits that choose the threshold", memory=index_memory, chooses="thresholds")
]
MaxNonzeros = Annotated[int | None, Setting("most covariances that a series may keep")]


@method("CSD", kind="bootstrap", version="1")
def csd(
    pc: Extraction,
    rng: np.random.Generator,
    *,
    draws: Draws = 199,
    thresholds: Thresholds = tuple(step / 20 for step in range(41)),
    threshold_splits: Splits = 10,
    max_nonzeros: MaxNonzeros = None,
    alignment: Alignment = "sign",
) -> Estimate:
    """CSD: a bootstrap whose errors have the thresholded covariance of the residuals.

    With S = E'E/T and independent signs ν, each draw extracts the factors of::

        Y* = FΛ' + ε*,    ε*_t = Σ̂^½ ν_t
        Σ̂ keeps the diagonal and each |S_ij| > ω = c v (1/√N + √(ln N / T))

    Here v is the series' mean variance, and c is chosen by cross-validation. Eigenvalues of Σ̂
    below a small constant are raised to it.
    Y* is prepared as the panel was, and a region's radius is a quantile of the draws.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the splits and the signs.
    draws : int
        The number of bootstrap panels. With 0, only the threshold is chosen.
    thresholds : sequence of float
        The candidates for c: 0, 0.05, ..., 2 by default.
    threshold_splits : int
        The number of random splits of the dates.
    max_nonzeros : int, optional
        Rule out thresholds that leave a row of Σ̂ with more entries than this.
    alignment : {"sign", "procrustes"}
        Whether resampled factors are turned towards F by their signs alone, or by a rotation.

    Returns
    -------
    Estimate
        The B x T x r ``draws``, with their mean as ``center`` and their covariance as ``mse``.
        Its ``tuning`` holds ω as ``threshold``, and c as ``threshold_constant``.

    References
    ----------
    Gonçalves and Perron (2020).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.csd(pc, rng, draws=39).draws.shape
    (39, 100, 1)
    """
    (T, N), S = pc.data.shape, pc.residual_covariance
    unit = (1 / math.sqrt(N) + math.sqrt(math.log(N) / T)) * float(np.trace(pc.gram)) / N
    candidates = unit * np.array(thresholds)
    if max_nonzeros is not None:
        least = _least_threshold(S, max_nonzeros)
        candidates = candidates[candidates >= least] if candidates[-1] >= least else np.r_[least]
    losses = _validation_losses(pc, candidates, _draw_held_out(rng, threshold_splits, T))
    omega = float(candidates[np.argmin(losses)])
    tuning = {"threshold": omega, "threshold_constant": round(omega / unit, 12)}
    if draws == 0:
        return Estimate(None, tuning=tuning)
    covariance = S * ((np.abs(S) > omega) | np.eye(N, dtype=bool))
    factors = factors_with_correlated_errors(pc, covariance, rng, draws)
    return bootstrap_estimate(pc, factors, alignment, tuning)


def _draw_held_out(rng: np.random.Generator, splits: int, T: int) -> Indices:
    """For each split, the floor(T / ln T) dates that validate the rest."""
    return rng.random((splits, T)).argsort(axis=1)[:, : int(T / math.log(T))]


def _validation_losses(pc: Extraction, candidates: Floats, held_out: Indices) -> Floats:
    """Σ over splits of ‖thresholded S_training - S_held‖², for each ω, up to a constant."""
    E, losses = pc.residuals, np.zeros(len(candidates))
    all_products = E.T @ E
    for dates in held_out:
        products, count = E[dates].T.copy() @ E[dates], np.array(float(len(dates)))
        if pc.observed is not None:  # Each pair of series has its own number of dates.
            present = pc.observed[dates].astype(float)
            count = present.T @ present
        training, held = all_products - products, products
        training *= 1 / np.maximum(pc.pair_counts - count, 1)
        held *= 1 / np.maximum(count, 1)
        losses += thresholding_losses(training, held, candidates)
    return losses


def _least_threshold(covariance: Floats, max_nonzeros: int) -> float:
    """The least ω that leaves no row more than so many non-zeros, the diagonal among them."""
    if max_nonzeros >= len(covariance):
        return 0.0
    sizes = np.abs(covariance)
    np.fill_diagonal(sizes, np.inf)
    return float(np.sort(sizes, axis=1)[:, -max_nonzeros - 1].max())
