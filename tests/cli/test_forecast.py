"""`factorbands forecast`, through the real command line."""

import numpy as np
import pandas as pd
import pytest

import factorbands
from support import DATA, run

BOUNDS = ["mean", "mean_lower", "mean_upper", "lower", "upper"]


@pytest.fixture
def panel(tmp_path):
    """Growth rates. The file has their levels, by quarters that are dated by their last month."""
    rng = np.random.default_rng(1)
    dates = pd.date_range("2005-03-01", periods=61, freq="3MS", name="date")
    growth = pd.DataFrame(rng.normal(size=(61, 1)) + rng.normal(size=(61, 20)), dates) / 100
    growth = growth.add_prefix("s").rename(columns={"s0": "=$x$"})
    np.exp(growth.cumsum()).to_csv(tmp_path / "panel.csv")
    return growth.iloc[1:]


def forecast(folder, *flags, ok=True):
    usual = ["panel.csv", "--transform", "log_diff", "--factors", 1]
    return run("forecast", *usual, *flags, cwd=folder, ok=ok)


def test_a_series_of_the_panel_is_forecast_at_several_horizons(panel, tmp_path):
    flags = ["--series", "=$x$", "--horizon", 4, 1, "--lags", 1, "--exog", "s1", "--level", 0.9]
    done = forecast(tmp_path, *flags)
    assert "change in the natural logarithm" in done.stdout
    folder = tmp_path / "panel_forecast"
    table, terms = (pd.read_csv(folder / f"{name}.csv") for name in ("forecast", "coefficients"))
    assert table["date"].tolist() == ["2020-06-01", "2021-03-01"]
    assert set(table["series"] + table["transform"]) == {"'=$x$log_diff"}
    for row, h in enumerate((1, 4)):
        model = factorbands.fit(panel, 1).regress("=$x$", h, 1, ["s1"])
        np.testing.assert_allclose(table[BOUNDS].iloc[row], model.forecast(0.9).iloc[-1], 1e-6)
        np.testing.assert_allclose(terms.query("horizon == @h")["estimate"], model.params, 1e-6)
    assert (folder / "forecast.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_file_is_matched_by_period_and_its_ragged_edge_reported(panel, tmp_path):
    y = pd.Series(np.random.default_rng(2).normal(size=60), panel.index, name="gdp").iloc[:-1]
    # The logarithm is for gdp alone, as the other series has none.
    pd.DataFrame({"gdp": np.exp(y), "rate": -y}).to_period("Q").to_csv(tmp_path / "gdp.csv")
    second = ["--series-file", "gdp.csv", "--series", "gdp", "--series-transform", "log"]
    done = forecast(tmp_path, *second, "--lags", 1, "--output", "out")
    assert "matched by calendar period" in done.stdout
    assert "Units:    the natural logarithm" in done.stdout
    assert "from 2019Q4" in done.stderr
    with pytest.warns(factorbands.DataWarning):
        expected = factorbands.fit(panel, 1).regress(y, lags=1).forecast().iloc[-2]
    table = pd.read_csv(tmp_path / "out" / "forecast.csv")
    np.testing.assert_allclose(table[BOUNDS].iloc[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "Say which series"),
        (["--series", "S1"], "Did you mean 's1'?"),
        (["--series", "s1", "--exog", "oil"], "no series 'oil'"),
        (["--series", "s1", "--lags", 40], "Lower --horizon or --lags"),
        (["--series-file", "monthly.csv"], "m is monthly, but the panel is quarterly"),
        (["--series-file", "undated.csv"], "Only one of the two files has dates"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(panel, tmp_path, flags, cause):
    months = pd.period_range("2005-01", periods=200, freq="M", name="date")
    series = pd.Series(np.sin(np.arange(200)), months, name="m")
    series.to_csv(tmp_path / "monthly.csv")
    series.to_csv(tmp_path / "undated.csv", index=False)
    assert cause in forecast(tmp_path, *flags, ok=False).stderr
    assert not (tmp_path / "panel_forecast").exists()


def test_a_crash_in_the_second_file_is_no_outlier(tmp_path):
    crash = DATA / "cases" / "crash_new.csv"
    usual = [crash, "--outliers", "--factors", 1, "--series", "m17", "--lags", 1]
    for name, flags in (("own", []), ("second", ["--series-file", crash])):
        assert (
            "blanked" not in run("forecast", *usual, *flags, "--output", name, cwd=tmp_path).stderr
        )
    own, second = (pd.read_csv(tmp_path / name / "forecast.csv") for name in ("own", "second"))
    pd.testing.assert_frame_equal(own, second)
    assert own["origin"][0] == "2013-07-01"
