"""The factors of subsets of the series, from masked products with one Gram matrix."""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._numerics.eigen import Multiply, leading_eigenpairs, leading_eigenpairs_of_each
from factorbands._numerics.resampled import Decomposed, precision_for, refit_gaps


def subset_components(pc: Decomposed, subsets: Flags) -> Floats:
    """M x r x T: the factors of the series flagged in each of M rows."""
    T, r = pc.factors.shape
    precision = precision_for(pc)
    data = pc.data.astype(precision.dtype)
    masks = subsets.astype(precision.dtype)
    start = masks * (pc.loadings / np.sqrt(pc.eigenvalues)).sum(axis=1).astype(precision.dtype)
    grams = _SubsetGrams(pc, data, masks)
    values, vectors = leading_eigenpairs_of_each(grams, start, r, precision.tolerance)
    lengths = np.sqrt(values)[:, :, None]
    weights = (vectors / lengths).reshape(-1, data.shape[1])
    draws: Floats = (weights @ data.T).reshape(-1, r, T)
    if pc.observed is not None:
        refit_gaps(draws, vectors * lengths, pc.data, pc.observed)
    return draws


@dataclass(frozen=True)
class _SubsetGrams:
    """Each subset's Y'Y/T, as the full one with the other series' rows and columns masked."""

    pc: Decomposed
    data: Floats
    masks: Floats

    def multiplier(self, members: Indices) -> Multiply:
        masks, data = self.masks[members], self.data
        T, N = data.shape
        # The vectors are already zero outside their subset, so one side needs no mask.
        if N > 2 * T:
            scaled_masks = masks / T
            return lambda vectors: vectors @ data.T @ data * scaled_masks
        gram = self.pc.gram.astype(data.dtype)
        return lambda vectors: vectors @ gram * masks

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        (T, N), mask = self.data.shape, self.masks[member]
        if N <= T:
            return leading_eigenpairs(self.pc.gram * np.outer(mask, mask), r)
        data = self.pc.data * mask
        values, over_dates = leading_eigenpairs(data @ data.T / T, r)
        return values, data.T @ over_dates / np.sqrt(T * values)
