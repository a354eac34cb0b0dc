"""`factorbands report DIR --beyond-paper`."""

import pandas as pd
import pytest
from reporting.harness import compile_latex, needs_latex, publish, report, simulate, stored, text

# Each family, its designs, and how to find them among the stored rows.
FAMILIES = {
    "Toeplitz (Table 2)": ("{tau:0},{tau:0.7,N:30,T:50}", "tau in (0, 0.7)"),
    "Permuted": ("{structure:permuted,tau:-0.5}", "structure == 'permuted' and r == 1"),
    "Block": ("{structure:block}", "structure == 'block'"),
    "Spatial": ("{structure:spatial}", "structure == 'spatial'"),
    "Bai and Ng's neighbours": ("{structure:neighbours}", "structure == 'neighbours'"),
    "Mixed-sign loadings": ("{loading_range:[-1,1]}", "loading_low < 0"),
    "t errors": ("{error_df:5}", "error_df == 5"),
    "Two factors": ("{structure:permuted,tau:-0.5,r:2}", "r == 2 and tau == -0.5"),
    "Serially correlated errors": ("{error_ar:0.5}", "error_ar > 0"),
    "Two factors, target=span": ("{r:2,tau:0.1,target:span}", "target == 'span'"),
    "Break": ("{tau:0.1,volatility:break,variance_range:[1,1]}", "volatility == 'break'"),
    "Volatility, paper's variances": ("{tau:0.3,volatility:crisis}", "volatility == 'crisis'"),
    "Other designs": ("{phi:0.2}", "phi == 0.2"),
}


@pytest.fixture(scope="module")
def beyond(tmp_path_factory):
    designs = ",".join(designs for designs, _ in FAMILIES.values())
    study = [f"designs=[{designs}]", "level=[0.68,0.9,0.95]"]
    estimators = ["estimators.methods=[debiased,at_csr,hr]", "estimators.delta=[2,1]"]
    folder = simulate(tmp_path_factory.mktemp("beyond"), *study, *estimators, "replications=1")
    report(folder, "--beyond-paper")
    return folder


@pytest.mark.parametrize("family", FAMILIES)
def test_summary_of_each_family(beyond, family):
    line = pd.read_csv(beyond / "summary.csv", index_col="family").loc[family]
    rows = stored(beyond).query(
        f"level == 0.95 and region == 'ellipsoid' and {FAMILIES[family][1]}"
    )
    for name, label in (("Debiased", "Debiased"), ("AT-CSR*", "AT-CSR* (δ=2)"), ("HR*", "HR*")):
        coverage = rows.loc[rows["estimator"] == label, "coverage"]
        expected = [len(coverage), (coverage - 0.95).abs().mean(), coverage.min(), coverage.max()]
        columns = ["designs", f"{name} mean_distance", f"{name} worst", f"{name} highest"]
        assert line[columns].tolist() == pytest.approx(expected, abs=1e-6)


def test_calibration_at_each_level(beyond):
    ours = stored(beyond).query("method == 'debiased' and tau in (0, 0.7)").sort_values("level")
    found = pd.read_csv(beyond / "calibration.csv").query("estimator == 'Debiased'")
    for score in ("coverage", "mse_ratio"):
        expected = ours.query("tau == 0")[score].tolist()
        assert found.query("scope == 'tau=0'")[score].tolist() == pytest.approx(expected, abs=1e-6)
    distance = (ours["coverage"] - ours["level"]).abs().groupby(ours["level"]).mean()
    assert found["mean_distance"].dropna().tolist() == pytest.approx(distance.tolist(), abs=1e-6)
    line = " | ".join(["Debiased", *(f"{value:.3f}" for value in distance)])
    assert line in text(beyond / "calibration.md")


def test_volatility_is_scored_at_wild_dates(beyond):
    found = pd.read_csv(beyond / "dates-summary.csv").query("level == 0.95")
    assert set(found["family"]) == {"Break", "Volatility, paper's variances"}
    (line,) = found.query("family == 'Break' and estimator == 'HR*'").itertuples()
    cell = "volatility == 'break' and method == 'hr' and level == 0.95"
    (row,) = stored(beyond).query(cell).itertuples()
    assert (line.lowest_wild, line.lowest_other) == (row.coverage_wild, row.coverage_other)


@pytest.mark.thorough  # See test_differences_and_versions.py.
def test_an_old_version_stands_beside_the_new(beyond, tmp_path):
    def with_old(rows):
        old = rows.query("method == 'debiased'").assign(estimator_version="0", estimator_id="old")
        return pd.concat([old.assign(coverage=0.5, width=old["width"] / 1.25), rows])

    folder = publish(beyond, tmp_path / "two", with_old)
    assert "square brackets: Debiased [0]" in report(folder, "--beyond-paper", images=False)
    summary, before = (pd.read_csv(each / "summary.csv") for each in (folder, beyond))
    assert set(summary["Debiased [0] worst"]) == {0.5}
    assert summary[before.columns].equals(before)
    ratios = pd.read_csv(folder / "calibration.csv").query("estimator == 'Debiased [0]'")
    assert ratios["mean_width_ratio"].dropna().tolist() == pytest.approx([1.25] * 3)


def test_every_design_is_listed_at_every_level(beyond):
    assert (
        pd.read_csv(beyond / "table.csv").groupby(["estimator", "level"]).size().tolist()
        == [14] * 9
    )
    assert text(beyond / "table.md").count("coverage of 95% regions") == len(FAMILIES)
    assert (beyond / "figure.png").read_bytes().startswith(b"\x89PNG")


@needs_latex
def test_summary_compiles_within_the_page(beyond, tmp_path):
    assert "Overfull" not in compile_latex(beyond / "summary.tex", tmp_path)


@pytest.mark.thorough  # See test_summary_of_each_family.
def test_means_are_taken_over_the_same_designs(beyond, tmp_path):
    lacking = "(method == 'at_csr' and structure == 'block') or (method == 'hr' and tau == 0)"
    folder = publish(beyond, tmp_path / "gaps", lambda rows: rows.query(f"not ({lacking})"))
    assert "at level 0.95: 1 design." in report(folder, "--beyond-paper", images=False)
    summary = pd.read_csv(folder / "summary.csv", index_col="family")
    assert "Block" not in summary.index
    assert summary.index[summary["HR* mean_distance"].isna()].tolist() == ["Toeplitz (Table 2)"]


def test_folder_without_the_debiased_estimator_gets_a_message(beyond, tmp_path):
    folder = publish(beyond, tmp_path / "none", lambda rows: rows.query("method != 'debiased'"))
    with pytest.raises(SystemExit, match=r"estimators\.methods=\[debiased,at_csr\]"):
        report(folder, "--beyond-paper")
