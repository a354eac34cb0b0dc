"""docs/debiased.md, pair by pair and date by date. Slow, and without the guards against 0/0."""

import itertools
import math

import numpy as np
from scipy import stats

from factorbands.estimators.debiased.rotation import _standard_points


def literal_debiased(pc, communities=None):
    """The T x r x r MSE and each date's degrees of freedom. ``communities`` labels the series."""
    (T, r), N = pc.factors.shape, len(pc.loadings)
    seen = np.ones((T, N), bool) if pc.observed is None else pc.observed
    together = np.ones((N, N), bool) if communities is None else communities == communities[:, None]

    c, nu, b, s = volatility(pc, seen)
    C, z, dispersion, free, plain = separation(pc, seen, s, together)
    V, added, q, spread = noise(pc, seen, C, z, free, c, b, s)
    used = q * math.sqrt(27) / 8
    dof = max(T / dispersion * used / (1 - used), r + 3)
    H, V, x, P, d = signal(held_out_factors(pc, seen, q, s), V, added, s)

    one_by_one = r > 1 and pc.target != "span"
    turns = rotations(pc, H, V, plain, dof) if one_by_one else [np.eye(r)]
    mse = np.zeros((T, r, r))
    for t, R in itertools.product(range(T), turns):
        miss = pc.factors[t] - R @ x[t]
        mse[t] += (R @ P[t] @ R.T + np.outer(miss, miss)) / len(turns)
    w = np.array([min(P[t, k, k] / d[k, t] for k in range(r)) for t in range(T)])
    own = (1 - w**2) ** 2 * (b * nu + b**2 / 4 * spread)
    return mse, np.maximum(1 / (1 / dof + own / 2), r + 3)


def every_pair(N):
    return itertools.product(range(N), repeat=2)


def of_eigenvalues(matrix, function):
    values, vectors = np.linalg.eigh(matrix)
    return sum(function(x) * np.outer(v, v) for x, v in zip(values, vectors.T, strict=True))


def positive_part(matrix):
    return of_eigenvalues(matrix, lambda x: max(x, 0))


def one_less_leverage(F):
    return np.array([1 - (1 + row @ row) / len(F) for row in F])


def volatility(pc, seen):
    (T, r), N = pc.factors.shape, len(pc.loadings)
    e = pc.residuals / one_less_leverage(pc.factors)[:, None]
    for i in range(N):
        e[:, i] /= math.sqrt(np.mean(e[seen[:, i], i] ** 2))
    c = np.array([e[t] @ e[t] / (seen[t].sum() - r) for t in range(T)])
    c = np.maximum(c, 0.05 * np.median(c))

    total = sum((np.mean(e[:, i] * e[:, j] / c) * N / (N - r)) ** 2 for i, j in every_pair(N))
    total = total / seen.mean() ** 2 - N * (N - 1) / T
    nu = 2 * max(total * (N - r) / N**2, 1) / (seen.sum(axis=1) - r)

    d = np.log(c) - np.average(np.log(c), weights=1 / nu)
    spread = max(np.average(d**2 - nu * (1 + 2 * math.sqrt(2 / T)), weights=1 / nu), 0)
    b = spread / (spread + nu)
    for t, n in itertools.product(range(T), (1, 3, 9)):
        z = d[max(t - n // 2, 0) : t + n // 2 + 1].sum() / math.sqrt(n * nu[t])
        if z > 0:
            b[t] = max(b[t], 1 - (2 * math.log(T) / z**2) ** 2)
    return c, nu, b, np.exp(b * d) / np.exp(b * d).mean()


def moments(pc, seen, s):
    Y, E, (T, N) = pc.data, pc.residuals, pc.data.shape
    G, shared = np.zeros((N, N)), np.zeros((N, N))
    for i, j in every_pair(N):
        shared[i, j] = (seen[:, i] & seen[:, j]).sum()
        lacking = T / shared[i, j] - 1
        G[i, j] = np.mean((Y[:, i] * Y[:, j] + lacking * E[:, i] * E[:, j]) / s)
    return G, shared


def separation(pc, seen, s, together):
    F, (T, r), N = pc.factors, pc.factors.shape, len(pc.loadings)
    G, shared = moments(pc, seen, s)
    dates = shared - r - 3
    root = of_eigenvalues(F.T @ np.diag(1 / s) @ F / T, lambda x: x**-0.5)
    loadings = first = pc.data.T @ np.diag(1 / s) @ F @ root / T

    C = G - first @ first.T
    deviations = np.sqrt(np.diag(C))
    for i, j in every_pair(N):
        limit = deviations[i] * deviations[j]
        C[i, j] = G[i, i] if i == j else C[i, j] + np.clip(first[i] @ first[j], -limit, limit)
    for _ in range(4):
        rho, z, _ = scores(C, dates, together)
        free = free_weights(rho * together, z, T)
        loadings = refit(G, free, loadings, first, T)
        C = G - loadings @ loadings.T
    _, z, dispersion = scores(C, dates, together)

    plain = loadings @ root
    if np.ptp(s):
        G = moments(pc, seen, np.ones(T))[0]
        plain = refit(G, free, plain, pc.loadings, T)
    return C, z, dispersion, free, plain


def scores(C, dates, together):
    N = len(C)
    rho, z, densities = np.zeros((N, N)), np.zeros((N, N)), []
    for i, j in itertools.permutations(range(N), 2):
        rho[i, j] = min(max(C[i, j] / math.sqrt(C[i, i] * C[j, j]), -0.999), 0.999)
        z[i, j] = math.atanh(rho[i, j]) * math.sqrt(dates[i, j])
        if together[i, j]:
            densities.append(math.exp(-(z[i, j] ** 2) / 2))
    dispersion = max(np.mean(densities) ** -2 - 1, 1)
    return rho, z / math.sqrt(dispersion), dispersion


def free_weights(rho, z, T):
    N = len(rho)
    edges, step, free = np.zeros((N, N)), np.zeros((N, N)), np.zeros((N, N))
    for i, j in itertools.permutations(range(N), 2):
        edges[i, j] = rho[i, j] ** 2 / (1 + N * math.exp(-(z[i, j] ** 2) / 2))
    for i in range(N):
        edges[i, i] = edges[i].sum() / 2 + 1 / T
    for i, j in every_pair(N):
        step[i, j] = edges[i, j] / math.sqrt(edges[i].sum() * edges[j].sum())
    walk = np.eye(N)
    for _ in range(8):
        walk = walk @ step
    for i, j in itertools.permutations(range(N), 2):
        free[i, j] = 1 / (1 + (N * walk[i, j]) ** 4)
    return free


def refit(G, free, loadings, first, T):
    for _ in range(20):
        last, loadings = loadings, sweep(G, free, loadings, first, T)
        moves = [(loadings[i] - last[i]) / math.sqrt(G[i, i]) for i in range(len(G))]
        if math.sqrt(np.mean(np.square(moves))) < 0.01 / math.sqrt(T):
            break
    return loadings


def sweep(G, free, loadings, first, T):
    N = len(G)
    anchor = np.diag(sum(first[j] ** 2 / G[j, j] for j in range(N))) / T
    moved = np.zeros_like(loadings)
    for i in range(N):
        information, sums = anchor.copy(), anchor @ first[i]
        for j in range(N):
            information += free[i, j] * np.outer(loadings[j], loadings[j]) / G[j, j]
            sums += free[i, j] * G[i, j] * loadings[j] / G[j, j]
        moved[i] = (loadings[i] + np.linalg.solve(information, sums)) / 2
        most = G[i, i] - (G[i, i] - first[i] @ first[i]) / 4
        moved[i] *= min(1, math.sqrt(most / (moved[i] @ moved[i])))
    return moved


def through_weights(pc, covariance, present=slice(None)):
    weights = np.linalg.pinv(pc.loadings[present])
    return weights @ covariance[present][:, present] @ weights.T


def noise(pc, seen, C, z, free, c, b, s):
    (T, r), N = pc.factors.shape, len(pc.loadings)
    values = np.square(pc.loadings).sum(axis=0)
    importance = [np.mean(pc.loadings[i] ** 2 / values) for i in range(N)]
    q = max(sum(importance[i] * importance[j] * free[i, j] for i, j in every_pair(N)), 0.1)
    linked, missed = np.zeros((N, N)), np.zeros((N, N))
    for i, j in every_pair(N):
        linked[i, j] = (1 - free[i, j]) * C[i, j]
        missed[i, j] = free[i, j] * C[i, j] * (1 - math.sqrt(8) * math.exp(-(z[i, j] ** 2) / 2)) / q
    least = 0.1 * through_weights(pc, np.diag(np.diag(C)))
    usual = least + positive_part(through_weights(pc, linked + missed) - least)
    root = of_eigenvalues(usual, math.sqrt)

    local = []
    for t, e in enumerate(pc.residuals):
        present_weight = np.square(pc.loadings[seen[t]] / values).sum()
        size = c[t] * present_weight
        local.append(positive_part(through_weights(pc, (1 - free) * np.outer(e, e))) / size)
    whiten = of_eigenvalues(np.mean(local, axis=0), lambda x: x**-0.5)

    V, added = np.zeros((T, r, r)), np.zeros((T, r, r))
    for t in range(T):
        direction = (1 - b[t] / 2) * np.eye(r) + b[t] / 2 * whiten @ local[t] @ whiten
        V[t] = s[t] * root @ direction @ root
        lost = through_weights(pc, linked, seen[t]) - through_weights(pc, linked)
        added[t] = s[t] * positive_part(lost)
    return V, added, q, np.var([np.trace(whiten @ each @ whiten) / r for each in local])


def autocorrelation(E):
    directions = [row / np.linalg.norm(row) for row in E]
    return np.mean([a @ b for a, b in itertools.pairwise(directions)])


def held_out_factors(pc, seen, q, volatility):
    (T, r), E, F = pc.factors.shape, pc.residuals, pc.factors
    spectrum = np.linalg.svd(pc.data, compute_uv=False) ** 2 / T
    variances = np.square(E).sum(axis=0) / seen.sum(axis=0)
    sizes = np.array([E[t] @ E[t] / variances[seen[t]].sum() for t in range(T)])
    kept, rho = one_less_leverage(F), autocorrelation(E)
    shown = np.zeros(T)
    for t, s in every_pair(T):
        shown[t] += ((t == s) - (1 + F[t] @ F[s]) / T) ** 2 * volatility[s] / volatility[t]
    relative = sizes / sizes.mean() * kept.mean() / shown
    held_out = np.array(F)
    for k in range(r):
        kappa = sum(value / (spectrum[k] - value) for value in spectrum[r:]) / T / seen.mean() ** 2
        h = np.clip((relative - 1) * kappa / (1 + kappa) + q * kappa / (1 + q * kappa), 0, 1)
        for t, s in every_pair(T):
            held_out[t, k] -= math.sqrt(h[t] * h[s]) * rho ** abs(t - s) * F[s, k]
    return held_out


def factor_variances(u, signal, noise, s):
    def path(p):
        return s**p / np.mean(s**p)

    def likelihood(p):
        return stats.norm.logpdf(u, scale=np.sqrt(signal * path(p) + noise)).sum()

    best = max((step / 10 for step in range(21)), key=likelihood)
    return path(best if likelihood(best) - likelihood(0) > 2 else 0)


def signal(held_out, V, added, s):
    T, r = held_out.shape
    lengths = [max(math.sqrt(np.mean(held_out[:, k] ** 2)), 0.1) for k in range(r)]
    u, inflation = held_out / lengths, T / (T - r - 1) / np.outer(lengths, lengths)
    V, added = V * inflation, added * inflation
    room = [r + u[t] @ u[t] for t in range(T)]
    shown = np.array([V[t] + added[t] / max(np.trace(added[t]) / room[t], 1) for t in range(T)])
    H = of_eigenvalues(shown.mean(axis=0), lambda x: math.sqrt(max(1 - x, 1e-6)))
    x, P = np.zeros((T, r)), np.zeros((T, r, r))
    d = np.array([factor_variances(u[:, k], H[k] @ H[k], shown[:, k, k], s) for k in range(r)])
    for t in range(T):
        D = np.diag(d[:, t])
        gain = D @ H @ np.linalg.inv(H @ D @ H + V[t] + added[t])
        x[t], P[t] = gain @ u[t], D - gain @ H @ D
    return H, shown, x, P, d


def rotations(pc, H, V, loadings, dof):
    F, (T, r) = pc.factors, pc.factors.shape
    values, rho = np.square(pc.loadings).sum(axis=0), autocorrelation(pc.residuals)
    estimate = H @ np.diag(values) @ H
    if pc.target == "unscaled":
        units = pc.scales**2 / np.average(pc.scales**2, weights=np.square(loadings).sum(axis=1))
        estimate += loadings.T @ np.diag(units - 1) @ loadings

    def from_loadings(k, m):
        p = rho * np.mean(F[1:, m] * F[:-1, m])
        chance = np.mean(V[:, k, k] * F[:, m] ** 2) / T * (1 + p) / (1 - p)
        return values[k] ** 2 * H[m, m] ** 2 * chance

    shares = [min(V[:, k, k].mean(), 1) for k in range(r)]
    signs = [np.sign(max(F[:, k], key=abs)) for k in range(r)]
    deviations = np.zeros((r, r))
    for k, m in every_pair(r):
        from_errors = ((values[k] + values[m]) / 2) ** 2 * shares[k] * shares[m] / dof
        variance = (from_loadings(k, m) + from_loadings(m, k) + from_errors) * (1 + (k == m))
        deviations[k, m] = math.sqrt(variance) * signs[k] * signs[m]

    turns = []
    for point in _standard_points(r):
        R = np.linalg.eigh(estimate + deviations * point).eigenvectors.T[::-1]
        turns.append(np.diag(np.copysign(1, np.diag(R @ H))) @ R)
    return turns
