"""A regression's forecasts on one set of data, and on the next with its coefficients held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from factorbands._calendar import Calendar, rows_among, spoken, written_like
from factorbands._errors import Advice, Argument, DataWarning, InputError, name_some, warn
from factorbands._forecast.equation import Equation, after_the_sample
from factorbands._forecast.factors import Factors, Filling
from factorbands._forecast.series import dated_frame, names_in, on_own_periods, with_dates_read
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import Variables, build_variables, outcome_series
from factorbands._numerics.arrays import Flags, Floats, Indices
from factorbands._reader.units import ABSURD, in_other_units
from factorbands._regression import Intervals

# Names of the panel's series, which follow it, or series of their own.
type Series = list[str] | pd.DataFrame


class Fit(Protocol):
    """What a regression needs of the fit that its factors come from."""

    @property
    def _regressors(self) -> Factors: ...

    def update(self, Y_new: Any, **options: Any) -> Self: ...

    def _as_bytes(self) -> bytes: ...

    def _headings(self, by: Any) -> dict[str, str]: ...


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data that a regression is run on."""

    fit: Fit
    y: Series
    exog: Series | None

    @classmethod
    def of(cls, fit: Fit, y: object, exog: object, asked: ForecastSpecification) -> Inputs:
        calendar = with_dates_read(fit._regressors.calendar)
        outcome = names_in(y) or outcome_series(dated_frame("y", y, calendar), asked).to_frame()
        if exog is None or names_in(exog) == []:
            return cls(fit, outcome, None)
        return cls(fit, outcome, names_in(exog) or dated_frame("exog", exog, calendar))

    def variables(self, asked: ForecastSpecification, filling: Filling | None = None) -> Variables:
        factors = self.fit._regressors
        y, exog = self.y, self.exog
        if not factors.calendar.labelled:  # Such series are matched by position, and may be short.
            y, exog = (_padded(each, factors.calendar) for each in (y, exog))
        return build_variables(factors, y, exog, asked, filling)

    def updated(self, Y_new: Any, y: object, exog: object, options: Mapping[str, Any]) -> Inputs:
        if Y_new is None and (unused := options.keys() - {"force"}):
            raise InputError(Argument(min(unused)), " is for a new panel, and none was given.")
        fit = self.fit if Y_new is None else self.fit.update(Y_new, **options)
        calendar = with_dates_read(fit._regressors.calendar)
        force = bool(options.get("force"))
        return Inputs(
            fit,
            _merged("y", self.y, y, calendar, force),
            _merged("exog", self.exog, exog, calendar, force),
        )


@dataclass(frozen=True, eq=False)
class Vintage:
    """The forecasts from each origin. Those ``later`` than the sample follow the data."""

    inputs: Inputs
    variables: Variables
    later: Flags
    mean: Intervals
    outcome: Intervals

    def bands(self, level: float) -> Floats:
        """For each origin: the forecast, the bounds for its mean, and those for the outcome."""
        inner = self.mean.bounds_within(self.outcome, level)
        return np.column_stack([self.mean.center, *inner, *self.outcome.bounds(level)])

    def by(self, equations: Sequence[Equation]) -> Vintage:
        """With each later origin's forecast from the equation for the newest lags that it has."""
        mean, outcome, delays = self.mean, self.outcome, self.delays(len(equations))
        for delay in np.unique(delays[self.later]).tolist():
            rows = self.later & (delays == delay)
            own = equations[delay].forecasts(self.variables.delayed(delay), self.later)
            mean, outcome = mean.with_rows(rows, own[0]), outcome.with_rows(rows, own[1])
        return replace(self, mean=mean, outcome=outcome)

    def delays(self, count: int) -> Indices:
        known = [self.variables.has_lags(delay) for delay in range(count)]
        return np.argmax(known, axis=0)

    def carried_to(
        self, inputs: Inputs, equations: Sequence[Equation], *, looks_ahead: bool = False
    ) -> Vintage:
        """On newer data. The fitted values of the estimation sample stay as they were."""
        old, sums = self.variables, self.variables.source.sums
        variables = inputs.variables(
            old.asked, replace(sums.filling, looks_ahead=looks_ahead) if sums else None
        )
        if (variables.source.sums is None) != (sums is None):
            raise InputError(f"{old.name} no longer has the frequency that it had. Regress anew.")
        ours, theirs = old.source.calendar, variables.source.calendar
        rows = rows_among(ours.dates[ours.kept], theirs.dates[theirs.kept])
        in_sample = np.flatnonzero((rows >= 0) & ~after_the_sample(old)[rows])
        later = np.arange(len(rows)) > in_sample.max(initial=-1)
        return Vintage(
            inputs, variables, later, self.mean.taken(rows), self.outcome.taken(rows)
        ).by(equations)


def _padded(series: Series | None, calendar: Calendar) -> Any:
    return series.reindex(calendar.dates) if isinstance(series, pd.DataFrame) else series


def _merged[Held: (Series, Series | None)](
    role: str, held: Held, given: object, calendar: Calendar, force: bool
) -> Held:
    """A value stays until a newer one is given for the same series and date."""
    if given is None or (isinstance(held, list) and names_in(given) == held):
        return held
    if not isinstance(held, pd.DataFrame):
        why = "was not in the regression" if held is None else "comes from the panel"
        raise InputError(Argument(role), f" {why}. Leave it out.")
    new = dated_frame(role, given, calendar)
    if new.shape[1] == held.shape[1] == 1 or (
        isinstance(given, np.ndarray) and new.shape[1] == held.shape[1]
    ):
        new.columns = held.columns
    if len(unknown := new.columns.difference(held.columns)):
        raise InputError(
            f"The regression has no {name_some(unknown)}, but {name_some(held.columns)}."
        )
    if role == "y":
        new = on_own_periods(new.iloc[:, 0]).to_frame()
    new = new.dropna(how="all")
    if new.empty:
        return held
    dates = written_like(held.index, new.index)
    if dates.has_duplicates or (dates.dtype != held.index.dtype and dates.dtype.kind != "M"):
        raise InputError(
            "The new dates of ",
            Argument(role),
            " are not of the kind or the frequency that it had.",
        )
    new = new.set_axis(dates)
    if not force:
        new = new.dropna(axis=1, how="all")
        new = pd.DataFrame({k: judged(k, held[k].dropna(), new[k].dropna()) for k in new.columns})
    return new.combine_first(held)[held.columns]


def judged(name: str, held: pd.Series[float], new: pd.Series[float]) -> pd.Series[float]:
    """As in a fit's update, neither other units nor an older download may spoil what is held."""
    force = Advice(force=True)
    before, after = held.reindex(new.index).to_numpy(), new.to_numpy()
    if in_other_units(before[:, None], after[:, None], np.array([held.std()])).any():
        raise InputError(
            f"The new values of {name} differ from the earlier ones at the same dates, as if they "
            "had other units. Give them as at first. If they are true revisions, give ",
            force,
            ".",
        )
    distances = (new[np.isnan(before)] - held.mean()).abs()
    if len(absurd := distances.index[distances > ABSURD * held.std()]):
        date = spoken(new.index, new.index.isin(absurd))[0]
        raise InputError(
            f"At {date}, {name} lies over {ABSURD} standard deviations from its mean, "
            "as if it had other units. Give it as at first. If it is right, give ",
            force,
            ".",
        )
    if new.index.max() < held.index.max():
        ending = f"The new values of {name} end at {spoken(new.index)[-1]}, before the earlier ones"
        cure = ", so they only fill gaps. To let them revise the others, give ", force, "."
        warn(DataWarning(ending, *cure, kind="older_download"))
        return new[np.isnan(before)]
    return new
