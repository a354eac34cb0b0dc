"""A study's own scores and numbers of factors in a report, and a user's choice of what it shows."""

import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from laws.test_laboratory_left_out import reported
from reporting.harness import Page, compile_latex, needs_latex, publish, report, text

import factorbands
from factorbands._reporting.printed import results_text
from support import run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
RUNNER = {"n_jobs": 1, "progress": False}
ODD = r"=1+1 <b>&_% \x{"


def tiny(truth, result):
    """Negative, far below 0.001, and sometimes missing."""
    first = float(np.asarray(result.factors)[0, 0])
    if truth.panel[1, 0] > 2:
        raise ValueError("too wild")
    return np.nan if truth.panel[0, 0] > 0 else -1e-5 * (1 + first**2)


def broken(pc, rng):
    raise RuntimeError("never works")


@pytest.fixture(scope="module")
def banded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("banded")
    factorbands.simulate(
        dgp={"N": [12, 15], "T": 20, "tau": [0, 0.5]},
        estimators={"methods": ["hr", "at_csr", broken], "subsampling": False},
        scores={"custom": {"tiny": tiny}},
        level=[0.9, 0.95],
        replications=8,
        runner=RUNNER,
        output=folder,
    )
    return folder


@pytest.fixture(scope="module")
def bandless(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bandless")
    table = factorbands.simulate(
        dgp={"N": 20, "T": 30, "r": 2, "tau": [0, 0.7]},
        estimators={"methods": ["pc"], "factors": [1, "ic_p1", "ic_p2"], "max_factors": 5},
        scores={"methods": ["trace_r2"]},
        replications=8,
        runner=RUNNER,
        output=folder,
    )
    return folder, table


@pytest.fixture(scope="module")
def figures(banded):
    return reported(banded)[1]


def test_a_score_has_what_coverage_has(banded, figures):
    shown = banded / "shown"
    rows = factorbands.read_results(banded, replications=True).query("level == 0.9")
    values = rows.query("method == 'hr'").groupby(["tau", "N"])["score_tiny"]
    written = pd.read_csv(shown / "score_tiny.csv", index_col=["tau", "N"])
    assert written["HR"].tolist() == pytest.approx(values.mean().tolist())
    assert written["HR mcse"].tolist() == pytest.approx(values.sem().tolist(), nan_ok=True)
    assert written["HR left_out"].tolist() == (8 - values.count()).tolist()
    table = text(shown / "score_tiny.md")
    assert f"{values.mean().iloc[0]:.6f}" in table
    assert "gave no value" in table
    failures = pd.read_csv(shown / "failures.csv").set_index("estimator")
    assert failures.loc[["HR, score tiny"], "first_error"].str.contains("too wild").all()
    names = {path.name for path in shown.iterdir()}
    assert {"score_tiny-by-N.png", "score_tiny-nested-loop.pdf", "paired-score_tiny.tex"} <= names
    own = [each for each in figures if "tiny" in each]
    assert own
    assert all("†" in each and "Nominal level" not in each for each in own)


def test_every_table_states_its_replications_and_all_name_what_always_failed(banded, figures):
    assert all("broken" in "".join(each) for each in figures)
    labels = []
    for path in (banded / "shown").glob("*.tex"):
        for table in text(path).split(r"\caption")[1:]:
            assert "R = 8 " in table, path.name
            assert "broken" in table, path.name
            labels += re.findall(r"\\label\{(.*?)\}", table)
    assert len(set(labels)) == len(labels) > 8


def report_without_images(folder, **choices):
    with patch("factorbands._reporting.report.image_bytes", return_value=b""):
        factorbands.report(folder, **choices)


@pytest.fixture(scope="module")
def chosen(banded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chosen")
    report_without_images(
        banded,
        output=folder,
        estimators={"hr": ODD, "AT-CSR (δ=2)": "Mine"},
        settings={"N": f"{ODD}n"},
        scores={"tiny": f"{ODD}s", "width": None},
        where={"N": [15, 12], "level": 0.9},
        caption=f"{ODD}c",
        label="tab:mine",
    )
    return folder


def test_choices_pick_order_and_rename_the_stored_values(banded, chosen):
    written = pd.read_csv(chosen / "table.csv")
    assert list(written.columns[:3]) == [f"'{ODD}n", "tau", "estimator"]
    assert list(written["score"].unique()) == [f"'{ODD}s", "Mean width"]
    stored = factorbands.read_results(banded).query("level == 0.9 and method == 'hr'")
    stored = stored.sort_values(["N", "tau"], ascending=[False, True])
    own = written[written["estimator"] == f"'{ODD}"]
    assert own["mean"].tolist() == pytest.approx([*stored["score_tiny"], *stored["width"]])
    lines = [line.split(" | ") for line in text(chosen / "table.md").splitlines()]
    assert [line[-2] for line in lines[-6:-2]] == [f"{x:.3f}" for x in stored["width"]]
    assert lines[2][-1] == "Mine |"
    assert not (chosen / "coverage.csv").exists()
    page = Page(chosen / "index.html")
    assert all(ODD + end in page.text for end in "nsc")
    assert "b" not in page.tags


@needs_latex
def test_the_chosen_table_compiles_with_its_label(chosen, tmp_path):
    assert "Overfull" not in compile_latex(chosen / "table.tex", tmp_path)
    (tmp_path / "mine.tex").write_bytes((chosen / "table.tex").read_bytes())
    (tmp_path / "host.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{mine}\end{document}"
    )
    compile_latex(tmp_path / "host.tex", tmp_path)
    assert r"\newlabel{tab:mine}" in text(tmp_path / "host.aux")


@pytest.mark.thorough  # See the same choices from Python, above.
def test_the_command_makes_the_same_choices(banded, chosen, tmp_path):
    named = ["--estimators", f"hr={ODD}", "AT-CSR (δ=2)=Mine", "--settings", f"N={ODD}n"]
    named += ["--scores", f"tiny={ODD}s", "width", "--where", "N=15,12", "level=0.90"]
    words = ["--caption", f"{ODD}c", "--label", "tab:mine", "--output", tmp_path]
    report(banded, *named, *words, images=False)
    assert text(tmp_path / "table.tex") == text(chosen / "table.tex")


@pytest.mark.parametrize(
    ("choice", "named"),
    [
        ({"estimators": ["HT"]}, "HR"),
        ({"estimators": ["hr", "HR"]}, "twice"),
        ({"estimators": {"hr": "A", "at_csr": "A"}}, "twice"),
        ({"estimators": []}, "empty"),
        ({"settings": ["taw"]}, "tau"),
        ({"settings": {"N": "τ"}}, "twice"),
        ({"scores": ["tinny"]}, "tiny"),
        ({"scores": {"tiny": 3}}, "text"),
        ({"where": {"N": 13}}, "12, 15"),
        ({"where": ["N"]}, "where"),
        ({"label": "a}b"}, "label"),
        ({"kind": "paper", "caption": "x"}, "caption"),
    ],
)
def test_a_mistaken_choice_is_named_and_nothing_is_written(banded, tmp_path, choice, named):
    with pytest.raises(factorbands.InputError, match=named):
        factorbands.report(banded, output=tmp_path, **choice)
    assert not list(tmp_path.iterdir())


def test_a_study_without_bands_prints_its_scores(bandless):
    folder, table = bandless
    for printed in (results_text(table), reported(folder)[0]):
        assert "No coverage" not in printed
        assert all(f"{value:.3f}" in printed for value in table["score_trace_r2"])


def test_the_shares_are_those_of_the_replications(bandless):
    folder, _ = bandless
    _, figures = reported(folder)
    assert any("True number" in each for each in figures)
    rows = factorbands.read_results(folder, replications=True).query("region == 'ellipsoid'")
    written = pd.read_csv(folder / "shown" / "factor-counts.csv")
    assert written["estimator"].nunique() == 2
    assert 2 in set(written["fitted_r"])  # The true number, whether or not it was ever chosen.
    assert written["share"].between(0, 1, inclusive="neither").any()
    for line in written.itertuples():
        own = rows[(rows["tau"] == line.tau) & (rows["estimator"] == line.estimator)]
        hits = (own["fitted_r"] == line.fitted_r).astype(float)
        assert (line.share, line.share_mcse) == pytest.approx((hits.mean(), hits.sem()))


def test_compare_prints_the_scores(bandless):
    folder, table = bandless
    first, second = table["estimator"].unique()[:2]
    printed = run("compare", str(folder), first, second, cwd=folder).stdout
    differences = factorbands.compare(folder, first, second)["score_trace_r2_difference"]
    assert all(f"{value:.3f}" in printed for value in differences)
    assert "Coverage" not in printed


@pytest.fixture(scope="module")
def miscounted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("miscounted") / "whole"
    settings = {"replications": 2, "runner": RUNNER, "output": folder}
    dgp = {"N": 30, "T": 50, "tau": 0, "outcome": {"horizon": 1}}
    for more in ({}, {"factors": [2, 3]}):
        estimators = {"methods": ["at_csr"], "delta": [2, 1.7], "subsampling": False, **more}
        factorbands.simulate(dgp=dgp, estimators=estimators, **settings)
    factorbands.simulate(
        dgp=dgp | {"loadings": "normal"}, estimators={"methods": ["hr"]}, **settings
    )
    return folder


def test_numbers_of_factors_stay_apart_along_a_curve(miscounted):
    _, figures = reported(miscounted, "--scores", "width")
    (curves,) = [each for each in figures if "δ" in each]
    assert {"AT-CSR", "AT-CSR (factors=2)", "AT-CSR (factors=3)"} <= set(curves)


def test_a_special_report_takes_no_other_number_of_factors_or_design(miscounted, tmp_path):
    printed = report(publish(miscounted, tmp_path / "out"), "--intervals", images=False)
    assert "Left out" in printed
    written = pd.read_csv(tmp_path / "out" / "intervals.csv")
    assert set(written["estimator"]) == {"AT-CSR (δ=2)", "AT-CSR (δ=1.7)"}
