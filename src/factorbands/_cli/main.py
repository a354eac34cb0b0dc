"""Choosing a subcommand. Each is imported only when it is run, to keep start-up short."""

import argparse
import io
import sys
from collections.abc import Callable
from importlib import import_module

from factorbands._cli.messages import exit_on_mistakes, plain_warnings
from factorbands._version import __version__

COMMANDS = {
    "simulate": "run a Monte Carlo study, configured through Hydra",
    "report": "make tables, figures and an HTML page from a results folder",
    "fit": "extract factors with bands from a panel file",
    "forecast": "forecast a series from a panel file's factors, with intervals",
    "update": "apply a saved fit to a newer download, and say what moved",
    "check": "test whether the bands hold on a panel file",
    "list": "show the designs, estimators and requests that a results folder holds",
    "compare": "the difference in coverage and scores between two estimators, in pairs",
    "merge": "bring results folders together, counting each replication once",
    "forget": "withdraw a request, or set aside a design, an estimator or old versions",
}
_FOLDER_COMMANDS = ("list", "compare", "merge", "forget")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Labels hold δ; consoles may not.
    parser = argparse.ArgumentParser(
        prog="factorbands", description="Confidence bands for principal-component factors."
    )
    parser.add_argument("--version", action="version", version=f"factorbands {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose, add_help=False)
    name, rest = parser.parse_args(sys.argv[1:2]).command, sys.argv[2:]
    try:
        with plain_warnings(), exit_on_mistakes():
            if name == "simulate":  # Hydra parses its own arguments.
                import_module("factorbands._cli.simulate").run(rest)
            else:
                arguments = parser_of(name).parse_args(rest)
                _functions(name)[1](arguments)
    except KeyboardInterrupt:
        resume = " Finished work is kept: run the same command again to resume."
        print("Interrupted." + (resume if name == "simulate" else ""), file=sys.stderr)
        sys.exit(130)


def parser_of(name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"factorbands {name}", description=COMMANDS[name])
    _functions(name)[0](parser)
    return parser


def _functions(name: str) -> tuple[Callable[..., None], Callable[..., None]]:
    """The one that declares a command's arguments, and the one that runs it."""
    if name in _FOLDER_COMMANDS:
        module = import_module("factorbands._cli.folders")
        return getattr(module, f"{name}_arguments"), getattr(module, f"{name}_command")
    module = import_module(f"factorbands._cli.{name}")
    return module.add_arguments, module.run
