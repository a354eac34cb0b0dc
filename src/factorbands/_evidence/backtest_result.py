"""The outcome of `backtest`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorbands._calendar import extent, texts
from factorbands._documents.summary import Summary
from factorbands._errors import Argument, InputError
from factorbands._evidence.origins import MODELS, Plan, Row
from factorbands._evidence.scores import breach_p_value, diebold_mariano, interval_score
from factorbands._forecast.regression import DEFAULT_VOLATILITY
from factorbands._forecast.result import figures
from factorbands._regression.quantiles import pinball

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CASE = ["series", "horizon"]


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
    _plan: Plan

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each origin, series, horizon and model: mean, lower, upper and outcome.

        For a slower outcome, ``seen`` counts the dates of its period up to the origin.
        """
        table = self._rows.drop(columns=["row", "quantiles"], errors="ignore")
        table.insert(
            0, "origin", self._plan.panel.dates.to_flat_index().take(self._rows["row"].tolist())
        )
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
        On the factors' rows, dm_statistic and dm_p_value test for equal squared errors. A negative
        statistic favours the factors.
        """
        found = []
        for case, both, overlap in self._cases():
            squares = [np.square(each["outcome"] - each["mean"]).to_numpy() for each in both]
            tests = diebold_mariano(squares[0] - squares[1], overlap), (np.nan, np.nan)
            for model, rows, errors, test in zip(MODELS, both, squares, tests, strict=True):
                lower, upper, y = rows[["lower", "upper", "outcome"]].to_numpy().T
                row = {
                    "count": len(y),
                    "coverage": np.mean((lower <= y) & (y <= upper)),
                    "width": np.mean(upper - lower),
                    "rmse": np.sqrt(errors.mean()),
                    "interval_score": interval_score(lower, upper, y, self._plan.level).mean(),
                    **dict(zip(("dm_statistic", "dm_p_value"), test, strict=True)),
                }
                if self._plan.quantiles:
                    row["pinball"] = pinball(_misses(rows), np.array(self._quantiles)).mean()
                found.append(case | {"model": model} | row)
        return pd.DataFrame(found)

    @property
    def quantile_scores(self) -> pd.DataFrame:
        """A row for each series, horizon, model and quantile.

        It has the pinball loss, the share of outcomes that ``breached`` the quantile by lying
        below it, and the p_value of a test that this share is right.
        """
        taus, found = self._quantiles, []
        for case, both, overlap in self._cases():
            for model, rows in zip(MODELS, both, strict=True):
                for tau, misses in zip(taus, _misses(rows).T, strict=True):
                    scores = {
                        "pinball": pinball(misses, tau).mean(),
                        "breached": np.mean(misses < 0),
                    }
                    scores["p_value"] = breach_p_value(misses < 0, tau, overlap)
                    found.append(case | {"model": model, "quantile": tau} | scores)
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

    def plot(self) -> "Figure":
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
        from factorbands._evidence.plots import plot_forecasts

        return plot_forecasts(self.forecasts, self._plan.level)

    def plot_calibration(self) -> "Figure":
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
        from factorbands._evidence.plots import plot_calibration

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

    def _cases(self) -> Iterator[tuple[Row, list[pd.DataFrame], int]]:
        """Each series and horizon, each model's scored rows, and how many of them overlap."""
        for key, rows in self._rows.dropna(subset="outcome").groupby(_CASE, sort=False):
            case = dict(zip(_CASE, key, strict=True))
            horizon = int(rows["horizon"].iloc[0])
            if "seen" in rows:  # Each date of a period is an origin, if it has the regressors.
                overlap = (horizon + 1) * rows["seen"].nunique() - (horizon > 0)
            else:
                overlap = max(horizon, 1)
            yield case, [rows[rows["model"] == model] for model in MODELS], overlap

    def _summaries(self) -> list[Summary]:
        plan, asked, scores = self._plan, self._plan.regressions[0], self.scores
        rival = f"the same regression without the factors, with lags={asked.lags}"
        volatility = asked.volatility or DEFAULT_VOLATILITY
        facts = {
            "Origins": extent(plan.panel.dates[self._rows["row"].unique()]),
            "Rival": rival + ", and so no autoregression but in name" * (asked.lags == 0),
            "Bands": f"{100 * plan.level:g}%, by the {volatility} volatility",
        }
        shown = scores.drop(columns=["dm_statistic", "width"])
        found = [Summary(facts, _cells(shown), remarks=list(self._verdicts(scores)))]
        if plan.quantiles:
            facts = {"Quantiles": "the pinball loss, and the share of outcomes below each"}
            found.append(Summary(facts, _cells(self.quantile_scores)))
        return found

    def _verdicts(self, scores: pd.DataFrame) -> Iterator[str]:
        tests = scores["dm_p_value"].iloc[::2]
        for (case, both, _), p in zip(self._cases(), tests, strict=True):
            squares = [
                np.square(each["outcome"] - each["mean"]).set_axis(each["row"]) for each in both
            ]
            ratio = np.sqrt(squares[0].mean() / squares[1].mean())
            verdict = (
                "which chance could explain"
                if not p < 0.05
                else "a significant " + ("gain" if ratio < 1 else "loss")
            )
            sentence = (
                f"{case['series']} at horizon {case['horizon']}: with the factors, the error is "
                f"{ratio:.2f} of the rival's, {verdict}."
            )
            if "seen" in both[0]:
                ours, theirs = (each.groupby(both[0]["seen"].to_numpy()).mean() for each in squares)
                ratios = (f"{x:.2f} with {seen}" for seen, x in np.sqrt(ours / theirs).items())
                sentence += f" By the dates seen of the period, it is {', '.join(ratios)}."
            if (
                len(squares[0]) >= 20
                and (worst := squares[0].nlargest(2)).sum() > squares[0].sum() / 2
            ):
                dates = " and ".join(texts(self._plan.panel.dates[np.sort(worst.index)]))
                sentence += f" Over half of its squared error comes from the origins {dates}."
            yield sentence


def _misses(rows: pd.DataFrame) -> Any:
    """Origins x quantiles: each outcome less its forecasts."""
    return rows[["outcome"]].to_numpy() - np.array(rows["quantiles"].tolist())


def _cells(table: pd.DataFrame) -> list[list[str]]:
    def shown(name: str) -> list[str]:
        if table[name].dtype.kind != "f" or name == "quantile":
            return [str(each) for each in table[name]]
        if name in ("rmse", "interval_score", "pinball"):
            return figures(table[name].to_numpy())
        return ["" if np.isnan(each) else f"{each:.3f}" for each in table[name]]

    return [list(table.columns), *map(list, zip(*map(shown, table.columns), strict=True))]
