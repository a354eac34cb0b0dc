"""A fit's figures and its page."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from factorbands import FactorbandsWarning, fit
from factorbands._cli.fit_outputs import fit_files
from factorbands._documents.figures import png_bytes
from factorbands._fit.contributions import related_series
from factorbands._fit.model import Bands
from factorbands._fit.plots import plot_bands

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")


def fitted(T, r):
    return fit(np.random.default_rng(0).normal(size=(T, 30)), r, method="hr", subsampling=False)


def factor_axes(figure):
    return [axis for axis in figure.axes if axis.get_ylabel().startswith("Factor")]


@pytest.mark.parametrize(("wild", "strips"), [(1.0, 0), (4.0, 1)])
def test_a_band_that_widens_has_its_width_drawn(wild, strips):
    dates = pd.RangeIndex(40)
    half_widths = np.where(dates == 7, wild, 1.0)
    frame = pd.DataFrame({"date": dates, "factor": 1, "estimate": 0.0})
    frame = frame.assign(lower=-half_widths, upper=half_widths)
    _, *beneath = plot_bands(frame, np.array([0.3]), [""], "").axes
    assert len(beneath) == strips
    for strip in beneath:
        outline = strip.collections[0].get_paths()[0].vertices
        assert outline[outline[:, 1].argmax(), 0] == 7


def test_each_panel_shows_its_factor_and_band():
    result = fitted(40, 2)
    lower, upper = result.conf_int(0.9)
    for k, axis in zip(range(2), factor_axes(result.plot(0.9)), strict=True):
        np.testing.assert_array_equal(axis.lines[-1].get_ydata(), result.factors[:, k])
        outline = axis.collections[0].get_paths()[0].vertices[:, 1]
        assert set(outline) == {*lower[:, k], *upper[:, k]}


def test_a_long_panel_shows_the_width_of_its_band():
    result = fitted(1001, 1)
    _, strip = result.plot().axes
    highest = strip.collections[0].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx((result.conf_int()[1] - result.factors).max())


def test_the_title_says_when_factors_are_left_out():
    figure = fitted(40, 13).plot()
    assert len(factor_axes(figure)) == 12
    assert figure.get_suptitle().endswith("the first 12 of 13")


def test_the_shortcuts_in_drawing_change_no_pixel_and_leave_the_figure_as_it_was(monkeypatch):
    result, plain = fitted(30, 2), io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr("factorbands._fit.plots.align_ylabels", lambda figure: figure.align_ylabels())
        result.plot().savefig(plain, dpi=60, metadata={"Software": "factorbands"})
    figure = result.plot()
    before = figure.dpi, figure.get_layout_engine()
    assert png_bytes(figure, 60) == plain.getvalue()
    assert (figure.dpi, figure.get_layout_engine()) == before


def two_kinds(dates):
    """Series a0 to a7 move together, b0 to b5 do too, and c0 to c2 are noise."""
    rng = np.random.default_rng(0)
    common = rng.normal(size=(len(dates), 1)) + rng.normal(size=(len(dates), 2))
    values = np.c_[5 * common.repeat([8, 6], axis=1), np.zeros((len(dates), 3))]
    names = [
        f"{kind}{i}" for kind, count in zip("abc", (8, 6, 3), strict=True) for i in range(count)
    ]
    return pd.DataFrame(values + rng.normal(size=values.shape), dates, names)


def test_many_series_are_drawn_in_groups_that_add_up_to_the_factor():
    result = fit(two_kinds(pd.RangeIndex(300)), 1, method="hr", subsampling=False)
    groups = related_series(result._model, 0)
    assert groups.pop("3 others") == [14, 15, 16]
    for group, members in groups.items():
        leader, series = group.split()[-1], result.loadings.index[members]
        assert leader in series
        assert {name[0] for name in series} == {leader[0]}
    figure = result.plot_contributions(last=5)
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert set(names) == {"the factor", *groups, "3 others"}
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), result.factors[1][-5:])


@pytest.mark.parametrize(
    ("frequency", "pattern"), [("MS", r"\d{4}-\d\d"), ("ME", r"\d{4}-\d\d"), ("QS", r"\d{4}Q\d")]
)
def test_axes_name_months_and_quarters(frequency, pattern):
    Y = two_kinds(pd.date_range("2015-01-01", periods=15, freq=frequency))
    result = fit(Y, 1, method="hr", subsampling=False)
    for figure in (result.plot(), result.plot_contributions(last=2), result.regress("a0").plot()):
        labels = [text.get_text() for text in figure.axes[-1].get_xticklabels()]
        assert len(labels) > 1
        assert all(re.fullmatch(pattern, label) for label in labels)


def test_the_page_opens_with_the_latest_value_and_what_an_update_changed():
    Y = two_kinds(pd.date_range("2015-01-01", "2020-04-01", freq="MS"))
    earlier = fit(Y[:-1], 1, method="hr", subsampling=False)
    Y.iloc[-1] = Y.iloc[-2] + 10 * (Y.columns == "b2")
    Y.loc["2019-06-01", "a3"] += 5
    later = earlier.update(Y)
    files = fit_files(later, Bands(0.9), earlier)
    opening = files["factors.html"].decode().partition("<img")[0]
    for values in (later.factors, *later.conf_int(0.9)):
        assert f"{values.iloc[-1, 0]:.2f}" in opening.partition("<nav>")[0]
    assert all(fact in opening for fact in ("2020-04", "b2", "a3", "2019-06"))
    assert "2020-04-01" not in opening
    assert b"2020-04-01" in files["factors.csv"]


def test_characters_that_the_font_lacks_bring_one_warning():
    Y = two_kinds(pd.RangeIndex(30))[["a0", "a1", "a2"]].set_axis(["因", "子", "é"], axis=1)
    result = fit(Y, 1, method="hr", subsampling=False)
    with pytest.warns(FactorbandsWarning) as caught:
        result.to_html()
    (warning,) = (each.message for each in caught)
    assert (warning.kind, warning.fields["characters"]) == ("missing_characters", ["因", "子"])
