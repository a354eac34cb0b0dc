"""Rows that are stacked by date and series, in a file or in a data frame."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd


class Stack:
    """The dates of the rows, and for each candidate column its labels."""

    def __init__(self, dates: Any, labels: Mapping[int, Any]) -> None:
        self._codes = pd.DataFrame(
            {k: pd.factorize(each)[0] for k, each in {**labels, -1: dates}.items()}
        )

    def repeats(self, keys: Sequence[int]) -> int:
        """How many rows have the date and the labels of an earlier one."""
        return int(self._codes.duplicated([-1, *keys]).sum())

    def series(self, keys: Sequence[int]) -> int:
        return len(self._codes[list(keys)].drop_duplicates())

    def naming_keys(self, pool: Sequence[int], least_gain: float = 0) -> list[int]:
        """The fewest columns that tell apart the rows of each date, as far as any can."""
        keys: list[int] = []
        while pool and (left := self.repeats(keys)):
            best = min(pool, key=lambda column: self.repeats([*keys, column]))
            if left - self.repeats([*keys, best]) < max(least_gain * len(self._codes), 1):
                break
            keys.append(best)
        return sorted(keys)


def unstacked(
    values: pd.DataFrame, dates: Any, labels: Sequence[Any], empty: Any = None
) -> pd.DataFrame:
    """A row for each date, and a column for each of ``values`` and each combination of labels."""
    rows = pd.MultiIndex.from_arrays([dates, *labels], names=list(range(1 + len(labels))))
    return pd.DataFrame(
        values.set_axis(rows).unstack(list(rows.names[1:]), fill_value=empty)
    ).sort_index()
