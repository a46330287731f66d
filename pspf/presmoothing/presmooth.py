"""The PSPF's whole update: make the problem linear, ask the rule for b, update, guard, correct."""

from collections.abc import Callable

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Swarm
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import EMPilot, Pilot
from pspf.paper.update import update_with
from pspf.resampling.ordinary import resample
from pspf.statespace.observation import Measurement
from pspf.statespace.support import Support

from .candidates import Candidates
from .result import Update
from .surrogate.linearise import CorrectedUpdate, Draw, Linearised

#: A bandwidth rule. `pspf.rules` has the built-in rules.
Rule = Callable[[Candidates], float]


def presmooth(
    x: Array,
    truth: Measurement,
    support: Support | None,
    rng: Callable[[str], np.random.Generator],
    bandwidth: float | Rule,
    *,
    t: int = 0,
    rule_seed: int = 0,
    pilot: Pilot = EMPilot(),
    clusters: int | str = 1,
    guard: bool = True,
    continuous: bool = False,
    balanced: bool = False,
    draw: Draw = resample,
) -> Update:
    """Update the swarm `x` by the measurement `truth`. `rng` gives a generator for each purpose.

    A b from a rule gets three safeguards: the guard, `Linearised.least_b`, and the unsmoothed
    particles where a surrogate likelihood fits badly. A number gets none, so that its effect shows.
    """
    problem = Linearised(x, truth, support)
    kernel = problem.estimator(
        rng("augment") if problem.augments else None, pilot, clusters, balanced
    )
    if callable(bandwidth):

        def choose(kernel: ShrunkKernel) -> float:
            return bandwidth(Candidates(kernel, t, rule_seed, continuous))

        update = update_with(kernel, choose, guard)
        if update.b < problem.least_b and not update.guard:
            update = update.at(problem.least_b)
    else:
        update = Update._of(kernel, bandwidth)
    if not (support or problem.draws):
        return update
    key = int(rng("finish").integers(2**63))
    return CorrectedUpdate.of(update, problem, draw, key, Swarm(x) if callable(bandwidth) else None)
