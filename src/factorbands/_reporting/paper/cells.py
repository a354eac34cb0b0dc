"""The cells that the paper reports, and our results for them."""

from dataclasses import dataclass
from itertools import product

import pandas as pd

from factorbands._reporting import selection as s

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
