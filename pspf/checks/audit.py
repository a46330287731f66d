"""Whether the PSPF's kernel blurs fine structure, judged by the filter's own particles.

Two rival predictions of y need no kernel at the present row, and no further call of the transition:

- the predictive particles, weighed as in SIR, which keeps tied values and narrow humps;
- those particles, each also weighed by how well its ancestor explains the row before. That undoes
  a kernel which spread the last posterior over states that its y had ruled out.

The log-likelihood that a rival gains on the filter is summed in a CUSUM (Page, 1954). If the
filter's predictions are right, the sum reaches g from any one start with a chance of about e^−g.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pspf.numerics.linalg import Array, normalise
from pspf.numerics.mixture import Mixture
from pspf.numerics.spacings import clumping
from pspf.numerics.streams import Streams
from pspf.resampling.ordinary import resample
from pspf.results.step import Step
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model
from pspf.statespace.observation import Measurement, measure

#: The first `_FIRST_ROWS` observed rows are audited, and then one in every `_INTERVAL`. While an
#: unsmoothed estimate is ahead of the filter's, every row is audited.
_FIRST_ROWS, _INTERVAL = 4, 16
#: Ordinary smoothing loses up to this much log-likelihood at a row, so that much is forgiven.
_ALLOWANCE = 0.15
#: The gain that is reported. One row moves the sum by at most the second figure either way, since
#: an outlier says nothing about the kernel.
_ALARM, _MOST_PER_ROW = 8.0, 1.5
#: To save time, a swarm of many times `_PARTICLES` is thinned, by a factor of up to eight.
_PARTICLES, _LONGEST_STRIDE = 2048, 8
#: A coordinate has narrow humps if blurring them would cost this much log-density. They last if a
#: transition moves the coordinate by less than the share `_SLOW` of its standard deviation.
_HUMPED, _SLOW = 1.0, 0.1

#: Gives the states that the transition moved at row t, from the posterior before it.
Ancestors = Callable[[Mixture, Streams, int], Array]


class Audit:
    """Sees each observed row of one run. `cure` is what the warning tells the user to use."""

    def __init__(self, model: Model, ancestors: Ancestors, cure: str) -> None:
        self._model, self._ancestors, self.cure = model, ancestors, cure
        self._gains = [0.0, 0.0]  # of each rival, less the allowance
        self._last: tuple[int, Array] | None = None  # the last observed row, and its y
        self.since = 0  # the row from which a rival has been ahead

    def memory(self) -> list[Any]:
        """What a later audit needs to go on from here, in a form that JSON can hold."""
        t, y = self._last or (None, np.empty(0))
        return [self._gains, self.since, t, [None if math.isnan(v) else v for v in y.tolist()]]

    def recall(self, memory: list[Any]) -> None:
        self._gains, self.since, t, y = memory
        self._last = None if t is None else (t, np.array(y, float))

    def finds_blur(
        self, previous: Mixture, step: Step, seen: Measurement, rows: int, streams: Streams
    ) -> bool:
        """Take in a step. `rows` is the number of observed rows before it."""
        last, self._last = self._last, (step.t, step.y)
        if not any(self._gains):
            if rows >= _FIRST_ROWS and rows % _INTERVAL:
                return False
            self.since = step.t
        assert step.swarm is not None
        some = slice(None, None, min(max(len(step.swarm) // _PARTICLES, 1), _LONGEST_STRIDE))
        x = step.swarm[some]

        def ancestors() -> Array:
            return self._ancestors(previous, streams, step.t)[some]

        try:
            logs = seen.log_likelihood_or_zero(x)
            if not rows and _blurs_lasting_humps(
                x, logs, step.posterior, ancestors, streams("audit", step.t)
            ):
                return True
            rivals = [_log_sum(logs) - math.log(len(logs))]
            # Under a linear Gaussian equation the posterior fits y whatever the kernel.
            if last and last[0] == step.t - 1 and seen.matrix is None:
                before = ancestors()
                earlier = measure(self._model.observation, last[1], last[0], before.shape[1])
                assert earlier
                fits = earlier.log_likelihood_or_zero(before)
                rivals.append(_log_sum(logs + fits) - _log_sum(fits))
        except ModelError:  # the model need not accept a state that the kernel made up
            rivals = []
        gains = [0.0, 0.0]
        for i, rival in enumerate(rivals):
            gain = min(max(rival - step.increment - _ALLOWANCE, -_MOST_PER_ROW), _MOST_PER_ROW)
            gains[i] = max(0.0, self._gains[i] + gain)
        self._gains = gains
        return max(gains) > _ALARM


def _blurs_lasting_humps(
    x: Array,
    log_likelihood: Array,
    smoothed: Mixture,
    ancestors: Callable[[], Array],
    rng: np.random.Generator,
) -> bool:
    """Whether the first posterior has narrow humps that the kernel fills in for good.

    A coordinate that y sees only later loses its humps at once, so no rival ever shows them.
    """
    # Rejection gives draws from the posterior with no copies, which would look like humps.
    kept = np.flatnonzero(log_likelihood + rng.exponential(size=len(x)) > log_likelihood.max())
    columns = x[kept].T
    if clumping(columns) <= _HUMPED:
        return False
    draws = resample(smoothed, len(kept), rng).T
    is_slow = (columns - ancestors()[kept].T).std(axis=1) < _SLOW * columns.std(axis=1)
    return any(
        clumping(columns[[j]]) > _HUMPED and not clumping(draws[[j]])
        for j in np.flatnonzero(is_slow)
    )


def _log_sum(logs: Array) -> float:
    return normalise(logs)[1] if logs.max() > -math.inf else -math.inf
