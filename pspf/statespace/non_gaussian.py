"""Non-Gaussian observations: any distribution, conditionally independent given a signal."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.linalg import Array

from .calls import ModelError, call, call_for_rows
from .density import Density, raises_out_of_range
from .distribution import Distribution
from .observation import Measurement, Observation
from .support import Entry, nearest, periods_of, wrap


class NonGaussian(Observation):
    """An observation whose entries are independent, with any distribution, given a signal.

    Parameters
    ----------
    distribution : callable
        `distribution(s, t)` takes signals of shape (..., d_y), and returns a SciPy distribution,
        frozen or of the newer kind. Anything else will do that has `logpdf(y)` or `logpmf(y)`, and
        `rvs(size, random_state)` or `sample(rng)`.
    signal : (d_y, d_x) array or callable, optional
        A matrix, or `signal(x, t)`, which returns (n, d_y). By default it is the state itself.
    support : list of "real" and Angle, optional
        Which entries of y are angles. Each is taken within half a period of its signal.

    Examples
    --------
    >>> from scipy import stats
    >>> counts = NonGaussian(lambda s, t: stats.poisson(np.exp(s)))
    >>> returns = NonGaussian(lambda s, t: stats.Normal(sigma=np.exp(s / 2)), signal=[[1.0, 0.0]])
    """

    def __init__(
        self,
        distribution: Callable[[Array, int], Any],
        signal: ArrayLike | Callable[[Array, int], ArrayLike] | None = None,
        *,
        support: Sequence[Entry] | None = None,
    ) -> None:
        if not callable(distribution) or hasattr(distribution, "rvs"):
            raise TypeError(
                "distribution must be a function of the signal and t, such as "
                f"lambda s, t: scipy.stats.poisson(np.exp(s)), not {distribution!r}"
            )
        self.distribution, self.support = distribution, support
        self.signal = (
            signal if signal is None or callable(signal) else arguments.matrix("signal", signal)
        )
        # Unless the signal is a matrix, `observed_width` finds d_y once there is a model.
        self.d_y = len(self.signal) if isinstance(self.signal, np.ndarray) else 0
        self._periods = periods_of(support, self.d_y or None)

    def _fit_to(self, x: Array) -> None:
        """Set `d_y`, the number of entries of y, from the signal of the states `x`."""
        if callable(self.signal):
            with np.errstate(all="ignore"):
                shape = np.shape(call("signal", 0, self.signal, x.copy(), 0))
            self.d_y = shape[1] if len(shape) == 2 and shape[0] == len(x) else 1
        elif self.signal is None:
            self.d_y = x.shape[1]
        elif self.signal.shape[1] != x.shape[1]:
            raise ModelError(
                f"signal must have shape {(self.d_y, x.shape[1])} for a state of {x.shape[1]} "
                f"coordinates, not {self.signal.shape}"
            )
        periods_of(self.support, self.d_y)

    def _signals(self, x: Array, t: int, finite: bool = True) -> Array:
        if self.signal is None:
            return x
        if callable(self.signal):
            return call_for_rows(
                "signal", t, self.signal, x.copy(), t, n=len(x), d=self.d_y or None, finite=finite
            )
        return x @ self.signal.T

    def _given(self, x: Array, t: int) -> Distribution:
        return Distribution(self.distribution, self._signals(x, t), t, self._periods)

    def _moments(self, x: Array, t: int) -> tuple[Array, Array]:
        return self._given(x, t).moments()

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        y = self._given(x, t).draw(rng)
        return y if self._periods is None else wrap(y, self._periods)

    def _measure(self, y: Array, t: int, d_x: int) -> Measurement | None:
        return Measurement.of_density(_Entrywise(self, y, t))


class _Entrywise(Density):
    """The likelihood of a `NonGaussian`: a product over the observed entries of y."""

    def __init__(self, observation: NonGaussian, row: Array, t: int) -> None:
        super().__init__(row, t, observation._periods)
        self._observation = observation

    def matrix(self, d_x: int) -> Array | None:
        signal = self._observation.signal
        return np.eye(d_x) if signal is None else None if callable(signal) else signal

    def signals(self, x: Array, finite: bool = True) -> Array:
        return self._observation._signals(x, self.t, finite)

    def given(self, signals: Array) -> Distribution:
        return Distribution(self._observation.distribution, signals, self.t, self.periods)

    def beside(self, signals: Array) -> Array:
        """The row of y, with 0 where missing and each angle within half a turn of its signal."""
        y = self.row if len(self.seen) == len(self.row) else np.nan_to_num(self.row)
        if self.periods is None:
            return y
        return nearest(np.broadcast_to(y, signals.shape), signals, self.periods)

    def terms(self, signals: Array) -> Array:
        terms = self.given(signals).log_density(self.beside(signals))
        return terms if len(self.seen) == len(self.row) else terms[:, self.seen]

    def _overflows(self, state: Array) -> bool:
        def parameters() -> None:
            self._observation.distribution(self.signals(state, finite=False).copy(), self.t)

        return raises_out_of_range(parameters, "over", "under")

    def _invalid(self, state: Array) -> ModelError:
        with np.errstate(all="ignore"):
            signals = self.signals(state)
            terms = self.terms(signals)[0]
        j = np.argmin(terms < np.inf)
        fault = "is infinite" if terms[j] > 0 else "is NaN; are its parameters valid?"
        return ModelError(
            f"observation distribution at t={self.t}: the density of y = "
            f"{self.row[self.seen[j]]:g} at the signal {signals[0, self.seen[j]]:g} {fault}"
        )
