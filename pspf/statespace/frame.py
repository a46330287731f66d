"""The Kalman update, in axes that make it diagonal.

Whiten y by its noise, then rotate so that M Σ M' becomes diag(λ). Each axis is then a scalar
problem with noise variance 1 and prior variance λ, for Σ and for any multiple g Σ of it. The axes
come from a singular value decomposition of square roots, so nothing cancels when the noise is tiny
and nothing is inverted when Σ is singular.
"""

import numpy as np

from ..numerics.linalg import Array, apply, root
from .observation import Measurement


class Frame:
    """The axes for a prior covariance `cov` (d, d), or a stack of them, and a linear measurement.

    Attributes
    ----------
    spread : (k,) array
        λ, the prior variance along each axis.
    rotation : (k, k) array
        Takes a difference in y to these axes.
    projection : (k, d) array
        Takes a difference in x to these axes.
    """

    def __init__(self, cov: Array, measurement: Measurement) -> None:
        assert measurement.matrix is not None
        self._measurement, noise = measurement, measurement.noise
        self._root = root(cov)
        seen = noise.whitener @ measurement.matrix @ self._root
        k, d = seen.shape[-2:]
        if k == 1:  # a single row is its own decomposition
            self._sd = np.sqrt((seen * seen).sum(axis=-1))
            self._axes, self.rotation = seen / (self._sd[..., None] + 1e-300), noise.whitener
        else:
            padded = seen @ np.eye(d, k) if k > d else seen
            left, self._sd, right = np.linalg.svd(padded, full_matrices=False)
            self._axes, self.rotation = right[..., :d], left.mT @ noise.whitener
        self.spread = self._sd * self._sd
        self.projection = self.rotation @ measurement.matrix
        self._lift = self._root @ self._axes.mT

    def log_peak(self, g: float = 1.0) -> Array:
        """The log of the density of y at its mean, under the prior covariance g Σ."""
        return self._measurement.noise.log_peak - 0.5 * np.log1p(g * self.spread).sum(axis=-1)

    def residuals(self, x: Array) -> Array:
        """y − M x in these axes, (n, k), for each row of `x`."""
        raw = self._measurement.y - self._measurement.predict(x).T
        return _each(self.rotation, raw)

    def innovations(self, means: Array) -> tuple[Array, Array]:
        """Those residuals, and log p(y) under the Gaussian prior centred on each row of `means`."""
        errors = self.residuals(means)
        return errors, self.log_peak() - 0.5 * (errors**2 / (1 + self.spread)).sum(axis=1)

    def correct(self, x: Array, errors: Array) -> Array:
        """x + Q e for each row of `x` and of `errors`."""
        return x + _each(self.gain(), errors)

    def pull(self, x: Array, rng: np.random.Generator) -> Array:
        """Correct each row of `x` toward its own noisy copy of y: prior draws become posterior."""
        # The noise is drawn before it is rotated, since the signs of the axes are arbitrary.
        noise = rng.standard_normal((len(x), len(self._measurement.y)))
        turn = self.rotation @ np.linalg.inv(self._measurement.noise.whitener)
        return self.correct(x, self.residuals(x) + _each(turn, noise))

    def gain(self, g: float = 1.0) -> Array:
        """The paper's Q, (d, k): takes a residual in these axes to a correction of x."""
        return self._lift * (g * self._sd / (1 + g * self.spread))[..., None, :]

    def posterior_cov(self, g: float = 1.0) -> Array:
        """The paper's G − Q M G for G = g Σ."""
        learnt = 1 - (1 + g * self.spread) ** -0.5
        factor = self._root - (self._lift * learnt) @ self._axes
        return g * (factor @ factor.T)


def _each(matrices: Array, vectors: Array) -> Array:
    """One matrix times each row of `vectors`, or each matrix of a stack times its own row."""
    if matrices.ndim == 2:
        return apply(matrices, vectors.T).T
    return np.einsum("nij,nj->ni", matrices, vectors)
