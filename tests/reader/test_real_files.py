"""The publishers' own files, where they are at hand."""

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InputError, fit, read_panel


def test_fred_md_gives_the_matlab_panel(real_file):
    data = read_panel(real_file("fredmd_2019-09.csv")).data
    matlab = np.loadtxt(real_file("fredmd_2019-09_transformed.csv"), delimiter=",")
    np.testing.assert_array_equal(data.isna(), np.isnan(matlab))
    # MATLAB wrote 5 significant digits.
    np.testing.assert_allclose(data, matlab, rtol=5e-5, atol=1e-12)


@pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
def test_fred_md_gives_the_matlab_factors(real_file):
    factors = fit(read_panel(real_file("fredmd_2019-09.csv")).data, 8, method="hr").factors
    matlab = np.loadtxt(real_file("fredmd_2019-09_factors.csv"), delimiter=",")
    correlations = np.corrcoef(factors.T, matlab.T).diagonal(8)
    assert np.abs(correlations).min() >= 0.9999


def test_fred_qd(real_file):
    data = read_panel(real_file("fredqd_to_2023Q3.csv")).data
    assert data.shape == (257, 246)
    assert data.loc["1959-09-01", "GDPC1"] == pytest.approx(np.log(3430.057 / 3427.667))


def test_french_portfolios(real_file):
    path = real_file("french_49_Industry_Portfolios.CSV")
    with pytest.raises(InputError, match=r"8 tables.*table=1"):
        read_panel(path)
    data = read_panel(path, table=1).data
    plain = pd.read_csv(path, skiprows=11, nrows=1138, index_col=0)
    np.testing.assert_array_equal(data, plain.mask(plain == -99.99))
    assert list(data.columns[:2]) == ["Agric", "Food"]
    assert data.index.equals(pd.period_range("1926-07", "2021-04", freq="M"))


def test_world_bank(real_file):
    data = read_panel(real_file("worldbank_gdp_growth.csv")).data
    assert data.shape == (63, 266)
    assert data.index.equals(pd.period_range("1961", "2023", freq="Y"))
    assert data["Zambia"].iloc[0] == 1.36138199147489


def test_ecb(real_file):
    data = read_panel(real_file("ecb_eurofxref-hist.csv"), transform="log_diff").data
    assert data.shape == (6238, 41)
    assert data.loc["2023-05-12", "USD"] == pytest.approx(np.log(1.0892 / 1.093))


@pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")
def test_exchange_rates_in_levels_are_warned_of(real_file):
    data = read_panel(real_file("ecb_eurofxref-hist.csv"), min_share=1).data
    with pytest.warns(DataWarning, match=r"trending levels \(USD, JPY"):
        fit(data, 1, method="hr", subsampling=False)
