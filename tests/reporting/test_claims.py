"""Verdicts on the paper's statements follow the results that they are given."""

import pandas as pd
import pytest

from factorbands._reporting.paper import cells
from factorbands._reporting.paper.claims import paper_claims

LARGEST = "At the largest size AT-CSR* is at 95% until τ passes 0.9 in size."
CELL = "r == 2 and N == 200 and T == 500 and tau == -0.7 and estimator == 'AT-CSR* (δ=2)'"


def judged(condition, coverage, median=0.0):
    """Every statement's verdict and evidence, when coverage is nominal but for some cells."""
    grids = (*cells.TABLE1, cells.FIGURE4, cells.FIGURE5, cells.FIGURE5_BONFERRONI)
    rows = pd.concat([grid.cells() for grid in grids], ignore_index=True)
    rows = rows.drop_duplicates().assign(coverage=0.95, mcse=0.005, replications=1000, failed=0)
    rows.loc[rows.query(condition).index, "coverage"] = coverage
    boxes = cells.FIGURE4.cells()[["N", "T", "tau"]].drop_duplicates()
    boxes = boxes.assign(q1=median, median=median, q3=median, replications=1000, failed=0)
    lines = {claim.statement: claim.judge() for claim in paper_claims(rows, boxes)}
    return {key: (each[0][1], " ".join(line[3] for line in each)) for key, each in lines.items()}


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("coverage", "verdict", "evidence"),
    [
        (0.93, "Agrees", "5 of 5 pass"),
        (0.925, "Too close to call", "4 of 5 pass"),
        (0.6, "Differs", "0.600 at N=200, T=500, τ=-0.7"),
        (0.99, "Differs", "values 0.950 to 0.990"),
        (float("nan"), "Not checked", "1 of the 5 cases"),
    ],
)
def test_one_cell_decides_the_verdict(coverage, verdict, evidence):
    found = judged(CELL, coverage)[LARGEST]
    assert found[0] == verdict
    assert evidence in found[1]


def test_a_miss_that_only_one_reading_counts_depends_on_the_reading():
    verdict, evidence = judged(CELL.replace("-0.7", "-0.9"), 0.6)[LARGEST]
    assert verdict == "Depends on the reading"
    assert "0.600 at N=200, T=500, τ=-0.9" in evidence
    assert evidence.endswith("4 of 4 pass; values 0.950.")


@pytest.mark.parametrize(
    ("coverage", "verdict"), [(0.82, "Depends on the reading"), (0.7, "Differs")]
)
def test_words_about_table_2_are_also_read_as_its_printed_cells(coverage, verdict):
    """The paper prints 0.838 and 0.796 for these two."""
    cells = "r == 1 and N == 100 and T == 100 and tau in (0.5, 0.7)"
    statement = "AT-CSR* covers well even at moderate sizes under strong correlation."
    assert judged(cells, coverage)[statement][0] == verdict


def test_rankings_compare_the_right_estimators():
    verdicts = judged("r == 1 and estimator in ['HR*', 'CS-HAC1*', 'CSD', 'CS-HAC2*']", 0.7)
    lead = verdicts["AV-SHAC* clearly beats HR*, CS-HAC1* and CSD."]
    assert lead == ("Agrees", "3 of 3 pass; values 0.250.")
    assert verdicts["HR* and CS-HAC1* sometimes fall far short."][0] == "Agrees"
    verdict, evidence = verdicts["CS-HAC2*, which knows the order of the series, covers best."]
    assert (verdict, evidence[:28]) == ("Differs", "0 of 27 pass; values -0.250.")


def test_a_missing_rival_leaves_a_ranking_unchecked():
    verdicts = judged("estimator == 'CSD' and N == 30 and T == 50", float("nan"))
    assert (
        verdicts["CS-HAC2*, which knows the order of the series, covers best."][0] == "Not checked"
    )
    assert verdicts["AV-SHAC* clearly beats HR*, CS-HAC1* and CSD."][0] == "Not checked"
    assert verdicts["AT-CSR* keeps up with AV-SHAC*."][0] == "Agrees"


@pytest.mark.parametrize(("median", "verdict"), [(0.4, "Agrees"), (0.6, "Differs")])
def test_thresholds_are_read_as_correlations(median, verdict):
    verdicts = judged(CELL, 0.95, median)
    assert verdicts["With many dates the threshold is near zero, whatever τ."][0] == verdict
