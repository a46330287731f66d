"""Corrects the standard errors of a noisy fit whose likelihood has a narrow, curved ridge.

A straight line soon leaves a curved ridge, so a quadratic finds the likelihood falling in a
direction where it is in fact nearly level. The search then stops short, with standard errors that
are too small. Here the ridge is followed instead: each step along it is followed by Newton steps
across it, back to the crest. That traces the profile likelihood to the ends of a 95% interval.
"""

import numpy as np

from pspf.inference.optimum import Optimum
from pspf.inference.space import Box
from pspf.numerics.linalg import Array

from .search import Evaluate

#: There is a ridge if the eigenvalues of the estimates' correlation matrix differ by this factor.
_NARROW = 100.0
#: The length of a step along the ridge, and the greatest distance to follow it. Both are in the
#: standard errors that the quadratic gave.
_STRIDE, _FARTHEST = 0.75, 12.0
#: The normal quantile of a 95% interval.
_Z = 1.96
#: The quadratic's standard errors are kept unless the profile's interval is this many times as wide
#: on one side.
_WIDER = 1.5
#: The most Newton steps across the ridge at each point along it.
_CORRECTIONS = 3


def along_ridge(evaluate: Evaluate, box: Box, found: Optimum) -> Optimum:
    """The optimum `found`, moved and with wider standard errors if it lies on a curved ridge."""
    if found.end != "top" or found.held.any() or len(found.values) < 2:
        return found
    sd = found.stderr / box.slopes(found.values)
    sizes, directions = np.linalg.eigh(found.cov / np.outer(found.stderr, found.stderr))
    if sizes[-1] < _NARROW * sizes[0]:
        return found
    axes = (sd[:, None] * directions * np.sqrt(np.abs(sizes))).T  # one standard error each
    along, across, centre = axes[-1], axes[:-1], box.point(found.values)

    def in_logs(points: Array) -> Array:
        return evaluate(box.values(points))

    down, up = (_follow(in_logs, centre, found.loglik, way * along, across) for way in (-1, 1))
    points, heights = zip(*down[::-1], (centre, found.loglik), *up, strict=True)
    distances = _STRIDE * np.arange(-len(down), len(up) + 1)
    smooth = np.convolve(np.pad(heights, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    top = int(smooth.argmax())
    if smooth[top] < found.loglik + (found.noise or 0):  # the gain could be noise, so stay
        top = len(down)
    ends = _ends(distances, np.array(heights), top, smooth[top] - _Z**2 / 2)
    if np.abs(ends).max() < _WIDER * _Z:
        return found

    # The profile's interval is asymmetric. The standard error is set so that estimate ± 1.96
    # standard errors covers its farther end.
    reach = np.array([np.interp(ends, distances, path) for path in np.array(points).T])
    along = np.sign(along) * np.abs(reach - points[top][:, None]).max(axis=1) / _Z
    values = box.values(points[top])
    slopes = box.slopes(values)
    cov = (across.T @ across + np.outer(along, along)) * np.outer(slopes, slopes)
    # The Monte Carlo error: how far along the ridge the likelihood falls by less than its noise.
    doubt = np.abs(along * slopes) * min(found.noise or 0, 1) ** 0.5
    loglik = max(float(smooth[top]), found.loglik)
    return found._replace(values=values, loglik=loglik, cov=cov, mc_error=doubt)


def _follow(
    evaluate: Evaluate, start: Array, height: float, along: Array, across: Array
) -> list[tuple[Array, float]]:
    """Points on the ridge in one direction, with their log-likelihoods."""
    path: list[tuple[Array, float]] = []
    point, step = start, _STRIDE * along
    while len(path) < _FARTHEST / _STRIDE:
        ahead, value = _correct(evaluate, point + step, across)
        if not np.isfinite(value):
            break
        path.append((ahead, value))
        point, step, height = ahead, ahead - point, max(height, value)
        if value < height - _Z**2 / 2:
            break
    return path


def _correct(evaluate: Evaluate, point: Array, across: Array) -> tuple[Array, float]:
    """Return to the ridge's crest by Newton steps along the rows of `across`.

    Each row is about one standard error long. Returns the point and its log-likelihood.
    """
    value = -np.inf
    for _ in range(_CORRECTIONS):
        found = evaluate(np.vstack([point, point + across, point - across]))
        if not np.isfinite(found).all():
            return point, -np.inf
        ahead, behind = found[1:].reshape(2, -1)
        slope, curvature = (ahead - behind) / 2, np.maximum(2 * found[0] - ahead - behind, 1)
        move = np.clip(slope / curvature, -3, 3)
        point, value = point + move @ across, found[0] + move @ (slope - curvature * move / 2)
        if move @ move < 0.5:
            break
    return point, float(value)


def _ends(distances: Array, heights: Array, top: int, level: float) -> Array:
    """Where along the ridge the profile first falls to `level`, on each side of its maximum `top`.

    A side that never falls so far gives its last point.
    """
    ends = []
    for side in slice(top, None, -1), slice(top, None):
        lowest = np.minimum.accumulate(heights[side])
        ends.append(np.interp(-level, -lowest, distances[side]))
    return np.array(ends)
