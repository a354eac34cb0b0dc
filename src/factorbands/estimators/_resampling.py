"""What subsampling and the bootstraps have in common."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, mean_outer_product, signs_of
from factorbands.estimators._method import Setting

Alignment = Annotated[
    str, Setting("how resampled factors are aligned", choices=("sign", "procrustes"))
]
DRAWS = Setting(
    "number of bootstrap draws",
    least=0,
    memory=lambda B, N, T, r: 6 * B * T * r,
    size_check=lambda B, N, T, r: r >= B and f"must exceed the number of factors, {r}.",
)
Draws = Annotated[int, DRAWS]


def index_memory(resamples: int, N: int, T: int, r: int) -> int:
    """The doubles that it takes to draw the dates or series of so many resamples."""
    return 3 * resamples * max(N, T)


def panel_memory(N: int, T: int, r: int) -> int:
    """The doubles that it takes to build one bootstrap panel and extract its factors."""
    return 8 * T * N + 3 * min(N, T) ** 2


def align(draws: Floats, factors: Floats, alignment: str) -> Floats:
    """Turn B x r x T resampled factors towards the T x r originals."""
    overlap = draws @ factors.astype(draws.dtype)
    if alignment == "procrustes":
        left, _, right = np.linalg.svd(overlap)
        return np.asarray((left @ right).mT @ draws)
    return draws * signs_of(np.diagonal(overlap, axis1=1, axis2=2))[:, :, None]


def without_rotation(alignment: str, r: int) -> str:
    """The alignment for the MSE of the span. One factor has no rotation but its sign."""
    return alignment if r == 1 else "procrustes"


def bootstrap_estimate(
    pc: Extraction, factors: Floats, alignment: str, tuning: Mapping[str, float]
) -> Estimate:
    """Regions centred on the mean of B x r x T drawn factors, and shaped by their covariance."""
    aligned, unrotated = align(factors, pc.factors, alignment), None
    if (other := without_rotation(alignment, pc.factors.shape[1])) != alignment:
        unrotated = _moments(align(factors, pc.factors, other))[1]
    center, covariance = _moments(aligned)
    tuning = {**tuning, "draws": len(factors)}
    return Estimate(
        covariance,
        center.T,
        draws=aligned.mT,
        tuning=tuning,
        span_mse=unrotated,
        _centres_band_only=True,
    )


def _moments(draws: Floats) -> tuple[Floats, Floats]:
    mean, count = draws.mean(axis=0, dtype=float), len(draws)
    return mean, mean_outer_product(draws - mean) * (count / (count - 1))
