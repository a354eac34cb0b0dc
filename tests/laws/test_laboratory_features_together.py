"""Where two features of the laboratory meet, nothing is dropped or ignored in silence."""

import numpy as np
import pandas as pd
import pytest
from reporting.harness import text
from reporting.test_scores_and_choices import report_without_images

import factorbands
from factorbands import FactorbandsError, FactorbandsWarning, Truth
from support import run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def study(output=None, **settings):
    usual = {"dgp": {"N": 30, "T": 40}, "estimators": ["pc"], "replications": 3}
    runner = {"n_jobs": 1, "progress": False}
    return factorbands.simulate(output=output, runner=runner, **usual | settings)


def one_factor(design, rng, size: float = 1, means=0, kind=None):
    factors, loadings = rng.normal(size=(design.T, 1)), size * np.ones((design.N, 1))
    panel = np.mean(means) + factors @ loadings.T + rng.normal(size=(design.T, design.N))
    return Truth(panel, factors, loadings, means=means)


def needs_many_series(pc, rng):
    if len(pc.loadings) < 20:
        raise ValueError("too few series")
    return np.eye(1)


def coverage_table(folder):
    report_without_images(folder, scores=["coverage"])
    return pd.read_csv(folder / "report" / "table.csv"), text(folder / "report" / "table.md")


@pytest.mark.thorough  # See test_laboratory_left_out.py.
def test_a_design_in_which_no_factor_was_ever_found_keeps_its_line(tmp_path):
    dgp = {"_target_": one_factor, "N": 30, "T": 40, "size": [0.01, 2]}
    estimators = {"methods": ["pc", "hr"], "factors": "ic_p2", "max_factors": 3}
    stored = study(tmp_path, dgp=dgp, estimators=estimators)
    assert set(stored.query("design_size < 1")["fitted_r_counts"]) == {'{"0": 3}'}
    table, shown = coverage_table(tmp_path)
    assert table[["count", "left_out"]].to_numpy().tolist() == [[0, 3], [3, 0]]
    assert "3 of 6 gave no value for HR" in shown


def test_a_method_without_bands_does_not_hide_the_failures_of_another(tmp_path):
    study(tmp_path, dgp={"N": [10, 30], "T": 40}, estimators={"methods": ["pc", needs_many_series]})
    table, shown = coverage_table(tmp_path)
    assert table[["N", "left_out"]].to_numpy().tolist() == [[10, 3], [30, 0]]
    assert "3 of 6 failed" in shown


def test_a_report_can_choose_among_an_options_texts_and_numbers(tmp_path):
    kinds = {"_grid_": [1, 3, "a", "b"]}
    stored = study(tmp_path, dgp={"_target_": one_factor, "N": 30, "T": 40, "kind": kinds})
    choices = {"where": {"design_kind": ["b", 3, "a"]}, "scores": ["squared_error"]}
    report_without_images(tmp_path, **choices)
    stored.index = stored["design_kind_text"].astype(object).fillna(stored["design_kind"])
    expected = stored.loc[["b", 3, "a"], "squared_error"].tolist()
    assert pd.read_csv(tmp_path / "report" / "table.csv")["mean"].tolist() == pytest.approx(
        expected
    )


def test_an_outcome_that_no_method_can_score_is_reported():
    with pytest.warns(FactorbandsWarning, match="dgp.outcome has no effect"):
        study(dgp={"N": 30, "T": 40, "outcome": {"horizon": 1}})


def test_a_designs_means_are_no_error_of_the_common_component():
    dgp = {"_target_": one_factor, "N": 30, "T": 40, "means": 50}
    assert study(dgp=dgp, scores=["common_mse"])["score_common_mse"].item() < 0.2


@pytest.mark.parametrize("means", [np.zeros(40), np.zeros((30, 1)), np.full(30, np.nan)])
def test_means_that_are_not_a_number_for_each_series_are_refused(means):
    def design(design, rng):
        sample = one_factor(design, rng)
        return Truth(sample.panel, sample.factors, sample.loadings, means=means)

    with pytest.raises(FactorbandsError, match="means must be"):
        study(dgp={"_target_": design, "N": 30, "T": 40})


def test_keys_of_a_score_that_would_share_a_column_are_refused():
    with pytest.warns(FactorbandsWarning, match="same text"):
        study(scores={"custom": {"x": lambda truth, result: {1: 2, "1": 3}}})


def test_forgetting_says_how_many_old_scores_went(tmp_path):
    study(tmp_path, scores={"custom": {"x": lambda truth, result: 1}})
    study(tmp_path, scores={"custom": {"x": lambda truth, result: 2}})
    assert "1 old score" in run("forget", tmp_path, "--old-versions", cwd=tmp_path).stdout
