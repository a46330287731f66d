"""The bootstrap filter of Gordon, Salmond and Smith (section 2.2 of the paper)."""

import math
from dataclasses import dataclass

import numpy as np

from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Mixture
from pspf.results.step import Step
from pspf.statespace.observation import Measurement

from .base import Now, ParticleFilter


def weigh(x: Array, log_weights: Array) -> tuple[Mixture, float]:
    """The weighted particles, and the log of their mean weight."""
    weights, log_sum = normalise(log_weights)
    return Mixture(weights, x, np.zeros((x.shape[1],) * 2)), log_sum - math.log(len(x))


def weigh_by(
    measurement: Measurement, x: Array, less: Array | float = 0.0
) -> tuple[Mixture, float]:
    """The same under the likelihood of y, whose log is first reduced by `less`."""
    log_weights = measurement.log_likelihood(x)
    if measurement.density and log_weights.max() == -math.inf:
        raise measurement.density.impossible()
    return weigh(x, log_weights - less)


@dataclass(frozen=True)
class SIR(ParticleFilter):
    """Sampling importance resampling with n particles, resampled systematically at each step.

    Examples
    --------
    >>> import pspf
    >>> round(pspf.SIR(n=5000).run(pspf.models.LocalLevel(), pspf.data.nile(), seed=1).loglik)
    -640
    """

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        posterior, increment = weigh_by(measurement, x)
        return Step(now.t, now.y, increment, posterior, posterior.ess, swarm=x)
