"""A regression that is kept: its coefficients stay, its file is whole, and its news adds up."""

import numpy as np
import pytest
from forecast.made_up import made, spellings
from laws.drawn_forecasts import problem
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from factorbands import InferenceWarning, InputError, StoreError, fit, load

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def vintages(drawn, rng):
    """Three downloads, each with a ragged edge and revisions, and the outcome as it was known."""
    panel = drawn.arguments()[0] if drawn.kind == "named" else drawn.panel
    for end in (-6, -6 + int(rng.integers(3)), -1):
        Y = panel.iloc[:end] + 0.1 * rng.normal(size=panel.iloc[:end].shape) * (
            rng.random(panel.shape[1]) < 0.3
        )
        Y.iloc[-1, : int(rng.integers(5))] = np.nan
        late = 1 + 2 * int(end == -6) if drawn.is_slower else drawn.regression["horizon"] == 0
        y = drawn.y[drawn.y.index.end_time <= Y.index[-1 - late].end_time]
        yield Y, "y" if drawn.kind == "named" else y + 0.1 * rng.normal(size=len(y))


@pytest.mark.sampled(4)
@pytest.mark.parametrize("seed", [0, 2, 3, 6, 8, 9, 12, 14, 15, 21, 27, 33, 39])
def test_news_adds_up_and_a_saved_regression_goes_on_alike(seed, tmp_path):
    drawn, rng = problem(seed), np.random.default_rng(seed)
    (Y, y), *newer = vintages(drawn, rng)
    drawn.regression["exog"] = drawn.exog
    states = [drawn.regress(Y, y)]
    assert_frame_equal(states[0].update(Y).forecast(), states[0].forecast())
    for Y, y in newer:
        states[-1].save(tmp_path / "kept")
        kept = load(tmp_path / "kept")
        assert_frame_equal(kept.forecast(), states[-1].forecast(), check_exact=True)
        assert kept.summary() == states[-1].summary()
        states.append(states[-1].update(Y, y))
        assert_frame_equal(kept.update(Y, y).forecast(), states[-1].forecast())
    assert_allclose(states[-1].params, states[0].params, rtol=0)
    for older in states[:-1]:
        before = older.forecast()["mean"].dropna()
        for period in before.index[-2:]:
            news, change = (
                states[-1].news(older, period),
                states[-1].forecast()["mean"][period] - before[period],
            )
            assert news.to_numpy().sum() == pytest.approx(change, abs=1e-9)
            releases = states[-1].releases(older, period).groupby("series")["impact"].sum()
            assert_allclose(releases.astype(float), news["releases"][releases.index], atol=1e-9)
        assert change != 0 or drawn.kind == "named"


@pytest.mark.parametrize("is_slower", [False, True])
def test_only_what_has_changed_is_news_and_what_was_expected_is_none(is_slower):
    Y, y, gdp = made()
    early = Y.copy()
    early.iloc[-1, 10:] = np.nan
    older = fit(early, 2).regress(gdp[:-1] if is_slower else y, 1 - is_slower)
    newer = older.update(Y.assign(x0=Y["x0"] + (Y.index == Y.index[-1])))
    news, releases = newer.news(older), newer.releases(older)
    assert list(news.index[news["revisions"] != 0]) == ["x0"]
    assert (
        list(news.index[news["releases"] != 0]) == list(releases["series"]) == list(Y.columns[10:])
    )
    assert_allclose(releases["value"], Y.iloc[-1, 10:])
    early.iloc[-1, 10:] = older.update(Y).releases(older)["expected"]
    assert_allclose(older.update(early).news(older), 0, atol=1e-3 if not is_slower else 1e-9)


def test_a_published_outcome_is_a_release_in_any_spelling():
    Y, _, gdp = made()
    gdp, result = gdp.to_period("Q"), fit(Y[:"2009-10"], 1)
    older = result.regress(gdp[:"2009Q2"], 0, lags=1)
    assert older.forecast()[-2:].notna().all(axis=None)
    for dates in spellings(gdp.index).values():
        newer = older.update(None, gdp.set_axis(dates).iloc[[-2]])
        (release,) = newer.releases(older).itertuples()
        assert (release.series, str(release.date), release.value) == ("gdp", "2009Q3", gdp.iloc[-2])
        assert release.expected == older.forecast()["mean"]["2009Q3"]
        change = (newer.forecast() - older.forecast())["mean"].iloc[-1]
        assert newer.news(older).to_numpy().sum() == pytest.approx(change, abs=1e-12)
    as_expected = older.update(None, gdp[-2:-1] * 0 + release.expected)
    assert as_expected.releases(older)["impact"].item() == 0
    of_surprise = (newer.forecast() - as_expected.forecast())["mean"].iloc[-1]
    assert release.impact == pytest.approx(of_surprise, abs=1e-12)


def test_more_data_narrow_a_nowcasts_band():
    Y, _, gdp = made()
    model, widths = fit(Y[:"2009-10"], 2).regress(gdp[:-1], 0, aggregate="mean"), []
    for month, count in [(-1, 3), (-1, 10), (-1, 20), (None, 3), (None, 20)]:
        known = Y[:month].copy()
        known.iloc[-1, count:] = np.nan
        widths.append(np.ptp(model.update(known).forecast().iloc[-1]))
    assert widths == sorted(widths, reverse=True)


def test_mistakes_are_named(tmp_path):
    Y, y, gdp = made()
    result = fit(Y[:-3], 1)
    model = result.regress(gdp[:-2], 0)
    with pytest.raises(InputError, match="same regression"):
        fit(Y, 1).regress(gdp[:-2], 0).news(model)
    with pytest.raises(InputError, match="same regression"):
        model.news(model.update(Y))
    with pytest.raises(InputError, match="frequency"):
        model.update(Y, y)
    with pytest.raises(InputError, match="exog was not"):
        model.update(Y, exog=y)
    with pytest.raises(InputError, match="must name one origin"):
        model.news(model, "2008")
    model.save(tmp_path / "kept")
    (tmp_path / "kept").write_bytes(
        (tmp_path / "kept").read_bytes().replace(b"on_series.", b"on_serieS.")
    )
    with pytest.raises(StoreError, match="damaged"):
        load(tmp_path / "kept")


@pytest.mark.parametrize("lags", [0, 1])
def test_a_quarters_first_month_is_news(lags):
    Y, _, gdp = made()
    older = fit(Y[:"2009-09"], 2).regress(gdp[:-2], 0, lags=lags)
    newer = older.update(Y[:"2009-10"])
    releases = newer.releases(older, "2009Q4")
    assert list(releases["series"]) == list(Y.columns)
    expected = Y[:"2009-10"].copy()
    expected.iloc[-1] = releases["expected"]
    change = (newer.forecast() - older.update(expected).forecast())["mean"].iloc[-1]
    assert newer.news(older, "2009Q4").to_numpy().sum() == pytest.approx(change, abs=1e-9)
    assert abs(change) > 1e-3


def test_a_date_too_thin_for_factors_counts_in_a_nowcast():
    Y, _, gdp = made()
    Y = Y[:"2009-11"].copy()
    Y.iloc[-1, 2:] = np.nan
    older = fit(Y[:-1], 2).regress(gdp[:-1], 0)
    newer, afresh = older.update(Y), fit(Y, 2, drop=True).regress(gdp[:-1], 0)
    assert list(newer.releases(older)["series"]) == ["x0", "x1"]
    assert_frame_equal(afresh.forecast(), newer.forecast())
    assert np.ptp(newer.forecast().iloc[-1]) < np.ptp(older.forecast().iloc[-1])


def test_an_outcome_in_other_units_or_from_an_older_download_spoils_nothing():
    Y, _, gdp = made()
    model = fit(Y, 1).regress(gdp[:-1], 0, lags=1)
    with pytest.raises(InputError, match="other units"):
        model.update(None, 100 * gdp[:-1])
    assert not model.update(None, 100 * gdp[:-1], force=True).forecast().equals(model.forecast())
    newer = model.update(None, gdp[:-1] + 0.1)
    assert_frame_equal(newer.update(None, gdp[:-2]).forecast(), newer.forecast())
    with pytest.raises(InputError, match="standard deviations"):
        model.update(None, gdp[-1:] + 1e4)
    with pytest.raises(InputError, match="none was given"):
        model.update(None, gdp, start="2000")


def test_the_first_surveys_of_a_quarter_count_when_they_arrive():
    Y, _, gdp = made()
    Y = Y[:"2009-10"].copy()
    Y.iloc[-1, 2:] = np.nan
    older = fit(Y[:-1], 2).regress(gdp[:-2], 0)
    newer = older.update(Y)
    assert list(newer.releases(older)["series"]) == ["x0", "x1"]
    assert newer._whole.ahead.outcome.std_errors[-1] < older._whole.ahead.outcome.std_errors[-1]


def test_a_forecast_from_an_event_says_that_its_band_may_not_hold():
    Y, _, gdp = made()
    model = fit(Y[:-1], 1, outliers=True).regress(gdp[:-1], 0)
    with pytest.warns(InferenceWarning, match="2009Q4.* event"):
        model.update(Y[-1:] - 30).forecast()


def test_the_next_quarter_is_followed_and_each_table_names_its_period():
    Y, _, gdp = made()
    first = fit(Y[:"2009-08"], 1).regress(gdp[:-2], 0)
    last = first.update(Y[:"2009-09"]).update(Y[:"2009-10"])
    assert last.news(first).columns.name == "2009Q3"
    assert last.releases(first, "2009Q4").columns.name == "2009Q4"
    assert len(last.plot_news().axes[0].lines[0].get_ydata()) == 3


def test_an_outcome_that_is_left_out_is_still_drawn():
    Y, y, _ = made()
    model = fit(Y, 1, ignore_dates="2009-03").regress(y, 4, average=True)
    observed, fitted = model.plot().axes[1].lines[:2]
    assert observed.get_xdata()[0] == fitted.get_xdata()[0]
    assert_allclose(observed.get_ydata()[:-4], y.rolling(4).mean()[-36:])
