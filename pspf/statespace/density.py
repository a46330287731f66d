"""The likelihood of one row of y, where the noise is not additive and Gaussian."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array

from .calls import ModelError
from .distribution import Distribution


class Density:
    """The likelihood p(y | x) of row t of y.

    The state enters through a *signal*, such as the log rate of a count. The log-likelihood is a
    sum of `terms`, each a function of the signals.

    Attributes
    ----------
    row : (d_y,) array
    seen : indices
        The entries of `row` that are not missing.
    periods : (d_y,) array or None
        The period of each entry, or None if there is no angle.
    separable : bool
        Whether each observed entry of y has its own term, which depends on its own signal.
    """

    separable = True

    def __init__(self, row: Array, t: int, periods: Array | None = None) -> None:
        self.row, self.t, self.periods = row, t, periods
        self.seen = np.flatnonzero(row == row)

    def matrix(self, d_x: int) -> Array | None:
        """The matrix from state to signal, or None if a function computes the signal."""
        raise NotImplementedError

    def signals(self, x: Array, finite: bool = True) -> Array:
        """The signal for every entry of y, at each row of `x`. NaN is an error if `finite`."""
        raise NotImplementedError

    def terms(self, signals: Array) -> Array:
        """The log of each factor of the likelihood, (n, k). NaN marks an invalid signal."""
        raise NotImplementedError

    def given(self, signals: Array) -> Distribution:
        """The distribution of y at each signal."""
        raise NotImplementedError

    def beside(self, signals: Array) -> Array:
        """The row of y, prepared to be passed to the distribution that `given(signals)` returns."""
        return self.row

    def predict(self, x: Array) -> Array:
        """What each row of `x` predicts for the entries of y that were seen, (len(seen), n)."""
        return self.signals(x).T[self.seen]

    def levels(self, x: Array) -> tuple[Array, Array]:
        """P(Y < y | x) and P(Y ≤ y | x) for each entry of y, both (n, d_y)."""
        signals = self.signals(x)
        return self.given(signals).levels(self.beside(signals))

    def _overflows(self, state: Array) -> bool:
        """Whether the likelihood at one state, (1, d_x), runs out of floating point's range."""
        raise NotImplementedError

    def _invalid(self, state: Array) -> ModelError:
        """The error for one state at which the likelihood is NaN or infinite."""
        raise NotImplementedError

    def unchecked(self, x: Array) -> Array:
        """log p(y | x) for each row of `x`, which may be NaN."""
        with np.errstate(all="ignore"):
            terms = self.terms(self.signals(x, finite=False))
            return terms[:, 0] if terms.shape[1] == 1 else terms @ np.ones(terms.shape[1])

    def __call__(self, x: Array) -> Array:
        """log p(y | x) for each row of `x`.

        A diffuse initial distribution has states so extreme that a link function such as exp
        overflows. Such states get a likelihood of zero. Any other NaN is an error.
        """
        values = self.unchecked(x)
        if values.max() < np.inf:
            return values
        invalid = ~(values < np.inf)
        states = x[invalid]
        by_size = np.abs(states).max(axis=1).argsort()
        for i in by_size[[0, len(by_size) // 2, -1]]:
            if invalid.all() or not self._overflows(states[[i]]):
                raise self._invalid(states[[i]])
        return np.where(invalid, -np.inf, values)

    def impossible(self) -> ModelError:
        """The error for a row that no state could have produced."""
        return ModelError(
            f"y at t={self.t} is impossible: row {self.t}, {self.row.tolist()}, has zero "
            "probability under the observation's distribution at every state that the filter "
            "tried. Correct the value, or mark it as missing with NaN. If it is right, the model "
            "rules it out, or the swarm has lost the state and needs more particles"
        )


def raises_out_of_range(compute: Callable[[], Any], *kinds: str) -> bool:
    """Whether `compute()` overflows or underflows in NumPy. `kinds` are "over", "under" or both."""
    met: list[str] = []
    modes: dict[str, Any] = dict.fromkeys(kinds, "call")
    with np.errstate(all="ignore", call=lambda kind, flag: met.append(kind), **modes):
        compute()
    return bool(met)
