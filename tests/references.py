"""Slow, plain answers that the library is checked against. Nothing here calls the library."""

import numpy as np
from scipy.stats import multivariate_normal


def normal(y, mean, cov):
    return multivariate_normal(np.zeros(len(cov)), cov).pdf(y - mean)


def mean_and_cov(x):
    return x.mean(axis=0), np.atleast_2d(np.cov(x.T, bias=True))


def mixture_update(means, G, y, M, noise):
    """Section 3.1 for the prior Σ N(means_i, G) / n: p̂(y), and the posterior's three parts."""
    S = noise + M @ G @ M.T
    W, Q = normal(y, means @ M.T, S), G @ M.T @ np.linalg.inv(S)
    return W.mean(), W / W.sum(), means + (y - means @ M.T) @ Q.T, G - Q @ M @ G


def kalman(y, matrix, cov, design, noise, initial_mean, initial_cov):
    """statsmodels' increments, means and covariances. Each matrix may be a function of t."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    def stack(value, first=0):
        at = value if callable(value) else lambda t: value
        return np.dstack([np.array(at(t + first), dtype=float) for t in range(len(y))])

    # The other library's transition t leads away from row t, whereas pspf's leads to row t.
    A, Q, d = stack(matrix)[..., 0], stack(cov)[..., 0], len(initial_mean)
    peer = KalmanFilter(y.shape[1], d, tolerance=0)
    peer.bind(np.array(y, order="C"))
    peer["transition"], peer["state_cov"] = stack(matrix, 1), stack(cov, 1)
    peer["design"], peer["obs_cov"], peer["selection"] = stack(design), stack(noise), np.eye(d)
    peer.initialize_known(A @ initial_mean, A @ initial_cov @ A.T + Q)
    result = peer.filter()
    return result.llf_obs, result.filtered_state.T, result.filtered_state_cov.transpose(2, 0, 1)


def grid_filter(y, grid, start, move, see):
    """Increments, means and sds on a fixed grid, for densities start(x), move(to, x), see(y, x)."""
    width, rows = grid[1] - grid[0], []
    mass, kernel = start(grid) * width, move(grid[:, None], grid) * width
    for value in y:
        mass = kernel @ mass * (1 if np.isnan(value) else see(value, grid))
        evidence, mass = mass.sum(), mass / mass.sum()
        rows.append((np.log(evidence), mass @ grid, np.sqrt(mass @ (grid - mass @ grid) ** 2)))
    return np.transpose(rows)
