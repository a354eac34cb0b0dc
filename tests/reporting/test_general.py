"""`factorbands report DIR` on ordinary, tiny, unfinished and oversized folders."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from reporting.harness import Page, publish, report, simulate, stored, text

from factorbands._reporting import exhibits, general_figures
from factorbands._reporting.wording import estimator_label


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    grid = ["dgp.N=20", "dgp.T=30", "dgp.tau=[0,0.5]", "dgp.r=[1,2]", "level=[0.9,0.95]"]
    estimators = ["estimators.methods=[hr,at_csr]", "estimators.subsampling=false"]
    simulate(folder, "-m", "seed=1,2", *grid, *estimators, "replications=3")
    report(folder)
    return folder


def one_cell(rows):
    return rows[rows["r"] == 1].head(1).assign(mcse=None, replications=1)


@pytest.mark.parametrize("score", ["coverage", "width", "mse_ratio"])
def test_csv_holds_every_stored_value_under_its_own_design(sweep, score):
    keys = ["r", "tau", "seed", "region", "level"]
    wide = pd.read_csv(sweep / "report" / f"{score}.csv")
    found = wide.melt(keys, var_name="estimator").merge(stored(sweep), on=[*keys, "estimator"])
    assert len(found) == len(stored(sweep)) == 48
    assert found["value"].tolist() == pytest.approx(found[score].tolist())


def test_markdown_and_latex_show_coverage_with_its_error(sweep):
    rows = stored(sweep).query("r == 2 and tau == 0.5 and seed == 2 and level == 0.9")
    rows = rows[rows["region"] == "bonferroni"].sort_values("method")
    cells = [
        "2",
        "0.5",
        "2",
        *(f"{row.coverage:.3f} ({row.mcse:.3f})" for row in rows.itertuples()),
    ]
    for name, title, bar in (("md", "90% Bonferroni", " | "), ("tex", r"90\% Bonferroni", " & ")):
        assert bar.join(cells) in text(sweep / "report" / f"coverage.{name}").split(title)[1]


def test_summary_measures_distance_from_each_level(sweep):
    cases = "estimator == 'HR' and region == 'ellipsoid' and level == 0.9"
    (line,) = pd.read_csv(sweep / "report" / "summary.csv").query(cases).itertuples()
    coverage = stored(sweep).query(cases)["coverage"]
    assert line.designs == 8
    assert line.mean_distance == pytest.approx((coverage - 0.9).abs().mean())
    assert line.lowest == pytest.approx(coverage.min())


def test_page_holds_every_figure_and_the_config_and_nothing_of_the_machine(sweep):
    folder = sweep / "report"
    figures = {path.stem for path in folder.glob("*.png")}
    assert figures == {path.stem for path in folder.glob("*.pdf")}
    assert figures >= {"coverage-by-tau", "coverage-by-r", "coverage-by-level", "nested-loop"}
    assert "width-against-coverage" in figures
    page = Page(folder / "index.html")
    assert page.tags.count("img") == len(figures)
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert "replications: 3" in page.text
    assert "partial" not in page.text.lower()
    assert not [path for path in folder.iterdir() if str(sweep).encode() in path.read_bytes()]


@pytest.fixture(scope="module")
def single(sweep, tmp_path_factory):
    """One cell of one replication, from a summary alone, reported over an earlier report."""
    scratch = tmp_path_factory.mktemp("single")
    output = shutil.copytree(sweep / "report", scratch / "out")
    (output / "coverage-by-hand.png").write_text("mine")
    folder = publish(sweep, scratch / "one", one_cell)
    return folder, output, report(folder, "--output", output)


def test_one_cell_is_enough(single):
    folder, output, printed = single
    assert "1 design, 1 estimator" in printed
    assert f"| {stored(folder)['coverage'][0]:.3f} |" in text(output / "coverage.md")
    assert (output / "coverage-by-estimator.png").exists()
    assert [path.name for path in folder.iterdir()] == ["coverage.parquet"]


def test_a_new_report_removes_its_own_old_files_and_no_others(single):
    output = single[1]
    assert not (output / "coverage-by-tau.png").exists()
    assert text(output / "coverage-by-hand.png") == "mine"


def test_half_finished_folder_is_marked_partial(sweep, tmp_path):
    folder = shutil.copytree(sweep, tmp_path / "half", ignore=shutil.ignore_patterns("report"))
    (folder / "coverage.parquet").unlink()
    kept = one_cell(stored(sweep)).iloc[0]
    for part in (folder / "replications").glob("*.parquet"):
        if not part.name.startswith(f"{kept['design_id']}-{kept['seed']}-"):
            part.unlink()
    mark = "Partial results: 12% of the requested work"
    assert mark in report(folder, images=False)
    assert mark in text(folder / "report" / "index.html")
    assert mark in text(folder / "report" / "coverage.md")


def test_limits_are_stated_and_the_csv_is_whole(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(exhibits, "MOST_LINES", 3)
    monkeypatch.setattr(general_figures, "_MOST_DESIGNS", 3)
    monkeypatch.setattr(general_figures, "PANELS", 1)
    monkeypatch.setattr(general_figures, "_MOST_FIGURES", 1)
    folder = publish(sweep, tmp_path / "big", lambda rows: rows.query("r == 1 and level == 0.9"))
    printed = report(folder, images=False)
    assert "the first 3 of 4 designs" in printed
    assert "the first 1 of 2 panels" in printed
    assert "the first 3 of 4 lines" in text(folder / "report" / "coverage.md")
    assert len(pd.read_csv(folder / "report" / "coverage.csv")) == 4


@pytest.mark.parametrize(
    ("name", "message"), [(".", "nothing is stored"), ("absent", "is not a folder")]
)
def test_folder_without_results_gets_a_message_and_no_files(tmp_path, name, message):
    with pytest.raises(SystemExit, match=message):
        report(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_curve_is_named_by_its_other_settings():
    stored = {"method": "at_csr", "subsampling": True, "settings": {"delta": 2.0, "subsamples": 5}}
    assert estimator_label(stored, "delta") == "AT-CSR* (subsamples=5)"
    assert estimator_label(stored, "subsamples") == "AT-CSR* (δ=2)"
    own = {"method": "f (k=1)", "subsampling": False, "settings": {}}
    own["options"] = {"k": 2, "grid": [1, 2]}
    assert estimator_label(own, "estimator_k") == "f (k=1) (grid=[1, 2])"


def test_output_that_is_a_file_is_refused(sweep):
    with pytest.raises(SystemExit, match="Name another with --output"):
        report(sweep, "--output", sweep / "coverage.parquet" / "inside")


def test_a_users_file_in_the_output_folder_is_left_alone(single, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(SystemExit, match=r"summary\.csv exists"):
        report(single[0], "--output", tmp_path)
    assert [text(path) for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_loads_no_hydra_and_prints_no_traceback(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "factorbands", "report", str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "error: No results in" in done.stderr
    assert "_reporting.general" in done.stderr
    assert "hydra" not in done.stderr.replace(str(tmp_path), "")
    assert "Traceback" not in done.stderr
