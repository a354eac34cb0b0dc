"""The cross-sectionally dependent bootstrap of Gonçalves and Perron (2020)."""

import math
from collections.abc import Sequence

import numpy as np

from factorbands._inference.arrays import Floats, Indices
from factorbands._inference.bootstrap import bootstrap
from factorbands._inference.correlated_noise import correlated_sampler
from factorbands._inference.definite import floor_covariance
from factorbands._inference.estimate import Estimate
from factorbands._inference.extraction import Extraction

_CONSTANTS = tuple(step / 20 for step in range(41))


def csd(
    pc: Extraction,
    rng: np.random.Generator,
    *,
    draws: int = 199,
    thresholds: Sequence[float] = _CONSTANTS,
    threshold_splits: int = 10,
    max_nonzeros: int | None = None,
    alignment: str = "sign",
) -> Estimate:
    """ε*_t = Σ̂^½ ν_t, where Σ̂ keeps the off-diagonal |S_ij| > ω = c (1/√N + √(ln N / T)).

    c is chosen by cross-validation from ``thresholds``, in units of the series' mean variance.
    """
    T, N = pc.data.shape
    unit = (1 / math.sqrt(N) + math.sqrt(math.log(N) / T)) * float(np.trace(pc.gram)) / N
    candidates = unit * np.array(thresholds)
    if max_nonzeros is not None:
        least = _least_threshold(pc.residual_covariance, max_nonzeros)
        candidates = candidates[candidates >= least] if candidates[-1] >= least else np.r_[least]
    losses = validation_losses(pc, candidates, draw_held_out(rng, threshold_splits, T))
    threshold = float(candidates[np.argmin(losses)])
    tuning = {"threshold": threshold, "threshold_constant": round(threshold / unit, 12)}
    if draws == 0:
        return Estimate(None, tuning=tuning)
    kept = np.abs(pc.residual_covariance) > threshold
    np.fill_diagonal(kept, True)
    covariance = floor_covariance(pc.residual_covariance * kept)
    return bootstrap(pc, *correlated_sampler(pc, covariance, rng), draws, alignment, tuning)


def draw_held_out(rng: np.random.Generator, splits: int, T: int) -> Indices:
    """For each split, the floor(T / ln T) dates that validate the rest."""
    return rng.random((splits, T)).argsort(axis=1)[:, : int(T / math.log(T))]


def validation_losses(pc: Extraction, candidates: Floats, held_out: Indices) -> Floats:
    """Summed squared Frobenius loss at each ascending threshold, less that of keeping nothing.

    Keeping training entry a against validation entry b changes the loss by a(a - 2b), so one
    histogram of those changes by |a| gives every threshold's loss.
    """
    upper = np.flatnonzero(np.triu(np.ones(pc.residual_covariance.shape, dtype=bool), 1))
    counts = pc.pair_counts if pc.observed is None else pc.pair_counts.take(upper)
    totals = (pc.residuals.T @ pc.residuals).take(upper)
    changes = np.zeros(len(candidates) + 1)
    for dates in held_out:
        rows = pc.residuals[dates]
        held_totals = (rows.T @ rows).take(upper)
        held_counts: Floats | int = len(dates)
        if pc.observed is not None:
            present = pc.observed[dates].astype(float)
            held_counts = (present.T @ present).take(upper)
        training = (totals - held_totals) / np.maximum(counts - held_counts, 1)
        change = training * (training - held_totals * (2 / np.maximum(held_counts, 1)))
        changes += np.bincount(_count_below(candidates, np.abs(training)), change, len(changes))
    return 2 * np.cumsum(changes[::-1])[::-1][1:]


def _count_below(grid: Floats, values: Floats) -> Indices:
    steps = np.diff(grid)
    if len(steps) and np.ptp(steps) < 1e-12 * steps[0]:  # Division beats search on an even grid.
        return np.asarray(np.ceil((values - grid[0]) / steps[0]).clip(0, len(grid)), np.intp)
    return np.searchsorted(grid, values)


def _least_threshold(covariance: Floats, max_nonzeros: int) -> float:
    """The least ω that leaves no row more than so many non-zeros, the diagonal among them."""
    if max_nonzeros >= len(covariance):
        return 0.0
    sizes = np.abs(covariance)
    np.fill_diagonal(sizes, np.inf)
    return float(np.sort(sizes, axis=1)[:, -max_nonzeros - 1].max())
