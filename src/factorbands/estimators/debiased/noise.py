"""Step 3: the variance W'ΣW of the errors that pass through the PC weights, date by date."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from factorbands._model.extraction import Extraction, unseen
from factorbands._numerics.arrays import Floats, diagonals, distinct_rows, forms_by_date
from factorbands._numerics.communities import Communities
from factorbands._numerics.definite import positive_part, power
from factorbands._numerics.progress import tracked
from factorbands.estimators.debiased.links import density, precision_for, squared_scores, strips
from factorbands.estimators.debiased.separation import Separation
from factorbands.estimators.debiased.volatility import Volatility

# For ψ(z) = z exp(-z²/2) and standard normal z: E ψ', and the efficiency (E ψ')² / E ψ².
_SLOPE = 2**-1.5
_EFFICIENCY = 3**1.5 / 8
# Correlation may cancel at most nine tenths of the variance that independent errors would give.
_LEAST_RATIO = 0.1
# Keeps divisions by the free share stable when a factor rests on a few linked series.
_LEAST_FREE_SHARE = 0.1
# The errors that a factor rests on are fewer than all, so their own size gets only half a say.
_LOCAL_WEIGHT = 0.5
# Stands for an infinite variance, where no series shows a factor.
_UNINFORMATIVE = 1e6
# Of a series' variance to its error's. Beyond it G - ΛΛ' loses too many digits in single.
_MOST_CANCELLED = 10


@dataclass(frozen=True, eq=False)
class Noise:
    """The errors' contribution to the factors, were the weights not estimated from them.

    Attributes
    ----------
    root : the square root of V, their r x r variance at a usual date with every series.
    free_share : q, the share of pairs, weighted by their loadings, taken to be unrelated.
    degrees_of_freedom : of a χ² with the sampling variance of V.
    linked, covariances : the weight of each pair's link, and that times its covariance.
    """

    pc: Extraction
    volatility: Volatility
    communities: Communities
    linked: Floats
    covariances: Floats
    root: Floats
    free_share: float
    degrees_of_freedom: float

    def at(self, dates: Extraction, volatility: Volatility) -> tuple[Floats, Floats]:
        """V_t were every series observed, and what the date's gaps add to it: T x r x r each."""
        sizes, split = volatility.variances[:, None, None], self.communities.split
        variances = sizes * (self.root @ self._direction(dates, volatility) @ self.root)
        if dates.observed is None:
            return variances, np.zeros_like(variances)
        first, pattern_of_date = distinct_rows(dates.observed)
        bread, present = dates.inverse_information[first], split(dates.observed[first].T * 1.0)
        meat = forms_by_date(split(dates.loadings), self.covariances, present)
        lost = positive_part(bread @ meat @ bread - _form(split(dates.weights), self.covariances))
        return variances, sizes * lost[pattern_of_date] + _UNINFORMATIVE * unseen(dates)

    def uncertainty(self, volatility: Volatility) -> Floats:
        """The relative variance of V_t / V, from the errors in its size and in its direction."""
        trust = _LOCAL_WEIGHT * volatility.reliability
        if not trust.any():
            return trust
        whiten, local = self._usual_direction
        spread = diagonals(whiten @ local @ whiten).mean(axis=1).var()
        return np.asarray(volatility.uncertainty + trust**2 * spread)

    def _direction(self, dates: Extraction, volatility: Volatility) -> Floats:
        """T x r x r, near I: whether a date's errors fall on the series that a factor rests on."""
        identity = np.eye(len(self.root))
        if not volatility.reliability.any():
            return identity
        whiten, in_sample = self._usual_direction
        local = in_sample if dates is self.pc else self._local(dates, volatility)
        trust = _LOCAL_WEIGHT * volatility.reliability[:, None, None]
        return np.asarray((1 - trust) * identity + trust * (whiten @ local @ whiten))

    @cached_property
    def _usual_direction(self) -> tuple[Floats, Floats]:
        local = self._local(self.pc, self.volatility)
        return power(local.mean(axis=0), -0.5), local

    def _local(self, dates: Extraction, volatility: Volatility) -> Floats:
        """W'ΣW from each date's own residuals, relative to their overall size."""
        split, squares = self.communities.split, np.vecdot(dates.weights, dates.weights)
        local = forms_by_date(split(dates.weights), self.linked, split(dates.residuals.T))
        seen = squares.sum() if dates.observed is None else dates.observed @ squares
        sizes = np.maximum(volatility.measured * seen, np.finfo(float).tiny)
        return np.asarray(positive_part(local) / sizes[:, None, None])


def measure_noise(pc: Extraction, separation: Separation, volatility: Volatility) -> Noise:
    """The linked pairs' covariances in full, plus what the skew of the free pairs reveals."""
    (T, r), split = pc.factors.shape, separation.communities.split
    W, C, linked = split(pc.weights), separation.remainder, 1 - separation.free
    importance = (split(pc.loadings) * W).mean(axis=-1, keepdims=True)
    free_share = max(1 - _form(importance, linked).item(), _LEAST_FREE_SHARE)

    covariances = linked * C
    from_links = _form(W, covariances)
    missed = _missed_within(W, separation) + _missed_across(W, separation)
    least = _LEAST_RATIO * (W.mT * diagonals(C)[:, None, :] @ W).sum(axis=0)
    root = power(least + positive_part(from_links + missed / free_share - least), 0.5)

    used = _EFFICIENCY * free_share
    degrees_of_freedom = max(T / separation.evidence.dispersion * used / (1 - used), r + 3)
    links = (separation.communities, linked, covariances)
    return Noise(pc, volatility, *links, root, free_share, degrees_of_freedom)


def _form(W: Floats, matrices: Floats) -> Floats:
    """Σ w_i w_j' M_ij over the pairs within communities."""
    return np.asarray((W.mT @ (matrices @ W)).sum(axis=0))


def _skew(C: Floats, densities: Floats) -> Floats:
    """z - ψ(z)/Eψ' in the units of C. A null pair gives it mean and slope zero."""
    return C * (1 - densities * (1 / _SLOPE))


def _missed_within(W: Floats, separation: Separation) -> Floats:
    """Σ w_i w_j' times the skew, over the free pairs within communities."""
    (B, n, r), C, densities = W.shape, separation.remainder, separation.evidence.densities
    total = np.zeros((r, r))
    for b, rows in product(range(B), strips(n)):
        skew = separation.free[b, rows] * _skew(C[b, rows], densities[b, rows])
        total += W[b, rows].T @ (skew @ W[b])
    return total


def _missed_across(W: Floats, separation: Separation) -> Floats:
    """The same sum over pairs from two communities, a block of them at a time."""
    (B, n, r), moments = W.shape, separation.moments
    total, T = np.zeros((r, r)), moments.series.shape[-1]
    if B == 1:
        return total
    # In these units C = G - ΛΛ' holds correlations, and is one product with a sign for each column.
    deviations = np.sqrt(diagonals(separation.remainder))[..., None]
    units = np.concatenate([moments.series, separation.loadings], axis=-1)
    units /= deviations
    precision = precision_for(separation.communities.N)
    if np.vecdot(units, units).max() < 2 * _MOST_CANCELLED:
        units = units.astype(precision, copy=False)
    signs, W = np.repeat([1, -1], [T, r]).astype(units.dtype), W * deviations
    shares = diagonals(moments.dates) / T if moments.dates.ndim else None
    C = np.empty((n, n), units.dtype)
    shared: Floats | float = max(T - r - 3, 1)
    for a, b in tracked(zip(*np.tril_indices(B, -1), strict=True), "Adding up the other pairs"):
        np.matmul(units[a] * signs, units[b].T, out=C)
        for rows in strips(n):
            if shares is not None:
                shared = np.maximum(T * np.outer(shares[a, rows], shares[b]) - r - 3, 1)
            strip = C[rows].astype(precision, copy=False)
            densities = density(squared_scores(strip, shared), separation.evidence.dispersion)
            total += W[a, rows].T @ (_skew(strip, densities) @ W[b])
    return total + total.T
