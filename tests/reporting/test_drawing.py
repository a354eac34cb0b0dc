"""An estimator looks the same in every figure of every report."""

from collections import defaultdict
from pathlib import Path

import pytest
from matplotlib.colors import to_hex
from reporting.harness import publish

import factorbands
from factorbands._reporting.drawing import styles_of
from factorbands._reporting.report import Report
from factorbands._reporting.selection import short_label

RESULTS = Path(__file__).parents[2] / "results"


@pytest.mark.thorough  # See test_a_users_estimator_keeps_its_pen_in_any_company.
def test_legends_agree_across_the_committed_studies(tmp_path, monkeypatch):
    looks, drawn_in = defaultdict(set), defaultdict(set)

    def note_legend(report, name, figure, *_, **__):
        for legend in figure.legends:
            for text, line in zip(legend.get_texts(), legend.get_lines(), strict=True):
                label = short_label(text.get_text())
                looks[label].add(
                    (to_hex(line.get_color()), line.get_marker(), line.get_fillstyle())
                )
                drawn_in[label].add(report.kind)

    monkeypatch.setattr(Report, "add_figure", note_legend)
    for study, kind in (("paper", "paper"), ("beyond-paper",) * 2, ("beyond-paper", "general")):
        small = publish(RESULTS / study, tmp_path / kind, lambda r: r.query("N == 30 and T == 50"))
        factorbands.report(small, kind=kind)
    assert drawn_in["HR*"] == drawn_in["AT-CSR*"] == {"paper", "beyond", "general"}
    assert {label for label, found in looks.items() if len(found) > 1} == set()
    estimators = [found for label, (found,) in looks.items() if found[1] not in ("", "None")]
    assert len(set(estimators)) >= len(estimators) - 2  # Two groups of cells borrow a style.


def test_a_users_estimator_keeps_its_pen_in_any_company():
    alone, among = (
        styles_of(["mine"])["mine"],
        styles_of(["HR", "another", "mine", "yours"])["mine"],
    )
    assert (alone.color, alone.marker) == (among.color, among.marker)
