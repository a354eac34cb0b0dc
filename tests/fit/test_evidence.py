"""The backtest, the check, and quantiles from the command."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import InputError, backtest, check, fit, read_panel
from factorbands._regression.quantiles import quantile_coefficients
from support import panel, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
MONTHS = pd.period_range("2000-01", periods=120, freq="M")


def made():
    rng = np.random.default_rng(0)
    F = rng.normal(size=120)
    Y = pd.DataFrame(F[:, None] + rng.normal(size=(120, 20)), MONTHS).add_prefix("x")
    Y.iloc[30, 2], Y.iloc[:60, 3] = 15.5, np.nan
    y = pd.Series(2 * np.roll(F, 1) + rng.normal(size=120), MONTHS, name="y")
    gdp = pd.Series(F, MONTHS).groupby(MONTHS.asfreq("Q")).mean() + 0.1 * rng.normal(size=40)
    return Y, y, gdp.rename("gdp").to_timestamp()


def test_each_forecast_is_that_of_a_fit_up_to_its_origin():
    Y, y, _ = made()
    options = {"outliers": True, "min_share": 0.47}
    test = backtest(
        Y, y, horizon=[1, 3], lags=2, first_origin="2009-01", average=True, n_jobs=2, **options
    )
    rows = test.forecasts.set_index(["model", "horizon", "origin"]).sort_index()
    for origin in MONTHS[[108, 116]]:
        model = fit(Y[:origin], **options).regress(y[:origin], 3, 2, average=True)
        row, columns = rows.loc["factors", 3, origin], ["mean", "lower", "upper"]
        assert_allclose(row[columns].astype(float), model.forecast().iloc[-1][columns])
        assert_allclose(row["outcome"], y[origin + 1 : origin + 3].mean())
    X = np.c_[np.ones(108), y[1:109], y[:108]]
    assert_allclose(
        rows.loc["autoregression", 1, MONTHS[108]]["mean"],
        X[-1] @ np.linalg.lstsq(X[:-1], y[2:109])[0],
    )
    scores, own = test.scores.iloc[0], rows.loc["factors", 1].dropna()
    assert (scores["count"], scores["model"]) == (11, "factors")
    assert_allclose(scores["rmse"], np.sqrt(np.mean((own["mean"] - own["outcome"]) ** 2)))
    assert scores["coverage"] == own["outcome"].between(own["lower"], own["upper"]).mean()
    assert scores["dm_statistic"] < 0


@pytest.mark.parametrize("outcome", ["named", "monthly", "quarterly"])
def test_changing_the_future_changes_no_forecast(outcome):
    def forecasts(change):
        Y, y, gdp = made()
        Y.iloc[113:] = change * Y.iloc[113:]
        y.iloc[112:], gdp.iloc[37:] = change * y.iloc[112:], change * gdp.iloc[37:]
        given, horizon = {"named": ("x2", 1), "monthly": (y, 0), "quarterly": (gdp, 0)}[outcome]
        options = {"outliers": True, "min_share": 0.48, "quantiles": [0.25, 0.5], "n_jobs": 1}
        test = backtest(
            Y,
            given,
            horizon=horizon,
            lags=1,
            exog=None if given is gdp else Y["x5"],
            first_origin="2009-03",
            **options,
        )
        tables = test.forecasts, test.quantile_forecasts
        return [each[each["origin"] <= MONTHS[112]].drop(columns="outcome") for each in tables]

    for ours, theirs in zip(forecasts(1), forecasts(40), strict=True):
        assert ours["origin"].nunique() == 3
        assert_frame_equal(ours, theirs, check_exact=True)


def test_labels_for_the_same_months_are_matched():
    Y, y, gdp = made()
    result = fit(Y.to_timestamp(how="end").rename(pd.Timestamp.normalize), 1)
    expected = result.regress(y.to_numpy()).params
    for labelled in (y, y.to_timestamp()):
        assert_allclose(result.regress(labelled).params, expected)
    spaced = gdp.set_axis(MONTHS[2::3]).reindex(MONTHS)
    assert_allclose(*(result.regress(each, 0, aggregate="mean").params for each in (gdp, spaced)))
    yearly = result.regress(gdp.resample("YS").mean(), 0, aggregate="mean")
    assert (yearly.nobs, str(yearly.forecast().index[-1])) == (10, "2009")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"first_origin": "2031"}, "after the panel's dates"),
        ({"first_origin": "2000-03"}, "At the origin 2000-03"),
        ({"first_origin": "2009-12"}, "No forecast has an outcome"),
        ({"quantiles": [5]}, "quantiles must be"),
        ({"aggregate": "mean"}, "aggregate is for a quarterly"),
    ],
)
def test_a_mistake_in_a_backtest_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        backtest(made()[0], "x0", 1, n_jobs=1, **given)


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


def test_scenarios_set_some_factors_or_some_dates():
    Y, y, _ = made()
    risk = fit(Y, 2).regress_quantiles(y)
    assert_allclose(risk.scenario({2: -3}).factors, risk.factors.assign(x=-3)[[1, "x"]])
    one = risk.scenario(pd.DataFrame({"factor_1": [-2.0]}, ["2009-12"])).factors
    assert (one != risk.factors).sum().tolist() == [1, 0]
    assert_allclose(risk.scenario([0, 0]).forecast().iloc[0], np.sort(risk.params.loc["const"]))
    assert_allclose(risk.distribution("2005-06").ppf(0.1), risk.at_risk(0.1)["2005-06"])
    with pytest.raises(InputError, match="2 finite numbers"):
        risk.scenario([1, 2, 3])
    with pytest.warns(UserWarning, match="beyond the quantile 0.01: too few"):
        fit(Y, 2).regress_quantiles(y, quantiles=[0.01, 0.5])


def test_the_published_slopes_on_financial_conditions(real_file):
    data = read_panel(real_file("gdp_nfci.csv"), end="2015").data
    ahead = data["gdp_growth"].rolling(4).mean().shift(-4).dropna()
    Z = data.assign(const=1).loc[ahead.index, ["const", "nfci", "gdp_growth"]].to_numpy()
    slopes = [quantile_coefficients(Z[:, :k], ahead.to_numpy(), 0.95)[1] for k in (2, 3)]
    assert_allclose(slopes, [0.2247191, 1.3776231], atol=1e-7)


def test_2020_in_fred_qd(real_file):
    result = fit(real_file("fredqd_to_2023Q3.csv"), 1)
    assert (result.conf_int()[1].loc[["2008-12-01", "2020-06-01"]] < 0).all(axis=None)
    summary = result.regress("GDPC1").summary()
    assert "blanked GDPC1 at 2020-06-01" in summary
    assert "(outcome at 2020-09-01) dominates" in summary


def test_the_density_fits_the_quantiles_of_german_inflation(real_file):
    result = fit(real_file("europe_inflation.csv"), 1, blocks=np.repeat([1, 2, 3], [11, 21, 6]))
    risk = result.regress_quantiles("Germany", lags=1)
    misses = [risk.at_risk(tau) - risk.forecast()[tau] for tau in risk.quantiles]
    assert np.sqrt(np.mean(np.square(misses))) <= 0.20


def test_a_dummy_plays_no_part_before_its_date():
    Y, y, _ = made()
    dummy = pd.Series(MONTHS == "2009-06", MONTHS)
    ours, plain = (
        backtest(Y, y, 1, exog=each, first_origin="2009-05", n_jobs=1) for each in (dummy, None)
    )
    assert (ours.forecasts["mean"] == plain.forecasts["mean"]).tolist() == [True] * 4 + [False] * 12
