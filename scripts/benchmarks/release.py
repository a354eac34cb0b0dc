"""Today's code against release 0.3: the same job under each in turn.

The jobs on FRED-MD look for its files in the folder that the environment's DATA names.
"""

import argparse
import compileall
import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

RELEASE = "837f306"
ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("DATA", "data")).resolve()
FRED_MD = DATA / "fredmd_2019-09.csv"
FRED_QD = DATA / "fredqd_to_2023Q3.csv"
VINTAGES = DATA / "fredmd_vintages"
_TIMER = """
import time, warnings, factorbands
warnings.simplefilter("ignore")
{setup}
_start = time.{clock}()
{work}
print(time.{clock}() - _start)
"""


@dataclass(frozen=True)
class Run:
    """Arguments for Python. Its time is the whole process's, unless it prints its own."""

    arguments: Sequence[str]
    prints_time: bool = False


@dataclass(frozen=True)
class Job:
    """``then`` is for a job that the release does in another way."""

    now: Run
    then: Run | None = None
    needs: Sequence[Path] = ()
    turns: int = 3


def command(*arguments: object) -> Run:
    """A whole command, with its start and its workers. It runs in an empty folder."""
    return Run(["-m", "factorbands", *map(str, arguments)])


def statements(work: str, setup: str = "", clock: str = "process_time") -> Run:
    """Python code, of which only ``work`` is timed."""
    return Run(["-c", _TIMER.format(setup=setup, work=work, clock=clock)], prints_time=True)


def blocks_fitted(count: int) -> str:
    return f"""
import numpy as np
rng, blocks, N = np.random.default_rng(0), np.arange({count}).repeat(20), 20 * {count}
Y = rng.normal(size=(300, 1)) * rng.uniform(0.5, 1, N)
Y += rng.normal(size=(300, {count}))[:, blocks] * rng.uniform(0.5, 1, N) + rng.normal(size=Y.shape)
result = factorbands.fit(Y, 1, blocks=blocks, progress=False)
"""


def wide_panel(N: int) -> str:
    return f"""
import sys
sys.path.append({str(Path(__file__).resolve().parent)!r})
from wide import grouped_panel
Y = grouped_panel({N}, 0)[0]
"""


_READ = f"factorbands.read_panel({str(FRED_MD)!r})"
# The release has no backtest of vintages, so it takes them in a loop.
NOWCASTS = f"""
from pathlib import Path
files = sorted(Path({str(VINTAGES)!r}).glob("*.csv"))
gdp = 400 * factorbands.read_panel({str(FRED_QD)!r}, outliers=False).data.to_period("Q")["GDPC1"]

def loop(files):
    for file in files:
        panel = factorbands.read_panel(file, start="1960", min_share=0.9)
        known = gdp[gdp.index < panel.data.index.to_period("Q")[-1]]
        factorbands.fit(panel, "auto").regress(known, horizon=0, lags=1).forecast()

def backtest(files):
    by_date = {{file.stem: file for file in files}}
    vintages = factorbands.read_vintages(by_date, start="1960", min_share=0.9)
    factorbands.backtest(vintages, gdp, horizon=0, lags=1, progress=False)
"""
# The first replication of each design is not timed, since it compiles the loops.
_PAPER = """
from factorbands._simulation.config.composing import checked_studies, compose_jobs
from factorbands._simulation.execution.process import simulating
from factorbands._simulation.scoring import Task, _replication_rows
jobs = compose_jobs(["experiment=figure4,table1,figure5,figure2"], None, sweeps=True)
tasks = [
    Task(sampler, study.seed, (), tuple((each, study.levels) for each in study.competitors))
    for study in checked_studies(jobs)
    for sampler in study.samplers
]
def replicate(number):
    with simulating():
        for task in tasks:
            list(_replication_rows(task, number))
replicate(0)
"""

_START = "-m experiment=figure4,table2,table1,figure5 replications=1 runner.n_jobs=1 output=out"

JOBS = {
    "start": Job(command("simulate", *_START.split())),
    "paper": Job(statements("replicate(1); replicate(2)", setup=_PAPER), turns=1),
    "blocks": Job(statements("result.loadings_conf_int()", setup=blocks_fitted(50)), turns=1),
    "wide": Job(statements("factorbands.fit(Y, progress=False)", setup=wide_panel(10_000))),
    "read": Job(statements(f"for _ in range(5): {_READ}", setup=_READ), needs=[FRED_MD]),
    "fit": Job(command("fit", FRED_MD, "--factors", 8, "--output", "out"), needs=[FRED_MD]),
    # The backtest has workers, so both sides go by the clock on the wall.
    "vintages": Job(
        statements("backtest(files)", NOWCASTS + "backtest(files[:1])", "perf_counter"),
        then=statements("loop(files)", NOWCASTS + "loop(files[:1])", "perf_counter"),
        needs=[FRED_QD, VINTAGES],
        turns=1,
    ),
}


def release(names: Sequence[str] = (), turns: int | None = None) -> None:
    print("The median over the turns of the seconds and their ratio, and the peak in GB:")
    print(f"{'job':<16}{'release':>9}{'now':>9}{'ratio':>7}{'release':>9}{'now':>7}")
    with TemporaryDirectory() as folder:
        released = _unpacked(Path(folder))
        for source in (released, ROOT / "src"):
            compileall.compile_dir(source, quiet=1)
        for name in names or JOBS:
            job = JOBS[name]
            if lacking := [path for path in job.needs if not path.exists()]:
                print(f"{name:<16}not run, for want of {lacking[0]}")
                continue
            print(f"{name:<16}{_compared(job, released, turns or job.turns)}", flush=True)


def _unpacked(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def _compared(job: Job, released: Path, turns: int) -> str:
    rows = []
    for _ in range(turns):
        before, peak_before = measured(job.then or job.now, released)
        now, peak = measured(job.now, ROOT / "src")
        rows.append((before, now, before / now, peak_before, peak))
    return "{:9.2f}{:9.2f}{:7.2f}{:9.2f}{:7.2f}".format(*map(median, zip(*rows, strict=True)))


def measured(run: Run, source: Path) -> tuple[float, float]:
    """Seconds on one BLAS thread, and the peak of memory in GB."""
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    with TemporaryDirectory() as folder:
        printed, errors = Path(folder, "printed"), Path(folder, "errors")
        with printed.open("w") as stdout, errors.open("w") as stderr:
            process = subprocess.Popen(
                [sys.executable, *run.arguments],
                cwd=folder,
                env=environment,
                stdout=stdout,
                stderr=stderr,
            )
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"This failed under {source}: {run.arguments}\n{errors.read_text()}")
        whole = usage.ru_utime + usage.ru_stime
        seconds = float(printed.read_text().split()[-1]) if run.prints_time else whole
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", choices=list(JOBS), help="by default all")
    parser.add_argument("--turns", type=int, help="how often each job runs under each")
    arguments = parser.parse_args()
    release(arguments.jobs, arguments.turns)


if __name__ == "__main__":
    main()
