"""Leading eigenvectors: of one matrix by LAPACK, of many at once by Lanczos' method."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import linalg

from factorbands._numerics.acceleration import has_compiled_twin
from factorbands._numerics.arrays import Flags, Floats, Indices

Multiply = Callable[[Floats], Floats]
_SAMPLE_ABOVE = 25


class MatrixFamily(Protocol):
    """Positive semi-definite matrices of one size, known through their products with vectors."""

    def multiplier(self, members: Indices) -> Multiply:
        """A function that multiplies row k of its argument by matrix ``members[k]``."""

    def eigenpairs(self, member: int, r: int) -> tuple[Floats, Floats]:
        """One matrix's `leading_eigenpairs`, in double precision."""


def leading_eigenpairs(matrix: Floats, r: int) -> tuple[Floats, Floats]:
    """The r largest eigenvalues, descending, and their eigenvectors as columns."""
    n = len(matrix)
    values, vectors = linalg.eigh(matrix, subset_by_index=(n - r, n - 1), check_finite=False)
    if len(values) < r:  # LAPACK's partial solver can come back short inside a tight cluster.
        values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return values[: -r - 1 : -1], vectors[:, : -r - 1 : -1]


def leading_eigenpairs_of_each(
    family: MatrixFamily, start: Floats, r: int, tolerance: float
) -> tuple[Floats, Floats]:
    """Leading eigenvalues (B x r) and eigenvectors (B x r x n) of B matrices.

    Runs B Lanczos recurrences side by side, fully reorthogonalised, from the rows of ``start``
    and in its precision. A pair is accepted when its residual is at most ``tolerance`` times the
    gap to the neighbouring Ritz values, which bounds the eigenvector's angle (Davis and Kahan).
    A matrix whose gap is too small for the precision, or which does not converge, goes to LAPACK.
    Eigenvalues that agree to within about ``tolerance`` may be taken as tied, giving any vector
    in their plane.
    """
    count, n = start.shape
    values = np.empty((count, r), start.dtype)
    vectors = np.empty((count, r, n), start.dtype)
    solved = np.zeros(count, dtype=bool)
    most_steps = min(n, 50 + 10 * r)
    krylov = _Krylov(family, start, most_steps)
    next_check = r + 3
    while len(krylov.members) and krylov.steps < most_steps:
        krylov.extend()
        if krylov.steps < min(next_check, most_steps) or krylov.steps <= r:
            continue
        if krylov.steps < most_steps and len(krylov.members) > _SAMPLE_ABOVE:
            # Solving for all costs several steps, so a few are asked first.
            typical = np.sort(krylov.ritz(slice(0, 3), r)[2])[1]
            if not typical <= tolerance:
                next_check = krylov.steps + _steps_to_go(krylov.steps, typical, tolerance)
                continue
        ritz_values, coordinates, error = krylov.ritz(slice(None), r)
        finished = error <= tolerance
        sound = krylov.sound
        accepted = finished & sound & _well_separated(ritz_values, start, tolerance)
        members = krylov.members[accepted]
        values[members] = ritz_values[accepted, :r]
        vectors[members] = krylov.vectors(coordinates)[accepted]
        solved[members] = True
        krylov.keep(~finished & sound)
        worst = error.max(where=np.isfinite(error), initial=0)
        wait = 1 if finished.any() else 0
        next_check = krylov.steps + wait + _steps_to_go(krylov.steps, float(worst), tolerance)
    for member in np.flatnonzero(~solved):
        values[member], columns = family.eigenpairs(int(member), r)
        vectors[member] = columns.T
    return values, vectors


def _steps_to_go(steps: int, error: float, tolerance: float) -> int:
    """A low guess, from the rate so far, of the steps that it takes to reach the tolerance."""
    most = 2 + steps // 3
    if not 0 < error < 0.5:
        return most
    return min(max(int(0.7 * steps * math.log(tolerance / error) / math.log(error)), 1), most)


def _gaps(ritz_values: Floats) -> Floats:
    """Distance from each but the last of some descending values to its nearest neighbour."""
    gaps: Floats = ritz_values[:, :-1] - ritz_values[:, 1:]
    gaps[:, 1:] = np.minimum(gaps[:, 1:], gaps[:, :-1])
    return gaps


def _well_separated(ritz_values: Floats, like: Floats, tolerance: float) -> Flags:
    # Rounding turns an eigenvector by about eps * norm / gap, and the residual does not show it.
    rounding = np.finfo(like.dtype).eps * ritz_values[:, 0]
    separated: Flags = rounding <= tolerance * _gaps(ritz_values).min(axis=1)
    return separated


@has_compiled_twin
def lanczos_step(basis: Floats, diagonal: Floats, off: Floats, products: Floats, step: int) -> None:
    """Add a vector to each basis and a row to each tridiagonal, from the latest ``products``."""
    basis = basis[:, : len(products)]
    # The three-term recurrence first: one pass against the basis then leaves only rounding.
    diagonal[:, step] = rayleigh = np.vecdot(products, basis[step])
    products -= rayleigh[:, None] * basis[step]
    if step:
        products -= off[:, step - 1, None] * basis[step - 1]
    built = basis[: step + 1].swapaxes(0, 1)
    products -= ((built @ products[:, :, None]).mT @ built)[:, 0]
    off[:, step] = norm = np.sqrt(np.vecdot(products, products))
    np.divide(products, np.where(norm > 0, norm, 1)[:, None], out=basis[step + 1])


@has_compiled_twin
def tridiagonal_eigenpairs(diagonal: Floats, off: Floats, r: int) -> tuple[Floats, Floats, Floats]:
    """Of B tridiagonals: the top r + 1 values, the top r vectors (B x r x k), their residuals."""
    count, size = diagonal.shape
    lower, rows = np.zeros((count, size, size)), np.arange(size)
    lower[:, rows, rows], lower[:, rows[1:], rows[:-1]] = diagonal, off
    values, vectors = np.linalg.eigh(lower)
    return values[:, : -r - 2 : -1], vectors.mT[:, : -r - 1 : -1], np.zeros((count, r))


class _Krylov:
    """Orthonormal Krylov bases, and the tridiagonal form of each matrix in its basis."""

    def __init__(self, family: MatrixFamily, start: Floats, most_steps: int) -> None:
        count, n = start.shape
        self._family = family
        self.members: Indices = np.arange(count)
        self._multiply = family.multiplier(self.members)
        # Steps come first, so that memory is touched only as far as the recurrences get.
        self._basis = np.empty((most_steps + 1, count, n), start.dtype)
        self._basis[0] = start / np.linalg.norm(start, axis=1, keepdims=True)
        self._diagonal = np.empty((count, most_steps), start.dtype)
        self._off_diagonal = np.empty((count, most_steps), start.dtype)
        self._smallest_step = 100 * np.finfo(start.dtype).eps
        self.steps = 0

    @property
    def sound(self) -> Flags:
        """False where a basis closed on an invariant subspace, which may lack the leading pair."""
        steps = self._off_diagonal[:, : self.steps - 1]
        return np.asarray((steps > self._smallest_step * self._diagonal[:, :1]).all(axis=1))

    def extend(self) -> None:
        products = self._multiply(self._basis[self.steps, : len(self.members)])
        products = np.ascontiguousarray(products)
        lanczos_step(self._basis, self._diagonal, self._off_diagonal, products, self.steps)
        self.steps += 1

    def ritz(self, rows: slice, r: int) -> tuple[Floats, Floats, Floats]:
        """The top r + 1 Ritz values, the top r vectors' coordinates, and their largest error."""
        steps = self.steps
        diagonal = self._diagonal[rows, :steps]
        off_diagonal = self._off_diagonal[rows, :steps]
        values, coordinates, inexact = tridiagonal_eigenpairs(diagonal, off_diagonal[:, :-1], r)
        residuals = np.abs(off_diagonal[:, -1:] * coordinates[:, :, -1]) + inexact
        gaps = np.maximum(_gaps(values), np.finfo(values.dtype).tiny ** 0.5)
        return values, coordinates, (residuals / gaps).max(axis=1)

    def vectors(self, coordinates: Floats) -> Floats:
        basis = self._basis[: self.steps, : len(self.members)].swapaxes(0, 1)
        return np.ascontiguousarray(coordinates, basis.dtype) @ basis

    def keep(self, rows: Flags) -> None:
        self.members = self.members[rows]
        if len(self.members):
            built = self._basis[: self.steps + 1]
            built[:, : len(self.members)] = built[:, np.flatnonzero(rows)]
            self._diagonal, self._off_diagonal = self._diagonal[rows], self._off_diagonal[rows]
            self._multiply = self._family.multiplier(self.members)
