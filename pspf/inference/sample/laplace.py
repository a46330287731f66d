"""A first proposal for importance sampling: a Laplace approximation at each mode that is found."""

from typing import NamedTuple

import numpy as np

from pspf.inference.response_surface.search import Evaluate, maximise_noisy
from pspf.inference.space import Box
from pspf.numerics.linalg import Array, normalise

from .importance import StudentMixture

#: The most searches for a mode, the most rounds in each search, and the accepted error of a mode in
#: standard deviations.
_SEARCHES, _ROUNDS, _TOLERANCE = 3, 40, 0.25


class _Mode(NamedTuple):
    """A mode, the inverse curvature and the log density there, and the noise of a run."""

    point: Array
    cov: Array
    log_density: float
    noise: float


def laplace(evaluate: Evaluate, candidates: Array, rng: np.random.Generator) -> StudentMixture:
    """A mixture with a component at each mode that is found.

    The first search starts at the best of the `candidates`. Another search starts from a candidate
    if the density dips clearly on the line from it to every known mode.
    """
    heights = evaluate(candidates)
    order = np.argsort(-heights, kind="stable")[: len(heights) // 2]
    modes: list[_Mode] = []
    for i in order[np.isfinite(heights[order])]:
        start, noise = candidates[i], modes[-1].noise if modes else 0.0
        lines = (start + np.outer([1 / 4, 1 / 2, 3 / 4], mode.point - start) for mode in modes)
        if all(evaluate(line).min() < heights[i] - 2 - 4 * noise for line in lines):
            modes.append(_find_mode(evaluate, start, rng))
        if len(modes) == _SEARCHES:
            break
    if not modes:
        raise ValueError("the model ran at none of the values tried; give a `start` where it does")
    means, covs, peaks, _ = (np.array(part) for part in zip(*modes, strict=True))
    masses = normalise(peaks + np.linalg.slogdet(covs)[1] / 2)[0]
    return StudentMixture(masses, means, covs)


def _find_mode(evaluate: Evaluate, start: Array, rng: np.random.Generator) -> _Mode:
    points, heights = [], []

    def recorded(batch: Array) -> Array:
        points.append(batch)
        heights.append(evaluate(batch))
        return heights[-1]

    p = len(start)
    everywhere = Box(np.full(p, -np.inf), np.full(p, np.inf))
    found = maximise_noisy(recorded, start, everywhere, rng, _ROUNDS, _TOLERANCE)
    height, cov = np.concatenate(heights), found.cov
    if np.isnan(cov).any():  # no curvature is known, so use the spread of the better points
        cov = 4 * np.atleast_2d(
            np.cov(np.vstack(points)[np.argsort(-height)[: len(height) // 2]].T)
        )
    return _Mode(found.values, cov, max(found.loglik, np.median(height)), found.noise or 0.0)
