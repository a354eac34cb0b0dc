"""Quantile regressions as a user runs them."""

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import made
from numpy.testing import assert_allclose

from factorbands import InputError, fit, read_panel
from factorbands._regression.quantiles import quantile_coefficients

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def test_scenarios_set_some_factors_or_some_dates():
    Y, y, _ = made()
    risk = fit(Y, 2).regress_quantiles(y)
    assert_allclose(risk.scenario({2: -3}).factors, risk.factors.assign(x=-3)[[1, "x"]])
    one = risk.scenario(pd.DataFrame({"factor_1": [-2.0]}, ["2009-12"])).factors
    assert (one != risk.factors).sum().tolist() == [1, 0]
    assert_allclose(risk.scenario([0, 0]).forecast().iloc[0], np.sort(risk.params.loc["const"]))
    assert_allclose(risk.distribution("2005-06").ppf(0.1), risk.at_risk(0.1)["2005-06"])
    with pytest.raises(InputError, match="2 finite numbers"):
        risk.scenario([1, 2, 3])
    with pytest.warns(UserWarning, match="beyond the quantile 0.01: too few"):
        fit(Y, 2).regress_quantiles(y, quantiles=[0.01, 0.5])


def test_the_published_slopes_on_financial_conditions(real_file):
    data = read_panel(real_file("gdp_nfci.csv"), end="2015").data
    ahead = data["gdp_growth"].rolling(4).mean().shift(-4).dropna()
    Z = data.assign(const=1).loc[ahead.index, ["const", "nfci", "gdp_growth"]].to_numpy()
    slopes = [quantile_coefficients(Z[:, :k], ahead.to_numpy(), 0.95)[1] for k in (2, 3)]
    assert_allclose(slopes, [0.2247191, 1.3776231], atol=1e-7)


def test_2020_in_fred_qd(real_file):
    result = fit(real_file("fredqd_to_2023Q3.csv"), 1)
    assert (result.conf_int()[1].loc[["2008-12-01", "2020-06-01"]] < 0).all(axis=None)
    model = result.regress("GDPC1")
    assert "an event, as it would dominate: 2020Q2" in model.summary()
    before = fit(real_file("fredqd_to_2023Q3.csv"), 1, end="2019").regress("GDPC1")
    assert_allclose(model.params, before.params, rtol=0.15)


def test_the_density_fits_the_quantiles_of_german_inflation(real_file):
    result = fit(real_file("europe_inflation.csv"), 1, blocks=np.repeat([1, 2, 3], [11, 21, 6]))
    risk = result.regress_quantiles("Germany", lags=1)
    misses = [risk.at_risk(tau) - risk.forecast()[tau] for tau in risk.quantiles]
    assert np.sqrt(np.mean(np.square(misses))) <= 0.20
