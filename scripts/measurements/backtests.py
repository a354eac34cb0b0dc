"""The size and power of a backtest's tests.

`factorbands.backtest` extracts the factors afresh at each origin, which is too slow for this. So
the factor is known here, and its forecast errors go straight to the backtest's own tests.
"""

import numpy as np
from scipy import stats

from factorbands import Design, FitResult, Truth
from factorbands._evidence.scores import breach_p_value, clark_west, diebold_mariano
from factorbands._regression.sampling import reach_of_dependence
from one_factor import Floats, Rng, Scores, autoregression, draw

SIZE = 0.05


def exercise(
    design: Design, rng: Rng, slope: float, origins: int, horizon: int, lags: int, rho: float
) -> Truth:
    """y is an autoregression, plus ``slope`` times the factor of ``horizon`` dates before."""
    panel, factor = draw(design, rng)
    y = autoregression(rng.normal(size=design.T), rho) + slope * np.roll(factor, horizon)
    extra = {"y": y, "origins": origins, "horizon": horizon, "lags": lags}
    return Truth(panel, factor[:, None], extra=extra)


def factor_helps(truth: Truth, result: FitResult) -> Scores:
    """Whether each test rejects that the autoregression forecasts as well. No verdict is a no."""
    y, horizon = truth.extra["y"], truth.extra["horizon"]
    rival = np.column_stack([np.ones(len(y)), y])[:, : 1 + truth.extra["lags"]]
    ours, theirs = (
        _recursive_errors(Z, y, horizon, truth.extra["origins"])
        for Z in (np.column_stack([rival, truth.factors]), rival)
    )
    reach = reach_of_dependence(ours, horizon)
    p_value = clark_west(ours, theirs, reach).p_value
    return {
        "clark_west": p_value < SIZE,
        "diebold_mariano": diebold_mariano(ours**2 - theirs**2, reach).p_value < SIZE,
        "no_verdict": np.isnan(p_value),
    }


def quantile_is_wrong(truth: Truth, result: FitResult, quantile: float) -> float:
    """Whether the test of breaches rejects a normal quantile, which at slope 0 is the true one."""
    outcomes = truth.extra["y"][-truth.extra["origins"] :]
    misses = outcomes - stats.norm.ppf(quantile)
    return breach_p_value(misses, quantile, truth.extra["horizon"]) < SIZE


def _recursive_errors(Z: Floats, y: Floats, horizon: int, origins: int) -> Floats:
    """The errors of least squares on all that is known at each of the last origins."""
    t = np.arange(len(y) - horizon - origins, len(y) - horizon)
    squares = np.cumsum(Z[:, :, None] * Z[:, None], axis=0)
    products = np.cumsum(Z * np.roll(y, -horizon)[:, None], axis=0)
    b = np.linalg.solve(squares[t - horizon], products[t - horizon, :, None])[..., 0]
    return np.asarray(y[t + horizon] - np.vecdot(Z[t], b))
