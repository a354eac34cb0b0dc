"""What release 0.4 stored opens whole. Never regenerate these samples."""

import shutil

import pandas as pd
from numpy.testing import assert_allclose

import factorbands
from factorbands._store.coverage import open_results
from support import DATA, coverage, run

DECEMBER = DATA / "saved_fit_2" / "december.csv"


def test_results_of_format_4_open_whole_from_their_parts(tmp_path):
    output = shutil.copytree(DATA / "format_4", tmp_path / "results")
    (output / "coverage.parquet").unlink()
    stored = coverage(DATA / "format_4")
    assert set(stored["score_trace_r2_count"]) == {6}
    pd.testing.assert_frame_equal(open_results(output).coverage[stored.columns], stored)


def test_a_fit_of_format_2_opens_whole_and_goes_on_from_its_levels(tmp_path):
    result = factorbands.load(DATA / "saved_fit_2")
    published = pd.read_csv(DATA / "saved_fit_2" / "factors.csv")
    assert_allclose(result.to_frame(0.9).iloc[:, 2:], published.iloc[:, 2:], atol=1e-9)
    pd.read_csv(DECEMBER)[-1:].to_csv(tmp_path / "row.csv", index=False)
    assert_allclose(result.update(tmp_path / "row.csv").factors, result.update(DECEMBER).factors)


def test_a_regression_of_format_1_opens_whole_and_its_folder_goes_on(tmp_path):
    folder = shutil.copytree(DATA / "saved_regression_1", tmp_path / "nowcast")
    model, published = factorbands.load(folder), pd.read_csv(folder / "forecast.csv")
    nowcast = model.forecast().iloc[-1]
    assert_allclose(nowcast, published.loc[0, nowcast.index].astype(float))
    assert_allclose(model.params, pd.read_csv(folder / "coefficients.csv")["estimate"])
    run("update", folder, DECEMBER, cwd=tmp_path)
    news = pd.read_csv(folder / "news.csv").query("date == '2019Q4'")[["revisions", "releases"]]
    change = pd.read_csv(folder / "forecast.csv")["mean"][0] - nowcast["mean"]
    assert change != 0
    assert_allclose(news.to_numpy().sum(), change, atol=1e-9)
