"""`make measure`: the manual's figures that no Hydra experiment gives. Each part writes a table."""

import argparse
import time
import warnings
from pathlib import Path

import factorbands
import measure_real
import measure_simulated


def main() -> None:
    names = [*measure_simulated.PARTS, *measure_real.PARTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--data", type=Path, default=Path("data"), help="the downloaded panels")
    parser.add_argument("--output", type=Path, default=Path("results/measured"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(names)}")
    warnings.simplefilter("ignore", factorbands.FactorbandsWarning)
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or names:
        start = time.perf_counter()
        if name in measure_real.PARTS:
            table = measure_real.PARTS[name](arguments.data)
        else:
            table = measure_simulated.PARTS[name]()
        table.round(4).to_csv(arguments.output / f"{name}.csv")
        print(f"\n== {name}: {time.perf_counter() - start:.0f} s ==")
        print(table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
