"""This project's rule. Like the paper's it minimises the error of p̂(y), but with several pilots.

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

#: The values of b to try. The error has a narrow dip where the bias changes sign, so this grid is
#: finer than `Candidates.grid`.
GRID = unstretch(np.linspace(0, 1, 65))
#: The values of b whose estimates `proven_bias` compares. The estimates at small b differ little,
#: so few of those are taken.
_WITNESSES = GRID[np.r_[0:24:8, 24:65:4]]
_PLACES = np.arange(len(_WITNESSES), dtype=float)
#: Smoothing flattens the peaks at every step, so over a run the biases have one sign and add up
#: faster than the random errors do. The squared bias is therefore counted once more for each
#: earlier step, up to this many.
_REPEATS = 3
#: The penalty on a pilot's log-likelihood for each parameter. Akaike's criterion would have 1.
_PENALTY = 4 / 3
#: A pilot's weight is exp(penalised log-likelihood / `_TEMPERATURE`). A temperature above 1 keeps
#: some weight on detailed pilots that score less well, since too much smoothing costs far more than
#: too little.
_TEMPERATURE = 4.0
#: For a continuous likelihood, b is averaged over the grid with weights exp(−log error / `_BLUR`).
_BLUR = 0.05


@dataclass(frozen=True)
class Robust:
    """`"robust"`: the b with the least estimated error of p̂(y), as a sum of three terms.

    The first term is the mean squared error that p̂(y) would have if the prior were a Gaussian
    mixture, averaged over several mixtures by how well each fits the particles. The second is the
    squared bias that shows when estimates at different b are compared, as in Goldenshluger and
    Lepski (2011). The third, for a nonlinear observation, is the error that the kernel causes at
    the next step. After a run's first step the bias gets more weight, since biases add up over a
    run.

    The mixtures are used if y has one or two dimensions and the swarm is one cluster. Otherwise the
    first term is the paper's criterion. The rule fails on structure that n particles are too few to
    show, and it does not protect the shape of coordinates that y does not depend on.
    """

    def __call__(self, c: Candidates) -> float:
        repeats = min(c.t, _REPEATS)
        error = _error_under_pilots(c, repeats) + _harm_to_next_step(c)
        # At the first step the pilots' choice of b is not tested. For a single update, the test
        # adds more noise than it removes bias.
        favourite = np.interp(_minimiser(error, c), _WITNESSES, _PLACES) if repeats else None
        proven = proven_bias(*c.estimates(_WITNESSES), c.n, favourite)
        return _minimiser(error + (1 + repeats) * np.interp(GRID, _WITNESSES, proven), c)


def _minimiser(error: Array, c: Candidates) -> float:
    return least(GRID, np.log(error + 1e-300), c.continuous, _BLUR)


def _error_under_pilots(c: Candidates, repeats: int) -> Array:
    """The mean squared error of p̂(y) / p(y) at each b, averaged over the pilots by their fit.

    The squared bias is added `repeats` more times, for the earlier steps whose biases it joins.
    """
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
    """The mean squared error that smoothing at each b causes in the next step's log p̂(y).

    If the observation is nonlinear, the kernel leaves the posterior too wide. The next prediction
    of y then has variance S + δ in place of S, for a mean squared error of about ½ log²(1 + δ / S).
    S is estimated by this step's predictive variance. At the first step that variance reflects the
    initial distribution and not the transition, so the least plausible S is used: twice the
    variance of the noise.
    """
    if not c.nonlinearity.any():
        return 0.0
    spread = c.signals.spread
    blur = c.nonlinearity * spread / (1 + spread)  # small if y says little about the state
    variances = 1 + (spread if c.t else 1)
    return 0.5 * (np.log1p((blur / variances)[:, None] * (1 - GRID**2)) ** 2).sum(axis=0)
