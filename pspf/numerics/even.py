"""A Generator whose draws for a swarm are spread evenly, and can be steered (docs/extensions.md).

Each number that it gives a particle is the quantile, at that particle's normal score, of the
distribution that was asked for. A row of scores is a coordinate of a lattice rule. Adding a `tilt`
to the scores steers a swarm toward a rare event, at a price in weight that is known exactly.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .lattice_rule import RULES, deal, multiplier, rows_for
from .linalg import Array, copy_rows, decorrelate, squared_norms
from .quantiles import FAMILIES, LARGEST_MEAN, invert_counts

#: Scores are kept, and so can be tilted, up to this many rows and numbers.
_KEPT, _KEPT_NUMBERS = 64, 2**21
#: Exact moments cost a degree of freedom each, so they need this many particles for each.
_PARTICLES_PER_CONSTRAINT = 4


@lru_cache(maxsize=16)
def _strata(n: int, name: str = "", scale: float = 1.0, *shapes: float) -> Array:
    """The normal scores, or a family's quantiles, at the middles of n equal strata.

    The quantiles are those at `scale` times the scores.
    """
    from scipy import special

    if name:
        return FAMILIES[name].standard(special, scale * _strata(n), *shapes)
    z = special.ndtri((np.arange(n) + 0.5) / n)
    return z / (z.std() or 1.0)


class Tilt(NamedTuple):
    """Scores that are N(shift, scale² I) in place of N(0, I)."""

    shift: Array
    scale: float

    def log_odds(self, scores: Array) -> Array:
        """The log of this density over the untilted one, at each column of `scores`."""
        own = (scores - self.shift[:, None]) / self.scale
        return (squared_norms(scores) - squared_norms(own)) / 2 - len(scores) * math.log(self.scale)


class EvenGenerator(np.random.Generator):
    """Spreads each draw that has one row, or one column, per particle. Any other is drawn as usual.

    NumPy's `choice` and `multivariate_normal` are spread too, since they call the methods here.

    Without a `tilt`, normal draws also get a sample mean of exactly zero, a unit sample covariance,
    and no sample correlation with the swarm that was last `given` or with the draws since.

    Attributes
    ----------
    scores : list of (rows, n) arrays
        The normal scores so far, of which particle i has column i.
    """

    def __init__(
        self, rng: np.random.Generator, n: int, turn: int = 0, tilt: Tilt | None = None
    ) -> None:
        super().__init__(rng.bit_generator)
        self.n, self.rows, self.tilt = n, 0, tilt
        self.scores: list[Array] = []
        self._plain, self._rule = rng, turn % RULES
        self._shifts = rng.random(rows_for(n)).tolist()
        self._known = [np.empty((0, n))]
        self.exact = False

    def given(self, columns: Array) -> "EvenGenerator":
        """Make the next normal draws uncorrelated with a swarm, (d, n)."""
        self._known = [np.ascontiguousarray(columns)]
        return self

    def normal_rows(self, rows: int) -> Array:
        """Standard normals (rows, n), which are not to be changed."""
        z, taken = self._next_scores(rows), sum(map(len, self._known))
        self.exact = self.tilt is None and self.n >= _PARTICLES_PER_CONSTRAINT * (1 + taken + rows)
        if self.exact:
            decorrelate(z, self._known[0] if len(self._known) == 1 else np.concatenate(self._known))
            if taken + rows <= _KEPT:
                self._known.append(z)
        return self._keep(z)

    def uniform_rows(self, rows: int) -> Array:
        """Uniforms (rows, n), anywhere within their strata, so that rare events keep their odds."""
        from scipy.special import ndtr

        first, z = self.rows, self._keep(self._next_scores(rows))
        if self.tilt is not None or self.rows > len(self._shifts):
            return np.minimum(ndtr(z), 1 - 2**-53)
        within = self._shifts[first] * self.n % 1  # the digits that the shift itself leaves unused
        return self._dealt((np.arange(self.n) + within) / self.n, first, np.empty(z.shape))

    def _next_scores(self, rows: int) -> Array:
        first, self.rows = self.rows, self.rows + rows
        z, even = np.empty((rows, self.n)), min(max(len(self._shifts) - first, 0), rows)
        self._dealt(_strata(self.n), first, z[:even])
        if even < rows:
            z[even:] = self._plain.standard_normal((rows - even, self.n))
        if self.tilt is not None:
            tilt = self.tilt.shift[first : self.rows]
            z[: len(tilt)] = self.tilt.scale * z[: len(tilt)] + tilt[:, None]
        return z

    def _dealt(self, values: Array, first: int, out: Array) -> Array:
        for row, into in enumerate(out, first):
            # The first row keeps its order, which is the order of the particles' ancestors.
            start = int(self._shifts[row] * self.n) if row else 0
            deal(values, multiplier(self.n, self._rule, row), start, into)
        return out

    def _keep(self, z: Array) -> Array:
        if self.rows <= _KEPT and self.rows * self.n <= _KEPT_NUMBERS:
            self.scores.append(z)
        return z

    def _shape(self, size: Any, *parameters: Any) -> tuple[int, ...] | None:
        """The shape of a draw, if it has a row or column per particle and its parameters fit."""
        pair = not parameters and type(size) is tuple and len(size) == 2
        if pair and size[0] == self.n and type(size[1]) is int and size[1] > 0:
            return size  # the usual case, quickly
        try:
            shapes = [np.shape(value) for value in parameters if not isinstance(value, int | float)]
            if size is None:
                shape = np.broadcast_shapes(*shapes)
            else:
                shape = tuple(size) if isinstance(size, tuple | list) else (size,)
                if shapes and np.broadcast_shapes(shape, *shapes) != shape:
                    return None
        except (TypeError, ValueError):
            return None
        whole = all(isinstance(side, int | np.integer) and side > 0 for side in shape)
        return shape if whole and shape and self.n in (shape[0], shape[-1]) else None

    def _fill(self, shape: tuple[int, ...], rows: Callable[[int], Array]) -> Array:
        drawn = rows(math.prod(shape) // self.n)
        return (copy_rows(drawn.T) if shape[0] == self.n else drawn.copy()).reshape(shape)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is not None or not (shape := self._shape(size)):
            return self._plain.standard_normal(size, dtype, out)
        return self._fill(shape, self.normal_rows).astype(dtype, copy=False)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        if not (shape := self._shape(size, loc, scale)) or np.any(np.less(scale, 0)):
            return self._plain.normal(loc, scale, size)
        return self._fill(shape, self.normal_rows) * np.asarray(scale) + np.asarray(loc)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is not None or dtype is not np.float64 or not (shape := self._shape(size)):
            return self._plain.random(size, dtype, out)
        return self._fill(shape, self.uniform_rows)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if not (shape := self._shape(size, low, high)) or np.any(np.less(high, low)):
            return self._plain.uniform(low, high, size)
        return self.random(shape) * np.asarray(np.subtract(high, low)) + np.asarray(low)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        first, stop = (0, low) if high is None else (low, high)
        usual = type(first) is type(stop) is int and 0 < stop - first < 2**40
        if endpoint or dtype is not np.int64 or not usual or not (shape := self._shape(size)):
            return self._plain.integers(low, high, size, dtype, endpoint)
        return first + (self.random(shape) * (stop - first)).astype(np.int64)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        if not (shape := self._shape(size, lam)) or not np.min(lam) >= 0:
            return self._plain.poisson(lam, size)
        return self._counts(shape, -1, lam, lam, lambda _, lam: self._plain.poisson(lam))

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        shape, n = self._shape(size, n, p), np.asarray(n)
        if not (
            shape and n.dtype.kind in "iu" and n.min() >= 0 and 0 <= np.min(p) <= np.max(p) <= 1
        ):
            return self._plain.binomial(n, p, size)
        means = n * np.minimum(p, np.subtract(1, p))
        return self._counts(shape, n, p, means, self._plain.binomial)

    def _counts(
        self, shape: tuple[int, ...], trials: Any, rates: Any, means: Any, usual: Callable[..., Any]
    ) -> Any:
        """By inversion where the mean is small, and elsewhere by the `usual` method."""
        trials, rates, means = (np.broadcast_to(part, shape) for part in (trials, rates, means))
        u, counts, small = self.random(shape), np.empty(shape, np.int64), means <= LARGEST_MEAN
        found = np.empty(np.count_nonzero(small))
        invert_counts(u[small], trials[small].astype(float), rates[small].astype(float), found)
        counts[small], counts[~small] = found, usual(trials[~small], rates[~small])
        return counts

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return self._plain.spawn(n_children)

    def _invert(self, name: str, *args: Any, **named: Any) -> Any:
        from scipy import special

        family = FAMILIES[name]
        names = [*family.shapes, *family.defaults, "size"]
        given: dict[str, Any] = {**family.defaults, "size": None}
        given |= dict(zip(names, args, strict=False)) | named
        shapes = [given.get(shape, 0) for shape in family.shapes]
        loc, scale = given.get("loc", 0.0), given.get("scale", 1.0)
        usual = len(args) <= len(names) and len(given) == len(names) and np.min(scale) > 0
        usual = usual and all(np.size(value) == 1 and 0 < value < math.inf for value in shapes)
        if not usual or not (shape := self._shape(given["size"], loc, scale, *shapes)):
            return getattr(self._plain, name)(*args, **named)
        numbers = [float(np.ravel(value)[0]) for value in shapes]

        def rows(count: int) -> Array:
            first, z = self.rows, self._keep(self._next_scores(count))
            shift, stretch = self.tilt or (np.zeros(0), 1.0)
            if self.rows <= len(self._shifts) and not shift[first : self.rows].any():
                table = _strata(self.n, name, stretch, *numbers)
                return self._dealt(table, first, np.empty(z.shape))
            return family.standard(special, z, *numbers)

        return self._fill(shape, rows) * np.asarray(scale) + np.asarray(loc)


def _method(name: str) -> Callable[..., Any]:
    return lambda self, *args, **named: self._invert(name, *args, **named)


for _name in FAMILIES:
    setattr(EvenGenerator, _name, _method(_name))
