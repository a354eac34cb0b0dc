"""`factorbands report`: tables, figures and a page from a results folder."""

import argparse
import re
from pathlib import Path

from factorbands._errors import Argument, InputError
from factorbands._reporting.choices import Choices
from factorbands._reporting.output import make_report

_KINDS = {
    "paper": "the paper's tables and figures, compared with the printed ones",
    "beyond-paper": "the debiased estimator against the paper's, by family of designs",
    "published": "two other published studies, beside their printed figures",
    "real-panels": "coverage at all, wild and calm dates of resampled panels",
    "intervals": "intervals for coefficients, forecasts, loadings and the common component",
}
_NAMED = {
    "estimators": "the estimators to show, in order, as in 'HR*=White' debiased",
    "settings": "the settings that head each line, in order, as in tau=Correlation N",
    "scores": "the scores to show, in order, as in coverage 'trace_r2=Trace R²'",
}
# A label holds its own equals signs inside brackets, as in AT-CSR* (δ=2).
_RENAMED = re.compile(r"((?:\([^()]*\)|[^=()])*)=(.*)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output of a simulation")
    where = "where to write (default: DIR/report, or DIR itself with an option below)"
    parser.add_argument("--output", type=Path, metavar="FOLDER", help=where)
    baseline = "the estimator that paired differences are taken from (default: AT-CSR* (δ=2))"
    parser.add_argument("--baseline", metavar="ESTIMATOR", help=baseline)
    table = parser.add_argument_group("a table for a journal", "Each also writes table.tex.")
    for name, text in _NAMED.items():
        table.add_argument(f"--{name}", nargs="+", action="extend", metavar="NAME[=NEW]", help=text)
    where = "the values of a setting to show, in order, as in N=100,50 level=0.95"
    table.add_argument("--where", nargs="+", action="extend", metavar="SETTING=VALUES", help=where)
    table.add_argument("--caption", metavar="TEXT", help="the caption of table.tex")
    table.add_argument("--label", help="its label for LaTeX's cross-references, as in tab:bias")
    kinds = parser.add_mutually_exclusive_group()
    for kind, text in _KINDS.items():
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=text)


def run(args: argparse.Namespace) -> None:
    named = {name: _renaming(name, getattr(args, name)) for name in _NAMED}
    where = _renaming("where", args.where)
    choices = Choices(
        args.baseline,
        **named,
        where=where and {name: _values(name, text) for name, text in where.items()},
        caption=args.caption,
        label=args.label,
    )
    report, page = make_report(args.folder, args.kind or "general", args.output, choices)
    print(*report.notices, *report.remarks, *report.headline, sep="\n")
    print(f"Wrote {page} and the files beside it.")


def _renaming(argument: str, words: list[str] | None) -> dict[str, str | None] | None:
    if words is None:
        return None
    named: dict[str, str | None] = {}
    for word in words:
        name, new = match.groups() if (match := _RENAMED.fullmatch(word)) else (word, None)
        if name in named:
            raise InputError(Argument(argument), f" names {name!r} twice. Give it once.")
        named[name] = new
    return named


def _values(name: str, text: str | None) -> list[str]:
    if text is None:
        raise InputError(Argument("where"), f" needs values for {name}, as in {name}=50,100.")
    return text.removeprefix("[").removesuffix("]").split(",")
