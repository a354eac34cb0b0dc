"""`backtest`: would the factors have helped?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, compress, product
from typing import Any, Literal

import numpy as np
import pandas as pd

from factorbands import _checks as check
from factorbands._calendar import MONTHS, Calendar, Labels, as_periods, extent, rows_among, texts
from factorbands._errors import Argument, FactorbandsWarning, InputError, warn
from factorbands._evidence.backtest_result import BacktestResult, Origins
from factorbands._evidence.origins import Dated, Plan, Row
from factorbands._evidence.vintages import Name, Opened, Vintage, Vintages
from factorbands._evidence.workers import for_each
from factorbands._fit.fit import specification_of
from factorbands._fit.panel_input import Provenance, given_panel, warn_unused, with_outliers
from factorbands._fit.specification import Specification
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
from factorbands._forecast.workload import Workload
from factorbands._numerics.arrays import Indices
from factorbands._reader import as_dates
from factorbands._reader.checked import CheckedPanel, unknown_series
from factorbands._reader.named_dates import as_ranges, sides_of, within

_FIRST, _DELAYS = Argument("first_origin"), Argument("delays")


def backtest(
    Y: Any,
    y: Any,
    r: int | Literal["auto", "recommended"] = "auto",
    *,
    horizon: int | Sequence[int] = 1,
    lags: int = 0,
    exog: Any = None,
    first_origin: Any = None,
    delays: Mapping[Any, int] | None = None,
    window: int | None = None,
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
    the regression are found anew. A single panel has today's data, with all their revisions.

    Parameters
    ----------
    Y, r
        As in `fit`. ``Y`` may also be what `read_vintages` returns. Each vintage is then an origin,
        the horizon counts from its last date, and the outcomes are those of the last vintage.
    y : array, Series, DataFrame, str or list of str
        As in `FitResult.regress`. Several series share each origin's fit. A series that is slower
        than the panel, or forecast at a horizon of 0, is taken out of the panel if it is there.
    horizon : int or list of int
        How far ahead to forecast.
    lags, exog, hac_lags, average, aggregate
        As in `FitResult.regress`. The rival is the same regression without the factors.
    first_origin : date or int, optional
        The first date to forecast from, or its position from 0 if there are no dates. By default
        it is the middle one, or the first vintage.
    delays : dict, optional
        By name, how many months after its own date a series is published, be it in the panel, in
        ``y`` or in ``exog``. They count dates if the panel is daily, weekly or has no dates. By
        default they are those of the table of series, ``spec``, if there is one.
    window : int, optional
        Use only this many dates at each origin. By default all earlier ones are used.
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
        delays=delays,
        window=window,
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
    delays: Any = None,
    window: Any = None,
    progress: bool = True,
    blanks_outcomes: bool = False,
) -> BacktestResult:
    """``fitting`` holds the arguments of `fit`. Named outcomes have the panel's outlier rule."""
    options = {"drop": True, **fitting}
    asked = specification_of(options.pop("r"), **options)
    reading = {**(Y._options if isinstance(Y, Vintages) else {}), **asked.reading}
    if regressions[0].horizon == 0 and set(names_in(y) or ()) & set(names_in(exog) or ()):
        raise InputError("At a horizon of 0 the outcome cannot be among ", Argument("exog"), ".")
    request = _Request(
        y=y,
        exog=exog,
        regressions=regressions,
        fitting=replace(asked, warns=False),
        min_share=check.number(
            Argument("min_share"), reading.pop("min_share", 0), 0, 1 + 1e-9, include_low=True
        ),
        reading=reading,
        delays=_checked_delays(delays),
        window=None if window is None else check.whole_number(Argument("window"), window, 3),
        level=check.number(Argument("level"), level, 0, 1),
        blanks_outcomes=blanks_outcomes,
    )
    replay = _on_vintages if isinstance(Y, Vintages) else _on_one_panel
    plan, origins, found = replay(Y, request, first_origin, n_jobs, progress)
    if not found:
        raise InputError("No origin has all the regressors, so there is nothing to score.")
    realised = pd.concat(
        _realised(outcome, plan.calendar, regression, origins)
        for outcome, regression in product(plan.outcomes, regressions)
    )
    table = pd.DataFrame(found).merge(realised, how="left")
    if table["outcome"].isna().all():
        raise InputError("No forecast has an outcome yet. Give an earlier ", _FIRST, ".")
    return BacktestResult(table, realised, plan, origins)


@dataclass(frozen=True, eq=False)
class _Request:
    """The arguments of `backtest`, checked as far as they can be without a panel."""

    y: Any
    exog: Any
    regressions: list[ForecastSpecification]
    fitting: Specification
    min_share: float
    reading: Mapping[str, Any]
    delays: dict[str, int] | None
    window: int | None
    level: float
    blanks_outcomes: bool

    def plan(self, panel: CheckedPanel, source: Provenance, *, is_vintage: bool) -> Plan:
        calendar = with_dates_read(Calendar.of(panel.dates, panel.labelled))
        calendar.check_order()
        warnings: list[FactorbandsWarning] = []
        outcomes = _outcomes(self.y, panel, calendar, self.regressions[0], warnings)
        if (end := {**source.record.options, **source.options}.get("end")) is not None:
            outcomes = [_until(end, outcome) for outcome in outcomes]
        delays = source.record.delays if self.delays is None else self.delays
        delays = {name: late for name, late in delays.items() if late}
        names, others = names_in(self.exog) or [], []
        if delays.keys() & names and not is_vintage:  # A name could not be lagged.
            others = _other_regressors(_named(names, panel, calendar), calendar, warnings)
        elif self.exog is not None and not names:
            others = _other_regressors(self.exog, calendar, warnings)
        for warning in warnings:
            warn(warning)
        # A table of series may name others too, and a vintage shows how late its own series are.
        named = names_in(self.y) is not None
        affected = [each.series.name for each in (others if named else [*outcomes, *others])]
        affected += [] if is_vintage else [str(name) for name in panel.series]
        delays = {name: late for name, late in delays.items() if name in affected}

        def published(each: Dated) -> Dated:
            delay = delays.get(str(each.series.name), 0)
            return each._replace(known_from=_delayed(each.ends, delay, calendar))

        if is_vintage:
            known_from = np.zeros(panel.values.shape, dtype=np.intp)
        else:
            by_series = np.array([delays.get(str(name), 0) for name in panel.series])
            known_from = _delayed(calendar.known_from(panel.values), by_series, calendar)
        length = max(calendar.dates_in_period(each.series.index) for each in outcomes)
        return Plan(
            panel=panel,
            calendar=calendar,
            known_from=known_from,
            source=source,
            min_share=self.min_share,
            fitting=replace(self.fitting, forecasts=Workload(1, length)),
            outcomes=[*map(published, outcomes)],
            named=named,
            blanks_outcomes=bool(source.record.limits) if named else self.blanks_outcomes,
            exog=[*map(published, others)] or names,
            regressions=self.regressions,
            level=self.level,
            window=self.window,
            delays=delays,
            is_vintage=is_vintage,
        )

    def check_against(self, plan: Plan) -> None:
        """What the arguments name must be there."""
        within(Argument("ignore_dates"), self.fitting.ignored, plan.panel.dates, strict=True)
        beside = [
            *([] if plan.named else plan.outcomes),
            *([] if names_in(self.exog) else plan.exog),
        ]
        names = [str(each.series.name) for each in beside if isinstance(each, Dated)]
        in_panel = [*map(str, plan.panel.series), *plan.source.record.offered]
        for name in self.delays or ():
            if name in names:
                continue
            if name not in in_panel:
                raise unknown_series(name, [*names, *in_panel], "the data, for its delay")
            if plan.is_vintage:
                raise InputError(
                    _DELAYS, f" names {name}, but each vintage shows how late that was. Omit it."
                )

    def from_vintage(self, vintage: Vintage) -> tuple[Labels, frozenset[Name], list[Row]]:
        """Its last date, the names that it lacks, and its forecasts."""
        panel, source, lacking = self.opened(vintage)
        series, y = set(map(str, panel.series)), self.y
        last = with_dates_read(Calendar.of(panel.dates)).dates[-1:]
        if (names := names_in(y)) is not None:
            y = [name for name in names if name in series]
        if (names and not y) or not series >= set(names_in(self.exog) or ()):
            return last, lacking, []
        with _in_vintage(vintage):
            plan = replace(self, y=y).plan(panel, source, is_vintage=True)
            return last, lacking, list(plan.rows_at(len(panel.dates) - 1))

    def opened(self, vintage: Vintage) -> Opened:
        with _in_vintage(vintage):
            return vintage.opened(self.reading)


@contextmanager
def _in_vintage(vintage: Vintage) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the vintage {vintage.date}: ", *error.parts) from None


def _on_one_panel(
    Y: Any, request: _Request, first_origin: Any, n_jobs: int, progress: bool
) -> tuple[Plan, Origins, list[Row]]:
    panel, source = given_panel(Y, request.reading)
    panel = replace(panel, values=with_outliers(panel, source.record), given=None)
    plan = request.plan(panel, source, is_vintage=False)
    request.check_against(plan)
    rows = range(_first_row(first_origin, panel), len(panel.dates))
    found = for_each(plan.forecasts_from, rows, n_jobs, progress, " origins")
    forecasts = [row | {"row": row["row"] - rows.start} for row in chain(*found)]
    return plan, Origins(panel.dates[rows.start :], np.array(rows)), forecasts


def _on_vintages(
    vintages: Vintages, request: _Request, first_origin: Any, n_jobs: int, progress: bool
) -> tuple[Plan, Origins, list[Row]]:
    """The plan is that of the last vintage, which has the outcomes."""
    dates, chosen = vintages.dates, np.ones(len(vintages), dtype=bool)
    for side, (name, bound) in enumerate(
        [(_FIRST, first_origin), (Argument("end"), request.reading.get("end"))]
    ):
        if bound is not None:
            chosen &= sides_of(name, as_ranges(name, [bound])[0][side], dates)[side]
            if not chosen.any():
                raise InputError(name, f" leaves no vintage: they run from {extent(dates)}.")
    panel, source, lacking = request.opened(latest := vintages._each[-1])
    with _in_vintage(latest):
        plan = request.plan(panel, source, is_vintage=True)
        named_columns(names_in(request.exog) or [], [str(name) for name in panel.series])
    request.check_against(plan)
    replayed = list(compress(vintages._each, chosen))
    found = for_each(request.from_vintage, replayed, n_jobs, progress, " vintages")
    for option, series in sorted(lacking.intersection(*(names for _, names, _ in found))):
        warn_unused(option, f"no vintage has a series {series!r}")
    last_dates = [last for last, _, _ in found]
    origins = Origins(
        dates[chosen],
        rows=np.array([rows_among(plan.calendar.dates, last)[0] for last in last_dates]),
        last_dates=[texts(last)[0] for last in last_dates],
        passed_over=vintages._undated,
    )
    return plan, origins, [row | {"row": i} for i, (*_, rows) in enumerate(found) for row in rows]


def _checked_delays(delays: Any) -> dict[str, int] | None:
    if delays is None:
        return None
    if not isinstance(delays, Mapping | pd.Series):
        raise InputError(_DELAYS, ' gives each series\' months by name, as in {"INDPRO": 1}.')
    return {
        str(name): check.whole_number(f"The delay of {name}", months, 0)
        for name, months in delays.items()
    }


def _delayed(rows: Indices, delays: int | Indices, calendar: Calendar) -> Indices:
    """The first row that is at least so many months after each of these, perhaps past the last."""
    steps, months = calendar.steps, MONTHS.get(calendar.frequency or "", 1)
    due = steps[np.minimum(rows, len(steps) - 1)] + np.ceil(delays / months).astype(np.intp)
    return np.maximum(np.searchsorted(steps, due), rows)


def _outcomes(
    y: Any,
    panel: CheckedPanel,
    calendar: Calendar,
    asked: ForecastSpecification,
    warnings: list[FactorbandsWarning],
) -> list[Dated]:
    names = names_in(y)
    frame = dated_frame("y", y, calendar) if names is None else _named(names, panel, calendar)
    if frame.columns.has_duplicates or frame.columns.empty:
        raise InputError("Give each series to forecast once, under a name of its own.")
    return [_dated(outcome_series(frame[[name]], asked), calendar, warnings) for name in frame]


def _named(names: list[str], panel: CheckedPanel, calendar: Calendar) -> pd.DataFrame:
    columns = named_columns(names, [str(name) for name in panel.series])
    return pd.DataFrame(panel.values[:, columns], calendar.dates, names)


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
        ends = calendar.rows_ending(pd.PeriodIndex(series.index))
        return Dated(series, ends, ends, is_slower=True)
    values = aligned("y", series.to_frame(), calendar, warnings, may_be_short=True)
    series = pd.Series(values[:, 0], calendar.dates, name=series.name)
    ends = calendar.known_from(values)[:, 0]
    return Dated(series, ends, ends, is_slower=False)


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


def _realised(
    outcome: Dated, calendar: Calendar, asked: ForecastSpecification, origins: Origins
) -> pd.DataFrame:
    """The outcome for each origin."""
    y, leads = outcome.series, asked.leads_of_outcome
    if outcome.is_slower:
        periods = calendar.periods_holding(pd.PeriodIndex(y.index))
        values = [y.reindex(periods + lead).to_numpy() for lead in leads]
    else:
        values = [calendar.shifted(y.to_numpy(), lead) for lead in leads]
    case = {"row": np.arange(len(origins.rows)), "series": y.name, "horizon": asked.horizon}
    outcomes = np.where(origins.rows < 0, np.nan, np.mean(values, axis=0)[origins.rows])
    return pd.DataFrame(case | {"outcome": outcomes})
