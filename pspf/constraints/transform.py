"""Transformations to unconstrained coordinates, in which a Gaussian kernel can smooth a swarm.

The transformations are the shifted log and logit for bounds, and Anscombe's (1948) square root for
counts.
"""

import math

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.statespace.support import Support, circular_mean, nearest

from .envelope import Envelope, Relation

#: A log is shifted so that, after it, the quantiles at `_TAIL` and 1 − `_TAIL` are equally far from
#: the median.
_TAIL = 0.01
#: Before a logit, each end of the interval is moved outward by at most this share of its length.
_MOST_SHIFT = 0.05


class Transform:
    """A one-to-one map from the support to unconstrained coordinates, fitted to `x` (n, d).

    A bounded coordinate becomes a log or a logit. A count becomes 2√(x + 3/8), which removes most
    of its usual skew. An angle is measured from the circular mean of `x` under `weights`.
    Categories are unchanged, so the caller must smooth each of the `support.groups` separately. If
    `bent` is False, bounded coordinates and counts are unchanged too.

    A coordinate that the others determine, as under a fixed total, is replaced by its residual from
    a regression on them. The inverse map rounds counts, reflects at the bounds, and restores those
    relations. They are learnt from `states` if given, and otherwise from `x`.
    """

    def __init__(
        self,
        support: Support,
        x: Array,
        weights: Array | None = None,
        bent: bool = True,
        states: Array | None = None,
    ) -> None:
        self.support, self._states = support, x if states is None else states
        self._centre = circular_mean(x, support.periods, weights) if len(support.angles) else x[0]
        self._ends = {
            j: _ends(x[:, j], support.low[j], support.high[j]) for j in support.bounded if bent
        }
        self._roots = support.counts if bent else support.counts[:0]

    @lazy
    def envelope(self) -> Envelope:
        return Envelope(self.support, self._states, self.each_alone(self._states))

    @property
    def dependent(self) -> list[Relation]:
        """The relations whose coordinates are transformed as residuals."""
        several = len(self.support.kinds) > 1 and (self._ends or len(self._roots))
        return self.envelope.dependent if several else []

    def free(self, x: Array) -> Array:
        """Legal states (m, d) in unconstrained coordinates."""
        z = self.each_alone(x)
        for relation in self.dependent:
            j = relation.coordinate
            z[:, j] = 0 if relation.exact else x[:, j] - relation.fitted(x)
        return z

    def each_alone(self, x: Array) -> Array:
        """Transform each coordinate of `x` (m, d) on its own, replacing none by a residual."""
        z = nearest(x, self._centre, self.support.periods)
        for j, (low, high) in self._ends.items():
            above = np.log(np.maximum(x[:, j] - low, 1e-300)) if low > -math.inf else 0.0
            below = np.log(np.maximum(high - x[:, j], 1e-300)) if high < math.inf else 0.0
            z[:, j] = above - below
        for j in self._roots:
            z[:, j] = 2 * np.sqrt(np.maximum(x[:, j], 0) + 3 / 8)
        return z

    def legal(self, z: Array) -> Array:
        """The inverse of `free`: legal states for any unconstrained points (m, d)."""
        x = np.array(z, dtype=float)
        for j, (low, high) in self._ends.items():
            odds = np.exp(z[:, j].clip(-690, 300))
            if high == math.inf:
                x[:, j] = low + odds
            elif low == -math.inf:
                x[:, j] = high - 1 / odds
            else:
                x[:, j] = low + (high - low) * (odds / (1 + odds))
        for j in self._roots:
            x[:, j] = z[:, j].clip(0, 1e9) ** 2 / 4 - 3 / 8
        x = self.support.snap(x)
        return self.envelope.restore(x, z) if len(self.support.bent) else x


def _ends(column: Array, low: float, high: float) -> tuple[float, float]:
    """The bounds, each moved outward until the log of the distance from it is about symmetric.

    A plain log suits a swarm that spans orders of magnitude. But for a swarm that comes close to
    its bound, the log has a long left tail. A Gaussian kernel would then be wide, and would give
    absurdly large values on the right.
    """
    last = len(column) - 1
    ranks = [0, int(_TAIL * last), last // 2, last - int(_TAIL * last), last]
    marks = np.sort(column)[ranks]
    most = _MOST_SHIFT * (high - low)
    return (
        low - min(_shift(*(marks - low)), most) if low > -math.inf else low,
        high + min(_shift(*(high - marks[::-1])), most) if high < math.inf else high,
    )


def _shift(least: float, lower: float, median: float, upper: float, most: float) -> float:
    """The c that puts log(median + c) midway between log(lower + c) and log(upper + c)."""
    asymmetry = max(lower + upper - 2 * median, 1e-3 * (upper - lower))
    shift = (median * median - lower * upper) / asymmetry if asymmetry > 0 else 0.0
    # A particle on the bound must not go to −∞, so the shift is at least a tenth of the lower
    # quantile.
    scale = lower or median or 0.01 * most or 1.0
    return max(shift, 0.1 * scale - least, 0.0)
