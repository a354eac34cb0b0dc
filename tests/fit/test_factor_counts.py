"""What the criteria choose."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from factorbands import extract, fit
from factorbands._fit.factor_counts import count_factors
from factorbands._model.factor_count import CRITERIA

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def draw(rng, N, T, r, tau=0.0, later_strength=1.0):
    shocks = rng.normal(size=(T, N + 50))
    errors = lfilter([np.sqrt(1 - tau**2)], [1, -tau], shocks, axis=1)[:, 50:]
    factors = rng.normal(size=(T, r)) * np.r_[1, np.full(r - 1, later_strength)]
    return factors @ rng.normal(size=(r, N)) + errors


def hits(seed, replications, taus):
    """Whether each criterion finds the true number, in each panel."""
    rng, rows = np.random.default_rng(seed), []
    sizes = (50, 100), (100, 200), (200, 100)
    for tau, strength, (N, T), r, _ in product(
        taus, (1, 0.5), sizes, (1, 3, 5), range(replications)
    ):
        counts = count_factors(extract(draw(rng, N, T, r, tau, strength), 1), 8)
        found = {**counts.choices, "recommended": counts.recommended}
        rows.append({"tau": tau, "later_strength": strength} | {k: found[k] == r for k in found})
    return pd.DataFrame(rows)


def test_the_recommendation_withstands_correlated_errors():
    rates = hits(0, 3, taus=[0.8]).mean()
    assert rates["recommended"] > 0.7
    assert rates["ic_p2"] < 0.2


def test_the_edge_distribution_looks_past_a_dominant_factor():
    noise = 3 - 0.1 * np.arange(60) ** (2 / 3)  # Its slope is 0.1, so a gap over 0.2 counts.
    for gap, expected in ((0.25, 2), (0.15, 1)):
        eigenvalues = np.r_[50, noise[2] + gap, noise[2:]]
        assert CRITERIA["edge_distribution"](eigenvalues, 60, 100, 8) == expected
        assert CRITERIA["eigenvalue_ratio"](eigenvalues, 60, 100, 8) == 1


def test_the_result_shows_what_each_criterion_would_have_chosen():
    Y = draw(np.random.default_rng(0), 50, 100, 3, tau=0.8, later_strength=0.5)
    result = fit(Y, 1, method="hr", max_factors=6)
    counts = result.factor_counts
    assert counts.choices == {
        name: extract(Y, criterion=name, max_factors=6).factors.shape[1] for name in CRITERIA
    }
    assert len(set(counts.choices.values())) > 1
    assert f"ic_p2 {counts.choices['ic_p2']}" in result.summary()

    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()

    scree, votes = counts.plot().axes
    shares = 100 * np.linalg.eigvalsh(np.corrcoef(Y.T))[::-1] / 50
    np.testing.assert_allclose([bar.get_height() for bar in scree.patches], shares[:15])
    assert list(votes.collections[0].get_offsets()[:, 0]) == list(counts.choices.values())


def test_filled_values_do_not_confirm_the_number_that_filled_them():
    Y = draw(np.random.default_rng(0), 90, 60, 2)
    for i in range(30):
        Y[: 20 + i, i] = np.nan
    result = fit(Y, 6, method="hr", subsampling=False)
    assert (result.factor_counts.recommended, result.factor_counts.left_out) == (2, 30)
    assert "Without the 30 shortest series" in result.summary()
