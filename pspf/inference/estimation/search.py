"""Maximising a likelihood whose every evaluation is a run of the filter.

BFGS works along axes that are about one standard error long, so its first steps are sensible, its
tolerance has a meaning, and units do not matter. The axes come from the outer product of the rows'
scores, which one gradient gives for free.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array

from .likelihood import Surface

#: In standard errors: the step of a gradient, and how near the top counts as converged.
_GRADIENT_STEP, _TOLERANCE = 1e-3, 0.1
#: The fall of the log-likelihood over a step of the Hessian: clear of its roughness, yet quadratic.
_FALL = 0.02
#: BFGS iterations before the axes are measured afresh.
_ROUND = 8


class Optimum(NamedTuple):
    """`cov` is the inverse observed information at `point`, or NaN if that is singular."""

    point: Array
    loglik: float
    cov: Array
    converged: bool
    message: str


def climb(surface: Surface, point: Array, iterations: int) -> tuple[Array, int]:
    """Run BFGS in rounds until it stalls. Returns the point and the iterations that are left."""
    while iterations > 0 and (before := surface([point])[0]) > -np.inf:
        point, used, stopped = _bfgs(
            surface, point, _axes(surface, point)[0], min(_ROUND, iterations)
        )
        iterations -= max(used, 1)
        gain = surface([point])[0] - before
        if gain < 1e-3 or (stopped and gain < 2):  # the axes are still good after so short a climb
            break
    return point, iterations


def maximise(surface: Surface, iterations: int) -> Optimum:
    """Climb, then judge the result by the observed information."""
    point, iterations = climb(surface, surface.space.start, iterations)
    for attempts_left in (2, 1, 0):
        loglik = float(surface([point])[0])
        axes, unseen = _axes(surface, point)
        steps, gradient, information = _curvature(surface, point, axes)
        if (flat := _flat_direction(steps, information) if unseen is None else unseen) is not None:
            if iterations > 0 and attempts_left and _leaves_plateau(surface, point, flat):
                point, iterations = climb(surface, surface.best, iterations)
                continue
            level = bool(iterations > 0 and np.abs(gradient).max() < _FALL)
            message = _singular(surface, flat, axes)
            if iterations <= 0:
                message = "max_iterations was reached too far from a maximum for standard errors"
            return Optimum(point, loglik, np.full_like(axes, np.nan), level, message)
        inverse = np.linalg.inv(information)
        distance = float(np.sqrt(gradient @ inverse @ gradient))
        if distance < _TOLERANCE or iterations <= 0 or not attempts_left:
            break
        point, used, _ = _bfgs(surface, point, np.linalg.cholesky(inverse).T @ steps, iterations)
        iterations -= used
    message = "converged"
    if distance < _TOLERANCE:  # Newton's step covers the rest, for one more run
        top = point + inverse @ gradient @ steps
        if (higher := float(surface([top])[0])) > loglik:
            point, loglik = top, higher
    else:
        cause = "max_iterations was reached" if iterations <= 0 else "the likelihood is too rough"
        message = f"stopped about {distance:.2g} standard errors from the maximum: {cause}"
    return Optimum(point, loglik, steps.T @ inverse @ steps, distance < _TOLERANCE, message)


def _bfgs(surface: Surface, origin: Array, axes: Array, iterations: int) -> tuple[Array, int, bool]:
    from scipy.optimize import minimize

    start = float(surface([origin])[0])
    best, best_loglik = origin, start

    def loss(z: Array) -> tuple[float, Array]:
        nonlocal best, best_loglik
        point = origin + z @ axes
        loglik, changes = surface.scores(point, _GRADIENT_STEP * axes)
        if loglik == -np.inf:  # a finite wall, from which the line search can back away
            return 1 + float(z @ z), 2 * z
        if loglik > best_loglik:
            best, best_loglik = point, loglik
        return start - loglik, -changes.sum(axis=1) / _GRADIENT_STEP

    options = {"gtol": _TOLERANCE / 4, "maxiter": iterations, "xrtol": 1e-4}
    result = minimize(loss, np.zeros(len(origin)), jac=True, method="BFGS", options=options)
    return best, result.nit, result.nit < iterations


def _axes(surface: Surface, point: Array) -> tuple[Array, Array | None]:
    """Rows about a standard error long, and a direction that no row of y responds to, if any."""
    bounded = surface.space.bounded
    size = np.where(bounded, 1, np.maximum(np.abs(point), np.abs(surface.space.start)))
    h = 1e-6 * np.where(size > 0, size, 1)
    scores = surface.scores(point, np.diag(h))[1] / h[:, None]
    # No axis is longer than one unit of a log or a logit, however flat the likelihood is.
    outer = scores @ scores.T
    ridged = outer + np.diag(np.where(bounded | (outer.diagonal() == 0), 1, 0))
    sd = np.sqrt(ridged.diagonal())
    values, vectors = np.linalg.eigh(ridged / np.outer(sd, sd))
    axes = (vectors / np.sqrt(np.maximum(values, 1e-6))).T / sd

    sd = np.sqrt(outer.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(outer / np.outer(sd, sd))
    unseen = values[0] < 1e-8 and scores.shape[1] > 2 * len(point)
    return axes, vectors[:, 0] * np.linalg.norm(axes, axis=0) if unseen else None


def _curvature(surface: Surface, point: Array, axes: Array) -> tuple[Array, Array, Array]:
    """Steps along the axes, and the gradient and observed information in units of those steps."""
    top, steps = surface([point])[0], axes * np.sqrt(2 * _FALL)
    for tries_left in range(5, -1, -1):
        ahead, behind = surface([*(point + steps), *(point - steps)]).reshape(2, -1)
        fall = top - (ahead + behind) / 2
        stretch = np.sqrt(_FALL / np.clip(fall, _FALL / 9, 100 * _FALL))
        too_long = np.abs(steps * surface.space.bounded).max(axis=1) * stretch > 2
        stretch[(np.abs(np.log(stretch)) < np.log(2)) | too_long] = 1
        if (stretch == 1).all() or not tries_left:
            break
        steps = steps * stretch[:, None]
    information = np.diag(2 * fall)
    if not np.isfinite(fall).all():
        return steps, np.full(len(point), np.inf), information
    if pairs := list(combinations(range(len(point)), 2)):
        both = surface(point + sign * (steps[i] + steps[j]) for i, j in pairs for sign in (1, -1))
        for (i, j), mean in zip(pairs, both.reshape(-1, 2).mean(axis=1), strict=True):
            information[i, j] = information[j, i] = top - mean - fall[i] - fall[j]
    return steps, (ahead - behind) / 2, information


def _flat_direction(steps: Array, information: Array) -> Array | None:
    """A direction along which the likelihood has no interior maximum, if there is one."""
    if not np.isfinite(information).all():
        return steps[np.isinf(information).sum(axis=1).argmax()]
    values, vectors = np.linalg.eigh(information)
    return vectors[:, 0] @ steps if values[0] < _FALL / 100 else None


def _leaves_plateau(surface: Surface, point: Array, direction: Array) -> bool:
    """Look far along a flat direction for a better point, which becomes the surface's best.

    The likelihood is flat in the log of a variance that starts far too small, yet not at its top.
    """
    longest = np.abs(direction * surface.space.bounded).max()
    if not longest:
        return False
    far = [point + z * direction / longest for z in (*range(-16, 0, 2), *range(2, 17, 2))]
    here, *there = surface([point, *far])
    return bool(max(there) > here + _FALL)


def _singular(surface: Surface, direction: Array, axes: Array) -> str:
    share = np.abs(direction) / np.linalg.norm(axes, axis=0)
    names = [n for n, s in zip(surface.space.names, share, strict=True) if s > 0.3 * share.max()]
    return (
        "the information matrix is singular, so there are no standard errors: the likelihood is "
        f"flat, still rising or at a bound in {' and '.join(names)}"
    )
