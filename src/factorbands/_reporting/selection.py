"""Picking one study's rows out of a folder that may hold other runs too."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from factorbands._store.labels import text_of

LEVEL = 0.95
SERIES_COUNTS, DATE_COUNTS = (30, 100, 200), (50, 100, 500)
SIZES = [(N, T) for N in SERIES_COUNTS for T in DATE_COUNTS]
TABLE_TAUS = (0.0, 0.3, 0.5, 0.7)
_TRANSITIONS = {1: "[[0.7]]", 2: "[[0.7, 0.0], [0.0, 0.4]]"}
_POOL = 200


@dataclass(frozen=True)
class BuiltIn:
    """A stored label names every setting that is not the default, so these two fix them all."""

    method: str
    label: str


def at_csr(delta: float, subsampling: bool) -> BuiltIn:
    return BuiltIn("at_csr", f"AT-CSR{'*' * subsampling} (δ={text_of(float(delta))})")


HR, HR_STAR = BuiltIn("hr", "HR"), BuiltIn("hr", "HR*")
AV_SHAC, AV_SHAC_STAR = BuiltIn("av_shac", "AV-SHAC"), BuiltIn("av_shac", "AV-SHAC*")
CS_HAC1_STAR = BuiltIn("cs_hac_random", "CS-HAC1*")
CS_HAC2_STAR = BuiltIn("cs_hac_consecutive", "CS-HAC2*")
AT_CSR, AT_CSR_STAR = at_csr(2, False), at_csr(2, True)
CSD = BuiltIn("csd", "CSD")


def by_estimators(rows: pd.DataFrame, estimators: Iterable[BuiltIn]) -> pd.DataFrame:
    wanted = [(each.method, each.label) for each in estimators]
    return rows[pd.MultiIndex.from_frame(rows[["method", "estimator"]]).isin(wanted)]


def has_paper_settings(rows: pd.DataFrame, *, standardize: bool = True) -> "pd.Series[bool]":
    """Whether all but a design's structure, size, r and τ is as in the paper."""
    pool = rows["N"].clip(lower=_POOL)
    return (
        rows["source"].isna()
        & (rows["pool"].isna() | (rows["pool"] == pool))
        & (rows["transition"] == rows["r"].map(_TRANSITIONS))
        & (rows["phi"] == 0.7)
        & (rows["variance_low"] == 0.5)
        & (rows["variance_high"] == 10)
        & (rows["loading_low"] == 0)
        & (rows["loading_high"] == 1)
        & (rows["standardize"] == standardize)
        & rows["error_df"].isna()
        & (rows["error_ar"] == 0)
        & ~rows["fixed"]
    )


def has_paper_size(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["N"].isin(SERIES_COUNTS) & rows["T"].isin(DATE_COUNTS)


def one_run(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The newest version of each design and estimator, under the seed with the most cells.

    Also returns a sentence for each such choice that left rows out.
    """
    notes, before = [], len(rows)
    for owner, version in (("structure", "design_version"), ("estimator", "estimator_version")):
        ranks = {text: rank for rank, text in enumerate(sorted(set(rows[version]), key=_numbers))}
        rank = rows[version].map(ranks)
        rows = rows[rank == rank.groupby(rows[owner]).transform("max")]
    if len(rows) < before:
        notes.append("Results of older versions of a design or an estimator are left out.")
    seeds = rows.groupby("seed")["replications"].agg(["size", "sum"])
    if len(seeds) > 1:
        seed = seeds.sort_values(["size", "sum", "seed"], ascending=[False, False, True]).index[0]
        rows = rows[rows["seed"] == seed]
        notes.append(
            f"The folder holds {len(seeds)} seeds; only seed {seed}, the fullest, is used."
        )
    # A default that changed between releases would leave two estimators under one label.
    fullest = rows.sort_values("replications", ascending=False, kind="stable")
    return fullest.drop_duplicates(
        ["design_id", "estimator", "region", "level"]
    ).sort_index(), notes


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]
