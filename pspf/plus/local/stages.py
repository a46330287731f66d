"""The smoothed update of `PSPFPlus`, stage by stage.

1. *Linearise*: transform the state, and replace y's equation by a linear Gaussian one.
2. *Cluster*: give each category, or each separate hump, a Gaussian of its own.
3. *Choose b*, for local likelihood around y.
4. *Update* at that b, or by a Student t where y lies beyond every particle.
5. *Correct*: map states back to their support, and weigh them by the true likelihood.
"""

from collections.abc import Callable

import numpy as np

from pspf.numerics.linalg import Array, Indices
from pspf.numerics.mixture import Mixture
from pspf.numerics.qmc import QMCGenerator
from pspf.numerics.shape import CHANCE
from pspf.paper.guard import normal_score, tail
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import EMPilot
from pspf.plus import tuning
from pspf.plus.prediction.importance import WeightedSwarm
from pspf.presmoothing.clusters.partition import partition
from pspf.presmoothing.clusters.search import find_clusters
from pspf.presmoothing.result import Update
from pspf.presmoothing.surrogate.linearise import CorrectedUpdate, Linearised
from pspf.resampling.qmc import resample_qmc
from pspf.statespace.support import Support

from .likelihood import LocalLikelihood

#: Gives each of some particles, (m, D), its probability of each cluster, (K, m).
Memberships = Callable[[Array], Array]


def local_update(swarm: WeightedSwarm, support: Support | None, key: int) -> Update:
    """Smooth the swarm near y, and update it. `key` seeds any draws of the last stage."""
    first, (n, d) = swarm.first, swarm.first.after.shape
    problem = Linearised(first.after, swarm.measurement._replace(split=0.0), support, swarm.states)
    lifted, categories = problem.lift(swarm.states, None), problem.groups(swarm.states)

    alone = lifted[:n] if categories is not None else first.with_controlled_moments(lifted[:n])
    unweighted = local = LocalLikelihood(alone, problem.measurement, d, first.qmc_dimension)
    del alone  # it may be a copy of the swarm, and the likelihood has made its own
    non_normality, memberships = _clusters(unweighted, categories)
    if len(lifted) > n:
        weights = swarm.prior_weights
        local = LocalLikelihood(lifted, problem.measurement, d, first.qmc_dimension, weights)
    local.non_normality = non_normality
    if memberships:
        local.divide(memberships(lifted))

    b = max(float(local.grid.b[local.grid.best]), problem.least_b)

    # At b = 0 only the moments matter, and the first swarm's are more accurate.
    chosen = local if b or memberships else unweighted
    is_beyond = categories is None and _is_beyond(local)
    update = _update_at(b, chosen)
    if is_beyond:
        update = _student_update(lifted[:n], local, update.log_evidence) or update

    if not (support or problem.draws):
        return update
    weights = unweighted.swarm.weights if update.guard else chosen.swarm.weights
    prior = Mixture(weights, swarm.states[: len(weights)], np.zeros((d, d)))
    return CorrectedUpdate.of(update, problem, _draw, key, prior)


def _clusters(
    local: LocalLikelihood, categories: Indices | None
) -> tuple[float, Memberships | None]:
    """The non-normality that clusters leave unexplained, and the clusters if there are any."""
    swarm, axes, score = local.swarm, local.axes, local.shape_score()
    non_normality = max(score - tuning.GAUSSIAN_SCORE, 0) / swarm.ess
    non_normality /= 1 + non_normality  # one far particle can give any kurtosis
    if categories is not None:
        return non_normality, lambda x: categories == np.arange(categories.max() + 1)[:, None]
    seen = axes.spread > tuning.FAINT
    if score < CHANCE or seen.sum() < 2:  # in one dimension the window separates modes
        return non_normality, None
    scale = axes.spread[seen, None] ** -0.5
    standard = local.points[seen]
    standard *= scale
    fit = find_clusters(standard, humps=True)
    if not fit:
        return non_normality, None
    rows = axes.projection[seen] * scale
    on_states = fit._replace(slopes=fit.slopes @ rows)
    return 0.0, lambda x: on_states.shares((x - swarm.mean).T)[0]


def _update_at(b: float, local: LocalLikelihood) -> Update:
    posterior, log_evidence, ess = local.at(b)
    return Update(b, log_evidence, posterior, local, ess=ess)


def _is_beyond(local: LocalLikelihood) -> bool:
    """Whether y lies in the tail, with too few particles near it to show the tail's shape."""
    k = len(local.residual)
    if normal_score(k * local.surprise**2, k) < tuning.TAIL:
        return False
    ess = local.grid.ess  # its first entry is for no window
    return bool(ess[min(1, len(ess) - 1) :].max() < tuning.ENOUGH_ESS)


def _student_update(x: Array, local: LocalLikelihood, log_evidence: float) -> Update | None:
    """The guard's update of the first swarm, if it finds y likelier than `log_evidence`."""
    far = tail(ShrunkKernel(partition(x), local.measurement, local.carried, EMPilot(), False))
    if far.share <= 0.5 or far.log_evidence <= log_evidence:
        return None
    whole = LocalLikelihood(x, local.measurement, local.carried, local.qmc_dimension)
    posterior, _, ess = whole.at(0.0, far.inflation)
    return Update(0.0, far.log_evidence, posterior, whole, 1.0, ess=ess)


def _draw(mixture: Mixture, n: int, rng: np.random.Generator) -> Array:
    return resample_qmc(mixture, QMCGenerator(rng, n, turn=int(rng.integers(2**31))))[0]
