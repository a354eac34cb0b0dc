"""The names of the columns, and the lines above and below the data."""

import pytest

from factorbands import InputError


def insert(text, position, *lines):
    old = text.splitlines()
    return "\n".join([*old[:position], *lines, *old[position:]]) + "\n"


DIRT = {
    "title": lambda text: "Monthly indicators, seasonally adjusted\n\n" + text,
    "details": lambda text: "Exported,2021-03-05\nRows,24\nColumns,4\nVersion,2\n\n" + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "groups": lambda text: ",Real,,Nominal,\n" + text,
    "units": lambda text: insert(text, 1, ",percent,index,EUR,percent"),
    "multipliers": lambda text: insert(text, 1, "Multiplier:,1,1,1000,1"),
    "blank lines": lambda text: insert(text, 5, "", "  ", ",,,,"),
    "heading among the data": lambda text: insert(text, 13, "Provisional figures"),
    "footnotes": lambda text: text + "\nSource: Office of Statistics, 2021\n1,Break in series\n",
    "total": lambda text: text + "Total,1,2,3,4\n",
    "closing separators": lambda text: text.replace("\n", ",\n"),
    "padding": lambda text: text.replace(",", " ,  "),
    "column of remarks": lambda text: text.replace("\n", ",checked\n"),
}


@pytest.mark.parametrize("dirt", DIRT)
def test_lines_and_columns_that_are_not_data(clean, read, assert_clean, dirt):
    assert_clean(read(DIRT[dirt](clean.to_csv())))


def test_skipped_lines_are_reported(clean, read):
    notes = " ".join(read("A title\n" + clean.to_csv() + "Total,1,2,3,4\n").notes)
    assert "line 1 ('A title')" in notes
    assert "line 27 ('Total')" in notes


def test_two_header_rows_are_joined_when_neither_names_the_series(clean, read, assert_clean):
    text = ",US,,UK,\ndate,GDP,CPI,GDP,CPI\n" + clean.to_csv(header=False)
    assert_clean(read(text), names=["US GDP", "US CPI", "UK GDP", "UK CPI"])


def test_the_header_line_can_be_given(clean, read, assert_clean):
    text = insert(clean.to_csv(), 1, "code,a,b,c,d")
    assert_clean(read(text))
    assert_clean(read(text, header_line=2), names="abcd")


@pytest.mark.parametrize(
    "names", [["10107", "14593", "2001", "12"], ["2001", "2002", "2003", "2004"]]
)
def test_names_may_be_numbers(clean, read, assert_clean, names):
    assert_clean(read(clean.set_axis(names, axis=1).to_csv()), names=names)


def test_repeated_names_are_numbered(clean, read, assert_clean):
    text = clean.set_axis(["a", "a", "b", "a"], axis=1).to_csv()
    assert_clean(read(text), names=["a", "a (2)", "b", "a (3)"])


def test_a_file_without_names_keeps_its_first_row(clean, read, assert_clean):
    assert_clean(read(clean.to_csv(header=False)), names=[f"column {i}" for i in (2, 3, 4, 5)])


def test_r_omits_the_cell_above_its_row_names(clean, read, assert_clean):
    assert_clean(read(clean.to_csv(index_label=False)))


def test_several_tables_ask_for_a_choice(clean, read, assert_clean):
    text = f"Doubled\n{(2 * clean).to_csv()}\nAs measured\n{clean.to_csv()}"
    with pytest.raises(InputError, match=r"(?s)2 tables.*table.*2: 'As measured'"):
        read(text)
    with pytest.raises(InputError, match="2 tables"):
        read(text, table=3)
    assert_clean(read(text, table=2))
    assert_clean(read(text, header_line=29))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2018-12-01,1.5,2.5,3.5", "Line 6 has 4 cells, not 5"),
        ("2018-12-01,1.5,2.5,3,500.5,4.5", "Line 6 has 6 cells, not 5"),
        ('2018-12-01,"1.5,2.5,3.5,4.5', "line 6 does not end"),
        ("2019-01-01,1.5,2.5,3.5,4.5", r"appears twice \(line 2 and line 6\)"),
        ("2019-13-01,1.5,2.5,3.5,4.5", r"'2019-13-01' \(line 6\) as a date"),
        (",1.5,2.5,3.5,4.5", r"date is missing \(line 6\)"),
    ],
)
def test_a_broken_line_is_named(clean, read, line, message):
    with pytest.raises(InputError, match=message):
        read(insert(clean.to_csv(), 5, line))


@pytest.mark.parametrize("position", [1, 25])
@pytest.mark.parametrize("date", ["2019-13-01", "", "Jnu 2019"])
def test_a_bad_date_at_either_end_is_no_title_or_footer(clean, read, position, date):
    with pytest.raises(InputError, match=f"line {position + 1}"):
        read(insert(clean.to_csv(), position, f"{date},1.5,2.5,3.5,4.5"))
