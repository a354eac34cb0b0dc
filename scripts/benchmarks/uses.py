"""New dates, blocks, growth at risk and the backtest, each beside a plainer way to do it.

The panels are simulated, at the sizes of FRED-MD and of FARS's growth example.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import factorbands

SHARED = {0: 1, 1: 1, 2: 1, (0, 2): 1}


def uses() -> None:
    warnings.simplefilter("ignore", factorbands.FactorbandsWarning)
    with threadpool_limits(1):
        _new_month()
        _blocks()
    _backtest()


def _seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _peak(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _monthly_panel() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(726, 7)) @ rng.normal(size=(7, 128)) / 3 + rng.normal(size=(726, 128))
    values[:200, :4] = np.nan
    return pd.DataFrame(values, pd.period_range("1959-03", periods=726, freq="M")).add_prefix("x")


def _in_blocks(T: int, sizes: list[int]) -> tuple[Any, Any]:
    rng, blocks = np.random.default_rng(0), np.repeat([0, 1, 2], sizes)
    loads = np.array([[1, 1, 1, 0, 0], [1, 0, 0, 1, 0], [1, 1, 0, 0, 1]])[blocks]
    common = rng.normal(size=(T, 5)) @ (loads * rng.normal(0.5, 0.5, loads.shape)).T
    return common + rng.normal(size=common.shape), blocks


def _new_month() -> None:
    panel = _monthly_panel()
    result = factorbands.fit(panel.iloc[:-1])
    fit, apply = (
        _seconds(partial(factorbands.fit, panel)),
        _seconds(partial(result.apply, panel.iloc[-1:])),
    )
    print(
        f"One new month: {1000 * apply:.1f} ms, which is {apply / fit:.3f} of a fit's {fit:.2f} s"
    )


def _plain_blocks(Y: Any, pattern: Any, subsamples: int = 100) -> None:
    """Least squares series by series, from principal components, for the panel and subsamples."""
    rng, Y = np.random.default_rng(0), (Y - Y.mean(axis=0)) / Y.std(axis=0)
    start = np.linalg.svd(Y, full_matrices=False).U[:, : pattern.shape[1]]
    for draw in range(1 + subsamples):
        kept = rng.random(len(pattern)) < (0.75 if draw else 1)
        F, data, loads, last = start, Y[:, kept], pattern[kept], np.inf
        while True:
            loadings = np.zeros(loads.shape)
            for i, own in enumerate(loads):
                loadings[i, own] = np.linalg.lstsq(F[:, own], data[:, i])[0]
            F = np.linalg.lstsq(loadings, data.T)[0].T
            if last - (squares := np.square(data - F @ loadings.T).sum()) < 1e-9 * squares:
                break
            last = squares
        start = start if draw else F


def _blocks() -> None:
    Y, blocks = _in_blocks(59, [63, 248, 208])
    fit = partial(factorbands.fit, Y, 1, blocks=blocks, block_factors=SHARED)
    plain = _seconds(partial(_plain_blocks, Y, fit().loadings != 0), 1)
    for method in ("debiased", "hr"):
        ours = _seconds(partial(fit, method=method))
        print(
            f"Blocks with {method}: {ours:.2f} s, {plain / ours:.0f} times as fast as plain "
            f"NumPy's {plain:.1f} s"
        )

    def to_stressed_densities() -> None:
        risk = fit().regress_quantiles(Y[:, 0], lags=1, quantiles=[0.01, 0.25, 0.5, 0.75, 0.99])
        risk.at_risk(0.01), risk.stressed(0.01).at_risk(0.01), risk.stressed(0.01).distribution()

    print(f"From the panel to stressed densities: {_seconds(to_stressed_densities):.2f} s")
    for name in ("blocks", "plain"):
        costs = []
        for panel, labels in (_in_blocks(200, [size] * 3) for size in (100, 1000)):
            own: dict[str, Any] = (
                {"r": 1, "blocks": labels, "block_factors": SHARED}
                if name == "blocks"
                else {"r": 5}
            )
            work = partial(factorbands.fit, panel, progress=False, **own)
            costs.append(np.array([_seconds(work, 3), _peak(work)]))
        slower, larger = costs[1] / costs[0]
        print(
            f"From 300 to 3,000 series, {name}: {slower:.1f} times the time, {larger:.1f} the "
            "memory"
        )


def _backtest() -> None:
    panel, series, horizons = _monthly_panel(), [f"x{i}" for i in range(10, 16)], [1, 3, 12]

    def loop() -> None:
        for end in range(647, 727):
            result = factorbands.fit(panel.iloc[:end], progress=False)
            for name in series:
                for horizon in horizons:
                    result.regress(name, horizon, 4).forecast()

    test = partial(
        factorbands.backtest,
        panel,
        series,
        horizon=horizons,
        lags=4,
        first_origin=panel.index[646],
        progress=False,
    )
    ours, plain = _seconds(test, 1), _seconds(loop, 1)
    print(
        f"Backtest of 80 origins: {ours:.1f} s, {plain / ours:.1f} times as fast as a loop without "
        "the rival"
    )
