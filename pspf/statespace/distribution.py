"""One interface to SciPy's frozen distributions, its newer classes, and a user's own."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array

from .calls import ModelError, call
from .knots import interpolated, knots
from .support import nearest

_NAME = "observation distribution"
#: If a distribution offers no moments or no distribution function, they are estimated from this
#: many draws for each signal.
_DRAWS = 64
#: The total number of draws, over all signals, from which P(Y ≤ y) is estimated if there is no
#: `cdf`. It gives the average over the signals a standard error under 0.003.
_LEVEL_DRAWS = 30_000
#: SciPy's distributions whose cdf, moments or sampler is too slow to call for every particle,
#: because it integrates numerically or loops in Python.
_SLOW_CDF = {"genhyperbolic", "geninvgauss", "levy_stable", "skewnorm", "studentized_range"}
_SLOW_MOMENTS = {"kappa4", "nchypergeom_wallenius", "truncnorm"}
_SLOW_DRAWS = {"geninvgauss"}
#: A slow distribution that cannot be interpolated is evaluated at about this many signals.
_FEW_SIGNALS = 256


class Distribution:
    """The distribution of y at row t, given each row of `signals` (n, d_y).

    `function(signals, t)` is the user's, and returns the distribution. An entry of y that is an
    angle, with a period above 0, is drawn within half a period of its signal.
    """

    def __init__(
        self, function: Callable[[Array, int], Any], signals: Array, t: int, periods: Array | None
    ) -> None:
        self._signals, self._shape, self._t, self._periods = signals, signals.shape, t, periods
        self._function = function
        with np.errstate(all="ignore"):
            self._law = law = call(_NAME, t, function, signals.copy(), t)
        if not (hasattr(law, "logpdf") or hasattr(law, "logpmf")):
            raise ModelError(
                f"{_NAME} at t={t} must return a SciPy distribution, or something else with "
                f"logpdf or logpmf, not {type(law).__name__}"
            )
        # SciPy's newer classes have both logpdf and logpmf, so look at the base class.
        newer = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
        self.discrete = newer or not hasattr(law, "logpdf")

    def log_density(self, y: Array) -> Array:
        """log p(y | signal), entry by entry. It is NaN where the signal is invalid."""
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
        slow = self._is_generic("_stats") or self._family in _SLOW_MOMENTS
        no_sampler = self._is_generic("_ppf") and self._is_generic("_rvs")
        if slow and (no_sampler or self._family in _SLOW_DRAWS):
            first = Distribution(self._function, self._signals[:1], self._t, self._periods)
            return self._from_knots(Distribution._stated_moments, first._ask("median")[0])
        if slow or not self._variance_method():
            draws = self.draws()
            return draws.mean(axis=0), draws.var(axis=0, ddof=1)
        return self._stated_moments()

    def levels(self, y: Array) -> tuple[Array, Array]:
        """P(Y < y) and P(Y ≤ y). They differ at an atom: a count, or the limit of a censored y."""
        from scipy.special import ndtr, ndtri

        if not self._is_scipys:
            return self._own_levels(y)
        if not self._has_slow_cdf or np.ndim(y) > 1:
            return self._stated_levels(y)

        def scores(few: Distribution) -> tuple[Array, Array]:
            below, upto = ndtri(np.clip(few._stated_levels(y), 1e-300, 1 - 1e-16))
            return below, upto

        below, upto = self._from_knots(scores, y)
        return ndtr(below), ndtr(upto)

    def _stated_moments(self) -> tuple[Array, Array]:
        return self._ask("mean"), self._ask(self._variance_method())

    def _variance_method(self) -> str:
        """The name of the method that gives the variance; "" if variance or mean is not offered."""
        offered = [name for name in ("var", "variance") if callable(getattr(self._law, name, None))]
        return offered[0] if offered and callable(getattr(self._law, "mean", None)) else ""

    def _stated_levels(self, y: Array) -> tuple[Array, Array]:
        upto = self._ask("cdf", y)
        # Beyond its own circle, SciPy's von Mises cdf adds 1 for each whole turn.
        upto = np.where((upto < -1e-9) | (upto > 1 + 1e-9), upto % 1, upto.clip(0, 1))
        return np.maximum(upto - np.exp(self.log_density(y)), 0) if self.discrete else upto, upto

    def _own_levels(self, y: Array) -> tuple[Array, Array]:
        """`levels` for a user's own distribution, which may have atoms beside a density."""
        if not hasattr(self._law, "cdf"):
            return self._drawn_levels(y)
        below, upto = self._stated_levels(y)
        if self.discrete:
            return below, upto
        below = self._stated_levels(y - np.maximum(1e-12 * np.abs(y), 1e-300))[1]
        if not (hasattr(self._law, "rvs") or hasattr(self._law, "sample")):
            return below, upto
        # A user's cdf may hide an atom: for a censored y, it may give the same value just below the
        # limit as at the limit. If a simulated value equals y exactly, there is an atom, and its
        # size is estimated by simulation.
        drawn_again = (self.draw(np.random.default_rng(self._t)) == y).any(axis=0)
        hidden = drawn_again & ((upto - below).max(axis=0) < 1e-6)
        if hidden.any():
            below, upto = np.where(hidden, self._drawn_levels(y), (below, upto))
        return below, upto

    def _drawn_levels(self, y: Array) -> tuple[Array, Array]:
        draws = self.draws(min(_DRAWS, _LEVEL_DRAWS // self._shape[0] + 1))
        return (draws < y).mean(axis=0), (draws <= y).mean(axis=0)

    def _from_knots(
        self, ask: Callable[["Distribution"], tuple[Array, Array]], y: Array
    ) -> tuple[Array, Array]:
        """Evaluate a slow quantity at a few of the signals, and interpolate to the others.

        `ask` computes the quantity from a `Distribution` at those few signals, the knots. Half of
        the knots lie where the likelihood of `y` is high.
        """
        log_density = self.log_density(y)
        rows = knots(self._signals, log_density)
        at, expected = (np.take_along_axis(v, rows, axis=0) for v in (self._signals, log_density))
        few = Distribution(self._function, at, self._t, self._periods)
        if np.allclose(few.log_density(y), expected, equal_nan=True):
            first, second = (interpolated(self._signals, at, part) for part in ask(few))
            return first, second
        # An entry of y depends on the other entries' signals too, so interpolation fails. A
        # subsample of the rows stands in for all the rows.
        at = self._signals[:: max(len(self._signals) // _FEW_SIGNALS, 1)]
        few = Distribution(self._function, at, self._t, self._periods)
        first, second = (np.resize(part, self._shape) for part in ask(few))
        return first, second

    @property
    def _is_scipys(self) -> bool:
        return type(self._law).__module__.startswith("scipy.")

    @property
    def _family(self) -> str | None:
        """The name of a frozen distribution."""
        return getattr(getattr(self._law, "dist", None), "name", None)

    @property
    def _has_slow_cdf(self) -> bool:
        # SciPy's newer classes: all but the built-in families may integrate numerically.
        if self._family is None:
            return not type(self._law).__module__.endswith("_new_distributions")
        return self._is_generic("_cdf") or self._family in _SLOW_CDF

    def _is_generic(self, method: str) -> bool:
        """Whether SciPy has no formula for this family's `method`, and computes it numerically."""
        formula = getattr(getattr(self._law, "dist", None), method, None)
        owner = getattr(formula, "__qualname__", "").partition(".")[0]
        return owner in ("rv_generic", "rv_continuous", "rv_discrete")

    def draws(self, count: int = _DRAWS) -> Array:
        """Simulated values of y for each signal, (count, n, d_y). Every call gives the same."""
        rng = np.random.default_rng(self._t)
        return np.array([self.draw(rng) for _ in range(count)])

    def _ask(self, method: str, *args: Any, **keywords: Any) -> Array:
        """Call a method of the user's distribution, and check the shape of its result."""
        name, bound = f"{_NAME}'s {method}", getattr(self._law, method)
        with np.errstate(all="ignore"):
            result = call(name, self._t, lambda: arguments.floats("it", bound(*args, **keywords)))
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
