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
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.statespace.model import Model
from pspf.statespace.posterior import category_probabilities, on_support
from pspf.statespace.support import support_of

from .backward import draw_back
from .base import Filter, Loop, ParticleFilter, prepared
from .watch import Watch

#: Posteriors are all kept while they take fewer bytes than this.
BUDGET = 100_000_000
#: The moments rest on at least so many paths, which puts their own error at 0.016 sd.
_PATHS = 4096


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
    past = _backward(loop, posteriors.backward(), paths)
    for t, (state, points) in zip(reversed(range(T)), past, strict=True):
        state = on_support(state, support)
        mean[t], sd[t] = state.mean, np.sqrt(state.total_cov.diagonal())
        drawn[:, t] = support.snap(points[:paths]) if support else points[:paths]
        chances.append(category_probabilities(state, support))
        report(1 - 0.75 * t / T)
    return Smoothed(mean, sd, drawn, run, _chances=gather(chances[::-1]))


def _backward(loop: Loop, history: History, paths: int) -> Past:
    reference = None if isinstance(loop.filter, ParticleFilter) else loop.model.exact
    rng = Streams(loop.key)("paths", 0)
    if isinstance(reference, Kalman):
        return smooth_kalman(reference, history, paths, rng)
    if isinstance(reference, Quadrature):
        return smooth_quadrature(reference, history, paths, rng)
    return _by_pairs(loop, history, max(paths, _PATHS if reference is None else 8 * _PATHS), rng)


def _by_pairs(loop: Loop, history: History, count: int, rng: np.random.Generator) -> Past:
    support, streams = support_of(loop.model), Streams(loop.key)
    _, last = next(history)
    points = rng.permutation(loop.draw(last, count, rng))
    yield last, points
    for t, filtered in history:
        x, moved = loop.pairs(filtered, t + 1, streams("pairs", t))
        copies = 1 if filtered.cov.any() else len(x) / filtered.ess
        points = draw_back(x, moved, points, support, rng, copies)
        yield Swarm(points), points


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
