"""The labels of dates or series as JSON, and back."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from factorbands._reader.cells import Labels


def labels_to(labels: Labels) -> dict[str, Any]:
    """Labels of a kind that JSON lacks, other than dates, are kept as their text."""
    found: dict[str, Any]
    if isinstance(labels, pd.MultiIndex):
        found = {"levels": [labels_to(labels.get_level_values(k)) for k in range(labels.nlevels)]}
    elif isinstance(labels, pd.PeriodIndex):
        found = {"periods": labels.astype("int64").tolist(), "freq": labels.freqstr}
    elif isinstance(labels, pd.DatetimeIndex):
        zone = None if labels.tz is None else str(labels.tz)
        found = {"times": labels.astype("int64").tolist(), "unit": labels.unit, "zone": zone}
        found["regular"] = labels.freq is not None
    elif labels.inferred_type == "date":
        found = {"days": [str(day) for day in labels]}
    else:
        plain = str | int | float | None
        found = {
            "values": [each if isinstance(each, plain) else str(each) for each in labels.tolist()]
        }
    return {**found, "name": None if labels.name is None else str(labels.name)}


def labels_from(stored: dict[str, Any]) -> Labels:
    labels: Labels
    if "levels" in stored:
        return pd.MultiIndex.from_arrays([labels_from(level) for level in stored["levels"]])
    if "periods" in stored:
        labels = pd.PeriodIndex.from_ordinals(stored["periods"], freq=stored["freq"])
    elif "times" in stored:
        times = pd.DatetimeIndex(np.array(stored["times"]).astype(f"datetime64[{stored['unit']}]"))
        times = times.tz_localize("UTC").tz_convert(stored["zone"])
        labels = pd.DatetimeIndex(times, freq="infer") if stored["regular"] else times
    elif "days" in stored:
        labels = pd.Index([date.fromisoformat(day) for day in stored["days"]])
    else:
        labels = pd.Index(stored["values"])
    return labels.rename(stored["name"])
