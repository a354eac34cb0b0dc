"""What `factorbands forecast` prints and writes of quantiles and of a backtest."""

import numpy as np
import pandas as pd

from factorbands._documents.spreadsheet import csv_bytes
from factorbands._documents.summary import Summary
from factorbands._evidence.backtest_result import BacktestResult
from factorbands._fit.band_plot import png_bytes
from factorbands._fit.regress.dates import texts
from factorbands._fit.regress.quantile_result import QuantileResult
from factorbands._fit.regress.summary import figures


def risk_outputs(risks: list[QuantileResult], level: float) -> tuple[str, dict[str, bytes]]:
    """The text to print, and the files: tables for every horizon, and figures for the shortest."""
    first, tables = risks[0], [_by_origin(risk, level) for risk in risks]
    files = {
        "quantiles.csv": csv_bytes(pd.concat(tables)),
        "quantile_coefficients.csv": csv_bytes(
            pd.concat([_coefficients(risk, level) for risk in risks])
        ),
        "fan.png": png_bytes(first.plot()),
        "quantile_coefficients.png": png_bytes(first.plot_coefficients(level)),
    }
    if first._has_density:
        files["density.png"] = png_bytes(first.plot_density(first.quantiles[0], level))
    latest = pd.concat([table.dropna().iloc[-1:] for table in tables])
    return _risk_text(latest, first, level), files


def _risk_text(latest: pd.DataFrame, risk: QuantileResult, level: float) -> str:
    numbers = latest.drop(columns=["origin", "horizon"])
    rows = [[name, *figures(numbers[name].to_numpy())] for name in numbers.columns]
    remark = (
        f"at_risk is the {risk.quantiles[0]:g} quantile of a skewed t fitted to the quantiles, "
        "and shortfall the mean below it. stressed_at_risk has the factors at the worst point of "
        f"their {100 * level:g}% ellipsoid, which says how badly they are known, not how far they "
        "may move."
    )
    table = [["horizon", *map(str, latest["horizon"])], *rows]
    return Summary(
        {"At risk": f"from {latest['origin'].iloc[0]}"},
        table,
        remarks=[remark] * risk._has_density,
    ).text()


def backtest_files(test: BacktestResult) -> dict[str, bytes]:
    forecasts = test.forecasts
    files = {
        "backtest.csv": csv_bytes(forecasts.assign(origin=texts(pd.Index(forecasts["origin"])))),
        "backtest_scores.csv": csv_bytes(test.scores),
        "backtest.png": png_bytes(test.plot()),
    }
    if test._plan.quantiles:
        files["backtest_quantiles.csv"] = csv_bytes(test.quantile_scores)
        files["calibration.png"] = png_bytes(test.plot_calibration())
    return files


def _by_origin(risk: QuantileResult, level: float) -> pd.DataFrame:
    quantiles, tau = risk.forecast(), risk.quantiles[0]
    columns = {f"quantile_{each:g}": quantiles[each] for each in risk.quantiles}
    if risk._has_density:
        columns |= {"at_risk": risk.at_risk(tau), "shortfall": risk.shortfall(tau)}
        columns["stressed_at_risk"] = risk.stressed(tau, level).at_risk(tau)
        columns["probability_below_0"] = risk.probability_below(0)
    return pd.DataFrame({"origin": texts(quantiles.index), "horizon": risk.horizon, **columns})


def _coefficients(risk: QuantileResult, level: float) -> pd.DataFrame:
    tables = risk.params, risk.std_errors, *risk.conf_int(level)
    values = dict(
        zip(("estimate", "std_error", "lower", "upper"), map(np.ravel, tables), strict=True)
    )
    rows = pd.MultiIndex.from_product(
        [[risk.horizon], risk.params.index, risk.quantiles], names=["horizon", "term", "quantile"]
    )
    return pd.DataFrame(values, rows).reset_index()
