"""Observation equations, y = M x + ε or y = f(x) + ε with Gaussian ε."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import checks
from pspf.numerics.linalg import LOG_2PI, Array, apply, root, squared_norms, whiten

from .calls import ModelError, as_given, call_for_rows, in_time


class Noise(NamedTuple):
    """Gaussian noise, as the matrix that whitens it and the log of its density at zero."""

    whitener: Array
    log_peak: float

    @classmethod
    def of(cls, cov: Array) -> "Noise":
        whitener, factor = whiten(np.eye(len(cov)), cov)
        return cls(whitener, -float(np.log(factor.diagonal()).sum()) - len(cov) * LOG_2PI / 2)


class Measurement(NamedTuple):
    """What was seen at one step: the entries of y that are present, and their equation.

    `matrix` is None where the equation is nonlinear.
    """

    y: Array
    noise: Noise
    matrix: Array | None
    predict: Callable[[Array], Array]  # (n, d_x) -> (len(y), n)
    split: float = 0.0

    def residuals(self, x: Array) -> Array:
        """y minus each particle's prediction, (len(y), n), in units of the noise."""
        return apply(self.noise.whitener, self.y[:, None] - self.predict(x))

    def log_likelihood(self, x: Array) -> Array:
        """log p(y | x) for each row of `x`."""
        return self.noise.log_peak - 0.5 * squared_norms(self.residuals(x))

    def augment(self, x: Array, rng: np.random.Generator) -> tuple[Array, "Measurement"]:
        """The paper's state augmentation (section 3.1), which makes the equation linear.

        The share `split`² of the noise joins f(x) in extra coordinates, which y then observes.
        """
        k, (n, d) = len(self.y), x.shape
        eta = np.linalg.inv(self.noise.whitener) @ rng.standard_normal((n, k)).T
        rest = math.sqrt(1 - self.split**2)
        noise = Noise(self.noise.whitener / rest, self.noise.log_peak - k * math.log(rest))
        linear = Measurement(self.y, noise, np.eye(k, d + k, d), lambda x: x.T[d:])
        return np.vstack([x.T, self.predict(x) + self.split * eta]).T, linear


class Observation:
    """What the two observation equations share: additive Gaussian noise."""

    def __init__(self, cov: ArrayLike | Callable[[int], ArrayLike]) -> None:
        self._cov = in_time("observation cov", cov, checks.covariance)
        #: The number of entries in a row of y.
        self.d_y = len(self._cov(0))
        self._fixed_noise = None if callable(cov) else Noise.of(self._cov(0))

    @property
    def cov(self) -> Array | Callable[[int], Array]:
        """The noise's covariance, or the function of t that gives it."""
        return as_given(self._cov)

    def _cov_at(self, t: int) -> Array:
        cov = self._cov(t)
        if len(cov) != self.d_y:
            raise ModelError(
                f"observation cov at t={t} must have shape {(self.d_y,) * 2}, not {cov.shape}"
            )
        return cov

    def _mean(self, x: Array, t: int) -> Array:
        """E(y | x) as (d_y, n)."""
        raise NotImplementedError

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        raise NotImplementedError

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        """One y for each row of `x`, (n, d_y)."""
        return (
            self._mean(x, t) + root(self._cov_at(t)) @ rng.standard_normal((self.d_y, len(x)))
        ).T

    def _measure(self, y: Array, t: int, d_x: int) -> Measurement | None:
        """The measurement that the row `y` makes, or None if all of it is missing."""
        if not any(map(math.isnan, y.tolist())):
            noise = self._fixed_noise or Noise.of(self._cov_at(t))
            return self._equation(y, noise, slice(None), t, d_x)
        seen = ~np.isnan(y)
        if not seen.any():
            return None
        return self._equation(y[seen], Noise.of(self._cov_at(t)[np.ix_(seen, seen)]), seen, t, d_x)


class LinearGaussian(Observation):
    """The observation equation y = matrix @ x + N(0, cov).

    Parameters
    ----------
    matrix : (d_y, d_x) array, or a function of t that returns one
    cov : (d_y, d_y) positive definite array, or a function of t that returns one

    Examples
    --------
    >>> LinearGaussian(matrix=[[1.0, 0.5]], cov=lambda t: [[0.04 * (t + 1)]]).d_y
    1
    """

    def __init__(
        self,
        matrix: ArrayLike | Callable[[int], ArrayLike],
        cov: ArrayLike | Callable[[int], ArrayLike],
    ) -> None:
        super().__init__(cov)
        self._matrix = in_time("observation matrix", matrix, checks.matrix)
        shape = self._matrix(0).shape
        if shape[0] != self.d_y:
            raise ValueError(
                f"observation matrix has shape {shape}, so cov must have shape "
                f"{(shape[0],) * 2}, not {(self.d_y,) * 2}"
            )

    @property
    def matrix(self) -> Array | Callable[[int], Array]:
        """The matrix, or the function of t that gives it."""
        return as_given(self._matrix)

    def _matrix_at(self, t: int, d_x: int) -> Array:
        matrix = self._matrix(t)
        if matrix.shape != (self.d_y, d_x):
            raise ModelError(
                f"observation matrix at t={t} must have shape {(self.d_y, d_x)} for a state of "
                f"{d_x} coordinates, not {matrix.shape}"
            )
        return matrix

    def _mean(self, x: Array, t: int) -> Array:
        return self._matrix_at(t, x.shape[1]) @ x.T

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        matrix = self._matrix_at(t, d_x)[seen]
        return Measurement(y, noise, matrix, lambda x: apply(matrix, x.T))


class NonlinearGaussian(Observation):
    """The observation equation y = function(x, t) + N(0, cov).

    Filters that need a linear equation augment the state with function(x, t) plus a part of the
    noise, and drop those coordinates again after the update.

    Parameters
    ----------
    function : callable
        Takes a swarm (n, d_x) and t, and returns (n, d_y).
    cov : (d_y, d_y) positive definite array, or a function of t that returns one
    split : float in (0, 1)
        The paper's r: the share r² of `cov` moves into the augmented state. The model is the same
        for any value; a small one adds the least Monte Carlo noise.

    Examples
    --------
    >>> NonlinearGaussian(lambda x, t: x**2 / 20, cov=[[0.25]]).d_y
    1
    """

    def __init__(
        self,
        function: Callable[[Array, int], ArrayLike],
        cov: ArrayLike | Callable[[int], ArrayLike],
        split: float = 0.1,
    ) -> None:
        super().__init__(cov)
        if not callable(function):
            raise TypeError(f"function must be callable as function(x, t), not {function!r}")
        if not (checks.is_number(split) and 0 < split < 1):
            raise ValueError(f"split must lie strictly between 0 and 1, not {split!r}")
        self.function, self.split = function, split

    def _mean(self, x: Array, t: int) -> Array:
        name = "observation function"
        return call_for_rows(name, t, self.function, x.copy(), t, n=len(x), d=self.d_y).T

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        return Measurement(y, noise, None, lambda x: self._mean(x, t)[seen], self.split)


def measure(observation: Observation, y: Array, t: int, d_x: int) -> Measurement | None:
    """The measurement that row t of y makes of a state of d_x coordinates, or None if missing."""
    return observation._measure(y, t, d_x)
