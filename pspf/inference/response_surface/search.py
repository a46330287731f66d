"""The response surface method (Box and Wilson 1951), for a likelihood with noise or jumps.

Each round runs the filter at randomly drawn parameter values, the *design*, with new random numbers
for each run. A quadratic is fitted to all the runs nearby. The next design is centred on the
quadratic's maximum within a trust region, and is shaped by its curvature. The runs' errors are
independent, so the regression also gives the Monte Carlo error of the maximum.
"""

from collections.abc import Callable

import numpy as np

from pspf.inference.likelihood import Surface, derived_key
from pspf.inference.optimum import End, Optimum
from pspf.inference.space import Box
from pspf.numerics.linalg import Array

from .design import Design
from .quadratic import Quadratic, fit_quadratic

Evaluate = Callable[[Array], Array]

#: The Monte Carlo error that is accepted in an estimate and in its standard error, as a share of
#: the standard error. It is relaxed to twice this once many runs have brought no improvement.
_TOLERANCE = 0.07
#: The log of an unbiased estimate of the likelihood is too low by half its variance. If the
#: standard deviation of a run's log-likelihood exceeds this, that bias can move the maximum.
_TOO_NOISY = 2.5
#: Each round repeats the run at the centre `_REPEATS` times, to measure the noise. A regression
#: uses about the latest `_MEMORY` runs.
_REPEATS, _MEMORY = 3, 700


def maximise_noisy_likelihood(surface: Surface, start: Array, rounds: int) -> Optimum:
    """`maximise_noisy` for a likelihood, from parameter values on their natural scale."""
    rng = np.random.default_rng(derived_key(surface.likelihood.key, "cloud", 0))
    return maximise_noisy(surface.independent, start, surface.space.box, rng, rounds)


def maximise_noisy(
    evaluate: Evaluate,
    start: Array,
    box: Box,
    rng: np.random.Generator,
    rounds: int,
    tolerance: float = _TOLERANCE,
) -> Optimum:
    """Maximise `evaluate`, which gives a noisy value, or -inf, for each row of parameter values."""
    p, runs = len(start), _Runs(evaluate, len(start))
    found = Optimum.bare(start, runs.repeat(start), "unfinished")
    design = Design(box, start, np.diag(_first_widths(runs, start, found.loglik, box)))
    size, highest, idle = max((p + 1) * (p + 6) // 2, 10), -np.inf, 0
    for _ in range(rounds):
        # `idle` counts the runs since the maximum last improved. Once it has stopped improving, the
        # aim is precision, and a noisier likelihood gets larger rounds.
        count = round(size * (1 + 2 * min(runs.noise, 1))) if idle else size
        eased = tolerance * (1 + min(idle / _MEMORY, 1))
        design, found, steady = _round(runs, design, design.draw(count, rng), eased)
        idle += count
        if found.loglik > highest + 0.05 + runs.noise:
            highest, idle = found.loglik, 0
        hopeful = found.end != "edge" and runs.noise < _TOO_NOISY
        patience = 7 * size + (_MEMORY * min(2 * runs.noise, 1) if hopeful else 0)
        if (found.end == "top" and steady and idle) or idle > patience:
            better = _better_far_away(runs, design, found)
            if better is None:
                break
            design = Design(
                box, better, np.diag(_first_widths(runs, better, runs.repeat(better), box))
            )
            idle = 0
    else:
        found = found._replace(end="unfinished")
    if runs.noise > _TOO_NOISY and found.end != "unfinished":
        found = found._replace(end="noisy")
    return found._replace(noise=runs.noise)


def _round(
    runs: "_Runs", design: Design, draws: Array, tolerance: float
) -> tuple[Design, Optimum, bool]:
    """Run the filter at the `draws`, fit a quadratic, and move the design to its maximum.

    Returns the next design, the optimum as now estimated, and whether the design hardly changed.
    """
    p, here = len(design.centre), runs.repeat(design.centre, draws)
    quadratic = runs.quadratic(design)
    if quadratic is None:  # the model fails nearly all around
        found = Optimum.bare(design.centre, here, "edge", np.ones(p))
        return design.moved(np.zeros(p), np.eye(p) / 2), found, False
    noise, boundary = min(quadratic.noise, 2 * runs.noise), runs.boundary(design)
    x = _next_centre(runs, design, quadratic, boundary, here - 0.01 - 4 * noise)
    stretch = _next_shape(design, quadratic, x, noise)
    moved = design.moved(x, stretch)
    if boundary is not None and boundary[:-1] @ x > boundary[-1] - 1e-3:
        normal = np.linalg.solve(design.axes / design.width, boundary[:-1])
        return moved, Optimum.bare(moved.centre, here, "edge", normal), False
    steady = x @ x < p and np.abs(np.log(np.linalg.svdvals(stretch))).max() < 0.6
    return moved, _optimum_of(moved, runs.quadratic(moved) or quadratic, tolerance), bool(steady)


def _better_far_away(runs: "_Runs", design: Design, found: Optimum) -> Array | None:
    """Look for a clearly better point far from a bound, or far along a flat parameter.

    A standard deviation near zero has no effect, so the likelihood is flat there even if its
    maximum lies elsewhere. Returns None if there is no better point.
    """
    suspects = found.held | (found.blamed & (found.end != "edge"))
    steps = np.outer([-1, 1], 2.0 ** np.arange(12)).ravel()
    moves = np.multiply.outer(steps, np.diag(design.width)[suspects])
    values = design.centre + moves.reshape(-1, len(suspects))
    above_low, below_high = design.box.gaps(values)
    values = values[((above_low > 0) & (below_high > 0)).all(axis=1)]
    if not len(values):
        return None
    best = values[runs(values).argmax()]
    again = runs(np.array([best] * _REPEATS)).mean()
    return best if again > found.loglik + 0.05 + 1.5 * runs.noise else None


class _Runs:
    """The parameter values and log-likelihood of every run so far."""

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
        """The standard deviation of a run's log-likelihood, from the repeats in the latest rounds.

        The variance of three runs is σ² χ²₂ / 2, whose median is σ² log 2.
        """
        recent = self._variances[-max(3, len(self._variances) // 2) :]
        return float(np.sqrt(np.median(recent) / np.log(2)))

    def quadratic(self, design: Design) -> Quadratic | None:
        """The quadratic through the latest runs in and near the design, if there are enough."""
        ran = np.isfinite(self.logliks)
        x, p = design.locate(self.values[ran]), len(design.centre)
        least = (p + 1) * (p + 4) // 2 + _REPEATS
        if len(np.unique(x, axis=0)) < least:
            return None
        distance = np.mean(x**2, axis=1)
        near = distance <= max(9, np.unique(distance)[:least][-1])
        latest = slice(-max(_MEMORY, 4 * least), None)
        return fit_quadratic(x[near][latest], self.logliks[ran][near][latest])

    def boundary(self, design: Design) -> Array | None:
        """A plane that separates the values where the model failed from those where it ran.

        It is given as its normal followed by its offset, or is None if no run failed nearby.
        """
        from scipy.optimize import minimize
        from scipy.special import expit

        x, failed = design.locate(self.values), np.isinf(self.logliks)
        distance = np.mean(x**2, axis=1)
        if not failed[distance < 9].any():
            return None
        recent = (distance < 9) | (np.arange(len(x)) >= len(x) - 20 * len(design.centre))
        rows = np.column_stack([x, -np.ones(len(x))]) / np.sqrt(1 + distance[:, None])
        rows = (rows * np.where(failed, 1, -1)[:, None])[recent]

        def loss(plane: Array) -> tuple[float, Array]:  # of a logistic regression
            misfit = np.logaddexp(0, -rows @ plane).sum() + 1e-4 * plane @ plane
            return misfit, 2e-4 * plane - expit(-rows @ plane) @ rows

        plane = minimize(loss, np.zeros(rows.shape[1]), jac=True).x
        if not (plane @ rows[failed[recent]].T > 0).any():  # scattered failures mark no boundary
            return None
        plane /= np.linalg.norm(plane[:-1])
        return np.append(plane[:-1], max(plane[-1] - 0.05, 0))


def _first_widths(runs: _Runs, start: Array, here: float, box: Box) -> Array:
    """The width of the first design in each parameter.

    A step of that size should change the log-likelihood clearly beyond its noise, but not hugely.
    """
    gaps, clear = np.array(box.gaps(start)), max(0.5, 3 * runs.noise)
    guess = np.where(box.bounded, gaps.min(axis=0) / 4, np.where(start, np.abs(start), 1) / 10)
    widths, open_, shrunk = guess.copy(), np.ones(len(start), bool), np.zeros(len(start), bool)
    for _ in range(14 if here > -np.inf else 0):
        down, up = np.minimum(widths, 0.9 * gaps)
        found = runs(np.vstack([start - np.diag(down)[open_], start + np.diag(up)[open_]]))
        for j, sides in zip(np.flatnonzero(open_), found.reshape(2, -1).T - here, strict=True):
            ran = sides[np.isfinite(sides)]
            fall = abs(ran.mean()) if len(ran) else np.inf
            if fall > 10 * clear:
                widths[j] *= max(np.sqrt(clear / fall), 0.02) if len(ran) == 2 else 0.2
                shrunk[j] = True
            elif np.abs(ran).max() < clear and not shrunk[j] and widths[j] < gaps[:, j].max() / 3:
                widths[j] *= 4
            else:
                open_[j] = False
        if not open_.any():
            break
    return np.where(open_ & ~shrunk, guess, widths)  # keep the guess where no step had an effect


def _next_centre(
    runs: _Runs, design: Design, quadratic: Quadratic, boundary: Array | None, low: float
) -> Array:
    """Where to centre the next design, in the coordinates of the present one.

    The quadratic is maximised within ever larger trust regions, and the filter is run at each of
    those maxima. The best is taken if its log-likelihood exceeds `low`.
    """
    p = len(design.centre)
    reach = 1 + np.sqrt(p)
    x = design.locate(runs.values[np.isfinite(runs.logliks)])
    x = x[np.sum(x**2, axis=1) <= reach**2]
    tried = x[quadratic.gain(x).argmax()] if len(x) else np.zeros(p)
    # Along a direction whose curvature is smaller than its own standard error, assume more
    # curvature, so that noise does not send the design far away.
    sizes, directions = np.linalg.eigh(quadratic.information)
    doubt = quadratic.curvature_error(directions.T) + quadratic.slope_error(directions.T) + 1e-6
    damping = np.where(np.abs(sizes) < doubt, doubt - sizes, 0)
    quadratic = quadratic._replace(information=directions * (sizes + damping) @ directions.T)

    radius = reach
    strides = [design.best(quadratic, tried, radius, boundary)]
    while np.linalg.norm(strides[-1]) > 0.99 * radius and len(strides) < 7:
        radius *= 2.5
        strides.append(design.best(quadratic, strides[-1], radius, boundary))
    if quadratic.gain(strides[-1]) > 0.3 + 4 * runs.noise:  # the maximum is far: try longer steps
        strides += [x for x in np.outer([2, 4, 8], strides[-1]) if design.allows(x)]
    found = runs(design.values(np.array(strides)))
    if found.max() > low:
        return strides[found.argmax()]
    return tried if runs(design.values(tried[None]))[0] > low else np.zeros(p)


def _next_shape(design: Design, quadratic: Quadratic, x: Array, noise: float) -> Array:
    """The matrix that stretches the design's axes for the next round.

    The design should be just wide enough for the fall of the likelihood to show above the noise. A
    wider design would suffer more from terms beyond the quadratic.
    """
    span = max(0.2, 1.2 * noise**0.2, 1.2 * noise**0.5)  # in standard errors
    information = quadratic.information.copy()
    slope = quadratic.gradient - information @ x
    for normal in design.normals[design.normals @ x > design.offsets - 1e-3]:
        # At a bound the likelihood falls linearly, so its slope sets the width in that direction.
        information += np.outer(normal, normal) * (max(slope @ normal, 0) / span) ** 2
    sizes, directions = np.linalg.eigh(information)
    sizes = np.maximum(np.abs(sizes), np.minimum(quadratic.curvature_error(directions.T), span**2))
    stride = np.linalg.norm(x) / (1 + np.sqrt(len(x)))  # a design that moves far may grow more
    span = max(span, max(float(quadratic.gain(x)), 0) ** 0.5 / 10)
    stretch = np.clip(span / np.sqrt(sizes + 1e-12), 1 / 3, np.clip(stride, 2, 8))
    return directions * stretch @ directions.T


def _optimum_of(design: Design, quadratic: Quadratic, tolerance: float) -> Optimum:
    """The quadratic's maximum, with its covariance and Monte Carlo error. See `_TOLERANCE`."""
    from scipy.linalg import null_space

    p, information = len(design.centre), quadratic.information
    touching = design.offsets < 1e-3
    for _ in range(2):
        free = null_space(design.normals[touching]) if touching.any() else np.eye(p)
        sizes, turn = np.linalg.eigh(free.T @ information @ free)
        directions = (free @ turn).T
        held = np.isin(np.arange(p), design.owners[touching])
        doubt = 2 * quadratic.curvature_error(directions)[0] + 1e-4 if len(sizes) else 0.0
        if len(sizes) and sizes[0] < doubt:
            slopes = np.abs(directions @ quadratic.gradient) - 3 * quadratic.slope_error(directions)
            level = slopes.max() < 0.02 and doubt < 0.1 and sizes[0] > -0.1
            along = directions[0] @ design.axes / design.width
            found = Optimum.bare(
                design.centre, quadratic.value, "ridge" if level else "flat", along
            )
            return found._replace(held=held)
        cov = directions.T / sizes @ directions
        x = np.linalg.lstsq(design.normals[touching], design.offsets[touching])[0]
        x += cov @ (quadratic.gradient - information @ x)
        # A maximum that is within its Monte Carlo tolerance of a bound is put on the bound.
        errors = np.sqrt(np.abs(np.sum(design.normals @ cov * design.normals, axis=1)))
        close = design.offsets - design.normals @ x < 2 * tolerance * np.minimum(errors, 5)
        if not (close & ~touching).any():
            break
        touching = touching | close

    axes = (design.axes / design.width).T[~held]
    pulls = axes @ cov  # the derivative of each estimate with respect to the gradient
    variances = np.sum(pulls * axes, axis=1)
    mc_error = quadratic.slope_error(pulls)
    known = (mc_error < tolerance * np.sqrt(variances)).all()
    known &= (quadratic.curvature_error(pulls) < 3 * tolerance * variances).all()
    near = x @ information @ cov @ information @ x < 0.3**2  # within 0.3 standard errors
    end: End = "top" if known and near else "noisy"
    x = x if near else 0 * x
    values, width = design.values(x), design.width[~held]
    loglik = quadratic.value + float(quadratic.gain(x))
    natural = pulls @ axes.T * np.outer(width, width)
    found = Optimum.bare(values[~held], loglik, end)
    return found._replace(cov=natural, mc_error=mc_error * width).among(values, held)
