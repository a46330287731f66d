"""Tests of whether the likelihood, for one seed, is smooth enough for BFGS.

With rejection sampling, discrete draws or thresholds, a small change of a parameter can make a
particle jump. The estimated likelihood then has jumps too, and BFGS may take a spike for a very
precise maximum.

`jumps` looks for such particles before the search. After the search, `confirmed` measures the slope
and the curvature again with other seeds, which exposes a spike that only one seed has.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pspf.inference.likelihood import Surface
from pspf.inference.optimum import Optimum
from pspf.inference.space import Space
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Streams
from pspf.statespace.model import Model, draw_initial, propagate

#: The size and the length of the simulation in which `jumps` looks for a jump.
_PARTICLES, _STEPS = 1000, 3
#: A maximum is checked with `_SEEDS` other seeds, at points `_STEP` standard errors from it.
_SEEDS, _STEP = 4, 0.5


def confirmed(surface: Surface, found: Optimum) -> Optimum:
    """The optimum with its Monte Carlo error, or marked "rough" if other seeds disagree.

    With each seed, one step of Newton's method says where that seed's maximum would be. The median
    curvature over the seeds is steadier than a single seed's, so it also corrects the standard
    errors.
    """
    free, space = ~found.held, surface.space
    if found.end != "top" or not free.any():
        return found
    point, slopes = space.box.point(found.values), space.box.slopes(found.values)
    stderr = found.stderr[free]
    axes = np.zeros((free.sum(), len(point)))
    axes[:, free] = np.linalg.cholesky(found.cov[np.ix_(free, free)] / np.outer(stderr, stderr)).T
    axes[:, free] *= stderr
    # For a poorly determined parameter, half a standard error may be a long way on the log scale,
    # where the likelihood is not quadratic. So the step is shortened.
    step = _STEP / np.maximum(2 * np.abs(axes / slopes * space.bounded).max(axis=1), 1)
    moves = step[:, None] * axes / slopes
    values = surface.with_other_seeds([point, *(point + moves), *(point - moves)], _SEEDS)
    if not np.isfinite(values).all():
        return found._replace(end="rough")
    ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    curvature = np.median(-(ahead + behind), axis=0) / step**2  # 1 if the seeds agree
    shifts = np.vstack([0 * step, (ahead - behind) / (2 * step)])
    agreed = ((curvature > 0.5) & (curvature < 2)).all() and shifts.std(axis=0).max() < 0.6
    if not agreed:
        return found._replace(end="rough")
    mc_error = np.where(free, (shifts @ axes).std(axis=0, ddof=1), np.nan)
    cov = np.where(np.outer(free, free), axes.T / curvature @ axes, np.nan)
    return found._replace(cov=cov, mc_error=mc_error)


def jumps(build: Callable[..., Model], space: Space, T: int) -> bool:
    """Whether a few simulated steps jump with some parameter, within 5% of the start."""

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
    for step in np.diag(space.scale / 20):
        with suppress(Exception), np.errstate(all="ignore"):  # the step may be infeasible
            if _leaps(simulate, space.start, space.start + step):
                return True
    return False


def _leaps(simulate: Callable[[Array], Array], low: Array, high: Array) -> bool:
    """Whether the simulated particles jump somewhere between the parameter points `low` and `high`.

    Bisection keeps the half in which a particle moves most. A continuous move shrinks to nothing
    with the interval, and a jump does not.
    """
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
