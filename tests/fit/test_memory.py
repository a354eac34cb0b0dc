"""Many blocks need little memory, and a job that needs too much is refused before it starts."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from factorbands import InputError, backtest, check, fit
from factorbands._forecast.workload import Workload
from factorbands._model.extraction import blocks_of
from factorbands._regression import panel_intervals
from factorbands._regression.loadings import _variance_from_scale
from support import run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def in_blocks(count, size, T):
    rng, blocks = np.random.default_rng(0), np.arange(count).repeat(size)
    common = rng.normal(size=(T, 1)) * rng.uniform(0.5, 1.5, len(blocks))
    common += rng.normal(size=(T, count))[:, blocks] * rng.uniform(0.5, 1.5, len(blocks))
    return common + 0.5 * rng.normal(size=common.shape), blocks


@contextmanager
def holding_under(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def test_the_variance_from_scale_is_the_sum_over_the_shocks():
    Y, blocks = in_blocks(4, 10, 60)
    model = fit(Y, 2, blocks=blocks, method="hr", subsampling=False)._model
    error, allowed = panel_intervals(model.pc, model.estimate).error, blocks_of(model.pc).pattern
    moves = error.shocks(model.pc.loadings)[1] @ np.linalg.inv(error.H)
    found = _variance_from_scale(error, model.pc.loadings, allowed)
    assert_allclose(found, np.square(moves).sum(axis=1) * allowed, rtol=1e-10)


def test_the_intervals_of_many_blocks_hold_no_array_of_shocks():
    Y, blocks = in_blocks(24, 8, 60)
    result = fit(Y, 1, blocks=blocks, method="hr", subsampling=False)
    with holding_under(4):  # One array of N x r x r x r would take 24.
        result.loadings_conf_int()
        result.common_conf_int()


@pytest.mark.parametrize(
    ("job", "options", "facts"),
    [
        (fit, {"r": 1, "blocks": np.arange(3000) // 20}, "151 factors"),
        (fit, {"r": 1, "blocks": np.arange(3000) // 60, "block_factors": 3}, "151 factors"),
        (fit, {"r": 100, "method": "hr", "subsampling": False}, "100 factors"),
        (check, {"r": 1, "methods": ["hr"]}, "N=3000"),
    ],
    ids=["blocks", "their factors", "intervals", "groups"],
)
def test_all_that_follows_is_counted_before_any_factor_is_found(job, options, facts, monkeypatch):
    monkeypatch.delattr("factorbands._fit.steps.find_factors")
    Y = np.random.default_rng(0).normal(size=(160, 3000))
    with pytest.raises(InputError, match=f"{facts}.*max_memory_gb"):
        job(Y, max_memory_gb=0.7, **options)


def monthly_panel_and_yearly_outcome(N):
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=240, freq="M")
    Y = pd.DataFrame(rng.normal(size=(240, 1)) + rng.normal(size=(240, N)), months).add_prefix("x")
    y = Y["x0"] + rng.normal(size=240)
    return Y.rename_axis("date"), y.groupby(months.asfreq("Y")).mean()[:-1].rename("y")


def test_a_nowcasts_memory_is_foreseen():
    Y, y = monthly_panel_and_yearly_outcome(500)
    result = fit(Y, 1, method="hr", subsampling=False)
    growing = Workload(1, 12).doubles(500, 240, 1) - Workload(1, 12).doubles(0, 240, 1)
    with holding_under(8 * growing / 1e6):
        assert result.regress(y, 0)._whole.ahead.later[-1]


def test_forecasts_are_counted_before_any_factor_is_found(tmp_path, monkeypatch):
    Y, y = monthly_panel_and_yearly_outcome(1000)
    options = {"method": "hr", "subsampling": False, "max_memory_gb": 0.45}
    fit(Y, 1, **options)
    Y.round(2).to_csv(tmp_path / "panel.csv")
    y.to_csv(tmp_path / "y.csv")
    flags = ["--series-file", "y.csv", "--method", "hr", "--no-subsampling", "--factors", 1]
    done = run("forecast", "panel.csv", *flags, "--max-memory-gb", 0.45, cwd=tmp_path, ok=False)
    assert "would need about" in " ".join(done.stderr.split())

    monkeypatch.delattr("factorbands._fit.steps.find_factors")
    with pytest.raises(InputError, match=r"^N=1000.*max_memory_gb"):
        backtest(Y, y, horizon=0, r=1, first_origin="2009-11", n_jobs=1, **options)
