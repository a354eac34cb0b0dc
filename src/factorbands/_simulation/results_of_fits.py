"""The `FitResult` that `fit` would give, from an extraction and an estimate that already exist."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from factorbands._errors import InputError
from factorbands._fit.model import AppliedModel, FittedModel, MethodUsed
from factorbands._fit.panel_input import Provenance
from factorbands._fit.result import FitResult
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import blocks_of
from factorbands._reader.checked import checked_panel
from factorbands._simulation.study import Competitor
from factorbands._simulation.trials import Trial

# Stands for an MSE of zero, which must have an inverse.
_NEGLIGIBLE = 1e-14


class _WithoutBands(FitResult):
    """Its regressions take the factors as known, and whatever needs their MSE is refused."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise InputError(f"The method {self.method} gives no bands. Score one that does.")

    mse = std_errors = corrected_loadings = property(_refuse)
    conf_int = contains = loadings_conf_int = common_conf_int = _refuse
    to_frame = summary = plot = to_html = to_latex = save = _refuse

    def apply(self, Y_new: Any, **options: Any) -> FitResult:
        return self._showing(super().apply(Y_new, **options)._shown)

    def update(self, Y_new: Any, *, force: bool = False, **options: Any) -> FitResult:
        return self._showing(super().update(Y_new, force=force, **options)._shown)


def fit_result(trial: Trial, competitor: Competitor, estimate: Estimate) -> FitResult:
    pc, panel, kind = trial.pc, checked_panel(trial.sample.panel), FitResult
    # No seed gives a simulation's random streams. Only a saved fit would draw them again.
    method = MethodUsed.of(competitor.estimator, estimate, seed=0)
    if estimate.mse is None:
        known = Estimate(_NEGLIGIBLE * np.eye(pc.factors.shape[1]))
        center = None if competitor.gives_no_band else estimate.center
        estimate = replace(estimate, mse=known.mse, center=center, _at_new_dates=lambda new: known)
        method = replace(method, goes_on=competitor.gives_no_band)
        kind = _WithoutBands
    count = blocks_of(pc).count
    model = FittedModel(
        pc=pc,
        estimate=estimate,
        method=method,
        values=panel.values,
        dates=panel.dates,
        series=panel.series,
        source=Provenance(),
        max_factors=competitor.max_factors,
        blocks=tuple(f"block_{k + 1}" for k in range(count)) if count > 1 else (),
        capped=competitor.chooses and trial.fitted_r == competitor.max_factors,
    )
    return kind._showing(AppliedModel(model, model.own_dates, panel.values, panel.calendar, ()))
