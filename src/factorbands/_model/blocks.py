"""Which series may load on which factors, in a panel whose series fall into blocks."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorbands._numerics.arrays import Flags, Floats, Indices, signs_of
from factorbands._numerics.definite import power


@dataclass(frozen=True, eq=False)
class Blocks:
    """A node is a set of blocks, and its factors load on those blocks' series alone.

    The attributes are for this file and `multilevel`. All other code asks the properties and
    methods, which serve the plain model too, as one block.

    Attributes
    ----------
    of_series : each series' block, counted from 0.
    loads : K x r, whether each block loads on each factor. Larger nodes come first.
    stems : the name of each factor's node, if it does not follow from the blocks' names.
    """

    of_series: Indices
    loads: Flags
    stems: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        of_series: Indices,
        counts: dict[tuple[int, ...], int],
        names: Mapping[tuple[int, ...], str] | None = None,
    ) -> Blocks:
        """From the number of factors of each node, and perhaps its name."""
        nodes = sorted(counts, key=lambda node: (-len(node), node))
        nodes = [node for node in nodes for _ in range(counts[node])]
        loads = np.column_stack([np.isin(np.arange(of_series.max() + 1), node) for node in nodes])
        return cls(of_series, loads, tuple(names[node] for node in nodes) if names else ())

    @classmethod
    def single(cls, N: int, r: int) -> Blocks:
        """The plain model, in which every series loads on every factor."""
        return cls(np.zeros(N, dtype=np.intp), np.ones((1, r), dtype=bool))

    @property
    def count(self) -> int:
        return len(self.loads)

    @property
    def reach(self) -> Indices:
        """How many blocks load on each factor."""
        return np.asarray(self.loads.sum(axis=0))

    @cached_property
    def pattern(self) -> Flags:
        """N x r: which loadings may differ from zero."""
        return self.loads[self.of_series]

    @cached_property
    def members(self) -> list[Indices]:
        """The series of each block."""
        return [np.flatnonzero(self.of_series == block) for block in range(self.count)]

    @property
    def groups(self) -> list[tuple[Flags, Indices]]:
        """For each block, the factors on which it loads, and its series."""
        return list(zip(self.loads, self.members, strict=True))

    @cached_property
    def nodes(self) -> list[Indices]:
        """The factors of each node."""
        starts = np.flatnonzero((self.loads[:, 1:] != self.loads[:, :-1]).any(axis=0)) + 1
        return np.split(np.arange(self.loads.shape[1]), starts)

    def names_by_series(self, names: Sequence[str]) -> list[str]:
        """The name of each series' block."""
        return [names[block] for block in self.of_series]

    def factor_names(self, names: Sequence[str]) -> list[str]:
        """Such as global, east+north, west_1 and west_2."""
        found: list[str] = []
        for node in self.nodes:
            loads = self.loads[:, node[0]]
            stem = "global" if loads.all() else "+".join(np.array(names)[loads])
            stem = self.stems[node[0]] if self.stems else stem
            found += [stem] if len(node) == 1 else [f"{stem}_{k + 1}" for k in range(len(node))]
        repeats = Counter([*found, "const"])
        return [name if repeats[name] == 1 else f"{name} ({k + 1})" for k, name in enumerate(found)]

    def above(self, node: Indices) -> Indices:
        """The factors of the nodes that contain this one."""
        return np.flatnonzero(self.loads[self.loads[:, node[0]], : node[0]].all(axis=0))

    @property
    def most_loadings(self) -> int:
        """The most factors on which any one series loads."""
        return int(self.loads.sum(axis=1).max())

    def fewest_series(self, node: Indices) -> int:
        """A node needs two more series than they have factors, its own and those above it."""
        return len(node) + len(self.above(node)) + 2

    def among(self, series: Flags) -> Blocks | None:
        """The same factors on some of the series, or None if those cannot tell them apart."""
        pattern = self.pattern[series]
        # For each pair of factors, how many series load on the first and not on the second.
        outside, before = (each.T.astype(float) @ ~each for each in (pattern, self.pattern))
        if ((outside == 0) != (before == 0)).any():
            return None
        sizes = np.concatenate([np.full(len(node), len(node)) for node in self.nodes])
        for node in self.nodes:
            above = self.above(node)
            too_few = pattern[:, node[0]].sum() < self.fewest_series(node)
            if too_few or (outside[above, node[0]] < sizes[above] + 2).any():
                return None
        kept, of_series = np.unique(self.of_series[series], return_inverse=True)
        return Blocks(of_series, self.loads[kept], self.stems)

    def normaliser(self, covariance: Floats) -> Floats:
        """B, for which FB is orthonormal within each node and orthogonal to the nodes above it."""
        B = np.eye(len(covariance))
        for node in self.nodes:
            above = self.above(node)
            B[np.ix_(above, node)] = -np.linalg.solve(
                covariance[np.ix_(above, above)], covariance[np.ix_(above, node)]
            )
            B[:, node] = B[:, node] @ power(B[:, node].T @ covariance @ B[:, node], -0.5)
        return B

    def principal_axes(self, factors: Floats, loadings: Floats) -> Floats:
        """The normaliser that also makes Λ'Λ diagonal and falling within each node.

        Each factor's sign makes its loadings sum to a positive number.
        """
        B = self.normaliser(factors.T @ factors / len(factors))
        turned = np.linalg.solve(B, loadings.T).T
        for node in self.nodes:
            axes = np.linalg.svd(turned[:, node], full_matrices=False).Vh.T
            B[:, node] = B[:, node] @ (axes * signs_of(turned[:, node].sum(axis=0) @ axes))
        return B
