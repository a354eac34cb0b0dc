"""`backtest`: would the factors have helped?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._calendar import Calendar, as_periods, date_text, extent
from factorbands._errors import Argument, InputError
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._evidence.origins import Plan
from factorbands._evidence.workers import for_each
from factorbands._fit.fit import specification_of
from factorbands._fit.panel_input import given_panel, with_outliers
from factorbands._forecast.specification import ForecastSpecification
from factorbands._forecast.variables import as_frame
from factorbands._reader import as_dates
from factorbands._reader.checked import CheckedPanel, checked_panel, unknown_series
from factorbands._reader.named_dates import sides_of, within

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
        As in `FitResult.regress`. Several series share each origin's fit.
    horizon : int or list of int
        How far ahead to forecast.
    lags, exog, average, aggregate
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
    Diebold and Mariano (1995), Harvey, Leybourne and Newbold (1997), and Gneiting and Raftery
    (2007).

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
) -> BacktestResult:
    """``fitting`` holds the arguments of `fit`."""
    options = {"drop": True, **fitting}
    asked = specification_of(options.pop("r"), **options)
    reading = dict(asked.reading)
    min_share = check.number(
        Argument("min_share"), reading.pop("min_share", 0), 0, 1 + 1e-9, include_low=True
    )
    panel, source = given_panel(Y, reading)
    panel = replace(panel, values=with_outliers(panel, source.record), given=None)
    calendar = Calendar.of(panel.dates, panel.labelled)
    calendar.check_order()
    within(Argument("ignore_dates"), asked.ignored, panel.dates, strict=True)
    outcomes, histories = _outcomes(y, panel, calendar, regressions[0].aggregate)
    is_named = exog is None or np.asarray(exog).dtype.kind == "U"
    plan = Plan(
        panel=panel,
        source=source,
        min_share=min_share,
        fitting=replace(asked, warns=False),
        outcomes=outcomes,
        exog=exog if is_named else _aligned("exog", exog, calendar),
        regressions=regressions,
        level=check.number(Argument("level"), level, 0, 1),
    )
    origins = range(_first_row(first_origin, panel), len(panel.dates))
    rows = [
        row
        for found in for_each(plan.forecasts_from, origins, n_jobs, progress, " origins")
        for row in found
    ]
    if not rows:
        raise InputError("No origin has all the regressors, so there is nothing to score.")
    table = pd.DataFrame(rows).assign(outcome=np.nan)
    for (name, history), regression in product(histories.items(), regressions):
        case = (table["series"] == name) & (table["horizon"] == regression.horizon)
        table.loc[case, "outcome"] = _realised(history, calendar, regression)[table["row"][case]]
    if table["outcome"].isna().all():
        raise InputError("No forecast has an outcome yet. Give an earlier ", _FIRST, ".")
    return BacktestResult(table, plan)


def _outcomes(
    y: Any, panel: CheckedPanel, calendar: Calendar, aggregate: str | None
) -> tuple[dict[str, Any], dict[str, "pd.Series[float]"]]:
    """What each origin's regression is given, and each series whole."""
    names = [y] if isinstance(y, str) else y
    if by_name := isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        known = [str(name) for name in panel.series]
        for name in set(names) - set(known):
            raise unknown_series(name, known, "the panel")
        y = pd.DataFrame({name: panel.values[:, known.index(name)] for name in names}, panel.dates)
    if (
        aggregate is not None
        and isinstance(y, pd.Series | pd.DataFrame)
        and not calendar.is_faster_than(y.index)
    ):
        y, by_name = y.dropna(how="all"), False
    histories = {str(name): series for name, series in _aligned("y", y, calendar).items()}
    return {name: name if by_name else series for name, series in histories.items()}, histories


def _aligned(role: str, given: Any, calendar: Calendar) -> pd.DataFrame:
    """On the panel's dates, or on its own periods if it is slower."""
    frame, labels = as_frame(role, given)
    values = checked_panel(frame).values
    if labels is not None and calendar.is_faster_than(labels):
        periods = labels if isinstance(labels, pd.PeriodIndex) else as_periods(labels)
        return pd.DataFrame(values, periods, frame.columns).sort_index()
    rows = calendar.rows_of(role, labels, len(values))
    return pd.DataFrame(
        np.where(rows[:, None] < 0, np.nan, values[rows]), calendar.dates, frame.columns
    )


def _first_row(first_origin: object, panel: CheckedPanel) -> int:
    T = len(panel.dates)
    if first_origin is None:
        return T // 2
    if as_dates(panel.dates) is None and str(first_origin).lstrip("-").isdecimal():
        later = np.arange(T) >= check.whole_number(_FIRST, int(str(first_origin)), 0)
    else:
        later = sides_of(_FIRST, date_text(first_origin), panel.dates)[0]
    if not later.any():
        raise InputError(_FIRST, f" is after the panel's dates, {extent(panel.dates)}.")
    return int(later.argmax())


def _realised(y: "pd.Series[float]", calendar: Calendar, asked: ForecastSpecification) -> Any:
    """The outcome for each of the panel's dates as an origin."""
    leads = asked.leads_of_outcome
    if y.index.equals(calendar.dates):
        return np.mean([calendar.shifted(y.to_numpy(), lead) for lead in leads], axis=0)
    periods = calendar.periods_holding(pd.PeriodIndex(y.index))
    return np.mean([y.reindex(periods + lead) for lead in leads], axis=0)
