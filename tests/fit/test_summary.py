"""The summary says which factors and dates can be relied on, and `fit` warns of swamping."""

import warnings

import numpy as np
import pandas as pd
import pytest

from factorbands import Estimate, InferenceWarning, fit
from factorbands.estimators import hr

pytestmark = pytest.mark.filterwarnings("ignore:Factors . and . have nearly equal")

T, N = 200, 100
DATES = pd.period_range("2000-01", periods=T, freq="M")


def made(*strengths, seed=0, crisis=slice(0), noise=1):
    """A panel with orthogonal loadings, whose errors are four times as large in the crisis."""
    rng, r = np.random.default_rng(seed), len(strengths)
    factors = rng.normal(size=(T, r))
    factors = np.linalg.qr(factors - factors.mean(axis=0))[0] * np.sqrt(T)
    errors = noise * rng.normal(size=(T, N))
    errors[crisis] *= 4
    loadings = (-1) ** (np.arange(N) >> np.arange(r)[:, None])
    return pd.DataFrame(factors * strengths @ loadings + errors, DATES), factors


def words(result):
    return " ".join(result.summary().split())


def known(result):
    return [row[-1] for row in result._summary().table[1:]]


def test_a_plain_panel_needs_no_remark():
    result = fit(made(1, 0.5)[0], 2, sign_like=0)
    assert known(result) == ["by itself", "by itself"]
    assert all("loads most on" in remark for remark in result._summary().remarks)


def test_the_printed_correlation_is_that_with_the_true_factor():
    fits = [(fit(Y, 1), F) for Y, F in (made(0.2, seed=seed) for seed in range(10))]
    printed = np.mean([float(result._summary().table[1][-2]) for result, _ in fits])
    true = np.mean([abs(np.mean(result.factors.to_numpy() * F)) for result, F in fits])
    assert true < 0.9
    assert printed == pytest.approx(true, abs=0.02)


def test_a_factor_too_many_is_called_error():
    result = fit(made(1, 0.5)[0], 3)
    assert known(result) == ["by itself", "by itself", "barely"]
    assert "Factor 3 is mostly error" in words(result)
    assert "take fewer factors, with r=2" in words(result)


def test_the_number_advised_does_not_split_a_tie():
    def third_is_error(pc, rng):
        return np.diag([0.01, 0.01, 1.0])

    result = fit(made(1, 0.5, 0.5, noise=0.1)[0], 3, method=third_is_error)
    assert known(result) == ["by itself", "with others", "barely"]
    assert "take fewer factors, with r=1" in words(result)


def test_factors_of_equal_strength_are_known_together():
    Y = made(1, 0.5, 0.5)[0]
    result, span = fit(Y, 3), fit(Y, 3, target="span")
    assert known(result) == ["by itself", "with others", "with others"]
    errors = ", ".join(f"{error:.2f}" for error in span.std_errors.mean()[1:])
    assert f"standard error is {errors}, and target='span' gives its bands" in words(result)
    assert "mixed" not in words(span)
    assert "which these bands do not fully allow for" in words(fit(Y, 3, method="hr"))


def test_tied_factors_are_not_known_by_themselves_even_if_the_bands_see_no_mixing():
    """As in FRED-MD, where `debiased` takes one of the two for error."""

    def unmixed(pc, rng):
        mse = hr(pc, rng).mse
        return Estimate(mse, span_mse=mse)

    Y = made(1, 0.5, 0.5, noise=0.1)[0]
    with pytest.warns(InferenceWarning, match="Factors 2 and 3 have nearly equal"):
        result = fit(Y, 3, method=unmixed)
    assert known(result) == ["by itself", "with others", "with others"]


def test_the_least_certain_dates_are_named_with_their_gaps():
    Y = made(1, crisis=slice(12, 14))[0]
    Y.iloc[-1, 10:] = np.nan
    text = words(fit(Y, 1))
    assert "least certain at 2001-01, 2001-02, 2016-08, where" in text
    assert "Many series are missing at 2016-08." in text


def test_dates_that_drive_a_factor_are_named():
    Y = made(1)[0]
    Y.iloc[[5, 6]] += np.outer([-13, 13], np.resize([1, -1], N))
    assert "factor 1 comes from 2 of the 200 dates (2000-06, 2000-07)" in words(fit(Y, 1))


@pytest.mark.parametrize("method", ["debiased", "at_csr"])
@pytest.mark.parametrize("crisis", [slice(20, 25), slice(180, 185)])
def test_wild_dates_that_swamp_the_factor_get_a_warning_whose_advice_works(crisis, method):
    Y = made(0.5, crisis=crisis, noise=2.3)[0]
    with pytest.warns(InferenceWarning, match="swamp factor 1") as caught:
        fit(Y, 1, method=method)
    warning = caught[0].message
    assert warning.kind == "wild_dates"
    assert set(warning.fields["dates"]) <= set(DATES[crisis])
    with warnings.catch_warnings(action="error"):
        fit(Y, 1, method=method, **warning.advice[0])


def test_a_criterion_at_its_cap_holds_back_what_follows_from_it():
    Y = made(2, crisis=slice(190, 195))[0]

    def kinds(**options):
        with pytest.warns(InferenceWarning) as caught:
            fit(Y, **options)
        return [each.message.kind for each in caught]

    assert "wild_dates" in kinds(r=2)
    assert kinds(max_factors=2) == ["most_factors"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(5))
def test_a_crisis_that_leaves_the_factor_known_gets_no_warning(seed):
    assert known(fit(made(0.6, seed=seed, crisis=slice(20, 25))[0], 1)) == ["by itself"]
