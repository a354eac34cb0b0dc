"""Step 1: how large the errors are at each date, relative to the mean over dates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from factorbands._model.extraction import Extraction, one_less_leverage
from factorbands._numerics.arrays import Floats, smaller_gram

_TINY = 1e-12
# Of the median variance. A date with no residuals, such as a holiday, is not taken to be exact.
_CALMEST = 0.05
# A mild crisis shows only in the mean of several dates.
_RUN_LENGTHS = (1, 3, 9)


@dataclass(frozen=True, eq=False)
class Usual:
    """What the sample's dates have in common, by which any date is judged.

    Attributes
    ----------
    T : the number of dates.
    variances : of each series' errors.
    median : of c_t.
    noise : ν_t times the number of series to spare at the date.
    mean, spread : the mean of ln c_t, and its variance beyond what noise explains.
    scale : what s_t is divided by, to give it a mean of 1.
    """

    T: int
    variances: Floats
    median: float
    noise: float
    mean: float
    spread: float
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Volatility:
    """How the errors' size changes from date to date.

    Attributes
    ----------
    measured : c_t, the mean square of the standardised residuals.
    noise : ν_t, the sampling variance of ln c_t.
    reliability : b_t, the share of a departure of ln c_t from the usual that is taken as real.
    variances : s_t, the errors' variance as estimated, with mean 1.
    """

    measured: Floats
    noise: Floats
    reliability: Floats
    variances: Floats
    usual: Usual

    @property
    def uncertainty(self) -> Floats:
        """b_t ν_t, the variance of the error that is left in ln s_t."""
        return self.reliability * self.noise


def measure_volatility(pc: Extraction) -> Volatility:
    """Shrink ln c_t towards its mean as far as sampling noise explains its spread."""
    (T, r), N = pc.factors.shape, len(pc.loadings)
    present = np.ones((1, N)) if pc.observed is None else pc.observed
    errors = pc.residuals / one_less_leverage(pc)[:, None]
    variances = np.einsum("ti,ti->i", errors, errors) / (T * present.mean(axis=0))
    variances = np.maximum(variances, np.finfo(float).tiny)
    errors /= np.sqrt(variances)
    spare = _series_to_spare(pc)
    median = max(float(np.median(np.vecdot(errors, errors) / np.maximum(spare, 1))), _TINY)
    measured = _mean_squares(errors, spare, median)

    # The mean of N normal squares has variance 2 Σ ρ_ij² / N², and each ρ̂² is too large by 1/T.
    errors /= np.sqrt(measured * (N - r) / N)[:, None]
    gram = smaller_gram(errors)
    total = np.vdot(gram, gram) / present.mean() ** 2 - N * (N - 1) / T
    unit_noise = 2 * max(total * (N - r) / N**2, 1)
    noise = unit_noise / np.maximum(spare, 1)

    precisions = 1 / noise / (1 / noise).sum()
    mean = float(precisions @ np.log(measured))
    # The dates vary as a whole only if they do so by two standard errors more than noise would.
    squares = np.square(np.log(measured) - mean)
    spread = max(float(precisions @ (squares - noise * (1 + 2 * math.sqrt(2 / T)))), 0)
    usual = Usual(T, variances, median, unit_noise, mean, spread)
    found = _shrunk(measured, noise, usual, _RUN_LENGTHS)
    scale = float(found.variances.mean())
    return replace(found, variances=found.variances / scale, usual=replace(usual, scale=scale))


def volatility_at(new: Extraction, usual: Usual) -> Volatility:
    """At dates outside the sample, each from its own residuals alone."""
    spare = _series_to_spare(new)
    measured = _mean_squares(new.residuals / np.sqrt(usual.variances), spare, usual.median)
    return _shrunk(measured, usual.noise / np.maximum(spare, 1), usual, (1,))


def _series_to_spare(pc: Extraction) -> Floats:
    """The factors use up r of a date's series."""
    T, r = pc.factors.shape
    return np.full(T, len(pc.loadings) - r) if pc.observed is None else pc.observed.sum(axis=1) - r


def _mean_squares(errors: Floats, spare: Floats, median: float) -> Floats:
    """c_t. A date with no series to spare says nothing of its errors."""
    squares = np.vecdot(errors, errors) / np.maximum(spare, 1)
    return np.where(spare > 0, np.maximum(squares, _CALMEST * median), median)


def _shrunk(measured: Floats, noise: Floats, usual: Usual, runs: tuple[int, ...]) -> Volatility:
    logs = np.log(measured) - usual.mean
    crises = [_stands_out(logs, noise, length, usual.T) for length in runs]
    reliability = np.max([usual.spread / (usual.spread + noise), *crises], axis=0)
    return Volatility(measured, noise, reliability, np.exp(reliability * logs) / usual.scale, usual)


def _stands_out(logs: Floats, noise: Floats, length: int, T: int) -> Floats:
    """Rises from 0 to 1 as the mean round a date passes the largest that noise gives among T."""
    means = np.convolve(logs, np.full(length, 1 / length))[length // 2 :][: len(logs)]
    squared_scores = np.square(np.maximum(means, _TINY)) * length / noise
    return np.asarray(1 - np.square(2 * math.log(T) / squared_scores))
