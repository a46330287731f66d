"""Any update as a linear Gaussian one, and the way back (docs/extensions.md).

A nonlinear equation with Gaussian noise becomes linear by Kleppe and Skaug's state augmentation
(section 3.1). A constrained state is transformed to unconstrained coordinates. Any other likelihood
is replaced by a Gaussian `Surrogate`, and the result corrected by importance sampling.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pspf.constraints.transform import Transform
from pspf.numerics.linalg import Array, Indices, normalise
from pspf.numerics.mixture import Mixture, Swarm
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import EMPilot, Pilot
from pspf.presmoothing.clusters.partition import partition
from pspf.presmoothing.result import Update
from pspf.resampling.ordinary import resample
from pspf.statespace.observation import Measurement
from pspf.statespace.support import Support

from .correction import wide_draws
from .likelihood import Surrogate

#: A filter's own way to draw a given number of points from a mixture.
Draw = Callable[[Mixture, int, np.random.Generator], Array]
#: One in every `_DEFENSIVE_EVERY` of the correction's draws comes from the defensive terms.
_DEFENSIVE_EVERY = 4
#: With a narrow kernel and a far y, most components' weights underflow. So for the defensive draws,
#: 1 − b² is at least y's squared distance, in standard deviations, over this number.
_MOST_FALL = 300


class Linearised:
    """The update of the swarm `x` by the measurement `truth`, in a form that can be pre-smoothed.

    `lift` the particles, smooth them without mixing their `groups`, update them by `measurement`,
    keep the first `carried` coordinates, and `finish`.

    Attributes
    ----------
    measurement : Measurement
        Linear and Gaussian in the lifted particles.
    augments, draws : bool
        Whether `lift` and `finish` use their random numbers.
    least_b : float
        A floor for b, above 0 only where a surrogate hides the bias of smoothing from C̄.
    """

    def __init__(
        self,
        x: Array,
        truth: Measurement,
        support: Support | None = None,
        states: Array | None = None,
    ) -> None:
        self._x, self._truth, self._support, self.carried = x, truth, support, x.shape[1]
        self._transform = self._surrogate = None
        self.measurement, self.least_b = truth, 0.0
        if support:
            # An angle is cut open where the posterior is thinnest.
            weights = truth.weigh(x)[0] if len(support.angles) and _is_wide(x, support) else None
            self._transform = Transform(support, x, weights, states=states)
        if truth.density or truth.short_turns() or (support and _reads_bent(x, truth, support)):
            self._surrogate = Surrogate(x, self._free(x), truth, self._transform)
            self.measurement, self.least_b = self._surrogate.measurement, self._surrogate.least_b
        self.augments = not self._surrogate and (truth.matrix is None or truth.periods is not None)
        if self.augments:
            self.measurement = truth.augmented(self.carried)
        self.draws = bool(self._surrogate or (support and len(support.bent)))

    def _free(self, x: Array) -> Array:
        return self._transform.free(x) if self._transform else x

    def lift(self, x: Array, rng: np.random.Generator | None) -> Array:
        """Map states (m, d) to the coordinates (m, D) in which they are smoothed.

        Bounded coordinates are transformed, and a nonlinear signal is appended as D − d more.
        """
        if not self.augments:
            return self._free(x)
        return np.vstack([self._free(x).T, self._truth.extra_coordinates(x, rng)]).T

    def groups(self, x: Array) -> Indices | None:
        """A label for each particle, if they differ in a category."""
        return self._support.groups(x) if self._support else None

    def estimator(
        self,
        rng: np.random.Generator | None,
        pilot: Pilot = EMPilot(),
        clusters: int | str = 1,
        balanced: bool = False,
    ) -> ShrunkKernel:
        """The swarm itself, lifted and ready for any b."""
        swarm = partition(self.lift(self._x, rng), clusters, self.groups(self._x))
        kernel = ShrunkKernel(swarm, self.measurement, self.carried, pilot, balanced)
        if self.augments:
            kernel.true_signal = partial(_signal_of_free, self._truth, self._transform)
        return kernel

    def finish(
        self,
        posterior: Mixture,
        log_evidence: float,
        n: int,
        draw: Draw,
        rng: np.random.Generator | None,
        b: float | None = None,
        swarm: Mixture | None = None,
    ) -> tuple[Mixture, float]:
        """Turn a posterior and log p(y) under `measurement` into those under the true model.

        If `draws` is true, the posterior is n or more weighted particles. The defensive draws come
        from the kernel at `b`, which may be None if `posterior` is a Gaussian mixture's exact
        update. The predictive `swarm`, if given, is used where the surrogate fits badly.
        """
        surrogate = self._surrogate
        if not surrogate:
            return settle(posterior, self._transform, n, draw, rng), log_evidence
        assert rng is not None
        m = n // _DEFENSIVE_EVERY
        z = _draw_within_categories(posterior, self._support, n - m, draw, rng)
        log_masses = np.full(n - m, log_evidence - np.log(n - m))
        if m:
            far, log_far = (posterior, log_evidence) if b is None else self.estimator(rng).at(b)[:2]
            wide, logs = wide_draws(far, surrogate.measurement, surrogate.log_wide, m, rng)
            z, log_masses = np.concatenate([z, wide]), np.concatenate([log_masses, logs + log_far])
        x, log_weights = surrogate.corrected(z, log_masses, m > 0, swarm)
        if log_weights.max() > -np.inf:
            weights, log_evidence = normalise(log_weights)
        else:  # the particles themselves may yet reach a narrow window, or show that there is none
            x = self._x
            weights, log_evidence = self._truth.weigh(x)
        return Mixture(weights, x, np.zeros_like(posterior.cov)), log_evidence


def _signal_of_free(truth: Measurement, transform: Transform | None, z: Array) -> Array:
    return truth.predict(transform.legal(z) if transform else z)


def _is_wide(x: Array, support: Support) -> bool:
    """Whether any angle is spread over more than a quarter of a turn from the first particle's."""
    turns = (x[:, support.angles] - x[0, support.angles]) / support.periods[support.angles]
    return bool(np.abs(turns - np.rint(turns)).max() > 0.25)


def _reads_bent(x: Array, truth: Measurement, support: Support) -> bool:
    """Whether y depends on a coordinate that the transform changes."""
    if truth.matrix is not None:
        unwrapped = truth.matrix if truth.periods is None else truth.matrix[truth.periods == 0]
        return bool(truth.matrix[:, support.bent].any() or unwrapped[:, support.angles].any())
    if not len(support.bent):
        return False
    some = x[:: max(len(x) // 64, 1)]
    swapped = some.copy()
    swapped[:, support.bent] = np.roll(some[:, support.bent], 1, axis=0)
    return bool((truth.predict(some) != truth.predict(swapped)).any())


def _draw_within_categories(
    mixture: Mixture, support: Support | None, n: int, draw: Draw, rng: np.random.Generator
) -> Array:
    """Use `draw`, unless it could blend categories by interpolating between components."""
    return (resample if support and len(support.categories) else draw)(mixture, n, rng)


def settle(
    posterior: Mixture,
    transform: Transform | None,
    n: int,
    draw: Draw,
    rng: np.random.Generator | None,
) -> Mixture:
    """A mixture in unconstrained coordinates as one of legal states: n particles, if need be."""
    if transform is None:
        return posterior
    support = transform.support
    if len(support.bent):
        assert rng is not None
        return Swarm(transform.legal(_draw_within_categories(posterior, support, n, draw, rng)))
    cov = posterior.cov.copy()
    cov[support.categories] = cov[:, support.categories] = 0
    return Mixture(posterior.weights, transform.legal(posterior.means), cov)


def redraw(
    posterior: Mixture, support: Support | None, n: int, rng: np.random.Generator, draw: Draw
) -> Array:
    """n legal states from the posterior of the step before, by `draw` where that can give them."""
    if support is None or (isinstance(posterior, Swarm) and len(posterior.means) == n):
        return draw(posterior, n, rng)
    if len(support.whole):
        return resample(posterior, n, rng)
    transform = Transform(support, posterior.means, posterior.weights)
    free = Mixture(posterior.weights, transform.free(posterior.means), posterior.cov)
    return transform.legal(draw(free, n, rng))


@dataclass(frozen=True, eq=False)
class CorrectedUpdate(Update):
    """An update whose `posterior` and `log_evidence` have been through `Linearised.finish`.

    Its criterion and pilot are those of the linear Gaussian problem.
    """

    _problem: Linearised = field(kw_only=True, repr=False)
    _draws: tuple[Draw, int] = field(kw_only=True, repr=False)

    @classmethod
    def of(
        cls, update: Update, problem: Linearised, draw: Draw, key: int, swarm: Mixture | None
    ) -> "CorrectedUpdate":
        """Correct `update`. `swarm` is None for a fixed b, which gets no safeguards."""
        n, rng = len(problem._x), np.random.default_rng(key)
        most = 1.0
        if problem._surrogate:
            least_width = update.surprise**2 * len(problem.measurement.y) / _MOST_FALL
            most = math.sqrt(max(1 - least_width, 0))
        exact = isinstance(update._estimator, ShrunkKernel) and not update.guard
        b = None if exact and update.b <= most else min(update.b, most)
        posterior, log_evidence = problem.finish(
            update.posterior, update.log_evidence, n, draw, rng, b, swarm
        )
        return cls(
            update.b,
            log_evidence,
            posterior,
            update._estimator,
            update.guard,
            _problem=problem,
            ess=min(update.ess, posterior.ess) if problem.draws else update.ess,
            _draws=(draw, key),
        )

    def at(self, b: float) -> Update:
        return self.of(super().at(b), self._problem, *self._draws, None)

    @property
    def smoothed(self) -> Mixture:
        """The smoothed prior in legal values: a sample, if the state has bounds or counts."""
        draw, key = self._draws
        prior = super().smoothed
        rng = np.random.default_rng(key)
        return settle(prior, self._problem._transform, len(self._problem._x), draw, rng)


def origin_of(update: CorrectedUpdate) -> tuple[Array, Measurement, Support | None]:
    """The swarm, the true measurement and the support behind an update, for pictures of it."""
    return update._problem._x, update._problem._truth, update._problem._support
