"""How many global factors there are, and how many of each block's own."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._model.factor_count import FactorCount, most_to_choose
from factorbands._model.multilevel import leading_components, unexplained
from factorbands._numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class BlockCount:
    """The rule of Choi, Lin and Shin (2023), for the nodes whose number in ``counts`` is None.

    Only the global node and single blocks may be left to it. ``rule`` counts within a block.
    """

    of_series: Indices
    counts: dict[tuple[int, ...], int | None]
    rule: FactorCount

    def choose(self, data: Floats) -> Blocks:
        parts = [data[:, self.of_series == k] for k in range(self.of_series.max() + 1)]
        everyone = tuple(range(len(parts)))
        # Every block gives as many components as the one with the most factors has.
        most = max(max(self._count(part) for part in parts), self.counts[everyone] or 1)
        components = [leading_components(part, min(most, part.shape[1] - 1)) for part in parts]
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


def _largest_fall(components: list[Floats]) -> int:
    """Where the squared canonical correlations, averaged over pairs of blocks, fall the most."""
    T, most = len(components[0]), min(each.shape[1] for each in components)
    squares = [
        np.square(np.linalg.svd(a.T @ b / T, compute_uv=False)[:most])
        for a, b in combinations(components, 2)
    ]
    return int(np.argmax(-np.diff([1, *np.mean(squares, axis=0), 0])))
