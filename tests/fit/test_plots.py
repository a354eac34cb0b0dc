"""The figure of factors and bands."""

import io

import numpy as np
import pandas as pd
import pytest

from factorbands import fit
from factorbands._documents.figures import png_bytes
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
