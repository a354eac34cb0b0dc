"""The forecasts that could have been made at one origin.

A forecast uses nothing later than its origin. Each fit and regression here is given data from
which all else has been taken away, by `_panel_at`, `_outcome_at` and `_exog_at`. They also take
away all that is older than a rolling window.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, spoken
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
    """A series on the panel's dates or on slower periods.

    For each value, ``ends`` has the panel's row at which its period is over, and ``known_from`` the
    row at which it has been published.
    """

    series: pd.Series[float]
    ends: Indices
    known_from: Indices
    is_slower: bool

    def known_at(self, rows: slice, is_late: bool = False) -> pd.Series[float]:
        """At the last of these rows. A late series is never known at its own period's end."""
        t = rows.stop - 1
        in_time = (self.known_from <= t) & (self.ends <= t - is_late)
        known = self.series.where(in_time & (self.ends >= rows.start))
        return known if self.is_slower else known.iloc[rows]


@dataclass(frozen=True)
class _FromEarlier(ForecastSpecification):
    """A forecast of the same outcome, from data that end before the origin.

    Attributes
    ----------
    behind : by how many periods the factors end early. The horizon includes them.
    older : by how many more the outcome's own values do.
    """

    behind: int = 0
    older: int = 0

    @classmethod
    def of(cls, asked: ForecastSpecification, behind: int, older: int) -> ForecastSpecification:
        if not (behind or older):
            return asked
        same = {field.name: getattr(asked, field.name) for field in fields(asked)}
        return replace(cls(**same), horizon=asked.horizon + behind, behind=behind, older=older)

    @property
    def leads_of_outcome(self) -> Indices:
        return super().leads_of_outcome[self.behind if self.average else 0 :]

    @property
    def leads_of_lags(self) -> Indices:
        return super().leads_of_lags - self.older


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
    window : how many dates each origin looks back over, if not all.
    delays : how late each series is published, if any is.
    is_vintage : whether the panel is just what was known at its last date.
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
    window: int | None
    delays: dict[str, int]
    is_vintage: bool

    @property
    def quantiles(self) -> tuple[float, ...]:
        return self.regressions[0].quantiles

    def forecasts_from(self, t: int) -> list[Row]:
        try:
            return list(self.rows_at(t))
        except InputError as error:
            # If the last fails too, no origin is to blame.
            list(self.rows_at(len(self.panel.dates) - 1))
            origin = spoken(self.panel.dates)[t]
            raise InputError(
                f"At the origin {origin}: ", *error.parts, " Or start later."
            ) from None

    def taken_out(self) -> list[str]:
        """The series that some fit lacks at the last origin, since they are an outcome."""
        late = [y for y in self.outcomes if y.is_slower or self.regressions[0].horizon == 0]
        columns = {i for y in late for i in self._copies_of(y, len(self.panel.dates) - 1)}
        return [str(self.panel.series[i]) for i in sorted(columns)]

    def rows_at(self, t: int) -> Iterator[Row]:
        @cache
        def factors_without(columns: tuple[int, ...]) -> Factors:
            fitting = replace(self.fitting, sign_like=None) if columns else self.fitting
            return fit_panel(*self._panel_at(t, columns), fitting)._regressors

        for outcome in self.outcomes:
            for asked in self.regressions:
                # What is forecast, or published only after its period, must not be in the factors.
                is_late = outcome.is_slower or asked.horizon == 0
                source = factors_without(self._copies_of(outcome, t) if is_late else ())
                if (ours := self._variables(t, source, outcome, asked, is_late)) is None:
                    continue
                case = {"row": t, "series": outcome.series.name, "horizon": asked.horizon}
                case |= {"seen": self._seen(t, outcome)} if outcome.is_slower else {}
                case["blind"] = self._unseen_dates(source) + getattr(ours.asked, "older", 0)
                for model, each in zip(MODELS, (ours, ours.without_factors()), strict=True):
                    yield case | {"model": model} | self._forecast(each)

    def _variables(
        self, t: int, source: Factors, outcome: Dated, asked: ForecastSpecification, is_late: bool
    ) -> Variables | None:
        """None if the origin lacks a factor or a regressor."""
        behind, older = self._unseen_dates(source), 0
        if behind and not (self.delays or self.is_vintage):  # Too few series show the factors.
            return None
        y, last = self._outcome_at(t, outcome, is_late), self._sample(t).start
        last += int(source.calendar.kept[-1])
        if outcome.is_slower:
            periods = self.calendar.periods_holding(pd.PeriodIndex(y.index))
            behind = periods[t].ordinal - periods[last].ordinal
        elif asked.lags:
            older = max(self._staleness(outcome, t, last) - (asked.horizon + behind == 0), 0)
        given = y.name if self.named and not is_late else self._without_outliers(y)
        exog = self._exog_at(t, last, asked.horizon + t - last)
        ours = build_variables(source, given, exog, _FromEarlier.of(asked, behind, older)).latest
        if not outcome.is_slower:
            ours = _with_blanked_lags(ours, y.to_numpy())
        return None if np.isnan(ours.regressors[-1]).any() else ours

    def _unseen_dates(self, source: Factors) -> int:
        """How long before the origin the factors end."""
        steps = source.calendar.steps
        return int(steps[-1] - steps[source.calendar.kept[-1]])

    def _staleness(self, each: Dated, t: int, last: int) -> int:
        """How long before the factors' last row a series ends at the origin, by its delay."""
        published = np.flatnonzero(each.known_from <= t)
        if each.is_slower or str(each.series.name) not in self.delays or not len(published):
            return 0
        return max(int(self.calendar.steps[last] - self.calendar.steps[published[-1]]), 0)

    def _seen(self, t: int, outcome: Dated) -> int:
        """How many dates of the origin's period have passed."""
        grouping = self.calendar.grouped_as(outcome.series.index)
        return int((grouping.places[t] - grouping.ends[-1] - 1) % grouping.length + 1)

    def _forecast(self, variables: Variables) -> Row:
        formulas = "corrected" if variables.source.terms else "known"
        band = fitted_regression(variables, formulas)[0].outcome
        last = Intervals(band.center[-1:], band.std_errors[-1:], band.degrees_of_freedom[-1:])
        (lower,), (upper,) = last.bounds(self.level)
        row = {"mean": last.center[0], "lower": lower, "upper": upper}
        if self.quantiles:
            row["quantiles"] = fitted_quantiles(variables).forecasts(variables.design())[-1]
        return row

    def _sample(self, t: int) -> slice:
        steps = self.calendar.steps
        first = 0 if self.window is None else np.searchsorted(steps, steps[t] - self.window + 1)
        return slice(int(first), t + 1)

    def _values_at(self, t: int) -> Floats:
        rows = self._sample(t)
        return np.where(self.known_from[rows] <= t, self.panel.values[rows], np.nan)

    def _panel_at(self, t: int, without: tuple[int, ...]) -> tuple[CheckedPanel, Provenance]:
        dates = self.calendar.dates[self._sample(t)]
        whole = replace(self.panel, values=self._values_at(t), dates=dates)
        kept = ~np.isin(np.arange(len(whole.series)), without)
        whole = replace(whole, values=whole.values[:, kept], series=whole.series[kept])
        if self.delays or self.is_vintage:  # The last dates may have nothing yet.
            has_values = ~np.isnan(whole.values).all(axis=1)
            if has_values.any() and not has_values[-1]:
                whole = whole.without(np.arange(len(dates)) > np.flatnonzero(has_values)[-1])
        panel, source = under_outlier_rule(whole, self.source)
        kept = (~np.isnan(panel.values)).mean(axis=0) >= self.min_share
        return replace(panel, values=panel.values[:, kept], series=panel.series[kept]), source

    def _outcome_at(self, t: int, outcome: Dated, is_late: bool) -> pd.Series[float]:
        return outcome.known_at(self._sample(t), is_late)

    def _without_outliers(self, y: pd.Series[float]) -> pd.Series[float]:
        if not self.blanks_outcomes:
            return y
        (low,), (high,) = outlier_limits(y.to_numpy()[:, None])
        return y.where(y.between(low, high))

    def _copies_of(self, outcome: Dated, t: int) -> tuple[int, ...]:
        """The panel's series that have been the outcome so far, under any name and in any units."""
        values, y = self._values_at(t), self._outcome_at(t, outcome, is_late=True)
        if outcome.is_slower:
            periods = self.calendar.periods_holding(pd.PeriodIndex(y.index))[self._sample(t)]
            values = pd.DataFrame(values).groupby(periods).last().reindex(y.index).to_numpy()
        _, r_squared, counts = regressions_on(values, y.to_numpy())
        is_namesake = np.array([str(name) == y.name for name in self.panel.series])
        is_copy = (r_squared > np.where(is_namesake, _NAMESAKE, _COPY)) & (counts >= _FEWEST_SHARED)
        return tuple(np.flatnonzero(is_copy | (is_namesake & self.named)).tolist())

    def _exog_at(self, t: int, last: int, horizon: int) -> Any:
        """Without any dummy whose dates are yet to come. A late series enters with a lag."""
        found = []
        for each in self.exog:
            if isinstance(each, str):
                return self.exog
            known = each.known_at(self._sample(t))
            if lag := self._staleness(each, t, last):
                known[:] = Calendar.of(known.index).shifted(known.to_numpy(), -lag)
            if known.dropna().iloc[: -max(horizon, 1)].nunique() > 1:
                found.append(known)
        return pd.concat(found, axis=1) if found else None


def _with_blanked_lags(variables: Variables, history: Floats) -> Variables:
    """The outlier rule keeps a value out of the coefficients, but a forecast may start from it."""
    calendar, regressors = variables.source.calendar, variables.regressors.copy()
    for j, lead in enumerate(variables.asked.leads_of_lags):
        regressors[-1, j] = calendar.shifted(history, lead)[-1]
    return replace(variables, regressors=regressors)
