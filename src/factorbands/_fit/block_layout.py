"""The blocks that a user describes, checked and turned into a model and its factors' names."""

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Advice, Argument, InputError, name_some, unknown_name
from factorbands._fit.panel_input import CheckedPanel
from factorbands._model.block_counts import BlockCount
from factorbands._model.blocks import Blocks
from factorbands._model.factor_count import FactorCount
from factorbands._numerics.arrays import Flags
from factorbands._reader.headings import read_headings

_BLOCKS, _COUNTS = Argument("blocks"), Argument("block_factors")
_MOST_FACTORS = 200


@dataclass(frozen=True)
class BlockLayout:
    """Each series' block by name, and each set of blocks' number of factors, if it is given.

    The empty set stands for each block by itself.
    """

    of_series: Mapping[str, str]
    counts: Mapping[tuple[str, ...], int | None]

    @classmethod
    def of(
        cls, blocks: Any, counts: Any, series: Sequence[str], offered: Sequence[str]
    ) -> "BlockLayout":
        """``offered`` are the series that the panel had before any was left out."""
        labels = headings_of(_BLOCKS, blocks, series, offered)
        if lacking := [name for name in series if name not in labels]:
            raise InputError(
                _BLOCKS, f" gives no block for {name_some(lacking)}. Every series needs one."
            )
        if counts is None or not isinstance(counts, Mapping):
            return cls(labels, {(): _count(1 if counts is None else counts)})
        nodes = {}
        for key, count in counts.items():
            node = tuple(dict.fromkeys(map(str, key if isinstance(key, tuple) else [key])))
            for name in set(node or [""]) - set(labels.values()):
                raise unknown_name("block", name, dict.fromkeys(labels.values()))
            nodes[node] = _count(count) if len(node) == 1 else check.whole_number(_COUNTS, count, 0)
        return cls(labels, nodes)

    def names(self, panel: CheckedPanel) -> list[str]:
        """Of the blocks, in order of first appearance."""
        return list(dict.fromkeys(self.of_series[str(name)] for name in panel.series))

    def model(self, panel: CheckedPanel, r: int | None, rule: FactorCount) -> Blocks | BlockCount:
        names = self.names(panel)
        if len(names) < 2:
            raise InputError(
                f"Every series is in the one block {names[0]!r}, so its factors cannot be told "
                "from global ones. Give two or more blocks, or leave out ",
                _BLOCKS,
                ".",
            )
        of_series = np.array([names.index(self.of_series[str(name)]) for name in panel.series])
        everyone = tuple(range(len(names)))
        counts: dict[tuple[int, ...], int | None] = {everyone: r}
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
            return BlockCount(of_series, counts, rule)
        return Blocks.of(of_series, {node: count or 0 for node, count in counts.items()})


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


def factor_names(blocks: Blocks, names: Sequence[str]) -> list[str]:
    """Such as global, east+north, west_1 and west_2."""
    found = []
    for node in blocks.nodes:
        loads = blocks.loads[:, node[0]]
        stem = "global" if loads.all() else "+".join(np.array(names)[loads])
        found += [stem] if len(node) == 1 else [f"{stem}_{k + 1}" for k in range(len(node))]
    repeats = Counter([*found, "const"])
    return [name if repeats[name] == 1 else f"{name} ({k + 1})" for k, name in enumerate(found)]


def thinly_seen(values: Any, blocks: Blocks | BlockCount) -> Flags:
    """The dates at which some block has no more series than factors. EM cannot settle there."""
    members = blocks.of_series[:, None] == np.arange(blocks.of_series.max() + 1)
    least = blocks.loads.sum(axis=1) if isinstance(blocks, Blocks) else 2
    return np.asarray((~np.isnan(values) @ members.astype(float) <= least).any(axis=1))


def _count(value: object) -> int | None:
    return (
        None
        if isinstance(value, str) and value == "auto"
        else check.whole_number(_COUNTS, value, 0)
    )


def _check_sizes(
    names: list[str], sizes: list[int], counts: Mapping[tuple[int, ...], int | None], T: int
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
