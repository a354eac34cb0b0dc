"""Other ways of finding factors: a new extractor, and a user's own weights."""

import numpy as np
import pytest
from model.made_in_blocks import in_blocks
from numpy.testing import assert_allclose

from factorbands import Extraction, InputError, estimators, extract, fit, load
from factorbands._fit import factor_request, saving
from factorbands._model.em import decompose
from factorbands._model.extractor import Components, Extractor, Found
from factorbands.estimators.subsampling import _draw_subsets
from support import rng

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


class EqualLoadings(Extractor):
    """One factor: the mean of the series."""

    name = "equal"

    def find(self, data, start):
        mean = data.mean(axis=1, keepdims=True)
        return Found(mean / mean.std(), np.full((data.shape[1], 1), mean.std()), self, 1)

    @classmethod
    def restored(cls, saved, r):
        return cls()


def test_a_new_extractor_gets_gaps_bands_new_dates_and_saving(monkeypatch, tmp_path):
    monkeypatch.setattr(factor_request.FactorRequest, "extractor_for", lambda *_: EqualLoadings())
    monkeypatch.setitem(saving._EXTRACTORS, "equal", EqualLoadings)
    Y = in_blocks()
    Y[3, :5] = np.nan
    result = fit(Y[:70], 1, method="hr", subsamples=5, standardize=False)
    result.save(tmp_path / "equal.fit")
    opened = load(tmp_path / "equal.fit")
    means = (Y[70:] - result._model.pc.means).mean(axis=1, keepdims=True)
    assert_allclose(opened.apply(Y[70:]).factors * result.loadings[0], means)
    assert_allclose(opened.apply(Y[70:]).mse, result.apply(Y[70:]).mse)
    with pytest.raises(InputError, match="debiased is for plain principal components"):
        fit(Y, 1)


def test_the_components_of_subsets_are_those_of_an_extraction_from_each():
    pc = decompose(in_blocks(), 1, True).pc
    subsets = _draw_subsets(pc, rng(), 3, 0.8)
    fast, plain = (way.from_subsets(Components(1), pc, subsets) for way in (Components, Extractor))
    assert_allclose(fast * np.sign(fast @ plain.mT), plain, atol=1e-3)


def test_other_weights_are_used_or_refused():
    plain = extract(in_blocks(), 1)
    W = rng().uniform(0, 0.1, (28, 1))
    F = plain.data @ W
    loadings = plain.data.T @ F / (F.T @ F)
    own = Extraction(plain.data, F, loadings, plain.data - F @ loadings.T, None, True)
    assert_allclose(estimators.hr(own, rng()).mse[:, 0], own.residuals**2 @ W**2)
    with pytest.raises(InputError, match="debiased is for plain principal components"):
        estimators.debiased(own, rng())
    with pytest.raises(InputError, match="factors = data @ weights"):
        Extraction(plain.data, F + rng().normal(size=F.shape), loadings, own.residuals, None, True)
