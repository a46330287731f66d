"""The linear relations among the coordinates of a sample.

The filters ask which coordinates of a swarm the others determine, as under a fixed total. The
smoother asks which equations tie a state to the next. Both answers come from a QR factorisation of
the standard scores. A covariance would not do: after a vague start, spreads differ by more than
their squares can hold.
"""

import math

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, moments

#: A spread counts as rounding error below this share of the size of the numbers.
ROUNDING = 1e-12
#: However large the numbers, a spread of the standard scores above this is real.
_MOST_ROUNDING = 1e-4
#: A slope is made whole if that moves the fit by less than this many standard deviations.
_NEARLY_WHOLE = 1e-7


class LinearRelations:
    """Regressions, principal axes and exact equations among the coordinates of `x` (n, d).

    Attributes
    ----------
    mean, cov : (d,) and (d, d) arrays
    sd : (d,) array
        The standard deviations. A constant has inf, so that its standard scores are zero.
    scores : (d, n) array
        The standard scores of the sample.
    varies : (d,) array of bool
        Whether each coordinate varies by more than rounding.
    """

    def __init__(self, x: Array) -> None:
        self.mean, deviations, self.cov = moments(x)
        sd = np.sqrt(self.cov.diagonal())
        self.sd = np.where(sd > 0, sd, np.inf)
        self.scores = deviations / self.sd[:, None]
        self.varies = sd > 0.1 * ROUNDING * np.abs(self.mean)

    def unexplained(self, j: int, on: list[int]) -> float:
        """The share of coordinate j's variance that its regression `on` others leaves."""
        residual = self._triangle[:, j] - self._triangle[:, on] @ self._standard_slopes(j, on)
        return float(residual @ residual)

    def least_unexplained(self, order: list[int]) -> Array:
        """Lower bounds on `unexplained`, for each coordinate of `order` on any before it.

        One factorisation gives them all, which spares most of the regressions.
        """
        pivots = _qr_triangle(self._triangle[:, order]).diagonal()
        return np.append(pivots**2, np.zeros(len(order) - len(pivots)))

    def slopes(self, j: int, on: list[int]) -> Array:
        """The slopes (d,) of coordinate j `on` others, made whole where they all but are."""
        slopes, sd = np.zeros(len(self.sd)), math.sqrt(self.cov[j, j])
        fitted = self._standard_slopes(j, on) * sd / self.sd[on]
        is_whole = np.abs(fitted - np.rint(fitted)) * self.sd[on] < _NEARLY_WHOLE * sd
        slopes[on] = np.where(is_whole, np.rint(fitted), fitted)
        return slopes

    def principal_axes(self, among: Array) -> tuple[Array, Array]:
        """The principal axes (k, r) of the scores of k coordinates, and the sd along each axis.

        `among` is a mask of the coordinates. Axes along which only rounding varies are left out.
        """
        size = 1 + np.max(np.abs(self.mean) / self.sd, where=self.varies, initial=0)
        _, spreads, axes = np.linalg.svd(_triangle_of(self.scores[among]), full_matrices=False)
        real = spreads > min(ROUNDING * size, _MOST_ROUNDING)
        return axes[real].T, spreads[real]

    def violation(self, among: Array) -> Array:
        """The projection (d, d) of standard scores onto the directions that the sample rules out.

        It gives zero for a point that obeys the sample's exact equations `among` some coordinates.
        """
        axes, projection = self.principal_axes(among)[0], np.zeros(self.cov.shape)
        if axes.shape[1] < len(axes):
            projection[np.ix_(among, among)] = np.eye(len(axes)) - axes @ axes.T
        return projection

    @lazy
    def _triangle(self) -> Array:
        return _triangle_of(self.scores)

    def _standard_slopes(self, j: int, on: list[int]) -> Array:
        return np.linalg.lstsq(self._triangle[:, on], self._triangle[:, j], rcond=ROUNDING)[0]


def _triangle_of(scores: Array) -> Array:
    """At most d rows that have the same second moments as the n columns of `scores` (d, n)."""
    return _qr_triangle(scores.T) / math.sqrt(scores.shape[1])


def _qr_triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
