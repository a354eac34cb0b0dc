"""The table that gives each series a heading."""

import pandas as pd
import pytest

from factorbands import InputError
from factorbands._reader import read_headings

TABLE = pd.DataFrame({"series": ["Output", "Sales", "Rate"], "block": ["real", "real", "money"]})
HEADINGS = {"Output": "real", "Sales": "real", "Rate": "money"}


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_headings_in_a_text_file(write, separator):
    path = write(TABLE.to_csv(sep=separator, index=False))
    assert read_headings(path, list(HEADINGS)).to_dict() == HEADINGS


def test_headings_in_a_workbook_with_a_further_column(tmp_path):
    TABLE.assign(source="survey").to_excel(tmp_path / "blocks.xlsx", index=False)
    assert read_headings(tmp_path / "blocks.xlsx", list(HEADINGS)).to_dict() == HEADINGS


def test_a_faulty_file_of_headings_is_named(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_headings(tmp_path / "absent.csv", list(HEADINGS))
    with pytest.raises(InputError, match=r"blocks\.csv names none of the panel's series"):
        read_headings(write(TABLE.to_csv(index=False), "blocks.csv"), ["Prices"])
