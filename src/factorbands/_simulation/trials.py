"""One replication's panel, and its extraction for each number of factors that is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorbands._fit.factor_counts import count_factors
from factorbands._model.em import Decomposition, decompose
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction, centre_and_scale
from factorbands._model.extractor import Components, Extractor
from factorbands._model.factor_count import (
    CRITERIA,
    CRITERION,
    MAX_FACTORS,
    FactorCount,
    most_to_choose,
    spectrum,
)
from factorbands._model.multilevel import Multilevel
from factorbands._numerics.arrays import Flags, Floats
from factorbands._simulation.designs.design import Sampler, blocks_in, factor_count
from factorbands._simulation.designs.draw import draw_sample, replication_streams
from factorbands._simulation.designs.time_series import Outcome
from factorbands._simulation.designs.truth import Truth, in_terms_of, kinds_of_date
from factorbands._simulation.interval_scoring import IntervalScorer
from factorbands.estimators._estimator import Workspace

RECOMMENDED = "recommended"


@dataclass(frozen=True, eq=False)
class Trial:
    """One replication with one number of factors, ready for its estimators."""

    drawn: Truth
    sample: Truth  # Its factors and loadings are those of the target.
    pc: Extraction
    fitted_r: int  # If it is 0, one factor is extracted all the same, as in `fit`.
    kinds_of_date: dict[str, Flags]
    intervals: IntervalScorer | None
    workspace: Workspace

    @property
    def truth(self) -> Floats:
        return self.sample.factors

    @property
    def in_common(self) -> int:
        """How many factors the fit and the truth both have. Bands are scored on those."""
        return min(self.fitted_r, int(self.truth.shape[1]))

    def truth_for(self, estimate: Estimate) -> Truth:
        """Under `span`, a method's own factors have a nearest rotation of their own."""
        factors = point_estimate(self.pc, estimate)
        if self.pc.target != "span" or factors is self.pc.factors:
            return self.sample
        return in_terms_of("span", self.drawn, self.pc, factors)


class Replication:
    """It extracts once for each number of factors, however many estimators or criteria ask."""

    def __init__(self, sampler: Sampler, seed: int, number: int) -> None:
        self._sampler, self._drawn = sampler, draw_sample(sampler, seed, number)
        self._streams = replication_streams(sampler, seed, number)
        self._decompositions: dict[int | FactorCount, Decomposition] = {}
        self._choices: dict[tuple[str, int], int | FactorCount] = {}
        self._trials: dict[int | FactorCount, Trial] = {}

    def trial(self, factors: int | str | None = None, most: int = MAX_FACTORS) -> Trial:
        """``factors`` is a number, a criterion that may choose up to ``most``, or the design's."""
        r: int | FactorCount
        if isinstance(factors, str):
            if (factors, most) not in self._choices:
                self._choices[factors, most] = self._chosen(factors, most)
            r = self._choices[factors, most]
        else:
            r = factors or factor_count(self._sampler.design)
        if r not in self._trials:
            self._trials[r] = self._prepared(r)
        return self._trials[r]

    def _chosen(self, criterion: str, most: int) -> int | FactorCount:
        """As `fit` chooses. With gaps that gives a rule, which EM applies in each of its passes."""
        T, N = self._drawn.panel.shape
        most = min(most, most_to_choose(N, T))
        if criterion == RECOMMENDED:
            first = self._chosen(CRITERION, most)
            pc = self._decomposed(first).pc
            r = count_factors(pc, most).recommended
            return first if r == self._fitted_r(first) else r
        if np.isnan(self._drawn.panel).any():
            return FactorCount(criterion, most)
        return CRITERIA[criterion](self._eigenvalues, N, T, most)

    @cached_property
    def _eigenvalues(self) -> Floats:
        return spectrum(centre_and_scale(self._drawn.panel, self._sampler.design.standardize)[0])

    def _decomposed(self, r: int | FactorCount) -> Decomposition:
        r, design = r or 1, self._sampler.design
        if r not in self._decompositions:
            blocks = blocks_in(design)
            extractor: Extractor = Components(r) if blocks is None else Multilevel(blocks)
            self._decompositions[r] = decompose(
                self._drawn.panel, extractor, design.standardize, self._sampler.target
            )
        return self._decompositions[r]

    def _fitted_r(self, r: int | FactorCount) -> int:
        return self._decomposed(r).found if isinstance(r, FactorCount) else r

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        assert self._sampler.outcomes is not None
        return self._sampler.outcomes.draw(self._drawn.factors, self._streams)

    def _prepared(self, r: int | FactorCount) -> Trial:
        drawn, pc, fitted_r = self._drawn, self._decomposed(r).pc, self._fitted_r(r)
        scored, intervals = in_terms_of(self._sampler.target, drawn, pc), None
        if self._sampler.outcomes is not None and fitted_r and drawn.factors.size:
            intervals = IntervalScorer(scored, self._outcomes, pc)
        kinds = kinds_of_date(drawn.date_variances)
        return Trial(drawn, scored, pc, fitted_r, kinds, intervals, Workspace(pc, self._streams))
