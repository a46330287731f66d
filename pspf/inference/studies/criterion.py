"""The criterion as a curve, as a map over time, and measured by brute force."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pspf.exact.kalman_update import KalmanAxes
from pspf.filters.auxiliary import transition_cov
from pspf.filters.base import Loop
from pspf.filters.replay import Replay
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture
from pspf.numerics.stretch import unstretch
from pspf.paper.criterion import CriterionValues
from pspf.plus.local.likelihood import LocalLikelihood
from pspf.presmoothing.result import Update, estimator_of
from pspf.resampling.ordinary import resample
from pspf.results.run import key_of
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, draw_initial, expected_state
from pspf.statespace.observation import Measurement, measure
from pspf.statespace.support import support_of

#: The rows of the map over time: the middles of equal cells of the stretched scale.
MAP_GRID = unstretch((np.arange(40) + 0.5) / 40)
#: The values of b at which `check` measures the true error.
CHECK_GRID = np.array([0, 0.25, 0.5, 0.7, 0.82, 0.9, 0.95, 0.975, 0.99, 0.997, 0.999, 0.9999, 1])
#: The guard's action is reported only if its share of an update is at least this.
NOTABLE = 0.1

_CURVE_GRID = unstretch(np.linspace(0, 1, 121))
_ESTIMATE_GRID = unstretch(np.linspace(0, 1, 25))  # coarser, since each is a whole update
#: The errors that an update may raise at a b that the filter did not use, as when the model refuses
#: a smoothed state.
_REFUSALS = ModelError, FloatingPointError, np.linalg.LinAlgError


def curve(update: Update) -> CriterionValues:
    """The criterion over [0, 1], on a grid that includes the update's own b."""
    local = estimator_of(update)
    corners = local.grid.b if isinstance(local, LocalLikelihood) else np.empty(0)
    return update.criterion(np.union1d(_CURVE_GRID, [update.b, *corners]))


def estimates(update: Update) -> tuple[Array, Array]:
    """A grid of b that includes the update's own, and log p̂(y) of its swarm there or NaN."""
    grid = np.union1d(_ESTIMATE_GRID, [update.b])
    return grid, np.array([_estimate(update, b) for b in grid])


def _estimate(update: Update, b: float) -> float:
    try:
        return update.at(b).log_evidence
    except _REFUSALS:
        return math.nan


def trade_off(update: Update | None) -> float:
    """How plainly bias and variance compete for b, in powers of ten. It is -inf if they do not.

    The bias at b = 0 and the variance at b = 1 should both tower over C̄ at the chosen b, and
    there neither part should be more than ten times the other.
    """
    if update is None or update.guard >= NOTABLE or not 0 < update.b < 1:
        return -math.inf
    values = update.criterion([0, update.b, 1])
    bias, variance = values.log_squared_bias.tolist(), values.log_variance.tolist()
    gain = min(bias[0], variance[2]) - float(values.log_total[1])
    imbalance = max(abs(bias[1] - variance[1]) - math.log(10), 0)
    score = (gain - imbalance) / math.log(10)
    return score if math.isfinite(score) else -math.inf


def excess(update: Update | None) -> Array:
    """log₁₀ of C̄ over its least value, on `MAP_GRID`; NaN for a step with no update."""
    if update is not None:
        with suppress(*_REFUSALS):
            logs = update.criterion(MAP_GRID).log_total
            if np.isfinite(logs).all():
                return (logs - logs.min()) / math.log(10)
    return np.full(len(MAP_GRID), np.nan)


@dataclass(frozen=True, eq=False)
class Check:
    """The measured error of p̂(y) at one step.

    `resolved` says where the bias is more than two standard errors from zero. Elsewhere its square
    is mostly the noise of the measurement. For a non-Gaussian y the estimate is `corrected`, while
    the criterion refers to a Gaussian approximation. The errors are then rescaled to the p(y) of
    that approximation. `estimates` holds each new swarm's log p̂(y), with a column for each b of
    `measured`.
    """

    measured: CriterionValues
    resolved: Array
    log_evidence: float
    redraws: int
    estimates: Array
    corrected: bool = False

    @property
    def best_b(self) -> float:
        """The measured b with the least error."""
        return float(self.measured.b[self.measured.log_total.argmin()])


def check(
    replay: Replay, t: int, redraws: int = 200, on_redraw: Callable[[int], None] = lambda i: None
) -> Check:
    """Take step t again and again from the posterior before it, and measure p̂(y) at each b.

    The true p(y) is a sum over that posterior where the transition is Gaussian and the observation
    linear. Otherwise p(y) is the mean of the estimate at b = 1, which is unbiased, over the
    redraws.
    """
    run = replay.run
    measurement = measure(run.model.observation, run.y[t], t, run.mean.shape[1])
    if measurement is None:
        raise ValueError("y is missing at this step, so there is no p(y) to estimate")
    before, update = replay[t - 1].posterior if t else None, replay[t].update
    assert update is not None
    found, truths = np.empty((redraws, len(CHECK_GRID))), np.empty(redraws)
    for i in range(redraws):
        on_redraw(i)
        key = key_of(run) + 1 + i
        step = next(Loop(run.filter, run.model, key).steps([run.y[t]], t, before))
        assert step.update is not None
        found[i] = [step.update.at(b).log_evidence for b in CHECK_GRID]
        truths[i] = _log_evidence(run.model, before, step, measurement, np.random.default_rng(key))

    truth = float(logsumexp(truths) - math.log(redraws))
    scale = np.maximum(found.max(axis=0), truth)  # the values themselves may underflow
    errors = np.exp(found - scale) - np.exp(truth - scale)
    bias, variance = errors.mean(axis=0), errors.var(axis=0)
    of_truth = np.exp(truths[:, None] - scale).var(axis=0)
    with np.errstate(divide="ignore"):
        logs = 2 * scale + np.log([bias**2, variance, bias**2 + variance])
    resolved = bias**2 > 4 * (variance + of_truth) / redraws
    shift = estimator_of(update).at(update.b)[1] - update.at(update.b).log_evidence
    measured = CriterionValues(CHECK_GRID, *(logs + 2 * shift))
    return Check(measured, resolved, truth, redraws, found, bool(shift))


def _log_evidence(
    model: Model, before: Mixture | None, step: Step, seen: Measurement, rng: np.random.Generator
) -> float:
    """The log of an unbiased estimate of p(y), the least noisy that the model allows."""
    assert step.swarm is not None and step.update is not None
    n, plain = len(step.swarm), seen.periods is None and support_of(model) is None
    if plain and seen.matrix is not None and model.transition_mean and model.transition_cov:
        parents = resample(before, n, rng) if before else draw_initial(model, rng, n)
        frame = KalmanAxes(transition_cov(model, parents, step.t), seen)
        logs = frame.innovations(expected_state(model, parents, step.t))[1]
    elif isinstance(estimator_of(step.update), LocalLikelihood):
        # PSPFPlus may have drawn more particles than `step.swarm` holds.
        return step.update.at(1.0).log_evidence
    else:
        logs = seen.log_likelihood(step.swarm)
    return float(logsumexp(logs) - math.log(n))
