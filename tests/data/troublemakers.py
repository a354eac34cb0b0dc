"""Estimators and designs that stall or fail on cue."""

import os
import time
from pathlib import Path

import numpy as np


def stalling(pc, rng):
    """From a process's seventh call, wait as long as the working folder holds a file `hold`."""
    os.environ["CALLS"] = calls = str(int(os.environ.get("CALLS", 0)) + 1)
    while int(calls) >= 7 and Path("hold").exists():
        Path(f"stalled-{os.getpid()}").touch()
        time.sleep(0.05)
    return np.eye(pc.factors.shape[1]) * rng.uniform(0.1, 0.2)


def unreliable(pc, rng):
    luck = rng.random()
    if luck < 0.25:
        raise RuntimeError("out of luck")
    return np.array([[np.nan if luck < 0.5 else 0.1]])


def crashing(pc, rng):
    os._exit(1)


def with_gaps(design, rng):
    factors = rng.standard_normal((design.T, 1))
    panel = factors + rng.standard_normal((design.T, design.N))
    panel[-3:, ::2] = np.nan
    return panel, factors


def slope(truth, result, horizon):
    return {"first": result.regress(truth.factors[:, 0], horizon=horizon).params[1]}
