"""`factorbands update`: a saved fit applied to a newer download."""

import argparse

from factorbands import _checks as check
from factorbands._cli.fit_outputs import FIT_FILES, check_output, fit_files, write_files
from factorbands._fit.fit import load
from factorbands._fit.updating import summarise_update
from factorbands._reader import expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the output of `factorbands fit`, or of an earlier update")
    add("file", metavar="FILE", help="the newer download, which is read as the first one was")
    add("--output", metavar="DIR", help="folder for the results (default: DIR itself)")
    add("--level", type=float, default=0.95, metavar="P", help="confidence level (default: 0.95)")
    add("--simultaneous", action="store_true", help="bands that hold each factor's whole path")


def run(arguments: argparse.Namespace) -> None:
    level, file = check.number("--level", arguments.level, 0, 1), expanded(arguments.file)
    earlier = load(saved := expanded(arguments.folder))
    output = expanded(arguments.output or (saved if saved.is_dir() else saved.parent))
    check_output(output, file, FIT_FILES)
    later = earlier.update(file)
    wrote = write_files(output, fit_files(later, level, arguments.simultaneous), FIT_FILES)
    print(summarise_update(earlier._shown, later._shown, level).text(), wrote, sep="\n\n")
