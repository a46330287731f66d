"""Maximising a likelihood that has noise, or jumps: the response surface method.

Each round runs the filter at a cloud of points, each with random numbers of its own, and fits a
quadratic to all the runs nearby. The cloud moves to its top and takes the shape of its curvature.
The errors are independent, so the regression also says how well the top is known.
"""

from collections.abc import Callable

import numpy as np

from pspf.numerics.linalg import Array

from .cloud import Cloud
from .likelihood import Surface, derived
from .optimum import End, Optimum
from .quadratic import Quadratic, fit_quadratic
from .space import Box

Evaluate = Callable[[Array], Array]

#: The Monte Carlo error of an estimate, and of its standard error, in standard errors. Up to twice
#: as much is accepted once the search has run long without rising.
_TOLERANCE = 0.07
#: The log of an estimate is low by half its variance. Past this noise, that moves the maximum.
_TOO_NOISY = 2.5
#: Runs at the centre in each round, which measure the noise; and the most runs in a regression.
_REPEATS, _MEMORY = 3, 700


def explore_surface(surface: Surface, start: Array, rounds: int) -> Optimum:
    """`explore` a likelihood, from parameter values on their natural scale."""
    rng = np.random.default_rng(derived(surface.likelihood.key, "cloud", 0))
    return explore(surface.afresh, start, surface.space.box, rng, rounds)


def explore(
    evaluate: Evaluate,
    start: Array,
    box: Box,
    rng: np.random.Generator,
    rounds: int,
    tolerance: float = _TOLERANCE,
) -> Optimum:
    """Find the top of `evaluate`, which gives a noisy value, or -inf, for each row of values."""
    p, record = len(start), _Record(evaluate, len(start))
    found = Optimum.bare(start, record.repeat(start), "unfinished")
    cloud = Cloud(box, start, np.diag(_widths(record, start, found.loglik, box)))
    size, highest, idle = max((p + 1) * (p + 6) // 2, 10), -np.inf, 0
    for _ in range(rounds):
        count = round(size * (1 + 2 * min(record.noise, 1) * (idle > 0)))
        eased = tolerance * (1 + min(idle / _MEMORY, 1))
        cloud, found, steady = _round(record, cloud, cloud.draw(count, rng), eased)
        idle += count
        if found.loglik > highest + 0.05 + record.noise:
            highest, idle = found.loglik, 0
        hopeful = found.end != "edge" and record.noise < _TOO_NOISY
        patience = 7 * size + _MEMORY * min(2 * record.noise, 1) * hopeful
        if (found.end == "top" and steady and idle) or idle > patience:
            if (better := _beyond(record, cloud, found)) is None:
                break
            cloud = Cloud(box, better, np.diag(_widths(record, better, record.repeat(better), box)))
            idle = 0
    else:
        found = found._replace(end="unfinished")
    if record.noise > _TOO_NOISY and found.end != "unfinished":
        found = found._replace(end="noisy")
    return found._replace(noise=record.noise)


def _round(
    record: "_Record", cloud: Cloud, draws: Array, tolerance: float
) -> tuple[Cloud, Optimum, bool]:
    """The next cloud, what is known of the top, and whether the cloud hardly had to change."""
    p, here = len(cloud.centre), record.repeat(cloud.centre, draws)
    if (surface := record.surface(cloud)) is None:  # the model fails nearly all around
        found = Optimum.bare(cloud.centre, here, "edge", np.ones(p))
        return cloud.moved(np.zeros(p), np.eye(p) / 2), found, False
    noise, wall = min(surface.noise, 2 * record.noise), record.wall(cloud)
    x = _advance(record, cloud, surface, wall, here - 0.01 - 4 * noise)
    stretch = _reshape(cloud, surface, x, noise)
    moved = cloud.moved(x, stretch)
    if wall is not None and wall[:-1] @ x > wall[-1] - 1e-3:
        normal = np.linalg.solve(cloud.axes / cloud.width, wall[:-1])
        return moved, Optimum.bare(moved.centre, here, "edge", normal), False
    steady = x @ x < p and np.abs(np.log(np.linalg.svdvals(stretch))).max() < 0.6
    return moved, _judge(moved, record.surface(moved) or surface, tolerance), bool(steady)


def _beyond(record: "_Record", cloud: Cloud, found: Optimum) -> Array | None:
    """A clearly better point far from a bound or along a flat parameter, if there is one.

    The likelihood is level in a standard deviation near zero, whether or not its top is there.
    """
    suspects = found.held | (found.blamed & (found.end != "edge"))
    steps = np.outer([-1, 1], 2.0 ** np.arange(12)).ravel()
    moves = np.multiply.outer(steps, np.diag(cloud.width)[suspects])
    values = cloud.centre + moves.reshape(-1, len(suspects))
    if not len(values := values[(np.array(cloud.box.gaps(values)) > 0).all(axis=(0, 2))]):
        return None
    best = values[record(values).argmax()]
    again = record(np.array([best] * _REPEATS)).mean()
    return best if again > found.loglik + 0.05 + 1.5 * record.noise else None


class _Record:
    """Every run so far."""

    def __init__(self, evaluate: Evaluate, p: int) -> None:
        self._evaluate, self.values, self.logliks = evaluate, np.empty((0, p)), np.empty(0)
        self._variances: list[float] = []

    def __call__(self, values: Array) -> Array:
        found = self._evaluate(values)
        self.values, self.logliks = np.vstack([self.values, values]), np.append(self.logliks, found)
        return found

    def repeat(self, centre: Array, others: Array | None = None) -> float:
        """The median of a few runs at `centre`. The `others` are run in the same batch."""
        found = self(np.array([*[centre] * _REPEATS, *(() if others is None else others)]))
        found = found[:_REPEATS][np.isfinite(found[:_REPEATS])]
        self._variances.append(found.var(ddof=1) if len(found) > 1 else 0.0)
        return float(np.median(found)) if len(found) else -np.inf

    @property
    def noise(self) -> float:
        """A run's standard deviation in the latest rounds. The median of χ²₂ / 2 is log 2."""
        recent = self._variances[-max(3, len(self._variances) // 2) :]
        return float(np.sqrt(np.median(recent) / np.log(2)))

    def surface(self, cloud: Cloud) -> Quadratic | None:
        """The quadratic through the latest runs in and near the cloud, if there are enough."""
        ran = np.isfinite(self.logliks)
        x, p = cloud.locate(self.values[ran]), len(cloud.centre)
        least = (p + 1) * (p + 4) // 2 + _REPEATS
        if len(np.unique(x, axis=0)) < least:
            return None
        distance = np.mean(x**2, axis=1)
        near = distance <= max(9, np.unique(distance)[:least][-1])
        latest = slice(-max(_MEMORY, 4 * least), None)
        return fit_quadratic(x[near][latest], self.logliks[ran][near][latest])

    def wall(self, cloud: Cloud) -> Array | None:
        """The plane that best parts the runs that failed from the rest, if any failed nearby."""
        from scipy.optimize import minimize
        from scipy.special import expit

        x, failed = cloud.locate(self.values), np.isinf(self.logliks)
        distance = np.mean(x**2, axis=1)
        if not failed[distance < 9].any():
            return None
        recent = (distance < 9) | (np.arange(len(x)) >= len(x) - 20 * len(cloud.centre))
        rows = np.column_stack([x, -np.ones(len(x))]) / np.sqrt(1 + distance[:, None])
        rows = (rows * np.where(failed, 1, -1)[:, None])[recent]

        def loss(plane: Array) -> tuple[float, Array]:  # of a logistic regression
            misfit = np.logaddexp(0, -rows @ plane).sum() + 1e-4 * plane @ plane
            return misfit, 2e-4 * plane - expit(-rows @ plane) @ rows

        plane = minimize(loss, np.zeros(rows.shape[1]), jac=True).x
        if not (plane @ rows[failed[recent]].T > 0).any():  # failures at random are no edge
            return None
        plane /= np.linalg.norm(plane[:-1])
        return np.append(plane[:-1], max(plane[-1] - 0.05, 0))


def _widths(record: _Record, start: Array, here: float, box: Box) -> Array:
    """For each parameter, a step that shows above the noise but does not plunge."""
    gaps, clear = np.array(box.gaps(start)), max(0.5, 3 * record.noise)
    guess = np.where(box.bounded, gaps.min(axis=0) / 4, np.where(start, np.abs(start), 1) / 10)
    widths, open_, shrunk = guess.copy(), np.ones(len(start), bool), np.zeros(len(start), bool)
    for _ in range(14 if here > -np.inf else 0):
        down, up = np.minimum(widths, 0.9 * gaps)
        found = record(np.vstack([start - np.diag(down)[open_], start + np.diag(up)[open_]]))
        for j, sides in zip(np.flatnonzero(open_), found.reshape(2, -1).T - here, strict=True):
            ran = sides[np.isfinite(sides)]
            if (fall := abs(ran.mean()) if len(ran) else np.inf) > 10 * clear:
                widths[j] *= max(np.sqrt(clear / fall), 0.02) if len(ran) == 2 else 0.2
                shrunk[j] = True
            elif np.abs(ran).max() < clear and not shrunk[j] and widths[j] < gaps[:, j].max() / 3:
                widths[j] *= 4
            else:
                open_[j] = False
        if not open_.any():
            break
    return np.where(open_ & ~shrunk, guess, widths)  # the likelihood ignores those still open


def _advance(
    record: _Record, cloud: Cloud, surface: Quadratic, wall: Array | None, low: float
) -> Array:
    """The next centre: the surface's top, or the best of ever longer strides toward it.

    A stride counts only if a run there gives more than `low`.
    """
    p = len(cloud.centre)
    reach = 1 + np.sqrt(p)
    x = cloud.locate(record.values[np.isfinite(record.logliks)])
    x = x[np.sum(x**2, axis=1) <= reach**2]
    tried = x[surface.gain(x).argmax()] if len(x) else np.zeros(p)
    # Where the slope is lost in its error, the cloud should not wander.
    sizes, directions = np.linalg.eigh(surface.information)
    doubt = surface.curvature_error(directions.T) + surface.slope_error(directions.T) + 1e-6
    damping = np.where(np.abs(sizes) < doubt, doubt - sizes, 0)
    surface = surface._replace(information=directions * (sizes + damping) @ directions.T)

    strides = [cloud.best(surface, tried, radius := reach, wall)]
    while np.linalg.norm(strides[-1]) > 0.99 * radius and len(strides) < 7:
        strides.append(cloud.best(surface, strides[-1], radius := 2.5 * radius, wall))
    if surface.gain(strides[-1]) > 0.3 + 4 * record.noise:  # in a log, Newton's steps fall short
        strides += [x for x in np.outer([2, 4, 8], strides[-1]) if cloud.allows(x)]
    found = record(cloud.values(np.array(strides)))
    if found.max() > low:
        return strides[found.argmax()]
    return tried if record(cloud.values(tried[None]))[0] > low else np.zeros(p)


def _reshape(cloud: Cloud, surface: Quadratic, x: Array, noise: float) -> Array:
    """Axes over which the likelihood falls enough to be measured, and no farther than that."""
    span = max(0.2, 1.2 * noise**0.2, 1.2 * noise**0.5)  # in standard errors
    information = surface.information.copy()
    slope = surface.gradient - information @ x
    for normal in cloud.normals[cloud.normals @ x > cloud.offsets - 1e-3]:
        # Against a bound it is the slope that makes the likelihood fall.
        information += np.outer(normal, normal) * (max(slope @ normal, 0) / span) ** 2
    sizes, directions = np.linalg.eigh(information)
    sizes = np.maximum(np.abs(sizes), np.minimum(surface.curvature_error(directions.T), span**2))
    stride = np.linalg.norm(x) / (1 + np.sqrt(len(x)))  # a cloud that strides may grow as fast
    span = max(span, max(float(surface.gain(x)), 0) ** 0.5 / 10)
    stretch = np.clip(span / np.sqrt(sizes + 1e-12), 1 / 3, np.clip(stride, 2, 8))
    return directions * stretch @ directions.T


def _judge(cloud: Cloud, surface: Quadratic, tolerance: float) -> Optimum:
    """What a quadratic about the cloud's centre says of the maximum."""
    from scipy.linalg import null_space

    p, information = len(cloud.centre), surface.information
    touching = cloud.offsets < 1e-3
    for _ in range(2):
        free = null_space(cloud.normals[touching]) if touching.any() else np.eye(p)
        sizes, turn = np.linalg.eigh(free.T @ information @ free)
        directions = (free @ turn).T
        held = np.isin(np.arange(p), cloud.owners[touching])
        if len(sizes) and sizes[0] < (doubt := 2 * surface.curvature_error(directions)[0] + 1e-4):
            slopes = np.abs(directions @ surface.gradient) - 3 * surface.slope_error(directions)
            level = slopes.max() < 0.02 and doubt < 0.1 and sizes[0] > -0.1
            along = directions[0] @ cloud.axes / cloud.width
            found = Optimum.bare(cloud.centre, surface.value, "ridge" if level else "flat", along)
            return found._replace(held=held)
        cov = directions.T / sizes @ directions
        x = np.linalg.lstsq(cloud.normals[touching], cloud.offsets[touching])[0]
        x += cov @ (surface.gradient - information @ x)
        # A maximum that cannot be told from a bound is put on it.
        errors = np.sqrt(np.abs(np.sum(cloud.normals @ cov * cloud.normals, axis=1)))
        close = cloud.offsets - cloud.normals @ x < 2 * tolerance * np.minimum(errors, 5)
        if not (close & ~touching).any():
            break
        touching = touching | close

    axes = (cloud.axes / cloud.width).T[~held]
    pulls = axes @ cov  # how each estimate answers to the gradient
    variances = np.sum(pulls * axes, axis=1)
    mc_error = surface.slope_error(pulls)
    known = (mc_error < tolerance * np.sqrt(variances)).all()
    known &= (surface.curvature_error(pulls) < 3 * tolerance * variances).all()
    near = x @ information @ cov @ information @ x < 0.3**2  # to where the curvature was measured
    end: End = "top" if known and near else "noisy"
    x = x if near else 0 * x
    values, width = cloud.values(x), cloud.width[~held]
    loglik, natural = (
        surface.value + float(surface.gain(x)),
        pulls @ axes.T * np.outer(width, width),
    )
    found = Optimum.bare(values[~held], loglik, end)
    return found._replace(cov=natural, mc_error=mc_error * width).among(values, held)
