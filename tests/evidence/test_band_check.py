"""`check`, against the steps that docs/checking.md gives, and on panels that it cannot halve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from factorbands import InputError, check, extract, fit
from factorbands._evidence.band_check import dealt
from factorbands._numerics.streams import Streams
from factorbands._simulation.designs.resampled import related_series
from factorbands.estimators import debiased

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
QUICK = {"methods": ["debiased"], "replications": 3, "n_jobs": 1, "progress": False}


def two_factors(T=80, N=40):
    rng = np.random.default_rng(0)
    return rng.normal(size=(T, 2)) @ rng.normal(size=(2, N)) + rng.normal(size=(T, N))


def one_split(Y, first, level):
    """The share of agreements, the summed MSE and the squared difference."""
    a, b = (fit(Y[:, series], 2) for series in (first, ~first))
    U, _, Vt = np.linalg.svd(b.factors.T @ a.factors)
    turn, scores = U @ Vt, []
    for t, k in np.ndindex(a.factors.shape):
        difference = a.factors[t, k] - b.factors[t] @ turn[:, k]
        variance = a.mse[t, k, k] + turn[:, k] @ b.mse[t] @ turn[:, k]
        half_width = stats.norm.ppf((1 + level) / 2) * np.sqrt(variance)
        scores.append([abs(difference) <= half_width, variance, difference**2])
    return np.mean(scores, axis=0)


def test_the_halves_match_a_loop_over_fit():
    Y = two_factors()
    fine, coarse = (
        np.array(
            [
                one_split(Y, dealt(groups, Streams((5, kind, number))("halves")), 0.8)
                for number in range(3)
            ]
        )
        for kind, count in enumerate((10, 4))
        for groups in [related_series(extract(Y, 2).residual_covariance, "ward", count)]
    )
    row = check(Y, 2, level=0.8, seed=5, **QUICK).iloc[0]
    assert_allclose(
        row[["coverage", "mcse", "mse_ratio", "coverage_coarse"]].to_numpy(float),
        [
            fine[:, 0].mean(),
            stats.sem(fine[:, 0]),
            fine[:, 1].sum() / fine[:, 2].sum(),
            coarse[:, 0].mean(),
        ],
    )


def test_dates_that_a_half_lacks_are_left_out():
    Y = two_factors(T=150, N=60)
    Y[:10, 6:] = np.nan
    table = check(Y, 2, **QUICK)
    assert table["coverage"].between(0.92, 0.99).all()


def test_too_few_series_are_refused():
    with pytest.raises(InputError, match="with 3 factors it needs 20 series, not 19"):
        check(two_factors(N=19), 3, **QUICK)
    assert len(check(two_factors(N=20), 3, **QUICK)) == 2
    with pytest.raises(InputError, match="needs 16 series, not 15"):
        check(two_factors(N=15), 1, **QUICK)


def test_too_few_dates_are_refused():
    with pytest.raises(InputError, match="too few dates in common"):
        check(two_factors(T=15), 2, **QUICK)
    assert len(check(two_factors(T=16), 2, **QUICK)) == 2


@pytest.mark.parametrize(
    ("scale", "verdict"),
    [
        (0.5, "are too narrow"),
        (0.85, "hold:"),
        (1, "hold:"),
        (2, "hold, and may be wider than they need be"),
    ],
)
def test_the_verdict_follows_the_size_of_the_mse(scale, verdict):
    def scaled(pc, rng):
        return scale * debiased(pc, rng).mse

    table = check(two_factors(T=200, N=80), 2, **QUICK | {"methods": [scaled]})
    assert f"The bands of scaled {verdict}" in table.attrs["summary"]
