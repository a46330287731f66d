"""Quadratic shears, which straighten a banana-shaped sample without changing volumes.

A mixture of elliptical components covers only the part of a curved posterior that has been sampled.
A parabola fitted to that part also predicts where the posterior continues.
"""

from typing import NamedTuple

import numpy as np

from pspf.inference.response_surface.quadratic import terms
from pspf.numerics.linalg import Array, effective_size


class Shear(NamedTuple):
    """A shift along the unit vector `along`, by a quadratic in the coordinates `across` it."""

    along: Array
    across: Array
    coefficients: Array

    def shift(self, z: Array) -> Array:
        """The shift of each row of `z`.

        Subtracting it straightens the points; adding it bends them.
        """
        return np.outer(terms(z @ self.across) @ self.coefficients, self.along)


def straighten(z: Array, weights: Array, guesses: Array) -> tuple[Array, list[Shear]]:
    """Whitened points with any clear curvature sheared out, trying the rows of `guesses` first."""
    from scipy.optimize import minimize

    p, ess, shears = z.shape[1], effective_size(weights), list[Shear]()

    def narrowing(direction: Array, z: Array) -> float:
        return _fit(direction, z, weights)[1]

    while len(shears) < p - 1 and ess > p * (p + 1):
        guess = min(guesses, key=lambda direction: narrowing(direction, z))
        best = minimize(narrowing, guess / np.linalg.norm(guess), (z,), options={"maxiter": 10})
        if best.fun > -0.2 - 2 * p * (p + 1) / ess:  # too small a gain to trust
            break
        shears.append(_fit(best.x, z, weights)[0])
        z = z - shears[-1].shift(z)
    return z, shears


def _fit(direction: Array, z: Array, weights: Array) -> tuple[Shear, float]:
    """Regress the points' position along `direction` on a quadratic in the other directions.

    Returns that shear, and the log of the share of the variance that it leaves unexplained.
    """
    along, *across = np.linalg.svd(direction[None])[2]
    basis, height = terms(z @ np.transpose(across)), z @ along
    weighted = basis.T * weights
    coefficients = np.linalg.lstsq(weighted @ basis, weighted @ height)[0]
    left, whole = weights @ (height - basis @ coefficients) ** 2, weights @ height**2
    return Shear(along, np.transpose(across), coefficients), float(np.log(left / whole + 1e-12))
