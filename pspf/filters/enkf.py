"""The stochastic ensemble Kalman filter."""

from dataclasses import dataclass

from pspf.numerics.linalg import Array, moments
from pspf.numerics.mixture import Swarm
from pspf.results.step import Step
from pspf.statespace.frame import Frame
from pspf.statespace.observation import Measurement

from .base import Now, ParticleFilter


@dataclass(frozen=True)
class EnKF(ParticleFilter):
    """The ensemble Kalman filter with n members and perturbed observations.

    Its likelihood is that of the Gaussian with the ensemble's mean and covariance, so its error
    does not vanish as n grows unless the model is linear and Gaussian.
    """

    def _is_continuous(self) -> bool:
        return True

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        rng, members = now.rng("update"), x
        if measurement.matrix is None:
            members, measurement = measurement.augment(x, rng)
        mean, _, cov = moments(members)
        frame = Frame(cov, measurement)
        increment = float(frame.innovations(mean[None, :])[1][0])
        ensemble = Swarm(frame.pull(members, rng)[:, : x.shape[1]])
        return Step(now.t, now.y, increment, ensemble, self.n, swarm=x)
