"""A forecast that is kept: `factorbands update` on its folder, and the figure of its news."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorbands
from factorbands._cli.main import main
from factorbands._documents.folders import write_together
from support import run

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
BOUNDS = ["mean", "mean_lower", "mean_upper", "lower", "upper"]
HEADINGS = {f"s{k}": "=hard" if k < 6 else "soft" for k in range(12)}
USUAL = ["--transform", "log_diff", "--factors", 1, "--series", "gdp", "--lags", 1]


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    """Levels, with gdp among the months. October's file lacks its third quarter."""
    folder, rng = tmp_path_factory.mktemp("downloads"), np.random.default_rng(0)
    months = pd.period_range("2005-01", "2019-11", freq="M", name="date")
    growth = rng.normal(size=(len(months), 1)) + rng.normal(size=(len(months), 13))
    levels = pd.DataFrame(np.exp(growth.cumsum(axis=0) / 100), months, [*HEADINGS, "gdp"])
    levels.loc[months.month % 3 > 0, "gdp"] = np.nan
    levels[:-1].assign(gdp=levels["gdp"][:"2019-06"]).to_csv(folder / "october.csv")
    levels.loc["2019-10", "s3"] *= 1.01
    levels.to_csv(folder / "november.csv")
    pd.Series(HEADINGS, name="heading").rename_axis("series").to_csv(folder / "headings.csv")
    flags = ["--annual-rate", "--level", 0.9, "--headings", "headings.csv", "--output", "out"]
    run("forecast", "october.csv", *USUAL, *flags, cwd=folder)
    return folder


@pytest.fixture
def folder(downloads, tmp_path):
    return shutil.copytree(downloads, tmp_path / "work")


def annual_growth(file):
    gdp = factorbands.read_panel(file).data["gdp"].dropna()
    return 400 * np.log(gdp).diff().dropna().set_axis(gdp.index[1:].asfreq("Q"))


def in_python(folder):
    fit = factorbands.fit(folder / "october.csv", 1, transform="log_diff", exclude="gdp")
    older = fit.regress(annual_growth(folder / "october.csv"), 0, 1)
    return older, older.update(folder / "november.csv", y=annual_growth(folder / "november.csv"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_every_unpublished_quarter_is_reported_and_carried_on_as_in_python(folder):
    older, newer = in_python(folder)
    table = pd.read_csv(folder / "out" / "forecast.csv")
    assert table["date"].tolist() == ["2019Q4", "2019Q3", "2020Q1"]
    assert table["horizon"].tolist() == [0, 0, 1]
    assert_allclose(table[BOUNDS][:2], older.forecast(0.9)[:-3:-1])
    next_quarter = table["mean"][2]

    before = contents(folder / "out")
    printed = run("update", "out", "november.csv", cwd=folder).stdout
    assert contents(folder / "out" / "history" / "0001") == before
    assert (
        f"2019Q3 is now published: {annual_growth(folder / 'november.csv').iloc[-1]:#.4g}"
        in printed
    )
    table = pd.read_csv(folder / "out" / "forecast.csv")
    assert table["date"].tolist() == ["2019Q4", "2020Q1"]
    assert_allclose(table[BOUNDS][:1], newer.forecast(0.9)[-1:])
    moves = pd.read_csv(folder / "out" / "news.csv").query("date == '2020Q1'")
    moved = moves[["revisions", "releases"]].to_numpy().sum()
    assert next_quarter + moved == pytest.approx(table["mean"][1], abs=1e-9)
    assert_allclose(factorbands.load(folder / "out").forecast(), newer.forecast())

    news, releases = (
        pd.read_csv(folder / "out" / f"{name}.csv").query("date == '2019Q4'")
        for name in ("news", "releases")
    )
    assert_allclose(news[["revisions", "releases"]], newer.news(older), atol=1e-12)
    rows = {"'=hard": 6, "soft": 6, "gdp": 1, "change of lags": 1}
    assert news["heading"].value_counts().to_dict() == rows
    numbers = ["value", "expected", "impact"]
    assert_allclose(releases[numbers], newer.releases(older)[numbers])
    assert set(releases["released"]) == {"2019-11", "2019Q3"}


def test_a_named_horizon_keeps_its_one_row_and_stale_files_go_to_the_history(folder):
    flags = ["--horizon", 0, "--quantiles", 0.5, "--output", "out"]
    printed = run("forecast", "october.csv", *USUAL, *flags, cwd=folder).stdout
    assert "not yet published for 2019Q3" in " ".join(printed.split())
    assert pd.read_csv(folder / "out" / "forecast.csv")["date"].item() == "2019Q4"

    gdp = pd.read_csv(folder / "november.csv")[["date", "gdp"]].dropna()
    gdp.rename(columns={"gdp": "output"}).to_csv(folder / "gdp.csv", index=False)
    before = contents(folder / "out")
    run("update", "out", "--series-file", "gdp.csv", "--rename", "output=gdp", cwd=folder)
    assert contents(folder / "out" / "history" / "0002") == before
    assert not {"quantiles.csv", "fan.png"} & contents(folder / "out").keys()
    release = pd.read_csv(folder / "out" / "releases.csv")
    assert release["value"].item() == pytest.approx(np.log(gdp["gdp"]).diff().iloc[-1])


def test_horizons_share_one_fit_which_is_updated_once(folder, monkeypatch):
    def in_process(*arguments):
        monkeypatch.setattr("sys.argv", ["", *arguments])
        main()

    monkeypatch.chdir(folder)
    flags = ["--transform", "log_diff", "--exclude", "gdp", "--series", "s0", "--output", "many"]
    in_process("forecast", "october.csv", *flags, "--factors", "1", "--horizon", "1", "2", "3")
    files = [f"many/saved{each}.forecast" for each in ("", "_h2", "_h3")]
    one_by_one = [factorbands.load(file).update("november.csv").forecast() for file in files]

    update, calls = factorbands.FitResult.update, []
    monkeypatch.setattr(
        factorbands.FitResult, "update", lambda *a, **k: calls.append(a) or update(*a, **k)
    )
    in_process("update", "many", "november.csv")
    assert len(calls) == 1
    for file, expected in zip(files, one_by_one, strict=True):
        pd.testing.assert_frame_equal(factorbands.load(file).forecast(), expected)


def test_a_revised_outcome_is_announced(folder):
    gdp = pd.read_csv(folder / "october.csv")[["date", "gdp"]].dropna()
    gdp.iloc[-1, 1] *= np.exp(0.002)
    gdp.to_csv(folder / "gdp.csv", index=False)
    printed = run("update", "out", "--series-file", "gdp.csv", cwd=folder).stdout
    assert "+0.8 in 2019Q2" in printed


def test_an_outcome_in_other_units_or_a_users_file_stops_the_update(folder):
    levels = pd.read_csv(folder / "november.csv")
    levels.assign(gdp=levels["gdp"] ** 100).to_csv(folder / "other.csv", index=False)
    before = contents(folder / "out")
    assert "--force" in run("update", "out", "other.csv", cwd=folder, ok=False).stderr
    (folder / "out" / "news.csv").write_bytes(b"mine")
    assert "left alone" in run("update", "out", "november.csv", cwd=folder, ok=False).stderr
    assert contents(folder / "out") == before | {"news.csv": b"mine"}


@pytest.mark.parametrize(
    ("transform", "cause"),
    [("none", "is for a growth rate"), ("annualized_percent_change", "already")],
)
def test_an_annual_rate_is_refused_where_it_has_no_meaning(downloads, transform, cause):
    flags = ["--transform", f"gdp={transform}", "--series", "gdp", "--annual-rate"]
    assert cause in run("forecast", "october.csv", *flags, cwd=downloads, ok=False).stderr


def test_the_figure_draws_the_path_its_band_and_the_news_by_heading(downloads):
    older, newer = in_python(downloads)
    above, below = newer.plot_news(HEADINGS, level=0.8).axes
    path = pd.DataFrame([each.forecast(0.8).iloc[-1] for each in (older, newer)])
    assert_allclose(above.lines[0].get_ydata(), path["mean"])
    edges = np.unique(above.collections[0].get_paths()[0].vertices[:, 1])
    assert_allclose(edges, np.unique(path[["lower", "upper"]]))
    names = [text.get_text() for text in below.figure.legends[0].get_texts()]
    parts = newer.news(older).sum(axis=1).groupby(lambda name: HEADINGS.get(name, name)).sum()
    assert_allclose([bars[0].get_height() for bars in below.containers], parts[names])
    assert set(names) == set(parts.index)

    outcome = newer.plot_news(period="2019Q3").axes[0].lines[1].get_ydata()[0]
    assert outcome == pytest.approx(annual_growth(downloads / "november.csv").iloc[-1])
    with pytest.raises(factorbands.InputError, match="2019Q4, 2019Q3"):
        newer.plot_news(period="2010Q1")


@pytest.mark.parametrize("failing", range(3))
def test_files_are_removed_only_if_all_the_others_are_written(tmp_path, monkeypatch, failing):
    before, calls, replace = {"a": b"1", "b": b"2", "c": b"3"}, iter(range(9)), Path.replace
    write_together(tmp_path, before)

    def replace_but_once(source, target):
        if next(calls) == failing:
            raise PermissionError("It is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_but_once)
    with pytest.raises(factorbands.StoreError):
        write_together(tmp_path, {"a": b"new"}, keep=True, remove=["b", "c"])
    assert contents(tmp_path) == before


def test_each_warning_is_given_once_and_none_of_a_renamed_outcome(folder):
    newer = pd.read_csv(folder / "november.csv").rename(columns={"gdp": "GDPNEW", "s5": "other"})
    newer.to_csv(folder / "renamed.csv", index=False)
    done = run("update", "out", "renamed.csv", "--rename", "GDPNEW=gdp", cwd=folder, images=False)
    assert "GDPNEW" not in done.stderr
    assert done.stderr.count(" other,") == 1
    assert not any(
        line.removeprefix("warning: ") in done.stdout for line in done.stderr.splitlines() if line
    )
    latest = pd.read_csv(folder / "out" / "forecast.csv").iloc[0]
    assert f"{latest['date']} is {latest['mean']:#.4g}" in done.stdout.splitlines()[0]
