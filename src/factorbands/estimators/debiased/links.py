"""For step 2: which pairs have related errors, judged without knowing the series' order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, batches, diagonals

_SQUARINGS = 3  # So the walk takes 2³ steps.
_LARGEST_CORRELATION = 0.999
_MOST_IN_DOUBLE = 1000  # Series.
# exp(-50) is as good as zero, and underflow is slow.
_LEAST_EXPONENT = -50.0
# Far below the 1/N that makes a link. Products of smaller steps would underflow a single.
_LEAST_STEP = 1e-18


@dataclass(frozen=True, eq=False)
class Evidence:
    """The correlations within each community, each tested against zero.

    Attributes
    ----------
    covariance, scales : B x n x n and B x n. A correlation is a covariance times two scales.
    densities : exp(-z²/2) for each correlation's z-score: near 0 if it is significant.
    dispersion : the variance of null correlations, relative to that under iid normal errors.
    """

    covariance: Floats
    scales: Floats
    densities: Floats
    dispersion: float


def weigh_correlations(
    covariance: Floats, variances: Floats, dates: Floats, out: Floats
) -> Evidence:
    """Test each correlation, on a scale set by the spread of the pairs that look null.

    The densities are written to ``out``.
    """
    (B, n), scales = variances.shape, variances**-0.5
    tests, dates = out, np.broadcast_to(dates, covariance.shape)
    total = 0.0
    for b, rows, columns in _upper_strips(B, n):
        correlations = covariance[b, rows, columns] * scales[b, columns]
        correlations *= scales[b, rows, None]
        np.fill_diagonal(correlations, 0)
        tests[b, rows, columns] = squared = squared_scores(correlations, dates[b, rows, columns])
        densities = density(squared, 1)
        np.fill_diagonal(densities, 0)  # Subtracting these ones later would lose tiny densities.
        # A strip starts with a square that has both orders of its pairs.
        total += float(2 * densities.sum() - densities[:, : len(densities)].sum())
    # Heavy tails and serial correlation widen the null. If z has variance σ², the mean density
    # is (1 + σ²)^-½, and no large z can move it far.
    dispersion = max(1.0, (total / (B * n * (n - 1))) ** -2 - 1)
    for b, rows, columns in _upper_strips(B, n):
        densities = density(tests[b, rows, columns], dispersion)
        tests[b, rows, columns], tests[b, columns, rows] = densities, densities.T
    return Evidence(covariance, scales, tests, dispersion)


def precision_for(N: int) -> type[np.floating[Any]]:
    """Single for a wide panel, in the steps whose rounding no subtraction goes on to magnify."""
    return np.float32 if N > _MOST_IN_DOUBLE else np.float64


def strips(n: int) -> Iterator[slice]:
    """The rows of an n x n matrix, so few at a time that several passes stay in the cache."""
    return batches(n, 8 * n, CORE_CACHE_BYTES // 2)


def _upper_strips(B: int, n: int) -> Iterator[tuple[int, slice, slice]]:
    """Of B symmetric matrices: each strip's matrix, rows, and columns from the diagonal on."""
    return ((b, rows, slice(rows.start, n)) for b in range(B) for rows in strips(n))


def squared_scores(correlations: Floats, dates: Floats | float) -> Floats:
    """Of Fisher's z = √dates · artanh ρ."""
    scores = correlations.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    np.arctanh(scores, out=scores)
    scores *= scores
    scores *= dates
    return scores


def density(squared_scores: Floats, dispersion: float) -> Floats:
    exponents = squared_scores * (-0.5 / dispersion)
    exponents.clip(_LEAST_EXPONENT, 0, out=exponents)
    return np.exp(exponents, out=exponents)


def free_pairs(evidence: Evidence, N: int, T: int, out: Floats) -> Floats:
    """Weights near 1 for a pair that looks unrelated, and near 0 for a linked one, in ``out``.

    A pair is linked if a random walk along the significant correlations joins it more often than
    1/N. No walk can favour every destination, so some pairs are always left free.
    """
    free, step = out, np.empty(out.shape[1:])
    walk, spare = np.empty((2, *step.shape), precision_for(N))
    for b in range(len(free)):
        _one_step(evidence, b, N, T, out=step)
        step.clip(_LEAST_STEP, np.inf, out=walk)
        for _ in range(_SQUARINGS):
            # The matrix is symmetric, and this form of its square takes half the work.
            walk, spare = np.matmul(walk, walk.T, out=spare), walk
        # 1 / (1 + (N K)⁴) is a smooth step, so rounding cannot tip a pair to the other side.
        for rows in strips(len(walk)):
            np.divide(
                N**-4, np.square(np.square(walk[rows], dtype=float)) + N**-4, out=free[b, rows]
            )
    diagonals(free)[:] = 0
    return free


def _one_step(evidence: Evidence, b: int, N: int, T: int, out: Floats) -> None:
    """The symmetric form of the walk's transition matrix, in community b."""
    scales, edges = evidence.scales[b], np.empty(len(out))
    for rows in strips(len(out)):
        # An edge is ρ² times the chance that it is real, which passes ½ at z² = 2 ln N.
        strip = np.multiply(evidence.covariance[b, rows], scales, out=out[rows])
        strip *= scales[rows, None]
        strip *= strip
        strip.clip(0, _LARGEST_CORRELATION**2, out=strip)
        strip /= N * evidence.densities[b, rows] + 1
        np.fill_diagonal(strip[:, rows], 0)
        edges[rows] = strip.sum(axis=1)
    # Resting keeps the walk from alternating, and holds it at a series whose edges are all noise.
    diagonals(out)[:] = rests = edges / 2 + 1 / T
    roots = (edges + rests) ** -0.5
    for rows in strips(len(out)):
        out[rows] *= roots
        out[rows] *= roots[rows, None]
