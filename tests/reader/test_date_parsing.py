"""Spellings of dates, and files without any."""

import pandas as pd
import pytest

from factorbands import InputError

MONTHS = pd.period_range("1999-01", periods=24, freq="M")
QUARTERS = pd.period_range("1997Q1", periods=24, freq="Q")
YEARS = pd.period_range("1990", periods=24, freq="Y")
FIRSTS = MONTHS.to_timestamp()
WEEKDAYS = pd.bdate_range("2020-02-10", periods=24)


def dated(clean, labels, name="date"):
    return clean.set_axis(pd.Index(labels, name=name)).to_csv(sep=";")


SPELLINGS = [
    *((MONTHS, form) for form in ("%Y-%m", "%Y%m", "%YM%m", "%Y:%m", "%Y.%m", "%m/%Y", "%m.%Y")),
    *((MONTHS, form) for form in ("%b %Y", "%b-%y", "%B %Y", "%Y %b", "%Y-M%m")),
    *((QUARTERS, form) for form in ("%YQ%q", "%Y-Q%q", "%Y q%q", "Q%q %Y", "%qQ%y", "%Y:%q")),
    *((QUARTERS, form) for form in ("%Y.%q", "%Y%q", "%Y:Q%q")),
    *((YEARS, form) for form in ("%Y", "%Y.0", "%Y [YR%Y]")),
    *((FIRSTS, form) for form in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y/%m/%d")),
    *((WEEKDAYS, form) for form in ("%Y%m%d", "%d%b%Y", "%b %d, %Y", "%d-%b-%y", "%d/%m/%y")),
    *((WEEKDAYS, form) for form in ("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00-05:00")),
]


@pytest.mark.parametrize(("dates", "form"), SPELLINGS, ids=[form for _, form in SPELLINGS])
@pytest.mark.parametrize("name", ["date", "", "when"])
def test_spellings_under_any_name(clean, read, assert_clean, dates, form, name):
    assert_clean(read(dated(clean, dates.strftime(form), name)), dates=dates)


def test_decimal_years(clean, read, assert_clean):
    assert_clean(read(dated(clean, [1997 + i / 4 for i in range(24)])), dates=QUARTERS)
    assert_clean(read(dated(clean, [round(1999 + i / 12, 3) for i in range(24)])), dates=MONTHS)


def test_german_months(clean, read, assert_clean):
    names = ["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
    labels = [f"{names[month.month - 1]} {month.year}" for month in MONTHS]
    assert_clean(read(dated(clean, labels)), dates=MONTHS)


def test_two_digit_years_form_one_span(clean, read, assert_clean):
    years = pd.date_range("1946-12-31", periods=24, freq="3YE")
    assert_clean(read(dated(clean, years.strftime("%d-%b-%y"))), dates=years)


def test_times_of_day_are_kept(clean, read, assert_clean):
    hours = pd.date_range("2020-01-01 09:00", periods=24, freq="h")
    assert_clean(read(dated(clean, hours)), dates=hours)


@pytest.mark.parametrize(("dates", "part"), [(MONTHS, "month"), (QUARTERS, "quarter")])
def test_a_date_in_two_columns(clean, read, assert_clean, dates, part):
    table = clean.assign(**{"year": dates.year, part: getattr(dates, part)})
    assert_clean(read(table.to_csv(index=False)), dates=dates)


def test_columns_that_repeat_the_date_are_not_series(clean, read, assert_clean):
    table = clean.assign(year=clean.index.year, month=clean.index.month).reset_index()
    assert_clean(read(table.to_csv()))


def test_the_dates_may_come_last(clean, read, assert_clean):
    assert_clean(read(clean.assign(when=MONTHS.strftime("%Y%m")).to_csv(index=False)), dates=MONTHS)


def test_dates_are_put_in_order(clean, read, assert_clean):
    assert_clean(read(clean[::-1].to_csv()))
    assert_clean(read(clean.sample(frac=1, random_state=0).to_csv()))


def test_day_or_month_first_is_asked_when_both_fit(clean, read):
    text = clean[:12].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(InputError, match=r"'01/02/2019' \(line 3\).*date_format='%d/%m/%Y'"):
        read(text)
    assert list(read(text, date_format="%d/%m/%Y").data.index) == list(clean.index[:12])


def test_half_converted_dates_are_refused(clean, read):
    labels = [day.strftime("%Y-%d-%m" if day.day <= 12 else "%d/%m/%Y") for day in WEEKDAYS]
    with pytest.raises(InputError, match="swapped day and month"):
        read(dated(clean, labels))


def test_mixed_frequencies_are_refused(clean, read):
    with pytest.raises(InputError, match=r"1 quarterly, as '2001Q1' \(line 25\)"):
        read(dated(clean, [*MONTHS.astype(str)[:-1], "2001Q1"]))


@pytest.mark.parametrize("name", ["date", "when"])
def test_day_counts_are_asked_about(clean, read, assert_clean, name):
    text = dated(clean, (clean.index - pd.Timestamp("1899-12-30")).days, name)
    with pytest.raises(InputError, match="date_format='excel'"):
        read(text)
    assert_clean(read(text, date_format="excel"))


def test_an_unknown_spelling_is_asked_about(clean, read, assert_clean):
    text = dated(clean, MONTHS.strftime("%m of %Y"), "when")
    with pytest.raises(InputError, match=r"'01 of 1999'.*date_format"):
        read(text)
    assert_clean(read(text, date_format="%m of %Y"), dates=MONTHS)
    assert_clean(read(text, date_column="none"), dates=range(1, 25))


@pytest.mark.parametrize(
    "labels", [range(468, 492), FIRSTS.as_unit("s").astype("int64"), [i / 10 for i in range(24)]]
)
def test_other_clocks_are_never_series(clean, read, assert_clean, labels):
    with pytest.raises(InputError, match=r"'stamp' looks like time.*exclude"):
        read(dated(clean, labels, "stamp"))
    assert_clean(read(dated(clean, labels, "stamp"), exclude="stamp"), dates=range(1, 25))


def test_no_date_column(clean, read, assert_clean):
    assert_clean(read(clean.to_csv(index=False)), dates=range(1, 25))
    assert_clean(read(clean.to_csv(index=False) + "Source: a survey\n"), dates=range(1, 25))


@pytest.mark.parametrize(("name", "first"), [("", 0), ("t", 1), ("obs", 1), ("time", 0)])
def test_a_row_counter_is_not_a_series(clean, read, assert_clean, name, first):
    assert_clean(read(dated(clean, range(first, first + 24), name)), dates=range(1, 25))


def test_a_series_of_values_near_2000_is_not_the_dates(clean, read):
    table = clean.assign(Output=[1900 + 7 * i + i**2 % 5 for i in range(24)]).iloc[:, ::-1]
    assert read(table.to_csv(index=False)).data["Output"].tolist() == table["Output"].tolist()


@pytest.mark.parametrize("index", [True, False])
def test_the_column_numbers_of_pandas_are_names(clean, read, assert_clean, index):
    table = pd.DataFrame(clean.to_numpy())
    assert_clean(read(table.to_csv(index=index)), dates=range(1, 25), names="0123")


def test_whole_numbers_above_decimals_are_asked_about(clean, read, assert_clean):
    names = ["10107", "14593", "11850", "12060"]
    text = clean.set_axis(names, axis=1).to_csv(index=False)
    with pytest.raises(InputError, match=r"header_line=1 .*header_line=0"):
        read(text)
    assert_clean(read(text, header_line=1), dates=range(1, 25), names=names)
    assert len(read(text, header_line=0).data) == 25
