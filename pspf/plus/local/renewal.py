"""Whether the transition renews each coordinate as fast as resampling uses up its values.

Resampling copies some particles and drops the rest. If the transition adds next to no noise to a
coordinate, as for a constant parameter, only a kernel can give that coordinate new values.
"""

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.numerics.spacings import clumping
from pspf.plus import tuning
from pspf.plus.prediction.importance import WeightedSwarm
from pspf.statespace.support import Support


class Renewal:
    """The real coordinates of a `swarm`, by the share of their variance that a transition adds.

    Attributes
    ----------
    renewed : list of int
        The coordinates that get enough noise to make the copies of one particle differ.
    """

    def __init__(self, swarm: WeightedSwarm, support: Support | None) -> None:
        self._swarm, self._shares = swarm, swarm.first.renewal().tolist()
        whole = support.whole.tolist() if support else []
        real = [j for j in range(len(self._shares)) if j not in whole]
        self._slow = [j for j in real if self._shares[j] < tuning.NEGLIGIBLE_SHARE]
        self._still = [j for j in self._slow if not self._shares[j]]
        self.renewed = [j for j in real if j not in self._slow]

    def is_failing(self, cheap: bool) -> bool:
        """Whether the swarm needs a kernel, and has no humps that a kernel would blur.

        If smoothing is `cheap` (in closed form), the threshold is lower, or a chaotic state would
        soon be lost.
        """
        swarm = self._swarm
        if not (self._slow and swarm.posterior):
            return False
        if self._still:
            distinct = _ess_of_values(swarm.states[:, self._still[0]], swarm.posterior.weights)
            loss = len(swarm.first.after) / distinct - 1
        else:  # near copies cannot be counted, so the variance that resampling adds stands in
            noise = 1 / swarm.ess - 1 / len(swarm.states)
            loss = noise / min(self._shares[j] for j in self._slow)
        d = len(self._still or self._slow)
        moments = d * (d + 3) / 2  # the entries of a mean and a covariance
        most = 1 if cheap else tuning.MOST_IMPOVERISHMENT
        return loss * moments > most and not self.has_humps

    @lazy
    def has_humps(self) -> bool:
        """Whether a coordinate with little noise has narrow modes, ignoring resampled copies."""
        if not self._slow:
            return False
        first = self._swarm.first
        family = first.after[:, self._still[0]] if self._still else first.ancestors
        assert family is not None
        unrelated = np.unique(family, return_index=True)[1]
        return clumping(first.after[unrelated].T[self._slow]) > tuning.MOST_BLUR


def _ess_of_values(values: Array, weights: Array) -> float:
    """The effective sample size when particles with the same value count as one."""
    masses = np.bincount(np.unique(values, return_inverse=True)[1], weights)
    return 1 / masses.dot(masses)
