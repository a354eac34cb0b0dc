"""Varadhan and Roland's (2008) squared extrapolation, which speeds up a slow ascent."""

from collections.abc import Callable

import numpy as np

from factorbands._numerics.arrays import Floats


def fixed_point(
    step: Callable[[Floats], tuple[Floats, Floats]], x: Floats, tolerance: float, most_steps: int
) -> tuple[Floats, bool]:
    """Iterate on a stack of matrices until none moves, and say whether that was reached.

    ``step`` gives the next matrices, and for each an objective that a step never lowers.
    """
    for _ in range(most_steps // 3):
        once, _ = step(x)
        twice, reached = step(once)
        slope, bend = once - x, twice - 2 * once + x
        moved = np.square(slope).mean(axis=(1, 2), keepdims=True)
        if moved.max() <= tolerance**2:
            return twice, True
        bent = np.square(bend).mean(axis=(1, 2), keepdims=True)
        stride = np.sqrt(np.maximum(moved / np.maximum(bent, 1e-300), 1))
        leap, objective = step(x + 2 * stride * slope + stride**2 * bend)
        # Near the top the objective is flat to within rounding, which must not veto a leap.
        x = np.where((objective >= reached * (1 - 1e-13))[:, None, None], leap, twice)
    return x, False
