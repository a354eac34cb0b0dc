"""The steps put together, from an extraction to its MSE at each date."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats, diagonals
from factorbands._numerics.communities import LARGEST_COMMUNITY
from factorbands._numerics.definite import MSE_FLOOR
from factorbands.estimators._method import method
from factorbands.estimators.debiased.feedback import excess_variance, without_feedback
from factorbands.estimators.debiased.noise import Noise, measure_noise
from factorbands.estimators.debiased.rotation import likely_rotations, rotated
from factorbands.estimators.debiased.separation import separate
from factorbands.estimators.debiased.signal import Signal, measure_signal
from factorbands.estimators.debiased.volatility import Volatility, measure_volatility, volatility_at

# Feedback may inflate a variance a hundredfold, which only a factor that is all noise reaches.
_LEAST_KEPT = 0.01
# Standard deviations. A new date that lies farther out is not drawn as the sample's were.
_UNHEARD_OF = 10


def _doubles_held(N: int, T: int, r: int) -> int:
    return 14 * N * min(N, LARGEST_COMMUNITY) + 4 * T * N + (4 * N + 8 * T + 1000) * r * r


@method(
    "Debiased",
    kind="complete",
    version="4",
    memory=_doubles_held,
    holds_for=("components", "blocks"),
)
def debiased(pc: Extraction, rng: np.random.Generator) -> Estimate:
    """This project's estimator, which gives each date its own MSE.

    It finds the variance V_t of the errors that pass through the weights at each date, and from
    it the mean x_t and variance P_t of the true factors given the panel. Over the rotations R
    that may lie between those factors and the estimates F̃::

        MSE_t = the mean of R P_t R' + (F̃_t - R x_t)(F̃_t - R x_t)'

    Nothing depends on the order or signs of the series. docs/debiased.md has the derivation,
    which has not been peer reviewed.

    Parameters
    ----------
    pc : Extraction
        The panel and its principal components. Its ``target`` says what the bands are to hold.
    rng : numpy.random.Generator
        Not used, as nothing is random.

    Returns
    -------
    Estimate
        A T x r x r MSE, with degrees of freedom for each date.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> errors = rng.normal(size=(100, 50))
    >>> errors[10] *= 3
    >>> panel = rng.normal(size=(100, 1)) + errors
    >>> result = factorbands.fit(panel, r=1, method="debiased")
    >>> int(result.mse.argmax())
    10
    """
    volatility = measure_volatility(pc)
    separation = separate(pc, volatility.variances)
    noise = measure_noise(pc, separation, volatility)
    excess = excess_variance(pc)
    held_out = without_feedback(pc, volatility.variances, excess, noise.free_share)
    lengths = _lengths(held_out)
    u = held_out / lengths
    variances = _in_units_of_u(noise.at(pc, volatility), lengths, len(u))
    signal = measure_signal(pc, u, *variances, volatility.variances)

    r, rotations = len(lengths), None
    if pc.target != "span" and len(blocks_of(pc).nodes) < r:
        rotations = likely_rotations(pc, signal, separation.plain_loadings, noise)
    found = _Found(noise, signal, rotations, excess, lengths)
    estimate = found.estimate(pc, u, np.add(*variances), volatility)

    assert estimate.mse is not None
    assert estimate.span_mse is not None
    unrotated = diagonals(estimate.span_mse).sum() / diagonals(estimate.mse).sum()
    mixing = np.eye(r) if rotations is None else np.square(rotations).mean(axis=0)
    return replace(
        estimate,
        tuning={
            "linked_share": 1 - noise.free_share,
            "rotation_share": max(float(1 - unrotated), 0.0),
            "degrees_of_freedom": noise.degrees_of_freedom,
            "volatility_power": float(signal.powers[0]),
        },
        rotation_variances=mixing / np.maximum(np.diag(mixing), 1 / r)[:, None] * (1 - np.eye(r)),
        loadings=separation.plain_loadings * blocks_of(pc).pattern,
        _at_new_dates=found.at_new_dates,
    )


@dataclass(frozen=True, eq=False)
class _Found:
    """What the sample says about all dates, its own or later ones."""

    noise: Noise
    signal: Signal
    rotations: Floats | None
    excess: Floats
    lengths: Floats

    def estimate(
        self,
        dates: Extraction,
        u: Floats,
        V: Floats,
        volatility: Volatility,
        least: Floats | float = 0,
    ) -> Estimate:
        """The factors' variances d_t are taken to be at ``least`` so large."""
        d = np.maximum(self.signal.variances(volatility.variances), least)
        x, P = self.signal.given(u, V, d)
        mse = span_mse = _mse(dates.factors, x, P)
        if self.rotations is not None:
            mse = _mse(dates.factors, *rotated(x, P, self.rotations))
        # Where a date says little of the factors, P_t is near their own variance whatever V_t is.
        unknown = (diagonals(P) / d).min(axis=1)
        uncertainty = (1 - unknown**2) ** 2 * self.noise.uncertainty(volatility)
        # V_t is the product of an estimated mean and an estimated scale, and a χ² with m degrees
        # of freedom has a relative variance of 2/m.
        overall = self.noise.degrees_of_freedom
        by_date = np.maximum(1 / (1 / overall + uncertainty / 2), u.shape[1] + 3)
        return Estimate(mse, None, overall, date_degrees_of_freedom=by_date, span_mse=span_mse)

    def at_new_dates(self, new: Extraction) -> Estimate:
        """A new date did not help to choose the weights, so there is no feedback to take out."""
        volatility = volatility_at(new, self.noise.volatility.usual)
        V = np.add(
            *_in_units_of_u(self.noise.at(new, volatility), self.lengths, volatility.usual.T)
        )
        u = new.factors / self._lengths_out_of_sample
        # Under the sample's variance a crash would pass for error, and its band would reach zero.
        least = np.square(u).max(axis=1, keepdims=True) - _UNHEARD_OF**2
        return self.estimate(new, u, V, volatility, least)

    @cached_property
    def _lengths_out_of_sample(self) -> Floats:
        noise = self.noise
        return _lengths(without_feedback(noise.pc, noise.volatility.variances, self.excess, 1))


def _lengths(held_out: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(np.square(held_out).mean(axis=0), _LEAST_KEPT)))


def _in_units_of_u(
    variances: tuple[Floats, Floats], lengths: Floats, T: int
) -> tuple[Floats, Floats]:
    """With an allowance for the r + 1 coefficients that were fitted to each series."""
    inflation = T / max(T - len(lengths) - 1, 1) / np.outer(lengths, lengths)
    return variances[0] * inflation, variances[1] * inflation


def _mse(estimates: Floats, means: Floats, variances: Floats) -> Floats:
    bias = estimates - means
    return variances + bias[:, :, None] * bias[:, None, :] + MSE_FLOOR * np.eye(bias.shape[1])
