"""`factorbands list`, `compare`, `merge` and `forget`: looking after a results folder."""

import argparse
import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from factorbands._errors import FactorbandsWarning, InputError, name_some, warn
from factorbands._reporting.printed import comparison_text
from factorbands._store import care, left_out
from factorbands._store.api import compare
from factorbands._store.coverage import Results, open_results, refresh_coverage
from factorbands._store.labels import design_table, text_of
from factorbands._store.runs import progress, request_id, stored_counts

_SHORT_ID = 8


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def list_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=_folder, metavar="DIR", help="the output of a simulation")


def list_command(args: argparse.Namespace) -> None:
    results = open_results(args.folder, allow_empty=True)
    if len(results.coverage):
        rows = results.coverage.sort_values("replications", kind="stable")
        designs = _holdings(results, rows, ["design_id", "seed"])
        print(f"Designs\n{design_table(designs, ['id', 'replications', 'failed', 'note'])}\n")
        estimators = _holdings(results, rows, ["estimator_id"])
        columns = ["estimator", "estimator_version", "id", "designs", "replications", "failed"]
        table = estimators[[*columns, "note"]].rename(columns={"estimator_version": "version"})
        print(f"Estimators\n{table.to_string(index=False)}\n")
    stored = stored_counts(results.coverage.to_dict("records"))
    requests = [
        {
            "id": request_id(run)[:_SHORT_ID],
            "started (UTC)": run["started"][:16].replace("T", " "),
            "designs": len(run["replications"]),
            "estimators": len({estimator_id for estimator_id, _ in run["cells"]}),
            "replications": max(run["replications"].values()),
            "stored": "withdrawn"
            if run.get("withdrawn")
            else f"{math.floor(100 * progress([run], stored))}%",
        }
        for run in results.runs
    ]
    if requests:
        print(f"Requests\n{pd.DataFrame(requests).to_string(index=False)}")
    if results.progress < 1:
        print(f"\n`factorbands forget {args.folder} --unfinished` withdraws unfinished requests.")


def _holdings(results: Results, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each value of ``keys``, with the range of its replications."""
    once = rows.drop_duplicates(["design_id", "seed", "estimator_id"]).groupby(keys)
    counts = rows.groupby(keys)["replications"].agg(
        lambda n: f"{n.min()}" if n.min() == n.max() else f"{n.min()} to {n.max()}"
    )
    totals = pd.DataFrame(
        {"replications": counts, "failed": once["failed"].sum(), "designs": once.size()}
    )
    table = results.coverage.drop_duplicates(keys).drop(columns=["replications", "failed"])
    table = table.merge(totals.reset_index(), on=keys)
    notes = ["old version" if key in results.old_ids else "" for key in table[keys[0]]]
    return table.assign(id=table[keys[0]].str[:_SHORT_ID], note=notes)


def compare_arguments(parser: argparse.ArgumentParser) -> None:
    list_arguments(parser)
    parser.add_argument("first", help="an estimator's label, method or id, as `list` shows them")
    parser.add_argument("second", help="the estimator whose coverage and scores are subtracted")


def compare_command(args: argparse.Namespace) -> None:
    table = compare(args.folder, args.first, args.second)
    counts = ["replications", *["failed"] * bool(table["failed"].any())]
    blocks = [_coverage_differences(table, counts)] if table["difference"].count() else []
    scores = comparison_text(table)
    if table["squared_error_difference"].any() or not (blocks or scores):
        errors = [name for name in table.columns if name.startswith("squared_error")]
        once = table.drop_duplicates(["design_id", "seed"])
        if (once["squared_error_count"] == once["replications"]).all():
            errors.remove("squared_error_count")
        blocks.append(f"The factors' mean squared error\n{design_table(once, errors + counts)}")
    print(*blocks, *scores, sep="\n\n")


def _coverage_differences(table: pd.DataFrame, counts: list[str]) -> str:
    title = f"Coverage of {table['first'][0]} minus that of {table['second'][0]}"
    scores = ["coverage_first", "coverage_second", "difference", "mcse", "width_ratio"]
    table = table.assign(level=table["level"].map(text_of))
    difference = table["difference"].map("{:.3f}".format, na_action="ignore").fillna("-")
    marked = table.assign(difference=difference + left_out.marks(table))
    lines = design_table(marked, ["region", "level", *scores, *counts])
    note = left_out.note(table.assign(estimator=table["first"], baseline=table["second"]))
    return f"{title}, on the same panels\n{lines}\n{note}".rstrip("\n")


def merge_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sources", type=_folder, nargs="+", metavar="DIR", help="left unchanged")
    parser.add_argument(
        "--output", type=_folder, required=True, metavar="FOLDER", help="new, or holding results"
    )


def merge_command(args: argparse.Namespace) -> None:
    for path in care.merge(args.sources, args.output):
        warn(FactorbandsWarning(f"{path} is damaged, and was left out."))
    results, kept = refresh_coverage(args.output)
    if kept:
        print(f"The earlier coverage.parquet held other results, and was copied to {kept}.")
    print(f"{args.output} now holds {len(results.coverage):,} results, each replication once.")


def forget_arguments(parser: argparse.ArgumentParser) -> None:
    list_arguments(parser)
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="of a request, design or estimator, as `list` shows it"
    )
    parser.add_argument(
        "--unfinished",
        action="store_true",
        help="withdraw each unfinished request; the replications that it stored stay",
    )
    parser.add_argument(
        "--old-versions",
        action="store_true",
        help="set aside each design, estimator and score of which a newer version has been run",
    )


def forget_command(args: argparse.Namespace) -> None:
    folder: Path = args.folder
    if not (args.ids or args.unfinished or args.old_versions):
        raise InputError(
            "Say what to forget: --unfinished, --old-versions, or an id from "
            f"`factorbands list {folder}`."
        )
    care.check_holds_work(folder)
    results = open_results(folder, allow_empty=True)
    runs = {request_id(run): run for run in results.runs if not run.get("withdrawn")}
    held = {*results.coverage["design_id"], *results.coverage["estimator_id"]}
    ids = {_whole_id(text, {*runs, *held}, folder) for text in args.ids}
    stored = stored_counts(results.coverage.to_dict("records"))
    if args.unfinished:
        ids |= {key for key, run in runs.items() if progress([run], stored) < 1}
    if args.old_versions:
        ids |= results.old_ids
    if not ids:
        print(f"{folder} holds nothing of that kind.")
        return
    scores = care.score_ids(folder) & ids
    care.withdraw(folder, [runs[key] for key in ids & runs.keys()], stored)
    care.forget_ids(folder, ids - runs.keys())
    gone = len(results.coverage) - len(refresh_coverage(folder)[0].coverage)
    aside = f"{gone} result(s)" + f" and {len(scores)} old score(s)" * bool(scores)
    print(
        f"Withdrew {len(ids & runs.keys())} request(s) and set aside {aside}. To undo it: "
        f"factorbands merge {folder / care.FORGOTTEN} --output {folder}"
    )


def _whole_id(text: str, known: Collection[str], folder: Path) -> str:
    matches = [key for key in known if key.startswith(text)] if len(text) >= 4 else []
    if len(matches) != 1:
        fault = f"could be {name_some(sorted(matches))}" if matches else f"is no id in {folder}"
        raise InputError(f"{text!r} {fault}. `factorbands list {folder}` shows the ids.")
    return matches[0]
