"""From the rows of one seeded design's replications to its rows of the coverage table."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from factorbands._numerics.arrays import Floats
from factorbands._store.design_settings import with_later_cells
from factorbands._store.format import (
    ERRORS_BY_DATE,
    FINER_COVERAGES,
    INTERVAL_COLUMNS,
    INTERVAL_SCHEMA,
    KINDS_OF_DATE,
)
from factorbands._store.parts import Part
from factorbands._store.scores import summary_of

# Sums run over fixed blocks in replication order: memory stays flat, and rounding does not
# depend on how the work was chunked.
_BLOCK = 2000
_KEYS = ["estimator_id", "region", "level"]
_COVERAGES = {"coverage": "mcse", **FINER_COVERAGES}
_SCORES = [*_COVERAGES, "width", "estimated_mse", "squared_error", *ERRORS_BY_DATE]
_DATES = ["", *(f"_{kind}" for kind in KINDS_OF_DATE)]
_READ = [*_KEYS, "replication", *_SCORES, "intervals", "tuning", "error", "fitted_r"]


@dataclass
class _Mean:
    """A score's mean and its Monte Carlo standard error, over the replications that have it."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, scores: Floats) -> None:
        scores = scores[~np.isnan(scores)]
        self.count += len(scores)
        self.total += math.fsum(scores.tolist())
        self.squares += math.fsum(np.square(scores).tolist())

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def mcse(self) -> float | None:
        if (n := self.count) < 2:
            return None
        return math.sqrt(max(self.squares - n * (self.total / n) ** 2, 0) / (n - 1) / n)


@dataclass
class _Tally:
    """One row of the coverage table, as it grows."""

    counted: int = 0
    failed: int = 0
    first_error: str | None = None
    means: dict[str, _Mean] = field(default_factory=lambda: defaultdict(_Mean))
    intervals: dict[tuple[Any, ...], tuple[_Mean, _Mean]] = field(default_factory=dict)
    tuning: dict[str, _Mean] = field(default_factory=lambda: defaultdict(_Mean))
    fitted_r: Counter[int] = field(default_factory=Counter)

    def add(self, rows: pa.Table) -> None:
        errors = rows["error"].drop_null().to_pylist()
        self.counted += len(rows) - len(errors)
        self.failed += len(errors)
        self.first_error = self.first_error or next(iter(errors), None)
        self.fitted_r.update(rows["fitted_r"].drop_null().to_pylist())
        for name in _SCORES:  # A failed replication has none.
            if rows[name].null_count < len(rows):
                self.means[name].add(rows[name].to_numpy())
        for dates in _DATES:  # A ratio's two means must rest on the same replications.
            estimated, realised = rows[f"estimated_mse{dates}"], rows[f"squared_error{dates}"]
            if estimated.null_count < len(rows):
                has_both = ~np.isnan(estimated.to_numpy())
                self.means[f"realised_mse{dates}"].add(realised.to_numpy()[has_both])
        if rows["tuning"].null_count < len(rows):
            found = json.loads(f"[{','.join(rows['tuning'].drop_null().to_pylist())}]")
            for name in {name for each in found for name in each}:
                values = np.array([each.get(name, np.nan) for each in found])
                self.tuning[name].add(values[np.isfinite(values)])
        if rows["intervals"].null_count < len(rows):
            intervals = pa.Table.from_struct_array(pc.list_flatten(rows["intervals"]))
            for key, group in _groups(intervals, list(INTERVAL_COLUMNS)):
                coverage, width = self.intervals.setdefault(key, (_Mean(), _Mean()))
                coverage.add(group["coverage"].to_numpy())
                width.add(group["width"].to_numpy())

    def columns(self) -> dict[str, Any]:
        means = self.means
        tuning = {name: [each.value, each.mcse] for name, each in sorted(self.tuning.items())}
        intervals = [
            dict(zip(INTERVAL_COLUMNS, key, strict=True))
            | {"coverage": coverage.value, "mcse": coverage.mcse, "width": width.value}
            | self._short({"coverage": coverage, "width": width})
            for key, (coverage, width) in self.intervals.items()
        ]
        shown = {name: means[name] for name in (*_COVERAGES, "width", "squared_error")}
        shown |= {f"mse_ratio{dates}": means[f"realised_mse{dates}"] for dates in _DATES}
        counts = self._short(shown)
        counts |= {f"tuning_{name}_count": each.count for name, each in sorted(self.tuning.items())}
        return {
            "replications": self.counted,
            "failed": self.failed,
            "first_error": self.first_error,
            **{name: means[name].value for name in (*_COVERAGES, "width")},
            **{mcse: means[name].mcse for name, mcse in _COVERAGES.items()},
            "squared_error": means["squared_error"].value,
            "squared_error_mcse": means["squared_error"].mcse,
            **{f"mse_ratio{dates}": self._mse_ratio(dates) for dates in _DATES},
            "counts": json.dumps(counts) if counts else None,
            "fitted_r_counts": json.dumps(self.fitted_r, sort_keys=True) if self.fitted_r else None,
            "tuning": json.dumps(tuning) if tuning else None,
            "intervals": json.dumps(intervals) if intervals else None,
        }

    def _short(self, means: dict[str, _Mean]) -> dict[str, int]:
        """The count of each mean that rests on fewer values than there are replications."""
        return {f"{name}_count": x.count for name, x in means.items() if 0 < x.count < self.counted}

    def _mse_ratio(self, dates: str) -> float | None:
        estimated = self.means[f"estimated_mse{dates}"].value
        realised = self.means[f"realised_mse{dates}"].value
        return estimated / realised if estimated and realised else None


def summarise(
    parts: Sequence[Part], upto: int | None = None, scores: pd.DataFrame | None = None
) -> list[dict[str, Any]]:
    """A row for each estimator, region and level, from the replications below ``upto``.

    A row's ``scores`` are averaged over the replications that count in it.
    """
    counted: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    tallies: dict[tuple[Any, ...], _Tally] = {}
    design: dict[str, Any] = {}
    estimators: dict[str, dict[str, Any]] = {}
    for block, descriptions in _blocks(parts, upto):
        for each in descriptions:
            # Parts of earlier releases state settings that played no part.
            if not design or "unused" in each["design"]["settings"]:
                design = each["design"]
            estimators = each["estimators"] | estimators
        for key, rows in _groups(block, _KEYS):
            tallies.setdefault(key, _Tally()).add(rows)
            if scores is not None:
                counted[key] += rows["replication"].filter(rows["error"].is_null()).to_pylist()
    summaries, of_design = [], _design_columns(design) if tallies else {}
    for key, tally in tallies.items():
        estimator_id, region, level = key
        row = of_design | _estimator_columns(estimators[estimator_id])
        row |= {"region": region, "level": level}
        if scores is not None:
            own = scores[scores["estimator_id"] == estimator_id]
            row["scores"] = summary_of(own[own["replication"].isin(counted[key])])
        summaries.append(row | tally.columns())
    return summaries


def interval_table(coverage: pd.DataFrame) -> pd.DataFrame:
    """The coverage table's `intervals`, unpacked: a row for each kind of interval and formula."""
    rows = [
        row | {"coverage_count": None, "width_count": None} | interval
        for row in pa.Table.from_pandas(coverage[coverage["intervals"].notna()]).to_pylist()
        for interval in json.loads(row["intervals"])
    ]
    frame: pd.DataFrame = pa.Table.from_pylist(rows, INTERVAL_SCHEMA).to_pandas()
    return frame


def _groups(table: pa.Table, keys: list[str]) -> Iterator[tuple[tuple[Any, ...], pa.Table]]:
    """The rows that share each value of ``keys``, in the order in which they came."""
    order = [(key, "ascending") for key in keys]
    table, first = table.sort_by(order), 0
    counts = table.group_by(keys, use_threads=False).aggregate([([], "count_all")])
    for group in counts.sort_by(order).to_pylist():
        yield tuple(group[key] for key in keys), table.slice(first, group["count_all"])
        first += group["count_all"]


def _blocks(
    parts: Sequence[Part], upto: int | None
) -> Iterator[tuple[pa.Table, list[dict[str, Any]]]]:
    """Each block's rows, sorted, with the metadata of the parts that they came from."""
    end = upto or max((part.stop for part in parts), default=0)
    for start in range(0, end, _BLOCK):
        stop = min(start + _BLOCK, end)
        tables, descriptions = [], []
        for part in parts:
            if part.start >= stop or part.stop <= start:
                continue
            if contents := part.read(_READ):
                table, metadata = contents
                numbers = table["replication"].to_numpy()
                tables.append(table.filter((start <= numbers) & (numbers < stop)))
                descriptions.append(metadata)
        if tables:
            yield pa.concat_tables(tables).sort_by("replication"), descriptions


def _design_columns(design: dict[str, Any]) -> dict[str, Any]:
    settings = json.dumps(design["settings"], sort_keys=True)
    return {**with_later_cells(design["columns"]), "design_settings": settings}


def _estimator_columns(estimator: dict[str, Any]) -> dict[str, Any]:
    settings = json.dumps(estimator["settings"], sort_keys=True)
    return {**estimator["columns"], "estimator_settings": settings}
