"""A regression's outcome and regressors, checked and lined up with the factors."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from factorbands._errors import Argument, DataWarning, InputError, name_some
from factorbands._fit.panel_input import Labels, checked_panel
from factorbands._fit.regress.dates import Calendar, texts
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._regression.loadings import error_covariances
from factorbands._regression.regression import SharedErrors

# A column that others explain to this share of its standard deviation is their combination.
_ROUNDING = 1e-6
# Beyond this, fourth powers overflow.
_LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class FittedFactors:
    """The fit that a regression draws on.

    Attributes
    ----------
    names : of the factors, as terms of a regression.
    ignored : for each date that has factors, whether the user left it out of the estimation.
    """

    pc: Extraction
    estimate: Estimate
    label: str
    calendar: Calendar
    series: Labels
    names: list[str]
    ignored: Flags


@dataclass(frozen=True, eq=False)
class Variables:
    """Row t of each array belongs to origin t.

    Attributes
    ----------
    name, history : the series that is explained, and its value at each origin.
    terms : the names of the constant, the factors and the ``regressors``.
    """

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


def build_variables(
    source: FittedFactors, y: object, horizon: int, lags: int, exog: object
) -> Variables:
    calendar, (T, r) = source.calendar, source.pc.factors.shape
    if horizon or lags:
        calendar.check_order()
    if horizon + lags > T:
        _check_count(0, 1 + r + lags)
    warnings: list[DataWarning] = []
    explained = _columns(source, "y", y, warnings)
    if len(explained) != 1:
        raise InputError(f"y must be one series, not {len(explained)}. Regress each in turn.")
    name, values = explained[0]
    # At a horizon of 0 the latest value is the outcome itself.
    leads = np.array([horizon, *(-np.arange(lags) - (horizon == 0))])

    terms = ["const", *source.names]
    terms += [f"{name}[t{lead or ''}]" for lead in leads[1:]]
    columns = [calendar.shifted(values, lead) for lead in leads]
    shared = [_shared(source, values, leads)]
    for term, other in [] if exog is None else _columns(source, "exog", exog, warnings):
        terms.append(term)
        columns.append(other[calendar.kept])
        shared.append(_shared(source, other, np.array([0])))

    table, covariances = np.column_stack(columns), np.vstack(shared)
    # If y's value at t is a regressor, what is left of the outcome owes nothing to y's error at t.
    direct = covariances[0].any() and 0 not in leads[1:]
    errors = SharedErrors(covariances[1:], covariances[0] if direct else None)
    variables = Variables(
        name, values[calendar.kept], table[:, 0], table[:, 1:], terms, errors, warnings
    )
    used = variables.used
    _check_count(int(used.sum()), len(terms))
    _check_rank(np.c_[source.pc.factors, variables.regressors, variables.outcome][used], variables)
    return variables


def _columns(
    source: FittedFactors, role: str, given: object, warnings: list[DataWarning]
) -> list[tuple[str, Floats]]:
    """Each series that was given or named, with its values on the calendar."""
    listed = [given] if isinstance(given, str) else given
    if isinstance(listed, list | tuple) and all(isinstance(name, str) for name in listed):
        return [(name, _series_of_panel(source, name)) for name in listed]
    frame, labels = _frame(role, given)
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
    if (absent := rows < 0).any():
        message = (
            f"{role} lacks {absent.sum()} of the panel's {len(dates)} dates, which count as "
            f"missing: {name_some(texts(dates[absent]), most=4)}."
        )
        warnings.append(DataWarning(message, kind="unmatched_dates"))
    values = np.where(absent[:, None], np.nan, values[rows])
    return list(zip(map(str, frame.columns), values.T, strict=True))


def _frame(role: str, given: object) -> tuple[pd.DataFrame, Labels | None]:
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


def _series_of_panel(source: FittedFactors, name: str) -> Floats:
    pc, names = source.pc, [str(each) for each in source.series]
    if name not in names:
        raise unknown_series(name, names, "the fitted panel")
    if names.count(name) > 1:
        raise InputError(f"The panel has several series named {name!r}. Pass the one you mean.")
    i, values = names.index(name), np.full(len(source.calendar.dates), np.nan)
    assert pc.scales is not None
    assert pc.means is not None
    seen = True if pc.observed is None else pc.observed[:, i]
    values[source.calendar.kept] = np.where(
        seen, pc.data[:, i] * pc.scales[i] + pc.means[i], np.nan
    )
    return values


def unknown_series(name: str, names: list[str], where: str) -> InputError:
    nearest = get_close_matches(name.lower(), [each.lower() for each in names], n=1)
    hint = "".join(f" Did you mean {each!r}?" for each in names if [each.lower()] == nearest)
    return InputError(f"There is no series {name!r} in {where}.{hint} It has: {name_some(names)}.")


def _shared(source: FittedFactors, values: Floats, leads: Indices) -> Floats:
    """A series of the panel shares its own error with the factors, in whatever units it comes."""
    pc, values = source.pc, values[source.calendar.kept]
    seen = ~np.isnan(values)
    none = np.zeros((len(leads), pc.factors.shape[1]))
    if seen.sum() < 3:
        return none
    both = np.broadcast_to(seen[:, None], pc.data.shape)
    if pc.observed is not None:
        both = both & pc.observed
    counts = np.maximum(both.sum(axis=0), 1)
    x, y = (np.where(both, each, 0) for each in (pc.data, values[:, None]))
    x, y = (both * (each - each.sum(axis=0) / counts) for each in (x, y))
    xx, xy, yy = (np.vecdot(a.T, b.T) for a, b in ((x, x), (x, y), (y, y)))
    twins = np.flatnonzero((xy**2 > (1 - _ROUNDING) * xx * yy) & (2 * counts > seen.sum()))
    if not len(twins):
        return none
    i = int(twins[0])
    return error_covariances(pc, source.estimate, i, leads) * float(xy[i] / xx[i])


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


def _check_rank(columns: Floats, variables: Variables) -> None:
    """Refuse a column that is constant or combines those before it. The outcome comes last."""
    names = [*variables.terms[1:], variables.name]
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
