"""From a predicted state to the distribution of y, and to how surprising the real y was."""

import math
from typing import NamedTuple

import numpy as np

from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Gridded, Mixture, Swarm
from pspf.resampling.ordinary import resample
from pspf.statespace.observation import (
    Observation,
    draw_y,
    measure,
    noise_cov,
    observation_matrix,
    y_levels,
    y_moments,
    y_periods,
)
from pspf.statespace.posterior import Circular
from pspf.statespace.support import nearest

_DRAWS = 20_000
#: A tail probability that rests on fewer particles than this is held against a Gaussian's.
_FEW = 3


class _Entry(NamedTuple):
    """One entry of y. `spread` is None for an absent sensor, of which nothing can be said."""

    spread: Mixture | None
    mean: float
    sd: float


class Prediction:
    """The distribution of each entry of y at row t, given that of the state.

    Given the row `y`, a function that gives NaN for its missing entries is not held against it.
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
        self._state = state
        if noise is None or y is None or not (seen := measure(observation, y, t, len(state.cov))):
            self._means, self._variances = y_moments(observation, state.means, t)
        else:
            self._means = np.full((len(state.means), len(y)), np.nan)
            self._means[:, ~np.isnan(y)] = seen.predict(state.means).T
            self._variances = noise.diagonal()[None, :]
        if matrix is not None:
            self._variances = self._variances + np.vecdot(matrix @ state.cov, matrix)
        self._draws: Array | None = None
        with np.errstate(all="ignore"):  # tails may be too heavy for moments
            self._entries = [self._entry(j) for j in range(observation.d_y)]
        self.mean, self.sd = np.array([entry[1:] for entry in self._entries]).T

    def _entry(self, j: int) -> _Entry:
        weights, means, variances = self._state.weights, self._means[:, j], self._variances[:, j]
        if self._gaussian and not np.isfinite(means[0] + variances[0]):
            return _Entry(None, math.nan, math.nan)
        if self._gaussian or self._periods[j]:
            spread = self._spread(j)
            return _Entry(spread, spread.mean[0], math.sqrt(spread.total_cov[0, 0]))
        mean = float(weights @ means)
        return _Entry(None, mean, math.sqrt(weights @ (variances + (means - mean) ** 2)))

    def _spread(self, j: int) -> Mixture:
        """Entry j as a mixture: of Gaussians if its noise is one, and else of draws."""
        if self._gaussian:
            parts = self._state.weights, self._means[:, [j]], self._variances[:1, [j]]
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
        """Φ⁻¹ of each entry's predicted distribution function at `y`; NaN where that is missing."""
        from scipy.special import log_ndtr

        found, seen = np.full(len(y), np.nan), np.flatnonzero(~np.isnan(y))
        if not self._gaussian:
            # The function jumps at a count, and a uniform place in the jump makes it exact.
            below, upto = y_levels(self._observation, self._state.means, y, self._t)
            levels = below + self._rng.random(len(y)) * (upto - below)
        for j in seen:
            (spread, mean, sd), value = self._entries[j], y[j : j + 1]
            with np.errstate(all="ignore"):
                if spread is None:
                    weights, level = self._state.weights, levels[:, j]
                    side = 1 if weights @ level > 0.5 else -1
                    tails = np.log(1 - level if side > 0 else level)
                else:
                    value = nearest(value, spread.mean, self._periods[[j]])
                    centres = nearest(spread.means, spread.mean, self._periods[[j]])[:, 0]
                    weights, side = spread.weights, 1 if value[0] > mean else -1
                    tails = log_ndtr(side * (centres - value) / (np.sqrt(spread.cov[0]) + 1e-300))
                gaussian = log_ndtr(side * (mean - value[0]) / sd) if self._sampled else math.nan
                found[j] = side * _score(np.log(weights), tails, gaussian)
        return found


def _score(log_weights: Array, log_tails: Array, log_gaussian_tail: float) -> float:
    """The normal score of a tail probability, from that of each component.

    Beyond the last particle their sum falls as fast as the noise, however wide the swarm is. The
    tail of a Gaussian with the same moments then takes over.
    """
    from scipy.special import ndtri_exp

    terms = log_weights + log_tails
    top = terms.argmax()
    shares = np.exp(terms - terms[top]) if terms[top] > -math.inf else np.ones(1)
    log_tail = terms[top] + math.log(shares.sum())
    if shares.sum() ** 2 < _FEW * (shares @ shares):
        log_tail = np.fmax(
            log_tail, np.minimum(log_gaussian_tail, log_weights[top] + math.log(_FEW))
        )
    return -float(ndtri_exp(min(log_tail, -1e-16) if log_tail > -math.inf else -745.0))


def _finer(grid: Gridded) -> Mixture:
    """The same density on many more nodes, so that a sharp y sees no staircase."""
    from scipy.interpolate import CubicSpline

    nodes, logs = grid.means[:, 0], np.log(grid.weights + 1e-300)
    x = np.linspace(nodes[0], nodes[-1], max(_DRAWS // 2, len(nodes)))
    index, fine = np.arange(len(nodes)), np.linspace(0, len(nodes) - 1, len(x))
    logs = np.minimum(CubicSpline(index, logs)(fine), np.interp(fine, index, logs) + 0.5)
    return Mixture(normalise(logs)[0], x[:, None], grid.cov)
