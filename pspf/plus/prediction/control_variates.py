"""A swarm's mean and covariance, with the normal scores that made it as control variates.

The scores should have mean zero and unit covariance, and be uncorrelated with the states that were
moved. A regression on both shows what their sampling error did to the swarm, which is then taken
out. That is exact for a linear Gaussian transition, and the model's draws are left untouched.
"""

from typing import NamedTuple

from pspf.numerics.compiler import compiled
from pspf.numerics.linalg import ROUNDING, Array, cholesky, stacked_mean_and_cov

#: The regression needs this many particles for each of its terms.
_PARTICLES_PER_TERM = 4


class Moments(NamedTuple):
    """The moments of D coordinates, from their regression on q earlier states and scores."""

    mean: Array
    cov: Array
    nonlinearity: float  # the largest share of a coordinate's variance that the regression leaves
    slopes: Array  # (D, q)

    @property
    def is_linear(self) -> bool:
        return self.nonlinearity < ROUNDING


def controlled_moments(before: Array, scores: list[Array], after: Array) -> Moments | None:
    """The moments of `after` (n, D), which was made from `before` (n, d) and `scores` (rows, n).

    The result is None if there are too few particles for the regression.
    """
    (n, d), rows = before.shape, sum(map(len, scores))
    if n < _PARTICLES_PER_TERM * (1 + d + rows) and (rows or n <= d + 1):
        return None
    means, joint = stacked_mean_and_cov([before.T, *scores, after.T])
    mean, cov = means[d + rows :], joint[d + rows :, d + rows :].copy()
    nonlinearity = _correct(d, rows, means, joint, cov)
    return Moments(mean, cov, nonlinearity, joint[d + rows :, : d + rows])


@compiled
def _correct(d: int, rows: int, means: Array, joint: Array, cov: Array) -> float:
    """Correct `after`'s moments in place, leave the slopes in `joint`, and return nonlinearity."""
    first = d + rows
    cholesky(joint, joint)
    cholesky(cov, cov)
    nonlinearity = 0.0
    for i in range(len(cov)):
        # This row of the factor gives the coordinate from whitened states, scores and residuals.
        row = joint[first + i]
        if cov[i, i] > 0:
            nonlinearity = max(nonlinearity, (row[first + i] / cov[i, i]) ** 2)
        for j in range(first - 1, d - 1, -1):  # undo the whitening of the scores
            row[j] = row[j] / joint[j, j] if joint[j, j] > 0 else 0.0
            means[first + i] -= row[j] * means[j]
            for k in range(j):
                row[k] -= row[j] * joint[j, k]
    for i in range(len(cov)):
        for j in range(i + 1):
            total = 0.0
            for k in range(first + j + 1):
                total += joint[first + i, k] * joint[first + j, k]
            cov[i, j] = cov[j, i] = total
    for i in range(first, len(joint)):  # undo the whitening of the states
        for j in range(d - 1, -1, -1):
            joint[i, j] = joint[i, j] / joint[j, j] if joint[j, j] > 0 else 0.0
            for k in range(j):
                joint[i, k] -= joint[i, j] * joint[j, k]
    return nonlinearity
