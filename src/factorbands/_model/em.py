"""Factors of a panel that may have gaps, by the EM algorithm of McCracken and Ng (2016)."""

from dataclasses import dataclass, replace

import numpy as np

from factorbands._model.block_counts import BlockCount
from factorbands._model.blocks import Blocks
from factorbands._model.extracting import extract
from factorbands._model.extraction import Extraction, centre_and_scale
from factorbands._model.factor_count import FactorCount
from factorbands._numerics.arrays import Floats
from factorbands._numerics.progress import tracked

# McCracken and Ng's limit. Where gaps are long, further passes can turn a factor towards the
# filled values themselves, so slow convergence is reported rather than pursued.
MOST_PASSES = 50
_TOLERANCE = 1e-6

# A number of principal components or a layout of blocks, or a rule for choosing either.
Model = int | FactorCount | Blocks | BlockCount


@dataclass(frozen=True)
class Decomposition:
    """An extraction and how it was reached."""

    pc: Extraction
    found: int  # What the rule chose; at least one factor is extracted all the same.
    passes: int = 0
    # If EM did not converge: each filled value's squared change in the last pass, T x N.
    unsettled: Floats | None = None
    converged: bool = True  # Whether least squares by turns did, for the factors of blocks.

    def hit_the_cap(self, rule: Model) -> bool:
        """Whether a criterion chose the most factors that it could."""
        return isinstance(rule, FactorCount) and self.found == rule.most


def decompose(
    panel: Floats, model: Model, standardize: bool, target: str = "factors"
) -> Decomposition:
    """Extract factors from a raw panel in which NaN marks a gap.

    Gaps start at their series' mean and are refilled from the common component until its
    relative squared change is negligible. A rule for r is applied afresh in each pass, and one
    for blocks in the first.
    """
    gaps = np.isnan(panel)
    observed = ~gaps if gaps.any() else None
    filled = panel if observed is None else np.where(gaps, np.nanmean(panel, axis=0), panel)
    if isinstance(model, BlockCount):
        model = model.choose(centre_and_scale(filled, standardize)[0])

    def extract_filled(start: Floats | None) -> Decomposition:
        data, means, scales = centre_and_scale(filled, standardize)
        chosen = model.choose(data) if isinstance(model, FactorCount) else model
        units = {"means": means, "scales": scales, "start": start}
        pc, converged = extract(data, chosen or 1, standardize, observed, target=target, **units)
        found = chosen if isinstance(chosen, int) else pc.factors.shape[1]
        return Decomposition(pc, found, converged=converged)

    latest = extract_filled(None)
    if observed is None:
        return latest
    observed.flags.writeable = False
    common = latest.pc.factors @ latest.pc.loadings.T
    for passes in tracked(range(1, MOST_PASSES + 1), "Filling gaps"):
        assert latest.pc.scales is not None
        assert latest.pc.means is not None
        np.copyto(filled, common * latest.pc.scales + latest.pc.means, where=gaps)
        latest = extract_filled(latest.pc.factors)
        previous, common = common, latest.pc.factors @ latest.pc.loadings.T
        change = common - previous
        if np.vdot(change, change) <= _TOLERANCE * np.vdot(previous, previous):
            return replace(latest, passes=passes)
    return replace(latest, passes=MOST_PASSES, unsettled=np.square(change) * gaps)
