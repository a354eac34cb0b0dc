"""Which gaps keep EM from converging, and the setting that cures it at the least loss of data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factorbands._errors import Advice, InferenceWarning, InputError, Part, name_some
from factorbands._fit.panel.sources import Provenance, bound_at, calendar
from factorbands._fit.panel_input import CheckedPanel, usable_part
from factorbands._model.em import MOST_PASSES, Decomposition, decompose
from factorbands._model.factor_count import FactorCount
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.cells import date_label

_MOST_NAMED = 6
_MOST_TRIALS = 5
# A trial takes as long as the fit's own EM, so a panel with more cells gets an untried cure.
_MOST_CELLS_TRIED = 10**6
# Outliers are found anew in a shorter sample, so a trial must converge with passes to spare.
_SPARE_PASSES = 5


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
        names = [f"{date_label(panel.dates[t])} ({counts[t]} series observed)" for t in dates]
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


def find_cure(
    panel: CheckedPanel,
    source: Provenance,
    rule: int | FactorCount,
    failed: Decomposition,
    r: int | None,
    drop: bool,
) -> list[Part]:
    """Try the cuts that remove the moving values, cheapest first. ``r`` is advised already."""
    standardize, settled = failed.pc.standardized, Advice() if r is None else Advice(r=r)
    affordable = panel.values.size <= _MOST_CELLS_TRIED
    if r is not None and affordable:
        rule, failed = r, decompose(panel.values, r, standardize)
        if failed.unsettled is None:
            return ["It converges with ", settled, "."]
    assert failed.unsettled is not None
    observed, movements = ~np.isnan(panel.values), [failed.unsettled]
    cuts = sorted(_cuts(panel, source, failed.unsettled), key=lambda cut: cut.share_of(observed))
    for cut in cuts:
        if any(cut.share_of(movement) < 0.8 for movement in movements):
            continue
        advice, loss = Advice(settled | cut.advice), _loss(cut, observed)
        if not affordable:
            return ["Try ", advice, f", which leaves out {loss}."]
        if len(movements) > _MOST_TRIALS and cut is not cuts[-1]:
            continue
        rest = panel.without(cut.dates, cut.series)
        try:
            usable, dropped = usable_part(rest, failed.pc.factors.shape[1], drop=True)
        except InputError:
            continue
        trial = decompose(usable.values, rule, standardize)
        if trial.passes <= MOST_PASSES - _SPARE_PASSES:
            if dropped and not drop:
                advice["drop"] = True
            return ["It converges with ", advice, f", which leaves out {loss}."]
        movements.append(_in_whole(trial.unsettled, usable, panel, failed.unsettled))
    if (
        affordable
        and failed.found > 1
        and decompose(panel.values, 1, standardize).unsettled is None
    ):
        return ["It converges with ", Advice(r=1), "."]
    return ["Leave out the sparsest series or dates."]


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
        dates = calendar(panel.dates)
        firsts, lasts = observed.argmax(axis=0), T - 1 - observed[::-1].argmax(axis=0)
        for first in {firsts[moving].max(), firsts.max()} - {0}:
            yield _Cut(Advice(start=bound_at(dates, first)), np.arange(T) < first, no_series)
        for last in {lasts[moving].min(), lasts.min()} - {T - 1}:
            yield _Cut(Advice(end=bound_at(dates, last)), np.arange(T) > last, no_series)


def _loss(cut: _Cut, observed: Flags) -> str:
    what, flags = ("dates", cut.dates) if cut.dates.any() else ("series", cut.series)
    percent = math.ceil(100 * cut.share_of(observed))
    return f"{flags.sum()} of the {len(flags)} {what} and {percent}% of the values"


def _in_whole(
    movement: Floats | None, part: CheckedPanel, panel: CheckedPanel, otherwise: Floats
) -> Floats:
    """A trial's movement, in the cells of the whole panel."""
    if movement is None or not panel.dates.is_unique:
        return otherwise
    whole = np.zeros_like(panel.values)
    cells = np.ix_(panel.dates.get_indexer(part.dates), panel.series.get_indexer(part.series))
    whole[cells] = movement
    return whole


def _most_of(amounts: Floats) -> Indices:
    """The fewest positions that hold nine tenths of the total, largest first."""
    order = np.argsort(-amounts, kind="stable")
    return order[: np.searchsorted(amounts[order].cumsum(), 0.9 * amounts.sum()) + 1]
