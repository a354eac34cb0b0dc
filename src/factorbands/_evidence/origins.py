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
from factorbands._forecast.equation import fitted_regression
from factorbands._forecast.factors import Factors
from factorbands._forecast.quantiles import fitted_quantiles
from factorbands._forecast.series import regressions_on
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables
from factorbands._numerics.arrays import Floats, Indices
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.transforms import outlier_limits
from factorbands._regression import Intervals

MODELS = ("factors", "autoregression")
# The R² above which a series of the panel is the outcome itself, though rounded or in other units.
# Under the outcome's own name it may have had another transformation.
_COPY, _NAMESAKE, _FEWEST_SHARED = 0.995, 0.5, 8
Row = dict[str, Any]


class Dated(NamedTuple):
    """A series on the panel's dates or on slower periods, and the row from which each is known."""

    series: pd.Series[float]
    known_from: Indices
    is_slower: bool

    def known_at(self, row: int) -> pd.Series[float]:
        return self.series.where(self.known_from <= row)


@dataclass(frozen=True, eq=False)
class Plan:
    """What is done at every origin.

    Attributes
    ----------
    panel : with its outliers and its sparse series, which each origin judges for itself.
    known_from : the row from which each of its values is known.
    fitting : the arguments of `fit`, checked.
    named : whether the outcomes are series of the panel.
    blanks_outcomes : whether they are subject to the outlier rule.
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
    blanks_outcomes: bool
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
            list(self._rows(len(self.panel.dates) - 1))  # If this fails too, no origin is to blame.
            origin = texts(self.panel.dates[[t]])[0]
            raise InputError(
                f"At the origin {origin}: ", *error.parts, " Or start later."
            ) from None

    def taken_out(self) -> list[str]:
        """The series that some fit lacks at the last origin, since they are an outcome."""
        late = [y for y in self.outcomes if y.is_slower or self.regressions[0].horizon == 0]
        columns = {i for y in late for i in self._copies_of(y, len(self.panel.dates) - 1)}
        return [str(self.panel.series[i]) for i in sorted(columns)]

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
                source = factors_without(self._copies_of(outcome, t) if is_late else ())
                if source.calendar.kept[-1] != t:  # Too few series show the factors at this date.
                    continue
                given = y.name if self.named and not is_late else self._without_outliers(y)
                ours = build_variables(source, given, self._exog_at(t, asked.horizon), asked).latest
                if not outcome.is_slower:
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

    def _outcome_at(self, t: int, outcome: Dated, is_late: bool) -> pd.Series[float]:
        known = outcome.known_at(t - is_late)
        return known if outcome.is_slower else known.iloc[: t + 1]

    def _without_outliers(self, y: pd.Series[float]) -> pd.Series[float]:
        if not self.blanks_outcomes:
            return y
        (low,), (high,) = outlier_limits(y.to_numpy()[:, None])
        return y.where(y.between(low, high))

    def _copies_of(self, outcome: Dated, t: int) -> tuple[int, ...]:
        """The panel's series that have been the outcome so far, under any name and in any units."""
        values, y = self._values_at(t), self._outcome_at(t, outcome, is_late=True)
        if outcome.is_slower:
            periods = self.calendar.periods_holding(pd.PeriodIndex(y.index))[: t + 1]
            values = pd.DataFrame(values).groupby(periods).last().reindex(y.index).to_numpy()
        _, r_squared, counts = regressions_on(values, y.to_numpy())
        is_namesake = np.array([str(name) == y.name for name in self.panel.series])
        is_copy = (r_squared > np.where(is_namesake, _NAMESAKE, _COPY)) & (counts >= _FEWEST_SHARED)
        return tuple(np.flatnonzero(is_copy | (is_namesake & self.named)).tolist())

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
