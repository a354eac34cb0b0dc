"""Judging a statement: a measured quantity against a bound, allowing for Monte Carlo error."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factorbands._documents.parts import Paragraph, Table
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


@dataclass(frozen=True)
class Measure:
    """Values by case, with their variances. A case with no result is null."""

    value: "pd.Series[float]"
    variance: "pd.Series[float]"

    def __sub__(self, other: "Measure") -> "Measure":
        return Measure(self.value - other.value, self.variance + other.variance)

    def where(self, condition: str) -> "Measure":
        kept = self.value.index.to_frame(index=False).query(condition).index
        return Measure(self.value.iloc[kept], self.variance.iloc[kept])

    def mean_by(self, *names: str) -> "Measure":
        values, variances = (each.groupby(list(names)) for each in (self.value, self.variance))
        whole = values.count() == values.size()
        return Measure(values.mean().where(whole), variances.mean().where(whole) / values.size())

    def extreme_by(self, names: list[str], *, highest: bool) -> "Measure":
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
    second_reading: "Claim | None" = None

    def or_read_as(self, reading: str, quantity: str, measure: Measure, **bounds: float) -> "Claim":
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
