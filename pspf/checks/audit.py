"""A warning that the PSPF's kernel blurs fine structure, such as narrow modes or tied values.

The filter's estimate of p(y) at a time step is compared with two rival estimates. Both come from
the filter's own particles, and neither calls the transition again:

- the bootstrap filter's estimate, which weights the particles and does not smooth them;
- the bootstrap estimate with each particle also weighted by how well its ancestor explains the
  previous y. That weight undoes a kernel which spread the previous posterior too widely.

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
#: Harmless smoothing loses up to this much log-likelihood at a row, so the CUSUM subtracts it.
_ALLOWANCE = 0.15
#: The warning is given when the CUSUM exceeds `_ALARM`. One row changes the CUSUM by at most
#: `_MOST_PER_ROW`, since a single outlier says nothing about the kernel.
_ALARM, _MOST_PER_ROW = 8.0, 1.5
#: To save time, only every k-th particle is used. k leaves about `_PARTICLES` of them, but is at
#: most `_LONGEST_STRIDE`.
_PARTICLES, _LONGEST_STRIDE = 2048, 8
#: A coordinate has narrow modes if blurring them would lower the mean log density by `_HUMPED`. The
#: modes persist if a transition moves the coordinate by less than `_SLOW` standard deviations.
_HUMPED, _SLOW = 1.0, 0.1

#: A function that recreates the particles which the transition was given at row t, from the
#: previous posterior and the run's random numbers.
Ancestors = Callable[[Mixture, Streams, int], Array]


class Audit:
    """The blur check for one run. `cure` is what the warning tells the user to use instead."""

    def __init__(self, model: Model, ancestors: Ancestors, cure: str) -> None:
        self._model, self._ancestors, self.cure = model, ancestors, cure
        self._gains = [0.0, 0.0]  # of each rival, less the allowance
        self._last: tuple[int, Array] | None = None  # the last observed row, and its y
        self.since = 0  # the row from which a rival has been ahead

    def memory(self) -> list[Any]:
        """The state of the check as JSON values, for a run that is extended or saved."""
        t, y = self._last or (None, np.empty(0))
        return [self._gains, self.since, t, [None if math.isnan(v) else v for v in y.tolist()]]

    def recall(self, memory: list[Any]) -> None:
        self._gains, self.since, t, y = memory
        self._last = None if t is None else (t, np.array(y, float))

    def finds_blur(
        self, previous: Mixture, step: Step, seen: Measurement, rows: int, streams: Streams
    ) -> bool:
        """Update the CUSUMs with a step, and say whether to warn.

        `rows` is the number of observed rows before the step.
        """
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
            # The second rival is of no use for a linear Gaussian y. The kernel is then applied
            # before an exact update, so the previous posterior already agrees with the previous y.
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
    """Whether the kernel merges narrow modes of the first posterior that the transition would keep.

    The CUSUMs miss this case. If y depends on a coordinate only at later rows, the coordinate's
    modes are gone from the particles before either rival estimate could gain from them.
    """
    # Draw from the unsmoothed posterior by rejection sampling. Resampling would make copies of
    # particles, which would be mistaken for narrow modes.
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
