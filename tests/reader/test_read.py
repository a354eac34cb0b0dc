"""Choosing a sheet by its series, what is kept of the levels, and workbooks that mislead."""

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InputError, read_panel
from factorbands._reader import read_sheet_with
from support import DATA

CASES = DATA / "cases"


def test_the_sheet_is_found_by_its_series():
    assert list(read_sheet_with(CASES / "two_sheets.xlsx", ["output"]).data) == [
        "output",
        "spending",
    ]
    assert "m01" in read_sheet_with(CASES / "two_sheets.xlsx", ["m01"]).data
    with pytest.raises(InputError, match=r"'Monthly', 'Quarterly' has outptu"):
        read_sheet_with(CASES / "two_sheets.xlsx", ["outptu"])


def test_the_levels_are_kept_up_to_the_end_of_the_sample(clean, read):
    panel = read(clean.to_csv(), transform="diff", start="2019-06", end="2020-03", exclude="Rate")
    np.testing.assert_array_equal(panel._record.untransformed, clean.iloc[:15, :3])
    assert read(clean.to_csv())._record.untransformed is None


def test_a_quarter_is_kept_if_any_part_of_it_is_asked_for(clean, read):
    ends = pd.date_range("2010", periods=24, freq="QE", name="date")
    found = read(clean.set_axis(ends).to_csv(), start="2011-05", end="2012-01").data.index
    assert list(found) == list(ends[5:9])


def test_zeros_between_quarters_are_noticed():
    with pytest.warns(DataWarning) as found:
        read_panel(CASES / "zero_padded.csv")
    assert [each.message.fields for each in found] == [{"series": ("s12",)}]


def test_formulas_without_values_in_an_xls_file_are_noticed():
    with pytest.warns(DataWarning, match="10 formulas") as found:
        read_panel(CASES / "uncalculated.xls")
    assert found[0].message.kind == "uncalculated"


def test_a_row_that_numbers_the_columns_yields_to_their_names():
    assert list(read_panel(CASES / "numbered_header.xlsx").data)[:2] == ["orders", "output"]


def test_bounds_among_dates_that_turn_monthly(clean, read):
    dates = [*pd.date_range("2014", periods=20, freq="QS"), *clean.index[:4]]
    found = read(clean.set_axis(dates).to_csv(), start="2019-02").data.index
    assert list(found) == dates[-3:]


def test_a_single_year_under_a_blank_header(read):
    assert list(read(",a,b\n2023,1.5,2").data.index) == [pd.Period("2023")]
    with pytest.raises(InputError, match="use up 1 date"):
        read(",a,b\n2023,1.5,2", transform="diff")


@pytest.mark.parametrize("name", ["value_column", "series_column"])
def test_a_wide_table_is_not_read_as_long(clean, read, name):
    with pytest.raises(InputError, match=f"not long. Omit {name}"):
        read(clean.to_csv(), **{name: "Rate"})
