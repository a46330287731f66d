"""How `PSPFPlus` meets y: it finds clusters, looks again where few particles count, and picks b."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pspf.numerics.even import Tilt
from pspf.numerics.linalg import Array, Indices, normalise, squared_norms
from pspf.statespace.observation import Measurement

from .cluster_search import find_clusters
from .clusters import partition
from .guard import normal_score, tail
from .kernel import GAUSSIAN
from .local import Local
from .pilot import EMPilot
from .smoother import Smoother
from .update import Update
from .window import TRUSTED, Ladder

_LOOKS = 3
#: With fewer particles than this in the window, light modes of the posterior would be lost.
_AMPLE = 200
#: A tilt is the mean score of so many particles at least.
_NEAREST = 15
#: A look all around is worth its time while a particle takes at most this many random numbers.
_FEW_ROWS = 6
#: How much variance a look adds to the scores, in all: one all around, and one toward y.
_AROUND, _TOWARD = 9.0, 3.0
#: The most roughness that is charged for.
_ROUGHEST = 2.0


class Batch(NamedTuple):
    """n lifted particles (n, D), their categories if they differ, and their normal scores."""

    x: Array
    groups: Indices | None
    scores: list[Array]


#: Is given a tilt and the batches so far, and draws another. Then it labels the categories of all.
Look = Callable[[Tilt, int], Batch]


def search(
    first: Batch, look: Look, measurement: Measurement, carried: int, freedom: float, least_b: float
) -> Update:
    """The update of a swarm that can be drawn again with a `look`."""
    plain = local = Local(first.x, measurement, carried, freedom)
    memberships = _clusters(plain, first.groups)
    batches, tilts = [first], list[Tilt]()
    while first.scores and len(tilts) < _LOOKS and (tilt := _next_tilt(local, batches, tilts)):
        batch = look(tilt, len(batches))
        if sum(map(len, batch.scores)) != len(tilt.shift):  # the model's draws depend on its state
            break
        batches.append(batch)
        tilts.append(tilt)
        scores = _scores(batches)
        # Each particle is weighed as a draw from the mixture of all the batches.
        odds = [np.zeros(scores.shape[1]), *(tilt.log_odds(scores) for tilt in tilts)]
        weights = normalise(-np.logaddexp.reduce(odds, axis=0))[0]
        x = np.concatenate([batch.x.T for batch in batches], axis=1).T
        local = Local(x, measurement, carried, freedom, weights)
        local.roughness = plain.roughness
        if batch.groups is not None:
            local.divide(_indicators(batch.groups))
        elif memberships:
            local.divide(memberships(x))

    ladder = local.ladder
    b = max(float(ladder.b[ladder.best]), least_b)
    if not b and first.groups is None:
        local = plain  # whose moments are exact
    share, inflation = 0.0, 1.0
    if first.groups is None and _is_beyond(local, ladder):
        far = tail(Smoother(partition(first.x), measurement, carried, EMPilot(), False))
        if far.share > 0.5 and far.log_evidence > local.at(b)[1] + 1:
            local, b, share = Local(first.x, measurement, carried, freedom), 0.0, 1.0
            inflation = far.inflation
    posterior, log_evidence, ess = local.at(b, inflation)
    return Update(b, far.log_evidence if share else log_evidence, posterior, local, share, _ess=ess)


def _clusters(local: Local, groups: Indices | None) -> Callable[[Array], Array] | None:
    """Divide the swarm by its categories, or else by any clusters that y can tell apart.

    For the second kind, it returns the memberships of any particles.
    """
    swarm, frame = local.swarm, local.frame
    score = local.shape_score()
    local.roughness = min(max(score - GAUSSIAN, 0) / swarm.ess, _ROUGHEST)
    if groups is not None:
        local.divide(_indicators(groups))
        return None
    seen = frame.spread > 0.1
    if score < 4 or seen.sum() < 2:  # along one axis a window does as well
        return None
    scale = frame.spread[seen, None] ** -0.5
    if not (fit := find_clusters(local.points[seen] * scale, humps=True)):
        return None
    local.divide(fit.shares(local.points[seen] * scale)[0])
    local.roughness = 0.0
    return lambda x: fit.shares((frame.projection[seen] * scale) @ (x - swarm.mean).T)[0]


def _indicators(groups: Indices) -> Array:
    return groups == np.arange(groups.max() + 1)[:, None]


def _is_beyond(local: Local, ladder: Ladder) -> bool:
    """Whether y lies far out, where no narrow window holds enough particles to check a tail."""
    k = len(local.residual)
    if normal_score(k * local.surprise**2, k) < 2:
        return False
    return bool(ladder.noise[min(3, len(ladder.b) - 1) :].min() > TRUSTED / 6)


def _scores(batches: list[Batch]) -> Array:
    return np.concatenate([np.concatenate(batch.scores) for batch in batches], axis=1)


def _next_tilt(local: Local, batches: list[Batch], tilts: list[Tilt]) -> Tilt | None:
    """Where to look next, if anywhere: all around at first, and then toward y."""
    ladder, rows = local.ladder, sum(map(len, batches[0].scores))
    beyond = _is_beyond(local, ladder)
    thin = ladder.best and ladder.ess[ladder.best] < min(_AMPLE, len(batches[0].x) / 2)
    if not tilts and rows <= _FEW_ROWS and (thin or beyond):
        return Tilt(np.zeros(rows), math.sqrt(1 + _AROUND / max(rows, 3)))
    if not beyond or len(ladder.b) == 1:
        return None
    widths = 1 + 0.05 * local.frame.spread[:, None]
    distances = squared_norms((local.points - local.residual[:, None]) * widths**-0.5)
    count = min(_NEAREST, len(distances) // 4) + 1
    scores = _scores(batches)
    near = scores[:, np.argpartition(distances, count - 1)[:count]]
    near = near[:, scores[:, distances.argmin()] @ near >= 0]  # y may lie out on two sides
    shift = near.mean(axis=1)
    shift *= np.abs(shift) > 2 / math.sqrt(near.shape[1])
    return Tilt(shift, math.sqrt(1 + _TOWARD / rows)) if shift.any() else None
