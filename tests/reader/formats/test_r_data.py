"""R's .rds and .rda files, written here in the format of "R Internals", section 1.8."""

import bz2
import gzip
import lzma
import struct
import sys

import numpy as np
import pandas as pd
import pytest

from factorbands import InputError

NULL, GLOBAL_ENVIRONMENT, INTEGER_NA = 254, 253, -(2**31)
MONTHS = pd.period_range("2019-01", periods=24, freq="M")


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(text):
    return integers(0x8009, len(text.encode())) + text.encode()


def pairlist(**items):
    links = (integers(0x402, 1) + string(name) + r(item) for name, item in items.items())
    return b"".join(links) + integers(NULL)


def r(values, *classes, **attributes):
    """An R vector of texts, whole numbers or floats, or a list of R objects."""
    if isinstance(values, bytes):
        return values
    values = [values] if np.isscalar(values) else list(values)
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(string, values))
    elif isinstance(values[0], float):
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    else:
        kind, body = 13, integers(*values)
    attributes |= {"class": classes} if classes else {}
    flags = kind | 0x100 * bool(classes) | 0x200 * bool(attributes)
    return integers(flags, len(values)) + body + (pairlist(**attributes) if attributes else b"")


def rds(value):
    return b"X\n" + integers(2, 0x40000, 0x20300) + value


def rda(**objects):
    return b"RDX2\n" + rds(pairlist(**objects))


def data_frame(columns, *classes, rows=(INTEGER_NA, -24)):
    names, values = zip(*columns, strict=True)
    return r(map(r, values), *classes, "data.frame", names=names, **{"row.names": rows})


def matrix(table, *classes, rows=None, **attributes):
    names = r([r(rows or integers(NULL)), r(table.columns)])
    return r(table.to_numpy().ravel("F"), *classes, dim=table.shape, dimnames=names, **attributes)


def days(dates):
    return (dates - pd.Timestamp("1970")).days.astype(float)


@pytest.fixture
def frame(clean):
    return data_frame([("date", r(days(clean.index), "Date")), *clean.items()], "tbl_df")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_data_frame(frame, read, assert_clean, pack):
    assert_clean(read(pack(rds(frame))))
    assert_clean(read(pack(rda(panel=frame))))


def test_the_table_of_a_workspace_or_list(clean, frame, read, assert_clean):
    function = integers(0x403, GLOBAL_ENVIRONMENT, NULL) + r(1.0)
    assert_clean(read(rda(f=function, panel=frame, n=24)))
    assert_clean(read(rds(r([r("Monthly"), frame], names=["title", "data"]))))
    assert_clean(read(rda(X=frame, x=matrix(2 * clean)), sheet="X"))
    with pytest.raises(InputError, match="holds no data frame"):
        read(rda(f=function, n=24))


def test_columns_of_dates(clean, read, assert_clean):
    def with_dates(dates):
        return read(rds(data_frame([("date", dates), *clean.items()])))

    texts = list(clean.index.astype(str))
    assert_clean(with_dates(texts))
    assert_clean(with_dates(r(range(24, 0, -1), "factor", levels=texts[::-1])))
    assert_clean(with_dates(r(2019 + np.arange(24) / 12, "yearmon")), dates=MONTHS)
    midnights_in_tokyo = 86400 * days(clean.index) - 9 * 3600
    for zone in ("Asia/Tokyo", ""):
        assert_clean(with_dates(r(midnights_in_tokyo, "POSIXct", tzone=zone)))
    parts = [*[[0] * 24] * 3, [1] * 24, MONTHS.month - 1, MONTHS.year - 1900]
    assert_clean(with_dates(r(map(r, parts), "POSIXlt")))
    assert_clean(read(rds(data_frame(clean.items(), rows=texts))))


def test_matrices_and_time_series(clean, read, assert_clean):
    assert_clean(read(rds(matrix(clean))), dates=range(1, 25))
    assert_clean(read(rds(matrix(clean, rows=list(clean.index.astype(str))))))
    assert_clean(read(rds(matrix(clean, "zoo", index=r(days(clean.index), "Date")))))
    seconds = r(86400 * days(clean.index), tzone="UTC")
    assert_clean(read(rds(matrix(clean, "xts", "zoo", index=seconds))))
    for per_year, first in ((12, "2019-04"), (4, "2019Q2")):
        span = [2019.25, 2019.25 + 23 / per_year, per_year]
        dates = pd.period_range(pd.Period(first), periods=24)
        assert_clean(read(rds(matrix(clean, "mts", "ts", tsp=span))), dates=dates)


def test_no_column_is_lost(clean, read, assert_clean):
    columns = [
        ("x", clean["Output"]),
        ("x", r(clean["Café"], dim=[24, 1])),
        ("Y", matrix(clean[["Sales", "Rate"]])),
    ]
    names = ["x", "x (2)", "Sales", "Rate"]
    assert_clean(read(rds(data_frame(columns))), dates=range(1, 25), names=names)


def test_a_missing_whole_number(read):
    columns = [("a", [5, INTEGER_NA, 7]), ("b", [3, 9, 4])]
    data = read(rds(data_frame(columns, rows=[INTEGER_NA, -3]))).data
    np.testing.assert_array_equal(data, [[5, 3], [np.nan, 9], [7, 4]])


def test_a_sequence_counts_with_its_length(read):
    description = integers(2, 1) + string("compact_intseq") + integers(2, 1) + string("base")
    description += integers(2) + r(13) + integers(NULL)
    sequence = integers(238) + description + r([2e9, 1.0, 1.0]) + integers(NULL)
    with pytest.raises(InputError, match="unpacked, over the limit"):
        read(rds(sequence))


def test_a_file_cut_short_is_refused(frame, read):
    with pytest.raises(InputError, match="R data file is damaged"):
        read(rds(frame)[:500])


def test_without_the_library_the_message_says_how_to_install_it(frame, read, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match="pip install rdata"):
        read(rds(frame))
