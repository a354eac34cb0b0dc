"""Picking a report's rows out of a folder, and naming and ordering its designs and estimators.

A folder may hold other runs too, and several versions of an estimator or a design.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from factorbands._documents.parts import one_line
from factorbands._errors import name_some
from factorbands._reporting.drawing import LineStyle, styles_of
from factorbands._reporting.measures import COVERAGE, Measure
from factorbands._reporting.wording import counted, describe, percent, setting_name
from factorbands._store.design_settings import later_keys
from factorbands._store.labels import MAIN_SETTINGS, design_columns, source_names, text_of
from factorbands.estimators import METHODS

LEVEL = 0.95
SERIES_COUNTS, DATE_COUNTS = (30, 100, 200), (50, 100, 500)
SIZES = [(N, T) for N in SERIES_COUNTS for T in DATE_COUNTS]
TABLE_TAUS = (0.0, 0.3, 0.5, 0.7)
AT_CSR, AT_CSR_STAR = "AT-CSR (δ=2)", "AT-CSR* (δ=2)"
_TRANSITIONS = {1: "[[0.7]]", 2: "[[0.7, 0.0], [0.0, 0.4]]"}
_POOL = 200
_PAPER_SETTINGS: dict[str, float | str] = {"phi": 0.7, "error_ar": 0, "fixed": False}
_PAPER_SETTINGS |= {"volatility": "constant", "target": "unscaled"}
_PAPER_SETTINGS |= {"variance_low": 0.5, "variance_high": 10, "loading_low": 0, "loading_high": 1}

MOST_DRAWN_ESTIMATORS = 20


def at_csr(delta: float, subsampling: bool) -> str:
    return f"AT-CSR{'*' * subsampling} (δ={text_of(float(delta))})"


def short_label(label: str) -> str:
    """For tables whose note says that δ is 2."""
    return "AT-CSR*" if label == AT_CSR_STAR else label


def built_in(rows: pd.DataFrame, labels: Iterable[str]) -> pd.DataFrame:
    """A label names every setting that is not the default, but a user's own code could share it."""
    is_named = rows["method"].isin(METHODS) & rows["estimator"].isin(labels)
    return rows[is_named & rows["factors"].isna()]


def as_first_studied(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """For a report that averages over designs of known kinds, with their true number of factors.

    Also returns a sentence, if that left rows out.
    """
    is_other = rows["factors"].notna() | changes_a_later_setting(rows) | (rows["r"] == 0)
    is_other |= (rows["structure"] == "neighbours") | (rows["volatility"] == "alternating")
    note = (
        f"Left out: {counted(int(is_other.sum()), 'result')} with `estimators.factors`, or of a "
        "kind of design that this report is not for. The general report has them."
    )
    return rows[~is_other], [note] * bool(is_other.any())


def has_paper_settings(rows: pd.DataFrame, *, standardize: bool = True) -> pd.Series[bool]:
    """Whether all but a design's structure, size, r and τ is as in the paper."""
    wanted = {**_PAPER_SETTINGS, "standardize": standardize}
    return (
        (rows[list(wanted)] == pd.Series(wanted)).all(axis=1)
        & rows[["source", "error_df", "outcome", "blocks"]].isna().all(axis=1)
        & (rows["pool"].isna() | (rows["pool"] == rows["N"].clip(lower=_POOL)))
        & (rows["transition"] == rows["r"].map(_TRANSITIONS))
        & ~changes_a_later_setting(rows)
    )


def changes_a_later_setting(rows: pd.DataFrame) -> pd.Series[bool]:
    """Such a setting is stored only where it departs from the designs that these reports know."""
    return rows["design_settings"].map(lambda text: bool(later_keys(json.loads(text)))).astype(bool)


def has_paper_size(rows: pd.DataFrame) -> pd.Series[bool]:
    return rows["N"].isin(SERIES_COUNTS) & rows["T"].isin(DATE_COUNTS)


def with_distance(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(distance=(rows["coverage"] - rows["level"]).abs())


def one_run(rows: pd.DataFrame, needing: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The newest version of each design and estimator, under the seed with the most cells.

    Only seeds that have the newest version of the estimator ``needing`` are considered. Also
    returns a sentence for each choice that left rows out.
    """
    notes, before = [], len(rows)
    for owner, version in (("structure", "design_version"), ("estimator", "estimator_version")):
        rank = version_ranks(rows[version])
        rows = rows[rank == rank.groupby(rows[owner]).transform("max")]
    if len(rows) < before:
        notes.append("Results of older versions of a design or an estimator are left out.")
    seeds = rows.groupby("seed")["replications"].agg(["size", "sum"])
    if len(seeds) > 1:
        seeds["useful"] = seeds.index.isin(rows.loc[rows["estimator"] == needing, "seed"])
        seed = seeds.sort_values(["useful", "size", "sum"], ascending=False).index[0]
        rows = rows[rows["seed"] == seed]
        notes.append(
            f"The folder holds {len(seeds)} seeds; only seed {seed}, the fullest, is used."
        )
    # A default that changed between releases would leave two estimators under one label.
    fullest = rows.sort_values("replications", ascending=False, kind="stable")
    kept = fullest.drop_duplicates(["design_id", "estimator", "region", "level"])
    return kept.sort_index(), notes


def version_ranks(versions: pd.Series) -> pd.Series[int]:
    """Version 10 ranks above version 9."""
    ordered = sorted(set(versions), key=lambda text: ([*map(int, re.findall(r"\d+", text))], text))
    return versions.map({text: rank for rank, text in enumerate(ordered)})


def versions_apart(rows: pd.DataFrame, old_ids: Collection[str] = ()) -> pd.DataFrame:
    """An estimator's newest version keeps its label, and any other gains one, as in "HR [1]".

    Built-in versions are numbered. Those of a user's code are checksums, which have no order, so
    there the newest is the one that was requested last. The column `older` marks the others.
    """
    labels, versions = rows["estimator"], rows["estimator_version"]
    is_current = ~rows["estimator_id"].isin(list(old_ids))
    rank = version_ranks(versions).where(rows["method"].isin(METHODS), is_current.astype(int))
    is_own = ~rows["method"].isin(METHODS)
    older = (rank < rank.groupby(labels).transform("max")) | (is_own & ~is_current)
    labels = labels.mask(older, labels + " [" + versions + "]")
    for detail in ("estimator_version", "estimator_id"):  # Whatever still shares a label.
        shared = rows[detail].groupby(labels).transform("nunique") > 1
        labels = labels.mask(shared, labels + " [" + rows[detail] + "]")
    return rows.assign(estimator=labels, older=older)


def older_note(rows: pd.DataFrame) -> list[str]:
    if not (labels := sorted(set(rows.loc[rows["older"], "estimator"]))):
        return []
    return [
        "An estimator's older version stands apart from its newest, and is named in square "
        f"brackets: {one_line(name_some(labels))}."
    ]


@dataclass(frozen=True)
class Sweep:
    """In ``rows``, `estimator` is unique to an estimator and `design` numbers the designs.

    A user may rename and order the estimators: `stored_label` is the name before that, and
    `position` is the place chosen, or 0 throughout.
    """

    rows: pd.DataFrame
    varied: list[str]  # The columns that tell the designs apart.
    notes: Sequence[str] = ()
    names: Mapping[str, str] = field(default_factory=dict)  # A user's own, for settings.

    @classmethod
    def of(cls, coverage: pd.DataFrame, old_ids: Collection[str] = ()) -> Sweep:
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
        return cls(rows.assign(stored_label=rows["estimator"], position=0), varied, notes)

    @property
    def is_ordered(self) -> bool:
        """Whether a user has put the estimators in order."""
        return bool(self.rows["position"].any())

    def name_of(self, setting: str) -> str:
        return self.names.get(setting) or setting_name(setting)

    def describe(self, values: Mapping[Any, Any]) -> str:
        return describe(values, self.name_of)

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

    def drawn(self, measure: Measure = COVERAGE) -> Sweep:
        """The rows that this measure's figures can show."""
        scored = measure.rows_of(self.rows)
        kept = estimators_of(scored)[:MOST_DRAWN_ESTIMATORS]
        return replace(self, rows=scored[scored["estimator"].isin(kept)])


def estimators_of(rows: pd.DataFrame) -> list[str]:
    order = [*["position"] * ("position" in rows), "method", "subsampling", "delta", "estimator"]
    return list(rows.drop_duplicates("estimator").sort_values(order)["estimator"])


def styles_in(rows: pd.DataFrame) -> dict[str, LineStyle]:
    """A renamed estimator keeps its look."""
    stored = dict(zip(rows["estimator"], rows.get("stored_label", rows["estimator"]), strict=True))
    styles = styles_of(stored[name] for name in estimators_of(rows))
    return {name: styles[stored[name]] for name in estimators_of(rows)}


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
