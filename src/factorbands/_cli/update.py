"""`factorbands update`: a saved fit or forecast, carried on to a newer download."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from factorbands import _checks as check
from factorbands._cli.fit_outputs import (
    FIT_FILES,
    check_output,
    fit_files,
    write_files,
)
from factorbands._cli.forecast_update import update_forecast
from factorbands._cli.panel_arguments import add_reader_arguments, reader_options
from factorbands._cli.screen import add_verbose, screen_for
from factorbands._documents.folders import holding
from factorbands._errors import InputError
from factorbands._fit.fit import load
from factorbands._fit.model import AppliedModel, Bands
from factorbands._fit.page import latest_in_words
from factorbands._fit.result import FitResult
from factorbands._fit.revisions import summarise_update
from factorbands._fit.saving import SAVED_FIT
from factorbands._forecast.saving import SAVED_REGRESSION
from factorbands._reader import SAMPLE_OPTIONS, expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the output of `factorbands fit`, `forecast` or `update`")
    add(
        "file",
        metavar="FILE",
        nargs="?",
        help="the newer download, which is read as the first one was",
    )
    add("--output", metavar="DIR", help="folder for the results (default: DIR itself)")
    add("--level", type=float, metavar="P", help="confidence level (default: as before)")
    add(
        "--simultaneous",
        action=argparse.BooleanOptionalAction,
        help="bands that hold each factor's whole path (default: as before)",
    )
    add(
        "--force",
        action="store_true",
        help="take FILE as it is, though it is older, or seems to have other units or a wrong year",
    )
    add(
        "--rename",
        type=_new_and_old,
        nargs="+",
        action="extend",
        metavar="NEW=OLD",
        help="series that have changed their names; this is remembered",
    )
    add_verbose(parser, "the whole summary of the fit, or the regression's coefficients")
    add = parser.add_argument_group("for a forecast").add_argument
    add(
        "--series-file",
        metavar="FILE2",
        help="newer values of the outcome or of other regressors; FILE may then be left out",
    )
    add("--headings", metavar="FILE", help="a table of series and headings (default: as before)")
    add_reader_arguments(parser, without=SAMPLE_OPTIONS)


def run(arguments: argparse.Namespace) -> None:
    if arguments.level is not None:
        check.number("--level", arguments.level, 0, 1)
    if arguments.file is None and arguments.series_file is None:
        raise InputError("Give the newer download, as in `factorbands update DIR FILE`.")
    options = reader_options(arguments) | {"force": arguments.force}
    if arguments.rename:
        options["rename"] = dict(arguments.rename)
    saved = expanded(arguments.folder)
    folder = saved if saved.is_dir() else saved.parent
    with holding(folder):  # Which mends it, if need be.
        has_fit, has_forecast = ((folder / name).exists() for name in (SAVED_FIT, SAVED_REGRESSION))
    if has_forecast and (saved.name == SAVED_REGRESSION or (saved == folder and not has_fit)):
        update_forecast(folder, arguments, options)
        return
    _update_fit(saved, folder, arguments, options)
    if has_forecast and saved == folder:
        print(f"The forecast was not updated. For that, give {folder / SAVED_REGRESSION} as DIR.")


def _update_fit(
    saved: Path, folder: Path, arguments: argparse.Namespace, options: dict[str, Any]
) -> None:
    with holding(folder):
        earlier = load(saved)
    if not isinstance(earlier, FitResult):
        raise InputError(
            f"{saved} is a regression by itself. Give the folder that `factorbands forecast` "
            "wrote, or in Python call its update method."
        )
    if arguments.series_file is not None or arguments.headings is not None:
        raise InputError(f"--series-file and --headings are for a forecast, and {saved} is a fit.")
    file, output = expanded(arguments.file), expanded(arguments.output or folder)
    given = {name: getattr(arguments, name) for name in Bands._fields}
    given = {name: value for name, value in given.items() if value is not None}
    if not arguments.output and not saved.is_dir():
        _check_no_other_fit(saved)
    with screen_for(arguments) as screen, holding(output):
        if output.is_dir() and output.samefile(folder):  # Another update may have come between.
            earlier = load(saved)
        check_output(output, file, FIT_FILES)
        bands = (earlier._shown.bands or _bands_in(folder, earlier._shown))._replace(**given)
        later = earlier.update(file, **options)
        screen.assumptions += later.notes
        screen.findings.append(summarise_update(earlier._shown, later._shown, bands))
        screen.wrote = write_files(output, fit_files(later, bands, earlier), FIT_FILES)
        screen.answer = latest_in_words(later._shown, bands)
        screen.details.append(later._summary())


def _new_and_old(text: str) -> tuple[str, str]:
    new, _, old = text.partition("=")
    if not (new and old):
        raise argparse.ArgumentTypeError(f"give NEW=OLD, not {text!r}")
    return new, old


def _check_no_other_fit(saved: Path) -> None:
    own = saved.with_name(SAVED_FIT)
    if own.exists() and not own.samefile(saved):
        raise InputError(
            f"The results would replace {own}, which is another fit than {saved}. Name a folder "
            "for them with --output."
        )


def _bands_in(folder: Path, shown: AppliedModel) -> Bands:
    """A fit of format 1 does not say which bands it published, but the table beside it shows."""
    with suppress(OSError, KeyError, ValueError):
        table = pd.read_csv(folder / "factors.csv")
        published = (table["upper"] - table["lower"]).to_numpy().reshape(shown.factors.shape) / 2
        for simultaneous in (False, True):

            def excess(level: float, simultaneous: bool = simultaneous) -> float:
                return float(
                    (Bands(level, simultaneous).half_widths(shown.regions) - published).sum()
                )

            with suppress(ValueError):
                bands = Bands(round(brentq(excess, 0.01, 1 - 1e-6), 4), simultaneous)
                if np.allclose(bands.half_widths(shown.regions), published, rtol=1e-8, atol=0):
                    return bands
    return Bands()
