"""What the paper says about its figures, and whether our results bear it out.

Each statement is a measured quantity against a bound, allowing for Monte Carlo error.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from factorbands._documents.parts import Paragraph, Table
from factorbands._reporting import selection as s
from factorbands._reporting.paper import cells
from factorbands._reporting.paper.comparison import against_printed, largest_distance
from factorbands._reporting.paper.figures import COVARIANCES, quadratic_form
from factorbands._reporting.report import Report
from factorbands._reporting.wording import describe

AGREES, DEPENDS, DIFFERS = "Agrees", "Depends on the reading", "Differs"
UNCLEAR, UNCHECKED = "Too close to call", "Not checked"
_MOST_NAMED = 3
_RULES = (
    "Each statement is paraphrased, and turned into a test whose bound is ours: the paper gives "
    'no number for words such as "close". Our results agree with it if every case passes. Where '
    "the words can fairly be read in a second way, that reading is tested too, and if it alone "
    "passes, the verdict depends on the reading. A second reading never widens a bound: it takes "
    "other cases, or takes the words to describe the paper's own Table 2, and asks whether we "
    "reproduce those cells. Our results differ if, on each reading, some case misses by more "
    "than two Monte Carlo standard errors; with only smaller misses it is too close to call. "
    "Differences between estimators are given the standard error of independent runs, which "
    "tends to overstate it."
)
_CAVEATS = (
    "We had the paper's text and captions, but never saw its figures, so a difference is between "
    "our results and its words, and need not be an error of the paper's. No printed number checks "
    "our reading of Figures 2 and 5. The paper gives no grid for CSD's threshold, and the heights "
    "in Figure 2 depend on ours. Figure 3 shows the designs, and has nothing to test."
)

_CLOSE: dict[str, Any] = {"low": 0.93, "high": 0.97}
_GOOD: dict[str, Any] = {"low": 0.9, "high": 0.99}
_SIMILAR = 0.02
_CELL = ["N", "T", "tau"]
_LARGEST, _REALISTIC = "N == 200 and T == 500", "0.3 <= tau <= 0.7"
_TYPICAL_VARIANCE = 5  # The paper's own rule for reading a threshold as a correlation.


@dataclass(frozen=True)
class Measure:
    """Values by case, with their variances. A case with no result is null."""

    value: pd.Series[float]
    variance: pd.Series[float]

    def __sub__(self, other: Measure) -> Measure:
        return Measure(self.value - other.value, self.variance + other.variance)

    def where(self, condition: str) -> Measure:
        kept = self.value.index.to_frame(index=False).query(condition).index
        return Measure(self.value.iloc[kept], self.variance.iloc[kept])

    def mean_by(self, *names: str) -> Measure:
        values, variances = (each.groupby(list(names)) for each in (self.value, self.variance))
        whole = values.count() == values.size()
        return Measure(values.mean().where(whole), variances.mean().where(whole) / values.size())

    def extreme_by(self, names: list[str], *, highest: bool) -> Measure:
        """The highest or lowest case in each group; null if any of the group is."""
        frame = pd.DataFrame({"value": self.value, "variance": self.variance})
        ordered = frame.sort_values("value", ascending=not highest, na_position="first")
        first = ordered.groupby(names).first(skipna=False)
        return Measure(first["value"], first["variance"])


@dataclass(frozen=True)
class Claim:
    about: str
    statement: str
    quantity: str
    measure: Measure
    low: float = -math.inf
    high: float = math.inf
    second_reading: Claim | None = None

    def or_read_as(self, reading: str, quantity: str, measure: Measure, **bounds: float) -> Claim:
        """Add a second reading, whose bounds are the first's unless it measures something else."""
        low, high = bounds.get("low", self.low), bounds.get("high", self.high)
        second = Claim(self.about, reading, quantity, measure, low, high)
        return replace(self, second_reading=second)

    @property
    def test(self) -> str:
        if math.isinf(self.low):
            return f"{self.quantity}: at most {self.high:g}."
        if math.isinf(self.high):
            return f"{self.quantity}: at least {self.low:g}."
        return f"{self.quantity}: between {self.low:g} and {self.high:g}."

    def judge(self) -> list[list[str]]:
        """Words, verdict, test and figures: a line for the claim, and one for a second reading."""
        verdict, evidence = self._judge_alone()
        if verdict in (AGREES, UNCHECKED) or (second := self.second_reading) is None:
            return [[self.statement, verdict, self.test, evidence]]
        other, figures = second._judge_alone()
        verdict = {AGREES: DEPENDS, DIFFERS: verdict}.get(other, other)
        return [
            [self.statement, verdict, self.test, evidence],
            [f"Second reading: {second.statement}", "", second.test, figures],
        ]

    def _judge_alone(self) -> tuple[str, str]:
        value = self.measure.value
        if missing := value.isna().sum():
            return UNCHECKED, f"No results for {missing} of the {len(value)} cases."
        excess = np.maximum(self.low - value.to_numpy(), value.to_numpy() - self.high).round(12)
        errors = np.sqrt(self.measure.variance.reindex(value.index).to_numpy())
        misses = int((excess > 0).sum())
        spread = " to ".join(dict.fromkeys(f"{end:z.3f}" for end in (value.min(), value.max())))
        evidence = f"{len(value) - misses} of {len(value)} pass; values {spread}."
        if not misses:
            return AGREES, evidence
        cases = value.index.to_frame(index=False).to_dict("records")
        worst = [
            f"{value.iloc[i]:.3f} at {describe(cases[i])}"
            for i in np.argsort(-excess, kind="stable")[: min(misses, _MOST_NAMED)]
        ]
        verdict = DIFFERS if (excess > 2 * errors).any() else UNCLEAR
        return verdict, f"{evidence} Furthest out: {'; '.join(worst)}."


def add_claims(report: Report, claims: Sequence[Claim], replications: str) -> None:
    lines: dict[str, list[list[str]]] = {}
    tally: Counter[str] = Counter()
    for claim in claims:
        judged = claim.judge()
        tally[judged[0][1]] += 1
        lines.setdefault(claim.about, []).extend(judged)
    verdicts = [AGREES, DEPENDS, DIFFERS, *(key for key in (UNCLEAR, UNCHECKED) if tally[key])]
    counts = "; ".join(f"{key.lower()}, {tally[key]}" for key in verdicts)
    outcome = f"Verdicts on {len(claims)} statements about the figures: {counts}."
    header = ["The paper says", "Verdict", "Test", "Found"]
    tables = [Table(about, header, rows, labels=4) for about, rows in lines.items()]
    opening = map(Paragraph, (f"{outcome} {replications}", _RULES, _CAVEATS))
    report.add_document("claims", "The paper's statements", [*opening, *tables])
    report.headline.append(outcome)


def paper_claims(rows: pd.DataFrame, boxes: pd.DataFrame) -> list[Claim]:
    return [_figure1(), *_figure2(boxes), *_figure4(rows), *_rankings(rows), *_figure5(rows)]


def _coverage(rows: pd.DataFrame, grid: cells.CellGrid, *estimators: str) -> Measure:
    """By size and τ, and by estimator if there are several."""
    found = replace(grid, estimators=estimators).filled(rows)
    found = found.set_index(["estimator", *_CELL] if len(estimators) > 1 else _CELL)
    return Measure(found["coverage"].astype(float), found["mcse"].astype(float) ** 2)


def _table2(rows: pd.DataFrame, condition: str) -> pd.DataFrame:
    return (
        against_printed(rows).query(f"table == 2 and {condition}").set_index(["estimator", *_CELL])
    )


def _or_as_printed(claim: Claim, found: pd.DataFrame, printed: pd.Series[float]) -> Claim:
    """For a sentence about Table 2, whose cells show what the paper means by its words."""
    span, bound = f"{printed.min():.3f} to {printed.max():.3f}", largest_distance(found)
    reading = f"the words describe Table 2, where the paper's own values are {span}."
    distance = Measure(found["difference"].astype(float), found["std_error"].astype(float) ** 2)
    return claim.or_read_as(reading, "Ours less printed", distance, low=-bound, high=bound)


def _figure1() -> Claim:
    forms = {covariance: quadratic_form(covariance) for covariance in COVARIANCES}
    reach = pd.Series({key: float(min(form.max(), -form.min())) for key, form in forms.items()})
    reach = reach.rename_axis("σ12")
    return Claim(
        "Figure 1",
        "Ignoring the covariance can understate or overstate the MSE, whatever its sign.",
        "How far Λ′AΛ reaches on both sides of zero, for each σ12",
        Measure(reach, reach * 0),
        low=0.01,
    )


def _figure2(boxes: pd.DataFrame) -> list[Claim]:
    index = pd.MultiIndex.from_product(
        [s.SERIES_COUNTS, s.DATE_COUNTS, cells.TOEPLITZ_TAUS], names=_CELL
    )
    found = boxes.set_index(_CELL).reindex(index).astype(float)
    # A normal sample's median has a standard error of 0.93 interquartile ranges over √R.
    error = 0.93 * (found["q3"] - found["q1"]) / found["replications"] ** 0.5
    error = error.where(found["replications"] > 1)
    median = Measure(found["median"] / _TYPICAL_VARIANCE, (error / _TYPICAL_VARIANCE) ** 2)
    statements = [
        ("With many dates the threshold is near zero, whatever τ.", "at T=500", "T == 500", 0.1),
        ("With large τ only tiny correlations are cut.", "at τ ≥ 0.9", "tau >= 0.9", 0.1),
        (
            "Much is cut only where τ is small and N is large.",
            "wherever τ > 0.3 or N=30",
            "tau > 0.3 or N == 30",
            0.1,
        ),
        ("Strong enough dependence makes the threshold zero.", "at τ=0.95", "tau == 0.95", 0),
    ]
    quantity = f"Median threshold as a correlation (ω/{_TYPICAL_VARIANCE})"
    many_dates, large_tau, *others = (
        Claim("Figure 2", statement, f"{quantity} {words}", median.where(cases), high=bound)
        for statement, words, cases, bound in statements
    )
    largest = '"large" is the largest τ.', "The same at τ=0.95", median.where("tau == 0.95")
    return [many_dates, large_tau.or_read_as(*largest), *others]


def _figure4(rows: pd.DataFrame) -> list[Claim]:
    naive = _coverage(rows, cells.FIGURE4, "HR*", "CS-HAC1*")
    correlated = _coverage(rows, cells.FIGURE4, "CSD").where(_REALISTIC)
    long_panels = correlated.where("T > 3 * N").mean_by("tau")
    claim = partial(Claim, "Figure 4: coverage")

    def tabulated(
        statement: str, quantity: str, labels: list[str], cases: str, bounds: dict[str, Any]
    ) -> Claim:
        measure = _coverage(rows, cells.FIGURE4, *labels)
        first = claim(statement, quantity, measure.where(cases), **bounds)
        found = _table2(rows, f"estimator in {labels} and {cases}")
        return _or_as_printed(first, found, found["printed"])

    return [
        tabulated(
            "Without cross-correlation AT-CSR* is very near 95% at every size.",
            "Its coverage at τ=0",
            [s.AT_CSR_STAR],
            "tau == 0",
            _CLOSE,
        ),
        tabulated(
            "Without cross-correlation so is every estimator with subsampling.",
            "The five coverages at τ=0",
            list(cells.TABLE2_ASYMPTOTIC),
            "tau == 0",
            _CLOSE,
        ),
        tabulated(
            "At the largest size AT-CSR* is near 95% whatever τ.",
            "Its coverage at N=200, T=500",
            [s.AT_CSR_STAR],
            _LARGEST,
            _CLOSE,
        ),
        tabulated(
            "AT-CSR* covers well even at moderate sizes under strong correlation.",
            "Its coverage at N=T=100, τ=0.5 and 0.7",
            [s.AT_CSR_STAR],
            "N == 100 and T == 100 and 0.5 <= tau <= 0.7",
            _GOOD,
        ),
        tabulated(
            "Without cross-correlation CSD falls only a little short.",
            "Its coverage at τ=0",
            ["CSD"],
            "tau == 0",
            {"low": 0.9, "high": s.LEVEL},
        ),
        claim(
            "HR* and CS-HAC1* sometimes fall far short.",
            "The lowest coverage of each for τ from 0.3 to 0.7",
            naive.where(_REALISTIC).extreme_by(["estimator"], highest=False),
            high=0.75,
        ),
        claim(
            "CSD does worst when T is large beside N.",
            "Its mean coverage where T > 3N less that elsewhere, for τ from 0.3 to 0.7",
            long_panels - correlated.where("T <= 3 * N").mean_by("tau"),
            high=0,
        ),
    ]


def _rankings(rows: pd.DataFrame) -> list[Claim]:
    def coverage(*estimators: str) -> Measure:
        return _coverage(rows, cells.FIGURE4, *estimators).where(_REALISTIC)

    weak = ("HR*", "CS-HAC1*", "CSD")
    best_rival = coverage(*weak, s.AT_CSR_STAR, "AV-SHAC*").extreme_by(_CELL, highest=True)
    claim = partial(Claim, "Figure 4: ranking, for the τ from 0.3 to 0.7 of Table 2")
    keeps_up = claim(
        "AT-CSR* keeps up with AV-SHAC*.",
        "AT-CSR* less AV-SHAC*, averaged over τ at each size",
        (coverage(s.AT_CSR_STAR) - coverage("AV-SHAC*")).mean_by("N", "T"),
        low=-_SIMILAR,
    )
    both = _table2(rows, f"estimator in {[s.AT_CSR_STAR, 'AV-SHAC*']} and tau > 0")
    printed_lead = both["printed"][s.AT_CSR_STAR] - both["printed"]["AV-SHAC*"]
    return [
        claim(
            "CS-HAC2*, which knows the order of the series, covers best.",
            "Its coverage less the highest of Table 2's other estimators",
            coverage("CS-HAC2*") - best_rival,
            low=-_SIMILAR,
        ),
        claim(
            "CS-HAC1* is like HR*, or worse.",
            "CS-HAC1* less HR*",
            coverage("CS-HAC1*") - coverage("HR*"),
            high=_SIMILAR,
        ),
        _or_as_printed(keeps_up, both, printed_lead.groupby(["N", "T"]).mean()),
        *(
            claim(
                f"{strong} clearly beats HR*, CS-HAC1* and CSD.",
                "Its lead over each, averaged over the designs",
                (coverage(strong) - coverage(*weak)).mean_by("estimator"),
                low=_SIMILAR,
            )
            for strong in (s.AT_CSR_STAR, "AV-SHAC*")
        ),
    ]


def _figure5(rows: pd.DataFrame) -> list[Claim]:
    def gain(grid: cells.CellGrid) -> Measure:
        return _coverage(rows, grid, s.AT_CSR_STAR) - _coverage(rows, grid, s.AT_CSR)

    at_csr = _coverage(rows, cells.FIGURE5, s.AT_CSR_STAR)
    rectangles = _coverage(rows, cells.FIGURE5_BONFERRONI, s.AT_CSR_STAR)
    exception = "N == 30 and T == 500 and tau <= -0.7"
    ordinary = f"not ({exception}) and tau >= -0.7"
    realistic = "it is about the correlations that the paper calls realistic, up to 0.7 in size."
    lead = at_csr - _coverage(rows, cells.FIGURE5, "AV-SHAC*")
    nominal = "At the largest size AT-CSR* is at 95% until τ passes 0.9 in size"
    claim = partial(Claim, "Figure 5: two factors (ellipses, unless stated)")
    return [
        claim(
            "δ=2 covers well at every size and τ, but for N=30, T=500 under strong correlation.",
            "Coverage of AT-CSR* in all those other designs",
            at_csr.where(f"not ({exception})"),
            **_GOOD,
        ).or_read_as(realistic, "The same for τ from 0 to -0.7", at_csr.where(ordinary)),
        claim(
            "In that one exception it is only slightly worse.",
            "Coverage of AT-CSR* at N=30, T=500, τ ≤ -0.7",
            at_csr.where(exception),
            low=0.85,
        ).or_read_as(realistic, "The same at τ=-0.7", at_csr.where(f"{exception} and tau == -0.7")),
        claim(
            "Nothing is lost by AT-CSR* against AV-SHAC*.",
            "AT-CSR* less AV-SHAC*, averaged over τ at each size",
            lead.mean_by("N", "T"),
            low=-_SIMILAR,
        ).or_read_as(
            realistic,
            "The same for τ from 0 to -0.7, but for the paper's own exception",
            lead.where(ordinary).mean_by("N", "T"),
        ),
        claim("Subsampling raises coverage.", "AT-CSR* less AT-CSR", gain(cells.FIGURE5), low=0),
        claim(
            "With subsampling, coverage is fairly near 95%.",
            "Coverage of AT-CSR* for τ from 0 to -0.7",
            at_csr.where("tau >= -0.7"),
            **_GOOD,
        ),
        claim(
            "Subsampling matters more with two factors than with one.",
            "Its gain for AT-CSR at r=2 less its gain at r=1, at τ=0",
            gain(cells.FIGURE5).where("tau == 0") - gain(cells.FIGURE4).where("tau == 0"),
            low=0,
        ),
        *(
            claim(
                f"{nominal}{shape}.",
                "Its coverage at N=200, T=500 for τ from 0 to -0.9",
                measure.where(f"{_LARGEST} and tau >= -0.9"),
                **_CLOSE,
            ).or_read_as(
                'its "τ > 0.9" includes 0.9, which it elsewhere groups with 0.95.',
                "The same for τ from 0 to -0.7",
                measure.where(f"{_LARGEST} and tau >= -0.7"),
            )
            for shape, measure in (("", at_csr), (" (Bonferroni regions)", rectangles))
        ),
        claim(
            "Beyond that it falls short.",
            "Its coverage at N=200, T=500, τ=-0.95",
            at_csr.where(f"{_LARGEST} and tau == -0.95"),
            high=_CLOSE["low"],
        ),
    ]
