"""`factorbands check`: whether the bands hold on the panel in a file."""

import argparse

from factorbands._cli.panel_arguments import (
    add_blocks,
    add_extraction,
    add_file,
    add_reader_arguments,
    add_workers,
    fit_options,
    read_with_flags,
)
from factorbands._cli.screen import add_verbose, screen_for
from factorbands._documents.summary import wrapped
from factorbands._evidence.band_check import check
from factorbands._reader import expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add_verbose(parser, "the table of coverages, with their Monte Carlo errors")
    add = parser.add_argument_group("the check").add_argument
    add("--methods", nargs="+", metavar="NAME", help="(default: debiased at_csr hr)")
    add("--replications", type=int, metavar="N", help="splits, and resampled panels (default: 20)")
    add_workers(add)
    add_extraction(add, "recommended")
    add_blocks(add)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    names = ("methods", "replications", "n_jobs", "level")
    own = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    with screen_for(arguments) as screen:
        panel = read_with_flags(expanded(arguments.file), arguments)
        screen.assumptions += panel.notes
        table = check(panel, arguments.factors, drop=True, **own, **fit_options(arguments))
        screen.answer, *others = table.attrs["summary"].splitlines()
        screen.findings.append("\n".join(map(wrapped, others)))
        screen.details.append(table.to_string(index=False, float_format="{:.3f}".format, na_rep=""))
