"""Which factors a user asks for, checked against the panel and turned into an extractor."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, InputError, name_some, unknown_name
from factorbands._model.blocks import Blocks
from factorbands._model.extractor import Components, Extractor
from factorbands._model.factor_count import FactorCount, most_to_choose
from factorbands._model.multilevel import CountedMultilevel, Multilevel
from factorbands._reader import read_headings
from factorbands._reader.checked import CheckedPanel

_BLOCKS, _COUNTS = Argument("blocks"), Argument("block_factors")
_MOST_FACTORS = 200


@dataclass(frozen=True, eq=False)
class FactorRequest:
    """So many principal components. A subclass asks for another extractor.

    Attributes
    ----------
    r : the number of factors, or None to leave it to ``rule``.
    recommended : whether the median of three criteria is then to replace the rule's choice.
    """

    extractor_name: ClassVar[str] = Components.name
    r: int | None
    rule: FactorCount
    recommended: bool = False

    @property
    def sure_factors(self) -> int:
        """How many factors every date must be able to show, before any rule has chosen."""
        return self.r or 1

    def matched_to(self, panel: CheckedPanel, offered: Sequence[str]) -> "FactorRequest":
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

    Attributes
    ----------
    labels, counts : `fit`'s ``blocks`` and ``block_factors``. Once matched to a panel, they map
        each series to its block, and each tuple of blocks to its number of factors, or to None.
        The empty tuple stands for each block by itself.
    """

    extractor_name: ClassVar[str] = Multilevel.name
    labels: Any
    counts: Any

    @property
    def sure_factors(self) -> int:
        return 1  # The extractor judges each block's dates for itself.

    def matched_to(self, panel: CheckedPanel, offered: Sequence[str]) -> "BlockRequest":
        series, counts = [str(name) for name in panel.series], self.counts
        labels = headings_of(_BLOCKS, self.labels, series, offered)
        if lacking := [name for name in series if name not in labels]:
            raise InputError(
                _BLOCKS, f" gives no block for {name_some(lacking)}. Every series needs one."
            )
        if not isinstance(counts, Mapping):
            return replace(
                self, labels=labels, counts={(): _count(1 if counts is None else counts)}
            )
        nodes = {}
        for key, count in counts.items():
            node = tuple(dict.fromkeys(map(str, key if isinstance(key, tuple) else [key])))
            for name in set(node or [""]) - set(labels.values()):
                raise unknown_name("block", name, dict.fromkeys(labels.values()))
            nodes[node] = _count(count) if len(node) == 1 else check.whole_number(_COUNTS, count, 0)
        return replace(self, labels=labels, counts=nodes)

    def block_names(self, panel: CheckedPanel) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.labels[str(name)] for name in panel.series))

    def extractor_for(self, panel: CheckedPanel) -> Extractor:
        names = self.block_names(panel)
        if len(names) < 2:
            raise InputError(
                f"Every series is in the one block {names[0]!r}, so its factors cannot be told "
                "from global ones. Give two or more blocks, or leave out ",
                _BLOCKS,
                ".",
            )
        of_series = np.array([names.index(self.labels[str(name)]) for name in panel.series])
        everyone = tuple(range(len(names)))
        counts: dict[tuple[int, ...], int | None] = {everyone: self.r}
        for node, count in self.counts.items():
            if absent := [name for name in node if name not in names]:
                raise InputError(
                    _COUNTS, f" names {name_some(absent)}, of which no series is left."
                )
            if len(node) == len(names):
                raise InputError(
                    "The factors of all the blocks are global: count them in ", Argument("r"), "."
                )
            for each in [sorted(map(names.index, node))] if node else [[k] for k in everyone]:
                counts[tuple(each)] = count
        _check_sizes(names, np.bincount(of_series).tolist(), counts, len(panel.dates))
        if None in counts.values():
            return CountedMultilevel(of_series, counts, self.rule)
        return Multilevel(Blocks.of(of_series, {node: n or 0 for node, n in counts.items()}))


def headings_of(
    name: Argument, given: Any, series: Sequence[str], offered: Sequence[str]
) -> dict[str, str]:
    """A heading for each series that has one, from a mapping, a Series, a sequence or a file."""
    if len(set(series)) < len(series):
        raise InputError("Several series have one name, so ", name, " cannot tell them apart.")
    if from_file := isinstance(given, str | os.PathLike):
        given = read_headings(given, offered or series)
    if (
        isinstance(given, pd.Series)
        and isinstance(given.index, pd.RangeIndex)
        and "0" not in series
    ):
        given = given.tolist()
    is_flat = isinstance(given, Collection) and getattr(given, "ndim", 1) == 1
    pairs: list[tuple[str, Any]]
    if isinstance(given, Mapping | pd.Series):
        pairs = [(str(key), heading) for key, heading in given.items()]
    elif is_flat and len(given) in (len(series), len(offered)):
        pairs = list(zip(series if len(given) == len(series) else offered, given, strict=True))
    else:
        raise InputError(
            name, f" must map series to names, or list one for each of the {len(series)} series."
        )
    found = {key: str(heading) for key, heading in pairs if not np.all(pd.isna(heading))}
    if twice := [key for key, heading in pairs if found.get(key, str(heading)) != str(heading)]:
        raise InputError(name, f" puts {name_some(twice)} in two places.")
    # A table may list more series than the panel has, but then it should cover the panel.
    known = {*series, *offered}
    if (unknown := [key for key in found if key not in known]) and not (
        from_file and found.keys() >= set(series)
    ):
        raise InputError(
            name,
            f" names series that the panel lacks: {name_some(unknown)}. It has: "
            f"{name_some(series)}.",
        )
    return found


def _count(value: object) -> int | None:
    is_auto = isinstance(value, str) and value == "auto"
    return None if is_auto else check.whole_number(_COUNTS, value, 0)


def _check_sizes(
    names: Sequence[str], sizes: list[int], counts: Mapping[tuple[int, ...], int | None], T: int
) -> None:
    least = {node: 1 if count is None else count for node, count in counts.items()}
    for k, (name, size) in enumerate(zip(names, sizes, strict=True)):
        if not (own := sum(count for node, count in least.items() if k in node)):
            raise InputError(
                f"The block {name!r} loads on no factor. Give it one, or give ", Advice(r=1), "."
            )
        if size < own + 2:
            raise InputError(
                f"The block {name!r} is too small: it has {size} usable series, and {own} factors "
                f"need at least {own + 2}. Join it to another, or lower ",
                _COUNTS,
                ".",
            )
    if (total := sum(least.values())) > (most := min(T - 3, _MOST_FACTORS)):
        raise InputError(f"The blocks have {total} factors in all, and {T} dates allow {most}.")
