"""Local likelihood density estimation at y (Loader, 1996; Hjort and Jones, 1996), as an update.

In `KalmanAxes` the noise has covariance I and M x has variances λ. With h² = 1/b² − 1, the
likelihood on each axis is split into a *window* of variance 1 + h² λ and a *remainder*. The
particles are weighed by the window, as in SIR. A Gaussian is fitted to them, and updated exactly by
the remainder. So b = 0 is a Kalman update and b = 1 is SIR's, as in the paper, but between them the
fit follows the density's level, slope and curvature at y, whatever the swarm does elsewhere.

This file estimates p(y) for a whole grid of h at once. `examples/plain_local_likelihood.py` has the
same formulas in plain NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import compiled, vectorised
from pspf.numerics.linalg import Array, cholesky, dot, exp_negative
from pspf.numerics.shape import skewness_and_kurtosis

from .edgeworth import misfit_across, misfit_along


class Signals(NamedTuple):
    """A swarm of n particles in K clusters and with mean μ̂, on the k axes of y."""

    points: Array  # (k, n): each particle's M (x − μ̂)
    residual: Array  # (k,): y − M μ̂
    spread: Array  # (k,): λ
    shares: Array  # (K, n): each particle's weight in each cluster
    hidden: Array  # (d, n): the whitened state, or no rows if `points` determine it


class Estimates(NamedTuple):
    """An entry for each h² that was tried."""

    squared_width: Array  # h²
    log_evidence: Array  # log p̂(y), less the noise's `log_peak`
    ess: Array  # the effective sample size in the window
    noise: Array  # the relative variance of p̂(y), if the draws were independent
    learning: Array  # the sum over axes of the squared share of variance that the update removes
    misfit: Array  # the squared error that the window's own skewness and kurtosis typically cause


def squared_width(b: float) -> float:
    """h²."""
    return (1 - b) * (1 + b) / (b * b) if b > 1e-100 else math.inf


def estimates_on(signals: Signals, squared_widths: Array, most_noise: float) -> Estimates:
    """p̂(y) in ever narrower windows, up to the first with a relative variance over `most_noise`.

    The first entry, which has no window, never ends the search.
    """
    (k, n), clusters = signals.points.shape, len(signals.shares)
    found = Estimates(squared_widths, *np.zeros((5, len(squared_widths))))
    work = np.empty((3, n)), np.empty((k + 4, k)), np.empty((4, clusters))
    count = _estimate(*signals, most_noise, *found, *work)
    return Estimates(*(part[:count] for part in found))


@vectorised
def window(points: Array, residual: Array, spread: Array, h2: float, out: Array) -> float:
    """Fill in the window at each particle, over its largest value, and return that value's log."""
    for p in range(len(out)):
        out[p] = 0.0 if h2 < math.inf else 1.0
    if h2 == math.inf:
        return 0.0
    for j in range(len(points)):
        row, y, half = points[j], residual[j], 0.5 / (1 + h2 * spread[j])
        for p in range(len(out)):
            out[p] += half * (row[p] - y) ** 2
    # Positive doubles sort like their bit patterns, and an integer minimum vectorises.
    bits, fewest = out.view(np.int64), 2**63 - 1
    for p in range(len(out)):
        fewest = min(fewest, bits[p])
    least = np.int64(fewest).view(np.float64)
    for p in range(len(out)):
        above, below = exp_negative(least - out[p])
        out[p] = above / below
    return -least


@compiled
def _estimate(
    points: Array,
    residual: Array,
    spread: Array,
    shares: Array,
    hidden: Array,
    most_noise: float,
    squared_widths: Array,
    log_evidence: Array,
    ess: Array,
    noise: Array,
    learning: Array,
    misfit: Array,
    by_particle: Array,
    by_axis: Array,
    by_cluster: Array,
) -> int:
    """Fill in the fields of `Estimates`, and return how many entries each has."""
    k, n = points.shape
    in_window, weights, scratch = by_particle[0], by_particle[1], by_particle[2]
    cov, mean, remainder, vectors = by_axis[:k], by_axis[k], by_axis[k + 1], by_axis[k + 2 :]
    log_masses, sizes, noises, misfits = by_cluster[0], by_cluster[1], by_cluster[2], by_cluster[3]
    for i in range(len(squared_widths)):
        h2 = squared_widths[i]
        log_top = window(points, residual, spread, h2, in_window)
        for j in range(k):  # the root of the remainder's precision
            remainder[j] = math.sqrt(1 - 1 / (1 + h2 * spread[j])) if h2 < math.inf else 1.0
        top = -math.inf
        for c in range(len(shares)):
            mass, sizes[c] = _fit_gaussian(
                points, in_window, shares[c], weights, scratch, mean, cov
            )
            misfits[c] = 0.0
            for j in range(k):
                if h2 and cov[j, j] > 1e-50:
                    learnt = 1 - 1 / (1 + remainder[j] ** 2 * cov[j, j])
                    fit = mean[j], cov[j, j], mass, sizes[c]
                    misfits[c] += _misfit(
                        points[j], hidden, weights, fit, learnt, spread[j], scratch
                    )
            log_density, learning[i], moved = _kalman(residual, remainder, mean, cov, vectors)
            log_masses[c] = log_top + math.log(mass) + log_density
            # The delta method, for the noise of the fitted mass, mean and covariance.
            from_fit = moved * (1 - learning[i] / k) + (learning[i] + moved * moved) / 2
            noises[c] = (1 + from_fit) / sizes[c]
            top = max(top, log_masses[c])

        total = inverse_size = variance = 0.0
        for c in range(len(shares)):
            part = math.exp(log_masses[c] - top)
            total += part
            misfit[i] += part * misfits[c]
            inverse_size += part * part / sizes[c]
            variance += part * part * noises[c]
        log_evidence[i], ess[i] = top + math.log(total), total * total / inverse_size
        misfit[i] /= total
        # Far from y the window underflows to equal values, which would pass for a large sample.
        if len(shares) > 1:
            ess[i] = min(ess[i], _ess_of_all(in_window, shares))
        noise[i] = max(variance / inverse_size / ess[i] - 1 / n, 1e-12)
        if i and noise[i] > most_noise:
            return i + 1
    return len(squared_widths)


@vectorised
def _fit_gaussian(
    points: Array,
    in_window: Array,
    shares: Array,
    weights: Array,
    scratch: Array,
    mean: Array,
    cov: Array,
) -> tuple[float, float]:
    """Fill in the weights, their mean and the covariance's lower triangle. Returns mass and ESS."""
    mass = squares = 1e-300
    for p in range(len(weights)):
        weights[p] = in_window[p] * shares[p]
        mass += weights[p]
        squares += weights[p] * weights[p]
    for j in range(len(points)):
        row, total = points[j], 0.0
        mean[j] = centre = dot(weights, row) / mass
        for p in range(len(weights)):
            scratch[p] = weights[p] * (row[p] - centre)
            total += scratch[p]
        for i in range(j + 1):
            cov[j, i] = (dot(scratch, points[i]) - total * mean[i]) / mass
    return mass, max(mass * mass / squares, 1.0)


@vectorised
def _misfit(
    signal: Array,
    hidden: Array,
    weights: Array,
    fit: tuple[float, float, float, float],
    learnt: float,
    spread: float,
    standard: Array,
) -> float:
    """The typical squared error of an update that removes the share `learnt` of a variance."""
    mean, variance, mass, ess = fit
    skewness, kurtosis = skewness_and_kurtosis(signal, weights, mean, variance)
    total = misfit_along(skewness, kurtosis, ess, learnt, variance / spread)
    if len(hidden):
        scale = variance**-0.5
        for p in range(len(signal)):
            standard[p] = (signal[p] - mean) * scale
    for j in range(len(hidden)):
        total += misfit_across(hidden[j], standard, weights, mass, ess, skewness, learnt)
    return total


@compiled
def _kalman(
    residual: Array, remainder: Array, mean: Array, cov: Array, vectors: Array
) -> tuple[float, float, float]:
    """Update N(mean, cov) by the remainder, overwriting `cov`.

    Returns the log of the evidence, the `learning`, and the squared distance that the mean moves,
    in standard deviations.
    """
    k, forward, backward = len(mean), vectors[0], vectors[1]
    for j in range(k):  # the innovations' covariance
        for i in range(j + 1):
            cov[j, i] = (i == j) + remainder[j] * cov[j, i] * remainder[i]
    cholesky(cov, cov)
    log_density = learning = moved = 0.0
    for j in range(k):
        cov[j, j] = max(cov[j, j], 1.0)
        error = remainder[j] * (residual[j] - mean[j])
        for i in range(j):
            error -= cov[j, i] * forward[i]
        forward[j] = error / cov[j, j]
        log_density -= math.log(cov[j, j]) + 0.5 * forward[j] ** 2
        learning += (1 - 1 / cov[j, j] ** 2) ** 2
    for j in range(k - 1, -1, -1):
        error = forward[j]
        for i in range(j + 1, k):
            error -= cov[i, j] * backward[i]
        backward[j] = error / cov[j, j]
        moved += forward[j] ** 2 - backward[j] ** 2
    return log_density, learning, moved


@vectorised
def _ess_of_all(in_window: Array, shares: Array) -> float:
    """The effective sample size in the window, of all the clusters together."""
    mass = squares = 1e-300
    for c in range(len(shares)):
        for p in range(len(in_window)):
            weight = in_window[p] * shares[c, p]
            mass, squares = mass + weight, squares + weight * weight
    return max(mass * mass / squares, 1.0)
