"""What one run has found out about its model, beyond what the model declares."""

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.shape import non_normality, shape_of
from pspf.statespace.model import Model, draw_initial
from pspf.statespace.shown import Shown
from pspf.statespace.support import Support, support_of

from .turns import Turns

#: Gaussian draws exceed this value of Jarque and Bera's statistic about once in ten thousand times.
_NOT_GAUSSIAN = 20.0
#: Undeclared whole numbers are treated as categories, each with its own Gaussian, if they have at
#: most this many combinations of values.
_MOST_LABELS = 12


class Findings:
    """The constraints that the states of one run show."""

    def __init__(self, model: Model, turns: Turns) -> None:
        self._model, self._turns = model, turns
        self._start: Array | None = None

    def support(self, before: Array, after: Array, t: int, wholes: bool = False) -> Support | None:
        """The declared support, narrowed by what a swarm shows `before` and `after` it moves to t.

        A coordinate that the transition never changes is held to the range of its initial draws,
        unless the draws look Gaussian. With `wholes`, a coordinate that holds only whole numbers is
        kept whole. `after` may hold further swarms below the first.
        """
        declared, n = support_of(self._model), len(before)
        shown = Shown(after, declared)
        entries = shown.with_whole_numbers(_MOST_LABELS, in_all=True) if wholes else shown.declared
        constants = shown.constants(before)
        if not constants and "count" not in entries:
            return Support(entries) if wholes and "category" in entries else declared
        start, ranges = self._initial_states(n, t), {}
        for j in constants:
            column = (after if start is None else start)[:, j]
            if len(column) * non_normality(*shape_of(column[None]))[0] > _NOT_GAUSSIAN:
                seen = np.concatenate([column, after[:, j]])
                ranges[j] = seen.min(), seen.max()
        support = Support(entries, ranges, start)
        return None if set(support.kinds) == {"real"} else support

    def _initial_states(self, n: int, t: int) -> Array | None:
        """Draws of the initial state; None if the model has a memory that `initial` may reset."""
        if self._start is None and self._turns.is_stateless(t):
            self._start = draw_initial(self._model, np.random.default_rng(0), n)
        return self._start
