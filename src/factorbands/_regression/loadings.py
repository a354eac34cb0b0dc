"""Loadings and the common component: each series' regression Y_ti = μ_i + λ_i'F_t + ε_ti."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Flags, Floats, Indices, batches, diagonals, outer_products
from factorbands._regression import sampling
from factorbands._regression.factor_error import FactorError, factor_error
from factorbands._regression.intervals import Intervals, from_parts

_LEAST_LEFT = 0.05


class _BlockCovariances(NamedTuple):
    """Of the coefficients of one block's n series, on a constant and its k factors."""

    members: Indices
    factors: Indices
    covariances: Floats  # n x (k + 1) x (k + 1).
    dof: Floats


@dataclass(frozen=True, eq=False)
class PanelIntervals:
    """The intervals of one panel, each computed when it is first asked for.

    A series loads on its own block's factors alone, so the work goes block by block.

    Attributes
    ----------
    dates : those of the common component, as `factor_error` takes them.
    """

    pc: Extraction
    estimate: Estimate
    formulas: str
    dates: tuple[Extraction, Estimate, Flags] | None = None

    @cached_property
    def loadings(self) -> Intervals:
        """N x r, in the units analysed."""
        if self.formulas != "corrected":
            return from_parts(
                self.pc.loadings, self._from_sampling(np.eye(self.pc.factors.shape[1]))
            )
        error, loadings, allowed = self.error, self._debiased, blocks_of(self.pc).pattern
        from_scale = _variance_from_scale(error, loadings, allowed)
        from_rotation = error.rotation_variance(loadings) * allowed
        return from_parts(
            loadings,
            self._from_sampling(np.linalg.inv(error.H)),
            (from_scale + from_rotation, error.degrees_of_freedom_along(loadings)[:, None]),
        )

    @cached_property
    def common(self) -> Intervals:
        """T x N, in the panel's own units, means included."""
        pc = self.pc if self.dates is None else self.dates[0]
        variance, series_dof = np.empty(pc.data.shape), np.empty(len(pc.loadings))
        for members, factors, covariances, own_dof in self._least_squares:
            Z = np.column_stack([np.ones(len(variance)), pc.factors[:, factors]])
            variance[:, members] = outer_products(Z) @ covariances.reshape(len(members), -1).T
            series_dof[members] = own_dof
        if self.formulas == "corrected":
            error, loadings = self.error, self._debiased
            H, V = error.H, self._in_sample.variances.mean(axis=0)
            # F_t - HF̃_t = V F_t - H E_t is the part of the factors that F̃ misses.
            missed = self._along(loadings, V @ V + H @ error.variances @ H)
            missed += np.square(pc.factors @ (pc.loadings - loadings @ H).T)
            dof = error.date_degrees_of_freedom[:, None]
        else:
            mse = self.error.mse * (self.formulas == "usual")
            missed, dof = self._along(pc.loadings, mse), np.array(np.inf)
        units = 1.0 if pc.scales is None else np.square(pc.scales)
        return from_parts(
            common_component(pc), (variance * units, series_dof), (missed * units, dof)
        )

    def _from_sampling(self, A: Floats) -> tuple[Floats, Floats]:
        """The variances of Aλ̃_i as least squares gives them, and their degrees of freedom."""
        variances, dof = np.zeros(self.pc.loadings.shape), np.empty((len(self.pc.loadings), 1))
        for members, factors, covariances, own_dof in self._least_squares:
            own = A[np.ix_(factors, factors)]
            variances[np.ix_(members, factors)] = diagonals(own @ covariances[:, 1:, 1:] @ own.T)
            dof[members, 0] = own_dof
        return variances, dof

    def _along(self, loadings: Floats, matrices: Floats) -> Floats:
        """λ_i'M_t λ_i, T x N."""
        forms = np.empty((len(matrices), len(loadings)))
        for members, factors, *_ in self._least_squares:
            own = matrices[:, factors[:, None], factors].reshape(len(matrices), -1)
            forms[:, members] = own @ outer_products(loadings[np.ix_(members, factors)]).T
        return forms

    @cached_property
    def _least_squares(self) -> list[_BlockCovariances]:
        """White's or Newey and West's, for each series over the dates at which it is observed."""
        pc = self.pc
        observed = np.ones(pc.data.shape, dtype=bool) if pc.observed is None else pc.observed
        return [
            _BlockCovariances(
                members,
                np.flatnonzero(loads),
                *_sandwiches(pc.factors[:, loads], pc.residuals[:, members], observed[:, members]),
            )
            for loads, members in blocks_of(pc).groups
        ]

    @cached_property
    def error(self) -> FactorError:
        return factor_error(self.pc, self.estimate, self.dates) if self.dates else self._in_sample

    @cached_property
    def _in_sample(self) -> FactorError:
        # The loadings are those on the extraction's factors, whatever centre the method has.
        return factor_error(self.pc, replace(self.estimate, center=None))

    @cached_property
    def _debiased(self) -> Floats:
        return debiased_loadings(self.pc, self.estimate, self._in_sample)


def panel_intervals(
    pc: Extraction, estimate: Estimate, formulas: str = "corrected"
) -> PanelIntervals:
    """The "usual" formulas are those of Bai (2003)."""
    return PanelIntervals(pc, estimate, formulas)


def common_component(pc: Extraction) -> Floats:
    """F̃Λ̃' in the panel's own units, means included."""
    common = pc.factors @ pc.loadings.T
    if pc.scales is not None:
        common *= pc.scales
    return common if pc.means is None else common + pc.means


def debiased_loadings(pc: Extraction, estimate: Estimate, error: FactorError) -> Floats:
    """The loadings on F. Those of the PCs are λ̃_i = Hλ_i + Cov(E, ε_i)."""
    W, blocks = pc.weights, blocks_of(pc)
    if estimate.loadings is not None:
        # These are fitted only up to a rotation. F is the one for which H ≈ W'Λ is symmetric.
        turns = [linalg.polar(W[:, k].T @ estimate.loadings[:, k])[0].T for k in blocks.nodes]
        return np.asarray(estimate.loadings @ linalg.block_diag(*turns))
    # The covariances, weighted by W, add up to V. Share it out as unrelated errors would.
    counts = len(pc.data) if pc.observed is None else pc.observed.sum(axis=0)
    # A residual lacks the share of its error that the factors took up.
    left = np.maximum(1 - np.vecdot(W, pc.loadings), _LEAST_LEFT)
    own = W * (np.square(pc.residuals).sum(axis=0) / (counts * left))[:, None]
    covariances = own @ np.linalg.solve(W.T @ own, error.variances.mean(axis=0))
    return np.asarray((pc.loadings - covariances) @ np.linalg.inv(error.H) * blocks.pattern)


def error_covariances(
    pc: Extraction, estimate: Estimate, error: FactorError, series: int, leads: Indices
) -> Floats:
    """Cov(ε_i,t+j, E_t) for one series i and each lead j, in the units analysed: a row for each.

    At j = 0 it is λ̃_i - Hλ_i, and it is taken to fade as the series' residuals do.
    """
    residuals = pc.residuals[:, series]
    at_once = pc.loadings[series] - debiased_loadings(pc, estimate, error)[series] @ error.H
    products = [residuals[j:] @ residuals[: max(len(residuals) - j, 0)] for j in np.abs(leads)]
    return np.outer(products, at_once) / float(residuals @ residuals)


def _variance_from_scale(error: FactorError, loadings: Floats, allowed: Flags) -> Floats:
    """The squares of H⁻¹ dH λ_i, summed over the r² shocks of `FactorError.shocks`.

    Along H's axes let z be λ_i, and u the kth row of H⁻¹. Shock (a, b) then moves loading k by
    √c_ab (z_a u_b + z_b u_a), and the sum of those squares needs no array of the shocks.
    """
    h = error.cosines
    relative_variances = 2 / error.degrees_of_freedom + np.outer(error.biases, error.biases)
    c = np.outer(1 - h**2, 1 - h**2) * relative_variances / np.square(2 * (h + h[:, None]))
    coordinates, variances = loadings @ error.axes, np.zeros(loadings.shape)
    for k, u in enumerate(error.axes / h):
        z = coordinates[allowed[:, k]]
        variances[allowed[:, k], k] = 2 * (z**2 @ (c @ u**2) + np.vecdot(z * u @ c, z * u))
    return variances


def _sandwiches(factors: Floats, residuals: Floats, observed: Flags) -> tuple[Floats, Floats]:
    (T, r), N = factors.shape, residuals.shape[1]
    Z = np.column_stack([np.ones(T), factors])
    n = observed.sum(axis=0)
    # A series seen at no more dates than it has coefficients says nothing of their variance.
    known = n > r + 1
    bread = np.full((N, r + 1, r + 1), np.nan)
    moments = (observed.T @ outer_products(Z)).reshape(bread.shape)
    bread[known] = np.linalg.pinv(moments[known], hermitian=True)

    lags = sampling.choose_lags(residuals, n, horizon=0)
    leverages = outer_products(Z) @ bread.reshape(N, -1).T
    errors = residuals * sampling.inflation(leverages, n, r + 1, lags)
    meat = np.empty_like(bread)
    for lag in np.unique(lags):
        alike = np.flatnonzero(lags == lag)
        for batch in batches(len(alike), Z.nbytes):
            meat[alike[batch]] = sampling.long_run_sum(errors.T[alike[batch], :, None] * Z, lag)
    # A quarterly series among monthly ones has no neighbouring residuals, and its own clock.
    for i in np.flatnonzero(known & (2 * (observed[1:] & observed[:-1]).sum(axis=0) < n - 1)):
        places, own = sampling.places_in_time(observed[:, i])[0], residuals[observed[:, i], i]
        lags[i] = sampling.choose_lags(sampling.spread_out(own, places), n[i], horizon=0)
        own = own * sampling.inflation(leverages[observed[:, i], i], n[i], r + 1, lags[i])
        scores = sampling.spread_out(own[:, None] * Z[observed[:, i]], places)
        meat[i] = sampling.long_run_sum(scores, lags[i])
    return bread @ meat @ bread, sampling.degrees_of_freedom(n, r + 1, lags)
