"""The two designs that are made from a user's panel: reading its file, and checking the rest."""

import inspect
import json
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from factorbands import _checks as check
from factorbands._errors import (
    Advice,
    Argument,
    FactorbandsWarning,
    InferenceWarning,
    InputError,
    spelled,
)
from factorbands._fit.specification import checked_request
from factorbands._fit.steps import find_factors
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Indices
from factorbands._reader import read_panel
from factorbands._reader.checked import checked_panel
from factorbands._simulation.config.schema import as_mapping
from factorbands._simulation.designs.design import SAMPLER_VERSION, Sampler
from factorbands._simulation.designs.empirical import CALIBRATION_VERSION, calibrate
from factorbands._simulation.designs.resampled import RESAMPLING_VERSION, Resampling
from factorbands._store.design_settings import DESIGN_SETTINGS, Values, checked_values
from factorbands._store.format import digest
from factorbands.estimators import METHODS
from factorbands.estimators._estimator import Estimator, check_memory

_READ_OPTIONS = list(inspect.signature(read_panel).parameters)[1:]
_CUTS = {"N": "first_series", "T": "last_dates"}
_MODELLED = ("N", "tau", "phi", "variance_range", "loading_range")


@dataclass(frozen=True, eq=False)
class _RealPanel:
    name: str
    checksum: str  # Of the values used.
    pc: Extraction
    settings: Values  # Those given, with N, T and r as the panel has them.

    def sampler(self, version: str, **changes: object) -> Sampler:
        return Sampler(
            checked_values({**self.settings, **changes}, self.settings["structure"]),
            version=f"{SAMPLER_VERSION}+{version}",
            source=f"{self.name} {self.checksum[:8]}",
            origin={"data_checksum": self.checksum},
        )


def empirical(given: Values, limit_gb: float) -> Sampler:
    _check_left_to_the_file(given, _MODELLED)
    panel = _real_panel({**given, "standardize": True}, limit_gb)
    with threadpool_limits(1):
        phi, calibration = calibrate(panel.pc)
    T = len(panel.pc.factors) if given["T"] is None else given["T"]
    changes = {"T": T, "phi": phi.tolist(), "standardize": given["standardize"]}
    sampler = panel.sampler(CALIBRATION_VERSION, **changes)
    # Nothing but a path of volatility is left to be fixed.
    unused = frozenset(() if sampler.volatility else ["fixed"])
    return replace(sampler, calibration=calibration, unused=unused)


def resampled(given: Values, limit_gb: float) -> Sampler:
    if given["error_df"] or given["error_ar"] or given["volatility"] not in (None, "constant"):
        raise InputError(
            "dgp=resampled keeps the panel's own errors: leave out dgp.error_df, dgp.error_ar "
            "and dgp.volatility, or use dgp=empirical."
        )
    _check_left_to_the_file(given, (*_MODELLED, "T"))
    panel = _real_panel(given, limit_gb)
    sampler = panel.sampler(RESAMPLING_VERSION, fixed=False)
    signs = {name: sampler.values[name] for name in ("linkage", "groups", "run_length")}
    with threadpool_limits(1):
        resampling = Resampling.of(panel.pc, **signs)
    _warn_of_one_large_group(resampling.group_of_series, panel.name)
    return replace(sampler, resampling=resampling, unused=frozenset({"error_ar", "fixed"}))


def _warn_of_one_large_group(group_of_series: Indices, name: str) -> None:
    """Residuals are orthogonal to the loadings, and stay nearly so if most share one sign."""
    largest, N = np.bincount(group_of_series).max(), len(group_of_series)
    if largest > N / 2:
        message = (
            f"One group holds {largest} of the {N} series of {name}, so the resampled errors "
            "move the factors too little and coverage is overstated. Raise dgp.groups, or try "
            "dgp.linkage=ward."
        )
        warnings.warn(InferenceWarning(message, kind="large_group"), stacklevel=1)


def _check_left_to_the_file(given: Values, names: tuple[str, ...]) -> None:
    if given["file"] is None:
        raise InputError(f"dgp={given['structure']} needs a panel: add dgp.file=FILE.")
    for name in names:
        if given[name] is not None:
            cure = f", and cut the panel with dgp.{_CUTS[name]}" if name in _CUTS else ""
            raise InputError(
                f"dgp={given['structure']} takes dgp.{name} from the file: leave it null{cure}."
            )


def _real_panel(given: Values, limit_gb: float) -> _RealPanel:
    """Read the file and extract its factors, as `factorbands fit` does."""
    file, read, r = given["file"], as_mapping("dgp.read", given["read"] or {}), given["r"]
    last_dates, first_series, gaps, standardize = (
        DESIGN_SETTINGS[name].checked(given[name], {"kind": given["structure"]})
        for name in ("last_dates", "first_series", "gaps", "standardize")
    )
    count = "auto" if r in (None, "auto") else check.whole_number("dgp.r (or auto)", r, 1)
    with _naming_config_keys():
        asked = checked_request(count, "ic_p2", 8, blocks=None, block_factors=None)
        data = _read(file, json.dumps(read), _stamp(file))
        data = data.iloc[-(last_dates or len(data)) :, :first_series]
        panel = checked_panel(data.fillna(data.mean()) if gaps == "mean" else data)
        T, N = panel.values.shape
        # Either design holds a few N x N matrices, as AT-CSR does.
        thresholding = Estimator.of(METHODS["at_csr"], False, {})
        check_memory(N, T, 1, [thresholding], limit_gb, "runner.max_memory_gb")
        with threadpool_limits(1):
            found = find_factors(panel, asked, standardize=standardize, drop=True)
    panel, pc = found.sample, found.pc
    checksum = digest([digest(panel.values.astype(np.float32).tobytes()), panel.values.shape])
    sizes = {"N": len(pc.loadings), "T": len(pc.factors), "r": pc.factors.shape[1]}
    return _RealPanel(Path(file).name, checksum, pc, {**given, **sizes, "read": read})


@lru_cache(maxsize=8)
def _read(file: str, read_json: str, stamp: object) -> pd.DataFrame:
    read = json.loads(read_json)
    for name in read:
        check.one_of("dgp.read option", name, _READ_OPTIONS)
    return read_panel(file, **read).data


def _stamp(file: str) -> object:
    """Changes with the file, so that a long-lived process never uses an old reading of it."""
    try:
        status = Path(file).expanduser().stat()
    except OSError, RuntimeError, ValueError:
        return object()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@contextmanager
def _naming_config_keys() -> Iterator[None]:
    """Messages about the file name config keys here, where those of `fit` name arguments."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FactorbandsWarning)
            yield
    except InputError as error:
        raise InputError(spelled(error, _as_overrides)) from None
    finally:
        for each in caught:
            warning = each.message
            if isinstance(warning, FactorbandsWarning):
                text = spelled(warning, _as_overrides)
                warning = type(warning)(text, kind=warning.kind, **warning.fields)
            warnings.warn(warning, stacklevel=1)


def _as_overrides(part: Argument | Advice) -> str:
    if isinstance(part, Argument):
        return _key(part.name).removeprefix("+")
    return shlex.join(f"{_key(name)}={_value(value)}" for name, value in part.items())


def _key(argument: str) -> str:
    if argument in _READ_OPTIONS:
        return f"+dgp.read.{argument}"
    return f"dgp.{argument}" if argument in ("r", "standardize") else argument


def _value(value: object) -> str:
    """As Hydra reads it. Text is quoted unless it is a plain word."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_value, value))}]"
    plain = isinstance(value, str) and value.isascii() and value.isidentifier()
    if plain and str(value).lower() not in ("null", "true", "false", "inf", "nan"):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str)
