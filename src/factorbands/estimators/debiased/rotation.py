"""Step 6: PCs with close eigenvalues mix the factors among themselves."""

from functools import cache

import numpy as np

from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats, diagonals, mean_congruence, signs_of
from factorbands.estimators.debiased.feedback import error_autocorrelation
from factorbands.estimators.debiased.noise import Noise
from factorbands.estimators.debiased.signal import Signal

_POINTS = 128


def likely_rotations(pc: Extraction, signal: Signal, loadings: Floats, noise: Noise) -> Floats:
    """Equally likely matrices R, for which the target's factors are R F_t.

    The rows of R are the eigenvectors of the true Λ'Λ, which is only estimated. They are found at
    fixed points of its error's distribution, since no expansion holds for close eigenvalues.
    """
    F, H = pc.factors, signal.correlations
    estimate = H.T @ pc.loadings.T @ pc.loadings @ H
    variances = _sampling_variances(pc, signal, noise.degrees_of_freedom)
    if pc.target == "unscaled" and pc.scales is not None:
        # In their own units the series are weighted otherwise, by a known amount.
        units = np.square(pc.scales / pc.scales.max())
        excess = units / np.average(units, weights=np.vecdot(loadings, loadings)) - 1
        estimate += (loadings.T * excess) @ loadings
    # The points turn with a factor's sign, so that the result does not depend on it.
    signs = signs_of(np.take_along_axis(F, np.abs(F).argmax(axis=0)[None], axis=0))
    errors = np.sqrt(variances) * _standard_points(len(H)) * (signs.T @ signs)
    likely, rotations = estimate + errors, np.zeros_like(errors)
    for node in blocks_of(pc).nodes:  # Only factors that load on the same series can mix.
        own = (slice(None), node[:, None], node)
        rotations[own] = np.linalg.eigh(likely[own]).eigenvectors.mT[:, ::-1]
    return np.asarray(rotations * signs_of(diagonals(rotations @ H))[..., None])


def rotated(x: Floats, P: Floats, rotations: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of R F_t at each date, when both R and F_t are uncertain."""
    means = x @ rotations.mean(axis=0).T
    squares = mean_congruence(rotations, P + x[:, :, None] * x[:, None, :])
    return means, squares - means[:, :, None] * means[:, None, :]


def _sampling_variances(pc: Extraction, signal: Signal, degrees_of_freedom: float) -> Floats:
    """Of each entry of the estimate of Λ'Λ."""
    F, values = pc.factors, pc.eigenvalues
    (T, r), V = F.shape, diagonals(signal.noise)
    # The errors of PC k happen to be correlated with factor l in the sample.
    persistence = error_autocorrelation(pc) * (F[1:] * F[:-1]).mean(axis=0)
    chance = V.T @ np.square(F) / T**2 * (1 + persistence) / (1 - persistence)
    from_loadings = np.square(values)[:, None] * chance * np.square(np.diag(signal.correlations))
    # The covariance of two PCs' errors, which H takes out, is itself estimated.
    shares = np.minimum(V.mean(axis=0), 1)
    mean_values = (values + values[:, None]) / 2
    from_errors = np.square(mean_values) * np.outer(shares, shares) / degrees_of_freedom
    return np.asarray((from_loadings + from_loadings.T + from_errors) * (1 + np.eye(r)))


@cache
def _standard_points(r: int) -> Floats:
    """Symmetric r x r matrices whose entries look normal, with mean 0 and variance 1 exactly."""
    # NumPy promises that this older generator will never change.
    half = np.triu(np.random.RandomState(0).standard_normal((_POINTS // 2, r, r)))
    half += np.triu(half, 1).mT
    return np.asarray(np.concatenate([half, -half]) / np.sqrt(np.square(half).mean(axis=0)))
