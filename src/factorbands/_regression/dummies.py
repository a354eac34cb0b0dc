"""Regressors that single out a few dates, and so rest on too few residuals for a sandwich."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression.factor_error import quadratic_forms
from factorbands._regression.intervals import Intervals
from factorbands._regression.regression import RegressionIntervals
from factorbands._regression.sampling import LeastSquares, places_in_time, spread_out, standardiser

_ROUNDING = 1e-8
# A regressor that leaves its usual value at no more dates than this counts as a dummy.
_FEW_DATES = 30


@dataclass(frozen=True, eq=False)
class ExactDates:
    """Dates of leverage 1. Dummying them out is dropping them, with as many of the regressors.

    Attributes
    ----------
    Z : T x k, the constant, factors and regressors in their own units.
    rows, kept : the dates of leverage 1, and the columns that the other dates identify.
    solve : P, k x m. Adding Pe to the coefficients moves those m dates' fit by e, and no other.
    """

    Z: Floats
    rows: Flags
    kept: Flags
    solve: Floats

    @classmethod
    def of(cls, Z: Floats, used: Flags) -> ExactDates:
        to_units = standardiser(Z[used])
        Q, R = np.linalg.qr(Z[used] @ to_units)
        exact = np.vecdot(Q, Q) > 1 - _ROUNDING
        rows, kept = used.copy(), np.ones(len(R), dtype=bool)
        rows[used] = exact
        solve = linalg.solve_triangular(R, Q[exact].T)
        small = 1e-3 * np.abs(solve).max(initial=0)
        # From the last regressor back, drop each that adds to what the exact dates account for.
        for j in reversed(np.flatnonzero((np.abs(solve) > small).any(axis=1))):
            kept[j] = np.linalg.matrix_rank(solve[j:], small) == np.count_nonzero(~kept)
        return cls(Z, rows, kept, to_units @ solve)

    def coefficients(self, reduced: Floats, y: Floats) -> Floats:
        """All k, from those of the regression without these dates."""
        return np.asarray(self.carry @ reduced + self.solve @ y[self.rows])

    @property
    def carry(self) -> Floats:
        """How all the coefficients move with those that are kept."""
        return np.asarray((np.eye(len(self.kept)) - self.solve @ self.Z[self.rows])[:, self.kept])

    def restored(self, reduced: RegressionIntervals, y: Floats) -> RegressionIntervals:
        """A dummy's coefficient is its date's forecast error, and is uncertain by as much."""
        if not self.rows.any():
            return reduced
        found, unexplained = reduced.coefficients, self.solve @ self.solve.T * reduced.noise
        covariance = self.carry @ reduced.covariance @ self.carry.T + unexplained
        dof = np.full(len(self.kept), np.nanmax(reduced.outcome.degrees_of_freedom))
        dof[self.kept] = found.degrees_of_freedom
        shares = self.Z @ self.solve  # Of each exact date's forecast error, in each row's fit.
        center = reduced.mean.center + shares @ (y - reduced.mean.center)[self.rows]
        added = np.square(shares) @ np.square(reduced.outcome.std_errors[self.rows])

        def widened(band: Intervals) -> Intervals:
            return replace(band, center=center, std_errors=np.sqrt(band.std_errors**2 + added))

        return replace(
            reduced,
            coefficients=Intervals(
                self.coefficients(found.center, y), np.sqrt(covariance.diagonal()), dof
            ),
            covariance=covariance,
            mean=widened(reduced.mean),
            outcome=widened(reduced.outcome),
        )


def unusual_dates(columns: Floats) -> Flags:
    """For each column that is a dummy, the dates that it singles out. None for the others."""
    away = columns != np.median(columns, axis=0)
    return np.asarray(away & (away.sum(axis=0) <= min(_FEW_DATES, len(columns) / 2 - 1)))


def allowing_for_dummies(found: RegressionIntervals, ols: LeastSquares) -> RegressionIntervals:
    """Without lags, a dummy for m dates has m - 1 degrees of freedom, as their mean would.

    With lags, its dates' residuals cancel within the window. So its variance is at least what
    the whole sample's autocovariances imply.
    """
    Z, own = ols.Z[ols.used], found.coefficients
    if not (counts := unusual_dates(Z).sum(axis=0)).any():
        return found
    if not ols.lags:
        most = np.where(counts > 0, np.maximum(counts - 1, 1), np.inf)
        dof = np.minimum(own.degrees_of_freedom, most)
        return replace(found, coefficients=replace(own, degrees_of_freedom=dof))
    places = places_in_time(ols.used)[0]
    v = spread_out(ols.residuals[ols.used], places)
    products = np.correlate(v, v, "full")[len(v) - 1 :] / (ols.n - len(ols.b))
    tapered = products * np.maximum(1 - np.arange(len(v)) / (ols.lags + 1), 0)
    weights = spread_out(Z @ ols.bread @ ols.to_units.T, places).T
    pooled = np.vecdot(weights, linalg.matmul_toeplitz(tapered, weights.T).T)
    added = np.where(counts > 0, np.maximum(pooled - own.std_errors**2, 0), 0)
    errors = np.sqrt(own.std_errors**2 + added)
    covariance = found.covariance + np.diag(added)
    return replace(found, coefficients=replace(own, std_errors=errors), covariance=covariance)


def dominant_dates(ols: LeastSquares) -> Flags:
    """Dates with over half the say in their own fit, or over a quarter of the squared residuals.

    In a short sample the limits are higher, as chance alone would pass them.
    """
    Z, n, k = ols.Z[ols.used], ols.n, len(ols.b)
    levers = (quadratic_forms(Z, ols.bread) > max(0.5, 10 * k / n)) & ~unusual_dates(Z).any(axis=1)
    squares, found = np.square(ols.residuals[ols.used]), ols.used.copy()
    found[ols.used] = levers | (squares > max(0.25, 20 / n) * squares.sum())
    return found
