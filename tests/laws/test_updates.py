"""An update never loses or spoils history, however the downloads are cut, dated or saved."""

import re
import shutil
import subprocess
import warnings
import zipfile
from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from factorbands import DataWarning, InputError, StoreError, fit, load
from support import COMMAND, DATA, ENVIRONMENT, run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")

SPELLINGS = {
    "periods": lambda periods: periods,
    "starts": lambda periods: periods.to_timestamp(),
    "ends": lambda periods: periods.to_timestamp(how="end").normalize(),
    "zoned": lambda periods: periods.to_timestamp().tz_localize("Asia/Tokyo"),
    "days": lambda periods: pd.Index(periods.to_timestamp(how="end").date),
    "text": lambda periods: periods.astype(str),
    "arrow": lambda periods: periods.to_timestamp().astype("timestamp[ns][pyarrow]"),
}


def levels(seed=0, T=72, freq="M"):
    rng = np.random.default_rng(seed)
    growth = rng.normal(size=(T, 1)) + rng.normal(size=(T, 10))
    dates = pd.period_range("1950-01-01", periods=T, freq=freq, name="date")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) / 100), dates).add_prefix("x")


def warned(action):
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as found:
        result = action()
    return result, {each.message.kind: each.message for each in found}


def assert_same_numbers(result, expected):
    assert_allclose(result.to_frame().iloc[:, 2:], expected.to_frame().iloc[:, 2:], atol=1e-7)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("seed", range(24))
def test_downloads_in_any_pieces_and_spellings_give_the_result_of_one(seed, tmp_path):
    rng = np.random.default_rng(seed)
    Y = levels(seed, freq=rng.choice(["M", "M", "Q", "Y"]))
    options = {
        "transform": ["none", "log_diff", "diff2", {"*": "log_diff", "x0": "none"}][seed % 4],
        "outliers": bool(rng.integers(2)),
        "blocks": list("aaaaabbbbb") if rng.random() < 0.2 else None,
        "ignore_dates": [str(Y.index[20])] if rng.random() < 0.3 else None,
    }

    def download(part):
        part = part.set_axis(SPELLINGS[rng.choice(list(SPELLINGS))](part.index))
        if rng.random() < 0.7:
            return part
        part.set_axis(part.index.astype(str).str[:10]).to_csv(tmp_path / "new.csv")
        return tmp_path / "new.csv"

    result = fit(download(Y[:60]), 1, **options)
    expected, pieces = result.update(Y), np.split(np.arange(60, 72), [1, 2, 3, 7])
    for k in rng.permutation(len(pieces)):
        part = Y.iloc[pieces[k]]
        if rng.random() < 0.5:  # With old dates, of which some are skipped or empty.
            old = Y[40:60].drop(Y.index[45:48]).assign(x3=np.nan)
            part = pd.concat([old.mask(rng.random(old.shape) < 0.1), part])
        later = result.update(download(part))
        assert_array_equal(later.factors[:58], result.factors[:58])
        later.save(tmp_path / "fit")
        result = load(tmp_path / "fit")
    assert_same_numbers(result, expected)


def test_what_a_download_skips_or_leaves_empty_is_said():
    Y = levels()
    result = fit(Y[:60], 1, transform="log_diff")
    later, found = warned(lambda: result.update(Y.drop(Y.index[[30, 62]]).assign(x2=np.nan)))
    assert found["withdrawn_values"].fields["series"] == ["x2"]
    assert found["skipped_dates"].fields["dates"] == list(Y.index[62:64])
    assert any("1952-07" in note for note in later.notes)
    with pytest.raises(InputError, match="fills no gap"):
        later.update(Y[:50] * 1.01)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("transform", ["none", "diff", "log_diff"])
@pytest.mark.parametrize("first", [0, 50, 59])
@pytest.mark.parametrize("unit", [1000, 0.01])
def test_other_units_never_overwrite_a_series(transform, first, unit):
    Y = levels()
    result, new = fit(Y[:60], 1, transform=transform), Y[first:].assign(x4=Y["x4"] * unit)
    later, found = warned(lambda: result.update(new))
    assert later.revisions(result).empty
    if transform == "log_diff":  # Growth has no units.
        assert_same_numbers(later, result.update(Y))
        return
    assert found["other_units"].fields["series"] == ["x4"]
    assert_same_numbers(later.update(Y), result.update(Y))
    forced = result.update(new, **found["other_units"].advice[0])
    assert forced.residuals["x4"].notna().all()
    with pytest.raises(InputError, match="other units"):
        result.update(Y[first:] * unit)


@pytest.mark.parametrize("date", ["3/1/1955", "1/3/1955", "195503", "1955-03-31"])
def test_the_fit_settles_how_a_single_date_is_read(date, tmp_path):
    Y = levels()
    Y[:62].to_csv(tmp_path / "old.csv", sep=";")
    Y[62:63].set_axis(pd.Index([date], name="date")).to_csv(tmp_path / "new.csv", sep=";")
    result = fit(tmp_path / "old.csv", 1, transform="log_diff", separator=";")
    assert_same_numbers(result.update(tmp_path / "new.csv"), result.update(Y[:63]))


def test_rows_without_dates_never_fill_another_rows_gap():
    Y = levels().diff().to_numpy(copy=True)[1:]
    Y[3, 2] = np.nan
    with pytest.raises(InputError, match="by position"):
        fit(Y[:60], 1).update(Y[60:])


@pytest.mark.parametrize("dates", [levels().index, pd.RangeIndex(1950, 2022)])
def test_a_single_row_is_differenced_without_a_warning(dates):
    Y = levels().set_axis(dates)
    result = fit(Y.iloc[:60], 1, transform="log_diff")
    later, found = warned(lambda: result.update(Y.iloc[60:61]))
    assert not found
    assert_same_numbers(later, result.apply(Y.iloc[:61]))


def test_a_revised_level_revises_its_own_growth():
    Y = levels()
    result = fit(Y[:60], 1, transform="log_diff")
    Y.iloc[59, 2] *= 1.01
    assert_same_numbers(result.update(Y[59:]), result.update(Y))


@pytest.mark.parametrize("year", [1905, 1953, 1956, 1965, 2055])
def test_a_mistyped_year_is_refused_and_blocks_no_later_download(year):
    Y = levels()
    result = fit(Y[:60], 1, transform="log_diff")
    mistyped = Y[58:62].rename({Y.index[61]: pd.Period(f"{year}-02")})
    with pytest.raises(InputError, match=f"{year}-02") as caught:
        result.update(mistyped)
    forced = result.update(mistyped, **caught.value.advice[0])
    assert_allclose(forced.update(Y).factors["1950-02":"1955-12"], result.update(Y).factors)


def test_days_that_no_download_has_are_not_taken_for_one_day():
    Y = levels(freq="D").to_timestamp()
    result = fit(Y[:50], 1, transform="log_diff")
    later, found = warned(lambda: result.update(Y[60:]))
    assert Y.index[60] not in later.factors.index
    assert "skipped_dates" in found
    assert_same_numbers(later.update(Y[50:60]), result.update(Y))


def test_a_fit_of_format_1_says_that_it_holds_no_levels(tmp_path):
    result = load(DATA / "saved_fit_1")
    Y = pd.read_csv(DATA / "saved_fit_1" / "panel.csv", index_col=0)
    for name, part in {"one": Y[-2:-1], "two": Y[-2:], "before": Y[-3:-2]}.items():
        part.to_csv(tmp_path / name)
    with pytest.raises(InputError, match="dates before the new ones"):
        result.update(tmp_path / "one")
    later, found = warned(lambda: result.update(tmp_path / "two"))
    assert found["skipped_dates"].fields["dates"] == [pd.Period("2021-05")]
    assert_same_numbers(
        later.update(tmp_path / "before"), result.update(DATA / "saved_fit_1" / "panel.csv")
    )


MONTHS = pd.date_range("2011", periods=72, freq="MS", name="when")
ZONES = [
    "Europe/Madrid",
    ZoneInfo("Europe/Madrid"),
    tz.gettz("America/New_York"),
    tz.tzutc(),
    tz.tzoffset(None, 19800),
    tz.tzoffset("BRT", -10800),
    timezone(timedelta(hours=-3, minutes=-30)),
    timezone(timedelta(hours=1), "CET"),
    "UTC",
]
INDEXES = [
    *(MONTHS.tz_localize(zone) for zone in ZONES),
    *(MONTHS.as_unit(unit) for unit in ("s", "ns")),
    MONTHS.astype("timestamp[us][pyarrow]"),
    MONTHS.tz_localize("Asia/Tokyo").astype("timestamp[ns, tz=Asia/Tokyo][pyarrow]"),
    pd.Index(MONTHS.date),
    pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
    pd.Index(MONTHS.to_pydatetime(), dtype=object),
    pd.Index([pd.Timestamp(str(day)) for day in MONTHS.tz_localize("Europe/Madrid")]),
    pd.CategoricalIndex(MONTHS),
    MONTHS.to_period("M").astype(object),
    MONTHS.strftime("%b %Y"),
    pd.period_range("1990", periods=72, freq="Y-JUN"),
    pd.bdate_range("2011", periods=72),
    pd.timedelta_range(0, periods=72, freq="h"),
    pd.Index(range(1950, 2022), dtype="Int64"),
    pd.RangeIndex(1950, 2022),
    pd.RangeIndex(72),
    pd.Index(np.arange(72) / 4),
    pd.Index([f"t{k}" for k in range(72)]),
    pd.MultiIndex.from_product([list("abcdef"), range(12)], names=["wave", "round"]),
]


@pytest.mark.sampled(8)
@pytest.mark.parametrize("dates", INDEXES, ids=range(len(INDEXES)))
@pytest.mark.parametrize("options", [{}, {"transform": "diff", "outliers": True}])
def test_any_index_is_saved_and_updated_as_it_was_written(dates, options, tmp_path):
    Y = levels().set_axis(dates)
    result = fit(Y.iloc[:60], 1, method="hr", **options)
    for end in (66, 72):
        result.save(tmp_path / "fit")
        again = load(tmp_path / "fit")
        assert_frame_equal(again.factors, result.factors, check_exact=True, check_freq=False)
        result = again.update(Y.iloc[end - 7 : end])
    assert list(result.factors.index) == list(fit(Y, 1, method="hr", **options).factors.index)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("is_old", [False, True])
def test_a_flipped_bit_is_refused_or_changes_nothing(is_old, tmp_path):
    file = DATA / "saved_fit_1" / "saved.fit" if is_old else tmp_path / "fit"
    if not is_old:
        fit(levels()[:20], 1, transform="log_diff", method="wild_bootstrap").save(file)
    whole, expected = file.read_bytes(), load(file).to_frame()
    ends_of_names = [found.end() - 1 for found in re.finditer(rb"\.npy", whole)]
    rng, listing = np.random.default_rng(0), whole.index(b"PK\x01\x02")
    anywhere = [*rng.integers(len(whole), size=30), *rng.integers(listing, len(whole), size=120)]
    for place in [*ends_of_names, *anywhere]:
        flipped = bytearray(whole)
        flipped[place] ^= 1 << rng.integers(8)
        (tmp_path / "bad").write_bytes(flipped)
        try:
            found = load(tmp_path / "bad")
        except StoreError:
            continue
        assert_frame_equal(found.to_frame(), expected, check_exact=True)


def test_an_unknown_method_is_named(tmp_path):
    fit(levels(), 1, method="hr").save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"name": "hr"', b'"name": "later"'))
    with pytest.raises(StoreError, match="'later'"):
        load(tmp_path / "new").apply(levels())


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    home = tmp_path_factory.mktemp("published")
    levels()[:60].to_csv(home / "old.csv")
    flags = "--factors 1 --transform log_diff --level 0.8 --simultaneous --output ix"
    run("fit", "old.csv", *flags.split(), cwd=home)
    return home


@pytest.fixture
def home(published, tmp_path):
    return shutil.copytree(published, tmp_path / "home")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_published(folder, level, simultaneous):
    expected = load(folder).to_frame(level, simultaneous=simultaneous)
    assert_allclose(pd.read_csv(folder / "factors.csv").iloc[:, 2:], expected.iloc[:, 2:])
    return expected


def test_the_command_keeps_its_bands_and_each_earlier_fit(home):
    first, row = files(home / "ix"), levels()[60:61]
    row.set_axis(["01/02/1955"]).to_csv(home / "new.csv")
    printed = run("update", "ix", "new.csv", "--date-format", "%m/%d/%Y", cwd=home).stdout
    latest = assert_published(home / "ix", 0.8, True).iloc[-1]
    assert f"{latest.estimate:.2f} ± {latest.upper - latest.estimate:.2f}" in printed
    assert "from new.csv" in printed
    assert files(home / "ix" / "history" / "0001") == first

    second, undo = files(home / "ix"), ("update", "ix/history/0001", "old.csv")
    assert "--output" in run(*undo, cwd=home, ok=False).stderr
    run(*undo, "--output", "ix", "--no-simultaneous", cwd=home)
    assert len(assert_published(home / "ix", 0.8, False)) == 59
    assert files(home / "ix" / "history" / "0002") == second

    shutil.copy(home / "ix" / "history" / "0002" / "saved.fit", home / "ix" / "other.fit")
    third = files(home / "ix")
    assert "--output" in run("update", "ix/other.fit", "old.csv", cwd=home, ok=False).stderr
    run("fit", "old.csv", "--output", "ix", "--factors", "1", cwd=home)
    assert files(home / "ix" / "history" / "0003")["saved.fit"] == third["saved.fit"]


def test_a_folder_of_format_1_keeps_the_bands_that_it_published(tmp_path):
    folder = shutil.copytree(DATA / "saved_fit_1", tmp_path / "ix")
    load(folder).to_frame(0.9, simultaneous=True).to_csv(folder / "factors.csv", index=False)
    run("update", "ix", "ix/panel.csv", cwd=tmp_path)
    assert len(assert_published(folder, 0.9, True)) == 3 * 41


@pytest.mark.thorough  # See the other tests of the folder here.
def test_two_updates_at_once_both_count(home):
    levels()[60:63].to_csv(home / "a.csv")
    levels()[63:66].to_csv(home / "b.csv")
    both = [
        subprocess.Popen([*COMMAND, "update", "ix", name], cwd=home, env=ENVIRONMENT)
        for name in ("a.csv", "b.csv")
    ]
    assert [process.wait(240) for process in both] == [0, 0]
    assert len(assert_published(home / "ix", 0.8, True)) == 65
    assert {path.name for path in (home / "ix" / "history").iterdir()} == {"0001", "0002"}


def test_a_crash_counts_and_the_page_describes_it():
    cases = DATA / "cases"
    result = fit(cases / "crash_old.csv", 1, outliers=True)
    later, found = warned(lambda: result.update(cases / "crash_new.csv"))
    assert -33 < later.factors.iloc[-1, 0] < -25
    assert "unlike_the_sample" not in found
    assert f"{later.std_errors.max().item():.3f}" in later.to_html()


@pytest.mark.thorough  # See test_the_command_keeps_its_bands_and_each_earlier_fit.
def test_a_series_that_is_absent_is_not_said_to_have_moved(home):
    Y = levels()[:62]
    Y.iloc[60:, 0] *= 1.05
    Y.iloc[61, 0] = np.nan
    Y.to_csv(home / "new.csv")
    printed = " ".join(run("update", "ix", "new.csv", cwd=home).stdout.split())
    moved, apart = re.search(r"most through (.*) Of that(.*?\))", printed).groups()
    assert "x0" not in moved
    assert "(x0)" in apart


@pytest.mark.sampled(1)
@pytest.mark.parametrize("form", ["frame", "file"])
def test_a_month_never_passes_for_its_quarter(form, tmp_path):
    def given(frame):
        frame.to_timestamp().to_csv(file := tmp_path / "months.csv")
        return file if form == "file" else frame

    Y = levels(T=132)
    fit(given(Y[:120]), 1, frequency="quarterly", transform="log_diff").save(tmp_path / "a.fit")
    first = load(tmp_path / "a.fit")
    for part in (Y[120:121], Y[120:122], Y[122:124]):
        with pytest.raises(InputError, match="no whole period"):
            first.update(given(part))
    whole = first.update(given(Y))
    assert_same_numbers(first.update(given(Y[120:124])).update(given(Y[123:])), whole)
    assert len(first.update(given(Y[120:124])).factors) == len(first.factors) + 1
    assert_same_numbers(first.update(Y.groupby(Y.index.asfreq("Q")).mean()), whole)


@pytest.mark.parametrize("freq", ["M", "D"])
def test_the_same_instants_in_another_zone_are_the_same_dates(freq, tmp_path):
    Y = levels(freq=freq).to_timestamp().tz_localize("Europe/Berlin")
    first, in_utc = fit(Y[:70], 1, transform="log_diff"), Y.tz_convert("UTC")
    in_utc.to_csv(file := tmp_path / "utc.csv")
    for later in (first.update(in_utc[70:71]).update(in_utc[71:]), first.update(file)):
        assert_frame_equal(later.factors, first.update(Y).factors, check_freq=False)


def test_a_row_dated_by_a_number_is_a_month_of_a_monthly_fit():
    Y = levels()
    first = fit(Y[:61], 1, transform="log_diff")
    assert_same_numbers(first.update(Y[61:62].set_axis([195502])), first.update(Y[:62]))


def test_rounding_in_a_zero_leaves_the_band_as_it_was():
    Y = levels().diff()[1:]
    Y.iloc[10, 0] = 0.0
    first = fit(Y[:60], 1)
    assert_frame_equal(first.apply(Y + 1e-16).to_frame()[:60], first.to_frame(), check_exact=True)


@pytest.mark.parametrize("transform", ["log_diff", "diff", "none"])
def test_a_typo_is_cured_by_its_row(transform):
    Y = levels()
    first, mistyped = fit(Y[:71], 1, transform=transform), Y[71:].copy()
    mistyped["x3"] *= 100
    assert_same_numbers(first.update(mistyped).update(Y[71:]), first.update(Y))


def test_a_level_without_a_logarithm_is_named_and_spoils_nothing():
    Y = levels()
    first, with_zero = fit(Y[:71], 1, transform="log_diff"), Y[:71].copy()
    with_zero.iloc[-1, 3] = 0
    for action in (first.apply, first.update):
        later, found = warned(lambda action=action: action(with_zero))
        assert found["undefined_values"].fields["series"] == ["x3"]
    assert_same_numbers(later.update(Y[71:]), first.update(Y))


def test_a_row_in_other_units_is_refused_and_a_crash_is_not_doubted():
    Y = levels().diff()[1:]
    first = fit(Y[:70], 1)
    with pytest.raises(InputError) as refusal:
        first.update(Y[70:] + 1e4)
    assert len(first.update(Y[70:] + 1e4, **refusal.value.advice[0]).factors) == 71
    for others, is_doubted in ((30, False), (0, True)):
        row = Y[70:] - Y.std() * np.r_[130, np.full(9, others)]
        assert ("unlike_the_sample" in warned(lambda row=row: first.update(row))[1]) == is_doubted


def test_only_a_series_that_has_turned_quarterly_is_warned_of(tmp_path):
    Y, file = levels().diff()[1:], tmp_path / "mixed.csv"
    Y.loc[Y.index.month % 3 > 0, "x0"] = np.nan
    Y[:60].to_csv(file)
    first = fit(file, 1)
    Y.to_csv(file)
    assert "mixed_frequencies" not in warned(lambda: first.update(file))[1]
    Y.loc[Y.index.month % 3 > 0, "x1"] = np.nan
    Y.to_csv(file)
    assert "x1" in warned(lambda: first.update(file))[1]["mixed_frequencies"].fields["series"]


def test_a_block_without_factors_is_as_no_block():
    Y = levels().diff()[1:]
    Y.iloc[:20, 9] = np.nan
    named, unnamed = (
        fit(Y, 1, blocks=[*"aaaaabbbb", last], block_factors={"a": 1, "b": 1}) for last in ("c", [])
    )
    assert_same_numbers(named, unnamed)


def test_an_excluded_series_may_keep_its_transformation_and_is_no_stranger(tmp_path):
    Y, file = levels(), tmp_path / "levels.csv"
    Y[:60].to_csv(file)
    expected = fit(Y[:60].drop(columns="x0"), 1, transform="diff").update(Y.drop(columns="x0"))
    for given in (file, Y[:60]):
        fit(given, 1, exclude="x0", transform={"*": "diff", "x0": "log"}).save(tmp_path / "a.fit")
        later, found = warned(lambda: load(tmp_path / "a.fit").update(Y))
        assert_same_numbers(later, expected)
        assert not found
