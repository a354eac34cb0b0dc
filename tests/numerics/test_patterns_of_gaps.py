"""What is found once for each pattern of gaps is what each date would give by itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from factorbands._model.extraction import inverse_where_seen
from factorbands._numerics.arrays import distinct_rows


def flags_that_repeat(N, order):
    """Some rows differ only in the last series, and one has none."""
    rng = np.random.default_rng(N)
    patterns = rng.random((6, N)) < 0.7
    patterns[1], patterns[2] = patterns[0], False
    patterns[1, -1] ^= True
    return np.asarray(patterns[rng.integers(6, size=40)], order=order)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("N", [1, 8, 9, 130])
def test_each_row_is_rebuilt_from_the_fewest_patterns(N, order):
    flags = flags_that_repeat(N, order)
    first, pattern_of_row = distinct_rows(flags)
    assert_array_equal(flags[first][pattern_of_row], flags)
    assert len(first) == len({tuple(row) for row in flags})


def test_each_date_has_the_inverse_of_its_own_series():
    observed, loadings = flags_that_repeat(17, "C"), np.random.default_rng(0).normal(size=(17, 3))
    one_by_one = [np.linalg.pinv(loadings[seen].T @ loadings[seen]) for seen in observed]
    assert_allclose(inverse_where_seen(observed, loadings), one_by_one, atol=1e-12)
