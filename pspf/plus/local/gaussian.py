"""Kalman's update, where control variates show a prediction to be one Gaussian or a few."""

import math
from typing import NamedTuple

import numpy as np

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics.linalg import Array, Indices, inverse_root, mean_and_cov, normalise
from pspf.numerics.mixture import Mixture
from pspf.numerics.shape import CHANCE
from pspf.numerics.spacings import clumping
from pspf.paper.guard import normal_score
from pspf.plus import tuning
from pspf.plus.prediction.control_variates import Moments, controlled_moments
from pspf.plus.prediction.swarm import Prediction
from pspf.presmoothing.clusters.gaps import beyond_gap
from pspf.statespace.observation import Measurement

from .edgeworth import skewness_term


class Updated(NamedTuple):
    """A posterior, log p̂(y), and the normal score of y's distance from the nearest Gaussian."""

    posterior: Mixture
    log_evidence: float
    surprise: float


def of_one_gaussian(prediction: Prediction, measurement: Measurement) -> Updated | None:
    """Kalman's update, if the prediction is a linear function of a Gaussian and of normal draws.

    The result is None unless any nonlinearity is small beside the observation noise.
    """
    if not prediction.is_gaussian:
        return None
    moments = prediction.moments
    assert moments
    axes = KalmanAxes(moments.cov, measurement)
    updated, error = _kalman(moments, axes)
    if moments.is_linear:
        return updated
    is_seen = moments.nonlinearity * axes.spread[0] > tuning.FAINT
    if is_seen and clumping(measurement.predict(prediction.after)) > tuning.MOST_BLUR:
        return None  # the small residual is fine structure, such as rounding
    # A slight skew would bias every step the same way.
    skew = skewness_term(prediction.skewness(axes.projection), axes.spread, error)
    return updated._replace(log_evidence=updated.log_evidence + skew)


def of_separate_gaussians(prediction: Prediction, measurement: Measurement) -> Updated | None:
    """A Kalman update for each mode, or None unless gaps split the swarm into Gaussian modes."""
    n = len(prediction.after)
    if len(prediction.previous.weights) > 1 or prediction.qmc_dimension == math.inf:
        return None
    humps = _between_gaps(np.ascontiguousarray(prediction.after.T), np.arange(n), cuts=2)
    if len(humps) == 1:
        return None
    parts = []
    for members in humps:
        moments = _linear_moments(prediction, members)
        if moments is None:
            return None
        parts.append(_kalman(moments, KalmanAxes(moments.cov, measurement))[0])
    shares = np.array([len(members) / n for members in humps])
    weights, log_evidence = normalise(np.log(shares) + [part.log_evidence for part in parts])
    kept = np.flatnonzero(weights > np.finfo(float).eps)
    cov, *others = (parts[i].posterior.cov for i in kept)
    if not all(np.allclose(cov, other, atol=0) for other in others):  # a `Mixture` has one cov
        return None
    posterior = Mixture(weights[kept], np.vstack([parts[i].posterior.means for i in kept]), cov)
    return Updated(posterior, log_evidence, min(part.surprise for part in parts))


def _kalman(prior: Moments, axes: KalmanAxes) -> tuple[Updated, Array]:
    """The update, and y − M μ in the `axes`."""
    error = axes.residuals(prior.mean[None, :])[0]
    square = float(error.dot(error / (1 + axes.spread)))
    gain, cov, log_peak = axes.condition()
    posterior = Mixture(np.ones(1), (prior.mean + gain.dot(error))[None, :], cov)
    return Updated(posterior, log_peak - square / 2, normal_score(square, len(error))), error


def _between_gaps(columns: Array, members: Indices, cuts: int) -> list[Indices]:
    """The `members`, cut at their clearest gap, and each side again until `cuts` are used up."""
    upper = beyond_gap(columns.take(members, axis=1), np.ones(len(members))) if cuts else None
    if upper is None:
        return [members]
    sides = members[upper], members[~upper]
    return [hump for side in sides for hump in _between_gaps(columns, side, cuts - 1)]


def _linear_moments(prediction: Prediction, members: Indices) -> Moments | None:
    """The exact mean and covariance of the hump that `members` form, or None if it is not Gaussian.

    The hump must be a linear function of the earlier states and the scores. If the state or a shock
    also decides which hump a particle joins, as at a threshold, the hump is a truncated Gaussian.
    That shows as a gap between its sample moments and those that the regression implies.
    """
    scores = np.concatenate(prediction.rng.scores(prediction.first_score)).take(members, axis=1)
    before, after = prediction.before[members], prediction.after[members]
    moments = controlled_moments(before, [scores], after)
    if moments is None or not moments.is_linear:
        return None
    on_state, on_scores = np.split(moments.slopes, [before.shape[1]], axis=1)
    previous = prediction.previous
    mean = moments.mean + on_state.dot(previous.means[0] - before.mean(axis=0))
    cov = on_state.dot(previous.cov).dot(on_state.T) + on_scores.dot(on_scores.T)
    (own_mean, own_cov), whitener = mean_and_cov(after.T), inverse_root(cov)[0]
    spread = whitener.dot(own_cov).dot(whitener.T) - np.eye(len(whitener))
    errors = np.append(whitener.dot(own_mean - mean), spread / math.sqrt(2))
    if len(members) * (errors**2).max(initial=0) > CHANCE * (1 + math.log(len(errors) or 1)):
        return None
    return moments._replace(mean=mean, cov=cov)
