"""The order of a results table's columns: what a reader looks for comes first."""

import pandas as pd

from factorbands._store.labels import design_columns

_OF_BANDS = ["coverage", "mcse", "width", "mse_ratio"]
_OF_FACTORS = ["fitted_r", "squared_error", "squared_error_mcse"]
_COUNTS = ["replications", "failed"]


def readable_order(rows: pd.DataFrame) -> list[str]:
    """What tells the rows apart, then the scores that they have, then all else as it stood."""
    varying = [
        name
        for name in ("factors", "region", "level")
        if name in rows and rows[name].nunique(dropna=False) > 1
    ]
    # Two versions of an estimator share its label.
    if rows["estimator_id"].nunique() > rows["estimator"].nunique():
        varying.insert(0, "estimator_version")
    own = [name for name in rows.columns if name.startswith("score_")]
    scores = [*_OF_BANDS, *own, *_OF_FACTORS, *_COUNTS]
    first = [*design_columns(rows), "estimator", *varying, "replication", *scores]
    filled = [name for name in first if name in rows and rows[name].count()]
    return list(dict.fromkeys([*filled, *rows.columns]))
