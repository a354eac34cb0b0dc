"""Nowcasts of US growth from the data as they arrived, with the default number of factors."""

import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import factorbands
from measure_real import FRED_QD

VINTAGES = "fredmd_vintages"
MOMENTS = (-2, -1, 0, 1, 2)


@contextmanager
def unpacked_vintages(data: Path) -> Iterator[Path]:
    if (data / VINTAGES).is_dir():
        yield data / VINTAGES
        return
    with TemporaryDirectory() as folder:
        with tarfile.open(data / f"{VINTAGES}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        yield Path(folder)


def real_time_nowcasts(data: Path) -> pd.DataFrame:
    """Annualised growth, as since revised, from each vintage of FRED-MD and one lag.

    The scores are for 2000Q1 to 2019Q4, by the months seen. The last columns are for 2020Q2.
    """
    gdp = 400 * factorbands.read_panel(data / FRED_QD, outliers=False).data.to_period("Q")["GDPC1"]
    with unpacked_vintages(data) as folder:
        vintages = factorbands.read_vintages(folder, start="1960", min_share=0.9)
        rows = factorbands.backtest(vintages, gdp, horizon=0, lags=1).forecasts
    quarters = pd.PeriodIndex(rows["last_date"], freq="Q")
    calm = rows[(quarters.year >= 2000) & (quarters.year <= 2019)]
    by = [calm["model"], calm["seen"]]
    table = pd.DataFrame(
        {
            "count": calm.groupby(by).size(),
            "rmse": ((calm["outcome"] - calm["mean"]) ** 2).groupby(by).mean() ** 0.5,
            "coverage": calm["outcome"].between(calm["lower"], calm["upper"]).groupby(by).mean(),
            "width": (calm["upper"] - calm["lower"]).groupby(by).mean(),
        }
    )
    crash = rows[quarters == "2020Q2"].set_index(["model", "seen"])
    return table.join(crash[["mean", "lower", "upper", "outcome"]].add_prefix("2020Q2 "))


def spring_2020(data: Path) -> pd.DataFrame:
    """One factor, fitted to February's vintage: its latest value after each monthly update."""
    rows = {}
    with unpacked_vintages(data) as folder:
        first, *later = sorted(folder.rglob("2020-0[2-9].csv"))
        index = factorbands.fit(first, 1, start="1960", min_share=0.9, sign_like="INDPRO")
        for file in later:
            index = index.update(file)
            latest = index.to_frame().iloc[-1]
            rows[file.stem] = {"month": f"{latest['date']:%Y-%m}"} | {
                name: float(latest[name]) for name in ("estimate", "lower", "upper")
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("vintage")


def new_york_files(data: Path) -> pd.DataFrame:
    """What `forecast --spec` reports from the New York Fed's first file, and after each update."""
    first, *later = sorted((data / "nyfed").resolve().rglob("20*.xls"))
    (spec,) = (data / "nyfed").resolve().rglob("Spec*")
    tables = {}
    with TemporaryDirectory() as folder:
        start = ["forecast", first, "--spec", spec, "--series", "GDPC1", "--output", folder]
        for file in (first, *later):
            arguments = start if file == first else ["update", folder, file]
            command = [sys.executable, "-m", "factorbands", *map(str, arguments)]
            subprocess.run(command, check=True, capture_output=True)
            tables[file.stem] = pd.read_csv(Path(folder, "forecast.csv"), index_col="date")
    table = pd.concat(tables, names=["file", "quarter"]).sort_index()
    return table[["mean"]].assign(width=table["upper"] - table["lower"])


def nowcast_benchmark(data: Path, first: str = "2005Q1", last: str = "2010Q1") -> pd.DataFrame:
    """Hopp's benchmark, on its monthly series and one lag: the error at each of five moments.

    At moment k, a series is known up to k - 1 months after the quarter's end, less its lag, and
    never beyond that end. So the origin is the quarter's last month, with delays that vary.
    """
    folder = data / "nowcast_benchmark"
    series = pd.read_csv(folder / "meta_data.csv", index_col="series")
    values = factorbands.read_panel(folder / "data_tf.csv").data.to_period("M")
    gdp = values["gdpc1"].dropna().rename(lambda month: month.asfreq("Q"))
    monthly = values[series.index[series["freq"] == "m"]].dropna(how="all")
    start, end = (pd.Period(quarter).asfreq("M", "E") for quarter in (first, last))
    rows = {}
    for k in MOMENTS:
        delays = (series["months_lag"] + 1 - k).clip(lower=0)[[*monthly, "gdpc1"]]
        scores = factorbands.backtest(
            monthly[:end], gdp, horizon=0, lags=1, first_origin=start, delays=delays.to_dict()
        ).scores_by_seen
        ours = scores.query("model == 'factors' and seen == 3").iloc[0]
        rows[k] = {
            "count": ours["count"],
            "rmse in percent": 100 * ours["rmse"],
            "coverage": ours["coverage"],
        }
    table = pd.DataFrame(rows).T.rename_axis("moment")
    table.loc["mean"] = table.mean()
    return table


PARTS: dict[str, Callable[[Path], pd.DataFrame]] = {
    part.__name__: part
    for part in (real_time_nowcasts, spring_2020, new_york_files, nowcast_benchmark)
}
