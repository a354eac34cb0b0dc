"""Figures from simulated panels. Each trial is a function of its settings and of a generator."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats

import factorbands
from factorbands._evidence.scores import breach_p_value, clark_west, diebold_mariano, interval_score
from factorbands._model.em import decompose
from factorbands._regression.sampling import reach_of_dependence
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.designs.resampled import Resampling
from factorbands._simulation.designs.truth import Truth

SEED = 8
Scores = dict[str, Any]
Rng = np.random.Generator
ERRORS: dict[str, Scores] = {
    "independent": {"structure": "toeplitz", "tau": 0},
    "permuted -0.5": {"structure": "permuted", "tau": -0.5},
    "block 0.3": {"structure": "block", "tau": 0.3, "block_size": 5},
    "toeplitz 0.5": {"structure": "toeplitz", "tau": 0.5},
    "toeplitz 0.7": {"structure": "toeplitz", "tau": 0.7},
    "spatial 0.3": {"structure": "spatial", "tau": 0.3},
}


def averaged(trial: Callable[..., Scores], count: int, **grid: list[Any]) -> pd.DataFrame:
    """The mean of a trial's scores over ``count`` draws, at each combination of its settings."""
    cells = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]

    def run(cell: int, number: int) -> Scores:
        with warnings.catch_warnings(action="ignore", category=factorbands.FactorbandsWarning):
            return cells[cell] | trial(np.random.default_rng([SEED, cell, number]), **cells[cell])

    rows = Parallel(-1)(delayed(run)(*each) for each in product(range(len(cells)), range(count)))
    return pd.DataFrame(rows).groupby(list(grid), sort=False).mean()


def drawn(rng: Rng, **design: Any) -> Truth:
    (sampler,) = build_samplers({"structure": "toeplitz", **design}, None, (), np.inf)
    return draw_sample(sampler, SEED, int(rng.integers(2**62)))


def holds(bounds: Any, truth: Any) -> Any:
    return (np.asarray(bounds[0]) <= truth) & (truth <= np.asarray(bounds[1]))


def as_estimated(truth: Any, result: factorbands.FitResult) -> Any:
    """One true factor, with the mean, scale and sign that it has in the result's sample."""
    sample = truth[: len(result.factors)]
    sign = np.sign(np.vdot(sample - sample.mean(), result.factors))
    return sign * (truth - sample.mean()) / sample.std()


def new_dates(rng: Rng, N: int, T: int, tau: float) -> Scores:
    sample = drawn(rng, N=N, T=T + 24, tau=tau)
    result, new = factorbands.fit(sample.panel[:T], 1), sample.panel[T:]
    ragged = np.where(rng.permuted(np.tile(np.arange(N), (24, 1)), axis=1) < N / 3, new, np.nan)
    truth = as_estimated(sample.factors, result)[T:]
    return {
        name: holds(result.apply(data).conf_int(), truth).mean()
        for name, data in (("all series", new), ("a third of them", ragged))
    }


def gaps(rng: Rng, method: str) -> Scores:
    sample = drawn(rng, N=100, T=100, tau=0, variance_range=[0.5, 1.5])
    sample.panel[-10:, :50] = np.nan
    result = factorbands.fit(sample.panel, 1, method=method)
    lower, upper = result.conf_int()
    covered, widths = holds((lower, upper), as_estimated(sample.factors, result)), upper - lower
    ratio = widths[-10:].mean() / widths[:-10].mean()
    return {"at gaps": covered[-10:].mean(), "elsewhere": covered[:-10].mean(), "widths": ratio}


def weak_factor(rng: Rng, largest_loading: float) -> Scores:
    sample = drawn(rng, N=100, T=200, tau=0, loading_range=[0, largest_loading])
    result = factorbands.fit(sample.panel, 1)
    truth = as_estimated(sample.factors, result)[:, 0]
    model = result.regress(truth + rng.normal(size=200), horizon=0)
    return {
        "correlation": np.corrcoef(truth, result.factors[:, 0])[0, 1],
        "coefficient": holds(model.conf_int(), 1)[1],
        "mean": holds(model.forecast()[["mean_lower", "mean_upper"]].T.to_numpy(), truth).mean(),
    }


def clusters(rng: Rng, members: int, size: float) -> Scores:
    """Some of 60 series share an error, with this standard deviation. Their own have 1."""
    sample = drawn(rng, N=60, T=400, tau=0, loading_range=[0, 0.8], variance_range=[1, 1])
    sample.panel[:, :members] += size * rng.normal(size=(400, 1))
    result = factorbands.fit(sample.panel, 1)
    truth = as_estimated(sample.factors, result)
    return {
        "coverage": holds(result.conf_int(), truth).mean(),
        "estimated MSE": result.mse.mean(),
        "squared error": np.square(result.factors - truth).mean(),
    }


def checks(rng: Rng, errors: str) -> Scores:
    """What each check says of a band, beside what the band really does."""
    sample, scores = drawn(rng, N=100, T=200, **ERRORS[errors]), {}
    table = factorbands.check(sample.panel, 1, methods=["hr", "debiased"], replications=2, n_jobs=1)
    for method, rows in table.groupby("method"):
        result = factorbands.fit(sample.panel, 1, method=str(method))
        truth = as_estimated(sample.factors, result)
        scores[f"{method} true"] = holds(result.conf_int(), truth).mean()
        scores |= {f"{method} {name}": x for name, x in rows[["check", "coverage"]].to_numpy()}
    resampling = Resampling.of(decompose(sample.panel, 1, True).pc, "complete", 20, 6)
    again = factorbands.fit(resampling.fitted.panel + resampling.errors(rng), 1)
    resampled = np.square(again.factors - as_estimated(resampling.fitted.factors, again)).mean()
    true = np.square(result.factors - truth).mean()
    return scores | {"true squared error": true, "resampled squared error": resampled}


def block_counts(rng: Rng, size: int, T: int, tau: float) -> Scores:
    r, own = (int(each) for each in rng.integers(1, 3, 2))
    ranges = {"loading_range": [-0.37, 1.37], "variance_range": [0.5, 1.5]}
    sample = drawn(rng, N=3 * size, T=T, tau=tau, r=r, blocks=3, block_factors=own, **ranges)
    blocks = np.repeat([0, 1, 2], size)
    pc = factorbands.extract(sample.panel, blocks=blocks, block_factors="auto")
    loads = pc.loadings[::size] != 0
    found = loads.all(axis=0).sum()
    return {"global": found == r, "each block": np.mean(loads.sum(axis=1) - found == own)}


def nowcasts(rng: Rng, aggregate: str, ragged: bool) -> Scores:
    """One factor of 60 series over 80 quarters. If ragged, two thirds lack the latest month."""
    sample, months = drawn(rng, N=60, T=240, tau=0.3, variance_range=[0.5, 1.5]), 240
    panel = pd.DataFrame(sample.panel, pd.period_range("2000-01", periods=months, freq="M"))
    weights = np.array([1, 2, 3, 2, 1] if aggregate == "growth" else [3, 3, 3]) / 9
    summed = np.convolve(sample.factors[:, 0], weights)[2:months:3]
    y = pd.Series(summed + 0.3 * rng.normal(size=80), pd.period_range("2000", periods=80, freq="Q"))
    scores: Scores = {}
    for seen in (1, 2, 3):
        known = panel.iloc[: months - 3 + seen].copy()
        known.iloc[-1, : 40 * ragged] = np.nan
        model = factorbands.fit(known, 1).regress(y.iloc[:-1], 0, aggregate=aggregate)
        lower, upper = model.forecast().iloc[-1][["lower", "upper"]]
        scores |= {f"coverage {seen}": lower <= y.iloc[-1] <= upper, f"width {seen}": upper - lower}
    return scores


def steady_volatility(rng: Rng, T: int) -> Scores:
    """What the default band loses where the errors are normal, with one variance."""
    sample, scores = drawn(rng, N=50, T=T, tau=0), {}
    result, mean = factorbands.fit(sample.panel, 1), sample.factors[:, 0]
    y, outcomes = np.roll(mean, 1) + rng.normal(size=T), mean[-1] + rng.normal(size=200)
    for volatility in ("recent", "constant"):
        band = result.regress(y, volatility=volatility).forecast().iloc[-1][["lower", "upper"]]
        scores[f"{volatility} coverage"] = holds(band.to_numpy(), outcomes).mean()
        scores[f"{volatility} score"] = interval_score(
            band["lower"], band["upper"], outcomes, 0.95
        ).mean()
    return scores


def quantiles(rng: Rng, T: int, horizon: int) -> Scores:
    """y = F + (1 - F/4) u, where u is skewed to the left, and overlaps as the horizon does.

    The slopes are scored against those that the same weights give in 20,000 more dates.
    """
    more, taus = 20_000, [0.05, 0.25, 0.5, 0.75, 0.95]
    F = signal.lfilter([np.sqrt(0.51)], [1, -0.7], rng.normal(size=T + more))
    Y = np.outer(F, rng.uniform(0.2, 1, 50)) + rng.normal(size=(T + more, 50))
    u = np.convolve(
        stats.skewnorm.rvs(-4, size=T + more, random_state=rng), np.ones(horizon), "same"
    )
    y = np.roll(F + np.maximum(1 - F / 4, 0.1) * (u - u.mean()) / u.std(), horizon)
    result = factorbands.fit(Y[:T], 1, method="hr", subsampling=False)
    risk = result.regress_quantiles(y[:T], horizon, quantiles=taus)
    later, outcomes = result.apply(Y[T:]).factors[:-horizon, 0], y[T + horizon :]
    Z = np.column_stack([np.ones(len(later)), later])
    slopes = [_quantile_slope(Z, outcomes, tau) for tau in taus]
    covered = holds([each[1] for each in risk.conf_int()], slopes)
    breached = np.mean(outcomes < Z @ risk.params[:, 0])
    return {"breached 0.05": breached} | {
        f"slope {tau}": x for tau, x in zip(taus, covered, strict=True)
    }


def _quantile_slope(Z: Any, y: Any, tau: float) -> float:
    """By reweighted least squares, which is quicker than the exact solver on so many rows."""
    b = np.linalg.lstsq(Z, y)[0]
    for _ in range(60):
        weights = 1 / np.maximum(np.abs(y - Z @ b), 0.01)
        b = np.linalg.solve((Z.T * weights) @ Z, Z.T @ (weights * y + 2 * tau - 1))
    return float(b[1])


def _autoregression(rng: Rng, rho: float, T: int) -> Any:
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=T + 100))[100:]


def persistent_outcomes(rng: Rng, rho: float) -> Scores:
    """Intervals for the quantile slopes on a slow factor, of an outcome that is unrelated to it."""
    Y = _autoregression(rng, 0.9, 200)[:, None] + rng.normal(size=(200, 30))
    result = factorbands.fit(Y, 1, method="hr", subsampling=False)
    risk = result.regress_quantiles(_autoregression(rng, rho, 200))
    covered = holds([each[1] for each in risk.conf_int()], 0)
    return {f"slope {tau}": x for tau, x in zip(risk.quantiles, covered, strict=True)}


def backtest_tests(
    rng: Rng, rho: float, horizon: int, lags: int, origins: int, slope: float
) -> Scores:
    """The backtest's tests on 200 dates, for least squares on a slow factor that is known.

    Breaches are those of the outcome's true quantiles, which only a slope of 0 leaves true.
    """
    F, t = _autoregression(rng, 0.9, 200), np.arange(200 - horizon - origins, 200 - horizon)
    y = _autoregression(rng, rho, 200) + slope * np.roll(F, horizon)

    def errors(Z: Any) -> Any:
        squares, products = Z[:, :, None] * Z[:, None], Z * np.roll(y, -horizon)[:, None]
        b = np.linalg.solve(
            squares.cumsum(0)[t - horizon], products.cumsum(0)[t - horizon, :, None]
        )
        return y[t + horizon] - np.vecdot(Z[t], b[..., 0])

    rival = np.column_stack([np.ones(200), y])[:, : 1 + lags]
    ours, theirs = errors(np.column_stack([rival, F])), errors(rival)
    reach = reach_of_dependence(ours, horizon)
    p_values = {
        "Clark-West": clark_west(ours, theirs, reach).p_value,
        "Diebold-Mariano": diebold_mariano(ours**2 - theirs**2, reach).p_value,
    }
    for tau in () if slope else (0.05, 0.5):
        p_values[f"breaches {tau}"] = breach_p_value(
            y[t + horizon] - stats.norm.ppf(tau), tau, horizon
        )
    declined = {"no verdict": np.isnan(p_values["Clark-West"])}
    return {name: float(p < 0.05) for name, p in p_values.items()} | declined


PARTS: dict[str, Callable[[], pd.DataFrame]] = {
    "new_dates": lambda: averaged(
        new_dates, 100, N=[100, 200], T=[100, 500], tau=[0, 0.3, 0.5, 0.7]
    ),
    "gaps": lambda: averaged(gaps, 400, method=["debiased", "at_csr"]),
    "weak_factor": lambda: averaged(weak_factor, 500, largest_loading=[0.3]),
    "clusters": lambda: averaged(clusters, 200, members=[8, 12, 16, 20], size=[1.5, 2.5]),
    "checks": lambda: averaged(checks, 40, errors=list(ERRORS)),
    "block_counts": lambda: averaged(block_counts, 100, size=[20, 50], T=[100, 300], tau=[0, 0.5]),
    "nowcasts": lambda: averaged(nowcasts, 500, aggregate=["growth", "mean"], ragged=[False, True]),
    "steady_volatility": lambda: averaged(steady_volatility, 500, T=[50, 200]),
    "quantiles": lambda: averaged(quantiles, 300, T=[200, 500], horizon=[1, 4]),
    "persistent_outcomes": lambda: averaged(persistent_outcomes, 500, rho=[0, 0.5, 0.7, 0.9]),
    "backtest_tests": lambda: averaged(
        backtest_tests,
        1000,
        slope=[0],
        origins=[40, 100],
        horizon=[1, 4],
        lags=[0, 1],
        rho=[0, 0.3, 0.5, 0.7, 0.9],
    ),
    "backtest_power": lambda: averaged(
        backtest_tests, 1000, slope=[0.3], origins=[100], horizon=[1], lags=[1], rho=[0]
    ),
}
