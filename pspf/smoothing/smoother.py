"""Smoothing for any filter: a pass forward, then whole paths drawn backward.

Paths come from `regression` for a real state, and from `ancestry` for counts. At rows where traced
paths have too few distinct ancestors, the mean and standard deviation come from the regression.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pspf.checks.row_order import check_row_order, simulated_moves
from pspf.constraints.learnt import Constraints
from pspf.exact.kalman import Kalman
from pspf.exact.quadrature import Quadrature
from pspf.exact.smoothing import History, Past, smooth_kalman, smooth_quadrature
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.numerics.streams import Streams
from pspf.results.columns import gather
from pspf.results.loop import Loop
from pspf.results.run import Run, key_of
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.statespace.calls import warn
from pspf.statespace.model import Reference
from pspf.statespace.posterior import category_probabilities, on_support
from pspf.statespace.support import support_of

from .ancestry import Ancestry, Extinct
from .backward import BackwardPass
from .checkpoints import Checkpoints

#: Smoothed moments come from at least this many paths, for a Monte Carlo error of 0.016 sd.
_PATHS = 4096
#: Traced paths come to share their ancestors. A row's mean and sd are taken from them only if they
#: have `_DIVERSE` effectively distinct states there, for an error of 0.14 sd. With fewer than
#: `_DEGENERATE`, the user is warned.
_DIVERSE, _DEGENERATE = 50, 10


def smooth(
    loop: Loop,
    y: Array,
    forward: Callable[[Callable[[Step], None]], Run],
    reference: Reference | None,
    paths: int,
    report: Callable[[float], None],
    loud: bool,
) -> Smoothed:
    """Smooth the run that `forward(on_step)` makes of `y`.

    `reference` is the model's exact filter if `Exact` is running, and otherwise None. `report` is
    called with the share of the work that is done. Warnings are given only if `loud`.
    """

    def again(first: int, stop: int, previous: Mixture) -> Iterator[Mixture]:
        return (step.posterior for step in loop.steps(y[first:stop], first, previous))

    def keep(step: Step) -> None:
        parts = step.posterior.means, step.posterior.weights, step.posterior.cov
        posteriors.keep(step.t, step.posterior, sum(part.nbytes for part in parts))
        report(0.25 * (step.t + 1) / len(y))

    posteriors = Checkpoints(len(y), again)
    run = forward(keep)
    history, rng = posteriors.backward(), Streams(key_of(run))("paths", 0)
    if isinstance(reference, Kalman):
        past = smooth_kalman(reference, history, paths, rng)
    elif isinstance(reference, Quadrature):
        past = smooth_quadrature(reference, history, paths, rng)
    else:
        count = max(2 * paths, _PATHS if reference is None else 8 * _PATHS)
        return _simulate_backward(loop, run, history, count, paths, report, loud)
    table = _Table(run, paths)
    table.fill(past, lambda share: report(0.25 + 0.75 * share))
    return table.result(np.arange(paths))


def _simulate_backward(
    loop: Loop,
    run: Run,
    history: History,
    count: int,
    paths: int,
    report: Callable[[float], None],
    loud: bool,
) -> Smoothed:
    """Draw `count` paths by regression, or trace ancestors if too many break a constraint."""
    moves = simulated_moves(run.model, len(run.y), key_of(run))
    check_row_order(run.model, moves, key_of(run))
    support, discrete = Constraints(run.model).support_of_paths([move.moved for move in moves])
    span = 0.4 if discrete else 0.75
    # Some paths may turn out to break a constraint, so spare paths are kept.
    table = _Table(run, paths if discrete else 2 * paths)
    backward = BackwardPass(loop, run, support, moments_only=discrete)
    table.fill(backward.states(history, count), lambda share: report(0.25 + span * share))
    allowed = np.flatnonzero(backward.allowed()[: len(table.paths)])
    if not discrete and len(allowed) >= paths:
        return table.result(allowed[:paths])
    doubt = _trace(loop, table, count, lambda share: report(0.25 + span + (0.75 - span) * share))
    if doubt and loud:
        warn(UserWarning(doubt))
    return table.result(np.arange(paths))


def _trace(loop: Loop, table: "_Table", count: int, report: Callable[[float], None]) -> str | None:
    """Replace the table's paths by traced ancestors, and its moments too where those are diverse.

    Returns the text of a warning if the paths are in doubt.
    """
    y, degenerate = table.run.y, []
    ancestry = Ancestry(table.run.model, y, 2 * loop.many, key_of(table.run))
    try:
        for t, states, worth in ancestry.backward(count, lambda t: report(0.8 * t / len(y))):
            table.paths[:, t] = states[: len(table.paths)]
            if worth >= _DIVERSE:
                table.describe(t, Swarm(states))
            elif worth < _DEGENERATE:
                degenerate.append(t)
            report(1 - 0.2 * t / len(y))
    except Extinct as error:
        return (
            "the smoothed paths may be ones that the model rules out: no particle that the model "
            f"itself moved could produce y at t={error.args[0]}. Use more particles"
        )
    if not degenerate:
        return None
    return (
        f"at {len(degenerate)} rows, up to t={degenerate[0]}, the smoothed paths descend from "
        f"fewer than {_DEGENERATE} particles, so they understate the uncertainty there. The mean "
        "and the sd do not rest on them. Use more particles, or smooth a shorter stretch"
    )


class _Table:
    """The paths and moments of a `Smoothed` result, while they are filled in from the last row."""

    def __init__(self, run: Run, paths: int) -> None:
        self.run, self._support = run, support_of(run.model)
        self.paths = np.empty((paths, *run.mean.shape))
        self._mean, self._sd = np.empty(run.mean.shape), np.empty(run.mean.shape)
        self._chances: list[dict[int, dict[int, float]]] = [{} for _ in run.y]

    def fill(self, past: Past, report: Callable[[float], None]) -> None:
        T = len(self.run.y)
        for t, (state, points) in zip(reversed(range(T)), past, strict=True):
            points = points[: len(self.paths)]
            self.paths[:, t] = self._support.snap(points) if self._support else points
            self.describe(t, state)
            report(1 - t / T)

    def describe(self, t: int, state: Mixture) -> None:
        state = on_support(state, self._support)
        self._mean[t], self._sd[t] = state.mean, np.sqrt(state.total_cov.diagonal())
        self._chances[t] = category_probabilities(state, self._support)

    def result(self, chosen: Array) -> Smoothed:
        paths = self.paths if len(chosen) == len(self.paths) else self.paths[chosen]
        return Smoothed(self._mean, self._sd, paths, self.run, _chances=gather(self._chances))
