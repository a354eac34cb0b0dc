"""The estimators as a textbook would have them coded: the benchmark's yardstick.

Whole-matrix NumPy, but a full SVD for each resample and a kernel for each draw and bandwidth.
The tests check that these give the package's numbers when handed the same resamples.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

Array = Any  # A NumPy array.
BANDWIDTHS = np.arange(1, 41) / 2
CONSTANTS = np.linspace(0, 2, 41)


class Model(NamedTuple):
    data: Array
    factors: Array
    loadings: Array
    residuals: Array

    @property
    def weights(self) -> Array:
        return self.loadings @ np.linalg.inv(self.loadings.T @ self.loadings)

    @property
    def covariance(self) -> Array:
        return self.residuals.T @ self.residuals / len(self.residuals)


def standardize(panel: Array) -> Array:
    return (panel - panel.mean(axis=0)) / panel.std(axis=0)


def extract(data: Array, r: int) -> Model:
    factors = np.sqrt(len(data)) * np.linalg.svd(data, full_matrices=False)[0][:, :r]
    factors *= np.sign((data.T @ factors).sum(axis=0))
    loadings = data.T @ factors / len(data)
    return Model(data, factors, loadings, data - factors @ loadings.T)


def matched_factors(data: Array, model: Model) -> Array:
    factors = extract(data, model.factors.shape[1]).factors
    return factors * np.sign((factors * model.factors).sum(axis=0))


def floored(covariance: Array, power: float = 1) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.maximum(values, 1e-6 * values.mean()) ** power) @ vectors.T


def hr(model: Model) -> Array:
    weights = model.weights
    return np.einsum("ti,ik,il->tkl", model.residuals**2, weights, weights, optimize=True)


def cs_hac(model: Model, sets: Array) -> Array:
    weights, covariance = model.weights, model.covariance
    terms = [weights[g].T @ covariance[np.ix_(g, g)] @ weights[g] / len(g) for g in sets]
    return len(weights) * np.mean(terms, axis=0)


def at_csr(model: Model, delta: float = 2) -> Array:
    (T, N), covariance, squares = model.data.shape, model.covariance, model.residuals**2
    theta = squares.T @ squares / T - covariance**2
    kept = (np.abs(covariance) >= delta * np.sqrt(theta * np.log(N) / T)) | np.eye(N, dtype=bool)
    return model.weights.T @ floored(covariance * kept) @ model.weights


def subsampling(model: Model, subsets: Sequence[Array]) -> Array:
    errors = np.array([matched_factors(model.data[:, each], model) for each in subsets])
    errors -= model.factors
    share = len(subsets[0]) / len(model.loadings)
    return share * np.einsum("btk,btl->tkl", errors, errors) / len(subsets)


def parzen(x: Array) -> Array:
    rest = 1 - x
    return np.where(x <= 0.5, 1 - 6 * x * x * rest, np.where(x < 1, 2 * rest * rest * rest, 0))


def av_shac(model: Model, rows: Array, signs: Array) -> tuple[Array, float]:
    """The MSE and its bandwidth."""
    distances = 1 / np.abs(np.corrcoef(model.residuals.T)) - 1
    most = min(model.data.shape) ** (2 / 3)
    allowed = [h for h in BANDWIDTHS if (distances <= h).sum(axis=1).mean() <= most] or [0.5]
    common, traces = model.factors @ model.loadings.T, np.zeros(len(allowed))
    for drawn, sign in zip(rows, signs, strict=True):
        draw = extract(common + model.residuals[drawn] * sign[:, None], model.factors.shape[1])
        weights, covariance = draw.weights, draw.covariance
        for index, h in enumerate(allowed):
            traces[index] += np.trace(weights.T @ (covariance * parzen(distances / h)) @ weights)
    h = allowed[np.argmax(traces)]
    return model.weights.T @ (model.covariance * parzen(distances / h)) @ model.weights, float(h)


def hard_threshold(covariance: Array, threshold: float) -> Array:
    return covariance * ((np.abs(covariance) > threshold) | np.eye(len(covariance), dtype=bool))


def csd_threshold(model: Model, held_out: Array) -> float:
    T, N = model.data.shape
    candidates = CONSTANTS * (1 / np.sqrt(N) + np.sqrt(np.log(N) / T))
    losses = np.zeros(len(candidates))
    for dates in held_out:
        held, rest = model.residuals[dates], np.delete(model.residuals, dates, axis=0)
        validation, training = held.T @ held / len(held), rest.T @ rest / len(rest)
        losses += [np.square(hard_threshold(training, w) - validation).sum() for w in candidates]
    return float(candidates[np.argmin(losses)])


def bootstrap(model: Model, errors: Iterable[Array]) -> Array:
    """The B x T x r factors of the panels rebuilt with these errors."""
    common = model.factors @ model.loadings.T
    return np.array([matched_factors(standardize(common + each), model) for each in errors])
