"""The commands that judge bands on a real panel, and quantiles from `forecast`."""

import pandas as pd
import pytest
from forecast.made_up import MONTHS, made
from numpy.testing import assert_allclose

from factorbands import check, fit
from support import panel, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def test_the_check_tells_a_band_that_holds_from_one_that_does_not(tmp_path):
    Y = panel(structure="block", N=80, T=120, tau=0.6, variance_range=[1, 1])
    table = check(Y, 1, methods=["debiased", "hr"], replications=4, n_jobs=1)
    assert (table.query("method == 'debiased'")["coverage"].between(0.92, 0.98)).all()
    assert (table.query("method == 'hr'")["coverage"] < 0.85).all()
    pd.DataFrame(Y, MONTHS).add_prefix("x").to_csv(tmp_path / "panel.csv")
    flags = ("--factors", "1", "--methods", "debiased", "hr", "--replications", "4")
    printed = " ".join(run("check", "panel.csv", *flags, cwd=tmp_path).stdout.split())
    assert " ".join(table.attrs["summary"].split()) in printed
    assert "hr are too narrow" in printed


@pytest.mark.thorough  # See test_forecast.py, and the tutorials.
def test_the_command_nowcasts_with_quantiles_and_a_backtest(tmp_path):
    Y, _, gdp = made()
    Y[:-1].to_csv(tmp_path / "panel.csv")
    gdp[:-1].to_csv(tmp_path / "gdp.csv")
    flags = ["--series-file", "gdp.csv", "--aggregate", "mean", "--factors", "1", "--quantiles"]
    flags += ["--backtest-from", "2009-01", "--n-jobs", "1", "--output", "out"]
    assert "2 of 3 months of 2009Q4" in run("forecast", "panel.csv", *flags, cwd=tmp_path).stdout
    assert "Replaced" in run("forecast", "panel.csv", *flags, cwd=tmp_path).stdout
    risk = fit(Y[:-1], 1).regress_quantiles(gdp[:-1], 0, aggregate="mean")
    written = pd.read_csv(tmp_path / "out" / "quantiles.csv")
    assert_allclose(written["stressed_at_risk"], risk.stressed().at_risk())
    assert len(list((tmp_path / "out").glob("*.png"))) == 6
