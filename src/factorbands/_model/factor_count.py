"""How many factors a panel has, by criteria of the eigenvalues μ_1 ≥ μ_2 ≥ ... of Y'Y/T."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from factorbands._numerics.arrays import Floats, smaller_gram

CRITERION, MAX_FACTORS = "ic_p2", 8  # As in Bai and Ng (2002) and in FRED-MD.


def _information(
    penalty: Callable[[int, int], float], mu: Floats, N: int, T: int, most: int
) -> int:
    """Bai and Ng (2002): the k that minimises ln Σ_{j>k} μ_j + k · penalty(N, T)."""
    unexplained = np.cumsum(mu[::-1])[::-1][: most + 1]
    return int(np.argmin(np.log(unexplained) + penalty(N, T) * np.arange(most + 1)))


def _eigenvalue_ratio(mu: Floats, N: int, T: int, most: int) -> int:
    """Ahn and Horenstein (2013): the k that maximises μ_k / μ_{k+1}. A mock μ_0 lets zero win."""
    leading = np.r_[mu.sum() / np.log(min(N, T)), mu[: most + 1]]
    return int(np.argmax(leading[:-1] / leading[1:]))


def _edge_distribution(mu: Floats, N: int, T: int, most: int) -> int:
    """Onatski (2010): the last k at which μ_k - μ_{k+1} is too wide to be a gap in the noise.

    The noise's largest eigenvalues fall in proportion to (j - 1)^⅔. A gap is too wide if it is
    twice that slope, fitted to the five eigenvalues after the latest k, until k settles.
    """
    k, tried = most, set()
    while k not in tried and k + 2 <= len(mu):
        tried.add(k)
        noise = mu[k : k + 5]
        slope = np.polyfit(np.arange(k, k + len(noise)) ** (2 / 3), noise, 1)[0]
        wide = np.flatnonzero(-np.diff(mu[: most + 1]) > 2 * abs(slope))
        k = int(wide.max(initial=-1)) + 1
    return k


CRITERIA: dict[str, Callable[[Floats, int, int, int], int]] = {
    "ic_p1": partial(_information, lambda N, T: (N + T) / (N * T) * np.log(N * T / (N + T))),
    "ic_p2": partial(_information, lambda N, T: (N + T) / (N * T) * np.log(min(N, T))),
    "ic_p3": partial(_information, lambda N, T: np.log(min(N, T)) / min(N, T)),
    "eigenvalue_ratio": _eigenvalue_ratio,
    "edge_distribution": _edge_distribution,
}


@dataclass(frozen=True)
class FactorCount:
    """A rule that picks r from 0 to ``most``."""

    criterion: str
    most: int

    def choose(self, data: Floats, gram: Floats | None = None) -> int:
        T, N = data.shape
        return CRITERIA[self.criterion](spectrum(data, gram), N, T, self.most)


def most_to_choose(N: int, T: int) -> int:
    """The criteria always pick a maximum that is near the panel's size, so it is kept far off."""
    return max(1, min(N, T) // 3)


def spectrum(data: Floats, gram: Floats | None = None) -> Floats:
    """Every eigenvalue of the smaller Gram matrix, descending and kept above rounding error."""
    eigenvalues = np.linalg.eigvalsh(smaller_gram(data) if gram is None else gram)[::-1]
    return np.asarray(np.maximum(eigenvalues, np.finfo(float).eps * eigenvalues[0]))
