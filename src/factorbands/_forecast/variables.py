"""A regression's outcome and regressors, checked and lined up with the factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, Labels, spoken, texts
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    FactorbandsWarning,
    InputError,
    name_some,
)
from factorbands._forecast.factors import Factors, Filling, summed_over
from factorbands._forecast.series import (
    columns_on,
    given_or_named,
    on_own_periods,
    regressions_on,
    warn_if_straddling,
    with_dates_read,
)
from factorbands._forecast.specification import ForecastSpecification
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._regression.loadings import error_covariances
from factorbands._regression.regression import SharedErrors

# A column that others explain to this share of its standard deviation is their combination.
_ROUNDING = 1e-6
# A slower outcome is published late, but seldom by more periods than this.
_LONGEST_DELAY = 2


@dataclass(frozen=True, eq=False)
class Variables:
    """Row t of each array belongs to origin t of the source.

    Attributes
    ----------
    name, history : the series that is explained, and its value at each origin.
    outcome : NaN where it is missing or left out.
    terms : the names of the constant, the factors and the ``regressors``.
    values, others : the series that is explained and the other regressors, on the whole calendar.
    """

    source: Factors
    asked: ForecastSpecification
    name: str
    history: Floats
    outcome: Floats
    regressors: Floats
    terms: list[str]
    shared: SharedErrors
    warnings: list[FactorbandsWarning]
    values: Floats
    others: list[tuple[str, Floats]]

    @property
    def possible_delays(self) -> range:
        """By how many periods the outcome's lags may be late, if it is slower than the panel."""
        return range(_LONGEST_DELAY + 1 if self.source.sums and self.asked.lags else 1)

    def has_lags(self, delay: int) -> Flags:
        known = np.ones(len(self.outcome), dtype=bool)
        for lead in self.asked.leads_of_lags - delay:
            known &= ~np.isnan(self.source.calendar.shifted(self.values, lead))
        return known

    def delayed(self, delay: int) -> Variables:
        """The same with lags that are older by so many periods."""
        if not delay:
            return self
        back = self.asked.leads_of_lags - delay
        return _lined_up(
            self.source, self.asked, self.name, self.values, back, self.others, self.warnings
        )

    @cached_property
    def latest(self) -> Variables:
        """Those with the newest lags that the last origin has."""
        return self.delayed(next((d for d in self.possible_delays if self.has_lags(d)[-1]), 0))

    @property
    def used(self) -> Flags:
        return np.asarray(~np.isnan(self.outcome) & ~np.isnan(self.regressors).any(axis=1))

    @property
    def realised(self) -> Floats:
        """The outcome of each origin, also where it is left out of the regression."""
        return _outcomes(self.source.calendar, self.values, self.asked)

    @property
    def label(self) -> str:
        horizon = self.asked.horizon
        if self.asked.averages:
            return f"the mean of {self.name}[t+1] to [t+{horizon}]"
        return f"{self.name}[t{f'+{horizon}' if horizon else ''}]"

    def design(self, factors: Floats | None = None) -> Floats:
        """T x k: the constant, these factors or the source's, and the regressors."""
        factors = self.source.values if factors is None else factors
        return np.column_stack([np.ones(len(factors)), factors, self.regressors])

    def without_factors(self) -> Variables:
        terms = ["const", *self.terms[1 + len(self.source.terms) :]]
        return replace(self, source=self.source.none(), terms=terms)


def build_variables(
    source: Factors,
    y: object,
    exog: object,
    asked: ForecastSpecification,
    filling: Filling | None = None,
) -> Variables:
    warnings: list[FactorbandsWarning] = []
    finer = replace(source, calendar=with_dates_read(source.calendar))
    explained = outcome_series(given_or_named(finer, "y", y), asked)
    source = _on_the_periods_of(finer, explained, asked.aggregate, filling, warnings)
    calendar, (T, r) = source.calendar, source.values.shape
    if asked.horizon or asked.lags:
        calendar.check_order()
    if asked.horizon + asked.lags > T:
        _check_count(0, 1 + r + asked.lags)
    ((name, values),) = columns_on(source, "y", explained.to_frame(), warnings)
    warnings += _blanked(source, name, values)
    if sums := source.sums:  # No forecast may know the outcome of a period that is not over.
        values[sums.ends > sums.places[-1]] = np.nan
    others = []
    if exog is not None:
        others = columns_on(source, "exog", given_or_named(finer, "exog", exog), warnings)
    return _lined_up(source, asked, name, values, asked.leads_of_lags, others, warnings)


def outcome_series(frame: pd.DataFrame, asked: ForecastSpecification) -> pd.Series[float]:
    if frame.shape[1] != 1:
        raise InputError(f"y must be one series, not {frame.shape[1]}. Regress each in turn.")
    series = frame.iloc[:, 0]
    own = on_own_periods(series)
    return own.dropna() if asked.aggregate and own is series and series.isna().mean() > 0.5 else own


def _lined_up(
    source: Factors,
    asked: ForecastSpecification,
    name: str,
    values: Floats,
    back: Indices,
    others: list[tuple[str, Floats]],
    warnings: list[FactorbandsWarning],
) -> Variables:
    """With the outcome's own values at the leads ``back``, then the other regressors."""
    calendar, ahead = source.calendar, asked.leads_of_outcome
    terms = ["const", *source.terms, *(f"{name}[t{lead or ''}]" for lead in back)]
    columns = [calendar.shifted(values, lead) for lead in back]
    of_outcome, *shared = np.split(_shared(source, name, values, np.r_[ahead, back]), [len(ahead)])
    for term, other in others:
        terms.append(term)
        columns.append(other[calendar.kept])
        shared.append(_shared(source, term, other, np.array([0])))
    # If y's value at t is a regressor, what is left of the outcome owes nothing to y's error at t.
    direct = of_outcome.any() and 0 not in back

    outcome = _outcomes(calendar, values, asked)
    for lead in (0, *ahead, *back) if source.left_out.any() else ():
        outcome[calendar.shifted(source.left_out * 1.0, lead) == 1] = np.nan
    variables = Variables(
        source=source,
        asked=asked,
        name=name,
        history=values[calendar.kept],
        outcome=outcome,
        regressors=np.reshape(columns, (len(columns), len(outcome))).T,
        terms=terms,
        shared=SharedErrors(np.vstack(shared), of_outcome.mean(axis=0) if direct else None),
        warnings=warnings,
        values=values,
        others=others,
    )
    _check_count(int(variables.used.sum()), len(terms))
    _check_rank(variables)
    return variables


def _outcomes(calendar: Calendar, values: Floats, asked: ForecastSpecification) -> Floats:
    ahead = [calendar.shifted(values, lead) for lead in asked.leads_of_outcome]
    return np.asarray(np.mean(ahead, axis=0))


def _on_the_periods_of(
    source: Factors,
    y: pd.Series[float],
    aggregate: str | None,
    filling: Filling | None,
    warnings: list[FactorbandsWarning],
) -> Factors:
    """The factors summed over the outcome's periods, if it is slower than the panel."""
    if source.calendar.is_faster_than(y.index):
        warn_if_straddling(str(y.name), y.index, source.calendar, warnings)
        return summed_over(source, y, aggregate or "growth", filling)
    if aggregate is not None:
        raise InputError(
            Argument("aggregate"),
            " is for a quarterly or yearly outcome on a faster panel, monthly or quarterly, both "
            "with dates.",
        )
    return source


def _blanked(source: Factors, name: str, values: Floats) -> list[DataWarning]:
    """The rule may take a crash and leave its rebound, which then passes for the crash's cause."""
    outliers, dates = source.panel.outliers, source.calendar.dates
    if outliers is None or name not in outliers.columns:
        return []
    blanked = np.isin(texts(dates), texts(outliers[name].dropna().index)) & np.isnan(values)
    if not (blanked := blanked & ~source.ignored).any():
        return []
    return [blanked_warning(name, dates, blanked)]


def blanked_warning(name: str, dates: Labels, blanked: Flags) -> DataWarning:
    return DataWarning(
        f"The outlier rule blanked {name} at {name_some(spoken(dates, blanked))}, so the "
        "regression lacks those dates but has the ones beside them. Keep them with ",
        Advice(outliers=False),
        ", or leave out the whole episode with ",
        Argument("ignore_dates"),
        ".",
        kind="blanked_outcome",
        dates=texts(dates[blanked]),
    )


def _shared(source: Factors, name: str, values: Floats, leads: Indices) -> Floats:
    """A series of the panel shares its own error with the factors, in whatever units it comes."""
    panel, values = source.panel, values[source.calendar.kept]
    # Its name, if it has one of the panel's, spares a search among them all.
    named = [i for i, each in enumerate(panel.names) if each == name]
    for columns in () if source.sums else (named, list(range(len(panel.names)))):
        slopes, r_squared, counts = regressions_on(panel.values[:, columns], values)
        enough = counts > max(np.count_nonzero(~np.isnan(values)) / 2, 2)
        for j in np.flatnonzero((r_squared > 1 - _ROUNDING) & enough):
            assert panel.pc.scales is not None
            covariances = error_covariances(
                panel.pc, panel.estimate, source.error, columns[j], leads
            )
            return covariances * float(slopes[j] * panel.pc.scales[columns[j]])
    return np.zeros((len(leads), len(source.terms)))


def _check_count(n: int, k: int) -> None:
    if n < k + 2:
        raise InputError(
            f"Too few observations: {n} dates have the outcome and every regressor, and {k} "
            f"coefficients need at least {k + 2}. Lower ",
            Argument("horizon"),
            " or ",
            Argument("lags"),
            ", take fewer regressors, or give a longer series.",
        )


def _check_rank(variables: Variables) -> None:
    """Refuse a column that is constant or combines those before it. The outcome comes last."""
    names = [*variables.terms[1:], variables.name]
    columns = np.c_[variables.design()[:, 1:], variables.outcome][variables.used]
    spreads = columns.std(axis=0)
    for j in np.flatnonzero(spreads <= 1e-13 * np.abs(columns).max(axis=0))[::-1]:
        if j == len(names) - 1:
            raise InputError(f"{names[j]} is constant at the dates used: nothing is to explain.")
        raise InputError(
            f"{names[j]} is constant at the dates used, so it is collinear with the constant "
            "that every regression has. Leave it out."
        )
    R = np.linalg.qr((columns - columns.mean(axis=0)) / spreads, mode="r") / len(columns) ** 0.5
    for j in np.flatnonzero(np.abs(R.diagonal()) < _ROUNDING):
        weights = np.linalg.solve(R[:j, :j], R[:j, j])
        others = name_some(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-4))
        if j == len(names) - 1:
            raise InputError(
                f"{names[j]} is explained exactly by {others}, which leaves no errors to build "
                "intervals from. Check that it is not among its own regressors."
            )
        raise InputError(
            f"The regressors are collinear: {names[j]} is a combination of {others}. "
            "Leave one of them out."
        )
