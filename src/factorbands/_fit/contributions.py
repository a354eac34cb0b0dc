"""Splitting a factor among the series, and the variance among the factors."""

from typing import Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Argument, InputError
from factorbands._fit.factor_request import headings_of
from factorbands._fit.model import AppliedModel, FittedModel
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats

# A chart has colours for this many series. More are drawn in groups.
MOST_SINGLE_SERIES = 10
_MOST_GROUPS, _MOST_CANDIDATES, _LEAST_CORRELATION = 7, 200, 0.3


def weights_of(shown: AppliedModel, k: int) -> Floats:
    """T x N weights of the standardised values in the factor in column k; zero in the gaps."""
    if not shown.has_weights:
        raise InputError(
            f"The method {shown.model.method.name} has factors of its own, whose weights it does "
            "not give."
        )
    pc = shown.at.pc
    return np.asarray(pc.inverse_information[:, k] @ pc.loadings.T * ~np.isnan(shown.values))


def by_series(shown: AppliedModel, k: int) -> Floats:
    """T x N terms that add up to the factor in column k."""
    pc, seen = shown.at.pc, ~np.isnan(shown.values)
    parts = weights_of(shown, k) * pc.data
    # EM stops a little short of its limit, where this remainder would be zero.
    parts += seen * ((pc.factors[:, k] - parts.sum(axis=1)) / seen.sum(axis=1))[:, None]
    return np.asarray(parts)


def by_heading(shown: AppliedModel, parts: Floats, by: Any) -> pd.DataFrame:
    model = shown.model
    known = headings_of(Argument("by"), by, model.names, model.source.record.offered)
    headings = np.array([known.get(name, "other") for name in model.names])
    return pd.DataFrame(parts.T, columns=shown.dates).groupby(headings, sort=False).sum().T


def related_series(model: FittedModel, k: int) -> dict[str, list[int]]:
    """The columns of series that move together, in named groups, for a chart of the factor k.

    Each series joins the leader with which it is most correlated. Leaders are chosen one by one,
    each to explain the most of what the earlier ones leave, with the series weighted by their
    squared loadings. Series that resemble no leader make the last group.
    """
    data, weights = model.pc.data, np.square(model.pc.loadings[:, k])
    candidates = np.argsort(-weights, kind="stable")[:_MOST_CANDIDATES]
    squares = np.einsum("ti,ti->i", data, data)
    r_squared = np.square(data[:, candidates].T @ data) / np.outer(squares[candidates], squares)
    chosen, explained = [], np.full(len(weights), _LEAST_CORRELATION**2)
    for _ in range(_MOST_GROUPS):
        gains = np.maximum(r_squared - explained, 0) @ weights
        if not gains.any():
            break
        chosen.append(int(gains.argmax()))
        explained = np.maximum(explained, r_squared[chosen[-1]])
    nearest, related = r_squared[chosen].argmax(axis=0), explained > _LEAST_CORRELATION**2
    groups = {}
    for number, leader in enumerate(candidates[chosen]):
        if members := np.flatnonzero(related & (nearest == number)).tolist():
            name = model.names[leader]
            groups[f"{len(members)} series like {name}" if len(members) > 1 else name] = members
    if rest := np.flatnonzero(~related).tolist():
        groups[f"{len(rest)} others" if len(rest) > 1 else model.names[rest[0]]] = rest
    return groups


def block_shares(model: FittedModel) -> pd.DataFrame:
    """Each block's variance in shares: global, shared with some blocks, own and idiosyncratic."""
    if not model.blocks:
        raise InputError("This fit has no blocks. Give ", Argument("blocks"), " to `fit`.")
    blocks, (explained, total) = blocks_of(model.pc), _sums_of_squares(model.pc)
    shares = np.array([explained[each].sum(axis=0) / total[each].sum() for each in blocks.members])
    reach, K = blocks.reach, blocks.count
    kinds = {"global": reach == K, "shared": (reach > 1) & (reach < K), "own": reach == 1}
    table = {
        kind: shares @ flags for kind, flags in kinds.items() if flags.any() or kind != "shared"
    }
    table["idiosyncratic"] = 1 - shares.sum(axis=1)
    return pd.DataFrame(table, pd.Index(model.blocks, name="block"))


def factor_shares(pc: Extraction) -> Floats:
    explained, total = _sums_of_squares(pc)
    return np.asarray(explained.sum(axis=0) / total.sum())


def _sums_of_squares(pc: Extraction) -> tuple[Floats, Floats]:
    """Over each series' observed values: N x r that the factors explain, and N totals."""
    data = pc.data if pc.observed is None else pc.data * pc.observed
    return data.T @ pc.factors * pc.loadings, np.square(data).sum(axis=0)


def column_of(model: FittedModel, factor: object) -> int:
    """From a factor's name, or its number counted from 1."""
    labels = [str(label) for label in model.factor_labels]
    if isinstance(factor, str):
        return labels.index(check.one_of("factor", factor, labels))
    if (number := check.whole_number("factor", factor, 1)) > len(labels):
        raise InputError(f"factor must be at most {len(labels)}, not {number}.")
    return number - 1
