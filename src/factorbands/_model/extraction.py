"""The factors of one panel, and the moments that estimators share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from factorbands._errors import InputError
from factorbands._model.blocks import Blocks
from factorbands._model.extractor import Components, Extractor
from factorbands._numerics.arrays import (
    Flags,
    Floats,
    batches,
    distinct_rows,
    outer_products,
    read_only,
)

# A covariance from fewer common dates than this is too noisy to test, and is taken as zero.
_LEAST_OVERLAP = 10

# What a band can be asked to hold; docs/advice.md defines each.
TARGETS = ("factors", "span", "unscaled")


@dataclass(frozen=True, eq=False)
class Extraction:
    """What an estimator sees: Y = F Λ' + E, with F = YW. Its arrays are shared, so read-only.

    Principal components have F'F/T = I and a diagonal Λ'Λ. The factors of blocks need not.

    Attributes
    ----------
    data : numpy.ndarray
        Y, T x N. Centred, scaled if ``standardized``, and with any gaps filled.
    factors : numpy.ndarray
        F, T x r.
    loadings : numpy.ndarray
        Λ, N x r.
    residuals : numpy.ndarray
        E, T x N, and zero in the gaps.
    observed : numpy.ndarray or None
        T x N booleans, or None if nothing is missing.
    standardized : bool
        Whether each series was scaled to unit variance.
    target : str
        What the bands are to hold: "factors", "span" or "unscaled".
    means, scales : numpy.ndarray
        Of each series, in the panel's own units.
    weights : numpy.ndarray
        W, N x r. If it is not given it is found from Y and F, and for least squares it is
        Λ(Λ'Λ)⁻¹. Other weights need a panel without gaps.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 50)), r=1)
    >>> np.allclose(pc.factors, pc.data @ pc.weights)
    True
    """

    data: Floats
    factors: Floats
    loadings: Floats
    residuals: Floats
    observed: Flags | None
    standardized: bool
    target: str = "factors"
    means: Floats | None = None
    scales: Floats | None = None
    weights: Floats = field(default=cast(Floats, None))  # Always an array, once it is made.
    _extractor: Extractor = field(default=cast(Extractor, None), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", read_only(_weights_behind(self)))
        object.__setattr__(self, "_extractor", self._extractor or Components(self.factors.shape[1]))

    @cached_property
    def gram(self) -> Floats:
        """Y'Y/T."""
        return read_only(self.data.T @ self.data / len(self.data))

    @cached_property
    def eigenvalues(self) -> Floats:
        """The diagonal of Λ'Λ, which for principal components holds the eigenvalues of Y'Y/T."""
        return read_only(np.square(self.loadings).sum(axis=0))

    @cached_property
    def pair_counts(self) -> Floats:
        """How many dates each pair of series shares, at least 1: N x N, or just T if complete."""
        if self.observed is None:
            return read_only(np.array(float(len(self.data))))
        present = self.observed.astype(float)
        return read_only(np.maximum(present.T @ present, 1))

    @cached_property
    def residual_covariance(self) -> Floats:
        """S = E'E/T; with gaps, each entry is the mean over the dates that the pair shares."""
        covariance = self.residuals.T @ self.residuals
        covariance /= self.pair_counts
        if self.observed is not None:
            covariance[~overlap_enough(self.pair_counts, len(self.data))] = 0
        return read_only(covariance)

    @cached_property
    def inverse_information(self) -> Floats:
        """(Λ'Λ)⁻¹ over the series observed at each date: T x r x r."""
        T, r = self.factors.shape
        if self.observed is None:
            return np.broadcast_to(np.linalg.inv(self.loadings.T @ self.loadings), (T, r, r))
        return read_only(inverse_where_seen(self.observed, self.loadings))

    def sandwich(self, covariance: Floats) -> Floats:
        """The factors' MSE if the errors have a given covariance.

        Parameters
        ----------
        covariance : numpy.ndarray
            Σ, N x N.

        Returns
        -------
        numpy.ndarray
            W_t' Σ W_t, T x r x r, where W_t is W built from the series observed at date t alone.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> pc = factorbands.extract(np.random.default_rng(0).normal(size=(100, 50)), r=1)
        >>> np.allclose(pc.sandwich(np.eye(50)), np.diag(1 / pc.eigenvalues))
        True
        """
        T, r = self.factors.shape
        if self.observed is None:
            return np.broadcast_to(self.weights.T @ (covariance @ self.weights), (T, r, r))
        first, pattern_of_date = distinct_rows(self.observed)
        patterns = self.observed[first]
        meat = np.empty((len(patterns), r, r))
        for batch in batches(len(patterns), self.loadings.nbytes):
            present = patterns[batch, None, :] * self.weights.T
            products = present.reshape(-1, len(covariance)) @ covariance
            meat[batch] = products.reshape(present.shape) @ present.mT
        return allow_for_gaps(self, meat[pattern_of_date])


def _weights_behind(pc: Extraction) -> Floats:
    """The first of the given, the least-squares and the implied weights for which F = YW."""
    (T, N), F = pc.data.shape, pc.factors

    def give_the_factors(W: Floats) -> bool:
        return (
            np.shape(W) == pc.loadings.shape
            and np.abs(pc.data @ W - F).max() <= 1e-6 * np.abs(F).max()
        )

    if pc.observed is None and give_the_factors(pc.weights):
        return pc.weights
    scores = pc.data @ pc.loadings  # The normal equations, which hold however weak a factor is.
    if np.abs(scores - F @ (pc.loadings.T @ pc.loadings)).max() <= 1e-6 * np.abs(scores).max():
        W: Floats = np.linalg.solve(pc.loadings.T @ pc.loadings, pc.loadings.T).T
        # A saved fit keeps its own weights, though another machine would round them otherwise.
        is_given = np.shape(pc.weights) == W.shape and np.allclose(pc.weights, W, 1e-13, 1e-15)
        return pc.weights if is_given else W
    if pc.observed is None and N < T and give_the_factors(W := np.linalg.lstsq(pc.data, F)[0]):
        return W
    raise InputError(
        "These factors are not the least-squares ones for their loadings, so the Extraction "
        "needs a panel without gaps, and weights for which factors = data @ weights."
    )


def blocks_of(pc: Extraction) -> Blocks:
    """Which series may load on which factors. The plain model is one block."""
    return pc._extractor.blocks(*pc.loadings.shape)


def way_found(pc: Extraction) -> str:
    """The extractor's name, or "other" for a user's own factors in place of components."""
    if not isinstance(pc._extractor, Components):
        return pc._extractor.name
    Y, F, loadings = pc.data, pc.factors, pc.loadings
    # F holds eigenvectors of YY' exactly if Y'F/T = Λ and YΛ = F Λ'Λ with a diagonal Λ'Λ.
    pairs = (Y.T @ F / len(Y), loadings), (Y @ loadings, F * pc.eigenvalues)
    equal = all(np.abs(a - b).max() <= 1e-6 * np.abs(b).max() for a, b in pairs)
    return Components.name if equal else "other"


def inverse_where_seen(observed: Flags, loadings: Floats) -> Floats:
    """(Λ'Λ)⁻¹ over each date's series, and zero in any direction on which none of them loads."""
    r, lengths = loadings.shape[1], np.linalg.norm(loadings, axis=0)
    first, pattern_of_date = distinct_rows(observed)
    information = (observed[first] @ outer_products(loadings / lengths)).reshape(-1, r, r)
    inverses = np.linalg.pinv(information, 1e-12, hermitian=True) / np.outer(lengths, lengths)
    return np.asarray(inverses[pattern_of_date])


def unseen(pc: Extraction) -> Floats:
    """T x r x r: the variance of what a date's series cannot show, as when a block is missing."""
    assert pc.observed is not None
    T, r = pc.factors.shape
    information = (pc.observed @ outer_products(pc.loadings)).reshape(T, r, r)
    lost = np.eye(r) - pc.inverse_information @ information
    lost[np.abs(lost).max(axis=(1, 2)) < 0.1] = 0  # It is a projection, so less is rounding.
    return np.asarray(lost @ lost.mT)


def allow_for_gaps(pc: Extraction, variances: Floats) -> Floats:
    """From the variance of W'E_t to the factors' MSE: the series that are seen get more weight."""
    if pc.observed is None:
        return variances
    gain = pc.inverse_information @ (pc.loadings.T @ pc.loadings)
    return np.asarray(gain @ variances @ gain.mT + unseen(pc))


def overlap_enough(counts: Floats, T: int) -> Flags:
    """Which pairs share enough dates for their covariance to be used. A variance always is."""
    return (counts >= min(_LEAST_OVERLAP, T / 2)) | np.eye(counts.shape[-1], dtype=bool)


def one_less_leverage(pc: Extraction) -> Floats:
    """One less each date's leverage in the regression on a constant and the PCs.

    Residuals are divided by it, as a PC that follows one wild date leaves that date a small one.
    """
    squares = np.square(pc.factors) @ blocks_of(pc).pattern.mean(axis=0)
    return np.asarray(np.maximum(1 - (1 + squares) / len(pc.data), 1e-12))


def centre_and_scale(panel: Floats, standardize: bool) -> tuple[Floats, Floats, Floats]:
    """The panel less its means and over its scales, then those means and scales."""
    means = panel.mean(axis=0)
    data = panel - means
    scales = np.ones(panel.shape[1])
    if standardize:
        scales = np.sqrt(np.einsum("ti,ti->i", data, data) / len(data))
        data /= scales
    return data, means, scales


def project(pc: Extraction, panel: Floats) -> Extraction:
    """F_t = (Λ'Λ)⁻¹Λ'Y_t over the series seen at t, for a raw panel in which NaN marks a gap.

    The means, scales and loadings are those of ``pc``, so F'F/T need not be I. Filling the gaps
    with the common component, as EM does, would lead to the same F_t.
    """
    assert pc.means is not None
    assert pc.scales is not None
    observed = ~np.isnan(panel)
    data = np.where(observed, (panel - pc.means) / pc.scales, 0)
    factors = np.vecdot(inverse_where_seen(observed, pc.loadings), (data @ pc.loadings)[:, None])
    common = factors @ pc.loadings.T
    data = np.where(observed, data, common)
    return replace(
        pc,
        data=read_only(data),
        factors=read_only(factors),
        residuals=read_only(data - common),
        observed=None if observed.all() else observed,
    )
