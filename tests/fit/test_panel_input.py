"""Each kind of frame gives the clean panel's fit, or a warning that names the dates."""

import warnings
from copy import deepcopy
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from factorbands import DataWarning, InputError, fit, read_panel

pytestmark = pytest.mark.filterwarnings("error::factorbands.FactorbandsWarning")

_RNG = np.random.default_rng(0)
MONTHS = pd.period_range("2015-01", periods=36, freq="M")
CLEAN = pd.DataFrame(
    _RNG.normal(size=(36, 1)) + _RNG.normal(size=(36, 6)),
    MONTHS.to_timestamp().rename("date"),
    list("abcdef"),
)
BARE = CLEAN.reset_index(drop=True)
LONG = CLEAN.melt(var_name="country", ignore_index=False).reset_index()
YYYYMM = 100 * MONTHS.year + MONTHS.month


def quick(Y, **options):
    return fit(Y, 1, method="hr", subsampling=False, **options)


def assert_clean(result):
    assert_allclose(result.factors, quick(CLEAN).factors, atol=1e-10)
    assert list(result.loadings.index) == list(CLEAN)


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.reset_index(),
        BARE.assign(when=MONTHS.astype(str)),
        BARE.assign(date=CLEAN.index.date),
        CLEAN.tz_localize("UTC"),
        CLEAN.astype(object),
        CLEAN.convert_dtypes(),
        CLEAN.map(Decimal),
        pa.table(CLEAN.reset_index()),
    ],
)
def test_dates_that_are_no_numbers_need_no_warning(frame):
    before = deepcopy(frame)
    result = quick(frame)
    assert frame.equals(before)
    assert_clean(result)
    assert str(result.factors.index[-1]).startswith("2017-12")


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(CLEAN.reset_index()).with_columns(polars.col("date").dt.date())
    for each in (frame, frame.lazy(), frame.drop("date")):
        assert_clean(quick(each))
    gappy = frame.with_columns(a=polars.when(polars.col("a") < 1.5).then("a"))
    assert quick(gappy).residuals["a"].isna().sum() == (CLEAN["a"] >= 1.5).sum() > 0


def test_xarray():
    xarray = pytest.importorskip("xarray")
    array = xarray.DataArray(CLEAN, dims=["time", "series"]).assign_coords(source="survey")
    assert_clean(quick(array))
    assert_clean(quick(array.to_dataset("series")))
    with pytest.warns(DataWarning, match="transposed"):
        assert_clean(quick(array.T))
    with pytest.warns(DataWarning, match="stacked by series"):
        assert_clean(quick(array.to_dataset(name="growth")))


def test_a_path_and_a_panel(write):
    path = write(CLEAN[::-1].to_csv(sep=";"))
    for source in (path, str(path), read_panel(path)):
        assert_clean(quick(source))
    assert any("newest first" in note for note in quick(path, separator=";").notes)


@pytest.mark.parametrize(
    ("frame", "done"),
    [
        (CLEAN[::-1], "newest first"),
        (CLEAN.set_axis(MONTHS)[::-1], "newest first"),
        (CLEAN.set_axis(MONTHS.strftime("%b %Y"))[::-1], "newest first"),
        (CLEAN.set_axis(range(1980, 2016))[::-1], "newest first"),
        (CLEAN.sample(frac=1, random_state=0), "out of order"),
        (CLEAN.T, "transposed"),
        (CLEAN.set_axis(range(1980, 2016)).T, "transposed"),
        (CLEAN.set_axis(MONTHS.astype(str)).T.reset_index(), "transposed"),
        (LONG, "stacked by country"),
        (LONG.assign(unit="%", note=np.where(LONG.index % 50, "", "p")), "stacked by country, and"),
        (BARE.rename_axis("time").T, "transposed"),
        (LONG.set_index(["country", "date"]), "stacked by country"),
        (LONG.set_index(["date", "country"])["value"], "stacked by country"),
        (BARE.assign(yyyymm=YYYYMM), "Took yyyymm for the dates"),
        (BARE.assign(x=YYYYMM.astype(float)), "Took x for the dates"),
        (BARE.assign(t=2015 + np.arange(36) / 12), "Took t for the dates"),
        (BARE.assign(Year=MONTHS.year, Month=MONTHS.month), "Took Year, Month for"),
        (CLEAN.assign(year=MONTHS.year, period=YYYYMM), "Took year, period for"),
        (BARE.assign(time=np.arange(36.0)), "Took time for"),
    ],
)
def test_a_frame_is_put_right_where_its_dates_are_certain(frame, done):
    with pytest.warns(DataWarning, match=done) as caught:
        result = quick(frame)
    assert [(each.message.kind, each.filename) for each in caught] == [("rearranged", __file__)]
    assert str(caught[0].message) in result.notes
    assert_clean(result)


def test_several_stacked_variables_each_become_series():
    frame = LONG.assign(lagged=np.roll(LONG["value"], 1))
    with pytest.warns(DataWarning, match="one row of 12 series"):
        residuals = quick(frame).residuals
    assert residuals.shape == (36, 12)
    assert {"value a", "lagged f"} < set(residuals)


@pytest.mark.parametrize(
    ("frame", "doubt"),
    [
        (pd.concat([CLEAN, CLEAN + 1]), r"dates repeat \(2015-01-01"),
        (pd.concat([BARE, -BARE]), "index repeats itself"),
        (BARE[::-1], "runs backwards"),
        (BARE.set_axis(range(2001, 2007), axis=1), "named like dates"),
        (BARE.assign(x=42005 + 7 * np.arange(36)), "column x looks like dates"),
        (BARE.assign(x=YYYYMM).to_numpy(), "column 6 looks like dates"),
        (CLEAN.set_axis([pd.NaT, *CLEAN.index[1:]]), "dates are missing"),
    ],
)
def test_a_frame_in_doubt_is_fitted_as_it_stands(frame, doubt):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "1 of 7 series look like trending")
        with pytest.warns(DataWarning, match=doubt):
            assert quick(frame).residuals.shape == frame.shape


@pytest.mark.parametrize(
    "frame",
    [
        BARE.assign(price=_RNG.integers(1900, 2100, 36)),
        BARE.assign(DD=_RNG.normal(size=36), time=_RNG.normal(size=36)),
        BARE.set_axis([2002, 2015, 1801, 2105, 1928, 1605], axis=1),
        BARE.set_axis([f"row {i}" for i in range(36, 0, -1)]),
    ],
)
def test_what_only_resembles_dates_is_left_alone(frame):
    residuals = quick(frame).residuals
    assert residuals.index.equals(frame.index)
    assert residuals.columns.equals(frame.columns)


def test_the_sample_options_apply_to_frames_and_keep_their_labels():
    levels = CLEAN.cumsum().set_axis(MONTHS.astype(str))
    result = quick(levels, transform="diff", start="2016", exclude="f")
    assert list(result.factors.index) == list(MONTHS[12:].astype(str))
    assert_allclose(result.factors, quick(CLEAN.iloc[12:, :5]).factors)
    quarterly = CLEAN.groupby(MONTHS.asfreq("Q")).mean()
    assert_allclose(quick(CLEAN, frequency="quarterly").factors, quick(quarterly).factors)
    with pytest.raises(InputError, match="sheet says how to read a file"):
        quick(CLEAN, sheet=1)


@pytest.mark.parametrize(
    "Y",
    [None, {}, pd.DataFrame(), CLEAN[:0], CLEAN["a"], CLEAN.assign(name="x"), np.ones((2,) * 3)],
)
def test_what_is_no_panel_is_refused(Y):
    with pytest.raises(InputError):
        quick(Y)
