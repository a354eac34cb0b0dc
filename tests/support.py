"""What several test files share: simulated panels, and the real command line."""

import io
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from factorbands._model.em import decompose
from factorbands._numerics.signs import rademacher
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from warm_python import WarmPython

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "factorbands"]
ENVIRONMENT = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
WARM = WarmPython(ENVIRONMENT)
CAN_FORK = sys.platform == "linux"  # Elsewhere forking is unsafe or absent.

# Cheap, yet with a random stream in the design, in an estimator and in subsampling.
SMALL = [
    "dgp.N=12",
    "dgp.T=20",
    "dgp.tau=[0,0.5]",
    "estimators.methods=[hr,cs_hac_random]",
    "estimators.subsamples=5",
    "replications=12",
    "runner.n_jobs=1",
    "runner.chunk_size=5",
    "runner.progress=false",
]
# With scores, so that every interruption and every way of sharing out the work is tried on them.
STALLING = (
    "+estimators.custom.slow._target_=troublemakers.stalling",
    "scores.methods=[trace_r2]",
    "+scores.custom.slope={_target_:troublemakers.slope,horizon:0}",
)


def sampler(**settings):
    usual = {"structure": "toeplitz", "N": 30, "T": 50, "r": 1, "tau": 0.5, "block_size": 5}
    ranges = {"variance_range": [0.5, 10], "loading_range": [0, 1]}
    (only,) = build_samplers({**usual, **ranges, **settings}, None, (), 4)
    return only


def panel(replication=0, **settings):
    return draw_sample(sampler(**settings), 0, replication).panel


def extraction(**settings):
    return decompose(panel(**settings), settings.get("r", 1), True).pc


def rng():
    return np.random.default_rng(0)


def signs_by_series(count, T, order):
    """The T x N signs that a bootstrap started from `rng()` deals to series in this order."""
    return rademacher(rng(), (count, len(order), T), float)[:, order.argsort()].mT


def zipped(files):
    """The bytes of a zip archive with these contents, by name."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def command_line(*arguments, cwd=None, cold=False, images=True, **options):
    """Run the command in a process of its own, and return its exit code and streams.

    The process is forked from a warm Python, unless it is to be `cold`, as for a test of what gets
    imported, or has options for `subprocess.run`. A test that is not about figures may spare
    itself their `images`.
    """
    arguments = [str(argument) for argument in arguments]
    if not (cold or options) and CAN_FORK:
        process = WARM.start("factorbands", arguments, cwd, images=images)
        streams = process.communicate()
        return subprocess.CompletedProcess(arguments, process.returncode, *streams)
    usual = {"env": ENVIRONMENT, "capture_output": True, "text": True, "timeout": 240}
    return subprocess.run([*COMMAND, *arguments], cwd=cwd, **usual | options)


def run(*arguments, cwd, ok=True, **options):
    """Run the command, and check that it succeeds, or that it fails without a traceback."""
    done = command_line(*arguments, cwd=cwd, **options)
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def simulate(output, *overrides, **options):
    """The small study, with changes."""
    return run(
        "simulate", *SMALL, f"output={output.name}", *overrides, cwd=output.parent, **options
    )


def start(output, *overrides):
    """The same in the background, leading a process group as a shell's job does."""
    arguments = ["simulate", *SMALL, f"output={output.name}", *overrides]
    if CAN_FORK:
        return WARM.start("factorbands", arguments, output.parent)
    return subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=output.parent,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # If the tests themselves run in the background, they inherit a deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Waited in vain."
        time.sleep(0.02)


def start_and_stall(output, *overrides):
    """Start the study on two workers; once both have stalled, return it and their process ids."""
    (output.parent / "hold").touch()
    process = start(output, *STALLING, "runner.n_jobs=2", *overrides)
    wait_until(lambda: len(list(output.parent.glob("stalled-*"))) == 2 and parts(output))
    return process, [int(path.name.split("-")[1]) for path in output.parent.glob("stalled-*")]


def parts(output):
    return sorted((output / "replications").glob("*.parquet"))


def coverage(output):
    return pd.read_parquet(output / "coverage.parquet")


def replications(output):
    keys = ["design_id", "seed", "estimator_id", "region", "level", "replication"]
    return pd.read_parquet(output / "replications").sort_values(keys, ignore_index=True)


def scores(output):
    if not (output / "scores").exists():
        return pd.DataFrame()
    keys = ["design_id", "seed", "estimator_id", "score_id", "replication", "key"]
    return pd.read_parquet(output / "scores").sort_values(keys, ignore_index=True)


def assert_same_results(output, reference):
    for read in (coverage, replications, scores):
        pd.testing.assert_frame_equal(read(output), read(reference), check_exact=True)
