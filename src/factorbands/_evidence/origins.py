"""The forecasts that could have been made at one origin, from the data up to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, texts
from factorbands._errors import InputError
from factorbands._fit.panel_input import Provenance
from factorbands._fit.specification import Specification
from factorbands._fit.steps import fit_panel
from factorbands._forecast.quantiles import fitted_quantiles
from factorbands._forecast.regression import fitted_regression
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.transforms import outlier_limits
from factorbands._regression import Intervals

MODELS = ("factors", "autoregression")
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Plan:
    """What is done at every origin.

    Attributes
    ----------
    panel : with its outliers and its sparse series, which each origin judges for itself.
    fitting : the arguments of `fit`, checked.
    outcomes : names of the panel's series, or Series on its dates or on slower periods.
    exog : names, a frame on such dates or periods, or None.
    regressions : one for each horizon.
    """

    panel: CheckedPanel
    source: Provenance
    min_share: float
    fitting: Specification
    outcomes: Mapping[str, Any]
    exog: Any
    regressions: list[ForecastSpecification]
    level: float

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.panel.dates, self.panel.labelled)

    @property
    def quantiles(self) -> tuple[float, ...]:
        return self.regressions[0].quantiles

    def forecasts_from(self, t: int) -> list[Row]:
        try:
            return list(self._rows(t))
        except InputError as error:
            origin = texts(self.panel.dates[[t]])[0]
            raise InputError(
                f"At the origin {origin}: ", *error.parts, " Or start later."
            ) from None

    def _rows(self, t: int) -> Iterator[Row]:
        source = fit_panel(self._panel_up_to(t), self.source, self.fitting)._regressors
        if source.calendar.kept[-1] != t:  # Too few series show the factors at this date.
            return
        exogs = [self._exog_at(t, asked.horizon) for asked in self.regressions]
        for name, y in self.outcomes.items():
            for regression, exog in zip(self.regressions, exogs, strict=True):
                horizon = regression.horizon
                ours = build_variables(source, self._known_at(t, y, horizon == 0), exog, regression)
                if horizon == 0:  # It is what is forecast, even if the panel holds it.
                    ours.outcome[-1] = np.nan
                case = {"row": t, "series": name, "horizon": horizon}
                case |= {"seen": ours.source.sums.seen} if ours.source.sums else {}
                if not np.isnan(ours.regressors[-1]).any():
                    for model, variables in zip(
                        MODELS, (ours, ours.without_factors()), strict=True
                    ):
                        yield case | {"model": model} | self._forecast(variables)

    def _forecast(self, variables: Variables) -> Row:
        formulas = "corrected" if variables.source.terms else "known"
        band = fitted_regression(variables, formulas)[0].outcome
        last = Intervals(band.center[-1:], band.std_errors[-1:], band.degrees_of_freedom[-1:])
        (lower,), (upper,) = last.bounds(self.level)
        row = {"mean": last.center[0], "lower": lower, "upper": upper}
        if self.quantiles:
            row["quantiles"] = fitted_quantiles(variables).forecasts(variables.design())[-1]
        return row

    def _panel_up_to(self, t: int) -> CheckedPanel:
        values = self.panel.values[: t + 1]
        if self.source.record.limits:
            low, high = outlier_limits(values)
            values = np.where((values < low) | (values > high), np.nan, values)
        kept = (~np.isnan(values)).mean(axis=0) >= self.min_share
        labels = self.panel.dates[: t + 1], self.panel.series[kept]
        return CheckedPanel(values[:, kept], *labels, self.panel.labelled)

    def _exog_at(self, t: int, horizon: int) -> Any:
        """Without any dummy whose dates are yet to come."""
        exog = self._known_at(t, self.exog)
        if not isinstance(exog, pd.DataFrame):
            return exog
        varies = exog.dropna(how="all").iloc[: -max(horizon, 1)].nunique() > 1
        return exog.loc[:, varies] if varies.any() else None

    def _known_at(self, t: int, given: Any, before: bool = False) -> Any:
        """A slower series is known once its period has ended, or only ``before`` this one."""
        if not isinstance(given, pd.Series | pd.DataFrame):
            return given
        if given.index.equals(self.panel.dates):
            return given.iloc[: t + 1]
        ended = self.calendar.ended_by(pd.PeriodIndex(given.index), t, before)
        return given[ended].reindex(given.index)
