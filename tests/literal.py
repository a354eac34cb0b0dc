"""Each formula of docs/methods.md, loop by loop. Slow, and meant to be read beside that page."""

import math
from itertools import product

import numpy as np


def standardized(Y):
    columns = [(y - y.mean()) / math.sqrt(np.mean((y - y.mean()) ** 2)) for y in Y.T]
    return np.column_stack(columns)


def extract(Y, r):
    T = len(Y)
    F = math.sqrt(T) * np.linalg.eigh(Y @ Y.T)[1][:, ::-1][:, :r]
    for k in range(r):
        if (Y.T @ F[:, k]).sum() < 0:
            F[:, k] *= -1
    L = Y.T @ F / T
    return F, L, Y - F @ L.T


def matched(Y, F):
    drawn = extract(Y, F.shape[1])[0]
    for k in range(F.shape[1]):
        if drawn[:, k] @ F[:, k] < 0:
            drawn[:, k] *= -1
    return drawn


def pairs(N):
    return product(range(N), repeat=2)


def covariance(E):
    T, N = E.shape
    S = np.zeros((N, N))
    for i, j in pairs(N):
        S[i, j] = E[:, i] @ E[:, j] / T
    return S


def mse_from_gamma(L, gamma):
    bread = np.linalg.inv(L.T @ L)
    return len(L) * bread @ gamma @ bread


def sandwich(L, sigma):
    N = len(L)
    gamma = sum(np.outer(L[i], L[j]) * sigma[i, j] for i, j in pairs(N) if sigma[i, j]) / N
    return mse_from_gamma(L, gamma)


def floored(sigma):
    values, vectors = np.linalg.eigh(sigma)
    floor = 1e-6 * np.trace(sigma) / len(sigma)
    return sum(
        max(value, floor) * np.outer(v, v) for value, v in zip(values, vectors.T, strict=True)
    )


def hr(L, E):
    return np.array([sandwich(L, np.diag(row**2)) for row in E])


def cs_hac(L, E, sets):
    S = covariance(E)
    gammas = [sum(np.outer(L[i], L[j]) * S[i, j] for i in g for j in g) / len(g) for g in sets]
    return mse_from_gamma(L, sum(gammas) / len(sets))


def at_csr(L, E, delta):
    (T, N), S = E.shape, covariance(E)
    sigma = np.zeros((N, N))
    for i, j in pairs(N):
        theta = sum((E[t, i] * E[t, j] - S[i, j]) ** 2 for t in range(T)) / T
        if i == j or abs(S[i, j]) >= delta * math.sqrt(theta * math.log(N) / T):
            sigma[i, j] = S[i, j]
    return sandwich(L, floored(sigma))


def subsampling(Y, F, subsets):
    T, r = F.shape
    term = np.zeros((T, r, r))
    for subset in subsets:
        drawn = matched(Y[:, subset], F)
        for t in range(T):
            error = drawn[t] - F[t]
            term[t] += len(subset) / Y.shape[1] * np.outer(error, error) / len(subsets)
    return term


def parzen(x):
    if x <= 0.5:
        return 1 - 6 * x**2 + 6 * x**3
    return 2 * (1 - x) ** 3 if x <= 1 else 0


def av_shac(F, L, E, bandwidths, rows, signs):
    """The MSE, its bandwidth, and each allowed bandwidth's mean bootstrap trace."""
    (T, N), S = E.shape, covariance(E)
    d = {(i, j): math.sqrt(S[i, i] * S[j, j]) / abs(S[i, j]) - 1 for i, j in pairs(N)}

    def mse(loadings, residual_covariance, h):
        sigma = np.zeros((N, N))
        for i, j in pairs(N):
            sigma[i, j] = residual_covariance[i, j] * parzen(d[i, j] / h)
        return sandwich(loadings, sigma)

    allowed = [h for h in bandwidths if sum(x <= h for x in d.values()) / N <= min(N, T) ** (2 / 3)]
    traces = dict.fromkeys(allowed or bandwidths[:1], 0.0)
    for drawn, sign in zip(rows, signs, strict=True):
        panel = np.array([L @ F[t] + sign[t] * E[drawn[t]] for t in range(T)])
        _, loadings, residuals = extract(panel, F.shape[1])
        drawn_covariance = covariance(residuals)
        for h in traces:
            traces[h] += np.trace(mse(loadings, drawn_covariance, h)) / len(rows)
    best = max(traces, key=traces.get)
    return mse(L, S, best), best, traces


def thresholded(S, omega):
    kept = S.copy()
    for i, j in pairs(len(S)):
        if i != j and abs(S[i, j]) <= omega:
            kept[i, j] = 0
    return kept


def csd_threshold(E, constants, held_out):
    T, N = E.shape
    losses = {c * (1 / math.sqrt(N) + math.sqrt(math.log(N) / T)): 0.0 for c in constants}
    for dates in held_out:
        training = covariance(E[[t for t in range(T) if t not in dates]])
        validation = covariance(E[dates])
        for omega in losses:
            losses[omega] += np.linalg.norm(thresholded(training, omega) - validation) ** 2
    return min(losses, key=losses.get)


def bootstrap_regions(F, L, errors, level):
    """For each date: the centre, the covariance, and the bound on the quadratic form."""
    draws = [matched(standardized(F @ L.T + each), F) for each in errors]
    regions = []
    for t in range(len(F)):
        center = sum(draw[t] for draw in draws) / len(draws)
        deviations = [draw[t] - center for draw in draws]
        shape = sum(np.outer(d, d) for d in deviations) / (len(draws) - 1)
        forms = sorted(d @ np.linalg.solve(shape, d) for d in deviations)
        regions.append((center, shape, forms[round((len(draws) + 1) * level) - 1]))
    return regions
