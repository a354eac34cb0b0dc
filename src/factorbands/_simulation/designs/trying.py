"""Calling a user's design before a study, to learn what it returns and which settings it reads."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorbands._simulation.designs.design import Design
from factorbands._simulation.designs.truth import Truth, as_truth, is_in_normal_form
from factorbands._store.design_settings import OF_DRAWN_LOADINGS

# The settings that play a part only if the function reads them, by what it returns.
_BESIDE_CORRELATIONS = frozenset({"tau", "block_size"})
_BESIDE_A_PANEL = _BESIDE_CORRELATIONS | {
    *("phi", "variance_range", "loading_range", "error_df", "error_ar", "volatility"),
    *OF_DRAWN_LOADINGS,
}
# A function may fail, or read a setting, on some draws only.
_MOST_CALLS = 20
_CALLS_BEFORE_GIVING_UP = 5


@dataclass(frozen=True)
class Findings:
    is_whole: bool = False  # Whether it returns the panel, rather than the errors' correlations.
    unused: frozenset[str] = frozenset()
    # Rows that were scored against such factors as they came must not be taken for these.
    needs_turning: bool = False
    reads_loading_range: bool = False


def can_be_called(function: Callable[..., Any], design: Design) -> bool:
    for seed in range(_CALLS_BEFORE_GIVING_UP):
        with suppress(Exception):
            function(design, np.random.default_rng(seed))
            return True
    return False


def try_design(function: Callable[..., Any], design: Design, given: Collection[str]) -> Findings:
    """If every call fails nothing is learnt, and the replications will say what is wrong."""
    read: set[str] = set()

    class Watched(Design):
        def __getattribute__(self, name: str) -> Any:
            read.update(vars(design) if name == "__dict__" else [name])
            return super().__getattribute__(name)

    watched, found, needs_turning = Watched(**vars(design)), Findings(), False
    for seed in range(_MOST_CALLS):
        try:
            outcome = function(watched, np.random.default_rng(seed))
            if (is_whole := isinstance(outcome, tuple | Truth)) and seed == 0 and design.r:
                needs_turning = not is_in_normal_form(as_truth(outcome))
        except Exception:
            continue
        unused = (_BESIDE_A_PANEL if is_whole else _BESIDE_CORRELATIONS) - read
        found = Findings(is_whole, unused, needs_turning, "loading_range" in read)
        if unused.isdisjoint(given):
            break
    return found
