"""The published pipelines, from `make` to the last figure, at a tiny R."""

import re
import subprocess
import sys

import pandas as pd
import pytest

from support import ENVIRONMENT, ROOT, coverage


def make(target, results, *settings):
    # The environment that runs the tests stands in for the one that `make install` would build.
    command = ["make", "--assume-old=install", f"VENV={sys.prefix}", f"RESULTS={results}", "R=2"]
    done = subprocess.run(
        [*command, target, *settings], cwd=ROOT, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "failed in" not in done.stderr


def test_help_lists_every_target():
    shown = subprocess.check_output(["make", "help"], cwd=ROOT, text=True)
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), flags=re.MULTILINE)
    assert "test" in targets
    assert re.findall(r"^make (\S+) +\S", shown, flags=re.MULTILINE) == targets


def test_reproduce_paper(tmp_path):
    make("reproduce-paper", tmp_path, "ARGS=runner.n_jobs=1")
    (folder,) = tmp_path.iterdir()
    assert folder.name == "paper-R2"
    assert set(coverage(folder)["replications"]) == {2}
    comparison = pd.read_csv(folder / "comparison.csv")
    assert comparison["ours"].count() == 405
    assert comparison["ours"].corr(comparison["printed"]) > 0.6
    expected = {
        f"figure{n}.{kind}" for n in (1, 2, 3, 4, 5, "5_bonferroni") for kind in ("png", "pdf")
    }
    expected |= {f"table{n}.{kind}" for n in (1, 2) for kind in ("tex", "md", "csv")}
    assert expected <= {path.name for path in folder.iterdir()}


@pytest.mark.thorough  # See test_reproduce_paper, and reporting/test_beyond_paper.py.
def test_beyond_paper(tmp_path):
    make("beyond-paper", tmp_path, "ARGS=runner.n_jobs=1 dgp.N=30 dgp.T=50")
    folder = tmp_path / "beyond-paper-R2"
    assert len(pd.read_csv(folder / "summary.csv")) == 16
    assert (folder / "figure.png").stat().st_size > 10_000
