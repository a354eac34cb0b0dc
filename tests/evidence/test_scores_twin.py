"""The backtest's scores and tests, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from factorbands._evidence.band_check import agreement, dealt
from factorbands._evidence.scores import breach_p_value, diebold_mariano, interval_score


def test_the_interval_score_charges_for_misses():
    assert_allclose(
        interval_score(np.ones(3), np.full(3, 3), np.array([0.5, 2, 5]), 0.9), [12, 2, 42]
    )


def test_one_step_ahead_the_corrected_test_is_students():
    d = np.random.default_rng(0).normal(0.3, 1, 30)
    assert_allclose(diebold_mariano(d, 1), stats.ttest_1samp(d, 0))


@pytest.mark.parametrize("sign", [1, -1])
def test_overlapping_losses(sign):
    """With the minus the plain variance is negative, and Bartlett's weights take over."""
    d = 0.2 + sign ** np.arange(40) * (1 + np.random.default_rng(0).normal(0, 0.1, 40).cumsum())
    covariances = [np.sum((d[j:] - d.mean()) * (d[: 40 - j] - d.mean())) / 40 for j in range(2)]
    variance = covariances[0] + (2 if sign == 1 else 1) * covariances[1]
    statistic = d.mean() / np.sqrt(variance / 40) * np.sqrt((40 + 1 - 4 + 2 / 40) / 40)
    assert_allclose(diebold_mariano(d, 2), [statistic, 2 * stats.t.sf(abs(statistic), 39)])


def test_kupiecs_test():
    below = np.arange(100) < 10
    statistic = 2 * (stats.binom.logpmf(10, 100, 0.1) - stats.binom.logpmf(10, 100, 0.05))
    assert_allclose(breach_p_value(below, 0.05, 1), stats.chi2.sf(statistic, 1))
    ratio = 1 + 2 * (9 * 0.95**2 - 0.95 * 0.05 + 89 * 0.05**2) / (10 * 0.95**2 + 90 * 0.05**2)
    assert_allclose(breach_p_value(below, 0.05, 2), stats.chi2.sf(statistic / ratio, 1))


def test_two_halves_with_known_errors_agree_at_the_level():
    rng = np.random.default_rng(0)
    F, turn = rng.normal(size=(20_000, 2)), np.array([[0, 1], [-1, 0]])
    first, second = (F + rng.normal(size=F.shape) * sizes for sizes in ([0.1, 0.3], [0.4, 0.1]))
    mse = [np.diag([0.01, 0.09]), np.diag([0.01, 0.16])]
    coverage, estimated, realised = agreement([first, second @ turn], mse, 0.9)
    assert_allclose([coverage, estimated / realised], [0.9, 1], atol=0.01)


def test_groups_are_dealt_whole_into_even_halves():
    groups = np.repeat(np.arange(9), [1, 2, 3, 4, 1, 2, 3, 4, 1])
    first = dealt(groups, np.random.default_rng(0))
    assert not set(groups[first]) & set(groups[~first])
    assert abs(first.sum() - (~first).sum()) <= 4
    rng = np.random.default_rng(0)
    assert_allclose(np.mean([dealt(groups, rng) for _ in range(400)], axis=0), 0.5, atol=0.15)
