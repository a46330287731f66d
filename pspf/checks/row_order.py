"""A test that a transition keeps its rows in order.

The smoother takes row i of the transition's output for the successor of row i of its input. A
transition that sorts or regroups its particles filters correctly, but would give meaningless
smoothed paths. The test is made only on a model that is known to have no memory.
"""

from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.streams import Streams, seed_key
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, draw_initial, propagate

from .memory import SIGNIFICANT

#: The test is made at `_ROWS` rows of y, with `_COPIES` copies of `_STATES` distinct states.
_ROWS, _STATES, _COPIES = 12, 4, 128


class Move(NamedTuple):
    """The states `x`, and where the transition `moved` them at row t."""

    t: int
    x: Array
    moved: Array


def simulated_moves(model: Model, T: int, key: int) -> list[Move]:
    """The moves, at a few of T rows, of a swarm that is simulated without y."""
    streams, moves = Streams(key), []
    rows = set(np.linspace(0, T - 1, _ROWS).astype(int).tolist())
    x = draw_initial(model, streams("trial start", 0), _STATES * _COPIES)
    for t in range(T):
        try:
            with np.errstate(all="ignore"):
                moved = propagate(model, x, streams("trial", t), t)
        except ModelError:  # without data to correct it, a simulated state may overflow
            break
        if t in rows or t < 2:
            moves.append(Move(t, x, moved))
        x = moved
    return moves


def check_row_order(model: Model, moves: list[Move], key: int) -> None:
    """Refuse a transition that reorders its rows, since no path can be followed through it."""
    streams = Streams(key)
    rng = np.random.default_rng(seed_key(streams("row order", 0)))
    counts = np.array([_recognised(model, move, streams, rng) for move in moves]).reshape(-1, 2, 2)
    if any(map(_fewer_when_mixed, [*counts, counts.sum(axis=0)])):
        raise ModelError(
            "smooth cannot use this transition: row i of its result is not the move of row i "
            "of its input, so no path can be followed through it. Keep the rows in order, as "
            "out[mask] = move(x[mask]) does, and do not stack, sort or shuffle them"
        )


def _recognised(
    model: Model, move: Move, streams: Streams, rng: np.random.Generator
) -> list[list[int]]:
    """Move copies of a few states, and count the copies that end nearest to their own kind.

    Returns that count and the number of copies, twice. First each state is moved in a call of its
    own, where row order cannot matter. Then all the states are mixed in one call.
    """

    def moved(x: Array) -> Array:
        """Move `x` with common random numbers, in case the whole swarm shares a shock."""
        return propagate(model, x, streams("trial", move.t), move.t)

    states = _far_apart(move.x, rng)
    origins = np.arange(len(states)).repeat(_COPIES)
    alone = np.array([moved(np.tile(state, (2 * _COPIES, 1))) for state in states])
    centres = np.median(alone[:, :_COPIES], axis=1)
    scale = np.abs(alone[:, :_COPIES] - centres[:, None]).mean(axis=(0, 1))
    scale += 1e-3 * centres.std(axis=0) + 1e-100

    def count(ends: Array, origins: Array) -> list[int]:
        distances = np.abs((ends[:, None] - centres) / scale).sum(axis=2)
        return [int((distances.argmin(axis=1) == origins).sum()), len(origins)]

    mixed = rng.permutation(origins)
    return [count(np.vstack(list(alone[:, _COPIES:])), origins), count(moved(states[mixed]), mixed)]


def _far_apart(x: Array, rng: np.random.Generator) -> Array:
    """A few rows of `x`, each the farthest from those before it."""
    z = x / (x.std(axis=0) + 1e-100)
    chosen = [int(rng.integers(len(x)))]
    while len(chosen) < _STATES:
        chosen.append(int(np.abs(z[:, None] - z[chosen]).sum(axis=2).min(axis=1).argmax()))
    return x[chosen]


def _fewer_when_mixed(counts: Array) -> bool:
    """Whether significantly fewer copies ended near their own kind when the states were mixed."""
    (alone, total), (mixed, _) = counts
    share = (alone + mixed) / max(2 * total, 1)
    return bool(alone - mixed > SIGNIFICANT * np.sqrt(2 * total * share * (1 - share)))
