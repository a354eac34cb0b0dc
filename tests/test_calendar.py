"""Dates: how they are matched, stepped through and known."""

import pandas as pd
import pytest
from forecast.made_up import MONTHS, made
from numpy.testing import assert_allclose

from factorbands import fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def test_labels_for_the_same_months_are_matched():
    Y, y, gdp = made()
    result = fit(Y.to_timestamp(how="end").rename(pd.Timestamp.normalize), 1)
    expected = result.regress(y.to_numpy()).params
    for labelled in (y, y.to_timestamp()):
        assert_allclose(result.regress(labelled).params, expected)
    spaced = gdp.set_axis(MONTHS[2::3]).reindex(MONTHS)
    assert_allclose(*(result.regress(each, 0, aggregate="mean").params for each in (gdp, spaced)))
    yearly = result.regress(gdp.resample("YS").mean(), 0, aggregate="mean")
    assert (yearly.nobs, str(yearly.forecast().index[-1])) == (10, "2009")
