"""A coverage table with each design and estimator named, ordered and given a style."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from factorbands._reporting.drawing import LineStyle
from factorbands._reporting.line_styles import styles_of
from factorbands._reporting.versions import older_note, versions_apart
from factorbands._reporting.wording import counted, percent
from factorbands._store.labels import design_columns, source_names

MAIN_SETTINGS = ["structure", "r", "tau", "N", "T"]
MOST_DRAWN_ESTIMATORS = 20


@dataclass(frozen=True)
class Sweep:
    """In ``rows``, `estimator` is unique to an estimator and `design` numbers the designs."""

    rows: pd.DataFrame
    varied: list[str]  # The columns that tell the designs apart.
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, coverage: pd.DataFrame, old_ids: Collection[str] = ()) -> "Sweep":
        """Older designs are left out, since a mean would count them beside their successors."""
        old = coverage["design_id"].isin(list(old_ids))
        old &= not old.all()
        rows = versions_apart(coverage[~old], old_ids)
        notes = older_note(rows)
        if count := coverage.loc[old, "design_id"].nunique():
            notes.append(
                f"Left out: {counted(count, 'design')} whose code or data file has since changed. "
                "coverage.parquet still has every row."
            )
        varied = design_columns(rows)
        rows = rows.sort_values([*varied, "design_id"], kind="stable", ignore_index=True)
        rows["design"] = rows.groupby(["design_id", "seed"], sort=False).ngroup()
        return cls(rows, varied, notes)

    @property
    def named_by(self) -> list[str]:
        return self.varied or MAIN_SETTINGS

    def grouped(self) -> pd.DataFrame:
        """The rows, with their panel or kind of volatility, and r, as their `group`."""
        rows = self.rows
        kind = source_names(rows["source"]).where(
            rows["structure"] == "resampled", rows["volatility"]
        )
        return rows.assign(group=kind.fillna(rows["structure"]) + ", r=" + rows["r"].astype(str))

    def drawn(self) -> "Sweep":
        """The rows that figures can show."""
        scored = self.rows.dropna(subset="coverage")
        kept = estimators_of(scored)[:MOST_DRAWN_ESTIMATORS]
        return Sweep(scored[scored["estimator"].isin(kept)], self.varied)


def estimators_of(rows: pd.DataFrame) -> list[str]:
    order = ["method", "subsampling", "delta", "estimator"]
    return list(rows.drop_duplicates("estimator").sort_values(order)["estimator"])


def styles_in(rows: pd.DataFrame) -> dict[str, LineStyle]:
    return styles_of(estimators_of(rows))


def groups_of(
    rows: pd.DataFrame, columns: list[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each combination of the columns' values, in order: ellipsoids and high levels first."""
    ascending = [name not in ("region", "level") for name in columns]
    ordered = rows.sort_values(columns, ascending=ascending, kind="stable")
    for values, group in ordered.groupby(columns, sort=False, dropna=False):
        yield dict(zip(columns, values, strict=True)), group


def slices_of(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each region and level, under a name such as "95% intervals"."""
    for _, group in groups_of(rows, ["region", "level"]):
        yield slice_name(group), group


def slice_name(rows: pd.DataFrame) -> str:
    if rows["region"].iloc[0] == "bonferroni":
        shape = "Bonferroni regions"
    elif rows["r"].max() == 1:
        shape = "intervals"
    else:
        shape = "ellipsoids" if rows["r"].min() > 1 else "intervals and ellipsoids"
    return f"{percent(rows['level'].iloc[0])} {shape}"
