"""Dates that few series have reported, and series that come under a new name."""

import warnings

import numpy as np
import pandas as pd
import pytest

import factorbands
from factorbands import DataWarning, InputError
from factorbands._fit.model import Bands
from factorbands._fit.revisions import summarise_update


@pytest.fixture
def Y():
    rng = np.random.default_rng(0)
    months = pd.period_range("2000-01", periods=80, freq="M")
    values = rng.normal(size=(80, 1)) + rng.normal(size=(80, 20))
    return pd.DataFrame(values, months).add_prefix("s")


def quietly():
    return warnings.catch_warnings(action="error", category=factorbands.FactorbandsWarning)


@pytest.mark.parametrize("way", ["fit", "update", "apply"])
def test_a_thin_edge_is_marked_wherever_it_is_shown(Y, way):
    Y.iloc[-4, 5:] = Y.iloc[-3, 10:] = Y.iloc[-2, 9:] = Y.iloc[-1, 4:] = np.nan
    earlier = factorbands.fit(Y[:70], r=1)
    with pytest.warns(DataWarning) as caught:
        result = factorbands.fit(Y, r=1) if way == "fit" else getattr(earlier, way)(Y)
    assert [each.message.fields for each in caught] == [{"dates": list(Y.index[-2:])}]
    assert result.provisional.tolist() == [False] * 78 + [True] * 2
    assert result._published(0.95, False)["provisional"].tolist() == result.provisional.tolist()
    assert "provisional" not in result.to_frame()
    assert "provisional" in result.summary()
    assert (
        "2006-08 (provisional)" in summarise_update(earlier._shown, result._shown, Bands()).text()
    )
    marks = [line for line in result.plot().axes[0].lines if line.get_marker() == "o"]
    np.testing.assert_array_equal(marks[0].get_ydata(), result.factors[1][-2:])


def test_a_usual_edge_and_a_thin_past_are_not_provisional(Y):
    Y.iloc[:10, 5:] = Y.iloc[-1, 15:] = np.nan
    with quietly():
        result = factorbands.fit(Y, r=1)
        assert not result.apply(Y[:10]).provisional.any()
    assert not result.provisional.any()
    assert list(result._published(0.95, False)) == list(result.to_frame())


def test_a_new_name_is_mapped_and_remembered(Y, tmp_path):
    levels, file = Y.cumsum(), tmp_path / "panel.csv"
    levels[:70].to_csv(file)
    result = factorbands.fit(file, r=1, include="s*", transform="diff")
    levels.to_csv(file)
    expected = result.update(file)
    with quietly():
        levels[:74].rename(columns={"s3": "new"}).to_csv(file)
        result.update(file, rename={"new": "s3"}).save(tmp_path / "saved.fit")
        levels[:77].rename(columns={"s3": "new"}).to_csv(file)
        later = factorbands.load(tmp_path / "saved.fit").update(file)
        levels.assign(newer=levels["s3"], s3=0.0).to_csv(file)
        latest = later.update(file, rename={"newer": "new"})
        np.testing.assert_allclose(latest.apply(file).factors, expected.factors, atol=1e-9)
    np.testing.assert_allclose(latest.factors, expected.factors, atol=1e-9)


@pytest.mark.parametrize(
    "rename", [{"s3": "new"}, {"nwe": "s3"}, {"new": "s3", "s4": "s3"}, ["new", "s3"]]
)
def test_a_renaming_that_cannot_hold_is_refused(Y, rename):
    with pytest.raises(InputError, match="rename"):
        factorbands.fit(Y[:70], r=1).update(Y.rename(columns={"s3": "new"}), rename=rename)
