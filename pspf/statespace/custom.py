"""An observation that is given by its log-likelihood."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pspf.numerics import arguments
from pspf.numerics.linalg import Array

from .calls import ModelError, call, call_for_rows
from .density import Density, raises_out_of_range
from .distribution import Distribution
from .observation import Measurement, Observation


class CustomObservation(Observation):
    """Any observation, from a function for log p(y | x).

    Parameters
    ----------
    log_likelihood : callable
        `log_likelihood(y, x, t)` takes a row of `size` entries and states (n, d_x), and returns
        (n,). −inf marks a state that cannot give y. A row that is partly missing arrives with its
        NaN, and a row that is wholly missing is skipped.
    sample : callable, optional
        `sample(x, rng, t)` draws a y for each state, (n, size). Simulation, forecasts of y,
        residuals and the `EnKF` need it.
    size : int
        The number of entries in a row of y.

    Examples
    --------
    >>> from scipy import special
    >>> votes = CustomObservation(
    ...     lambda y, x, t: special.log_softmax(x, axis=1) @ y,  # a multinomial, less a constant
    ...     sample=lambda x, rng, t: rng.multinomial(1000, special.softmax(x, axis=1)),
    ...     size=3,
    ... )
    """

    def __init__(
        self,
        log_likelihood: Callable[[Array, Array, int], ArrayLike],
        sample: Callable[[Array, np.random.Generator, int], ArrayLike] | None = None,
        size: int = 1,
    ) -> None:
        if not callable(log_likelihood):
            raise TypeError(f"log_likelihood must be a function of y, x and t: {log_likelihood!r}")
        if not (sample is None or callable(sample)):
            raise TypeError(f"sample must be a function of x, rng and t, not {sample!r}")
        self.log_likelihood, self.sample = log_likelihood, sample
        self.size = self.d_y = arguments.whole_number("size", size)

    def _draw(self, x: Array, rng: np.random.Generator, t: int) -> Array:
        if self.sample is None:
            raise no_sample("this")
        name = "observation sample"
        return call_for_rows(name, t, self.sample, x.copy(), rng, t, n=len(x), d=self.size)

    def _moments(self, x: Array, t: int) -> tuple[Array, Array]:
        return _Sampled(self, x, t).moments()

    def _measure(self, y: Array, t: int, d_x: int) -> Measurement | None:
        return Measurement.of_density(_Joint(self, y, t))


class _Sampled(Distribution):
    """The distribution of y at each state, estimated from the user's `sample`."""

    def __init__(self, observation: CustomObservation, x: Array, t: int) -> None:
        self._observation, self._x, self._t = observation, x, t
        self._law, self._shape, self.discrete = None, (len(x), observation.size), False

    def draw(self, rng: np.random.Generator) -> Array:
        return self._observation._draw(self._x, rng, self._t)


class _Joint(Density):
    """The likelihood of a `CustomObservation`: one term, whose signal is the whole state."""

    separable = False

    def __init__(self, observation: CustomObservation, row: Array, t: int) -> None:
        super().__init__(row, t)
        self._observation = observation

    def matrix(self, d_x: int) -> None:
        return None

    def signals(self, x: Array, finite: bool = True) -> Array:
        return x

    def terms(self, signals: Array) -> Array:
        name, n = "observation log_likelihood", len(signals)
        result = call(name, self.t, self._evaluate, signals)
        if n == 1 and np.ndim(result) == 0:  # SciPy squeezes a single value
            result = np.ravel(result)
        if np.shape(result) not in ((n,), (n, 1)):
            raise ModelError(
                f"{name} at t={self.t} (row {self.t} of y) must return shape ({n},), one value for "
                f"each state, but returned {'None' if result is None else np.shape(result)}"
            )
        return call_for_rows(name, self.t, lambda: result, n=n, d=1, finite=False)

    def given(self, signals: Array) -> Distribution:
        return _Sampled(self._observation, signals, self.t)

    def predict(self, x: Array) -> Array:
        return self.given(x).moments()[0].T[self.seen]

    def _evaluate(self, x: Array) -> ArrayLike:
        return self._observation.log_likelihood(self.row.copy(), x.copy(), self.t)

    def _overflows(self, state: Array) -> bool:
        return raises_out_of_range(lambda: self.terms(state), "over")

    def _invalid(self, state: Array) -> ModelError:
        fault = "+inf" if self.unchecked(state)[0] > 0 else "NaN"
        gaps = len(self.seen) < len(self.row)
        hint = "The function must allow for a missing entry" if gaps else "Return -inf for zero"
        return ModelError(
            f"observation log_likelihood at t={self.t} returned {fault} for row {self.t} of y, "
            f"{self.row.tolist()}, at the state {state[0].tolist()}. {hint}"
        )


def can_draw_y(observation: Observation) -> bool:
    """Whether y can be simulated, and so forecast and given residuals."""
    return not isinstance(observation, CustomObservation) or observation.sample is not None


def no_sample(who: str) -> ModelError:
    return ModelError(
        f"{who} needs draws of y, and the CustomObservation has no sample. Give it one, as "
        "sample=lambda x, rng, t: ..., which returns a row of y for each state"
    )
