"""Users' own designs and estimators: their names stay text, and their failures are shown."""

import shutil
import subprocess

import pandas as pd
import pytest
import yaml
from reporting.harness import Page, compile_latex, needs_latex, publish, report, simulate, text

from factorbands._documents.latex import latex_text

SCRIPT, FORMULA, MATHS = "<script>alert(1)</script>", "=1+1", r"_a $\nope$ 50% & #|{"
FOREIGN, DESIGN = "[δ] Gonçalves 因子", "@<b>mine</b>_1"
NAMES = [SCRIPT, FORMULA, MATHS, FOREIGN]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    configs = tmp_path_factory.mktemp("configs")
    custom = {name: {"_target_": "my_code.constant"} for name in NAMES}
    custom["broken"] = {"_target_": "my_code.broken"}
    study = {
        "dgp": {"N": 20, "T": 30},
        "designs": [
            {"_target_": "my_code.equal", "structure": DESIGN, "rho": rho} for rho in (0.1, 0.2)
        ],
        "estimators": {"methods": [], "subsampling": False, "custom": custom},
        "replications": 2,
    }
    study["designs"].append({"structure": "toeplitz"})
    (configs / "experiment").mkdir()
    (configs / "experiment" / "own.yaml").write_text(f"# @package _global_\n{yaml.dump(study)}")
    folder = simulate(tmp_path_factory.mktemp("own"), f"--config-dir={configs}", "experiment=own")
    report(folder)
    return folder / "report"


def test_html_shows_labels_as_text(own):
    page = Page(own / "index.html")
    assert not {"script", "b"} & set(page.tags)
    assert "x" not in page.addresses
    assert all(name in page.text for name in [*NAMES, DESIGN])


def test_markdown_keeps_its_columns_and_has_no_markup(own):
    document = text(own / "coverage.md")
    lines = [line for line in document.splitlines() if line.startswith("|")]
    assert len({line.replace(r"\|", "").count("|") for line in lines}) == 1
    assert "<" not in document
    assert r"\_a \$\\nope\$ 50% &amp; \#\|{" in document


def test_no_csv_cell_is_a_formula(own):
    wide = pd.read_csv(own / "coverage.csv")
    assert {f"'{FORMULA}", FOREIGN} <= set(wide.columns)
    assert f"'{DESIGN}" in set(wide["structure"])
    assert f"'{FORMULA}" in set(pd.read_csv(own / "results.csv")["estimator"])
    assert (own / "coverage.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
def test_legend_spells_labels_out(own):
    command = ["pdftotext", "-enc", "UTF-8", str(own / "coverage-by-design_rho.pdf"), "-"]
    drawn = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    assert MATHS in drawn
    assert "[δ] Gonçalves [U+56E0][U+5B50]" in drawn


@needs_latex
def test_latex_compiles_alone_and_as_input(own, tmp_path):
    assert "Overfull" not in compile_latex(own / "summary.tex", tmp_path)
    shutil.copy(own / "coverage.tex", tmp_path)
    every_character = latex_text("".join(map(chr, [*range(0x250), *range(0x370, 0x400)])))
    (tmp_path / "host.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        rf"\input{{coverage}}{every_character}\typeout{{still here}}\end{{document}}"
    )
    assert "still here" in compile_latex(tmp_path / "host.tex", tmp_path)


def test_latex_spells_greek_accents_and_signs():
    assert latex_text("δ=-2, ç_%") == r"$\delta$=$-$2, \c{c}\_\%"


def test_failures_are_listed_without_their_folders(own):
    failures = pd.read_csv(own / "failures.csv")
    assert failures[["estimator", "failed"]].to_numpy().tolist() == [["broken", 2]] * 3
    page = Page(own / "index.html").text
    assert "<img src=x> cannot open data.csv" in page
    assert "No coverage for broken" in page
    assert not [path for path in own.iterdir() if b"/home/someone" in path.read_bytes()]


def test_folder_in_which_everything_failed(own, tmp_path):
    folder = publish(own.parent, tmp_path / "failed", lambda rows: rows[rows["failed"] > 0])
    assert "6 replications of an estimator failed" in report(folder)
    written = {path.name for path in (folder / "report").iterdir()}
    assert written == {"index.html", "results.csv", "failures.csv", "failures.md"}
