"""Intervals and tests keep their promises. `make measure` has these simulations at full size."""

import numpy as np
import pandas as pd
import pytest
from laws.drawn_forecasts import problem
from numpy.testing import assert_allclose
from scipy import signal, stats

from factorbands import backtest, fit, read_panel
from support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
QUICK = {"method": "hr", "subsampling": False}


def autoregression(rng, rho, T):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=T + 50))[50:]


def panel_of(rng, F, noise=0.1):
    return F[:, None] + noise * rng.normal(size=(len(F), 8))


def assert_inside(model):
    for level in (0.5, 0.95, 0.999):
        rows = model.forecast(level).dropna()[
            ["lower", "mean_lower", "mean", "mean_upper", "upper"]
        ]
        assert (np.diff(rows) >= 0).all()


@pytest.mark.parametrize("seed", range(200, 212))
def test_the_band_for_the_mean_lies_inside_that_for_the_outcome(seed):
    drawn = problem(seed)
    drawn.fitting |= {"r": 1 + seed % 3, "method": "debiased", "blocks": False}
    assert_inside(drawn.regress(*drawn.arguments()))


def test_it_does_so_where_the_factors_error_is_nearly_all():
    y = read_panel(DATA / "cases" / "wide_mean_outcome.csv").data
    assert_inside(fit(DATA / "cases" / "wide_mean_panel.csv", 2).regress(y, 0, lags=1))


def test_a_quantile_slopes_interval_covers_when_the_outcome_is_autocorrelated():
    rng, covered = np.random.default_rng(0), []
    for _ in range(80):
        result = fit(panel_of(rng, autoregression(rng, 0.9, 200)), 1, **QUICK)
        risk = result.regress_quantiles(autoregression(rng, 0.7, 200), quantiles=[0.25, 0.5, 0.75])
        lower, upper = risk.conf_int()
        covered.append((lower[1] < 0) & (upper[1] > 0))
    assert 0.9 <= np.mean(covered) < 0.995


@pytest.mark.parametrize("wild", [1e4, 1e9, -1e12])
@pytest.mark.parametrize("lags", [0, 1])
def test_how_far_out_an_outcome_lies_does_not_move_a_quantile(wild, lags):
    rng = np.random.default_rng(0)
    F = rng.normal(size=150)
    result, y = fit(panel_of(rng, F), 1, **QUICK), np.roll(F, 1) + rng.normal(size=150)
    ours, milder = (
        result.regress_quantiles(np.where(np.arange(150) == 149, x, y), lags=lags)
        for x in (wild, 50 * np.sign(wild))
    )
    assert_allclose(ours.params, milder.params, atol=1e-6)
    assert_allclose(ours.conf_int(), milder.conf_int(), atol=1e-5)


def test_the_shortfall_of_normal_data_is_seldom_twice_the_truth():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(40):
        result = fit(
            rng.normal(size=(100, 2)) @ rng.normal(size=(2, 8)) + rng.normal(size=(100, 8)),
            2,
            **QUICK,
        )
        ratios.append(result.regress_quantiles(rng.normal(size=100), lags=1).shortfall())
    assert np.mean(np.array(ratios) / -stats.norm.pdf(stats.norm.ppf(0.05)) * 0.05 > 2) < 0.02


@pytest.mark.sampled(1)
@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_backtests_tests_seldom_reject_what_is_true(rho):
    """Forty unrelated outcomes share the fits. Over 6 rejections at 5% have a chance of 0.3%."""
    rng = np.random.default_rng(0)
    Y = panel_of(rng, autoregression(rng, 0.9, 120))
    y = pd.DataFrame({k: autoregression(rng, rho, 120) for k in range(40)})
    test = backtest(Y, y, 1, first_origin=80, volatility="constant", n_jobs=1, **QUICK)
    assert " ".join(test.summary().split()).count("a significant") <= 6
    assert ((test.scores[["cw_p_value", "dm_p_value"]] < 0.05).sum() <= 6).all()
