"""The designs on which the estimators are compared, sorted into families."""

import numpy as np
import pandas as pd

from factorbands._reporting import selection as s
from factorbands._reporting.versions import older_note, versions_apart

OURS, RIVAL = "Debiased", "AT-CSR*"
_RIVALS = [RIVAL, "AV-SHAC*", "HR*"]
TABLE2 = "Toeplitz (Table 2)"
_OTHER = "Other designs"
_STRUCTURES = {"permuted": "Permuted", "block": "Block", "spatial": "Spatial"}
_MIXED, _HEAVY, _TWO = "Mixed-sign loadings", "t errors", "Two factors"
_SERIAL = "Serially correlated errors"
_TARGETS = {target: f"{_TWO}, target={target}" for target in ("factors", "span")}
_VOLATILITIES = {"crisis": "Crisis", "break": "Break", "stochastic": "Stochastic volatility"}
_SHARED = "Volatility that the factor shares"
_NOISY = "Volatility, paper's variances"
_ORDER = [TABLE2, *_STRUCTURES.values(), _MIXED, _HEAVY, _TWO, *_TARGETS.values(), _SERIAL]
_ORDER += [*_VOLATILITIES.values(), _SHARED, _NOISY, _OTHER]


def compared_rows(coverage: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The estimators' intervals and ellipsoids under one seed, by family; and the choices made.

    An older version of ours stays, as an estimator of its own with the version in its label.
    """
    rows = s.built_in(coverage[coverage["region"] == "ellipsoid"], [OURS, s.AT_CSR_STAR, *_RIVALS])
    rows = rows.assign(estimator=rows["estimator"].map(s.short_label), older=False)
    ours = rows["estimator"] == OURS
    rows, notes = s.one_run(pd.concat([versions_apart(rows[ours]), rows[~ours]]), needing=OURS)
    notes += older_note(rows)
    family = pd.Categorical(_families(rows), _ORDER, ordered=True)
    rows = s.with_distance(rows).assign(family=family)
    return rows.sort_values(["family", "structure", "tau", "N", "T"], kind="stable"), notes


def paired(rows: pd.DataFrame) -> pd.DataFrame:
    """The designs and levels at which both main estimators have a coverage."""
    scored = rows.dropna(subset="coverage")
    main = scored["estimator"].isin([OURS, RIVAL])
    return scored[main.groupby([scored["design_id"], scored["level"]]).transform("sum") == 2]


def estimators_in(rows: pd.DataFrame) -> list[str]:
    present = set(rows["estimator"])
    return [*sorted(present - set(_RIVALS)), *(name for name in _RIVALS if name in present)]


def has_every_design(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether a row's estimator has all its family's designs: means must be comparable."""
    family = ["family", "level"]
    own = rows.groupby([*family, "estimator"], observed=True)["design_id"].transform("size")
    return own == rows.groupby(family, observed=True)["design_id"].transform("nunique")


def _families(rows: pd.DataFrame) -> np.ndarray:
    """A design that departs from the paper's in several ways goes by the first listed here."""
    plain = s.has_paper_settings(rows) & (rows["r"] == 1)
    in_table = s.has_paper_size(rows) & rows["tau"].isin(s.TABLE_TAUS)
    variances = rows[["variance_low", "variance_high"]]
    changing, unit = rows["volatility"] != "constant", (variances == 1).all(axis=1)
    tests = [
        (_OTHER, rows["source"].notna() | rows["blocks"].notna()),
        (_SHARED, rows["volatility_power"].notna()),
        *((name, unit & (rows["volatility"] == kind)) for kind, name in _VOLATILITIES.items()),
        (_NOISY, changing & (variances == [0.5, 10]).all(axis=1)),
        (_OTHER, changing),
        (_SERIAL, rows["error_ar"] != 0),
        (_HEAVY, rows["error_df"].notna()),
        (_MIXED, (rows["loading_low"] < 0) & (rows["loading_high"] > 0)),
        *((name, (rows["r"] == 2) & (rows["target"] == key)) for key, name in _TARGETS.items()),
        (_TWO, rows["r"] == 2),
        (TABLE2, plain & in_table & (rows["structure"] == "toeplitz")),
        *((name, (rows["r"] == 1) & (rows["structure"] == k)) for k, name in _STRUCTURES.items()),
    ]
    return np.select([test for _, test in tests], [name for name, _ in tests], _OTHER)
