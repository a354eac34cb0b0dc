"""A fit in one zip file of NumPy arrays and JSON. docs/updating.md describes the format.

Nothing in it is code, so a file from anyone is safe to open. Every key is written out here, so
that renaming a field cannot change the format.
"""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels
from factorbands._documents.folders import write_together
from factorbands._errors import FactorbandsError, StoreError
from factorbands._fit.model import AppliedModel, AtDates, FittedModel, MethodUsed
from factorbands._fit.panel_input import Provenance
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.extractor import Components, Extractor
from factorbands._model.multilevel import Multilevel
from factorbands._numerics.arrays import read_only
from factorbands._reader import expanded
from factorbands._reader.preparation import Record
from factorbands._version import __version__

FIT_FORMAT = 1
SAVED_FIT = "saved.fit"  # Its name in the folder that the command writes.
_INDEX = "fit.json"
_EXTRACTORS: dict[str, type[Extractor]] = {each.name: each for each in (Components, Multilevel)}
# The fields that are saved under their own names.
_KEYS = {
    "method": "name label settings subsampling seed goes_on",
    "model": "max_factors blocks ignored signed capped",
    "source": "options transforms",
    "record": "options offered limits",
    "pc": "data factors loadings residuals observed standardized target means scales weights",
    "estimate": "mse center degrees_of_freedom draws tuning date_degrees_of_freedom span_mse "
    "rotation_variances loadings _centres_band_only",
}


def write_fit(shown: AppliedModel, path: str | os.PathLike[str]) -> None:
    file = expanded(path)
    try:
        write_together(file.parent, {file.name: fit_bytes(shown)})
    except OSError as error:
        raise StoreError(f"Cannot write {file}: {error.strerror or error}.") from error


def read_fit(path: str | os.PathLike[str]) -> AppliedModel:
    file = expanded(path) / SAVED_FIT if expanded(path).is_dir() else expanded(path)
    if not file.is_file():
        raise StoreError(f"There is no saved fit at {file}. `factorbands fit` or `save` makes one.")
    try:
        with zipfile.ZipFile(file) as archive:
            # What is stored unpacked cannot be larger in memory than it is on the disk.
            if sum(each.file_size for each in archive.infolist()) > file.stat().st_size:
                raise ValueError("it has been packed again")
            index = json.loads(archive.read(_INDEX))
            if (version := index["format_version"]) > FIT_FORMAT:
                raise StoreError(
                    f"{file} is a fit in format {version}, and this release reads up to format "
                    f"{FIT_FORMAT}. Upgrade factorbands."
                )
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: _array(archive.read(name)) for name in names}
        return _restored(index, arrays)
    except (StoreError, PermissionError):
        raise
    except Exception as error:  # Damage can show in any way.
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StoreError(f"{file} is damaged, or is not a saved fit ({cause}).") from error


def fit_bytes(shown: AppliedModel) -> bytes:
    model, calendar = shown.model, shown.calendar
    record = model.source.record
    arrays = {"sample/values": model.values, "values": shown.values, "kept": calendar.kept}
    index = {
        "format_version": FIT_FORMAT,
        "release": __version__,
        "notes": shown.notes,
        **_fields(method=model.method, model=model, source=model.source, record=record),
        "labels": {
            "sample": _labels_to(model.dates),
            "series": _labels_to(model.series),
            "dates": _labels_to(calendar.dates),
        },
        "labelled": calendar.labelled,
        "sample": _taken_apart(model.own_dates, "sample", arrays),
    }
    if (name := model.pc._extractor.name) != _usual_extractor(model.blocks):
        index["extractor"] = name
    if shown.at.pc is not model.pc:
        index["shown"] = _taken_apart(shown.at, "shown", arrays)
    else:
        del arrays["values"]
    if (outliers := record.outliers) is not None:
        index["outliers"] = [_labels_to(outliers.index), _labels_to(outliers.columns)]
        arrays["outliers"] = outliers.to_numpy(dtype=float)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(index, default=_plain))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return stream.getvalue()


def _restored(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> AppliedModel:
    labels = {name: _labels_from(each) for name, each in index["labels"].items()}
    facts, at = _stored("model", index["model"]), _put_together(index, "sample", arrays)
    facts |= {"blocks": tuple(facts["blocks"]), "ignored": tuple(map(tuple, facts["ignored"]))}
    outliers = None
    if "outliers" in index:
        dates, series = map(_labels_from, index["outliers"])
        outliers = pd.DataFrame(arrays["outliers"], dates, series, copy=True)
    record = Record(**_stored("record", index["record"]), outliers=outliers)
    model = FittedModel(
        pc=at.pc,
        estimate=at.estimate,
        method=MethodUsed(**_stored("method", index["method"])),
        values=arrays["sample/values"],
        dates=labels["sample"],
        series=labels["series"],
        source=Provenance(**_stored("source", index["source"]), record=record),
        **facts,
    )
    values = model.values
    if "shown" in index:
        at, values = _put_together(index, "shown", arrays), arrays["values"]
    calendar = Calendar(labels["dates"], arrays["kept"], index["labelled"])
    if not values.shape == at.pc.data.shape == (len(calendar.origins), len(model.series)):
        raise FactorbandsError("its labels do not fit its arrays")
    return AppliedModel(model, at, values, calendar, tuple(index["notes"]))


def _fields(**owners: object) -> dict[str, dict[str, Any]]:
    return {
        kind: {key: getattr(owner, key) for key in _KEYS[kind].split()}
        for kind, owner in owners.items()
    }


def _stored(kind: str, part: Mapping[str, Any]) -> dict[str, Any]:
    return {key: part[key] for key in _KEYS[kind].split()}


def _taken_apart(at: AtDates, folder: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Put the arrays of an extraction and an estimate in ``arrays``, and return the rest."""
    extractor = at.pc._extractor
    parts = _fields(pc=at.pc, estimate=at.estimate) | {extractor.name: extractor.saved()}
    arrays[f"{folder}/in_sample"] = at.in_sample
    rest: dict[str, Any] = {}
    for kind, part in parts.items():
        for key, value in part.items():
            if isinstance(value, np.ndarray | list):
                arrays[f"{folder}/{kind}/{key}"] = np.asarray(value)
            else:
                rest.setdefault(kind, {})[key] = value
    return rest


def _put_together(index: Mapping[str, Any], folder: str, arrays: Mapping[str, Any]) -> AtDates:
    def part(kind: str) -> dict[str, Any]:
        start = f"{folder}/{kind}/"
        own = {name.removeprefix(start): arrays[name] for name in arrays if name.startswith(start)}
        return {**index[folder].get(kind, {}), **own}

    pc, estimate = _stored("pc", part("pc")), Estimate(**_stored("estimate", part("estimate")))
    name = index.get("extractor", _usual_extractor(index["model"]["blocks"]))
    extractor = _EXTRACTORS[name].restored(part(name), pc["factors"].shape[1])
    return AtDates(Extraction(**pc, _extractor=extractor), estimate, arrays[f"{folder}/in_sample"])


def _usual_extractor(blocks: tuple[str, ...]) -> str:
    """The file names its extractor only if it is not this one."""
    return "blocks" if blocks else "components"


def _labels_to(labels: Labels) -> dict[str, Any]:
    """Labels of a kind that JSON lacks, other than dates, are kept as their text."""
    found: dict[str, Any]
    if isinstance(labels, pd.MultiIndex):
        found = {"levels": [_labels_to(labels.get_level_values(k)) for k in range(labels.nlevels)]}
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


def _labels_from(stored: dict[str, Any]) -> Labels:
    labels: Labels
    if "levels" in stored:
        return pd.MultiIndex.from_arrays([_labels_from(level) for level in stored["levels"]])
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


def _array(content: bytes) -> Any:
    array = np.load(io.BytesIO(content), allow_pickle=False)
    if array.dtype.kind not in "bif":
        raise ValueError(f"it holds an array of {array.dtype}")
    return read_only(array)


def _plain(value: object) -> object:
    """For JSON: the options may be NumPy's numbers, collections of any kind, or dates."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, set | range | np.ndarray | pd.Index) else str(value)
