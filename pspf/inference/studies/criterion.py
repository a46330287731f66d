"""The criterion as a curve, as a map over time, and measured by brute force."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from pspf.filters.auxiliary import transition_cov
from pspf.filters.base import Now
from pspf.filters.pspf import PSPF
from pspf.filters.replay import Replay
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Streams
from pspf.presmoothing.criterion import CriterionValues
from pspf.presmoothing.update import Update, prepare
from pspf.resampling.ordinary import resample
from pspf.statespace.frame import Frame
from pspf.statespace.model import expected_state
from pspf.statespace.observation import measure

#: The rows of the map over time: the middles of equal cells.
MAP_GRID = (np.arange(40) + 0.5) / 40
#: Where the criterion is measured.
CHECK_GRID = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98, 1])

_CURVE_GRID = np.sin(np.linspace(0, np.pi / 2, 121))  # dense near 1, where C̄ changes fastest


def curve(update: Update) -> CriterionValues:
    """The criterion over [0, 1], on a grid that includes the update's own b."""
    return update.criterion(np.union1d(_CURVE_GRID, [update.b]))


def excess(update: Update | None) -> Array:
    """log₁₀ of C̄ over its least value, on `MAP_GRID`; NaN for a step with no update."""
    if update is not None:
        logs = update.criterion(MAP_GRID).log_total
        if np.isfinite(logs).all():
            return (logs - logs.min()) / math.log(10)
    return np.full(len(MAP_GRID), np.nan)


class Check(NamedTuple):
    """The measured error of p̂(y) at one step.

    `resolved` says where the bias is more than two standard errors from zero. Elsewhere its
    square is mostly the noise of the measurement.
    """

    measured: CriterionValues
    resolved: Array
    log_evidence: float
    redraws: int


def check(
    replay: Replay, t: int, redraws: int = 200, on_redraw: Callable[[int], None] = lambda i: None
) -> Check:
    """Draw the swarm of step t again and again from the posterior before it, and measure p̂(y).

    The true p(y) is a sum over that posterior where the transition is Gaussian and the observation
    linear. Otherwise it is the mean of SIR's estimate, which is unbiased, over all the redraws.
    """
    filter, model, y = replay.run.filter, replay.run.model, replay.run.y[t]
    assert isinstance(filter, PSPF)
    measurement = measure(model.observation, y, t, replay.run.mean.shape[1])
    if measurement is None:
        raise ValueError("y is missing at this step, so there is no p(y) to estimate")
    before = replay[t - 1].posterior if t else None
    estimates, truths = np.empty((redraws, len(CHECK_GRID))), np.empty(redraws)
    for i in range(redraws):
        on_redraw(i)
        now = Now(model, t, y, measurement, Streams(replay.run._key + 1 + i))
        previous = before or filter._start(model, now.rng("start"))
        x = filter._predict(previous, now)
        smoother = prepare(x, measurement, now.augmentation_rng(), filter.pilot, filter.clusters)
        estimates[i] = [smoother.posterior(b, 1 - b * b)[1] for b in CHECK_GRID]
        truths[i] = _log_evidence(previous, x, now)

    truth = float(logsumexp(truths) - math.log(redraws))
    scale = np.maximum(estimates.max(axis=0), truth)  # the values themselves may underflow
    errors = np.exp(estimates - scale) - np.exp(truth - scale)
    bias, variance = errors.mean(axis=0), errors.var(axis=0)
    of_truth = np.exp(truths[:, None] - scale).var(axis=0)
    with np.errstate(divide="ignore"):
        logs = 2 * scale + np.log([bias**2, variance, bias**2 + variance])
    resolved = bias**2 > 4 * (variance + of_truth) / redraws
    return Check(CriterionValues(CHECK_GRID, *logs), resolved, truth, redraws)


def _log_evidence(previous: Mixture, x: Array, now: Now) -> float:
    """The log of an unbiased estimate of p(y), the least noisy that the model allows."""
    model, measurement = now.model, now.measurement
    assert measurement is not None
    if measurement.matrix is None or not (model.transition_mean and model.transition_cov):
        logs = measurement.log_likelihood(x)
    else:
        parents = resample(previous, len(x), now.rng("truth"))
        frame = Frame(transition_cov(model, parents, now.t), measurement)
        logs = frame.innovations(expected_state(model, parents, now.t))[1]
    return float(logsumexp(logs) - math.log(len(logs)))
