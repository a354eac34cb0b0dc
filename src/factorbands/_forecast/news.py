"""Why a forecast moved: each series' revisions and releases (Bańbura and Modugno, 2014).

A forecast is linear in the values that are seen, and is the same whether a value is missing or
equal to what was expected of it. So a revision counts with the weight that it had, and a release
with its new weight times its surprise.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, rows_among, spoken, texts
from factorbands._errors import InputError
from factorbands._forecast.equation import Equation
from factorbands._forecast.factors import Factors, Sums
from factorbands._forecast.vintage import Vintage
from factorbands._numerics.arrays import Floats, Indices
from factorbands._regression.dynamics import DynamicModel

# Once the outcome is published, the regression on its newer lags takes over.
CHANGE_OF_LAGS = "change of lags"
_MOST_FOLLOWED = 4  # Of the latest origins, whose path is kept.


@dataclass(frozen=True, eq=False)
class News:
    """``impacts`` has a row for each series, and ``releases`` one for each new value."""

    impacts: pd.DataFrame
    releases: pd.DataFrame

    @classmethod
    def about(cls, period: str, impacts: pd.DataFrame, releases: list[dict[str, Any]]) -> News:
        """Each table shows the forecast's period in its corner."""
        table = pd.DataFrame(releases, columns=["series", "date", "value", "expected", "impact"])
        return cls(impacts.rename_axis(columns=period), table.rename_axis(columns=period))


@dataclass(frozen=True, eq=False)
class _OfSums:
    """A nowcast as a function of the centred series in the window that the dynamic model fills."""

    dynamics: DynamicModel
    by_date: Floats
    by_series: Floats

    def weights(self, x: Floats) -> Floats:
        return self.dynamics.given(x).weights(self.by_date, self.by_series)

    def expected(self, x: Floats) -> Floats:
        return self.dynamics.given(x).mean()


@dataclass(frozen=True, eq=False)
class _OfOneDate:
    """A forecast as a function of the centred series at its origin, by least squares."""

    loadings: Floats
    slopes: Floats

    def weights(self, x: Floats) -> Floats:
        return (self.slopes @ self._to_factors(x))[None]

    def expected(self, x: Floats) -> Floats:
        return np.asarray(self.loadings @ self._to_factors(x) @ np.nan_to_num(x[0]))[None]

    def _to_factors(self, x: Floats) -> Floats:
        return np.asarray(np.linalg.pinv(self.loadings * ~np.isnan(x.T)))


def news_between(older: Vintage, newer: Vintage, equations: Sequence[Equation], row: int) -> News:
    """For the older's origin in this row."""
    ours, theirs = older.variables.source.calendar, newer.variables.source.calendar
    (new_row,) = rows_among(theirs.dates[theirs.kept], ours.dates[ours.kept[[row]]])
    before, after = older.mean.center[row], newer.mean.center[new_row]
    if new_row < 0 or np.isnan(before + after):
        raise InputError(
            f"Only one of the two has a forecast from {spoken(ours.origins)[row]}, or neither."
        )
    names = [
        *newer.variables.source.panel.names,
        newer.variables.name,
        *dict(newer.variables.others),
    ]
    impacts = pd.DataFrame(
        0.0, pd.Index(dict.fromkeys(names), name="series"), ["revisions", "releases"]
    )
    period = texts(ours.origins)[row]
    if not older.later[row]:  # A fitted value of the sample stays as it was.
        return News.about(period, impacts, [])

    delay = int(older.delays(len(equations))[row])
    equation, (old, new) = (
        equations[delay],
        (each.variables.delayed(delay) for each in (older, newer)),
    )
    k = len(equation.slopes) + 1
    of_regressors = equation.coefficients[k:] * (new.regressors[new_row] - old.regressors[row])
    held = equation.center(new)[new_row]
    parts, releases = _of_the_panel(old.source, new.source, equation, row, new_row)
    if old.source.sums is None and (sizes := np.abs(parts)).any():
        # EM stops a little short of least squares, so a date of its sample leaves a remainder.
        parts += sizes / sizes.sum() * (held - before - of_regressors.sum() - parts.sum())
        of_series = dict(zip(new.source.panel.names, parts[:, 1], strict=True))
        releases = [each | {"impact": of_series[each["series"]]} for each in releases]
    owners = [*new.source.panel.names, *[new.name] * new.asked.lags, *dict(new.others)]
    parts = np.vstack([parts, np.column_stack([of_regressors, 0 * of_regressors])])
    impacts = impacts.add(
        pd.DataFrame(parts, owners, impacts.columns).groupby(level=0).sum(), fill_value=0
    ).reindex(impacts.index)
    if newer.delays(len(equations))[new_row] != delay:
        published = list(_of_the_outcome(older, newer, equations, row, new_row))
        surprises = sum(each["impact"] for each in published)
        impacts["releases"] += surprises * (impacts.index == new.name)
        impacts.loc[CHANGE_OF_LAGS] = after - held - surprises, 0.0
        releases += published
    return News.about(period, impacts, releases)


def _of_the_panel(
    old: Factors, new: Factors, equation: Equation, row: int, new_row: int
) -> tuple[Floats, list[dict[str, Any]]]:
    """N x 2 impacts of revisions and releases, and each release in the series' own units."""
    pc = new.panel.pc
    assert pc.means is not None
    assert pc.scales is not None
    forecast: _OfSums | _OfOneDate
    before: Floats
    after: Floats
    if old.sums is None or new.sums is None:
        forecast = _OfOneDate(pc.loadings, equation.slopes)
        before, after = (
            each.panel.centred(each.panel.values[[t]]) for each, t in ((old, row), (new, new_row))
        )
        dates = dict(enumerate(new.calendar.origins[[new_row]]))
    else:
        forecast = _OfSums(
            new.sums.filling.dynamics,
            _whole_weights(new.sums, new_row, new.calendar.origins),
            equation.on_series,
        )
        before, after = np.full_like(new.sums.edge.x, np.nan), new.sums.edge.x
        before[: len(old.sums.edge.x)] = old.sums.edge.x
        dates = new.sums.edge_dates

    # A value that is withdrawn, as by the outlier rule, is revised to what is expected of it.
    withdrawn = np.isnan(after) & ~np.isnan(before)
    kept = np.where(np.isnan(before), np.nan, after)
    expected = forecast.expected(kept)
    revisions = forecast.weights(before) * np.nan_to_num(
        np.where(withdrawn, expected, kept) - before
    )
    weights, is_new = forecast.weights(after), np.isnan(before) & ~np.isnan(after)
    impacts = np.where(is_new, weights * (after - expected), 0)
    values, expectations = (each * pc.scales + pc.means for each in (after, expected))
    releases = [
        {
            "series": new.panel.names[i],
            "date": dates[t],
            "value": values[t, i],
            "expected": expectations[t, i],
            "impact": impacts[t, i],
        }
        for t, i in np.argwhere(is_new).tolist()
    ]
    return np.column_stack([revisions.sum(axis=0), impacts.sum(axis=0)]), releases


def _whole_weights(sums: Sums, row: int, origins: Labels) -> Floats:
    if not np.isclose((weights := sums.weights_on_edge(row)).sum(), sums.weights.sum()):
        raise InputError(
            f"{spoken(origins)[row]} is too long before the end of the sample to have news."
        )
    return weights


def _of_the_outcome(
    older: Vintage, newer: Vintage, equations: Sequence[Equation], row: int, new_row: int
) -> Iterator[dict[str, Any]]:
    """Its newly published lags. What was expected of one is the older forecast of it, if any."""
    old, new, asked = older.variables, newer.variables, newer.variables.asked
    delay, calendar = int(newer.delays(len(equations))[new_row]), new.source.calendar
    slopes = equations[delay].coefficients[1 + len(new.source.terms) :]
    is_forecast = older.later & (not asked.averages)
    forecasts = pd.Series(older.mean.center, old.source.calendar.origins)[is_forecast]
    for lead, slope in zip(asked.leads_of_lags - delay, slopes, strict=False):
        if np.isnan(old.source.calendar.shifted(old.values, lead)[row]):
            t = calendar.kept[new_row] + lead
            expected = forecasts.get(calendar.dates[t] - asked.horizon, np.nan)
            yield {
                "series": new.name,
                "date": calendar.dates[t],
                "value": new.values[t],
                "expected": expected,
                "impact": np.nan_to_num(slope * (new.values[t] - expected)),
            }


@dataclass(frozen=True, eq=False)
class Step:
    """The latest origins' forecasts at one vintage, and each series' part in their last moves.

    Attributes
    ----------
    label : the vintage's file, or its last date.
    forecasts : by origin, the mean, and the std_error and dof of the band for its outcome.
    impacts : series by origins, for those origins that had a forecast at the vintage before.
    """

    label: str
    forecasts: pd.DataFrame
    impacts: pd.DataFrame


def step_to(
    newer: Vintage, label: str, older: Vintage | None, equations: Sequence[Equation]
) -> Step:
    impacts = {} if older is None else dict(_impacts(older, newer, equations))
    return Step(label, latest_forecasts(newer), pd.DataFrame(impacts, dtype=float))


def latest_forecasts(vintage: Vintage) -> pd.DataFrame:
    rows, origins = _latest_rows(vintage), texts(vintage.variables.source.calendar.origins)
    band = vintage.outcome.taken(rows)
    columns = {"mean": band.center, "std_error": band.std_errors, "dof": band.degrees_of_freedom}
    return pd.DataFrame(columns, [origins[t] for t in rows])


def _impacts(
    older: Vintage, newer: Vintage, equations: Sequence[Equation]
) -> Iterator[tuple[str, Any]]:
    origins = texts(older.variables.source.calendar.origins)
    for row in _latest_rows(older).tolist():
        with suppress(InputError):  # A forecast that has been lost has no news.
            yield origins[row], news_between(older, newer, equations, row).impacts.sum(axis=1)


def _latest_rows(vintage: Vintage) -> Indices:
    return np.flatnonzero(vintage.later & ~np.isnan(vintage.mean.center))[-_MOST_FOLLOWED:]
