"""One predictive swarm: resample and propagate, with every random number from one lattice."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pspf.constraints.transform import Transform
from pspf.numerics.compiler import compiled
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, Indices, apply, with_moments
from pspf.numerics.mixture import Mixture
from pspf.numerics.qmc import Proposal, QMCGenerator
from pspf.numerics.shape import shape_of
from pspf.numerics.streams import Streams
from pspf.plus import tuning
from pspf.resampling.qmc import resample_qmc
from pspf.statespace.model import Model, propagate
from pspf.statespace.support import support_of

from .control_variates import Moments, controlled_moments

#: `renewal` compares this many pairs of siblings (copies of one ancestor).
_PAIRS = 32
#: Uniforms that are this far apart give normal draws about as unlike as independent ones.
_UNRELATED_STEP = 0.25


@dataclass(frozen=True, eq=False)
class Prediction:
    """n particles, `before` and `after` the transition, both (n, d).

    Attributes
    ----------
    previous : Mixture
        The posterior that they were drawn from.
    ancestors : (n,) indices or None
        The component of `previous` that each particle copies, or None if `previous` has a kernel.
    rng : QMCGenerator
        Holds the particles' normal scores. The transition used those from `first_score` on.
    qmc_dimension : float
        How many scores a particle took. It is inf, for no gain over independent draws, if the
        transition took other random numbers too, or none.
    """

    previous: Mixture
    ancestors: Indices | None
    before: Array
    after: Array
    rng: QMCGenerator
    first_score: int
    qmc_dimension: float

    @lazy
    def moments(self) -> Moments | None:
        """The swarm's mean and covariance, corrected by control variates."""
        return controlled_moments(self.before, self.rng.scores(self.first_score), self.after)

    def skewness(self, rows: Array) -> Array:
        """The skewness of the linear functions `rows` (k, d) of a nearly Gaussian swarm.

        The regression's fitted values are Gaussian, so their skewness is sampling error, and is
        subtracted.
        """
        assert self.moments
        regressors = np.concatenate([self.before.T, *self.rng.scores(self.first_score)])
        fitted = rows.dot(self.moments.slopes).dot(regressors)
        return shape_of(apply(rows, self.after.T))[0] - shape_of(fitted)[0]

    def with_controlled_moments(self, values: Array) -> Array:
        """The particles' `values` (n, D), adjusted to the moments that control variates give."""
        better = self.moments
        if better is None or better.nonlinearity > tuning.NEGLIGIBLE_SHARE:
            return values  # the error then lies in the tails, and moving the bulk would add to it
        if not np.may_share_memory(values, self.after):
            better = controlled_moments(self.before, self.rng.scores(self.first_score), values)
        return with_moments(values.T, better.mean, better.cov).T if better else values

    @property
    def is_gaussian(self) -> bool:
        """Whether a Gaussian went through a transition that is linear in it and in normal draws."""
        if len(self.previous.weights) > 1 or self.moments is None:
            return False
        return self.moments.nonlinearity * len(self.after) <= 1  # less than one particle's share

    @property
    def is_exactly_gaussian(self) -> bool:
        """Whether `is_gaussian` holds up to rounding error."""
        return self.is_gaussian and self.moments is not None and self.moments.is_linear

    def renewal(self) -> Array:
        """The share of each coordinate's variance that arose in this transition.

        It is estimated from siblings, and is NaN if there are too few.
        """
        shares = np.full(self.after.shape[1], np.nan)
        if self.ancestors is not None:
            _renewal(self.after, self.ancestors, self.rng.rule.particles, shares)
            # Siblings are successive lattice points, whose draws may be alike by design.
            step = self.rng.rule.least_step(range(self.first_score, self.rng.dimension))
            shares /= min(step / _UNRELATED_STEP, 1) ** 2
        return shares


@compiled
def _renewal(x: Array, ancestors: Indices, order: Indices, shares: Array) -> None:
    """Fill in the squared distance between siblings, over that between unrelated particles.

    Siblings are neighbours in `order`.
    """
    n = len(order)
    stride = max(n // _PAIRS, 1)
    for j in range(len(shares)):
        near = far = pairs = 0.0
        for start in range(0, n - 1, stride):
            for i in range(start, min(start + stride, n - 1)):
                one, next_one = order[i], order[i + 1]
                if ancestors[one] == ancestors[next_one]:
                    near += (x[one, j] - x[next_one, j]) ** 2
                    far += (x[one, j] - x[i, j]) ** 2
                    pairs += 1
                    break
        if far > 0 and (near == 0 or pairs >= _PAIRS / 8):  # one pair may be close by chance
            shares[j] = near / far


def predict(
    model: Model,
    previous: Mixture,
    n: int,
    t: int,
    streams: Streams,
    number: int = 0,
    proposal: Proposal | None = None,
    repeat: tuple[Prediction, Indices] | None = None,
) -> Prediction:
    """A swarm for row t. `number` is 0 for the step's first swarm, and counts further ones.

    Some particles of an earlier swarm may be given to `repeat`, with their states and scores.
    """
    pinned = None
    if repeat:
        earlier, rows = repeat
        pinned = rows, np.concatenate([block[:, rows] for block in earlier.rng.scores()])
    rng = QMCGenerator(streams(f"predict {number}", t), n, t + 3 * number, proposal, pinned)
    before, ancestors = _resampled(model, previous, rng)
    if repeat:
        before[rows] = earlier.before[rows]
    first_score = rng.dimension
    after = propagate(model, before, rng, t)
    # Unless the transition drew past the lattice, the stream has given only the lattice's shifts.
    from_lattice = rng.dimension > first_score and streams.drawn() == rng.rule.dimension
    dimension = rng.dimension if from_lattice else math.inf
    return Prediction(previous, ancestors, before, after, rng, first_score, dimension)


def _resampled(model: Model, previous: Mixture, rng: QMCGenerator) -> tuple[Array, Indices | None]:
    """Draws from `previous`, and their ancestors. Angles are unwrapped for the kernel."""
    support = support_of(model)
    if not (support and len(support.angles) and previous.cov.any()):
        return resample_qmc(previous, rng)
    transform = Transform(support, previous.means, previous.weights)
    cut_open = Mixture(previous.weights, transform.free(previous.means), previous.cov)
    return transform.legal(resample_qmc(cut_open, rng)[0]), None


#: Draws a further swarm, given its size and `predict`'s last three arguments.
Redraw = Callable[[int, int, Proposal | None, tuple[Prediction, Indices] | None], Prediction]
