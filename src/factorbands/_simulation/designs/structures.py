"""The built-in error structures: how the errors are correlated across series.

A new one is a function here, a line in `STRUCTURES` and a file in conf/dgp.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from factorbands._numerics.arrays import Floats, Indices
from factorbands._store.design_settings import Values


@dataclass(frozen=True)
class Chain:
    """ρ_ij = τ^|p_i - p_j|. Along the positions p this is an AR(1), so it needs no matrix."""

    positions: Indices
    tau: float

    def correlate(self, noise: Floats) -> Floats:
        """Give independent unit-variance rows, N x T, this correlation; may overwrite them."""
        if self.tau == 0:
            return noise
        order, noise = self.positions.argsort(), np.ascontiguousarray(noise, float)
        links = self.tau ** np.diff(self.positions[order])
        noise[1:] *= np.sqrt(1 - links**2)[:, None]
        for link, previous, row in zip(links.tolist(), noise[:-1], noise[1:], strict=True):
            blas.daxpy(previous, row, a=link)  # row += link * previous, with no temporary.
        return noise[order.argsort()]


def toeplitz(design: Values, rng: np.random.Generator) -> Chain:
    """ρ_ij = τ^|i - j|."""
    return Chain(np.arange(design["N"]), design["tau"])


def permuted(design: Values, rng: np.random.Generator) -> Chain:
    """The series take N of ``pool`` positions at random; a larger pool thins the correlations."""
    N: int = design["N"]
    return Chain(rng.choice(design["pool"], N, replace=False), design["tau"])


def block(design: Values, rng: np.random.Generator) -> Floats:
    """ρ_ij = τ within each run of ``block_size`` series, and 0 between runs."""
    groups = np.arange(design["N"]) // design["block_size"]
    correlation: Floats = np.where(groups[:, None] == groups, design["tau"], 0.0)
    np.fill_diagonal(correlation, 1)
    return correlation


def spatial(design: Values, rng: np.random.Generator) -> Floats:
    """ρ_ij = τ^distance, for series scattered uniformly over a square of area N."""
    x, y = rng.uniform(0, np.sqrt(design["N"]), (2, design["N"]))
    correlation: Floats = design["tau"] ** np.hypot(x[:, None] - x, y[:, None] - y)
    return correlation


def neighbours(design: Values, rng: np.random.Generator) -> Floats:
    """Bai and Ng's (2002) v_i + τ Σ v_(i+j) over 0 < |j| ≤ ``reach``, scaled to unit variance.

    The shocks v run on past both ends of the panel, so every series has all its neighbours.
    """
    tau, reach, lags = design["tau"], design["reach"], np.arange(design["N"])
    # The weights are τ on a window of 2 reach + 1 shocks, and a further 1 - τ at its middle.
    covariances = tau**2 * np.maximum(2 * reach + 1 - lags, 0)
    covariances += 2 * tau * (1 - tau) * (lags <= reach) + (1 - tau) ** 2 * (lags == 0)
    return np.asarray(linalg.toeplitz(covariances / covariances[0]))


STRUCTURES: dict[str, Callable[[Values, np.random.Generator], Chain | Floats]] = {
    "toeplitz": toeplitz,
    "permuted": permuted,
    "block": block,
    "spatial": spatial,
    "neighbours": neighbours,
}
