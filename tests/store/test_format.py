"""Stored results open in every later release. Never regenerate `tests/data/format_*`."""

import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import factorbands
from factorbands._store.coverage import open_results
from factorbands._store.format import digest
from support import DATA, coverage, parts, run, simulate

FORMAT_1, FORMAT_2, FORMAT_3 = DATA / "format_1", DATA / "format_2", DATA / "format_3"
OLD_DEBIASED = DATA / "format_1_debiased"  # Written by 0.1.0.


def metadata_of(path):
    return json.loads(pq.read_schema(path).metadata[b"factorbands"])


@pytest.fixture
def old(output):
    return shutil.copytree(FORMAT_1, output)


def test_format_1_opens_whole_from_its_parts(old):
    (old / "coverage.parquet").unlink()
    results, stored = open_results(old), coverage(FORMAT_1)
    pd.testing.assert_frame_equal(results.coverage[stored.columns], stored)
    assert len(results.replications(["coverage"])) == stored["replications"].sum() == 48
    assert (results.progress, results.runs[0]["config"]["seed"]) == (1, 1)


def test_format_1_is_extended_and_reported(old):
    assert "Computed 2 replications" in simulate(old, "replications=13").stdout
    assert (coverage(old)["replications"] == 13).all()
    run("report", old, cwd=old.parent)
    assert "CS-HAC1" in (old / "report" / "index.html").read_text()


def test_this_release_draws_the_panels_of_format_1(clean):
    """If this fails, raise the version of the sampler or of the method that changed."""
    keys = ["design_id", "estimator_id"]
    both = coverage(FORMAT_1).merge(coverage(clean), on=keys)
    assert len(both) == 4
    assert list(both["width_x"]) == pytest.approx(list(both["width_y"]), rel=1e-4)


def test_old_rows_of_debiased_stand_beside_the_new(output):
    shutil.copytree(OLD_DEBIASED, output)
    table = factorbands.simulate(
        dgp={"N": 12, "T": 40},
        estimators={"methods": ["hr", "debiased"], "subsampling": False},
        runner={"n_jobs": 1, "progress": False},
        replications=6,
        output=output,
    )
    with pytest.warns(factorbands.FactorbandsWarning, match="1 of the 3 results .* old versions"):
        both, stored = factorbands.read_results(output), coverage(OLD_DEBIASED)
    assert sorted(both["method"]) == ["debiased", "debiased", "hr"]
    assert set(table["estimator_id"]) | set(stored["estimator_id"]) == set(both["estimator_id"])
    kept = stored.merge(both, on="estimator_id")
    assert list(kept["coverage_x"]) == list(kept["coverage_y"])
    assert list(kept["width_x"]) == list(kept["width_y"])
    assert both["width"].is_unique
    assert set(both["replications"]) == {6}


def test_format_2_opens_whole_from_its_parts(output):
    shutil.copytree(FORMAT_2, output)
    (output / "coverage.parquet").unlink()
    results, stored = open_results(output), coverage(FORMAT_2)
    assert stored[["coverage_wild", "marginal_coverage"]].notna().all(axis=None)
    assert stored["intervals"].notna().any()
    pd.testing.assert_frame_equal(results.coverage[stored.columns], stored)
    assert len(results.replications(["coverage"])) == stored["replications"].sum() == 24


def test_format_3_opens_whole_from_its_parts(output):
    shutil.copytree(FORMAT_3, output)
    (output / "coverage.parquet").unlink()
    results, stored = open_results(output), coverage(FORMAT_3)
    assert stored[["block_coverage", "path_coverage", "mse_ratio_wild"]].notna().all(axis=None)
    assert set(stored.columns) <= set(results.coverage.columns)
    pd.testing.assert_frame_equal(results.coverage[stored.columns], stored)
    assert len(results.replications(["coverage"])) == stored["replications"].sum() == 24


@pytest.mark.usefixtures("without_images")
def test_format_3_is_extended_with_the_panels_of_a_clean_run_and_reported(output, monkeypatch):
    # The intervals' version is part of an outcome's id, and has been raised since.
    monkeypatch.setattr("factorbands._regression.VERSION", "2")
    shutil.copytree(FORMAT_3, output)
    config = open_results(output).runs[0]["config"] | {"replications": 7}
    fresh = factorbands.simulate(**config | {"output": None})
    extended = factorbands.simulate(**config | {"output": output})
    assert {path.name for path in parts(FORMAT_3)} < {path.name for path in parts(output)}
    assert list(coverage(output)["replications"]) == [7] * 4
    assert list(extended["width"]) == pytest.approx(list(fresh["width"]), rel=1e-4)
    assert "AT-CSR" in factorbands.report(output).read_text("utf-8")


def test_files_carry_their_config_and_versions(clean):
    part, table = metadata_of(parts(clean)[0]), metadata_of(clean / "coverage.parquet")
    assert part["format_version"] == table["format_version"] == 4
    for record in (part, table["runs"][0]):
        assert record["config"]["dgp"]["tau"] == [0, 0.5]
        assert record["versions"]["factorbands"] == factorbands.__version__
        assert record["versions"]["pandas"] == pd.__version__


@pytest.mark.parametrize("newer", ["coverage.parquet", "replications/*.parquet", "runs/*.json"])
def test_a_newer_format_is_refused_and_left_alone(old, newer):
    path, metadata = next(old.glob(newer)), json.dumps({"format_version": 5})
    if path.suffix == ".json":
        path.write_text(metadata)
    else:
        pq.write_table(pq.read_table(path).replace_schema_metadata({"factorbands": metadata}), path)
    if path.parent.name == "replications":
        path.rename(path.with_stem(path.stem[:-16] + digest(path.read_bytes())))
    before = {each: each.read_bytes() for each in old.rglob("*.parquet")}
    for done in (simulate(old, ok=False), run("report", old, cwd=old.parent, ok=False)):
        assert "format 5" in done.stderr
        assert "Upgrade factorbands" in done.stderr
    assert {each: each.read_bytes() for each in old.rglob("*.parquet")} == before
