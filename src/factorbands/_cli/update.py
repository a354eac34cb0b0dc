"""`factorbands update`: a saved fit applied to a newer download."""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._cli.fit_outputs import FIT_FILES, check_output, fit_files, write_files
from factorbands._documents.summary import Summary
from factorbands._errors import InputError, name_some
from factorbands._fit.new_data import at_dates_of, prepared_like
from factorbands._fit.page import latest_values
from factorbands._fit.panel_input import CheckedPanel
from factorbands._fit.regress.dates import as_periods, extent, texts
from factorbands._fit.result import FitResult
from factorbands._fit.saving import load
from factorbands._reader import expanded

_MOST_NAMED, _MOST_FACTORS, _LATEST_DATES = 4, 3, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the output of `factorbands fit`, or of an earlier update")
    add("file", metavar="FILE", help="the newer download, which is read as the first one was")
    add("--output", metavar="DIR", help="folder for the results (default: DIR itself)")
    add("--level", type=float, default=0.95, metavar="P", help="confidence level (default: 0.95)")
    add("--simultaneous", action="store_true", help="bands that hold each factor's whole path")


def run(arguments: argparse.Namespace) -> None:
    level, file = check.number("--level", arguments.level, 0, 1), expanded(arguments.file)
    earlier = load(folder := expanded(arguments.folder))
    output = (
        expanded(arguments.output)
        if arguments.output
        else folder
        if folder.is_dir()
        else folder.parent
    )
    check_output(output, file, FIT_FILES)
    panel, notes = prepared_like(earlier, file)
    later = earlier._of(
        earlier._model, *at_dates_of(earlier._model, _with_history(panel, earlier)), notes
    )
    wrote = write_files(output, fit_files(later, level, arguments.simultaneous), FIT_FILES)

    rows = _rows_in(earlier, later._dates)
    added = later._dates[rows < 0]
    facts = {
        "Loadings": f"from {extent(earlier._model.dates)}, held fixed",
        "New dates": f"{len(added)} ({name_some(texts(added), 4)})" if len(added) else "none",
        "Latest": f"each factor with its {100 * level:g}% band",
    }
    header, latest = latest_values(later, level, _LATEST_DATES)
    remarks = [*_revisions(earlier, later, rows), *_movers(later), *_ragged_edge(later), *notes]
    print(Summary(facts, [header, *latest], remarks=remarks).text(), wrote, sep="\n\n")


def _rows_in(result: FitResult, dates: "pd.Index") -> np.ndarray:
    """Where each date is among the result's, or -1."""
    ours, theirs = as_periods(result._dates), as_periods(dates)
    if ours is not None and theirs is not None and ours.is_unique:
        return ours.get_indexer(theirs)
    return result._dates.get_indexer(dates)


def _with_history(panel: CheckedPanel, earlier: FitResult) -> CheckedPanel:
    """A download of recent dates must not cost the folder the dates before them."""
    dates, new = earlier._dates, panel.dates
    if type(dates) is not type(new) and "i" not in (dates.dtype.kind, new.dtype.kind):
        ours, theirs = as_periods(dates), as_periods(new)  # Months may be written as days.
        dates, new = (dates if ours is None else ours), (new if theirs is None else theirs)
    if dates.dtype != new.dtype and not dates.dtype.kind == new.dtype.kind == "M":
        raise InputError(
            f"The file's dates, {extent(new)}, are not of the fit's kind: {extent(dates)}."
        )
    if new[-1] < dates[-1]:
        raise InputError(
            f"The file ends at {texts(new)[-1]}, before the saved fit's {texts(dates)[-1]}. Give a "
            "newer download."
        )
    before = dates < new[0]
    values = np.vstack([earlier._values[before], panel.values])
    return CheckedPanel(values, dates[before].append(new), panel.series, True)


def _revisions(earlier: FitResult, later: FitResult, rows: np.ndarray) -> Iterator[str]:
    before, after = earlier._values[rows[rows >= 0]], later._values[rows >= 0]
    changed = ~np.isclose(before, after, rtol=1e-8, atol=0, equal_nan=True)
    if not changed.any():
        yield "No earlier value was revised."
        return
    filled = (np.isnan(before) & changed).sum()
    moves = (later._factors[rows >= 0] - earlier._factors[rows[rows >= 0]])[:, 0]
    dates, largest = texts(later._dates[rows >= 0]), np.argsort(-np.abs(moves), kind="stable")[:3]
    listed = ", ".join(f"{moves[t]:+.2f} at {dates[t]}" for t in largest if moves[t])
    yield (
        f"{changed.sum() - filled} earlier values were revised and {filled} gaps filled, in "
        f"{changed.any(axis=0).sum()} series "
        f"({name_some(later._model.series[changed.any(axis=0)], _MOST_NAMED)}). "
        f"Factor {later._model.factor_labels[0]} was revised most by {listed or 'nothing'}."
    )


def _movers(result: FitResult) -> Iterator[str]:
    for k, label in enumerate(
        result._model.factor_labels[:_MOST_FACTORS] if len(result._dates) > 1 else ()
    ):
        change = result.contributions(k + 1).iloc[-2:].diff().iloc[-1]
        largest = change.sort_values(key=abs, ascending=False).iloc[:_MOST_NAMED]
        yield (
            f"Factor {label} moved by {change.sum():+.2f} from {extent(result._dates[-2:])}, most "
            f"through {', '.join(f'{name} ({x:+.2f})' for name, x in largest.items())}."
        )


def _ragged_edge(result: FitResult) -> Iterator[str]:
    if (missing := np.isnan(result._values[-1])).any():
        names = name_some(result._model.series[missing], _MOST_NAMED)
        yield f"The latest date lacks {missing.sum()} of the {len(missing)} series: {names}."
