"""The factors of blocks of series, and how many there are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._model.extractor import Extractor, Found, leading_components, unexplained
from factorbands._model.factor_count import FactorCount, most_to_choose
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._numerics.fixed_point import fixed_point
from factorbands._numerics.resampled import Decomposed, refit_gaps

MOST_TURNS = 5000
# On the root mean squared change of the factors in one turn.
_TOLERANCE = 1e-9
# A subsample's factors lie about 0.1 from the whole panel's, so this is exact enough.
_SUBSET_TOLERANCE = 1e-4
_FEWEST_TO_COUNT = 50


@dataclass(frozen=True, eq=False)
class Multilevel(Extractor):
    """Least squares by turns, with zero loadings outside a node (Breitung and Eickmeier, 2016).

    Where the user's blocks overlap, the layout's are the pieces into which they cut the panel.
    Each row of ``covers`` flags the pieces of one of the user's blocks.
    """

    name: ClassVar[str] = "blocks"
    layout: Blocks
    covers: Flags | None = None

    def find(self, data: Floats, start: Floats | None) -> Found:
        blocks = self.layout
        start = first_factors(data, blocks) if start is None else start
        (factors,), (loadings,), converged = alternate(data, blocks, start[None])
        axes = blocks.principal_axes(factors, loadings)
        loadings = np.linalg.solve(axes, loadings.T).T * blocks.pattern
        return Found(factors @ axes, loadings, self, len(axes), converged)

    def blocks(self, N: int, r: int) -> Blocks:
        return self.layout

    def thinly_seen(self, observed: Flags) -> Flags:
        """Where a block with its own factors has no more series than factors, EM cannot settle."""
        covers = np.eye(self.layout.count, dtype=bool) if self.covers is None else self.covers
        seen = _seen_by_block(observed, self.layout.of_series) @ covers.T
        factors = (covers * self.layout.loads.sum(axis=1)).max(axis=1)
        has_own = factors > self.layout.loads.all(axis=0).sum()
        return np.asarray(((seen <= factors) & has_own).any(axis=1))

    def from_subsets(self, pc: Decomposed, subsets: Flags) -> Floats:
        blocks, start = self.layout, np.broadcast_to(pc.factors, (len(subsets), *pc.factors.shape))
        factors, loadings, _ = alternate(pc.data, blocks, start, subsets, _SUBSET_TOLERANCE)
        axes = np.array(
            [blocks.principal_axes(*each) for each in zip(factors, loadings, strict=True)]
        )
        draws: Floats = axes.mT @ factors.mT
        if pc.observed is not None:
            refit_gaps(draws, np.linalg.solve(axes, loadings.mT), pc.data, pc.observed)
        return draws

    def saved(self) -> dict[str, Any]:
        stems = {"stems": self.layout.stems} if self.layout.stems else {}
        return {"of_series": self.layout.of_series, "loads": self.layout.loads, **stems}

    @classmethod
    def restored(cls, saved: Mapping[str, Any], r: int) -> Multilevel:
        return cls(Blocks(saved["of_series"], saved["loads"], tuple(saved.get("stems", ()))))


@dataclass(frozen=True, eq=False)
class CountedMultilevel(Extractor):
    """`Multilevel`, after the rule of Choi, Lin and Shin (2023) sets each count left None.

    Only the global node and single blocks may be left to it. ``rule`` counts within a block.
    The first ``named`` blocks are the user's. Another may follow, of series that are in none.
    """

    name: ClassVar[str] = Multilevel.name
    of_series: Indices
    counts: dict[tuple[int, ...], int | None]
    rule: FactorCount
    named: int

    def find(self, data: Floats, start: Floats | None) -> Found:
        return Multilevel(self.choose(data)).find(data, start)

    @property
    def notes(self) -> list[str]:
        notes = ["The numbers of factors were chosen by the rule of Choi, Lin and Shin (2023)."]
        if np.bincount(self.of_series)[: self.named].min() < _FEWEST_TO_COUNT:
            notes.append(
                f"That rule often gives too many to a block of under {_FEWEST_TO_COUNT} series, "
                "since it takes correlated errors for a factor. Compare a fit with fewer."
            )
        return notes

    def thinly_seen(self, observed: Flags) -> Flags:
        seen = _seen_by_block(observed, self.of_series)[:, : self.named]
        return np.asarray((seen <= 2).any(axis=1))

    @classmethod
    def restored(cls, saved: Mapping[str, Any], r: int) -> Multilevel:
        return Multilevel.restored(saved, r)

    def choose(self, data: Floats) -> Blocks:
        parts = [data[:, self.of_series == k] for k in range(self.of_series.max() + 1)]
        everyone, compared = tuple(range(len(parts))), parts[: max(self.named, 2)]
        # Every block gives as many components as the one with the most factors has.
        most = max(max(self._count(part) for part in compared), self.counts[everyone] or 1)
        components = [leading_components(part, min(most, part.shape[1] - 1)) for part in compared]
        shared = self.counts[everyone]
        if shared is None:
            shared = _largest_fall(components)
        found = {node: count or 0 for node, count in self.counts.items()} | {everyone: shared}
        if shared:
            common = leading_components(np.hstack(components), shared)
            parts = [unexplained(part, common) for part in parts]
        for k, part in enumerate(parts):
            between = sum(
                n for node, n in found.items() if k in node and 1 < len(node) < len(parts)
            )
            if self.counts.get((k,), 0) is None:
                found[(k,)] = max(self._count(part) - between, 0)
        # Every series must load on something.
        if any(not any(n and k in node for node, n in found.items()) for k in everyone):
            found[everyone] = 1
        return Blocks.of(self.of_series, found)

    def _count(self, part: Floats) -> int:
        most = min(self.rule.most, most_to_choose(*part.shape))
        return FactorCount(self.rule.criterion, most).choose(part)


def first_factors(data: Floats, blocks: Blocks) -> Floats:
    """For each node, what its blocks' leading components share, beyond the nodes above it."""
    factors = np.zeros((len(data), blocks.loads.shape[1]))
    for node in blocks.nodes:
        above, sharing = blocks.above(node), np.flatnonzero(blocks.loads[:, node[0]])
        components = []
        for block in sharing:
            rest = unexplained(data[:, blocks.members[block]], factors[:, above])
            count = blocks.loads[block].sum() - len(above) if len(sharing) > 1 else len(node)
            components.append(leading_components(rest, min(count, rest.shape[1])))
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
    parts = [(np.flatnonzero(loads), members, data[:, members]) for loads, members in blocks.groups]

    def regress(factors: Floats) -> Floats:
        M, r, T = factors.shape
        loadings = np.zeros((M, r, data.shape[1]))
        for own, members, series in parts:
            F = factors[:, own]
            moments = (F.reshape(-1, T) @ series).reshape(M, len(own), len(members))
            loadings[:, own[:, None], members] = np.linalg.inv(F @ F.mT) @ moments
        return loadings if subsets is None else loadings * subsets[:, None, :]

    return regress


def _largest_fall(components: list[Floats]) -> int:
    """Where the squared canonical correlations, averaged over pairs of blocks, fall the most."""
    T, most = len(components[0]), min(each.shape[1] for each in components)
    squares = [
        np.square(np.linalg.svd(a.T @ b / T, compute_uv=False)[:most])
        for a, b in combinations(components, 2)
    ]
    return int(np.argmax(-np.diff([1, *np.mean(squares, axis=0), 0])))


def _seen_by_block(observed: Flags, of_series: Indices) -> Floats:
    """T x K: how many of each block's series each date shows."""
    members = of_series[:, None] == np.arange(of_series.max() + 1)
    return np.asarray(observed @ members.astype(float))
