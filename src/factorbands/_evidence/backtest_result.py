"""The outcome of `backtest`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
lazy from matplotlib.figure import Figure

from factorbands._calendar import MONTHS, Labels, extent, spoken
from factorbands._documents.summary import Summary
from factorbands._errors import Argument, InputError, Message, Part, name_some
from factorbands._evidence.origins import MODELS, Plan, Row
from factorbands._evidence.scores import (
    Test,
    breach_p_value,
    can_test,
    clark_west,
    diebold_mariano,
    interval_score,
)
from factorbands._forecast.equation import DEFAULT_VOLATILITY
from factorbands._forecast.result import figures
from factorbands._numerics.arrays import Floats, Indices
from factorbands._regression.quantiles import pinball
from factorbands._regression.sampling import reach_of_dependence
lazy from factorbands._evidence.plots import plot_calibration, plot_forecasts

_CASE = ["series", "horizon"]


@dataclass(frozen=True, eq=False)
class Origins:
    """When the forecasts were made. A forecast's ``row`` is its position here.

    Attributes
    ----------
    rows : where each origin's data end among the dates of the plan's panel, or -1.
    last_dates : the same as text, if the origins are vintages.
    passed_over : the files beside the vintages that have no date in their names.
    """

    dates: Labels
    rows: Indices
    last_dates: Sequence[str] = ()
    passed_over: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class _Case:
    """One series at one horizon.

    Attributes
    ----------
    models : the scored rows of the factors' model, and the same rows of its rival.
    overlap : how many neighbouring forecasts share some of their future.
    skipped : the origins that have an outcome, but gave no forecast.
    """

    key: Row
    models: list[pd.DataFrame]
    overlap: int
    skipped: list[int]

    @cached_property
    def errors(self) -> list[Floats]:
        return [(rows["outcome"] - rows["mean"]).to_numpy() for rows in self.models]

    @cached_property
    def reach(self) -> int:
        """By the factors' errors, since the rival's are related if it lacks a slow factor."""
        return reach_of_dependence(self.errors[0], self.overlap)

    def tests(self) -> dict[str, Test]:
        ours, theirs = self.errors
        return {
            "dm": diebold_mariano(ours**2 - theirs**2, self.reach),
            "cw": clark_west(ours, theirs, self.reach),
        }


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """Forecasts made out of sample, with the factors and without. Made by `backtest`.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 20))
    >>> test = factorbands.backtest(Y, Y[:, 0], 1, first_origin=90, quantiles=[0.5], n_jobs=1)
    >>> list(test.scores["model"])
    ['factors', 'autoregression']
    """

    _rows: pd.DataFrame
    _outcomes: pd.DataFrame  # For every origin, also those that gave no forecast.
    _plan: Plan
    _origins: Origins

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each origin, series, horizon and model: mean, lower, upper and outcome.

        For a slower outcome, ``seen`` counts the dates of its period up to the origin. With
        vintages, the origin is the vintage's date, and ``seen`` counts up to its ``last_date``.
        """
        table = self._by_origin(self._rows).drop(columns=["quantiles", "blind"], errors="ignore")
        if self._plan.is_vintage:
            table["last_date"] = [self._origins.last_dates[row] for row in self._rows["row"]]
        return table

    @property
    def quantile_forecasts(self) -> pd.DataFrame:
        """A row for each origin, series, horizon, model and quantile: forecast and outcome."""
        taus, table = self._quantiles, self.forecasts.drop(columns=["mean", "lower", "upper"])
        table = table.loc[table.index.repeat(len(taus))].reset_index(drop=True)
        values = np.concatenate(self._rows["quantiles"].tolist())
        return table.assign(quantile=np.tile(taus, len(self._rows)), forecast=values)

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each series, horizon and model, over the ``count`` forecasts with an outcome.

        It has coverage, width, rmse, interval_score, and with quantiles their mean pinball loss.
        ``skipped`` counts the origins that have an outcome but gave no forecast.

        The factors' rows have two tests, which are NaN if the origins are too few. cw_statistic
        and cw_p_value are Clark and West's, that the factors add nothing; it gives the verdict.
        dm_statistic and dm_p_value are Diebold and Mariano's, of equal squared errors; a negative
        statistic favours the factors.
        """
        found = []
        for case in self._cases:
            for model, rows in zip(MODELS, case.models, strict=True):
                row = self._scores_of(rows)
                tests = case.tests() if model == MODELS[0] else {"dm": Test(), "cw": Test()}
                row["dm_statistic"], row["dm_p_value"] = tests["dm"]
                if self._plan.quantiles:
                    row["pinball"] = pinball(_misses(rows), np.array(self._quantiles)).mean()
                row["cw_statistic"], row["cw_p_value"] = tests["cw"]
                found.append(case.key | {"model": model} | row | {"skipped": len(case.skipped)})
        return pd.DataFrame(found)

    @property
    def scores_by_seen(self) -> pd.DataFrame:
        """For slower outcomes, a row for each series, horizon, model and number of dates ``seen``.

        It has the count, coverage, width, rmse and interval_score, and no rows if no outcome is
        slower than the panel.
        """
        found = [
            case.key | {"model": model, "seen": int(rows["seen"].iloc[0])} | self._scores_of(rows)
            for case in self._cases
            for model, scored in zip(MODELS, case.models, strict=True)
            for _, rows in (scored.groupby("seen") if "seen" in scored else ())
        ]
        scores = ["count", "coverage", "width", "rmse", "interval_score"]
        return pd.DataFrame(found, columns=[*_CASE, "model", "seen", *scores])

    @property
    def quantile_scores(self) -> pd.DataFrame:
        """A row for each series, horizon, model and quantile.

        It has the pinball loss, the share of outcomes that ``breached`` the quantile by lying
        below it, and the p_value of an exact test that this share is right. That is NaN if the
        origins are too few for how long the errors stay related.
        """
        taus, found = self._quantiles, []
        for case in self._cases:
            for model, rows in zip(MODELS, case.models, strict=True):
                for tau, misses in zip(taus, _misses(rows).T, strict=True):
                    scores = {
                        "pinball": pinball(misses, tau).mean(),
                        "breached": np.mean(misses < 0),
                    }
                    scores["p_value"] = breach_p_value(misses, tau, case.overlap)
                    found.append(case.key | {"model": model, "quantile": tau} | scores)
        return pd.DataFrame(found)

    def summary(self) -> str:
        """The scores, and what they say.

        Returns
        -------
        str
            Text to print. A notebook shows the same as a table.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 20))
        >>> test = factorbands.backtest(Y, Y[:, 0], 1, first_origin=90, quantiles=[0.5], n_jobs=1)
        >>> print(test.summary())
        Origins: 90 to 99
        ...
        """
        return "\n\n".join(each.text() for each in self._summaries())

    def plot(self) -> Figure:
        """Draw both models' forecasts against the outcomes, for each series and horizon.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 20))
        >>> test = factorbands.backtest(Y, Y[:, 0], 1, first_origin=90, quantiles=[0.5], n_jobs=1)
        >>> test.plot().savefig("backtest.png", dpi=50)
        """

        every = self._outcomes.merge(pd.DataFrame({"model": MODELS}), how="cross")
        rows = every.merge(self._rows.drop(columns="outcome"), how="left")
        return plot_forecasts(self._by_origin(rows), self._plan.level)

    def plot_calibration(self) -> Figure:
        """Draw how often outcomes lay below each quantile, against how often they should.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 20))
        >>> test = factorbands.backtest(Y, Y[:, 0], 1, first_origin=90, quantiles=[0.5], n_jobs=1)
        >>> test.plot_calibration().savefig("calibration.png", dpi=50)
        """

        return plot_calibration(self.quantile_scores)

    def __repr__(self) -> str:
        horizons = [asked.horizon for asked in self._plan.regressions]
        return f"<BacktestResult: {self._rows['row'].nunique()} origins, horizons {horizons}>"

    def _repr_html_(self) -> str:
        return "".join(each.html() for each in self._summaries())

    @property
    def _quantiles(self) -> tuple[float, ...]:
        if not self._plan.quantiles:
            raise InputError(
                "This backtest has no quantiles. Run it with ", Argument("quantiles"), "."
            )
        return self._plan.quantiles

    def _scores_of(self, rows: pd.DataFrame) -> Row:
        mean, lower, upper, y = rows[["mean", "lower", "upper", "outcome"]].to_numpy().T
        return {
            "count": len(y),
            "coverage": np.mean((lower <= y) & (y <= upper)),
            "width": np.mean(upper - lower),
            "rmse": np.sqrt(np.mean((y - mean) ** 2)),
            "interval_score": interval_score(lower, upper, y, self._plan.level).mean(),
        }

    def _by_origin(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = rows.drop(columns="row")
        table.insert(0, "origin", self._origins.dates.to_flat_index().take(rows["row"].tolist()))
        return table

    def _dates(self, rows: Any) -> list[str]:
        return spoken(self._origins.dates, np.sort(rows))

    @cached_property
    def _cases(self) -> list[_Case]:
        found, outcomes = [], self._outcomes.dropna(subset="outcome").groupby(_CASE)
        for key, rows in self._rows.dropna(subset="outcome").groupby(_CASE, sort=False):
            horizon = int(rows["horizon"].iloc[0])
            if "seen" in rows and rows["seen"].notna().any():  # Each date of a period is an origin.
                overlap = (horizon + 1) * rows["seen"].nunique() - (horizon > 0)
            else:
                overlap = horizon
            # Late data lengthen the unknown future, and several vintages may end at one date.
            at_one_date = np.bincount(self._origins.rows[rows["row"].unique()]).max()
            overlap = max(overlap + int(rows["blind"].median()), 1) * int(at_one_date)
            case = _Case(
                key=dict(zip(_CASE, key, strict=True)),
                models=[rows[rows["model"] == model] for model in MODELS],
                overlap=overlap,
                skipped=np.setdiff1d(outcomes.get_group(key)["row"], rows["row"]).tolist(),
            )
            found.append(case)
        return found

    def _summaries(self) -> list[Summary]:
        plan, asked, scores = self._plan, self._plan.regressions[0], self.scores
        rival = f"the same regression without the factors, with lags={asked.lags}"
        volatility = asked.volatility or DEFAULT_VOLATILITY
        facts = {
            "Origins": extent(self._origins.dates),
            **dict(self._what_was_known()),
            "Rival": rival + ", and so no autoregression but in name" * (asked.lags == 0),
            "Bands": f"{100 * plan.level:g}%, by the {volatility} volatility",
        }
        if plan.fitting.ignored:
            facts["Ignored"] = "those dates are left out of the estimation, but are still scored"
        if taken_out := plan.taken_out():
            facts["Panel"] = (
                f"without {name_some(taken_out)}, so that the factors cannot see the outcome"
            )
        hidden = ["width", "dm_statistic", "dm_p_value", "cw_statistic"]
        shown = scores.drop(columns=hidden + ["skipped"] * (not scores["skipped"].any()))
        remarks = [*map(self._verdict, self._cases), *self._unscored()]
        found = [Summary(facts, _cells(shown), remarks=remarks)]
        if len(by_seen := self.scores_by_seen):
            facts = {"By dates seen": "how many dates of the origin's period had passed"}
            found.append(Summary(facts, _cells(by_seen)))
        if plan.quantiles:
            facts = {"Quantiles": "the pinball loss, and the share of outcomes below each"}
            table = self.quantile_scores
            blank = (
                "A p-value is blank where the origins are too few for how related the errors are."
            )
            found.append(
                Summary(facts, _cells(table), remarks=[blank] * bool(table["p_value"].isna().any()))
            )
        return found

    def _what_was_known(self) -> Iterator[tuple[str, str]]:
        plan, origins = self._plan, self._origins
        if plan.is_vintage:
            others = name_some(origins.passed_over)
            passed = f"; passed over {others}, with no date in the name" * bool(origins.passed_over)
            yield "Vintages", f"{len(origins.dates)}, each with its own data{passed}"
        if plan.delays:
            unit = "months" if plan.calendar.frequency in MONTHS else "dates"
            late = name_some(f"{name} {delay}" for name, delay in plan.delays.items())
            yield "Delays", f"in {unit}, {late}"
        if plan.window:
            yield "Window", f"the last {plan.window} dates at each origin"

    def _verdict(self, case: _Case) -> Message:
        rows = case.models[0]
        squares = [pd.Series(errors**2, rows["row"]) for errors in case.errors]
        ratio = np.sqrt(squares[0].mean() / squares[1].mean())
        parts = [
            f"{case.key['series']} at horizon {case.key['horizon']}: with the factors, the error "
            f"is {ratio:.2f} of the rival's",
            *_significance(case, ratio),
        ]
        if "seen" in rows and rows["seen"].notna().any():
            ours, theirs = (each.groupby(rows["seen"].to_numpy()).mean() for each in squares)
            ratios = (f"{x:.2f} with {seen:g}" for seen, x in ((ours / theirs) ** 0.5).items())
            parts.append(f" By the dates seen of the period, it is {', '.join(ratios)}.")
        if len(rows) >= 20 and (worst := squares[0].nlargest(2)).sum() > squares[0].sum() / 2:
            dates = " and ".join(self._dates(worst.index))
            parts.append(f" Over half of its squared error comes from the origins {dates}.")
        if case.skipped:
            parts.append(
                f" The scores leave out {len(case.skipped)} of {len(case.skipped) + len(rows)} "
                "origins, which gave no forecast for lack of a factor or a regressor: "
                f"{name_some(self._dates(case.skipped), 4)}."
            )
        return Message(*parts)

    def _unscored(self) -> Iterator[str]:
        scored = [tuple(case.key.values()) for case in self._cases]
        for series, horizon in self._outcomes[_CASE].drop_duplicates().itertuples(index=False):
            if (series, horizon) not in scored:
                yield f"{series} at horizon {horizon} has no forecast with an outcome to score."


def _significance(case: _Case, ratio: float) -> list[Part]:
    n, p_value = len(case.errors[0]), case.tests()["cw"].p_value
    if not can_test(n, case.overlap):
        return [f". {n} origins are too few to test that at this horizon."]
    if np.isnan(p_value):
        cause = f". The errors are too autocorrelated to test that on {n} origins: add "
        return [cause, Argument("lags"), ", or start earlier."]
    if ratio < 1:
        return [", a significant gain." if p_value < 0.05 else ", which chance could explain."]
    if p_value < 0.05:
        return [". They do carry information, but estimating their coefficients cost more."]
    return [", so they do not help."]


def _misses(rows: pd.DataFrame) -> Any:
    """Origins x quantiles: each outcome less its forecasts."""
    return rows[["outcome"]].to_numpy() - np.array(rows["quantiles"].tolist())


def _cells(table: pd.DataFrame) -> list[list[str]]:
    def shown(name: str) -> list[str]:
        if table[name].dtype.kind != "f" or name == "quantile":
            return [str(each) for each in table[name]]
        if name in ("width", "rmse", "interval_score", "pinball"):
            return figures(table[name].to_numpy())
        return ["" if np.isnan(each) else f"{each:.3f}" for each in table[name]]

    return [list(table.columns), *map(list, zip(*map(shown, table.columns), strict=True))]
