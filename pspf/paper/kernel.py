"""The pre-smoothed update of Kleppe and Skaug (section 3.1): a shrunk kernel, then Kalman's update.

The prior is a Gaussian kernel density estimate with the shrinkage of Jones (1991) and West (1993),
which keeps the swarm's mean μ̂ and covariance Σ̂:

    π̂ = Σ_i N(m_i, G) / n,    m_i = (1 − b) μ̂ + b x_i,    G = (1 − b²) Σ̂.

Given y = M x + ε, each component takes a Kalman update, and is weighed by its density of y. The
mean of those densities is p̂(y). b = 1 is the bootstrap filter's update, and b = 0 a Gaussian one.
"""

import math
from collections.abc import Callable

import numpy as np

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.compiler import vectorised
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import BLOCK, Array, Indices, apply, combine, normalise
from pspf.numerics.mixture import Mixture
from pspf.presmoothing.clusters.partition import Partition, partition
from pspf.statespace.observation import Measurement

from .criterion import Criterion, shape_score
from .pilot import Components, EMPilot, MixturePilot, Pilot, call_pilot, thin

_ONE_CLUSTER, _ONLY_AXIS = np.empty(0, np.intp), np.ones(1)
#: Steps of power iteration for the leading axis. After them, an axis with 3/4 of the greatest
#: variance keeps a tenth of its starting weight.
_POWER_STEPS = 8


class ShrunkKernel:
    """The shrunk kernel estimate of a swarm, prepared once so that any b is cheap to try.

    Parameters
    ----------
    swarm : Partition
    measurement : Measurement
        The observation, which must be linear Gaussian.
    carried : int
        How many leading coordinates are the state; the rest are an appended h(x).
    pilot : Pilot
    balanced : bool
        Whether the swarm's draws were moment-matched, which the criterion then allows for.

    Attributes
    ----------
    true_signal : callable or None
        If h(x) was appended, the function h, from states (m, carried) to (k, m).
    """

    true_signal: Callable[[Array], Array] | None = None

    def __init__(
        self, swarm: Partition, measurement: Measurement, carried: int, pilot: Pilot, balanced: bool
    ) -> None:
        self.swarm, self.measurement, self.carried, self.pilot = swarm, measurement, carried, pilot
        self.balanced = balanced
        self.axes = axes = KalmanAxes(swarm.cov, measurement)
        #: In the coordinates of `axes`: y less each cluster's M μ̂, (K, k), and each particle's
        #: M (x − μ̂), (k, n).
        self.residuals = np.ascontiguousarray(axes.residuals(swarm.centres))
        self.projected = apply(axes.projection, swarm.deviations)

    def unclustered(self) -> "ShrunkKernel":
        """The estimate without clusters, which shrinks every particle to the overall mean."""
        x = (self.swarm.deviations + self.swarm.per_particle(self.swarm.centres.T)).T
        one = ShrunkKernel(partition(x), self.measurement, self.carried, self.pilot, self.balanced)
        one.true_signal = self.true_signal
        return one

    def prior(self, b: float, g: float) -> Mixture:
        """π̂, with means m_i = (1 − b) μ̂ + b x_i and kernel G = g Σ̂."""
        d, n = self.carried, self.projected.shape[1]
        means = b * self.swarm.deviations[:d] + self.swarm.per_particle(self.swarm.centres.T[:d])
        return Mixture(np.full(n, 1 / n), means.T, g * self.swarm.cov[:d, :d])

    def posterior(self, b: float, g: float) -> tuple[Mixture, float]:
        """p̂(x | y) and log p̂(y) under `prior(b, g)`."""
        swarm, d, (k, n) = self.swarm, self.carried, self.projected.shape
        gain, cov, log_peak = self.axes.condition(g)
        means, log_weights, errors = np.empty((d, n)), np.empty(n), np.empty((k, BLOCK))
        labels = _ONE_CLUSTER if swarm.labels is None else swarm.labels
        prior = swarm.centres, swarm.deviations, self.residuals, self.projected, labels
        work = errors, np.empty(BLOCK)
        _update_components(b, g, self.axes.spread, gain, *prior, *work, means, log_weights)
        weights, log_sum = normalise(log_weights)
        return Mixture(weights, means.T, cov[:d, :d]), log_sum + log_peak - math.log(n)

    @lazy
    def criterion(self) -> Criterion:
        swarm, spread = self.swarm, self.axes.spread
        sd = np.sqrt(spread + 1e-6)  # the floor allows an axis with no spread
        if swarm.labels is None:
            groups, pilot = [self.projected], self._fit_pilot(self.projected, sd, 0)
            owners = np.zeros(len(pilot.weights), np.intp)
        else:
            members = (swarm.labels == c for c in range(len(swarm.sizes)))
            groups = [self.projected.compress(member, axis=1) for member in members]
            fits = [self._fit_pilot(group, sd, c) for c, group in enumerate(groups)]
            owners = np.repeat(np.arange(len(fits)), [len(fit.weights) for fit in fits])
            weights, means, covs = (np.concatenate(part) for part in zip(*fits, strict=True))
            pilot = Components(weights * swarm.sizes[owners] / swarm.sizes.sum(), means, covs)
        shape = shape_score([u * (1 / sd)[:, None] for u in groups]) if self.balanced else 0.0
        peak = self.measurement.noise.log_peak
        return Criterion(
            spread, self.residuals, swarm.sizes, owners, *pilot, peak, self.balanced, shape
        )

    def at(self, b: float) -> tuple[Mixture, float, float]:
        """The posterior, log p̂(y) and the effective sample size, under the paper's kernel."""
        posterior, log_evidence = self.posterior(b, (1 - b) * (1 + b))
        return posterior, log_evidence, posterior.ess

    def smoothed(self, b: float) -> Mixture:
        return self.prior(b, (1 - b) * (1 + b))

    def particles(self) -> Array:
        """The particles before smoothing, (n, d_x)."""
        return self.prior(1.0, 0.0).means

    @property
    def clusters(self) -> int:
        return len(self.swarm.sizes)

    @property
    def surprise(self) -> float:
        scores = self.residuals**2 / (1 + self.axes.spread)
        return float(np.sqrt(scores.mean(axis=1).min()))

    def pilot_of_y(self, b: float) -> Components:
        """The fitted pilot as a mixture for M x, in the units of y."""
        fitted = self.criterion
        from_y = Components(
            fitted.weights, fitted.offsets - fitted.residuals[fitted.owners], fitted.covs
        )
        return from_y.transformed(np.linalg.inv(self.axes.rotation), self.measurement.y)

    def _fit_pilot(self, points: Array, sd: Array, cluster: int) -> Components:
        """Fit the pilot to `points`, one cluster's columns of `projected`, whose scale is `sd`."""
        if isinstance(self.pilot, EMPilot | MixturePilot):
            variances = self.axes.spread if self.swarm.labels is None else None
            points = thin(points, self.pilot.subsample, variances)
            return self.pilot._fit(points, sd, self._leading_axis())
        rotation = self.axes.rotation
        centre = self.measurement.predict(self.swarm.centres)[:, cluster]
        fitted = call_pilot(self.pilot, np.linalg.solve(rotation, points).T + centre)
        return fitted._replace(means=fitted.means - centre).transformed(rotation)

    def _leading_axis(self) -> Array:
        """The direction of greatest spread, by power iteration from a fixed vector.

        The eigenvector itself would jump when two eigenvalues cross.
        """
        spread = self.axes.spread
        if len(spread) == 1:
            return _ONLY_AXIS
        start = np.linalg.solve(
            self.measurement.noise.whitener, np.arange(1, len(spread) + 1) ** -0.5
        )
        growth = (spread / (spread[0] + 1e-300)) ** _POWER_STEPS
        axis = (self.axes.rotation @ start) * (growth + 1e-12)
        return axis / np.linalg.norm(axis)


@vectorised
def _update_components(
    b: float,
    g: float,
    spread: Array,
    gain: Array,
    centres: Array,
    deviations: Array,
    residuals: Array,
    projected: Array,
    labels: Indices,
    errors: Array,
    corrections: Array,
    means: Array,
    log_weights: Array,
) -> None:
    """Fill in each component's mean m_i + Q e_i and its log-weight, where e_i = y − M m_i."""
    for start in range(0, len(log_weights), BLOCK):
        logs, cluster = log_weights[start : start + BLOCK], labels[start:]
        for p in range(len(logs)):
            logs[p] = 0.0
        for j in range(len(spread)):
            error, scale = errors[j, : len(logs)], -0.5 / (1 + g * spread[j])
            _shrink(error, residuals, j, cluster, -b, projected[j, start:])
            for p in range(len(logs)):
                logs[p] += scale * error[p] * error[p]
        for i in range(len(means)):
            mean = means[i, start : start + BLOCK]
            _shrink(mean, centres, i, cluster, b, deviations[i, start:])
            moved = corrections[: len(mean)]
            combine(gain[i], errors, len(spread), moved)
            for p in range(len(mean)):
                mean[p] += moved[p]


@vectorised
def _shrink(out: Array, centres: Array, j: int, labels: Indices, b: float, row: Array) -> None:
    """Coordinate j of each particle's centre, plus b times `row`."""
    first = centres[0, j]
    for p in range(len(out)):
        out[p] = (centres[labels[p], j] if len(labels) else first) + b * row[p]
