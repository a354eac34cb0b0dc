"""Workbooks, stored frames and archives, and the size limit once they are unpacked."""

import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
import xlwt
from openpyxl import Workbook, load_workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from factorbands import DataWarning, InputError, read_panel
from support import zipped


def saved(write, **options):
    stream = io.BytesIO()
    write(stream, **options)
    return stream.getvalue()


def book_of(sheets, engine):
    def write_xls(stream):
        book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
        for name, table in sheets.items():
            sheet = book.add_sheet(name)
            for column, (label, values) in enumerate(table.reset_index().items()):
                sheet.write(0, column, label)
                for row, value in values.dropna().items():
                    sheet.write(row + 1, column, value, *[as_date] * (label == "date"))
        book.save(stream)

    def write(stream):
        with pd.ExcelWriter(stream, engine=engine) as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name)

    return saved(write_xls if engine == "xlwt" else write)


@pytest.mark.parametrize("engine", ["xlwt", "odf", "openpyxl"])
def test_workbooks(clean, read, assert_clean, engine):
    remarks = pd.DataFrame({"Remarks": ["Seasonally adjusted", "Revised in March"]})
    content = book_of({"About": remarks, "Data": clean}, engine)
    assert_clean(read(content))
    assert_clean(read(zipped({"download/book": content})))
    assert_clean(read(book_of({"Twice": 2 * clean, "Data": clean}, engine), sheet="data"))
    with pytest.raises(InputError, match="workbook is damaged"):
        read(content[: len(content) // 2])


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "Err:502"])
def test_an_error_that_ods_stores_as_zero_is_missing(clean, read, assert_clean, error):
    clean.iloc[0, 0] = 0.0
    with zipfile.ZipFile(io.BytesIO(book_of({"Data": clean.fillna(77.25)}, "odf"))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["content.xml"] = parts["content.xml"].replace('"77.25"', '"0"').replace("77.25", error)
    assert_clean(read(zipped(parts)))


def test_a_workbook_that_counts_days_from_1904(clean, read, assert_clean):
    book = Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["date", *clean])
    for date, values in clean.map(lambda value: "#N/A" if pd.isna(value) else value).iterrows():
        book.active.append([date, *values])
    assert_clean(read(saved(book.save)))


@pytest.mark.parametrize("engine", ["odf", "openpyxl"])
def test_merged_cells_of_a_long_table(clean, read, assert_clean, engine):
    long = clean.melt(ignore_index=False).set_index("variable", append=True)
    assert_clean(read(book_of({"By series": long.swaplevel()}, engine)))
    by_date = long.sort_index(level="date", sort_remaining=False, kind="stable")
    assert_clean(read(book_of({"By date": by_date}, engine)), names=clean.columns)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata(clean, read, assert_clean, version):
    names = ["Output", "Cafe", "Sales", "Rate"]
    table = clean.set_axis(names, axis=1)
    assert_clean(read(saved(table.to_stata, version=version)), names=names)


@pytest.mark.parametrize(("form", "frequency"), [("tm", "M"), ("tq", "Q"), ("ty", "Y")])
def test_statas_periods(clean, read, assert_clean, form, frequency):
    periods = pd.period_range("1955", periods=24, freq=frequency, name="date")
    table = clean.set_axis(periods.to_timestamp())
    content = saved(table.to_stata, version=118, convert_dates={"date": form})
    assert_clean(read(content), dates=periods)


def test_a_long_stata_file_names_its_series_by_value_labels(clean, read, assert_clean):
    long = clean.melt(ignore_index=False, var_name="country").astype({"country": "category"})
    assert_clean(read(saved(long.to_stata, version=118)))


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_feather(clean, read, assert_clean, compression):
    for table in (clean, clean.reset_index().assign(date=clean.index.date)):
        assert_clean(read(saved(table.to_feather, compression=compression)))


@pytest.mark.parametrize("writer", ["to_stata", "to_feather"])
def test_a_data_frame_cut_short_is_refused(clean, read, writer):
    content = saved(getattr(clean[["Output", "Rate"]], writer))
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(content[:-60])


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files(clean, read, assert_clean, packer):
    assert_clean(read(packer.compress(clean.to_csv().encode())))
    assert_clean(read(packer.compress(saved(clean.to_stata, version=118))))


def test_a_zip_holds_one_table_among_other_files(clean, read, assert_clean):
    others = {
        "__MACOSX/data/._panel.csv": "\0\5",
        "README.txt": "a,b,c\n1,2,3\n4,5,6",
        "Metadata_Country.csv": "code,year,base\n1,2,3\n4,5,6",
        "terms.txt": "Free to use, with credit.",
        "manual.pdf": "%PDF",
    }
    panel = read(zipped({**others, "data/panel.csv": clean.to_csv()}))
    assert_clean(panel)
    assert "Took the table from 'data/panel.csv' (sheet)." in panel.notes


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "archive is empty"),
        ({"inner.zip": zipped({"a.csv": "1,2"})}, "holds another archive"),
        ({"a.csv": "a,b,c\n1,2,3", "b.csv": "a,b,c\n4,5,6"}, "any of 'a.csv', 'b.csv'"),
        ({"a.csv": "a,b,c\n1,2,3", "b.csv": "<!DOCTYPE html>"}, "Cannot read 'b.csv'.*HTML"),
        ({"paper.pdf": "%PDF"}, "PDF document"),
    ],
    ids=["empty", "nested", "two", "one unreadable", "no table"],
)
def test_a_zip_without_one_clear_table_is_refused(read, files, message):
    with pytest.raises(InputError, match=message):
        read(zipped(files))


ZEROS = pd.DataFrame(0.0, index=range(50_000), columns=list("abcd"))
TEXT = b"1,2\n" * 400_000
PACKED = {
    "bzip2": lambda: bz2.compress(TEXT[:1_100_000].replace(b"1,2\n", b"1111")),
    "xz": lambda: lzma.compress(TEXT, preset=0),
    "zip": lambda: zipped({"a.csv": TEXT}),
    "zip of several": lambda: zipped({f"{i}.csv": TEXT[:400_000] for i in range(4)}),
    "gzip in zip": lambda: zipped({f"{i}.gz": gzip.compress(TEXT[:400_000]) for i in range(4)}),
    "Stata in gzip": lambda: gzip.compress(saved(ZEROS.to_stata), compresslevel=1),
    "Feather": lambda: saved(ZEROS.to_feather, compression="zstd"),
    "Feather of texts": lambda: saved(pd.DataFrame({"a": ["x" * 10**5] * 20}).to_feather),
    "ods": lambda: zipped(
        {
            "content.xml": '<table:table><table:table-row table:number-rows-repeated="9000">'
            '<table:table-cell table:number-columns-repeated="900" office:value-type="float"/>'
        }
    ),
}


@pytest.mark.parametrize("name", PACKED)
def test_the_limit_holds_for_the_unpacked_size(read, name):
    content = PACKED[name]()
    assert len(content) < 200_000
    with pytest.raises(InputError, match=r"over the limit of 1 MB.*max_file_mb="):
        read(content, max_file_mb=1)


def test_a_far_cell_counts_with_the_empty_ones_before_it(read):
    book = Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match=r"empty cells.*over the limit"):
        read(saved(book.save))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"date,a,b\n", "no rows of numbers"),
        (b"<!DOCTYPE html>\n<html>403</html>", "HTML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook is damaged"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-9], "gzip file is damaged"),
        (b"PK\x03\x04cut short", "damaged"),
        (b"PAR1\x15cut short", "damaged"),
        (bytes(range(256)), "not plain text"),
    ],
)
def test_other_files_are_named_for_what_they_are(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_wrong_path_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_panel(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_panel(tmp_path)


def test_the_size_limit_is_checked_before_reading(tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(51_000_000)
    with pytest.raises(InputError, match=r"51 MB.*limit of 50 MB.*max_file_mb=51"):
        read_panel(tmp_path / "large.csv")


@pytest.fixture
def workbook(tmp_path):
    def write_sheets(**sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
        return tmp_path / "book.xlsx"

    return write_sheets


def test_the_only_sheet_with_a_panel_is_read(clean, workbook, assert_clean):
    remarks = pd.DataFrame({"Remarks": ["Seasonally adjusted", "Revised in March"]})
    assert_clean(read_panel(workbook(About=remarks, Data=clean)))
    assert_clean(read_panel(workbook(Data=clean.T)))


def test_several_sheets_ask_for_a_choice(clean, workbook, assert_clean):
    path = workbook(Doubled=2 * clean, Data=clean)
    with pytest.raises(InputError, match=r"'Doubled', 'Data'.*sheet"):
        read_panel(path)
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_panel(path, sheet="Date")
    assert_clean(read_panel(path, sheet="data"))
    assert_clean(read_panel(path, sheet=2))


def test_stored_numbers_have_no_decimal_mark_to_doubt(clean, workbook):
    clean.iloc[:] = 1.234
    with pytest.warns(DataWarning, match="decimal"):
        assert (read_panel(workbook(Data=clean), decimal="comma").data == 1.234).all(axis=None)


def test_an_uncalculated_formula_is_not_a_missing_value(clean, workbook):
    path = workbook(Data=clean)
    book = load_workbook(path)
    book["Data"]["D6"] = "=C6*2"
    book.save(path)
    with pytest.raises(InputError, match="formula in cell D6"):
        read_panel(path)


def test_packed_files_count_with_their_unpacked_size(workbook, tmp_path):
    zeros = pd.DataFrame(0.0, index=range(2000), columns=list("abcd"))
    zeros.to_parquet(tmp_path / "zeros.parquet")
    for path in (workbook(Data=zeros), tmp_path / "zeros.parquet"):
        with pytest.raises(InputError, match=r"unpacked.*max_file_mb"):
            read_panel(path, max_file_mb=1.1 * path.stat().st_size / 1e6)


def test_parquet(clean, read, assert_clean):
    long = clean.melt(ignore_index=False, var_name="series").reset_index()
    years = pd.period_range("1990", periods=24, freq="Y")
    months = clean.to_period("M")
    assert_clean(read(clean.to_parquet()))
    assert_clean(read(months.to_parquet()), dates=months.index)
    assert_clean(read(clean.reset_index().astype({"Café": "Float64"}).to_parquet()))
    assert_clean(read(clean.tz_localize("Asia/Tokyo").to_parquet()))
    assert_clean(read(clean.to_parquet(index=False)), dates=range(1, 25))
    assert_clean(read(long.dropna().to_parquet()))
    assert_clean(read(long.set_index(["date", "series"]).to_parquet()))
    assert_clean(read(clean.set_axis(years.astype(str)).T.to_parquet()), dates=years)


def test_parquet_has_no_header_line_to_choose(clean, read):
    with pytest.raises(InputError, match="Omit header_line"):
        read(clean.to_parquet(), header_line=2)
