"""A dynamic factor model, and what it expects of the values that a panel's last dates lack.

x_it = λ_i'f_t + e_it, where f is a VAR(2) and each e_i is an AR(1) of its own. Over a window of
dates all this is jointly normal, so one generalised least squares gives what the Kalman smoother
would.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from factorbands._model.extractor import leading_components
from factorbands._numerics.arrays import Flags, Floats

_MOST_FACTORS, _SERIES_PER_FACTOR, _DATES_PER_FACTOR = 8, 3, 12
_LARGEST_AUTOCORRELATION = 0.95
# Of a series' variance. With less of its own, it alone would fix a factor.
_LEAST_OWN_SHARE = 0.02
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class DynamicModel:
    """Of series with mean zero.

    Attributes
    ----------
    slopes, shocks : 2 x K x K and K x K, the VAR's matrices and its shocks' covariance.
    start : 2K x 2K, the covariance of the factors at two successive dates.
    autocorrelations, variances : of each e_i.
    """

    loadings: Floats
    slopes: Floats
    shocks: Floats
    start: Floats
    autocorrelations: Floats
    variances: Floats

    @classmethod
    def fitted(cls, x: Floats, observed: Flags, usable: Flags) -> DynamicModel:
        """From evenly spaced dates, of which the ``usable`` ones are complete or filled."""
        n, N = x[usable].shape
        K = max(min(_MOST_FACTORS, N // _SERIES_PER_FACTOR, n // _DATES_PER_FACTOR), 1)
        sizes = np.maximum(x[usable].std(axis=0), _ROUNDING)
        f = np.zeros((len(x), K))
        f[usable] = leading_components(x[usable] / sizes, K)
        loadings = np.linalg.lstsq(f[usable], x[usable])[0].T

        seen = observed & usable[:, None]
        e = np.where(seen, x - f @ loadings.T, 0)
        variances = np.square(e).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        variances = np.maximum(variances, _LEAST_OWN_SHARE * sizes**2)
        pairs = np.maximum((seen[1:] & seen[:-1]).sum(axis=0), 1)
        rho = (e[1:] * e[:-1]).sum(axis=0) / pairs / variances
        rho = np.clip(rho, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)

        t = np.flatnonzero(usable[2:] & usable[1:-1] & usable[:-2]) + 2
        lags = np.hstack([f[t - 1], f[t - 2]])
        b = np.linalg.lstsq(lags, f[t])[0]
        shocks, first = f[t] - lags @ b, np.hstack([f[t - 2], f[t - 1]])
        return cls(
            loadings=loadings,
            slopes=b.reshape(2, K, K).mT,
            shocks=shocks.T @ shocks / max(len(t) - 2 * K, 1) + _ROUNDING * np.eye(K),
            start=first.T @ first / max(len(t), 1) + _ROUNDING * np.eye(2 * K),
            autocorrelations=rho,
            variances=variances,
        )

    def given(self, x: Floats) -> Conditional:
        """For a window of n dates by N series, with NaN for each value that is not seen."""
        n, (seen, dates) = len(x), (~np.isnan(x.T), np.arange(len(x)))
        own = self.autocorrelations[:, None, None] ** np.abs(dates - dates[:, None])
        own = own * self.variances[:, None, None]
        both = seen[:, :, None] & seen[:, None]
        inverses = np.linalg.inv(np.where(both, own, np.eye(n))) * both
        from_data = np.einsum(
            "ist,ia,ib->satb", inverses, self.loadings, self.loadings, optimize=True
        )
        prior = self._precision(n)
        return Conditional(x, self.loadings, own, inverses, prior + from_data.reshape(prior.shape))

    def _precision(self, n: int) -> Floats:
        """Of the factors' path: D'Ω⁻¹D, where D turns it into its start and its shocks."""
        later = (np.arange(n) >= 2)[:, None]
        D = np.eye(n * len(self.shocks))
        for lag, slope in enumerate(self.slopes, start=1):
            D -= np.kron(np.eye(n, k=-lag) * later, slope)
        inverses = [np.linalg.inv(self.start), *[np.linalg.inv(self.shocks)] * (n - 2)]
        return np.asarray(D.T @ linalg.block_diag(*inverses) @ D)


@dataclass(frozen=True, eq=False)
class Conditional:
    """The distribution of a window's values, given those that are seen.

    Attributes
    ----------
    own : N x n x n, Σ_i, the covariance of e_i over the window.
    inverses : P_i, the inverse of Σ_i over the dates at which series i is seen, and 0 elsewhere.
    precision : nK x nK, Q, that of the factors' path given the data.
    """

    x: Floats
    loadings: Floats
    own: Floats
    inverses: Floats
    precision: Floats

    def mean(self) -> Floats:
        """f = Q⁻¹ Σ_i P_i x_i ⊗ λ_i, and each series is fλ_i + Σ_i P_i (x_i - fλ_i)."""
        x = np.nan_to_num(self.x)
        f = np.linalg.solve(self.precision, (_each(self.inverses, x) @ self.loadings).ravel())
        common = f.reshape(len(x), -1) @ self.loadings.T
        expected = common + _each(self.own, _each(self.inverses, x - common))
        return np.where(np.isnan(self.x), expected, x)

    def weights(self, by_date: Floats, by_series: Floats) -> Floats:
        """n x N: those of the seen values in the mean of Σ_ti by_date_t by_series_i x_ti."""
        direct = np.einsum("ist,it->is", self.inverses, self.own @ by_date)
        on_factors = ((by_date - direct).T * by_series) @ self.loadings
        path = np.linalg.solve(self.precision, on_factors.ravel()).reshape(on_factors.shape)
        return np.asarray(direct.T * by_series + _each(self.inverses, path @ self.loadings.T))

    def covariance(self, by_date: Floats, by_series: Floats) -> Floats:
        """Of k such sums, for N x k weights ``by_series``."""
        # The weights on a series' errors, less those with which its seen values stand in for them.
        left = by_date - np.einsum("ist,it->is", self.inverses, self.own @ by_date)
        on_factors = np.einsum("is,ia,ik->sak", left, self.loadings, by_series, optimize=True)
        on_factors = on_factors.reshape(len(self.precision), -1)
        of_own = np.einsum("is,ist,it->i", left, self.own, left)
        from_factors = on_factors.T @ np.linalg.solve(self.precision, on_factors)
        return np.asarray(from_factors + (by_series.T * of_own) @ by_series)


def _each(matrices: Floats, columns: Floats) -> Floats:
    """Each column times its own matrix."""
    return np.asarray(np.einsum("ist,ti->si", matrices, columns))
