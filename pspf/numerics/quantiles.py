"""Inverse transform sampling: NumPy's distributions as quantiles of a normal score."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .compiler import compiled
from .linalg import Array

#: Inverting a count takes a step for each unit of its mean, so counts with a larger mean are not
#: inverted.
_LARGEST_MEAN = 100.0
#: SciPy takes a microsecond for some quantiles, so they are interpolated from a table. Its nodes
#: are normal scores within ± `_REACH`, `_SPACING` apart. An interval is used only if its relative
#: error is below `_TOLERANCE`.
_REACH, _SPACING, _TOLERANCE = 5.0, 1 / 128, 1e-7
_NODES = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)


class Family(NamedTuple):
    """A method of `numpy.random.Generator` that takes `shapes`, then `defaults`, then `size`.

    `standard(special, z, *shapes)` is its quantile at the normal scores z, before loc and scale.
    """

    shapes: tuple[str, ...]
    defaults: dict[str, float]
    standard: Callable[..., Array]

    def bind(self, args: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any] | None:
        """A call's arguments by name, or None if any is unknown or missing."""
        names = [*self.shapes, *self.defaults, "size"]
        if len(args) > len(names) or not set(named) <= set(names[len(args) :]):
            return None
        given: dict[str, Any] = {**self.defaults, "size": None}
        given |= dict(zip(names, args, strict=False)) | named
        return given if len(given) == len(names) else None


def _gamma(special: Any, z: Array, shape: float) -> Array:
    """Gamma quantiles, each from its nearer tail, whose probability keeps its digits."""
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


def quantiles_at(z: Array, name: str, shapes: tuple[float, ...]) -> Array:
    """A family's standard quantiles at the normal scores `z`, which are C-ordered."""
    out = np.empty(z.shape)
    if _interpolate(_cubics(name, shapes), z.ravel(), out.ravel()):
        missing = np.isnan(out)
        out[missing] = _exactly(z[missing], name, shapes)
    return out


def _exactly(z: Array, name: str, shapes: tuple[float, ...]) -> Array:
    from scipy import special

    with np.errstate(all="ignore"):
        return FAMILIES[name].standard(special, z, *shapes)


@lru_cache(maxsize=64)
def _cubics(name: str, shapes: tuple[float, ...]) -> Array:
    """For each interval, the cubic through the four nearest nodes, or NaN if it is too rough."""
    values = _exactly(_NODES, name, shapes)
    before, left, right, after = values[1:-4], values[2:-3], values[3:-2], values[4:-1]
    with np.errstate(all="ignore"):
        third, second = (after - before) / 6 + (left - right) / 2, (before + right) / 2 - left
        cubics = np.column_stack([left, right - left - second - third, second, third])
        # The error is at most 3/128 of the fourth difference.
        error = np.abs(np.diff(values, 4)) * (3 / 128)
        allowed = _TOLERANCE * np.minimum(np.abs(left) + np.abs(right), (right - left) / _SPACING)
        cubics[~(np.maximum(error[:-1], error[1:]) < allowed)] = np.nan
    return cubics


@compiled
def _interpolate(cubics: Array, z: Array, out: Array) -> int:
    """Fill in `out` from the cubics, and return how many entries are left as NaN."""
    missing = 0
    for p in range(len(z)):
        at = (z[p] + _REACH) * (1 / _SPACING) - 2
        out[p] = math.nan
        if 0 <= at < len(cubics):
            c, u = cubics[int(at)], at - int(at)
            out[p] = c[0] + u * (c[1] + u * (c[2] + u * c[3]))
        missing += out[p] != out[p]
    return missing


def gammas_at(z: Array, u: Array, shapes: Array) -> Array:
    """Standard gamma draws, each with its own shape, from a normal score and a uniform.

    Inverting each would be slow. So the score is put through Marsaglia and Tsang's (2000) cubic,
    and only the few draws that their test rejects are inverted, at the rescaled uniform.
    """
    out, levels, shapes = np.empty(z.size), u.flatten(), shapes.flatten().astype(float)
    if _cubic_gammas(z.ravel(), levels, shapes, out):
        from scipy.special import gammaincinv

        rejected = np.flatnonzero(out < 0)
        out[rejected] = gammaincinv(shapes[rejected], levels[rejected])
    return out.reshape(z.shape)


@compiled
def _cubic_gammas(z: Array, u: Array, shapes: Array, out: Array) -> int:
    """Fill in `out`. A rejected draw is −1, and its `u` is made uniform again. Returns how many."""
    rejected = 0
    for i in range(len(z)):
        small = shapes[i] < 1  # drawn with shape + 1, then multiplied by a power of a uniform
        d = shapes[i] + small - 1 / 3
        step = z[i] / math.sqrt(9 * d)
        cube, chance = (1 + step) ** 3, 0.0
        if step > -1:
            fall = 3 * (math.log1p(step) - step) - step * step * (3 + step)
            chance = math.exp(z[i] * z[i] / 2 + d * fall)
        if u[i] < chance:
            out[i] = d * cube * ((u[i] / chance) ** (1 / shapes[i]) if small else 1.0)
        else:
            out[i], u[i] = -1.0, min((u[i] - chance) / (1 - chance), 1 - 2.0**-53)
            rejected += 1
    return rejected


def counts_at(
    uniforms: Callable[[], Array], shape: tuple[int, ...], trials: Any, rates: Any
) -> Array | None:
    """Quantiles of Binomial(trials, rates), or of Poisson(rates) if `trials` is None.

    Returns None, without asking for the `uniforms`, if a parameter is invalid or a mean is large.
    """
    poisson, (n, p) = trials is None, np.empty((2, *shape))
    n[...], p[...] = 0 if poisson else trials, rates
    if not _largest_mean(poisson, n.ravel(), p.ravel()) <= _LARGEST_MEAN:
        return None
    out = np.empty(shape, np.int64)
    _invert_counts(poisson, uniforms().ravel(), n.ravel(), p.ravel(), out.ravel())
    return out


@compiled
def _largest_mean(poisson: bool, trials: Array, rates: Array) -> float:
    """The largest mean count, or inf if a parameter is invalid.

    A binomial counts its successes or its failures, whichever are fewer.
    """
    largest = 0.0
    for i in range(len(rates)):
        n, p = trials[i], rates[i]
        if not (p >= 0 and 0 <= n < 2.0**53 and (poisson or p <= 1)):
            return math.inf
        largest = max(largest, p if poisson else n * min(p, 1 - p))
    return largest


@compiled
def _invert_counts(poisson: bool, u: Array, trials: Array, rates: Array, out: Array) -> None:
    for i in range(len(u)):
        n, p = trials[i], rates[i]
        flipped = not poisson and p > 0.5
        level, p = (1 - u[i], 1 - p) if flipped else (u[i], p)
        odds = p if poisson else p / (1 - p)
        mass, k = math.exp(-p if poisson else n * math.log1p(-p)), 0
        while level > mass and (poisson or k < n):
            ratio = odds * (1 if poisson else n - k) / (k + 1)
            level, mass, k = level - mass, mass * ratio, k + 1
            if ratio < 1 and mass < 1e-17:  # the remaining level is rounding error
                break
        out[i] = n - k if flipped else k
