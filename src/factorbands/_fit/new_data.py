"""Applying a fit to other dates, or to a newer download."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import (
    MONTHS,
    Labels,
    date_text,
    extent,
    frequency,
    is_dated,
    spoken,
)
from factorbands._errors import (
    Argument,
    DataWarning,
    FactorbandsWarning,
    InputError,
    Message,
    name_some,
    unknown_name,
    warn,
)
from factorbands._fit.events import within_limits
from factorbands._fit.history import check_frequency, download_dates
from factorbands._fit.model import AppliedModel, FittedModel, History
from factorbands._fit.panel_input import (
    READING_OPTIONS,
    Provenance,
    given_panel,
    row_dates,
    with_outliers,
)
from factorbands._fit.provisional import warn_if_provisional
from factorbands._fit.renaming import checked_renaming, under_old_names
from factorbands._model.events import is_event
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader import SAMPLE_OPTIONS, Panel, as_dates
from factorbands._reader.cells import Notes
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.frequencies import averaged, mixed_frequencies
from factorbands._reader.named_dates import sides_of
from factorbands._reader.transforms import transformed_as, undefined_under

# Standard deviations from the sample's means: no crisis keeps a series so far for long, and none
# takes it as far as the second, unless many others are far too. Then the third is the limit.
_FAR, _TOO_FAR, _TOO_FAR_IN_CRASH = 10, 100, 300
_LONG = 12


@dataclass(frozen=True)
class Download:
    """New values of a fit's series, in its order.

    Attributes
    ----------
    in_levels : whether the fit's transformations are still to be applied.
    absent : the series that it lacks altogether.
    notes : the reader's.
    renamed : the fit's names by their new ones, with those of earlier downloads.
    """

    panel: CheckedPanel
    is_file: bool
    in_levels: bool
    absent: Flags
    notes: tuple[str, ...]
    warnings: list[DataWarning]
    renamed: Mapping[str, str]


def applied_to(model: FittedModel, panel: CheckedPanel, notes: tuple[str, ...]) -> AppliedModel:
    """For a panel of the model's series, less the dates that show too few of them."""
    least = 2 if model.blocks else len(model.factor_labels) + 1
    if (sparse := (~np.isnan(panel.values)).sum(axis=1) < least).all():
        raise InputError(f"No date has the {least} observed series that it needs for a band.")
    if sparse.any():
        dates = name_some(spoken(panel.dates, sparse))
        message = f"Dropped dates with fewer than {least} series observed: {dates}."
        warn(DataWarning(message, kind="dropped"))
        panel = panel.without(sparse)
    at = model.at(panel.values, panel.dates)
    return AppliedModel(model, at, panel.values, panel.calendar, notes)


def applied(earlier: AppliedModel, Y: Any, options: Mapping[str, Any]) -> AppliedModel:
    """The fit on the dates of ``Y`` alone."""
    model, download = earlier.model, read_like(earlier, Y, options)
    panel, levels = replace(download.panel, labelled=earlier.calendar.labelled), None
    if download.in_levels:
        levels = pd.DataFrame(panel.values, row_dates(panel.dates))
        if (frame := transformed_as(levels, model.transforms)).empty:
            raise InputError(
                "The fit takes differences, so give the dates before the new ones too."
            )
        lost = np.arange(len(panel.dates)) < len(panel.dates) - len(frame)
        panel = replace(panel.without(lost), values=frame.to_numpy())
    if not (early := before_the_start(model, panel.dates)).all():
        panel = panel.without(early)
    found = [*download.warnings, *unlike_the_sample(model, panel.values)]
    if levels is not None:
        found += without_logarithm(model, levels)
    judged, blanked = within_limits(panel, model)
    for warning in found:
        warn(warning)
    notes = (*download.notes, *(Message(*warning.parts) for warning in found), *blanked)
    later = applied_to(model, judged, notes)
    values = pd.DataFrame(panel.values, panel.calendar.kept).reindex(
        range(len(later.calendar.labels))
    )
    warn_if_provisional(later)
    history = History(values.set_axis(later.calendar.labels), levels)
    return replace(later, history=history, renamed=download.renamed)


def read_like(earlier: AppliedModel, Y: Any, options: Mapping[str, Any]) -> Download:
    """``Y`` is read as the fit's own data were, but for the ``options`` of `read_panel` given.

    They may also hold ``rename``, as `FitResult.apply` takes it.
    """
    model, source, options = earlier.model, earlier.model.source, dict(options)
    rename = checked_renaming(options.pop("rename", None), earlier)
    renamed = {new: old for new, old in earlier.renamed.items() if new not in rename} | rename
    for name in options:
        if name in SAMPLE_OPTIONS:
            raise InputError(Argument(name), " stays as the fit had it. To change it, fit afresh.")
        if name not in READING_OPTIONS:
            raise unknown_name("option", name, sorted({*READING_OPTIONS} - {*SAMPLE_OPTIONS}))
    if isinstance(Y, pd.Series) and Y.index.isin(model.series).any():  # One date's row.
        Y = Y.to_frame().T
    elif isinstance(Y, np.ndarray) and Y.ndim == 1:
        Y = Y[None]
    is_file = isinstance(Y, str | os.PathLike)
    panel, given = _loaded(Y, model, is_file, options, any_name=bool(renamed))
    if np.isnan(panel.values).all():
        raise InputError("The new data hold no values.")
    panel = replace(panel, values=with_outliers(panel, given.record))
    said = Notes()
    panel, given = under_old_names(panel, given, renamed, list(rename), said)
    panel, absent, found = _matched(panel, earlier)
    if source.record.per_period and not given.record.per_period:
        panel = _averaged_like(earlier, panel, said)
    pairs = zip(model.names, model.transforms, strict=True)
    other = [name for name, how in pairs if given.transforms.get(name, how) != how]
    if other and source.transforms:
        raise InputError(
            f"{name_some(other)} were transformed otherwise in the fit. Read both alike."
        )
    check_frequency(earlier, panel.dates)
    is_raw = not given.transforms and (is_file or bool({"transform", "spec"} & {*source.options}))
    in_levels = is_raw and set(model.transforms) != {"none"}
    # The reader was told to leave the transformations to the fit, and need not say so.
    notes = [
        note for note in given.notes if Argument("transform") not in getattr(note, "parts", ())
    ]
    return Download(panel, is_file, in_levels, absent, (*notes * is_file, *said), found, renamed)


def _averaged_like(earlier: AppliedModel, panel: CheckedPanel, notes: Notes) -> CheckedPanel:
    """The fit knows how many values make a whole period, which a short download cannot show."""
    model, dates = earlier.model, download_dates(earlier, panel.dates)
    step = {**model.source.record.options, **model.source.options}["frequency"]
    are_periods = isinstance(dates, pd.PeriodIndex) and dates.dtype == model.dates.dtype
    if are_periods or (len(dates) > 2 and frequency(dates) == step) or not is_dated(dates):
        return panel
    usual = np.array([model.source.record.per_period[name] for name in model.names])
    means, _ = averaged(pd.DataFrame(panel.values, dates), step, notes, usual)
    if means.isna().all(axis=None):
        raise InputError(
            f"The fit takes {step} means, and the new data, {extent(dates)}, cover no whole "
            "period. Give all the dates of each period in one download."
        )
    return CheckedPanel(np.array(means, order="C"), means.index, panel.series, panel.labelled)


def _loaded(
    Y: Any, model: FittedModel, is_file: bool, changes: Mapping[str, Any], *, any_name: bool
) -> tuple[CheckedPanel, Provenance]:
    source = model.source
    options = {**source.record.options, **source.options} if is_file else source.options
    kept = {"include", "exclude", "transform"} if is_file else set()
    if any_name:  # A series' new name need not fit the patterns that chose it.
        kept.discard("include")
    if not source.record.per_period:  # Or else the means are taken later, as the fit took them.
        kept.add("frequency")
    options = {k: v for k, v in options.items() if k in kept or k not in SAMPLE_OPTIONS}
    if not is_file:
        options = {k: v for k, v in options.items() if k in kept and not isinstance(Y, Panel)}
    elif source.transforms:
        options |= {"transform": "none", "outliers": False}
    if changes.keys() & (ways_to_the_table := {"table", "header_line"}):
        options = {k: v for k, v in options.items() if k not in ways_to_the_table}
    options |= changes
    with warnings.catch_warnings(record=True, action="always") as caught:
        loaded = _read(Y, options, frequency(model.dates) if is_file else None)
    for each in caught:
        # An option that the first file needed is no mistake if this one does not.
        is_unused = getattr(each.message, "kind", "") == "unused_option"
        if not isinstance(each.message, FactorbandsWarning):
            warnings.warn(each.message, stacklevel=2)
        elif each.message.kind == "mixed_frequencies":
            if not source.record.per_period and _newly_slow(model, each.message.fields["series"]):
                warn(each.message)
        elif not is_unused or changes.keys() & set(each.message.fields["options"]):
            warn(each.message)
    return loaded


def _newly_slow(model: FittedModel, series: Iterable[str]) -> set[str]:
    """Those of the fit's series that came as often as the others in its own sample."""
    before = mixed_frequencies(pd.DataFrame(model.values, row_dates(model.dates), model.names))
    return set(series).intersection(model.names) - set(before.fields["series"] if before else ())


def _read(Y: Any, options: dict[str, Any], step: str | None) -> tuple[CheckedPanel, Provenance]:
    try:
        return given_panel(Y, options, lenient=True)
    except InputError as error:
        # One row cannot show whether 9/1/2019 is in September, but the fit's frequency may.
        readings = []
        for advice in error.advice:
            if list(advice) == ["date_format"] and "date_format" not in options:
                with suppress(InputError):
                    readings.append(_read(Y, options | advice, step))
        if len(fitting := [each for each in readings if _are_whole(each[0].dates, step)]) == 1:
            return fitting[0]
        if not (options.get("include") or options.get("exclude")):
            raise
    return _read(Y, options | {"include": (), "exclude": ()}, step)  # A named series may be gone.


def _are_whole(dates: Labels, step: str | None) -> bool:
    """Whether they are periods of that frequency, or the first or last days of months."""
    if isinstance(dates, pd.DatetimeIndex):
        return step in MONTHS and bool(dates.is_month_start.all() or dates.is_month_end.all())
    return frequency(dates[:1]) == step


def _matched(
    panel: CheckedPanel, earlier: AppliedModel
) -> tuple[CheckedPanel, Flags, list[DataWarning]]:
    model, offered = earlier.model, earlier.model.source.record.offered
    names, N = [str(name) for name in panel.series.tolist()], len(model.names)
    if not (panel.labelled and earlier.calendar.labelled):
        if len(names) not in (N, len(offered)):
            raise InputError(
                f"Without names, series are matched by position, but the new data have "
                f"{len(names)} columns and the fit has {N}. Fill a missing series with NaN."
            )
        names = model.names if len(names) == N else list(offered)
    if names == model.names:
        return (
            replace(panel, series=model.series, values=panel.values.copy()),
            np.zeros(N, dtype=bool),
            [],
        )
    if len(set(names)) < len(names) or len(set(model.names)) < N:
        raise InputError("Several series have one name, so they cannot be matched. Rename them.")
    columns = pd.Index(names).get_indexer(pd.Index(model.names))
    if (absent := columns < 0).all():
        raise InputError(
            f"The new data have none of the fit's series: they have {name_some(names, 4)}, and "
            f"the fit has {name_some(model.names, 4)}."
        )
    found, known = [], {*offered, *model.source.record.left_out, *model.names}
    if absent.any():
        lacking = model.series[absent]
        message = (
            f"The new data lack {len(lacking)} series, which widens the bands: "
            f"{name_some(lacking)}."
        )
        found.append(DataWarning(message, kind="missing_series", series=list(lacking)))
    if unknown := [name for name in names if name not in known]:
        found.append(unknown_series_warning(unknown, may_be_renamed=bool(absent.any())))
    values = np.where(absent, np.nan, panel.values[:, columns])
    return replace(panel, values=values, series=model.series), absent, found


def unknown_series_warning(names: list[str], *, may_be_renamed: bool = False) -> DataWarning:
    they_play = "it plays" if len(names) == 1 else "they play"
    message = f"The fit has no loadings for {name_some(names)}, so {they_play} no part."
    cure = (" If a series has a new name, say so with ", Argument("rename"), ".") * may_be_renamed
    return DataWarning(message, *cure, kind="unknown_series", series=names)


def before_the_start(model: FittedModel, dates: Labels) -> Flags:
    start = {**model.source.record.options, **model.source.options}.get("start")
    if start is None or dates.empty or as_dates(dates) is None:
        return np.zeros(len(dates), dtype=bool)
    return ~sides_of(Argument("start"), date_text(start), dates)[0]


def without_logarithm(
    model: FittedModel, levels: pd.DataFrame, known: pd.DataFrame | None = None
) -> Iterator[DataWarning]:
    """Of levels that the fit's transformations turn into gaps, unless they are ``known``."""
    lost = undefined_under(levels, model.transforms)
    if known is not None:
        lost &= known.reindex(levels.index).to_numpy() != levels.to_numpy()
    if lost.any():
        series = model.series[np.flatnonzero(lost.any(axis=0))]
        dates = spoken(levels.index, lost.any(axis=1))
        yield DataWarning(
            f"Values of {name_some(series)} at {name_some(dates)} "
            "have no logarithm or growth rate, and are taken as missing.",
            kind="undefined_values",
            series=list(series),
        )


def unlike_the_sample(model: FittedModel, values: Floats) -> Iterator[DataWarning]:
    """Of values that have no earlier ones to be compared with."""
    distances, counts = model.distances(values), (~np.isnan(values)).sum(axis=0)
    far = 2 * (distances > _FAR).sum(axis=0) > counts
    is_general = len(values) > 3 and 2 * far.sum() > np.count_nonzero(counts)
    shaken = ((distances > _FAR) & (distances <= _TOO_FAR)).sum(axis=1)
    limits = np.where(
        is_event(shaken, (~np.isnan(values)).sum(axis=1)), _TOO_FAR_IN_CRASH, _TOO_FAR
    )
    absurd = (distances > limits[:, None]).any(axis=0)
    if (odd := far & ((counts >= _LONG) | is_general) | absurd).any():
        message = (
            f"New values of {name_some(model.series[odd])} lie up to "
            f"{np.nanmax(distances[:, odd]):.0f} standard deviations from the fit's means. Check "
            "that they have the same units and transformations."
        )
        yield DataWarning(message, kind="unlike_the_sample", series=list(model.series[odd]))
