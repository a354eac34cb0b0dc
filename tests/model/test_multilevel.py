"""The factors of blocks, against least squares by turns written out."""

import numpy as np
import pytest
from model.made_in_blocks import BLOCKS, COUNTS, LOADS, in_blocks
from numpy.testing import assert_allclose
from scipy import linalg

from factorbands import extract, fit
from factorbands._model import multilevel
from factorbands._model.extraction import blocks_of
from factorbands.estimators.subsampling import _draw_subsets
from support import rng

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.fixture(scope="module")
def pc():
    return extract(in_blocks(), 1, blocks=BLOCKS, block_factors=COUNTS)


def by_turns(Y, F, pattern):
    for _ in range(3000):
        loadings = np.zeros(pattern.shape)
        for own in np.unique(pattern, axis=0):
            series = (pattern == own).all(axis=1)
            loadings[np.ix_(series, own)] = np.linalg.lstsq(F[:, own], Y[:, series])[0].T
        F, before = Y @ loadings @ np.linalg.inv(loadings.T @ loadings), F
        if np.abs(F - before).max() < 1e-9:
            break
    return F @ loadings.T


def test_least_squares_and_its_normal_form(pc):
    F, loadings = pc.factors, pc.loadings
    assert ((loadings != 0) == LOADS[BLOCKS]).all()
    start = F + 0.3 * rng().normal(size=F.shape)
    assert_allclose(F @ loadings.T, by_turns(pc.data, start, LOADS[BLOCKS]), atol=1e-6)
    assert_allclose(F, pc.data @ pc.weights, atol=1e-8)
    nested = (LOADS[:, :, None] >= LOADS[:, None, :]).all(axis=0)
    assert_allclose((F.T @ F / 80)[nested], np.eye(6)[nested], atol=1e-9)
    sizes = loadings.T @ loadings
    assert abs(sizes[3, 4]) < 1e-9 < sizes[3, 3] - sizes[4, 4]
    assert (loadings.sum(axis=0) > 0).all()


def test_the_start_is_near_the_factors_and_an_unfinished_search_warns(pc, monkeypatch):
    start = multilevel.first_factors(pc.data, blocks_of(pc))
    assert_allclose(start.std(axis=0), 1)
    # Beyond the global factor, blocks 0 and 2 have two each, of which they share one.
    rests = [multilevel.unexplained(pc.data[:, k == BLOCKS], start[:, :1]) for k in (0, 2)]
    shared = np.linalg.svd(np.hstack([np.linalg.svd(rest).U[:, :2] for rest in rests])).U[:, 0]
    assert_allclose(abs(shared @ start[:, 1]), np.sqrt(80))
    assert np.cos(linalg.subspace_angles(start[:, :1], pc.factors[:, :1])) > 0.95
    monkeypatch.setattr(multilevel, "MOST_TURNS", 3)
    with pytest.warns(UserWarning, match="Least squares had not converged"):
        fit(in_blocks(), 1, blocks=BLOCKS, block_factors=COUNTS)


def test_subsamples_are_drawn_and_fitted_within_blocks(pc):
    subsets = _draw_subsets(pc, rng(), 2, 0.75)
    for subset, F in zip(subsets, pc._extractor.from_subsets(pc, subsets).mT, strict=True):
        assert np.bincount(BLOCKS[subset]).tolist() == [6, 9, 6]
        common = by_turns(pc.data[:, subset], pc.factors, LOADS[BLOCKS[subset]])
        assert_allclose(F @ np.linalg.lstsq(F, common)[0], common, atol=0.02)


def test_the_number_of_global_factors_is_where_canonical_correlations_fall_most():
    basis = np.linalg.qr(rng().normal(size=(50, 6))).Q * np.sqrt(50)
    for cosines, count in (([0.99, 0.9, 0.2], 2), ([0.95, 0.6, 0.5], 1), ([0.5, 0.4, 0.1], 0)):
        other = basis[:, :3] * cosines + basis[:, 3:] * np.sqrt(1 - np.square(cosines))
        assert multilevel._largest_fall([basis[:, :3], other]) == count
    stream, blocks = rng(), np.repeat([0, 1, 2], 40)
    loadings = stream.normal(size=(120, 6)) * LOADS[blocks]
    Y = stream.normal(size=(200, 6)) @ loadings.T + stream.normal(size=(200, 120))
    chosen = extract(Y, blocks=blocks, block_factors={0: "auto", 1: "auto", 2: "auto", (0, 2): 1})
    assert ((chosen.loadings != 0) == LOADS[blocks]).all()
