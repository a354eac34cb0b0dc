"""Factors at dates that played no part in finding the loadings."""

from dataclasses import replace

import numpy as np

from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats, outer_products, read_only


def project(pc: Extraction, panel: Floats) -> Extraction:
    """F_t = (Λ'Λ)⁻¹Λ'Y_t over the series seen at t, for a raw panel in which NaN marks a gap.

    The means, scales and loadings are those of ``pc``, so F'F/T need not be I. Filling the gaps
    with the common component, as EM does, would lead to the same F_t.
    """
    assert pc.means is not None
    assert pc.scales is not None
    observed, r = ~np.isnan(panel), pc.loadings.shape[1]
    data = np.where(observed, (panel - pc.means) / pc.scales, 0)
    information = (observed @ outer_products(pc.loadings)).reshape(-1, r, r)
    factors = np.linalg.solve(information, (data @ pc.loadings)[..., None])[..., 0]
    common = factors @ pc.loadings.T
    data = np.where(observed, data, common)
    return replace(
        pc,
        data=read_only(data),
        factors=read_only(factors),
        residuals=read_only(data - common),
        observed=None if observed.all() else observed,
    )
