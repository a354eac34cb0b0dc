"""Whatever happens to a run, the same command ends with the values of a clean one."""

import os
import resource
import signal

import psutil
import pytest

from support import (
    STALLING,
    assert_same_results,
    coverage,
    parts,
    replications,
    simulate,
    start,
    start_and_stall,
    wait_until,
)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_chunks_and_grid_order_change_no_value(output, clean):
    reordered = ("dgp.tau=[0.5,0]", "estimators.methods=[cs_hac_random,hr]")
    simulate(output, "runner.n_jobs=2", "runner.chunk_size=1", *reordered)
    assert_same_results(output, clean)


def test_one_worker_and_two_agree_for_every_method(tmp_path):
    for jobs in (1, 2):
        every = ("experiment=quick", "dgp.tau=0.5", "replications=3", "runner.chunk_size=1")
        methods = "[av_shac,at_csr,csd,iid_bootstrap,wild_bootstrap,cs_hac_consecutive,debiased]"
        size = ("dgp.N=80", "dgp.T=90", f"estimators.methods={methods}")
        simulate(tmp_path / str(jobs), *every, *size, f"runner.n_jobs={jobs}")
    assert coverage(tmp_path / "1")["failed"].sum() == 0
    assert_same_results(tmp_path / "1", tmp_path / "2")


@pytest.mark.sampled(1)
@pytest.mark.parametrize("how", ["kill -9", "ctrl-c"])
def test_an_interrupted_run_leaves_no_workers_and_resumes(output, clean_stalling, how):
    process, workers = start_and_stall(output)
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.kill()
    message = process.communicate(timeout=60)[1]
    wait_until(lambda: not any(map(is_running, workers)))
    if how == "ctrl-c":
        assert process.returncode == 130
        assert "run the same command again" in message
        assert "Traceback" not in message
    kept = parts(output)
    assert 0 < len(replications(output)) < len(replications(clean_stalling))
    (output.parent / "hold").unlink()
    simulate(output, *STALLING)
    assert set(kept) < set(parts(output))
    assert_same_results(output, clean_stalling)


@pytest.mark.thorough  # See the interrupted run, above.
def test_a_dead_worker_is_replaced(output, clean_stalling):
    process, workers = start_and_stall(output)
    os.kill(workers[0], signal.SIGKILL)
    (output.parent / "hold").unlink()
    assert "A worker died" in process.communicate(timeout=120)[1]
    assert process.returncode == 0
    assert_same_results(output, clean_stalling)


@pytest.mark.thorough  # See test_a_dead_worker_is_replaced.
def test_workers_that_keep_dying_end_the_run(output):
    crash = "+estimators.custom.crash._target_=troublemakers.crashing"
    assert "Workers died 3 times" in simulate(output, crash, "runner.n_jobs=2", ok=False).stderr


def test_a_failed_write_loses_nothing(output, clean):
    def refuse_large_files():  # As a full disk would.
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    simulate(output, "replications=5")
    before = coverage(output)
    assert "Cannot write" in simulate(output, ok=False, preexec_fn=refuse_large_files).stderr
    assert coverage(output).equals(before)
    simulate(output)
    assert_same_results(output, clean)


def test_damaged_parts_are_named_and_recomputed(finished, clean):
    truncated, altered, deleted = parts(finished)[:3]
    truncated.write_bytes(truncated.read_bytes()[:100])
    altered.write_bytes(altered.read_bytes().replace(b"toeplitz", b"toeplitx", 1))
    deleted.unlink()
    (finished / "coverage.parquet").write_text("not Parquet")
    done = simulate(finished)
    assert truncated.name in done.stderr
    assert altered.name in done.stderr
    assert "Computed 12 replications" in done.stdout
    assert_same_results(finished, clean)


@pytest.mark.thorough  # See store/test_folders.py.
def test_two_writers_lose_and_duplicate_nothing(output, clean_stalling):
    first, _ = start_and_stall(output)
    second = start(output, *STALLING, "runner.chunk_size=2")
    wait_until(lambda: len(list(output.parent.glob("stalled-*"))) == 3)
    (output.parent / "hold").unlink()
    for process in (first, second):
        message = process.communicate(timeout=120)[1]
        assert process.returncode == 0, message
    assert_same_results(output, clean_stalling)
