"""Paths that are made only of the model's own moves, traced back through a bootstrap filter.

Tracing each particle's ancestors (Kitagawa 1996) gives paths that obey every constraint of the
model. But going backward, the traced paths soon share a single ancestor. To delay that, a path may
switch at each row to any other particle that has exactly the same state, chosen by weight. For a
discrete state this is backward simulation (Godsill, Doucet and West 2004), with the transition's
probabilities estimated by counting.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array, Indices, effective_size, normalise
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import ancestors
from pspf.statespace.model import Model, draw_initial, propagate
from pspf.statespace.observation import measure

from .checkpoints import Checkpoints

#: At each row, up to `_BATCHES` batches of n particles are moved, until the effective sample size
#: reaches `_ENOUGH` times n.
_BATCHES, _ENOUGH = 16, 0.25


class Extinct(Exception):
    """No particle of the bootstrap filter could have produced y. The argument is the row of y."""


class _Generation(NamedTuple):
    """The distinct particles that survive resampling at one row.

    `copies` counts how often each was drawn, and `parents` is its position in the generation
    before.
    """

    states: Array
    copies: Indices
    parents: Indices


class Ancestry:
    """A bootstrap filter of n particles that keeps their genealogy."""

    def __init__(self, model: Model, y: Array, n: int, key: int) -> None:
        self._model, self._y, self._n, self._streams = model, y, n, Streams(key)

    def backward(
        self, count: int, on_row: Callable[[int], None]
    ) -> Iterator[tuple[int, Array, float]]:
        """Yield t, the states of `count` paths, and their effective number of distinct particles.

        The rows come from the last to the first. `on_row` is called at each row of the forward
        pass.
        """
        T = len(self._y)
        start = draw_initial(self._model, self._streams("ancestry start", 0), self._n)
        founders = _Generation(start, np.ones(self._n, np.intp), np.arange(self._n))
        generations = Checkpoints(T, self._generations)
        for t, generation in enumerate(self._generations(0, T, founders)):
            generations.keep(t, generation, sum(part.nbytes for part in generation))
            on_row(t)

        rows = None
        for t, generation in generations.backward():
            rng = self._streams("ancestry back", t)
            if rows is None:
                rows = rng.permutation(ancestors(generation.copies.astype(float), count, rng))
            shares = np.bincount(rows) / count
            yield t, generation.states[rows], effective_size(shares)
            rows = _among_equals(generation, rows, rng)
            rows = generation.parents[rows]

    def _generations(self, first: int, stop: int, previous: _Generation) -> Iterator[_Generation]:
        for t in range(first, stop):
            previous = self._next(previous, t)
            yield previous

    def _next(self, previous: _Generation, t: int) -> _Generation:
        model, rng = self._model, self._streams("ancestry", t)
        seen = measure(model.observation, self._y[t], t, previous.states.shape[1])
        parents = np.arange(len(previous.states)).repeat(previous.copies)
        batches, logs, weights = [], [], None
        for _ in range(_BATCHES):
            batches.append(propagate(model, previous.states[parents], rng, t))
            logs.append(seen.log_likelihood(batches[-1]) if seen else np.zeros(self._n))
            if weights is not None or logs[-1].max() > -np.inf:
                weights = normalise(np.concatenate(logs))[0]
                if effective_size(weights) >= _ENOUGH * self._n:
                    break
        if weights is None:
            raise Extinct(t)
        survivors, copies = np.unique(ancestors(weights, self._n, rng), return_counts=True)
        return _Generation(np.vstack(batches)[survivors], copies, parents[survivors % self._n])


def _among_equals(generation: _Generation, rows: Indices, rng: np.random.Generator) -> Indices:
    """Replace each particle in `rows` by a random one that has exactly the same state."""
    order = np.lexsort(generation.states.T)
    states = generation.states[order]
    is_new = np.append(True, (states[1:] != states[:-1]).any(axis=1))
    group = np.empty(len(order), np.intp)
    group[order] = is_new.cumsum() - 1
    # List every copy of every particle, in sorted order. Equal states are then adjacent, so a
    # uniform draw from their part of the list respects the numbers of copies.
    lined_up = order.repeat(generation.copies[order])
    sizes = np.bincount(group, generation.copies).astype(np.intp)
    starts, own = sizes.cumsum() - sizes, group[rows]
    return lined_up[starts[own] + rng.integers(sizes[own])]
