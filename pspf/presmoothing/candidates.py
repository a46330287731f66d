"""What a bandwidth rule is given: one step's swarm and y, and the update that each b would make."""

import math
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics.compiler import vectorised
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices, exp_negative, normalise
from pspf.numerics.streams import Streams
from pspf.numerics.stretch import unstretch
from pspf.paper.criterion import Criterion, check_b
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import spread_indices
from pspf.statespace.calls import ModelError

from .result import Update

GRID = unstretch(np.linspace(0, 1, 33))
#: `nonlinearity` moves `_PROBES` particles by the share `_PROBE_STEP` of the swarm's spread. It
#: weights them by a Gaussian around y whose variance is the noise's plus the share `_NEAR` of the
#: swarm's, which is wide enough to hold many particles.
_PROBES, _PROBE_STEP, _NEAR = 256, 0.01, 0.1


class Estimates(NamedTuple):
    """log p̂(y) and the effective sample size, each shaped like the b that they were asked for."""

    log_evidence: Array
    ess: Array


class Signals(NamedTuple):
    """The particles' M x − y, along k uncorrelated axes on each of which the noise has variance 1.

    At a given b, particle i predicts y as a Gaussian with mean `centres + b * deviations`, in
    column i, and variances `1 + (1 - b**2) * spread`. The observed y is the origin.
    """

    centres: Array  # what each particle is shrunk toward, (k, n), or (k, 1) with no clusters
    deviations: Array  # from its centre, (k, n)
    spread: Array  # the variance of the deviations, (k,)

    def estimates(self, b: ArrayLike) -> Estimates:
        """For each b, log p̂(y) less the log of the noise's peak density, and the ESS."""
        at = check_b(b)
        table, work = np.empty((2, at.size)), np.empty(self.deviations.shape[1])
        _weigh(at.ravel(), *map(np.ascontiguousarray, self), work, table)
        if not np.isfinite(table).all():
            raise FloatingPointError("the observation is too far from every particle to weigh them")
        return Estimates(*table.reshape(2, *at.shape))


class Candidates:
    """The updates among which a bandwidth rule chooses. A rule takes this object and returns b.

    It holds the linear Gaussian problem that the kernel sees, y = `matrix` @ x + N(0, `cov`), for a
    prior known through `particles`. For any other model that is the problem after bounded states
    are transformed, a nonlinear signal is appended to the state, or the likelihood is replaced by a
    Gaussian. Nothing is computed until a rule asks for it, and a rule may overwrite any array.

    Attributes
    ----------
    t : int
        The row of y, from 0.
    n : int
        The number of particles.
    continuous : bool
        Whether the filter needs a b that moves smoothly with the particles, as `fit` does.

    Examples
    --------
    >>> import pspf
    >>> def mine(c: pspf.Candidates) -> float:
    ...     return max((b for b in c.grid if c.at(b).ess > 50), default=0.0)
    >>> run = pspf.PSPF(500, bandwidth=mine).run(pspf.models.LocalLevel(), pspf.data.nile(), 0)
    >>> bool(run.ess.min() > 50)
    True
    """

    def __init__(
        self, kernel: ShrunkKernel, t: int = 0, seed: int = 0, continuous: bool = False
    ) -> None:
        self._kernel, self._seed = kernel, seed
        self.t, self.n, self.continuous = t, kernel.projected.shape[1], continuous

    def __repr__(self) -> str:
        return f"Candidates(t={self.t}, n={self.n}, y={self.y})"

    @lazy
    def particles(self) -> Array:
        """The predictive swarm, (n, d)."""
        return self._whole.particles()

    @lazy
    def matrix(self) -> Array:
        """M, (k, d), with a row for each entry of y that is not missing."""
        return np.array(self._kernel.measurement.matrix)

    @lazy
    def cov(self) -> Array:
        """The covariance of the noise, (k, k)."""
        factor = np.linalg.inv(self._kernel.measurement.noise.whitener)
        return factor @ factor.T

    @lazy
    def y(self) -> Array:
        """The observation, less any `offset` of its equation, (k,)."""
        return self._kernel.measurement.y.copy()

    @lazy
    def grid(self) -> Array:
        """Values of b that rise from 0 to 1, closer together near 1, where b matters most."""
        return GRID.copy()

    @lazy
    def rng(self) -> np.random.Generator:
        """Random numbers that follow from the run's seed and `t`, and disturb no other draw."""
        return np.random.default_rng(Streams(self._seed).key_for("rule", self.t))

    @lazy
    def signals(self) -> Signals:
        """The particles' M x − y in units of the noise: `centres`, `deviations` and `spread`."""
        return Signals(*(part.copy() for part in self._signals))

    @lazy
    def nonlinearity(self) -> Array:
        """How far smoothing breaks z = h(x), where a nonlinear h(x) is appended to x as z, (k,).

        The kernel moves x and z together, linearly. The result is the mean of (z − h(x))² near y,
        divided by 1 − b², on each axis of `signals`. It is zero where nothing was appended.
        """
        kernel = self._kernel
        if kernel.true_signal is None:
            return np.zeros(len(kernel.axes.spread))
        some, others = _probes(self.n)
        swarm, d = kernel.swarm, kernel.carried
        states = (swarm.deviations[:d] + swarm.per_particle(swarm.centres.T[:d])).take(some, axis=1)
        # The deviations of other particles are steps with the kernel's covariance.
        moved = states + _PROBE_STEP * swarm.deviations[:d].take(others, axis=1)
        try:
            both = kernel.true_signal(np.concatenate([states, moved], axis=1).T)
        except ModelError:  # the kernel would make up states that the model refuses
            return np.full(len(kernel.axes.spread), 1e100)
        slopes = (both[:, len(some) :] - both[:, : len(some)]) / _PROBE_STEP
        gaps = kernel.axes.rotation.dot(slopes) - kernel.projected.take(others, axis=1)
        centres, deviations, spread = self._signals
        distances = (1 / (1 + _NEAR * spread)).dot((centres + deviations).take(some, axis=1) ** 2)
        return (gaps**2).dot(normalise(-distances / 2)[0])

    def at(self, b: float) -> Update:
        """The update with this b, before any guard. Its mixtures have all d coordinates."""
        return Update._of(self._whole, b)

    @property
    def criterion(self) -> Criterion:
        """The paper's C̄ under the filter's pilot: `criterion(b)` is as `Update.criterion(b)`."""
        return self._kernel.criterion

    def estimates(self, b: ArrayLike) -> Estimates:
        """The `log_evidence` and `ess` of `at` for many b at once, and several times as fast."""
        logs, ess = self._signals.estimates(b)
        return Estimates(logs + self._kernel.measurement.noise.log_peak, ess)

    @lazy
    def _signals(self) -> Signals:
        kernel = self._kernel
        centres = kernel.swarm.per_particle(-kernel.residuals.T)
        return Signals(centres, kernel.projected, kernel.axes.spread)

    @lazy
    def _whole(self) -> ShrunkKernel:
        """The kernel estimate, keeping the coordinates that were appended to the state."""
        whole = copy(self._kernel)
        whole.carried = len(whole.swarm.cov)
        return whole


@lru_cache(maxsize=8)
def _probes(n: int) -> tuple[Indices, Indices]:
    """Some of n particles, and the same particles in another order."""
    some = spread_indices(n, min(n, _PROBES))
    return some, np.random.default_rng(0).permutation(some)


@vectorised
def _weigh(
    grid: Array, centres: Array, deviations: Array, spread: Array, squares: Array, out: Array
) -> None:
    """Fill in `out` with log p̂(y), less the noise's peak, and with the effective sample size."""
    k, n = deviations.shape
    for i, b in enumerate(grid):
        log_scale = 0.0
        for p in range(n):
            squares[p] = 0.0
        for j in range(k):
            variance = 1 + (1 - b) * (1 + b) * spread[j]
            log_scale += 0.5 * math.log(variance)
            row, centre, half = deviations[j], centres[j], 0.5 / variance
            if len(centre) == 1:
                shared = centre[0]
                for p in range(n):
                    squares[p] += half * (shared + b * row[p]) ** 2
            else:
                for p in range(n):
                    squares[p] += half * (centre[p] + b * row[p]) ** 2
        # Positive floats sort like their bit patterns, and an integer minimum vectorises.
        bits = np.float64(squares[0]).view(np.int64)
        for p in range(n):
            bits = min(bits, np.float64(squares[p]).view(np.int64))
        least, total, total_of_squares = np.int64(bits).view(np.float64), 0.0, 0.0
        for p in range(n):
            above, below = exp_negative(least - squares[p])
            total += above / below
            total_of_squares += (above / below) ** 2
        out[0, i] = math.log(total / n) - least - log_scale
        out[1, i] = total * total / total_of_squares
