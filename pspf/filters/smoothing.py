"""Smoothing for any filter: a pass forward, then whole paths drawn backward."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pspf.exact.kalman import Kalman
from pspf.exact.quadrature import Quadrature
from pspf.exact.smoothing import History, Past, smooth_kalman, smooth_quadrature
from pspf.numerics import checks
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.numerics.streams import Seed, Streams
from pspf.results.columns import gather
from pspf.results.run import Run
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.statespace.model import Model
from pspf.statespace.observation import measure
from pspf.statespace.posterior import category_probabilities, on_support
from pspf.statespace.support import support_of

from .backward import draw_back
from .base import Filter, Loop, ParticleFilter, prepared
from .watch import Watch

#: Posteriors are all kept while they take fewer bytes than this.
BUDGET = 100_000_000
#: The moments rest on at least so many paths, which puts their own error at 0.016 sd.
_PATHS = 4096
#: A draw is a stray if its log-likelihood is this far below the row's own.
_STRAY = 6.0


def quiet_smooth(
    filter: Filter,
    model: Model,
    y: Any,
    paths: int,
    seed: Seed,
    on_step: Callable[[float], None] | None = None,
    loud: bool = False,
) -> Smoothed:
    """`filter.smooth`, with warnings only if `loud`. `on_step` gets the share that is done."""
    paths = checks.whole_number("paths", paths)
    loop, series = prepared(filter, model, y, seed)
    T, support, report = len(series.values), support_of(model), on_step or (lambda done: None)
    posteriors = _Posteriors(loop, series.values)

    def keep(step: Step) -> None:
        posteriors.keep(step)
        report((step.t + 1) / (4 * T))

    run = loop.run(series, Watch(filter, model, loud), keep)
    mean, sd = np.empty(run.mean.shape), np.empty(run.mean.shape)
    drawn, chances = np.empty((paths, *run.mean.shape)), []
    past = _backward(loop, run, posteriors.backward(), paths)
    for t, (state, points) in zip(reversed(range(T)), past, strict=True):
        state = on_support(state, support)
        mean[t], sd[t] = state.mean, np.sqrt(state.total_cov.diagonal())
        drawn[:, t] = support.snap(points[:paths]) if support else points[:paths]
        chances.append(category_probabilities(state, support))
        report(1 - 0.75 * t / T)
    return Smoothed(mean, sd, drawn, run, _chances=gather(chances[::-1]))


def _backward(loop: Loop, run: Run, history: History, paths: int) -> Past:
    reference = None if isinstance(loop.filter, ParticleFilter) else loop.model.exact
    rng = Streams(loop.key)("paths", 0)
    if isinstance(reference, Kalman):
        return smooth_kalman(reference, history, paths, rng)
    if isinstance(reference, Quadrature):
        return smooth_quadrature(reference, history, paths, rng)
    return _by_pairs(
        loop, run, history, max(paths, _PATHS if reference is None else 8 * _PATHS), rng
    )


def _by_pairs(loop: Loop, run: Run, history: History, count: int, rng: np.random.Generator) -> Past:
    support, streams = support_of(loop.model), Streams(loop.key)
    t, last = next(history)
    points = rng.permutation(_without_strays(loop.draw(last, count, rng), run, t, rng))
    yield last, points
    for t, filtered in history:
        x = _without_strays(loop.draw(filtered, loop.many, streams("pairs", t)), run, t, rng)
        moved = loop.move(x, t + 1, streams("moves", t))
        bare = isinstance(loop.filter, ParticleFilter) and not filtered.cov.any()
        points = draw_back(x, moved, points, support, rng, len(x) / filtered.ess if bare else 1)
        yield Swarm(points), points


def _without_strays(x: Array, run: Run, t: int, rng: np.random.Generator) -> Array:
    """Replace the draws that y rules out, which a linearised update leaves between modes.

    The true posterior has less than e⁻ᶜ of its mass where p(y | x) is under e⁻ᶜ p(y). Strays hardly
    move a filter's moments, but later rows may favour them.
    """
    seen = measure(run.model.observation, run.y[t], t, x.shape[1])
    if seen is None or seen.matrix is not None or seen.density:
        return x
    strays = seen.log_likelihood(x) < run.increments[t] - _STRAY
    if strays.mean() < 0.95:
        x = x.copy()
        x[strays] = rng.choice(x[~strays], strays.sum())
    return x


class _Posteriors:
    """A run's posteriors, to be read backward.

    Beyond the budget only every √T-th is kept, and the stretch after it is filtered again when its
    turn comes. That costs one more pass, and never holds more than 2 √T of them.
    """

    def __init__(self, loop: Loop, y: Array) -> None:
        self._loop, self._y, self._stride = loop, y, math.isqrt(len(y))
        self._kept: dict[int, Mixture] = {}
        self._bytes = 0

    def keep(self, step: Step) -> None:
        fitted, posterior = self._bytes <= BUDGET, step.posterior
        self._bytes += posterior.means.nbytes + posterior.weights.nbytes + posterior.cov.nbytes
        if fitted or step.t % self._stride == 0:
            self._kept[step.t] = posterior
        if fitted and self._bytes > BUDGET:
            self._kept = {t: kept for t, kept in self._kept.items() if t % self._stride == 0}

    def backward(self) -> History:
        for t in reversed(range(len(self._y))):
            if t not in self._kept:
                first = t - t % self._stride + 1
                again = self._loop.steps(self._y[first : t + 1], first, self._kept[first - 1])
                self._kept |= {step.t: step.posterior for step in again}
            yield t, self._kept.pop(t)
