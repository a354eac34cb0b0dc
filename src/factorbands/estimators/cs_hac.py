"""Bai and Ng's (2006) cross-sectional HAC estimator, averaged over sets as in Kim (2022)."""

import math
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Indices
from factorbands._numerics.definite import floor_mse
from factorbands._numerics.resampled import series_ranks
from factorbands.estimators._method import Setting, method
from factorbands.estimators._resampling import index_memory

Sets = Annotated[int | None, Setting("number of sets of series", memory=index_memory)]
SetSize = Annotated[
    int | None,
    Setting(
        "number of series in a set",
        size_check=lambda n, N, T, r: n > N and f"must be at most the number of series, {N}.",
    ),
]


@method("CS-HAC1", version="1", memory=lambda N, T, r: 4 * N * N)
def cs_hac_random(
    pc: Extraction, rng: np.random.Generator, *, sets: Sets = None, set_size: SetSize = None
) -> Estimate:
    """CS-HAC1: all covariances within G sets of n series, each drawn without replacement.

    With S = E'E/T, it is::

        Γ = the mean over sets g of Λ_g' S_gg Λ_g / n
        MSE = N (Λ'Λ)⁻¹ Γ (Λ'Λ)⁻¹

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the sets.
    sets, set_size : int, optional
        G and n. Both are floor(min(√N, √T)) by default.

    Returns
    -------
    Estimate
        Its ``tuning`` holds ``sets`` and ``set_size``.

    References
    ----------
    Bai and Ng (2006), averaged over sets as in Kim (2022).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.cs_hac_random(pc, rng).tuning
    {'sets': 6, 'set_size': 6}
    """
    count, size = _dimensions(pc, sets, set_size)
    drawn = rng.random((count, len(pc.loadings))).argsort(axis=1)[:, :size]
    by_rank = series_ranks(pc).argsort()  # So that the order of the columns does not matter.
    return _cs_hac(pc, by_rank[drawn])


@method("CS-HAC2", version="1", memory=lambda N, T, r: 4 * N * N)
def cs_hac_consecutive(
    pc: Extraction, rng: np.random.Generator, *, sets: Sets = None, set_size: SetSize = None
) -> Estimate:
    """CS-HAC2: as `cs_hac_random`, but each set is n consecutive series from a random start.

    It suits a panel in which related series stand side by side.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the starts.
    sets, set_size : int, optional
        G and n. Both are floor(min(√N, √T)) by default.

    Returns
    -------
    Estimate
        Its ``tuning`` holds ``sets`` and ``set_size``.

    References
    ----------
    Bai and Ng (2006), averaged over sets as in Kim (2022).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.cs_hac_consecutive(pc, rng, set_size=10).tuning
    {'sets': 6, 'set_size': 10}
    """
    count, size = _dimensions(pc, sets, set_size)
    starts = rng.integers(len(pc.loadings) - size + 1, size=count)
    return _cs_hac(pc, starts[:, None] + np.arange(size))


def _dimensions(pc: Extraction, sets: int | None, set_size: int | None) -> tuple[int, int]:
    default = math.isqrt(min(pc.data.shape))
    return sets or default, set_size or default


def _cs_hac(pc: Extraction, sets: Indices) -> Estimate:
    """The MSE from G x n positions of series."""
    count, size = sets.shape
    L, S = pc.loadings, pc.residual_covariance
    gamma = np.mean([L[g].T @ S[g[:, None], g] @ L[g] / size for g in sets], axis=0)
    if pc.observed is None:  # Λ'Λ is diagonal, and holds the eigenvalues.
        mse = len(L) * gamma / np.outer(pc.eigenvalues, pc.eigenvalues)
    else:  # N and Λ'Λ are those of the series observed at each date.
        present = pc.observed.sum(axis=1)[:, None, None]
        mse = present * (pc.inverse_information @ gamma @ pc.inverse_information)
    return Estimate(floor_mse(mse), tuning={"sets": count, "set_size": size})
