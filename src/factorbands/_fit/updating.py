"""An index month after month: keeping its history, and saying what a newer download changed."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import comparable, extent, rows_among, texts
from factorbands._documents.summary import Summary
from factorbands._errors import InputError, name_some
from factorbands._fit.contributions import by_series
from factorbands._fit.model import AppliedModel
from factorbands._fit.new_data import applied_to, prepared_like
from factorbands._fit.page import latest_values
from factorbands._numerics.arrays import Indices
from factorbands._reader.checked import CheckedPanel

_MOST_NAMED, _MOST_FACTORS, _LATEST_DATES = 4, 3, 4
# Factors have unit variance, so a smaller change is rounding error.
_LEAST_REVISION = 1e-9


def updated(earlier: AppliedModel, Y_new: Any) -> AppliedModel:
    """A download of recent dates must not cost an index the dates before them."""
    panel, notes = prepared_like(earlier, Y_new)
    is_file = isinstance(Y_new, str | os.PathLike)
    (dates, new), given = comparable(earlier.dates, panel.dates), "file" if is_file else "new panel"
    if dates.dtype != new.dtype and not dates.dtype.kind == new.dtype.kind == "M":
        raise InputError(
            f"The {given}'s dates, {extent(new)}, are not of the fit's kind: {extent(dates)}."
        )
    if new[-1] < dates[-1]:
        raise InputError(
            f"The {given} ends at {texts(new)[-1]}, before the {'saved ' * is_file}fit's "
            f"{texts(dates)[-1]}. Give a newer download."
        )
    before = dates < new[0]
    values = np.vstack([earlier.values[before], panel.values])
    whole = CheckedPanel(values, dates[before].append(new), panel.series, panel.labelled or is_file)
    return applied_to(earlier.model, whole, notes)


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


def summarise_update(earlier: AppliedModel, later: AppliedModel, level: float) -> Summary:
    """The new dates, the latest values, what was revised, and what moved."""
    rows = _earlier_rows(earlier, later)
    added = later.dates[rows < 0]
    facts = {
        "Loadings": f"from {extent(earlier.model.dates)}, held fixed",
        "New dates": f"{len(added)} ({name_some(texts(added), 4)})" if len(added) else "none",
        "Latest": f"each factor with its {100 * level:g}% band",
    }
    header, latest = latest_values(later, level, _LATEST_DATES)
    remarks = [*_revisions(earlier, later, rows), *_movers(later), *_ragged_edge(later)]
    return Summary(facts, [header, *latest], remarks=[*remarks, *later.notes])


def _earlier_rows(earlier: AppliedModel, later: AppliedModel) -> Indices:
    """Where each of the later dates is among the earlier ones, or -1."""
    if not earlier.dates.is_unique:
        raise InputError("The earlier fit repeats some dates. Give each row a date of its own.")
    return rows_among(earlier.dates, later.dates)


def _revisions(earlier: AppliedModel, later: AppliedModel, rows: Indices) -> Iterator[str]:
    before, after = earlier.values[rows[rows >= 0]], later.values[rows >= 0]
    changed = ~np.isclose(before, after, rtol=1e-8, atol=0, equal_nan=True)
    if not changed.any():
        yield "No earlier value was revised."
        return
    filled = (np.isnan(before) & changed).sum()
    revised = later.model.series[np.flatnonzero(changed.any(axis=0))]
    moves = (later.factors[rows >= 0] - earlier.factors[rows[rows >= 0]])[:, 0]
    dates, largest = texts(later.dates[rows >= 0]), np.argsort(-np.abs(moves), kind="stable")[:3]
    listed = ", ".join(f"{moves[t]:+.2f} at {dates[t]}" for t in largest if moves[t])
    yield (
        f"{changed.sum() - filled} earlier values were revised and {filled} gaps filled, in "
        f"{len(revised)} series ({name_some(revised, _MOST_NAMED)}). "
        f"Factor {later.model.factor_labels[0]} was revised most by {listed or 'nothing'}."
    )


def _movers(later: AppliedModel) -> Iterator[str]:
    if len(later.dates) < 2:
        return
    for k, label in enumerate(later.model.factor_labels[:_MOST_FACTORS]):
        previous, latest = by_series(later, k)[-2:]
        change = pd.Series(latest - previous, later.model.series)
        largest = change.sort_values(key=abs, ascending=False).iloc[:_MOST_NAMED]
        yield (
            f"Factor {label} moved by {change.sum():+.2f} from {extent(later.dates[-2:])}, most "
            f"through {', '.join(f'{name} ({x:+.2f})' for name, x in largest.items())}."
        )


def _ragged_edge(later: AppliedModel) -> Iterator[str]:
    if (missing := np.isnan(later.values[-1])).any():
        names = name_some(later.model.series[missing], _MOST_NAMED)
        yield f"The latest date lacks {missing.sum()} of the {len(missing)} series: {names}."
