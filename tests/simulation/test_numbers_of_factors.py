"""Fitting another number of factors than the truth has, and scoring a method's own factors."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from simulation.test_scores import BUILT_IN, HR, rows_of, study

import factorbands
from factorbands import Estimate, FactorbandsWarning, InputError, estimators
from factorbands._simulation import trials
from factorbands._store.parts import all_parts, write_part

THREE = {"N": 30, "T": 40, "r": 3, "loading_range": [-2, 2], "variance_range": [0.5, 2]}


@pytest.mark.parametrize("missing", [None, 0.1])
def test_each_criterion_chooses_as_in_fit(output, missing):
    names = ["ic_p1", "eigenvalue_ratio", "recommended"]
    dgp = THREE | {"missing": missing, "variance_range": [2, 8], "tau": 0.4}
    table = study(
        output, dgp=dgp, estimators=HR | {"factors": names, "max_factors": 6}, replications=3
    )
    rows = rows_of(output).query("region == 'ellipsoid'")
    assert rows["fitted_r"].nunique() > 1
    for number in range(3):
        again = factorbands.replay(output, number)
        for row in rows[rows["replication"] == number].itertuples():
            asked = {"r": row.factors} if row.factors == names[-1] else {"criterion": row.factors}
            with warnings.catch_warnings(action="ignore"):
                pc = factorbands.extract(again.panel, max_factors=6, **asked)
            assert pc.factors.shape[1] == max(row.fitted_r, 1)
            assert_allclose(again.fits[row.estimator].factors, pc.factors, atol=1e-9)
    for row in table.itertuples():
        counts = rows.loc[rows["factors"] == row.factors, "fitted_r"].astype(str).value_counts()
        assert json.loads(row.fitted_r_counts) == counts.to_dict()


@pytest.mark.parametrize("target", ["unscaled", "factors", "span"])
def test_bands_are_scored_on_the_factors_in_common(output, target):
    dgp = THREE | {"outcome": {"regressor_correlation": 0.3}}
    table = study(output, dgp=dgp, target=target, estimators=HR | {"factors": [None, 2, 3, 5]})
    assert table["intervals"].dropna().map(json.loads).map(len).tolist() == [18] * 4
    same = table[table["factors"].fillna("3") == "3"].groupby("region")
    assert (same[["coverage", "width", "intervals"]].nunique(dropna=False) == 1).all(axis=None)
    again, rows = factorbands.replay(output, 1), rows_of(output).query("replication == 1")
    for k in (2, 5):
        label, m = f"HR (factors={k})", min(k, 3)
        fit, truth = again.fits[label], again.factors[:, :m]
        if target == "span":
            U, _, Vh = np.linalg.svd(again.factors.T @ fit.factors[:, :m], full_matrices=False)
            truth = again.factors @ U @ Vh
        assert_allclose(again.truths[label].factors[:, :m], truth, atol=1e-9)
        assert_allclose(again.truths[label].common, again.truths["HR"].common, atol=1e-9)
        d = fit.factors[:, :m] - truth
        forms = np.einsum("ti,tij,tj->t", d, np.linalg.inv(fit.mse[:, :m, :m]), d)
        row = rows[(rows["estimator"] == label) & (rows["region"] == "ellipsoid")].iloc[0]
        assert_allclose(
            [row["coverage"], row["squared_error"], row["fitted_r"]],
            [np.mean(forms <= stats.chi2.ppf(0.95, m)), np.mean((d**2).sum(axis=1)), k],
        )


def test_with_no_factor_in_common_there_is_no_band_and_no_failure(output):
    dgp = {"N": 40, "T": 40, "r": [0, 1], "tau": 0, "variance_range": [8, 16]}
    section = HR | {"factors": [None, 1, "ic_p2"]}
    table = study(output, dgp=dgp, estimators=section, scores=BUILT_IN)
    assert not table["failed"].any()
    assert set(table["score_common_mse_count"]) == {6}
    rows = rows_of(output)
    assert set(rows.query("factors == 'ic_p2'")["fitted_r"]) == {0}
    taken = rows["fitted_r"].to_numpy(int)
    assert list(rows["coverage"].notna()) == list(np.minimum(rows["r"], taken) > 0)
    assert list(rows["score_trace_r2"].notna()) == list(taken > 0)
    assert list(rows["score_factor_count_right"]) == list(taken == rows["r"])


def test_each_number_is_extracted_once(monkeypatch):
    numbers, decompose = [], trials.decompose

    def counting(panel, extractor, *rest):
        numbers.append(extractor.r)
        return decompose(panel, extractor, *rest)

    monkeypatch.setattr(trials, "decompose", counting)
    section = {"methods": ["pc", "hr"], "factors": [None, 2, 3, "ic_p2", "recommended"]}
    study(dgp=THREE | {"tau": 0}, estimators=section, scores=BUILT_IN, replications=1)
    assert sorted(numbers) == [2, 3]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"estimators": {"factors": "ic_p4"}}, "ic_p3"),
        ({"estimators": {"factors": 0}}, "at least 1"),
        ({"estimators": {"factors": 20}}, "at most 19"),
        ({"estimators": HR | {"factors": 2}, "dgp": {"blocks": 2}}, "dgp.blocks"),
    ],
)
def test_a_number_that_cannot_be_fitted_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        study(**settings)


def test_idle_settings_are_reported():
    with pytest.warns(FactorbandsWarning) as caught:
        study(estimators={"methods": ["pc"], "max_factors": 4}, precision={"mcse": 0.01})
    idle = {str(each.message).split()[0] for each in caught}
    assert idle == {"estimators.max_factors", "precision.mcse"}


def rotated(pc, rng, seed):
    r = pc.factors.shape[1]
    turn = np.eye(r) if seed is None else stats.ortho_group.rvs(r, random_state=seed)
    return Estimate(turn.T @ estimators.hr(pc, rng).mse @ turn, center=pc.factors @ turn)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("factors", [2, 3, 4])
def test_under_span_rotating_a_methods_factors_changes_no_score(factors):
    own = {f"own{seed}": {"_target_": rotated, "seed": seed} for seed in (None, 1, 2)}
    table = study(
        dgp=THREE | {"outcome": {"horizon": 1}},
        target="span",
        estimators={"methods": ["hr"], "custom": own, "factors": factors, "subsamples": 5},
        scores=BUILT_IN,
        replications=2,
    )
    names = ["coverage", "width", "squared_error", "marginal_coverage", "path_coverage"]
    for _, rows in table.groupby("region"):
        values = rows[[*names, "score_trace_r2", "score_common_mse"]].to_numpy()
        assert_allclose(values, values[[0] * 4], rtol=1e-7, equal_nan=False)
    first, *others = (pd.DataFrame(json.loads(each)) for each in table["intervals"].dropna())
    for intervals in others:
        pd.testing.assert_frame_equal(intervals, first)


def test_under_span_own_factors_are_scored_against_the_rotation_nearest_to_them(output):
    def noisy(pc, rng):
        return Estimate(np.eye(3), center=pc.factors + rng.normal(size=pc.factors.shape))

    def distance(truth, result):
        return np.square(result.factors - truth.factors).sum(axis=1).mean()

    section = {"methods": [noisy], "subsampling": False}
    study(output, dgp=THREE, target="span", estimators=section, scores=[distance])
    again, row = factorbands.replay(output, 0), rows_of(output).iloc[0]
    own = again.fits["noisy"].factors
    least = np.square(own).sum() / 40 + 3 - 2 * np.linalg.norm(own.T @ again.factors / 40, "nuc")
    assert_allclose([row["squared_error"], row["score_distance"]], least)


def test_rows_that_an_earlier_release_scored_under_span_are_computed_again(output):
    section = HR | {"custom": {"own": {"_target_": rotated, "seed": 1}}}
    settings = {"dgp": THREE, "target": ["span", "factors"], "estimators": section}
    clean = study(output, **settings)
    for part in all_parts(output):
        table, metadata = part.read()
        del metadata["scoring"]
        wrong = table.set_column(table.column_names.index("width"), "width", [[9.0] * len(table)])
        write_part(output, part.seeded_design, wrong, metadata)
        part.path.unlink()
    with pytest.warns(FactorbandsWarning, match="earlier release scored own"):
        study(output, **settings)
    table = study(output, **settings)
    renewed = (table["target"] == "span") & (table["method"] == "own")
    assert list(table["width"]) == list(clean["width"].where(renewed, 9))
