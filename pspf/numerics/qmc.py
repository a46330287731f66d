"""Randomised quasi-Monte Carlo (QMC) behind the interface of NumPy's Generator.

A swarm's n particles are the n points of a randomly shifted lattice rule. Each number that a model
draws for them takes the next coordinate of that rule as a *normal score* z, and is the quantile at
Φ(z) of the distribution asked for. The shift makes each single draw exact. The points are dealt to
the rows in a scrambled order, so the draws in different rows are as good as independent, and a
model may reject, shuffle or regroup them.

The shift is Cranley and Patterson's (1976). Driving a particle filter with such points is the
sequential quasi-Monte Carlo of Gerber and Chopin (2015).
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import lattice_rule
from .linalg import Array, Indices, copy_rows, squared_norms
from .normals import stratified_scores
from .quantiles import FAMILIES, counts_at, gammas_at, quantiles_at

#: Past the lattice's dimension, normal draws are independent. Their scores are still recorded, up
#: to this many for each particle and this many in all.
_MOST_ROWS, _MOST_NUMBERS = 128, 2**25
#: `integers` uses the lattice only within ± this bound, where a double has digits to spare.
_WIDEST_RANGE = 2**24
#: A larger shape parameter would leave a quantile too few digits.
_LARGEST_SHAPE = 1e9

Shape = tuple[int, ...]


class Proposal(NamedTuple):
    """An importance sampling proposal: scores that are N(shift, scale² I) in place of N(0, I)."""

    shift: Array
    scale: float

    def log_ratio(self, scores: Array, shifts: Array | None = None) -> Array:
        """The log of the proposal's density over N(0, I)'s, at each column of `scores`.

        Each column may have its own `shifts`.
        """
        own = (scores - (self.shift[:, None] if shifts is None else shifts)) / self.scale
        return (squared_norms(scores) - squared_norms(own)) / 2 - len(scores) * math.log(self.scale)


class QMCGenerator(np.random.Generator):
    """A Generator that takes each draw that has a row or column per particle from the lattice.

    Every other call goes to `rng` as it is, and so does a call with unusual or invalid arguments.
    NumPy's `choice` and `multivariate_normal` call the methods here.

    Parameters
    ----------
    rng : Generator
    n : int
        The number of particles.
    turn : int
        Picks one of several lattice rules, so that successive steps do not align.
    proposal : Proposal, optional
    pinned : (k,) indices and (dimension, k) scores, optional
        Particles whose scores are given.

    Attributes
    ----------
    dimension : int
        How many scores each particle has taken.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        n: int,
        turn: int = 0,
        proposal: Proposal | None = None,
        pinned: tuple[Indices, Array] | None = None,
    ) -> None:
        super().__init__(rng.bit_generator)
        self.n, self.dimension, self.proposal = n, 0, proposal
        self._blocks: dict[range, Array | None] = {}  # the scores, if they were worked out
        self._plain, self._pinned = rng, pinned
        self.rule = lattice_rule.rule(n, turn % lattice_rule.RULE_COUNT)
        self._shifts = rng.random(self.rule.dimension).tolist()

    def scores(self, start: int = 0) -> list[Array]:
        """The normal scores from `start` on, in blocks (rows, n). Particle i has column i."""
        return [
            self._scores_of(rows) if known is None else known
            for rows, known in self._blocks.items()
            if rows.start >= start
        ]

    def next_scores(self, count: int, centred: bool = False) -> Array:
        """The next scores, (count, n). The generator keeps this array, so do not change it.

        `centred` takes the midpoints of the n strata, which is less noisy but not exactly normal.
        """
        return self._scores_of(self._take(count), centred)

    def next_uniforms(self, count: int) -> Array:
        """Φ of the next scores, (count, n)."""
        if self.proposal or self.dimension + count > self.rule.dimension:
            from scipy.special import ndtr

            return np.minimum(ndtr(self.next_scores(count)), 1 - 2**-53)
        u = np.empty((count, self.n))
        for row, out in zip(self._take(count), u, strict=True):
            self.rule.points(row, self._shifts[row], out)
        return u

    def next_strata(self) -> tuple[int, float] | None:
        """How the lattice's next coordinate is shifted: by whole strata, and within a stratum.

        Returns None, and uses up no coordinate, if there is a proposal or the lattice has no
        coordinate left.
        """
        if self.proposal or self.dimension >= self.rule.dimension:
            return None
        return self._shift_of(self._take(1).start)

    def _take(self, count: int) -> range:
        rows = range(self.dimension, self.dimension + count)
        self.dimension, self._blocks[rows] = rows.stop, None
        return rows

    def _shift_of(self, row: int) -> tuple[int, float]:
        strata, within = divmod(self._shifts[row] * self.n, 1)
        return int(strata), within

    def _scores_of(self, rows: range, centred: bool = False) -> Array:
        z = self._blocks[rows] = np.empty((len(rows), self.n))
        on_lattice = rows[: max(self.rule.dimension - rows.start, 0)]
        for row in on_lattice:
            strata, within = self._shift_of(row)
            values = _centred_scores(self.n) if centred else stratified_scores(self.n, within)
            self.rule.deal(values, row, strata, z[row - rows.start])
        rest = len(rows) - len(on_lattice)
        if rest:
            z[-rest:] = self._plain.standard_normal((rest, self.n))
        if self.proposal:
            shift = self.proposal.shift[rows.start : rows.stop]
            z[: len(shift)] = self.proposal.scale * z[: len(shift)] + shift[:, None]
        if self._pinned:
            particles, given = self._pinned[0], self._pinned[1][rows.start : rows.stop]
            z[: len(given), particles] = given
        return z

    def _shape(self, size: Any, *parameters: Any, normal: bool = False) -> Shape | None:
        """The shape of a draw that can come from the scores, or else None."""
        most = min(_MOST_ROWS, _MOST_NUMBERS // self.n) if normal else self.rule.dimension
        shape = self._checked(size, parameters)
        if not shape or self.n not in (shape[0], shape[-1]):
            return None
        return shape if 0 < math.prod(shape) // self.n <= most - self.dimension else None

    def _checked(self, size: Any, parameters: tuple[Any, ...]) -> Shape | None:
        """The shape that NumPy would give, if the arguments are of the usual kinds and fit."""
        sides = (size,) if type(size) is int else size
        if not parameters and type(sides) is tuple and set(map(type, sides)) == {int}:
            return sides if min(sides) > 0 else None  # the commonest call, quickly
        shapes = [value.shape for value in parameters if type(value) is np.ndarray]
        usual = (int, float, np.float64, np.int64)
        if len(shapes) + sum(type(value) in usual for value in parameters) < len(parameters):
            return None
        if size is not None:
            shapes.append(tuple(size) if type(size) in (tuple, list) else (size,))
            if not all(type(side) in (int, np.int64) and side > 0 for side in shapes[-1]):
                return None
        shape = _common(shapes) if shapes else None
        return shape if size is None or shape == shapes[-1] else None

    def _fill(self, shape: Shape, draw: Callable[[int], Array]) -> Array:
        """A new array of that shape, in which each particle has a column of `draw(rows)`."""
        drawn = draw(math.prod(shape) // self.n)
        return (copy_rows(drawn.T) if shape[0] == self.n else drawn.copy()).reshape(shape)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is None and dtype is np.float64 and (shape := self._shape(size, normal=True)):
            return self._fill(shape, self.next_scores)
        return self._plain.standard_normal(size, dtype, out)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        mean, sd = _as_numbers(loc), _as_numbers(scale)
        if (shape := self._shape(size, mean, sd, normal=True)) and _least(sd) >= 0:
            return self._fill(shape, self.next_scores) * sd + mean
        return self._plain.normal(loc, scale, size)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        centre, sd = _as_numbers(mean), _as_numbers(sigma)
        if self._shape(size, centre, sd, normal=True) and _least(sd) >= 0:
            with np.errstate(over="ignore"):
                return np.exp(self.normal(centre, sd, size))
        return self._plain.lognormal(mean, sigma, size)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is None and dtype is np.float64 and (shape := self._shape(size)):
            return self._fill(shape, self.next_uniforms)
        return self._plain.random(size, dtype, out)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        start, end = _as_numbers(low), _as_numbers(high)
        if shape := self._shape(size, start, end):
            width = np.subtract(end, start, dtype=float)
            if width.min() >= 0 and width.max() < math.inf:
                return self._fill(shape, self.next_uniforms) * width + start
        return self._plain.uniform(low, high, size)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        first, stop = (0, low) if high is None else (low, high)
        usual = type(first) is type(stop) is int and -_WIDEST_RANGE < first < stop < _WIDEST_RANGE
        if usual and dtype is np.int64 and not endpoint and (shape := self._shape(size)):
            return first + (self._fill(shape, self.next_uniforms) * (stop - first)).astype(np.int64)
        return self._plain.integers(low, high, size, dtype, endpoint)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        counts = self._counts(size, None, _as_numbers(lam))
        return self._plain.poisson(lam, size) if counts is None else counts

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        whole = type(n) is int or getattr(n, "dtype", None) == np.int64
        counts = self._counts(size, n, _as_numbers(p)) if whole else None
        return self._plain.binomial(n, p, size) if counts is None else counts

    def _counts(self, size: Any, trials: Any, rates: Any) -> Array | None:
        if not (shape := self._shape(size, 0 if trials is None else trials, rates)):
            return None
        return counts_at(lambda: self._fill(shape, self.next_uniforms), shape, trials, rates)

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return self._plain.spawn(n_children)

    def _by_inversion(self, name: str, args: tuple[Any, ...], named: dict[str, Any]) -> Any:
        """Draw from `FAMILIES[name]` by inversion, or else pass the call on to NumPy."""
        family = FAMILIES[name]
        given = family.bind(args, named)
        if given is not None:
            loc, scale = _as_numbers(given.get("loc", 0.0)), _as_numbers(given.get("scale", 1.0))
            shapes = [_as_numbers(given[key]) for key in family.shapes]
            shape = self._shape(given["size"], loc, scale, *shapes)
            if shape and _least(scale) >= 0 and all(map(_is_one_positive_number, shapes)):
                parameters = tuple(float(np.ravel(value)[0]) for value in shapes)
                standard = self._fill(
                    shape, lambda rows: quantiles_at(self.next_scores(rows), name, parameters)
                )
                return standard * scale + loc
            gamma = name in ("gamma", "standard_gamma") and shape and _least(scale) >= 0
            if gamma and _least(shapes[0]) > 0 and np.max(shapes[0]) < _LARGEST_SHAPE:
                assert shape
                z = self._fill(shape, self.next_scores)
                return gammas_at(z, self.random(shape), np.broadcast_to(shapes[0], shape)) * scale
        return getattr(self._plain, name)(*args, **named)


@lru_cache(maxsize=4)
def _centred_scores(n: int) -> Array:
    return stratified_scores(n, 0.5)


def _as_numbers(value: Any) -> Any:
    """A number or an array of doubles, or None for anything else, which is left to NumPy."""
    if type(value) in (int, float, np.float64):
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(float, copy=False) if array.dtype.kind in "iuf" else None


def _is_one_positive_number(value: Any) -> bool:
    return np.size(value) == 1 and 0 < _least(value) < _LARGEST_SHAPE


def _least(value: Any) -> float:
    return value.min() if type(value) is np.ndarray else value


def _common(shapes: list[Shape]) -> Shape | None:
    """The shape to which all the `shapes` broadcast, or None."""
    if shapes.count(shapes[0]) == len(shapes):
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        return None


def _method(name: str) -> Callable[..., Any]:
    return lambda self, *args, **named: self._by_inversion(name, args, named)


for _name in FAMILIES:
    setattr(QMCGenerator, _name, _method(_name))
