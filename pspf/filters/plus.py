"""The pre-smoothed filter with all that this project adds to it (docs/extensions.md)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Regularised, Swarm
from pspf.numerics.qmc import QMCGenerator
from pspf.plus import tuning
from pspf.plus.local.gaussian import Updated, of_one_gaussian, of_separate_gaussians
from pspf.plus.local.need import Need
from pspf.plus.local.stages import local_update
from pspf.plus.prediction.control_variates import controlled_moments
from pspf.plus.prediction.importance import WeightedSwarm
from pspf.plus.prediction.swarm import Prediction, predict
from pspf.presmoothing.result import Shortcut, Update
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model
from pspf.statespace.support import support_of

from .base import Now, ParticleFilter, or_from_bare


@dataclass(frozen=True)
class PSPFPlus(ParticleFilter):
    """The filter to use: n particles, smoothed only where that pays, and nothing to tune.

    It is sequential quasi-Monte Carlo. Where the effective sample size is low it draws up to three
    more swarms, by adaptive importance sampling. It smooths the particles near y if the weights
    still degenerate, or if the swarm's shape shows that smoothing would lose nothing. On a linear
    Gaussian model it is Kalman's filter.

    Examples
    --------
    >>> import pspf
    >>> model, flows = pspf.models.LocalLevel(), pspf.data.nile()
    >>> ours, exact = pspf.PSPFPlus(n=1000).run(model, flows, 1), pspf.Exact().run(model, flows)
    >>> abs(ours.loglik - exact.loglik) < 0.05
    True
    """

    def _start(self, model: Model, rng: np.random.Generator) -> Mixture:
        """A Gaussian if the initial state is linear in normal draws, and else the particles."""
        qmc = QMCGenerator(rng, self.n, turn=-1)
        swarm = super()._start(model, qmc)
        if not support_of(model):
            found = controlled_moments(np.empty((self.n, 0)), qmc.scores(), swarm.means)
            if found and found.is_linear:
                return _gaussian(found.mean, found.cov)
        return swarm

    def _step(self, previous: Mixture, now: Now) -> Step:
        """Predict, and end at the first stage that will do: Kalman, weighting or smoothing."""
        prediction = or_from_bare(partial(_draw_swarm, now, n=self.n), previous, now)
        x, measurement = prediction.after, now.measurement
        if measurement is None:
            return Step(now.t, now.y, 0.0, _unobserved(prediction, now), ess=self.n, swarm=x)

        linear = measurement.matrix is not None and measurement.periods is None
        linear = linear and not support_of(now.model)
        kalman = of_one_gaussian(prediction, measurement) if linear else None
        farthest = tuning.FAR_TAIL if prediction.is_exactly_gaussian else tuning.TAIL
        if kalman and kalman.surprise <= farthest:
            return _kalman_step(kalman, prediction, now)

        swarm = WeightedSwarm(prediction, measurement)
        if linear and not kalman and swarm.ess < tuning.AMPLE_ESS:
            humps = of_separate_gaussians(prediction, measurement)
            if humps and humps.surprise <= tuning.FAR_TAIL:
                return _kalman_step(humps, prediction, now)

        need = Need(swarm, support_of(now.model))
        while need.more_particles() and now.turns.may_call_again(now.t):
            swarm.draw_more(partial(_draw_swarm, now, prediction.previous), need.proposal())
        if kalman and swarm.is_exactly_gaussian:  # the swarms steered toward y found no rare shock
            return _kalman_step(kalman, prediction, now)
        if need.smoothing():
            smoothed = _try_smoothing(swarm, now)
            if smoothed and need.is_met_by(smoothed, now.rng("witness")):
                posterior = Regularised.of(smoothed.posterior, swarm.posterior)
                return _step_of(smoothed, posterior, x, now)
        update = _weighting(swarm, now)
        return _step_of(update, update.posterior, x, now)


def _draw_swarm(now: Now, previous: Mixture, n: int, *further: Any) -> Prediction:
    return predict(now.model, previous, n, now.t, now.streams, *further)


def _step_of(update: Update, posterior: Mixture, x: Array, now: Now) -> Step:
    return Step(now.t, now.y, update.log_evidence, posterior, update.ess, update.b, x, update)


def _gaussian(mean: Array, cov: Array) -> Mixture:
    return Mixture(np.ones(1), mean[None, :], cov)


def _unobserved(prediction: Prediction, now: Now) -> Mixture:
    if support_of(now.model) or not prediction.is_gaussian:
        return Swarm(prediction.after)
    assert prediction.moments
    return _gaussian(prediction.moments.mean, prediction.moments.cov)


def _kalman_step(kalman: Updated, prediction: Prediction, now: Now) -> Step:
    """b = 0: the prediction is known to be Gaussian, or a few Gaussians."""

    def full() -> Update:
        assert now.measurement
        return _smoothed_update(WeightedSwarm(prediction, now.measurement), now)

    update = Shortcut(0.0, kalman.log_evidence, kalman.posterior, len(prediction.after), full)
    return _step_of(update, update.posterior, prediction.after, now)


def _weighting(swarm: WeightedSwarm, now: Now) -> Update:
    """b = 1: the unsmoothed particles, weighed by y."""
    assert swarm.posterior
    full = partial(_smoothed_update, swarm, now)
    return Shortcut(1.0, swarm.log_evidence, swarm.posterior, swarm.ess, full)


def _smoothed_update(swarm: WeightedSwarm, now: Now) -> Update:
    support = now.constraints.support(swarm.first.before, swarm.states, now.t, wholes=True)
    return local_update(swarm, support, now.streams.key_for("finish", now.t))


def _try_smoothing(swarm: WeightedSwarm, now: Now) -> Update | None:
    """The smoothed update, or None if the observation fails on a state that the kernel made up."""
    try:
        return _smoothed_update(swarm, now)
    except (ModelError, FloatingPointError, np.linalg.LinAlgError):
        if swarm.posterior is None:
            raise
        return None
