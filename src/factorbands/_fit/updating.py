"""An index month after month: adding a download to its history."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import (
    Labels,
    extent,
    frequency,
    is_dated,
    skipped,
    spoken,
    steps_in_months,
)
from factorbands._errors import Advice, DataWarning, InputError, Message, name_some, warn
from factorbands._fit.events import within_limits
from factorbands._fit.history import (
    all_of,
    dated_like,
    days_between,
    history_of,
    joined,
    labelled_again,
)
from factorbands._fit.model import AppliedModel, FittedModel, History
from factorbands._fit.new_data import (
    applied_to,
    before_the_start,
    read_like,
    unlike_the_sample,
    without_logarithm,
)
from factorbands._fit.provisional import warn_if_provisional
from factorbands._fit.update_checks import (
    check_distances,
    check_years,
    corrected,
    last_in_sequence,
    restated,
)
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.cells import count
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.transforms import transformed_as, undefined_under
from factorbands._reader.units import in_other_units, rescaled

_FREE_OF_UNITS = (
    "log_diff",
    "log_diff2",
    "growth_diff",
    "percent_change",
    "annualized_percent_change",
)
_FORCE = Advice(force=True)


def updated(
    earlier: AppliedModel, Y_new: Any, options: Mapping[str, Any], force: bool
) -> AppliedModel:
    """An update never loses or spoils history.

    A value that the fit holds stays until a newer download gives another for the same series and
    date, in the same units. So the result does not depend on how the data were cut into
    downloads, nor on how their dates were written.
    """
    model, held = earlier.model, history_of(earlier)
    download = read_like(earlier, Y_new, options)
    dates = dated_like(earlier, held.values.index, download.panel.dates)
    new, found = pd.DataFrame(download.panel.values, dates), download.warnings
    known = held.levels if download.in_levels and held.levels is not None else held.values
    is_older = not force and _ends_before(new, held.values.index[earlier.calendar.kept])
    if not force and (known is held.levels or not download.in_levels):
        check_years(known, new)
    elif not force:  # Levels cannot be compared with their differences.
        check_years(known * np.nan, new)

    offered = History(new, None)
    if download.in_levels:
        found += without_logarithm(model, new, held.levels)
        defined = new.mask(undefined_under(new, model.transforms))
        offered = _differenced(model, held, defined, is_older)
    values = offered.values[~before_the_start(model, offered.values.index)]
    unlike = np.zeros(len(model.series), dtype=bool)
    if not force:
        unlike = _in_other_units(model, held, History(values, new if download.in_levels else None))
        found += _on_other_units(model, unlike, new)
        values = values.mask(np.broadcast_to(unlike, values.shape))
    history = _merged(held, History(values, offered.levels), unlike, is_older)
    if is_older:
        found.append(_on_older_data(held, history, new))
    else:
        found += _on_withdrawn_values(model, known, new, download.absent)
    unseen = values[~values.index.isin(held.values.index)]
    if not force:
        check_distances(model.distances(unseen.to_numpy()), unseen.index)
    found += unlike_the_sample(model, unseen.to_numpy())

    panel, blanked = _as_analysed(earlier, held, history)
    empty = (~np.isnan(panel.values)).sum(axis=1) == 0
    dated = panel.dates[~empty]
    found += _on_skipped_dates(earlier, dated, download.in_levels and held.levels is None)
    still_empty = empty & panel.dates.isin(held.values.index)  # Their loss was reported before.
    panel = labelled_again(
        panel, (earlier.calendar.labels, held.values.index), (download.panel.dates, dates)
    )
    for warning in found:
        warn(warning)
    said = [*download.notes, *_on_kept_dates(held.values.index[earlier.calendar.kept], dates)]
    notes = (*said, *(Message(*warning.parts) for warning in found), *blanked)
    labelled = earlier.calendar.labelled or download.is_file
    later = applied_to(model, replace(panel, labelled=labelled).without(still_empty), notes)
    warn_if_provisional(later)
    return replace(later, history=history, bands=earlier.bands, renamed=download.renamed)


def _ends_before(new: pd.DataFrame, held: Labels) -> bool:
    dates = all_of(held, new.index)
    last = held[[last_in_sequence(held)]]
    return bool(dates.get_indexer(new.index).max() < dates.get_indexer(last)[0])


def _differenced(model: FittedModel, held: History, new: pd.DataFrame, is_older: bool) -> History:
    """The transformed values from the first new date on, and the levels of both downloads."""
    stored = new.iloc[:0] if held.levels is None else held.levels
    dates = all_of(stored.index, new.index)
    first, second = (stored, new) if is_older else (new, stored)
    levels = joined(first, second, dates)
    # A difference across days that neither download has would pass for one day's.
    is_new = dates.isin(new.index)
    is_monthly = steps_in_months(dates) is not None
    inside = is_new[1:] & is_new[:-1] & (len(dates) > 2)
    breaks = np.flatnonzero(_gaps(dates, held.values.index) & ~inside & ~np.bool_(is_monthly)) + 1
    together, alone = (
        _transformed(model, frame, breaks.tolist()) for frame in (levels, new.reindex(dates))
    )
    seam, old = (
        together.where(alone.isna()).to_numpy(),
        held.values.reindex(together.index).to_numpy(),
    )
    mends = corrected(model.distances(old), model.distances(seam))
    jumps = np.where(mends, 0, np.abs(seam - old) / model.spreads)
    apart = restated(stored.reindex(new.index).to_numpy(), new.to_numpy(), jumps)
    together.loc[:, apart], levels.loc[:, apart] = (
        alone.loc[:, apart],
        first.reindex(dates).loc[:, apart],
    )
    values = together[together.index.isin(dates[is_new.argmax() :])]
    if values.isna().all(axis=None) and (held.levels is None or not is_dated(dates)):
        raise InputError(
            "The fit takes differences, and does not hold the levels before the new dates. Give "
            "the dates before the new ones too."
        )
    return History(values.dropna(how="all") if is_dated(dates) else values, levels)


def _transformed(model: FittedModel, levels: pd.DataFrame, breaks: list[int]) -> pd.DataFrame:
    pieces = (levels.iloc[a:b] for a, b in zip([0, *breaks], [*breaks, None], strict=True))
    return pd.concat([transformed_as(piece, model.transforms) for piece in pieces])


def _gaps(dates: Labels, known: Labels) -> Flags:
    """Whether each step is longer than usual. Days may skip holidays as long as known ones."""
    steps = days_between(known)
    if not len(steps):
        return np.zeros(len(dates) - 1, dtype=bool)
    holidays = max(float(np.quantile(steps, 0.99)), 4) if frequency(known) in ("daily", None) else 0
    return days_between(dates) > max(1.5 * float(np.median(steps)), holidays)


def _in_other_units(model: FittedModel, held: History, new: History) -> Flags:
    def paired(old: pd.DataFrame, later: pd.DataFrame) -> tuple[Floats, Floats]:
        return old.reindex(later.index).to_numpy(), later.to_numpy()

    before, after = paired(held.values, new.values)
    mends = corrected(model.distances(before), model.distances(after))
    unlike = in_other_units(np.where(mends, np.nan, before), after, model.spreads)
    if held.levels is None or new.levels is None:
        return unlike
    has_units = ~np.isin(model.transforms, _FREE_OF_UNITS)
    return unlike | has_units & ~mends.any(axis=0) & rescaled(*paired(held.levels, new.levels))


def _merged(held: History, new: History, left_out: Flags, is_older: bool) -> History:
    first, second = (held, new) if is_older else (new, held)
    values = joined(first.values, second.values, all_of(held.values.index, new.values.index))
    if new.levels is None:
        return History(values, held.levels)
    levels = new.levels.mask(np.broadcast_to(left_out, new.levels.shape))
    if held.levels is not None:
        levels.loc[:, left_out] = held.levels.reindex(levels.index).loc[:, left_out]
    return History(values, levels)


def _as_analysed(
    earlier: AppliedModel, held: History, history: History
) -> tuple[CheckedPanel, list[str]]:
    """The outlier rule judges the new and revised dates. The others stay as they were."""
    dates, values = history.values.index, history.values.to_numpy()
    shown = pd.DataFrame(earlier.values, held.values.index[earlier.calendar.kept])
    same = np.isclose(held.values.reindex(dates), values, rtol=1e-12, atol=0, equal_nan=True)
    changed = ~(same.all(axis=1) & dates.isin(shown.index))
    panel = CheckedPanel(
        np.array(shown.reindex(dates), order="C"), dates, earlier.model.series, True
    )
    if not changed.any():
        return panel, []
    rows = replace(panel, values=values[changed], dates=dates[changed])
    judged, notes = within_limits(rows, earlier.model)
    panel.values[changed] = judged.values
    return panel, list(notes)


def _on_other_units(model: FittedModel, unlike: Flags, new: pd.DataFrame) -> Iterator[DataWarning]:
    if not unlike.any():
        return
    cause = (
        f"The new values of {name_some(model.series[unlike])} differ from the fit's, at the same "
        "dates, as if they had other units or were other series."
    )
    cure = "Convert them, or fit afresh. If they are true revisions, give ", _FORCE, "."
    if 2 * unlike.sum() > new.notna().any().sum():
        raise InputError(f"{cause} ", *cure)
    yield DataWarning(
        f"{cause} They were left out, and the earlier values stay. ",
        *cure,
        kind="other_units",
        series=list(model.series[unlike]),
    )


def _on_older_data(held: History, history: History, new: pd.DataFrame) -> DataWarning:
    """An older download must not undo a newer one's revisions, but it may fill its gaps."""

    def size(each: History) -> int:
        return sum(int(frame.count().sum()) for frame in each if frame is not None)

    ours, theirs = spoken(held.values.index)[-1], spoken(new.index)[-1]
    ending = f"The download ends at {theirs}, before the saved fit's {ours}"
    if not is_dated(new.index) and new.index[0] == held.values.index[0]:
        raise InputError(f"{ending}. Rows without dates are matched by position, so give them all.")
    cure = "To let it revise earlier values, give ", _FORCE, "."
    if size(history._replace(levels=None if held.levels is None else history.levels)) <= size(held):
        raise InputError(f"{ending}, and fills no gap. Give a newer one. ", *cure)
    return DataWarning(f"{ending}, so it only filled its gaps. ", *cure, kind="older_download")


def _on_withdrawn_values(
    model: FittedModel, known: pd.DataFrame, new: pd.DataFrame, absent: Flags
) -> Iterator[DataWarning]:
    empty = (new.isna() & known.reindex(new.index).notna()).to_numpy() & ~absent
    if empty.any():
        series = model.series[empty.any(axis=0)]
        yield DataWarning(
            f"The new data leave empty {count(empty.sum(), 'value')} that the fit holds, in "
            f"{name_some(series)}. The earlier values stay.",
            kind="withdrawn_values",
            series=list(series),
        )


def _on_kept_dates(held: Labels, new: Labels) -> Iterator[str]:
    dates = all_of(held, new)
    rows = dates.get_indexer(new)
    if len(passed := dates[rows.min() : rows.max()].difference(new, sort=False)):
        yield (
            f"The new data skip {count(len(passed), 'earlier date')}, whose values stay as they "
            f"were: {name_some(spoken(dates, dates.isin(passed)), 4)}."
        )


def _on_skipped_dates(
    earlier: AppliedModel, dates: Labels, lacks_levels: bool
) -> Iterator[DataWarning]:
    """Said at each update until they are filled. Gaps in the estimation sample are old news."""
    if not is_dated(dates):
        return
    sample = dated_like(earlier, dates, earlier.model.dates)
    after = np.flatnonzero(_gaps(dates, sample) & (dates[1:] > sample[-1]))
    if not len(after):
        return
    missing = skipped(dates)
    missing = missing[missing > sample[-1]]
    spans = (extent(dates, [t, t + 1]).replace(" to ", " and ") for t in after.tolist())
    named = spoken(dates.append(missing), slice(len(dates), None))
    where = f"at {name_some(named)}" if len(missing) else f"between {name_some(spans)}"
    why = " The fit held no levels, so the first new date has no difference." * lacks_levels
    yield DataWarning(
        f"There are no factors {where}.{why} A later update with the data of those dates, and of "
        "the one before, fills them in.",
        kind="skipped_dates",
        dates=list(missing),
    )
