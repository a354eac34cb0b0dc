"""What tells the rows apart, and the scores, stand first."""

import pandas as pd
import pytest

import factorbands

STUDY = {"estimators": {"methods": ["hr", "at_csr"]}, "replications": 2, "runner": {"n_jobs": 1}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, dgp = tmp_path_factory.mktemp("order"), {"N": [12, 15], "T": 20, "error_ar": [0, 0.5]}
    return folder, factorbands.simulate(dgp=dgp, level=[0.9, 0.95], output=folder, **STUDY)


def test_every_way_of_reading_has_the_same_order(study):
    folder, returned = study
    first = ["N", "error_ar", "estimator", "level", "coverage", "mcse", "width", "mse_ratio"]
    stored = pd.read_parquet(folder / "coverage.parquet")
    assert list(stored.columns[:8]) == first
    assert list(stored) == list(returned) == list(factorbands.read_results(folder))
    rows = factorbands.read_results(folder, replications=True)
    assert list(rows.columns[:6]) == [*first[:4], "replication", "coverage"]


@pytest.mark.parametrize("replications", [False, True])
def test_only_empty_columns_are_left_out(study, replications):
    whole = factorbands.read_results(study[0], replications=replications)
    short = factorbands.read_results(study[0], replications=replications, empty_columns=False)
    assert set(whole) - set(short) == {name for name in whole if whole[name].isna().all()}
    assert "blocks" not in short
    pd.testing.assert_frame_equal(short, whole[list(short)])
