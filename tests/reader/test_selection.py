"""Choosing series by name or pattern."""

import numpy as np
import pandas as pd
import pytest

from factorbands import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::factorbands.DataWarning")


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"include": "*a*"}, ["Café", "Sales", "Rate"]),
        ({"include": ["rate", "O*"]}, ["Output", "Rate"]),
        ({"include": "????"}, ["Café", "Rate"]),
        ({"exclude": "*e*"}, ["Output", "Café"]),
        ({"include": "*a*", "exclude": "S*"}, ["Café", "Rate"]),
    ],
)
def test_patterns_in_every_layout(clean, read, options, kept):
    for table in (clean, clean.T, clean.melt(ignore_index=False)):
        data = read(table.to_csv(), **options).data
        assert list(data) == kept
        np.testing.assert_array_equal(data, clean[kept])


def test_a_name_is_no_pattern(clean, read):
    text = clean.set_axis(["r*", "r1", "GDP [%]", "GDP %"], axis=1).to_csv()
    assert list(read(text, include=["r*", "* [%]"]).data) == ["r*", "GDP [%]"]
    with pytest.raises(InputError, match=r"whole name, as '\*GDP\*' does"):
        read(text, include="GDP")


def test_a_series_that_is_not_chosen_need_not_be_readable(clean, read, assert_clean):
    text = clean.assign(zz_note=["tbc", 1, 2] * 8).to_csv()
    assert_clean(read(text, exclude="zz*"))
    assert_clean(read(text, include=list(clean)))


@pytest.mark.parametrize("form", [None, "{1}.{0}", "{0}_{1}", "{1} ({0})", "('{0}', '{1}')"])
def test_the_closes_are_picked_from_a_download_of_prices(clean, read, form):
    fields = {"High": clean + 1, "Close": clean, "Volume": clean.abs().round()}
    table = pd.concat(fields, axis=1, names=["Price", "Ticker"])
    if form:
        table.columns = [form.format(*name) for name in table]
    with pytest.warns(DataWarning, match=r"several fields.*\(High, Close, Volume\)") as found:
        read(table.to_csv())
    data = read(table.to_csv(), **found[0].message.advice[0]).data
    np.testing.assert_array_equal(data, clean)
    assert list(data.index) == list(clean.index)


def test_high_and_low_alone_are_no_fields(clean, read, assert_clean):
    names = ["High income", "Low income", "Open economies", "Last resort"]
    assert_clean(read(clean.set_axis(names, axis=1).to_csv()), names=names)


def test_each_series_takes_its_own_transformation(clean, read):
    panel = read(clean.abs().to_csv(), transform={"Rate": "none", "*": "diff", "*ales": "log"})
    assert list(panel.transforms.values()) == ["diff", "diff", "log", "none"]
    expected = (
        clean.abs().diff().assign(Sales=np.log(clean["Sales"].abs()), Rate=clean["Rate"].abs())
    )
    np.testing.assert_allclose(panel.data, expected[1:])
