"""How the cost of a results folder grows with the number of its parts."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import factorbands

COUNTS = (40, 400, 4000)
# One cheap replication to a part, so that storage is most of the work.
STUDY: dict[str, Any] = {
    "dgp": {"N": 10, "T": 15},
    "estimators": {"methods": ["hr"], "subsampling": False},
    "runner": {"n_jobs": 1, "chunk_size": 1, "progress": False},
}


def parts() -> None:
    factorbands.simulate(**STUDY, replications=2)  # Start-up would flatter the ratios.
    print("Processor seconds, and in brackets the multiple of the row above:")
    print(f"{'parts':>6}{'first run':>16}{'run again':>16}{'summarise':>16}")
    previous: list[float] = []
    for count in COUNTS:
        with tempfile.TemporaryDirectory() as folder:
            run = partial(factorbands.simulate, **STUDY, replications=count, output=folder)
            seconds = [_seconds(run), _seconds(run)]
            Path(folder, "coverage.parquet").unlink()
            seconds.append(_seconds(partial(factorbands.read_results, folder)))
        cells = [
            f"{each:.2f}" + (f" ({each / previous[index]:.1f})" if previous else "")
            for index, each in enumerate(seconds)
        ]
        print(f"{count:>6,}" + "".join(f"{cell:>16}" for cell in cells), flush=True)
        previous = seconds


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
