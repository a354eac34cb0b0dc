"""`factorbands check`: whether the bands hold on the panel in a file."""

import argparse
import textwrap

from factorbands._cli.panel_arguments import (
    add_blocks,
    add_extraction,
    add_file,
    add_reader_arguments,
    add_workers,
    fit_options,
    read_with_flags,
)
from factorbands._errors import spelled
from factorbands._evidence.band_check import check
from factorbands._reader import expanded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add = parser.add_argument_group("the check").add_argument
    add("--methods", nargs="+", metavar="NAME", help="(default: debiased at_csr hr)")
    add("--replications", type=int, metavar="N", help="splits, and resampled panels (default: 20)")
    add_workers(add)
    add_extraction(add, "recommended")
    add_blocks(add)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    panel = read_with_flags(expanded(arguments.file), arguments)
    print(*map(spelled, panel.notes), "", sep="\n", flush=True)
    names = ("methods", "replications", "n_jobs", "level")
    own = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    table = check(panel, arguments.factors, drop=True, **own, **fit_options(arguments))
    print(table.to_string(index=False, float_format="{:.3f}".format, na_rep=""), end="\n\n")
    for sentence in table.attrs["summary"].splitlines():
        print(textwrap.fill(sentence, 100, subsequent_indent="  "))
