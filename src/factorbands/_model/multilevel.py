"""Least squares for factors of blocks of series, by turns (Breitung and Eickmeier, 2016)."""

from collections.abc import Callable

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._model.extraction import smaller_gram
from factorbands._numerics.arrays import Flags, Floats
from factorbands._numerics.eigen import leading_eigenpairs
from factorbands._numerics.fixed_point import fixed_point

MOST_TURNS = 5000
# On the root mean squared change of the factors in one turn.
_TOLERANCE = 1e-9


def leading_components(data: Floats, r: int, gram: Floats | None = None) -> Floats:
    """The first r principal components of centred data, each of unit variance."""
    T, N = data.shape
    _, vectors = leading_eigenpairs(smaller_gram(data) if gram is None else gram, r)
    factors = data @ vectors if N <= T else vectors
    return np.asarray(factors * (np.sqrt(T) / np.maximum(np.linalg.norm(factors, axis=0), 1e-300)))


def unexplained(data: Floats, factors: Floats) -> Floats:
    return np.asarray(data - factors @ np.linalg.lstsq(factors, data)[0])


def first_factors(data: Floats, blocks: Blocks) -> Floats:
    """For each node, what its blocks' leading components share, beyond the nodes above it."""
    factors = np.zeros((len(data), blocks.loads.shape[1]))
    for node in blocks.nodes:
        above, sharing = blocks.above(node), np.flatnonzero(blocks.loads[:, node[0]])
        components = [
            leading_components(
                unexplained(data[:, blocks.members[block]], factors[:, above]),
                blocks.loads[block].sum() - len(above) if len(sharing) > 1 else len(node),
            )
            for block in sharing
        ]
        factors[:, node] = leading_components(np.hstack(components), len(node))
    return factors


def alternate(
    data: Floats,
    blocks: Blocks,
    start: Floats,
    subsets: Flags | None = None,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, Floats, bool]:
    """Factors and loadings that minimise the residual sum of squares, and whether they settled.

    ``start`` is M x T x r, and ``subsets`` flags the series of each of those M problems.
    """
    regress = _regression_on_factors(data, blocks, subsets)

    def turn(factors: Floats) -> tuple[Floats, Floats]:
        loadings = regress(factors)
        scores = (loadings.reshape(-1, data.shape[1]) @ data.T).reshape(factors.shape)
        refitted = np.linalg.inv(loadings @ loadings.mT) @ scores
        return refitted, np.sum(refitted * scores, axis=(1, 2))  # The explained sum of squares.

    factors, settled = fixed_point(turn, np.ascontiguousarray(start.mT), tolerance, MOST_TURNS)
    return turn(factors)[0].mT, regress(factors).mT, settled


def _regression_on_factors(
    data: Floats, blocks: Blocks, subsets: Flags | None
) -> Callable[[Floats], Floats]:
    """From M x r x T factors to M x r x N loadings: each series on those that it may load on."""
    parts = [
        (np.flatnonzero(loads), members, data[:, members])
        for loads, members in zip(blocks.loads, blocks.members, strict=True)
    ]

    def regress(factors: Floats) -> Floats:
        M, r, T = factors.shape
        loadings = np.zeros((M, r, data.shape[1]))
        for own, members, series in parts:
            F = factors[:, own]
            moments = (F.reshape(-1, T) @ series).reshape(M, len(own), len(members))
            loadings[:, own[:, None], members] = np.linalg.inv(F @ F.mT) @ moments
        return loadings if subsets is None else loadings * subsets[:, None, :]

    return regress
