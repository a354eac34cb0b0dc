"""Transformations, outliers, the choice of sample, and the options' checks."""

import numpy as np
import pandas as pd
import pytest

from factorbands import InputError

NAMES = ["none", "diff", "diff2", "log", "log_diff", "log_diff2", "growth_diff"]


@pytest.fixture
def levels():
    growth = np.random.default_rng(1).normal(0.01, 0.02, size=(36, 7))
    dates = pd.date_range("1959-01-01", periods=36, freq="MS", name="sasdate")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), index=dates, columns=NAMES)


def fred(levels, codes="Transform:,1,2,3,4,5,6,7"):
    header, body = levels.to_csv(date_format="%m/%d/%Y").split("\n", 1)
    return f"{header}\n{codes}\n{body},,,,,,,\n"


def by_formula(x, name):
    return {
        "none": x,
        "diff": x.diff(),
        "diff2": x.diff().diff(),
        "log": np.log(x),
        "log_diff": np.log(x).diff(),
        "log_diff2": np.log(x).diff().diff(),
        "growth_diff": (x / x.shift() - 1).diff(),
    }[name]


@pytest.mark.parametrize(
    "codes", ["Transform:,1,2,3,4,5,6,7", "factors,0,1,1,0,1,0,0\ntransform,1,2,3,4,5,6,7"]
)
def test_the_files_codes_are_applied(levels, read, codes):
    data = read(fred(levels, codes)).data
    assert data.index[0] == pd.Timestamp("1959-03-01")
    for name in NAMES:
        np.testing.assert_array_equal(data[name], by_formula(levels[name], name)[2:])


@pytest.mark.parametrize("name", NAMES)
def test_a_transform_for_all_series_replaces_the_codes(levels, read, name):
    data = read(fred(levels[::-1]), transform=name).data
    np.testing.assert_array_equal(data, by_formula(levels, name).dropna())


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ("Transform:,1,2,3,4,5,6,8", "code of 'growth_diff' on line 2 is '8'"),
        ("Umformung,5,2,3,4,5,6,7", "look like transformation codes"),
    ],
)
def test_doubtful_codes_are_refused(levels, read, codes, message):
    with pytest.raises(InputError, match=f"{message}.*transform='none'"):
        read(fred(levels, codes))
    assert read(fred(levels, codes), transform="none").data.shape == levels.shape


def test_the_logarithm_of_a_negative_value_is_refused(clean, read):
    with pytest.raises(InputError, match=r"-1.32 in 'Café' at 2019-01-01.*transform='diff'"):
        read(clean.to_csv(), transform="log_diff")


def test_no_difference_spans_an_absent_month(levels, read):
    data = read(levels.drop(levels.index[10]).to_csv(), transform="diff").data
    np.testing.assert_array_equal(data, levels.diff().drop(levels.index[[0, 10, 11]]))


def test_outliers_go_by_default_only_with_the_codes(levels, read):
    levels.iloc[20, 0] = 1e5
    assert np.isnan(read(fred(levels)).data.iloc[18, 0])
    assert read(fred(levels), outliers=False).data.iloc[18, 0] == 1e5
    assert read(levels.to_csv()).data.iloc[20, 0] == 1e5
    assert np.isnan(read(levels.to_csv(), outliers=True).data.iloc[20, 0])


@pytest.mark.parametrize(("last", "is_outlier"), [(44.4, False), (44.6, True)])
def test_quartiles_are_those_of_matlab(read, last, is_outlier):
    # MATLAB's quartiles of 1..7 and a large value are 2.5 and 6.5; NumPy's are 2.75 and 6.25.
    table = pd.DataFrame({"a": [3, 1, 2, 5, 4, 7, 6, last], "pegged": [0.0] * 7 + [0.5]})
    data = read(table.to_csv(index=False), outliers=True).data
    assert data.iloc[-1].isna().tolist() == [is_outlier, False]


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        (2020, 2020, "2020-01", "2020-12"),
        ("2019Q2", "2019Q3", "2019-04", "2019-09"),
        ("2019-11", None, "2019-11", "2020-12"),
        (None, "2019-03-01", "2019-01", "2019-03"),
    ],
)
def test_date_range(clean, read, start, end, first, last):
    for table in (clean, clean.to_period("M")):
        data = read(table.to_csv(), start=start, end=end).data
        assert list(data.index) == list(table.loc[first:last].index)


def test_a_range_of_rows(clean, read):
    assert list(read(clean.to_csv(index=False), start=3, end=6).data.index) == [3, 4, 5, 6]


def test_the_first_date_of_a_range_keeps_its_difference(levels, read):
    data = read(levels.to_csv(), transform="diff", start=1960).data
    np.testing.assert_array_equal(data, levels.diff().loc["1960":])


def test_the_minimum_share_counts_within_the_range(clean, read):
    assert "Café" not in read(clean.to_csv(), min_share=1).data
    assert "Café" in read(clean.to_csv(), min_share=1, start=2020).data


def test_empty_dates_are_dropped_but_empty_series_stay(clean, read):
    clean.iloc[0] = np.nan
    panel = read(clean.assign(Empty=np.nan, Constant=clean["Rate"] * 0).to_csv())
    assert panel.data.shape == (23, 6)
    assert "Dropped 1 date with no values: 2019-01." in panel.notes


def test_series_can_be_left_out(clean, read, assert_clean):
    table = clean.assign(Dirty=["x", *range(23)])
    assert_clean(read(table.to_csv(), exclude=["Dirty"]))
    assert_clean(read(table.T.to_csv(), exclude="Dirty"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": "logdiff"}, "Did you mean 'log_diff'"),
        ({"layout": "wide"}, "dates_across"),
        ({"min_share": 80}, "min_share must be from 0 to 1"),
        ({"min_share": "most"}, "min_share must be a number"),
        ({"outliers": "no"}, "outliers must be true or false"),
        ({"table": 0}, "table must be a whole number"),
        ({"header_line": 99}, "header_line 99"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"separator": ";;"}, "separator must be one mark"),
        ({"decimal": ";"}, "decimal must be point or comma"),
        ({"date_format": "dd/mm/yyyy"}, "date_format must be"),
        ({"date_column": "dato"}, "Did you mean 'date'"),
        ({"sheet": "Data"}, "no sheets"),
        ({"exclude": ["Salse"]}, "'Salse'"),
        ({"start": "01/02/2019"}, "Cannot read start"),
        ({"start": 2021}, "leave no dates"),
        ({"max_file_mb": 0}, "max_file_mb must be positive"),
    ],
)
def test_a_bad_option_is_named(clean, read, options, message):
    with pytest.raises(InputError, match=message):
        read(clean.to_csv(), **options)
