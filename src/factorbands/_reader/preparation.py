"""From the file's values to the sample that was asked for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import date_text, follows_previous, spoken, steps_in_months
from factorbands._errors import Advice, Argument, InputError, name_some
from factorbands._reader.cells import Notes, count
from factorbands._reader.descriptions import Descriptions
from factorbands._reader.frequencies import averaged
from factorbands._reader.named_dates import sides_of
from factorbands._reader.options import SampleOptions
from factorbands._reader.transforms import outlier_limits, remove_outliers, transform


@dataclass(frozen=True, eq=False)
class Record:
    """What must be known of a panel's making to prepare a later download alike, or to undo it.

    Attributes
    ----------
    options : those of `read_panel` that were given.
    offered : the names of the series, before any was dropped.
    limits : for each series, the outlier rule's lower and upper limit. Empty if it was off.
    outliers : the values that the rule blanked, on the dates and series that have any.
    untransformed : the series that were kept, in their own units, from the first date that was
        read to the sample's last. None if none was transformed.
    left_out : the names of the series that ``include`` or ``exclude`` passed over.
    per_period : for each series, how many values went into a usual mean. Empty if none was taken.
    spec : what the table of series says of each, those that were left out included.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    offered: tuple[str, ...] = ()
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    outliers: pd.DataFrame | None = None
    untransformed: pd.DataFrame | None = None
    left_out: tuple[str, ...] = ()
    per_period: Mapping[str, float] = field(default_factory=dict)
    spec: Descriptions = field(default_factory=dict)

    @property
    def delays(self) -> dict[str, int]:
        """How many months late each series is published, where the table says so."""
        return {name: row.delay for name, row in self.spec.items() if row.delay is not None}

    @property
    def headings(self) -> dict[str, str]:
        return {name: row.heading for name, row in self.spec.items() if row.heading}


def chosen_sample(
    data: pd.DataFrame, codes: list[int] | None, options: SampleOptions, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str], Record]:
    """The sample, the same before it was transformed, and each of its series' transformation."""
    record = Record(offered=tuple(map(str, data.columns.tolist())), left_out=tuple(notes.left_out))
    if options.frequency is not None:
        data, usual = averaged(data, options.frequency, notes)
        if usual is not None:
            counts = zip(record.offered, np.nan_to_num(usual).tolist(), strict=True)
            record = replace(record, per_period=dict(counts))
    untransformed = _drop_dates_between(data, notes)
    # Transform before cutting the range, so that its first date has a difference.
    data, applied = transform(untransformed, codes, options.transform, notes)
    data = _within_range(data, options.start, options.end, notes)
    if np.isnan(data.to_numpy()).all():
        causes = (part for name in ("transform", "start", "end") for part in (Argument(name), ", "))
        raise InputError("No values are left. Check ", *causes, "and the marks of missing values.")
    if options.outliers or (options.outliers is None and codes is not None):
        limits = outlier_limits(data.to_numpy())
        data, blanked = remove_outliers(data, limits, notes)
        by_name = dict(zip(record.offered, limits.T.tolist(), strict=True))
        record = replace(record, limits=by_name, outliers=blanked)
    in_range = untransformed.index.isin(data.index)
    data = _drop_sparse_series(_drop_empty_dates(data, notes), options.min_share, notes)
    names = data.columns.tolist()
    if len(names) < untransformed.shape[1]:
        untransformed = untransformed.loc[:, untransformed.columns.isin(names)]
    applied = {str(name): applied[str(name)] for name in names if applied}
    if set(applied.values()) - {"none"}:
        end = np.flatnonzero(in_range)[-1] + 1
        record = replace(record, untransformed=untransformed.iloc[:end])
    return _drop_empty_dates(data, notes), untransformed.loc[in_range], applied, record


def oldest_first(data: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if not data.index.is_monotonic_increasing:
        order = "newest first" if data.index.is_monotonic_decreasing else "out of order"
        notes.add(f"The dates were {order}, and are now oldest first.")
        data = data.sort_index()
    after_gap = data.index[1:][~follows_previous(data.index)[1:]]
    if len(after_gap):
        notes.add(
            f"The file skips dates before {name_some(map(date_text, after_gap), most=4)}; "
            "no difference is taken across such a gap."
        )
    return data


def _drop_dates_between(data: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Empty dates between the quarters of quarterly series must not block their differences."""
    observed = ~np.isnan(data.to_numpy()).all(axis=1)
    if observed.all() or steps_in_months(data.index[observed]) is None:
        return data
    first, last = np.flatnonzero(observed)[[0, -1]]
    between = _drop_empty_dates(data.iloc[first:last], notes)
    return pd.concat([data.iloc[:first], between, data.iloc[last:]])


def _within_range(
    data: pd.DataFrame, start: str | None, end: str | None, notes: Notes
) -> pd.DataFrame:
    """Keep the dates from `start` to `end`."""
    if (start is None and end is None) or data.empty:
        return data
    dates = data.index
    for name, text in (("start", start or ""), ("end", end or "")):
        if getattr(dates, "freqstr", "") == "Q-DEC" and re.fullmatch(r"\d{4}0[2-4]", text):
            quarter = Advice({name: f"{text[:4]}Q{text[5]}"})
            month = Advice({name: f"{text[:4]}-{text[4:]}"})
            raise InputError(
                f"{text} could be a quarter or a month. Give ", quarter, " or ", month, "."
            )
    kept = np.ones(len(dates), dtype=bool)
    if start is not None:
        kept &= sides_of(Argument("start"), start, dates)[0]
    if end is not None:
        kept &= sides_of(Argument("end"), end, dates)[1]
    bounds = Argument("start"), " and ", Argument("end")
    if not kept.any():
        first, last = map(date_text, data.index[[0, -1]])
        raise InputError(*bounds, f" leave no dates: the data run from {first} to {last}.")
    notes.add(f"Dropped {count((~kept).sum(), 'date')} outside ", *bounds, ".")
    return data.loc[kept]


def _drop_empty_dates(data: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    empty = np.isnan(data.to_numpy()).all(axis=1)
    if not empty.any():
        return data
    dates = name_some(spoken(data.index, empty))
    notes.add(f"Dropped {count(empty.sum(), 'date')} with no values: {dates}.")
    return data.loc[~empty]


def _drop_sparse_series(data: pd.DataFrame, min_share: float, notes: Notes) -> pd.DataFrame:
    shares = (~np.isnan(data.to_numpy())).mean(axis=0)
    sparse = shares < min_share
    if sparse.all():
        raise InputError(
            Argument("min_share"),
            f" leaves no series: the fullest is observed at {shares.max():.1%} of the dates. "
            "Take fewer dates, or keep the fuller half of the series with ",
            Advice(min_share=math.floor(100 * np.median(shares)) / 100),
            ".",
        )
    if sparse.any():
        notes.chose(
            f"Dropped {count(sparse.sum(), 'series')} observed at less than "
            f"{100 * min_share:g}% of the dates: {name_some(data.columns[sparse])}",
            "min_share",
        )
    return data.loc[:, ~sparse]
