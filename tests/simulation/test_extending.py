"""Adding to a study computes only what is missing, and never mixes settings."""

import shutil

import numpy as np
import pandas as pd
import pytest

import factorbands
from support import (
    ROOT,
    STALLING,
    assert_same_results,
    coverage,
    parts,
    replications,
    run,
    simulate,
)


def test_a_finished_command_computes_nothing(finished, clean):
    assert "Nothing was missing" in simulate(finished).stdout
    assert [part.name for part in parts(finished)] == [part.name for part in parts(clean)]


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("less", "missing"),
    [("replications=7", 10), ("dgp.tau=0.5", 12), ("estimators.methods=[hr]", 24)],
)
def test_a_smaller_run_is_extended(output, clean, less, missing):
    simulate(output, less)
    before = parts(output)
    assert f"Computed {missing} replications" in simulate(output).stdout
    assert set(before) < set(parts(output))
    assert_same_results(output, clean)


def test_a_changed_seed_stands_beside_the_old(finished, clean, tmp_path):
    simulate(finished, "seed=2")
    simulate(tmp_path / "second", "seed=2")
    by_seed = dict(list(coverage(finished).groupby("seed")))
    for seed, alone in ((1, clean), (2, tmp_path / "second")):
        # The seed moves to the first columns once it tells rows apart.
        beside = by_seed[seed].reset_index(drop=True)
        pd.testing.assert_frame_equal(beside, coverage(alone), check_like=True)
    assert set(by_seed[1]["width"]).isdisjoint(by_seed[2]["width"])


def test_changed_settings_are_told_apart(finished):
    simulate(finished, "estimators.subsamples=6", "dgp.phi=0.2", "level=[0.9,0.95]")
    table = coverage(finished)
    assert len(table) == 4 + 8
    assert not table.duplicated(["tau", "phi", "method", "subsamples", "level"]).any()
    assert (table["replications"] == 12).all()


@pytest.mark.thorough  # See test_rows_are_old_when_the_code_is_whatever_their_options.
def test_an_edited_estimator_is_a_new_version(output):
    simulate(output, *STALLING)
    module = output.parent / "troublemakers.py"
    module.write_text(module.read_text().replace("0.1, 0.2", "0.3, 0.45"))
    simulate(output, *STALLING)
    own = coverage(output).query("method == 'slow' and tau == 0")
    assert own["estimator_version"].nunique() == own["width"].nunique() == 2


def test_a_summary_without_its_replications_is_not_work_done(finished, clean):
    shutil.rmtree(finished / "replications")
    assert "Computed 24 replications" in simulate(finished).stdout
    assert_same_results(finished, clean)


@pytest.mark.thorough  # See test_a_smaller_run_is_extended.
def test_a_precision_target_adds_replications_up_to_the_cap(output, tmp_path):
    simulate(output, "precision.mcse=0.02")
    table = coverage(output)
    assert (table["mcse"] <= 0.02).all()
    assert table["replications"].max() > 12
    capped = simulate(tmp_path / "capped", "precision.mcse=0.001", "precision.max_replications=20")
    assert "precision.max_replications" in capped.stderr
    assert (coverage(tmp_path / "capped")["replications"] == 20).all()


def test_failures_are_counted_and_can_be_replayed(output, clean, monkeypatch):
    done = simulate(output, "+estimators.custom.shaky._target_=troublemakers.unreliable")
    assert "shaky* (subsamples=5) failed in" in done.stderr
    rows = replications(output).query("method == 'shaky'")
    assert set(rows["error"].dropna().str.split(": ").str[1]) == {
        "out of luck",
        "The MSE is not finite.",
    }
    table = coverage(output).set_index(["method", "tau"])
    for tau, group in rows.groupby("tau"):
        row = table.loc["shaky", tau]
        assert row["failed"] == group["error"].notna().sum() == 12 - row["replications"]
        assert row["coverage"] == pytest.approx(group["coverage"].mean())
    assert list(table.query("method != 'shaky'")["coverage"]) == list(coverage(clean)["coverage"])

    monkeypatch.syspath_prepend(output.parent)
    failure = rows[rows["error"].str.contains("luck", na=False)].iloc[0]
    again = factorbands.replay(output, int(failure["replication"]), tau=failure["tau"])
    assert str(again.errors[failure["estimator"]]) == "out of luck"


def test_a_replay_gives_the_stored_scores(clean):
    again = factorbands.replay(clean, 7, tau=0.5)
    stored = replications(clean).query("tau == 0.5 and replication == 7")
    assert len(again.fits) == len(stored) == 2
    for row in stored.itertuples():
        result = again.fits[row.estimator]
        lower, upper = result.conf_int()
        assert result.contains(again.factors).mean() == row.coverage
        assert (upper - lower).mean() == pytest.approx(row.width)
    np.testing.assert_allclose(factorbands.fit(again.panel, 1, method="hr").factors, result.factors)
    with pytest.raises(factorbands.InputError, match="Pick one by: tau"):
        factorbands.replay(clean, 7)


@pytest.mark.thorough  # See test_tutorials.py.
def test_the_worked_example_is_scored_and_reported(tmp_path):
    example = ("--config-dir", ROOT / "examples" / "own_study", "experiment=sectors")
    run("simulate", *example, "replications=20", "runner.n_jobs=2", "output=out", cwd=tmp_path)
    table = coverage(tmp_path / "out").query("tau == 0.6").set_index("method")
    assert set(table["structure"]) == {"sector_errors"}
    assert table.loc["clustered", "coverage"] > table.loc["hr", "coverage"] + 0.1
    run("report", "out", cwd=tmp_path)
    assert "clustered" in (tmp_path / "out" / "report" / "index.html").read_text()


def test_a_design_may_return_a_whole_panel_with_gaps(output):
    simulate(output, "dgp=custom", "dgp._target_=troublemakers.with_gaps", "dgp.tau=0")
    table = coverage(output)
    assert table["failed"].sum() == 0
    assert (table["coverage"] > 0.6).all()


def test_a_design_calibrated_to_a_panel(tmp_path):
    file = ROOT / "tests" / "data" / "two_factor_panel.csv"
    design = ("dgp=empirical", f"dgp.file='{file}'", "dgp.r=2", "estimators.methods=[at_csr]")
    run("simulate", *design, "replications=30", "runner.n_jobs=1", "output=out", cwd=tmp_path)
    row = coverage(tmp_path / "out").iloc[0]
    assert tuple(row[["structure", "N", "T", "r"]]) == ("empirical", 40, 60, 2)
    # With the raw residual covariance the errors would vanish along the loadings.
    assert 0.4 < row["mse_ratio"] < 1.5
    assert factorbands.replay(tmp_path / "out", 0).panel.shape == (60, 40)
