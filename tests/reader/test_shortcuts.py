"""Each shortcut of the reader against the plain way."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from factorbands._reader.cells import Arranged, Notes, Row, at_least, cell_block
from factorbands._reader.formats.delimited import _split_as_csv, _split_unquoted
from factorbands._reader.tables import date_column
from factorbands._reader.values import _read_bare_numbers, _read_numbers


def arranged(cells):
    column = np.array(cells, dtype=object)[:, None]
    return Arranged(pd.RangeIndex(len(cells)), ["a"], column, np.ones(column.shape, int), "line")


def assert_read_alike(cells, decimal=None):
    """Whether the shortcut took these cells."""
    short, plain = Notes(), Notes()
    values = _read_bare_numbers(arranged(cells), decimal, short)
    if values is not None:
        expected = _read_numbers(arranged(cells), decimal, ";", plain)
        assert values.tobytes() == expected.tobytes()
        assert (short, short.used) == (plain, plain.used)
    return values is not None


def test_bare_numbers_are_the_texts_that_the_plain_reading_takes():
    texts = ["".join(text) for n in range(1, 5) for text in product("1.e+-", repeat=n)]
    taken = [t for t in texts if _read_bare_numbers(arranged([t]), ".", Notes()) is not None]
    assert {"1", "-1.", "1e-1"} <= set(taken)
    assert assert_read_alike(taken, ".")


def test_bare_numbers_agree_to_the_last_bit():
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=500) * 10.0 ** rng.integers(-320, 300, size=500)
    assert assert_read_alike(["", "-0", *(f"{x:.{1 + i % 25}g}" for i, x in enumerate(numbers))])


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_bare_numbers_leave_all_doubt_and_every_note_to_the_plain_reading(decimal):
    odd = ["", "12", "1.5", "1.234", "1.234e2", "1,5", ".", "nan", "inf", "1e999", "5%", "１", 2.5]
    taken = [cells for cells in product(odd, repeat=2) if assert_read_alike(cells, decimal)]
    assert (("1.5", "1.234") in taken) == (decimal != ",")
    assert (("12", "1.234") in taken) == (decimal == ".")


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_unquoted_lines_split_as_csv_does(separator):
    rng = np.random.default_rng(0)
    pieces = ["1", "a", "é", ",", ",", ";", "\t", " ", "\n", "\n", "\x0b", "\x1c", "\u00a0", "\\"]
    for _ in range(200):
        text = "".join(rng.choice(pieces, size=30))
        assert _split_unquoted(text, separator) == _split_as_csv(text, separator)
    assert _split_unquoted(f'"a{separator}b"', separator) is None


@pytest.mark.parametrize(
    "texts",
    [
        [str(1900 + t) for t in range(80)],
        [str(2000 - t) for t in range(80)],
        [str(36526 + 7 * t) for t in range(80)],
        [f"{1990 + t // 12}{t % 12 + 1:02}" for t in range(80)],
        [f"{1990 + t // 12}.{t % 12 + 1:02}".rstrip("0") for t in range(80)],
        [f"{t % 12 + 1}.{1990 + t // 12}" for t in range(80)],
        [str(1990 + t / 4) for t in range(80)],
        [""] * 20 + [str(1900 + t // 2) for t in range(80)],
    ],
)
def test_the_first_rows_rule_out_no_column_of_dates(texts, monkeypatch):
    def verdicts():
        spoilt = ([*texts[:t], "3.7", *texts[t:]] for t in (2, 10, 30, 70))
        tables = ([Row(1, ["", text], "line") for text in each] for each in (texts, *spoilt))
        return [date_column._holds_numbered_dates(rows, 1, named=False) for rows in tables]

    quick = verdicts()
    monkeypatch.setattr(date_column, "_begins_unlike_dates", lambda rows, column: False)
    assert quick == verdicts()
    assert quick[0]


def test_counting_may_stop_early():
    for items, least in product(product([0, 1], repeat=4), range(6)):
        assert at_least(least, bool, items) == (sum(items) >= least)


@pytest.mark.parametrize("columns", [[], [1], [0, 2], [3, 1]])
def test_cells_are_picked_from_rows_of_any_length(columns):
    rows = [Row(n, ["ab", 0.0, "", "cd", ""][:n], "row") for n in range(1, 6)]
    assert cell_block(rows, columns)[0].tolist() == [[r.at(i) for i in columns] for r in rows]
    for row in rows:
        assert (row.filled_count, row.last_filled(2)) == (len(row.filled), row.filled[::-1][:2])
