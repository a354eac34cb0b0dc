"""The table that puts each series in blocks, or under a heading."""

import pandas as pd
import pytest

from factorbands import InputError
from factorbands._reader import read_labels
from support import DATA

TABLE = pd.DataFrame({"series": ["Output", "Sales", "Rate"], "block": ["real", "real", "money"]})
LABELS = {"Output": ("real",), "Sales": ("real",), "Rate": ("money",)}
NAMES = [f"m{i:02}" for i in range(1, 25)]
REGIONS = {name: (("north", "south", "west")[i // 8],) for i, name in enumerate(NAMES)}


def labels(path, series=tuple(LABELS)):
    return read_labels(path, series, [])


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_a_text_file(write, separator, header):
    assert labels(write(TABLE.to_csv(sep=separator, index=False, header=header))) == LABELS


def test_a_workbook_with_a_further_column(tmp_path):
    TABLE.assign(source="survey").to_excel(tmp_path / "blocks.xlsx", index=False)
    assert labels(tmp_path / "blocks.xlsx") == LABELS


def test_the_cases():
    def case(name):
        return labels(DATA / "cases" / f"blocks_{name}.csv", NAMES)

    assert case("matrix") == {name: ("all", *own) for name, own in REGIONS.items()}
    assert case("described") == REGIONS
    assert case("global_only")["m01"] == ()
    assert case("other_vintage").keys() ^ set(NAMES) == {"m05", "retired_a"}


def test_the_sheet_that_lists_the_series_is_taken():
    found = read_labels(DATA / "cases" / "two_sheets.xlsx", NAMES[:12], notes := [])
    assert list(found) == NAMES[:12]
    assert "'groups'" in notes[0]


def test_other_columns_of_0_and_1_yield_to_those_called_block(write):
    rows = "1,Output,1,0\n0,Sales,1,1\n1,Rate,0,0.0E+00\nSource: none\n2,Total,2,1\n"
    path = write("Model,id,Block1,Block2\n" + rows)
    assert labels(path) == {"Output": ("Block1",), "Sales": ("Block1", "Block2"), "Rate": ()}


@pytest.mark.parametrize(
    ("text", "fact"),
    [
        ("series,block\nPrices,real\n", "none of the panel's series"),
        ("Output,Sales,Rate\nreal,real,money\n", "along a row"),
        ("Output\nSales\n", "nothing beside"),
        ("series,a,b\nOutput,p,q\nSales,r,s\n", "'a', 'b'"),
        ("series,a,b\nOutput,1,0\nSales,1,2\nRate,0,1\n", "line 3"),
        ("series,about,block\nOutput,all,real\nSales,goods, retail,real\n", "Line 3"),
    ],
)
def test_a_faulty_table_is_named(write, text, fact):
    with pytest.raises(InputError, match=rf"blocks\.csv: .*{fact}"):
        labels(write(text, "blocks.csv"))
