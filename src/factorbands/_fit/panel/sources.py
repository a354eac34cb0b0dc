"""A path, a Panel, a frame of any library or an array, as one checked panel."""

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import Advice, Argument, DataWarning, InputError, warn
from factorbands._fit.panel_input import CheckedPanel, checked_panel
from factorbands._numerics.arrays import Floats
from factorbands._reader import SAMPLE_OPTIONS, Panel, mixtures, prepare_frame, read_panel
from factorbands._reader.cells import Labels, date_label
from factorbands._reader.preparation import Record
from factorbands._reader.tables.data_frames import (
    counting_columns,
    counting_warning,
    dates_by_series,
)
from factorbands._reader.tables.row_labels import as_dates

READING_OPTIONS = tuple(inspect.signature(read_panel).parameters)[1:]


@dataclass(frozen=True)
class Provenance:
    """What has been done to a panel already. Advice must allow for it, and not undo it."""

    options: Mapping[str, Any] = field(default_factory=dict)
    transforms: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    record: Record = field(default_factory=Record)

    def excluding(self, series: Iterable[object]) -> Advice:
        earlier = self.options.get("exclude")
        earlier = [] if earlier is None else [earlier] if np.isscalar(earlier) else list(earlier)
        return Advice(exclude=[*earlier, *map(str, series)])

    def transforming(self, series: Iterable[object], how: str) -> Advice:
        earlier = self.options.get("transform", {})
        earlier = earlier if isinstance(earlier, Mapping) else {"*": earlier}
        return Advice(transform={**earlier, **dict.fromkeys(map(str, series), how)})

    def is_transformed(self, series: object) -> bool:
        return self.transforms.get(str(series), "none") != "none"


def load(
    Y: Any, options: Mapping[str, Any], *, lenient: bool = False
) -> tuple[CheckedPanel, Provenance]:
    """The panel, after those options of `read_panel` that were given.

    If ``lenient``, a frame's series are not examined, as a fit has done that already.
    """
    if isinstance(Y, str | os.PathLike):
        read = read_panel(Y, **options)
        return checked_panel(read.data), Provenance(
            options, read.transforms, read.notes, read._record
        )
    for name in options:
        if name not in SAMPLE_OPTIONS:
            raise InputError(Argument(name), " says how to read a file, but Y is not a path.")
    if isinstance(Y, Panel):
        return _sample(checked_panel(Y.data), Provenance(options, Y.transforms, (), Y._record))

    found: list[DataWarning] = []
    frame = _as_pandas(Y)
    panel = checked_panel(Y if frame is None else dates_by_series(frame, found))
    notes = tuple(str(each) for each in found if each.kind == "rearranged")
    if not (options or lenient) and panel.labelled and panel.values.size:
        found += mixtures(_plain_frame(panel))
    record = Record(offered=tuple(map(str, panel.series.tolist())))
    panel, source = _sample(panel, Provenance(options, {}, notes, record))
    if not lenient and len(counting := panel.series[counting_columns(panel.values)]):
        found.append(counting_warning(counting, source.excluding(counting)))
    for warning in found:
        warn(warning)
    return panel, source


def with_outliers(panel: CheckedPanel, record: Record) -> Floats:
    """The panel's values, with those that the outlier rule blanked put back."""
    if record.outliers is None or record.outliers.empty:
        return panel.values
    frame = _plain_frame(panel)
    blanked = record.outliers.reindex(index=frame.index, columns=frame.columns).to_numpy()
    return np.where(np.isnan(panel.values), blanked, panel.values)


def calendar(labels: Labels) -> Labels:
    """The rows as `start` and `end` know them: by date, by whole number, or else from 1."""
    dates = as_dates(labels)
    if dates is None and labels.dtype.kind in "iu":
        dates = labels
    if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
        return pd.RangeIndex(1, len(labels) + 1)
    return dates.tz_localize(None) if isinstance(dates, pd.DatetimeIndex) else dates


def bound_at(dates: Labels, position: int) -> str | int:
    """A date of a `calendar`, as the value of `start` or `end`."""
    date = dates[position]
    if isinstance(date, pd.Period) and date.freqstr not in ("Y-DEC", "Q-DEC", "M"):
        date = date.start_time
    return date_label(date) if isinstance(date, pd.Period | pd.Timestamp) else int(date)


def _plain_frame(panel: CheckedPanel) -> pd.DataFrame:
    names = [str(name) for name in panel.series.tolist()]
    return pd.DataFrame(panel.values, calendar(panel.dates), names, copy=False)


def _sample(panel: CheckedPanel, source: Provenance) -> tuple[CheckedPanel, Provenance]:
    """Apply the options, and keep the labels that the user gave."""
    if not source.options or not panel.values.size:
        return panel, source
    frame = _plain_frame(panel)
    if (names := frame.columns).has_duplicates:
        raise InputError(
            f"Several series are named {names[names.duplicated()][0]}, so ",
            Argument(next(iter(source.options))),
            " cannot tell them apart. Rename them.",
        )
    sample = prepare_frame(frame, **source.options)
    values, left_out = np.ascontiguousarray(sample.data), ~names.isin(sample.data.columns)
    if source.options.get("frequency"):
        panel = CheckedPanel(values, sample.data.index, panel.series[~left_out], panel.labelled)
    else:
        kept = panel.without(~frame.index.isin(sample.data.index), left_out)
        panel = replace(kept, values=values)
    changed = {name: how for name, how in sample.transforms.items() if how != "none"}
    record, notes = source.record, source.notes + sample.notes
    if changed or sample._record.limits:  # Any earlier limits were in other units.
        record = replace(record, limits=sample._record.limits, outliers=sample._record.outliers)
    return panel, Provenance(source.options, {**source.transforms, **changed}, notes, record)


def _as_pandas(Y: Any) -> pd.DataFrame | None:
    """Each library converts its own tables, so none of them is imported. None for an array."""
    if isinstance(Y, pd.DataFrame):
        return Y
    if isinstance(Y, pd.Series):
        return Y.to_frame()
    if hasattr(Y, "reset_coords"):  # xarray
        Y = Y.reset_coords(drop=True)
        if hasattr(Y, "data_vars"):
            return pd.DataFrame(Y.to_dataframe())
        return pd.DataFrame(Y.to_pandas() if Y.ndim == 2 else Y.to_series())
    if hasattr(Y, "collect_schema") and hasattr(Y, "collect"):  # A lazy polars frame.
        Y = Y.collect()
    if not hasattr(Y, "to_pandas") and hasattr(Y, "__arrow_c_stream__"):
        import pyarrow

        Y = pyarrow.table(Y)
    return pd.DataFrame(Y.to_pandas()) if hasattr(Y, "to_pandas") else None
