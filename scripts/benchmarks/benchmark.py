"""`make bench`: speed as ratios measured in one run, and peak memory. Run it on an idle machine."""

import argparse
import platform

import joblib
import numpy as np

from growth import growth
from parts import parts
from processes import memory, workers
from release import release
from speed import speed
from tricks import limits, tricks
from uses import uses
from wide import wide

PARTS = {
    part.__name__: part
    for part in (speed, uses, wide, workers, memory, parts, tricks, limits, release, growth)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    print(
        f"{platform.machine()}, {joblib.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
    for name in chosen:
        print(f"\n== {name} ==", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
