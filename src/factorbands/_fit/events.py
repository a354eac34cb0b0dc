"""A crash is not an outlier.

When many series break their outlier limits at one date, that is an event. The date stays out of the
means, scales and loadings, and gets its factors from all its values, as a new date does. So the
only values beyond the limits that a result holds are those of its events.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import spoken, texts
from factorbands._errors import Advice, Message, Part, name_some
from factorbands._fit.model import AppliedModel, AtDates, FittedModel
from factorbands._fit.panel_input import Provenance, row_dates
from factorbands._model.estimate import Estimate
from factorbands._model.events import is_event
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader import Panel
from factorbands._reader.cells import count
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.transforms import outlier_limits


def outliers_in(panel: CheckedPanel, source: Provenance) -> tuple[Flags, Flags]:
    """Of a panel that has all its values: T x N flags for stray outliers, and for events'."""
    beyond = source.beyond_limits(panel.values, panel.series.tolist())
    events = is_event(beyond.sum(axis=1), (~np.isnan(panel.values)).sum(axis=1))[:, None]
    return beyond & ~events, beyond & events


def within_limits(panel: CheckedPanel, model: FittedModel) -> tuple[CheckedPanel, list[str]]:
    """The panel without its stray outliers, and notes on those at new dates and on events."""
    (stray, kept), notes = outliers_in(panel, model.source), []
    new = stray & ~np.isin(texts(panel.dates), texts(model.dates))[:, None]
    if new.any():
        rows, columns = np.nonzero(new)
        notes.append(
            f"The fit's outlier limits blanked {count(new.sum(), 'value')} at new dates "
            f"({name_some(spoken(panel.dates, np.unique(rows)), 4)}), in "
            f"{name_some(model.series[np.unique(columns)], 4)}."
        )
    if kept.any():
        dates = name_some(spoken(panel.dates, kept.any(axis=1)), 4)
        notes.append(
            f"Kept {count(kept.sum(), 'value')} beyond the outlier limits, as an event: {dates}."
        )
    return replace(panel, values=np.where(stray, np.nan, panel.values)), notes


def with_events(read: Panel) -> Panel:
    """A file's series with the values of its events put back, for use beside a fit."""
    if (blanked := read._record.outliers) is None:
        return read
    beyond = blanked.count(axis=1)
    seen = beyond + read.data.count(axis=1).reindex(blanked.index, fill_value=0)
    restored = read.data.combine_first(blanked[is_event(beyond, seen)])
    return replace(read, data=restored[read.data.columns])


def under_outlier_rule(panel: CheckedPanel, source: Provenance) -> tuple[CheckedPanel, Provenance]:
    """A panel that has all its values, as it would be read with limits of its own, if any."""
    if not source.record.limits:
        return panel, source
    names = [str(name) for name in panel.series.tolist()]
    limits = dict(zip(names, outlier_limits(panel.values).T.tolist(), strict=True))
    source = replace(source, record=replace(source.record, limits=limits))
    beyond = source.beyond_limits(panel.values, names)
    frame = pd.DataFrame(panel.values, row_dates(panel.dates), names).where(beyond)
    record = replace(source.record, outliers=frame.dropna(how="all").dropna(how="all", axis=1))
    blanked = np.where(beyond, np.nan, panel.values)
    return replace(panel, values=blanked), replace(source, record=record)


def with_own_bands(at: AtDates, own: Estimate, rows: Flags) -> AtDates:
    """``at`` with a method's ``own`` estimate, but at the events, to which it cannot go on.

    ``rows`` flags the sample's dates that are no events.
    """
    F, r = at.pc.factors, at.pc.factors.shape[1]

    def merged(of_sample: Any, at_events: Any, *shape: int) -> Any:
        if of_sample is None:
            return None
        both = np.array(at_events)
        both[at.in_sample] = np.broadcast_to(of_sample, (len(rows), *shape))[rows]
        return both

    mse, draws = merged(own.mse, at.estimate.mse, r, r), None
    if own.draws is not None:  # An event gets the first date's draws, moved and scaled.
        first = own.draws[:, 0] - own.draws[:, 0].mean(axis=0)
        root = np.linalg.cholesky(np.reshape(np.asarray(own.mse), (-1, r, r))[0])
        moved: Floats = F[:, None] + (np.linalg.cholesky(mse) @ np.linalg.solve(root, first.T)).mT
        draws = merged(own.draws.swapaxes(0, 1), moved, len(first), r).swapaxes(0, 1)
    by_date = merged(own.date_degrees_of_freedom, at.estimate.date_degrees_of_freedom)
    estimate = replace(
        own,
        mse=mse,
        span_mse=merged(own.span_mse, at.estimate.span_mse, r, r),
        center=merged(own.center, F, r),
        draws=draws,
        date_degrees_of_freedom=by_date,
    )
    return at._replace(estimate=estimate)


def event_remarks(shown: AppliedModel) -> Iterator[str]:
    model = shown.model
    counts = model.source.beyond_limits(shown.values, model.names).sum(axis=1)
    if not counts.any():
        return
    dates, seen = spoken(shown.dates), (~np.isnan(shown.values)).sum(axis=1)
    listed = name_some(f"{dates[t]} ({counts[t]} of {seen[t]})" for t in np.flatnonzero(counts))
    band: list[Part] = []
    if not model.method.goes_on:
        band = [f" The band there is that of debiased, as {model.method.name} gives none."]
    elif model.method.name != "debiased":
        band = [" The band there may be too narrow: compare ", Advice(method="debiased"), "."]
    yield Message(
        f"Many series broke their outlier limits together at {listed}. That is an event: its "
        "values count in the factors there, but not in the means, scales and loadings.",
        *band,
    )
