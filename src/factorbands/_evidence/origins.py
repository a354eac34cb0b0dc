"""The forecasts that could have been made at one origin.

A forecast uses nothing later than its origin. Each fit and regression here is given data from
which all else has been taken away, by `_panel_at`, `_outcome_at` and `_exog_at`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, texts
from factorbands._errors import InputError
from factorbands._fit.events import under_outlier_rule
from factorbands._fit.panel_input import Provenance
from factorbands._fit.specification import Specification
from factorbands._fit.steps import fit_panel
from factorbands._forecast.factors import Factors
from factorbands._forecast.quantiles import fitted_quantiles
from factorbands._forecast.regression import fitted_regression
from factorbands._forecast.series import copies_among
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables
from factorbands._numerics.arrays import Floats, Indices
from factorbands._reader.checked import CheckedPanel
from factorbands._regression import Intervals

MODELS = ("factors", "autoregression")
Row = dict[str, Any]


class Dated(NamedTuple):
    """A series on the panel's dates or on slower periods, and the row from which each is known."""

    series: "pd.Series[float]"
    known_from: Indices
    is_slower: bool

    def known_at(self, row: int) -> "pd.Series[float]":
        return self.series.where(self.known_from <= row)


@dataclass(frozen=True, eq=False)
class Plan:
    """What is done at every origin.

    Attributes
    ----------
    panel : with its outliers and its sparse series, which each origin judges for itself.
    known_from : the row from which each of its values is known.
    fitting : the arguments of `fit`, checked.
    named : whether the outcomes are series of the panel, and so subject to its outlier rule.
    exog : names of the panel's series, or other series.
    regressions : one for each horizon.
    """

    panel: CheckedPanel
    calendar: Calendar
    known_from: Indices
    source: Provenance
    min_share: float
    fitting: Specification
    outcomes: list[Dated]
    named: bool
    exog: list[str] | list[Dated]
    regressions: list[ForecastSpecification]
    level: float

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
        @cache
        def factors_without(columns: tuple[int, ...]) -> Factors:
            fitting = replace(self.fitting, sign_like=None) if columns else self.fitting
            return fit_panel(*self._panel_at(t, columns), fitting)._regressors

        for outcome in self.outcomes:
            for asked in self.regressions:
                # What is forecast, or published only after its period, must not be in the factors.
                is_late = outcome.is_slower or asked.horizon == 0
                y = self._outcome_at(t, outcome, is_late)
                source = factors_without(self._copies_of(y, outcome, t) if is_late else ())
                if source.calendar.kept[-1] != t:  # Too few series show the factors at this date.
                    continue
                given = y.name if self.named and not is_late else y
                ours = build_variables(source, given, self._exog_at(t, asked.horizon), asked).latest
                if isinstance(given, str):
                    ours = _with_blanked_lags(ours, y.to_numpy())
                case = {"row": t, "series": y.name, "horizon": asked.horizon}
                case |= {"seen": ours.source.sums.seen} if ours.source.sums else {}
                if not np.isnan(ours.regressors[-1]).any():
                    for model, each in zip(MODELS, (ours, ours.without_factors()), strict=True):
                        yield case | {"model": model} | self._forecast(each)

    def _forecast(self, variables: Variables) -> Row:
        formulas = "corrected" if variables.source.terms else "known"
        band = fitted_regression(variables, formulas)[0].outcome
        last = Intervals(band.center[-1:], band.std_errors[-1:], band.degrees_of_freedom[-1:])
        (lower,), (upper,) = last.bounds(self.level)
        row = {"mean": last.center[0], "lower": lower, "upper": upper}
        if self.quantiles:
            row["quantiles"] = fitted_quantiles(variables).forecasts(variables.design())[-1]
        return row

    def _values_at(self, t: int) -> Floats:
        return np.where(self.known_from[: t + 1] <= t, self.panel.values[: t + 1], np.nan)

    def _panel_at(self, t: int, without: tuple[int, ...]) -> tuple[CheckedPanel, Provenance]:
        whole = replace(self.panel, values=self._values_at(t), dates=self.calendar.dates[: t + 1])
        kept = ~np.isin(np.arange(len(whole.series)), without)
        whole = replace(whole, values=whole.values[:, kept], series=whole.series[kept])
        panel, source = under_outlier_rule(whole, self.source)
        kept = (~np.isnan(panel.values)).mean(axis=0) >= self.min_share
        return replace(panel, values=panel.values[:, kept], series=panel.series[kept]), source

    def _outcome_at(self, t: int, outcome: Dated, is_late: bool) -> "pd.Series[float]":
        known = outcome.known_at(t - is_late)
        return known if outcome.is_slower else known.iloc[: t + 1]

    def _copies_of(self, y: "pd.Series[float]", outcome: Dated, t: int) -> tuple[int, ...]:
        """The panel's series that have been the outcome so far, under any name and in any units."""
        values = self._values_at(t)
        if not outcome.is_slower:
            return tuple(copies_among(values, y.to_numpy()))
        periods = self.calendar.periods_holding(pd.PeriodIndex(y.index))[: t + 1]
        by_period = pd.DataFrame(values).groupby(periods).last().reindex(y.index)
        return tuple(copies_among(by_period.to_numpy(), y.to_numpy()))

    def _exog_at(self, t: int, horizon: int) -> Any:
        """Without any dummy whose dates are yet to come."""
        found = []
        for each in self.exog:
            if isinstance(each, str):
                return self.exog
            known = each.known_at(t) if each.is_slower else each.known_at(t).iloc[: t + 1]
            if known.dropna().iloc[: -max(horizon, 1)].nunique() > 1:
                found.append(known)
        return pd.concat(found, axis=1) if found else None


def _with_blanked_lags(variables: Variables, history: Floats) -> Variables:
    """The outlier rule keeps a value out of the coefficients, but a forecast may start from it."""
    calendar, regressors = variables.source.calendar, variables.regressors.copy()
    for j, lead in enumerate(variables.asked.leads_of_lags):
        regressors[-1, j] = calendar.shifted(history, lead)[-1]
    return replace(variables, regressors=regressors)
