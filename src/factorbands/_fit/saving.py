"""A fit in one zip file of NumPy arrays and JSON. docs/updating.md describes the format.

Nothing in it is code, so a file from anyone is safe to open.
"""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands._documents.folders import write_together
from factorbands._errors import FactorbandsError, StoreError
from factorbands._fit.labels_as_json import labels_from, labels_to
from factorbands._fit.model import AtDates, FittedModel, MethodUsed
from factorbands._fit.panel.sources import Provenance
from factorbands._fit.regress.dates import Calendar
from factorbands._model.blocks import Blocks
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import read_only
from factorbands._reader import expanded
from factorbands._reader.preparation import Record
from factorbands._version import __version__

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult

FIT_FORMAT = 1
SAVED_FIT = "saved.fit"  # Its name in the folder that the command writes.
_INDEX = "fit.json"
_PLAIN = ("max_factors", "blocks", "ignored", "signed", "capped")


def save(self: "FitResult", path: str | os.PathLike[str]) -> None:
    """Write the fit to one file, which `factorbands.load` opens. It holds the panel too.

    Parameters
    ----------
    path : str or path
        The file, such as "index.fit". If writing fails, an earlier file stays as it was.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> result.save("index.fit")
    """
    file = expanded(path)
    try:
        write_together(file.parent, {file.name: fit_bytes(self)})
    except OSError as error:
        raise StoreError(f"Cannot write {file}: {error.strerror or error}.") from error


def load(path: str | os.PathLike[str]) -> "FitResult":
    """Open a fit that `FitResult.save` or `factorbands fit` wrote.

    Parameters
    ----------
    path : str or path
        The file, or the folder that the command wrote.

    Returns
    -------
    FitResult
        With the numbers that it had when it was saved.

    Raises
    ------
    StoreError
        If the file is missing, damaged, or from a newer release.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
    >>> factorbands.fit(Y, r=1).save("index.fit")
    >>> factorbands.load("index.fit")
    <FitResult: Debiased, T=100, N=40, r=1>
    """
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
        return _result(index, arrays)
    except (StoreError, PermissionError):
        raise
    except Exception as error:  # Damage can show in any way.
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StoreError(f"{file} is damaged, or is not a saved fit ({cause}).") from error


def fit_bytes(result: "FitResult") -> bytes:
    model, calendar, record = result._model, result._calendar, result._model.source.record
    arrays = {"sample/values": model.values, "values": result._values, "kept": calendar.kept}
    index = {
        "format_version": FIT_FORMAT,
        "release": __version__,
        "notes": result.notes,
        "method": asdict(model.method),
        "model": {name: getattr(model, name) for name in _PLAIN},
        "labels": {
            "sample": labels_to(model.dates),
            "series": labels_to(model.series),
            "dates": labels_to(calendar.dates),
        },
        "labelled": calendar.labelled,
        "source": {"options": model.source.options, "transforms": model.source.transforms},
        "record": {"options": record.options, "offered": record.offered, "limits": record.limits},
        "sample": _taken_apart(model.own_dates, "sample", arrays),
    }
    if result._at.pc is not model.pc:
        index["shown"] = _taken_apart(result._at, "shown", arrays)
    else:
        del arrays["values"]
    if (outliers := record.outliers) is not None:
        index["outliers"] = [labels_to(outliers.index), labels_to(outliers.columns)]
        arrays["outliers"] = outliers.to_numpy(dtype=float)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(index, default=_plain))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return stream.getvalue()


def _taken_apart(at: AtDates, folder: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Put the arrays of an extraction and an estimate in ``arrays``, and return the rest."""
    arrays[f"{folder}/in_sample"] = at.in_sample
    rest: dict[str, Any] = {}
    for kind, item in (("pc", at.pc), ("estimate", at.estimate), ("blocks", at.pc._blocks)):
        for name in () if item is None else (each.name for each in fields(item)):
            if isinstance(value := getattr(item, name), np.ndarray | list):
                arrays[f"{folder}/{kind}/{name}"] = np.asarray(value)
            elif name not in ("_blocks", "_at_new_dates"):
                rest.setdefault(kind, {})[name] = value
    return rest


def _put_together(rest: Mapping[str, Any], folder: str, arrays: Mapping[str, Any]) -> AtDates:
    def of(kind: str) -> dict[str, Any]:
        start = f"{folder}/{kind}/"
        own = {
            name.removeprefix(start): each
            for name, each in arrays.items()
            if name.startswith(start)
        }
        return {**rest.get(kind, {}), **own}

    pc = Extraction(**of("pc"), _blocks=Blocks(**of("blocks")) if of("blocks") else None)
    return AtDates(pc, Estimate(**of("estimate")), arrays[f"{folder}/in_sample"])


def _result(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> "FitResult":
    from factorbands._fit.result import FitResult

    labels = {name: labels_from(each) for name, each in index["labels"].items()}
    outliers = None
    if "outliers" in index:
        dates, series = map(labels_from, index["outliers"])
        outliers = pd.DataFrame(arrays["outliers"], dates, series, copy=True)
    source = Provenance(**index["source"], record=Record(**index["record"], outliers=outliers))
    at = _put_together(index["sample"], "sample", arrays)
    plain = index["model"] | {
        "blocks": tuple(index["model"]["blocks"]),
        "ignored": tuple(map(tuple, index["model"]["ignored"])),
    }
    method = MethodUsed(**index["method"])
    values = arrays["sample/values"]
    model = FittedModel(
        at.pc, at.estimate, method, values, labels["sample"], labels["series"], source, **plain
    )
    if "shown" in index:
        at, values = _put_together(index["shown"], "shown", arrays), arrays["values"]
    calendar = Calendar(labels["dates"], arrays["kept"], index["labelled"])
    if not values.shape == at.pc.data.shape == (len(calendar.origins), len(model.series)):
        raise FactorbandsError("its labels do not fit its arrays")
    return FitResult._of(model, at, values, calendar, tuple(index["notes"]))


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
