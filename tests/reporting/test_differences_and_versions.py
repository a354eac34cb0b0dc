"""Paired differences, and versions that stay apart, in the general report."""

import numpy as np
import pandas as pd
import pytest
from reporting.harness import publish, report, text

import factorbands
from factorbands._reporting.selection import versions_apart

STUDY = {"replications": 8, "runner": {"n_jobs": 1, "progress": False}}
SIZE = {"N": 20, "T": 30}


def constant(mse):
    def mine(pc, rng):
        return np.full((len(pc.factors), 1, 1), mse)

    return mine


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """HR* and AT-CSR*, and a user's estimator that was first too narrow and then too wide."""
    folder = tmp_path_factory.mktemp("paired")
    for mse in (1e-6, 100.0):
        estimators = {"methods": ["hr", "at_csr"], "custom": {"mine": constant(mse)}}
        estimators["subsampling"] = False
        dgp = {**SIZE, "tau": [0, 0.5]}
        factorbands.simulate(**STUDY, dgp=dgp, estimators=estimators, output=folder)
    return folder


def test_the_error_of_a_difference_is_that_of_the_paired_replications(folder):
    report(folder, "--baseline", "hr", images=False)
    cell = "tau == 0.5 and estimator == 'AT-CSR (δ=2)'"
    (found,) = pd.read_csv(folder / "report" / "paired.csv").query(cell).itertuples()
    rows = pd.read_parquet(folder / "replications").query("tau == 0.5 and method != 'mine'")
    pairs = rows.pivot(index="replication", columns="method", values="coverage")
    difference = pairs["at_csr"] - pairs["hr"]
    assert found.baseline == "HR"
    assert (found.difference, found.mcse) == pytest.approx((difference.mean(), difference.sem()))
    document = text(folder / "report" / "paired.md")
    assert f"{difference.mean():+.3f} ({difference.sem():.3f})" in document
    (line,) = (each for each in document.splitlines() if each.startswith("| mine |"))
    assert line.split(" | ")[3:5] == ["2", "0"]


def test_a_users_edited_estimator_is_not_mixed_with_its_older_self(folder):
    printed = report(folder, images=False)
    means = pd.read_csv(folder / "report" / "summary.csv", index_col=0)["mean_coverage"]
    (older,) = means.index[means.index.str.startswith("mine [")]
    assert older in printed
    assert means["mine"] == 1
    assert means[older] < 0.05


@pytest.mark.parametrize(
    ("method", "versions", "old_ids", "labels"),
    [
        ("hr", ["10", "9"], ["a"], ["X", "X [9]"]),
        ("mine", ["ff", "00"], ["a"], ["X [ff]", "X"]),
        ("mine", ["ff", "00"], [], ["X [ff]", "X [00]"]),
        ("hr", ["1", "1"], [], ["X [a]", "X [b]"]),
    ],
)
def test_two_estimators_never_share_a_label(method, versions, old_ids, labels):
    rows = pd.DataFrame({"estimator_version": versions, "estimator_id": ["a", "b"]})
    found = versions_apart(rows.assign(method=method, estimator="X"), old_ids)
    assert found["estimator"].tolist() == labels


def test_a_design_whose_file_was_edited_is_not_averaged_with_its_successor(tmp_path):
    file, rng = tmp_path / "panel.csv", np.random.default_rng(0)
    dates = pd.Index(pd.date_range("2000-01-01", periods=40, freq="MS"), name="date")
    for _ in range(2):
        panel = rng.standard_normal((40, 1)) + rng.standard_normal((40, 12))
        pd.DataFrame(panel, dates).add_prefix("y").to_csv(file)
        newest = factorbands.simulate(
            **STUDY,
            dgp={"structure": "resampled", "file": str(file)},
            estimators={"methods": ["hr"], "subsampling": False},
            output=tmp_path / "out",
        )
    assert "Left out: 1 design" in report(tmp_path / "out", images=False)
    (line,) = pd.read_csv(tmp_path / "out" / "report" / "summary.csv").itertuples()
    assert (line.designs, line.mean_coverage) == (1, pytest.approx(newest["coverage"].item()))


def test_a_baseline_needs_the_replications(folder, tmp_path):
    with pytest.raises(SystemExit, match=r"no replication in which HR .* leave out --baseline"):
        report(publish(folder, tmp_path / "summary"), "--baseline", "HR")
