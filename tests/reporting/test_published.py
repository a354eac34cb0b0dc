"""Two other published studies, from their experiment files to `report --published`."""

import shutil

import numpy as np
import pandas as pd
import pytest

import factorbands
from factorbands import StoreError
from support import ROOT

RUNNER = {"n_jobs": 1, "progress": False}


def tables(folder):
    factorbands.report(folder, kind="published")
    return [pd.read_csv(folder / f"{name}.csv") for name in ("distances", "traces", "choices")]


def test_a_short_run_of_each_experiment_is_near_the_printed_figures(tmp_path):
    for study in ("alessi_barigozzi_capasso", "stock_watson"):
        factorbands.simulate(study, replications=12, runner=RUNNER, output=tmp_path)
    distances, traces, choices = tables(tmp_path)
    assert (len(distances), len(traces)) == (8, 2)
    # A choice has a standard deviation of up to 0.9, so its mean over 12 panels has one of 0.26.
    assert distances["difference"].abs().max() < 3 * 0.26
    assert traces["difference"].abs().max() < 0.025
    shares = choices.query("source == 'ours'").filter(regex=r"^k\d") / 1000
    from_counts = np.sqrt(shares @ (np.arange(11) - 5) ** 2)
    assert list(from_counts) == pytest.approx(list(distances["ours"]), abs=0.01)


def test_the_committed_run_matches_the_printed_figures(tmp_path):
    committed = ROOT / "results" / "published"
    shutil.copy(committed / "coverage.parquet", tmp_path)
    distances, traces, _ = tables(tmp_path)
    assert list(distances["count"]) + list(traces["count"]) == [1000] * 10
    assert distances["difference"].abs().max() <= 0.15
    assert traces["difference"].abs().max() <= 0.015
    assert distances.equals(pd.read_csv(committed / "distances.csv"))


@pytest.mark.usefixtures("without_images")
def test_other_designs_are_not_taken_for_the_printed_ones(tmp_path):
    study = {"replications": 2, "runner": RUNNER, "output": tmp_path}
    factorbands.simulate("stock_watson", dgp={"N": 100, "orthogonal": True}, **study)
    with pytest.raises(StoreError, match="experiment=stock_watson"):
        factorbands.report(tmp_path, kind="published")
    factorbands.simulate("stock_watson", dgp={"N": 100}, **study)
    page = factorbands.report(tmp_path, kind="published").read_text("utf-8")
    assert "8 of the 8 printed" in page
    assert "1 of the 2 printed" in page
