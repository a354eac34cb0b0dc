"""Which factors a user asks for, checked against the panel and turned into an extractor."""

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, InputError, name_some, unknown_name
from factorbands._model.blocks import Blocks
from factorbands._model.extractor import Components, Extractor
from factorbands._model.factor_count import FactorCount, most_to_choose
from factorbands._model.multilevel import CountedMultilevel, Multilevel
from factorbands._numerics.arrays import Flags, Indices
from factorbands._reader import read_labels
from factorbands._reader.checked import CheckedPanel

_BLOCKS, _COUNTS = Argument("blocks"), Argument("block_factors")
_MOST_FACTORS = 200
GLOBAL_ONLY = "global only"
Node = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class FactorRequest:
    """So many principal components. A subclass asks for another extractor.

    Attributes
    ----------
    r : the number of factors, or None to leave it to ``rule``.
    recommended : whether the median of three criteria is then to replace the rule's choice.
    notes : on how the request was understood.
    """

    extractor_name: ClassVar[str] = Components.name
    r: int | None
    rule: FactorCount
    recommended: bool = False
    notes: tuple[str, ...] = ()

    @property
    def uses_rule(self) -> bool:
        return self.r is None

    @property
    def sure_factors(self) -> int:
        """How many factors every date must be able to show, before any rule has chosen."""
        return self.r or 1

    def matched_to(self, panel: CheckedPanel, offered: Sequence[str]) -> FactorRequest:
        """With all that it says of series put by their names, so that some may then be dropped.

        ``offered`` are the series that the panel had before any was left out.
        """
        return self

    def extractor_for(self, panel: CheckedPanel) -> Extractor:
        most = min(self.rule.most, most_to_choose(*panel.values.shape))
        return Components(self.r or FactorCount(self.rule.criterion, most))

    def block_names(self, panel: CheckedPanel) -> tuple[str, ...]:
        """In order of first appearance."""
        return ()


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockRequest(FactorRequest):
    """Factors of blocks, of which ``r`` counts the global ones.

    A series loads on the global factors and on those of each block that it is in, be they several
    or none. A label that every series has only names the global factors. The series that are in
    just the same blocks make up a piece, and the pieces are what the extractor calls blocks.

    Attributes
    ----------
    labels, counts : `fit`'s ``blocks`` and ``block_factors``. Once matched to a panel, they map
        each series to its blocks, and each tuple of blocks to its number of factors, or to None.
        The empty tuple stands for each block by itself.
    """

    extractor_name: ClassVar[str] = Multilevel.name
    labels: Any
    counts: Any

    @property
    def sure_factors(self) -> int:
        return 1  # The extractor judges each block's dates for itself.

    @property
    def uses_rule(self) -> bool:
        counts = self.counts.values() if isinstance(self.counts, Mapping) else [self.counts]
        return self.r is None or any(isinstance(count, str) for count in counts)

    def matched_to(self, panel: CheckedPanel, offered: Sequence[str]) -> BlockRequest:
        series, counts = [str(name) for name in panel.series], self.counts
        labels, notes = _labels_of(_BLOCKS, self.labels, series, offered)
        if lacking := [name for name in series if name not in labels]:
            raise InputError(
                _BLOCKS,
                f" gives no block for {name_some(lacking)}. Every series needs one, or an empty "
                "list (in a file, an empty cell) if it loads on the global factors alone.",
            )
        if alone := [name for name in series if not labels[name]]:
            notes.append(f"In no block, and so on the global factors alone: {name_some(alone)}.")
        matched = replace(self, labels=labels, notes=tuple(notes))
        if not isinstance(counts, Mapping):
            return replace(matched, counts={(): _count(1 if counts is None else counts)})
        known, nodes = dict.fromkeys(each for own in labels.values() for each in own), {}
        for key, count in counts.items():
            node = tuple(dict.fromkeys(map(str, key if isinstance(key, tuple) else [key])))
            for name in set(node or [""]) - set(known):
                raise unknown_name("block", name, known)
            nodes[node] = _count(count) if len(node) == 1 else check.whole_number(_COUNTS, count, 0)
        return replace(matched, counts=nodes)

    def block_names(self, panel: CheckedPanel) -> tuple[str, ...]:
        pieces = _pieces(_narrower_labels(self.labels, panel.series))
        return tuple(" & ".join(piece) or GLOBAL_ONLY for piece in pieces)

    def extractor_for(self, panel: CheckedPanel) -> Extractor:
        labels = _narrower_labels(self.labels, panel.series)
        pieces = _pieces(labels)
        if not (names := list(dict.fromkeys(name for piece in pieces for name in piece))):
            only = self.labels[str(panel.series[0])]
            raise InputError(
                f"Every series is in the one block {only[0]!r}, so its factors cannot be told from "
                "global ones."
                if only
                else "No series is in any block.",
                " Give two or more blocks, or leave out ",
                _BLOCKS,
                ".",
            )
        of_series = np.array([pieces.index(each) for each in labels])
        covers = np.array([[name in piece for piece in pieces] for name in names])
        counts, stems = self._nodes(panel, names, covers)
        least = {node: 1 if count is None else count for node, count in counts.items()}
        sizes = np.bincount(of_series)
        _check_sizes(names, covers, sizes, least, len(panel.dates))
        _check_nesting(stems, sizes, least)
        overlap = max(map(len, pieces)) > 1
        if None not in counts.values():
            return Multilevel(Blocks.of(of_series, least, stems if overlap else None), covers)
        if overlap:
            raise InputError(
                "No rule counts the factors of blocks that overlap. Give ",
                _COUNTS,
                " numbers, and the number of global factors, as in ",
                Advice(r=1 if self.r is None else self.r),
                ".",
            )
        return CountedMultilevel(of_series, counts, self.rule, len(names))

    def _nodes(
        self, panel: CheckedPanel, names: list[str], covers: Flags
    ) -> tuple[dict[Node, int | None], dict[Node, str]]:
        """The number of factors of each set of pieces, and their name."""
        everyone = tuple(range(covers.shape[1]))
        counts: dict[Node, int | None] = {everyone: self.r}
        stems = {everyone: "global"}
        asked = {(name,): self.counts[()] for name in names} if () in self.counts else self.counts
        for blocks, count in asked.items():
            universal = set(blocks) & set(self.labels[str(panel.series[0])]) - set(names)
            if not universal and (absent := [name for name in blocks if name not in names]):
                raise InputError(
                    _COUNTS, f" names {name_some(absent)}, of which no series is left."
                )
            node = tuple(np.flatnonzero(covers[np.isin(names, blocks)].any(axis=0)).tolist())
            if universal or node == everyone:
                raise InputError(
                    "The factors of all the series are global: count them in ", Argument("r"), "."
                )
            stem = "+".join(name for name in names if name in blocks)
            if count != 0 and node in counts:
                raise InputError(
                    f"{stems[node]!r} and {stem!r} have the same series, so their factors cannot "
                    "be told apart. Count them under one name in ",
                    _COUNTS,
                    ".",
                )
            if count != 0:
                counts[node], stems[node] = count, stem
        return counts, stems


def headings_of(
    name: Argument, given: Any, series: Sequence[str], offered: Sequence[str]
) -> dict[str, str]:
    """A heading for each series that has one. Several make one heading together."""
    labels = _labels_of(name, given, series, offered)[0]
    listed = [each for each in series if labels.get(each)]
    narrower = zip(listed, _narrower_labels(labels, listed), strict=True)
    return {each: " & ".join(own or labels[each]) for each, own in narrower}


def _labels_of(
    name: Argument, given: Any, series: Sequence[str], offered: Sequence[str]
) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """Of each series that a mapping, a Series, a sequence or a file lists, and notes on a file."""
    if len(set(series)) < len(series):
        raise InputError("Several series have one name, so ", name, " cannot tell them apart.")
    notes: list[str] = []
    if from_file := isinstance(given, str | os.PathLike):
        given = read_labels(given, offered or series, notes)
    if (
        isinstance(given, pd.Series)
        and isinstance(given.index, pd.RangeIndex)
        and "0" not in series
    ):
        given = given.tolist()
    is_flat = isinstance(given, Collection) and getattr(given, "ndim", 1) == 1
    pairs: list[tuple[str, Any]]
    if isinstance(given, Mapping | pd.Series):
        pairs = [(str(key), own) for key, own in given.items()]
    elif is_flat and len(given) in (len(series), len(offered)):
        pairs = list(zip(series if len(given) == len(series) else offered, given, strict=True))
    else:
        raise InputError(
            name, f" must map series to names, or list one for each of the {len(series)} series."
        )
    found: dict[str, tuple[str, ...]] = {}
    for key, own in pairs:
        if isinstance(own, list | tuple | set | frozenset | np.ndarray):
            own = sorted(own, key=str) if isinstance(own, set | frozenset) else own
        elif pd.isna(own):
            continue
        else:
            own = [own]
        labels = tuple(dict.fromkeys(str(each) for each in own if not np.all(pd.isna(each))))
        if found.setdefault(key, labels) != labels:
            raise InputError(name, f" puts {key} in two places. To mean both, give it one list.")
    known = {*series, *offered}
    unknown = name_some(key for key in found if key not in known)
    if unknown and not from_file:
        raise InputError(
            name, f" names series that the panel lacks: {unknown}. It has: {name_some(series)}."
        )
    # A table may list more series than the panel has, but then it should cover the panel.
    if unknown and (lacking := name_some(each for each in series if each not in found)):
        raise InputError(
            "The file given as ",
            name,
            f" lacks {lacking}. Add what it lacks, or correct its spelling: the file also lists "
            f"series that the panel lacks: {unknown}.",
        )
    return found, notes


def _narrower_labels(
    labels: Mapping[str, tuple[str, ...]], series: Collection[object]
) -> list[tuple[str, ...]]:
    """Each series' labels in order of first appearance, less those that all the series have."""
    own = [labels[str(name)] for name in series]
    members = Counter(label for each in own for label in each)
    order = {label: k for k, (label, count) in enumerate(members.items()) if count < len(own)}
    return [tuple(sorted(order.keys() & each, key=order.__getitem__)) for each in own]


def _pieces(labels: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """In order of first appearance, but the series that are in no block come last."""
    return sorted(dict.fromkeys(labels), key=lambda piece: not piece)


def _count(value: object) -> int | None:
    is_auto = isinstance(value, str) and value == "auto"
    return None if is_auto else check.whole_number(_COUNTS, value, 0)


def _check_sizes(
    names: Sequence[str], covers: Flags, sizes: Indices, counts: Mapping[Node, int], T: int
) -> None:
    loads = np.array([sum(n for node, n in counts.items() if k in node) for k in range(len(sizes))])
    for name, pieces in zip(names, covers, strict=True):
        if not loads[pieces].all():
            raise InputError(
                f"The block {name!r} loads on no factor. Give it one, or give ", Advice(r=1), "."
            )
        size, own = sizes[pieces].sum(), loads[pieces].max()
        if own > counts[tuple(range(len(sizes)))] and size < own + 2:
            raise InputError(
                f"The block {name!r} is too small: it has {size} usable series, and {own} factors "
                f"need at least {own + 2}. Join it to another, or lower ",
                _COUNTS,
                ".",
            )
    if not loads.all():
        raise InputError("The series that are in no block need a global factor: ", Advice(r=1), ".")
    if (total := sum(counts.values())) > (most := min(T - 3, _MOST_FACTORS)):
        limit = (
            f"no fit takes more than {most}" if most == _MOST_FACTORS else f"{T} dates allow {most}"
        )
        raise InputError(
            f"The blocks have {total} factors in all, and {limit}. Take fewer, with ", _COUNTS, "."
        )


def _check_nesting(names: Mapping[Node, str], sizes: Indices, counts: Mapping[Node, int]) -> None:
    """Only the series outside a block tell its factors from those of a wider one."""
    for inner, outer in permutations([node for node in counts if counts[node]], 2):
        if not set(inner) < set(outer):
            continue
        outside = sizes[list(outer)].sum() - sizes[list(inner)].sum()
        if outside < (least := counts[outer] + 2):
            raise InputError(
                f"The factors of {names[inner]!r} cannot be told from those of {names[outer]!r}, "
                f"which has only {outside} other series and needs {least}. Join the two."
            )
