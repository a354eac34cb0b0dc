"""Month after month: new dates, saved fits, signs, ignored dates and contributions."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from factorbands import (
    DataWarning,
    InputError,
    StoreError,
    estimators,
    extract,
    fit,
    load,
    read_panel,
)
from factorbands._fit.fit import specification_of
from factorbands._fit.panel_input import given_panel
from factorbands._fit.steps import fit_panel
from support import DATA, run

ignoring = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def made(T=120):
    rng = np.random.default_rng(0)
    Y = rng.normal(size=(T, 1)) * rng.uniform(0.5, 1.5, 24) + rng.normal(size=(T, 24))
    Y[:5, 0] = np.nan
    return pd.DataFrame(Y, pd.period_range("2011-01", periods=T, freq="M")).add_prefix("x")


@pytest.mark.parametrize("method", ["debiased", "hr", "at_csr"])
def test_old_dates_keep_their_values_and_a_new_one_stands_alone(method):
    Y = made()
    result = fit(Y[:100], 1, method=method)
    later = result.apply(Y.iloc[:, ::-1])
    assert_frame_equal(later.to_frame()[:100], result.to_frame(), check_exact=True)
    assert_frame_equal(later.loadings, result.loadings)
    for one in (Y.iloc[-1:], Y.iloc[-1], Y.to_numpy()[-1]):
        assert_allclose(
            np.ravel(result.apply(one).conf_int()), np.array(later.conf_int())[:, -1, 0]
        )
    assert later.regress("x1").nobs == 119
    assert later.common_conf_int()[0].shape == (120, 24)


def test_missing_series_widen_the_band_and_unknown_ones_are_named():
    Y = made()
    result, new = fit(Y[:100], 1), Y[100:]
    with pytest.warns(DataWarning) as caught:
        fewer = result.apply(new.iloc[:, :8].assign(stranger=1.0))
    assert {each.message.kind: len(*each.message.fields.values()) for each in caught} == {
        "provisional": 20,
        "missing_series": 16,
        "unknown_series": 1,
    }
    assert 1.4 < fewer.std_errors.mean().item() / result.apply(new).std_errors.mean().item() < 2.2
    with pytest.warns(DataWarning, match="same units and transformations"):
        result.apply(new + 100)
    with pytest.raises(InputError, match="none of the fit's series"):
        result.apply(new.add_prefix("other"))


def test_transformations_and_outlier_limits_stay_fixed(tmp_path):
    levels = np.exp(made().fillna(0).cumsum() / 100)
    levels.iloc[110:, 3] *= 5
    levels.to_csv(file := tmp_path / "levels.csv")
    options = {"transform": "log_diff", "outliers": True, "end": "2018-12"}
    growth = np.log(levels).diff().iloc[1:]
    growth.iloc[109, 3] = np.nan
    expected = fit(growth[:"2018-12"], 1).apply(growth).to_frame()
    for first, second in ((file, file), (levels, levels), (levels, file)):
        later = fit(first, 1, **options).apply(second)
        assert_allclose(later.to_frame().iloc[:, 2:], expected.iloc[:, 2:], atol=1e-7)
        assert "blanked 1 value at new dates (2020-03), in x3" in later.notes[-1]
    with pytest.raises(InputError, match="transformed otherwise"):
        fit(read_panel(file, **options), 1).apply(read_panel(file, transform="diff"))


@pytest.mark.parametrize("method", ["wild_bootstrap", lambda pc, rng: estimators.hr(pc, rng)])
def test_a_method_that_cannot_go_on_says_so(method, tmp_path):
    result = fit(made()[:100], 1, method=method)
    result.save(tmp_path / "fit")
    assert_frame_equal(load(tmp_path / "fit").to_frame(), result.to_frame())
    with pytest.raises(InputError, match="cannot give bands at new dates"):
        result.apply(made())


@ignoring
@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2011", periods=120, freq="ME", tz="Europe/Madrid", name="when"),
        pd.period_range("1990Q1", periods=120, freq="Q-NOV"),
        pd.Index(pd.date_range("2011", periods=120).date),
        pd.Index([f"t{k}" for k in range(120)]),
    ],
)
def test_a_saved_fit_is_the_same_fit(dates, tmp_path):
    Y = made().set_axis(dates).set_axis(pd.MultiIndex.from_product([["a", "b"], range(12)]), axis=1)
    result = fit(Y[:100], 2, method="at_csr", seed=None).apply(Y[:110])
    result.save(tmp_path / "fit")
    again = load(tmp_path / "fit")
    assert again.summary() == result.summary()
    assert_frame_equal(again.residuals, result.residuals, check_exact=True)
    assert_frame_equal(again.apply(Y).to_frame(), result.apply(Y).to_frame())


def test_a_fit_of_format_1_is_saved_again_with_all_its_keys_and_arrays(tmp_path):
    def members(path):
        with zipfile.ZipFile(path) as archive:
            found = {name: archive.read(name) for name in archive.namelist()}
        return json.loads(found.pop("fit.json")), found

    load(DATA / "saved_fit_1").save(tmp_path / "again.fit")
    (old, arrays), (new, again) = map(
        members, (DATA / "saved_fit_1" / "saved.fit", tmp_path / "again.fit")
    )
    assert again == arrays
    assert new["format_version"] == 2
    for key in old.keys() - {"format_version", "release", "labels", "outliers"}:
        assert new[key] == old[key]
    assert_frame_equal(load(tmp_path / "again.fit").residuals, load(DATA / "saved_fit_1").residuals)


def test_a_fit_of_format_1_opens_whole():
    folder = DATA / "saved_fit_1"
    result, expected = load(folder), pd.read_csv(folder / "factors.csv")
    assert_allclose(result.to_frame().iloc[:, 2:], expected.iloc[:, 2:], atol=1e-9)
    assert list(result.factors) == ["global", "east", "west"]
    assert_allclose(result.apply(folder / "panel.csv").factors[:-2], result.factors, atol=1e-9)


def test_damage_is_named_and_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    result, file = fit(made(), 1), tmp_path / "fit"
    result.save(file)
    whole, pickled = file.read_bytes(), io.BytesIO()
    np.save(pickled, np.array([print], dtype=object))

    def changed(name, content):
        with (
            zipfile.ZipFile(io.BytesIO(whole)) as old,
            zipfile.ZipFile(stream := io.BytesIO(), "w") as new,
        ):
            for each in old.namelist():
                new.writestr(each, content if each == name else old.read(each))
        return stream.getvalue()

    flipped = whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]
    for content in (b"", whole[:-100], flipped, changed("kept.npy", pickled.getvalue())):
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(StoreError, match="damaged"):
            load(tmp_path / "bad")
    (tmp_path / "bad").write_bytes(changed("fit.json", json.dumps({"format_version": 3})))
    with pytest.raises(StoreError, match="Upgrade"):
        load(tmp_path / "bad")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(StoreError, match="No space"):
        fit(made()[:50], 1).save(file)
    assert file.read_bytes() == whole
    assert {path.name for path in tmp_path.iterdir()} == {"fit", "bad"}


def test_an_update_keeps_the_earlier_dates_and_lists_only_what_changed():
    Y = made()
    result, newer = fit(Y[:100], 1).update(Y[100:110]), Y.copy()
    newer.iloc[[97, 105], 3] += 1
    later = result.update(newer[95:])
    assert_frame_equal(later.to_frame(), result.apply(newer).to_frame())
    revised = later.revisions(result)
    assert list(revised) == ["date", "factor", "before", "after"]
    assert (list(revised["date"]), list(revised["factor"])) == (list(Y.index[[97, 105]]), [1, 1])
    assert_array_equal(revised["before"], result.factors[1].iloc[[97, 105]])
    # Least squares moves the factor by the series' weight times its standardised revision.
    loadings = result.loadings[1]
    moved = loadings["x3"] / (loadings @ loadings) / Y["x3"][:100].std(ddof=0)
    assert_allclose(revised["after"] - revised["before"], moved)
    assert result.update(Y[90:]).revisions(result).empty


def test_an_update_of_an_array_gives_arrays():
    Y = made().to_numpy()
    result = fit(Y[:100], 1)
    assert isinstance(result.update(Y).factors, np.ndarray)
    assert_array_equal(result.update(Y).factors, result.apply(Y).factors)


@ignoring
def test_what_cannot_be_updated_or_compared_is_refused():
    Y = made()
    result = fit(Y[:100], 1)
    with pytest.raises(InputError, match=r"ends at 2018-06, before .* 2019-04"):
        result.update(Y[:90])
    with pytest.raises(InputError, match="not of the fit's kind"):
        result.update(Y.to_numpy())
    for earlier, cause in (
        (result.factors, "must be a FitResult"),
        (result.apply(Y[100:]), "share no date"),
        (fit(Y, 1, blocks=np.arange(24) % 2), "share no factor"),
    ):
        with pytest.raises(InputError, match=cause):
            result.revisions(earlier)


def test_extract_takes_the_signs_and_the_ignored_dates_of_fit():
    Y = made().assign(against=lambda Y: -Y["x1"] - Y["x2"])
    options = {"sign_like": "against", "ignore_dates": "2020"}
    pc, result = extract(Y, 1, **options), fit(Y, 1, **options)
    assert pc.loadings[-1] > 0 > pc.loadings.sum()
    assert_array_equal(pc.factors, result.factors[:108])


def test_arguments_that_were_checked_once_serve_in_another_process():
    Y, asked = made(), pickle.loads(pickle.dumps(specification_of(1, method="hr", subsamples=5)))
    result = fit_panel(*given_panel(Y[:100], {}), asked)
    assert_array_equal(result.apply(Y).mse, fit(Y[:100], 1, method="hr", subsamples=5).apply(Y).mse)


@pytest.mark.thorough  # See laws/test_updates.py.
def test_the_command_says_what_is_new_what_was_revised_and_what_moved(tmp_path):
    Y = made()
    Y[:118].to_csv(tmp_path / "old.csv")
    run(
        "fit",
        "old.csv",
        "--factors",
        "recommended",
        "--exclude",
        "x9",
        "--output",
        "out",
        cwd=tmp_path,
    )
    Y.iloc[117, 2] += 1
    Y.iloc[119, 5] += 9
    Y[110:].to_csv(tmp_path / "new.csv")
    printed = " ".join(run("update", "out", "new.csv", cwd=tmp_path).stdout.split())
    for words in (
        "New dates: 2 (2020-11, 2020-12)",
        "1 earlier value ",
        "most through x5 (+",
    ):
        assert words in printed
    assert len(pd.read_csv(tmp_path / "out" / "factors.csv")) == 120
    assert "No earlier value" in run("update", "out", "new.csv", cwd=tmp_path).stdout
    assert (
        "before the saved fit's" in run("update", "out", "old.csv", cwd=tmp_path, ok=False).stderr
    )


def test_ignored_dates_are_new_dates_and_stay_out_of_regressions():
    Y = made()
    Y.loc["2020-03":"2020-05"] *= 8
    result = fit(Y, 1, ignore_dates=[("2020-03", "2020-04"), pd.Timestamp("2020-05-31")])
    without = fit(Y.drop(Y["2020-03":"2020-05"].index), 1)
    assert_frame_equal(result.to_frame(), without.apply(Y).to_frame())
    model = result.regress("x1", lags=2)
    assert model.nobs == without.regress("x1", lags=2).nobs == 113
    assert "that the fit ignored: 2020-03, 2020-04, 2020-05" in model.summary()
    assert len(fit(Y.to_numpy(), 1, ignore_dates=[(110, 112)])._model.dates) == 117
    with pytest.raises(InputError, match="names 2031, but the panel has no date there"):
        fit(Y, 1, ignore_dates="2031")


@ignoring
def test_a_fragile_sign_is_remarked_on_and_can_be_fixed():
    file = DATA / "cases" / "sign_flip.csv"
    earlier, later = fit(file, 2, end="2009-12"), fit(file, 2)
    assert earlier.loadings[2] @ later.loadings[2] < 0
    assert "The sign of factor 2 is fragile" in later.summary()
    fixed = fit(file, 2, sign_like=earlier)
    assert_allclose(fixed.factors, later.factors * [1, -1])
    assert_allclose(fixed.std_errors, later.std_errors)
    assert "fragile" not in fixed.summary()
    lowest = later.loadings.idxmin().tolist()
    assert (fit(file, 2, sign_like=lowest[1]).loadings.loc[lowest[1]] > 0).all()
    assert_allclose(fit(file, 2, sign_like=[None, lowest[1]]).loadings, fixed.loadings)


def test_contributions_add_up_and_a_gap_adds_nothing():
    Y = made()
    result = fit(Y, 1)
    parts, loadings = result.contributions(), result.loadings[1]
    assert_allclose(parts.sum(axis=1), result.factors[1])
    assert_array_equal(parts.iloc[:5, 0], 0)
    standardised = (Y["x3"] - Y["x3"].mean()) / Y["x3"].std(ddof=0)
    assert_allclose(parts["x3"][5:], standardised[5:] * loadings["x3"] / (loadings @ loadings))
    grouped = result.contributions(by={"x0": "first", "x3": "first"})
    assert_allclose(
        grouped, np.c_[parts[["x0", "x3"]].sum(axis=1), result.factors[1] - grouped["first"]]
    )


@ignoring
def test_names_stay_text_in_every_figure_page_and_table():
    names = {"x0": r"$\frac$", "x1": "<script>_a & b"}
    Y = made().rename(columns=names).iloc[:, :8]
    result = fit(Y, 1, blocks=[r"$\frac$"] * 4 + ["_<i>"] * 4)
    model, risk = result.regress(names["x0"], lags=1), result.regress_quantiles(names["x0"], lags=1)
    for figure in (
        model.plot(),
        risk.plot(),
        risk.plot_coefficients(),
        risk.plot_density(),
        result.plot_contributions(),
    ):
        figure.savefig(io.BytesIO(), dpi=20)
    page = result.to_html()
    assert "&lt;script&gt;" in page
    assert not {"<script>", "<i>"} & set(page.replace(">", "> ").replace("<", " <").split())
    for table in (result.to_latex(), model.to_latex(), risk.to_latex()):
        assert r"\$\textbackslash{}frac\$" in table
