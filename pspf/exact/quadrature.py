"""Kitagawa's (1987) filter by numerical integration, on an adaptive grid in one dimension.

The posterior is held as masses on a grid. Each grid point predicts a Gaussian, so the predictive
density is a Gaussian mixture that can be evaluated anywhere. The next grid is placed where that
density times the likelihood has mass, however narrow the region is. For a smooth density the
midpoint rule converges faster than any power of the spacing, so a few hundred cells suffice.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import LOG_2PI, Array, normalise
from pspf.numerics.mixture import Gridded, Mixture
from pspf.statespace.calls import ModelError, call_for_rows
from pspf.statespace.model import check_functions
from pspf.statespace.observation import Measurement

from .kalman_update import KalmanAxes

_FEWEST_CELLS, _MOST_CELLS = 201, 1601
#: The grid extends until the log density has fallen by `_DEPTH`, as a Gaussian's does in `_REACH`
#: standard deviations.
_REACH = 10.0
_DEPTH = _REACH**2 / 2
#: Gaussians a unit apart add up to a smooth curve, to within 0.1%, if they have this variance.
OVERLAP = 0.4
#: The points at which a cell is examined, as offsets from its centre in units of its width: 64 for
#: an integral over the cell, and three for a quick look.
_PARTS, _SIDES = (np.arange(64) - 31.5) / 64, np.array([-1 / 3, 0, 1 / 3])
#: The two nodes of Gauss and Legendre's rule, about 1 / √12 either side of a cell's centre.
_GAUSS_NODE = 0.29
#: The most times that a grid's range is doubled to reach the posterior after an outlier.
_DOUBLINGS = 20
#: A cell is fine enough for a Gaussian likelihood if the predicted y changes across it by less than
#: this many standard deviations of the noise.
_RESOLVED = 0.2


class _Gaussians(NamedTuple):
    """A mixture in one dimension whose components have their own variances."""

    weights: Array
    means: Array
    variances: Array

    def cells(self, fewest: int = _FEWEST_CELLS) -> tuple[Array, float]:
        """Centres and width of cells that cover the mass and resolve a typical component."""
        depth = _DEPTH + np.log(self.weights / self.weights.max())
        reach = np.sqrt(2 * np.maximum(depth, 0) * self.variances)
        low, high = (self.means - reach)[depth > 0].min(), (self.means + reach)[depth > 0].max()
        # The typical sd is a geometric mean, so that a few wide components do not make the grid too
        # coarse for many narrow ones.
        typical = np.exp(self.weights @ np.log(self.variances + 1e-300) / 2)
        count = int(np.clip(2 * (high - low) / typical, fewest, _MOST_CELLS))
        return np.linspace(low, high, count), (high - low) / (count - 1)

    def log_density(self, x: Array, width: float) -> Array:
        # A component that is narrower than a cell would fall between the nodes.
        variances = np.maximum(self.variances, OVERLAP * width**2)
        terms = (x[:, None] - self.means) ** 2 * (-0.5 / variances)
        terms += np.log(self.weights) - (np.log(variances) + LOG_2PI) / 2
        top = terms.max(axis=1)
        terms -= top[:, None]
        return top + np.log(np.exp(np.maximum(terms, -60, out=terms), out=terms).sum(axis=1))

    def gridded(self, fewest: int = _FEWEST_CELLS) -> Mixture:
        x, width = self.cells(fewest)
        if not width:
            return Mixture(np.ones(1), x[:1, None], np.zeros((1, 1)))
        return Gridded(
            normalise(self.log_density(x, width))[0], x[:, None], np.zeros((1, 1)), width
        )


@dataclass(frozen=True)
class Quadrature:
    """The exact filter for a state with one coordinate and a Gaussian transition.

    The observation may be of any kind. The grid covers ten standard deviations of each posterior,
    so the likelihood is too low for an outlier that would revise the previous state by more than
    that. A transition with almost no noise is blurred by the width of a cell.

    Parameters
    ----------
    mean, variance : callable
        Functions of states (n, 1) and t: the moments of the transition, each (n, 1).
    initial_mean, initial_sd : float
        The Gaussian state before the first transition. A zero `initial_sd` is a known state.
    substeps : int
        How many such transitions lie between two observations.

    Examples
    --------
    >>> ar1 = Quadrature(lambda x, t: 0.9 * x, lambda x, t: np.ones_like(x), initial_sd=1.0)
    """

    mean: Callable[[Array, int], Any]
    variance: Callable[[Array, int], Any]
    initial_mean: float = 0.0
    initial_sd: float = 0.0
    substeps: int = 1

    def __post_init__(self) -> None:
        check_functions(mean=self.mean, variance=self.variance)
        if not arguments.is_number(self.initial_mean):
            raise ValueError(f"initial_mean must be a number, not {self.initial_mean!r}")
        if not (arguments.is_number(self.initial_sd) and self.initial_sd >= 0):
            raise ValueError(f"initial_sd must be a number of at least 0, not {self.initial_sd!r}")
        object.__setattr__(self, "substeps", arguments.whole_number("substeps", self.substeps))

    def start(self) -> Mixture:
        parts = np.array([[1.0], [self.initial_mean], [self.initial_sd**2]])
        return _Gaussians(*parts).gridded(_MOST_CELLS)

    def step(
        self, previous: Mixture, measurement: Measurement | None, t: int
    ) -> tuple[Mixture, float]:
        for _ in range(self.substeps - 1):
            previous = self._predict(previous, t).gridded()
        prior = self._predict(previous, t)
        if measurement is None:
            return prior.gridded(), 0.0
        if measurement.density or measurement.periods is not None:
            return _general_update(prior, measurement)
        if measurement.matrix is None:
            return _nonlinear_update(prior, measurement)
        return _linear_update(prior, measurement)

    def _predict(self, previous: Mixture, t: int) -> _Gaussians:
        x = previous.means
        means, variances = (
            call_for_rows(
                f"Quadrature's {name}", t, getattr(self, name), x.copy(), t, n=len(x), d=1
            )
            for name in ("mean", "variance")
        )
        if (variances < 0).any():
            raise ModelError(f"Quadrature's variance at t={t} is negative")
        means, variances = means[:, 0], variances[:, 0]
        if np.ptp(means) + np.ptp(np.sqrt(variances)) < 1e-5 * np.sqrt(variances.min()):
            # After a y without noise the grid is so narrow that all its points predict alike.
            merged = np.array([[1.0], [previous.weights @ means], [previous.weights @ variances]])
            return _Gaussians(*merged)
        if len(x) > 1:
            # After a diffuse start the grid points lie far apart, and a precise y could fall
            # between their predictions. So each prediction is widened to overlap its neighbour.
            gaps = np.pad(np.abs(np.diff(means)), 1, constant_values=np.inf)
            variances = np.maximum(variances, OVERLAP * np.minimum(gaps[:-1], gaps[1:]) ** 2)
        return _Gaussians(previous.weights, means, variances)


def _linear_update(prior: _Gaussians, measurement: Measurement) -> tuple[Mixture, float]:
    """A linear observation updates each component in closed form."""
    axes = KalmanAxes(prior.variances[:, None, None], measurement)
    errors, log_densities = axes.innovations(prior.means[:, None])
    weights, increment = normalise(np.log(prior.weights) + log_densities)
    means = axes.correct(prior.means[:, None], errors)[:, 0]
    variances = prior.variances / (1 + axes.spread.sum(axis=1))
    return _Gaussians(weights, means, variances).gridded(), increment


def _nonlinear_update(prior: _Gaussians, measurement: Measurement) -> tuple[Mixture, float]:
    """The update for y = f(x) + Gaussian noise. Cells that may hold mass are halved until fine."""
    x, width = prior.cells()
    if not width:
        return prior.gridded(), float(measurement.log_likelihood(x[:1, None])[0])
    floor = width

    def log_posterior(x: Array) -> Array:
        return prior.log_density(x, floor) + measurement.log_likelihood(x[:, None])

    for _ in range(_DOUBLINGS):  # an outlier pulls the posterior beyond the prediction's reach
        values = log_posterior(x)
        if max(values[0], values[-1]) < values.max() - _DEPTH / 2:
            break
        x, width = 2 * x - x.mean(), 2 * width

    for _ in range(60):
        left, middle, right = (
            measurement.residuals(x[:, None] + s * width) for s in (-0.5, 0, 0.5)
        )
        change = np.linalg.norm(np.abs(left - middle) + np.abs(right - middle), axis=0)
        distance, log_prior = np.linalg.norm(middle, axis=0), prior.log_density(x, floor)
        values = log_prior - distance**2 / 2
        slack = np.abs(prior.log_density(x + width, floor) - log_prior) if width > floor else 0
        keep = log_prior + slack - np.maximum(distance - change, 0) ** 2 / 2 > values.max() - _DEPTH
        resolved = (
            change[keep].max() < _RESOLVED and width <= floor and keep.sum() >= _FEWEST_CELLS / 2
        )
        if resolved or keep.sum() > 4 * _MOST_CELLS:
            break
        x, width = (x[keep, None] + [-width / 4, width / 4]).ravel(), width / 2

    weights, log_sum = normalise(log_posterior(x[keep]))
    return Gridded(weights, x[keep, None], np.zeros((1, 1)), width), log_sum + np.log(width)


def _general_update(prior: _Gaussians, measurement: Measurement) -> tuple[Mixture, float]:
    """Refine the grid for any likelihood, which may have heavy tails, several peaks or edges."""
    x, width = prior.cells()
    if not width:
        return prior.gridded(), measurement.weigh(x[:1, None])[1]
    floor = width

    def log_likelihood(x: Array) -> Array:
        return measurement.log_likelihood_or_zero(x.reshape(-1, 1)).reshape(x.shape)

    def look(x: Array, width: float) -> tuple[Array, Array, Array]:
        """The log-likelihood inside each cell, the log prior, and the largest sum of the two."""
        inside, log_prior = log_likelihood(x[:, None] + width * _SIDES), prior.log_density(x, floor)
        best = inside.max(axis=1)
        if best.max() == -np.inf:  # a narrow window may lie between those points
            best = log_likelihood(x[:, None] + width * _PARTS).max(axis=1)
        return inside, log_prior, best + log_prior

    for _ in range(_DOUBLINGS):  # an outlier pulls the posterior beyond the prediction's reach
        inside, log_prior, values = look(x, width)
        if max(values[0], values[-1]) < values.max() - _DEPTH / 2:
            break
        x, width = 2 * x - x.mean(), 2 * width
    if np.isinf(inside).any():  # raise if the density is undefined at a likely state
        measurement.log_likelihood(x[log_prior > log_prior.max() - 6, None])
    if values.max() == -np.inf:
        measurement.weigh(prior.means[:, None])  # raises the error for an impossible y

    for _ in range(50):
        keep = np.convolve(values > values.max() - 0.6 * _DEPTH, np.ones(3), "same") > 0
        count, bounded = keep.sum(), np.isinf(inside[keep]).any()
        if width <= floor and count >= _FEWEST_CELLS / 2:
            if bounded:
                break
            weights, log_sum = normalise((log_prior + inside[:, 1])[keep])
            beside = prior.log_density(x[keep] + width * _SIDES[2], floor) + inside[keep, 2]
            if abs(normalise(beside)[1] - log_sum) < 1e-8:  # shifting the grid changes nothing
                posterior = Gridded(weights, x[keep, None], np.zeros((1, 1)), width)
                return posterior, log_sum + np.log(width)
        if count > (_MOST_CELLS / 4 if width <= floor else _MOST_CELLS):
            break
        x, width = (x[keep, None] + [-width / 4, width / 4]).ravel(), width / 2
        inside, log_prior, values = look(x, width)
    else:
        keep = np.ones(len(x), bool)

    # The likelihood has an edge, a kink or a spike, so each cell's mass is summed over its parts.
    x, points = x[keep], x[keep, None] + width * _PARTS
    left = prior.log_density(x - _GAUSS_NODE * width, floor)[:, None]
    right = prior.log_density(x + _GAUSS_NODE * width, floor)[:, None]
    log_prior = (left + right) / 2 + (right - left) * _PARTS / (2 * _GAUSS_NODE)
    masses, log_sum = normalise((log_prior + log_likelihood(points)).ravel())
    masses = masses.reshape(points.shape)
    weights = masses.sum(axis=1)
    centres = np.vecdot(masses, points) / weights
    within = np.vdot(masses, (points - centres[:, None]) ** 2)
    posterior = Gridded(weights, centres[:, None], np.full((1, 1), within), width)
    return posterior, log_sum + np.log(width / len(_PARTS))
