"""Backward simulation (Godsill, Doucet and West, 2004), with no transition density.

At each row, states x are drawn from the filter's posterior and moved by the transition to x′. The
regression of x on x′ then takes each path one row back.
"""

import numpy as np

from pspf.constraints.moves import Equations, Signs
from pspf.exact.smoothing import History, Past
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Swarm
from pspf.numerics.streams import Streams
from pspf.results.loop import Loop
from pspf.results.run import Run, key_of
from pspf.statespace.observation import Measurement, measure
from pspf.statespace.support import Support

from .regression import draw_back

#: A draw x from the filter's posterior is discarded if log p(y | x) is this far below log p(y).
_STRAY = 6.0
#: How many more states are drawn for a path whose first draw breaks a constraint.
_RETRIES = 8


class BackwardPass:
    """Draws paths from the last row to the first, and notes those that break a constraint.

    If `moments_only`, the paths serve only for means and standard deviations, and are not checked.
    """

    def __init__(self, loop: Loop, run: Run, support: Support | None, moments_only: bool) -> None:
        self._moments_only = moments_only
        self._loop, self._run, self._support = loop, run, support
        self._signs = Signs(run.mean.shape[1])
        self._rng = Streams(key_of(run))("paths", 0)
        #: A row for each path. The columns say whether it broke each of the `Signs`, and the last
        #: column whether it ever had an impossible state.
        self._faults = np.zeros((0, 0), bool)

    def states(self, history: History, count: int) -> Past:
        """For each row from the last, yield the smoothed state and the states of `count` paths."""
        loop, streams = self._loop, Streams(key_of(self._run))
        t, last = next(history)
        points = self._rng.permutation(self._without_strays(loop.draw(last, count, self._rng), t))
        self._faults = np.zeros((count, len(self._signs.kept) + 1), bool)
        yield last, points
        for t, filtered in history:
            x = self._without_strays(loop.draw(filtered, loop.many, streams("pairs", t)), t)
            moved = loop.move(x, t + 1, streams("moves", t))
            points = self._step(x, moved, points, t)
            yield Swarm(points), points

    def allowed(self) -> Array:
        """Whether each path has only possible states, and keeps the signs that the model keeps."""
        return ~(self._faults & np.append(self._signs.kept, True)).any(axis=1)

    def _step(self, x: Array, moved: Array, later: Array, t: int) -> Array:
        """A state at row t for each of `later`. A state that breaks a constraint is drawn again."""
        equations = Equations(x, moved, self._support)

        def draw(later: Array) -> Array:
            found = draw_back(x, moved, later, self._support, self._rng, not self._moments_only)
            return equations.enforce(found, later)

        found = draw(later)
        if self._moments_only:
            return self._support.snap(found) if self._support else found
        self._signs.see(x, moved)
        faults = self._faults_of(found, later, t)
        failed = np.flatnonzero(faults.any(axis=1))
        if len(failed):
            repeated = later[failed].repeat(_RETRIES, axis=0)
            others = draw(repeated)
            their_faults = self._faults_of(others, repeated, t)
            first = their_faults.any(axis=1).reshape(-1, _RETRIES).argmin(axis=1)
            chosen = _RETRIES * np.arange(len(failed)) + first
            found[failed], faults[failed] = others[chosen], their_faults[chosen]
        self._faults |= faults
        return self._support.snap(found) if self._support else found

    def _faults_of(self, found: Array, later: Array, t: int) -> Array:
        return np.column_stack([self._signs.broken(found, later), self._impossible(found, t)])

    def _impossible(self, found: Array, t: int) -> Array:
        """Which states lie outside the support, or cannot produce y."""
        support, seen = self._support, self._seen(t)
        outside: Array = np.zeros(len(found), bool)
        if support:
            outside |= ((found < support.low) | (found > support.high)).any(axis=1)
        if seen is not None and seen.density and not outside.all():
            outside[~outside] = np.isneginf(seen.log_likelihood_or_zero(found[~outside]))
        return outside

    def _without_strays(self, x: Array, t: int) -> Array:
        """Replace the draws `x` that are all but impossible given y, by copies of the other draws.

        A filter that linearises the observation leaves a few such draws between the modes. They
        hardly change the filter's moments, but the backward pass may favour them. Little is lost:
        the true posterior has less than e⁻ᶜ of its mass where p(y | x) is under e⁻ᶜ p(y).
        """
        seen = self._seen(t)
        if seen is None or seen.matrix is not None:
            return x
        least = -np.inf if seen.density else self._run.increments[t] - _STRAY
        strays = seen.log_likelihood_or_zero(x) <= least
        if strays.any() and strays.mean() < 0.95:
            x = x.copy()
            x[strays] = self._rng.choice(x[~strays], strays.sum())
        return x

    def _seen(self, t: int) -> Measurement | None:
        run = self._run
        return measure(run.model.observation, run.y[t], t, run.mean.shape[1])
