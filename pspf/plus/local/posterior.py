"""The posterior of local likelihood: a square-root Kalman update, and then regularisation.

The weighted particles are moved as in an ensemble square-root filter. They then get the shrunk
kernel of Liu and West (2001), the widest that keeps their skewness within sampling error.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import ROUNDING, Array, apply, inverse_root, normalise, root
from pspf.numerics.mixture import Mixture, squared_bandwidth
from pspf.numerics.shape import non_normality, shape_of
from pspf.paper.guard import ramp
from pspf.plus import tuning

from .edgeworth import log_correction

#: A cluster with less than this share of the posterior may end up too wide, so that it does not
#: narrow the kernel that all the clusters share.
_LIGHT = 1e-4


class Shape(NamedTuple):
    """How far from Gaussian the least Gaussian whitened coordinate of a sample is."""

    score: float  # the largest Jarque–Bera statistic of the d axes, over 1 + log d
    room: float  # from 0 for a two-point distribution, which a kernel ruins, to 1 for a Gaussian


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Particles of total mass exp(`log_mass`), as `deviations` (d, m) from their mean."""

    log_mass: float
    mean: Array
    cov: Array
    deviations: Array
    weights: Array

    def leading(self, d: int) -> "WeightedSample":
        parts = self.mean[:d], self.cov[:d, :d], self.deviations[:d]
        return WeightedSample(self.log_mass, *parts, self.weights)

    def updated(
        self, axes: KalmanAxes, d: int, inflation: float = 1.0, corrected: bool = False
    ) -> "WeightedSample":
        """The first d coordinates after Kalman's update. `axes` must be those of this `cov`.

        If `corrected`, the mass gets Edgeworth's correction.
        """
        gain, cov, log_peak = axes.condition(inflation)
        error, variances = axes.residuals(self.mean[None, :])[0], 1 + inflation * axes.spread
        log_mass = self.log_mass + log_peak - 0.5 * float(error.dot(error / variances))
        if corrected:
            signals = apply(axes.projection, self.deviations)
            log_mass += log_correction(signals, self.weights, axes.spread, error)
        mean = self.mean[:d] + gain[:d].dot(error)
        if "shape" in vars(self) and self.is_gaussian:  # the moments are then enough
            return WeightedSample(log_mass, mean, cov[:d, :d], np.empty((d, 0)), self.weights)
        # The square root filter's gain, which leaves the deviations with the new covariance.
        move = np.eye(d, len(cov)) - (gain[:d] / (1 + variances**-0.5)).dot(axes.projection)
        moved = apply(math.sqrt(inflation) * move, self.deviations)
        return WeightedSample(log_mass, mean, cov[:d, :d], moved, self.weights)

    @property
    def is_gaussian(self) -> bool:
        return self.shape.score <= tuning.GAUSSIAN_SCORE / 2

    @lazy
    def ess(self) -> float:
        return 1 / float(self.weights.dot(self.weights))

    @lazy
    def whitener(self) -> Array:
        return inverse_root(self.cov)[0]

    @property
    def white(self) -> Array:
        return apply(self.whitener, self.deviations)

    @lazy
    def shape(self) -> Shape:
        if not self.deviations.size:
            return Shape(0.0, 1.0)
        skewness, kurtosis = shape_of(self.white, self.weights)
        score = non_normality(skewness, kurtosis).max(initial=0) * self.ess
        room = (1 + (kurtosis - skewness**2) / 2).min(initial=1)  # zero at Pearson's bound
        return Shape(score / (1 + math.log(len(self.whitener) or 1)), max(room, 0.0))

    def kernel_share(self) -> float:
        """1 − b², for the b that shrinks the skewness by no more than its noise accounts for."""
        score, room = self.shape
        if score <= tuning.GAUSSIAN_SCORE:
            return 1.0
        d = len(self.whitener)
        least = min(squared_bandwidth(self.ess, d), 1.0)  # without it a chaotic state is soon lost
        return max(1 - (1 - tuning.GAUSSIAN_SCORE / score) ** (2 / 3), least) * room


def smoothed(source: Iterable[WeightedSample], n: int) -> tuple[Mixture, float, float]:
    """The samples under one shrunk kernel, the log of their mass, and the effective sample size."""
    samples = list(source)
    log_mass = samples[0].log_mass
    if len(samples) > 1:
        masses, log_mass = normalise(np.array([sample.log_mass for sample in samples]))
        samples = [sample for mass, sample in zip(masses, samples, strict=True) if mass > ROUNDING]
        if len(samples) > 1:
            mixture = _joined(masses[masses > ROUNDING].tolist(), samples)
            return mixture, log_mass, mixture.ess
    sample = samples[0]
    g = sample.kernel_share()
    # A non-Gaussian sample is resampled at random, which loses the share 1 / n of its variance at
    # each step. A model with no noise would never win that back, so it is restored here.
    inflation = 1 + ramp(
        sample.shape.score, tuning.GAUSSIAN_SCORE / 2, 2 * tuning.GAUSSIAN_SCORE
    ) / max(n - 1, 1)
    if g == 1:
        return (
            Mixture(np.ones(1), sample.mean[None, :], inflation * sample.cov),
            log_mass,
            sample.ess,
        )
    means = math.sqrt((1 - g) * inflation) * sample.deviations + sample.mean[:, None]
    return Mixture(sample.weights, means.T, g * inflation * sample.cov), log_mass, sample.ess


def _joined(masses: list[float], samples: list[WeightedSample]) -> Mixture:
    """The clusters as one mixture, whose kernel is narrowed until it fits inside each cluster.

    Each sample may be as large as the swarm, so it leaves the list as soon as it has been copied.
    """
    kernel = _common_kernel(masses, samples)
    weights = np.concatenate(
        [m * sample.weights for m, sample in zip(masses, samples, strict=True)]
    )
    means, start = np.empty((len(kernel), len(weights))), 0
    for mass in masses:
        sample, move = samples.pop(0), np.eye(len(kernel))
        if mass > _LIGHT:
            move = root(sample.cov - kernel)[:, root(sample.cov).diagonal() > 0] @ sample.whitener
        own = means[:, start : start + len(sample.weights)]
        start += len(sample.weights)
        np.matmul(move, sample.deviations, out=own)
        own += sample.mean[:, None]
    return Mixture(weights / weights.sum(), means.T, kernel)


def _common_kernel(masses: list[float], samples: list[WeightedSample]) -> Array:
    parts = list(zip(masses, samples, strict=True))
    kernel = np.sum([mass * sample.kernel_share() * sample.cov for mass, sample in parts], axis=0)
    for whitener in (sample.whitener for mass, sample in parts if mass > _LIGHT):
        if len(whitener) < np.count_nonzero(root(kernel).diagonal()):  # a singular cluster
            return 0 * kernel
        kernel /= max(1.01 * np.linalg.eigvalsh(whitener @ kernel @ whitener.T).max(initial=0), 1)
    return kernel
