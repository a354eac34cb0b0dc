"""A simulated panel, the truth that its bands are scored against, and its kinds of date."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from factorbands._errors import InputError
from factorbands._model.blocks import Blocks
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Flags, Floats, signs_of


@dataclass(frozen=True, eq=False)
class Truth:
    """A simulated panel and what it was made of: panel = means + factors @ loadings.T + errors.

    Your own design may return one. A score receives one, whose factors and loadings are in the
    terms of the study's target and have the signs of the estimates.

    Attributes
    ----------
    panel : ndarray, T x N
        With NaN in any gaps.
    factors : ndarray, T x r
        The true factors.
    loadings : ndarray, N x r, optional
        The true loadings, in the panel's own units.
    date_variances : ndarray, T, optional
        How volatile the errors are at each date, if that varies.
    extra : dict, optional
        Anything else that a score needs, such as an outcome. It reaches the scores unchanged.
    means : ndarray, N, or float
        What each series holds beside its factors and errors. It gains the factors' own means
        when they are centred.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> F, loadings = np.array([[1.0], [-1.0]]), np.array([[2.0], [3.0]])
    >>> factorbands.Truth(F @ loadings.T + 0.1, F, loadings, extra={"y": F[:, 0]}).common
    array([[ 2.,  3.],
           [-2., -3.]])
    """

    panel: Floats
    factors: Floats
    loadings: Floats | None = None
    date_variances: Floats | None = None
    _: KW_ONLY
    extra: Mapping[str, Any] = field(default_factory=dict)
    means: Floats | float = 0.0

    @property
    def common(self) -> Floats:
        """The T x N common component, in the panel's own units and with its means."""
        if self.loadings is None:
            raise InputError(
                "The common component needs the true loadings: have the design give them."
            )
        return self.means + self.factors @ self.loadings.T


def as_truth(outcome: Truth | tuple[Any, ...]) -> Truth:
    """What a user's design returned, with arrays of our own."""
    if not isinstance(outcome, Truth):
        if not 2 <= len(outcome) <= 4:
            raise InputError(
                "A design's tuple holds the panel, the factors, and then perhaps the loadings and "
                f"the variances by date, not {len(outcome)} things."
            )
        outcome = Truth(*outcome)
    if not isinstance(outcome.extra, Mapping):
        raise InputError("A Truth's extra must be a dict, as in extra={'y': y}.")
    given = {name: value for name, value in vars(outcome).items() if value is not None}
    extra = given.pop("extra")
    arrays: dict[str, Any] = {name: np.array(value, dtype=float) for name, value in given.items()}
    return replace(outcome, **arrays, extra=extra)


def in_normal_form(sample: Truth, blocks: Blocks | None, target: str) -> Truth:
    """The same panel, with its factors centred, scaled and turned as their estimates are."""
    if blocks is None and is_in_normal_form(sample):
        return sample
    (T, r), loadings = sample.factors.shape, sample.loadings
    centres = sample.factors.mean(axis=0)
    factors, blocks = sample.factors - centres, blocks or Blocks.single(sample.panel.shape[1], r)
    if np.linalg.matrix_rank(factors) < r:
        raise InputError("The design's factors are constant, or one is made up of the others.")
    if loadings is not None:
        axes = blocks.principal_axes(factors, loadings)
        means = sample.means + loadings @ centres
        sample = replace(sample, loadings=loadings @ np.linalg.inv(axes).T, means=means)
    elif len(blocks.nodes) == r or target == "span":
        axes = blocks.normaliser(factors.T @ factors / T)
    else:
        raise InputError(
            "Principal components estimate a rotation of these factors, which only their loadings "
            "can tell: return (panel, factors, loadings), or set target=span."
        )
    return replace(sample, factors=factors @ axes)


def is_in_normal_form(sample: Truth) -> bool:
    """Whether F is centred with F'F/T = I, and any Λ'Λ is diagonal and falling."""
    F = sample.factors
    if F.shape[1] == 0:
        return True
    if not (np.allclose(F.T @ F / len(F), np.eye(F.shape[1])) and np.allclose(F.mean(axis=0), 0)):
        return False
    if sample.loadings is None:
        return True
    sizes = sample.loadings.T @ sample.loadings
    return np.allclose(sizes, np.diag(np.sort(sizes.diagonal())[::-1]), atol=1e-8 * sizes.max())


def in_terms_of(
    target: str, sample: Truth, pc: Extraction, estimates: Floats | None = None
) -> Truth:
    """The same sample, with its factors and loadings turned to those that ``target`` means.

    A design gives the `unscaled` ones. Each ends with the sign of its estimate, if it has one.
    The ``estimates`` are a method's own factors, or else the extraction's.
    """
    factors, loadings = sample.factors, sample.loadings
    if (r := factors.shape[1]) == 0:
        return sample
    estimates = (pc.factors if estimates is None else estimates)[:, :r]
    k = estimates.shape[1]
    blocks = blocks_of(pc) if pc.factors.shape[1] == r else Blocks.single(len(pc.loadings), r)
    turn: Floats = np.eye(r)
    if k < r and target == "span":
        # The k combinations that are nearest the estimates, and then what those leave out.
        turn, _, Vh = np.linalg.svd(factors.T @ estimates)
        turn[:, :k] = turn[:, :k] @ Vh
    elif r > 1 and target == "span":
        for node in blocks.nodes:
            nearest = linalg.orthogonal_procrustes(factors[:, node], estimates[:, node])[0]
            turn[np.ix_(node, node)] = nearest
    elif r > 1 and target == "factors":
        if loadings is None:
            raise InputError(
                "target=factors needs the true loadings: return (panel, factors, loadings)."
            )
        # The scales are this very panel's, errors included: those are the units analysed.
        assert pc.scales is not None
        centres = factors.mean(axis=0)
        factors = factors - centres
        sample = replace(sample, means=sample.means + loadings @ centres)
        turn = blocks.principal_axes(factors, loadings / pc.scales[:, None])
    turn[:, :k] *= signs_of(((factors @ turn)[:, :k] * estimates).sum(axis=0))
    turned_loadings = None if loadings is None else loadings @ np.linalg.inv(turn).T
    return replace(sample, factors=factors @ turn, loadings=turned_loadings)


def kinds_of_date(variances: Floats | None) -> dict[str, Flags]:
    """Wild dates are the tenth with the largest error variance, and calm ones the lower half.

    Ties go together, so the dates of a crisis are wild, however many, and all others calm.
    """
    if variances is None or variances.min() == variances.max():
        return {}
    wild = (variances >= np.quantile(variances, 0.9)) & (variances > variances.min())
    return {"wild": wild, "calm": (variances <= np.median(variances)) & ~wild, "other": ~wild}
