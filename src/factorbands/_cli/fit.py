"""`factorbands fit`: factors with bands for the panel in a file."""

import argparse
from dataclasses import replace

from factorbands import _checks as check
from factorbands._cli.fit_outputs import (
    FIT_FILES,
    check_output,
    fit_files,
    write_files,
)
from factorbands._cli.panel_arguments import add_fit_arguments, fit_with_flags, read_with_flags
from factorbands._cli.screen import add_verbose, screen_for
from factorbands._documents.summary import Summary
from factorbands._fit.model import Bands
from factorbands._fit.page import latest_in_words, latest_values
from factorbands._fit.result import FitResult
from factorbands._reader import expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fit_arguments(parser)
    parser.add_argument(
        "--simultaneous", action="store_true", help="bands that hold each factor's whole path"
    )
    add_verbose(parser, "the method's tuning values, and each factor's standard errors")


def run(arguments: argparse.Namespace) -> None:
    level = check.number("--level", arguments.level, 0, 1)
    file = expanded(arguments.file)
    output = expanded(arguments.output or f"{file.stem}_factors")
    check_output(output, file, FIT_FILES)

    bands = Bands(level, arguments.simultaneous)
    with screen_for(arguments) as screen:
        panel = read_with_flags(file, arguments)
        screen.assumptions += panel.notes
        result = fit_with_flags(panel, arguments)
        screen.wrote = write_files(output, fit_files(result, bands), FIT_FILES)
        screen.answer, summary = latest_in_words(result._shown, bands), result._summary()
        screen.findings.append(summary if arguments.verbose else _in_brief(summary, result, bands))


def _in_brief(summary: Summary, result: FitResult, bands: Bands) -> Summary:
    """Each factor's latest value in place of its standard errors, and no tuning values."""
    head, rows = latest_values(result._shown, bands, 1)
    columns = [summary.table[0].index(name) for name in ("variance explained", "known")]
    table = [
        [*latest, *(row[k] for k in columns)]
        for latest, row in zip([head, *rows], summary.table, strict=True)
    ]
    facts = {name: fact for name, fact in summary.facts.items() if name not in ("Panel", "Tuning")}
    return replace(summary, facts=facts, table=table)
