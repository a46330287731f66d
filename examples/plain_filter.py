"""The whole pre-smoothed particle filter in plain NumPy, to be read beside the paper.

Numbers in brackets are the equations of Kleppe and Skaug, and the letters are theirs, except that
R is Σ_ε and g is G′. The tests hold each function against the library's compiled code, which also
copes with outliers, singular covariances and missing values.
"""

import numpy as np
from numpy.linalg import det, inv

import pspf


def normal(y, mean, cov):
    """The Gaussian density N(y | mean, cov). Either `y` or `mean` may have many rows."""
    error = y - mean
    return np.exp(-np.sum(error @ inv(cov) * error, axis=-1) / 2) / np.sqrt(det(2 * np.pi * cov))


def moments(x, weights=None):
    return np.average(x, 0, weights), np.atleast_2d(np.cov(x.T, aweights=weights, bias=True))


def update(x, y, M, R, b):
    """Section 3.1: p̂(y), and the weights, means and shared covariance of p̂(x | y)."""
    mu, Sigma = moments(x)
    m = (1 - b) * mu + b * x                                             # (9) shrink toward μ
    G = (1 - b**2) * Sigma                                               # (10) restore the spread
    W = normal(y, m @ M.T, R + M @ G @ M.T)                              # (12) a kernel's evidence
    Q = G @ M.T @ inv(R + M @ G @ M.T)                                   # (12) their shared gain
    means, cov = m + (y - m @ M.T) @ Q.T, G - Q @ M @ G                  # (12) φᵢ, as by Kalman
    return W.mean(), W / W.sum(), means, cov                             # (11), (12)


def fit_pilot(z, iterations=4):
    """(19): two Gaussians for z = M x by EM, as a list of (q_l, M μ_l, M Σ_l M′)."""
    mean, cov = moments(z)
    side = (z - mean) @ np.linalg.eigh(cov)[1][:, -1] > 0                # cut the longest axis
    shares = np.array([side, ~side], float)
    for _ in range(iterations):
        pilot = [(share.mean(), *moments(z, share)) for share in shares]
        shares = np.array([q * normal(z, mu_l, S_l) for q, mu_l, S_l in pilot])
        shares /= shares.sum(axis=0)
    return pilot


def criterion(x, y, M, R, pilot, b):
    """Section 3.3: the squared bias and the variance of p̂(y), which add up to C̄(b) (27)."""
    (mu, Sigma), n, a, g = moments(x), len(x), 1 - b, 1 - b**2
    Mmu, S = M @ mu, M @ Sigma @ M.T

    f0 = sum(                                                            # (21) E p̂(y), by the pilot
        q * normal(y, a * Mmu + b * mu_l, R + b**2 * S_l + (a**2 / n + g) * S)
        for q, mu_l, S_l in pilot
    )
    rho_B = sum(q * normal(y, mu_l, R + S_l) for q, mu_l, S_l in pilot)  # (22) p(y), by the pilot

    f1 = normal(y, Mmu, R + (b**2 + a**2 / n + g) * S)                   # Table 2: E W
    f2 = normal(y, Mmu, R / 2 + (b**2 + a**2 / n + g / 2) * S)           # Table 2: E W²
    f2 /= np.sqrt(det(4 * np.pi * (R + g * S)))
    f3 = normal(y, Mmu, R / 2 + (b**2 / 2 + a**2 / n + g / 2) * S)       # Table 2: E (E W | μ)²
    f3 /= np.sqrt(det(4 * np.pi * (R + (b**2 + g) * S)))
    F = R + (1 + a**2 / n) * S
    v = M.T @ inv(F) @ (y - Mmu)
    slope = (np.outer(v, v) - M.T @ inv(F) @ M) @ Sigma                  # Table 2: f̆₁ Σ
    rho_V1 = f3 - f1**2 + (f2 - f3) / n                                  # (24) noise of μ and x
    rho_V2 = f1**2 * g**2 * np.trace(slope @ slope) / (2 * n)            # (25) noise of Σ
    return (f0 - rho_B) ** 2, rho_V1 + rho_V2                            # (26), (27)


def choose_b(x, y, M, R, pilot):
    """Section 3.3.4. C̄ often has several minima, so search a grid, which is dense near 1."""
    grid = np.sin(np.linspace(0, np.pi / 2, 50))
    return min(grid, key=lambda b: sum(criterion(x, y, M, R, pilot, b)))


def log_likelihood(model, ys, n, rng):
    """Section 4, step by step, for a model with y = M x + N(0, R)."""
    M, R = model.observation.matrix, model.observation.cov
    x, total = model.initial(rng, n), 0.0                                # 1. start
    for t, y in enumerate(ys):
        x = model.transition(x, rng, t)                                  # 2. predict, by (1)
        b = choose_b(x, y, M, R, fit_pilot(x @ M.T))                     # 3. choose b
        evidence, weights, means, cov = update(x, y, M, R, b)            # 4. update
        x = rng.choice(means, n, p=weights)                              # 5. draw from (12)
        x += rng.multivariate_normal(np.zeros(len(cov)), cov, n)
        total += np.log(evidence)                                        # 6. accumulate
    return total


if __name__ == "__main__":
    model = pspf.models.LinearMixture(d=2, xi=0.01)                      # Experiment 1
    states, ys = model.simulate(T=10, seed=0)
    print("plain  ", log_likelihood(model, ys, 10_000, np.random.default_rng(0)))
    print("library", pspf.PSPF(10_000, guard=False).run(model, ys, seed=0).loglik)
    print("exact  ", pspf.Exact().run(model, ys).loglik)
