"""A simulation scores the intervals for regressions, loadings and the common component."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorbands
from factorbands._errors import InputError
from factorbands._model.estimate import Estimate
from factorbands._numerics.streams import Streams
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.scoring import prepare_trial
from factorbands._store.averaging import interval_table
from factorbands.estimators import METHODS
from factorbands.estimators._estimator import Estimator
from support import DATA, coverage, replications, run, sampler, simulate

OUTCOME = {"horizon": [1, 4], "regressor_correlation": [None, 0.5]}
NAMES = ["interval", "formula", "horizon", "regressor_correlation"]


def autocorrelation(x, lag):
    return np.corrcoef(x[lag:], x[:-lag])[0, 1]


def test_outcomes_have_the_moments_that_their_settings_name():
    design = sampler(N=5, T=100_000, r=2, outcome={**OUTCOME, "noise_sd": 2})
    factors = draw_sample(design, 0, 0).factors
    outcomes = design.outcomes.draw(factors, Streams((0,)))
    assert [(each.horizon, each.regressors.shape[1]) for each in outcomes] == [
        (h, k) for h in (1, 4) for k in (0, 1)
    ]
    for each in outcomes:
        h, w = each.horizon, each.regressors
        assert np.isnan(each.observed).sum() == np.isnan(each.observed[-h:]).sum() == h
        assert_allclose(each.mean, factors.sum(axis=1) / np.sqrt(2) + w.sum(axis=1) / 2)
        noise, unseen = ((y - each.mean)[:-h] for y in (each.observed, each.unseen))
        assert_allclose([noise.std(), unseen.std()], 2, atol=0.04)
        found = [
            autocorrelation(noise, 1),
            autocorrelation(noise, h),
            np.corrcoef(noise, unseen)[0, 1],
        ]
        assert_allclose(found, [1 - 1 / h, 0, 0], atol=0.02)
    assert_allclose(factors.T @ w / len(w), [[0.5], [0]], atol=0.02)

    persistent = sampler(N=5, T=100_000, r=2, outcome={"noise_ar": 0.6}).outcomes
    (each,) = persistent.draw(factors, Streams((0,)))
    assert_allclose(autocorrelation((each.observed - each.mean)[:-1], 1), 0.6, atol=0.02)


@pytest.mark.parametrize("target", ["unscaled", "factors", "span"])
def test_with_tiny_unrelated_errors_every_interval_has_its_level(target):
    """The textbook's formulas hold here, so only a wrong truth could spoil their coverage."""
    settings = {"N": 200, "T": 100, "r": 2, "tau": 0, "variance_range": [1e-6, 1e-6]}
    outcome = {"regressor_correlation": 0.5, "noise_sd": 0.1}
    design = sampler(**settings, target=target, standardize=target != "unscaled", outcome=outcome)
    trials, hr = (
        [prepare_trial(design, 0, n) for n in range(25)],
        Estimator.of(METHODS["hr"], False, {}),
    )
    rows = [
        row
        for trial in trials
        for row in trial.intervals.scores(trial.workspace.estimate(hr), [0.9])[0.9]
    ]
    found = pd.DataFrame(rows).query("formula == 'usual'").groupby("interval")["coverage"]
    assert found.ngroups == 6
    # The formulas are asymptotic, so 0.02 is allowed beyond the Monte Carlo error.
    assert ((found.mean() - 0.9).abs() < 3 * found.sem() + 0.02).all(), found.mean()


def test_scores_are_stored_for_each_replication_and_summarised(output):
    outcome = ("dgp.outcome.horizon=[1,4]", "dgp.outcome.regressor_correlation=[null,0.5]")
    design = ("dgp.tau=0", "dgp.r=2", "dgp.volatility=crisis", "level=[0.6,0.9]")
    simulate(output, *design, *outcome, "replications=6")
    simulate(output, *design, "replications=6")
    table, rows = coverage(output), replications(output)
    asked = table["outcome"].notna()
    assert (table["intervals"].notna() == (asked & (table["region"] == "ellipsoid"))).all()
    # Asking for outcomes leaves the panels as they were.
    assert list(table.loc[asked, "coverage"]) == list(table.loc[~asked, "coverage"])

    keys = ["estimator", "level"]
    rows = rows.loc[rows["intervals"].notna(), [*keys, "intervals"]].explode("intervals")
    each = pd.DataFrame(list(rows["intervals"])).assign(**{k: rows[k].to_numpy() for k in keys})
    expected = each.groupby(keys + NAMES, dropna=False).agg(
        coverage=("coverage", "mean"), mcse=("coverage", "sem"), width=("width", "mean")
    )
    summary = interval_table(table).set_index(keys + NAMES).sort_index()
    assert len(summary) == 2 * 2 * 3 * (2 + 3 * 4 + 2)
    assert_allclose(summary[list(expected)], expected.sort_index(), atol=1e-7)
    widths = summary["width"].unstack("level")
    assert (widths[0.6] < widths[0.9]).all()


def test_a_resampled_panel_with_gaps_is_scored(tmp_path):
    panel = pd.read_csv(DATA / "two_factor_panel.csv")
    panel.iloc[:10, 3] = panel.iloc[-1, 5:8] = np.nan
    panel.to_csv(tmp_path / "panel.csv", index=False)
    dgp = {"structure": "resampled", "file": str(tmp_path / "panel.csv"), "r": 2}
    (design,) = build_samplers({**dgp, "outcome": OUTCOME}, None, (), 4)
    rows = prepare_trial(design, 0, 0).intervals.scores(Estimate(0.05 * np.eye(2)), [0.95])[0.95]
    rows = pd.DataFrame(rows)
    assert (rows["width"] > 0).all()
    assert rows.query("formula == 'corrected'")["coverage"].mean() > 0.8


def test_a_design_and_then_the_command_line_change_an_outcome_key_by_key(tmp_path):
    study = tmp_path / "mine.yaml"
    study.write_text(
        "dgp: {outcome: {horizon: 1, regressor_correlation: 0.5}}\n"
        "designs: [{outcome: {horizon: 4, noise_sd: 3}}]\n"
    )
    simulate(tmp_path / "out", "experiment=mine.yaml", "dgp.outcome.noise_sd=2", "replications=1")
    small = {"N": 12, "T": 20, "outcome": {"noise_sd": 2}}
    table = factorbands.simulate(
        experiment=study, dgp=small, estimators=["hr"], replications=1, runner={"n_jobs": 1}
    )
    (outcome,) = {*coverage(tmp_path / "out")["outcome"], *table["outcome"]}
    expected = {"horizon": [4], "regressor_correlation": [0.5], "noise_sd": 2, "noise_ar": 0}
    assert json.loads(outcome) == expected


def test_the_intervals_experiment_covers_its_designs(tmp_path):
    small = ("dgp.N=12", "dgp.T=20", "replications=1", "runner.n_jobs=1", "output=out")
    run("simulate", "experiment=intervals", *small, cwd=tmp_path)
    table = coverage(tmp_path / "out")
    assert table["failed"].sum() == 0
    means = interval_table(table).query("interval == 'mean' and method == 'debiased'")
    cells = means.groupby(["structure", "r", "horizon", "regressor_correlation"], dropna=False)
    assert cells.ngroups == 3 * 2 * 2 * 2


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"horizon": 46}, "at most T - r - 4 = 45"),
        ({"horizon": -1}, "horizon must be a whole number"),
        ({"horizons": 1}, "Did you mean 'dgp.outcome.horizon'"),
        ({"regressor_correlation": 1}, "regressor_correlation"),
        ({"noise_sd": 0}, "noise_sd"),
        ({"horizon": list(range(500))}, "at most"),
        (True, "dgp.outcome must be a section"),
    ],
)
def test_a_bad_outcome_is_named(outcome, message):
    with pytest.raises(InputError, match=message):
        sampler(outcome=outcome)
