"""The general linear Gaussian model, for which the Kalman filter is exact."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pspf.exact.kalman import Kalman
from pspf.numerics import arguments
from pspf.numerics.linalg import Array, root
from pspf.numerics.mixture import Mixture
from pspf.statespace.calls import InTime
from pspf.statespace.model import Model, check_model
from pspf.statespace.observation import LinearGaussian


class Linear(Model):
    """x_t = matrix @ x_{t-1} + N(0, cov), from x_0 ~ N(initial_mean, initial_cov).

    Parameters
    ----------
    matrix, cov : (d_x, d_x) arrays, or functions of t that return them
        `cov` may be singular.
    observation : LinearGaussian
    initial_mean : (d_x,) array
    initial_cov : (d_x, d_x) array
        Zero for a known state.
    name, labels
        As in `Model`.

    Examples
    --------
    >>> trend = Linear(
    ...     matrix=[[1, 1], [0, 1]],
    ...     cov=[[0, 0], [0, 0.01]],
    ...     observation=LinearGaussian([[1, 0]], [[0.25]]),
    ...     initial_mean=[0, 0],
    ...     initial_cov=np.eye(2),
    ... )
    """

    def __init__(
        self,
        matrix: ArrayLike | Callable[[int], ArrayLike],
        cov: ArrayLike | Callable[[int], ArrayLike],
        observation: LinearGaussian,
        initial_mean: ArrayLike,
        initial_cov: ArrayLike,
        *,
        name: str = "Linear",
        labels: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(observation, LinearGaussian):
            raise TypeError(f"observation must be a LinearGaussian, not {observation!r}")
        mean = np.atleast_1d(arguments.finite("initial_mean", initial_mean))
        if mean.ndim != 1:
            raise ValueError(f"initial_mean must have shape (d_x,), not {mean.shape}")
        square = partial(_square, d=len(mean))
        covariance = partial(_square, d=len(mean), is_cov=True)
        start = Mixture(np.ones(1), mean[None, :], covariance("initial_cov", initial_cov))
        self.exact = Kalman(start, InTime("matrix", matrix, square), InTime("cov", cov, covariance))
        self.observation, self.name, self.labels = observation, name, labels
        check_model(self)

    def initial(self, rng: np.random.Generator, n: int) -> Array:
        start = self.exact.initial
        return start.means + _noise(rng, n, start.cov)

    def transition(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        return self.transition_mean(x, t) + _noise(rng, len(x), self.exact.cov(t))

    def transition_mean(self, x: Array, t: int) -> Array:
        return x @ self.exact.matrix(t).T

    def transition_cov(self, x: Array, t: int) -> Array:
        return self.exact.cov(t)


def _noise(rng: np.random.Generator, n: int, cov: Array) -> Array:
    return rng.standard_normal((n, len(cov))) @ root(cov).T


def _square(name: str, value: ArrayLike, d: int, is_cov: bool = False) -> Array:
    array = (
        arguments.covariance(name, value, singular=True)
        if is_cov
        else arguments.matrix(name, value)
    )
    if array.shape != (d, d):
        raise ValueError(
            f"{name} must have shape {(d, d)} to match initial_mean, not {array.shape}"
        )
    return array
