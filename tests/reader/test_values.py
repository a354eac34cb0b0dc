"""Decimal and thousands marks, and the marks of a missing value."""

import numpy as np
import pytest

from factorbands import InputError


def spelled(clean, spell):
    return clean.map(spell, na_action="ignore").to_csv(sep=";")


def marks(thousands, decimal):
    return lambda value: f"{value:,}".translate(str.maketrans({",": thousands, ".": decimal}))


SPELLINGS = {
    "1234,5": marks("", ","),
    "1.234,5": marks(".", ","),
    "1 234,5": marks("\u00a0", ","),
    "1,234.5": marks(",", "."),
    "1'234.5": marks("'", "."),
    "exponent": lambda value: f"{value:.8E}",
    "true minus": lambda value: str(value).replace("-", "−"),
    "brackets": lambda value: f"({-value})" if value < 0 else str(value),
    "closing minus": lambda value: f"{-value}-" if value < 0 else str(value),
    "percent": lambda value: f"{value}%",
    "dollars": lambda value: f"-${-value:,}" if value < 0 else f"${value:,}",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_numbers(clean, read, assert_clean, spelling):
    assert_clean(read(spelled(clean, SPELLINGS[spelling])))


def test_quoted_decimal_commas_between_commas(clean, read, assert_clean):
    assert_clean(read(clean.to_csv(decimal=",")))


def test_unquoted_decimal_commas_between_commas_are_refused(clean, read):
    with pytest.raises(InputError, match="Line 2 has 9 cells, not 5"):
        read(clean.to_csv().replace(".", ","))


@pytest.mark.parametrize("separator", [";", ","])
def test_a_mark_that_nothing_settles_is_asked_about(read, separator):
    text = "year;a;b\n2001;1.234;987\n2002;2.345;1.020\n2003;3.456;990\n".replace(";", separator)
    with pytest.raises(InputError, match=r"'1.234' \(line 2, series 'a'\).*decimal"):
        read(text)
    assert read(text, decimal="comma").data.iloc[0].tolist() == [1234, 987]
    assert read(text, decimal="point").data.iloc[0].tolist() == [1.234, 987]


def test_one_decimal_comma_settles_the_points(read):
    text = "year;a;b\n2001;1.234;9,5\n2002;2.345;1.020\n2003;3.456;990\n"
    assert read(text).data["a"].tolist() == [1234, 2345, 3456]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1,5", "needs a decimal comma"),
        ("about 2", "not a number.*missing="),
        ("1.5 p", "not a number"),
        ("1_000", "not a number"),
        ("2²", "not a number"),
        ("inf", "not a number"),
        ("1e999", "infinite"),
        ("1.5%", "no percent sign"),
    ],
)
@pytest.mark.parametrize("date", [0, 7, 23])
@pytest.mark.parametrize("index", [True, False])
def test_a_dirty_cell_is_named(clean, read, cell, message, date, index):
    dirty = clean.astype(object)
    dirty.iloc[date, 0] = cell
    with pytest.raises(InputError, match=f"series 'Output'.*{message}"):
        read(dirty.to_csv(sep=";", index=index))


def test_a_column_of_flagged_numbers_is_not_skipped_as_text(clean, read):
    with pytest.raises(InputError, match=r"series 'Rate'.*not a number"):
        read(clean.assign(Rate=clean["Rate"].astype(str) + " e").to_csv())


@pytest.mark.parametrize("mark", ["NA", "N/A", "#N/A", "NaN", ".", "..", ":", "-", "null", "ND"])
def test_usual_text_marks(clean, read, assert_clean, mark):
    assert_clean(read(clean.to_csv(na_rep=mark)))


@pytest.mark.parametrize("mark", ["-99.99", "-999", "-999.0", "-9999"])
def test_usual_numeric_marks(clean, read, assert_clean, mark):
    panel = read(clean.to_csv(na_rep=mark))
    assert_clean(panel)
    assert any("as missing in 1 cell" in note for note in panel.notes)
    assert read(clean.to_csv(na_rep=mark), missing="none").data.iloc[3, 1] == float(mark)


@pytest.mark.parametrize("mark", ["n.v.", -777])
def test_other_marks_can_be_named(clean, read, assert_clean, mark):
    assert_clean(read(clean.to_csv(na_rep=str(mark)), missing=[mark]))


def test_a_mark_among_plausible_values_follows_the_files_own_note(clean, read):
    clean.iloc[5, 2] = -99.99
    kept = read(clean.to_csv())
    assert kept.data.iloc[5, 2] == -99.99
    assert any("missing=['-99.99']" in note for note in kept.notes)
    assert np.isnan(read("Missing data are shown as -99.99.\n" + clean.to_csv()).data.iloc[5, 2])


@pytest.mark.parametrize(("rows", "column", "mark"), [([5, 6, 7], 2, -99.99), ([5], 0, 9999)])
def test_a_doubtful_mark_is_asked_about(clean, read, rows, column, mark):
    clean.iloc[rows, column] = mark
    with pytest.raises(InputError, match=f"line 7.*missing=..{mark}'.*missing=..none"):
        read(clean.to_csv())
