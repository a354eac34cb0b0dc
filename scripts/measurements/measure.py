"""`make measure`: the manual's lesser figures, a table for each part.

A part is an experiment in the folder `experiments` beside this file, or a measurement on real data.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import factorbands
import measure_real
import real_time

EXPERIMENTS = {path.stem: path for path in sorted(Path(__file__).parent.glob("experiments/*.yaml"))}
ON_REAL_DATA = measure_real.PARTS | real_time.PARTS
SETTINGS = ["structure", "N", "T", "r", "block_factors", "tau"]
FIGURES = [
    "replications",
    "failed",
    "marginal_coverage",
    "marginal_mcse",
    "mse_ratio",
    "squared_error",
]


def simulated(name: str, **settings: Any) -> pd.DataFrame:
    """An experiment's figures, by the settings that it varies.

    No replication is stored or reused, since a score's version may miss a change in the package.
    """
    rows = factorbands.simulate(EXPERIMENTS[name], **settings)
    rows = rows[rows["region"] == "ellipsoid"].dropna(axis="columns", how="all")
    options = rows.filter(regex="^design_(?!(?:id|version|settings)$)")
    varied = [
        key
        for key in [*SETTINGS, *options, "method", "factors"]
        if key in rows and rows[key].nunique() > 1
    ]
    scores = rows.filter(regex="^score_")
    # A count matters only where a score lacks some of its values.
    whole = scores.filter(regex="_count$").eq(rows["replications"], axis="index").all()
    table = rows[varied].join(rows.filter(FIGURES)).join(scores.drop(columns=whole.index[whole]))
    return table.set_index(varied or ["replications"]).sort_index()


def main() -> None:
    names = [*EXPERIMENTS, *ON_REAL_DATA]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--data", type=Path, default=Path("data"), help="the downloaded panels")
    parser.add_argument("--output", type=Path, default=Path("results/measured"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(names)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or names:
        start = time.perf_counter()
        if name in EXPERIMENTS:
            table = simulated(name)
        else:
            with warnings.catch_warnings(action="ignore", category=factorbands.FactorbandsWarning):
                table = ON_REAL_DATA[name](arguments.data)
        table.round(4).to_csv(arguments.output / f"{name}.csv")
        print(f"\n== {name}: {time.perf_counter() - start:.0f} s ==")
        print(table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
