"""The regression y_t+h = α + β'F_t + γ'w_t + u_t+h, when only estimates F̃ of F are at hand."""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Floats
from factorbands._regression.factor_error import (
    FactorError,
    capped,
    largest_share,
    quadratic_forms,
)
from factorbands._regression.intervals import Intervals, from_parts
from factorbands._regression.sampling import LeastSquares

# With fewer degrees of freedom, Student's quantiles are too large to be of any use.
_FEWEST = 2


@dataclass(frozen=True, eq=False)
class ForecastParts:
    """The covariance of b, and the missed signal's constant part and degrees of freedom."""

    covariance: Floats
    of_signal: float
    missed_dof: float


@dataclass(frozen=True, eq=False)
class RegressionIntervals:
    """The intervals of one regression.

    Attributes
    ----------
    coefficients : of the constant, the r factors and the other regressors.
    covariance : of the coefficients.
    mean, outcome : at each of the T origins; NaN where a regressor is missing.
    noise : the variance of u, which is the part of the outcome's that no origin changes.
    hac_lags : of Newey and West's variance; with none it is White's.
    error_share : the largest share of error in any combination of the regressors.
    capped : whether that share is so near 1 that only a part of it was corrected for.
    forecast_parts : for the corrected formulas, what the band at any other origin is made from.
    """

    coefficients: Intervals
    covariance: Floats
    mean: Intervals
    outcome: Intervals
    noise: float
    hac_lags: int
    error_share: float = 0.0
    capped: bool = False
    forecast_parts: ForecastParts | None = None

    def mean_bounds(self, level: float) -> tuple[Floats, Floats]:
        return self.mean.bounds_within(self.outcome, level)


@dataclass(frozen=True, eq=False)
class SharedErrors:
    """A series of the panel shares its own error with the estimated factors.

    Attributes
    ----------
    regressors : S = Cov(w, E), with a row for each regressor w beyond the factors.
    outcome : c = Cov(y, E), or None if y shares errors only through those regressors.
    """

    regressors: Floats
    outcome: Floats | None = None


def regression_intervals(
    ols: LeastSquares,
    error: FactorError,
    formulas: str = "corrected",
    shared: SharedErrors | None = None,
) -> RegressionIntervals:
    """The "usual" formulas are those of Bai and Ng (2006), and "known" ones ignore ``error``."""
    r = len(error.cosines)
    if formulas == "corrected":
        shared = shared or SharedErrors(np.zeros((len(ols.b) - r - 1, r)))
        return _corrected(ols, error, shared)
    covariance = ols.bread @ ols.meat @ ols.bread
    fitted, variance = ols.Z @ ols.b, quadratic_forms(ols.Z, covariance)
    missed = quadratic_forms(ols.b[1 : r + 1], error.mse) if formulas == "usual" else 0.0
    return RegressionIntervals(
        from_parts(ols.to_units @ ols.b, (quadratic_forms(ols.to_units, covariance), ols.dof)),
        ols.to_units @ covariance @ ols.to_units.T,
        from_parts(fitted, (variance, ols.dof), (missed, np.inf)),
        from_parts(fitted, (variance + missed + ols.residual_variance, ols.n - len(ols.b))),
        ols.residual_variance,
        ols.lags,
    )


def _corrected(ols: LeastSquares, error: FactorError, shared: SharedErrors) -> RegressionIntervals:
    """F̃ = HF + E, and E adds Δ to M = Z'Z/n and c to Z'y/n. So θ = (M - Δ)⁻¹ (Z'y/n - c)."""
    Z, n, b = ols.Z[ols.used], ols.n, ols.b
    k, r = len(b), len(error.cosines)
    f, w = slice(1, r + 1), slice(r + 1, None)
    most = largest_share(error.degrees_of_freedom)

    M, V, S, c = Z.T @ Z / n, np.zeros((k, k)), np.zeros((k, k)), np.zeros(k)
    V[f, f] = error.variances[ols.used].mean(axis=0)
    S[w, f] = ols.to_units[w, w] @ shared.regressors
    excess, error_share = capped(V + S + S.T, M, most)
    removed = excess
    if shared.outcome is None:
        # Then c = S'θ, which moves to the other side of the equations, and may unsettle them.
        removed = excess - S.T
        share = float(np.linalg.eigvals(np.linalg.solve(M, removed)).real.max())
        removed, error_share = removed * most / max(share, most), max(share, error_share)
    else:
        c[f] = shared.outcome
    inverse = np.linalg.inv(M - removed)
    bias = inverse @ (c - removed @ b)
    theta = b - bias

    # The fitted value misses the conditional mean by b'E_t, and by what b leaves of the signal.
    of_signal = bias @ (M - excess) @ bias + 2 * bias[w] @ excess[w, f] @ b[f]
    missed = np.maximum(quadratic_forms(b[f], error.variances) + of_signal, 0)
    mean_missed = float(max(missed[ols.used].mean(), np.finfo(float).tiny))
    # The residuals hold that as well as u. But it is orthogonal to Z, so it does not move b.
    from_missed = (Z.T * missed[ols.used]) @ Z
    meat = ols.meat - capped(from_missed, ols.meat, largest_share(ols.dof))[0]
    noise = ols.residual_variance - min(mean_missed, most * ols.residual_variance)

    # The mean missed moves by θ' dV θ - 2 bias' M db, and a χ² has a relative variance of 2/ν.
    elasticity = max(float(theta[f] @ excess[f, f] @ theta[f]) / mean_missed, 1)
    from_V = elasticity**2 / float(error.degrees_of_freedom_along(theta[f]))
    from_b = 2 * float(bias @ meat @ bias / mean_missed) / (n**2 * mean_missed)
    parts = ForecastParts(
        ols.bread @ meat @ ols.bread, float(of_signal), max(1 / (from_V + from_b), _FEWEST)
    )
    date_dof = np.minimum(parts.missed_dof, error.date_degrees_of_freedom)
    fitted, variance = ols.Z @ b, quadratic_forms(ols.Z, parts.covariance)
    return RegressionIntervals(
        *_coefficients(ols, error, theta, inverse / n, meat, max(1 / from_V, _FEWEST)),
        from_parts(fitted, (variance, ols.dof), (missed, date_dof)),
        from_parts(fitted, (variance + missed + noise, n - k)),
        noise,
        ols.lags,
        error_share,
        capped=error.floored or error_share > most,
        forecast_parts=parts,
    )


def _coefficients(
    ols: LeastSquares, error: FactorError, theta: Floats, bread: Floats, meat: Floats, dof: float
) -> tuple[Intervals, Floats]:
    """β = Hθ and its covariance, from u and E, from the estimate of V, and from rotation."""
    k, f = len(theta), slice(1, len(error.cosines) + 1)
    to_slopes = ols.to_units.copy()
    to_slopes[f, f] = error.H
    coefficients, influence = to_slopes @ theta, to_slopes @ bread

    # In the sample E is orthogonal to 1 and F, so only the rest of a regressor can meet it.
    Z = np.where(ols.used[:, None], ols.Z, 0)
    basis = np.where(error.in_sample[:, None], ols.Z[:, : f.stop], 0)
    rest = Z - basis @ np.linalg.lstsq(basis, Z)[0]
    meat = meat + (rest.T * quadratic_forms(theta[f], error.variances)) @ rest

    dV, dH = error.shocks(theta[f])
    moves = ols.n * dV @ influence[:, f].T
    moves[:, f] += dH

    from_rotation = np.zeros(k)
    from_rotation[f] = error.rotation_variance(coefficients[f])
    intervals = from_parts(
        coefficients,
        (quadratic_forms(influence, meat), ols.dof),
        (np.square(moves).sum(axis=0), dof),
        (from_rotation, error.degrees_of_freedom),
    )
    return intervals, influence @ meat @ influence.T + moves.T @ moves + np.diag(from_rotation)
