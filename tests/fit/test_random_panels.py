"""On any ragged panel, `fit` and each piece of its advice end in a result or in our own error."""

import warnings

import numpy as np
import pandas as pd

from factorbands import FactorbandsError, FactorbandsWarning, fit


def ragged(rng):
    T, N = int(rng.integers(4, 70)), int(rng.integers(2, 26))
    r = int(rng.integers(1, 4))
    Y = rng.normal(size=(T, r)) @ rng.normal(size=(r, N)) + rng.standard_t(3, size=(T, N))
    Y[:, : rng.integers(3)] = Y[:, :1].cumsum(axis=0)
    late, early = (
        rng.integers(T, size=N) * (rng.random(N) < rng.random() * most) for most in (1, 0.4)
    )
    rows = np.arange(T)[:, None]
    Y[(rows < late) | (rows >= T - early) | (rng.random((T, N)) < rng.choice([0, 0.1]))] = np.nan
    return pd.DataFrame(Y, pd.period_range("2000-01", periods=T, freq="M")).add_prefix("x")


def attempt(Y, options):
    """Whether there is a result, and the advice. Any other warning or error is a fault."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", FactorbandsWarning)
        try:
            result = fit(Y, **options)
        except FactorbandsError as error:
            return False, list(error.advice)
        assert np.isfinite(result.conf_int()).all()
        assert result.summary()
    return True, [cure for each in caught for cure in each.message.advice]


def outcomes(seed):
    """Whether the panel could be fitted as asked, and then with each piece of advice."""
    rng = np.random.default_rng(seed)
    Y = ragged(rng)
    options = {
        "r": ["auto", "recommended", 1, 2][rng.integers(4)],
        "method": ["debiased", "hr", "at_csr"][rng.integers(3)],
        "drop": bool(rng.random() < 0.8),
        **({"blocks": np.arange(Y.shape[1]) % 2} if rng.random() < 0.25 else {}),
        **({"ignore_dates": "2000-02..2000-03"} if rng.random() < 0.25 else {}),
    }
    fitted, cures = attempt(Y, options)
    return [fitted, *(attempt(Y, options | cure)[0] for cure in cures)]


def test_most_panels_are_fitted_and_so_are_most_that_follow_advice():
    found = [outcomes(seed) for seed in range(60)]
    advised = [fitted for each in found for fitted in each[1:]]
    assert np.mean([each[0] for each in found]) > 2 / 3  # Some are too small for any fit.
    assert np.mean(advised) > 0.8
