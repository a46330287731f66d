"""Whether a model's draws follow its parameters continuously, as common random numbers need.

Rejection sampling, discrete draws and thresholds all make some particle leap at some value of a
parameter. The likelihood is then rough, and a spike in it can pass for a very precise maximum.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pspf.numerics.linalg import Array
from pspf.numerics.streams import Streams
from pspf.statespace.model import Model, draw_initial, propagate

from .space import Space

_PARTICLES, _STEPS = 1000, 3


def jumping(build: Callable[..., Model], space: Space, T: int) -> list[str]:
    """The parameters in which a few simulated steps jump, within 5% of the start."""

    def simulate(point: Array) -> Array:
        model, streams = build(**space.params(point)), Streams(0)
        x = draw_initial(model, streams("start", 0), _PARTICLES)
        for t in range(min(T, _STEPS)):
            x = propagate(model, x, streams("predict", t), t)
        return x

    if not np.array_equal(simulate(space.start), simulate(space.start)):
        raise ValueError(
            "the model gives different draws from the same seed, so its likelihood cannot be "
            "maximised: take every random number from the `rng` that it is given"
        )
    sizes = np.where(space.bounded | (space.start == 0), 1, space.start)
    names = []
    for name, step in zip(space.names, np.diag(sizes / 20), strict=True):
        with suppress(Exception), np.errstate(all="ignore"):  # the step may be infeasible
            if _jumps(simulate, space.start, space.start + step):
                names.append(name)
    return names


def _jumps(simulate: Callable[[Array], Array], low: Array, high: Array) -> bool:
    """Bisect toward the largest move of any particle: it dwindles unless it is a jump."""
    at_low, at_high = simulate(low), simulate(high)
    scale = np.abs(at_high - at_low).max(axis=0) + at_low.std(axis=0)
    negligible = 1e-3 * scale + 1e-12 * np.abs(at_low).max(axis=0) + 1e-300
    for _ in range(40):
        middle = (low + high) / 2
        at_middle = simulate(middle)
        below, above = (np.abs((at_middle - end) / negligible).max() for end in (at_low, at_high))
        if max(below, above) < 1:
            return False
        if below > above:
            high, at_high = middle, at_middle
        else:
            low, at_low = middle, at_middle
    return True
