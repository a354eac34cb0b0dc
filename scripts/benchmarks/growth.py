"""Each job at ten times its size. Neither time nor memory should grow faster than the job."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from release import (
    FRED_QD,
    NOWCASTS,
    ROOT,
    VINTAGES,
    Run,
    blocks_fitted,
    command,
    measured,
    statements,
    wide_panel,
)

TURNS = 3


def growth() -> None:
    print("Medians at a size and at ten times that size: seconds, their ratio, and peak GB.")
    with TemporaryDirectory() as folder:
        for name, size, job in _jobs(Path(folder)):
            runs = job(size), job(10 * size)
            turns = [[measured(run, ROOT / "src") for run in runs] for _ in range(TURNS)]
            (small, low), (large, high) = np.median(turns, axis=0)
            times = f"{small:8.2f}{large:8.2f}{large / small:6.1f}"
            print(f"{name:<30}{size:>6}{times}{low:6.2f}{high:6.2f}", flush=True)


def _jobs(folder: Path) -> Iterator[tuple[str, int, Callable[[int], Run]]]:
    def reading(T: int, N: int) -> Run:
        read = "factorbands.read_panel({!r})"
        return statements(read.format(_file(folder, T, N)), read.format(_file(folder, 20, 5)))

    def fitting(N: int) -> Run:
        return command("fit", _file(folder, 700, N), "--factors", 8, "--output", "out")

    def replaying(count: int) -> Run:
        setup = NOWCASTS + "backtest(files[:1])"
        return statements(f"backtest(files[:250:{250 // count}])", setup, "perf_counter")

    yield "replications", 100, partial(_table2, designs=1)
    yield "designs", 25, partial(_table2, 1)
    yield "reading: dates", 700, partial(reading, N=130)
    yield "reading: series", 130, partial(reading, 700)
    yield "the fit command: series", 130, fitting
    yield (
        "intervals: blocks",
        5,
        lambda n: statements("result.loadings_conf_int()", blocks_fitted(n)),
    )
    yield "the default fit: series", 1000, lambda N: statements("factorbands.fit(Y)", wide_panel(N))
    yield "the product Y'Y: series", 1000, lambda N: statements("Y.T @ Y", wide_panel(N))
    if VINTAGES.exists() and FRED_QD.exists():
        yield "vintages", 25, replaying


def _table2(replications: int, designs: int) -> Run:
    taus = ",".join(str(k / 500) for k in range(designs))
    settings = f"experiment=table2 dgp.N=100 dgp.T=100 dgp.tau=[{taus}] runner.n_jobs=1 output=out"
    return command("simulate", *settings.split(), f"replications={replications}")


def _file(folder: Path, T: int, N: int) -> str:
    rng, file = np.random.default_rng(0), folder / f"{T}x{N}.csv"
    values = rng.normal(size=(T, 8)) @ rng.normal(size=(8, N)) + 2 * rng.normal(size=(T, N))
    dates = pd.date_range("1990", periods=T, name="date")
    pd.DataFrame(values, dates).add_prefix("x").round(4).to_csv(file)
    return str(file)
