"""`factorbands.fit` and its result, as a user meets them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import factorbands
from factorbands import InputError
from factorbands._model.regions import Regions
from support import panel

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")


@pytest.fixture
def frame():
    dates = pd.period_range("2000Q1", periods=50, freq="Q")
    return pd.DataFrame(panel(r=2), dates, [f"series {i}" for i in range(30)])


@pytest.fixture
def result(frame):
    return factorbands.fit(frame, r=2, method="at_csr", subsampling=True, seed=0)


def test_labelled_input_gives_labelled_output(frame, result):
    assert result.factors.index.equals(frame.index)
    assert result.loadings.index.equals(frame.columns)
    rebuilt = result.factors @ result.loadings.T + result.residuals
    pd.testing.assert_frame_equal(rebuilt, (frame - frame.mean()) / frame.std(ddof=0))
    assert isinstance(factorbands.fit(frame.to_numpy(), 2).factors, np.ndarray)


def test_a_result_cannot_be_changed_through_what_it_returns(result):
    before = result.to_frame()
    factors = result.factors
    factors.iloc[:] = 0
    result.mse[:] = 0
    pd.testing.assert_frame_equal(result.to_frame(), before)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_intervals_and_regions_use_the_right_quantiles(result, level):
    F, errors = result.factors.to_numpy(), result.std_errors.to_numpy()
    lower, upper = result.conf_int(level)
    assert_allclose(upper - lower, 2 * stats.norm.ppf((1 + level) / 2) * errors)
    corner = stats.norm.ppf(1 - (1 - level) / 4) * errors
    edge = np.linalg.cholesky(result.mse)[:, :, 0] * np.sqrt(stats.chi2.ppf(level, 2))
    for region, reach in (("bonferroni", corner), ("ellipsoid", edge)):
        assert result.contains(F + 0.999 * reach, level, region=region).all()
        assert not result.contains(F + 1.001 * reach, level, region=region).any()


def test_contains_does_not_match_signs(result):
    assert result.contains(result.factors).all()
    assert result.contains(-result.factors).mean() < 0.5


def test_width_is_the_root_of_the_volume():
    regions = Regions(np.zeros((3, 2)), factorbands.Estimate(np.diag([4.0, 9.0])))
    assert_allclose(regions.mean_width(0.9, "ellipsoid") ** 2, np.pi * 6 * stats.chi2.ppf(0.9, 2))
    assert_allclose(regions.mean_width(0.9, "bonferroni") ** 2, 24 * stats.norm.ppf(0.975) ** 2)


def test_tuning_values_are_settings_and_are_shown(frame):
    tuning = factorbands.fit(frame, 1, method="at_csr", gamma=1.5, subsample_fraction=0.5).tuning
    assert (tuning["delta"], tuning["subsample_size"], tuning["subsamples"]) == (1, 15, 100)
    assert factorbands.fit(frame, 1, method="av_shac", bandwidths=[2.5]).tuning["bandwidth"] == 2.5
    assert factorbands.fit(frame, 1, method="csd", draws=39).tuning["draws"] == 39


def test_one_set_of_subsets_serves_all_methods(frame):
    def term(method):
        with_it, without = (
            factorbands.fit(frame, 2, method=method, subsampling=each).mse for each in (True, False)
        )
        return with_it - without

    assert_allclose(term("hr"), term("at_csr"), atol=1e-12)


def test_the_invalid_bootstrap_warns(frame):
    with pytest.warns(factorbands.InferenceWarning, match="invalid"):
        factorbands.fit(frame, 1, method="iid_bootstrap")


@pytest.mark.parametrize(
    ("value", "cause"), [(1.0, "constant"), (np.inf, "infinit"), ("n.a.", "number")]
)
def test_an_unusable_series_is_named(frame, value, cause):
    with pytest.raises(InputError, match=f"(?is)(?=.*{cause})(?=.*odd one)"):
        factorbands.fit(frame.assign(**{"odd one": value}), 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"r": 30}, "30"),
        ({"r": 0}, "at least 1"),
        ({"method": "atcsr"}, "Did you mean 'at_csr'"),
        ({"method": "csd", "subsampling": True}, "takes no subsampling"),
        ({"method": "hr", "delta": 2}, "delta does not apply"),
        ({"method": "at_csr", "delta": -1}, "delta must be"),
        ({"method": "wild_bootstrap", "draws": 0}, "draws must"),
        ({"detla": 2}, "Did you mean 'delta'"),
        ({"max_memory_gb": 0.01}, "would need about"),
    ],
)
def test_bad_arguments_are_refused(frame, arguments, message):
    with pytest.raises(InputError, match=message):
        factorbands.fit(frame, **{"r": 1, **arguments})


def test_the_input_is_left_as_it_was():
    Y = panel()
    factorbands.fit(Y, 1)
    assert_array_equal(Y, panel())


def test_importing_loads_neither_hydra_nor_matplotlib():
    code = "import sys, factorbands; print({'hydra', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_public_names():
    assert set(factorbands.__all__) >= {
        *("fit", "FitResult", "read_panel", "Panel", "replay", "Replay", "Truth"),
        *("Design", "Estimate", "Extraction", "__version__"),
        *("FactorbandsError", "InputError", "StoreError"),
        *("FactorbandsWarning", "DataWarning", "InferenceWarning"),
    }
