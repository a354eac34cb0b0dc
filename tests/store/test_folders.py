"""Copying, merging, listing and forgetting. A replication counts once, however it arrived."""

import shutil
from unittest.mock import patch

import pandas as pd
import pytest

import factorbands
from factorbands._store.coverage import refresh_coverage
from support import assert_same_results, coverage, parts, replications, run, simulate


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """The first seven replications of the small study, in other chunks."""
    folder = tmp_path_factory.mktemp("other") / "out"
    simulate(folder, "runner.chunk_size=3", "replications=7")
    return folder


@pytest.mark.thorough  # See test_folders_are_merged.
def test_parts_copied_in_by_hand_count_once(finished, other, clean):
    for part in parts(other):
        shutil.copy(part, finished / "replications")
    shutil.copy(parts(clean)[0], finished / "replications" / f"{parts(clean)[0].stem} (1).parquet")
    for rows in (False, True):  # A reader counts them once, and the next writer removes them.
        ours, theirs = (factorbands.read_results(f, replications=rows) for f in (finished, clean))
        pd.testing.assert_frame_equal(ours, theirs)
    assert "Nothing was missing" in simulate(finished).stdout
    assert_same_results(finished, clean)


def test_copies_that_arrive_just_after_tidying_are_tidied_next_time(finished, other, clean):
    def another_writer(*_):
        for part in parts(other):
            shutil.copy(part, finished / "replications")

    (finished / "coverage.parquet").unlink()
    with patch("factorbands._store.coverage.tidy", another_writer):
        refresh_coverage(finished)
    refresh_coverage(finished)
    assert_same_results(finished, clean)


def test_folders_are_merged(output, other, clean):
    before = parts(other)
    run("merge", other, clean, "--output", output, cwd=output.parent)
    assert_same_results(output, clean)
    assert parts(other) == before


@pytest.mark.thorough  # See test_what_is_forgotten_can_be_brought_back.
def test_an_abandoned_request_is_listed_and_withdrawn(finished, clean):
    (finished.parent / "quitter.py").write_text("def at_once(pc, rng): raise KeyboardInterrupt")
    quitter = "+estimators.custom.quitter._target_=quitter.at_once"
    simulate(finished, quitter, "replications=100000", ok=False)
    listing = run("list", finished, cwd=finished.parent).stdout
    assert all(text in listing for text in ("CS-HAC1*", " 0%", "100%", "--unfinished"))
    with pytest.warns(factorbands.FactorbandsWarning, match="Only 0% of the work"):
        factorbands.read_results(finished)
    run("forget", finished, "--unfinished", cwd=finished.parent)
    run("report", finished, cwd=finished.parent)
    assert "Partial" not in (finished / "report" / "index.html").read_text("utf-8")
    assert_same_results(finished, clean)


def test_what_is_forgotten_can_be_brought_back(finished, clean):
    here, hr = finished.parent, coverage(clean).query("method == 'hr'")["estimator_id"].iloc[0]
    run("forget", finished, hr[:8], cwd=here)
    assert set(replications(finished)["method"]) == {"cs_hac_random"}
    run("merge", finished / "forgotten", "--output", finished, cwd=here)
    assert_same_results(finished, clean)


def test_storing_a_chunk_does_not_list_the_folder(output):
    (output.parent / "counting.py").write_text(
        "import os, sys\n"
        "def note(event, arguments):\n"
        "    if event in ('os.scandir', 'os.listdir') and 'replications' in str(arguments):\n"
        "        os.write(1, b'listed ')\n"
        "sys.addaudithook(note)\n"
        "def estimator(pc, rng): return [[1.0]]\n"
    )
    counting = "+estimators.custom.own._target_=counting.estimator"
    done = simulate(output, counting, "runner.chunk_size=1", "replications=15")
    assert 0 < done.stdout.count("listed") < len(parts(output)) == 30


def test_writers_need_no_lock_and_share_no_temporary_file(output, clean):
    (output / ".locks" / "coverage").mkdir(parents=True)  # So that it cannot be locked.
    theirs = [output / place / ".incoming" for place in ("", "replications", "runs")]
    for file in theirs:  # As if another machine were in the middle of writing.
        file.parent.mkdir(exist_ok=True)
        file.write_text("half a part")
    simulate(output)
    assert [file.read_text() for file in theirs] == ["half a part"] * 3
    assert_same_results(output, clean)


def test_a_dry_run_tells_what_is_missing_and_writes_nothing(finished):
    before = {path: path.stat().st_mtime_ns for path in finished.rglob("*")}
    text = simulate(finished, "--dry-run", "replications=50").stdout
    assert f"24 stored in {finished.name}, 76 to compute" in text
    assert all(words in text for words in ("toeplitz", "HR*", "Estimated time"))
    assert {path: path.stat().st_mtime_ns for path in finished.rglob("*")} == before


def test_a_difference_has_the_error_of_its_paired_replications(clean):
    rows = replications(clean).pivot(
        index=["tau", "replication"], columns="method", values="coverage"
    )
    gaps = (rows["cs_hac_random"] - rows["hr"]).groupby("tau")
    table = factorbands.compare(clean, "CS-HAC1* (subsamples=5)", "hr")
    assert list(table["difference"]) == pytest.approx(list(gaps.mean()))
    assert list(table["mcse"]) == pytest.approx(list(gaps.sem()))
    printed = run("compare", clean, "cs_hac_random", "hr", cwd=clean.parent).stdout
    assert f"{gaps.mean()[0.5]:.3f} {gaps.sem()[0.5]:.3f}" in printed
    with pytest.raises(factorbands.InputError, match=r"Choose from: .*HR\*"):
        factorbands.compare(clean, "AT-CSR", "hr")
