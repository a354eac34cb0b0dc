"""Wild and calm dates of resampled panels, in both reports and as `simulate` prints them."""

import numpy as np
import pandas as pd
import pytest
from reporting.harness import Page, compile_latex, needs_latex, publish, report, simulate, stored

from factorbands._reporting.printed import results_text


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """Two panels with heavy-tailed dates at r = 1 and 3, and a design of constant volatility."""
    data, rng = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    for name, N in (("prices", 20), ("output", 25)):
        errors = rng.standard_normal((60, N)) * rng.lognormal(0, 0.5, (60, 1))
        panel = rng.standard_normal((60, 3)) @ rng.standard_normal((3, N)) + errors
        dates = pd.Index(pd.date_range("2000-01-01", periods=60, freq="MS"), name="date")
        pd.DataFrame(panel, dates).add_prefix("y").to_csv(data / f"{name}.csv")
    folder = tmp_path_factory.mktemp("real")
    study = ["estimators.methods=[hr,debiased]", "estimators.subsampling=false", "replications=3"]
    files = ",".join(f"{{file:'{path}'}}" for path in data.iterdir())
    simulate(folder, "dgp=resampled", f"designs=[{files}]", "dgp.r=[1,3]", *study)
    simulate(folder, "dgp.N=20", "dgp.T=30", *study)
    return folder, report(folder, "--real-panels")


def cells(folder):
    return stored(folder).query("structure == 'resampled' and region == 'ellipsoid'")


def test_summary_is_of_each_factors_own_intervals(real):
    folder, printed = real
    line = pd.read_csv(folder / "dates-summary.csv", index_col="estimator").loc["Debiased"]
    rows = cells(folder).query("method == 'debiased'")
    expected = {
        "designs": 4,
        "distance": (rows["marginal_coverage"] - 0.95).abs().mean(),
        "distance_wild": (rows["marginal_coverage_wild"] - 0.95).abs().mean(),
        "distance_calm": (rows["marginal_coverage_calm"] - 0.95).abs().mean(),
        "lowest_wild": rows["marginal_coverage_wild"].min(),
        "highest_other": rows["marginal_coverage_other"].max(),
        "median_mse_ratio_r3": rows.query("r == 3")["mse_ratio"].median(),
    }
    assert line[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)
    assert f"Debiased, 95% intervals: mean distance {expected['distance']:.3f}" in printed


def test_each_panel_and_r_has_its_line(real):
    (row,) = cells(real[0]).query("N == 25 and r == 3 and method == 'hr'").itertuples()
    wild = f"{row.marginal_coverage_wild:.3f} ({row.marginal_mcse_wild:.3f})"
    lines = (real[0] / "dates.md").read_text(encoding="utf-8").splitlines()
    (line,) = (each for each in lines if each.startswith("| output | 25 | 60 | 3 | HR |"))
    assert line.split(" | ")[6] == wild
    assert len(pd.read_csv(real[0] / "dates.csv")) == 8
    assert Page(real[0] / "index.html").tags.count("img") == 1


@needs_latex
def test_summary_compiles_within_the_page(real, tmp_path):
    assert "Overfull" not in compile_latex(real[0] / "dates-summary.tex", tmp_path)


def test_general_report_has_the_section_and_tells_versions_apart(real, tmp_path):
    def with_old(rows):
        rows = rows.query("r == 1 and method == 'debiased'")
        old = rows.assign(estimator_version="0", estimator_id="old")
        return pd.concat([rows, old.assign(marginal_coverage_wild=old["coverage_wild"] * 0)])

    folder = publish(real[0], tmp_path / "two", with_old)
    assert "square brackets: Debiased [0]" in report(folder, images=False)
    lowest = pd.read_csv(folder / "report" / "dates-summary.csv", index_col=0)["lowest_wild"]
    new = cells(real[0]).query("r == 1 and method == 'debiased'")
    expected = {"Debiased [0]": 0, "Debiased": new["coverage_wild"].min()}
    assert lowest.to_dict() == pytest.approx(expected, abs=1e-6)


def test_folder_without_a_resampled_panel_gets_a_message(real, tmp_path):
    folder = publish(real[0], tmp_path / "none", lambda rows: rows.query("structure == 'toeplitz'"))
    with pytest.raises(SystemExit, match="dgp=resampled"):
        report(folder, "--real-panels")


def test_the_terminal_names_the_panels_and_shows_wild_dates(real):
    rows = cells(real[0])
    one = rows.query("N == 25 and r == 3")
    hr = one.query("method == 'hr'").iloc[0]
    shares = [f"{hr[f'marginal_coverage{dates}']:.3f}" for dates in ("", "_wild", "_calm")]
    assert ["HR", *shares] in [line.split() for line in results_text(one).splitlines()]
    wild = results_text(rows).split("at wild dates")[1].split("\n\n")[0]
    assert "\noutput " in wild
    assert shares[1] in wild
