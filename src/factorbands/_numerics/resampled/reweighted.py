"""Panels Y* = F Λ' + ε* whose errors are signed rows of E, seen as reweightings of those rows."""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.acceleration import has_compiled_twin
from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, Indices, batches
from factorbands._numerics.eigen import Multiply, leading_eigenpairs, leading_eigenpairs_of_each
from factorbands._numerics.resampled import Decomposed, precision_for


def mean_pair_terms(
    pc: Decomposed, rows: Indices, signs: Floats, first: Indices, second: Indices
) -> Floats:
    """The mean over draws of (W*_i · W*_j) S*_ij, for i in ``first`` and j in ``second``.

    In draw b, ε*_t = signs[b, t] · E[rows[b, t]]; W* and S* come from extracting Y* again.
    """
    (T, N), r = pc.data.shape, pc.factors.shape[1]
    pieces = batches(len(rows), 8 * r * (T + 30 * N), budget=2**27)
    total = sum(_summed(pc, rows[some], signs[some], first, second) for some in pieces)
    return np.asarray(total / len(rows))


def _summed(
    pc: Decomposed, rows: Indices, signs: Floats, first: Indices, second: Indices
) -> Floats:
    """The same terms summed, with S* = Y*'Y*/T - Λ*Λ*'."""
    precision = precision_for(pc)
    grams = _ReweightedGrams.of(pc, rows, signs, precision.dtype)
    r = pc.factors.shape[1]
    start = (grams.shifted / np.sqrt(pc.eigenvalues)[:, None]).sum(axis=1).astype(precision.dtype)
    values, vectors = leading_eigenpairs_of_each(grams, start, r, precision.tolerance)
    lengths = np.sqrt(values)[:, :, None]
    weights = vectors / lengths
    parts = np.concatenate([grams.shifted, grams.shifts, vectors * lengths], axis=1)
    residuals = np.ascontiguousarray(grams.residuals.T)
    weights, parts, pairs = weights.T.copy(), parts.T.copy(), np.stack([first, second])
    return summed_pair_terms(residuals, grams.row_weights, weights, parts, pairs)


@has_compiled_twin
def summed_pair_terms(
    residuals: Floats, row_weights: Floats, weights: Floats, parts: Floats, pairs: Indices
) -> Floats:
    """Σ over B draws of (W*_i · W*_j) S*_ij, for each column (i, j) of ``pairs``.

    S* = E' diag(c) E + PP' - QQ', where P is the first third of ``parts`` and Q the rest. The
    arguments are N x T, B x T, N x r x B and N x 3r x B.
    """
    (N, r, count), (first, second) = weights.shape, pairs
    terms = np.zeros(len(first))
    # The low-rank parts nearly cancel, so they are summed in double precision.
    for sign, part in zip((1, -1, -1), np.split(parts, 3, axis=1), strict=True):
        for k in range(r):
            products = np.multiply(weights[:, k, None], part, dtype=float).reshape(N, -1)
            terms += sign * (products @ products.T)[first, second]
    for some in batches(len(first), residuals[0].nbytes + 8 * count, CORE_CACHE_BYTES):
        i, j = first[some], second[some]
        products = residuals.take(i, axis=0)
        products *= residuals.take(j, axis=0)
        covariances = products @ row_weights.T
        terms[some] += np.vecdot((weights.take(i, 0) * weights.take(j, 0)).sum(1), covariances)
    return terms


@dataclass(frozen=True)
class _ReweightedGrams:
    """Y*'Y*/T = (Λ + A)(Λ + A)' - AA' + E' diag(c) E, without forming Y*.

    c is the share of dates that drew each row of E, and A = ε*'F/T.
    """

    residuals: Floats
    row_weights: Floats
    shifts: Floats
    shifted: Floats

    @classmethod
    def of(
        cls, pc: Decomposed, rows: Indices, signs: Floats, dtype: type[np.floating]
    ) -> _ReweightedGrams:
        count, T = rows.shape
        cells = (rows + T * np.arange(count)[:, None]).ravel()

        def mean_by_row(values: Floats | None) -> Floats:
            totals = np.bincount(cells, None if values is None else values.ravel(), count * T)
            return np.asarray(totals.reshape(count, T) / T, dtype)

        residuals = pc.residuals.astype(dtype)
        shifts = np.stack([mean_by_row(signs * f) @ residuals for f in pc.factors.T], axis=1)
        return cls(residuals, mean_by_row(None), shifts, shifts + pc.loadings.T.astype(dtype))

    def multiplier(self, members: Indices) -> Multiply:
        residuals, row_weights = self.residuals, self.row_weights[members]
        left = np.concatenate([self.shifted[members], self.shifts[members]], axis=1)
        right = np.concatenate([self.shifted[members], -self.shifts[members]], axis=1)

        def multiply(vectors: Floats) -> Floats:
            by_date = vectors @ residuals.T
            by_date *= row_weights
            product: Floats = by_date @ residuals
            product += ((left @ vectors[:, :, None]).mT @ right)[:, 0]
            return product

        return multiply

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        weighted = self.residuals * np.sqrt(self.row_weights[member], dtype=float)[:, None]
        shifts, shifted = self.shifts[member].astype(float), self.shifted[member].astype(float)
        gram = weighted.T @ weighted + shifted.T @ shifted - shifts.T @ shifts
        return leading_eigenpairs(gram, r)
