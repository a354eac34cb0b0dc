"""What `factorbands forecast` prints and writes: of forecasts, of quantiles and of a backtest."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import texts
from factorbands._documents.figures import png_bytes
from factorbands._documents.latex import latex
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._documents.summary import Summary
from factorbands._errors import spelled
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._forecast.quantiles import QuantileResult
from factorbands._forecast.regression import RegressionResult, plot_together
from factorbands._forecast.result import figures

_UNITS = {
    "none": "the file's own units",
    "diff": "the change from one date to the next, in the file's units",
    "diff2": "the change in the change from one date to the next, in the file's units",
    "log": "the natural logarithm",
    "log_diff": "the change in the natural logarithm from one date to the next (0.01 is about 1%)",
    "log_diff2": "the change in the logarithmic growth rate (0.01 is about 1 percentage point)",
    "growth_diff": "the change in the growth rate (0.01 is 1 percentage point)",
}


class Outputs(NamedTuple):
    printed: list[str]
    files: dict[str, bytes]


def regression_outputs(models: list[RegressionResult], level: float, transform: str) -> Outputs:
    """Of one series at several horizons, after it had this transformation."""
    variables, units = models[0]._variables, _UNITS[transform]
    table = _latest(models, level).assign(series=variables.name, transform=transform, units=units)
    summaries = [model._summary(level) for model in models]
    files = {
        "forecast.csv": csv_bytes(table),
        "coefficients.csv": csv_bytes(pd.concat([m._coefficient_table(level) for m in models])),
        "forecast.png": png_bytes(plot_together(models, level, f"Units: {units}")),
        "coefficients.tex": latex(each.as_table("A regression on factors") for each in summaries),
    }
    forecasts = _forecast_text(table, level, variables.asked.average)
    return Outputs([summaries[0].text(spelled), forecasts], files)


def _latest(models: list[RegressionResult], level: float) -> pd.DataFrame:
    """A row for each horizon, from the latest origin that has every regressor."""
    rows = []
    for model in models:
        forecasts = model.forecast(level)
        origin = np.flatnonzero(forecasts["mean"].notna())[-1]
        dates = model.target_dates
        date = "" if dates is None else texts(dates)[origin]
        names = {"origin": texts(forecasts.index)[origin], "horizon": model.horizon, "date": date}
        rows.append(names | forecasts.iloc[origin].to_dict())
    return pd.DataFrame(rows)


def _forecast_text(table: pd.DataFrame, level: float, average: bool) -> str:
    first, bounds = table.iloc[0], ["mean", "mean_lower", "mean_upper", "lower", "upper"]
    facts = {
        "Forecast": f"{first['series']}, from {first['origin']}",
        "Units": first["units"],
    }
    rows = [
        [str(row["horizon"]), row["date"], *figures(row[bounds].to_numpy(dtype=float))]
        for _, row in table.iterrows()
    ]
    remark = (
        f"With {100 * level:g}% confidence, mean_lower to mean_upper holds the expected value, and "
        "lower to upper the outcome. Each row is "
        + (
            "the mean up to that date."
            if average
            else "for that one date, and not summed up to it."
        )
    )
    return Summary(facts, [["horizon", "date", *bounds], *rows], remarks=[remark]).text()


def risk_outputs(risks: list[QuantileResult], level: float) -> Outputs:
    """Tables for every horizon, and figures for the shortest."""
    first, tables = risks[0], [_by_origin(risk, level) for risk in risks]
    files = {
        "quantiles.csv": csv_bytes(pd.concat(tables)),
        "quantile_coefficients.csv": csv_bytes(
            pd.concat([risk._coefficient_table(level) for risk in risks])
        ),
        "fan.png": png_bytes(first.plot()),
        "quantile_coefficients.png": png_bytes(first.plot_coefficients(level)),
    }
    if first._has_density:
        files["density.png"] = png_bytes(first.plot_density(first.quantiles[0], level))
    latest = pd.concat([table.dropna().iloc[-1:] for table in tables])
    return Outputs([first._summary().text(spelled), _risk_text(latest, first, level)], files)


def _risk_text(latest: pd.DataFrame, risk: QuantileResult, level: float) -> str:
    numbers = latest.drop(columns=["origin", "horizon", "crossed"])
    rows = [[name, *figures(numbers[name].to_numpy())] for name in numbers.columns]
    remark = (
        f"at_risk is the {risk.quantiles[0]:g} quantile of a skewed t fitted to the quantiles, "
        "and shortfall the mean below it. stressed_at_risk has the factors at the worst point of "
        f"their {100 * level:g}% ellipsoid, which says how badly they are known, not how far they "
        "may move."
    )
    crossed = (
        "The fitted quantiles cross at this origin, and were sorted. Do not trust these risks."
    )
    table = [["horizon", *map(str, latest["horizon"])], *rows]
    return Summary(
        {"At risk": f"from {latest['origin'].iloc[0]}"},
        table,
        remarks=[remark] * risk._has_density + [crossed] * bool(latest["crossed"].any()),
    ).text()


def backtest_outputs(test: BacktestResult) -> Outputs:
    forecasts = test.forecasts
    files = {
        "backtest.csv": csv_bytes(forecasts.assign(origin=texts(pd.Index(forecasts["origin"])))),
        "backtest_scores.csv": csv_bytes(test.scores),
        "backtest.png": png_bytes(test.plot()),
    }
    if test._plan.quantiles:
        files["backtest_quantiles.csv"] = csv_bytes(test.quantile_scores)
        files["calibration.png"] = png_bytes(test.plot_calibration())
    return Outputs([each.text(spelled) for each in test._summaries()], files)


def _by_origin(risk: QuantileResult, level: float) -> pd.DataFrame:
    quantiles, tau = risk.forecast(), risk.quantiles[0]
    columns: dict[str, object] = {f"quantile_{each:g}": quantiles[each] for each in risk.quantiles}
    if risk._has_density:
        columns |= {"at_risk": risk.at_risk(tau), "shortfall": risk.shortfall(tau)}
        columns["stressed_at_risk"] = risk.stressed(tau, level)._densities.quantile(tau)
        columns["probability_below_0"] = risk.probability_below(0)
    keys = {"origin": texts(quantiles.index), "horizon": risk.horizon}
    return pd.DataFrame({**keys, **columns, "crossed": risk.crossed})
