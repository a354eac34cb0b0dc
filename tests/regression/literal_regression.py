"""docs/regression-formulas.md, term by term and date by date."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from scipy import linalg, stats


def cap(dof):
    return 1 / (1 + math.sqrt(2 / dof))


def capped(part, whole, most):
    shares, vectors = linalg.eigh(part, whole)
    inverse = np.linalg.inv(vectors)
    return inverse.T @ np.diag(np.minimum(shares, most)) @ inverse


def satterthwaite(*parts):
    total = sum(variance for variance, _ in parts)
    return math.sqrt(total), total**2 / sum(variance**2 / dof for variance, dof in parts)


def interval(centre, error, dof):
    return stats.t.interval(0.95, dof, centre, error)


def factor_error(pc, estimate):
    T, r = pc.factors.shape
    mse = np.broadcast_to(
        estimate.mse if estimate.span_mse is None else estimate.span_mse, (T, r, r)
    )
    nu = 1 / (1 / T + (1 / estimate.degrees_of_freedom if estimate.degrees_of_freedom else 0))
    rho, axes = np.linalg.eigh(np.eye(r) - mse.mean(axis=0) / 2)
    rho = np.maximum(rho, math.sqrt(1 - cap(nu)))
    H = axes @ np.diag(rho) @ axes.T
    V = np.eye(r) - H @ H
    root = linalg.sqrtm(V @ np.linalg.inv(mse.mean(axis=0))).real
    unrelated = pc.weights.T @ np.diag(np.mean(pc.residuals**2, axis=0)) @ pc.weights
    bias = [
        min(1, max(a @ (V - unrelated) @ a, 0) / (2 * x**2))
        for x, a in zip(rho, axes.T, strict=True)
    ]
    angles = (
        np.zeros((r, r)) if estimate.rotation_variances is None else estimate.rotation_variances
    )
    by_date = estimate.date_degrees_of_freedom
    return SimpleNamespace(
        H=H, V=V, V_t=[root @ each @ root for each in mse], nu=nu, rho=rho, axes=axes, bias=bias,
        angles=angles, date_dof=np.full(T, nu) if by_date is None else by_date, mse=mse,
    )  # fmt: skip


def errors_in_v(e):
    """dV and dH for each independent entry of V, in its eigenvectors, at one standard deviation."""
    for a, b in itertools.combinations_with_replacement(range(len(e.rho)), 2):
        relative = (2 / e.nu + e.bias[a] * e.bias[b]) / (1 if a == b else 2)
        pair = np.outer(e.axes[:, a], e.axes[:, b])
        dV = math.sqrt((1 - e.rho[a] ** 2) * (1 - e.rho[b] ** 2) * relative) * (
            pair if a == b else pair + pair.T
        )
        yield dV, linalg.solve_sylvester(e.H, e.H, -dV)


def dof_along(e, x):
    parts = [(x @ a) ** 2 * (1 - rho**2) for rho, a in zip(e.rho, e.axes.T, strict=True)]
    return 1 / (1 / e.nu + np.average(e.bias, weights=parts) ** 2 / 2)


def from_rotation(e, beta):
    g = [(1 + row.sum()) ** -0.5 for row in e.angles]
    return np.array(
        [g[k] ** 2 * e.angles[k] @ beta**2 + (1 - g[k]) ** 2 * beta[k] ** 2 for k in range(len(g))]
    )


def sandwich(Z, y, times, horizon):
    """Least squares on rows at these times, with its meat, its degrees of freedom and its lags."""
    (n, k), b = Z.shape, np.linalg.lstsq(Z, y)[0]
    v, pairs = y - Z @ b, list(itertools.product(range(len(Z)), repeat=2))
    products = [v[s] * v[s + 1] for s in range(n - 1) if times[s + 1] - times[s] == 1]
    lags = 0
    if horizon > 1 or abs(sum(products)) > stats.norm.ppf(0.975) * math.hypot(*products):
        lags = min(max(math.ceil(1.3 * math.sqrt(n)), 2 * horizon), n // 2) - 1
        weights = np.reshape(
            [max(1 - abs(times[s] - times[t]) / (lags + 1), 0) for s, t in pairs], (n, n)
        )
        meat = (Z.T * v) @ weights @ (Z.T * v).T * n / (n - k)
    else:
        hat = Z @ np.linalg.pinv(Z)
        meat = sum(np.outer(Z[t], Z[t]) * (v[t] / (1 - hat[t, t])) ** 2 for t in range(n))
    return b, v, meat, max((n - k) / (1 + 1.5 * lags), 2), lags


def regression(pc, estimate, w, y, horizon, S, c, step=1):
    """The intervals of the coefficients, and at each origin of the mean and of the outcome."""
    e, (T, r) = factor_error(pc, estimate), pc.factors.shape
    everywhere = np.column_stack([np.ones(T), pc.factors, w])
    used = [t for t in range(T) if not np.isnan([y[t], *w[t]]).any()]
    Z, f, others = everywhere[used], slice(1, r + 1), slice(r + 1, None)
    (n, k), most = Z.shape, cap(e.nu)
    b, v, meat, dof, _ = sandwich(Z, y[used], [t / step for t in used], math.ceil(horizon / step))

    M, delta, beside, moment = Z.T @ Z / n, np.zeros((k, k)), np.zeros((k, k)), np.zeros(k)
    delta[f, f], beside[others, f] = np.mean([e.V_t[t] for t in used], axis=0), S
    delta = removed = capped(delta + beside + beside.T, M, most)
    if c is None:
        removed = delta - beside.T
        removed = removed * min(1, most / np.linalg.eigvals(np.linalg.inv(M) @ removed).real.max())
    else:
        moment[f] = c
    bread = np.linalg.inv(M - removed)
    theta = bread @ (Z.T @ y[used] / n - moment)
    d = b - theta
    m = [
        max(b[f] @ V @ b[f] + d @ (M - delta) @ d + 2 * d[others] @ delta[others, f] @ b[f], 0)
        for V in e.V_t
    ]
    mean_m = np.mean([m[t] for t in used])
    meat = meat - capped(
        sum(m[t] * np.outer(everywhere[t], everywhere[t]) for t in used), meat, cap(dof)
    )
    noise = v @ v / (n - k) - min(mean_m, most * v @ v / (n - k))
    from_v = max(theta[f] @ delta[f, f] @ theta[f] / mean_m, 1) ** 2 / dof_along(e, theta[f])
    m_dof = max(1 / (from_v + 2 * d @ meat @ d / (n * mean_m) ** 2), 2)

    J = linalg.block_diag(1, e.H, np.eye(k - r - 1))
    padded = np.array([everywhere[t] if t in used else np.zeros(k) for t in range(T)])
    rest = padded - everywhere[:, : r + 1] @ np.linalg.pinv(everywhere[:, : r + 1]) @ padded
    chance = sum(np.outer(rest[t], rest[t]) * (theta[f] @ e.V_t[t] @ theta[f]) for t in range(T))
    sampling = J @ bread @ (meat + chance) @ bread.T @ J.T / n**2
    of_v, turning = np.zeros((k, k)), np.zeros(k)
    for dV, dH in errors_in_v(e):
        move = J @ bread[:, f] @ dV @ theta[f]
        move[f] += dH @ theta[f]
        of_v += np.outer(move, move)
    turning[f] = from_rotation(e, e.H @ theta[f])
    coefficients = [
        interval(
            (J @ theta)[j],
            *satterthwaite(
                (sampling[j, j], dof), (of_v[j, j], max(1 / from_v, 2)), (turning[j], e.nu)
            ),
        )
        for j in range(k)
    ]
    bands, inverse = [], np.linalg.inv(Z.T @ Z)
    for t, z in enumerate(everywhere):
        variance = z @ inverse @ meat @ inverse @ z
        mean = interval(z @ b, *satterthwaite((variance, dof), (m[t], min(m_dof, e.date_dof[t]))))
        bands.append([*mean, *interval(z @ b, math.sqrt(variance + m[t] + noise), n - k)])
    return np.array(coefficients), sampling + of_v + np.diag(turning), np.array(bands)


def true_loadings(pc, estimate, e):
    if estimate.loadings is not None:
        U, _, Vh = np.linalg.svd(pc.weights.T @ estimate.loadings)
        return estimate.loadings @ Vh.T @ U.T
    seen = np.ones(pc.data.shape, bool) if pc.observed is None else pc.observed
    variances = [
        np.mean(pc.residuals[seen[:, i], i] ** 2) / max(1 - w @ pc.loadings[i], 0.05)
        for i, w in enumerate(pc.weights)
    ]
    own = np.diag(variances) @ pc.weights
    return (pc.loadings - own @ np.linalg.inv(pc.weights.T @ own) @ e.V) @ np.linalg.inv(e.H)


def shared_errors(pc, estimate, i, leads):
    """Cov(y_t+j, E_t) for series i in its own units."""
    e, x = factor_error(pc, estimate), pc.residuals[:, i]
    at_once = pc.loadings[i] - e.H @ true_loadings(pc, estimate, e)[i]
    fading = [sum(x[t] * x[t - abs(j)] for t in range(abs(j), len(x))) / (x @ x) for j in leads]
    return pc.scales[i] * np.outer(fading, at_once)


def series_intervals(pc, estimate, i, step=1):
    """Of one series' loadings, and of its common component at each date."""
    e, (T, r) = factor_error(pc, estimate), pc.factors.shape
    seen = np.arange(T) if pc.observed is None else np.flatnonzero(pc.observed[:, i])
    Z, loading, inverse = (
        np.column_stack([np.ones(T), pc.factors]),
        true_loadings(pc, estimate, e)[i],
        np.linalg.inv(e.H),
    )
    _, _, meat, dof, _ = sandwich(Z[seen], pc.residuals[seen, i], seen / step, 0)
    bread = np.linalg.inv(Z[seen].T @ Z[seen])
    covariance = bread @ meat @ bread
    others = sum((inverse @ dH @ loading) ** 2 for _, dH in errors_in_v(e)) + from_rotation(
        e, loading
    )
    sampling = np.diag(inverse @ covariance[1:, 1:] @ inverse)
    loadings = [
        interval(loading[k], *satterthwaite((sampling[k], dof), (others[k], dof_along(e, loading))))
        for k in range(r)
    ]
    common = []
    for t, F in enumerate(pc.factors):
        missed = (
            loading @ (e.V @ e.V + e.H @ e.V_t[t] @ e.H) @ loading
            + ((pc.loadings[i] - e.H @ loading) @ F) ** 2
        )
        error, freedom = satterthwaite((Z[t] @ covariance @ Z[t], dof), (missed, e.date_dof[t]))
        common.append(
            interval(pc.means[i] + pc.scales[i] * pc.loadings[i] @ F, pc.scales[i] * error, freedom)
        )
    return np.array(loadings), np.array(common)


def recent_sizes(residuals, delay):
    known = [t for t, v in enumerate(residuals) if not np.isnan(v)]
    overall = np.mean(np.abs(residuals[known]))

    def path(decay, weight):
        moving, sizes = overall, []
        for t in range(len(residuals)):
            if t - delay in known:
                moving = decay * moving + (1 - decay) * abs(residuals[t - delay])
            sizes.append(weight * moving + (1 - weight) * overall)
        return np.array(sizes)

    def likelihood(sizes):
        scale = np.mean(np.abs(residuals[known]) / sizes[known])
        return stats.laplace.logpdf(residuals[known], scale=scale * sizes[known]).sum()

    best = max(
        (path(*each) for each in itertools.product((0.8, 0.9, 0.95, 0.98), (0.5, 0.8, 0.95))),
        key=likelihood,
    )
    return best if likelihood(best) > likelihood(path(1, 0)) + 1 else path(1, 0)


def powell(Z, u, tau, horizon, share=1, reach=0):
    """Standard errors, and their degrees of freedom."""
    n, x = len(u), stats.norm.ppf(tau)
    g = (
        n ** (-1 / 3)
        * stats.norm.ppf(0.975) ** (2 / 3)
        * (1.5 * stats.norm.pdf(x) ** 2 / (2 * x**2 + 1)) ** (1 / 3)
    )
    while tau - g <= 0 or tau + g >= 1:
        g /= 2
    k = (stats.norm.ppf(tau + g) - stats.norm.ppf(tau - g)) * min(
        u.std(ddof=1), stats.iqr(u) / 1.34
    )
    density = stats.norm.pdf(u, scale=share * k)
    inverse = np.linalg.inv(sum(each * np.outer(z, z) for each, z in zip(density, Z, strict=True)))
    variances = np.diag(tau * (1 - tau) * inverse @ Z.T @ Z @ inverse).copy()
    dof = []
    for j, a in enumerate((Z @ inverse).T):
        scores = a * (tau - (u < -1e-9))
        window = linalg.toeplitz(np.maximum(1 - np.arange(n) / (2 * horizon), 0))
        ratio = max(scores @ window @ scores / (scores @ scores), 1) if horizon > 1 else 1
        e, related = stats.norm.ppf((stats.rankdata(u.round(9)) - 0.5) / n), 1
        e -= e.mean()
        for lag in range(1, min(reach, n // 4) + 1) if reach > horizon else ():
            rho = max(e[lag:] @ e[:-lag] / (e @ e), 0)
            related += 4 / np.pi * np.arcsin(rho) * (a[lag:] @ a[:-lag]) / (a @ a)
        variances[j] *= max(ratio, related)
        dof.append(max((density @ a**2) ** 2 / (density**2 @ a**4) / (1 + horizon), 2))
    return np.sqrt(variances), np.array(dof)
