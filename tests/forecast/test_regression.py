"""What `regress` makes of a user's series, and what it shows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from numpy.testing import assert_allclose

from factorbands import DataWarning, InferenceWarning, InputError, fit

MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS")
RNG = np.random.default_rng(0)
PANEL = pd.DataFrame(RNG.normal(size=(60, 1)) + RNG.normal(size=(60, 20)), MONTHS).add_prefix("s")
Y = (PANEL.mean(axis=1).shift(1, fill_value=0) + RNG.normal(size=60)).rename("gdp")
W = pd.DataFrame({"oil": RNG.normal(size=60)}, MONTHS)


def fitted(panel=PANEL, **options):
    return fit(panel, 1, method="hr", subsampling=False, **options)


@pytest.fixture(scope="module")
def result():
    return fitted()


def test_labels_positions_and_names_give_one_regression(result):
    model = result.regress(Y, 2, lags=2, exog=W)
    assert list(model.params.index) == ["const", "factor_1", "gdp[t]", "gdp[t-1]", "oil"]
    assert model.forecast().index.equals(MONTHS)
    longer = pd.concat([pd.Series([9.0], [pd.Timestamp("1999-12-01")]), Y])
    for y, exog in ((longer[::-1], W.set_axis(MONTHS.date)[::-1]), (Y.tolist(), W.to_numpy())):
        assert_allclose(result.regress(y, 2, 2, exog).params, model.params)
    unlabelled = fitted(PANEL.to_numpy()).regress(Y, 2, 2, W).params
    assert isinstance(unlabelled, np.ndarray)
    assert_allclose(unlabelled, model.params)
    by_name = result.regress("s0", exog=["s1"]).params
    pd.testing.assert_series_equal(by_name, result.regress(PANEL["s0"], exog=PANEL["s1"]).params)
    assert_allclose(pickle.loads(pickle.dumps(model)).forecast(), model.forecast())


@pytest.mark.filterwarnings("ignore::factorbands.DataWarning")
@pytest.mark.parametrize("how", ["skipped", "dropped", "dropped from an array"])
def test_a_horizon_counts_the_dates_that_have_no_factors(how):
    hole = np.arange(60) == 30
    panel = PANEL[~hole] if how == "skipped" else PANEL.mask(np.tile(hole[:, None], 20))
    result = fitted(panel.to_numpy() if "array" in how else panel, drop=True)
    y = Y.mask(hole)
    ahead = y.shift(-1)[~hole].to_numpy()
    slope = np.polyfit(np.ravel(result.factors)[~np.isnan(ahead)], ahead[~np.isnan(ahead)], 1)[0]
    model = result.regress(y)
    assert model.nobs == 57
    assert np.asarray(model.uncorrected_params)[1] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"y": Y.to_numpy()[1:]}, "59 rows, but the panel has 60 dates"),
        ({"exog": Y[::3]}, "gdp is quarterly, but the panel is monthly"),
        ({"y": Y.asfreq("D")}, "gdp is daily, but the panel is monthly"),
        ({"y": Y.shift(100, freq="MS")}, "shares no dates.*2008-05 to"),
        ({"y": Y.reset_index(drop=True)}, "labels are of different kinds"),
        ({"y": pd.concat([Y, Y[:1]])}, "repeats these dates: 2000-01-01"),
        ({"y": "S3"}, "no series 'S3'.*Did you mean 's3'"),
        ({"y": PANEL}, "one series, not 20"),
        ({"y": None}, "a row for each date"),
        ({"y": Y.astype(str) + "x"}, "In y: .*text"),
        ({"y": Y.replace(Y.iloc[4], np.inf)}, "In y: .*infinite"),
        ({"y": Y * 1e200}, "gdp are too large or too small"),
        ({"exog": W * 1e-200}, "oil are too large or too small"),
        ({"exog": [Y, W["oil"]]}, "list of Series"),
        ({"y": Y * 0 + 1}, "gdp is constant"),
        ({"y": Y * np.nan}, "Too few observations: 0 dates"),
        ({"lags": 29}, "Too few observations: 31 dates.*31 coefficients"),
        ({"lags": 10**9}, "Too few observations"),
        ({"horizon": -1}, "horizon must be a whole number"),
        ({"hac_lags": 59}, "less than the 59 observations"),
        ({"exog": W.assign(gas=2 * W["oil"] + 1)}, "collinear: gas is a combination of oil\\."),
        ({"exog": W.assign(one=1)}, "one is constant.*collinear"),
        ({"exog": Y, "lags": 1}, r"collinear: gdp is a combination of gdp\[t\]"),
        ({"exog": Y, "horizon": 0}, "explained exactly"),
    ],
)
def test_a_mistake_is_named(result, arguments, cause):
    with pytest.raises(InputError, match=cause):
        result.regress(**{"y": Y} | arguments)


@pytest.mark.filterwarnings("ignore::factorbands.DataWarning")
def test_a_horizon_runs_forward_in_time_or_is_refused(result):
    assert_allclose(fitted(PANEL[::-1]).regress(Y[::-1]).params, result.regress(Y).params)
    with pytest.raises(InputError, match="dates are repeated"):
        fitted(PANEL.set_axis(MONTHS[:30].append(MONTHS[:30]))).regress("s0")


def test_dates_that_a_series_lacks_are_reported(result):
    with pytest.warns(DataWarning, match="gdp lacks 2 of the panel's 60 dates"):
        model = result.regress(Y[:-2], lags=1)
    assert "gdp lacks 2" in model.summary()
    with pytest.warns(DataWarning, match=r"for lack of gdp\[t\]. The latest is from 2004-10\."):
        assert model.forecast().iloc[-2:].isna().all(axis=None)


def test_a_series_in_levels_is_reported_until_the_advice_is_taken(result, recwarn):
    with pytest.warns(DataWarning, match="gdp looks like a trending level") as caught:
        result.regress((Y + 1).cumsum())
    result.regress((Y + 1).cumsum(), **caught[0].message.advice[0])
    assert not recwarn


def test_a_regressor_that_is_nearly_the_factor_is_reported(result):
    with pytest.warns(InferenceWarning, match="nearly all error"):
        model = result.regress(Y, exog=result.factors[1] + 0.05 * W["oil"])
    assert np.isfinite(model.conf_int()).all()


def test_a_dummy_for_one_date_leaves_that_date_out(result):
    with_dummy = result.regress(Y, exog=np.arange(60) == 9, hac_lags=0)
    without = result.regress(Y.mask(np.arange(60) == 10), hac_lags=0)
    assert_allclose(with_dummy.uncorrected_params.iloc[:2], without.uncorrected_params)
    assert_allclose(with_dummy.std_errors.iloc[:2], without.std_errors, rtol=0.02)


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        (MONTHS, "2005-02-01"),
        (pd.date_range("2000-01-31", periods=60, freq="ME"), "2005-02-28"),
        (pd.period_range("2000Q1", periods=60, freq="Q"), "2015Q2"),
        (pd.bdate_range("2024-01-01", periods=60, tz="UTC"), "2024-03-26"),
        (pd.RangeIndex(1960, 2020), "2021"),
        (pd.bdate_range("2024-01-01", periods=61).delete(9), None),
        (pd.Index([f"${k}$" for k in range(60)]), None),
    ],
)
def test_forecasts_are_dated_and_drawn(dates, last):
    model = fitted(PANEL.set_axis(dates)).regress("s0", 2)
    assert model.target_dates is None if last is None else last in str(model.target_dates[-1])
    whole, recent = model.plot(0.9).axes
    rows = model.forecast(0.9)
    assert_allclose(whole.lines[0].get_ydata(), PANEL["s0"])
    assert_allclose(whole.lines[1].get_ydata(), rows["mean"])
    assert whole.lines[1].get_xdata()[0] == whole.lines[0].get_xdata()[2]
    assert_allclose(recent.collections[2].get_segments()[0][:, 1], rows.iloc[-1, -2:])


def test_the_summary_sets_least_squares_beside_the_correction(result):
    model = result.regress(Y)
    row = next(line for line in model.summary(0.9).splitlines() if line.startswith("factor_1"))
    coef, error, t, _, lower, upper, ols, ols_error = map(float, row.split()[1:])
    expected = [model.params, model.std_errors, *model.conf_int(0.9), model.uncorrected_params]
    assert_allclose([coef, error, lower, upper, ols], np.array(expected)[:, 1], rtol=1e-3)
    assert ols_error == pytest.approx(model.uncorrected_std_errors["factor_1"], rel=1e-3)
    assert t == pytest.approx(coef / error, abs=0.01)


def test_a_notebook_shows_names_as_text():
    name = "<b>R&D</b>"
    with pytest.warns(DataWarning):
        result = fitted(PANEL.assign(**{name: 1.0}), drop=True)
    for shown in (result, result.regress(Y.rename(name), lags=1)):
        assert "&lt;b&gt;R&amp;D&lt;/b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_a_notebook_shows_each_figure_without_pyplot(result):
    for drawn in (result, result.regress(Y), result.factor_counts):
        assert "image/png" in DisplayFormatter().format(drawn.plot())[0]
