"""Smooth just enough to keep the weights from degenerating."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics import arguments
from pspf.presmoothing.candidates import Candidates

from .choice import first

#: For a continuous likelihood, a b meets the target with a probability that is logistic in log(ESS
#: / target) / `_BLUR`.
_BLUR = 0.1


@dataclass(frozen=True)
class TargetESS:
    """`"ess"`: the largest b whose effective sample size is at least `share` × n.

    Frei and Künsch (2013) bridge the particle filter and the ensemble Kalman filter in this way.
    The rule bounds the variance and ignores the bias. So it smooths a Gaussian swarm too little,
    and for a sharp y its bias does not fall as n grows.

    Parameters
    ----------
    share : float in (0, 1]
    """

    share: float = 0.1

    def __post_init__(self) -> None:
        if not (arguments.is_number(self.share) and 0 < self.share <= 1):
            raise ValueError(f"share must be above 0 and at most 1, not {self.share!r}")

    def __call__(self, c: Candidates) -> float:
        def margin(b: np.ndarray) -> np.ndarray:
            return np.log(c.estimates(b).ess / (self.share * c.n))

        falling = c.grid[::-1]
        b = first(falling, margin(falling)[:, None], c.continuous, _BLUR)
        if c.continuous or b == 1:
            return b
        finer = np.linspace(c.grid[c.grid > b][0], b, len(c.grid))
        return first(finer, margin(finer)[:, None], False, _BLUR)
