"""A design and an estimator of one's own: series that fall into sectors of unequal size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from factorbands import Design, Estimate, Extraction


def sector_of(N: int, count: int) -> NDArray[np.int64]:
    """Consecutive sectors, each larger than the one before."""
    return np.asarray(count * np.sqrt(np.arange(N) / N), dtype=np.int64)


def sector_errors(design: Design, rng: np.random.Generator, count: int) -> NDArray[Any]:
    """The errors' correlation matrix: τ within a sector, and 0 between sectors."""
    assert design.tau is not None
    sectors = sector_of(design.N, count)
    correlation = np.where(sectors[:, None] == sectors, design.tau, 0.0)
    np.fill_diagonal(correlation, 1)
    return correlation


def clustered(pc: Extraction, rng: np.random.Generator, count: int) -> Estimate:
    """The cluster-robust MSE, for one who knows the sectors."""
    sectors = sector_of(len(pc.loadings), count)
    covariance = pc.residual_covariance * (sectors[:, None] == sectors)
    return Estimate(pc.sandwich(covariance), tuning={"clusters": count})
