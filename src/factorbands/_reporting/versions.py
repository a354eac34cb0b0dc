"""Keeping the versions of an estimator, or of a design, apart."""

import re
from collections.abc import Collection

import pandas as pd

from factorbands._documents.parts import one_line
from factorbands._errors import name_some
from factorbands.estimators import METHODS


def version_ranks(versions: pd.Series) -> "pd.Series[int]":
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
