"""The bandwidth criterion C̄(b), the estimated mean squared error of p̂(y), ready for plotting.

It is given as a curve over b and as a map over b and time. `check` measures the true mean squared
error by simulation, for comparison.
"""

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

#: The values of b in the map over time. They are evenly spaced on the plots' axis of b, which is
#: stretched near 1.
MAP_GRID = unstretch((np.arange(40) + 0.5) / 40)
#: The values of b at which `check` measures the true error.
CHECK_GRID = np.array([0, 0.25, 0.5, 0.7, 0.82, 0.9, 0.95, 0.975, 0.99, 0.997, 0.999, 0.9999, 1])
#: The dashboard mentions the guard for outliers only if it took over this share of an update.
NOTABLE = 0.1

_CURVE_GRID = unstretch(np.linspace(0, 1, 121))
_ESTIMATE_GRID = unstretch(np.linspace(0, 1, 25))  # coarser, since each b costs an update
#: The errors that an update may raise at a b that the filter did not use, as when the model refuses
#: a smoothed state.
_REFUSALS = ModelError, FloatingPointError, np.linalg.LinAlgError


def curve(update: Update) -> CriterionValues:
    """The criterion over [0, 1], on a grid that includes the update's own b."""
    local = estimator_of(update)
    corners = local.grid.b if isinstance(local, LocalLikelihood) else np.empty(0)
    return update.criterion(np.union1d(_CURVE_GRID, [update.b, *corners]))


def estimates(update: Update) -> tuple[Array, Array]:
    """A grid of b, and the log p̂(y) that the update's swarm gives at each; NaN where it fails."""
    grid = np.union1d(_ESTIMATE_GRID, [update.b])
    return grid, np.array([_estimate(update, b) for b in grid])


def _estimate(update: Update, b: float) -> float:
    try:
        return update.at(b).log_evidence
    except _REFUSALS:
        return math.nan


def trade_off(update: Update | None) -> float:
    """A score of how well a step illustrates the trade-off between bias and variance.

    The score is high if the squared bias at b = 0 and the variance at b = 1 are both far above C̄
    at the chosen b, and if bias and variance are of similar size at that b. It is in powers of ten,
    and is -inf for a step with no such trade-off.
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
    """log₁₀ of the ratio of C̄(b) to its minimum, on `MAP_GRID`; NaN for a step with no update."""
    if update is not None:
        with suppress(*_REFUSALS):
            logs = update.criterion(MAP_GRID).log_total
            if np.isfinite(logs).all():
                return (logs - logs.min()) / math.log(10)
    return np.full(len(MAP_GRID), np.nan)


@dataclass(frozen=True, eq=False)
class Check:
    """The squared bias and the variance of p̂(y) at one step, `measured` over `redraws` new swarms.

    `log_evidence` is the true log p(y), and `estimates` holds each swarm's log p̂(y), with a column
    for each b. `resolved` marks the b at which the bias is more than two standard errors from zero.
    At any other b the squared bias is mostly Monte Carlo noise.

    For a non-Gaussian y, the criterion refers to a Gaussian approximation of the likelihood, while
    p̂(y) is `corrected` to the true likelihood. The measured errors are then rescaled to the
    approximation's p(y), so that they can be drawn beside the criterion.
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
    """Repeat step t with new random numbers, and measure the error of p̂(y) at each b.

    Every repeat starts from the same previous posterior. If the transition is Gaussian and the
    observation linear, the true p(y) is an average of Gaussian densities over that posterior.
    Otherwise it is the mean over the repeats of the estimate at b = 1, which is unbiased.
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
