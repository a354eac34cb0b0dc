"""In the laboratory, what was left out is said where the figure stands."""

import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from reporting.harness import publish, report, text

import factorbands
from support import DATA, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
RUNNER = {"n_jobs": 1, "progress": False}
MARK = "†"


def patchy(pc, rng, fails, bandless, untuned):
    """With these chances it fails, gives a factor without a band, and has NaN for its tuning."""
    luck = rng.random(3)
    if luck[0] < fails:
        raise RuntimeError("out of luck")
    tuning = {"k": np.nan if luck[2] < untuned else rng.random()}
    mse = None if luck[1] < bandless else np.array([[0.3]])
    return factorbands.Estimate(mse, center=pc.factors, tuning=tuning)


def study(folder, fails=0.0, bandless=0.0, untuned=0.0, **settings):
    chances = {"fails": fails, "bandless": bandless, "untuned": untuned}
    custom = {"mine": lambda pc, rng: patchy(pc, rng, **chances)}
    estimators = {"methods": ["hr"], "subsampling": False, "custom": custom}
    usual = {"dgp": {"N": 12, "T": 20}, "replications": 30, "runner": RUNNER}
    return factorbands.simulate(estimators=estimators, output=folder, **usual | settings)


def reported(folder, *options):
    """What the command prints, and the texts of each figure that it draws."""
    figures = []

    def look(figure, stream, format, **options):
        if format == "png":
            figures.append([each.get_text() for each in figure.findobj(Text)])

    with patch.object(Figure, "savefig", look):
        return report(folder, *options, "--output", folder / "shown"), figures


def assert_all_marked(folder, *options, without_results=0):
    printed, figures = reported(folder, *options)
    assert "fail" in printed
    marked = [each for each in figures if MARK in each and "failed" in "".join(each)]
    assert len(marked) == len(figures) - without_results > 0
    for path in (folder / "shown").iterdir():
        content = text(path) if path.stem != "failures" else None
        if content and path.suffix == ".csv":
            assert re.search("failed|left_out", content.partition("\n")[0]), path.name
        elif content and path.suffix == ".tex":
            for table in content.split(r"\caption")[1:]:
                assert re.search(r"(?s)\d\)?\$\^\\dagger.* failed", table), path.name
        elif content and path.stem == "claims":
            assert "failed" in content
        elif content and path.suffix == ".md":
            for table in re.split(r"(?m)^\*\*", content)[1:]:
                assert re.search(rf"(?s)\d\)?{MARK}.* failed", table), (path.name, table)
    return printed


@pytest.mark.sampled(2)
@pytest.mark.parametrize("seed", range(4))
def test_each_mean_has_its_own_count_and_error(tmp_path, seed):
    rng = np.random.default_rng(seed)
    chances = rng.uniform(0.2, 0.5, 3) * [seed % 2, seed // 2, 1]
    table = study(tmp_path, *chances, seed=seed).set_index("estimator")
    rows = factorbands.read_results(tmp_path, replications=True)
    mine, own = table.loc["mine"], rows[rows["estimator"] == "mine"].set_index("replication")
    assert mine["failed"] == own["error"].count()
    for score, error in (("tuning_k", "tuning_k_mcse"), ("coverage", "mcse")):
        assert mine.get(f"{score}_count", mine["replications"]) == own[score].count()
        assert (mine[score], mine[error]) == pytest.approx((own[score].mean(), own[score].sem()))
    banded = own.dropna(subset="coverage")
    ratio = banded["estimated_mse"].mean() / banded["squared_error"].mean()
    assert mine["mse_ratio"] == pytest.approx(ratio)

    (pair,) = factorbands.compare(tmp_path, "mine", "HR").to_dict("records")
    assert (pair["failed"], pair["coverage_count"]) == (mine["failed"], len(banded))
    assert pair["difference"] == pytest.approx(pair["coverage_first"] - pair["coverage_second"])

    reported(tmp_path)
    tuning = pd.read_csv(tmp_path / "shown" / "tuning.csv")
    assert tuning["count"].tolist() == [own["tuning_k"].count()]
    for name in ("coverage.md", "width.md", "paired.md"):
        shown = text(tmp_path / "shown" / name)
        assert (f"{len(banded)} of 30" in shown) == (MARK in shown) == (len(banded) < 30)


def test_a_real_failure_is_marked_throughout_the_general_report(tmp_path):
    dgp = {"N": 12, "T": 20, "tau": [0, 0.5], "volatility": "crisis", "outcome": {"horizon": 1}}
    study(tmp_path, fails=0.4, dgp=dgp, replications=8)
    assert_all_marked(tmp_path)
    lines = text(tmp_path / "shown" / "summary.md").splitlines()
    assert {line.split()[1] for line in lines if line[:1] == "|" and MARK in line} == {"mine"}


def test_a_mean_over_designs_is_marked_if_one_always_failed(tmp_path):
    def fussy(pc, rng):
        return pc.sandwich(np.eye(12))  # Fails with any other number of series.

    dgp = {"N": [10, 12], "T": 20, "volatility": "crisis"}
    estimators = {"methods": ["hr", fussy]}
    factorbands.simulate(
        dgp=dgp, estimators=estimators, replications=3, runner=RUNNER, output=tmp_path
    )
    reported(tmp_path)
    for name in ("summary.md", "dates-summary.md"):
        assert re.search(rf"(?s)\d{MARK}.*3 of 6 failed", text(tmp_path / "shown" / name))
    assert "0 of 3" in text(tmp_path / "shown" / "coverage.md")


@pytest.fixture(scope="module")
def of_every_kind(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds") / "whole"
    designs = [
        {"N": 100, "T": 100, "tau": 0},
        {"N": 20, "T": 30, "volatility": "crisis", "outcome": {"horizon": 1}},
        {"N": 20, "T": 30, "blocks": 2},
        {"structure": "resampled", "file": DATA / "two_factor_panel.csv"},
    ]
    estimators = {"methods": ["at_csr", "debiased"], "subsampling": [False, True]}
    settings = {"replications": 2, "runner": RUNNER, "output": folder}
    factorbands.simulate(designs=designs, estimators=estimators, **settings)
    return folder


@pytest.mark.sampled(2)
@pytest.mark.parametrize("kind", ["general", "paper", "beyond-paper", "real-panels", "intervals"])
def test_every_kind_of_report_marks_failures(of_every_kind, tmp_path, kind):
    folder = publish(of_every_kind, tmp_path / "out", lambda rows: rows.assign(failed=3))
    options = [] if kind == "general" else [f"--{kind}"]
    printed = assert_all_marked(folder, *options, without_results=2 * (kind == "paper"))
    assert kind == "general" or re.search(rf"[\d.]{MARK}", printed)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("tau", ["0.5", "[0,0.5]"])
def test_the_commands_mark_failures(tmp_path, tau):
    (tmp_path / "troublemakers.py").write_bytes((DATA / "troublemakers.py").read_bytes())
    design = ["dgp.N=12", "dgp.T=20", f"dgp.tau={tau}", "dgp.volatility=crisis", "output=out"]
    methods = ["estimators.methods=[hr]", "+estimators.custom.x._target_=troublemakers.unreliable"]
    effort = ["replications=10", "runner.n_jobs=1", "estimators.subsampling=false"]
    printed = run("simulate", *design, *methods, *effort, "dgp.outcome.horizon=1", cwd=tmp_path)
    compared = run("compare", "out", "x", "HR", cwd=tmp_path)
    blocks = [*printed.stdout.split("\n\n")[:-2], compared.stdout]
    assert len(blocks) >= 4
    for block in blocks:
        assert re.search(rf"(?s)\d{MARK}.* failed", block), block


def moody(pc, rng):
    """Half the time it gives neither a band nor factors of its own."""
    mse = None if rng.random() < 0.5 else 0.3 * np.eye(pc.factors.shape[1])
    return factorbands.Estimate(mse, tuning={"k": 1.0})


def beside_hr(folder, *methods, **settings):
    usual = {"dgp": {"N": 12, "T": 20}, "replications": 10, "runner": RUNNER, "output": folder}
    estimators = {"methods": ["hr", *methods], "subsampling": False}
    return factorbands.simulate(estimators=estimators, **usual | settings)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("r", [1, 2])
def test_a_comparison_counts_the_replications_that_gave_nothing(tmp_path, r):
    beside_hr(tmp_path, moody, dgp={"N": 12, "T": 20, "r": r})
    rows = factorbands.read_results(tmp_path, replications=True)
    rows = rows[rows["region"] == "ellipsoid"]
    both = rows.pivot(index="replication", columns="estimator", values="squared_error").dropna()
    assert 0 < len(both) < 10
    table = factorbands.compare(tmp_path, "moody", "HR")
    counts = table[["replications", "failed", "coverage_count", "squared_error_count"]]
    assert counts.to_numpy().tolist() == [[10, 0, len(both), len(both)]] * r
    assert table["squared_error_second"].tolist() == pytest.approx([both["HR"].mean()] * r)
    reported(tmp_path)
    assert f"{10 - len(both)} of 10 gave no value" in text(tmp_path / "shown" / "paired.md")
    assert f"| moody | 1 | {len(both)} |" in text(tmp_path / "shown" / "summary.md")


@pytest.mark.sampled(1)
@pytest.mark.parametrize("baseline", ["HR", "fussy"])
def test_a_comparison_keeps_a_design_in_which_one_always_failed(tmp_path, baseline):
    def fussy(pc, rng):
        return pc.sandwich(np.eye(12))

    def broken(pc, rng):
        raise RuntimeError("never works")

    beside_hr(tmp_path, fussy, broken, dgp={"N": [10, 12], "T": 20}, replications=3)
    table = factorbands.compare(tmp_path, "fussy", "HR")
    assert table[["N", "replications", "failed"]].to_numpy().tolist() == [[10, 0, 3], [12, 3, 0]]
    assert table["difference"].isna().tolist() == [True, False]
    with pytest.raises(factorbands.StoreError):
        factorbands.compare(tmp_path, "broken", "HR")
    reported(tmp_path, "--baseline", baseline)
    shown = tmp_path / "shown"
    assert re.search(rf"(?s)\| 1 \| \S+\d{MARK}.*3 of 6 failed.*0 of 3", text(shown / "paired.md"))
    designs = pd.read_csv(shown / "summary.csv", index_col="estimator")["designs"]
    assert designs.to_dict() == {"fussy": 1, "HR": 2}
    assert "comparable" in text(shown / "summary.md")
    for name in ("summary.md", "coverage.tex", "width.md"):
        assert "broken" in text(shown / name)


@pytest.mark.thorough  # See test_each_mean_has_its_own_count_and_error.
def test_each_tuning_value_has_its_own_note_and_marks(tmp_path):
    def tuned(pc, rng):
        tuning = {"often": rng.choice([1, 2, np.nan]), "never": np.nan, "always": 1}
        return factorbands.Estimate(None, tuning=tuning)

    count = int(beside_hr(tmp_path, tuned)["tuning_often_count"].max())
    reported(tmp_path)
    shown = text(tmp_path / "shown" / "tuning.md")
    assert re.search(rf"{10 - count} of 10 gave no value for [^,]*often", shown)
    marks = {line.split()[-8]: line.count(MARK) for line in shown.splitlines() if "| tuned" in line}
    assert marks == {"always": 0, "never": 2, "often": 2}


@pytest.mark.thorough  # See test_every_kind_of_report_marks_failures.
def test_a_figure_that_no_result_enters_has_no_mark(tmp_path):
    study(tmp_path, fails=0.4, dgp={"N": 12, "T": 20, "outcome": {"horizon": 1}}, replications=8)
    reported(tmp_path, "--intervals")
    shown = text(tmp_path / "shown" / "intervals-summary.md")
    assert MARK in shown
    assert f"-{MARK}" not in shown


def test_one_value_does_not_meet_a_target_of_precision(tmp_path):
    beside_hr(tmp_path / "pilot", replications=1)
    first = factorbands.replay(tmp_path / "pilot", 0).fits["HR"].factors
    size = float(np.abs(np.asarray(first)).max())

    def late(pc, rng):
        if np.isclose(np.abs(pc.factors).max(), size):
            raise RuntimeError("not on the first panel")
        return np.array([[0.3]])

    def table(cap):
        precision = {"mcse": 0.6, "max_replications": cap}
        return beside_hr(tmp_path / str(cap), late, replications=2, precision=precision)

    free = table(30).set_index("estimator").loc["late"]
    assert free["failed"] == 1
    assert free["mcse"] <= 0.6
    with pytest.warns(factorbands.FactorbandsWarning, match="max_replications"):
        table(2)
