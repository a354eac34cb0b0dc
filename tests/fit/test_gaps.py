"""Bands at dates where series are missing."""

import numpy as np
import pytest

import factorbands
from factorbands.estimators import METHODS

N = T = 100
RAGGED = slice(T - 10, T)


def draw(rng):
    """The paper's design with one factor and uncorrelated errors: the panel and its factor."""
    shocks = rng.normal(size=T)
    factor = np.empty(T)
    factor[0] = shocks[0] / np.sqrt(1 - 0.7**2)
    for t in range(1, T):
        factor[t] = 0.7 * factor[t - 1] + shocks[t]
    factor = (factor - factor.mean()) / factor.std()
    errors = rng.normal(size=(T, N)) * np.sqrt(rng.uniform(0.5, 10, N))
    return np.outer(factor, rng.uniform(size=N)) + errors, factor


def ragged(panel):
    panel = panel.copy()
    panel[RAGGED, N // 2 :] = np.nan
    return panel


@pytest.mark.thorough  # See the twins for gaps in estimators/test_debiased.py.
@pytest.mark.parametrize("method", ["debiased", "at_csr"])
def test_coverage_holds_where_half_the_series_are_missing(method):
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(400):
        panel, factor = draw(rng)
        result = factorbands.fit(ragged(panel), 1, method=method, seed=rng)
        covered.append(result.contains(factor))
    by_date = np.mean(covered, axis=0)
    assert by_date[RAGGED].mean() == pytest.approx(by_date[: RAGGED.start].mean(), abs=0.03)


@pytest.mark.filterwarnings("ignore:iid_bootstrap is invalid")
@pytest.mark.parametrize("method", METHODS)
def test_bands_widen_where_series_are_missing(method):
    panel, _ = draw(np.random.default_rng(0))
    full, gappy = (factorbands.fit(each, 1, method=method) for each in (panel, ragged(panel)))
    ratios = gappy.std_errors[:, 0] / full.std_errors[:, 0]
    # Half the series give √2 times the error; filled cells taken as data would give 1 or less.
    assert ratios[RAGGED].mean() > 1.2 * ratios[: RAGGED.start].mean()


def test_residuals_are_missing_where_the_panel_is():
    panel = ragged(draw(np.random.default_rng(0))[0])
    residuals = factorbands.fit(panel, 1, method="hr").residuals
    np.testing.assert_array_equal(np.isnan(residuals), np.isnan(panel))
