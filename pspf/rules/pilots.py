"""The pilot densities of `Robust`: Gaussian mixtures of 1 to 32 components, fitted to the swarm.

Each mixture starts from the previous one with every component split in two (Linde, Buzo and Gray,
1980). It takes a fixed number of EM iterations, so that the fit is a smooth function of the
particles. A Gaussian's log density at a point u is linear in u and u u', called the point's
`features`. So EM can run on bins of particles, given each bin's mean features, which is much faster
(Verbeek, Nunnink and Vlassis, 2006).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import compiled, vectorised
from pspf.numerics.linalg import Array, Indices, add_multiple, dot, exp_negative
from pspf.paper.pilot import thin

#: The number of components in each pilot. The first is a single Gaussian. The second starts as a
#: narrow Gaussian (the core) inside a wide one (the halo). The others come from splitting the
#: single Gaussian repeatedly.
SIZES = np.array([1, 2, 2, 4, 8, 16, 32])
#: The columns of a table of components. In one dimension the second axis is unused.
WEIGHT, MEAN_1, MEAN_2, VAR_1, COV, VAR_2 = range(6)

#: How much fitting is done for a y of one dimension. Each entry holds the least n to which it
#: applies, the most components of a pilot, the number of bins, and the number of EM iterations.
_ON_A_LINE = (8000, 32, 160, 24), (3000, 32, 128, 12), (750, 16, 80, 14), (0, 16, 64, 8)
#: How much fitting is done for a y of two dimensions: the most components of a pilot, the number of
#: particles used (or n / 4 if that is more), and the number of EM iterations.
_IN_A_PLANE = 8, 1024, 5
#: A pilot is fitted only if the swarm has this number of particles for each of its parameters.
_PARTICLES_PER_PARAMETER = 4
#: The two halves of a split start this number of standard deviations from the parent's mean.
_SPLIT = 0.85
#: The starting weight and variance of the second pilot's narrow component. The wide component makes
#: up a total weight and a total variance of 1.
_CORE_WEIGHT, _CORE_VARIANCE = 0.6, 0.08
#: EM treats each particle as a small Gaussian, so that a component on tied particles keeps a finite
#: density. Its variance is `_BLUR` times the observation noise's, plus `_LEAST_BLUR` times the
#: swarm's.
_BLUR, _LEAST_BLUR = 0.1, 1e-9
#: An upper bound on a component's log density, which follows from `_LEAST_BLUR`. It is subtracted
#: from every log density, because `exp_negative` takes no positive argument.
_HIGHEST = 25.0


class Pilots(NamedTuple):
    """The pilots' `components`, one pilot after another as in `SIZES`, and how well each fits."""

    components: Array
    log_likelihoods: Array
    parameters: Array


class Effort(NamedTuple):
    """What is fitted to a swarm of a given size.

    `sizes` and `parameters` count each pilot's components and free parameters. Bin i holds the
    sorted particles from `edges[i]` up to `edges[i + 1]`.
    """

    sizes: Indices
    parameters: Array
    edges: Indices
    iterations: int


def fit_pilots(deviations: Array, spread: Array) -> Pilots:
    """Fit the columns of `deviations` (k, n), which are uncorrelated with variances `spread`."""
    k, n = deviations.shape
    sizes, parameters, edges, iterations = effort(n, k)
    points = np.sort(deviations) if k == 1 else thin(deviations, len(edges) - 1, spread)
    features = np.empty((1 + k * (k + 3) // 2, len(edges) - 1))
    components, fits = np.empty((sum(sizes.tolist()), 6)), np.empty(len(sizes))
    work = np.empty((sizes[-1] + 1, features.shape[1]))
    _fit(
        np.ascontiguousarray(points),
        edges,
        spread,
        sizes,
        iterations,
        features,
        work,
        components,
        fits,
    )
    return Pilots(components, fits, parameters)


@lru_cache(maxsize=8)
def effort(n: int, k: int) -> Effort:
    """Plan the fit for n particles in k dimensions.

    The sizes are chosen so that a step takes at most about twice as long as with the paper's rule.
    """
    if k == 1:
        largest, bins, iterations = next(work for least, *work in _ON_A_LINE if n >= least)
        even = np.linspace(0, 1, bins + 1)
        ranks = n * (even + np.sin(even * np.pi / 2) ** 2) / 2  # closer together in the tails
        edges = np.arange(n + 1) if n <= bins else np.unique(np.rint(ranks).astype(np.intp))
    else:
        largest, particles, iterations = _IN_A_PLANE
        edges = np.arange(min(n, max(particles, n // 4)) + 1)
    sizes = SIZES[largest >= SIZES]
    parameters = sizes * (k + 1) * (k + 2) / 2
    count = max(np.count_nonzero(_PARTICLES_PER_PARAMETER * parameters <= n), 1)
    return Effort(sizes[:count], parameters[:count], edges, iterations)


@compiled
def _fit(
    points: Array,
    edges: Indices,
    spread: Array,
    sizes: Indices,
    iterations: int,
    features: Array,
    work: Array,
    components: Array,
    fits: Array,
) -> None:
    """Fit every pilot, and write its `components` and its log-likelihood (in `fits`).

    EM works on points that are scaled to variance 1. The components are scaled back at the end.
    """
    plane = len(spread) == 2
    blur_1, blur_2 = _BLUR + _LEAST_BLUR * spread[0], _BLUR + _LEAST_BLUR * spread[-1]
    sd_1, sd_2 = math.sqrt(spread[0] + blur_1), math.sqrt(spread[-1] + blur_2)
    _features(points, edges, sd_1, sd_2, blur_1, blur_2, features)
    start = 0
    for i, size in enumerate(sizes):
        pilot = components[start : start + size]
        if i == 0:
            _round(pilot[0], 1.0, 1.0)
        elif i == 1:
            halo = (1 - _CORE_WEIGHT * _CORE_VARIANCE) / (1 - _CORE_WEIGHT)
            _round(pilot[0], _CORE_WEIGHT, _CORE_VARIANCE)
            _round(pilot[1], 1 - _CORE_WEIGHT, halo)
        else:
            # The search for the direction to split starts from a particle, because the signs of the
            # axes are arbitrary and could flip with the model's parameters. The first split leans
            # toward the axis with more variance, along which clusters most likely lie apart.
            lean = (sd_2 / sd_1) ** 4 if i == 2 else 1.0
            toward = (features[1, i], lean * features[3, i]) if plane else (1.0, 0.0)
            _split(components[0 if i == 2 else start - size // 2 :], toward, pilot)
        for _ in range(iterations if i else 0):
            _expect(features, pilot, work)
            _maximise(features, work, pilot)
        _expect(features, pilot, work)
        fits[i] = 0.0
        for p in range(features.shape[1]):
            fits[i] += features[0, p] * math.log(work[-1, p])
        start += size
    for part in components:
        part[MEAN_1], part[VAR_1] = part[MEAN_1] * sd_1, part[VAR_1] * sd_1 * sd_1 - blur_1
        part[MEAN_2], part[COV] = part[MEAN_2] * sd_2, part[COV] * sd_1 * sd_2
        part[VAR_2] = part[VAR_2] * sd_2 * sd_2 - blur_2 if plane else 0.0


@vectorised
def _features(
    points: Array,
    edges: Indices,
    sd_1: float,
    sd_2: float,
    blur_1: float,
    blur_2: float,
    out: Array,
) -> None:
    """For each bin: its count, and the means of u₁ and u₁², and in a plane of u₂, u₂² and u₁ u₂."""
    for p in range(len(edges) - 1):
        members, total = points[0, edges[p] : edges[p + 1]], 0.0
        for i in range(len(members)):
            total += members[i]
        out[0, p], out[1, p] = len(members), total / len(members) / sd_1
        out[2, p] = (dot(members, members) / len(members) + blur_1) / sd_1**2
        if len(points) == 2:  # where a bin is one particle
            out[3, p], out[4, p] = points[1, p] / sd_2, (points[1, p] ** 2 + blur_2) / sd_2**2
            out[5, p] = out[1, p] * out[3, p]


@compiled
def _round(part: Array, weight: float, variance: float) -> None:
    """Set a component to a weight, a mean of zero and the same variance on both axes."""
    part[WEIGHT], part[VAR_1], part[VAR_2] = weight, variance, variance
    part[MEAN_1] = part[MEAN_2] = part[COV] = 0.0


@compiled
def _split(parents: Array, toward: tuple[float, float], children: Array) -> None:
    """Split each parent in two along its principal axis, keeping its mean and covariance."""
    for j in range(len(children)):
        parent, child = parents[j // 2], children[j]
        u, v = toward
        for _ in range(3):
            before_u, before_v = u, v
            u, v = parent[VAR_1] * u + parent[COV] * v, parent[COV] * u + parent[VAR_2] * v
        step = (2 * (j % 2) - 1) * _SPLIT / math.sqrt(u * before_u + v * before_v + 1e-300)
        u, v = step * u, step * v
        child[WEIGHT], child[COV] = parent[WEIGHT] / 2, parent[COV] - u * v
        child[MEAN_1], child[VAR_1] = parent[MEAN_1] + u, parent[VAR_1] - u * u
        child[MEAN_2], child[VAR_2] = parent[MEAN_2] + v, parent[VAR_2] - v * v


@vectorised
def _expect(features: Array, pilot: Array, densities: Array) -> None:
    """The E step: a row of `densities` for each weighted component, and a last for their sum."""
    plane, total = len(features) > 3, densities[-1]
    for p in range(len(total)):
        total[p] = 0.0
    for j, part in enumerate(pilot):
        var_2 = part[VAR_2] if plane else 1.0
        scale = 1 / (part[VAR_1] * var_2 - part[COV] ** 2)
        p_11, p_12, p_22 = var_2 * scale, -part[COV] * scale, part[VAR_1] * scale  # the precision
        pull_1 = p_11 * part[MEAN_1] + p_12 * part[MEAN_2]
        pull_2 = p_12 * part[MEAN_1] + p_22 * part[MEAN_2]
        constant = -0.5 * (pull_1 * part[MEAN_1] + pull_2 * part[MEAN_2]) - _HIGHEST
        height, row = part[WEIGHT] * math.sqrt(scale), densities[j]
        for p in range(len(row)):
            row[p] = constant + pull_1 * features[1, p] - 0.5 * p_11 * features[2, p]
        if plane:
            add_multiple(row, pull_2, features[3])
            add_multiple(row, -0.5 * p_22, features[4])
            add_multiple(row, -p_12, features[5])
        for p in range(len(row)):
            above, below = exp_negative(row[p])
            row[p] = height * above / below
            total[p] += row[p]


@vectorised
def _maximise(features: Array, densities: Array, pilot: Array) -> None:
    """The M step: each component takes the moments of its share of every bin."""
    scaled, n = densities[-1], 0.0
    for p in range(len(scaled)):
        scaled[p] = features[0, p] / scaled[p]
        n += features[0, p]
    for j, part in enumerate(pilot):
        shares, count, first, second = densities[j], 0.0, 0.0, 0.0
        for p in range(len(shares)):
            shares[p] = shares[p] * scaled[p] + 1e-30  # so that no component is ever empty
            count += shares[p]
            first += shares[p] * features[1, p]
            second += shares[p] * features[2, p]
        part[WEIGHT], part[MEAN_1] = count / n, first / count
        part[VAR_1] = second / count - part[MEAN_1] ** 2
        if len(features) > 3:
            part[MEAN_2] = dot(shares, features[3]) / count
            part[VAR_2] = dot(shares, features[4]) / count - part[MEAN_2] ** 2
            part[COV] = dot(shares, features[5]) / count - part[MEAN_1] * part[MEAN_2]
