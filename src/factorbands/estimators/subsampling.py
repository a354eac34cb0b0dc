"""Maldonado and Ruiz's (2021) allowance for having estimated the loadings."""

import math
from functools import partial
from typing import Annotated

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, blocks_of, inverse_where_seen
from factorbands._numerics.arrays import Flags, Floats, batches, mean_outer_product
from factorbands._numerics.resampled import series_ranks
from factorbands.estimators._method import Setting, method
from factorbands.estimators._resampling import Alignment, align, index_memory, without_rotation

Subsamples = Annotated[int, Setting("number of subsamples of series", memory=index_memory)]
Fraction = Annotated[float | None, Setting("share of the series in a subsample", below=1)]


@method(
    "*",
    version="1",
    memory=lambda N, T, r: 4 * min(N, 2 * T) ** 2 + 4 * T * N,
    holds_for=("components", "blocks"),
)
def subsampling_term(
    pc: Extraction,
    rng: np.random.Generator,
    *,
    subsamples: Subsamples = 100,
    subsample_fraction: Fraction = None,
    alignment: Alignment = "sign",
) -> Estimate:
    """The allowance for estimated loadings, which a starred estimator adds to its MSE.

    It extracts the factors of M subsets of the series, each drawn without replacement::

        term_t = (N*/N) · the mean over subsets of (F*_t - F_t)(F*_t - F_t)'
        N* = round(pN),    p = 0.8 + 0.09 log10(T/N)

    With blocks, each subset holds that share of every block.

    Parameters
    ----------
    pc : Extraction
        The panel's factors F, loadings Λ and residuals E.
    rng : numpy.random.Generator
        Draws the subsets.
    subsamples : int
        The number of subsets, M.
    subsample_fraction : float, optional
        The share p, in place of the rule above. A subset always has from r + 1 to N - 1 series.
    alignment : {"sign", "procrustes"}
        Whether resampled factors are turned towards F by their signs alone, or by a rotation.

    Returns
    -------
    Estimate
        Its ``mse`` is the term, T x r x r, and its ``tuning`` holds the ``subsample_size``.

    References
    ----------
    Maldonado and Ruiz (2021).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.subsampling_term(pc, rng).tuning
    {'subsamples': 100, 'subsample_size': 33}
    """
    subsets = _draw_subsets(pc, rng, subsamples, subsample_fraction)
    return _term(pc, subsets, alignment, pc)


def _term(pc: Extraction, subsets: Flags, alignment: str, dates: Extraction) -> Estimate:
    """At the dates of ``dates``, which is ``pc`` itself or has its loadings."""
    (T, r), (M, N), size = pc.factors.shape, subsets.shape, int(subsets[0].sum())
    unrotated = without_rotation(alignment, r)
    terms = {each: np.zeros((len(dates.data), r, r)) for each in (alignment, unrotated)}
    for batch in batches(M, 8 * r * (T + 30 * N), budget=2**27):
        draws = pc._extractor.from_subsets(pc, subsets[batch])
        for each, term in terms.items():
            aligned = _aligned(draws, pc, each)
            if dates is not pc:
                aligned = _carried_on(aligned, pc, subsets[batch], dates)
            aligned -= dates.factors.T
            term += mean_outer_product(aligned) * (len(draws) / M)
    return Estimate(
        terms[alignment] * (size / N),
        span_mse=terms[unrotated] * (size / N),
        tuning={"subsamples": M, "subsample_size": size},
        _at_new_dates=partial(_term, pc, subsets, alignment),
    )


def _aligned(draws: Floats, pc: Extraction, alignment: str) -> Floats:
    """Factors can be turned only among those that load on the same series."""
    parts = [align(draws[:, node], pc.factors[:, node], alignment) for node in blocks_of(pc).nodes]
    return np.concatenate(parts, axis=1)


def _carried_on(draws: Floats, pc: Extraction, subsets: Flags, new: Extraction) -> Floats:
    """Each subset's factors at new dates, from its own loadings."""
    observed = np.ones(new.data.shape, dtype=bool) if new.observed is None else new.observed
    blocks, carried = blocks_of(pc), []
    for factors, subset in zip(draws.mT, subsets, strict=True):
        loadings = np.zeros(pc.loadings.shape)
        for loads, members in blocks.groups:
            loadings[np.ix_(members, np.flatnonzero(loads))] = np.linalg.lstsq(
                factors[:, loads], pc.data[:, members]
            )[0].T
        scores = (new.data * observed * subset) @ loadings
        carried.append(
            np.vecdot(inverse_where_seen(observed & subset, loadings), scores[:, None]).T
        )
    return np.array(carried)


def _draw_subsets(
    pc: Extraction, rng: np.random.Generator, count: int, fraction: float | None
) -> Flags:
    """``count`` x N flags, with as many set in each row."""
    (T, N), blocks = pc.data.shape, blocks_of(pc)
    if fraction is None:
        fraction = 0.8 + 0.09 * math.log10(T / N)
    keys = rng.random((count, N))[:, series_ranks(pc)]  # So that the columns' order is immaterial.
    chosen = np.empty_like(keys, dtype=bool)
    for loads, members in blocks.groups:
        size = min(max(round(fraction * len(members)), int(loads.sum()) + 1), len(members) - 1) or 1
        own = keys[:, members]
        chosen[:, members] = own <= np.partition(own, size - 1, axis=1)[:, size - 1, None]
    return chosen
