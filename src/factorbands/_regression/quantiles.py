"""Quantile regression (Koenker and Bassett, 1978), and Powell's (1991) variance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
lazy from scipy.optimize import linprog

from factorbands._errors import FactorbandsError
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression.dummies import ExactDates, unusual_dates
from factorbands._regression.intervals import Intervals
from factorbands._regression.sampling import (
    held_out_residuals,
    least_squares,
    long_run_sum,
    places_in_time,
    rank_autocorrelations,
    reach_of_dependence,
    sign_correlations,
    spread_out,
    standardiser,
    typical_sizes,
)
from factorbands._regression.volatility import recent_sizes


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Regressions at Q quantiles.

    Attributes
    ----------
    coefficients : k x Q, with no interval for a dummy, which rests on too few dates.
    powell : k x Q, the customary standard errors.
    slopes, offsets : k x Q and T x Q. A forecast is z_t' slopes + offsets_t.
    persistent : whether the residuals are related beyond what overlapping horizons explain.
    """

    used: Flags
    coefficients: Intervals
    powell: Floats
    slopes: Floats
    offsets: Floats
    persistent: bool

    def unsorted(self, Z: Floats) -> Floats:
        return Z @ self.slopes + self.offsets

    def forecasts(self, Z: Floats) -> Floats:
        """Those that cross are sorted (Chernozhukov, Fernández-Val and Galichon, 2010)."""
        return np.sort(self.unsorted(Z), axis=1)


def fit_quantiles(
    exact: ExactDates,
    y: Floats,
    used: Flags,
    taus: tuple[float, ...],
    horizon: int,
    recent: bool,
    unseen: Floats,
) -> Quantiles:
    """``unseen`` is the variance of what the last origin's factors have yet to show."""
    used = used & ~exact.rows
    Z, Q = exact.Z[used][:, exact.kept], len(taus)
    b, errors = np.zeros((len(exact.kept), Q)), np.full((3, len(exact.kept), Q), np.nan)
    overlap = max(math.ceil(horizon / places_in_time(used)[1]), 1)
    fits = {tau: quantile_coefficients(Z, y[used], tau) for tau in {*taus, 0.5}}
    reach = reach_of_dependence(y[used] - Z @ fits[0.5], overlap)
    for q, tau in enumerate(taus):
        own = fits[tau]
        b[:, q] = exact.coefficients(own, y)
        errors[:, exact.kept, q] = standard_errors(Z, y[used] - Z @ own, used, tau, overlap, reach)
    errors[:, unusual_dates(exact.Z[used | exact.rows]).any(axis=0)] = np.nan
    slopes, offsets = b, np.zeros((len(y), Q))
    if recent or unseen.any():
        ols = least_squares(
            exact.Z[:, :0], exact.Z[:, exact.kept][:, 1:], np.where(used, y, np.nan), 0, 0
        )
        mean = exact.coefficients(ols.to_units @ ols.b, y)
    if recent:
        residuals = held_out_residuals(ols)
        sizes = recent_sizes(residuals, max(horizon, 1))
        standard = np.quantile((residuals / sizes)[used], taus, method="weibull")
        slopes, offsets = (b + mean[:, None]) / 2, np.outer(sizes, standard) / 2
    if unseen.any():
        # The last quantiles move away from the mean, as a normal error of that variance moves them.
        on_factors = mean[1 : len(unseen) + 1]
        added = on_factors @ unseen @ on_factors
        offsets[-1] += special.ndtri(taus) * (
            np.sqrt(ols.residual_variance + added) - np.sqrt(ols.residual_variance)
        )
    return Quantiles(
        used, Intervals(b, errors[1], errors[2]), errors[0], slopes, offsets, reach > overlap
    )


def quantile_coefficients(Z: Floats, y: Floats, tau: float) -> Floats:
    """The b that minimises Σ ρ_τ(y - Zb), where Z begins with a constant.

    The dual programme maximises y'a subject to Z'a = (1 - τ) Z'1 and 0 ≤ a ≤ 1, and b is its
    multipliers. The solver's tolerances are absolute, so it is given data of typical size 1.
    """

    to_units = standardiser(Z)
    X, centre, spread = Z @ to_units, np.median(y), typical_sizes(y[:, None])[0]
    sums = (1 - tau) * X.sum(axis=0)
    found = linprog(
        (centre - y) / spread, A_eq=X.T, b_eq=sums, bounds=(0, 1), options={"presolve": False}
    )
    if not found.success:
        raise FactorbandsError(f"The quantile regression at {tau:g} failed: {found.message}")
    b = -spread * found.eqlin.marginals
    b[0] += centre
    return np.asarray(to_units @ b)


def standard_errors(
    Z: Floats, residuals: Floats, used: Flags, tau: float, overlap: int, reach: int
) -> tuple[Floats, Floats, Floats]:
    """Powell's errors, then those for intervals and their degrees of freedom, from the used rows.

    The variance is J⁻¹ Ω J⁻¹, with J = Σ φ(e_t/B)/B z_t z_t' and Ω = τ(1 - τ) Z'Z. If outcomes
    overlap, Ω gains the autocovariances of the scores. The intervals also allow for residuals that
    are related over a longer ``reach``.
    """
    to_units, places = standardiser(Z), places_in_time(used)[0]
    X, k = Z @ to_units, _bandwidth(residuals, tau)
    residuals = np.where(np.abs(residuals) < 1e-9 * k, 0, residuals)  # Some are fitted exactly.

    def sandwich(width: float, reach: int) -> tuple[Floats, Floats]:
        density = np.exp(-np.square(residuals / width) / 2) / (width * math.sqrt(2 * math.pi))
        influence = X @ np.linalg.solve((X.T * density) @ X, to_units.T)
        ratios = np.ones(Z.shape[1])
        if overlap > 1:
            scores = spread_out(influence * (tau - (residuals < 0))[:, None], places)
            in_all = long_run_sum(scores, 2 * overlap - 1).diagonal()
            ratios = np.maximum(in_all / np.square(scores).sum(axis=0), 1)
        if reach > overlap:
            ratios = np.maximum(ratios, _ratios_of_dependence(influence, residuals, reach))
        variances = tau * (1 - tau) * np.square(influence).sum(axis=0) * ratios
        return np.sqrt(variances), density[:, None] * np.square(influence)

    # The customary kernel reaches into the middle, and so makes a tail look better known than it
    # is. Half as wide, it rests on few dates, and J enters the variance twice.
    errors, weights = sandwich(k / 2, reach)
    dates = np.square(weights.sum(axis=0)) / np.square(weights).sum(axis=0)
    return sandwich(k, overlap)[0], errors, np.maximum(dates / (1 + overlap), 2)


def _ratios_of_dependence(influence: Floats, residuals: Floats, reach: int) -> Floats:
    """1 + (4/π) Σ_j corr(ψ_t, ψ_t-j) arcsin ρ_j, where ψ is a date's influence on a coefficient.

    A tail has too few breaches to show their own correlation, so that of the signs is used.
    """
    lags = min(reach, len(residuals) // 4)
    signs = sign_correlations(np.maximum(rank_autocorrelations(residuals, lags)[1:], 0))
    products = [np.vecdot(influence[j:].T, influence[:-j].T) for j in range(1, lags + 1)]
    return np.asarray(1 + 2 * signs @ np.array(products) / np.square(influence).sum(axis=0))


def pinball(errors: Floats, tau: Floats | float) -> Floats:
    """ρ_τ(u) = u(τ - 1[u < 0])."""
    return np.asarray(errors * (tau - (errors < 0)))


def worst_shift(mse: Floats, slopes: Floats, squared_radius: Floats) -> Floats:
    """MSE_t β √(C / β'MSE_t β): the point of each ellipsoid with the largest β'F, less its centre.

    This is the stress of González-Rivera, Maldonado and Ruiz (2019).
    """
    along = mse @ slopes
    lengths = np.maximum(along @ slopes, np.finfo(float).tiny)
    return np.asarray(along / np.sqrt(lengths)[:, None] * np.sqrt(squared_radius)[..., None])


def _bandwidth(residuals: Floats, tau: float) -> float:
    """Hall and Sheather's (1988), in the residuals' units."""
    x = special.ndtri(tau)
    shape = 1.5 * math.exp(-(x**2)) / (2 * math.pi) / (2 * x**2 + 1)
    g = (special.ndtri(0.975) ** 2 * shape / len(residuals)) ** (1 / 3)
    while not g < tau < 1 - g:
        g /= 2
    deviation, (low, high) = residuals.std(ddof=1), np.quantile(residuals, [0.25, 0.75])
    # An outcome that seldom moves may leave no interquartile range.
    moves = high - low > 1e-9 * min(deviation, np.quantile(np.abs(residuals), 0.95))
    spread = min(deviation, (high - low) / 1.34) if moves else deviation
    return float((special.ndtri(tau + g) - special.ndtri(tau - g)) * spread)
