"""The Kalman filter's measurement update, in square-root form and in axes that diagonalise it.

Let y = M x + noise, and let x have the prior covariance Σ. Whiten y by its noise, then rotate it so
that M Σ M' becomes diag(λ). Each axis is then a scalar problem with noise variance 1 and prior
variance λ. The same axes serve every multiple g Σ, so one decomposition serves every bandwidth.
They come from a singular value decomposition of square roots, so no digits cancel when the noise is
tiny, and a singular Σ is never inverted.
"""

import math
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array, apply, compiled, root
from pspf.statespace.observation import Measurement


class KalmanAxes:
    """The Kalman update of a prior covariance `cov` (d, d), or of each in a stack (n, d, d).

    Attributes
    ----------
    spread : (k,) array
        λ, the prior variance along each axis.
    rotation : (k, k) array
        Takes a difference in y to these axes.
    """

    def __init__(self, cov: Array, measurement: Measurement) -> None:
        assert measurement.matrix is not None
        self._measurement, self._matrix, noise = measurement, measurement.matrix, measurement.noise
        self._root = root(cov)
        times: Any = np.ndarray.dot if cov.ndim == 2 else np.matmul  # the first is quicker
        seen = times(noise.whitener.dot(measurement.matrix), self._root)
        k, d = seen.shape[-2:]
        if k == 1:  # a single row is its own decomposition
            self.spread = np.vecdot(seen, seen)
            self._axes, self.rotation = seen, noise.whitener
        else:
            padded = seen @ np.eye(d, k) if k > d else seen
            left, sd, right = np.linalg.svd(padded, full_matrices=False)
            self.spread = sd * sd
            self._axes, self.rotation = sd[..., None] * right[..., :d], left.mT @ noise.whitener
        self._cross_cov = times(self._root, self._axes.mT)  # Σ M' in these axes

    @property
    def projection(self) -> Array:
        """Takes a difference in x to these axes, (k, d)."""
        return self.rotation.dot(self._matrix)

    def residuals(self, x: Array) -> Array:
        """y − M x in these axes, (n, k), for each row of `x`."""
        raw = self._measurement.y - self._measurement.predict(x).T
        return _each(self.rotation, raw)

    def innovations(self, means: Array) -> tuple[Array, Array]:
        """The `residuals` of `means`, and log p(y) under the Gaussian prior centred on each row."""
        errors = self.residuals(means)
        misfit = errors**2 / (1 + self.spread) + np.log1p(self.spread)
        return errors, self._measurement.noise.log_peak - 0.5 * misfit.sum(axis=1)

    def correct(self, x: Array, errors: Array) -> Array:
        """The updated states: each row of `x` plus the Kalman gain times its row of `errors`."""
        return x + _each(self._cross_cov, errors / (1 + self.spread))

    def perturbed_update(self, x: Array, rng: np.random.Generator) -> Array:
        """Turn prior draws `x` into posterior draws, by the update with perturbed observations."""
        # The noise is drawn before it is rotated, since the signs of the axes are arbitrary.
        noise = rng.standard_normal((len(x), len(self._measurement.y)))
        turn = self.rotation @ np.linalg.inv(self._measurement.noise.whitener)
        return self.correct(x, self.residuals(x) + _each(turn, noise))

    def condition(self, g: float = 1.0) -> tuple[Array, Array, float]:
        """The update of one Gaussian with covariance G = g Σ.

        Returns the Kalman gain Q (d, k) for a residual in these axes; the posterior covariance G −
        Q M G; and the log of the predictive density of y at its own mean.
        """
        gain, factor = np.empty(self._cross_cov.shape), self._root.copy()
        log_widening = _condition(g, self.spread, self._axes, self._cross_cov, gain, factor)
        return gain, factor.dot(factor.T), self._measurement.noise.log_peak - log_widening

    def posterior_cov(self) -> Array:
        return self.condition()[1]


@compiled
def _condition(
    g: float, spread: Array, axes: Array, cross_cov: Array, gain: Array, factor: Array
) -> float:
    """Fill in `gain`, and turn `factor` from a root of Σ into a root of the posterior's."""
    log_widening = 0.0
    for j in range(len(spread)):
        variance = 1 + g * spread[j]
        log_widening += 0.5 * math.log(variance)
        learnt = g / (variance + math.sqrt(variance))  # (1 − 1 / √variance) / λ
        for row in range(len(factor)):
            gain[row, j] = g * cross_cov[row, j] / variance
            for column in range(len(factor)):
                factor[row, column] -= learnt * cross_cov[row, j] * axes[j, column]
    for row in range(len(factor)):
        for column in range(len(factor)):
            factor[row, column] *= math.sqrt(g)
    return log_widening


def _each(matrices: Array, vectors: Array) -> Array:
    """One matrix times each row of `vectors`, or each matrix of a stack times its own row."""
    if matrices.ndim == 2:
        return apply(matrices, vectors.T).T
    return np.einsum("nij,nj->ni", matrices, vectors)
