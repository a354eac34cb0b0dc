"""The batched solvers against a full SVD of each resample, also where eigenvalues nearly tie."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import textbook
from factorbands._model.em import decompose
from factorbands._numerics import eigen
from factorbands._numerics.acceleration import compiled_kernels
from factorbands._numerics.banded_root import BandedRoot, banded_order
from factorbands._numerics.definite import floor_covariance
from factorbands._numerics.eigen import leading_eigenpairs, leading_eigenpairs_of_each
from factorbands._numerics.resampled import series_ranks
from factorbands._numerics.resampled.correlated import factors_from_signs, orientation
from factorbands._numerics.resampled.panels import bootstrap_factors
from factorbands._numerics.signs import rademacher, sign_words, unpack_signs
from factorbands.estimators import METHODS
from factorbands.estimators.av_shac import _draw_rows
from factorbands.estimators.csd import _draw_held_out, _validation_losses
from factorbands.estimators.subsampling import _draw_subsets, subsampling_term
from support import extraction, panel, rng

DESIGNS = {
    "the largest": {"N": 200, "T": 500, "tau": 0.5},
    "small and hard": {"N": 30, "T": 50, "tau": 0.95},
    "long and hard": {"N": 30, "T": 500, "tau": 0.9},
    "wide and hard": {"N": 200, "T": 50, "tau": 0.95},
    "two factors": {"N": 100, "T": 100, "r": 2, "structure": "permuted", "tau": -0.95},
    "two weak factors": {"N": 30, "T": 50, "r": 2, "structure": "permuted", "tau": 0},
    "five factors": {"N": 60, "T": 80, "r": 5, "loading_range": [-1, 1]},
    "long, two factors": {"N": 50, "T": 130, "r": 2, "tau": 0.4},
    "long, little noise": {"N": 20, "T": 128, "variance_range": [1e-6, 1e-5]},
    "banded": {"N": 150, "T": 250, "tau": 0.4},
    "little noise": {"N": 40, "T": 60, "r": 2, "variance_range": [1e-6, 1e-5]},
}


@pytest.fixture(params=["numpy", "numba"], autouse=True)
def each_version_of_the_inner_loops(request):
    if request.param == "numpy":
        yield
        return
    pytest.importorskip("numba")
    import factorbands._numerics.kernels  # noqa: F401  (A fault here must not pass for absence.)

    with compiled_kernels():
        yield


@pytest.fixture(params=DESIGNS.values(), ids=DESIGNS, scope="module")
def pc(request):
    return extraction(**request.param)


@pytest.fixture(scope="module")
def model(pc):
    return textbook.extract(pc.data, pc.factors.shape[1])


def errors_of(mse):
    return np.sqrt(np.diagonal(mse, axis1=-2, axis2=-1))


def test_closed_forms(pc, model):
    assert_allclose(METHODS["hr"].compute(pc, rng()).mse, textbook.hr(model), atol=1e-10)
    for delta in (2, 1, 0.5, 0):
        found = METHODS["at_csr"].compute(pc, rng(), delta=delta).mse
        expected = textbook.at_csr(model, delta)
        assert_allclose(errors_of(found), errors_of(expected), rtol=1e-6)
    starts = rng().integers(len(pc.loadings) - 4, size=3)
    found = METHODS["cs_hac_consecutive"].compute(pc, rng(), sets=3, set_size=5).mse
    assert_allclose(found, textbook.cs_hac(model, starts[:, None] + np.arange(5)), atol=1e-10)


@pytest.mark.sampled(6)
def test_subsampling(pc, model):
    found = subsampling_term(pc, rng())
    subsets = _draw_subsets(pc, rng(), 100, None)
    expected = textbook.subsampling(model, [np.flatnonzero(row) for row in subsets])
    assert_allclose(errors_of(found.mse), errors_of(expected), rtol=1e-4)


def test_subsets_of_a_wide_panel_need_no_matrix_of_all_pairs(monkeypatch):
    pc = extraction(N=90, T=20, r=3)
    monkeypatch.setattr(eigen, "_well_separated", lambda *_: False)  # All go to LAPACK.
    found = subsampling_term(pc, rng(), subsamples=10)
    assert "gram" not in vars(pc)
    subsets = _draw_subsets(pc, rng(), 10, None)
    expected = textbook.subsampling(
        textbook.extract(pc.data, 3), list(map(np.flatnonzero, subsets))
    )
    assert_allclose(errors_of(found.mse), errors_of(expected), rtol=1e-4)


@pytest.mark.sampled(6)
def test_av_shac(pc, model):
    found = METHODS["av_shac"].compute(pc, rng(), bandwidth_draws=30)
    mse, bandwidth = textbook.av_shac(model, *_draw_rows(rng(), 30, len(pc.data)))
    assert found.tuning["bandwidth"] == bandwidth
    assert_allclose(errors_of(found.mse), errors_of(mse), rtol=1e-4)


@pytest.mark.sampled(6)
def test_csd(pc, model):
    found, stream = METHODS["csd"].compute(pc, rng(), draws=59), rng()
    threshold = textbook.csd_threshold(model, _draw_held_out(stream, 10, len(pc.data)))
    assert found.tuning["threshold"] == pytest.approx(threshold)
    covariance = textbook.hard_threshold(pc.residual_covariance, threshold)
    noise = rademacher(stream, (59, *pc.data.T.shape), float)
    noise = noise[
        :, banded_order(covariance, series_ranks(pc).argsort()).argsort()
    ].mT * orientation(pc)
    draws = textbook.bootstrap(model, noise @ textbook.floored(covariance, power=0.5))
    assert_allclose(errors_of(found.mse), draws.std(axis=0, ddof=1), rtol=1e-4)


@pytest.mark.parametrize("grid", [np.linspace(0, 0.6, 7), [0, 0.01, 0.2, 0.25, 3], [0.3]])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_one_histogram_gives_the_loss_at_every_threshold(grid, missing):
    data = panel(N=12, T=60).copy()
    present = rng().random(data.shape) >= missing
    data[~present] = np.nan
    pc, held_out = decompose(data, 1, True).pc, _draw_held_out(rng(), 3, 60)

    def covariance(dates):
        rows, seen = pc.residuals[dates], present[dates].astype(float)
        return rows.T @ rows / np.maximum(seen.T @ seen, 1)

    def loss(threshold):
        training = (covariance(np.setdiff1d(np.arange(60), dates)) for dates in held_out)
        return sum(
            np.square(textbook.hard_threshold(fitted, threshold) - covariance(dates)).sum()
            for fitted, dates in zip(training, held_out, strict=True)
        )

    expected = [loss(threshold) - loss(np.inf) for threshold in grid]
    assert_allclose(_validation_losses(pc, np.array(grid), held_out), expected, atol=1e-10)


def test_bootstrap_errors_have_the_covariance_asked_for():
    pc = extraction(N=80, T=400, structure="permuted", tau=-0.6, pool=120)
    covariance = floor_covariance(textbook.hard_threshold(pc.residual_covariance, 0.25))
    root = BandedRoot.of(covariance, np.arange(80), orientation(pc), np.float32)
    errors = np.hstack(root.sample(rng(), 250, 400))[root.order.argsort()]
    # A sample covariance of 100,000 dates has a standard error of about 0.003.
    assert_allclose(np.cov(errors), covariance, atol=0.02)


@pytest.mark.parametrize(
    ("T", "reach"), [(70, 1), (20, 60), (130, 60)], ids=["by entries", "by strips", "by grams"]
)
def test_sums_of_squares_are_those_of_the_errors_themselves(T, reach):
    R = np.triu(np.tril(rng().standard_normal((60, 60), np.float32), reach), -reach)
    root = BandedRoot(np.arange(60), R, ((slice(0, 60), slice(0, 60)),))
    words = sign_words(rng(), (3, 60, T))
    expected = np.square(R @ unpack_signs(words, T, float)).sum(axis=2)
    assert_allclose(root.sums_of_squares(words, T), expected, rtol=1e-5)


@pytest.mark.parametrize("to_lapack", [False, True])
@pytest.mark.parametrize(("T", "standardize"), [(20, True), (70, True), (70, False)])
def test_packed_signs_give_the_factors_of_whole_panels(T, standardize, to_lapack, monkeypatch):
    pc = decompose(panel(N=30, T=T, r=2), 2, standardize).pc
    covariance = textbook.hard_threshold(pc.residual_covariance, 0.2)
    root = BandedRoot.of(covariance, np.arange(30), orientation(pc), np.float32)
    expected = bootstrap_factors(pc, root.order, lambda B, _: root.sample(rng(), B, T), 5)
    if to_lapack:
        monkeypatch.setattr(eigen, "_well_separated", lambda *_: False)
    found = factors_from_signs(pc, root, rng(), 5)
    assert_allclose(found * np.sign(np.vecdot(found, expected))[..., None], expected, atol=5e-4)


class Stack:
    def __init__(self, matrices):
        self.matrices, self.sent_to_lapack = matrices, 0

    def multiplier(self, members):
        chosen = self.matrices[members].astype(np.float32)
        return lambda vectors: (chosen @ vectors[:, :, None])[:, :, 0]

    def eigenpairs(self, member, r):
        self.sent_to_lapack += 1
        return leading_eigenpairs(self.matrices[member], r)


def solve_with_second_eigenvalue(second):
    """The leading vectors in the true eigenbases, and how many matrices went to LAPACK."""
    bases = np.linalg.qr(rng().standard_normal((40, 60, 60)))[0]
    family = Stack((bases * np.r_[1, second, np.linspace(0.4, 0, 58)]) @ bases.mT)
    start = (bases[:, :, :2].sum(axis=2) + 0.1).astype(np.float32)
    vectors = leading_eigenpairs_of_each(family, start, 1, 3e-5)[1]
    return (vectors @ bases)[:, 0], family.sent_to_lapack


@pytest.mark.parametrize(("second", "fallbacks"), [(0.5, 0), (0.999, 40)])
def test_lanczos_falls_back_only_when_the_gap_closes(second, fallbacks):
    coordinates, sent_to_lapack = solve_with_second_eigenvalue(second)
    assert_allclose(coordinates[:, 1:], 0, atol=1e-4)
    assert sent_to_lapack == fallbacks


def test_eigenvalues_closer_than_the_tolerance_give_a_vector_in_their_plane():
    assert_allclose(solve_with_second_eigenvalue(1 - 1e-5)[0][:, 2:], 0, atol=1e-4)


def test_lanczos_is_not_fooled_by_starting_on_a_lesser_eigenvector():
    family = Stack(np.tile(np.diag(np.arange(20.0, 0, -1)), (3, 1, 1)))
    values, _ = leading_eigenpairs_of_each(family, np.eye(20, dtype=np.float32)[1:4], 1, 3e-5)
    assert_allclose(values, 20)
