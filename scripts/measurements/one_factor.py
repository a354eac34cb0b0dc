"""What the measurements' own designs and scores share: the paper's panel with one factor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from factorbands import Design, Truth

Floats = NDArray[np.floating[Any]]
Rng = np.random.Generator
Scores = dict[str, float]


def autoregression(shocks: Floats, rho: float) -> Floats:
    """A stationary AR(1) of unit variance along the last axis, from standard normal shocks."""
    scaled = shocks * np.sqrt(1 - rho**2)
    scaled[..., 0] = shocks[..., 0]
    return np.asarray(signal.lfilter([1], [1, -rho], scaled))


def draw(design: Design, rng: Rng, later_dates: int = 0) -> tuple[Floats, Floats]:
    """A panel with Toeplitz errors, and its factor, which has mean 0 and variance 1 up to T."""
    assert design.loading_range is not None
    assert design.variance_range is not None
    N, dates = design.N, design.T + later_dates
    path = autoregression(rng.normal(size=dates), design.phi[0, 0])
    factor = (path - path[: design.T].mean()) / path[: design.T].std()
    errors = autoregression(rng.normal(size=(dates, N)), design.tau or 0)
    errors *= np.sqrt(rng.uniform(*design.variance_range, N))
    return np.outer(factor, rng.uniform(*design.loading_range, N)) + errors, factor


def sign_of_estimate(truth: Truth) -> float:
    """``truth.factors`` has the sign of its estimate, while ``extra["factor"]`` is as drawn."""
    scored = truth.factors[:, 0]
    return float(np.sign(scored @ truth.extra["factor"][: len(scored)]))


def holds(lower: Any, upper: Any, value: Any) -> Any:
    return (np.asarray(lower) <= value) & (value <= np.asarray(upper))
