"""The cells that the paper reports, and our results for them."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from factorbands._reporting import selection as s
from factorbands._reporting.drawing import Pen
from factorbands._reporting.selection import BuiltIn

SOURCE = "Fresoli, Poncela and Ruiz, arXiv 2407.06883"
TOEPLITZ_TAUS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95)
PERMUTED_TAUS = (0.0, -0.3, -0.5, -0.7, -0.9, -0.95)
TABLE1_DELTAS = (2.0, 1.7, 1.4)
TABLE1_ESTIMATORS = tuple(s.at_csr(delta, False) for delta in TABLE1_DELTAS)
TABLE2_ASYMPTOTIC = (s.AT_CSR_STAR, s.HR_STAR, s.CS_HAC1_STAR, s.CS_HAC2_STAR, s.AV_SHAC_STAR)
KEYS = ["structure", "r", "region", "estimator", "N", "T", "tau"]

_BLUE, _PURPLE, _GRAY = "#0066cc", "#8a2bb5", "#555555"
FIGURE4_PENS: Mapping[BuiltIn, Pen] = {
    s.HR_STAR: Pen(_BLUE, marker="o"),
    s.CS_HAC1_STAR: Pen("#d7191c", marker="v"),
    s.CS_HAC2_STAR: Pen("#eabd00", marker="^"),
    s.CSD: Pen("#1a9641", marker="s"),
    s.AV_SHAC_STAR: Pen(_PURPLE, marker="D"),
    s.AT_CSR_STAR: Pen(_GRAY),
    s.at_csr(1.7, True): Pen(_GRAY, "--"),
    s.at_csr(1.4, True): Pen(_GRAY, "-."),
    s.at_csr(1, True): Pen(_GRAY, ":"),
    s.at_csr(0.5, True): Pen("#b8b8b8", "--"),
}
FIGURE5_PENS: Mapping[BuiltIn, Pen] = {
    s.HR: Pen(_BLUE, "-", "o"),
    s.HR_STAR: Pen(_BLUE, "--", "o"),
    s.AV_SHAC: Pen(_PURPLE, "-", "D"),
    s.AV_SHAC_STAR: Pen(_PURPLE, "--", "D"),
    s.AT_CSR: Pen(_GRAY, "-", "s"),
    s.AT_CSR_STAR: Pen(_GRAY, "--", "s"),
}


@dataclass(frozen=True)
class Grid:
    """Estimators at some values of τ, at each of the nine sizes."""

    structure: str
    taus: tuple[float, ...]
    estimators: tuple[BuiltIn, ...]
    r: int = 1
    region: str = "ellipsoid"

    def cells(self) -> pd.DataFrame:
        return pd.DataFrame(
            [
                (self.structure, self.r, self.region, estimator.label, N, T, tau)
                for tau in self.taus
                for estimator in self.estimators
                for N, T in s.SIZES
            ],
            columns=KEYS,
        )

    def filled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Every cell in order, with null scores where ``rows`` lack it."""
        return self.cells().merge(rows, on=KEYS, how="left")


TABLE1 = (
    Grid("toeplitz", s.TABLE_TAUS, TABLE1_ESTIMATORS),
    Grid("permuted", (-0.3, -0.5, -0.7), TABLE1_ESTIMATORS),
)
TABLE2 = Grid("toeplitz", s.TABLE_TAUS, (*TABLE2_ASYMPTOTIC, s.CSD))
FIGURE4 = Grid("toeplitz", TOEPLITZ_TAUS, tuple(FIGURE4_PENS))
FIGURE5 = Grid("permuted", PERMUTED_TAUS, tuple(FIGURE5_PENS), 2)
FIGURE5_BONFERRONI = Grid("permuted", PERMUTED_TAUS, tuple(FIGURE5_PENS), 2, "bonferroni")
_GRIDS = (*TABLE1, TABLE2, FIGURE4, FIGURE5, FIGURE5_BONFERRONI)


def paper_rows(coverage: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """At most one row for each of the paper's cells, and a note of each choice made."""
    rows = coverage[s.has_paper_settings(coverage) & (coverage["level"] == s.LEVEL)]
    rows = s.by_estimators(rows, {each for grid in _GRIDS for each in grid.estimators})
    wanted = pd.concat([grid.cells() for grid in _GRIDS]).drop_duplicates()
    return s.one_run(rows.merge(wanted, on=KEYS))
