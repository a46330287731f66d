"""Choose the b under which each particle is best predicted by the others."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array, Indices
from pspf.paper.pilot import spread_indices
from pspf.presmoothing.candidates import Candidates, Signals

from .choice import least

#: The most particles that are left out in turn, which keeps the cost linear in n.
_LEFT_OUT = 256
#: For a continuous likelihood, b is averaged over the grid with weights exp(score / `_BLUR`), where
#: the score is the leave-one-out log-likelihood.
_BLUR = 0.5


@dataclass(frozen=True)
class CrossValidation:
    """`"cv"`: the b with the best leave-one-out likelihood of the particles' predictions of y.

    Each particle's prediction M x is treated in turn as if it were the observed y, and is scored by
    the estimate p̂(y) that the other particles give. The method is that of Habbema, Hermans and van
    den Broek (1974) and Duin (1976). It picks one b for the whole density, wherever the real y
    lies. Outlying particles make it smooth too much, and duplicated particles too little. It is
    much slower than the paper's rule.
    """

    def __call__(self, c: Candidates) -> float:
        left_out = spread_indices(c.n, min(c.n, _LEFT_OUT))
        return least(c.grid, -_log_likelihood(c, left_out), c.continuous, _BLUR)


def _log_likelihood(c: Candidates, left_out: Indices) -> Array:
    """Σ_i log p̂(M x_i) at each b of the grid, with particle i left out of its own p̂."""
    centres, deviations, spread = c.signals
    signals, total = centres + deviations, np.zeros(len(c.grid))
    for i in left_out if c.n > 1 else ():
        own = signals[:, [i]]
        theirs = centres if centres.shape[1] == 1 else np.delete(centres, i, axis=1)
        others = Signals(theirs - own, np.delete(deviations, i, axis=1), spread)
        total += others.estimates(c.grid).log_evidence
    return total
