"""A fit as an index and arrays, in one file, as docs/reference/saved-files.md describes it.

Every key is written out here, so that renaming a field cannot change the format.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorbands._documents.archive import archive_bytes, labels_from, labels_to
from factorbands._documents.folders import write_file
from factorbands._errors import FactorbandsError, StoreError
from factorbands._fit.model import AppliedModel, AtDates, Bands, FittedModel, History, MethodUsed
from factorbands._fit.panel_input import Provenance
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.extractor import Components, Extractor
from factorbands._model.multilevel import Multilevel
from factorbands._reader import expanded
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.descriptions import Description
from factorbands._reader.preparation import Record
from factorbands._version import __version__

FIT_FORMAT = 2
SAVED_FIT = "saved.fit"  # Its name in the folder that the command writes.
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
        write_file(file, fit_bytes(shown))
    except OSError as error:
        raise StoreError(f"Cannot write {file}: {error.strerror or error}.") from error


def fit_bytes(shown: AppliedModel) -> bytes:
    model, calendar = shown.model, shown.calendar
    record = model.source.record
    arrays = {"sample/values": model.values, "values": shown.values, "kept": calendar.kept}
    index: dict[str, Any] = {
        "format_version": FIT_FORMAT,
        "release": __version__,
        "notes": shown.notes,
        **_fields(method=model.method, model=model, source=model.source, record=record),
        "labels": {
            "sample": labels_to(model.dates),
            "series": labels_to(model.series),
            "dates": labels_to(shown.calendar.labels),
        },
        "labelled": calendar.labelled,
        "per_period": record.per_period,
        "left_out": record.left_out,
        "spec": {name: _description_to(row) for name, row in record.spec.items()},
        "renamed": list(shown.renamed.items()),
        "bands": shown.bands and shown.bands._asdict(),
        "extractor": model.pc._extractor.name,
        "tables": {},
        "sample": _taken_apart(model.own_dates, "sample", arrays),
    }
    if shown.at.pc is not model.pc:
        index["shown"] = _taken_apart(shown.at, "shown", arrays)
    else:
        del arrays["values"]
    tables = {"outliers": record.outliers, "untransformed": record.untransformed}
    if shown.history is not None:
        tables |= {"history/values": shown.history.values, "history/levels": shown.history.levels}
    for name, table in tables.items():
        if table is not None:
            index["tables"][name] = [labels_to(table.index), labels_to(table.columns)]
            arrays[name] = table.to_numpy(dtype=float)
    return archive_bytes(index, arrays)


def _from_format_1(index: Mapping[str, Any]) -> dict[str, Any]:
    """It holds no levels, no values that an update blanked, and no choice of bands."""
    return {
        "extractor": "blocks" if index["model"]["blocks"] else "components",
        "bands": None,
        "tables": {"outliers": index["outliers"]} if "outliers" in index else {},
        **index,
    }


def restored_fit(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> AppliedModel:
    if index["format_version"] == 1:
        index = _from_format_1(index)
    labels = {name: labels_from(each) for name, each in index["labels"].items()}
    facts, at = _stored("model", index["model"]), _put_together(index, "sample", arrays)
    facts |= {"blocks": tuple(facts["blocks"]), "ignored": tuple(map(tuple, facts["ignored"]))}
    tables = {
        name: pd.DataFrame(arrays[name], labels_from(dates), labels_from(series), copy=True)
        for name, (dates, series) in index["tables"].items()
    }
    record = Record(
        **_stored("record", index["record"]),
        outliers=tables.get("outliers"),
        untransformed=tables.get("untransformed"),
        left_out=tuple(index.get("left_out", ())),
        per_period=index.get("per_period", {}),
        spec={name: Description(*row) for name, row in index.get("spec", {}).items()},
    )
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
    dates, kept = labels["dates"], arrays["kept"]
    calendar = CheckedPanel(
        values, dates[kept], model.series, index["labelled"], (dates, kept)
    ).calendar
    if not values.shape == at.pc.data.shape == (len(calendar.origins), len(model.series)):
        raise FactorbandsError("its labels do not fit its arrays")
    history = None
    if "history/values" in tables:
        history = History(tables["history/values"], tables.get("history/levels"))
    bands = index["bands"] and Bands(index["bands"]["level"], index["bands"]["simultaneous"])
    notes, renamed = tuple(index["notes"]), dict(index.get("renamed", ()))
    return AppliedModel(model, at, values, calendar, notes, history, bands, renamed)


def _description_to(row: Description) -> list[Any]:
    return [row.in_model, row.transformation, row.frequency, row.blocks, row.delay, row.heading]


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
    name = index["extractor"]
    extractor = _EXTRACTORS[name].restored(part(name), pc["factors"].shape[1])
    return AtDates(Extraction(**pc, _extractor=extractor), estimate, arrays[f"{folder}/in_sample"])
