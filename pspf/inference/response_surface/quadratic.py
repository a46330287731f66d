"""The value, slope and curvature of a function at the origin, from noisy values around it.

The regression is f(x) = c + g'x − x'Ix / 2 + r(x) + noise. The remainder r is a polynomial of third
and higher order whose coefficients are random effects. It keeps a skewed likelihood from shifting
the fitted maximum, and gives distant points less weight. The variance of r relative to the noise is
estimated from the data, by the restricted likelihood.
"""

from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array, normalise

#: The ratios of the remainder's variance to the noise's, over which the fit is averaged. Zero is
#: left out: every likelihood has some skew, which can shift the maximum even when it is too slight
#: to detect.
_RATIOS = np.logspace(-1, 9, 16)
#: A point is downweighted if its leave-one-out residual exceeds this many standard deviations.
_OUTLIER = 3.0


def terms(x: Array) -> Array:
    """The regressors at the rows of x: columns for c, g and the upper triangle of I."""
    i, j = np.triu_indices(x.shape[1])
    return np.column_stack([np.ones(len(x)), x, -x[:, i] * x[:, j] / (1 + (i == j))])


class Quadratic(NamedTuple):
    """A fitted quadratic. `cov` is the covariance of its coefficients, in the order of `terms`."""

    value: float
    gradient: Array
    information: Array
    cov: Array
    noise: float

    def gain(self, x: Array) -> Array:
        """How much higher the quadratic is at x than at the origin."""
        return x @ self.gradient - np.sum(x @ self.information * x, axis=-1) / 2

    def slope_error(self, directions: Array) -> Array:
        """The standard error of g'v for each row v."""
        return self._error((terms(directions) - terms(-directions)) / 2)

    def curvature_error(self, directions: Array) -> Array:
        """The standard error of v'Iv for each row v."""
        return self._error(terms(directions) + terms(-directions) - 2 * terms(0 * directions))

    def _error(self, rows: Array) -> Array:
        return np.sqrt(np.abs(np.sum(rows @ self.cov * rows, axis=1)))


def fit_quadratic(x: Array, f: Array) -> Quadratic:
    """Fit values `f` at points `x`, (N, p), whose coordinates are of order one."""
    p, top = x.shape[1], f.max()
    basis, inner, drop = terms(x), x @ x.T / p, top - f
    remainder = inner * inner * inner * (1 + 0.3 * inner) + np.diag(0.02 * inner.diagonal() ** 5)
    # A filter that loses the state gives a value far too low, which must not steer the first fit.
    weights = np.maximum(drop / (10 * np.median(drop) + 1e-9), 1) ** -2
    for _ in range(4):
        coefficients, cov, noise, surprise = _regress(basis, p * p * remainder, -drop, weights)
        before, weights = weights, np.maximum(surprise / _OUTLIER, 1) ** -2
        if np.abs(weights - before).max() < 0.3:
            break
    information = np.zeros((p, p))
    information[np.triu_indices(p)] = coefficients[p + 1 :]
    information += np.triu(information, 1).T
    return Quadratic(top + coefficients[0], coefficients[1 : p + 1], information, cov, noise)


def _regress(
    basis: Array, remainder: Array, f: Array, weights: Array
) -> tuple[Array, Array, float, Array]:
    """Generalised least squares, averaged over `_RATIOS`. A point's noise is σ / its weight.

    Returns the coefficients, their covariance, σ, and each point's leave-one-out error in units
    of its standard deviation at full weight.
    """
    sizes, turn = np.linalg.eigh(remainder * np.outer(weights, weights))
    basis, f = turn.T @ (basis * weights[:, None]), turn.T @ (f * weights)
    spare, fits, scores = len(f) - basis.shape[1], [], []
    for ratio in _RATIOS:
        scale = (1 + ratio * np.maximum(sizes, 0)) ** -0.5
        left, singular, right = np.linalg.svd(basis * scale[:, None], full_matrices=False)
        singular = np.maximum(singular, 1e-12 * singular[0])
        root, explained = right.T / singular, left.T @ (f * scale)
        residuals = f * scale - left @ explained
        variance = residuals @ residuals / spare + 1e-18
        scores.append(np.log(scale).sum() - np.log(singular).sum() - spare * np.log(variance) / 2)
        fits.append((root @ explained, variance * root @ root.T, variance, scale, left, residuals))
    shares = normalise(np.array(scores))[0]
    means, covs = (np.array([fit[k] for fit in fits]) for k in (0, 1))
    mean = shares @ means
    cov = np.tensordot(shares, covs, 1) + (means - mean).T * shares @ (means - mean)

    variance, scale, left, residuals = fits[shares.argmax()][2:]
    back = turn * scale
    precision = np.maximum((back**2).sum(axis=1) - ((back @ left) ** 2).sum(axis=1), 1e-14)
    spread = np.sqrt(variance * (weights**2 + np.maximum(1 / precision - 1, 0)))
    return mean, cov, float(np.sqrt(variance)), np.abs(back @ residuals) / precision / spread
