"""Following a message cures the problem, with arguments in Python and with flags in a shell."""

import argparse
import gzip
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InputError, read_panel
from factorbands._cli.panel_arguments import add_reader_arguments, reader_options
from factorbands._errors import Advice, Argument, as_flags, spelled
from factorbands._reader.formats import packing
from support import run, zipped

MONTHS = pd.date_range("2019", periods=12, freq="MS", name="date")
QUARTERS = pd.period_range("2005Q1", periods=12, freq="Q")
TABLE = pd.DataFrame(np.random.default_rng(2).uniform(1, 9, (12, 4)).round(2), MONTHS, list("abcd"))
TEXT = TABLE.to_csv()
LONG = TABLE.melt(ignore_index=False, var_name="name")
CHEQUERED = np.indices(TABLE.shape).sum(axis=0) % 2 == 0
DAYS = pd.date_range("2019", periods=180, name="date")
DAILY = pd.concat([TABLE] * 15).set_axis(DAYS).melt(ignore_index=False).reset_index()
UNDATED = TABLE.to_csv(index=False)


def dated(labels, name="date"):
    return TABLE.set_axis(pd.Index(labels, name=name)).to_csv()


def with_cell(value, column="b"):
    table = TABLE.astype(type(value) if isinstance(value, float) else object)
    table.loc["2019-04-01", column] = value
    return table


def with_row(row, text=TEXT):
    return text.replace("\n", f"\n{row}\n", 1)


class Case(NamedTuple):
    """A file with a problem, and the shape of the panel that each advice in the message leads to.

    Where the message names an argument without a value, `cure` is what a user would then give.
    """

    message: str
    content: str | bytes
    shapes: str = ""
    given: dict | None = None
    cure: dict | None = None


# fmt: off
CASES = [
    # Files
    Case("over the limit", TEXT, "12x4", {"max_file_mb": 1e-4}),
    Case("unpacked, over", gzip.compress(TEXT.encode() + b"\n" * 9999), "12x4",
         {"max_file_mb": 1e-3}),
    Case("could be in any", zipped({"my a.csv": TEXT, "b.csv": TEXT}), "12x4"),
    Case("Cannot read 'b.txt'", zipped({"a.csv": TEXT, "b.txt": "\0"}), "12x4"),
    Case("Unknown sheet", zipped({"a.csv": TEXT}), given={"sheet": "b"}, cure={"sheet": "a.csv"}),
    Case("no sheets", TEXT, given={"sheet": "b"}, cure={"sheet": None}),
    Case("stores its", TABLE.to_parquet(), given={"header_line": 1}, cure={"header_line": None}),
    Case("NUL characters", TEXT.encode("utf-32-le"), given={"encoding": "cp1252"},
         cure={"encoding": "utf-32-le"}),
    Case("not valid", f"é\n{TEXT}".encode("cp1252"), given={"encoding": "utf-8"},
         cure={"encoding": None}),
    Case("no rows of numbers", TABLE.to_csv(sep="~"), cure={"separator": "~"}),
    Case("does not end", TEXT.replace(",", "~").replace("date", 'date, "a') + "1, 2",
         cure={"separator": "~"}),
    # Tables
    Case("holds 2 tables", f"One\n{TEXT}Two\n{TEXT}", "12x4"),
    Case("join them", TABLE[:5].to_csv() + TABLE[5:].to_csv(), "5x4 12x4"),
    Case("both choose", TEXT, given={"table": 1, "header_line": 1}, cure={"table": None}),
    Case("99 is blank", TEXT, given={"header_line": 99}, cure={"header_line": 1}),
    Case("lines that are blank", TEXT, given={"skip_lines": [99]}, cure={"skip_lines": None}),
    Case("names or data", UNDATED.replace("a,b,c,d", "101,207,305,409"), "12x4 13x4"),
    Case("has 2 cells", TEXT + "2020-01-01,1.5\n", "12x4"),
    Case("has 6 cells", TEXT + "2020-01-01,1,5,1.5,1.5,1.5\n", "12x4"),
    Case("cells, not 2", "Prices,real\n" + TABLE.to_csv(header=False), given={"header_line": 1},
         cure={"header_line": None}),
    Case("appears twice", TEXT + "2019-01-01,1.5,1.5,1.5,1.5\n", "12x4"),
    Case("transformation codes", with_row("Type,5,2,5,1"), "12x4 12x4"),
    Case("transformation codes", with_row("5,2,5,1", UNDATED), "12x4 13x4"),
    Case("not one of 1 to 7", with_row("Transform:,1,1,9,1"), "10x3 12x4", {"outliers": False}),
    Case("both hold dates", TABLE.assign(b=MONTHS.shift(1)).to_csv(), "12x3"),
    Case("Both line 1", dated(range(1990, 2002)).replace("a,b,c,d", "2001,2002,2003,2004"),
         "12x4 4x12"),
    Case("names such as", UNDATED.replace("a,b,c", "2019-01,2019-02,2019-03"),
         "4x12 12x4"),
    Case("row of their own", TABLE.T.to_csv(), given={"layout": "dates_across", "header_line": 0},
         cure={"header_line": 1}),
    # Long tables
    Case("values could be", (LONG.assign(value=-1 - LONG["value"], Close=LONG["value"])
         .rename(columns={"value": "Open"})).to_csv(),
         "12x4"),
    Case("has no name", LONG.to_csv() + "2019-01-01,,1.5\n", "12x4", {"series_column": ["name"]}),
    Case("has two values", LONG.to_csv() + "2019-01-01,a,1.5\n", "12x4"),
    Case("5 series by 'name'",
         LONG.assign(id=np.repeat([7, 8, 9, 6], 12)).to_csv().replace("12-01,d", "12-01,e"),
         "12x4 12x5"),
    Case("no column names", LONG.assign(name=np.repeat([0.1, 0.2, 0.3, 0.4], 12)).to_csv(),
         cure={"series_column": ["name"]}),
    Case("nearly all cells empty", DAILY.rename_axis("row").to_csv(),
         given={"series_column": ["row"]}, cure={"series_column": ["variable"]}),
    Case("needs dates", LONG.to_csv(), given={"layout": "long", "date_column": "none"},
         cure={"date_column": "date"}),
    Case("Unknown value_column", LONG.to_csv(), given={"value_column": "v"},
         cure={"value_column": "value"}),
    # Dates
    Case("date is missing", TEXT + ",1.5,1.5,1.5,1.5\n", "12x4"),
    Case("Cannot read '2020-13-01'", TEXT + "2020-13-01,1.5,1.5,1.5,1.5\n", "12x4"),
    Case("day and month", TABLE.to_csv(date_format="%d/%m/%Y"), "12x4 12x4"),
    Case("count of days", dated((MONTHS - pd.Timestamp("1899-12-30")).days), "12x4 12x5"),
    Case("holds labels", dated(QUARTERS.strftime("Q%q FY%y")), "12x4 4x12 12x4"),
    Case("looks like time", dated(QUARTERS.strftime("%Y %q")), "12x4 12x4"),
    Case("looks like time", dated(range(180, 192), "quarter"), "12x4 12x4 12x4 12x5"),
    Case("as a date", dated(MONTHS.strftime("%m of %Y")), "12x4 12x4", {"date_column": "date"}),
    Case("as a date", dated(MONTHS.strftime("%j/%Y, noon")), "12x4", {"date_column": "date"},
         {"date_format": "%j/%Y, noon"}),
    Case("No column fits", dated(QUARTERS.strftime("X%Y%q")), given={"date_format": "%Y%q"},
         cure={"date_format": "X%Y%q"}),
    Case("does not fit", dated(QUARTERS.strftime("%Y0%q")),
         given={"date_format": "X%Y", "date_column": "date"}, cure={"date_format": "%Y0%q"}),
    Case("Nothing on line 1", TABLE.set_axis(QUARTERS).T.to_csv(), given={"date_format": "X%Y"},
         cure={"date_format": "%YQ%q"}),
    # Values
    Case("not a number", with_cell("-Inf").to_csv(), "12x4 12x3"),
    Case("not a number", with_cell("it's $5*").to_csv(), "12x3 12x2", {"exclude": ["d"]}),
    Case("not a number", with_cell("x").to_csv().replace(str(TABLE.iloc[5, 2]), "y"), "12x4 12x3",
         {"missing": ["y"]}),
    Case("is infinite", with_cell(-np.inf).to_parquet(), "12x4 12x3"),
    Case("decimal comma. Correct", TEXT, "12x4", {"decimal": "comma"}),
    Case("needs a decimal point", with_cell("1,5").to_csv(), "12x3"),
    Case("decimals or thousands", TABLE.to_csv(sep=";", float_format="%.3f"), "12x4 12x4"),
    Case("may mark a missing", with_cell(9999.0).to_csv(), "12x4 12x4"),
    Case("as a plain number", TEXT, given={"missing": ["(99)"]}, cure={"missing": ["-99"]}),
    # The sample
    Case("leaves no series. Name", TEXT, given={"exclude": ["*"]}, cure={"exclude": None}),
    Case("leaves no columns", UNDATED, given={"exclude": list("abcd")}, cure={"exclude": None}),
    Case("names no series", TEXT, given={"include": ["z*"]}, cure={"include": ["*"]}),
    Case("is not defined", with_cell(-1.0).to_csv(), "11x4 11x3", {"transform": "log_diff"}),
    Case("is not defined", (-TABLE).to_csv(), "11x4", {"transform": "log"}),
    Case("the fullest", TABLE.mask(np.eye(12, 4, dtype=bool)).to_csv(), "12x4", {"min_share": 1.0}),
    Case("leave no dates", TEXT, given={"start": "2030"}, cure={"start": "2019"}),
    Case("Cannot read end", TEXT, given={"end": "1/2/2020"}, cure={"end": "2020-02-01"}),
    Case("takes a row number", UNDATED, given={"end": "2020-01"}, cure={"end": "12"}),
    Case("quarter or a month", dated(QUARTERS.strftime("%Y0%q")), "12x4 10x4", {"end": "200704"}),
    Case("No values are left", TABLE.mask(CHEQUERED).to_csv(),
         given={"transform": "diff"},
         cure={"transform": None}),
    Case("mix frequencies", dated(QUARTERS) + "2005,1.5,1.5,1.5,1.5\n", "12x4 1x4"),
    Case("has no dates", UNDATED, given={"frequency": "annual"}, cure={"frequency": None}),
    Case("less than monthly", dated(QUARTERS), given={"frequency": "monthly"},
         cure={"frequency": None}),
    Case("d is quarterly", TABLE.assign(d=TABLE["d"][::3]).to_csv(), "12x3 4x4"),
    Case("then monthly",
         dated(pd.date_range("2016", periods=12, freq="QS")) + TABLE.to_csv(header=False),
         "12x4 16x4"),
    Case("several fields", TEXT.replace("a,b,c,d", "A close,A low,B close,B low"), "12x2"),
]
# fmt: on


def read_in_python(path, given, advice):
    """The advice is pasted as printed."""
    return read_panel(path, **given | eval(f"dict({advice})"))


def read_with_flags(path, given, advice):
    """The advice is added to the command line as printed."""
    parser = argparse.ArgumentParser()
    add_reader_arguments(parser)
    words = [*Advice(given).flags(), *shlex.split(as_flags(advice))]
    return read_panel(path, **reader_options(parser.parse_args(words)))


@pytest.mark.filterwarnings("error::factorbands.DataWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.message)
def test_following_the_message_cures_the_problem(write, case):
    path, given = write(case.content), case.given or {}
    with pytest.raises((InputError, DataWarning), match=case.message) as raised:
        read_panel(path, **given)
    problem = raised.value
    assert "--" not in str(problem)
    assert "--" in spelled(problem)

    for advice, shape in zip(problem.advice, case.shapes.split(), strict=True):
        data = read_in_python(path, given, advice).data
        assert "{}x{}".format(*data.shape) == shape
        pd.testing.assert_frame_equal(read_with_flags(path, given, advice).data, data)
        if shape == "12x4" and "decimal" not in advice:
            np.testing.assert_array_equal(data.iloc[4:5], TABLE.iloc[4:5])
    if case.cure:
        assert all(Argument(name) in problem.parts for name in case.cure)
        cured = {name: value for name, value in (given | case.cure).items() if value is not None}
        assert read_panel(path, **cured).data.iloc[-1, 0] == TABLE.iloc[-1, 0]


def test_the_advice_in_notes_undoes_what_they_report(write):
    path = write(with_row("Transform:,1,1,2,1", with_cell(-999.0).to_csv()))
    notes = read_panel(path).notes
    advice = [part for note in notes for part in getattr(note, "parts", ()) if type(part) is Advice]
    assert advice == [{"missing": ["none"]}, {"transform": "none"}, {"outliers": False}]
    together = Advice(advice[0] | advice[1] | advice[2])
    for read in (read_in_python, read_with_flags):
        np.testing.assert_array_equal(read(path, {}, together).data, with_cell(-999.0))


def test_unpacking_stops_far_past_the_limit(write, monkeypatch):
    monkeypatch.setattr(packing, "_COUNTED_BEYOND", 1000)
    path = write(gzip.compress(TEXT.encode() + b"\n" * 9999))
    with pytest.raises(InputError, match=r"far over the limit.*raise max_file_mb"):
        read_panel(path, max_file_mb=0.001)
    np.testing.assert_array_equal(read_panel(path, max_file_mb=1).data, TABLE)


@pytest.mark.thorough  # See test_following_the_message_cures_the_problem.
def test_the_command_takes_the_marks_that_it_advises(tmp_path):
    table = with_cell(-np.inf)
    table.iloc[7, 1] = np.inf
    table.to_csv(tmp_path / "panel.csv")
    command = ["fit", "panel.csv", "--factors", "1", "--method", "hr", "--no-subsampling"]
    assert "with --missing -inf inf," in run(*command, cwd=tmp_path, ok=False).stderr
    done = run(*command, "--missing", "-inf", "inf", cwd=tmp_path)
    assert "4 series with 2 missing values" in done.stdout
