"""A simulation scores the truth that is asked for, over all dates and over each kind of date."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import factorbands
from factorbands._errors import InputError
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.scoring import prepare_trial
from support import DATA, coverage, replications, sampler, simulate

TARGETS = ("unscaled", "factors", "span")
DESIGNS = [
    {"structure": "toeplitz", "N": 30, "T": 50},
    {"structure": "resampled", "file": str(DATA / "two_factor_panel.csv")},
]


def components(common, like):
    vectors = np.linalg.svd(common)[0][:, : like.shape[1]] * np.sqrt(len(common))
    return vectors * np.sign((vectors * like).sum(axis=0))


@pytest.mark.parametrize("r", [1, 3])
@pytest.mark.parametrize("dgp", DESIGNS)
def test_each_target_is_what_it_says_on_the_same_draws(dgp, r):
    samplers = build_samplers({**dgp, "r": r}, None, (), 4, TARGETS)
    assert len({each.id for each in samplers}) == 3
    drawn = draw_sample(samplers[0], 0, 0)
    common = drawn.factors @ drawn.loadings.T
    unscaled, factors, span = trials = [prepare_trial(each, 0, 0) for each in samplers]
    for target, trial in zip(TARGETS, trials, strict=True):
        assert trial.pc.target == target
        assert_array_equal(trial.sample.panel, drawn.panel)
        assert_allclose(trial.truth @ trial.sample.loadings.T, common, atol=1e-10)

    estimates = span.pc.factors
    assert_allclose(unscaled.truth, components(common, estimates), atol=1e-9)
    scaled = common / drawn.panel.std(axis=0)
    assert_allclose(factors.truth, components(scaled, estimates), atol=1e-9)
    # Of all rotations, only the nearest has a symmetric, positive product with the estimates.
    product = span.truth.T @ estimates
    assert_allclose(product, product.T, atol=1e-9)
    assert np.linalg.eigvalsh(product).min() > 0
    assert_allclose(span.truth.T @ span.truth / len(estimates), np.eye(r), atol=1e-10)


def test_the_command_line_wins_over_a_design_and_a_design_over_the_study():
    def targets(overridden):
        samplers = build_samplers(DESIGNS[0], [{"target": "span"}, {}], overridden, 4, "factors")
        return [each.target for each in samplers]

    assert (targets([]), targets(["target"])) == (["span", "factors"], ["factors"])


def own_design(design, rng, groups=1):
    factors = rng.standard_normal((design.T, design.r)) + 1
    loadings = rng.standard_normal((design.N, design.r))
    panel = factors @ loadings.T + rng.standard_normal((design.T, design.N))
    return (panel, factors, loadings, np.arange(design.T))[: 1 + groups]


def test_a_users_design_keeps_its_option_names_and_may_give_loadings(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    own = {"_target_": "test_targets.own_design", "r": 2, "target": "factors"}
    trial = prepare_trial(sampler(**own, groups=2), 0, 0)
    common = trial.truth @ trial.sample.loadings.T / trial.sample.panel.std(axis=0)
    assert_allclose(trial.truth, components(common - common.mean(axis=0), trial.truth), atol=1e-9)
    with pytest.raises(InputError, match=r"return \(panel, factors, loadings\)"):
        prepare_trial(sampler(**own), 0, 0)


def test_a_users_design_may_say_which_dates_are_wild(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    trial = prepare_trial(sampler(_target_="test_targets.own_design", groups=3), 0, 0)
    assert_array_equal(np.flatnonzero(trial.kinds_of_date["wild"]), range(45, 50))
    assert_array_equal(np.flatnonzero(trial.kinds_of_date["calm"]), range(25))


def test_stored_coverages_are_those_of_the_bands_at_each_kind_of_date(output):
    design = ("dgp.r=2", "dgp.tau=0", "dgp.volatility=[constant,stochastic]")
    simulate(output, *design, "target=[unscaled,span]", "estimators.methods=[hr]", "level=0.6")
    table, rows = coverage(output), replications(output)
    assert table.groupby(["volatility", "target"]).size().tolist() == [2] * 4
    assert (table["coverage_wild"].isna() == (table["volatility"] == "constant")).all()

    where = "volatility == 'stochastic' and target == 'span' and region == 'ellipsoid'"
    (_, summary), rows = next(table.query(where).iterrows()), rows.query(where)
    again = factorbands.replay(output, 0, volatility="stochastic", target="span")
    fit = again.fits[summary["estimator"]]
    lower, upper = fit.conf_int(0.6)
    covered = {
        "": fit.contains(again.factors, 0.6),
        "marginal_": (lower <= again.factors) & (again.factors <= upper),
    }
    drawn = draw_sample(sampler(N=12, T=20, r=2, tau=0, volatility="stochastic"), 1, 0)
    order = drawn.date_variances.argsort()
    kinds = {"": order, "_wild": order[-2:], "_calm": order[:10], "_other": order[:-2]}
    for prefix, flags in covered.items():
        for kind, dates in kinds.items():
            scores = rows[f"{prefix}coverage{kind}"]
            assert scores.iloc[0] == flags[dates].mean()
            assert summary[f"{prefix}coverage{kind}"] == pytest.approx(scores.mean())
            assert summary[f"{prefix}mcse{kind}"] == pytest.approx(scores.sem())
