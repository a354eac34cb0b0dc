"""Each estimator against its literal, loop-by-loop version, on the same resamples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import factorbands
import literal
from factorbands import Estimate, InputError
from factorbands._model.em import decompose
from factorbands._model.extraction import overlap_enough
from factorbands._model.regions import Regions
from factorbands._numerics.banded_root import banded_order
from factorbands._numerics.resampled import series_ranks
from factorbands._numerics.resampled.correlated import orientation
from factorbands.estimators import METHODS
from factorbands.estimators.av_shac import (
    _bootstrap_gains,
    _distances,
    _draw_rows,
)
from factorbands.estimators.csd import _draw_held_out
from factorbands.estimators.subsampling import _draw_subsets, subsampling_term
from support import DATA, extraction, panel, rng, signs_by_series

DESIGNS = {
    "tall": {"N": 14, "T": 40, "tau": 0.6},
    "wide": {"N": 24, "T": 18, "tau": 0.7},
    "two factors": {"N": 16, "T": 36, "r": 2, "structure": "permuted", "tau": -0.7, "pool": 16},
}
DRAWS = 39


@pytest.fixture(params=DESIGNS.values(), ids=DESIGNS)
def design(request):
    return request.param


@pytest.fixture
def pc(design):
    return extraction(**design)


def estimate(method, pc, **settings):
    return METHODS[method].compute(pc, rng(), **settings)


def assert_mse(found, expected, rtol=1e-9):
    shape = np.broadcast_shapes(np.shape(found), np.shape(expected))
    expected = np.broadcast_to(expected, shape)
    deviations = np.sqrt(np.diagonal(expected, axis1=-2, axis2=-1))
    scale = deviations[..., :, None] * deviations[..., None, :]
    assert_allclose(found / scale, expected / scale, atol=rtol, rtol=0)


def test_extraction(design, pc):
    expected = literal.extract(literal.standardized(panel(**design)), design.get("r", 1))
    for found, each in zip((pc.factors, pc.loadings, pc.residuals), expected, strict=True):
        assert_allclose(found, each, atol=1e-10)


def test_hr(pc):
    assert_mse(estimate("hr", pc).mse, literal.hr(pc.loadings, pc.residuals))


def test_hr_gives_the_figures_of_fars():
    data = pd.read_csv(DATA / "two_factor_panel.csv")
    fars = pd.read_csv(DATA / "two_factor_panel_fars_hr.csv")
    result = factorbands.fit(data, r=2, method="hr", subsampling=False)
    expected = fars[["f1", "f2"]].to_numpy()
    signs = np.sign((result.factors.to_numpy() * expected).sum(axis=0))
    assert_allclose(result.factors * signs, expected, atol=1e-8, rtol=0)
    mse = (result.mse * np.outer(signs, signs))[:, [0, 0, 1], [0, 1, 1]]
    assert_allclose(mse, fars[["mse11", "mse12", "mse22"]], atol=1e-8, rtol=0)


@pytest.mark.parametrize("delta", [2, 1.4, 0.5, 0])
def test_at_csr(pc, delta):
    expected = literal.at_csr(pc.loadings, pc.residuals, delta)
    assert_mse(estimate("at_csr", pc, delta=delta).mse, expected, rtol=1e-7)


def test_cs_hac_consecutive(pc):
    n = int(np.sqrt(min(pc.data.shape)))
    sets = [range(first, first + n) for first in rng().integers(len(pc.loadings) - n + 1, size=n)]
    expected = literal.cs_hac(pc.loadings, pc.residuals, sets)
    assert_mse(estimate("cs_hac_consecutive", pc).mse, expected)


def test_cs_hac_random(pc):
    n, by_rank = int(np.sqrt(min(pc.data.shape))), series_ranks(pc).argsort()
    sets = [by_rank[keys.argsort()[:n]] for keys in rng().random((n, len(by_rank)))]
    assert_mse(estimate("cs_hac_random", pc).mse, literal.cs_hac(pc.loadings, pc.residuals, sets))


def test_av_shac(pc):
    bandwidths, resamples = [0.5, 1, 1.5, 2, 3, 5, 20], _draw_rows(rng(), 12, len(pc.data))
    model = (pc.factors, pc.loadings, pc.residuals)
    mse, bandwidth, traces = literal.av_shac(*model, bandwidths, *resamples)
    found = estimate("av_shac", pc, bandwidths=bandwidths, bandwidth_draws=12)
    assert found.tuning["bandwidth"] == bandwidth
    assert_mse(found.mse, mse)
    assert 1 < len(traces) < len(bandwidths)
    gains = _bootstrap_gains(pc, _distances(pc), np.array(list(traces)), *resamples)
    expected = np.array(list(traces.values()))
    assert_allclose(gains - gains[0], expected - expected[0], atol=1e-4 * expected[0])


def test_subsampling(pc):
    T, N = pc.data.shape
    size = round(N * (0.8 + 0.09 * np.log10(T / N)))
    subsets = [
        np.flatnonzero(row) for row in _draw_subsets(pc, rng(), 100, size / len(pc.loadings))
    ]
    assert {len(subset) for subset in subsets} == {size}
    expected = literal.subsampling(pc.data, pc.factors, subsets)
    assert_mse(subsampling_term(pc, rng()).mse, expected, rtol=2e-4)


@pytest.mark.parametrize(
    ("N", "T", "r", "fraction", "size"),
    [(200, 500, 1, None, 167), (5, 5000, 1, None, 4), (10, 50, 3, 0.1, 4)],
)
def test_subsets_hold_more_than_r_and_fewer_than_all(N, T, r, fraction, size):
    pc = decompose(rng().normal(size=(T, N)), r, False).pc
    assert _draw_subsets(pc, rng(), 3, fraction).sum(axis=1).tolist() == [size] * 3


def assert_bootstrap(found, pc, errors):
    expected = literal.bootstrap_regions(pc.factors, pc.loadings, errors, 0.95)
    centers, shapes, bounds = map(np.array, zip(*expected, strict=True))
    assert_allclose(found.center, centers, atol=1e-4)
    assert_mse(found.mse, shapes, rtol=2e-4)
    # Points just inside and just outside the literal region.
    direction = np.ones(pc.factors.shape[1])
    edge = np.sqrt(bounds / (np.linalg.inv(shapes) @ direction @ direction))[:, None] * direction
    regions = Regions(pc.factors, found)
    assert regions.contains(centers + 0.999 * edge, 0.95, "ellipsoid").all()
    assert not regions.contains(centers + 1.001 * edge, 0.95, "ellipsoid").any()


def test_iid_bootstrap(pc):
    errors = pc.residuals[rng().integers(len(pc.data), size=(DRAWS, len(pc.data)))]
    assert_bootstrap(estimate("iid_bootstrap", pc, draws=DRAWS), pc, errors)


def test_wild_bootstrap(pc):
    errors = pc.residuals * signs_by_series(DRAWS, len(pc.data), series_ranks(pc).argsort())
    assert_bootstrap(estimate("wild_bootstrap", pc, draws=DRAWS), pc, errors)


def test_csd_threshold(pc):
    held_out = _draw_held_out(rng(), 10, len(pc.data))
    assert held_out.shape[1] == int(len(pc.data) / np.log(len(pc.data)))
    for constants in (np.linspace(0, 2, 41), [0, 0.3, 0.4, 0.9, 1.7]):
        found = estimate("csd", pc, draws=0, thresholds=constants).tuning["threshold"]
        assert found == pytest.approx(literal.csd_threshold(pc.residuals, constants, held_out))


@pytest.mark.parametrize("constant", [0.3, 0.8, 9])
def test_csd(pc, constant):
    found = estimate("csd", pc, draws=DRAWS, thresholds=[constant], threshold_splits=0)
    S = literal.covariance(pc.residuals)
    kept = literal.thresholded(S, found.tuning["threshold"])
    order, root = (
        banded_order(kept, series_ranks(pc).argsort()),
        sqrtm(literal.floored(kept)) * orientation(pc),
    )
    noise = signs_by_series(DRAWS, len(pc.data), order)
    assert_bootstrap(found, pc, [[root @ nu for nu in draw] for draw in noise])


def test_csd_cap_limits_the_entries_of_a_row():
    pc = extraction(N=30, T=200, tau=0.9)

    def fullest_row(**cap):
        threshold = estimate("csd", pc, draws=0, **cap).tuning["threshold"]
        return np.count_nonzero(
            literal.thresholded(pc.residual_covariance, threshold), axis=1
        ).max()

    assert fullest_row(max_nonzeros=5) <= 5 < fullest_row()


def test_the_width_is_a_mean_over_dates():
    regions = Regions(np.zeros((2, 1)), Estimate(np.array([1.0, 9.0])[:, None, None]))
    assert_allclose(regions.mean_width(0.95, "ellipsoid"), (1 + 3) * 1.959964)


@pytest.mark.parametrize(("T", "least"), [(12, 6), (100, 10)])
def test_a_pair_needs_ten_shared_dates_or_half_of_a_short_panel(T, least):
    counts = np.array([[1, least], [least - 1, 1]])
    assert overlap_enough(counts, T).tolist() == [[True, True], [False, True]]


def test_bonferronis_box_and_the_fewest_degrees_of_freedom():
    def regions(dof=None):
        return Regions(np.zeros((3, 2)), Estimate(np.diag([4.0, 9.0]), degrees_of_freedom=dof))

    assert_allclose(regions().mean_width(0.9, "bonferroni") ** 2, 4 * 2 * 3 * 1.959964**2)
    # Hotelling's T² at two degrees of freedom is 4 F(2, 1), whose quantile is ((1 - p)⁻² - 1)/2.
    assert_allclose(regions(2).ellipsoid_bound(0.9), 4 * 49.5)
    with pytest.raises(InputError, match="must exceed r - 1"):
        regions(1)
