"""The number of factors, and the warnings where bands would mislead."""

import warnings

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InferenceWarning, InputError, fit, read_panel
from factorbands._model.factor_count import CRITERIA
from factorbands._regression.sampling import trending
from support import DATA

pytestmark = pytest.mark.filterwarnings("error::factorbands.FactorbandsWarning")


def panel(*strengths, T=200, N=60):
    rng = np.random.default_rng(0)
    r = len(strengths)
    factors = np.linalg.qr(rng.normal(size=(T, r)))[0] * np.sqrt(T) * strengths
    # Orthogonal patterns of signs give every series the same variance.
    loadings = (-1) ** (np.arange(N) >> np.arange(r)[:, None])
    return pd.DataFrame(factors @ loadings + rng.normal(size=(T, N))).add_prefix("y")


def quick(data, r="auto", **options):
    return fit(data, r, method="hr", subsampling=False, **options)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_criterion_finds_two_strong_factors(criterion):
    assert quick(panel(1.5, 1), criterion=criterion).r == 2


@pytest.mark.parametrize("criterion", CRITERIA)
def test_noise_has_no_factor(criterion):
    with pytest.warns(InferenceWarning, match="finds no factor"):
        assert quick(panel(0), criterion=criterion).r == 1


def test_reaching_the_maximum_is_reported():
    with pytest.warns(InferenceWarning, match="most factors that it could, 1"):
        quick(panel(1.5, 1), max_factors=1)


def test_factors_of_equal_strength_are_reported():
    with pytest.warns(InferenceWarning, match="Factors 1 and 2 have nearly equal"):
        quick(panel(1, 1), 2)


def test_a_trending_series_is_named():
    data = panel(1)
    data["y3"] = (data["y3"] + 1).cumsum()
    with pytest.warns(DataWarning, match=r"1 of 60 series look like trending levels \(y3\)"):
        quick(data, 1)


def test_filled_values_do_not_make_a_series_look_trending():
    data = panel(1).to_numpy(copy=True)
    observed = np.ones(data.shape, dtype=bool)
    data[:180, 0], observed[:180, 0] = 30, False
    assert not trending(data - data.mean(axis=0), observed).any()


def test_a_few_values_make_neither_a_trend_nor_a_copy():
    data = panel(1)
    data.loc[4:, "y0"], data.loc[:3, "y0"] = np.nan, [-2, -1, 1, 2.5]
    data.loc[2:, "y1"], data.loc[:197, "y2"] = np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        assert quick(data, 1).residuals.shape == (200, 60)


def test_a_rescaled_copy_is_named():
    with pytest.warns(DataWarning, match="y7 = copy"):
        quick(panel(1).assign(copy=lambda data: 3 - 2 * data["y7"]), 1)


@pytest.mark.parametrize(("value", "kind"), [(np.nan, "empty"), (2.5, "constant")])
def test_a_useless_series_is_dropped_only_on_request(value, kind):
    data = panel(1).assign(odd=value)
    with pytest.raises(InputError, match=f"{kind} series: odd.*drop=True"):
        quick(data, 1)
    with pytest.warns(DataWarning, match=rf"Dropped {kind} series \(1\): odd"):
        assert "odd" not in quick(data, 1, drop=True).loadings.index


def test_unadjusted_series_are_warned_of_at_any_spelling_of_their_dates():
    Y = read_panel(DATA / "cases" / "seasonal.csv").data
    months = pd.period_range("2000-01", periods=len(Y), freq="M")
    for panel in (Y, Y.to_period("Q"), Y.set_axis(Y.index.astype(str)), Y.set_axis(months)):
        with pytest.warns(DataWarning) as caught:
            fit(panel, 1)
        assert [each.message.kind for each in caught] == ["seasonal"]
    fit(Y - Y.groupby(Y.index.month).transform("mean"), 1)
