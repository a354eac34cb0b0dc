"""What an update changed: new dates, revised values, and what moved the factors."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from factorbands._calendar import extent, spoken
from factorbands._documents.summary import Summary
from factorbands._errors import InputError, name_some
from factorbands._fit.contributions import weights_of
from factorbands._fit.events import event_remarks
from factorbands._fit.history import dated_like, history_of
from factorbands._fit.model import AppliedModel, Bands
from factorbands._fit.page import latest_values
from factorbands._fit.provisional import provisional_remarks
from factorbands._numerics.arrays import Indices
from factorbands._reader.cells import count

_MOST_NAMED, _MOST_FACTORS, _LATEST_DATES = 4, 3, 4
# Factors have unit variance, so a smaller change is rounding error.
_LEAST_REVISION = 1e-9


def revision_table(earlier: AppliedModel, later: AppliedModel) -> pd.DataFrame:
    """A row for each date and factor that both have, and whose estimate differs."""
    labels = later.model.factor_labels
    rows, columns = _earlier_rows(earlier, later), earlier.model.factor_labels.get_indexer(labels)
    if (rows < 0).all():
        raise InputError(
            f"The two fits share no date: the earlier has {extent(earlier.dates)}, and this one "
            f"{extent(later.dates)}."
        )
    if (columns < 0).all():
        raise InputError(
            "The two fits share no factor: the earlier has "
            f"{name_some(earlier.model.factor_labels)}, and this one {name_some(labels)}."
        )
    before, after = earlier.factors[np.ix_(rows, columns)], later.factors
    t, k = np.nonzero(np.outer(rows >= 0, columns >= 0) & (abs(after - before) > _LEAST_REVISION))
    return pd.DataFrame(
        {
            "date": later.dates.to_flat_index()[t],
            "factor": labels[k],
            "before": before[t, k],
            "after": after[t, k],
        }
    )


def summarise_update(earlier: AppliedModel, later: AppliedModel, bands: Bands) -> Summary:
    """The new dates, the latest values, what was revised, and what moved."""
    rows = _earlier_rows(earlier, later)
    added = spoken(later.dates, rows < 0)
    facts = {
        "Loadings": f"from {extent(earlier.model.dates)}, held fixed",
        "New dates": f"{len(added)} ({name_some(added, 4)})" if len(added) else "none",
        "Latest": f"each factor with its {bands} band",
    }
    header, latest = latest_values(later, bands, _LATEST_DATES)
    remarks = [
        *provisional_remarks(later),
        *_revisions(earlier, later, rows),
        *_movers(later),
        *_ragged_edge(later),
    ]
    return Summary(facts, [header, *latest], remarks=[*remarks, *event_remarks(later)])


def changes(later: AppliedModel, earlier: AppliedModel | None = None) -> Iterator[str]:
    """For a page: what an update changed, and what moved the first factor at the last date."""
    if earlier is not None:
        rows = _earlier_rows(earlier, later)
        added = name_some(spoken(later.dates, rows < 0), _MOST_NAMED) or "no date"
        yield " ".join([f"This update added {added}.", *_revisions(earlier, later, rows)])
    if later.has_weights:
        yield from islice(_movers(later), 1)
    yield from _ragged_edge(later)


def _earlier_rows(earlier: AppliedModel, later: AppliedModel) -> Indices:
    """Where each of the later dates is among the earlier ones, or -1."""
    dates = history_of(earlier).values.index
    return dates[earlier.calendar.kept].get_indexer(dated_like(earlier, dates, later.dates))


def _revisions(earlier: AppliedModel, later: AppliedModel, rows: Indices) -> Iterator[str]:
    before, after = earlier.values[rows[rows >= 0]], later.values[rows >= 0]
    changed = ~np.isclose(before, after, rtol=1e-8, atol=0, equal_nan=True)
    if not changed.any():
        yield "No earlier value was revised."
        return
    filled = (np.isnan(before) & changed).sum()
    revised = later.model.series[np.flatnonzero(changed.any(axis=0))]
    moves = (later.factors[rows >= 0] - earlier.factors[rows[rows >= 0]])[:, 0]
    dates, largest = spoken(later.dates, rows >= 0), np.argsort(-np.abs(moves), kind="stable")[:3]
    listed = ", ".join(f"{moves[t]:+.2f} at {dates[t]}" for t in largest if moves[t])
    yield (
        f"The new data revised {count(changed.sum() - filled, 'earlier value')} and filled "
        f"{count(filled, 'gap')}, in {len(revised)} series ({name_some(revised, _MOST_NAMED)}). "
        f"Factor {later.model.factor_labels[0]} was revised most by {listed or 'nothing'}."
    )


def _movers(later: AppliedModel) -> Iterator[str]:
    """Only a series that counts at both dates can be said to have moved."""
    if len(later.dates) < 2:
        return
    labels, series, seen = (
        later.model.factor_labels,
        later.model.series,
        ~np.isnan(later.values[-2:]),
    )
    both, apart = seen[0] & seen[1], series[seen[0] != seen[1]]
    for k, label in enumerate(labels[:_MOST_FACTORS]):
        terms = weights_of(later, k)[-1] * np.diff(later.at.pc.data[-2:], axis=0)[0]
        moves, change = pd.Series(terms, series)[both], np.diff(later.factors[-2:, k]).item()
        largest = moves[moves != 0].sort_values(key=abs, ascending=False).iloc[:_MOST_NAMED]
        through = ", ".join(f"{name} ({move:+.2f})" for name, move in largest.items())
        text = f"Factor {label} moved by {change:+.2f} from {extent(later.dates, [-2, -1])}"
        text += f", most through {through}." if through else "."
        if len(apart):
            text += (
                f" Of that, {change - moves.sum():+z.2f} is no real move: it comes from "
                f"{len(apart)} series absent or blanked at one of the two dates "
                f"({name_some(apart, _MOST_NAMED)})."
            )
        yield text
    if len(labels) > _MOST_FACTORS:
        yield f"The moves of factors {name_some(labels[_MOST_FACTORS:])} are not explained here."


def _ragged_edge(later: AppliedModel) -> Iterator[str]:
    if (missing := np.isnan(later.values[-1])).any():
        names = name_some(later.model.series[missing], _MOST_NAMED)
        yield f"The latest date lacks {missing.sum()} of the {len(missing)} series: {names}."
