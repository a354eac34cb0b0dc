"""Passing over cells and rows that are no data."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from factorbands import InputError, read_panel

pytestmark = pytest.mark.filterwarnings("error::factorbands.DataWarning")


@pytest.mark.parametrize(
    ("cell", "note"),
    [
        ("D26", "4.4 (row 26, under 'Sales')"),
        ("B40", "4.4 (row 40, under 'Output')"),
        ("A30", "4.4 (row 30, under 'date')"),
        ("H7", "stray cells in 'column 8'"),
        ("H30", "4.4 (row 30, under 'column 8')"),
    ],
)
def test_a_stray_cell_is_skipped_with_a_note(clean, tmp_path, assert_clean, cell, note):
    path = tmp_path / "book.xlsx"
    clean.to_excel(path)
    book = load_workbook(path)
    book.active[cell] = 4.4
    book.save(path)
    panel = read_panel(path)
    assert_clean(panel)
    assert note in " ".join(panel.notes)


@pytest.mark.parametrize("position", [0, 1, 9, 25])
@pytest.mark.parametrize("line", [",,4.4,,", ",,see below,,", "2020,,,,"])
def test_a_stray_line_is_skipped_with_a_note(clean, read, assert_clean, line, position):
    lines = clean.to_csv().splitlines()
    lines.insert(position, line)
    panel = read("\n".join(lines))
    assert_clean(panel)
    assert f"line {position + 1}" in " ".join(panel.notes)


def test_a_remark_beside_a_line_is_skipped_but_not_a_number(clean, read, assert_clean):
    assert_clean(read(clean.to_csv().replace("\n2019-06", ",revised\n2019-06")))
    with pytest.raises(InputError, match="Line 6 has 6 cells"):
        read(clean.to_csv().replace("\n2019-06", ",7\n2019-06"))


def test_a_stray_cell_under_dates_that_run_across(clean, read, assert_clean):
    assert_clean(read(clean.T.to_csv() + ",,,4.4" + "," * 21))


@pytest.mark.parametrize(
    "row",
    [
        *("Dezimalstellen,2,2,2,2", "Decimal places,2,5,1,2", "Rounding,2,1,2,3", "Block,1,1,2,2"),
        *("Unit multiplier,6,6,3,3", "Base year,2015,2015,2010,2015", "Weight,0.1,0.2,0.4,0.3"),
        *(",%,%,EUR,%", "Updated,2021-01-05,2021-01-05,2021-01-07,2021-01-05"),
    ],
)
def test_extra_header_rows(clean, read, assert_clean, row):
    assert_clean(read(clean.to_csv().replace("\n", f"\n{row}\n", 1)))


def test_a_central_banks_header_and_flags(clean, read, assert_clean):
    table = pd.concat(
        [part for name in clean for part in (clean[name], clean[name] * np.nan)], axis=1
    )
    table.columns = [name + suffix for name in clean for suffix in ("", "_FLAGS")]
    names, data = table.to_csv(sep=";", decimal=",", index_label="").split("\n", 1)
    rows = f"Dezimalstellen{';2;' * 4}\nStand vom{';02.01.2021 10:15:00 Uhr;' * 4}"
    assert_clean(read(f"\ufeff{names}\n{rows}\n{data}Bemerkung: vorläufig\n"))
