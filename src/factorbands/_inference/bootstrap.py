"""Bootstrap regions: Y* = F Λ' + ε*, prepared as Y was, and its factors extracted again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorbands._inference.arrays import Floats, Indices, batches, signs_of
from factorbands._inference.eigen import Multiply, leading_eigenpairs_of_each
from factorbands._inference.estimate import Estimate
from factorbands._inference.extraction import Extraction
from factorbands._inference.resampling import (
    align,
    mean_outer_product,
    precision_for,
    refit_gaps,
)

# Draws so many T x N blocks of errors, in the given precision.
ErrorSampler = Callable[[int, type[np.floating[Any]]], Floats]


def bootstrap(
    pc: Extraction,
    sample_errors: ErrorSampler,
    draws: int,
    alignment: str,
    tuning: Mapping[str, float],
) -> Estimate:
    """Regions centred on the mean of the draws and shaped by their covariance."""
    precision = precision_for(pc)
    common = (pc.factors @ pc.loadings.T).astype(precision.dtype)
    factors = np.empty((draws, *pc.factors.T.shape), precision.dtype)
    for batch in batches(draws, common.nbytes):
        panels = sample_errors(batch.stop - batch.start, precision.dtype)
        if pc.observed is not None:
            panels *= pc.observed
        panels += common
        factors[batch] = _factors_of_each(panels, pc, precision.tolerance)
    aligned = align(factors, pc.factors, alignment).astype(float)
    center = aligned.mean(axis=0)
    covariance = mean_outer_product(aligned - center) * (draws / (draws - 1))
    return Estimate(covariance, center.T, draws=aligned.mT, tuning={**tuning, "draws": draws})


def orientation(pc: Extraction) -> Floats:
    """A sign for each series that flips with it, so that flipping one changes no seeded result."""
    largest = np.abs(pc.residuals).argmax(axis=0)
    return signs_of(pc.residuals[largest, np.arange(len(largest))])


def _factors_of_each(panels: Floats, pc: Extraction, tolerance: float) -> Floats:
    """The B x r x T factors of B raw panels, which are overwritten."""
    count, T, N = panels.shape
    r = pc.factors.shape[1]
    panels -= np.full((1, T), 1 / T, panels.dtype) @ panels
    if pc.standardized:
        panels *= np.sqrt(T / np.einsum("bti,bti->bi", panels, panels))[:, None, :]
    if N <= T:
        grams, start = panels.mT @ panels, pc.loadings / np.sqrt(pc.eigenvalues)
    else:
        grams, start = panels @ panels.mT, pc.factors
    starts = np.tile(start.sum(axis=1).astype(panels.dtype), (count, 1))
    values, vectors = leading_eigenpairs_of_each(_Stack(grams), starts, r, tolerance)
    if N <= T:
        vectors = (vectors / np.sqrt(values)[:, :, None]) @ panels.mT
    factors: Floats = vectors * T**0.5
    if pc.observed is not None:
        refit_gaps(factors, factors @ panels / T, panels, pc.observed)
    return factors


@dataclass(frozen=True)
class _Stack:
    matrices: Floats

    def multiplier(self, members: Indices) -> Multiply:
        chosen = self.matrices if len(members) == len(self.matrices) else self.matrices[members]
        return lambda vectors: (chosen @ vectors[:, :, None])[:, :, 0]

    def dense(self, member: int) -> Floats:
        return np.asarray(self.matrices[member], dtype=float)
