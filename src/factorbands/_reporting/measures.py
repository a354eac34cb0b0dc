"""The means that a report can show: the built-in ones, and a study's own scores."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from factorbands._store import left_out
from factorbands._store.format import digest, error_of

_LONGEST_STEM = 60


@dataclass(frozen=True)
class Measure:
    """A column of the coverage table, with the words under which it is shown."""

    column: str
    name: str
    varies_with: Literal["region", "level"] | None = None  # With the region implies the level.
    joint: str = " of "  # Between its name and the bands that it is about.
    note: str = ""
    is_coverage: bool = False
    folded: bool = False

    @property
    def is_own(self) -> bool:
        return self.column.startswith(("score_", "tuning_"))

    @property
    def stem(self) -> str:
        """Its files' name. Any text can name a score, and some file systems ignore case."""
        plain = re.sub(r"[^a-z0-9_]", "_", self.column.lower())[:_LONGEST_STEM]
        return plain if plain == self.column else f"{plain}_{digest(self.column)[:4]}"

    def title(self, bands: str) -> str:
        return f"{self.name}{self.joint}{bands}" if self.varies_with else self.name

    def errors(self, rows: pd.DataFrame) -> pd.Series[float]:
        """The Monte Carlo standard errors, which some means lack."""
        return rows.reindex(columns=[error_of(self.column)]).iloc[:, 0]

    def form(self, rows: pd.DataFrame) -> str:
        """An own score may be of any size."""
        return form_of(rows[self.column].dropna()) if self.is_own else ".3f"

    def rows_of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that have it or should have, with each mean once."""
        is_due = rows.index.isin(left_out.with_score(rows, self.column).index)
        if self.is_own:  # It may have been asked for, and never have given a value.
            is_due |= rows[f"{self.column}_count"].notna().to_numpy()
        rows = rows[is_due]
        if self.varies_with:
            return rows if self.varies_with == "region" else rows[rows["region"] == "ellipsoid"]
        fullest = (-left_out.counts(rows, self.column)).sort_values(kind="stable").index
        once = rows.loc[fullest].drop_duplicates(["design_id", "seed", "estimator_id"])
        return rows[rows.index.isin(once.index)].assign(
            region="ellipsoid", level=rows["level"].max()
        )


_AT = ", at the level of "
COVERAGE = Measure("coverage", "Coverage", "region", is_coverage=True)
_BUILT_IN = [
    COVERAGE,
    Measure(
        "width", "Mean width", "region", note="For r > 1, the r-th root of the volume.", folded=True
    ),
    Measure(
        "mse_ratio", "Estimated over realised MSE", "region", ", ",
        note="Below 1, the MSE is understated.", folded=True,
    ),
    Measure("squared_error", "Mean squared error of the factors"),
    Measure(
        "path_coverage", "Panels in which a whole-path band holds its factor", "level", _AT,
        is_coverage=True, folded=True,
    ),
    *(
        Measure(f"{kind}_coverage", f"Coverage of each {words}", "level", _AT, is_coverage=True)
        for kind, words in (
            ("global", "global factor's own band"),
            ("block", "block factor's own band"),
            ("marginal", "factor's own band"),
        )
    ),
]  # fmt: skip
BUILT_IN = {measure.column: measure for measure in _BUILT_IN}


def own_measures(rows: pd.DataFrame, prefix: str = "score_") -> list[Measure]:
    """The scores that were asked for in these rows, or else their tuning values."""
    return [
        Measure(name, name.removeprefix("score_"))
        for name in rows.columns
        if name.startswith(prefix)
        and {f"{name}_mcse", f"{name}_count"} <= set(rows.columns)
        and rows[f"{name}_count"].count()
    ]


def form_of(values: Iterable[float]) -> str:
    """Three decimals, or more if the largest value would show fewer than two digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0) or 1
    decimals = max(3, 1 - math.floor(math.log10(largest)))
    return f".{decimals}f" if decimals <= 6 and largest < 1e6 else ".2e"


def shares_chosen(coverage: pd.DataFrame) -> pd.DataFrame:
    """A row for each design, estimator with a criterion, and number that is true or was chosen.

    With n replications, a share p has the Monte Carlo standard error √(p (1 - p) / (n - 1)).
    """
    by_criterion = coverage["factors"].notna() & ~coverage["factors"].astype(str).str.isdigit()
    fullest = coverage[by_criterion].sort_values("replications", ascending=False, kind="stable")
    rows = fullest.drop_duplicates(["design_id", "seed", "estimator_id"]).sort_index()
    tallies = pd.DataFrame(
        [json.loads(text) for text in rows["fitted_r_counts"].fillna("{}")], index=rows.index
    )
    tallies = tallies.rename(columns=int)
    tallies = tallies.reindex(columns=sorted({*tallies.columns, *rows["r"]})).fillna(0)
    counts = tallies.sum(axis="columns")
    shares = tallies.div(counts, axis="index").melt(
        var_name="fitted_r", value_name="share", ignore_index=False
    )
    rows = rows.assign(share_count=counts).join(shares, how="inner").reset_index(drop=True)
    share, count = rows["share"].astype(float), rows["share_count"].astype(float)
    return rows.assign(share_mcse=np.sqrt(share * (1 - share) / (count - 1).where(count > 1)))
