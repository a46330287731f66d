"""Choose b for the posterior's distribution function, and not for p(y)."""

from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.presmoothing.candidates import Candidates

from .choice import least
from .rules_of_thumb import Silverman

#: The integral over x is a sum at these standard scores of the posterior.
_NODES = np.linspace(-2.75, 2.75, 12)
#: With `continuous`, b is an average in which an error that is larger by this share of the range of
#: errors has 1/e the weight.
_BLUR = 0.05
#: A particle with less weight than this cannot change the error.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class FluryShephard:
    """`"flury-shephard"`: the b with the least estimated MISE of the posterior's distribution.

    Flury and Shephard (2009) proposed the mean integrated squared error of the distribution
    function, for a filter that smooths after weighting. Here it is summed over the coordinates of
    the state, and estimated by the cross-validation of Bowman, Hall and Prvan (1998). A sharp y
    pins the posterior down at any b, so the rule then ignores the bias of p̂(y). It is also slow.
    """

    def __call__(self, c: Candidates) -> float:
        rough, bare = c.at(Silverman()(c)).posterior, c.at(1.0).posterior
        nodes = rough.mean + _NODES[:, None] * np.sqrt(rough.total_cov.diagonal())
        grid = c.grid[::2]
        errors = np.array([_error(c.at(b).posterior, bare, nodes) for b in grid])
        return least(grid, errors, c.continuous, _BLUR * np.ptp(errors) + 1e-300)


def _error(posterior: Mixture, bare: Mixture, nodes: Array) -> float:
    """Σ_i w_i ∫ (F₋ᵢ − 1{x_i ≤ x})² dx, the MISE up to a constant.

    The weights w_i are the `bare` particles', and F₋ᵢ is the `posterior` without component i.
    """
    from scipy.special import ndtr

    kept = (posterior.weights > _NEGLIGIBLE) | (bare.weights > _NEGLIGIBLE)
    weights, total = posterior.weights[kept], 0.0
    for j, x in enumerate(nodes.T):
        # Half a node's spacing blurs every step, as the integral between the nodes would.
        blur = (x[1] - x[0]) / 2
        if blur > 0:
            sd = np.sqrt(posterior.cov[j, j] + blur**2)
            parts = weights * ndtr((x[:, None] - posterior.means[kept, j]) / sd)
            others = (parts.sum(axis=1, keepdims=True) - parts) / (1 - weights + _NEGLIGIBLE)
            steps = ndtr((x[:, None] - bare.means[kept, j]) / blur)
            total += ((others - steps) ** 2).sum(axis=0) @ bare.weights[kept]
    return float(total)
