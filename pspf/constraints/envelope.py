"""The linear constraints that a swarm obeys, found by regression, and the projection onto them.

A Gaussian kernel keeps every linear relation of the coordinates that it works in. A `Transform`
is nonlinear, so its inverse must restore the relations that the model's own states showed:

- an *invariant*, such as a population's total, or shares that sum to one;
- a relation that holds nearly, such as a total that births and deaths change slowly;
- a *limit* on a sum of counts, such as the compartments of a population less one.
"""

from typing import NamedTuple

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices
from pspf.statespace.support import Support

from .relations import LinearRelations

#: A coordinate depends on others exactly, or nearly, if its regression on them leaves less than
#: this share of its variance.
_EXACTLY, _NEARLY = 1e-10, 0.01
#: A near relation is imposed only if the transform would blur it: if the unexplained share of the
#: variance is this many times larger in the transformed coordinates.
_BLURRED = 2.0
#: With up to this many counts, the sum of every subset is examined for a limit. With more, only the
#: single counts and the sums of the first k are.
_MOST_COUNTS = 8
#: Counts are taken to exchange individuals if the variance of their sum is less than this share of
#: the sum of their variances.
_TRADED = 0.8
#: The largest value of a sum is taken for a limit if a Gaussian swarm would have put this many
#: particles beyond it.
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
    """What the legal states `x` (n, d) have in common, beyond their `support`.

    `bent` holds the same states after each coordinate has been transformed on its own.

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
        """Impose the constraints on `x` (m, d), in place.

        A row that cannot meet them becomes the nearest known state.

        A near relation takes its residual from its coordinate's column of `residuals` (m, d).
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
        """Regress each coordinate on the coordinates that lie nearer to a bound.

        The coordinate with the most room then absorbs any correction.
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

        A limit stops smoothing from reaching out toward y, so a sum gets a limit only if the swarm
        or the initial states give evidence for it.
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
