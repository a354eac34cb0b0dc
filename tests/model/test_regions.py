"""Bands for a whole path."""

import pytest
from model.made_in_blocks import in_blocks
from numpy.testing import assert_allclose

from factorbands import fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def test_a_whole_paths_band_is_sidaks_or_the_draws_own():
    result = fit(in_blocks(), 1, method="hr")
    assert_allclose(result.conf_int(0.9, simultaneous=True), result.conf_int(0.9 ** (1 / 80)))
    result = fit(in_blocks(), 1, method="wild_bootstrap", draws=99)
    lower, upper = result.conf_int(0.9, simultaneous=True)
    draws = result._model.estimate.draws
    assert ((lower - 1e-9 <= draws) & (draws <= upper + 1e-9)).all(axis=(1, 2)).sum() == 90
