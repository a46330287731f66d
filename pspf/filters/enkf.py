"""The stochastic ensemble Kalman filter (Burgers, van Leeuwen and Evensen, 1998)."""

import math
from dataclasses import dataclass

import numpy as np

from pspf.constraints.transform import Transform
from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.linalg import Array, moments, normalise
from pspf.numerics.mixture import Mixture, Swarm
from pspf.results.step import Step
from pspf.statespace.custom import can_draw_y, no_sample
from pspf.statespace.density import Density
from pspf.statespace.model import Model
from pspf.statespace.observation import Measurement, Noise
from pspf.statespace.support import circular_mean, nearest, support_of

from .base import Now, ParticleFilter


@dataclass(frozen=True)
class EnKF(ParticleFilter):
    """The ensemble Kalman filter with n members and perturbed observations.

    Its likelihood is that of the Gaussian with the ensemble's mean and covariance, so its error
    does not vanish as n grows unless the model is linear and Gaussian. It uses only the mean and
    the variance of a `NonGaussian` observation.

    If the state has a categorical coordinate, the members with each of its values are updated as a
    separate ensemble, and weighed by that ensemble's likelihood. A member that leaves its support
    is reflected at the bound, and counts are rounded.
    """

    def _check(self, model: Model) -> None:
        super()._check(model)
        if not can_draw_y(model.observation):
            raise no_sample("the EnKF")

    def _is_continuous(self) -> bool:
        return True

    def _update(self, x: Array, measurement: Measurement, now: Now) -> Step:
        rng, support = now.rng("update"), support_of(now.model)
        if support is None:
            members, increment = _analyse(x, x, measurement, rng)
            return Step(now.t, now.y, increment, Swarm(members), self.n, swarm=x)
        transform, groups = Transform(support, x, bent=False), support.groups(x)
        if groups is None:
            members, increment = _analyse(x, transform.free(x), measurement, rng)
            return Step(now.t, now.y, increment, Swarm(transform.legal(members)), self.n, swarm=x)
        members, log_weights = transform.free(x), np.empty(self.n)
        for group in groups == np.arange(groups.max() + 1)[:, None]:
            members[group], log_weights[group] = _analyse(
                x[group], members[group], measurement, rng
            )
        weights, log_sum = normalise(log_weights)
        posterior = Mixture(weights, transform.legal(members), np.zeros((x.shape[1],) * 2))
        return Step(now.t, now.y, log_sum - math.log(self.n), posterior, posterior.ess, swarm=x)


def _analyse(
    x: Array, members: Array, measurement: Measurement, rng: np.random.Generator
) -> tuple[Array, float]:
    """The analysis step and log p(y). `members` are the states `x` with angles unwrapped."""
    if measurement.density:
        members, measurement = _by_moments(x, members, measurement.density)
    elif measurement.matrix is None or measurement.periods is not None:
        extra = measurement.extra_coordinates(x, rng).T
        periods = measurement.periods
        # Unwrap around the ensemble's mean, so that a y opposite it cannot split it.
        if periods is not None:
            centre = nearest(circular_mean(extra, periods), measurement.y, periods)
            extra = nearest(extra, centre, periods)
        members, measurement = np.hstack([members, extra]), measurement.augmented(x.shape[1])
    mean, _, cov = moments(members)
    axes = KalmanAxes(cov, measurement)
    increment = float(axes.innovations(mean[None, :])[1][0])
    return axes.perturbed_update(members, rng)[:, : x.shape[1]], increment


def _by_moments(x: Array, members: Array, density: Density) -> tuple[Array, Measurement]:
    """Approximate y by its mean given the state, plus Gaussian noise of its average variance."""
    seen, signals = density.seen, density.signals(x)
    k, d = len(seen), x.shape[1]
    given = density.given(signals)
    if not np.isfinite(density.terms(signals)).all():
        _check_possible(x, signals, density)
    means, variances = (part[:, seen] for part in given.moments())
    if not np.isfinite(means + variances).all():  # tails too heavy for moments
        low, means, high = np.quantile(given.draws()[..., seen], [0.1587, 0.5, 0.8413], axis=0)
        variances = ((high - low) / 2) ** 2
    y = density.row[seen]
    if density.periods is not None:
        means = nearest(means, y, density.periods[seen])
    # A count that is certain, as when an epidemic is over, still stands for a unit interval.
    least = 1 / (2 * math.pi) if given.discrete else 1e-12 * means.var(axis=0) + 1e-100
    noise = Noise.of(np.diag(np.maximum(variances.mean(axis=0), least)))
    return np.hstack([members, means]), Measurement(
        y, noise, np.eye(k, d + k, d), lambda x: x.T[d:]
    )


def _check_possible(x: Array, signals: Array, density: Density) -> None:
    """Refuse a y that no signal far around the ensemble can give. Moments would accept it."""
    if density(x).max() == -np.inf:
        mean = signals.mean(axis=0)
        as_signal = [np.nan_to_num(density.row)] if density.separable else []
        tried = np.vstack([mean + 10 * (signals - mean), signals, *as_signal])
        if not (density.terms(tried) > -np.inf).any(axis=0).all():
            raise density.impossible()
