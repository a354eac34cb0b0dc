"""A regression's outcome and regressors, checked and lined up with the factors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, texts
from factorbands._errors import Advice, Argument, DataWarning, InputError, name_some
from factorbands._forecast.factors import Factors, summed_over
from factorbands._forecast.specification import ForecastSpecification
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.checked import checked_panel, unknown_series
from factorbands._regression.loadings import error_covariances
from factorbands._regression.regression import SharedErrors

# A column that others explain to this share of its standard deviation is their combination.
_ROUNDING = 1e-6
# Beyond this, fourth powers overflow.
_LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class Variables:
    """Row t of each array belongs to origin t of the source.

    Attributes
    ----------
    name, history : the series that is explained, and its value at each origin.
    outcome : NaN where it is missing or left out.
    terms : the names of the constant, the factors and the ``regressors``.
    """

    source: Factors
    asked: ForecastSpecification
    name: str
    history: Floats
    outcome: Floats
    regressors: Floats
    terms: list[str]
    shared: SharedErrors
    warnings: list[DataWarning]

    @property
    def used(self) -> Flags:
        return np.asarray(~np.isnan(self.outcome) & ~np.isnan(self.regressors).any(axis=1))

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

    def without_factors(self) -> "Variables":
        terms = ["const", *self.terms[1 + len(self.source.terms) :]]
        return replace(self, source=self.source.none(), terms=terms)


def build_variables(
    source: Factors, y: object, exog: object, asked: ForecastSpecification
) -> Variables:
    source, y = _on_the_periods_of(source, y, asked.aggregate)
    calendar, (T, r) = source.calendar, source.values.shape
    if asked.horizon or asked.lags:
        calendar.check_order()
    if asked.horizon + asked.lags > T:
        _check_count(0, 1 + r + asked.lags)
    warnings: list[DataWarning] = []
    explained = _columns(source, "y", y, warnings)
    if len(explained) != 1:
        raise InputError(f"y must be one series, not {len(explained)}. Regress each in turn.")
    name, values = explained[0]
    warnings += _blanked(source, name, values)
    ahead, back = asked.leads_of_outcome, asked.leads_of_lags
    terms = ["const", *source.terms, *(f"{name}[t{lead or ''}]" for lead in back)]
    columns = [calendar.shifted(values, lead) for lead in back]
    of_outcome, *shared = np.split(_shared(source, name, values, np.r_[ahead, back]), [len(ahead)])
    for term, other in [] if exog is None else _columns(source, "exog", exog, warnings):
        terms.append(term)
        columns.append(other[calendar.kept])
        shared.append(_shared(source, term, other, np.array([0])))
    # If y's value at t is a regressor, what is left of the outcome owes nothing to y's error at t.
    direct = of_outcome.any() and 0 not in back
    errors = SharedErrors(np.vstack(shared), of_outcome.mean(axis=0) if direct else None)

    outcome = np.mean([calendar.shifted(values, lead) for lead in ahead], axis=0)
    for lead in (0, *ahead, *back) if source.ignored.any() else ():
        outcome[calendar.shifted(source.ignored * 1.0, lead) == 1] = np.nan
    if source.sums and source.sums.seen < source.sums.length:
        outcome[-1] = np.nan  # Its factors are partly forecast.
    variables = Variables(
        source=source,
        asked=asked,
        name=name,
        history=values[calendar.kept],
        outcome=outcome,
        regressors=np.reshape(columns, (len(columns), T)).T,
        terms=terms,
        shared=errors,
        warnings=warnings,
    )
    _check_count(int(variables.used.sum()), len(terms))
    _check_rank(variables)
    return variables


def _on_the_periods_of(source: Factors, y: object, aggregate: str | None) -> tuple[Factors, object]:
    """The factors summed over the outcome's periods, if it is slower than the panel."""
    if aggregate is not None:
        if isinstance(y, str):
            y = pd.Series(_series_of_panel(source, y), source.calendar.dates, name=y)
        if isinstance(y, pd.Series | pd.DataFrame) and not source.calendar.is_faster_than(y.index):
            y = y.dropna()  # It may stand on the panel's dates, with gaps between its values.
    if isinstance(y, pd.Series | pd.DataFrame) and source.calendar.is_faster_than(y.index):
        return summed_over(source, y.index, aggregate or "growth"), y
    if aggregate is not None:
        raise InputError(
            Argument("aggregate"),
            " is for a quarterly or yearly outcome on a faster panel, monthly or quarterly, both "
            "with dates.",
        )
    return source, y


def _blanked(source: Factors, name: str, values: Floats) -> list[DataWarning]:
    """The rule may take a crash and leave its rebound, which then passes for the crash's cause."""
    outliers, dates = source.panel.outliers, source.calendar.dates
    if outliers is None or name not in outliers.columns:
        return []
    blanked = np.isin(texts(dates), texts(outliers[name].dropna().index)) & np.isnan(values)
    if not (blanked := blanked & ~source.ignored).any():
        return []
    return [blanked_warning(name, texts(dates[blanked]))]


def blanked_warning(name: str, dates: list[str]) -> DataWarning:
    return DataWarning(
        f"The outlier rule blanked {name} at {name_some(dates)}, so the regression lacks those "
        "dates but has the ones beside them. Keep them with ",
        Advice(outliers=False),
        ", or leave out the whole episode with ",
        Argument("ignore_dates"),
        ".",
        kind="blanked_outcome",
        dates=dates,
    )


def _columns(
    source: Factors, role: str, given: object, warnings: list[DataWarning]
) -> list[tuple[str, Floats]]:
    """Each series that was given or named, with its values on the calendar."""
    listed = [given] if isinstance(given, str) else given
    labels = given.index if isinstance(given, pd.Series | pd.DataFrame) else None
    if (sums := source.sums) and not sums.finer.calendar.is_faster_than(labels):
        kept = sums.finer.calendar.kept
        return [(name, sums.of(x[kept])) for name, x in _columns(sums.finer, role, given, warnings)]
    if isinstance(listed, list | tuple) and all(isinstance(name, str) for name in listed):
        return [(name, _series_of_panel(source, name)) for name in listed]
    frame, labels = as_frame(role, given)
    try:
        values = checked_panel(frame).values
    except InputError as error:
        raise InputError(f"In {role}: ", *error.parts) from None
    sizes = np.fmax.reduce(np.abs(values), initial=0)
    if (extreme := (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST))).any():
        names = name_some(frame.columns[extreme])
        raise InputError(f"The values of {names} are too large or too small. Change their units.")
    dates = source.calendar.dates
    if frame.shape[1] == 1 and labels is not None:
        role = str(frame.columns[0])
    rows = source.calendar.rows_of(role, labels, len(values))
    absent = rows < 0
    # A nowcast's outcome is expected to start late and to end early.
    if absent.any() and not (sums and np.ptp(np.flatnonzero(~absent)) < (~absent).sum()):
        message = (
            f"{role} lacks {absent.sum()} of the panel's {len(dates)} dates, which count as "
            f"missing: {name_some(texts(dates[absent]), most=4)}."
        )
        warnings.append(DataWarning(message, kind="unmatched_dates"))
    values = np.where(absent[:, None], np.nan, values[rows])
    return list(zip(map(str, frame.columns), values.T, strict=True))


def as_frame(role: str, given: object) -> tuple[pd.DataFrame, Labels | None]:
    if isinstance(given, list | tuple) and all(isinstance(each, pd.Series) for each in given):
        raise InputError(f"{role} is a list of Series. Join them with pd.concat(..., axis=1).")
    if isinstance(given, pd.Series):
        given = given.to_frame(role if given.name is None else str(given.name))
    if isinstance(given, pd.DataFrame):
        return given, given.index
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise InputError(f"{role} must be rectangular: its rows differ in length.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"{role} must be an array, Series or DataFrame with a row for each date, or name a "
            f"series of the panel. Its type is {type(given).__name__}, with shape {array.shape}."
        )
    frame = pd.DataFrame(array)
    names = [role if role == "y" else f"x{j + 1}" for j in range(frame.shape[1])]
    return frame.set_axis(names, axis=1), None


def _series_of_panel(source: Factors, name: str) -> Floats:
    if name not in (names := source.panel.names):
        raise unknown_series(name, names, "the fitted panel")
    if names.count(name) > 1:
        raise InputError(f"The panel has several series named {name!r}. Pass the one you mean.")
    values = np.full(len(source.calendar.dates), np.nan)
    values[source.calendar.kept] = source.panel.values[:, names.index(name)]
    return values


def _shared(source: Factors, name: str, values: Floats, leads: Indices) -> Floats:
    """A series of the panel shares its own error with the factors, in whatever units it comes."""
    panel, values = source.panel, values[source.calendar.kept]
    seen = ~np.isnan(values)
    if source.sums or seen.sum() < 3:
        return np.zeros((len(leads), len(source.terms)))
    # Its name, if it has one of the panel's, spares a search among them all.
    named = [i for i, each in enumerate(panel.names) if each == name]
    for columns in (named, list(range(len(panel.names)))):
        both = seen[:, None] & ~np.isnan(panel.values[:, columns])
        counts = np.maximum(both.sum(axis=0), 1)
        x, y = (np.where(both, each, 0) for each in (panel.values[:, columns], values[:, None]))
        x, y = (both * (each - each.sum(axis=0) / counts) for each in (x, y))
        xx, xy, yy = (np.vecdot(a.T, b.T) for a, b in ((x, x), (x, y), (y, y)))
        for j in np.flatnonzero((xy**2 > (1 - _ROUNDING) * xx * yy) & (2 * counts > seen.sum())):
            assert panel.pc.scales is not None
            slope = float(xy[j] / xx[j] * panel.pc.scales[columns[j]])
            return (
                error_covariances(panel.pc, panel.estimate, source.error, columns[j], leads) * slope
            )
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
