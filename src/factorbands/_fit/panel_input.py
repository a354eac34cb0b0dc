"""From what a user passes to `fit` (a path, Panel, frame or array) to its usable part."""

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, date_text
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    FactorbandsWarning,
    InputError,
    name_some,
    warn,
)
from factorbands._model.events import is_event
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader import SAMPLE_OPTIONS, Panel, as_dates, mixtures, prepare_frame, read_panel
from factorbands._reader.checked import CheckedPanel, checked_panel
from factorbands._reader.named_dates import sides_of
from factorbands._reader.preparation import Record
from factorbands._reader.read import with_table_read
from factorbands._reader.tables.data_frames import (
    counting_columns,
    counting_warning,
    dates_by_series,
)

READING_OPTIONS = tuple(inspect.signature(read_panel).parameters)[1:]
# Beyond these, fourth powers of a series overflow or vanish.
_SMALLEST_SPREAD, _LARGEST_SPREAD = 1e-60, 1e60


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

    def beyond_limits(self, values: Floats, series: Iterable[object]) -> Flags:
        """Which values the outlier rule would blank: none, if it was off."""
        limits = [self.record.limits.get(str(name), (-np.inf, np.inf)) for name in series]
        low, high = np.reshape(limits, (-1, 2)).T
        return np.asarray((values < low) | (values > high))


def warn_unused(name: str, reason: str) -> None:
    warn(
        FactorbandsWarning(
            Argument(name), f" has no effect, as {reason}.", kind="unused_setting", setting=name
        )
    )


def given_panel(
    Y: Any, options: Mapping[str, Any], *, lenient: bool = False
) -> tuple[CheckedPanel, Provenance]:
    """The panel, after those options of `read_panel` that were given.

    If ``lenient``, a frame's series are not examined, as a fit has done that already.
    """
    options = with_table_read(options)
    if isinstance(Y, str | os.PathLike):
        read = read_panel(Y, **options)
        source = Provenance(options, read.transforms, read.notes, read._record)
        return checked_panel(_with_emptied_dates(read.data, read._record, {})), source
    for name in options:
        if name not in SAMPLE_OPTIONS:
            raise InputError(Argument(name), " says how to read a file, but Y is not a path.")
    if isinstance(Y, Panel):
        panel, record = checked_panel(_with_emptied_dates(Y.data, Y._record, {})), Y._record
        if options.get("transform") == "none" and set(Y.transforms.values()) - {"none"}:
            warn_unused("transform", "the Panel was transformed when it was read")
        if options.get("outliers") is not None:  # It replaces the choice made in reading.
            panel = replace(panel, values=with_outliers(panel, record))
            record = replace(record, limits={}, outliers=None)
        return _sample(panel, Provenance(options, Y.transforms, (), record))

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


def _with_emptied_dates(
    data: pd.DataFrame, record: Record, options: Mapping[str, Any]
) -> pd.DataFrame:
    """The reader drops a date at which every value is an outlier, but that is an event."""
    if record.outliers is None or record.outliers.index.isin(data.index).all():
        return data
    counts = record.outliers.reindex(columns=data.columns).count(axis=1)
    emptied = is_event(counts, counts) & ~counts.index.isin(data.index)
    for side, name in enumerate(("start", "end")):
        if options.get(name) is not None:
            emptied &= sides_of(Argument(name), date_text(options[name]), counts.index)[side]
    return data.reindex(data.index.union(counts.index[emptied])) if emptied.any() else data


def row_dates(labels: Labels) -> Labels:
    """The rows as `start` and `end` know them: by date, by whole number, or else from 1."""
    dates = as_dates(labels)
    if dates is None and labels.dtype.kind in "iu":
        dates = labels
    if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
        return pd.RangeIndex(1, len(labels) + 1)
    return dates.tz_localize(None) if isinstance(dates, pd.DatetimeIndex) else dates


def bound_at(dates: Labels, position: int) -> str | int:
    """One of `row_dates`, as the value of `start` or `end`."""
    date = dates[position]
    if isinstance(date, pd.Period) and date.freqstr not in ("Y-DEC", "Q-DEC", "M"):
        date = date.start_time
    return date_text(date) if isinstance(date, pd.Period | pd.Timestamp) else int(date)


def _plain_frame(panel: CheckedPanel) -> pd.DataFrame:
    names = [str(name) for name in panel.series.tolist()]
    return pd.DataFrame(panel.values, row_dates(panel.dates), names, copy=False)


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
    sample = prepare_frame(frame, source.transforms, **source.options)
    changed = {name: how for name, how in sample.transforms.items() if how != "none"}
    record, notes = source.record, source.notes + sample.notes
    record = replace(record, per_period=sample._record.per_period or record.per_period)
    record = replace(record, spec=sample._record.spec or record.spec)
    if changed or sample._record.limits:  # Any earlier limits were in other units.
        record = replace(record, limits=sample._record.limits, outliers=sample._record.outliers)
    elif source.options.get("frequency") and len(sample.data) < len(frame):
        record = replace(record, outliers=None)  # They were at the faster dates.
    if changed and (levels := sample._record.untransformed) is not None:
        record = replace(record, untransformed=levels.copy())  # The user may change their own.
    data = _with_emptied_dates(sample.data, record, source.options)
    values, left_out = np.ascontiguousarray(data), ~names.isin(data.columns)
    if source.options.get("frequency"):
        panel = CheckedPanel(values, data.index, panel.series[~left_out], panel.labelled)
    else:
        panel = replace(panel.without(~frame.index.isin(data.index), left_out), values=values)
    if record.outliers is not None and not (dates := row_dates(panel.dates)).equals(data.index):
        renumbered = record.outliers.reindex(data.index).set_axis(dates)  # Rows without dates.
        record = replace(record, outliers=renumbered.dropna(how="all"))
    options = dict(source.options)
    if not changed:  # Or else new data would be taken for levels that the table transforms.
        options.pop("spec", None)
    return panel, Provenance(options, {**source.transforms, **changed}, notes, record)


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


def usable_part(panel: CheckedPanel, r: int, drop: bool) -> tuple[CheckedPanel, list[str]]:
    """The panel without series that never vary or dates with at most r series, and what went."""
    dropped: list[str] = []
    while True:
        _check_dimensions(len(panel.dates), len(panel.series), r)
        highest, lowest = np.fmax.reduce(panel.values), np.fmin.reduce(panel.values)
        empty = np.isnan(highest)
        # A spread of a few rounding errors, as in the differences of a linear trend, is none.
        constant = highest - lowest <= 1e-13 * np.abs(highest)
        sparse = np.isnan(panel.values).sum(axis=1) >= len(panel.series) - r
        if (empty | constant).any():
            sparse[:] = False
        elif not sparse.any():
            _check_spread(panel, highest - lowest)
            return panel, dropped
        for what, names in (
            ("empty series", panel.series[empty]),
            ("constant series", panel.series[constant]),
            (f"dates with fewer than {r + 1} series observed", panel.dates[sparse].astype(str)),
        ):
            if len(names) and not drop:
                raise InputError(
                    f"The panel has {what}: {name_some(names)}. Remove them, or give ",
                    Advice(drop=True),
                    ".",
                )
            if len(names):
                dropped.append(f"Dropped {what} ({len(names)}): {name_some(names, most=30)}.")
        panel = panel.without(sparse, empty | constant)


def _check_dimensions(T: int, N: int, r: int) -> None:
    # Centring uses up one date, and the bands need a residual.
    most = min(N - 1, T - 2)
    if most < 1:
        cure = (
            "It holds one series, or none: put them all in one table."
            if N < 2
            else "Take a longer sample."
        )
        raise InputError(
            f"The panel is too small: it has {N} usable series at {T} date{'s' * (T != 1)}, and "
            f"at least 2 series and 3 dates are needed. {cure}"
        )
    if r > most:
        raise InputError(
            f"{r} factors are too many for {N} usable series and {T} dates: take at most {most}. "
            "To let a criterion choose, give ",
            Advice(r="auto"),
            ".",
        )


def _check_spread(panel: CheckedPanel, spread: Floats) -> None:
    extreme = (spread < _SMALLEST_SPREAD) | (spread > _LARGEST_SPREAD)
    if extreme.any():
        raise InputError(
            f"Series {name_some(panel.series[extreme])}: the values span less than "
            f"{_SMALLEST_SPREAD:g} or more than {_LARGEST_SPREAD:g}. Rescale them, and mark "
            "missing values with NaN."
        )
