"""`backtest`: would the factors have helped?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, product
from typing import Any, Literal

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._calendar import Calendar, as_periods, extent
from factorbands._errors import Argument, FactorbandsWarning, InputError, warn
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._evidence.origins import Dated, Plan
from factorbands._evidence.workers import for_each
from factorbands._fit.fit import specification_of
from factorbands._fit.panel_input import given_panel, with_outliers
from factorbands._forecast.series import (
    aligned,
    dated_frame,
    named_columns,
    names_in,
    warn_if_straddling,
    with_dates_read,
)
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import outcome_series
from factorbands._reader import as_dates
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.named_dates import as_ranges, sides_of, within

_FIRST = Argument("first_origin")


def backtest(
    Y: Any,
    y: Any,
    r: int | Literal["auto", "recommended"] = "auto",
    *,
    horizon: int | Sequence[int] = 1,
    lags: int = 0,
    exog: Any = None,
    first_origin: Any = None,
    level: float = 0.95,
    hac_lags: int | None = None,
    volatility: str | None = None,
    average: bool = False,
    aggregate: str | None = None,
    quantiles: Sequence[float] | None = None,
    n_jobs: int = -1,
    progress: bool = True,
    **options: Any,
) -> BacktestResult:
    """Forecast from each past date with the data up to it, with the factors and without.

    At each origin the outliers, the sparse series, the gaps, the scales, the number of factors and
    the regression are found anew. The data are today's, with all their revisions.

    Parameters
    ----------
    Y, r
        As in `fit`.
    y : array, Series, DataFrame, str or list of str
        As in `FitResult.regress`. Several series share each origin's fit. A series that is slower
        than the panel, or forecast at a horizon of 0, is taken out of the panel if it is there.
    horizon : int or list of int
        How far ahead to forecast.
    lags, exog, hac_lags, average, aggregate
        As in `FitResult.regress`. The rival is the same regression without the factors.
    first_origin : date or int, optional
        The first date to forecast from, or its position from 0 if there are no dates. By default
        it is the middle one.
    level : float
        The confidence level of the bands.
    volatility : {"recent", "constant"}, optional
        For both models. By default it is "recent" for the bands, and "constant" for quantiles.
    quantiles : list of float, optional
        Also run and score quantile regressions at these probabilities.
    n_jobs : int
        How many processes to use; -1 is one for each core.
    progress : bool
        Show a progress bar on standard error after three seconds.
    **options
        Any other argument of `fit`. Here ``drop`` is true unless it is given.

    Returns
    -------
    BacktestResult
        The forecasts, their scores, and figures.

    References
    ----------
    Clark and West (2007), Diebold and Mariano (1995), Harvey, Leybourne and Newbold (1997), and
    Gneiting and Raftery (2007).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> F = rng.normal(size=(100, 1))
    >>> y = np.r_[0, 2 * F[:-1, 0]] + rng.normal(size=100)
    >>> Y = F + rng.normal(size=(100, 40))
    >>> test = factorbands.backtest(Y, y, r=1, lags=1, first_origin=80, n_jobs=1)
    >>> rmse = test.scores.set_index("model")["rmse"]
    >>> bool(rmse["factors"] < rmse["autoregression"])
    True
    """
    regressions = ForecastSpecification.for_horizons(
        horizon,
        lags,
        average=average,
        aggregate=aggregate,
        hac_lags=hac_lags,
        volatility=volatility,
        quantiles=quantiles,
    )
    return run_backtest(
        Y,
        y,
        exog,
        regressions,
        {"r": r, **options},
        first_origin=first_origin,
        level=level,
        n_jobs=n_jobs,
        progress=progress,
    )


def run_backtest(
    Y: Any,
    y: Any,
    exog: Any,
    regressions: list[ForecastSpecification],
    fitting: Mapping[str, Any],
    *,
    first_origin: Any,
    level: float,
    n_jobs: int,
    progress: bool = True,
    blanks_outcomes: bool = False,
) -> BacktestResult:
    """``fitting`` holds the arguments of `fit`. Named outcomes have the panel's outlier rule."""
    options = {"drop": True, **fitting}
    asked = specification_of(options.pop("r"), **options)
    reading = dict(asked.reading)
    min_share = check.number(
        Argument("min_share"), reading.pop("min_share", 0), 0, 1 + 1e-9, include_low=True
    )
    panel, source = given_panel(Y, reading)
    panel = replace(panel, values=with_outliers(panel, source.record), given=None)
    calendar = with_dates_read(Calendar.of(panel.dates, panel.labelled))
    calendar.check_order()
    within(Argument("ignore_dates"), asked.ignored, panel.dates, strict=True)
    warnings: list[FactorbandsWarning] = []
    outcomes = _outcomes(y, panel, calendar, regressions[0], warnings)
    if (end := {**source.record.options, **source.options}.get("end")) is not None:
        outcomes = [_until(end, outcome) for outcome in outcomes]
    if regressions[0].horizon == 0 and set(names_in(y) or ()) & set(names_in(exog) or ()):
        raise InputError("At a horizon of 0 the outcome cannot be among ", Argument("exog"), ".")
    plan = Plan(
        panel=panel,
        calendar=calendar,
        known_from=calendar.known_from(panel.values),
        source=source,
        min_share=min_share,
        fitting=replace(asked, warns=False),
        outcomes=outcomes,
        named=names_in(y) is not None,
        blanks_outcomes=bool(source.record.limits) if names_in(y) else blanks_outcomes,
        exog=[] if exog is None else names_in(exog) or _other_regressors(exog, calendar, warnings),
        regressions=regressions,
        level=check.number(Argument("level"), level, 0, 1),
    )
    for warning in warnings:
        warn(warning)
    origins = range(_first_row(first_origin, panel), len(panel.dates))
    found = for_each(plan.forecasts_from, origins, n_jobs, progress, " origins")
    if not any(found):
        raise InputError("No origin has all the regressors, so there is nothing to score.")
    realised = pd.concat(
        _realised(outcome, calendar, regression).iloc[origins.start :]
        for outcome, regression in product(outcomes, regressions)
    )
    table = pd.DataFrame(list(chain(*found))).merge(realised, how="left")
    if table["outcome"].isna().all():
        raise InputError("No forecast has an outcome yet. Give an earlier ", _FIRST, ".")
    return BacktestResult(table, realised, plan)


def _outcomes(
    y: Any,
    panel: CheckedPanel,
    calendar: Calendar,
    asked: ForecastSpecification,
    warnings: list[FactorbandsWarning],
) -> list[Dated]:
    if (names := names_in(y)) is None:
        frame = dated_frame("y", y, calendar)
    else:
        columns = named_columns(names, [str(name) for name in panel.series])
        frame = pd.DataFrame(panel.values[:, columns], calendar.dates, names)
    if frame.columns.has_duplicates or frame.columns.empty:
        raise InputError("Give each series to forecast once, under a name of its own.")
    return [_dated(outcome_series(frame[[name]], asked), calendar, warnings) for name in frame]


def _until(end: object, outcome: Dated) -> Dated:
    """A slower outcome may run on after the panel, but not after the end that was asked for."""
    if not outcome.is_slower:
        return outcome
    last = as_ranges(name := Argument("end"), [end])[0][1]
    return outcome._replace(
        series=outcome.series.where(sides_of(name, last, outcome.series.index)[1])
    )


def _other_regressors(
    exog: Any, calendar: Calendar, warnings: list[FactorbandsWarning]
) -> list[Dated]:
    frame = dated_frame("exog", exog, calendar)
    return [_dated(series, calendar, warnings) for _, series in frame.items()]


def _dated(
    series: pd.Series[float], calendar: Calendar, warnings: list[FactorbandsWarning]
) -> Dated:
    """On its own periods if it is slower than the panel, and otherwise on the panel's dates."""
    if calendar.is_faster_than(series.index):
        warn_if_straddling(str(series.name), series.index, calendar, warnings)
        series = series.set_axis(pd.PeriodIndex(as_periods(series.index))).sort_index()
        return Dated(series, calendar.rows_ending(pd.PeriodIndex(series.index)), is_slower=True)
    values = aligned("y", series.to_frame(), calendar, warnings, may_be_short=True)
    series = pd.Series(values[:, 0], calendar.dates, name=series.name)
    return Dated(series, calendar.known_from(values)[:, 0], is_slower=False)


def _first_row(first_origin: object, panel: CheckedPanel) -> int:
    T = len(panel.dates)
    if first_origin is None:
        return T // 2
    if as_dates(panel.dates) is None and str(first_origin).lstrip("-").isdecimal():
        later = np.arange(T) >= check.whole_number(_FIRST, int(str(first_origin)), 0)
    else:
        later = sides_of(_FIRST, as_ranges(_FIRST, [first_origin])[0][0], panel.dates)[0]
    if not later.any():
        raise InputError(_FIRST, f" is after the panel's dates, {extent(panel.dates)}.")
    return int(later.argmax())


def _realised(outcome: Dated, calendar: Calendar, asked: ForecastSpecification) -> pd.DataFrame:
    """The outcome for each of the panel's dates as an origin."""
    y, leads = outcome.series, asked.leads_of_outcome
    if outcome.is_slower:
        periods = calendar.periods_holding(pd.PeriodIndex(y.index))
        values = [y.reindex(periods + lead).to_numpy() for lead in leads]
    else:
        values = [calendar.shifted(y.to_numpy(), lead) for lead in leads]
    case = {"row": calendar.kept, "series": y.name, "horizon": asked.horizon}
    return pd.DataFrame(case | {"outcome": np.mean(values, axis=0)})
