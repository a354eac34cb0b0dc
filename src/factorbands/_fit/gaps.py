"""Which gaps keep EM from converging, and the setting that cures it at the least loss of data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factorbands._calendar import spoken
from factorbands._errors import Advice, InferenceWarning, InputError, Part, name_some
from factorbands._fit.panel_input import Provenance, bound_at, row_dates, usable_part
from factorbands._model.em import MOST_PASSES, Decomposition
from factorbands._numerics.arrays import Flags, Floats, Indices, outer_products
from factorbands._reader.checked import CheckedPanel

_MOST_NAMED = 6
# At this rate, the changes are below EM's tolerance with passes to spare.
_SAFE_RATE = 0.85


@dataclass(frozen=True)
class _Cut:
    """A setting, and the dates and series that it leaves out."""

    advice: Advice
    dates: Flags
    series: Flags

    def share_of(self, cells: Floats | Flags) -> float:
        return float(1 - cells[np.ix_(~self.dates, ~self.series)].sum() / cells.sum())


def not_converged(panel: CheckedPanel, unsettled: Floats, cure: list[Part]) -> InferenceWarning:
    """Name the series, or else the dates, whose filled values were still moving."""
    series, dates = _most_of(unsettled.sum(axis=0)), _most_of(unsettled.sum(axis=1))
    observed = ~np.isnan(panel.values)
    if len(dates) < len(series) and len(dates) <= _MOST_NAMED:
        counts = observed.sum(axis=1)
        names = [f"{spoken(panel.dates)[t]} ({counts[t]} series observed)" for t in dates]
        where = f"at {name_some(names)}"
    else:
        names = [f"{panel.series[i]} ({1 - observed[:, i].mean():.0%} missing)" for i in series]
        where = f"in {name_some(names, _MOST_NAMED)}"
    return InferenceWarning(
        f"EM had not converged after {MOST_PASSES} passes: the filled values were still moving "
        f"{where}. The factors may depend on them by more than the bands show. ",
        *cure,
        kind="not_converged",
        series=list(panel.series[series]),
        dates=list(panel.dates[dates]),
    )


def cure_for_gaps(
    panel: CheckedPanel, source: Provenance, failed: Decomposition, r: int | None, drop: bool
) -> list[Part]:
    """The cheapest cut that should let EM converge. Nothing, if the advised ``r`` should itself."""
    assert failed.unsettled is not None
    factors, loadings = failed.pc.factors[:, :r], failed.pc.loadings[:, :r]
    observed, settled = ~np.isnan(panel.values), Advice() if r is None else Advice(r=r)
    if r is not None and _rate_of_em(observed, factors, loadings) < _SAFE_RATE:
        return []
    cuts = sorted(_cuts(panel, source, failed.unsettled), key=lambda cut: cut.share_of(observed))
    for cut in cuts:
        rest = panel.without(cut.dates, cut.series)
        try:
            usable, dropped = usable_part(rest, factors.shape[1], drop=True)
        except InputError:
            continue
        dates = np.isin(panel.calendar.kept, usable.calendar.kept)
        series = panel.series.isin(usable.series)
        rate = _rate_of_em(observed[dates][:, series], factors[dates], loadings[series])
        if cut.share_of(failed.unsettled) > 0.8 and rate < _SAFE_RATE:
            advice = Advice(settled | cut.advice | ({"drop": True} if dropped and not drop else {}))
            what, flags = ("dates", cut.dates) if cut.dates.any() else ("series", cut.series)
            percent = math.ceil(100 * cut.share_of(observed))
            loss = f"{flags.sum()} of the {len(flags)} {what} and {percent}% of the values"
            return ["Try ", advice, f", which leaves out {loss}."]
    if factors.shape[1] > 1 and _rate_of_em(observed, factors[:, :1], loadings[:, :1]) < _SAFE_RATE:
        return ["Try ", Advice(r=1), "."]
    return ["Leave out the sparsest series or dates."]


def _rate_of_em(observed: Flags, factors: Floats, loadings: Floats) -> float:
    """Each pass shrinks the changes by about the largest share of information that is missing.

    That is the rule of Dempster, Laird and Rubin (1977), here for each series and each date.
    """
    shares = []
    for gaps, X in ((~observed.T, np.c_[np.ones(len(factors)), factors]), (~observed, loadings)):
        basis = np.linalg.qr(X).Q
        missing = gaps[gaps.any(axis=1)] @ outer_products(basis)
        shares.append(
            np.linalg.eigvalsh(missing.reshape(-1, *(basis.shape[1:] * 2))).max(initial=0)
        )
    return float(max(shares))


def _cuts(panel: CheckedPanel, source: Provenance, unsettled: Floats) -> Iterator[_Cut]:
    (T, N), observed = panel.values.shape, ~np.isnan(panel.values)
    shares, moving = observed.mean(axis=0), _most_of(unsettled.sum(axis=0))
    no_dates, no_series = np.zeros(T, dtype=bool), np.zeros(N, dtype=bool)
    if panel.series.is_unique:
        if len(moving) <= _MOST_NAMED:
            advice = source.excluding(panel.series[moving])
            yield _Cut(advice, no_dates, np.isin(np.arange(N), moving))
        # Of the shares that leave out the same series, the lowest.
        ladder = {(shares < p).sum(): p for p in (1, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.3)}
        for least in ladder.values():
            yield _Cut(Advice(min_share=least), no_dates, shares < least)
        dates = row_dates(panel.dates)
        firsts, lasts = observed.argmax(axis=0), T - 1 - observed[::-1].argmax(axis=0)
        for first in {firsts[moving].max(), firsts.max()} - {0}:
            yield _Cut(Advice(start=bound_at(dates, int(first))), np.arange(T) < first, no_series)
        for last in {lasts[moving].min(), lasts.min()} - {T - 1}:
            yield _Cut(Advice(end=bound_at(dates, last)), np.arange(T) > last, no_series)


def _most_of(amounts: Floats) -> Indices:
    """The fewest positions that hold nine tenths of the total, largest first."""
    order = np.argsort(-amounts, kind="stable")
    return order[: np.searchsorted(amounts[order].cumsum(), 0.9 * amounts.sum()) + 1]
