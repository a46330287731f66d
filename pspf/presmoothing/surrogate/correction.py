"""Defensive importance sampling (Hesterberg, 1995), which corrects an update by the surrogate.

Each entry of y has a Gaussian likelihood g, its *site*, and the update gives the posterior under
the product of the sites. The true likelihood may have heavier tails, which would leave the weights
of draws from that posterior unbounded. So the draws follow the product of *widened* sites,
g + c₁ g^λ + c₂, which add a wider Gaussian and a constant. Most draws still come from the update
itself. Each of the others takes one of its components, and widens one site or a few.
"""

import math

import numpy as np

from pspf.numerics.compiler import compiled, vectorised
from pspf.numerics.linalg import Array, apply, exp_negative, root
from pspf.numerics.mixture import Mixture
from pspf.resampling.ordinary import systematic
from pspf.statespace.observation import Measurement

from .sites import WIDE


def wide_draws(
    posterior: Mixture, surrogate: Measurement, log_wide: Array, m: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """m points (m, d) and log-weights, for the mass that widening the sites adds to `posterior`.

    `log_wide` holds each site's log c₁ and log c₂. Components are picked evenly, whatever their
    weights, so that the result is continuous in the posterior.
    """
    assert surrogate.matrix is not None
    (k, d), count = surrogate.matrix.shape, len(posterior.weights)
    chosen = systematic(np.ones(count), m, 1 - rng.random())
    weights = posterior.weights[chosen]
    z, rows = posterior.means[chosen], surrogate.noise.whitener @ surrogate.matrix
    # A weight that has underflowed would be blown up beyond its true size.
    log_weights = np.where(weights > 1e-120, np.log(weights * (count / m) + 1e-300), -np.inf)
    sites = rows, rows @ posterior.cov, surrogate.noise.whitener @ surrogate.y, log_wide
    noise = rng.random((m, k + 1)), rng.standard_normal((m, k))
    _widen(*sites, *noise, np.empty((k, d)), z, log_weights)
    return z + rng.standard_normal((m, d)).dot(root(posterior.cov).T), log_weights


@compiled
def _widen(
    rows: Array,
    covariances: Array,
    y: Array,
    log_wide: Array,
    uniforms: Array,
    normals: Array,
    added: Array,
    z: Array,
    log_weights: Array,
) -> None:
    """For each draw, widen one random site, and each other site with chance 1 / (k + 1).

    A widened site becomes c₁ g^λ or c₂ with equal odds. That adds a term of rank one to the
    component's covariance.
    """
    k, d = rows.shape
    chance = 1 / (k + 1)
    log_odds = math.log(chance / (1 - chance))
    # The chance of a choice of `count` sites and their terms is count × exp(count × pick − base).
    base = math.log(k) - (k - 1) * math.log1p(-chance) + log_odds
    pick = log_odds - math.log(2)
    for p in range(len(z)):
        count, certain = 0, int(uniforms[p, k] * k)
        for j in range(k):
            u = uniforms[p, j] if j == certain else uniforms[p, j] / chance
            if u >= 1:
                continue
            term = int(2 * u)  # 0 for the wide term, and 1 for the constant
            undone = 1.0 if term else 1 - WIDE  # the share of the site's precision that is removed
            h, error, variance = added[count], -y[j], 0.0
            for i in range(d):
                h[i] = covariances[j, i]
            for earlier in added[:count]:
                along = 0.0
                for i in range(d):
                    along += earlier[i] * rows[j, i]
                for i in range(d):
                    h[i] += along * earlier[i]
            for i in range(d):
                error, variance = error + rows[j, i] * z[p, i], variance + rows[j, i] * h[i]
            gain = undone / max(1 - undone * variance, 1e-12)
            log_weights[p] += (gain * error * error + math.log(gain / undone)) / 2
            log_weights[p] += log_wide[j, term] - pick
            for i in range(d):
                z[p, i] += h[i] * gain * error
                h[i] *= math.sqrt(gain)
            count += 1
        log_weights[p] += base - math.log(count)
        for c in range(count):
            for i in range(d):
                z[p, i] += added[c, i] * normals[p, c]


def log_proposal(z: Array, surrogate: Measurement, log_wide: Array) -> Array:
    """The log of the product of the widened sites, at each state in `z`.

    `log_wide` holds each site's log c₁ and log c₂. If those are −inf, the result is the
    `surrogate`'s log-likelihood.
    """
    errors = apply(surrogate.noise.whitener, surrogate.y[:, None] - surrogate.predict(z))
    tops, products = np.full(len(z), surrogate.noise.log_peak), np.ones(len(z))
    _add_terms(np.ascontiguousarray(errors), log_wide, tops, products)
    return tops + np.log(products)


@vectorised
def _add_terms(errors: Array, log_wide: Array, tops: Array, products: Array) -> None:
    """Multiply each widened site into exp(tops) × products, a form that cannot underflow."""
    for j in range(len(errors)):
        row, log_first, flat = errors[j], log_wide[j, 0], log_wide[j, 1]
        for p in range(len(tops)):
            core = -0.5 * row[p] * row[p]
            wide = log_first + WIDE * core
            top = max(core, max(wide, flat))
            total = _exp(core - top) + _exp(wide - top) + _exp(flat - top)
            tops[p] += top
            products[p] *= total


@vectorised
def _exp(x: float) -> float:
    numerator, denominator = exp_negative(x)
    return numerator / denominator
