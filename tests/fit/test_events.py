"""A crash is not an outlier: its values count in its date's factors, and in nothing else."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorbands
from factorbands import fit, read_panel
from support import DATA, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
OLD, NEW = (DATA / "cases" / f"crash_{name}.csv" for name in ("old", "new"))
MONTHS = pd.period_range("2000-01", periods=100, freq="M")


def crashing(rng, N, at=-1, weak=0):
    """A panel whose factor is -40 at one date, and that factor in the other dates' units."""
    F, loadings = rng.normal(size=100), rng.uniform(0.8, 1.5, N)
    F[at], loadings[:weak] = -40, 0.1
    Y = np.outer(F, loadings) + 0.5 * rng.normal(size=(100, N))
    calm = np.delete(F, at)
    return pd.DataFrame(Y, MONTHS).add_prefix("s"), (F - calm.mean()) / calm.std()


@pytest.mark.sampled(3)
@pytest.mark.parametrize("seed", range(16))
def test_an_event_is_an_ignored_date_that_keeps_its_values(seed, tmp_path):
    rng = np.random.default_rng(seed)
    N, at = rng.choice([4, 10, 40]), rng.choice([0, 60, 99])
    Y, truth = crashing(rng, N, at, weak=rng.choice([0, N // 4]))
    if rng.random() < 0.5:  # Only some series are out.
        Y.iloc[at, : N // 2] = np.nan
    options = {"method": str(rng.choice(["debiased", "hr", "at_csr"]))}
    if N == 40 and seed % 2:
        options["blocks"] = ["a", "b"] * 20
    ignored = ["2001-01"] * (seed % 3 == 0)
    Y.to_csv(file := tmp_path / "panel.csv")
    given = [Y, file, read_panel(file, outliers=True)][rng.integers(3)]
    rule = {} if isinstance(given, factorbands.Panel) else {"outliers": True}

    result = fit(given, 1, ignore_dates=ignored, **rule, **options)
    twin = fit(Y, 1, ignore_dates=[*ignored, str(MONTHS[at])], **options)
    assert_allclose(result.conf_int(), twin.conf_int(), atol=1e-6)
    assert result.factors.iloc[at, 0] == pytest.approx(truth[at], rel=0.25)
    result.save(tmp_path / "saved.fit")
    again = factorbands.load(tmp_path / "saved.fit").apply(given)
    assert_allclose(again.conf_int(), result.conf_int())
    assert f"together at {MONTHS[at]}" in " ".join(again.summary().split())


@pytest.mark.parametrize(("N", "least"), [(4, 2), (20, 4), (128, 8)])
def test_fewer_outliers_at_a_date_are_blanked(N, least):
    Y = np.random.default_rng(0).normal(size=(60, N))
    for count in (least - 1, least):
        Y[30, :count] = 100
        result = fit(Y, 1, outliers=True, method="hr", subsampling=False)
        assert np.isnan(result.residuals).sum() == (count if count < least else 0)


@pytest.mark.parametrize("index", [list("abcdefghij" * 10), range(100)])
def test_an_event_keeps_its_row_among_rows_without_dates(index):
    Y = crashing(np.random.default_rng(0), 12, at=50, weak=3)[0].cumsum()
    result = fit(Y.set_axis(index), 1, transform="diff", outliers=True)
    assert result.factors.iloc[49, 0] < -30


def test_the_band_at_an_event_covers_and_is_of_use():
    rng, covered, widths = np.random.default_rng(0), [], []
    for _ in range(60):
        Y, truth = crashing(rng, 20)
        lower, upper = (end[-1, 0] for end in fit(Y.to_numpy(), 1, outliers=True).conf_int())
        covered.append(lower < truth[-1] < upper)
        widths.append(upper - lower)
    assert np.mean(covered) >= 0.9
    assert max(widths) < 12


def smoothed(pc, rng):
    return factorbands.Estimate(np.eye(2) / 9, center=0.9 * pc.factors)


@pytest.mark.parametrize(
    ("method", "weak"), list(product(["wild_bootstrap", "av_shac", smoothed], [0, 8]))
)
def test_a_method_without_bands_at_new_dates_borrows_the_default_s(method, weak):
    Y = crashing(np.random.default_rng(0), 24, at=60, weak=weak)[0]
    result, default = fit(Y, 2, outliers=True, method=method), fit(Y, 2, outliers=True)
    calm = fit(Y.drop(MONTHS[60]), 2, method=method)
    assert_allclose(np.delete(result.conf_int(), 60, axis=1), calm.conf_int())
    assert_allclose(result.factors.iloc[60], default.factors.iloc[60])
    assert_allclose(result.mse[60], default.mse[60])
    half = (result.conf_int()[1] - result.factors).iloc[60] / result.std_errors.iloc[60]
    assert half.between(1.5, 2.5).all()
    assert "that of debiased" in " ".join(result.summary().split())


@pytest.mark.thorough  # See laws/test_updates.py.
def test_the_command_follows_a_crash(tmp_path):
    run("fit", OLD, "--factors", 1, "--outliers", "--output", "idx", cwd=tmp_path)
    run("update", "idx", NEW, cwd=tmp_path)
    last = pd.read_csv(tmp_path / "idx" / "factors.csv").iloc[-1]
    assert -35 < last["lower"] < -28 < last["upper"] < -22


def test_the_rule_can_be_turned_off_after_reading():
    panel = read_panel(NEW, outliers=True)
    assert panel.data.iloc[-1].isna().sum() == 14
    assert_allclose(fit(panel, 1, outliers=False).factors, fit(NEW, 1).factors)


def test_a_backtest_forecasts_from_an_event():
    Y, truth = crashing(np.random.default_rng(0), 12, at=97, weak=3)
    y = pd.Series(truth, MONTHS).shift().clip(lower=-5)
    test = factorbands.backtest(Y, y, r=1, lags=0, outliers=True, first_origin="2008-01", n_jobs=1)
    means = test.forecasts.query("model == 'factors'")["mean"].to_numpy()
    assert means[1] == pytest.approx(truth[97], rel=0.2)
