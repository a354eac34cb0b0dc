"""A user's own estimators and design."""

import numpy as np


def constant(pc, rng, size=0.3):
    return size * np.eye(pc.factors.shape[1])


def broken(pc, rng):
    raise ValueError("<img src=x> cannot open /home/someone/private/data.csv")


def equal(design, rng, rho=0.1):
    return np.full((design.N, design.N), rho) + (1 - rho) * np.eye(design.N)
