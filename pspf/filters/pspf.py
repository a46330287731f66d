"""The pre-smoothed particle filter of Kleppe and Skaug (section 4 of their paper).

Each step resamples the last posterior, propagates the draws, and makes a pre-smoothed update. That
update is in `paper`, beginning with `kernel.py`.
"""

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from pspf.checks.audit import Audit
from pspf.numerics.balanced import BalancedGenerator
from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Mixture, Regularised, Swarm
from pspf.numerics.streams import Streams
from pspf.paper.pilot import EMPilot, MixturePilot, Pilot, check_pilot
from pspf.presmoothing.clusters.partition import check_clusters
from pspf.presmoothing.presmooth import Rule, presmooth
from pspf.presmoothing.result import Update
from pspf.presmoothing.surrogate.linearise import redraw
from pspf.resampling.continuous import resample_continuously
from pspf.resampling.ordinary import resample
from pspf.results.step import Step
from pspf.rules.registry import resolve
from pspf.rules.robust import Robust
from pspf.statespace.model import Model, propagate
from pspf.statespace.observation import Gaussian, Measurement
from pspf.statespace.support import Support, support_of

from .base import Now, ParticleFilter, or_from_bare

#: Before continuous resampling, weighted particles get a kernel of this share of their sd.
_BLUR = 0.1


@dataclass(frozen=True, repr=False)
class PSPF(ParticleFilter):
    """The pre-smoothed particle filter of Kleppe and Skaug. With `guard=False` it is their method.

    Parameters
    ----------
    n : int
        The number of particles.
    bandwidth : str, rule or float in [0, 1]
        The rule that chooses b at each step: a name or an object from `pspf.rules`, or your own
        function of `pspf.Candidates`. "mse" is the paper's. A number holds b fixed, unguarded.
    pilot : EMPilot, MixturePilot or callable
        The density from which "mse" estimates the bias of p̂(y). A function takes the particles'
        signals M x, (n, d_y), and returns a Gaussian mixture as (weights, means, covs).
    continuous : bool
        Make the log-likelihood a continuous function of the model's parameters for a fixed seed.
        The cost is linear in n for one or two coordinates, and quadratic for more.
    clusters : int or "auto"
        Shrink each particle toward its own cluster's mean. An extension of the paper.
    draws : "independent" or "balanced"
        Reduce the Monte Carlo noise by moment matching and quasi-Monte Carlo. An extension.
    guard : bool
        Overrule the bandwidth rule where y lies beyond the particles. The paper's criterion then
        picks b = 1 and the weights degenerate, which False lets you see.

    Examples
    --------
    >>> import pspf
    >>> run = pspf.PSPF(n=2048).run(pspf.models.LocalLevel(), pspf.data.nile(), seed=1)
    >>> round(run.loglik), run.mean.shape
    (-640, (100, 1))
    """

    bandwidth: float | str | Rule = "mse"
    pilot: Pilot = EMPilot()
    continuous: bool = False
    clusters: int | str = 1
    draws: str = "independent"
    guard: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        resolve(self.bandwidth)
        check_pilot(self.pilot)
        object.__setattr__(self, "clusters", check_clusters(self.clusters))
        for name in "continuous", "guard":
            if (value := getattr(self, name)) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {value!r}")
        if self.draws not in ("independent", "balanced"):
            raise ValueError(f'draws must be "independent" or "balanced", not {self.draws!r}')
        if self.continuous and self.clusters != 1:
            raise ValueError(
                "continuous=True needs clusters=1: the likelihood jumps when a particle changes "
                "cluster"
            )
        if self.continuous and isinstance(self.pilot, MixturePilot):
            raise ValueError(
                "continuous=True cannot use MixturePilot, whose start and stopping rule jump with "
                "the parameters; use EMPilot"
            )

    def __repr__(self) -> str:
        shown = [
            f.name for f in fields(self) if f.name == "n" or getattr(self, f.name) != f.default
        ]
        return f"PSPF({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _is_continuous(self) -> bool:
        return self.continuous

    def _audit(self, model: Model) -> Audit | None:
        rule = resolve(self.bandwidth)
        if not callable(rule):  # a fixed b is there to show its effect
            return None
        other_rule = "" if isinstance(rule, Robust) else 'bandwidth="robust", or '
        return Audit(model, partial(self._ancestors_again, model), f"{other_rule}pspf.PSPFPlus")

    def _step(self, previous: Mixture, now: Now) -> Step:
        before, x = or_from_bare(partial(self._move, now), previous, now)
        measurement = now.measurement
        if measurement is None:
            return Step(now.t, now.y, 0.0, Swarm(x), ess=self.n, swarm=x)
        declared = support_of(now.model)
        support = declared and now.constraints.support(before, x, now.t)
        del before  # the ancestors take as much memory as the swarm
        update = self._presmooth(x, measurement, support, now)
        posterior = update.posterior
        if support and len(support.bent):
            posterior = Regularised.of(posterior, _bare(x, measurement))
        return Step(now.t, now.y, update.log_evidence, posterior, update.ess, update.b, x, update)

    def _move(self, now: Now, previous: Mixture) -> tuple[Array, Array]:
        """The swarm before and after the transition."""
        rng = now.rng("predict")
        x = self._ancestors(now.model, previous, rng)
        return x, propagate(now.model, x, self._draws(rng, x), now.t)

    def _ancestors(self, model: Model, previous: Mixture, rng: np.random.Generator) -> Array:
        """n draws from the last posterior, within the support."""
        support = support_of(model)
        plain = support is None and isinstance(model.observation, Gaussian)
        if isinstance(previous, Regularised):
            previous = previous.smoothed
        return redraw(previous, support, self.n, rng, self._draw if plain else self._draw_particles)

    def _ancestors_again(self, model: Model, previous: Mixture, streams: Streams, t: int) -> Array:
        """Redraw row t's ancestors from its random stream, which saves storing them."""
        return self._ancestors(model, previous, streams("predict", t))

    def _draw(self, mixture: Mixture, n: int, rng: np.random.Generator) -> Array:
        balanced = self.draws == "balanced"
        # In one dimension, inversion at evenly spaced levels is also the most even way to draw.
        invert = self.continuous or (balanced and len(mixture.cov) == 1)
        resampler = resample_continuously if invert else resample
        return resampler(mixture, n, rng, balanced)

    def _draw_particles(self, mixture: Mixture, n: int, rng: np.random.Generator) -> Array:
        """Resample a mixture whose components may be points.

        Inverting the distribution function of points is slow and not smooth in the parameters, so
        for a continuous likelihood they first get a narrow kernel.
        """
        if mixture.cov.any() or isinstance(mixture, Swarm):
            return self._draw(mixture, n, rng)
        if self.continuous:
            means = mixture.mean + math.sqrt(1 - _BLUR**2) * (mixture.means - mixture.mean)
            return self._draw(Mixture(mixture.weights, means, _BLUR**2 * mixture.total_cov), n, rng)
        if self.draws == "balanced":
            order = mixture.means[:, 0].argsort()
            mixture = Mixture(mixture.weights[order], mixture.means[order], mixture.cov)
        return resample(mixture, n, rng)

    def _draws(self, rng: np.random.Generator, x: Array | None) -> np.random.Generator:
        return BalancedGenerator(rng, self.n, x) if self.draws == "balanced" else rng

    def _presmooth(
        self, x: Array, measurement: Measurement, support: Support | None, now: Now
    ) -> Update:
        return presmooth(
            x,
            measurement,
            support,
            lambda purpose: self._draws(now.rng(purpose), x),
            resolve(self.bandwidth),
            t=now.t,
            rule_seed=now.streams.key,
            pilot=self.pilot,
            clusters=self.clusters,
            guard=self.guard,
            continuous=self.continuous,
            balanced=self.draws == "balanced",
            draw=self._draw,
        )


def _bare(x: Array, measurement: Measurement) -> Mixture | None:
    """The particles weighed by y as in SIR, or None if every weight is zero."""
    values = measurement.log_likelihood_or_zero(x)
    if values.max() == -math.inf:
        return None
    return Mixture(normalise(values)[0], x, np.zeros((x.shape[1],) * 2))
