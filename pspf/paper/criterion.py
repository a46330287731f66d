"""Kleppe and Skaug's criterion C̄(b), the approximate mean squared error of p̂(y) (section 3.3).

Everything is in the axes of `KalmanAxes`, where the noise is I and the kernel's Σ is diag(λ), and
in logs, since each term underflows when y is far out. Here a = 1 − b, g = 1 − b² (the paper's G′)
and r = y − M μ̂ (its ȳ). From its Table 2, f0 and f1 are a weight's mean under the bias pilot and a
Gaussian, f2 its mean square, and f3 the mean product of two weights. The sums over clusters and the
terms for moment-matched ("balanced") draws are this project's, derived in docs/extensions.md. With
one cluster and independent draws the formulas are the paper's.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import Array, Indices, cholesky
from pspf.numerics.shape import multivariate_shape

#: With moment-matched draws, the share of the typical squared bias that the pilot is assumed to
#: miss.
_MISSED = 0.1
#: The columns of the table that `evaluate` fills: three logs, and the sign of the bias.
SQUARED_BIAS, VARIANCE, TOTAL, SIGN = COLUMNS = range(4)


@dataclass(frozen=True, eq=False)
class CriterionValues:
    """C̄, its squared bias and its variance, each shaped like `b`.

    The values underflow when y is far out; their logs do not.
    """

    b: Array
    log_squared_bias: Array
    log_variance: Array
    log_total: Array

    @property
    def squared_bias(self) -> Array:
        return np.exp(self.log_squared_bias)

    @property
    def variance(self) -> Array:
        return np.exp(self.log_variance)

    @property
    def total(self) -> Array:
        return np.exp(self.log_total)


def check_b(b: ArrayLike) -> Array:
    at = arguments.finite("b", b)
    if ((at < 0) | (at > 1)).any():
        raise ValueError(f"b must lie between 0 and 1, not {b!r}")
    return at


class Criterion(NamedTuple):
    """All that C̄ depends on, for K clusters, J pilot components and k observed coordinates."""

    spread: Array  # λ, (k,)
    residuals: Array  # r for each cluster's mean, (K, k)
    sizes: Array  # particles in each cluster, (K,)
    owners: Indices  # the cluster of each pilot component, (J,)
    weights: Array  # the pilot's component weights q, (J,)
    offsets: Array  # component means less their cluster's mean, (J, k)
    covs: Array  # component covariances, (J, k, k)
    log_peak: float  # the noise density at zero, which restores the units of y
    balanced: bool = False  # the draws have exact first and second moments
    shape: float = 0.0  # the swarm's `shape_score`, used only if `balanced`

    def __call__(self, b: ArrayLike) -> CriterionValues:
        at = check_b(b)
        table = np.empty((at.size, len(COLUMNS)))
        evaluate(at.ravel(), table, *self.arguments())
        logs = table.T.reshape(len(COLUMNS), *at.shape)
        return CriterionValues(at, logs[SQUARED_BIAS], logs[VARIANCE], logs[TOTAL])

    def arguments(self) -> tuple[Any, ...]:
        """The arguments of `evaluate` that follow `out`: the fields, then two work arrays."""
        k = len(self.spread)
        return *self, np.empty((k + 1, k)), np.empty(len(self.sizes))


def shape_score(clusters: list[Array]) -> float:
    """S, the squared skewness and kurtosis over their sampling variance.

    S is about 1 for independent Gaussian points, less for moment-matched Gaussian points, and grows
    with n for non-Gaussian points. `clusters` holds each cluster's standardised points, (k, n).
    """
    k, score = len(clusters[0]), 0.0
    for u in clusters:
        n = u.shape[1]
        skewness, kurtosis = multivariate_shape(u, offset=k + 4)
        kurtosis += 2 * np.eye(k)  # E |u|² u u' is (k + 2) I for a Gaussian
        score += n * (skewness @ skewness) / (2 * k * (k + 2))
        score += n * (kurtosis * kurtosis).sum() / (2 * k * (k * k + 7 * k + 4))
    return float(score / (2 * len(clusters)))


@compiled
def _log_add(p: float, q: float) -> float:
    low, high = min(p, q), max(p, q)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@compiled
def _add(total: float, scale: float, term: float, log_unit: float) -> tuple[float, float]:
    """Add term × exp(log_unit) to total × exp(scale). This takes fewer logs than `_log_add`."""
    if term == 0 or log_unit == -math.inf:
        return total, scale
    if total == 0:
        return term, log_unit
    if log_unit > scale:
        return term + total * math.exp(scale - log_unit), log_unit
    return total + term * math.exp(log_unit - scale), scale


@compiled
def _log_expm1(x: float) -> float:
    return x + math.log(-math.expm1(-x))


@compiled
def _log_f0(
    b: float,
    spread: Array,
    residuals: Array,
    sizes: Array,
    owners: Indices,
    weights: Array,
    offsets: Array,
    covs: Array,
    work: Array,
) -> float:
    """The log of ρ̂_B = f0(Σ̂), the mean of p̂(y) under the bias pilot. At b = 1 it is ρ_B."""
    a, g, k = 1 - b, (1 - b) * (1 + b), len(spread)
    v, solved = work[:k], work[k]
    total = scale = 0.0
    for part in range(len(weights)):
        c = owners[part]
        for j in range(k):
            for i in range(j + 1):
                v[j, i] = b * b * covs[part, j, i]
            v[j, j] += 1 + (g + a * a / sizes[c]) * spread[j]
        cholesky(v, v)
        term = 0.0
        for j in range(k):
            rest = residuals[c, j] - b * offsets[part, j]
            for i in range(j):
                rest -= v[j, i] * solved[i]
            pivot = max(v[j, j], 1.0)  # v is at least the noise, whatever rounding says
            solved[j] = rest / pivot
            term -= math.log(pivot) + 0.5 * solved[j] * solved[j]
        total, scale = _add(total, scale, weights[part], term)
    return scale + math.log(total)


@compiled
def _log_variance(b: float, spread: Array, residuals: Array, sizes: Array, f1: Array) -> float:
    """The log of ρ_V = ρ_V1 + ρ_V2, the variance of p̂(y) under the Gaussian pilot."""
    a, g, k = 1 - b, (1 - b) * (1 + b), len(spread)
    n = 0.0
    for size in sizes:
        n += size

    # ρ_V1 = (f3 − f1²) + (f2 − f3) / n. Both differences cancel, so each comes from a ratio.
    total, scale, top = 0.0, 0.0, -math.inf
    for c in range(len(sizes)):
        log_f1 = f3_over_f1 = f2_over_f3 = 0.0
        for j in range(k):
            r2, full = residuals[c, j] ** 2, 1 + spread[j]
            drift, between = a * a * spread[j] / sizes[c], b * b * spread[j]
            once, twice, kernel = full + drift, full + 2 * drift, 1 + g * spread[j]
            log_f1 -= 0.5 * (math.log(once) + r2 / once)
            f3_over_f1 += 0.5 * math.log1p((drift / full) * (drift / twice))
            f3_over_f1 += (r2 / once) * (drift / twice)
            share = between / (twice + between)
            f2_over_f3 += 0.5 * math.log1p(share * (between + 2 * drift) / kernel)
            f2_over_f3 += r2 / twice * share
        of_mean, of_particles = -math.expm1(-f3_over_f1), -math.expm1(-f2_over_f3)
        part = (sizes[c] / n) ** 2 * (of_mean * (1 - of_particles) + of_particles / sizes[c])
        total, scale = _add(total, scale, part, 2 * log_f1 + f3_over_f1 + f2_over_f3)  # times f2
        f1[c], top = log_f1, max(top, log_f1)

    # From here f1 is relative to its largest value.
    mean = 0.0
    for c in range(len(sizes)):
        f1[c] = math.exp(f1[c] - top)
        mean += sizes[c] / n * f1[c]
    of_sizes = 0.0
    for c in range(len(sizes)):
        of_sizes += sizes[c] / n * (f1[c] - mean) ** 2 / n

    # ρ_V2 = g² tr[(f1 f̆1 Σ̂)²] / 2n, the noise of the estimated covariance.
    trace = 0.0
    for j in range(k):
        for i in range(j + 1):
            entry = 0.0
            for c in range(len(sizes)):
                inflation = 1 + a * a / sizes[c]
                f_j, f_i = 1 + inflation * spread[j], 1 + inflation * spread[i]
                slope = residuals[c, j] / f_j * residuals[c, i] / f_i - (i == j) / f_j
                entry += sizes[c] / n * f1[c] * slope
            trace += (1 if i == j else 2) * (entry * spread[j]) * (entry * spread[i])
    total, scale = _add(total, scale, of_sizes + g * g * trace / (2 * n), 2 * top)
    return scale + math.log(total)


@compiled
def _log_balanced(b: float, spread: Array, residuals: Array, sizes: Array) -> tuple[float, float]:
    """The logs of a variance and a typical squared bias, for a swarm whose moments are exact.

    The variance is the part that depends on b: a weight's variance, f2 − f1², less its linear and
    quadratic Hermite terms. The squared bias is what shrinking the skewness would typically cause,
    for each unit of the `shape_score` S.
    """
    g, n, total, typical = (1 - b) * (1 + b), 0.0, -math.inf, -math.inf
    for size in sizes:
        n += size
    for c in range(len(sizes)):
        log_f1 = f2_over_f1 = linear = quadratic = seen = 0.0
        for j in range(len(spread)):
            full = 1 + spread[j]
            z2, share = residuals[c, j] ** 2 / full, b * b * spread[j] / full
            log_f1 -= 0.5 * (math.log(full) + z2)
            f2_over_f1 += 0.5 * math.log1p(share * share / (1 + share) * full / (1 + g * spread[j]))
            f2_over_f1 += z2 * share / (1 + share)
            linear += z2 * share
            seen += (spread[j] / full) ** 3
            quadratic += share * share * (1 - 2 * z2)
        explained = math.log1p(linear + (linear * linear + quadratic) / 2)
        rest = explained + _log_expm1(max(f2_over_f1 - explained, 0.0))
        unit = 2 * log_f1 + math.log(sizes[c] / n**2)
        total = _log_add(total, unit + rest)
        typical = _log_add(typical, unit + math.log(2 * seen * (1 - b**3) ** 2))
    return total, typical


@compiled
def evaluate(
    grid: Array,
    out: Array,
    spread: Array,
    residuals: Array,
    sizes: Array,
    owners: Indices,
    weights: Array,
    offsets: Array,
    covs: Array,
    log_peak: float,
    balanced: bool,
    shape: float,
    work: Array,
    f1: Array,
) -> None:
    """Fill in the `COLUMNS` of `out` for each b. C̄ is the squared bias (ρ̂_B − ρ_B)² plus ρ_V."""
    pilot = owners, weights, offsets, covs
    truth = _log_f0(1.0, spread, residuals, sizes, *pilot, work)
    for i in range(len(grid)):
        mean = _log_f0(grid[i], spread, residuals, sizes, *pilot, work)
        squared_bias = 2 * (max(mean, truth) + math.log(-math.expm1(-abs(mean - truth))))
        if balanced:
            # With moment-matched draws the variance vanishes at b = 0, so the pilot's errors would
            # decide b. In a Gaussian swarm the pilot finds a false bias, so its bias is shrunk by
            # S / (1 + S). In a non-Gaussian swarm the pilot misses the bias at some y, so a share
            # of the typical squared bias is added.
            variance, typical = _log_balanced(grid[i], spread, residuals, sizes)
            believed = squared_bias + 2 * math.log(shape / (1 + shape))
            squared_bias = _log_add(believed, typical + math.log(_MISSED * shape))
        else:
            variance = _log_variance(grid[i], spread, residuals, sizes, f1)
        out[i, SQUARED_BIAS] = 2 * log_peak + squared_bias
        out[i, VARIANCE] = 2 * log_peak + variance
        out[i, TOTAL] = _log_add(out[i, SQUARED_BIAS], out[i, VARIANCE])
        out[i, SIGN] = (mean > truth) - (mean < truth)
