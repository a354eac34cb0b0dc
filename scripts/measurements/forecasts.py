"""Designs that hand their scores an outcome, and scores of the intervals for it."""

import numpy as np
import pandas as pd
from scipy import stats

import factorbands
from factorbands import Design, FitResult, Truth
from factorbands._evidence.scores import interval_score
from one_factor import Floats, Rng, Scores, autoregression, draw, holds, sign_of_estimate

LATER_DATES = 20_000


def with_an_outcome(design: Design, rng: Rng, horizon: int) -> Truth:
    """y is the factor of ``horizon`` dates before, plus standard normal noise."""
    panel, factor = draw(design, rng)
    extra = {
        "factor": factor,
        "y": np.roll(factor, horizon) + rng.normal(size=design.T),
        "next_outcomes": factor[-1] + rng.normal(size=200),
    }
    return Truth(panel, factor[:, None], extra=extra)


def coefficient_and_mean(truth: Truth, result: FitResult) -> Scores:
    """The coverage of the intervals for the slope and for the mean, at horizon 0."""
    model = result.regress(truth.extra["y"], horizon=0)
    band = model.forecast()
    return {
        "correlation": np.corrcoef(truth.factors[:, 0], result.factors[:, 0])[0, 1],
        "coefficient": holds(*model.conf_int(), sign_of_estimate(truth))[1],
        "mean": holds(band["mean_lower"], band["mean_upper"], truth.extra["factor"]).mean(),
    }


def outcome_band(truth: Truth, result: FitResult, volatility: str) -> Scores:
    """The band for the next outcome, against many draws of it."""
    model = result.regress(truth.extra["y"], horizon=1, volatility=volatility)
    lower, upper = model.forecast().iloc[-1][["lower", "upper"]]
    outcomes = truth.extra["next_outcomes"]
    return {
        "coverage": holds(lower, upper, outcomes).mean(),
        "interval_score": interval_score(lower, upper, outcomes, 0.95).mean(),
    }


def with_a_quarterly_outcome(design: Design, rng: Rng, aggregate: str, ragged: bool) -> Truth:
    """If ``ragged``, two thirds of the series are a month late."""
    panel, factor = draw(design, rng)
    weights = np.array([1, 2, 3, 2, 1] if aggregate == "growth" else [3, 3, 3]) / 9
    summed = np.convolve(factor, weights)[2 : design.T : 3]
    extra = {
        "y": summed + 0.3 * rng.normal(size=len(summed)),
        "aggregate": aggregate,
        "late_series": 2 * design.N // 3 if ragged else 0,
    }
    return Truth(panel, factor[:, None], extra=extra)


def nowcast(truth: Truth, result: FitResult, months_seen: int) -> Scores:
    """The last quarter's band. The panel is fitted afresh, with dates, as it then stood."""
    T, outcome = len(truth.panel), truth.extra["y"][-1]
    panel = pd.DataFrame(truth.panel, pd.period_range("2000-01", periods=T, freq="M"))
    known = panel.iloc[: T - 3 + months_seen].copy()
    known.iloc[-1, : truth.extra["late_series"]] = np.nan
    y = pd.Series(truth.extra["y"][:-1], pd.period_range("2000", periods=T // 3 - 1, freq="Q"))
    model = factorbands.fit(known, 1).regress(y, horizon=0, aggregate=truth.extra["aggregate"])
    lower, upper = model.forecast().iloc[-1][["lower", "upper"]]
    return {"coverage": lower <= outcome <= upper, "width": upper - lower}


def with_a_skewed_outcome(design: Design, rng: Rng, horizon: int) -> Truth:
    """y = F + (1 - F/4) u, where u is skewed to the left, and overlaps as the horizon does."""
    panel, factor = draw(design, rng, LATER_DATES)
    shocks = stats.skewnorm.rvs(-4, size=len(factor), random_state=rng)
    u = np.convolve(shocks, np.ones(horizon), "same")
    y = np.roll(factor + np.maximum(1 - factor / 4, 0.1) * (u - u.mean()) / u.std(), horizon)
    T = design.T
    extra = {"y": y[:T], "horizon": horizon, "later_panel": panel[T:], "later_y": y[T:]}
    return Truth(panel[:T], factor[:T, None], extra=extra)


def quantiles_out_of_sample(truth: Truth, result: FitResult) -> Scores:
    """The slopes are scored against those that the same weights give at the later dates."""
    horizon = truth.extra["horizon"]
    risk = result.regress_quantiles(truth.extra["y"], horizon)
    # The factor is a constant plus a weighted sum of the series. `apply` would take far longer.
    weights = np.linalg.lstsq(_with_a_constant(truth.panel), result.factors)[0]
    later = weights[0] + truth.extra["later_panel"] @ weights[1:]
    Z, outcomes = _with_a_constant(later[:-horizon]), truth.extra["later_y"][horizon:]
    slopes = [_quantile_slope(Z, outcomes, tau) for tau in risk.quantiles]
    return {"breached_5": np.mean(outcomes < Z @ risk.params[:, 0])} | _slopes_held(risk, slopes)


def with_a_persistent_outcome(design: Design, rng: Rng, rho: float) -> Truth:
    """y is an autoregression that has nothing to do with the factor."""
    panel, factor = draw(design, rng)
    y = autoregression(rng.normal(size=design.T), rho)
    return Truth(panel, factor[:, None], extra={"y": y})


def quantile_slopes_hold_zero(truth: Truth, result: FitResult) -> Scores:
    return _slopes_held(result.regress_quantiles(truth.extra["y"]), 0)


def _slopes_held(risk: factorbands.QuantileResult, slopes: list[float] | float) -> Scores:
    lower, upper = risk.conf_int()
    held = zip(risk.quantiles, holds(lower[1], upper[1], slopes), strict=True)
    return {f"slope_{100 * tau:.0f}": each for tau, each in held}


def _with_a_constant(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), columns])


def _quantile_slope(Z: Floats, y: Floats, tau: float) -> float:
    """By reweighted least squares, which is quicker than the exact solver on so many rows."""
    b: Floats = np.linalg.lstsq(Z, y)[0]
    for _ in range(60):
        weights = 1 / np.maximum(np.abs(y - Z @ b), 0.01)
        b = np.linalg.solve((Z.T * weights) @ Z, Z.T @ (weights * y + 2 * tau - 1))
    return float(b[1])
