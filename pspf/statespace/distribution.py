"""One face for SciPy's frozen distributions, its newer ones, and a user's own."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from pspf.numerics import checks
from pspf.numerics.linalg import Array

from .calls import ModelError, call
from .support import nearest

_NAME = "observation distribution"
#: Draws for each signal that stand in for moments or a distribution function that is not offered.
_DRAWS = 64


class Distribution:
    """The distribution of y at row t, given each row of `signals` (n, d_y).

    An entry with a period above 0 is drawn within half a turn of its signal.
    """

    def __init__(
        self, function: Callable[[Array, int], Any], signals: Array, t: int, periods: Array | None
    ) -> None:
        self._signals, self._shape, self._t, self._periods = signals, signals.shape, t, periods
        with np.errstate(all="ignore"):
            self._law = law = call(_NAME, t, function, signals.copy(), t)
        if not (hasattr(law, "logpdf") or hasattr(law, "logpmf")):
            raise ModelError(
                f"{_NAME} at t={t} must return a SciPy distribution, or something else with "
                f"logpdf or logpmf, not {type(law).__name__}"
            )
        # SciPy's newer distributions all have both methods.
        newer = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
        self.discrete = newer or not hasattr(law, "logpdf")

    def log_density(self, y: Array) -> Array:
        """log p(y | signal), entry by entry. It is NaN where the signal is not a valid one."""
        return self._ask("logpmf" if self.discrete else "logpdf", y)

    def draw(self, rng: np.random.Generator) -> Array:
        if hasattr(self._law, "rvs"):
            sized = {"size", "kwds", "kwargs"} & set(signature(self._law.rvs).parameters)
            y = self._ask("rvs", random_state=rng, **({"size": self._shape} if sized else {}))
        elif hasattr(self._law, "sample"):
            y = self._ask("sample", rng=rng)
        else:
            raise ModelError(f"{_NAME} at t={self._t} needs a method rvs or sample to draw y")
        if np.isnan(y).any():
            raise ModelError(f"{_NAME} at t={self._t} drew NaN; are its parameters valid?")
        return y if self._periods is None else nearest(y, self._signals, self._periods)

    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance, which are not finite if the tails are too heavy."""
        # Where SciPy has no formula it integrates, for a tenth of a second a particle.
        formula = getattr(getattr(self._law, "dist", None), "_stats", None)
        slow = getattr(formula, "__qualname__", "").startswith("rv_generic")
        for name in () if slow else ("var", "variance"):
            if all(callable(getattr(self._law, method, None)) for method in ("mean", name)):
                return self._ask("mean"), self._ask(name)
        draws = self.draws()
        return draws.mean(axis=0), draws.var(axis=0, ddof=1)

    def levels(self, y: Array) -> tuple[Array, Array]:
        """P(Y < y) and P(Y ≤ y)."""
        if not hasattr(self._law, "cdf"):
            draws = self.draws()
            return (draws < y).mean(axis=0), (draws <= y).mean(axis=0)
        upto = self._ask("cdf", y)
        # SciPy's von Mises goes on counting turns beyond its own circle.
        upto = np.where((upto < -1e-9) | (upto > 1 + 1e-9), upto % 1, upto.clip(0, 1))
        return np.maximum(upto - np.exp(self.log_density(y)), 0) if self.discrete else upto, upto

    def draws(self) -> Array:
        """A fixed sample for each signal, (draws, n, d_y)."""
        rng = np.random.default_rng(self._t)
        return np.array([self.draw(rng) for _ in range(_DRAWS)])

    def _ask(self, method: str, *args: Any, **keywords: Any) -> Array:
        name, bound = f"{_NAME}'s {method}", getattr(self._law, method)
        with np.errstate(all="ignore"):
            result = call(name, self._t, lambda: checks.floats("it", bound(*args, **keywords)))
        if result.shape == self._shape:
            return result
        if result.shape == self._shape[:1] and self._shape[1] == 1:
            return result[:, None]
        if result.shape in ((), self._shape[1:]):  # it does not depend on the signal
            return np.broadcast_to(result, self._shape).copy()
        raise ModelError(
            f"{name} at t={self._t} must return shape {self._shape}, a value for each entry of the "
            f"signal, but returned {result.shape}"
        )
