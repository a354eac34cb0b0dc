"""Step 5: what the estimated factors say of the true ones, given how noisy each date is."""

from dataclasses import dataclass

import numpy as np

from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats, diagonals
from factorbands._numerics.definite import with_eigenvalues

# The powers of the errors' volatility that a factor's variance may follow, and the gain in log
# likelihood for which one is preferred to zero.
_POWERS = np.linspace(0, 2, 21)
_LEAST_GAIN = 2
# Of the variance along any direction, so that H can be inverted.
_LEAST_SIGNAL = 1e-6


@dataclass(frozen=True, eq=False)
class Signal:
    """u_t = H F_t + noise, where F is the rotation of the true factors nearest the estimates.

    Attributes
    ----------
    correlations : H, r x r.
    covariance : Φ, of F over all dates. It is I but for blocks that are not nested.
    powers, means : p_k, and the mean of s_t^p_k. Factor k has the variance s_t^p_k over that mean.
    noise : V_t, its variance in the sample, T x r x r, with its part from gaps capped.
    """

    correlations: Floats
    covariance: Floats
    powers: Floats
    means: Floats
    noise: Floats

    def variances(self, volatility: Floats) -> Floats:
        """d_tk, the variance of each factor at each date: T x r."""
        return np.asarray(volatility[:, None] ** self.powers / self.means)

    def given(self, u: Floats, V: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """x_t and P_t, the mean and variance of F_t given u_t, if its variances are d_t."""
        H, deviations = self.correlations, np.sqrt(variances)
        prior = deviations[:, :, None] * self.covariance * deviations[:, None, :]
        shown, total = H @ prior, H @ prior @ H.T + V
        gain = shown / total if len(H) == 1 else np.linalg.solve(total, shown).mT
        P = prior - gain @ shown
        return np.vecdot(gain, u[:, None, :]), (P + P.mT) / 2


def measure_signal(
    pc: Extraction, u: Floats, V: Floats, from_gaps: Floats, volatility: Floats
) -> Signal:
    """Split the variance of u, which is that of the estimated factors, into signal and noise."""
    T, r = u.shape
    # Filling leaves a nearly empty date near the mean: it is uncertain, but its u_t is small.
    room = r + np.vecdot(u, u)
    V = V + from_gaps * (room / np.maximum(diagonals(from_gaps).sum(axis=1), room))[:, None, None]
    rest = pc.factors.T @ pc.factors / T - V.mean(axis=0)
    signal = with_eigenvalues(lambda values: np.maximum(values, _LEAST_SIGNAL), rest)
    B = blocks_of(pc).normaliser(signal)
    powers = _likeliest_powers(u, np.diag(signal), diagonals(V), volatility)
    means = (volatility[:, None] ** powers).mean(axis=0)
    return Signal(np.linalg.inv(B.T), B.T @ signal @ B, powers, means, V)


def _likeliest_powers(u: Floats, signal: Floats, noise: Floats, volatility: Floats) -> Floats:
    """For each factor, by the normal likelihood of its own u_t."""
    if not np.ptp(volatility):
        return np.zeros(len(signal))
    paths = volatility ** _POWERS[:, None]
    variances = (paths / paths.mean(axis=1, keepdims=True))[:, :, None] * signal + noise
    likelihoods = -(np.log(variances) + np.square(u) / variances).sum(axis=1) / 2
    likelihoods[0] += _LEAST_GAIN
    return np.asarray(_POWERS[likelihoods.argmax(axis=0)])
