"""`factorbands fit`: factors with bands for the panel in a file."""

import argparse

from factorbands import _checks as check
from factorbands._cli.fit_outputs import FIT_FILES, check_output, fit_files, write_files
from factorbands._cli.panel_arguments import add_fit_arguments, fit_with_flags, read_with_flags
from factorbands._errors import spelled
from factorbands._fit.model import Bands
from factorbands._reader import expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fit_arguments(parser)
    parser.add_argument(
        "--simultaneous", action="store_true", help="bands that hold each factor's whole path"
    )


def run(arguments: argparse.Namespace) -> None:
    level = check.number("--level", arguments.level, 0, 1)
    file = expanded(arguments.file)
    output = expanded(arguments.output or f"{file.stem}_factors")
    check_output(output, file, FIT_FILES)

    panel = read_with_flags(file, arguments)
    print(*map(spelled, panel.notes), "", sep="\n", flush=True)
    result = fit_with_flags(panel, arguments)
    wrote = write_files(output, fit_files(result, Bands(level, arguments.simultaneous)), FIT_FILES)
    print(result._summary().text(spelled), wrote, sep="\n\n")
