"""The linear relations among the coordinates of a sample.

The filters ask which coordinates of a state are determined by the others, as under a fixed total.
The smoother asks which equations tie a state to the next. Both answers come from a QR factorisation
of the standardised sample. The covariance matrix would be too inexact: after a diffuse start, the
variances along different directions can differ by more than the sixteen digits of a float.
"""

import math

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, moments

#: A standard deviation below this share of the size of the numbers is put down to rounding error.
ROUNDING = 1e-12
#: A standard deviation above this, on the standardised scale, is never put down to rounding.
_MOST_ROUNDING = 1e-4
#: A slope is rounded to a whole number if that moves the fit by less than this many standard
#: deviations, so that a total of counts is restored exactly.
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
        """For each coordinate in `order`, the `unexplained` share given all those before it.

        One factorisation gives them all. Each is a lower bound on the share that any subset of
        those coordinates leaves, so most regressions need not be made.
        """
        pivots = _qr_triangle(self._triangle[:, order]).diagonal()
        return np.append(pivots**2, np.zeros(len(order) - len(pivots)))

    def slopes(self, j: int, on: list[int]) -> Array:
        """The slopes (d,) of coordinate j `on` others. Nearly whole slopes are rounded."""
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
        """A matrix (d, d) that takes a standardised point to its error in the exact equations.

        It projects onto the directions in which the sample does not vary, so it gives zero for a
        point that obeys every equation. Only the coordinates in the mask `among` take part.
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
