"""Divisive model-based clustering: a Gaussian mixture with one shared covariance, chosen by BIC.

That mixture is what the clustered kernel estimate becomes at b = 0. Each round takes the least
Gaussian cluster, finds its least Gaussian direction by projection pursuit (FastICA; Hyvärinen,
1999), cuts it there (Otsu, 1979), and runs EM. Cuts through empty gaps come first and need no EM,
which would blur a row of clusters too early. A Gaussian swarm costs one pass for its moments.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pspf.numerics.compiler import vectorised
from pspf.numerics.linalg import Array, Indices, add_multiple, dot, moments, whiten
from pspf.numerics.shape import multivariate_shape, skewness_and_kurtosis
from pspf.paper.em import RIDGE
from pspf.paper.pilot import spread_indices

from .gaps import two_class_cut

_MOST_CLUSTERS = 16
#: The most particles that the search looks at.
_SUBSAMPLE = 4096
#: The search stops when this many successive cuts fail to improve BIC. With a shared covariance, a
#: first cut often pays only after a second.
_PATIENCE = 2
#: A cut is tried if its score is this share of BIC's penalty: the score understates EM's gain.
_PROMISING = 0.55
#: To be cut in two, a cluster in d dimensions needs d + 1 times this many points.
_FEWEST = 20
#: EM stops when an iteration gains less log-likelihood than this.
_CONVERGED = 1.0
#: FastICA's fixed-point steps from each start.
_PURSUIT_STEPS = 3


class Clusters(NamedTuple):
    """A mixture whose clusters' log-odds at a point u are `slopes @ u + levels`."""

    slopes: Array
    levels: Array
    loglik: float

    def shares(self, u: Array) -> tuple[Array, float]:
        """Each cluster's probability for each column of `u`, and the sum of log normalisers."""
        odds = np.dot(self.slopes, u)
        odds += self.levels[:, None]
        top = odds.max(axis=0)
        odds -= top
        np.exp(np.maximum(odds, -50, out=odds), out=odds)
        total = odds.sum(axis=0)
        odds *= 1 / total
        return odds, float(top.sum() + np.log(total).sum())


class _Cut(NamedTuple):
    """A way to split a cluster. The better of two cuts is the greater."""

    through_gap: bool = False
    score: float = 0.0  # about the log-likelihood that a Gaussian loses along this direction
    beyond: Indices = np.empty(0, np.intp)  # the points that would leave


def find_labels(u: Array, wanted: int | None) -> Indices | None:
    """Label the columns of a whitened swarm `u` (d, n), or return None for a single cluster."""
    best = find_clusters(u, wanted)
    if best is None:
        return None
    labels = _assign(best, u)
    used = np.bincount(labels) > 0
    return (used.cumsum() - 1)[labels] if used.sum() > 1 else None


def find_clusters(u: Array, wanted: int | None = None, humps: bool = False) -> Clusters | None:
    """The mixture for a whitened swarm `u` (d, n), or None if one Gaussian does as well.

    With `humps`, only separate humps count as clusters, and no skewed or heavy tail.
    """
    d, n = u.shape
    if not d:
        return None
    most = _hump_subsample(n, d) if humps else _SUBSAMPLE
    part = u if n <= most else u.take(spread_indices(n, most), axis=1)
    m = part.shape[1]
    penalty = (d + 1) * math.log(m) / 2  # BIC's penalty for one more mean and weight
    second = part @ part.T / m + RIDGE * np.eye(d)
    best, best_score = None, -m * (np.linalg.slogdet(second)[1] + d) / 2 - penalty
    least = 0 if wanted else _PROMISING * penalty
    labels, count, failures = np.zeros(m, dtype=np.intp), 1, 0

    def cut_of(cluster: int) -> _Cut:
        return _best_cut(part, np.flatnonzero(labels == cluster), least, humps)

    cuts = [cut_of(0)]
    while count < (wanted or _MOST_CLUSTERS) and failures < _PATIENCE:
        parent = max(range(count), key=lambda c: (cuts[c].through_gap, cuts[c].score))
        cut = cuts[parent]
        if not cut.score:
            break
        labels[cut.beyond] = count
        count += 1
        if cut.through_gap:
            cuts[parent] = cut_of(parent)
            cuts.append(cut_of(count - 1))
            if count < (wanted or _MOST_CLUSTERS) and any(c.through_gap for c in cuts):
                continue
        fit = _em(part, second, (labels == np.arange(count)[:, None]).astype(float))
        failures += 1
        if wanted or fit.loglik - count * penalty > best_score:
            best, best_score, failures = fit, fit.loglik - count * penalty, 0
        if not cut.through_gap and failures < _PATIENCE:
            labels = _assign(fit, part)
            cuts = [cut_of(c) for c in range(count)]
    return best


def _hump_subsample(n: int, d: int) -> int:
    """How many particles to search for separate modes, which show even in a small sample."""
    per_coordinate = max(300, 150 * d, n // 18)
    return min(per_coordinate * d, _SUBSAMPLE)


def _best_cut(u: Array, members: Indices, least: float, humps: bool) -> _Cut:
    """How to split these columns of `u`, if that scores more than `least`."""
    m = len(members)
    if m < _FEWEST * (len(u) + 1):
        return _Cut()
    v = u
    if m < u.shape[1]:
        _, deviations, cov = moments(u.take(members, axis=1).T)
        v = whiten(deviations, cov)[0]
    if not len(v):
        return _Cut()
    score, position = _least_gaussian(v, humps)
    if score <= least:
        return _Cut()
    threshold, through_gap = two_class_cut(position)
    return _Cut(through_gap, score, members[position > threshold])


def _least_gaussian(v: Array, humps: bool) -> tuple[float, Array]:
    """Projection pursuit: the score and positions along the most skewed or kurtotic direction."""
    skewness, kurtosis = multivariate_shape(v)
    axes = np.linalg.eigh(kurtosis)[1].T if len(v) > 1 else np.ones((1, 1))
    directions = np.array([axes[0], axes[-1], skewness + 1e-150])  # flattest, sharpest, most skewed
    along, powers, scores = np.empty((3, v.shape[1])), np.empty(v.shape[1]), np.empty(3)
    _pursue(np.ascontiguousarray(v), directions, humps, along, powers, scores)
    return float(scores.max()), along[scores.argmax()]


@vectorised
def _pursue(
    v: Array, directions: Array, humps: bool, along: Array, powers: Array, scores: Array
) -> None:
    """FastICA from each direction: on the kurtosis from two, and on the skewness from the last."""
    m = v.shape[1]
    for which in range(3):
        direction, u = directions[which], along[which]
        for step in range(_PURSUIT_STEPS + 1):
            length = math.sqrt(dot(direction, direction)) + 1e-300
            for p in range(m):
                u[p] = 0.0
            for j in range(len(v)):
                add_multiple(u, direction[j] / length, v[j])
            if step == _PURSUIT_STEPS or len(v) == 1:
                break
            for p in range(m):
                powers[p] = u[p] * u[p] if which == 2 else (u[p] * u[p] - 3) * u[p]
            for j in range(len(v)):
                direction[j] = dot(powers, v[j])
        mean = 0.0
        for p in range(m):
            mean += u[p] / m
        scale = 1 / math.sqrt(max(dot(u, u) / m - mean * mean, 0.0) + 1e-12)
        for p in range(m):
            u[p] = (u[p] - mean) * scale
        skewness, kurtosis = skewness_and_kurtosis(u, u[:0], 0.0, 1.0)
        # Two humps of one width have an excess kurtosis below their squared skewness.
        single = humps and kurtosis > skewness**2 - 2 * math.sqrt(24 / m)
        scores[which] = 0.0 if single else m * (skewness**2 / 12 + kurtosis**2 / 48)


def _em(u: Array, second: Array, shares: Array) -> Clusters:
    """EM from the given shares (K, m), until a step gains little. `second` is u u' / m."""
    m, loglik = u.shape[1], -math.inf
    while True:
        counts = shares.sum(axis=1) + 1e-10
        means = shares @ u.T / counts[:, None]
        within = second - (means.T * counts) @ means / m
        precision = np.linalg.inv(within)
        slopes = means @ precision
        fit = Clusters(slopes, np.log(counts / m) - (slopes * means).sum(axis=1) / 2, loglik)
        shares, total = fit.shares(u)
        loglik = total - m * (np.linalg.slogdet(within)[1] + (precision * second).sum()) / 2
        if not loglik - fit.loglik > _CONVERGED:
            return fit._replace(loglik=loglik)


@lru_cache(maxsize=2)
def _fixed_uniforms(n: int) -> Array:
    return np.random.default_rng(1).random(n)


def _assign(fit: Clusters, u: Array) -> Indices:
    """Draw each point's cluster from its shares, with fixed uniforms.

    Taking the likeliest one would cut the tails off clusters that overlap.
    """
    uniforms = _fixed_uniforms(u.shape[1]).copy()
    labels = np.zeros(u.shape[1], dtype=np.intp)
    for share in fit.shares(u)[0][:-1]:
        uniforms -= share
        labels += uniforms > 0
    return labels
