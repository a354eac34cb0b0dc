"""Factors of a panel that may have gaps, by the EM algorithm of McCracken and Ng (2016)."""

from dataclasses import dataclass, replace

import numpy as np

from factorbands._model.extraction import Extraction, centre_and_scale
from factorbands._model.extractor import Components, Extractor
from factorbands._numerics.arrays import Flags, Floats, read_only
from factorbands._numerics.progress import tracked

# McCracken and Ng's limit. Where gaps are long, further passes can turn a factor towards the
# filled values themselves, so slow convergence is reported rather than pursued.
MOST_PASSES = 50
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Decomposition:
    """An extraction and how it was reached."""

    pc: Extraction
    found: int  # What the rule chose; at least one factor is extracted all the same.
    passes: int = 0
    # If EM did not converge: each filled value's squared change in the last pass, T x N.
    unsettled: Floats | None = None
    converged: bool = True  # Whether the extractor's own search did.


def decompose(
    panel: Floats, extractor: Extractor | int, standardize: bool, target: str = "factors"
) -> Decomposition:
    """Extract factors from a raw panel in which NaN marks a gap. A number asks for components.

    Gaps start at their series' mean and are refilled from the common component until its
    relative squared change is negligible.
    """
    if not isinstance(extractor, Extractor):
        extractor = Components(extractor)
    gaps = np.isnan(panel)
    if not gaps.any():
        return _extracted(panel, None, extractor, standardize, target)
    observed, filled = ~gaps, np.where(gaps, np.nanmean(panel, axis=0), panel)
    observed.flags.writeable = False
    latest = _extracted(filled, observed, extractor, standardize, target)
    common = latest.pc.factors @ latest.pc.loadings.T
    for passes in tracked(range(1, MOST_PASSES + 1), "Filling gaps"):
        pc = latest.pc
        assert pc.scales is not None
        assert pc.means is not None
        np.copyto(filled, common * pc.scales + pc.means, where=gaps)
        latest = _extracted(filled, observed, pc._extractor, standardize, target, pc.factors)
        previous, common = common, latest.pc.factors @ latest.pc.loadings.T
        change = common - previous
        if np.vdot(change, change) <= _TOLERANCE * np.vdot(previous, previous):
            return replace(latest, passes=passes)
    return replace(latest, passes=MOST_PASSES, unsettled=np.square(change) * gaps)


def _extracted(
    filled: Floats,
    observed: Flags | None,
    extractor: Extractor,
    standardize: bool,
    target: str,
    start: Floats | None = None,
) -> Decomposition:
    """The one place in which an extractor is run."""
    data, means, scales = centre_and_scale(filled, standardize)
    found = extractor.find(data, start)
    residuals = np.dot(found.factors, -found.loadings.T)
    residuals += data
    if observed is not None:
        residuals[~observed] = 0
    pc = Extraction(
        data=read_only(data),
        factors=read_only(found.factors),
        loadings=read_only(found.loadings),
        residuals=read_only(residuals),
        observed=observed,
        standardized=standardize,
        target=target,
        means=read_only(means),
        scales=read_only(scales),
        _extractor=found.extractor,
    )
    if found.gram is not None:
        vars(pc)["gram"] = read_only(found.gram)  # Fills the cached property.
    return Decomposition(pc, found.chosen, converged=found.converged)
