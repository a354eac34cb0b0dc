"""Splitting a factor among the series, and each block's variance among the factors."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Argument, InputError
from factorbands._fit.block_layout import headings_of
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from factorbands._fit.result import FitResult


def contributions(self: "FitResult", factor: int | str = 1, by: Any = None) -> Any:
    """What each series adds to a factor at each date: its weight times its standardised value.

    A missing value adds nothing, and the series that are seen at its date take up its weight.

    Parameters
    ----------
    factor : int or str
        The factor's number, counted from 1, or its name.
    by : mapping, Series, sequence or path, optional
        A heading for each series, under which to add them up. Those without one are "other".

    Returns
    -------
    DataFrame or ndarray
        A row for each date, which adds up to the factor, and a column for each series or heading.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> parts = result.contributions(by=["output"] * 30 + ["prices"] * 10)
    >>> bool(np.allclose(parts.sum(axis=1), result.factors[:, 0]))
    True
    """
    model, pc, k = self._model, self._at.pc, _position(self, factor)
    if self._factors is not pc.factors:
        raise InputError(
            f"The method {self.method} has factors of its own, whose weights it does not give."
        )
    seen = ~np.isnan(self._values)
    parts = pc.inverse_information[:, k] @ pc.loadings.T * pc.data * seen
    # EM stops a little short of its limit, where this remainder would be zero.
    parts += seen * ((pc.factors[:, k] - parts.sum(axis=1)) / seen.sum(axis=1))[:, None]
    if by is None:
        return self._table(parts, self._dates, model.series)
    known = headings_of(Argument("by"), by, model.names, model.source.record.offered)
    headings = np.array([known.get(name, "other") for name in model.names])
    return pd.DataFrame(parts.T, columns=self._dates).groupby(headings, sort=False).sum().T


def plot_contributions(
    self: "FitResult", factor: int | str = 1, by: Any = None, last: int = 36
) -> "Figure":
    """Draw `contributions` as stacked bars, under the factor's line.

    Parameters
    ----------
    factor, by
        As in `contributions`. Beyond the nine largest, series or headings are drawn as one.
    last : int
        How many of the latest dates to show.

    Returns
    -------
    matplotlib.figure.Figure
        It opens no window. Save it with ``savefig``, or let a notebook show it.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 8)), r=1)
    >>> result.plot_contributions(last=12).savefig("contributions.png", dpi=50)
    """
    from factorbands._fit.bar_plots import plot_stacked

    parts = pd.DataFrame(contributions(self, factor, by))
    label = self._model.factor_labels[_position(self, factor)]
    return plot_stacked(
        parts.iloc[-check.whole_number("last", last, 1) :], f"What makes up factor {label}"
    )


def variance_by_block(self: "FitResult") -> pd.DataFrame:
    """Each block's variance in shares: global, shared with some blocks, own and idiosyncratic."""
    model = self._model
    if (blocks := model.pc._blocks) is None:
        raise InputError("This fit has no blocks. Give ", Argument("blocks"), " to `fit`.")
    explained, total = sums_of_squares(model.pc)
    shares = np.array([explained[each].sum(axis=0) / total[each].sum() for each in blocks.members])
    reach, K = blocks.loads.sum(axis=0), len(model.blocks)
    kinds = {"global": reach == K, "shared": (reach > 1) & (reach < K), "own": reach == 1}
    table = {
        kind: shares @ flags for kind, flags in kinds.items() if flags.any() or kind != "shared"
    }
    table["idiosyncratic"] = 1 - shares.sum(axis=1)
    return pd.DataFrame(table, pd.Index(model.blocks, name="block"))


def plot_blocks(self: "FitResult") -> "Figure":
    """Draw `variance_by_block`, with a bar for each block.

    Returns
    -------
    matplotlib.figure.Figure
        It opens no window. Save it with ``savefig``, or let a notebook show it.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> own = rng.normal(size=(100, 3)).repeat(20, axis=1)
    >>> Y = rng.normal(size=(100, 1)) + own + rng.normal(size=(100, 60))
    >>> result = factorbands.fit(Y, r=1, blocks=np.repeat(["a", "b", "c"], 20))
    >>> result.plot_blocks().savefig("blocks.png", dpi=50)
    """
    from factorbands._fit.bar_plots import plot_shares

    return plot_shares(variance_by_block(self))


def sums_of_squares(pc: Extraction) -> tuple[Floats, Floats]:
    """Over each series' observed values: N x r that the factors explain, and N totals."""
    data = pc.data if pc.observed is None else pc.data * pc.observed
    return data.T @ pc.factors * pc.loadings, np.square(data).sum(axis=0)


def _position(result: "FitResult", factor: object) -> int:
    labels = [str(label) for label in result._model.factor_labels]
    if isinstance(factor, str):
        return labels.index(check.one_of("factor", factor, labels))
    if (number := check.whole_number("factor", factor, 1)) > len(labels):
        raise InputError(f"factor must be at most {len(labels)}, not {number}.")
    return number - 1
