"""This project's rule: the paper's aim, without its reliance on one pilot.

The constants here, in `pilots` and in `proven_bias` were set on the development priors of
`benchmarks/rule_priors.py` and on the built-in models.
"""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.stretch import unstretch
from pspf.presmoothing.candidates import Candidates

from .choice import least
from .pilot_error import pilot_error
from .pilots import fit_pilots
from .proven_bias import proven_bias

#: The values of b to try: finer than `Candidates.grid`, for the dip where the bias changes sign.
GRID = unstretch(np.linspace(0, 1, 65))
#: The values of b whose estimates `proven_bias` compares. Small b differ little, so few are taken.
_WITNESSES = GRID[np.r_[0:24:8, 24:65:4]]
_PLACES = np.arange(len(_WITNESSES), dtype=float)
#: Smoothing flattens the peaks at every step, so over a run its biases add up faster than the
#: variances do. A step's bias is taken to repeat that of up to this number of earlier steps.
_REPEATS = 3
#: What each parameter takes off a pilot's log-likelihood: a little more than Akaike's 1.
_PENALTY = 4 / 3
#: The penalised log-likelihoods are divided by this temperature before they weigh the pilots, so
#: that a pilot which is in doubt still counts. Too much smoothing costs far more than too little.
_TEMPERATURE = 4.0
#: With `continuous`, b is an average in which an error larger by this share has 1/e the weight.
_BLUR = 0.05


@dataclass(frozen=True)
class Robust:
    """`"robust"`: the b with the least estimated error of p̂(y), by three sources of evidence.

    The first is the bias and variance that p̂(y) would have under each of several Gaussian mixtures,
    averaged by how well each fits the swarm. The second is any bias that the swarm itself proves,
    as in Goldenshluger and Lepski (2011). The third is the harm that the kernel does to the next
    step if the signal is not linear in the state. After a run's first step, bias counts for more.

    The mixtures need y to have one or two dimensions, and the swarm no clusters. Otherwise the
    paper's C̄ stands in for them. The rule fails on structure that n particles are too few to show,
    and it does not protect the shape of coordinates that y does not depend on.
    """

    def __call__(self, c: Candidates) -> float:
        repeats = min(c.t, _REPEATS)
        error = _error_under_pilots(c, repeats) + _harm_to_next_step(c)
        # On a single update, doubting the pilots costs more in noise than it saves in bias.
        favourite = np.interp(_minimiser(error, c), _WITNESSES, _PLACES) if repeats else None
        proven = proven_bias(*c.estimates(_WITNESSES), c.n, favourite)
        return _minimiser(error + (1 + repeats) * np.interp(GRID, _WITNESSES, proven), c)


def _minimiser(error: Array, c: Candidates) -> float:
    return least(GRID, np.log(error + 1e-300), c.continuous, _BLUR)


def _error_under_pilots(c: Candidates, repeats: int) -> Array:
    """The mean squared error of p̂(y) / p(y) at each b, plus `repeats` times the squared bias."""
    centres, deviations, spread = c.signals
    k = min(c.matrix.shape)  # any further axes have no spread
    if k > 2 or centres.shape[1] > 1:
        logs = c.criterion(GRID).log_total
        log_evidence = c.estimates(GRID[logs.argmin()]).log_evidence
        return np.exp(np.minimum(logs - 2 * log_evidence, 300))
    pilots = fit_pilots(deviations[:k], spread[:k])
    scores = (pilots.log_likelihoods - _PENALTY * pilots.parameters) / _TEMPERATURE
    weights = np.exp(scores - scores.max())
    weights /= weights.sum()
    error, bias = pilot_error(GRID, pilots.components, weights, centres[:k, 0], spread[:k], c.n)
    return error + repeats * bias**2


def _harm_to_next_step(c: Candidates) -> Array | float:
    """The mean squared error that the kernel's blur of a nonlinear signal gives the next log p̂(y).

    If the next prediction of y should have variance S and gets S + δ, that error is about
    ½ log²(1 + δ / S). S is taken from this step. The first step's swarm says nothing of the
    transition, so there S is the least that it could be: the noise, and as much from the posterior.
    """
    if not c.nonlinearity.any():
        return 0.0
    spread = c.signals.spread
    blur = c.nonlinearity * spread / (1 + spread)  # a weak y leaves little for the kernel to undo
    variances = 1 + (spread if c.t else 1)
    return 0.5 * (np.log1p((blur / variances)[:, None] * (1 - GRID**2)) ** 2).sum(axis=0)
