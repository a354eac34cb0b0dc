"""A result in one zip file of NumPy arrays and JSON, and its labels as JSON can hold them.

Nothing in it is code, so a file from anyone is safe to open. A file gives back what was put in
it, or it is refused as damaged.
"""

import io
import json
import re
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, date, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import StoreError

_INDEX = "fit.json"
type Restore[Restored] = Callable[[dict[str, Any], dict[str, Any]], Restored]


def archive_bytes(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    """The index lists the arrays, as a zip's checksums do not cover its members' names."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        listed = {**index, "arrays": list(arrays)}
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(listed, default=_plain))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return stream.getvalue()


def read_archive[Restored](
    file: Path, kinds: Mapping[str, tuple[int, Restore[Restored]]]
) -> Restored:
    """``kinds`` has for each kind of result its newest format, and how to restore it."""
    try:
        index, arrays = unpacked(file.read_bytes())
        newest, restore = kinds[kind := index.get("kind", "fit")]
        if (version := index["format_version"]) > newest:
            raise StoreError(
                f"{file} is a {kind} in format {version}, and this release reads up to format "
                f"{newest}. Upgrade factorbands."
            )
        return restore(index, arrays)
    except StoreError, PermissionError:
        raise
    except Exception as error:  # Damage can show in any way.
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StoreError(f"{file} is damaged, or is not a saved fit ({cause}).") from error


def unpacked(content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """An archive's index and its arrays."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # What is stored unpacked cannot be larger in memory than it is on the disk.
        if sum(each.file_size for each in archive.infolist()) > len(content):
            raise ValueError("it has been packed again")
        # Reading a member compares the two places in which the zip names it.
        members = {each.filename: archive.read(each) for each in archive.infolist()}
    index = json.loads(members.pop(_INDEX))
    names = index.get("arrays") or [name[:-4] for name in members if name.endswith(".npy")]
    return index, {name: _array(members[f"{name}.npy"]) for name in names}


def labels_to(labels: pd.Index[Any]) -> dict[str, Any]:
    """Labels of a kind that JSON lacks, other than dates and durations, are kept as their text."""
    found: dict[str, Any]
    if isinstance(labels, pd.MultiIndex):
        found = {"levels": [labels_to(labels.get_level_values(k)) for k in range(labels.nlevels)]}
    elif isinstance(labels, pd.CategoricalIndex):
        found = {"categories": labels_to(labels.categories), "codes": labels.codes.tolist()}
        found["ordered"] = labels.ordered
    elif isinstance(labels, pd.PeriodIndex):
        found = {"periods": labels.astype("int64").tolist(), "freq": labels.freqstr}
    elif isinstance(labels, pd.DatetimeIndex):
        found = _times_to(labels)
    elif isinstance(labels, pd.TimedeltaIndex):
        found = {"durations": labels.astype("int64").tolist(), "unit": labels.unit}
    else:
        found = _values_to(labels.tolist()) | {"dtype": str(labels.dtype)}
    return {**found, "name": None if labels.name is None else str(labels.name)}


def labels_from(stored: Mapping[str, Any]) -> pd.Index[Any]:
    labels: pd.Index[Any]
    if "levels" in stored:
        return pd.MultiIndex.from_arrays([labels_from(level) for level in stored["levels"]])
    if "categories" in stored:
        kinds = labels_from(stored["categories"])
        labels = pd.Index(pd.Categorical.from_codes(stored["codes"], kinds, stored["ordered"]))
    elif "periods" in stored:
        labels = pd.PeriodIndex.from_ordinals(stored["periods"], freq=stored["freq"])
    elif "times" in stored:
        labels = _times_from(stored)
    elif "durations" in stored:
        labels = pd.Index(np.array(stored["durations"]).astype(f"timedelta64[{stored['unit']}]"))
    elif "instants" in stored:
        labels = pd.Index([pd.Timestamp(each) for each in stored["instants"]], dtype=object)
    elif "days" in stored:
        labels = pd.Index([day and date.fromisoformat(day) for day in stored["days"]])
    else:
        labels = pd.Index(stored["values"])
    with suppress(KeyError, TypeError, ValueError):  # Such as intervals, which stay as text.
        labels = labels.astype(stored["dtype"])
    return labels.rename(stored["name"])


def _values_to(values: list[Any]) -> dict[str, Any]:
    """Arrow's types and plain objects may hold dates too."""
    values = [None if each is pd.NA else each for each in values]
    kind = pd.api.types.infer_dtype(values)
    if kind == "date":
        return {"days": [day and str(day) for day in values]}
    if kind in ("datetime", "period"):
        dates = pd.Index(values)
        if dates.dtype != object:
            return labels_to(dates)
        if kind == "datetime":  # In several zones.
            return {"instants": [str(each) for each in values]}
    plain = str | int | float | None
    return {"values": [each if isinstance(each, plain) else str(each) for each in values]}


def _times_to(times: pd.DatetimeIndex) -> dict[str, Any]:
    """A zone that has no name, and whose offset changes, gives way to its local times."""
    zone = None if times.tz is None else _zone_text(times)
    ticks = (times.tz_localize(None) if zone is None else times).astype("int64").tolist()
    return {"times": ticks, "unit": times.unit, "zone": zone, "regular": times.freq is not None}


def _times_from(stored: Mapping[str, Any]) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(np.array(stored["times"]).astype(f"datetime64[{stored['unit']}]"))
    times = times.tz_localize("UTC").tz_convert(stored["zone"] and _zone(stored["zone"]))
    return pd.DatetimeIndex(times, freq="infer") if stored["regular"] else times


def _zone_text(times: pd.DatetimeIndex) -> str | None:
    """The first text for the zone that gives the same local times again, on any machine."""
    known = times.dropna()
    local = known.tz_localize(None)
    offsets = (local - known.tz_convert(None)).total_seconds()[:1]
    name = re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"dateutil/\1", str(times.tz))
    for text in (name, *(f"offset({seconds:.0f})" for seconds in offsets)):
        with suppress(KeyError, ValueError, OSError):
            is_local = text.startswith(("tzlocal", "dateutil//"))
            if not is_local and known.tz_convert(_zone(text)).tz_localize(None).equals(local):
                return text
    return None


def _zone(text: str) -> Any:
    """Format 1 holds whatever ``str`` made of a zone, which is not always a name."""
    from dateutil import tz  # type: ignore[import-untyped]

    if named := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", text):
        return f"dateutil/{named[1]}"
    if fixed := re.fullmatch(r"tzoffset\((?:None|'(.*)'), (-?\d+)\)", text):
        return tz.tzoffset(fixed[1], int(fixed[2]))
    if fixed := re.fullmatch(r"(offset|pytz\.FixedOffset)\((-?\d+)\)", text):
        return timezone(timedelta(seconds=int(fixed[2]) * (1 if fixed[1] == "offset" else 60)))
    return {"tzutc()": tz.tzutc(), "UTC": UTC}.get(text, text)


def _array(content: bytes) -> Any:
    array = np.load(io.BytesIO(content), allow_pickle=False)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"it holds an array of {array.dtype}")
    array.flags.writeable = False
    return array


def _plain(value: object) -> object:
    """For JSON: the options may be NumPy's numbers, collections of any kind, or dates."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, set | range | np.ndarray | pd.Index) else str(value)
