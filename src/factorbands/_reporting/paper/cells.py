"""The cells that the paper reports and our results for them, with the boxes of Figure 2."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factorbands._errors import StoreError
from factorbands._reporting import selection as s
from factorbands._reporting.report import Report
from factorbands._store.coverage import Results, open_results

SOURCE = "Fresoli, Poncela and Ruiz, arXiv 2407.06883"
TOEPLITZ_TAUS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95)
PERMUTED_TAUS = (0.0, -0.3, -0.5, -0.7, -0.9, -0.95)
TABLE1_DELTAS = {s.at_csr(delta, False): delta for delta in (2, 1.7, 1.4)}
TABLE2_ASYMPTOTIC = (s.AT_CSR_STAR, "HR*", "CS-HAC1*", "CS-HAC2*", "AV-SHAC*")
KEYS = ["structure", "r", "region", "estimator", "N", "T", "tau"]

# The lines that the captions give each estimator.
FIGURE4_LINES = {
    **dict.fromkeys(("HR*", "CS-HAC1*", "CS-HAC2*", "CSD", "AV-SHAC*", s.AT_CSR_STAR), "-"),
    **{s.at_csr(d, True): line for d, line in ((1.7, "--"), (1.4, "-."), (1, ":"), (0.5, "--"))},
}
FIGURE5_LINES = {
    label: "--" if "*" in label else "-"
    for label in ("HR", "HR*", "AV-SHAC", "AV-SHAC*", s.AT_CSR, s.AT_CSR_STAR)
}

_COLUMNS = [
    *("N", "T", "tau", "replications", "share_zero"),
    *("minimum", "whisker_low", "q1", "median", "q3", "whisker_high", "maximum", "failed"),
]
# The threshold is chosen before any draw, so it is the same with and without them.
_ESTIMATORS = ("CSD (draws=0)", "CSD")


@dataclass(frozen=True)
class CellGrid:
    """Estimators at some values of τ, at each of the nine sizes."""

    structure: str
    taus: tuple[float, ...]
    estimators: tuple[str, ...]
    r: int = 1
    region: str = "ellipsoid"

    def cells(self) -> pd.DataFrame:
        order = product(self.taus, self.estimators, s.SIZES)
        cells = [(self.structure, self.r, self.region, e, N, T, tau) for tau, e, (N, T) in order]
        return pd.DataFrame(cells, columns=KEYS)

    def filled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Every cell in order, with null scores where ``rows`` lack it."""
        return self.cells().merge(rows, on=KEYS, how="left")


TABLE1 = (
    CellGrid("toeplitz", s.TABLE_TAUS, tuple(TABLE1_DELTAS)),
    CellGrid("permuted", (-0.3, -0.5, -0.7), tuple(TABLE1_DELTAS)),
)
TABLE2 = CellGrid("toeplitz", s.TABLE_TAUS, (*TABLE2_ASYMPTOTIC, "CSD"))
FIGURE4 = CellGrid("toeplitz", TOEPLITZ_TAUS, tuple(FIGURE4_LINES))
FIGURE5 = CellGrid("permuted", PERMUTED_TAUS, tuple(FIGURE5_LINES), 2)
FIGURE5_BONFERRONI = CellGrid("permuted", PERMUTED_TAUS, tuple(FIGURE5_LINES), 2, "bonferroni")
_GRIDS = (*TABLE1, TABLE2, FIGURE4, FIGURE5, FIGURE5_BONFERRONI)


def paper_rows(coverage: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """At most one row for each of the paper's cells, and a note of each choice made."""
    rows = coverage[s.has_paper_settings(coverage) & (coverage["level"] == s.LEVEL)]
    rows = s.built_in(rows, {each for grid in _GRIDS for each in grid.estimators})
    wanted = pd.concat([grid.cells() for grid in _GRIDS]).drop_duplicates()
    return s.one_run(rows.merge(wanted, on=KEYS))


def read_thresholds(report: Report, results: Results) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """From the replications of the subfolder or of the folder; failing those, from figure2.csv.

    Also returns the subfolder's runs.
    """
    subfolder, sources, runs = results.folder / "thresholds", [results], []
    try:
        sources.insert(0, open_results(subfolder))
        runs, report.progress = sources[0].runs, min(report.progress, sources[0].progress)
    except StoreError as error:  # The rest of the report can do without it.
        if subfolder.exists():
            report.omissions.append(str(error).replace(str(subfolder), "DIR/thresholds"))
    for source in sources:
        if len(boxes := _from_replications(report, source)):
            return boxes, runs
    if len(boxes := _saved(results.folder / "figure2.csv")):
        report.remarks.append("Figure 2 is redrawn from figure2.csv: no thresholds are stored.")
    return boxes, runs


def _from_replications(report: Report, results: Results) -> pd.DataFrame:
    rows = s.built_in(results.coverage, _ESTIMATORS)
    rows = rows[
        s.has_paper_settings(rows, standardize=False)
        & s.has_paper_size(rows)
        & (rows["structure"] == "toeplitz")
        & (rows["r"] == 1)
        & rows["tau"].isin(TOEPLITZ_TAUS)
    ]
    if rows.empty:
        return pd.DataFrame(columns=_COLUMNS)
    rows, notes = s.one_run(rows)
    keys = ["design_id", "seed", "estimator_id", "level"]
    chosen = rows.sort_values("replications", kind="stable").groupby("design_id").tail(1)
    draws = results.replications([*keys, "threshold"]).dropna()
    draws = draws.merge(chosen[[*keys, "N", "T", "tau", "failed"]], on=keys)
    boxes = [
        [*design, *_statistics(group["threshold"].to_numpy()), group["failed"].iloc[0]]
        for design, group in draws.groupby(["N", "T", "tau"])
    ]
    report.omissions += [f"Figure 2: {note}" for note in notes if boxes]
    # Rounded before drawing, so that the saved statistics redraw the very same figure.
    return pd.DataFrame(boxes, columns=_COLUMNS).round(6)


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
        boxes = pd.read_csv(path, float_precision="round_trip")
        # Earlier releases did not save the failures.
        boxes = boxes.assign(failed=boxes.get("failed", 0))[_COLUMNS].astype(float)
        boxes = boxes.astype({"N": int, "T": int, "replications": int, "failed": int})
    except ValueError, KeyError:
        raise StoreError(
            f"{path} is damaged. Remove it, or rerun `factorbands simulate experiment=figure2 "
            f"output={path.parent / 'thresholds'}`."
        ) from None
    ours = s.has_paper_size(boxes) & boxes["tau"].isin(TOEPLITZ_TAUS)
    return boxes[ours].drop_duplicates(["N", "T", "tau"])
