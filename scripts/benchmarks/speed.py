"""The package beside the textbook, on the same panels and one thread."""

import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import factorbands
import textbook
from factorbands._model.em import decompose
from factorbands._numerics.streams import Streams
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.execution.process import simulating
from factorbands.estimators import METHODS
from factorbands.estimators._estimator import Estimator, Workspace
from textbook import Array

SIZES = list(product((30, 100, 200), (50, 100, 500)))
TABLE_2 = ("hr", "cs_hac_random", "cs_hac_consecutive", "av_shac", "at_csr", "csd")


def speed() -> None:
    warnings.simplefilter("ignore", factorbands.FactorbandsWarning)
    with threadpool_limits(1):
        _headline()
    with simulating():
        _each_estimator()


def toeplitz_panel(N: int, T: int, replication: int = 0) -> Array:
    design = {"structure": "toeplitz", "N": N, "T": T, "r": 1, "tau": 0.5}
    ranges = {"variance_range": [0.5, 10], "loading_range": [0, 1]}
    (sampler,) = build_samplers({**design, **ranges}, None, (), np.inf)
    return draw_sample(sampler, 0, replication).panel


def _headline() -> None:
    times = []
    for replication in range(7):
        panel = toeplitz_panel(200, 500, replication)
        fit = partial(factorbands.fit, panel, 1)
        rivals = partial(fit, method="at_csr", subsampling=True), partial(fit, method="debiased")
        # Turn about, so that a slow spell of the machine falls on both.
        turns = [[_seconds(rival, 1) for rival in rivals] for _ in range(15)]
        plain = _seconds(partial(_by_the_book, panel, ["at_csr"]), 1)
        times.append((plain, *np.median(turns, axis=0)))
    plain, ours, debiased = 1000 * np.median(times, axis=0)
    print("fit at N=200, T=500, medians over 7 panels:")
    print(f"  AT-CSR*   {ours:.1f} ms; the textbook {plain:.0f} ms, {plain / ours:.0f} times that")
    print(f"  debiased  {debiased:.1f} ms, {debiased / ours:.2f} times AT-CSR*\n", flush=True)


def _each_estimator() -> None:
    studies: dict[str, Sequence[str]] = {
        **{name: [name] for name in METHODS if name != "debiased"},
        "all of Table 2": TABLE_2,
    }
    plain, ours = (pd.DataFrame(index=list(studies), dtype=float) for _ in range(2))
    for N, T in SIZES:
        panel = toeplitz_panel(N, T)
        for name, methods in studies.items():
            plain.loc[name, f"{N}x{T}"] = _seconds(partial(_by_the_book, panel, methods), 1)
            ours.loc[name, f"{N}x{T}"] = _seconds(partial(_by_the_package, panel, methods), 7)
        ours.loc["debiased", f"{N}x{T}"] = _seconds(
            partial(_by_the_package, panel, ["debiased"]), 7
        )
    plain["sum"], ours["sum"] = plain.sum(axis=1), ours.sum(axis=1)
    print("As simulated, from raw panel (N x T, τ = 0.5) to MSE, starred where it applies.")
    print(f"Milliseconds:\n{(1000 * ours).round(1).to_string()}\n")
    ratios = (plain / ours.loc[plain.index]).round().astype(int)
    print(f"The textbook's time over ours:\n{ratios.to_string()}")


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _by_the_package(panel: Array, methods: Sequence[str]) -> None:
    workspace = Workspace(decompose(panel, 1, standardize=True).pc, Streams((0,)))
    for name in methods:
        workspace.estimate(Estimator.of(METHODS[name], True, {}))


def _by_the_book(panel: Array, methods: Sequence[str]) -> None:
    """Here too the methods share one extraction and one set of subsamples."""
    (T, N), rng = panel.shape, np.random.default_rng(0)
    model, n = textbook.extract(textbook.standardize(panel), 1), int(np.sqrt(min(N, T)))

    def signs(*shape: int) -> Array:
        return 2.0 * rng.integers(2, size=shape, dtype=np.int8) - 1

    def bootstrap(errors: Callable[[], Array]) -> Array:
        return textbook.bootstrap(model, (errors() for _ in range(199))).var(axis=0, ddof=1)

    def csd() -> Array:
        held_out = [rng.permutation(T)[: int(T / np.log(T))] for _ in range(10)]
        kept = textbook.hard_threshold(model.covariance, textbook.csd_threshold(model, held_out))
        root = textbook.floored(kept, power=0.5)
        return bootstrap(lambda: signs(T, N) @ root)

    recipes: dict[str, Callable[[], object]] = {
        "hr": lambda: textbook.hr(model),
        "cs_hac_random": lambda: textbook.cs_hac(model, rng.random((n, N)).argsort()[:, :n]),
        "cs_hac_consecutive": lambda: textbook.cs_hac(
            model, rng.integers(N - n + 1, size=(n, 1)) + np.arange(n)
        ),
        "av_shac": lambda: textbook.av_shac(model, rng.integers(T, size=(100, T)), signs(100, T)),
        "at_csr": lambda: textbook.at_csr(model),
        "csd": csd,
        "iid_bootstrap": lambda: bootstrap(lambda: model.residuals[rng.integers(T, size=T)]),
        "wild_bootstrap": lambda: bootstrap(lambda: model.residuals * signs(T, N)),
    }
    for name in methods:
        recipes[name]()
    if any(METHODS[name].kind == "asymptotic" for name in methods):
        size = round(N * (0.8 + 0.09 * np.log10(T / N)))
        textbook.subsampling(model, [rng.permutation(N)[:size] for _ in range(100)])
