"""`spec`: one table that describes the series."""

import warnings

import numpy as np
import pandas as pd
import pytest

import factorbands
from factorbands import DataWarning, InputError

MONTHS = pd.period_range("2000-01", periods=90, freq="M")
MONTHLY = [f"s{i}" for i in range(12)]


@pytest.fixture
def levels():
    rng = np.random.default_rng(0)
    growth = rng.normal(size=(90, 1)) + rng.normal(size=(90, 14))
    frame = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) / 100), MONTHS)
    frame.columns = [*MONTHLY, "gdp", "spare"]
    frame.loc[MONTHS.month % 3 > 0, "gdp"] = np.nan
    return frame


@pytest.fixture
def table():
    return pd.DataFrame(
        {
            "Model": [1] * 13 + [0],
            "SeriesID": [*MONTHLY, "GDP", "spare"],
            "Frequency": ["m"] * 12 + ["q", "m"],
            "Transformation": ["chg", "pca"] + ["pch"] * 10 + ["pca", "lin"],
            "months_lag": [0] * 11 + [1, 4, 0],
            "Category": ["Labour"] * 6 + ["labour"] + ["Prices"] * 7,
        }
    )


@pytest.fixture
def file(levels, tmp_path):
    levels.to_csv(tmp_path / "panel.csv")
    return tmp_path / "panel.csv"


def by_hand(levels):
    ratios = levels[MONTHLY] / levels[MONTHLY].shift()
    changes = 100 * (ratios - 1)
    return changes.assign(s0=levels["s0"].diff(), s1=100 * (ratios["s1"] ** 12 - 1)).iloc[1:]


def with_blocks(table, size):
    first = (np.arange(14) < size).astype(int)
    return table.assign(**{"Block1-Global": 1, "Block2-Soft": first, "block_real": 1 - first})


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_the_table_chooses_and_transforms_the_series(levels, table, file, separator):
    path = file.with_name("series.csv")
    path.write_text("Our series\n\n" + table.to_csv(sep=separator, index=False))
    with warnings.catch_warnings(action="error"):
        panel = factorbands.read_panel(file, spec=path)
    assert list(panel.data) == [*MONTHLY, "gdp"]
    np.testing.assert_allclose(panel.data[MONTHLY], by_hand(levels), atol=1e-9)
    gdp = levels["gdp"].dropna()
    np.testing.assert_allclose(panel.data["gdp"].dropna(), 100 * ((gdp / gdp.shift()) ** 4 - 1)[1:])
    assert {name: n for name, n in panel._record.delays.items() if n} == {"s11": 1, "gdp": 4}
    assert set(panel._record.headings.values()) == {"Labour", "Prices"}


@pytest.mark.parametrize("form", ["file", "frame", "panel", "panel and table"])
def test_a_saved_fit_goes_on_without_the_table(levels, table, file, form):
    path, early = file.with_name("series.csv"), file.with_name("early.csv")
    table.to_csv(path, index=False)
    levels[:80].to_csv(early)
    Y = {"file": early, "frame": levels[:80]}.get(form, factorbands.read_panel(early, spec=path))
    result = factorbands.fit(Y, r=1, **({} if form == "panel" else {"spec": path}))
    result.save(saved := file.with_name("saved.fit"))
    path.unlink()
    with warnings.catch_warnings(action="error", category=factorbands.FactorbandsWarning):
        later = factorbands.load(saved).update(levels[80:] if form == "frame" else file)
    expected = factorbands.fit(by_hand(levels)[:79], r=1).update(by_hand(levels))
    np.testing.assert_allclose(later.factors, expected.factors, atol=1e-8)
    assert later._model.source.record.delays["gdp"] == 4
    assert any("gdp (quarterly)" in note for note in result.notes)


def test_arguments_overrule_the_table(table, file):
    table.loc[3, "Transformation"] = "yoy"
    asked = {"include": ["s?", "spare"], "exclude": "s9", "transform": {"s?": "log"}}
    panel = factorbands.read_panel(file, spec=table, **asked)
    assert panel.transforms == dict.fromkeys(MONTHLY[:9], "log") | {"spare": "none"}
    assert sum("overrules" in note for note in panel.notes) == 2


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("Transformation", "yoy"),
        ("Transformation", "5"),
        ("Frequency", "often"),
        ("Model", "2"),
        ("Model", ""),
        ("months_lag", "1.5"),
    ],
)
def test_an_unknown_code_is_named(table, file, column, value):
    table = table.astype(str)
    table.loc[3, column] = value
    with pytest.raises(InputError) as caught:
        factorbands.read_panel(file, spec=table)
    assert f"'{value}'" in str(caught.value)
    assert "s3" in str(caught.value)


def test_a_slower_series_is_nowcast_from_its_values(table, file):
    result = factorbands.fit(file, r=1, spec=table)
    with pytest.raises(InputError, match="include='gdp'"):
        result.regress("gdp", horizon=0)
    gdp = factorbands.read_panel(file, spec=table, include="gdp").data["gdp"]
    assert result.regress(gdp, horizon=0).forecast().index[-1] == pd.Period("2007Q2")


def test_numbers_are_codes_under_the_header_tcode(file):
    spec = pd.DataFrame({"tcode": [5.0, 2.0]}, ["s0", "s1"])
    panel = factorbands.read_panel(file, spec=spec, include=["s0", "s1"])
    assert panel.transforms == {"s0": "log_diff", "s1": "diff"}


def test_a_mistyped_name_is_reported_from_both_sides(table, file):
    with pytest.warns(DataWarning) as caught:
        panel = factorbands.read_panel(file, spec=table.replace("s3", "s33"))
    found = {each.message.kind: each.message.fields["series"] for each in caught}
    assert found == {"absent_series": ["s33"], "unlisted_series": ["s3"]}
    assert "s3" not in panel.data


def test_the_tables_blocks_are_fitted_if_they_all_can_be(levels, table):
    def factors(size, **options):
        return factorbands.fit(levels, r=1, spec=with_blocks(table, size), **options).factors

    def expected(**options):
        return factorbands.fit(by_hand(levels), r=1, **options).factors

    same = pd.testing.assert_frame_equal
    halves, other = ["Soft"] * 6 + ["real"] * 6, ["a", "b"] * 6
    same(factors(6), expected(blocks=halves))
    same(factors(6, blocks=other), expected(blocks=other))
    same(factors(6, block_factors=0), expected())
    same(factors(2), expected())
    notes = factorbands.fit(levels, r=1, spec=with_blocks(table, 2)).notes
    assert any("'Soft'" in note and "block_factors" in note for note in notes)
    with pytest.raises(InputError, match="'Soft'"):
        factors(2, block_factors=1)
