"""Scores of the truth and the fit: their values, and their life in a results folder."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorbands
from factorbands import FactorbandsWarning, InputError, Truth
from factorbands._store.coverage import open_results
from support import DATA, coverage, parts, run, simulate

HR = {"methods": ["hr"], "subsampling": False}
BUILT_IN = ["trace_r2", "common_mse", "factor_count"]


def study(output=None, **settings):
    usual = {"dgp": {"N": 20, "T": 30}, "estimators": HR, "replications": 6}
    runner = {"n_jobs": 1, "progress": False, "chunk_size": 4}
    return factorbands.simulate(output=output, runner=runner, **usual | settings)


def custom(**functions):
    return {"custom": functions}


def rows_of(output):
    return factorbands.read_results(output, replications=True)


def first_value(truth, result, times=1):
    return times * truth.panel[0, 0]


def widest(truth, result):
    return result.std_errors.max()


def with_an_outcome(design, rng):
    factors = 1 + rng.normal(size=(design.T, design.r))
    loadings = rng.normal(size=(design.N, design.r))
    common = factors @ loadings.T
    panel = common + rng.normal(size=common.shape)
    panel[-2:, ::3] = np.nan
    y = factors.sum(axis=1) + rng.normal(size=design.T)
    return Truth(panel, factors, loadings, extra={"y": y, "common": common})


def uses(result, truth):
    y = truth.extra["y"]
    return np.r_[
        result.r,
        result.mse.ravel(),
        result.regress(y).forecast().to_numpy()[-1],
        result.regress_quantiles(y, quantiles=[0.5]).params.ravel(),
        np.ravel(result.apply(truth.panel[:3] + 1).conf_int()),
        result.factor_counts.most,
    ]


def against_fit(truth, result):
    options = {"subsampling": False, "criterion": "ic_p1", "max_factors": 5}
    fitted = factorbands.fit(truth.panel, method=result.method, target="span", **options)
    return {
        "fit": np.abs(uses(result, truth) - uses(fitted, truth)).max(),
        "common": np.abs(truth.common - truth.extra["common"]).max(),
    }


def test_a_score_gets_the_result_of_fit_and_the_designs_own_data():
    estimators = HR | {"methods": ["hr", "debiased"], "factors": "ic_p1", "max_factors": 5}
    table = study(
        dgp={"_target_": with_an_outcome, "N": 24, "T": 40, "r": 2},
        target="span",
        estimators=estimators,
        scores=custom(gap=against_fit),
        replications=2,
    )
    assert set(table["score_gap_fit_count"]) == {2}
    assert table[["score_gap_fit", "score_gap_common"]].max(axis=None, skipna=False) < 1e-9


@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_built_in_scores_equal_their_literal_twins(output, k):
    estimators = {"methods": ["pc"], "factors": k}
    table = study(output, dgp={"N": 20, "T": 30, "r": 2}, estimators=estimators, scores=BUILT_IN)
    assert table[["coverage", "width"]].isna().all(axis=None)
    assert not table["failed"].any()
    truth = factorbands.replay(output, 3).truths[f"PC (factors={k})"]
    Y, F = truth.panel, truth.factors
    X = (Y - Y.mean(axis=0)) / Y.std(axis=0)
    loadings = np.sqrt(20) * np.linalg.eigh(X.T @ X)[1][:, -k:]
    estimates = X @ loadings / 20
    P = F @ np.linalg.inv(F.T @ F) @ F.T
    fitted = Y.mean(axis=0) + Y.std(axis=0) * (estimates @ loadings.T)
    expected = {
        "trace_r2": np.trace(estimates.T @ P @ estimates) / np.trace(estimates.T @ estimates),
        "common_mse": np.mean((fitted - F @ truth.loadings.T) ** 2),
        "factor_count_right": k == 2,
        "factor_count_under": k < 2,
        "factor_count_over": k > 2,
        "factor_count_squared_distance": (k - 2) ** 2,
    }
    row = rows_of(output).query("replication == 3").iloc[0]
    assert_allclose([row[f"score_{name}"] for name in expected], list(expected.values()))


def test_without_a_band_regressions_take_the_factors_as_known():
    def gaps(truth, result):
        y, later = truth.panel[:, 0], result.apply(truth.panel[:4])
        terms = np.column_stack([np.ones(30), result.factors])
        slopes = result.regress(y, horizon=0).params - np.linalg.lstsq(terms, y)[0]
        with pytest.raises(InputError, match="no bands"):
            later.conf_int()
        return max(np.abs(slopes).max(), np.abs(later.factors - result.factors[:4]).max())

    with pytest.warns(FactorbandsWarning, match="widest failed in 6 .* gives no bands"):
        table = study(estimators=["pc"], scores=[gaps, widest])
    assert table["score_gaps"].item() < 1e-9


def patchy(truth, result):
    value = truth.panel[0, 0]
    if value < -1:
        raise ValueError("too low")
    return {"some": value if value > 1 else np.nan, "all": result.std_errors.max()}


def test_what_a_score_leaves_out_is_counted_and_costs_nothing_else(output):
    settings = {"estimators": HR | {"methods": ["hr", "at_csr"]}, "replications": 20}
    plain = study(**settings)
    with pytest.warns(FactorbandsWarning, match="patchy failed in .* ValueError: too low"):
        table = study(output, scores=[patchy, first_value], **settings)
    pd.testing.assert_frame_equal(
        table[plain.columns].drop(columns="scores"), plain.drop(columns="scores")
    )
    rows = rows_of(output)
    hr, csr = (rows[rows["method"] == name].set_index("replication") for name in ("hr", "at_csr"))
    values, row = hr["score_first_value"], table.set_index("method").loc["hr"]
    high, raised = values[values > 1], (values < -1).sum()
    assert 1 < len(high) < 20 - raised < 20 == row["score_first_value_count"]
    assert_allclose(
        row[["score_patchy_some", "score_patchy_some_mcse", "score_patchy_some_count"]].tolist(),
        [high.mean(), high.sem(), len(high)],
    )
    assert json.loads(row["scores"])["patchy"]["failed"] == raised
    differences = csr["score_patchy_all"] - hr["score_patchy_all"]
    paired = factorbands.compare(output, "at_csr", "hr").iloc[0]
    assert_allclose(
        [paired[f"score_patchy_all_{name}"] for name in ("difference", "mcse", "count")],
        [differences.mean(), differences.sem(), 20 - raised],
    )


def test_a_score_changes_nothing_that_others_see():
    def vandal(truth, result):
        model = result.regress(truth.extra["y"])
        mine = [truth.panel, truth.factors, truth.loadings, truth.extra["y"], model.params]
        for array in (*mine, result.factors, result.loadings, result.mse, result.std_errors):
            array[:] = 0
        truth.extra.clear()
        return 0

    def witness(truth, result):
        return uses(result, truth).sum() + np.square(truth.common).sum()

    settings = {"dgp": {"_target_": with_an_outcome, "N": 20, "T": 30}, "replications": 2}
    settings["estimators"] = HR | {"methods": ["hr", "at_csr"]}
    alone, after = study(scores=[witness], **settings), study(scores=[vandal, witness], **settings)
    assert list(after["score_vandal_count"]) == list(after["score_witness_count"]) == [2, 2]
    assert after[["coverage", "score_witness"]].equals(alone[["coverage", "score_witness"]])


def test_scores_are_added_extended_and_merged_to_the_rows_of_a_clean_run(output, tmp_path):
    clean = study(tmp_path / "clean", scores=["trace_r2", widest], replications=9)
    study(output)
    before = parts(output)
    study(output, scores=["trace_r2"])
    assert "score_trace_r2" in study(output, scores=[widest], replications=3)
    assert parts(output) == before
    study(tmp_path / "other", scores=[widest], replications=9)
    run("merge", tmp_path / "other", "--output", output, cwd=tmp_path)
    counts = coverage(output)[["replications", "score_trace_r2_count", "score_widest_count"]]
    assert counts.to_numpy().tolist() == [[9, 6, 9]]
    extended = study(output, scores=["trace_r2", widest], replications=9)
    pd.testing.assert_frame_equal(extended, clean, check_exact=True)
    pd.testing.assert_frame_equal(rows_of(output), rows_of(tmp_path / "clean"), check_exact=True)
    assert len(pd.read_parquet(output / "scores")) == 2 * 9


def test_scores_that_were_lost_make_a_folder_partial_until_it_is_resumed(output):
    clean = study(output, scores=["trace_r2"])
    min((output / "scores").iterdir()).unlink()  # As after a kill between a chunk's two files.
    with pytest.warns(FactorbandsWarning, match="Only 66%"):
        assert factorbands.read_results(output)["score_trace_r2_count"].item() == 2
    max((output / "scores").iterdir()).write_bytes(b"torn")
    with pytest.warns(FactorbandsWarning, match="damaged"):
        pd.testing.assert_frame_equal(study(output, scores=["trace_r2"]), clean)


def test_an_edited_score_is_never_averaged_with_its_old_values(output):
    both = {"N": 20, "T": 30, "tau": [0, 0.5]}
    old = study(output, dgp=both, scores=custom(x=first_value))["score_x"]
    edited = custom(x={"_target_": first_value, "times": 10})
    with pytest.warns(FactorbandsWarning, match="score x has changed"):
        study(output, scores=edited, replications=4)
    table = factorbands.read_results(output).set_index("tau")
    assert table["score_x_count"].tolist() == [pd.NA, 4]
    fresh = study(scores=custom(x=first_value), replications=4)
    assert_allclose(table.loc[0.5, "score_x"], 10 * fresh["score_x"].item())
    assert rows_of(output)["score_x"].count() == 4
    stored = set((output / "scores").iterdir())
    assert study(output, dgp=both, scores=custom(x=first_value))["score_x"].equals(old)
    assert set((output / "scores").iterdir()) == stored
    run("forget", output, "--old-versions", cwd=output.parent)
    assert len(pd.read_parquet(output / "scores")) == 12
    assert factorbands.read_results(output)["score_x"].equals(old)


def test_a_file_that_a_score_reads_is_followed(output):
    def reading(truth, result, path):
        with open(path + ".txt") as file:  # noqa: PTH123
            return float(file.read())

    scores = custom(x={"_target_": reading, "path": str(output.parent / "k")})
    (output.parent / "k.txt").write_text("1")
    study(output, scores=scores)
    before = parts(output)
    (output.parent / "k.txt").write_text("25")
    with pytest.warns(FactorbandsWarning, match="k.txt has changed"):
        study(output, scores=scores)
    assert study(output, scores=scores)["score_x"].item() == 25
    assert parts(output) == before


def test_scores_rest_on_the_replications_that_count(output):
    flaky = "+estimators.custom.flaky._target_=troublemakers.unreliable"
    simulate(output, flaky, "scores.methods=[trace_r2]", "dgp.tau=0")
    table = factorbands.read_results(output)
    assert table["failed"].any()
    assert list(table["score_trace_r2_count"]) == list(table["replications"])


def test_an_estimator_that_always_fails_leaves_no_score_unfinished(output):
    with pytest.warns(FactorbandsWarning, match="broken failed in 6"):
        study(output, estimators=HR | custom(broken=lambda pc, rng: 1 / 0), scores=["trace_r2"])
    assert open_results(output).progress == 1


def test_scores_work_with_blocks():
    table = study(dgp={"N": 30, "T": 40, "blocks": 2}, scores=BUILT_IN, replications=2)
    assert set(table["fitted_r_counts"]) == {'{"3": 2}'}
    assert set(table["score_factor_count_right"]) == {1}
    assert table["score_trace_r2"].between(0, 1).all()


def test_two_scores_never_share_a_column():
    scores = custom(a=lambda truth, result: {"b": 1, "b_count": 2}, a_b=lambda truth, result: 3)
    row = study(scores=scores).iloc[0]
    assert row[["score_a_b", "score_a_b_count", "score_a_b_", "score_a_b_count_"]].tolist() == [
        *(3, 6, 1, 2)
    ]


@pytest.mark.parametrize("name", ["format_1", "format_2", "format_3"])
def test_an_older_folder_gains_its_number_of_factors_and_takes_scores(output, name):
    shutil.copytree(DATA / name, output)
    stored = coverage(output)
    for row in factorbands.read_results(output).itertuples():
        r = row.r if pd.isna(row.blocks) else row.r + row.blocks * row.block_factors
        assert json.loads(row.fitted_r_counts) == {str(r): row.replications}
    if name == "format_1":
        simulate(output, "scores.methods=[trace_r2]")
        table = coverage(output)
        assert set(table["score_trace_r2_count"]) == {12}
        assert table["coverage"].equals(stored["coverage"])


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        (["trace"], "trace_r2"),
        ({"method": []}, "scores.methods"),
        (custom(trace_r2=widest), "built-in"),
        ([lambda truth, result: 0], "name"),
        (custom(x=lambda truth: 0), "two arguments"),
    ],
)
def test_a_mistake_is_refused_before_any_work(output, scores, words):
    with pytest.raises(InputError, match=words):
        study(output, scores=scores)
    assert not output.exists()


def test_what_is_no_number_is_a_failure_of_the_score():
    with pytest.warns(FactorbandsWarning, match=r"must return a number .* \(30, 1\)"):
        table = study(scores=custom(x=lambda truth, result: result.factors))
    assert table[["score_x_count", "failed"]].to_numpy().tolist() == [[0, 0]]


def test_a_sweep_over_one_scores_options_is_refused(output):
    own = ("+scores.custom.x._target_=troublemakers.slope", "+scores.custom.x.horizon=0,1")
    assert "its own name" in simulate(output, "-m", *own, ok=False).stderr
