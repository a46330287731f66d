"""Expectation propagation (Minka, 2001): Gaussian sites for likelihoods that are known as tables.

Each entry of y has a likelihood L(v) in one index v of the state. Its Gaussian site is
g(v) = exp(−τ (v − c)² / 2), which gives the same posterior mean and variance as L does under the
swarm's Gaussian fit and the other sites. Since L / g may be unbounded, each site also gets two
wider terms, in g̃ = g + c₁ g^λ + c₂. L / g̃ is bounded wherever L is.
"""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array

from .table import REACH, SPACING, LikelihoodTable, cell_width, posterior_masses

#: λ, the power of the site in its wide term.
WIDE = 1 / 8
#: A site's centre is at most this many standard deviations from the posterior. The guard would take
#: a farther centre for an outlying y, and the site would favour a stray particle without bound.
_FARTHEST = 3.0
#: A site has at least this share of its cavity's precision, so that it can shift the mean. Each
#: wider term has at least this share of the posterior, in case the table missed a tail.
_LEAST_SHARE = 0.01
#: The iterations of EM that fit the three terms' shares.
_EM_ITERATIONS = 8
#: Passes over the sites. A single site is exact after one.
_SWEEPS = 3


class Sites(NamedTuple):
    """The Gaussian sites, with a row for each entry of y."""

    centre: Array
    precision: Array
    log_scales: Array  # (k, 3), of g, g^λ and 1 in a sum that resembles L
    efficiency: Array  # the effective share of draws that are weighed by L / g̃
    excess: Array  # the maximum over v of log(L / max(g̃, E L))


def fit_sites(table: LikelihoodTable, correlation: Array) -> Sites:
    """The sites for these likelihoods, if the indices are standard normal with this correlation."""
    nodes, values = table.nodes, table.values
    k, m = nodes.shape
    sites = Sites(*(np.zeros((k, 3) if name == "log_scales" else k) for name in Sites._fields))
    work = np.empty(m), np.empty((2, m)), np.empty(k)
    _propagate(nodes, values, np.zeros(k), correlation.copy(), *work, *sites)
    return sites


@compiled
def _propagate(
    nodes: Array,
    values: Array,
    mean: Array,
    cov: Array,
    masses: Array,
    terms: Array,
    column: Array,
    centre: Array,
    precision: Array,
    log_scales: Array,
    efficiency: Array,
    excess: Array,
) -> None:
    """Refit each site in turn, while `mean` and `cov` follow the posterior under them all."""
    k, m = nodes.shape
    sweeps = 1 if k == 1 else _SWEEPS
    for turn in range(sweeps * k):
        j = turn % k
        v = nodes[j]
        # The cavity, N(before, variance): the distribution of v given the other sites.
        own = max(cov[j, j], 1e-300)
        rest = max(1 / own - precision[j], 1.0)  # at least the prior's, whatever rounding says
        before = (mean[j] / own - precision[j] * centre[j]) / rest
        variance = max(1 / rest, SPACING**2)  # a narrower one would fall between the nodes
        # The tilted distribution, which is the cavity times L, has moments `after` and `spread`.
        log_evidence = posterior_masses(v, values[j], before, variance, masses)
        after, spread = before, variance
        if log_evidence > -math.inf:
            after = spread = cells = 0.0
            for p in range(m):
                after += masses[p] * v[p]
            for p in range(m):
                spread += masses[p] * (v[p] - after) ** 2
                cells += masses[p] * cell_width(v, p) ** 2 / 12
            spread = max(spread, cells)
        else:
            log_evidence = 0.0
        # The site that matches those moments, and its update of rank one to the posterior.
        least = max(_LEAST_SHARE, abs(after - before) / (_FARTHEST * math.sqrt(variance)))
        tau = max(1 / spread - 1 / variance, least / variance)
        at = after + (after - before) / (variance * tau)
        change, pull = tau - precision[j], tau * at - precision[j] * centre[j]
        gain = 1 / max(1 + change * own, 1e-12)
        step = (pull - change * mean[j]) * gain
        for i in range(k):
            column[i] = cov[i, j]
        for i in range(k):
            mean[i] += column[i] * step
            for h in range(k):
                cov[i, h] -= change * gain * column[i] * column[h]
        centre[j], precision[j] = at, tau
        if turn >= (sweeps - 1) * k:
            scales = log_scales[j]
            efficiency[j] = _fit_shares(v, masses, before, variance, at, tau, terms, scales)
            for i in range(3):
                scales[i] += log_evidence
            for p in range(m):
                if abs(v[p]) < REACH:
                    fall = tau * (v[p] - at) ** 2 / 2
                    cover = max(scales[0] - fall, scales[1] - WIDE * fall, scales[2])
                    excess[j] = max(excess[j], values[j, p] - max(cover, log_evidence))


@compiled
def _fit_shares(
    v: Array,
    masses: Array,
    mean: float,
    variance: float,
    centre: float,
    tau: float,
    terms: Array,
    log_scales: Array,
) -> float:
    """Fit the three terms' shares of the posterior by EM, and return the efficiency.

    `terms` receives the first two terms, each scaled to a mean of one under the cavity.
    """
    first, second = 1 + tau * variance, 1 + WIDE * tau * variance
    far = tau * (mean - centre) ** 2
    lift = (math.log(first) + far / first) / 2
    wide_lift = (math.log(second) + WIDE * far / second) / 2
    for p in range(len(v)):
        if masses[p]:
            fall = tau * (v[p] - centre) ** 2 / 2
            terms[0, p] = math.exp(min(lift - fall, 300.0))
            terms[1, p] = math.exp(min(wide_lift - WIDE * fall, 300.0))
    core, wide, flat = 1 - 2 * _LEAST_SHARE, _LEAST_SHARE, _LEAST_SHARE
    for _ in range(_EM_ITERATIONS):
        to_wide = to_flat = 0.0
        for p in range(len(v)):
            if masses[p]:
                part = masses[p] / (core * terms[0, p] + wide * terms[1, p] + flat)
                to_wide, to_flat = to_wide + part * wide * terms[1, p], to_flat + part * flat
        # No wider term may outweigh the site itself, which gets most of the draws.
        wide = min(max(to_wide, _LEAST_SHARE), 1 / 3)
        flat = min(max(to_flat, _LEAST_SHARE), 1 / 3)
        core = 1 - wide - flat
    log_scales[0], log_scales[1] = lift, wide_lift + math.log(wide / core)
    log_scales[2] = math.log(flat / core)
    second_moment = 1e-300
    for p in range(len(v)):
        if masses[p]:
            log_cavity = -0.5 * ((v[p] - mean) ** 2 / variance + math.log(2 * math.pi * variance))
            drawn = math.exp(max(log_cavity, -300.0)) * cell_width(v, p)
            second_moment += masses[p] ** 2 / (
                drawn * (core * terms[0, p] + wide * terms[1, p] + flat)
            )
    return min(1 / second_moment, 1.0)
