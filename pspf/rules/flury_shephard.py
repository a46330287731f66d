"""Choose b for the posterior's distribution function, and not for p(y)."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.presmoothing.candidates import Candidates

from .choice import least
from .rules_of_thumb import Silverman

#: The integral over x is approximated by a sum at these numbers of posterior standard deviations
#: from the posterior mean.
_NODES = np.linspace(-2.75, 2.75, 12)
#: For a continuous likelihood, b is averaged over the grid with weights exp(−error / s), where s is
#: this share of the range of the errors.
_BLUR = 0.05
#: A particle with less weight than this cannot change the error.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class FluryShephard:
    """`"flury-shephard"`: the b with the least estimated MISE of the posterior's distribution.

    Flury and Shephard (2009) proposed the mean integrated squared error of the distribution
    function, for a filter that smooths after weighting. Here it is summed over the coordinates of
    the state, and estimated by the cross-validation of Bowman, Hall and Prvan (1998). A sharp y
    gives nearly the same posterior at any b, so the rule then overlooks a biased p̂(y). It is slow.
    """

    def __call__(self, c: Candidates) -> float:
        rough, bare = c.at(Silverman()(c)).posterior, c.at(1.0).posterior
        nodes = rough.mean + _NODES[:, None] * np.sqrt(rough.total_cov.diagonal())
        grid = c.grid[::2]
        errors = np.array([_error(c.at(b).posterior, bare, nodes) for b in grid])
        return least(grid, errors, c.continuous, _BLUR * np.ptp(errors) + 1e-300)


def _error(posterior: Mixture, bare: Mixture, nodes: Array) -> float:
    """The cross-validated MISE, up to a constant: Σ_i w_i ∫ (F₋ᵢ − 1{x_i ≤ x})² dx.

    `bare` holds the unsmoothed particles x_i with their weights w_i. F₋ᵢ is the distribution
    function of the smoothed `posterior` without its component i.
    """
    from scipy.special import ndtr

    kept = (posterior.weights > _NEGLIGIBLE) | (bare.weights > _NEGLIGIBLE)
    weights, total = posterior.weights[kept], 0.0
    for j, x in enumerate(nodes.T):
        # The sum over nodes would jump whenever a particle crossed a node. So each step function is
        # smoothed by half the spacing of the nodes.
        blur = (x[1] - x[0]) / 2
        if blur > 0:
            sd = np.sqrt(posterior.cov[j, j] + blur**2)
            parts = weights * ndtr((x[:, None] - posterior.means[kept, j]) / sd)
            others = (parts.sum(axis=1, keepdims=True) - parts) / (1 - weights + _NEGLIGIBLE)
            steps = ndtr((x[:, None] - bare.means[kept, j]) / blur)
            total += ((others - steps) ** 2).sum(axis=0) @ bare.weights[kept]
    return float(total)
