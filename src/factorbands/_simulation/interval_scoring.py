"""Scoring the intervals that are built on the factors: of regressions, and of the panel itself."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Floats
from factorbands._regression import (
    FORMULAS,
    PanelIntervals,
    least_squares,
    panel_intervals,
    regression_intervals,
)
from factorbands._regression.factor_error import FactorError, factor_error
from factorbands._regression.sampling import LeastSquares
from factorbands._simulation.designs.time_series import REGRESSOR_SLOPE, Outcome
from factorbands._simulation.designs.truth import Truth

Row = dict[str, Any]
Bounds = Callable[[float], tuple[Floats, Floats]]
Entries = slice | tuple[slice, slice]
# What names some intervals, their bounds at a level, the entries that are scored, and the truth.
Scored = tuple[Row, Bounds, Entries, Floats | float]
_ALL = slice(None)


class IntervalScorer:
    """Scores estimates on one replication, computing once what depends on none of them."""

    def __init__(self, sample: Truth, outcomes: Sequence[Outcome], pc: Extraction) -> None:
        self._sample, self._outcomes, self._pc = sample, outcomes, pc
        self._in_common = min(sample.factors.shape[1], pc.factors.shape[1])
        self._slopes = self._slopes_on(sample.factors)
        self._regressions = self._on(pc.factors)
        self._panel: PanelIntervals | None = None
        self._known: dict[float, list[Row]] = {}

    def scores(
        self, estimate: Estimate, levels: Sequence[float], truth: Floats | None = None
    ) -> dict[float, list[Row]]:
        """For each level, the share covered and the mean width of each kind under each formula.

        ``truth`` holds the true factors, if a method's own have others than the extraction's.
        """
        error, regressions, slopes = (
            factor_error(self._pc, estimate),
            self._regressions,
            self._slopes,
        )
        if point_estimate(self._pc, estimate) is not self._pc.factors:
            slopes = slopes if truth is None else self._slopes_on(truth)
            return self._under(FORMULAS, estimate, error, self._on(error.factors), slopes, levels)
        # Taking the factors as known makes no use of their MSE.
        if new_levels := [level for level in levels if level not in self._known]:
            self._known |= self._under(["known"], estimate, error, regressions, slopes, new_levels)
        own = self._under(FORMULAS[:-1], estimate, error, regressions, slopes, levels)
        return {level: own[level] + self._known[level] for level in levels}

    def _slopes_on(self, factors: Floats) -> Floats:
        """The outcomes were made from the design's factors; these are slopes on the target's."""
        terms = np.column_stack([np.ones(len(factors)), factors])
        slopes: Floats = np.linalg.lstsq(terms, self._outcomes[0].from_factors)[0]
        return slopes[1 : self._in_common + 1]

    def _on(self, factors: Floats) -> list[LeastSquares]:
        return [least_squares(factors, y.regressors, y.observed, y.horizon) for y in self._outcomes]

    def _under(
        self,
        formulas: Sequence[str],
        estimate: Estimate,
        error: FactorError,
        regressions: list[LeastSquares],
        slopes: Floats,
        levels: Sequence[float],
    ) -> dict[float, list[Row]]:
        rows: dict[float, list[Row]] = {level: [] for level in levels}
        for formula in formulas:
            for names, bounds, entries, truth in (
                *self._of_regressions(regressions, slopes, error, formula),
                *self._of_panel(estimate, formula),
            ):
                for level in levels:
                    lower, upper = bounds(level)
                    score = _score(lower[entries], upper[entries], truth)
                    rows[level].append({**names, "formula": formula, **score})
        return rows

    def _of_regressions(
        self, regressions: list[LeastSquares], slopes: Floats, error: FactorError, formula: str
    ) -> Iterator[Scored]:
        r = self._pc.factors.shape[1]
        for outcome, ols in zip(self._outcomes, regressions, strict=True):
            fitted = regression_intervals(ols, error, formula)
            kinds: dict[str, tuple[Bounds, slice, Floats | float]] = {
                "coefficient": (fitted.coefficients.bounds, slice(1, len(slopes) + 1), slopes),
                "mean": (fitted.mean_bounds, _ALL, outcome.mean),
                "outcome": (fitted.outcome.bounds, _ALL, outcome.unseen),
            }
            if outcome.regressor_correlation is not None:
                kinds["regressor"] = (
                    fitted.coefficients.bounds,
                    slice(r + 1, None),
                    REGRESSOR_SLOPE,
                )
            names = {key: getattr(outcome, key) for key in ("horizon", "regressor_correlation")}
            for kind, scored in kinds.items():
                yield {"interval": kind, **names}, *scored

    def _of_panel(self, estimate: Estimate, formula: str) -> Iterator[Scored]:
        sample, pc = self._sample, self._pc
        if sample.loadings is None:  # A user's design need not give them.
            return
        assert pc.scales is not None
        self._panel = self._panel or panel_intervals(pc, estimate)
        fitted = replace(self._panel, estimate=estimate, formulas=formula)
        shared = _ALL, slice(self._in_common)
        loadings = sample.loadings[shared] / pc.scales[:, None]
        yield {"interval": "loading"}, fitted.loadings.bounds, shared, loadings
        yield {"interval": "common"}, fitted.common.bounds, _ALL, sample.common


def _score(lower: Floats, upper: Floats, truth: Floats | float) -> Row:
    """An interval that could not be computed is a miss, and has no width."""
    covered, widths = (lower <= truth) & (truth <= upper), upper - lower
    widths = widths[~np.isnan(widths)]
    return {
        "coverage": np.count_nonzero(covered) / covered.size,
        "width": widths.sum() / widths.size if widths.size else None,
    }
