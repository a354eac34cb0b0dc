"""N x N matrices of a wide panel, held only for the pairs within communities of series."""

import heapq
from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import CORE_CACHE_BYTES, Floats, Indices, batches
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
    neighbours, strengths = _strongest_correlations(residuals)
    for i in range(N):
        for j, cost in zip(neighbours[i].tolist(), (-strengths[i]).tolist(), strict=True):
            edges[i].append((cost, j))
            edges[j].append((cost, i))
    # Where the graph gives out, start again at the strongest edge that is left.
    frontier = [(1 + min(edges[i])[0], i) for i in range(N)]
    heapq.heapify(frontier)
    reached: dict[int, None] = {}
    while len(reached) < N:
        if (i := heapq.heappop(frontier)[1]) not in reached:
            reached[i] = None
            for edge in edges[i]:
                if edge[1] not in reached:
                    heapq.heappush(frontier, edge)
    return np.fromiter(reached, np.intp)


def _strongest_correlations(residuals: Floats) -> tuple[Indices, Floats]:
    """The nearest few j to each series i, and their |ρ_ij|: a row for each i.

    They are sought in single precision, and again in double wherever rounding could have put the
    runner-up in their place.
    """
    T, N = residuals.shape
    lengths = np.maximum(np.linalg.norm(residuals, axis=0), np.finfo(float).tiny)
    units = np.ascontiguousarray((residuals / lengths).T)
    nearest, rough = _nearest(units.astype(np.float32), np.arange(N))
    # A product of two unit vectors errs by under T + 2 roundings, each of half an epsilon.
    doubtful = np.flatnonzero(rough[:, -2] - rough[:, -1] <= (T + 2) * np.finfo(np.float32).eps)
    nearest[doubtful] = _nearest(units, doubtful)[0]
    nearest, strengths = nearest[:, :-1], np.empty((N, _NEIGHBOURS))
    for rows in batches(N, 8 * T * _NEIGHBOURS, CORE_CACHE_BYTES):
        strengths[rows] = np.abs(np.vecdot(units[rows, None], units[nearest[rows]]))
    return nearest, strengths


def _nearest(units: Floats, series: Indices) -> tuple[Indices, Floats]:
    """For some series, the neighbours and then the runner-up, with their absolute correlations."""
    nearest = np.empty((len(series), _NEIGHBOURS + 1), np.intp)
    strengths, row_bytes = np.empty(nearest.shape), len(units) * units.itemsize
    for block in tracked(batches(len(series), row_bytes, budget=2**24), "Grouping the series"):
        products = units[series[block]] @ units.T
        for strip in batches(len(products), row_bytes, CORE_CACHE_BYTES):
            left, found = np.abs(products[strip]), series[block][strip]
            rows = np.arange(len(left))
            for k in range(_NEIGHBOURS + 1):
                left[rows, found] = -1
                nearest[block][strip, k] = found = left.argmax(axis=1)
                strengths[block][strip, k] = left[rows, found]
    return nearest, strengths
