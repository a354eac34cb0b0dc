"""Step 4: each date's errors help to estimate the weights that are then applied to them."""

import numpy as np
from scipy import linalg

from factorbands._model.extraction import Extraction, blocks_of, one_less_leverage
from factorbands._model.extractor import Components
from factorbands._numerics.arrays import Floats, smaller_gram

_TINY = 1e-12
_LARGEST_AUTOCORRELATION = 0.99


def without_feedback(
    pc: Extraction, volatility: Floats, excess: Floats, free_share: float
) -> Floats:
    """The T x r factors as weights estimated from the other dates would give them: (I - Γ)F̃.

    Γ has each date's leverage on its diagonal, and the errors' AR(1) correlation between dates.
    """
    in_all = excess / (1 + excess)
    # The linked pairs bring their sampling noise into V, and so their share of the feedback.
    not_counted = free_share * excess / (1 + free_share * excess)
    leverages = np.outer(_relative_squares(pc, volatility), in_all) - (in_all - not_counted)
    roots: Floats = np.sqrt(np.clip(leverages, 0, 1))
    return pc.factors - roots * _correlate(roots * pc.factors, error_autocorrelation(pc))


def excess_variance(pc: Extraction) -> Floats:
    """κ_k = Σ ℓ_l / (ℓ_k - ℓ_l) / T for each factor, over the eigenvalues that are not a factor's.

    For blocks it is that sum's first-order term, over the series that load on the factor.
    """
    (T, r), N = pc.factors.shape, len(pc.loadings)
    if isinstance(pc._extractor, Components):
        rest = np.maximum(np.linalg.eigvalsh(pc.gram if N <= T else smaller_gram(pc.data))[:-r], 0)
        leading = pc.eigenvalues[:, None]
        excess = (rest / np.maximum(leading - rest, _TINY * leading)).sum(axis=1) / T
    else:
        variances = np.square(pc.residuals).mean(axis=0) @ blocks_of(pc).pattern
        excess = variances * np.square(pc.weights).sum(axis=0) / T
    # Filling gaps shrinks the residual eigenvalues, and each loading rests on fewer dates.
    return np.asarray(excess if pc.observed is None else excess / pc.observed.mean() ** 2)


def _relative_squares(pc: Extraction, volatility: Floats) -> Floats:
    """Each date's squared errors relative to the usual, from the part that its residuals show."""
    squares, kept = np.vecdot(pc.residuals, pc.residuals), one_less_leverage(pc)
    if pc.observed is not None:
        variances = np.square(pc.residuals).sum(axis=0) / pc.observed.sum(axis=0)
        squares /= np.maximum(pc.observed @ variances, np.finfo(float).tiny)
    relative = squares / max(squares.mean(), np.finfo(float).tiny)
    shown = np.square(kept) + _from_other_dates(pc, volatility) / volatility
    return np.asarray(relative * kept.mean() / shown)


def _from_other_dates(pc: Extraction, volatility: Floats) -> Floats:
    """Σ Π_tτ² s_τ over τ ≠ t, where Π = ZZ' projects on a constant and the PCs."""
    T, shares = len(volatility), blocks_of(pc).pattern.mean(axis=0)
    Z = np.column_stack([np.ones(T), pc.factors * np.sqrt(shares)]) / np.sqrt(T)
    from_all = np.vecdot(Z @ (Z.T * volatility @ Z), Z)
    return np.asarray(np.maximum(from_all - np.square(np.vecdot(Z, Z)) * volatility, 0))


def error_autocorrelation(pc: Extraction) -> float:
    """The mean cosine between successive dates' residuals, which no wild date can dominate."""
    lengths = np.sqrt(np.vecdot(pc.residuals, pc.residuals))
    products = np.vecdot(pc.residuals[1:], pc.residuals[:-1])
    cosines = products / np.maximum(lengths[1:] * lengths[:-1], np.finfo(float).tiny)
    return float(np.clip(cosines.mean(), -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION))


def _correlate(columns: Floats, rho: float) -> Floats:
    """Multiply by the T x T matrix ρ^|s - t|, through its tridiagonal inverse."""
    bands = np.repeat([[-rho], [1 + rho**2]], len(columns), axis=1)
    bands[1, [0, -1]] = 1
    product: Floats = (1 - rho**2) * linalg.solveh_banded(bands, columns)
    return product
