"""Figures from the panels in docs/reference/public-panels.md. All forecasts are out of sample."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import factorbands
from factorbands._evidence.band_check import agreement, dealt
from factorbands._numerics.streams import Streams
from factorbands._simulation.designs.resampled import related_series

FRED_MD, FRED_QD = "fredmd_2019-09.csv", "fredqd_to_2023Q3.csv"
PANELS = [FRED_MD, FRED_QD, "europe_inflation.csv", "sp500_daily.csv", "uk_house_prices.csv"]
MONTHLY = ["INDPRO", "PAYEMS", "UNRATE", "HOUST", "CPIAUCSL", "FEDFUNDS"]
QUARTERLY = ["GDPC1", "PCECC96", "GPDIC1", "INDPRO", "PAYEMS", "UNRATE", "HOUST", "CPIAUCSL"]
CASE = ["series", "horizon"]


def beside_the_rival(scores: pd.DataFrame, ratios: list[str], by: list[str]) -> pd.DataFrame:
    """The factors' rows, with these scores over the autoregression's."""
    ours, theirs = (
        scores[scores["model"] == m].set_index(by) for m in ("factors", "autoregression")
    )
    return ours.drop(columns="model").assign(**{name: ours[name] / theirs[name] for name in ratios})


def fredmd_forecasts(data: Path) -> pd.DataFrame:
    test = factorbands.backtest(
        data / FRED_MD, MONTHLY, horizon=[1, 3, 12], lags=4, first_origin="1985-01", min_share=0.5
    )
    return beside_the_rival(test.scores, ["rmse", "width", "interval_score"], CASE)


def checked_sample(file: Path) -> pd.DataFrame:
    """As in experiments/real_panels.yaml."""
    panel = factorbands.read_panel(file, min_share=0.97).data.iloc[-400:, :200]
    return panel.fillna(panel.mean())


def halves(data: Path) -> pd.DataFrame:
    tables = {}
    for name in PANELS:
        panel = checked_sample(data / name)
        for r, target in ((1, "factors"), (3, "factors"), (3, "span")):
            table = factorbands.check(panel, r, seed=8, replications=100, target=target)
            own = table[table["check"] == "halves"].set_index("method")
            tables[name, r, target] = own[["coverage", "mcse", "coverage_coarse", "mse_ratio"]]
    return pd.concat(tables, names=["panel", "r", "target"])


def fredmd_halves(data: Path) -> pd.DataFrame:
    """Those splits of FRED-MD with one factor, by whether both halves found the whole panel's."""
    Y, rows = checked_sample(data / FRED_MD).to_numpy(), []
    pc = factorbands.extract(Y, 1)
    groups = related_series(pc.residual_covariance, "ward", Y.shape[1] // 4)
    for number in range(100):
        first = dealt(groups, Streams((8, 0, number))("halves"))
        fits = [factorbands.fit(Y[:, series], 1) for series in (first, ~first)]
        factors = [each.factors for each in fits]
        same = all(abs(np.mean(each * pc.factors)) > 0.5 for each in factors)
        rows.append([same, *agreement(factors, [each.mse for each in fits], 0.95)])
    columns = ["same factor", "coverage", "estimated MSE", "squared difference"]
    splits = pd.DataFrame(rows, columns=columns).groupby("same factor")
    return splits.mean().assign(splits=splits.size())


def outcome_bands(data: Path) -> pd.DataFrame:
    """Twenty evenly spaced series of each panel, from the last 200 origins or its second half."""
    rows = {}
    for name in PANELS[:4]:
        panel = factorbands.read_panel(data / name, min_share=0.97)
        T, N = panel.data.shape
        series = list(panel.data.columns[np.linspace(0, N - 1, 20).astype(int)])
        first = panel.data.index[max(T - 200, int(0.4 * T))]
        recent, constant = (
            factorbands.backtest(
                panel, series, 3, horizon=[1, 6, 12], lags=2, first_origin=first, volatility=each
            )
            .scores.query("model == 'factors'")
            .set_index(CASE)
            for each in ("recent", "constant")
        )
        for horizon in (1, 6, 12):
            ours, theirs = (each.xs(horizon, level="horizon") for each in (recent, constant))
            rows[name, horizon] = {
                "distance": (ours["coverage"] - 0.95).abs().mean(),
                "lowest": ours["coverage"].min(),
                "constant distance": (theirs["coverage"] - 0.95).abs().mean(),
                "constant lowest": theirs["coverage"].min(),
                "score ratio": (ours["interval_score"] / theirs["interval_score"]).mean(),
            }
    return pd.DataFrame(rows).T.rename_axis(["panel", "horizon"])


def growth_at_risk(data: Path) -> pd.DataFrame:
    """Eight series a quarter ahead from 1985, on three factors and one lag."""
    tables = {}
    for end, volatility in (("2019", "constant"), ("2019", "recent"), ("2023", "constant")):
        test = factorbands.backtest(
            data / FRED_QD, QUARTERLY, 3, lags=1, first_origin="1985", end=end, min_share=0.9,
            quantiles=[0.05, 0.25, 0.5, 0.75, 0.95], volatility=volatility,
        )  # fmt: skip
        scores = test.quantile_scores
        if volatility == "constant":
            plain = scores[scores["model"] == "autoregression"]
        both = pd.concat([scores[scores["model"] == "factors"], plain])
        rows = beside_the_rival(both, ["pinball"], [*CASE, "quantile"])
        tables[end, volatility] = rows.groupby("quantile")[["pinball", "breached"]].mean()
    return pd.concat(tables, names=["end", "volatility"])


PARTS: dict[str, Callable[[Path], pd.DataFrame]] = {
    part.__name__: part
    for part in (
        fredmd_forecasts,
        halves,
        fredmd_halves,
        outcome_bands,
        growth_at_risk,
    )
}
