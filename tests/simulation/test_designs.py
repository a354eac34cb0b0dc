"""Simulated panels have the moments that their settings name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from factorbands._errors import InputError
from factorbands._simulation.designs.draw import draw_sample, replication_streams
from factorbands._simulation.designs.structures import STRUCTURES
from factorbands._simulation.designs.truth import kinds_of_date
from support import coverage, run, sampler

LONG = {"N": 10, "T": 100_000}
LAGS = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))


def errors_of(design, replication=0):
    sample = draw_sample(design, 0, replication)
    return sample.panel - sample.factors @ sample.loadings.T


def structure_of(design):
    stream = replication_streams(design, 0, 0)("structure")
    return STRUCTURES[design.design.structure](design.values, stream)


def assert_correlation(design, expected):
    assert_allclose(np.corrcoef(errors_of(design).T), expected, atol=0.02)


def test_toeplitz():
    assert_correlation(sampler(**LONG, tau=0.7), 0.7**LAGS)


@pytest.mark.parametrize(("pool", "positions"), [("N", 10), (25, 25), (None, 200)])
def test_permuted(pool, positions):
    design = sampler(**LONG, structure="permuted", tau=-0.8, pool=pool)
    places = structure_of(design).positions
    assert design.design.pool == positions > places.max()
    assert len(set(places)) == 10
    assert_correlation(design, (-0.8) ** np.abs(np.subtract.outer(places, places)))


def test_block():
    groups = np.array([0, 0, 0, 0, 1, 1, 1, 1, 2, 2])
    expected = np.where(LAGS == 0, 1, 0.4 * np.equal.outer(groups, groups))
    assert_correlation(sampler(**LONG, structure="block", tau=0.4, block_size=4), expected)


def test_spatial_correlations_are_those_of_points_in_a_plane():
    design = sampler(**LONG, structure="spatial", tau=0.5)
    assert_correlation(design, structure_of(design))
    squared_distances = (np.log(structure_of(design)) / np.log(0.5)) ** 2
    centring = np.eye(10) - 0.1
    assert np.linalg.matrix_rank(centring @ squared_distances @ centring, tol=1e-8) == 2


def test_variances_and_loadings_fill_their_ranges():
    design = sampler(N=300, T=5000, variance_range=[2, 4], loading_range=[-1, 3])
    variances, loadings = errors_of(design).var(axis=0), draw_sample(design, 0, 0).loadings
    assert_allclose([variances.min(), variances.mean(), variances.max()], [2, 3, 4], rtol=0.08)
    assert_allclose([loadings.min(), loadings.max()], [-1, 3], atol=0.1)


def test_heavy_tails_keep_the_variance():
    errors = errors_of(sampler(**LONG, variance_range=[2, 2], error_df=6))[:, 0]
    assert stats.kstest(errors / np.sqrt(2 * 4 / 6), stats.t(6).cdf).statistic < 0.006


def test_serial_correlation_keeps_the_variance():
    errors = errors_of(sampler(**LONG, variance_range=[2, 2], error_ar=0.6))
    assert_allclose((errors[1:] * errors[:-1]).mean(axis=0), 0.6 * 2, atol=0.05)
    assert_allclose(errors.var(axis=0), 2, atol=0.05)


@pytest.mark.parametrize(("phi", "diagonal"), [(None, [0.7, 0.4]), (0.2, [0.2, 0.2])])
def test_factors_are_orthonormal_and_follow_their_var(phi, diagonal):
    sample = draw_sample(sampler(**LONG, r=2, phi=phi), 0, 0)
    F, gram = sample.factors, sample.loadings.T @ sample.loadings
    assert_allclose(F.T @ F / len(F), np.eye(2), atol=1e-10)
    assert_allclose(F.mean(axis=0), 0, atol=1e-10)
    assert_allclose(F[1:].T @ F[:-1] / len(F), np.diag(diagonal), atol=0.015)
    assert abs(gram[0, 1]) < 1e-12 < gram[1, 1] < gram[0, 0]


def test_a_full_transition_matrix_keeps_its_roots():
    phi = [[0.5, 0.4], [-0.3, 0.6]]
    F = draw_sample(sampler(**LONG, r=2, phi=phi), 0, 0).factors
    roots = np.linalg.eigvals(F[1:].T @ F[:-1] / len(F))
    assert_allclose(np.sort_complex(roots), np.sort_complex(np.linalg.eigvals(phi)), atol=0.015)


@pytest.mark.parametrize("fixed", [False, True])
def test_only_a_fixed_design_keeps_its_loadings(fixed):
    first, second = (draw_sample(sampler(fixed=fixed), 0, number) for number in (0, 1))
    assert np.array_equal(first.loadings, second.loadings) == fixed
    assert not np.allclose(first.factors, second.factors)


def test_a_sweeps_rounding_error_names_the_same_design():
    exact, swept = sampler(tau=0), sampler(tau=2.6e-29)
    assert exact.id == swept.id == sampler(tau=-0.0).id
    assert_array_equal(draw_sample(exact, 0, 0).panel, draw_sample(swept, 0, 0).panel)


def test_a_structure_has_the_same_defaults_however_it_is_chosen(tmp_path):
    usual = {("toeplitz", 0.5), ("permuted", -0.5), ("spatial", 0.3)}
    ways = {
        "by_key": "dgp: {structure: [toeplitz, permuted, spatial]}",
        "over_a_group": "defaults: [{override /dgp: permuted}]\n"
        "designs: [{}, {structure: toeplitz}, {structure: spatial}]",
    }
    for name, text in ways.items():
        (tmp_path / f"{name}.yaml").write_text(text)
        study = ("estimators.methods=[hr]", "replications=1", "runner.n_jobs=1", f"output={name}")
        run("simulate", "--config-dir", ".", f"experiment={name}", *study, cwd=tmp_path)
        table = coverage(tmp_path / name)
        assert set(zip(table["structure"], table["tau"], strict=True)) == usual
    assert coverage(tmp_path / "by_key").equals(table)


@pytest.mark.parametrize(
    ("settings", "wild", "calm", "affected"),
    [
        ({"volatility": "crisis"}, 5, 195, 400),
        ({"volatility": "crisis", "volatility_dates": 30, "volatility_share": 0.25}, 30, 170, 100),
        ({"volatility": "break", "volatility_size": 2}, 100, 100, 400),
        ({"volatility": "stochastic", "volatility_share": 0.5}, 20, 100, 200),
    ],
)
def test_volatility_has_its_size_and_extent(settings, wild, calm, affected):
    design = sampler(N=400, T=200, tau=0, variance_range=[1, 1], **settings)
    stream = replication_streams(design, 0, 0)("volatility")
    multipliers, _ = design.volatility.multipliers(200, 400, stream)
    assert multipliers.max() == settings.get("volatility_size", 4)
    assert_allclose(np.median(multipliers[:100]), 1, atol=0.3)
    assert (multipliers != 1).any(axis=0).sum() == affected
    assert_allclose((errors_of(design) / multipliers).std(axis=1), 1, atol=0.15)

    kinds = kinds_of_date(draw_sample(design, 0, 0).date_variances)
    assert [kinds[kind].sum() for kind in ("wild", "calm", "other")] == [wild, calm, 200 - wild]
    assert multipliers.max(axis=1)[kinds["wild"]].min() > multipliers[kinds["other"]].max()
    if settings["volatility"] != "stochastic":
        assert np.ptp(np.flatnonzero(kinds["wild"])) == wild - 1


def test_a_size_of_one_is_constant_volatility():
    sample = draw_sample(sampler(volatility="crisis", volatility_size=1), 0, 0)
    assert kinds_of_date(sample.date_variances) == {}


def test_stochastic_volatility_has_its_persistence():
    design = sampler(**LONG, volatility="stochastic", volatility_dates=5)
    path = np.log(draw_sample(design, 0, 0).date_variances)
    assert_allclose(np.corrcoef(path[1:], path[:-1])[0, 1], 0.8, atol=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"volatility": "crises"}, "Did you mean 'crisis'"),
        ({"volatility": "break", "volatility_size": 0.5}, "volatility_size must be .* 1 "),
        ({"volatility": "break", "volatility_share": 25}, "at most 1, not 25"),
        ({"volatility": "crisis", "volatility_dates": 50}, "at most 49"),
        ({"target": "spam"}, "Did you mean 'span'"),
    ],
)
def test_a_bad_volatility_or_target_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        sampler(**settings)
