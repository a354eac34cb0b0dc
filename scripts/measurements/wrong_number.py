"""What a wrong number of factors costs the bands for the common component and for a forecast."""

import numpy as np

from factorbands import Design, FitResult, Truth
from one_factor import Rng, Scores, autoregression, holds


def falling_factors(design: Design, rng: Rng) -> Truth:
    """Each factor explains half as much of the panel as the one before, and as much of y.

    The errors are Toeplitz, and as large as the common component. So is the noise in y.
    """
    N, T, r = design.N, design.T, design.r
    factors = autoregression(rng.normal(size=(r, T)), 0.5).T
    shares = 0.5 ** np.arange(r)
    loadings = rng.normal(size=(N, r)) * np.sqrt(shares / shares.sum())
    errors = autoregression(rng.normal(size=(T, N)), design.tau or 0)
    means = factors.sum(axis=1) / np.sqrt(r)
    extra = {
        "y": np.roll(means, 1) + rng.normal(size=T),
        "means": means,
        "next_outcomes": means[-1] + rng.normal(size=200),
    }
    return Truth(factors @ loadings.T + errors, factors, loadings, extra=extra)


def common_band(truth: Truth, result: FitResult) -> float:
    return float(holds(*result.common_conf_int(), truth.common).mean())


def forecast_bands(truth: Truth, result: FitResult) -> Scores:
    """The conditional mean is scored at every origin, and the outcome out of sample."""
    bands, means = result.regress(truth.extra["y"], horizon=1).forecast(), truth.extra["means"]
    lower, upper = bands.iloc[-1][["lower", "upper"]]
    return {
        "mean_coverage": holds(bands["mean_lower"], bands["mean_upper"], means).mean(),
        "mean_squared_error": np.square(bands["mean"] - means).mean(),
        "outcome_coverage": holds(lower, upper, truth.extra["next_outcomes"]).mean(),
        "outcome_width": upper - lower,
    }
