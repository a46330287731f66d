"""The pre- and post-regularised particle filters of Musso, Oudjane and Le Gland (2001).

Both filters' bandwidth minimises the mean integrated squared error (MISE) for a Gaussian sample.
They add the kernel h² Σ without shrinking the particles, and report b = (1 + h²)^-½.
"""

from dataclasses import dataclass

from pspf.constraints.transform import Transform
from pspf.numerics.linalg import Array, mean_and_cov
from pspf.numerics.mixture import Mixture, squared_bandwidth
from pspf.presmoothing.clusters.partition import partition
from pspf.presmoothing.surrogate.linearise import Linearised, settle
from pspf.resampling.ordinary import resample
from pspf.results.step import Step
from pspf.rules.rules_of_thumb import b_of
from pspf.statespace.observation import Measurement
from pspf.statespace.support import support_of

from .base import Now, ParticleFilter


@dataclass(frozen=True)
class MISEPre(ParticleFilter):
    """Smooth the n predictive particles with an unshrunk plug-in kernel, then update exactly."""

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        problem = Linearised(x, measurement, support_of(now.model))
        estimator = problem.estimator(now.rng("augment"))
        g = squared_bandwidth(self.n, len(estimator.swarm.cov))
        mixture, increment = estimator.posterior(1.0, g)
        posterior, increment = problem.finish(
            mixture, increment, self.n, resample, now.rng("finish")
        )
        ess = min(mixture.ess, posterior.ess)
        return Step(now.t, now.y, increment, posterior, ess, b_of(g), x)


@dataclass(frozen=True)
class MISEPost(ParticleFilter):
    """Weigh n particles as SIR does, then smooth the weighted sample with a plug-in kernel."""

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        weights, increment = measurement.weigh(x)
        support, transform = support_of(now.model), None
        deviations = z = x
        if support:
            transform = Transform(support, x, weights)
            deviations = z = transform.free(x)
            groups = support.groups(x)
            if groups is not None:
                deviations = partition(z, 1, groups).deviations.T
        g = squared_bandwidth(*x.shape)
        kernel = g * mean_and_cov(deviations.T, weights)[1]
        smoothed = Mixture(weights, z, kernel)
        posterior = settle(smoothed, transform, self.n, resample, now.rng("finish"))
        return Step(now.t, now.y, increment, posterior, smoothed.ess, b_of(g), x)
