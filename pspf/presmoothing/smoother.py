"""A swarm and an observation, prepared once so that any b is cheap to try."""

from functools import cached_property

import numpy as np

from ..numerics.linalg import Array, apply, normalise, squared_norms
from ..numerics.mixture import Mixture
from ..statespace.frame import Frame
from ..statespace.observation import Measurement
from .clusters import Partition, partition
from .criterion import Criterion, trust_in_bias
from .pilot import Components, EMPilot, MixturePilot, Pilot, call_pilot


class Smoother:
    """The shrunk kernel estimate of a partitioned swarm, and its exact update (section 3.1).

    Parameters
    ----------
    swarm : Partition
    measurement : Measurement
        A linear one.
    carried : int
        How many leading coordinates are the state; any others came from augmentation.
    pilot : Pilot
    balanced : bool
        Whether the swarm came from balanced draws, which the criterion then allows for.
    """

    def __init__(
        self, swarm: Partition, measurement: Measurement, carried: int, pilot: Pilot, balanced: bool
    ) -> None:
        self.swarm, self.measurement, self.carried, self.pilot = swarm, measurement, carried, pilot
        self.balanced = balanced
        self.frame = frame = Frame(swarm.cov, measurement)
        #: y less each cluster's M μ̂, (k, K), and each particle's M (x − μ̂), (k, n), in the frame.
        self.residuals = frame.residuals(swarm.centres).T
        self.projected = apply(frame.projection, swarm.deviations)

    def unclustered(self) -> "Smoother":
        """The same swarm, shrunk toward its one mean."""
        x = (self.swarm.deviations + self.swarm.per_particle(self.swarm.centres.T)).T
        return Smoother(partition(x), self.measurement, self.carried, self.pilot, self.balanced)

    def prior(self, b: float, g: float) -> Mixture:
        """π̂, with means m_i = (1 − b) μ̂ + b x_i and kernel G = g Σ̂."""
        d, n = self.carried, self.projected.shape[1]
        return Mixture(np.full(n, 1 / n), self._shrunk(b).T, g * self.swarm.cov[:d, :d])

    def posterior(self, b: float, g: float) -> tuple[Mixture, float]:
        """p̂(x | y) and log p̂(y) under that prior."""
        d, frame = self.carried, self.frame
        sd = np.sqrt(1 + g * frame.spread)
        errors = self.projected * (-b / sd)[:, None]  # y − M m_i, in standard deviations
        errors += self.swarm.per_particle(self.residuals / sd[:, None])
        weights, log_sum = normalise(-0.5 * squared_norms(errors))
        means = self._shrunk(b)
        means += apply(frame.gain(g)[:d] * sd, errors)
        mixture = Mixture(weights, means.T, frame.posterior_cov(g)[:d, :d])
        return mixture, float(log_sum + frame.log_peak(g) - np.log(len(weights)))

    def _shrunk(self, b: float) -> Array:
        means = b * self.swarm.deviations[: self.carried]
        means += self.swarm.per_particle(self.swarm.centres.T[: self.carried])
        return means

    @cached_property
    def criterion(self) -> Criterion:
        swarm, spread = self.swarm, self.frame.spread
        sd = np.sqrt(spread + 1e-10)  # axes that the noise swamps need no pilot
        u = self.projected * (1 / sd)[:, None]
        if swarm.labels is None:
            groups, pilot = [u], self._fit_pilot(u, sd, 0)
            owners = np.zeros(len(pilot.weights), dtype=np.intp)
        else:
            groups = [u.compress(swarm.labels == c, axis=1) for c in range(len(swarm.sizes))]
            fits = [self._fit_pilot(group, sd, c) for c, group in enumerate(groups)]
            owners = np.repeat(np.arange(len(fits)), [len(fit.weights) for fit in fits])
            weights, means, covs = (np.concatenate(part) for part in zip(*fits, strict=True))
            pilot = Components(weights * swarm.sizes[owners] / swarm.sizes.sum(), means, covs)
        residuals, peak = np.ascontiguousarray(self.residuals.T), self.measurement.noise.log_peak
        trust = trust_in_bias(groups) if self.balanced else 1.0
        return Criterion(spread, residuals, swarm.sizes, owners, *pilot, peak, self.balanced, trust)

    def pilot_of_y(self) -> Components:
        """The fitted pilot as a mixture for M x, in the units of y."""
        fitted = self.criterion
        from_y = Components(
            fitted.weights, fitted.offsets - fitted.residuals[fitted.owners], fitted.covs
        )
        return from_y.transformed(np.linalg.inv(self.frame.rotation), self.measurement.y)

    def _fit_pilot(self, u: Array, sd: Array, cluster: int) -> Components:
        """The pilot for one cluster's standardised points `u`, in the frame's units."""
        if isinstance(self.pilot, EMPilot | MixturePilot):
            weights, means, covs = self.pilot._fit(u, self._leading_axis())
            return Components(weights, means * sd, covs * (sd[:, None] * sd))
        rotation = self.frame.rotation
        centre = self.measurement.predict(self.swarm.centres)[:, cluster]
        fitted = call_pilot(self.pilot, np.linalg.solve(rotation, u * sd[:, None]).T + centre)
        return fitted._replace(means=fitted.means - centre).transformed(rotation)

    def _leading_axis(self) -> Array:
        """The direction of greatest spread, by power iteration from a fixed vector.

        The eigenvector itself would jump when two eigenvalues cross.
        """
        spread = self.frame.spread
        if len(spread) == 1:
            return np.ones(1)
        start = np.linalg.solve(
            self.measurement.noise.whitener, np.arange(1, len(spread) + 1) ** -0.5
        )
        axis = (self.frame.rotation @ start) * ((spread / (spread[0] + 1e-300)) ** 8 + 1e-12)
        return axis / np.linalg.norm(axis)
