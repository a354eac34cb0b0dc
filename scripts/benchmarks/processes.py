"""Whole commands, start-up and storage included: a second worker's gain, and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from factorbands.estimators import METHODS
from factorbands.estimators._estimator import Estimator, memory_needed_gb


def workers() -> None:
    study = ("experiment=table2", "replications=100")
    one, two = (_simulate(*study, f"runner.n_jobs={jobs}")[0] for jobs in (1, 2))
    print(
        f"Table 2 at R=100: one worker {one:.0f} s, two {two:.0f} s, {one / two:.2f} times as fast"
    )
    # Cores share caches, memory and often more, so the machine itself may give less than double.
    with ThreadPoolExecutor(2) as threads:
        runs = [threads.submit(_simulate, *study, "runner.n_jobs=1") for _ in range(2)]
    both = max(run.result()[0] for run in runs)
    print(f"Two separate one-worker runs at once: {both:.0f} s, a ceiling of {2 * one / both:.2f}")


def memory() -> None:
    print("One replication at N=2000, T=5000, in one process:")
    for name, method in METHODS.items():
        large = ("dgp.N=2000", "dgp.T=5000", f"estimators.methods=[{name}]", "replications=1")
        seconds, peak = _simulate(*large, "runner.n_jobs=1")
        bound = memory_needed_gb(2000, 5000, 1, [Estimator.of(method, True, {})])
        print(
            f"  {name:<19}{seconds:4.0f} s  peak {peak:.2f} GB (foreseen {bound:.2f})", flush=True
        )
    print("HR and AT-CSR at N=30, T=50, in one process:")
    for count in (4_000, 40_000):
        small = ("dgp.N=30", "dgp.T=50", "estimators.methods=[hr,at_csr]", f"replications={count}")
        peak = _simulate(*small, "estimators.subsampling=false", "runner.n_jobs=1")[1]
        print(f"  R={count:<7,}  peak {peak:.2f} GB", flush=True)


def _simulate(*overrides: str) -> tuple[float, float]:
    """The seconds that a run takes from nothing, and its largest process's peak in GB."""
    command = [sys.executable, "-m", "factorbands", "simulate", "runner.progress=false", *overrides]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
