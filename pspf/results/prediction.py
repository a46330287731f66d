"""The predictive distribution of y, and the quantile residual of the observed y under it."""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Gridded, Mixture, Swarm
from pspf.resampling.ordinary import resample
from pspf.statespace.observation import (
    Observation,
    draw_y,
    measure,
    noise_cov,
    observation_matrix,
    y_moments,
    y_periods,
)
from pspf.statespace.posterior import Circular
from pspf.statespace.support import circular_mean, nearest

from .rosenblatt import through_copula, through_mixture

#: The number of simulated values that stand in for a distribution with no closed form.
_DRAWS = 20_000
#: If fewer effective particles than this lie in the tail beyond y, the tail probability is
#: unreliable, and a Gaussian with the swarm's mean and variance is consulted.
_FEW = 3
#: The log of the least positive float.
_LEAST_LOG = -745.0


class _Entry(NamedTuple):
    """The predicted mean and sd of one entry of y, with its distribution as `spread`.

    `spread` is None for an absent sensor, and for non-Gaussian noise unless the entry is an angle.
    """

    spread: Mixture | None
    mean: float
    sd: float


class _Tail(NamedTuple):
    """The log probability, under each component of a mixture, that y lies beyond `value`.

    `side` is 1 for the upper tail and −1 for the lower.
    """

    value: float
    side: int
    weights: Array
    log_probabilities: Array


class Prediction:
    """The distribution of each entry of y at row t, given the distribution of the state.

    If the observed row `y` is passed, the model's functions may return NaN for its missing entries.
    """

    def __init__(
        self,
        observation: Observation,
        state: Mixture,
        t: int,
        rng: np.random.Generator,
        y: Array | None = None,
    ) -> None:
        self._observation, self._t, self._rng = observation, t, rng
        periods = y_periods(observation)
        self._periods = np.zeros(observation.d_y) if periods is None else periods
        noise = noise_cov(observation, t)
        self._gaussian = noise is not None
        self._sampled = not state.cov.any()
        state = _finer(state) if isinstance(state, Gridded) else state
        matrix = observation_matrix(observation, t, len(state.cov))
        if matrix is None and state.cov.any():
            state, self._sampled = Swarm(resample(state, _DRAWS, rng, balanced=True)), True
        self._state, self._matrix, self._noise, self._y = state, matrix, noise, y
        self._draws: Array | None = None

    @property
    def mean(self) -> Array:
        return np.array([entry.mean for entry in self._entries])

    @property
    def sd(self) -> Array:
        return np.array([entry.sd for entry in self._entries])

    @lazy
    def _moments(self) -> tuple[Array, Array]:
        """The mean and the variance of each entry, given each component of the state."""
        state, y, matrix = self._state, self._y, self._matrix
        seen = None
        if self._noise is not None and y is not None:
            seen = measure(self._observation, y, self._t, len(state.cov))
        if seen is None or y is None or self._noise is None:
            means, variances = y_moments(self._observation, state.means, self._t)
        else:
            means = np.full((len(state.means), len(y)), np.nan)
            means[:, ~np.isnan(y)] = seen.predict(state.means).T + seen.offset
            variances = self._noise.diagonal()[None, :]
        if matrix is not None:
            variances = variances + np.vecdot(matrix @ state.cov, matrix)
        return means, variances

    @lazy
    def _entries(self) -> list[_Entry]:
        with np.errstate(all="ignore"):  # tails may be too heavy for moments
            return [self._entry(j) for j in range(self._observation.d_y)]

    def _entry(self, j: int) -> _Entry:
        weights, (means, variances) = self._state.weights, (part[:, j] for part in self._moments)
        if self._gaussian and not np.isfinite(means[0] + variances[0]):
            return _Entry(None, math.nan, math.nan)
        if self._gaussian or self._periods[j]:
            spread = self._spread(j)
            return _Entry(spread, spread.mean[0], math.sqrt(spread.total_cov[0, 0]))
        mean = float(weights @ means)
        return _Entry(None, mean, math.sqrt(weights @ (variances + (means - mean) ** 2)))

    def _spread(self, j: int) -> Mixture:
        """Entry j as a mixture: of Gaussians if its noise is Gaussian, and otherwise of draws."""
        if self._gaussian:
            means, variances = self._moments
            parts = self._state.weights, means[:, [j]], variances[:1, [j]]
        else:
            if self._draws is None:
                x = resample(self._state, max(_DRAWS, len(self._state.weights)), self._rng)
                self._draws = draw_y(self._observation, x, self._rng, self._t)
            draws = Swarm(self._draws[:, [j]])
            parts = draws.weights, draws.means, draws.cov
        return Circular(*parts, self._periods[[j]]) if self._periods[j] else Mixture(*parts)

    def quantile(self, levels: Array) -> Array:
        """The quantiles of each entry, (len(levels), d_y)."""
        found = np.full((len(levels), len(self._entries)), np.nan)
        for j, entry in enumerate(self._entries):
            if len(levels) and (entry.spread or not self._gaussian):
                found[:, j] = (entry.spread or self._spread(j)).quantile(levels)[:, 0]
        return found

    def residuals(self, y: Array) -> Array:
        """The quantile residual of each entry of `y`, and NaN where that is missing.

        A residual is Φ⁻¹ of the predicted distribution function. Where that function jumps, at a
        count or a limit of censoring, a uniform place in the jump keeps the residual standard
        normal (Dunn and Smyth 1996).
        """
        found = np.full(len(y), np.nan)
        seen = measure(self._observation, y, self._t, len(self._state.cov))
        if seen and seen.density:
            below, upto = seen.density.levels(self._state.means)
            levels = below + self._rng.random(len(y)) * (upto - below)
        for j in np.flatnonzero(~np.isnan(y)).tolist():
            with np.errstate(all="ignore"):
                if self._gaussian or self._periods[j]:
                    tail = self._mixture_tail(j, y[j])
                else:
                    tail = self._level_tail(levels[:, j], y[j])
                found[j] = self._normal_score(j, tail)
        return found

    def joint_residuals(self, y: Array) -> Array:
        """The residual of each entry of `y` given the entries before it, and NaN where missing."""
        seen = np.flatnonzero(~np.isnan(y))
        if len(seen) < 2:
            return self.residuals(y)
        found, block = np.full(len(y), np.nan), np.ix_(seen, seen)
        if self._noise is None or self._periods[seen].any():
            x = resample(self._state, _DRAWS, self._rng)
            draws = draw_y(self._observation, x, self._rng, self._t)[:, seen]
            periods = self._periods[seen]
            draws = nearest(draws, circular_mean(draws, periods), periods)
            found[seen] = through_copula(self.residuals(y)[seen], draws, self._rng)
            return found
        cov = self._noise[block]
        if self._matrix is not None:
            cov = cov + self._matrix[seen] @ self._state.cov @ self._matrix[seen].T
        signals = Mixture(self._state.weights, self._moments[0][:, seen], cov)
        found[seen] = through_mixture(y[seen], signals, self._sampled)
        return found

    def _level_tail(self, levels: Array, value: float) -> _Tail:
        side = 1 if self._state.weights @ levels > 0.5 else -1
        return _Tail(value, side, self._state.weights, np.log(1 - levels if side > 0 else levels))

    def _mixture_tail(self, j: int, value: float) -> _Tail:
        from scipy.special import log_ndtr

        spread, periods = self._entries[j].spread, self._periods[[j]]
        assert spread is not None
        value = nearest(np.array([value]), spread.mean, periods)[0]
        centres = nearest(spread.means, spread.mean, periods)[:, 0]
        side, sd = 1 if value > spread.mean[0] else -1, math.sqrt(spread.cov[0, 0]) + 1e-300
        return _Tail(value, side, spread.weights, log_ndtr(side * (centres - value) / sd))

    def _normal_score(self, j: int, tail: _Tail) -> float:
        """The quantile residual of entry j: the normal deviate with the same tail probability.

        Beyond the last particle the estimated probability falls as fast as the tail of the
        observation noise, which would make an outlier's residual far too large. There the tail of a
        Gaussian with the predicted mean and variance is used instead.
        """
        from scipy.special import log_ndtr, ndtri_exp

        terms = np.log(tail.weights) + tail.log_probabilities
        top = terms.argmax()
        shares = np.exp(terms - terms[top]) if terms[top] > -math.inf else np.ones(1)
        log_tail = terms[top] + math.log(shares.sum())
        if self._sampled and shares.sum() ** 2 < _FEW * (shares @ shares):
            _, mean, sd = self._entries[j]
            gaussian = log_ndtr(tail.side * (mean - tail.value) / sd)
            log_tail = np.fmax(log_tail, np.minimum(gaussian, np.log(_FEW * tail.weights[top])))
        log_tail = min(log_tail, -1e-16) if log_tail > -math.inf else _LEAST_LOG
        return -tail.side * float(ndtri_exp(log_tail))


def _finer(grid: Gridded) -> Mixture:
    """Interpolate a density to a much finer grid, whose cells are small beside the noise of y."""
    from scipy.interpolate import CubicSpline

    nodes, logs = grid.means[:, 0], np.log(grid.weights + 1e-300)
    x = np.linspace(nodes[0], nodes[-1], max(_DRAWS // 2, len(nodes)))
    index, fine = np.arange(len(nodes)), np.linspace(0, len(nodes) - 1, len(x))
    logs = np.minimum(CubicSpline(index, logs)(fine), np.interp(fine, index, logs) + 0.5)
    return Mixture(normalise(logs)[0], x[:, None], grid.cov)
