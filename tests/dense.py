"""Slow, obvious twins of the numerics. Nothing here imports the package."""

import numpy as np
from scipy.linalg import null_space, solve_discrete_lyapunov, toeplitz


def recurse(numerator, denominator, x):
    """numerator(L) / denominator(L) applied to x, from rest, by a plain loop."""
    out = np.zeros(len(x))
    for t in range(len(x)):
        out[t] = sum(b * x[t - k] for k, b in enumerate(numerator) if k <= t)
        out[t] -= sum(a * out[t - k] for k, a in enumerate(denominator) if 0 < k <= t)
    return out


def lag_matrix(coef, n):
    """The (n, n) matrix that applies coef(L) from rest."""
    column = np.zeros(n)
    column[: len(coef)] = coef[:n]
    return toeplitz(column, np.zeros(n))


def arma_covariance(C, D, n):
    """The covariance of n values of (C/D)·e for unit noise, from a Lyapunov equation."""
    size = max(len(C), len(D))
    transition = np.eye(size, k=1)
    transition[: len(D) - 1, 0] = -np.asarray(D[1:])
    gain = np.zeros(size)
    gain[: len(C)] = C
    state = solve_discrete_lyapunov(transition, np.outer(gain, gain), method="direct")
    gamma = []
    for _ in range(n):
        gamma.append(state[0, 0])
        state = transition @ state
    return toeplitz(gamma)


def monic(values, prefix, sign):
    """The product of the factors whose parameters are named prefix[.S*].L*."""
    factors = {}
    for name, value in values.items():
        head, _, lag = name.rpartition(".L")
        if head == prefix or head.startswith(prefix + ".S"):
            factors.setdefault(head, {})[int(lag)] = sign * value
    product = np.ones(1)
    for terms in factors.values():
        product = np.convolve(product, [1] + [terms.get(k, 0) for k in range(1, max(terms) + 1)])
    return product


class Twin:
    """The model as one multivariate normal. y may hold NaN, also for future rows."""

    def __init__(self, y, x, values, diff=(), hold_back=0, input_start="estimate"):
        y = np.asarray(y, float)
        self.sigma2 = values["sigma2"]
        delta = np.ones(1)
        for lag in diff:
            delta = np.convolve(delta, [1] + [0] * (lag - 1) + [-1])
        d, total = len(delta) - 1, len(y)
        A = monic(values, "ar", -1)
        self.C, self.D = monic(values, "ma", 1), monic(values, "noise_ar", -1)
        B = {}
        for name in x:
            terms = {int(k.split(".L")[1]): v for k, v in values.items() if f"{name}.L" in k}
            B[name] = [terms.get(k, 0) for k in range(max(terms) + 1)]
        first = self.first = d + max([hold_back, len(A) - 1] + [len(b) - 1 for b in B.values()])
        n = total - first

        forcing = values.get("const", 0) + values.get("trend", 0) * np.arange(1, total + 1)[first:]
        free = []
        for name, series in x.items():
            F = monic(values, f"{name}.den", -1)
            dx = (lag_matrix(delta, total) @ np.asarray(series, float))[d:]
            level = dx[0] if input_start == "steady" else 0
            response = recurse(B[name], F, dx - level) + level * sum(B[name]) / sum(F)
            forcing = forcing + response[first - d :]
            if input_start == "estimate":
                free += [recurse([1], F, np.eye(n)[j]) for j in range(len(F) - 1)]

        operator = lag_matrix(np.convolve(A, delta), total)[first:]
        inverse = np.linalg.inv(operator[:, first:])
        self.y = y[first:]
        self.mean = inverse @ (forcing - operator[:, :first] @ np.nan_to_num(y[:first]))
        self.cov = inverse @ arma_covariance(self.C, self.D, n) @ inverse.T
        self.seen = np.flatnonzero(~np.isnan(self.y))
        early = [-operator[:, j] for j in np.flatnonzero(np.isnan(y[:first]))]
        early = [column for column in early if column.any()]
        self.diffuse = np.array(early if len(A) == 1 else []).reshape(-1, n) @ inverse.T
        free = np.array(free + (early if len(A) > 1 else [])).reshape(-1, n) @ inverse.T

        # Contrasts of the observed values that do not depend on the diffuse ones.
        self.contrasts = np.eye(len(self.seen))
        if len(self.diffuse):
            loads = self.diffuse[:, self.seen]
            ranks = [np.linalg.matrix_rank(loads[:, : j + 1]) for j in range(len(self.seen))]
            anchors = np.flatnonzero(np.diff(ranks, prepend=0))
            self.contrasts[:, anchors] -= np.linalg.solve(loads[:, anchors], loads).T
            self.contrasts = np.delete(self.contrasts, anchors, axis=0)
            assert null_space(loads).shape[1] == len(self.contrasts)
        pick = self.contrasts @ np.eye(n)[self.seen]
        self.root = np.linalg.cholesky(pick @ self.cov @ pick.T)
        whiten = np.linalg.solve(self.root, pick)
        gap = np.nan_to_num(self.y) - self.mean
        if len(free):
            weights = np.linalg.lstsq(whiten @ free.T, whiten @ gap, rcond=None)[0]
            self.mean = self.mean + weights @ free
        self.innovations = whiten @ (np.nan_to_num(self.y) - self.mean)
        self.nobs = len(self.innovations)
        cross = inverse @ lag_matrix(recurse(self.C, self.D, np.eye(n)[0]), n)
        self.smoothed = (whiten @ cross).T @ self.innovations
        self.v = operator[:, first:] @ (self.y - self.mean)

    @property
    def llf(self):
        logdet = 2 * np.log(np.diag(self.root)).sum() + self.nobs * np.log(2 * np.pi * self.sigma2)
        return -0.5 * (logdet + self.innovations @ self.innovations / self.sigma2)

    def conditional(self, known):
        """Means and variances of all modelled rows, given the first ``known`` of them."""
        seen = self.seen[self.seen < known]
        gain = np.linalg.solve(self.cov[np.ix_(seen, seen)], self.cov[seen]).T
        mean = self.mean + gain @ (self.y - self.mean)[seen]
        return mean, self.sigma2 * np.diag(self.cov - gain @ self.cov[seen])


def direct_start(w, C):
    return np.linalg.solve(lag_matrix(C, len(w)), w)


def backforecast(w, C):
    """Algorithm 1 of Knudsen (1997), step by step, with the presample values."""
    n, q = len(w), len(C) - 1
    back = dict.fromkeys(range(-q, n + q), 0.0)
    for t in reversed(range(n)):
        back[t] = w[t] - sum(C[k] * back[t + k] for k in range(1, q + 1))
    before = [sum(C[k] * back[t + k] for k in range(q + 1)) for t in range(-q, 0)]
    return recurse([1], C, np.concatenate([before, w]))


def ma_deviance(rows, theta):
    """−2·llf of the regression of the last row on the others, with MA errors."""
    n, coef = rows.shape[1], np.append(1.0, theta)
    column = np.append(np.correlate(coef, coef, "full")[len(theta) :], np.zeros(n))[:n]
    root = np.linalg.cholesky(toeplitz(column))
    *_, target = white = np.linalg.solve(root, rows.T).T
    errors = target - np.linalg.lstsq(white[:-1].T, target, rcond=None)[0] @ white[:-1]
    return n * np.log(2 * np.pi * errors @ errors / n) + n + 2 * np.log(root.diagonal()).sum()
