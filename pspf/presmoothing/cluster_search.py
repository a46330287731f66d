"""Finding clusters: a Gaussian mixture with one shared covariance, grown a split at a time.

That mixture is what the clustered kernel estimate becomes at b = 0, so its likelihood is the right
guide. Each round cuts the least Gaussian cluster across its least Gaussian direction and runs EM.
A swarm that looks Gaussian costs one look at its third and fourth moments.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.linalg import Array, Indices, moments, squared_norms, whiten
from .em import RIDGE
from .pilot import spread_indices

_MOST_CLUSTERS = 16
_SUBSAMPLE = 4096
#: Splits in a row that may fail to improve BIC; one shared covariance often needs two to gain.
_PATIENCE = 2


class _Fit(NamedTuple):
    """A mixture whose log-odds for a point u are `slopes @ u + levels`."""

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
    score: float  # about the log-likelihood that a Gaussian loses along this direction
    members: Indices
    position: Array  # of each member along the direction, standardised


def find_labels(u: Array, wanted: int | None) -> Indices | None:
    """Label the columns of a whitened swarm `u` (d, n), or return None for a single cluster."""
    d, n = u.shape
    if not d:
        return None
    part = u if n <= _SUBSAMPLE else u.take(spread_indices(n, _SUBSAMPLE), axis=1)
    m = part.shape[1]
    price = (d + 1) * math.log(m) / 2  # BIC's price for one more mean and weight
    second = part @ part.T / m + RIDGE * np.eye(d)
    best, best_score = None, -m * (np.linalg.slogdet(second)[1] + d) / 2 - price
    labels, count, failures = np.zeros(m, dtype=np.intp), 1, 0

    while count < (wanted or _MOST_CLUSTERS) and failures < _PATIENCE:
        cuts = [_least_gaussian(part, np.flatnonzero(labels == c)) for c in range(count)]
        cut = max(cuts, key=lambda cut: cut.score)
        if cut.score <= (0 if wanted else 0.55 * price):  # the score understates what EM will gain
            break
        labels[cut.members[cut.position > _threshold(cut.position)]] = count
        count += 1
        fit = _em(part, second, (labels == np.arange(count)[:, None]).astype(float))
        labels = _assign(fit, part)
        failures += 1
        if wanted or fit.loglik - count * price > best_score:
            best, best_score, failures = fit, fit.loglik - count * price, 0

    if best is None:
        return None
    labels = _assign(best, u)
    used = np.bincount(labels) > 0
    return (used.cumsum() - 1)[labels] if used.sum() > 1 else None


def _least_gaussian(u: Array, members: Indices) -> _Cut:
    """Projection pursuit: the direction along which a cluster has most skewness and kurtosis."""
    m = len(members)
    if m < 10 * (len(u) + 1):
        return _Cut(0.0, members, np.empty(0))
    v = u if m == u.shape[1] else whiten(*moments(u.take(members, axis=1).T)[1:])[0]
    if not len(v):
        return _Cut(0.0, members, np.empty(0))
    along = v
    if len(v) > 1:
        weighted = v * squared_norms(v)
        flattest, *_, sharpest = np.linalg.eigh(weighted @ v.T)[1].T
        directions = np.array([flattest, sharpest, weighted.sum(axis=1)])
        for _ in range(3):  # FastICA's fixed-point steps, for kurtosis twice and for skewness
            along = _unit(directions) @ v
            powers = along * along
            powers[:2] = (powers[:2] - 3) * along[:2]
            directions = powers @ v.T
        along = _unit(directions) @ v
    along = along - along.mean(axis=1, keepdims=True)
    along /= np.sqrt(np.einsum("ij,ij->i", along, along) / m + 1e-12)[:, None]
    squares = along * along
    skewness = np.einsum("ij,ij->i", squares, along) / m
    kurtosis = np.einsum("ij,ij->i", squares, squares) / m - 3
    scores = m * (skewness**2 / 12 + kurtosis**2 / 48)
    return _Cut(float(scores.max()), members, along[scores.argmax()])


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


def _threshold(position: Array) -> float:
    """Where to cut: at a gap that pays for itself, or else where most variance is explained."""
    ordered = np.sort(position)
    m = len(ordered)
    left = np.arange(1, m) / m
    explained = np.minimum((ordered.cumsum()[:-1] / m) ** 2 / (left * (1 - left)), 1 - 1e-12)
    gain = left * np.log(left) + (1 - left) * np.log1p(-left) - np.log1p(-explained) / 2
    return float(ordered[gain.argmax() if gain.max() > 0.01 else explained.argmax()])


def _em(u: Array, second: Array, shares: Array) -> _Fit:
    """EM from the given shares (K, m), until a step gains little. `second` is u u' / m."""
    m, loglik = u.shape[1], -math.inf
    for _ in range(40):
        counts = shares.sum(axis=1) + 1e-10
        means = shares @ u.T / counts[:, None]
        within = second - (means.T * counts) @ means / m
        precision = np.linalg.inv(within)
        slopes = means @ precision
        fit = _Fit(slopes, np.log(counts / m) - (slopes * means).sum(axis=1) / 2, loglik)
        shares, total = fit.shares(u)
        loglik = total - m * (np.linalg.slogdet(within)[1] + (precision * second).sum()) / 2
        if loglik - fit.loglik < 0.3:
            break
    return fit._replace(loglik=loglik)


@lru_cache(maxsize=2)
def _tickets(n: int) -> Array:
    return np.random.default_rng(1).random(n)


def _assign(fit: _Fit, u: Array) -> Indices:
    """Draw each point's cluster from its shares, with fixed uniforms.

    Taking the likeliest one would cut the tails off clusters that overlap.
    """
    tickets = _tickets(u.shape[1]).copy()
    labels = np.zeros(u.shape[1], dtype=np.intp)
    for share in fit.shares(u)[0][:-1]:
        tickets -= share
        labels += tickets > 0
    return labels
