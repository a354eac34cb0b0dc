"""`factorbands report DIR --paper`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from reporting.harness import Page, compile_latex, needs_latex, report, simulate, stored, text

from factorbands._reporting.paper.cells import paper_rows, read_thresholds
from factorbands._reporting.paper.comparison import against_printed
from factorbands._reporting.paper.figures import correlations, quadratic_form
from factorbands._reporting.report import Report
from factorbands._store.coverage import Results

SMALL = ["dgp.N=30", "dgp.T=50", "replications=3"]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The smallest size of Tables 1 and 2 and Figures 2 and 4, among runs that are not theirs."""
    folder = tmp_path_factory.mktemp("paper")
    simulate(folder, "-m", "experiment=table1,figure4", *SMALL)
    simulate(folder / "thresholds", "experiment=figure2", *SMALL)
    own = stored(folder)
    designs = (
        "[{tau:0.5},{tau:0.5,phi:0.2},{tau:0.5,error_df:5},{structure:permuted,tau:-0.5,pool:N}]"
    )
    others = ["seed=1,2", f"designs={designs}", "level=[0.9,0.95]", "estimators.methods=[at_csr]"]
    others += ["estimators.subsampling=[false,true]", "estimators.subsamples=5"]
    simulate(folder, "-m", *others, *SMALL)
    return folder, own, report(folder, "--paper")


def test_only_the_papers_cells_are_selected(paper):
    folder, own, printed = paper
    rows, _ = paper_rows(stored(folder))
    keys = ["design_id", "seed", "estimator_id", "level", "coverage"]
    assert len(stored(folder)) > len(own) + 20
    assert sorted(rows[keys].to_numpy().tolist()) == sorted(own[keys].to_numpy().tolist())
    assert "only seed 1" in printed


def test_a_design_with_blocks_is_none_of_the_papers_cells(paper):
    own = paper[1]
    by_blocks = own.assign(blocks=2, block_factors=1, design_id="other " + own["design_id"])
    rows, _ = paper_rows(pd.concat([own, by_blocks], ignore_index=True))
    assert sorted(rows["design_id"]) == sorted(own["design_id"])


def test_the_newest_version_of_an_estimator_is_taken(paper):
    old = paper[1].assign(estimator_version="9", coverage=0.0)
    new = paper[1].assign(estimator_version="10")
    rows, notes = paper_rows(pd.concat([old, new], ignore_index=True))
    assert sorted(rows["coverage"]) == sorted(new["coverage"])
    assert "older versions" in notes[0]


def test_tables_have_the_papers_layout(paper):
    folder, own, _ = paper
    for number, count in ((1, 21), (2, 24)):
        table = pd.read_csv(folder / f"table{number}.csv")
        found = table.merge(own, on=["structure", "tau", "estimator"])
        assert len(table) == len(found) == count
        assert found["N30_T50"].tolist() == pytest.approx(found["coverage"].tolist(), abs=1e-6)
        assert table["N200_T500"].isna().all()
    (value,) = own.query("tau == -0.5 and delta == 2")["coverage"]
    block = text(folder / "table1.md").split("Permuted correlations, τ=-0.5")[1]
    assert block.splitlines()[1].startswith(f"| δ=2 | {value:.3f} | - |")
    names = [line.split()[1] for line in text(folder / "table2.md").splitlines()[5:10]]
    assert names == [rf"{n}\*" for n in ("AT-CSR", "HR", "CS-HAC1", "CS-HAC2", "AV-SHAC")]


@needs_latex
def test_table_compiles_within_the_page_in_one_run(paper, tmp_path):
    log = compile_latex(paper[0] / "table2.tex", tmp_path)
    assert "Overfull" not in log
    assert "Warning" not in log


def test_comparison_allows_for_the_printed_figures_error(paper):
    folder, own, printed = paper
    cells = pd.read_csv(folder / "comparison.csv")
    assert cells.groupby("group").size().tolist() == [189, 36, 180]
    cases = "tau == 0 and N == 30 and T == 50 and estimator == 'HR*'"
    (cell,), (ours,) = cells.query(cases).itertuples(), own.query(cases).itertuples()
    deviation = ours.mcse * np.sqrt(3)
    error = np.hypot(deviation / np.sqrt(3), deviation / np.sqrt(1000))
    assert cell.printed == 0.892
    assert cell.z == pytest.approx((ours.coverage - 0.892) / error, abs=1e-5)
    distance = cells.query("table == 1")["difference"].abs()
    assert f"Table 1 (21 of 189 cells): mean distance {distance.mean():.4f}" in printed
    assert "45 of the 405 printed cells" in printed


def test_cells_without_a_standard_error_get_no_z(paper):
    cells = against_printed(paper[1].assign(mcse=np.nan, replications=1))
    assert (cells["difference"].count(), cells["z"].count()) == (45, 0)


def test_what_is_missing_is_said(paper):
    folder, _, printed = paper
    for words in ("Figure 5 is missing", "Figure 4 is partial, with 70 of its 630 cells"):
        assert words in printed
        assert words in Page(folder / "index.html").text
    drawn = {path.stem for path in folder.glob("*.png")}
    assert drawn == {"figure1", "figure2", "figure3", "figure4", "comparison"}
    assert "Not checked" in text(folder / "claims.md")


def test_box_statistics_are_those_of_the_replications(paper):
    draws = pd.read_parquet(paper[0] / "thresholds" / "replications").groupby("tau")["threshold"]
    boxes = pd.read_csv(paper[0] / "figure2.csv")
    assert len(boxes) == draws.ngroups > 0
    for name, share in (("minimum", 0), ("q1", 0.25), ("median", 0.5), ("maximum", 1)):
        assert boxes[name].tolist() == pytest.approx(draws.quantile(share).tolist(), abs=1e-6)


@pytest.mark.thorough  # See test_make.py.
def test_published_summary_rebuilds_the_same_files(paper, tmp_path):
    folder = paper[0]
    (tmp_path / "thresholds").mkdir()
    for name in ("coverage.parquet", "thresholds/coverage.parquet", "figure2.csv"):
        shutil.copy(folder / name, tmp_path / name)
    assert "redrawn from figure2.csv" in report(tmp_path, "--paper")
    files = [path for path in folder.iterdir() if path.is_file()]
    assert len(files) > 20
    assert [p.name for p in files if p.read_bytes() != (tmp_path / p.name).read_bytes()] == []


def test_thresholds_alone_are_tabulated_and_are_not_the_papers_cells(paper, tmp_path):
    thresholds = paper[0] / "thresholds"
    assert "No coverage for CSD" in report(thresholds, "--output", tmp_path / "out")
    medians = pd.read_csv(tmp_path / "out" / "threshold.csv")["CSD (draws=0)"]
    expected = pd.read_csv(paper[0] / "figure2.csv")["median"]
    assert medians.tolist() == pytest.approx(expected.tolist(), abs=1e-6)
    shutil.copy(thresholds / "coverage.parquet", tmp_path)
    with pytest.raises(SystemExit, match="none of the paper's cells"):
        report(tmp_path, "--paper")


def test_thresholds_that_never_started_do_not_stop_the_rest(paper, tmp_path):
    (tmp_path / "thresholds").mkdir()
    page = Report("paper", "", 1)
    boxes, runs = read_thresholds(page, Results(tmp_path, paper[1].iloc[:0], [], 1))
    assert boxes.empty
    assert not runs
    (note,) = page.omissions
    assert note.startswith("No results in DIR/thresholds")


def test_illustrations_follow_their_formulas():
    loadings = np.array([1.0, -1.0])
    assert quadratic_form(-1)[-1, 0] == loadings @ np.array([[0, -1], [-1, 0]]) @ loadings
    assert correlations(-0.5, np.array([2, 0, 1]))[0].tolist() == [1, 0.25, -0.5]
