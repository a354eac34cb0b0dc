"""Dask and Hydra's launchers give the values of a plain local run."""

import json
import os
import signal
import subprocess
import sys

import pytest

from support import (
    CAN_FORK,
    ENVIRONMENT,
    STALLING,
    assert_same_results,
    simulate,
    start_and_stall,
    wait_until,
)
from warm_python import WarmPython

WARM_DASK = WarmPython(ENVIRONMENT, "distributed")


def start_dask(arguments, cwd):
    """It cannot import from its folder, as on a machine without our disk."""
    arguments += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if CAN_FORK:
        return WARM_DASK.start("dask", arguments, cwd, imports_from_cwd=False)
    command = [sys.executable, "-P", "-m", "dask", *arguments]
    return subprocess.Popen(command, cwd=cwd, env=ENVIRONMENT, stderr=subprocess.DEVNULL)


@pytest.fixture
def scheduler(output):
    """A scheduler and two workers on loopback. No nanny replaces a worker that dies."""
    distributed = pytest.importorskip("distributed")
    file, processes = output.parent / "scheduler.json", []

    def launch(*arguments):
        processes.append(start_dask([*arguments], output.parent))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            launch("worker", address, "--nthreads", "1", "--no-nanny")
        # On a busy machine they may take longer to start than a run would wait for them.
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield ("runner=dask", f"runner.address={address}")
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.thorough  # See test_a_worker_killed_midway.
def test_a_scheduler_with_two_workers(output, scheduler, clean_stalling):
    simulate(output, *STALLING, *scheduler)
    assert_same_results(output, clean_stalling)


@pytest.mark.thorough  # See the interrupted run in test_resuming.py.
def test_a_worker_killed_midway(output, scheduler, clean_stalling):
    process, workers = start_and_stall(output, *scheduler)
    os.kill(workers[0], signal.SIGKILL)
    (output.parent / "hold").unlink()
    message = process.communicate(timeout=120)[1]
    assert process.returncode == 0, message
    assert_same_results(output, clean_stalling)


@pytest.mark.thorough  # See test_a_worker_killed_midway.
def test_a_cluster_that_loses_every_worker_does_not_hang(output, scheduler):
    process, workers = start_and_stall(output, *scheduler, "runner.timeout=10")
    for worker in workers:
        os.kill(worker, signal.SIGKILL)
    assert "has had no workers" in process.communicate(timeout=120)[1]
    assert process.returncode == 1


@pytest.mark.thorough  # See test_a_worker_killed_midway.
def test_a_local_cluster_by_default(output, clean):
    pytest.importorskip("distributed")
    simulate(output, "runner=dask", "runner.n_jobs=2")
    assert_same_results(output, clean)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_multirun_under_each_launcher(output, clean_stalling, launcher):
    if launcher != "basic":
        pytest.importorskip(f"hydra_plugins.hydra_{launcher.removesuffix('_local')}_launcher")
    sweep = ("dgp.tau=0,0.5", "-m", f"hydra/launcher={launcher}", "runner.progress=true")
    done = simulate(output, *STALLING, *sweep)
    assert done.stdout.count("Coverage of 95% intervals") == 2
    assert "replications 100%" in done.stderr
    assert_same_results(output, clean_stalling)
    left = {path.name for path in output.parent.iterdir()} - {"__pycache__"}
    assert left == {"out", "troublemakers.py"}
