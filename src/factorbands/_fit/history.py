"""All that a fit has been given, and new dates written as its own are."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from factorbands._calendar import (
    DAYS,
    Labels,
    as_periods,
    elapsed,
    extent,
    frequency,
    in_zone_of,
    is_dated,
    texts,
    written_like,
)
from factorbands._errors import InputError, name_some
from factorbands._fit.model import AppliedModel, History
from factorbands._fit.panel_input import with_outliers
from factorbands._numerics.arrays import Floats
from factorbands._reader import as_dates
from factorbands._reader.checked import CheckedPanel

_MONTH = r"[12]\d{3}(0[1-9]|1[0-2])"


def history_of(shown: AppliedModel) -> History:
    """Indexed by dates, where the labels are dates in any spelling."""
    labels, model = shown.calendar.labels, shown.model
    dates = _as_dates(labels, labels[:0])
    _check_unique(dates, "The fit has")
    if shown.history is not None:
        values, levels = shown.history
    else:
        panel = CheckedPanel(shown.values, shown.dates, model.series, labelled=True)
        restored = with_outliers(panel, model.source.record)
        values = pd.DataFrame(restored, dates[shown.calendar.kept]).reindex(dates)
        if (levels := model.source.record.untransformed) is not None:
            levels = pd.DataFrame(levels.reindex(columns=model.names).to_numpy(), levels.index)
    if levels is not None:
        levels = levels.set_axis(written_like(dates, _as_dates(levels.index, labels)))
        # Under labels that are no dates, the reader may have numbered the rows its own way.
        is_usable = is_dated(levels.index) if is_dated(dates) else set(dates) <= set(levels.index)
        levels = levels if is_usable else None
    return History(values.set_axis(dates), levels)


def with_dropped_values(shown: AppliedModel, given: CheckedPanel) -> AppliedModel:
    """A date with too few series for factors keeps them, for a nowcast and for later updates."""
    dropped = ~np.isin(given.calendar.kept, shown.calendar.kept)
    thin = given.values[dropped][:, given.series.isin(shown.model.series)]
    if (
        np.isnan(thin).all()
        or not _as_dates(shown.calendar.labels, shown.calendar.labels[:0]).is_unique
    ):
        return shown
    values, levels = history_of(shown)
    values.iloc[given.calendar.kept[dropped]] = thin
    return replace(shown, history=History(values, levels))


def check_frequency(shown: AppliedModel, labels: Labels) -> None:
    """A few dates may lie any distance apart, but a period has its own length."""
    known, new = shown.model.dates, _as_dates(labels, shown.calendar.labels)
    ours, theirs = (
        frequency(_as_dates(known, known[:0])),
        frequency(new if len(new) > 3 else new[:1]),
    )
    if ours and theirs and theirs != ours and (len(new) > 3 or DAYS[theirs] > DAYS.get(ours, 1)):
        raise InputError(f"The new data are {theirs}, and the fit's were {ours}.")


def download_dates(shown: AppliedModel, labels: Labels) -> Labels:
    return in_zone_of(shown.calendar.labels, _as_dates(labels, shown.calendar.labels))


def dated_like(shown: AppliedModel, dates: Labels, labels: Labels) -> Labels:
    """New labels, as the ``dates`` of the fit's history are written."""
    new = download_dates(shown, labels)
    if dates.dtype.kind in "iu" and isinstance(new, pd.PeriodIndex) and new.freqstr == "Y-DEC":
        new = pd.Index(new.year)
    elif frequency(dates) == "annual" and all(re.fullmatch(r"\d{4}", x) for x in texts(labels)):
        years = [int(text) - 1970 for text in texts(labels)]  # Too few, or too uneven, to tell.
        own = as_periods(dates)
        new = pd.PeriodIndex.from_ordinals(years, freq="Y" if own is None else own.freqstr)
    elif frequency(dates) == "monthly" and all(re.fullmatch(_MONTH, x) for x in texts(labels)):
        new = pd.to_datetime(texts(labels), format="%Y%m").to_period("M")
    if not _of_one_kind(dates, new):
        raise InputError(
            f"The new dates, {extent(new)}, are not of the fit's kind: {extent(dates)}."
        )
    _check_unique(new := written_like(dates, new), "The new data have")
    return new


def labelled_again(panel: CheckedPanel, *given: tuple[Labels, Labels]) -> CheckedPanel:
    """From dates back to the user's own labels, such as text, if all were of one type.

    Each of ``given`` pairs some labels with their dates. The first has priority.
    """
    (labels, dates), *others = given
    for more_labels, more_dates in others:
        if more_labels.inferred_type == labels.inferred_type and more_labels.dtype == labels.dtype:
            labels, dates = labels.append(more_labels), dates.append(more_dates)
    first = ~dates.duplicated()
    rows = dates[first].get_indexer(panel.dates)
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) or (rows < 0).any():
        return panel
    return replace(panel, dates=labels[first][rows].set_names(given[0][0].names))


def joined(first: pd.DataFrame, second: pd.DataFrame, dates: Labels) -> pd.DataFrame:
    """The first's values on these dates, and the second's where it has none."""
    ours, theirs = (frame.reindex(dates).to_numpy(dtype=float) for frame in (first, second))
    return pd.DataFrame(np.where(np.isnan(ours), theirs, ours), dates)


def all_of(dates: Labels, new: Labels) -> Labels:
    """In order of time. Mere names follow each other as they came."""
    if (unknown := ~new.isin(dates)).any():
        both = dates.append(new[unknown]).set_names(dates.names)
        return both.sort_values() if is_dated(both) or both.dtype.kind in "iufm" else both
    return dates


def days_between(dates: Labels) -> Floats:
    """From each date to the next; 1 where the labels are no dates."""
    return np.diff(elapsed(dates))


def _as_dates(labels: Labels, known: Labels) -> Labels:
    """One or two labels are read together with those that are known, or else by themselves."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if is_dated(labels) or labels.dtype.kind == "M":
        dates = pd.Index([pd.Timestamp(each) for each in labels.tolist()], name=labels.name)
        return dates if dates.dtype != object else dates.map(lambda each: each.tz_localize(None))
    together = known.append(labels) if known.dtype == labels.dtype else labels
    for context, rows in (
        (together, slice(-len(labels), None)),
        (labels.repeat(3), slice(0, None, 3)),
    ):
        if (found := as_dates(context)) is not None and is_dated(found):
            return found[rows].rename(labels.name)
    return labels


def _of_one_kind(dates: Labels, new: Labels) -> bool:
    if is_dated(dates) or is_dated(new):
        return is_dated(dates) and is_dated(new)
    return (dates.dtype.kind in "iuf") == (new.dtype.kind in "iuf") and dates.nlevels == new.nlevels


def _check_unique(dates: Labels, opening: str) -> None:
    flat = dates.to_flat_index()
    if (unclear := flat.duplicated() | flat.isna()).any():
        raise InputError(
            f"{opening} dates that are repeated or missing ({name_some(texts(flat[unclear]), 4)}). "
            "Give each row a date of its own, at the fit's frequency."
        )
