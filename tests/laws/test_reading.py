"""In reading, how dates are written changes nothing, and an option is used or the user is told."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from factorbands import InputError, fit, read_panel
from support import run

TRANSFORMS = ["diff", "diff2", "log", "log_diff", "log_diff2", "growth_diff"]
KINDS = ["M", "Q-DEC", "Q-JAN", "Y-DEC", "Y-JUN", "Y-MAR"]

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def levels(rng, dates, series=5):
    values = rng.uniform(50, 150, (len(dates), series)).round(2)
    return pd.DataFrame(values, dates, [f"s{i}" for i in range(series)]).rename_axis("date")


def spellings(periods):
    first, last = periods.start_time, periods.end_time.normalize()
    found = {"periods": periods, "first days": first, "last days": last}
    if periods.freqstr != "Q-JAN":  # January without a day opens a quarter of the calendar.
        found["last months"] = periods.asfreq("M", "E")
    return found


def holders(dates):
    """The ways in which a frame may hold these dates."""
    yield dates
    yield pd.CategoricalIndex(dates)
    if isinstance(dates, pd.DatetimeIndex):
        yield dates.tz_localize("Asia/Tokyo")
        yield dates.astype(pd.ArrowDtype(pa.timestamp("us")))
        yield pd.Index(dates.date, dtype=pd.ArrowDtype(pa.date32()))


def bound(rng, periods):
    day = rng.choice(periods).start_time + pd.Timedelta(days=int(rng.choice([0, 14, 45, 200])))
    return str(day.to_period(rng.choice(["D", "M", "Q", "Y"])))


def outcome(function, *arguments, **options):
    with suppress(InputError):
        return function(*arguments, **options)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("seed", range(18))
def test_the_same_rows_are_chosen_however_dates_are_written(tmp_path, seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    periods = pd.period_range("1980-01", periods=72, freq=kind).delete(rng.integers(20, 50, 2))
    table = levels(rng, periods)
    options = {
        "start": bound(rng, periods[:8]),
        "end": bound(rng, periods[-8:]),
        "transform": str(rng.choice(["none", *TRANSFORMS])),
        "frequency": rng.choice([None, "annual" if kind != "M" else "quarterly"]),
    }
    ignored = [(bound(rng, periods[12:14]), bound(rng, periods[26:28]))]

    def factors(Y):
        return fit(Y, 1, method="hr", ignore_dates=ignored, **options).factors.to_numpy()

    expected = factors(table)
    for name, dates in spellings(periods).items():
        written, path = table.set_axis(dates).rename_axis("date"), tmp_path / "panel"
        if name == "periods":  # Text cannot say that a period is fiscal.
            written.to_parquet(path)
        else:
            written.to_csv(path)
        np.testing.assert_allclose(factors(path), expected, err_msg=name)
        for held in holders(dates):
            frame = table.set_axis(held).rename_axis("date")
            frame = frame.reset_index() if rng.random() < 0.5 else frame
            np.testing.assert_allclose(factors(frame), expected, err_msg=f"{name}, {held.dtype}")


@pytest.mark.sampled(2)
@pytest.mark.parametrize("kind", KINDS)
def test_a_row_is_ignored_by_its_own_label(kind):
    periods = pd.period_range("1980-01", periods=30, freq=kind)
    table = levels(np.random.default_rng(0), periods)
    expected = fit(table.drop(periods[5]), 1, method="hr").loadings
    for dates in spellings(periods).values():
        found = fit(table.set_axis(dates), 1, method="hr", ignore_dates=[dates[5]])
        np.testing.assert_allclose(found.loadings, expected)


@pytest.mark.parametrize("kind", [pa.timestamp("ms"), pa.timestamp("us", "CET"), pa.date32()])
@pytest.mark.parametrize("in_a_column", [False, True])
def test_arrows_dates_are_dates(kind, in_a_column):
    dates = pd.date_range("2000", periods=30, freq="MS", tz=getattr(kind, "tz", None))
    held = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(dates).cast(kind)))
    frame = levels(np.random.default_rng(0), held)
    found = fit(frame.reset_index() if in_a_column else frame, 1, method="hr").factors.index
    assert isinstance(found, pd.DatetimeIndex)
    assert list(found) == list(dates)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("how", TRANSFORMS)
@pytest.mark.parametrize(("kind", "length"), [("M", 3), ("M", 6), ("M", 12), ("Q", 4)])
def test_a_slower_series_is_transformed_as_it_would_be_alone(tmp_path, how, kind, length):
    rng = np.random.default_rng([TRANSFORMS.index(how), length])
    ways = spellings(pd.period_range("1990", periods=144, freq=kind))
    table = levels(rng, ways[rng.choice(list(ways))])
    own = table["s0"].iloc[rng.integers(length) :: length].copy()
    own.iloc[5] = np.nan
    table["s0"] = own
    growth = own / own.shift() - 1
    expected = {
        "diff": own.diff(),
        "diff2": own.diff().diff(),
        "log": np.log(own),
        "log_diff": np.log(own).diff(),
        "log_diff2": np.log(own).diff().diff(),
        "growth_diff": growth.diff(),
    }[how].dropna()
    table.to_csv(path := tmp_path / "panel.csv")
    for chosen in ("*", "s0"):
        found = read_panel(path, transform=how, include=chosen).data["s0"]
        np.testing.assert_allclose(found.dropna(), expected)
    for Y in (path, table):
        result = fit(Y, 1, method="hr", transform=how)
        assert result.residuals["s0"].count() == len(expected)
    later = result.apply(table).residuals["s0"].dropna()
    assert list(later.index) == list(expected.index)


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("layout", ["down", "long", "across", "codes", "workbook"])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m", "%Y%m", "%m/%d/%Y", "%d.%m.%Y", "%b %Y"])
def test_a_few_rows_are_read_like_many_or_refused_with_the_cure(tmp_path, form, layout, rows):
    dates = pd.date_range("2020-02", periods=rows, freq="MS")
    table, path = levels(np.random.default_rng(0), dates.strftime(form)), tmp_path / "new"
    options = {"layout": "dates_across"} if layout == "across" else {"transform": "none"}
    if layout == "workbook":
        table.to_excel(path := path.with_suffix(".xlsx"))
    else:
        codes = pd.DataFrame(5, ["Transform:"], table.columns, dtype=object)
        forms = {"long": table.melt(ignore_index=False), "across": table.T.rename_axis("series")}
        forms["codes"] = pd.concat([codes, table]).rename_axis("sasdate")
        forms.get(layout, table).to_csv(path)
    if form in ("%Y%m", "%m/%d/%Y", "%d.%m.%Y"):
        with pytest.raises(InputError) as refusal:
            read_panel(path, **options)
        assert {"date_format": form} in refusal.value.advice
        options["date_format"] = form
    found = read_panel(path, **options).data
    np.testing.assert_array_equal(found, table)
    assert list(found.index.strftime("%Y-%m")) == list(dates.strftime("%Y-%m"))


# No file below has any use for these.
IDLE = [
    {"sheet": "other"},
    {"table": 2},
    {"encoding": "utf-16"},
    {"separator": "|"},
    {"decimal": "comma"},
    {"header_line": 900},
    {"skip_lines": 900},
    {"date_column": "absent"},
    {"date_format": "%d.%m.%Y"},
    {"date_format": "excel", "date_column": "none"},
    {"series_column": "absent"},
    {"series_column": "absent", "layout": "dates_down"},
    {"value_column": "absent"},
    {"value_column": "absent", "layout": "dates_across"},
    {"date_column": "absent", "layout": "dates_across"},
    {"include": "absent*"},
    {"exclude": "absent*"},
    {"transform": {"absent*": "diff"}},
    {"frequency": "daily"},
]


@pytest.mark.sampled(3)
@pytest.mark.parametrize("suffix", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("layout", ["down", "across", "long"])
def test_an_option_is_used_or_the_user_is_told(tmp_path, layout, suffix):
    table = levels(np.random.default_rng(0), pd.date_range("2020", periods=12, freq="MS").date)
    across = table.T.set_axis(table.index.astype(str), axis=1).rename_axis("series")
    table = {"down": table, "across": across, "long": table.melt(ignore_index=False)}[layout]
    getattr(table, f"to_{suffix}")(path := tmp_path / "panel.xlsx")
    with warnings.catch_warnings(action="error"):
        read_panel(path)
    for options in IDLE:
        with warnings.catch_warnings(record=True, action="always") as found:
            panel = outcome(read_panel, path, **options)
        told = [name for each in found for name in each.message.fields.get("options", ())]
        assert panel is None or next(iter(options)) in told, options


@pytest.mark.thorough  # See test_an_option_is_used_or_the_user_is_told.
def test_the_command_names_an_idle_flag(tmp_path):
    table = levels(np.random.default_rng(0), pd.date_range("2020", periods=24, freq="MS"))
    table.to_excel(tmp_path / "panel.xlsx")
    flags = "--factors", 1, "--method", "hr", "--separator", "tab"
    done = run("fit", "panel.xlsx", *flags, cwd=tmp_path)
    assert "--separator" in done.stdout + done.stderr


@pytest.mark.parametrize("head", ["", "series,sector\n", "My sectors\n\n"])
@pytest.mark.parametrize("row", [0, 1, 4])
@pytest.mark.parametrize("labels", ["aabbb", "abbcc"])
def test_a_mistyped_series_is_reported_on_any_row(write, head, row, labels):
    table = levels(np.random.default_rng(0), pd.RangeIndex(20))
    names = [name + "_" * (i == row) for i, name in enumerate(table)]
    path = write(head + "".join(f"{a},{b}\n" for a, b in zip(names, labels, strict=True)))
    with pytest.raises(InputError, match=f"s{row}"):
        fit(table, 1, method="hr").contributions(by=path)
