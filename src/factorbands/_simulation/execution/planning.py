"""Which work is missing, and how it is cut into tasks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, pairwise, product

import pyarrow.compute as pc

from factorbands._errors import name_some
from factorbands._simulation.designs.design import factor_count
from factorbands._simulation.scoring import Task
from factorbands._simulation.study import Study
from factorbands._store.averaging import summarise
from factorbands._store.format import Cell
from factorbands._store.parts import (
    SCORES,
    Part,
    Span,
    all_parts,
    counted_once,
    list_parts,
    spans_held,
    spans_of,
    uncovered,
)

# A chunk is what an interruption can lose: about this many panel cells, so some seconds of work.
_CELLS_PER_CHUNK = 10_000_000
_LARGEST_CHUNK = 250


def missing_work(
    study: Study,
    targets: Mapping[str, int],
    tried: Mapping[str, int] | None = None,
    stale: Mapping[Part, set[str]] | None = None,
) -> list[Task]:
    """A task for each set of a design's replications that lack the same bands and scores.

    A failure counts as missing, except among the first ``tried``, which this run has dealt with.
    So do the rows of the ``stale`` ids.
    """
    parts, scores, tasks = list_parts(study.output), list_parts(study.output, SCORES), []
    for key, sampler in study.seeded_designs.items():
        dealt_with = (tried or {}).get(key, 0)
        done = _done([*parts.get(key, []), *scores.get(key, [])], dealt_with, stale or {})
        gaps: dict[Cell, list[Span]] = {
            each: uncovered((0, targets[key]), done[each]) for each in study.estimator_levels
        }
        for competitor, score in product(study.competitors, study.scores):
            cell = competitor.id, score.id  # It has no rows where the estimator failed.
            gaps[cell] = uncovered((dealt_with, targets[key]), done[cell])
        for lacking, spans in _by_what_they_lack(gaps).items():
            requests, wanted = [], {}
            for competitor in study.competitors:
                levels = tuple(v for v in study.levels if (competitor.id, v) in lacking)
                if own := tuple(s for s in study.scores if (competitor.id, s.id) in lacking):
                    wanted[competitor.id] = own
                if levels or own:
                    requests.append((competitor, levels))
            tasks.append(Task(sampler, study.seed, tuple(spans), tuple(requests), wanted))
    return tasks


def _done(
    parts: Sequence[Part], tried: int, stale: Mapping[Part, set[str]]
) -> defaultdict[Cell, list[Span]]:
    done: defaultdict[Cell, list[Span]] = defaultdict(list)
    for part in parts:
        if contents := part.read([*part.shelf.outcome, "design_id", "error"]):
            rows = contents[0]
            if rows["error"].null_count < len(rows):
                rows = rows.filter(
                    pc.or_(rows["error"].is_null(), pc.less(rows["replication"], tried))
                )
            for key, column in product(stale.get(part, ()), part.shelf.ids):
                rows = rows.filter(pc.not_equal(rows[column], key))
            for cell, spans in spans_held(rows, part.shelf).items():
                done[cell] += spans
    return done


def _by_what_they_lack(
    gaps: Mapping[Cell, list[Span]],
) -> dict[frozenset[Cell], list[Span]]:
    changes = defaultdict(set)  # At each edge, those whose gap opens or closes.
    for cell, spans in gaps.items():
        for edge in chain.from_iterable(spans):
            changes[edge].add(cell)
    groups, lacking = defaultdict(list), frozenset[Cell]()
    for start, stop in pairwise(sorted(changes)):
        if lacking := lacking ^ changes[start]:
            groups[lacking].append((start, stop))
    return groups


def in_chunks(work: list[Task], chunk_size: int | None, workers: int) -> Iterator[Task]:
    # Several chunks for each worker, so that they all finish at about the same time.
    fair_share = math.ceil(sum(task.size for task in work) / (8 * workers))
    for task in work:
        design = task.sampler.design
        by_size = max(1, _CELLS_PER_CHUNK // (design.N * design.T))
        size = chunk_size or min(by_size, fair_share, _LARGEST_CHUNK)
        numbers = chain.from_iterable(range(*span) for span in task.spans)
        while spans := spans_of(islice(numbers, size)):
            yield replace(task, spans=tuple(spans))


def stale_rows(study: Study) -> tuple[dict[Part, set[str]], list[str]]:
    """In each part, the ids whose rows must not be reused; and why, in sentences."""
    stale, files, plugins = defaultdict(set), set(), study.plugins
    in_a_span = {
        key
        for key, sampler in study.seeded_designs.items()
        if sampler.target == "span" and factor_count(sampler.design) > 1
    }
    own = {competitor.id: competitor.label for competitor in study.competitors if competitor.target}
    misjudged = set()
    for part in all_parts(study.output) if plugins else []:
        metadata = part.metadata() or {}
        held = {key for cell in metadata.get("cells", []) for key in cell[:2]}
        held.add(part.seeded_design.partition("-")[0])
        for key, checksums in metadata.get("inputs", {}).items():
            if key in held & plugins.keys() and (edited := plugins[key].inputs.edited(checksums)):
                stale[part].add(key)
                files.update(edited)
        if part.seeded_design in in_a_span and "scoring" not in metadata:
            for key in held & own.keys():
                stale[part].add(key)
                misjudged.add(own[key])
    reasons = []
    if files:
        reasons.append(f"{name_some(sorted(files))} has changed since your code read it.")
    if misjudged:
        reasons.append(
            f"An earlier release scored {name_some(sorted(misjudged))} under target=span, which "
            "was wrong for a method with factors of its own."
        )
    return dict(stale), reasons


def raise_targets(study: Study, targets: Mapping[str, int]) -> dict[str, int]:
    """More replications for each design whose worst `mcse` is still over the target.

    Only the first ``targets`` replications are looked at, whatever else is stored, so
    the final R is the same after any interruption.
    """
    raised = dict(targets)
    if study.target_mcse is None:
        return raised
    parts, estimator_levels = list_parts(study.output), set(study.estimator_levels)
    for seeded_design, count in targets.items():
        rows = [
            row for row in summarise(counted_once(parts.get(seeded_design, [])), count)
            if (row["estimator_id"], row["level"]) in estimator_levels
        ]  # fmt: skip
        worst = max((row.get("mcse") or 0 for row in rows), default=0)
        if any(row["coverage"] is not None and row["mcse"] is None for row in rows):
            # One value gives no standard error to predict from.
            raised[seeded_design] = min(2 * count, study.max_replications)
        elif worst > study.target_mcse:
            # A tenth more than the √R law predicts, which usually makes this the last round.
            predicted = math.ceil(1.1 * count * (worst / study.target_mcse) ** 2)
            raised[seeded_design] = min(predicted, study.max_replications)
    return raised
