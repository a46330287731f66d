"""The linear constraints that a swarm obeys, found by regression, and how to restore them.

A Gaussian kernel keeps every linear relation among the coordinates in which it works. But bounded
coordinates and counts are smoothed after a log or a square root, which breaks such relations. The
way back must therefore restore what the model's own states obeyed:

- an exact relation, such as a population's fixed total, or shares that sum to one;
- a near relation, such as a total that births and deaths change slowly;
- an upper limit on a sum of counts, as when susceptible + infected cannot exceed the population.
"""

from typing import NamedTuple

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices
from pspf.statespace.support import Support

from .relations import LinearRelations

#: A coordinate is an exact function of others if its regression on them leaves less than the share
#: `_EXACTLY` of its variance, and nearly a function of them if it leaves less than `_NEARLY`.
_EXACTLY, _NEARLY = 1e-10, 0.01
#: A near relation is imposed only if the transform would blur it: if the unexplained share of the
#: variance is this many times larger in the transformed coordinates.
_BLURRED = 2.0
#: With up to this many counts, the sum of every subset is examined for a limit. With more, only the
#: single counts and the sums of the first k are.
_MOST_COUNTS = 8
#: Counts are taken to be compartments of one population if they are negatively correlated: if the
#: variance of their sum is less than this share of the sum of their variances.
_TRADED = 0.8
#: The largest value of a sum is taken for a hard limit if a Gaussian with the sum's mean and
#: variance would have put this many particles beyond it.
_HARD = 8.0


class Relation(NamedTuple):
    """The relation x[coordinate] = `offset` + x @ `slopes`, exact or with a small residual."""

    coordinate: int
    slopes: Array
    offset: float
    exact: bool

    def fitted(self, x: Array) -> Array:
        return self.offset + x @ self.slopes


class Envelope:
    """The linear relations and the limits on sums that the model's states `x` (n, d) obey.

    `bent` holds the same states after the log, logit or square root of each coordinate.

    Attributes
    ----------
    relations : list of Relation
        In the order in which to impose them: none depends on the coordinate of a later relation.
    dependent : list of Relation
        The relations whose coordinate a `Transform` should replace by its residual.
    """

    def __init__(self, support: Support, x: Array, bent: Array) -> None:
        self._support, self._x, self._bent = support, x, bent
        self._sample = LinearRelations(x)
        self.relations = self._relations()
        self.dependent = [
            each for each in self.relations if each.slopes.any() and each.coordinate in support.bent
        ]

    def restore(self, x: Array, residuals: Array) -> Array:
        """Impose the constraints on the smoothed states `x` (m, d), in place.

        A coordinate with a near relation becomes its fitted value plus its column of `residuals`
        (m, d). A state that still breaks a bound or a limit is replaced by the nearest of the
        model's own states.
        """
        support, outside = self._support, np.zeros(len(x), bool)
        for relation in self.relations:
            j = relation.coordinate
            wanted = relation.fitted(x) + (0 if relation.exact else residuals[:, j])
            x[:, j] = np.rint(wanted) + 0.0 if support.kinds[j] == "count" else wanted
            outside |= (x[:, j] < support.low[j]) | (x[:, j] > support.high[j])
            if relation.exact:
                outside |= np.abs(x[:, j] - wanted) > 1e-3
        sums, limits = self._limited_sums
        if len(limits):
            outside |= (x @ sums > limits).any(axis=1)
        if outside.any():
            x[outside] = self._x[self._nearest(x[outside])]
        return x

    def _nearest(self, points: Array) -> Indices:
        from scipy.spatial import KDTree

        scale = 1 / self._sample.sd
        return KDTree(self._x * scale).query(np.clip(points * scale, -1e100, 1e100))[1]

    @lazy
    def _when_bent(self) -> LinearRelations:
        return LinearRelations(self._bent)

    def _relations(self) -> list[Relation]:
        """Find the relations, by regressing each coordinate on those that lie nearer to a bound.

        In that order, the coordinate that is adjusted to restore a relation is the one farthest
        from its bounds, and so the least likely to be pushed past them.
        """
        support, kinds, sample = self._support, self._support.kinds, self._sample
        room = np.minimum(sample.mean - support.low, support.high - sample.mean)
        linear = [j for j, kind in enumerate(kinds) if kind not in ("angle", "category")]
        order = sorted(linear, key=room.__getitem__)
        found, free = [], list[int]()
        least_shares = sample.least_unexplained(order)
        for place, j in enumerate(order):
            share = least_shares[place]
            if share < _NEARLY:
                share = sample.unexplained(j, free)
            exact, near = share <= _EXACTLY, kinds[j] != "real" and share < _NEARLY
            if exact or (near and _BLURRED * share < self._when_bent.unexplained(j, order[:place])):
                slopes = sample.slopes(j, free)
                through = self._x[0] if exact else sample.mean
                found.append(Relation(j, slopes, through[j] - through @ slopes, exact))
            if not exact:
                free.append(j)
        return found

    @lazy
    def _limited_sums(self) -> tuple[Array, Array]:
        """The k sums of counts that have an upper limit, as 0/1 columns (d, k), and the limits.

        A false limit would stop the kernel from reaching a y beyond the particles. So a sum is
        limited only on evidence: its distribution is cut off sharply, its counts are negatively
        correlated, or it starts from one fixed value that it has never exceeded.
        """
        from scipy.special import ndtr

        counts, mean, cov = self._support.counts, self._sample.mean, self._sample.cov
        d = len(mean)
        if not len(counts):
            return np.empty((d, 0)), np.empty(0)
        if len(counts) <= _MOST_COUNTS:
            masks = np.arange(1, 2 ** len(counts))
            subsets = (masks >> np.arange(len(counts))[:, None]) & 1
        else:
            subsets = np.hstack([np.eye(len(counts)), np.tri(len(counts)).T])
        sums = np.zeros((d, subsets.shape[1]))
        sums[counts] = subsets
        limits = (sums.T @ self._x.T).max(axis=1)
        variance = np.maximum((sums * (cov @ sums)).sum(axis=0), 1e-12)
        beyond = len(self._x) * ndtr((mean @ sums - limits - 0.5) / np.sqrt(variance))
        limited = (beyond > _HARD) | (variance < _TRADED * (cov.diagonal() @ sums))
        start = self._support.start
        if start is not None:
            at_first = sums.T @ start.T
            closed = (np.ptp(at_first, axis=1) == 0) & (limits <= at_first[:, 0])
            limited |= closed & (sums.sum(axis=0) > 1)
            limits = np.maximum(limits, at_first.max(axis=1))
        return sums[:, limited], limits[limited]
