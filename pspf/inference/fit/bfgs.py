"""Quasi-Newton (BFGS) ascent of a likelihood that is smooth for common random numbers.

This is the paper's method. BFGS works in rescaled coordinates, whose *axes* are each about one
standard error long. Its first steps are then of a sensible size, its tolerance is in standard
errors, and the parameters' units do not matter. The axes come from the outer product of the
observations' scores (Berndt, Hall, Hall and Hausman 1974), which costs no more than one gradient.
The reported standard errors come from the observed information, by central differences.
"""

from itertools import combinations

import numpy as np

from pspf.inference.likelihood import Surface
from pspf.inference.optimum import End, Optimum
from pspf.numerics.linalg import Array

#: The step of the finite-difference gradient, and the distance from the maximum that counts as
#: converged. Both are in standard errors.
_GRADIENT_STEP, _TOLERANCE = 1e-3, 0.1
#: The finite-difference steps of the Hessian are sized to lower the log-likelihood by this much.
#: That is well above the numerical noise, and small enough for a quadratic to hold.
_HESSIAN_DROP = 0.02
#: The number of BFGS iterations after which the axes are computed again.
_ROUND = 8
#: Where the likelihood is flat in some direction, it is tried at these distances to see whether it
#: rises again. They are in the logs or logits of the constrained parameters.
_FAR = np.array([2, 4, 6, 8, 11, 14, 17, 20, 24, 32, 64])


def ascend(surface: Surface, point: Array, iterations: int) -> tuple[Array, int]:
    """Run BFGS in rounds until it stalls. Returns the point and the iterations that are left."""
    while iterations > 0:
        before = surface([point])[0]
        if before == -np.inf:
            break
        point, used, stopped = _bfgs(
            surface, point, _axes(surface, point)[0], min(_ROUND, iterations)
        )
        iterations -= max(used, 1)
        gain = surface([point])[0] - before
        # If BFGS stopped by itself after a small gain, the scaling was still valid, so new axes
        # would not help.
        if gain < 1e-3 or (stopped and gain < 2):
            break
    return point, iterations


def maximise(surface: Surface, iterations: int) -> Optimum:
    """Maximise by BFGS, restarting wherever a plateau, a bound or the model's edge stops it."""
    box, point, ended = surface.space.box, surface.space.start, -np.inf
    for _ in range(8):
        point, iterations = ascend(surface, point, iterations)
        found, point, axes, flat = _examine(surface, point, iterations)
        if iterations <= 0 and found.end != "top":
            return found._replace(end="unfinished")
        # On the log or logit scale a bound is infinitely far away, and the likelihood is flat
        # toward it. A huge or missing standard error suggests that a parameter is at its bound.
        vague = ~(found.stderr < box.slopes(found.values)) & box.bounded
        directions = [*np.eye(len(point))[vague], *([] if flat is None else [flat])]
        if found.end == "edge":
            better = _search_along_edge(surface, point, axes)
        else:
            better = _best_far_along(surface, point, directions)
        if surface([better])[0] > max(found.loglik, ended) + _HESSIAN_DROP / 4:
            point, ended = better, found.loglik
            continue
        for j in np.flatnonzero(vague).tolist():
            if (bound := _bound(surface, point, j)) is not None:
                return _at_bound(surface, box.values(bound), j, iterations)
        break
    return found


def _examine(
    surface: Surface, point: Array, iterations: int
) -> tuple[Optimum, Array, Array, Array | None]:
    """Compute the observed information at `point`, and climb on if it is not yet the maximum.

    Returns the optimum with its standard errors, the final point, the axes there, and a direction
    in which the likelihood has no maximum, or None.
    """
    box = surface.space.box
    for attempts_left in (2, 1, 0):
        loglik = float(surface([point])[0])
        axes, unseen = _axes(surface, point)
        steps, gradient, information = _curvature(surface, point, axes)
        flat = _flat_direction(steps, information) if unseen is None else unseen
        if flat is not None:
            end: End = "ridge" if np.abs(gradient).max() < _HESSIAN_DROP else "flat"
            end = end if np.isfinite(information).all() else "edge"
            along = flat / np.linalg.norm(axes, axis=0)
            return Optimum.bare(box.values(point), loglik, end, along), point, axes, flat
        inverse = np.linalg.inv(information)
        distance = float(np.sqrt(gradient @ inverse @ gradient))
        if distance < _TOLERANCE or iterations <= 0 or not attempts_left:
            break
        point, used, _ = _bfgs(surface, point, np.linalg.cholesky(inverse).T @ steps, iterations)
        iterations -= used
    if distance < _TOLERANCE:  # finish with a Newton step, which costs one more run
        top = point + inverse @ gradient @ steps
        higher = float(surface([top])[0])
        if higher > loglik:
            point, loglik = top, higher
    values = box.values(point)
    steps = steps * box.slopes(values)
    found = Optimum.bare(values, loglik, "top" if distance < _TOLERANCE else "rough")
    return found._replace(cov=steps.T @ inverse @ steps, mc_error=0 * values), point, axes, None


def _bfgs(surface: Surface, origin: Array, axes: Array, iterations: int) -> tuple[Array, int, bool]:
    """Run BFGS. Returns the best point, the iterations used, and whether it stopped early."""
    from scipy.optimize import minimize

    start = float(surface([origin])[0])
    best, best_loglik = origin, start

    def loss(z: Array) -> tuple[float, Array]:
        nonlocal best, best_loglik
        point = origin + z @ axes
        loglik, changes = surface.scores(point, _GRADIENT_STEP * axes)
        if loglik == -np.inf:  # a large finite loss lets the line search back away
            return 1 + float(z @ z), 2 * z
        if loglik > best_loglik:
            best, best_loglik = point, loglik
        return start - loglik, -changes.sum(axis=1) / _GRADIENT_STEP

    options = {"gtol": _TOLERANCE / 4, "maxiter": iterations, "xrtol": 1e-4}
    result = minimize(loss, np.zeros(len(origin)), jac=True, method="BFGS", options=options)
    return best, result.nit, result.nit < iterations


def _axes(surface: Surface, point: Array) -> tuple[Array, Array | None]:
    """Rows that are each about one standard error long, from the outer product of the scores.

    Also returns a direction in which no observation's log-likelihood changes, or None.
    """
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
    """Finite-difference steps along the axes, and the gradient and information in those steps."""
    top, steps = surface([point])[0], axes * np.sqrt(2 * _HESSIAN_DROP)
    for tries_left in range(5, -1, -1):
        ahead, behind = surface([*(point + steps), *(point - steps)]).reshape(2, -1)
        fall = top - (ahead + behind) / 2
        stretch = np.sqrt(_HESSIAN_DROP / np.clip(fall, _HESSIAN_DROP / 9, 100 * _HESSIAN_DROP))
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
    return vectors[:, 0] @ steps if values[0] < _HESSIAN_DROP / 100 else None


def _best_far_along(surface: Surface, point: Array, directions: list[Array]) -> Array:
    """The point with the highest likelihood, among distant points along some flat `directions`.

    A variance that starts far too small has no effect, so the likelihood is flat in its log
    although the maximum lies elsewhere.
    """
    points = [point]
    for direction in directions:
        if longest := np.abs(direction * surface.space.bounded).max():
            points += [point + z * direction / longest for z in (*_FAR, *-_FAR)]
    return points[surface(points).argmax()]


def _bound(surface: Surface, point: Array, j: int) -> Array | None:
    """`point` with parameter j moved almost onto a bound, or None if the maximum is not there.

    The likelihood must be as high at the bound as at `point`, and must fall toward the interior.
    """
    direction, (low, high) = np.eye(len(point))[j], surface.space.box
    for outward, bound in (-direction, low[j]), (direction, high[j]):
        here, there, *inside = surface(point + z * outward for z in (0, 8, *-_FAR))
        falls = any(-np.inf < height < here - _HESSIAN_DROP for height in inside)
        if np.isfinite(bound) and there > here - _HESSIAN_DROP / 4 and falls:
            return point + 8 * outward
    return None


def _at_bound(surface: Surface, values: Array, j: int, iterations: int) -> Optimum:
    """Maximise over the other parameters, with parameter j fixed at its entry of `values`."""
    held, space = np.arange(len(values)) == j, surface.space
    if len(values) == 1:
        loglik = float(surface([space.box.point(values)])[0])
        return Optimum.bare(values, loglik, "top")._replace(held=held)
    rest = maximise(surface.holding(space.named(values), [space.names[j]]), iterations)
    return rest.among(values, held)


def _search_along_edge(surface: Surface, point: Array, axes: Array) -> Array:
    """Climb along the edge of the region where the model runs, by Nelder and Mead's simplex.

    BFGS stalls at such an edge, because the gradient points out of the region.
    """
    from scipy.optimize import minimize

    def loss(z: Array) -> float:
        return min(-surface([point + z @ axes])[0], 1e300)

    p = len(point)
    signs = [1 if loss(row) < loss(-row) else -1 for row in np.eye(p)]
    simplex = np.vstack([np.zeros(p), np.diag(signs)])
    options = {
        "initial_simplex": simplex,
        "xatol": 0.05,
        "fatol": _HESSIAN_DROP / 10,
        "maxfev": 100 * p,
    }
    return point + minimize(loss, simplex[0], method="Nelder-Mead", options=options).x @ axes
