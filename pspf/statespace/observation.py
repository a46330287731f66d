"""Observation equations, y = M x + ε or y = f(x) + ε with Gaussian ε."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.linalg import LOG_2PI, Array, apply, inverse_root, normalise, root, squared_norms

from .calls import InTime, ModelError, call_for_rows, check_finite, checked
from .density import Density
from .support import Entry, nearest, periods_of, wrap

_ALL = slice(None)


class Noise(NamedTuple):
    """Gaussian noise, as the matrix that whitens it and the log of its density at zero."""

    whitener: Array
    log_peak: float

    @classmethod
    def of(cls, cov: Array) -> "Noise":
        whitener, factor = inverse_root(cov)
        return cls(whitener, -float(np.log(factor.diagonal()).sum()) - len(cov) * LOG_2PI / 2)


#: The noise of an angle is treated as a wrapped normal if the period is shorter than this many
#: standard deviations of the noise. Otherwise wrapping is negligible.
_SHORT_TURN = 10


class Measurement(NamedTuple):
    """One row of y without its missing entries, with the observation equation for what is left.

    `predict(x)` gives the mean of y for each state. `matrix` is M in y = M x + noise, or None if
    the equation is nonlinear. The `offset` of a `LinearGaussian` has been subtracted from `y`, and
    is not in `predict`. `split` is as in `NonlinearGaussian`. An entry whose period is above 0 is
    an angle, and is predicted within half a period of y.

    Where the noise is not Gaussian, `density` gives the likelihood and `noise` is unused. For a
    `NonGaussian`, `predict` then gives the signal.
    """

    y: Array
    noise: Noise
    matrix: Array | None
    predict: Callable[[Array], Array]  # (n, d_x) -> (len(y), n)
    split: float = 0.1
    periods: Array | None = None
    density: Density | None = None
    offset: Array | float = 0.0

    @classmethod
    def of_density(cls, density: Density) -> "Measurement | None":
        """The measurement of a y with no Gaussian noise, or None if the whole row is missing."""
        if not len(density.seen):
            return None
        no_noise = Noise(np.empty((0, 0)), np.nan)
        return cls(density.row[density.seen], no_noise, None, density.predict, density=density)

    def residuals(self, x: Array) -> Array:
        """y minus each particle's prediction, (len(y), n), in units of the noise."""
        return apply(self.noise.whitener, self.y[:, None] - self.predict(x))

    def log_likelihood(self, x: Array) -> Array:
        """log p(y | x) for each row of `x`."""
        if self.density:
            return self.density(x)
        residuals = self.residuals(x)
        values = self.noise.log_peak - 0.5 * squared_norms(residuals)
        for turn in self.short_turns():  # a wrapped normal: add the terms for ±1 and ±2 periods
            turns = np.array([[-2], [-1], [1], [2]])
            falls = turns * (turn @ residuals) + turns**2 * (turn @ turn) / 2
            values += np.logaddexp(0, np.logaddexp.reduce(-falls))
        return values

    def log_likelihood_or_zero(self, x: Array, undefined: float = -math.inf) -> Array:
        """log p(y | x), with no error at a state where the density is undefined.

        A kernel may make up such states. Where the density is NaN or +inf the result is
        `undefined`, which by default stands for a likelihood of zero.
        """
        if not self.density:
            return self.log_likelihood(x)
        values = self.density.unchecked(x)
        return np.where(values < math.inf, values, undefined)

    def short_turns(self) -> list[Array]:
        """The period, in units of the noise, of each angle whose noise is wide enough to wrap."""
        if self.periods is None:
            return []
        turns = (self.noise.whitener * self.periods).T
        return [turn for turn in turns if 0 < turn @ turn < _SHORT_TURN**2]

    def weigh(self, x: Array, less: Array | float = 0.0) -> tuple[Array, float]:
        """The particles' normalised weights, and the log of the mean weight before normalising.

        The log weight of a particle is log p(y | x) − `less`.
        """
        log_weights = self.log_likelihood(x)
        if self.density and log_weights.max() == -math.inf:
            raise self.density.impossible()
        weights, log_sum = normalise(log_weights - less)
        return weights, log_sum - math.log(len(x))

    def extra_coordinates(self, x: Array, rng: np.random.Generator | None) -> Array:
        """f(x) plus a part of the observation noise, with `split`² of its variance, (len(y), n).

        Section 3.1 of the paper appends these coordinates to the state. y is then a linear function
        of the augmented state, plus the rest of the noise.
        """
        if not self.split:
            return self.predict(x)
        assert rng is not None
        eta = np.linalg.inv(self.noise.whitener) @ rng.standard_normal((len(x), len(self.y))).T
        return self.predict(x) + self.split * eta

    def augmented(self, d: int) -> "Measurement":
        """y as a linear measurement of the `extra_coordinates`, appended to d state coordinates."""
        k, rest = len(self.y), math.sqrt(1 - self.split**2)
        noise = Noise(self.noise.whitener / rest, self.noise.log_peak - k * math.log(rest))
        return Measurement(self.y, noise, np.eye(k, d + k, d), lambda x: x.T[d:])


class Observation:
    """The base class of observation equations.

    Each private method is documented at the function that calls it, at the end of this module.
    """

    #: The number of entries in a row of y.
    d_y: int
    support: Sequence[Entry] | None = None
    _periods: Array | None = None

    def _fit_to(self, x: Array) -> None:
        """Learn `d_y` from some states, if it depends on them."""

    def _moments(self, x: Array, t: int) -> tuple[Array, Array]:
        raise NotImplementedError

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        raise NotImplementedError

    def _measure(self, y: Array, t: int, d_x: int) -> Measurement | None:
        raise NotImplementedError


class Gaussian(Observation):
    """The base class of `LinearGaussian` and `NonlinearGaussian`: additive Gaussian noise.

    A covariance, matrix or offset that is a function of t may hold NaN for the entries of y that
    are missing at t. So it is checked at each row, and only for the observed entries, which the
    argument `seen` selects.
    """

    def __init__(
        self, cov: ArrayLike | Callable[[int], ArrayLike], support: Sequence[Entry] | None
    ) -> None:
        self._cov = InTime(
            "observation cov", cov, _table if callable(cov) else arguments.covariance
        )
        first = self._cov(0)
        self.d_y = len(first)
        self._fixed_noise = None if callable(cov) else Noise.of(first)
        self.support, self._periods = support, periods_of(support, self.d_y)
        known = np.isfinite(first.diagonal()) & (first.diagonal() != 0)
        if known.any():
            self._cov_at(0, known)

    @property
    def cov(self) -> Array | Callable[[int], Array]:
        """The noise's covariance, or the function of t that gives it."""
        return self._cov.as_given()

    def _cov_at(self, t: int, seen: Any = _ALL) -> Array:
        cov = self._cov(t)
        if cov.shape != (self.d_y, self.d_y):
            raise ModelError(
                f"observation cov at t={t} must have shape {(self.d_y,) * 2}, not {cov.shape}"
            )
        if seen is None:
            return cov
        cov = cov[seen][:, seen]
        return (
            cov if self._fixed_noise else checked("observation cov", t, cov, arguments.covariance)
        )

    def _mean(self, x: Array, t: int) -> Array:
        """E(y | x) as (d_y, n)."""
        raise NotImplementedError

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        raise NotImplementedError

    def _moments(self, x: Array, t: int) -> tuple[Array, Array]:
        mean = self._mean(x, t).T
        return mean, np.broadcast_to(self._cov_at(t, None).diagonal(), mean.shape)

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        noise = root(self._cov_at(t)) @ rng.standard_normal((self.d_y, len(x)))
        y = checked("observation matrix", t, self._mean(x, t) + noise, arguments.finite).T
        return y if self._periods is None else wrap(y, self._periods)

    def _measure(self, y: Array, t: int, d_x: int) -> Measurement | None:
        seen: Any = _ALL
        if not any(map(math.isnan, y.tolist())):
            noise = self._fixed_noise or Noise.of(self._cov_at(t))
        else:
            seen = ~np.isnan(y)
            if not seen.any():
                return None
            y, noise = y[seen], Noise.of(self._cov_at(t, seen))
        plain = self._equation(y, noise, seen, t, d_x)
        if self._periods is None or not self._periods[seen].any():
            return plain
        periods = self._periods[seen]
        return plain._replace(
            predict=lambda x: nearest(plain.predict(x).T, plain.y, periods).T, periods=periods
        )


def _table(name: str, value: Any) -> Array:
    """A user's matrix as a 2-D array, which may still hold NaN for missing entries of y."""
    array = np.atleast_2d(arguments.floats(name, value)).copy()
    return array if array.ndim == 2 and array.size else arguments.matrix(name, value)


def _vector(name: str, value: Any, size: int) -> Array:
    """A vector with an entry for each entry of y; a single number is repeated. NaN may remain."""
    array = arguments.floats(name, value)
    if array.shape not in ((), (size,)):
        raise ValueError(f"{name} must be a number or have shape ({size},), not {array.shape}")
    return np.full(size, array)


class LinearGaussian(Gaussian):
    """The observation equation y = offset + matrix @ x + N(0, cov).

    Parameters
    ----------
    matrix : (d_y, d_x) array, or a function of t that returns one
    cov : (d_y, d_y) positive definite array, or a function of t that returns one
    offset : number or (d_y,) array, or a function of t that returns one, optional
    support : list of "real" and Angle, optional
        Which entries of y are angles.

    Examples
    --------
    >>> LinearGaussian(matrix=[[1.0, 0.5]], cov=lambda t: [[0.04 * (t + 1)]]).d_y
    1
    """

    def __init__(
        self,
        matrix: ArrayLike | Callable[[int], ArrayLike],
        cov: ArrayLike | Callable[[int], ArrayLike],
        *,
        offset: ArrayLike | Callable[[int], ArrayLike] = 0.0,
        support: Sequence[Entry] | None = None,
    ) -> None:
        super().__init__(cov, support)
        self._varies = callable(matrix)
        check = _table if self._varies else arguments.matrix
        self._matrix = InTime("observation matrix", matrix, check)
        shape = self._matrix(0).shape
        if shape[0] != self.d_y:
            raise ValueError(
                f"observation matrix has shape {shape}, so cov must have shape "
                f"{(shape[0],) * 2}, not {(self.d_y,) * 2}"
            )
        self._offset = InTime("observation offset", offset, partial(_vector, size=self.d_y))
        self._has_offset = callable(offset) or bool(arguments.finite("offset", offset).any())
        self._offset(0)

    @property
    def offset(self) -> Array | Callable[[int], Array]:
        """The constant term, (d_y,), or the function of t that gives it."""
        return self._offset.as_given()

    @property
    def matrix(self) -> Array | Callable[[int], Array]:
        """The matrix, or the function of t that gives it."""
        return self._matrix.as_given()

    def _matrix_at(self, t: int, d_x: int) -> Array:
        matrix = self._matrix(t)
        if matrix.shape != (self.d_y, d_x):
            raise ModelError(
                f"observation matrix at t={t} must have shape {(self.d_y, d_x)} for a state of "
                f"{d_x} coordinates, not {matrix.shape}"
            )
        return matrix

    def _mean(self, x: Array, t: int) -> Array:
        mean = self._matrix_at(t, x.shape[1]) @ x.T
        return mean + self._offset(t)[:, None] if self._has_offset else mean

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        if self._has_offset:
            checked("observation offset", t, self._offset(t), arguments.finite)
        return super()._draw(x, rng, t)

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        matrix = self._matrix_at(t, d_x)[seen]
        if self._varies:
            matrix = checked("observation matrix", t, matrix, arguments.finite)
        offset: Array | float = 0.0
        if self._has_offset:
            offset = checked("observation offset", t, self._offset(t)[seen], arguments.finite)
            y = y - offset
        return Measurement(y, noise, matrix, lambda x: apply(matrix, x.T), offset=offset)


class NonlinearGaussian(Gaussian):
    """The observation equation y = function(x, t) + N(0, cov).

    Filters that need a linear equation augment the state with function(x, t) plus a part of the
    noise, and drop those coordinates again after the update.

    Parameters
    ----------
    function : callable
        Takes a swarm (n, d_x) and t, and returns (n, d_y).
    cov : (d_y, d_y) positive definite array, or a function of t that returns one
    split : float in (0, 1)
        The paper's r: the share r² of `cov` goes into the augmented state. The model is the same
        for any value; a small value adds the least Monte Carlo noise.
    support : list of "real" and Angle, optional
        Which entries of y are angles.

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
        *,
        support: Sequence[Entry] | None = None,
    ) -> None:
        super().__init__(cov, support)
        if not callable(function):
            raise TypeError(f"function must be callable as function(x, t), not {function!r}")
        if not (arguments.is_number(split) and 0 < split < 1):
            raise ValueError(f"split must lie strictly between 0 and 1, not {split!r}")
        self.function, self.split = function, split

    def _mean(self, x: Array, t: int, seen: Any = _ALL) -> Array:
        name = "observation function"
        rows = call_for_rows(
            name, t, self.function, x.copy(), t, n=len(x), d=self.d_y, finite=False
        )
        return check_finite(name, t, rows[:, seen]).T

    def _moments(self, x: Array, t: int) -> tuple[Array, Array]:
        variance = self._cov_at(t, None).diagonal()
        mean, present = np.full((len(x), self.d_y), np.nan), np.isfinite(variance)
        mean[:, present] = self._mean(x, t, present).T
        return mean, np.broadcast_to(variance, mean.shape)

    def _equation(self, y: Array, noise: Noise, seen: Any, t: int, d_x: int) -> Measurement:
        return Measurement(y, noise, None, lambda x: self._mean(x, t, seen), self.split)


def measure(observation: Observation, y: Array, t: int, d_x: int) -> Measurement | None:
    """The measurement that row t of y makes of a state of d_x coordinates, or None if missing."""
    return observation._measure(y, t, d_x)


def width_for(observation: Observation, x: Array) -> int:
    """The number of entries in a row of y, for states like `x`."""
    observation._fit_to(x)
    return observation.d_y


def draw_y(observation: Observation, x: Array, rng: np.random.Generator, t: int) -> Array:
    """One y for each row of `x`, (n, d_y)."""
    return observation._draw(x, rng, t)


def y_moments(observation: Observation, x: Array, t: int) -> tuple[Array, Array]:
    """The mean and variance of each entry of y given each row of `x`, both (n, d_y).

    The results are not finite where the distribution has no such moment, or where a sensor is
    absent at t.
    """
    return observation._moments(x, t)


def y_periods(observation: Observation) -> Array | None:
    """The period of each entry of y, 0 if it is real, or None if there is no angle."""
    return observation._periods


def noise_cov(observation: Observation, t: int) -> Array | None:
    """The covariance of Gaussian noise, or None. It may hold NaN for a sensor absent at t."""
    return observation._cov_at(t, None) if isinstance(observation, Gaussian) else None


def observation_matrix(observation: Observation, t: int, d_x: int) -> Array | None:
    """The matrix of a `LinearGaussian`, or None. It may hold NaN for a sensor absent at t."""
    return observation._matrix_at(t, d_x) if isinstance(observation, LinearGaussian) else None
