"""Ridge regression on all the series of a panel, which finds what a few factors miss."""

from dataclasses import dataclass

import numpy as np

from factorbands._numerics.arrays import Flags, Floats

_LEAST_FREEDOM = 1e-6


@dataclass(frozen=True, eq=False)
class Ridge:
    """The coefficients g and γ, and each used row's residual from a fit without it."""

    slopes: Floats
    unshrunk: Floats
    held_out: Floats


def ridge(X: Floats, W: Floats, y: Floats, used: Flags) -> Ridge:
    """Minimise Σ_t (y_t - γ'w_t - g'x_t)² + N Σ_i s_i² g_i², where s_i is series i's size.

    W holds the constant and the other regressors, which are not shrunk.
    """
    N, sizes = X.shape[1], X[used].std(axis=0)
    scales = np.divide(1, sizes, out=np.zeros(N), where=sizes > 1e-8 * sizes.max())
    to_gamma = np.linalg.pinv(W[used])
    rest = (X[used] - W[used] @ (to_gamma @ X[used])) * scales
    U, d, Vh = np.linalg.svd(rest, full_matrices=False)
    g = scales * (Vh.T @ (d / (d**2 + N) * (U.T @ y[used])))
    gamma = to_gamma @ (y - X @ g)[used]
    leverages = np.vecdot(W[used], to_gamma.T) + np.square(U) @ (d**2 / (d**2 + N))
    held_out = np.full(len(y), np.nan)
    held_out[used] = (y - X @ g - W @ gamma)[used] / np.maximum(1 - leverages, _LEAST_FREEDOM)
    return Ridge(g, gamma, held_out)
