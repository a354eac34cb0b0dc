"""The one place in which factors are found from a complete, centred panel."""

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._model.extraction import Extraction, smaller_gram
from factorbands._model.multilevel import alternate, first_factors, leading_components
from factorbands._numerics.arrays import Flags, Floats, read_only, signs_of
from factorbands._numerics.resampled import refit_gaps
from factorbands._numerics.resampled.subsets import subset_components

# A subsample's factors lie about 0.1 from the whole panel's, so this is exact enough.
_SUBSET_TOLERANCE = 1e-4


def extract(
    data: Floats,
    model: int | Blocks,
    standardized: bool,
    observed: Flags | None = None,
    *,
    target: str = "factors",
    means: Floats | None = None,
    scales: Floats | None = None,
    start: Floats | None = None,
) -> tuple[Extraction, bool]:
    """So many principal components, or the factors of blocks, and whether those converged.

    Each factor's sign makes its loadings sum to a positive number.
    """
    gram, converged = None, True
    if isinstance(model, Blocks):
        factors, loadings, converged = _of_blocks(data, model, start)
    else:
        gram = smaller_gram(data)
        factors, loadings = _components(data, gram, model)
    residuals = np.dot(factors, -loadings.T)
    residuals += data
    if observed is not None:
        residuals[~observed] = 0
    pc = Extraction(
        data=read_only(data),
        factors=read_only(factors),
        loadings=read_only(loadings),
        residuals=read_only(residuals),
        observed=observed,
        standardized=standardized,
        target=target,
        means=None if means is None else read_only(means),
        scales=None if scales is None else read_only(scales),
        _blocks=model if isinstance(model, Blocks) else None,
    )
    if gram is not None and len(gram) == data.shape[1]:
        vars(pc)["gram"] = read_only(gram)  # Fills the cached property.
    return pc, converged


def _components(data: Floats, gram: Floats, r: int) -> tuple[Floats, Floats]:
    """F = √T times the leading eigenvectors of YY', and Λ = Y'F/T."""
    factors = leading_components(data, r, gram)
    loadings = data.T @ factors / len(data)
    signs = signs_of(loadings.sum(axis=0))
    return factors * signs, loadings * signs


def _of_blocks(data: Floats, blocks: Blocks, start: Floats | None) -> tuple[Floats, Floats, bool]:
    start = first_factors(data, blocks) if start is None else start
    (factors,), (loadings,), converged = alternate(data, blocks, start[None])
    axes = blocks.principal_axes(factors, loadings)
    return factors @ axes, np.linalg.solve(axes, loadings.T).T * blocks.pattern, converged


def extract_from_subsets(pc: Extraction, subsets: Flags) -> Floats:
    """M x r x T: the factors of the series flagged in each of M rows, found as those of ``pc``."""
    if (blocks := pc._blocks) is None:
        return subset_components(pc, subsets)
    start = np.broadcast_to(pc.factors, (len(subsets), *pc.factors.shape))
    factors, loadings, _ = alternate(pc.data, blocks, start, subsets, _SUBSET_TOLERANCE)
    axes = np.array([blocks.principal_axes(*each) for each in zip(factors, loadings, strict=True)])
    draws: Floats = axes.mT @ factors.mT
    if pc.observed is not None:
        refit_gaps(draws, np.linalg.solve(axes, loadings.mT), pc.data, pc.observed)
    return draws
