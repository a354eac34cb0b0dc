"""Which columns are series, in the forms that statistical offices and programs write."""

import gzip

import numpy as np
import pandas as pd
import pytest

from factorbands import InputError

QUARTERS = pd.period_range("2015Q1", periods=24, freq="Q")
YEARS = pd.period_range("1990", periods=24, freq="Y")
UNEVEN = [3 + i + i**2 // 7 for i in range(24)]
SHUFFLED = [7 * i % 24 for i in range(24)]


def with_first(clean, name, values):
    table = clean.reset_index()
    table.insert(0, name, values)
    return table


def as_long(clean, dates):
    return clean.set_axis(pd.Index(dates, name="time")).melt(ignore_index=False).reset_index()


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "...1", "level_0"])
@pytest.mark.parametrize("index", [UNEVEN, SHUFFLED], ids=["filtered", "sorted"])
def test_the_index_of_a_data_frame_is_not_a_series(clean, read, assert_clean, name, index):
    table = with_first(clean, name, index)
    assert_clean(read(table.to_csv(index=False)))
    assert_clean(read(table.drop(columns="date").to_csv(index=False)), dates=range(1, 25))


def test_an_index_with_decimals_or_a_row_of_units(clean, read, assert_clean):
    names, data = with_first(clean, "", np.array(UNEVEN, float)).to_csv(index=False).split("\n", 1)
    assert_clean(read(f"{names}\n{data}"))
    assert_clean(read(f"{names}\nno.,,%,%,EUR,%\n{data}"))


def test_footers_above_a_closing_total_are_not_series(clean, read, assert_clean):
    table = clean.set_axis(YEARS).T.assign(Code=list("abcd")).set_index("Code", append=True)
    footer = f"Data from a database{',' * 25}\nTotal,{',1.5' * 24}\n"
    assert_clean(read(table.to_csv() + footer), dates=YEARS)


@pytest.mark.parametrize("name", ["index", "X", "obs"])
def test_a_counters_name_needs_a_counters_values(clean, read, assert_clean, name):
    assert_clean(read(with_first(clean, name, UNEVEN).to_csv(index=False)))
    assert read(with_first(clean, name, SHUFFLED).to_csv()).data[name].tolist() == SHUFFLED


def test_other_forms_of_the_date_are_not_series(clean, read, assert_clean):
    seconds = clean.index.as_unit("s").astype("int64")
    years = np.round(2019 + (np.arange(24) + 0.5) / 12, 3)
    table = clean.assign(stata=range(708, 732), unix=seconds, millis=1000 * seconds, when=years)
    panel = read(table.to_csv())
    assert_clean(panel)
    assert "'stata', 'unix', 'millis', 'when'" in " ".join(panel.notes)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d"])
def test_series_with_their_own_dates_are_refused(clean, read, assert_clean, form):
    table = clean.reset_index()
    table.insert(3, "date", table["date"], allow_duplicates=True)
    assert_clean(read(table.to_csv(index=False, date_format=form)))
    table.isetitem(3, clean.index.shift(1))
    text = table.to_csv(index=False, date_format=form)
    with pytest.raises(InputError, match=r"Columns 1 and 4 both hold dates.*'column 4'"):
        read(text)
    assert_clean(read(text, exclude="column 4"))


def test_a_date_of_release_after_the_series_is_skipped(clean, read, assert_clean):
    assert_clean(read(clean.assign(released=clean.index.shift(2)).to_csv()))


def test_exclude_never_claims_what_it_did_not_do(clean, read):
    assert list(read(clean.to_csv(), exclude="column 2").data) == ["Café", "Sales", "Rate"]
    with pytest.raises(InputError, match="no series or column with 'column 9'"):
        read(clean.to_csv(), exclude="column 9")
    with pytest.raises(InputError, match="no series or column with '1995'"):
        read(clean.set_axis(YEARS).T.to_csv(), exclude="1995")


def test_eurostat_flags_and_gzip(clean, read, assert_clean):
    table = clean.map(lambda value: ": c" if np.isnan(value) else f"{value} ")
    table.iloc[-2:] += "ep"
    names = [f"Q,PC,{name}" for name in clean]
    table = table.set_axis(QUARTERS.strftime("%Y-Q%q ")).set_axis(names, axis=1).T
    text = table.to_csv(sep="\t", index_label="freq,unit,geo\\TIME_PERIOD")
    panel = read(gzip.compress(text.encode()))
    assert_clean(panel, dates=QUARTERS, names=names)
    assert "Ignored Eurostat's flags (c, ep) in 9 cells." in panel.notes
    assert_clean(read(f"Quarterly accounts\n{text}"), dates=QUARTERS, names=names)
    with pytest.raises(InputError, match="is not a number"):
        read(table.to_csv(sep="\t", index_label="series"))


def test_gzip_counts_with_its_unpacked_size(read):
    with pytest.raises(InputError, match=r"unpacked.*max_file_mb"):
        read(gzip.compress(b"1,2\n" * 10**6), max_file_mb=1)


def test_sdmx_as_eurostat_and_the_oecd_write_it(clean, read, assert_clean):
    table = as_long(clean, QUARTERS.strftime("%Y-Q%q"))
    table.columns = ["TIME_PERIOD", "REF_AREA", "OBS_VALUE"]
    table.insert(0, "LAST UPDATE", "12/03/24 23:00:00")
    table = table.assign(OBS_FLAG=["", "", "p"] * 32, UNIT_MULT=0, BASE_PER=2015)
    assert_clean(read(table.to_csv(index=False)), dates=QUARTERS)
    table.loc[95, "TIME_PERIOD"] = "2020"
    with pytest.raises(InputError, match=r"1 annual, as '2020' \(line 97\).*one frequency"):
        read(table.to_csv(index=False))


def test_the_world_economic_outlook(clean, read, assert_clean):
    table = clean.set_axis(YEARS).T.rename_axis("Country").reset_index()
    table.insert(0, "WEO Country Code", [512, 914, 612, 614])
    table["Estimates Start After"] = 2011
    text = table.to_csv(sep="\t", index=False, na_rep="n/a") + "\nA database, April 2014\n"
    assert_clean(read(text.encode("utf-16-le")), dates=YEARS)


def test_years_above_quarters(clean, read, assert_clean):
    quarters = "," + ",".join(QUARTERS.strftime("Q%q"))
    every_year = [str(date.year) for date in QUARTERS]
    merged = [year if i % 4 == 0 else "" for i, year in enumerate(every_year)]
    for years in (every_year, merged):
        text = f"Line,{','.join(years)}\n{quarters}\n{clean.T.to_csv(header=False)}"
        assert_clean(read(text), dates=QUARTERS)


def test_years_with_a_prefix_are_read_by_their_format(clean, read, assert_clean):
    text = clean.set_axis(YEARS.strftime("X%Y")).T.to_csv()
    assert_clean(read(text, layout="dates_across", date_format="X%Y"), dates=YEARS)


def test_the_three_header_rows_of_yfinance(clean, read, assert_clean):
    columns = pd.MultiIndex.from_product([["Close"], clean.columns], names=["Price", "Ticker"])
    assert_clean(read(clean.set_axis(columns, axis=1).to_csv()))


@pytest.mark.parametrize("mark", [".a", "no data", "#N/A Invalid Security"])
def test_marks_of_stata_the_imf_and_bloomberg(clean, read, assert_clean, mark):
    assert_clean(read(clean.to_csv(na_rep=mark)))


def test_an_index_and_a_code_are_not_the_values_of_a_long_table(clean, read, assert_clean):
    table = as_long(clean, YEARS).rename(columns={"value": "gdp"})
    table["code"] = np.repeat([1, 2, 3, 4], 24)
    assert_clean(read(table.set_axis(3 * table.index).to_csv()), dates=YEARS)


def test_a_ticker_that_changes_does_not_split_its_series(clean, read, assert_clean):
    table = as_long(clean, clean.index).assign(permno=np.repeat([11, 12, 13, 14], 24))
    table.loc[:11, "variable"] = "Former"
    with pytest.raises(InputError, match=r"5 series by 'variable' but 4 by 'permno'"):
        read(table.to_csv(index=False))
    panel = read(table.to_csv(index=False), series_column="permno")
    assert_clean(panel, names=["11", "12", "13", "14"])
