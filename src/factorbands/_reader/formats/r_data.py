"""Read the data frames, matrices and time series in R's .rds and .rda files.

rdata parses the file. Its conversion to Python is not used: that loses columns whose names repeat,
and fails on a workspace that also holds a function.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorbands._errors import InputError
from factorbands._reader.cells import Sheet
from factorbands._reader.formats.packing import check_size, refusing_damage
from factorbands._reader.formats.stored_frames import BYTES_PER_CELL, grid_of

_PERIOD_LETTERS = {2: "H", 4: "Q", 12: "M"}
# Zones run from ten hours behind Greenwich to this far ahead, but for a few islands.
_FURTHEST_EAST = pd.Timedelta(hours=13, minutes=45)


class _Object(NamedTuple):
    """A vector, as an array, or a list of objects. Functions and the like are empty lists."""

    values: Any
    attributes: dict[str, _Object]

    def get(self, attribute: str) -> list[Any]:
        return list(self.attributes[attribute].values) if attribute in self.attributes else []

    def is_a(self, *classes: str) -> bool:
        return not set(classes).isdisjoint(self.get("class"))


def r_objects(content: bytes, max_file_mb: float) -> list[Sheet]:
    """A sheet for each table in the file, named as in R."""
    try:
        import rdata
    except ImportError:
        raise InputError(
            "This is an R data file, and reading it takes the library rdata. Install that with "
            "'pip install rdata'."
        ) from None
    unpacked = 0

    def within_limit(expand: Callable[[Any], Any], state: Any) -> Any:
        nonlocal unpacked
        check_size(unpacked := unpacked + 4 * state.value[0], max_file_mb, " unpacked")
        return expand(state)

    # R stores a sequence such as 1:n by its length alone.
    expanders = {
        name: partial(within_limit, expand) if name.startswith(b"compact_") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    with refusing_damage("R data file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About the file's suffix, which rdata is not told.
        try:
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=expanders)
        except NotImplementedError as error:
            raise InputError(
                f"The R file holds an object that the library rdata cannot read ({error}). Save "
                "the table by itself, as with saveRDS(table, 'panel.rds')."
            ) from None
        encoding = parsed.extra.encoding or "utf-8"
        text = partial(rdata.conversion.convert_char, default_encoding=encoding)
        tables = dict(_tables(_object(parsed.object, text)))
    if not tables:
        raise InputError(
            "The R file holds no data frame, matrix or multiple time series. Bind the series "
            "into one, as with cbind, and save that."
        )
    check_size(BYTES_PER_CELL * sum(t.size for t in tables.values()), max_file_mb, " unpacked")
    return [Sheet(name, partial(grid_of, table)) for name, table in tables.items()]


def _object(node: Any, text: Callable[[Any], Any]) -> _Object:
    def pairs(link: Any) -> dict[str, _Object]:
        found = {}
        while link is not None and link.info.type.name == "LIST":
            name = text((link.tag.referenced_object or link.tag).value) if link.tag else ""
            found[name], link = _object(link.value[0], text), link.value[1]
        return found

    values: Any
    match node.info.type.name:
        case "LIST":
            found = pairs(node)
            return _Object(list(found.values()), {"names": _Object(list(found), {})})
        case "VEC":
            values = [_object(item, text) for item in node.value]
        case "STR":
            values = np.array([text(item) for item in node.value], dtype=object)
        case "LGL":
            values = np.array(node.value.tolist(), dtype=object)
        case "INT" | "REAL":
            values = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        case _:
            return _Object([], {})
    return _Object(values, pairs(node.attributes))


def _tables(found: _Object, name: str = "") -> Iterator[tuple[str, pd.DataFrame]]:
    if found.is_a("data.frame") or len(found.get("dim")) == 2:
        if len(columns := _columns(found)) > 1:
            table = pd.concat(columns, axis=1)
            yield name, table if (index := _index(found)) is None else table.set_axis(index)
    elif isinstance(found.values, list):
        keys = dict(enumerate(found.get("names"), start=1))
        for number, item in enumerate(found.values, start=1):
            key = keys.get(number) or str(number)
            yield from _tables(item, f"{name}${key}" if name else key)


def _columns(found: _Object, name: str = "") -> list[pd.Series[Any]]:
    """A column of a data frame may itself be a matrix, as `scale` returns."""
    if found.is_a("data.frame"):
        named = zip(found.values, found.get("names"), strict=True)
        return [column for item, label in named for column in _columns(item, label)]
    if len(found.get("dim")) != 2 or isinstance(found.values, list):
        return [pd.Series(_vector(found), name=name)]
    height, width = map(int, found.get("dim"))
    labels = [*found.get("dimnames")[1].values] if found.get("dimnames") else []
    labels = [name] if name and width == 1 else labels
    return [
        pd.Series(values, name=labels[i] if labels else f"{name or 'V'}{i + 1}")
        for i, values in enumerate(found.values.reshape(width, height))
    ]


def _index(found: _Object) -> pd.Index | None:
    """The dates of a time series, or else the rows' names if they are texts."""
    if found.is_a("xts"):
        return pd.Index(_moments(found.attributes["index"], found.get("tzone")))
    if found.is_a("zoo"):
        dates: pd.Index = pd.Index(_vector(found.attributes["index"]))
        return dates
    if found.is_a("ts"):
        start, _, per_year = found.get("tsp")
        years = start + np.arange(found.get("dim")[0]) / per_year
        # Other time series are numbered from 1, or do not say which days they mean.
        if start > 1000 and per_year in (1, *_PERIOD_LETTERS):
            return pd.Index(years if per_year == 1 else _periods(years, int(per_year)))
    names = found.get("dimnames")[0].values if found.get("dimnames") else found.get("row.names")
    is_named = len(names) and isinstance(names[0], str) and not found.is_a("ts")
    return pd.Index(names) if is_named else None


def _vector(found: _Object) -> Any:
    values = found.values
    if found.is_a("factor"):
        return np.array([None, *found.get("levels")])[np.nan_to_num(values).astype(int)]
    if found.is_a("Date", "yearmonth", "yearquarter", "yearweek"):
        return pd.to_datetime(values, unit="D")
    if found.is_a("POSIXct"):
        return _moments(found, [])
    if found.is_a("POSIXlt"):
        second, minute, hour, day, month, year = (part.values for part in values[:6])
        parts = {"year": 1900 + year, "month": 1 + month, "day": day, "hour": hour}
        return pd.to_datetime(pd.DataFrame({**parts, "minute": minute, "second": second}))
    if found.is_a("yearmon", "yearqtr"):
        return _periods(values, 12 if found.is_a("yearmon") else 4)
    if found.is_a("integer64"):  # Kept in the bits of floats. The least stands for NA.
        return np.where(values.view(np.int64) == -(2**63), np.nan, values.view(np.int64))
    return ["a list"] * len(values) if isinstance(values, list) else values


def _moments(seconds: _Object, other_zones: list[str]) -> pd.DatetimeIndex:
    moments = pd.DatetimeIndex(pd.to_datetime(seconds.values, unit="s", utc=True))
    if zone := [*seconds.get("tzone"), *other_zones, ""][0]:
        return moments.tz_convert(zone).tz_localize(None)
    # With no zone on record, one time of day (two, with summer time) is the writer's midnight.
    is_daily = len(set(moments.dropna().time)) <= 2
    days = (moments + _FURTHEST_EAST).floor("D")
    return (days if is_daily and days.nunique() == moments.nunique() else moments).tz_localize(None)


def _periods(years: Any, per_year: int) -> list[str]:
    """R writes the second quarter of 1990 as 1990.25."""
    letter = _PERIOD_LETTERS[per_year]
    return [
        "" if np.isnan(count) else f"{count // per_year:.0f}{letter}{count % per_year + 1:.0f}"
        for count in np.round(per_year * years)
    ]
