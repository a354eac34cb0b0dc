"""`factorbands report`: tables, figures and a page from a results folder."""

import argparse
from pathlib import Path

from factorbands._reporting.beyond.build import beyond_paper_report
from factorbands._reporting.general.build import general_report
from factorbands._reporting.output import check_folder, check_replaceable, write_report
from factorbands._reporting.paper.build import paper_report
from factorbands._store.coverage import read_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output of a simulation")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where to write (default: DIR/report, or DIR itself with either option below)",
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--paper",
        action="store_true",
        help="the paper's tables and figures, compared with the printed ones",
    )
    kind.add_argument(
        "--beyond-paper",
        action="store_true",
        help="the debiased estimator against the paper's, by family of designs",
    )


def run(args: argparse.Namespace) -> None:
    folder: Path = args.folder.expanduser()
    if args.paper:
        build, default = paper_report, folder
    elif args.beyond_paper:
        build, default = beyond_paper_report, folder
    else:
        build, default = general_report, folder / "report"
    results = read_results(folder)
    output = args.output.expanduser() if args.output else default
    check_folder(output)
    report = build(results)
    if args.output:  # The default places are the product's own.
        check_replaceable(report, output)
    page = write_report(report, output)
    print(*report.notices, *report.remarks, *report.headline, sep="\n")
    print(f"Wrote {page} and the files beside it.")
