"""What each shortcut saves: the same work with and without it, turn about, in CPU time.

One that saves under 3% of each of the paper's experiments and of a large fit is not worth its code.
"""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from importlib import import_module
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import factorbands
from factorbands._numerics import acceleration, definite, eigen, resampled, signs, thresholding
from factorbands._numerics.banded_root import BandedRoot
from factorbands._numerics.resampled import correlated, reweighted
from factorbands._simulation import scoring
from factorbands._simulation.config.composing import checked_studies, compose_jobs
from factorbands._simulation.execution import process
from factorbands.estimators.av_shac import _draw_rows
from speed import toeplitz_panel

Switch = Callable[[], AbstractContextManager[Any]]
ROUNDS, FIT_ROUNDS = 3, 21
FITTED = ("at_csr", "csd")


def replacing(owner: object, name: str, plain: object) -> Switch:
    return partial(patch.object, owner, name, plain)


def without_twin(function: Any) -> Switch:
    return replacing(acceleration._kernels(), function.__name__, function.__wrapped__)


def switches() -> dict[str, Switch]:
    """For each shortcut, a context in which plain code runs in its place."""
    precision, at_csr = resampled.Precision, import_module("factorbands.estimators.at_csr")
    twins = (
        signs.lower_sign_grams,
        signs.squared_signed_sums,
        reweighted.summed_pair_terms,
        definite.summed_resolvents,
        eigen.lanczos_step,
        eigen.tridiagonal_eigenpairs,
        thresholding.binned_changes,
    )
    return {
        "nothing (the noise)": nullcontext,
        "single precision": replacing(
            resampled, "Precision", lambda _, tolerance: precision(np.float64, tolerance)
        ),
        "compiled panels of bits": replacing(correlated, "twins_are_used", lambda: False),
        "floor without eigenvectors": replacing(
            at_csr, "floored_form", lambda S, W: W.T @ definite.floor_covariance(S) @ W
        ),
        **{f"compiled {twin.__name__}": without_twin(twin) for twin in twins},
    }


def tricks() -> None:
    if acceleration._kernels() is None:
        raise SystemExit("This part needs Numba: install factorbands[fast].")
    warnings.simplefilter("ignore", factorbands.FactorbandsWarning)
    table = pd.DataFrame({"the paper's study": in_the_study(switches())})
    in_fit = {name: each for name, each in switches().items() if "compiled" not in name}
    for method in FITTED:
        table[f"fit, {method}"] = in_a_fit(in_fit, method)
    table.loc["keeping freed memory", "the paper's study"] = freed_memory()
    print("Percent of the time saved. The fits are of N=500, T=1000.")
    print(table.to_string(float_format="%.1f", na_rep=""))


def limits() -> None:
    """The study's two largest costs, each beside a plain product with as many operations."""
    N, T, rng = 200, 500, np.random.default_rng(0)
    pc = factorbands.extract(toeplitz_panel(N, T), r=1)
    root = BandedRoot.of(pc.residual_covariance, np.arange(N), np.ones(N), np.float32)
    words, vectors = signs.sign_words(rng, (199, N, T)), rng.random((100, N), np.float32)
    grams = reweighted._ReweightedGrams.of(pc, *_draw_rows(rng, 100, T), np.float32)
    multiply = grams.multiplier(np.arange(100))

    def product(operations: int) -> Callable[[], object]:
        left = rng.random((operations // (2 * N * N), N), np.float32)
        return partial(np.matmul, left, root.matrix, out=np.empty_like(left))

    costs = {
        "CSD's variances": (partial(root.sums_of_squares, words, T), product(199 * N**3)),
        "AV-SHAC's Lanczos product": (partial(multiply, vectors), product(4 * 100 * N * T)),
    }
    with process.simulating():
        for name, works in costs.items():
            turns = [[cpu_seconds(work) for work in works] for _ in range(11)]
            ours, plain = 1000 * np.median(turns, axis=0)
            print(f"{name}: {ours:.2f} ms, {ours / plain:.1f} times the product's {plain:.2f} ms")


def in_the_study(without: Mapping[str, Switch]) -> pd.Series[float]:
    with process.simulating():
        return savings([partial(replicate, task) for task in paper_tasks()], without, ROUNDS)


def in_a_fit(without: Mapping[str, Switch], method: str) -> pd.Series[float]:
    panel = toeplitz_panel(500, 1000)
    with threadpool_limits(1):
        work = partial(factorbands.fit, panel, 1, method=method, progress=False)
        return savings([lambda _: work()], without, FIT_ROUNDS)


def savings(
    jobs: Sequence[Callable[[int], object]], without: Mapping[str, Switch], rounds: int
) -> pd.Series[float]:
    """A job's rounds differ in their random numbers, so each is set against its own baseline."""
    turns, rng = [nullcontext, *without.values()], np.random.default_rng(0)
    seconds = np.empty((len(jobs), rounds, len(turns)))
    for number, job in enumerate(jobs):
        job(0)  # Loads and compiles what it needs.
        for round_ in range(rounds):
            for turn in rng.permutation(len(turns)):
                with turns[turn]():
                    seconds[number, round_, turn] = cpu_seconds(partial(job, round_))
    usual = seconds[:, :, 0].mean(axis=1).sum()
    extra = np.median(seconds[:, :, 1:] - seconds[:, :, :1], axis=1).sum(axis=0)
    return pd.Series(100 * extra / (usual + extra), list(without))


def freed_memory() -> float:
    """The allocator's setting cannot be undone, so each side has a process of its own."""
    spawn = get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as first, ProcessPoolExecutor(1, spawn) as second:
        seconds = [
            [
                pool.submit(_replications, number, keeping).result()
                for pool, keeping in ((first, True), (second, False))
            ]
            for number in range(len(paper_tasks()))
        ]
    kept, returned = np.sum(seconds, axis=0)
    return float(100 * (1 - kept / returned))


def _replications(number: int, keeping: bool) -> float:
    task = paper_tasks()[number]
    allocator = nullcontext() if keeping else patch.object(process, "_keep_freed_memory")
    with allocator, process.simulating():
        replicate(task, 0)
        return sum(cpu_seconds(partial(replicate, task, 1 + k)) for k in range(ROUNDS))


@cache
def paper_tasks() -> list[scoring.Task]:
    """Each design of `make reproduce-paper`, with its estimators."""
    jobs = compose_jobs(["experiment=figure4,table1,figure5,figure2"], None, sweeps=True)
    return [
        scoring.Task(sampler, study.seed, (), tuple((c, study.levels) for c in study.competitors))
        for study in checked_studies(jobs)
        for sampler in study.samplers
    ]


def replicate(task: scoring.Task, replication: int) -> None:
    for row in scoring._replication_rows(task, replication)[0]:
        if row.get("error"):
            raise SystemExit(f"A replication failed: {row['error']}")


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
