"""Whether a transition remembers its calls, as a simulator with a clock of its own does.

Only the transition's results are examined. It is called for a stretch of rows, and then for the
same rows in reverse, with the same states and the same random numbers. Without a memory, the
results are equal. These calls would advance a clock, so `trial.py` makes them where they leave no
trace.
"""

import random
from typing import Literal, NamedTuple

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.streams import Streams
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, draw_initial, propagate

from .isolation import still_working

#: A difference of this many standard errors is taken to be real.
SIGNIFICANT = 6.0

#: The kinds of memory. "reset" is a memory that `initial` clears, and "lasting" a memory that it
#: does not clear. "unclear" means that equal calls give different results with the same mean and
#: spread, which may be a memory or merely unseeded random numbers.
Memory = Literal["none", "reset", "lasting", "unclear"]


class Call(NamedTuple):
    """One trial call at row t: copies of `state` became `moved`, or the call raised `error`."""

    t: int
    state: Array
    moved: Array | None
    used_rng: bool
    error: ModelError | None = None

    def agrees_with(self, other: "Call") -> bool:
        if self.moved is None or other.moved is None:
            return self.moved is other.moved
        return np.array_equal(self.moved, other.moved) or np.allclose(
            self.moved, other.moved, rtol=1e-9, atol=0
        )

    def is_shifted_from(self, other: "Call") -> bool:
        """Whether the mean or the spread differs by more than other random numbers explain."""
        if self.moved is None or other.moved is None:
            return self.moved is not other.moved
        ours, theirs = self.moved, other.moved
        centre = (ours + theirs).mean(axis=0) / 2
        changes = np.hstack([ours - theirs, abs(ours - centre) - abs(theirs - centre)])
        error = changes.std(axis=0) / np.sqrt(len(changes)) + 1e-12 * abs(ours).max()
        return bool((abs(changes.mean(axis=0)) > SIGNIFICANT * error).any())


class Rehearsal:
    """Trial calls of a model with n particles. A row's random numbers never change."""

    def __init__(self, model: Model, n: int) -> None:
        self._model, self._n, self._streams = model, n, Streams(0)

    def forward(self, rows: int) -> list[Call]:
        """Call `initial`, and follow one particle through `rows` rows, as a run would."""
        starts = draw_initial(self._model, self._rng(-1), self._n)
        calls, state = [], starts[0]
        for t in range(rows):
            calls.append(call := self.call(t, state))
            # Without data to correct it, a simulated state may overflow. Then start afresh.
            state = (starts if call.moved is None else call.moved)[t % self._n]
        return calls

    def call(self, t: int, state: Array) -> Call:
        try:
            moved = propagate(self._model, np.tile(state, (self._n, 1)), self._rng(t), t)
        except ModelError as error:
            return Call(t, state, None, False, error)
        return Call(t, state, moved, self._streams.drawn() > 0)

    def _rng(self, t: int) -> np.random.Generator:
        """The generator for row t.

        The global generators are seeded too, or a model that uses them would never repeat itself.
        """
        still_working()
        np.random.seed(t + 1)  # noqa: NPY002
        random.seed(t)
        return self._streams("rehearsal", t)


def memory_of(model: Model, n: int, rows: int) -> Memory:
    """The model's kind of memory, from calls with n particles over `rows` rows and back.

    Raises the model's error if it refuses every call.
    """
    rehearsal, rows = Rehearsal(model, n), rows + rows % 2
    first = rehearsal.forward(1)[0]  # a first call may compile, or fill a cache
    calls = rehearsal.forward(rows)
    if calls[0].error and not first.error:
        return "lasting"
    if all(call.error for call in calls):
        raise calls[0].error or AssertionError
    repeats = ((call, rehearsal.call(call.t, call.state)) for call in reversed(calls))
    changed = [(call, again) for call, again in repeats if not call.agrees_with(again)]
    if not changed:
        return "none"
    # Does `initial` reset the memory? Go through the rows twice more and compare with the first
    # pass. The extra call between the passes makes one offset even and the other odd, so that a
    # clock which cycles cannot be back at its start by coincidence both times.
    second = rehearsal.forward(rows)
    rehearsal.forward(1)
    if all(map(Call.agrees_with, 2 * calls, second + rehearsal.forward(rows))):
        return "reset"
    if any(call.is_shifted_from(again) for call, again in changed):
        return "lasting"
    # If the transition never used `rng`, its own unseeded generator explains the differences.
    return "unclear" if any(call.used_rng for call in calls) else "none"
