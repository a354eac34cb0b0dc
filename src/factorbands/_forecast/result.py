"""What the results of all kinds of regression on factors share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._calendar import MONTHS, Labels, extent, spoken, texts
from factorbands._documents.summary import Summary
from factorbands._errors import DataWarning, InferenceWarning, name_some, warn
from factorbands._forecast.factors import Sums
from factorbands._forecast.variables import Variables
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression import Intervals


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(ABC):
    """Coefficients with their intervals: a value for each term, or a row if there are several."""

    _variables: Variables
    _used: Flags
    _coefficients: Intervals

    @property
    def horizon(self) -> int:
        """How many dates the outcome lies after the origin."""
        return self._variables.asked.horizon

    @property
    def params(self) -> Any:
        """The coefficients, in the order constant, factors, lags, ``exog``."""
        return self._by_term(self._coefficients.center)

    @property
    @abstractmethod
    def std_errors(self) -> Any: ...

    @property
    def nobs(self) -> int:
        """The number of origins that have the outcome and every regressor, less any dummied out."""
        return int(self._used.sum())

    def conf_int(self, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        level : float
            The confidence level of each interval.

        Returns
        -------
        lower, upper : Series, DataFrame or ndarray
            Shaped as `params`.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> model = factorbands.fit(Y, r=1).regress(Y[:, 0], horizon=1, lags=1)
        >>> lower, upper = model.conf_int(0.9)
        >>> bool(lower[1] < model.params[1] < upper[1])
        True
        """
        lower, upper = self._coefficients.bounds(check.number("level", level, 0, 1))
        return self._by_term(lower), self._by_term(upper)

    def _repr_html_(self) -> str:
        return self._summary(0.95).html()

    @abstractmethod
    def _summary(self, level: float) -> Summary: ...

    @property
    def _origins(self) -> Labels:
        return self._current.source.calendar.origins

    @property
    def _current(self) -> Variables:
        """On the newest data, which are the sample's unless the result has been updated."""
        return self._variables

    @property
    def _columns(self) -> Labels | None:
        """What tells the regressions apart, if the result holds several."""
        return None

    def _by_term(self, values: Floats) -> Any:
        """With labels, if the panel had them."""
        terms = self._variables.terms
        if not self._variables.source.calendar.labelled:
            return values.copy()
        if values.ndim == 1:
            return pd.Series(values, index=terms, copy=True)
        columns = terms if self._columns is None else self._columns
        return pd.DataFrame(values, terms, columns, copy=True)

    def _coefficient_table(self, level: float) -> pd.DataFrame:
        """A row for each coefficient."""
        keys: dict[Any, Any] = {"horizon": [self.horizon], "term": self._variables.terms}
        if self._columns is not None:
            keys[self._columns.name] = self._columns
        rows = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
        lower, upper = self.conf_int(level)
        columns = {
            "estimate": self.params,
            "std_error": self.std_errors,
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame({name: np.ravel(x) for name, x in columns.items()}, rows).reset_index()

    def _described(self) -> tuple[dict[str, str], list[str]]:
        """The facts and the notes with which a summary begins."""
        variables, used, current = self._variables, self._used, self._current
        source, panel, origins = (
            variables.source,
            variables.source.panel,
            variables.source.calendar.origins,
        )
        r = len(source.terms)
        target = f", target {panel.pc.target}" * (r > 1)
        facts = {
            "Outcome": variables.label,
            "Sample": f"{used.sum()} of {len(used)} origins t ({extent(origins, used)})",
            "Factors": f"{r}, from {len(panel.names)} series; MSE by {panel.method}{target}",
        }
        if current is not variables:
            facts["Updated"] = f"to {spoken(self._origins)[-1]}, with the coefficients held fixed"
        if current.source.sums:
            facts |= _facts_of(current.source.sums, self._origins)
        notes = [warning.args[0] for warning in variables.warnings]
        if source.ignored.any():
            dates = name_some(spoken(source.calendar.dates, source.ignored), most=4)
            notes.append(
                f"Left out each origin that involves a date that the fit ignored: {dates}."
            )
        if (sums := source.sums) and sums.incomplete:
            dates = name_some(spoken(source.calendar.dates, list(sums.incomplete)), most=4)
            notes.append(
                f"Left out each origin that involves a period with dates missing: {dates}."
            )
        if source.events:
            dates = name_some(spoken(source.calendar.dates, list(source.events)), most=4)
            notes.append(
                f"Left out each origin that involves an event, as it would dominate: {dates}."
            )
        if (dummied := variables.used & ~used).any():
            notes.append(
                "Dummies remove these origins, which count as dropped: "
                f"{name_some(spoken(origins, dummied))}."
            )
        if (stand_in := current.latest) is not current:
            lags = slice(1 + r, 1 + r + variables.asked.lags)
            notes.append(
                f"{variables.terms[lags][0]} is not yet known at the last origin, so its forecast "
                f"is from the same regression on {name_some(stand_in.terms[lags])}."
            )
        return facts, notes

    def _warn_of_last_origin(self) -> None:
        variables = self._current.latest
        if (absent := np.isnan(variables.regressors))[-1].any():
            names = name_some(np.array(variables.terms[-absent.shape[1] :])[absent[-1]])
            latest = spoken(self._origins, ~absent.any(axis=1))[-1]
            message = (
                f"There is no forecast from the last origin, for lack of {names}. The latest is "
                f"from {latest}."
            )
            warn(DataWarning(message, kind="ragged_edge"))
        if variables.source.calendar.kept[-1] in variables.source.events:
            message = (
                f"The last origin, {spoken(self._origins)[-1]}, involves an event. Its band takes "
                "the surprises to come to be of the usual size, so it may be much too narrow."
            )
            warn(InferenceWarning(message, kind="event_origin"))


def _facts_of(sums: Sums, periods: Labels) -> dict[str, str]:
    unit = "months" if sums.finer.calendar.frequency == "monthly" else "quarters"
    months, last = sums.length * MONTHS[str(sums.finer.calendar.frequency)], periods[-1].end_time
    kind = "quarters" if months == 3 else "years"
    if last.month % months:
        kind += f" that end in {last.month_name()}"
    rest = ", and a dynamic model fills the gaps" * bool(
        np.isnan(sums.edge.x[: sums.ends[-1] + 1 - sums.edge_start][-sums.length :]).any()
    )
    return {
        "Summed": f"over {kind}, with the weights for aggregate={sums.kind!r}",
        "Seen": f"{sums.held} of {sums.length} {unit} of {texts(periods)[-1]}{rest}",
    }


def figures(values: Floats) -> list[str]:
    return [f"{value:#.4g}".removesuffix(".") for value in values]
