"""N x N matrices of a wide panel, held only for the pairs within communities of series."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Floats, Indices, batches
from factorbands._numerics.progress import tracked

LARGEST_COMMUNITY = 1000
_NEIGHBOURS = 4  # Of each series, in the graph whose spanning tree puts the series in order.


@dataclass(frozen=True, eq=False)
class Communities:
    """N series dealt into B groups of n. Series of zeros make up the number.

    A matrix over the pairs within the groups is a B x n x n array, on which NumPy works as it does
    on one matrix. Up to `LARGEST_COMMUNITY` series, B is 1 and n is N.
    """

    N: int
    members: Indices  # B x n; N stands for a series of zeros.

    @classmethod
    def of(cls, residuals: Floats, date_variances: Floats) -> Communities:
        """Groups that keep correlated series together."""
        N = residuals.shape[1]
        count = -(-N // LARGEST_COMMUNITY)
        if count == 1:
            return cls(N, np.arange(N)[None])
        order = _related_in_a_row(residuals / np.sqrt(date_variances)[:, None])
        return cls(N, np.append(order, np.full(-N % count, N)).reshape(count, -1))

    def split(self, rows: Floats) -> Floats:
        """From a row for each series, N x k, to B x n x k."""
        if len(self.members) == 1:
            return rows[None]
        return np.vstack([rows, np.zeros_like(rows[:1])])[self.members]

    def join(self, rows: Floats) -> Floats:
        """The inverse of `split`."""
        joined: Floats = rows.reshape(-1, rows.shape[-1])[self.members.argsort(None)[: self.N]]
        return joined


def _related_in_a_row(residuals: Floats) -> Indices:
    """The order in which Prim's algorithm reaches the series along their strongest correlations.

    It takes in the whole of a cluster before it leaves, so cutting the order cuts few clusters.
    """
    N = residuals.shape[1]
    edges: list[list[tuple[float, int]]] = [[] for _ in range(N)]
    for i, j, strength in _strongest_correlations(residuals):
        edges[i].append((-strength, j))
        edges[j].append((-strength, i))
    # Where the graph gives out, start again at the strongest edge that is left.
    frontier = [(1 + min(edges[i])[0], i) for i in range(N)]
    heapq.heapify(frontier)
    reached: dict[int, None] = {}
    while len(reached) < N:
        if (i := heapq.heappop(frontier)[1]) not in reached:
            reached[i] = None
            for edge in edges[i]:
                heapq.heappush(frontier, edge)
    return np.fromiter(reached, np.intp)


def _strongest_correlations(residuals: Floats) -> Iterator[tuple[int, int, float]]:
    """(i, j, |ρ_ij|) for the nearest few j to each series i, a block of rows at a time."""
    N = residuals.shape[1]
    units = residuals / np.maximum(np.linalg.norm(residuals, axis=0), np.finfo(float).tiny)
    for block in tracked(batches(N, 8 * N, budget=2**25), "Grouping the series"):
        series = np.arange(N)[block]
        rows = np.arange(len(series))
        strengths = np.abs(units[:, block].T @ units)
        nearest = series
        for _ in range(_NEIGHBOURS):
            strengths[rows, nearest] = -1
            nearest = strengths.argmax(axis=1)
            yield from zip(
                series.tolist(), nearest.tolist(), strengths[rows, nearest].tolist(), strict=True
            )
