"""The regularised filters of Musso, Oudjane and Le Gland, which the paper compares with."""

from dataclasses import dataclass, replace

from pspf.numerics.linalg import Array
from pspf.presmoothing.update import prepare
from pspf.results.step import Step
from pspf.statespace.observation import Measurement

from .base import Now, ParticleFilter
from .sir import weigh


def _squared_bandwidth(n: int, d: int) -> float:
    """h² for the kernel h² Σ with the least mean integrated squared error on a Gaussian sample."""
    return (4 / ((d + 2) * n)) ** (2 / (d + 4))


@dataclass(frozen=True)
class MISEPre(ParticleFilter):
    """Smooth the n predictive particles with an unshrunk plug-in kernel, then update exactly."""

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        smoother = prepare(x, measurement, now.augmentation_rng())
        g = _squared_bandwidth(self.n, len(smoother.swarm.cov))
        posterior, increment = smoother.posterior(1.0, g)
        return Step(now.t, now.y, increment, posterior, posterior.ess, swarm=x)


@dataclass(frozen=True)
class MISEPost(ParticleFilter):
    """Weigh n particles as SIR does, then smooth the weighted sample with a plug-in kernel."""

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        weighted, increment = weigh(x, measurement.log_likelihood(x))
        posterior = replace(weighted, cov=_squared_bandwidth(*x.shape) * weighted.total_cov)
        return Step(now.t, now.y, increment, posterior, posterior.ess, swarm=x)
