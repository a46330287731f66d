"""The pre-smoothed filter with all that this project adds to it (docs/extensions.md)."""

import math
from dataclasses import dataclass

import numpy as np

from pspf.numerics.even import EvenGenerator, Tilt
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.presmoothing.linearise import Finished, Linearised, redraw
from pspf.presmoothing.local import Local
from pspf.presmoothing.search import Batch, search
from pspf.presmoothing.update import ess_of, smoother_of
from pspf.resampling.even import resample_evenly
from pspf.results.step import Step
from pspf.statespace.model import propagate
from pspf.statespace.support import support_of

from .base import Now, ParticleFilter


@dataclass(frozen=True)
class PSPFPlus(ParticleFilter):
    """The filter to use: pre-smoothing with n particles, and nothing to tune.

    It spreads the model's random numbers evenly over the swarm, smooths only near y and within
    each cluster, and chooses b from the swarm itself. Where few particles come near y it draws up
    to three more swarms, steered toward y and weighed to make up for that.

    Examples
    --------
    >>> import pspf
    >>> model, flows = pspf.models.LocalLevel(), pspf.data.nile()
    >>> ours, exact = pspf.PSPFPlus(n=1000).run(model, flows, 1), pspf.Exact().run(model, flows)
    >>> abs(ours.loglik - exact.loglik) < 0.05
    True
    """

    def _draws(self, rng: np.random.Generator, x: Array | None) -> np.random.Generator:
        return EvenGenerator(rng, self.n, turn=-1)

    def _predict(self, previous: Mixture, now: Now) -> Array:
        return self._move(previous, now)[0]

    def _move(
        self, previous: Mixture, now: Now, tilt: Tilt | None = None, look: int = 0
    ) -> tuple[Array, list[Array], float]:
        """Resample and propagate, with every random number from one lattice.

        Returns the swarm, its scores, and how many a particle took: inf if it took others too, or
        if the transition took none, since then nothing evens out what resampling left uneven.
        """
        rng = EvenGenerator(now.rng(f"predict {look}"), self.n, now.t + 3 * look, tilt)
        support = support_of(now.model)
        if support and len(support.angles):
            x = redraw(previous, support, self.n, rng, lambda m, *_: resample_evenly(m, rng).T).T
        else:
            x = resample_evenly(previous, rng)
        rows, drawn = rng.rows, now.streams.drawn()
        moved = propagate(now.model, x.T, rng.given(x), now.t)
        even = rng.rows > rows and now.streams.drawn() == drawn
        return moved, rng.scores, rng.rows if even else math.inf

    def _step(self, previous: Mixture, now: Now) -> Step:
        x, scores, freedom = self._move(previous, now)
        if now.measurement is None:
            return Step(now.t, now.y, 0.0, Swarm(x), ess=self.n, swarm=x)
        support, states = support_of(now.model), [x]
        problem = Linearised(x, now.measurement._replace(split=0.0), support)

        def look(tilt: Tilt, count: int) -> Batch:
            more, scores, _ = self._move(previous, now, tilt, count)
            states.append(more)
            groups = problem.groups(np.concatenate(states)) if support else None
            return Batch(problem.lift(more, None), groups, scores)

        first = Batch(problem.lift(x, None), problem.groups(x), scores)
        update = search(first, look, problem.measurement, x.shape[1], freedom, problem.least_b)
        if support or problem.draws:
            local, key = smoother_of(update), int(now.rng("finish").integers(2**63))
            assert isinstance(local, Local)
            seen = np.concatenate(states)[: len(local.swarm.weights)]  # the looks that were used
            swarm = Mixture(local.swarm.weights, seen, np.zeros((x.shape[1],) * 2))
            update = Finished.of(update, problem, _draw, key, swarm)
        return Step(
            now.t, now.y, update.log_evidence, update.posterior, ess_of(update), update.b, x, update
        )


def _draw(mixture: Mixture, n: int, rng: np.random.Generator) -> Array:
    return resample_evenly(mixture, EvenGenerator(rng, n, turn=int(rng.integers(2**31)))).T
