"""Each experiment behind `make measure` runs, and gives the columns of its published table."""

import pandas as pd
import pytest

import measure
from support import ROOT


@pytest.mark.sampled(3)
@pytest.mark.parametrize("name", measure.EXPERIMENTS)
def test_the_experiment_gives_its_published_table(name):
    table = measure.simulated(name, replications=2, runner={"n_jobs": 1, "progress": False})
    table, published = (
        table.reset_index(),
        pd.read_csv(ROOT / "results" / "measured" / f"{name}.csv"),
    )
    assert list(table.columns) == list(published.columns)
    assert len(table) == len(published)
    assert set(table["replications"]) == {2}
    assert set(table["failed"]) == {0}
    assert table.filter(regex="^score_").notna().all(axis=None)
