"""A simulated panel, the truth that its bands are scored against, and its kinds of date."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from factorbands._errors import InputError
from factorbands._model.blocks import Blocks
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Flags, Floats, signs_of


@dataclass(frozen=True, eq=False)
class Sample:
    """panel = means + factors @ loadings.T + errors, with NaN in any gaps."""

    panel: Floats
    factors: Floats
    loadings: Floats | None = None
    date_variances: Floats | None = None  # How volatile the errors are at each date, if it varies.
    means: Floats | float = 0.0


def in_normal_form(sample: Sample, blocks: Blocks | None, target: str) -> Sample:
    """The same panel, with its factors centred, scaled and turned as their estimates are."""
    if blocks is None and is_in_normal_form(sample):
        return sample
    (T, r), loadings = sample.factors.shape, sample.loadings
    centres = sample.factors.mean(axis=0)
    factors, blocks = sample.factors - centres, blocks or Blocks.single(sample.panel.shape[1], r)
    if np.linalg.matrix_rank(factors) < r:
        raise InputError("The design's factors are constant, or one is made up of the others.")
    if loadings is not None:
        axes = blocks.principal_axes(factors, loadings)
        means = sample.means + loadings @ centres
        sample = replace(sample, loadings=loadings @ np.linalg.inv(axes).T, means=means)
    elif len(blocks.nodes) == r or target == "span":
        axes = blocks.normaliser(factors.T @ factors / T)
    else:
        raise InputError(
            "Principal components estimate a rotation of these factors, which only their loadings "
            "can tell: return (panel, factors, loadings), or set target=span."
        )
    return replace(sample, factors=factors @ axes)


def is_in_normal_form(sample: Sample) -> bool:
    """Whether F is centred with F'F/T = I, and any Λ'Λ is diagonal and falling."""
    F = sample.factors
    if not (np.allclose(F.T @ F / len(F), np.eye(F.shape[1])) and np.allclose(F.mean(axis=0), 0)):
        return False
    if sample.loadings is None:
        return True
    sizes = sample.loadings.T @ sample.loadings
    return np.allclose(sizes, np.diag(np.sort(sizes.diagonal())[::-1]), atol=1e-8 * sizes.max())


def in_terms_of(target: str, sample: Sample, pc: Extraction) -> Sample:
    """The same sample, with its factors and loadings turned to those that ``target`` means.

    A design gives the `unscaled` ones. Each ends with the sign of its estimate.
    """
    factors, loadings = sample.factors, sample.loadings
    r = factors.shape[1]
    turn: Floats = np.eye(r)
    if r > 1 and target == "span":
        for node in blocks_of(pc).nodes:
            nearest = linalg.orthogonal_procrustes(factors[:, node], pc.factors[:, node])[0]
            turn[np.ix_(node, node)] = nearest
    elif r > 1 and target == "factors":
        if loadings is None:
            raise InputError(
                "target=factors needs the true loadings: return (panel, factors, loadings)."
            )
        # The scales are this very panel's, errors included: those are the units analysed.
        assert pc.scales is not None
        centres = factors.mean(axis=0)
        factors = factors - centres
        sample = replace(sample, means=sample.means + loadings @ centres)
        turn = blocks_of(pc).principal_axes(factors, loadings / pc.scales[:, None])
    turn = turn * signs_of((factors @ turn * pc.factors).sum(axis=0))
    turned_loadings = None if loadings is None else loadings @ np.linalg.inv(turn).T
    return replace(sample, factors=factors @ turn, loadings=turned_loadings)


def kinds_of_date(variances: Floats | None) -> dict[str, Flags]:
    """Wild dates are the tenth with the largest error variance, and calm ones the lower half.

    Ties go together, so the dates of a crisis are wild, however many, and all others calm.
    """
    if variances is None or variances.min() == variances.max():
        return {}
    wild = (variances >= np.quantile(variances, 0.9)) & (variances > variances.min())
    return {"wild": wild, "calm": (variances <= np.median(variances)) & ~wild, "other": ~wild}
