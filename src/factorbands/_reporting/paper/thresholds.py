"""The box statistics behind Figure 2."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from factorbands._errors import StoreError
from factorbands._reporting import selection as s
from factorbands._reporting.paper.cells import TOEPLITZ_TAUS
from factorbands._store.coverage import Results, read_results

_COLUMNS = [
    *("N", "T", "tau", "replications", "share_zero"),
    *("minimum", "whisker_low", "q1", "median", "q3", "whisker_high", "maximum"),
]
# The threshold is chosen before any draw, so it is the same with and without them.
_ESTIMATORS = (s.BuiltIn("csd", "CSD (draws=0)"), s.CSD)


@dataclass(frozen=True)
class Thresholds:
    boxes: pd.DataFrame
    progress: float = 1.0
    notes: list[str] = field(default_factory=list)
    saved: bool = False  # Read back from figure2.csv.


def read_thresholds(results: Results, subfolder: Results | None) -> Thresholds:
    """From the replications of the subfolder or of the folder; failing those, from figure2.csv."""
    for source in filter(None, (subfolder, results)):
        found = _from_replications(source)
        if len(found.boxes):
            return found
    boxes = _saved(results.folder / "figure2.csv")
    return Thresholds(boxes, (subfolder or results).progress, saved=True)


def threshold_results(folder: Path) -> tuple[Results | None, list[str]]:
    """The subfolder's results, and why there are none if it exists. The rest can do without."""
    subfolder = folder / "thresholds"
    try:
        return read_results(subfolder), []
    except StoreError as error:
        cause = str(error).replace(str(subfolder), "DIR/thresholds")
        return None, [cause] if subfolder.exists() else []


def _from_replications(results: Results) -> Thresholds:
    rows = s.by_estimators(results.coverage, _ESTIMATORS)
    rows = rows[
        s.has_paper_settings(rows, standardize=False)
        & s.has_paper_size(rows)
        & (rows["structure"] == "toeplitz")
        & (rows["r"] == 1)
        & rows["tau"].isin(TOEPLITZ_TAUS)
    ]
    if rows.empty:
        return Thresholds(pd.DataFrame(columns=_COLUMNS))
    rows, notes = s.one_run(rows)
    keys = ["design_id", "seed", "estimator_id", "level"]
    chosen = rows.sort_values("replications", kind="stable").drop_duplicates(
        "design_id", keep="last"
    )
    draws = results.replications([*keys, "threshold"]).dropna()
    grouped = draws.merge(chosen[[*keys, "N", "T", "tau"]], on=keys).groupby(["N", "T", "tau"])
    boxes = [[*design, *_statistics(group["threshold"].to_numpy())] for design, group in grouped]
    # Rounded before drawing, so that the saved statistics redraw the very same figure.
    frame = pd.DataFrame(boxes, columns=_COLUMNS).round(6)
    return Thresholds(frame, results.progress, [f"Figure 2: {note}" for note in notes])


def _statistics(values: np.ndarray) -> list[float]:
    """Tukey's whiskers: the furthest values within 1.5 interquartile ranges of the box."""
    q1, median, q3 = np.percentile(values, [25, 50, 75])
    reach = 1.5 * (q3 - q1)
    inside = np.r_[q1, q3, values[(values >= q1 - reach) & (values <= q3 + reach)]]
    spread = [values.min(), inside.min(), q1, median, q3, inside.max(), values.max()]
    return [len(values), float(np.mean(values == 0)), *spread]


def _saved(path: Path) -> pd.DataFrame:
    if not path.is_file():
        return pd.DataFrame(columns=_COLUMNS)
    try:
        boxes = pd.read_csv(path, float_precision="round_trip")[_COLUMNS].astype(float)
        boxes = boxes.astype({"N": int, "T": int, "replications": int})
    except (ValueError, KeyError):
        raise StoreError(
            f"{path} is damaged. Remove it, or rerun `factorbands simulate experiment=figure2 "
            f"output={path.parent / 'thresholds'}`."
        ) from None
    ours = s.has_paper_size(boxes) & boxes["tau"].isin(TOEPLITZ_TAUS)
    return boxes[ours].drop_duplicates(["N", "T", "tau"])
