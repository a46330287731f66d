"""The paper's rule. Its criterion and minimiser are in `paper`."""

from dataclasses import dataclass

from pspf.paper.bandwidth import global_minimiser, smooth_minimiser
from pspf.presmoothing.candidates import Candidates


@dataclass(frozen=True)
class MSE:
    """`"mse"`: the b that minimises C̄(b), the estimated mean squared error of p̂(y).

    This is the rule of Kleppe and Skaug (section 3.3), and the default. The bias depends on the
    unknown prior density, so C̄ uses the filter's `pilot` in its place: by default, a mixture of
    two Gaussians fitted to the particles. The rule fails where the pilot misses the prior's shape,
    such as a narrow peak or several modes. It then smooths too much, and more particles do not
    help.
    """

    def __call__(self, c: Candidates) -> float:
        minimiser = smooth_minimiser if c.continuous else global_minimiser
        return minimiser(c.criterion)
