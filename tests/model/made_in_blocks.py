"""A panel of three blocks, two of which share a factor."""

import numpy as np

from support import rng

BLOCKS = np.array([0, 1, 2] * 8 + [1] * 4)
COUNTS = {0: 1, 1: 2, 2: 1, (0, 2): 1}
LOADS = np.array([[1, 1, 1, 0, 0, 0], [1, 0, 0, 1, 1, 0], [1, 1, 0, 0, 0, 1]], bool)


def in_blocks(T=80, noise=0.5):
    stream = rng()
    loadings = stream.normal(0.5, 1, (28, 6)) * LOADS[BLOCKS]
    return stream.normal(size=(T, 6)) @ loadings.T + noise * stream.normal(size=(T, 28))
