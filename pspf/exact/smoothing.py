"""Exact smoothers: Rauch, Tung and Striebel's (1965), and Kitagawa's (1987) on a grid.

Each smoother takes the filter's posteriors from the last row to the first. For each row it yields
the distribution of the state given all of y, and the states of `count` sampled paths.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pspf.numerics.linalg import Array, Indices, root
from pspf.numerics.mixture import Mixture

from .kalman import Kalman
from .quadrature import OVERLAP, Quadrature

History = Iterator[tuple[int, Mixture]]
Past = Iterator[tuple[Mixture, Array]]


def smooth_kalman(kalman: Kalman, history: History, count: int, rng: np.random.Generator) -> Past:
    """Smooth each component of a Gaussian mixture. The weights are those of the last posterior."""
    _, later = next(history)
    weights, d = later.weights, len(later.cov)
    component = rng.choice(len(weights), count, p=weights)
    paths = later.means[component] + rng.standard_normal((count, d)) @ root(later.cov).T
    yield later, paths
    for t, filtered in history:
        matrix = kalman.matrix(t + 1)
        gain, rest = _backward_gain(root(filtered.cov), matrix, root(kalman.cov(t + 1)))
        expected = filtered.means @ matrix.T
        means = filtered.means + (later.means - expected) @ gain.T
        later = Mixture(weights, means, gain @ later.cov @ gain.T + rest @ rest.T)
        paths = filtered.means[component] + (paths - expected[component]) @ gain.T
        paths += rng.standard_normal((count, 2 * d)) @ rest.T
        yield later, paths


def _backward_gain(state: Array, matrix: Array, shock: Array) -> tuple[Array, Array]:
    """Regress a state on the next state. Returns the slopes and a root of the residual covariance.

    `state` and `shock` are square roots of the covariances. Working with roots inverts nothing that
    is singular, and loses half as many digits after a diffuse start.
    """
    before, after = np.hstack([state, 0 * shock]), np.hstack([matrix @ state, shock])
    sd = np.linalg.norm(after, axis=1)
    sd[sd == 0] = 1
    gain = before @ np.linalg.pinv(after / sd[:, None], rtol=1e-11) / sd
    return gain, before - gain @ after


def smooth_quadrature(
    quadrature: Quadrature, history: History, count: int, rng: np.random.Generator
) -> Past:
    """Kitagawa's backward pass: Bayes' rule shares each cell's mass among the earlier cells."""
    _, later = next(history)
    cells = rng.choice(len(later.weights), count, p=later.weights)
    yield later, _within(later, cells, rng)
    for t, filtered in history:
        grids = [filtered]
        for _ in range(quadrature.substeps - 1):
            grids.append(quadrature._predict(grids[-1], t + 1).gridded())
        for grid in reversed(grids):
            _, means, variances = quadrature._predict(grid, t + 1)
            variances = np.maximum(variances, OVERLAP * getattr(later, "width", 0) ** 2 + 1e-200)
            origins = (later.means - means) ** 2 * (-0.5 / variances) - np.log(variances) / 2
            origins = origins + np.log(grid.weights + 1e-300)
            origins = np.exp(np.maximum(origins - origins.max(axis=1, keepdims=True), -300))
            origins /= origins.sum(axis=1, keepdims=True)
            cells = (origins[cells].cumsum(axis=1)[:, :-1] < rng.random((count, 1))).sum(axis=1)
            later = replace(grid, weights=later.weights @ origins)
        yield later, _within(later, cells, rng)


def _within(grid: Mixture, cells: Indices, rng: np.random.Generator) -> Array:
    """A uniform draw from each of the given `cells` of a grid."""
    return grid.means[cells] + getattr(grid, "width", 0) * rng.uniform(-0.5, 0.5, (len(cells), 1))
