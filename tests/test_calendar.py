"""Dates: how they are matched, stepped through and known."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from forecast.made_up import MONTHS, made, spellings
from numpy.testing import assert_allclose

from factorbands import _calendar as calendar
from factorbands import fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
KINDS = ["M", "Q-DEC", "Q-JAN", "Y-DEC", "Y-JUN", "Y-MAR", "Y-SEP", "Y-JAN"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_spelling_stands_for_the_same_stretch_of_time(kind):
    periods = pd.period_range("2000-06", periods=12, freq=kind)
    for dates in spellings(periods).values():
        starts, ends = calendar.spans(dates)
        assert list(starts) == list(periods.start_time)
        assert list(ends.normalize()) == list(periods.end_time.normalize())
        assert list(calendar.as_periods(dates).start_time) == list(periods.start_time)
        assert list(calendar.skipped(dates.delete([3, 4]))) == list(dates[3:5])
        assert list(calendar.Calendar.of(dates[:9].delete(2)).later(2)[2:]) == list(dates[5:11])


@pytest.mark.sampled(4)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rows", [[8], [7, 10], [6, 7, 8, 9]])
def test_a_few_dates_are_found_and_respelled(kind, rows):
    written = spellings(pd.period_range("2000-06", periods=12, freq=kind)).values()
    for ours in written:
        for theirs in written:
            found = calendar.rows_among(ours[:8], theirs[rows])
            assert list(found) == [row if row < 8 else -1 for row in rows]
            assert list(calendar.written_like(ours[:8], theirs[rows])) == list(ours[rows])


def test_days_are_matched_whatever_their_hour_or_zone():
    days = pd.bdate_range("2024-01-01", periods=30)
    closes = (days + pd.Timedelta(hours=16)).tz_localize(timezone(timedelta(hours=-5)))
    for dates in (closes, days.to_period("D"), pd.Index(days.date)):
        assert list(calendar.rows_among(days, dates[[3, 5, 6]])) == [3, 5, 6]
        assert list(calendar.rows_among(dates, days[[3]])) == [3]
    hours = pd.date_range("2024-01-01", periods=30, freq="h")
    assert list(calendar.rows_among(hours, hours[[25]])) == [25]


@pytest.mark.parametrize(
    ("dates", "first", "every", "expected"),
    [
        (MONTHS, 0, 3, "2000Q1"),
        (MONTHS.end_time, 0, 3, "2000Q1"),
        (MONTHS, 1, 3, "2000Q1"),
        (MONTHS.start_time, 2, 3, "2000Q1"),
        (MONTHS, 0, 12, "2000"),
        (MONTHS, 11, 12, "2000"),
        (pd.period_range("2000", periods=120, freq="Q"), 0, 4, "2000"),
        (pd.period_range("2000", periods=120, freq="Q"), 3, 4, "2000"),
    ],
)
def test_a_slower_series_among_faster_dates_has_its_own_periods(dates, first, every, expected):
    observed = np.arange(120) % every == first
    periods = calendar.slower_dates(dates, observed)
    assert (periods[0], len(periods)) == (pd.Period(expected), 120 // every)
    values = np.where(observed, 1.0, np.nan)[:, None]
    assert calendar.Calendar.of(dates).known_from(values)[first, 0] == every - 1
    assert calendar.slower_dates(dates, observed | (np.arange(120) > 110)) is None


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
