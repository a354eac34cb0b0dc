"""The default fit of a wide panel: its time beside one product Y'Y, its memory, its coverage."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import factorbands
from textbook import Array

WIDTHS, T = (2_500, 5_000, 10_000), 400
GROUP, CORRELATION = 10, 0.5
PANELS = 10


def wide() -> None:
    print(f"T={T}, one thread; errors correlated {CORRELATION} in groups of {GROUP}, shuffled.")
    print(f"Over {PANELS} panels: median processor seconds, mean coverage with its standard error.")
    print(f"{'N':>7}{'fit':>7}{'growth':>8}{'product':>9}{'ratio':>7}{'peak GB':>9}  coverage")
    previous = np.nan
    for N in WIDTHS:
        # A process of its own, whose peak is that of the fits alone.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            turns = [
                (*process.submit(_fit, N, seed).result(), _product(N, seed))
                for seed in range(PANELS)
            ]
        seconds, peaks, coverages, products = np.transpose(turns)
        fit, product = np.median(seconds), np.median(products)
        print(
            f"{N:>7,}{fit:7.1f}{fit / previous:8.1f}{product:9.2f}{fit / product:7.1f}"
            f"{peaks.max():9.2f}  {coverages.mean():.3f} ({stats.sem(coverages):.3f})",
            flush=True,
        )
        previous = fit


def grouped_panel(N: int, seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng([N, seed])
    factor = rng.standard_normal((T, 1))
    factor = (factor - factor.mean()) / factor.std()
    shared = rng.standard_normal((T, N // GROUP)).repeat(GROUP, axis=1)
    errors = CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * rng.standard_normal((T, N))
    panel = factor * rng.uniform(0, 1, N) + errors * np.sqrt(rng.uniform(0.5, 10, N))
    return rng.permutation(panel, axis=1), factor


def _fit(N: int, seed: int) -> tuple[float, float, float]:
    panel, factor = grouped_panel(N, seed)
    with threadpool_limits(1):
        start = time.process_time()
        result = factorbands.fit(panel, progress=False)
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    covered = result.contains(factor).mean()
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, covered


def _product(N: int, seed: int) -> float:
    panel = grouped_panel(N, seed)[0]
    with threadpool_limits(1):
        start = time.process_time()
        _ = panel.T @ panel
        return time.process_time() - start
