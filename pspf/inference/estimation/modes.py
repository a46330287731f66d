"""A first proposal for importance sampling: a Laplace approximation at each mode that is found."""

import numpy as np

from pspf.numerics.linalg import Array, normalise

from .importance import Proposal
from .noisy import Evaluate, explore
from .space import Box

#: The most searches, the most rounds in each, and the error in standard deviations that will do.
_SEARCHES, _ROUNDS, _TOLERANCE = 3, 40, 0.25


def laplace(evaluate: Evaluate, candidates: Array, rng: np.random.Generator) -> Proposal:
    """Climb from the best of the `candidates`, and from any that a valley parts from every top."""
    heights = evaluate(candidates)
    order = np.argsort(-heights, kind="stable")[: len(heights) // 2]
    tops: list[tuple[Array, Array, float]] = []
    noise = 0.0
    for i in order[np.isfinite(heights[order])]:
        ways = (candidates[i] + np.outer([1 / 4, 1 / 2, 3 / 4], t[0] - candidates[i]) for t in tops)
        if all(evaluate(way).min() < heights[i] - 2 - 4 * noise for way in ways):
            *top, noise = _climb(evaluate, candidates[i], rng)
            tops.append(tuple(top))  # type: ignore[arg-type]
        if len(tops) == _SEARCHES:
            break
    if not tops:
        raise ValueError("the model ran at none of the values tried; give a `start` where it does")
    means, covs, peaks = (np.array(part) for part in zip(*tops, strict=True))
    masses = normalise(peaks + np.linalg.slogdet(covs)[1] / 2)[0]
    return Proposal(masses, means, covs)


def _climb(
    evaluate: Evaluate, start: Array, rng: np.random.Generator
) -> tuple[Array, Array, float, float]:
    """The mode, the covariance and the log density there, and the noise of a run."""
    points, heights = [], []

    def recorded(batch: Array) -> Array:
        points.append(batch)
        heights.append(evaluate(batch))
        return heights[-1]

    p = len(start)
    everywhere = Box(np.full(p, -np.inf), np.full(p, np.inf))
    found = explore(recorded, start, everywhere, rng, _ROUNDS, _TOLERANCE)
    height, cov = np.concatenate(heights), found.cov
    if np.isnan(cov).any():  # at the model's edge, say: the spread of the high runs will do
        cov = 4 * np.atleast_2d(
            np.cov(np.vstack(points)[np.argsort(-height)[: len(height) // 2]].T)
        )
    return found.values, cov, max(found.loglik, np.median(height)), found.noise or 0.0
