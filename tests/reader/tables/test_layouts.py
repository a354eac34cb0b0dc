"""Dates across the columns, and long tables."""

import pandas as pd
import pytest

from factorbands import InputError

YEARS = pd.period_range("1990", periods=24, freq="Y")


@pytest.fixture
def long(clean):
    return clean.melt(ignore_index=False, var_name="series").reset_index()


def test_dates_across(clean, read, assert_clean):
    assert_clean(read(clean.T.to_csv()))
    assert_clean(read(clean[::-1].T.to_csv() + "Source: a survey\n"))


def test_years_across_after_several_labels(clean, read, assert_clean):
    table = clean.set_axis(YEARS).T.rename_axis("Name").reset_index()
    table.insert(0, "Indicator", "Growth")
    table.insert(2, "Code", [4, 8, 12, 16])
    text = '"Last Updated Date","2024-06-28",\n\n' + table.to_csv(index=False)
    assert_clean(read(text), dates=YEARS)
    assert_clean(read(text, series_column="Code"), dates=YEARS, names=["4", "8", "12", "16"])


@pytest.mark.parametrize("empty", ["Output", "Sales", "Rate"])
def test_an_empty_series_across_is_kept_for_fit_to_report(clean, read, empty):
    data = read(clean.assign(**{empty: None}).T.to_csv()).data
    assert list(data.columns) == list(clean.columns)
    assert data[empty].isna().all()


def test_series_in_rows_without_dates_are_asked_about(clean, read, assert_clean):
    text = clean.set_axis([f"t{i}" for i in range(24)]).T.to_csv()
    with pytest.raises(InputError, match="layout='dates_across'"):
        read(text)
    assert_clean(read(text, layout="dates_across"), dates=range(1, 25))


def test_years_both_ways_are_asked_about(clean, read, assert_clean):
    names = ["2001", "2002", "2003", "2004"]
    text = clean.set_axis(YEARS).set_axis(names, axis=1).to_csv()
    with pytest.raises(InputError, match="layout='dates_down' or layout='dates_across'"):
        read(text)
    assert_clean(read(text, layout="dates_down"), dates=YEARS, names=names)


def test_long(long, read, assert_clean):
    assert_clean(read(long.to_csv(index=False)))
    assert_clean(read(long.dropna().sort_values("date", kind="stable").to_csv(index=False)))
    assert_clean(
        read(
            long.assign(unit="EUR", scale=6)[["value", "unit", "scale", "series", "date"]].to_csv()
        )
    )


def test_long_with_years_and_numeric_codes(long, read, assert_clean):
    table = pd.DataFrame(
        {
            "permno": pd.factorize(long["series"])[0] + 10001,
            "year": [*YEARS.year] * 4,
            "ret": long["value"],
        }
    )
    names = ["10001", "10002", "10003", "10004"]
    assert_clean(read(table.to_csv(index=False)), dates=YEARS, names=names)


def test_long_with_two_keys_and_namibia(long, read, assert_clean):
    long["country"] = ["NA"] * 48 + ["ZA"] * 48
    long["series"] = (["GDP"] * 24 + ["CPI"] * 24) * 2
    names = ["GDP / NA", "CPI / NA", "GDP / ZA", "CPI / ZA"]
    assert_clean(read(long.to_csv(index=False)), names=names)


def test_long_with_two_columns_of_values_is_asked_about(long, read, assert_clean):
    text = long.rename(columns={"value": "price"}).assign(volume=long["value"] * 3).to_csv()
    with pytest.raises(InputError, match=r"'price', 'volume'.*value_column"):
        read(text)
    assert_clean(read(text, value_column="price"))


def test_long_with_a_repeated_row_is_refused(long, read):
    with pytest.raises(InputError, match=r"'Output' has two values.*line 2 and line 98"):
        read(pd.concat([long, long[:1]]).to_csv(index=False))


@pytest.mark.parametrize("spelling", ["CAFÉ", "Café.", "Cafe\u0301"])
def test_long_with_one_name_spelled_twice(long, read, assert_clean, spelling):
    long.loc[30, "series"] = spelling
    assert_clean(read(long.to_csv(index=False)))
