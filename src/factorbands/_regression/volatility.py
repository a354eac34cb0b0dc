"""A band for the outcome that follows the recent size of the forecast errors, and their tails."""

import math

import numpy as np
from scipy import linalg, special

from factorbands._numerics.arrays import Floats
from factorbands._regression.intervals import Intervals

VOLATILITIES = ("recent", "constant")
# The decays of the moving mean, the weights that it may have against the overall mean, and
# Student's degrees of freedom. The likeliest of each is taken.
_DECAYS = (0.8, 0.9, 0.95, 0.98)
_WEIGHTS = np.array([0.5, 0.8, 0.95])
_TAILS = np.array([2.5, 3, 4, 6, 10, 20])
# The gain in log likelihood for which they are preferred to a constant variance and normal tails.
_LEAST_GAIN = 1
_FITTED = 4  # The decay, the weight, the tails and the scale.
_ROUNDS = 30
# A band at this level is watched. Its log scale rises by about a step at each miss.
_WATCHED, _STEP = 0.95, 0.1


def recent_sizes(residuals: Floats, delay: int) -> Floats:
    """s_t, from the residuals known at each origin: those at least ``delay`` origins earlier.

    It mixes their overall mean absolute value with an exponentially weighted one, which a wild
    date moves less than it would a mean square. NaN marks a residual that is missing.
    """
    known = ~np.isnan(residuals)
    sizes = np.abs(residuals[known])
    counts = np.append(np.zeros(delay, dtype=np.intp), known.cumsum())[: len(known)]
    moving = np.array([_moving_mean(sizes, decay)[counts] for decay in _DECAYS])
    mixed = (1 - _WEIGHTS) * sizes.mean() + _WEIGHTS * moving[..., None]
    paths = np.vstack([np.full(len(known), sizes.mean()), *mixed.mT])
    # Laplace's likelihood, with its scale concentrated out.
    seen = paths[:, known]
    likelihoods = -np.log(seen).sum(axis=1) - len(sizes) * np.log((sizes / seen).mean(axis=1))
    likelihoods[0] += _LEAST_GAIN
    return np.asarray(paths[likelihoods.argmax()])


def recent_band(constant: Intervals, noise: float, residuals: Floats, delay: int) -> Intervals:
    """Put σ² s_t² in place of the variance ``noise``, with σ² and tails by Student's likelihood.

    The rest of each origin's variance, which the factors and the coefficients bring, stays.
    """
    known, sizes = ~np.isnan(residuals), recent_sizes(residuals, delay)
    rest = np.maximum(np.square(constant.std_errors) - noise, 0)
    squares, shape = np.square(residuals[known]), np.square(sizes[known])
    dof = np.append(np.nanmax(constant.degrees_of_freedom), _TAILS)[:, None]
    c = np.full(dof.shape, np.mean(squares / shape))
    for _ in range(_ROUNDS):  # The likelihood's first-order condition, as a fixed point.
        variances = c * shape + rest[known]
        say, scores = shape / variances, (dof + 1) * squares / (dof * variances + squares)
        c *= np.vecdot(say, scores)[:, None] / say.sum(axis=1, keepdims=True)
    variances = (c * shape + rest[known]) * dof
    terms = np.log(variances) + (dof + 1) * np.log1p(squares / variances)
    likelihoods = -(terms / 2 + special.betaln(dof / 2, 0.5)).sum(axis=1)
    likelihoods[0] += _LEAST_GAIN
    if (best := int(likelihoods.argmax())) == 0 and not np.ptp(sizes):
        return constant
    # What was fitted to these residuals suits the next one less, as in Akaike's prediction error.
    own = (1 + 2 * _FITTED / len(squares)) * c[best] * np.square(sizes)
    tails = min(dof[best, 0], dof[0, 0])
    just_holding = np.square(residuals / special.stdtrit(tails, (1 + _WATCHED) / 2)) - rest
    own *= np.square(_tracked(np.sqrt(np.maximum(just_holding, 0) / own), delay))
    return Intervals(constant.center, np.sqrt(own + rest), np.full(len(sizes), tails))


def _tracked(needed: Floats, delay: int) -> Floats:
    """A scale that rises at each miss and sinks otherwise, so that misses keep their share.

    ``needed`` is the scale at which each origin's band would just hold. This is the quantile
    tracking of Angelopoulos, Candès and Tibshirani (2023).
    """
    scales = [1.0] * delay
    for t, least in enumerate(needed[:-delay].tolist()):
        excess = 0 if math.isnan(least) else (least > scales[t]) - (1 - _WATCHED)
        scales.append(scales[-1] * math.exp(_STEP / delay * excess))
    return np.array(scales)


def _moving_mean(sizes: Floats, decay: float) -> Floats:
    """m_0 is the mean of all, and m_j = decay m_j-1 + (1 - decay) sizes_j."""
    bands = np.repeat([[1.0], [-decay]], len(sizes) + 1, axis=1)
    sums = np.append(sizes.mean(), (1 - decay) * sizes)
    return np.asarray(linalg.solve_banded((1, 0), bands, sums, check_finite=False))
