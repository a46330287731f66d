"""NumPy's distributions as functions of a normal score, so that any of them can be drawn evenly."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .compiler import compiled
from .linalg import Array

#: Inverting a count takes a step for each unit of its mean, so larger ones are drawn as usual.
LARGEST_MEAN = 100.0


class Family(NamedTuple):
    """A method of `numpy.random.Generator` with `shapes`, then `defaults` for loc and scale.

    `standard(special, z, *shapes)` is its quantile at the normal scores z.
    """

    shapes: tuple[str, ...]
    defaults: dict[str, float]
    standard: Callable[..., Array]


def _gamma(special: Any, z: Array, shape: float) -> Array:
    """From the nearer tail, whose probability keeps its digits."""
    out, upper, tail = np.empty(z.shape), z > 0, special.ndtr(-np.abs(z))
    out[upper] = special.gammainccinv(shape, tail[upper])
    out[~upper] = special.gammaincinv(shape, tail[~upper])
    return out


def _student(special: Any, z: Array, df: float) -> Array:
    return np.copysign(special.stdtrit(df, special.ndtr(-np.abs(z))), z)


def _laplace(special: Any, z: Array) -> Array:
    return np.copysign(special.log_ndtr(-np.abs(z)) + math.log(2), z)


def _exponential(special: Any, z: Array) -> Array:
    return -special.log_ndtr(-z)


_SCALE = {"scale": 1.0}
_PLACE = {"loc": 0.0, "scale": 1.0}
FAMILIES = {
    "standard_t": Family(("df",), {}, _student),
    "standard_cauchy": Family((), {}, lambda s, z: _student(s, z, 1)),
    "standard_exponential": Family((), {}, _exponential),
    "exponential": Family((), _SCALE, _exponential),
    "standard_gamma": Family(("shape",), {}, _gamma),
    "gamma": Family(("shape",), _SCALE, _gamma),
    "chisquare": Family(("df",), {}, lambda s, z, df: 2 * _gamma(s, z, df / 2)),
    "beta": Family(("a", "b"), {}, lambda s, z, a, b: s.betaincinv(a, b, s.ndtr(z))),
    "pareto": Family(("a",), {}, lambda s, z, a: np.expm1(_exponential(s, z) / a)),
    "weibull": Family(("a",), {}, lambda s, z, a: _exponential(s, z) ** (1 / a)),
    "laplace": Family((), _PLACE, _laplace),
    "logistic": Family((), _PLACE, lambda s, z: s.log_ndtr(z) - s.log_ndtr(-z)),
    "gumbel": Family((), _PLACE, lambda s, z: -np.log(-s.log_ndtr(z))),
}


@compiled
def invert_counts(u: Array, trials: Array, rates: Array, out: Array) -> None:
    """The u-quantile of Binomial(trials, rates), or of Poisson(rates) where trials is -1."""
    for i in range(len(u)):
        n, p = trials[i], rates[i]
        flipped = n >= 0 and p > 0.5
        level, p = (1 - u[i], 1 - p) if flipped else (u[i], p)
        odds = p if n < 0 else p / (1 - p)
        mass, k = math.exp(-p if n < 0 else n * math.log1p(-p)), 0
        while level > mass and k != n:
            ratio = odds * (1 if n < 0 else n - k) / (k + 1)
            level, mass, k = level - mass, mass * ratio, k + 1
            if ratio < 1 and mass < 1e-17:  # only rounding is left of the level
                break
        out[i] = n - k if flipped else k
