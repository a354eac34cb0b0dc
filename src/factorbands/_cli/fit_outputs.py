"""The files that `factorbands fit` and `factorbands forecast` write."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from factorbands._calendar import texts
from factorbands._documents.folders import (
    HISTORY,
    Content,
    check_replaceable,
    check_writable,
    holding,
    write_together,
)
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._errors import InputError, spelled
from factorbands._fit.model import Bands
from factorbands._fit.page import fit_page
from factorbands._fit.result import FitResult
from factorbands._fit.revisions import changes
from factorbands._fit.saving import SAVED_FIT, fit_bytes
from factorbands._forecast.saving import SAVED_REGRESSION

FORECAST_SETTINGS = "forecast.json"
SAVED_REGRESSION_BEGINS = rb'(?s)PK.{28}fit\.json\{"kind": "regression"'
_PICTURE = rb"(?s)\x89PNG.{0,100}Software\x00factorbands"
_CSV = rb"(?:\xef\xbb\xbf)?"
_LATEX = rb"% Compile this file, or .input it"
# How each file begins when a command wrote it. Anything else of that name is the user's.
FIT_FILES = {
    "factors.csv": _CSV
    + rb'"?date"?,"?factor"?,"?estimate"?,"?std_error"?,"?lower"?,"?upper"?'
    + rb'(?:,"?provisional"?)?\r?\n',
    "loadings.csv": _CSV + rb'"series"(?:,"factor_(?:[^"]|"")+")+\r?\n',
    "loading_intervals.csv": _CSV + rb'"series","factor","estimate","corrected","lower","upper"',
    "block_shares.csv": _CSV + rb'"block","global",',
    **{f"{name}.png": _PICTURE for name in ("factors", "scree", "contributions", "blocks")},
    "factors.tex": _LATEX,
    "factors.html": rb'(?s)<!DOCTYPE html>.{0,400}name="factorbands-fit-files"',
    SAVED_FIT: rb'(?s)PK.{28}fit\.json\{"format_version"',
}
FORECAST_FILES = {
    "forecast.csv": _CSV + rb'"origin","horizon","date","mean","mean_lower","mean_upper",',
    "coefficients.csv": _CSV + rb'"horizon","term","estimate","std_error","lower","upper",',
    "forecast.png": _PICTURE,
    "coefficients.tex": _LATEX,
    "quantiles.csv": _CSV + rb'"origin","horizon","quantile_',
    "quantile_coefficients.csv": _CSV + rb'"horizon","term","quantile",',
    **{f"{name}.png": _PICTURE for name in ("fan", "quantile_coefficients", "density")},
    "backtest.csv": _CSV + rb'"origin","series","horizon",',
    **{
        f"backtest_{name}.csv": _CSV + rb'"series","horizon","model",'
        for name in ("scores", "quantiles", "by_seen")
    },
    **{f"{name}.png": _PICTURE for name in ("backtest", "calibration")},
    SAVED_REGRESSION: SAVED_REGRESSION_BEGINS,
    FORECAST_SETTINGS: rb'\{\s*"format_version": \d+,\s*"horizons"',
}
NEWS_FILES = {
    "news.csv": _CSV + rb'"origin","horizon","date","series","heading","revisions"',
    "releases.csv": _CSV + rb'"origin","horizon","date","series","heading","released"',
    "news.png": _PICTURE,
}


def check_output(folder: Path, source: Path, signatures: Mapping[str, bytes]) -> None:
    """Refuse a folder that cannot take the results, without creating it."""
    check_writable(folder)
    whole = folder.resolve()
    saved = (whole.parent.parent / name for name in (SAVED_FIT, SAVED_REGRESSION))
    if whole.parent.name == HISTORY and any(path.exists() for path in saved):
        raise InputError(
            f"{folder} is the record of an earlier fit, so it is left alone. To go on from it, "
            f"give --output {whole.parent.parent}, or another folder."
        )
    targets = [folder / name for name in signatures]
    if source.exists() and any(path.exists() and path.samefile(source) for path in targets):
        raise InputError(f"The results would overwrite {source}. Name another --output.")
    with holding(folder):
        check_replaceable(targets, lambda path: is_earlier_result(path, signatures[path.name]))


def is_earlier_result(path: Path, signature: bytes) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as stream:
        return re.match(signature, stream.read(1 << 16)) is not None


def write_files(
    folder: Path,
    contents: Mapping[str, Content],
    signatures: Mapping[str, bytes],
    outdated: Mapping[str, bytes] | None = None,
) -> str:
    """Write the files, and say what was done. A saved result is never replaced without a copy.

    Those of the ``outdated`` that are not replaced are moved to that copy, if a command wrote them.
    """
    verb = "Replaced" if any((folder / name).exists() for name in contents) else "Wrote"
    gone = [
        name
        for name, signature in (outdated or {}).items()
        if name not in contents and is_earlier_result(folder / name, signature)
    ]
    keep = SAVED_FIT in contents or SAVED_REGRESSION in contents
    kept = write_together(folder, contents, keep, remove=gone)
    earlier = f"\nThe earlier ones are in {kept}" if kept else ""
    moved = f"\nMoved there too, as they are out of date: {', '.join(gone)}" * bool(gone)
    stale = [name for name in signatures if name not in contents and (folder / name).exists()]
    left = f"\nLeft from an earlier run, and not about this one: {', '.join(stale)}" * bool(stale)
    return f"{verb} {', '.join(contents)} in {folder}{earlier}{moved}{left}"


def fit_files(
    result: FitResult, bands: Bands, earlier: FitResult | None = None
) -> dict[str, bytes]:
    """``earlier`` is the fit that was updated, if any."""
    level, simultaneous = bands
    frame = result._published(level, simultaneous)
    figures = result._pictures(level, simultaneous)
    names = pd.Index(result._model.names, name="series")
    loadings = result.loadings.set_axis(names).add_prefix("factor_")
    moves = list(changes(result._shown, earlier._shown if earlier else None))
    page = fit_page(result._shown, result._summary(), moves, bands, figures, spelled)
    by_blocks = {}
    if result._model.blocks:  # Their names are the user's text.
        by_blocks["factors.csv"] = csv_bytes(frame.assign(date=texts(pd.Index(frame["date"]))))
        by_blocks["block_shares.csv"] = csv_bytes(result.variance_by_block.reset_index())
    return {
        "factors.csv": frame.to_csv(index=False).encode(),
        "loadings.csv": csv_bytes(loadings.reset_index()),
        "loading_intervals.csv": csv_bytes(_loading_intervals(result, level)),
        **by_blocks,
        **{f"{name}.png": content for name, content in figures.items()},
        "factors.tex": result.to_latex().encode(),
        "factors.html": page.encode(),
        SAVED_FIT: fit_bytes(replace(result._shown, bands=bands)),
    }


def _loading_intervals(result: FitResult, level: float) -> pd.DataFrame:
    loadings, (lower, upper) = result.loadings, result.loadings_conf_int(level)
    return pd.DataFrame(
        {
            "series": np.repeat(result._model.names, result.r),
            "factor": np.tile(loadings.columns, len(loadings)),
            "estimate": np.ravel(loadings),
            "corrected": np.ravel(result.corrected_loadings),
            "lower": np.ravel(lower),
            "upper": np.ravel(upper),
        }
    )
