"""The auxiliary particle filters of Pitt and Shephard (1999), plain and fully adapted."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pspf.exact.kalman_update import KalmanAxes
from pspf.numerics import arguments
from pspf.numerics.linalg import Array, effective_size, normalise
from pspf.numerics.mixture import Mixture, Swarm
from pspf.resampling.ordinary import ancestors
from pspf.results.step import Step
from pspf.statespace.calls import call, checked
from pspf.statespace.model import Model, expected_state, propagate
from pspf.statespace.observation import LinearGaussian
from pspf.statespace.support import support_of

from .base import Now, ParticleFilter
from .sir import weigh

#: The likelihood at the transition's mean may be zero for a y that the transition can reach. So
#: under non-Gaussian noise each first-stage log-weight gets a floor: the largest log-weight less
#: `_DEFENCE`, but at least `_LEAST`.
_DEFENCE, _LEAST = 3, -1e3


def _require(name: str, model: Model, *extras: str) -> None:
    if missing := [f"{extra}(x, t)" for extra in extras if getattr(model, extra) is None]:
        raise ValueError(
            f"{name} needs {' and '.join(missing)}, which {model.name} does not offer; "
            "PSPFPlus, PSPF, SIR, EnKF and the MISE filters do without"
        )


@dataclass(frozen=True)
class ASIR(ParticleFilter):
    """Auxiliary SIR: n particles are picked by the likelihood at their `transition_mean`."""

    def _check(self, model: Model) -> None:
        super()._check(model)
        _require("ASIR", model, "transition_mean")

    def _step(self, previous: Mixture, now: Now) -> Step:
        if now.measurement is None:
            return super()._step(previous, now)
        # Pitt and Shephard resample after both stages. Carrying the second stage's weights into
        # the next first stage instead is far worse when y is sharp.
        x = self._resample(previous, now.rng("resample"))
        log_lookahead = now.measurement.log_likelihood(expected_state(now.model, x, now.t))
        if now.measurement.density:
            floor = max(log_lookahead.max() - _DEFENCE, _LEAST)
            log_lookahead = np.logaddexp(log_lookahead, floor)
        first_weights, first_stage = normalise(log_lookahead)
        first_stage -= math.log(self.n)
        chosen = ancestors(first_weights, self.n, now.rng("first stage"))
        x = propagate(now.model, x[chosen], now.rng("transition"), now.t)
        posterior, second_stage = weigh(x, now.measurement, log_lookahead[chosen])
        return Step(now.t, now.y, first_stage + second_stage, posterior, posterior.ess)


@dataclass(frozen=True)
class FASIR(ParticleFilter):
    """Fully adapted auxiliary SIR with n particles, the best filter that looks one step ahead.

    It needs a Gaussian transition (`transition_mean` and `transition_cov`) and a linear
    observation.
    """

    def _check(self, model: Model) -> None:
        super()._check(model)
        _require("FASIR", model, "transition_mean", "transition_cov")
        if not isinstance(model.observation, LinearGaussian):
            raise ValueError(
                f"FASIR needs a LinearGaussian observation, which {model.name} lacks; PSPFPlus, "
                "PSPF, SIR, EnKF and the MISE filters take any observation"
            )
        if (support := support_of(model)) and len(support.bounded) + len(support.whole):
            raise ValueError(
                f"FASIR needs a Gaussian transition, which the support of {model.name} rules out; "
                "PSPFPlus, PSPF, SIR, EnKF and the MISE filters take any support"
            )

    def _step(self, previous: Mixture, now: Now) -> Step:
        if now.measurement is None:
            return super()._step(previous, now)
        cov = transition_cov(now.model, previous.means, now.t)
        axes = KalmanAxes(cov, now.measurement)
        log_evidence = axes.innovations(expected_state(now.model, previous.means, now.t))[1]
        weights, log_sum = normalise(log_evidence)
        chosen = ancestors(weights, self.n, now.rng("resample"))
        if cov.ndim == 3:
            axes = KalmanAxes(cov[chosen], now.measurement)
        # A draw from the transition, corrected toward a perturbed y, is a draw given y.
        x = propagate(now.model, previous.means[chosen], now.rng("transition"), now.t)
        x = axes.perturbed_update(x, now.rng("update"))
        increment, ess = log_sum - math.log(self.n), effective_size(weights)
        return Step(now.t, now.y, increment, Swarm(x), ess)


def transition_cov(model: Model, x: Array, t: int) -> Array:
    """The model's transition covariance, (d, d) or (n, d, d)."""
    result = call("transition_cov", t, model.transition_cov, x.copy(), t)
    return checked("transition_cov", t, result, partial(_covariances, n=len(x), d=x.shape[1]))


def _covariances(name: str, value: Any, n: int, d: int) -> Array:
    cov = arguments.finite(name, value)
    if d == 1 and cov.shape in ((n,), (n, 1)):
        cov = cov.reshape(n, 1, 1)
    if cov.shape == (d, d) or cov.size == d == 1:
        return arguments.covariance(name, cov.reshape(d, d), singular=True)
    if cov.shape != (n, d, d):
        raise ValueError(f"{name} must have shape {(d, d)} or {(n, d, d)}, not {cov.shape}")
    if not arguments.semi_definite(cov):
        raise ValueError(f"{name} must be symmetric positive semi-definite for every particle")
    return cov
