"""The backtest's scores and tests, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from factorbands._evidence.band_check import agreement, dealt
from factorbands._evidence.scores import breach_p_value, clark_west, diebold_mariano, interval_score
from factorbands._regression.sampling import reach_of_dependence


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
    assert_allclose(diebold_mariano(d, 2), [statistic, 2 * stats.t.sf(abs(statistic), 39 / 3)])


def test_clark_and_wests_test_is_students_on_the_adjusted_gain():
    outcome, nested, larger = np.random.default_rng(0).normal(size=(3, 30))
    gains = (outcome - nested) ** 2 - ((outcome - larger) ** 2 - (nested - larger) ** 2)
    expected = stats.ttest_1samp(gains, 0, alternative="greater")
    assert_allclose(clark_west(outcome - larger, outcome - nested, 1), expected)
    assert np.isnan(clark_west(outcome - larger, outcome - nested, 8)).all()


def rank_correlation(errors, lag):
    scores = stats.norm.ppf((stats.rankdata(errors) - 0.5) / len(errors))
    return scores[lag:] @ scores[:-lag] / (scores @ scores)


@pytest.mark.parametrize("h", [1, 3])
@pytest.mark.parametrize("persistence", [0, 0.3, 0.45, 0.8])
def test_how_far_errors_are_related(h, persistence):
    errors = signal.lfilter([1], [1, -persistence], np.random.default_rng(0).normal(size=200))
    rho = rank_correlation(errors, h)
    variance = (1 + 2 * sum(rank_correlation(errors, j) ** 2 for j in range(1, h))) / 200
    reach = np.ceil(h * np.log(0.05) / np.log(abs(rho + (1 + 3 * rho) * h / 200)))
    expected = max(reach, h + 1) if rho > 1.645 * np.sqrt(variance) else h
    assert reach_of_dependence(errors, h) == expected
    assert (expected > h) == (persistence**h > 0.2)


def test_breaches_are_binomial_and_related_ones_count_as_fewer():
    shocks = np.random.default_rng(0).normal(size=300)
    assert (
        breach_p_value(shocks + 1.2, 0.05, 1)
        == stats.binomtest(sum(shocks < -1.2), 300, 0.05).pvalue
    )
    errors = signal.lfilter([1], [1, -0.6], shocks)
    reach = reach_of_dependence(errors, 1)
    rho = [max(rank_correlation(errors, j), 0.05 ** (j / reach)) for j in range(1, reach)]
    n = round(300 / (1 + 2 * sum(2 / np.pi * np.arcsin(rho))))
    for tau, rounded in ((0.25, np.floor), (0.75, np.ceil)):
        expected = stats.binomtest(int(rounded(n * np.mean(errors < 0))), n, tau).pvalue
        assert_allclose(breach_p_value(errors, tau, 1), expected)
    assert np.isnan(breach_p_value(errors[:30], 0.5, 12))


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
