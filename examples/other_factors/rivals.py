"""Two other ways to find the factors, and a test, for the laboratory to score."""

import warnings

import numpy as np
from scipy import stats

from factorbands import Estimate, Extraction, estimators


def weighted_components(pc: Extraction, rng: np.random.Generator) -> Estimate:
    """Principal components of the series over their residuals' sizes, with HR's band."""
    (T, r), deviations = pc.factors.shape, pc.residuals.std(axis=0)
    U, values, Vh = np.linalg.svd(pc.data / deviations, full_matrices=False)
    factors = np.sqrt(T) * U[:, :r]
    loadings = pc.data.T @ factors / T
    weights = np.sqrt(T) * Vh[:r].T / values[:r] / deviations[:, None]
    own = Extraction(
        pc.data, factors, loadings, pc.data - factors @ loadings.T, None, True, weights=weights
    )
    return Estimate(estimators.hr(own, rng).mse, center=factors)


def kalman_smoother(pc: Extraction, rng: np.random.Generator) -> Estimate:
    """statsmodels' smoother of one AR(1) factor, which takes the errors as unrelated."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    with warnings.catch_warnings(action="ignore"):
        model = DynamicFactorMQ(pc.data, factors=1, idiosyncratic_ar1=False, standardize=False)
        fitted = model.fit(maxiter=50, tolerance=1e-4, disp=False)
    factor, variances = fitted.smoothed_state[0], fitted.smoothed_state_cov[0, 0]
    # The true factor has unit variance, which the smoothed one and its error add up to.
    total = factor.var() + variances.mean()
    centre = (factor - factor.mean()) / np.sqrt(total)
    return Estimate(variances[:, None, None] / total, center=centre[:, None])


def neighbours_test(pc: Extraction, rng: np.random.Generator) -> Estimate:
    """A 5% test for correlation between neighbouring series. Its mean is its size or its power."""
    correlations = np.asarray(np.corrcoef(pc.residuals.T))
    excess = correlations.diagonal(1) - correlations[np.triu_indices(len(correlations), 1)].mean()
    score = excess.sum() * np.sqrt(len(pc.data) / len(excess))
    return Estimate(None, tuning={"rejects": float(abs(score) > stats.norm.ppf(0.975))})
