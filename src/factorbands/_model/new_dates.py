"""Factors at dates that played no part in finding the loadings."""

from dataclasses import replace

import numpy as np

from factorbands._model.extraction import Extraction, inverse_where_seen
from factorbands._numerics.arrays import Floats, read_only


def project(pc: Extraction, panel: Floats) -> Extraction:
    """F_t = (Λ'Λ)⁻¹Λ'Y_t over the series seen at t, for a raw panel in which NaN marks a gap.

    The means, scales and loadings are those of ``pc``, so F'F/T need not be I. Filling the gaps
    with the common component, as EM does, would lead to the same F_t.
    """
    assert pc.means is not None
    assert pc.scales is not None
    observed = ~np.isnan(panel)
    data = np.where(observed, (panel - pc.means) / pc.scales, 0)
    factors = np.vecdot(inverse_where_seen(observed, pc.loadings), (data @ pc.loadings)[:, None])
    common = factors @ pc.loadings.T
    data = np.where(observed, data, common)
    return replace(
        pc,
        data=read_only(data),
        factors=read_only(factors),
        residuals=read_only(data - common),
        observed=None if observed.all() else observed,
    )
