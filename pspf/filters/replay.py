"""Checkpointing: any step of a finished run on demand, in bounded memory."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pspf.checks.divergence import DivergenceCheck
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Seed
from pspf.results.step import Step
from pspf.statespace.model import Model

from .base import Filter, prepared


class Replay:
    """Run a filter, keeping as many posteriors as fit in `budget` bytes.

    `replay[t]` then makes step t again from the nearest kept posterior, exactly as it was.
    `on_step` sees each step of the first pass, and may raise to abandon it. A `lean` replay gives
    steps without their `swarm` and `update`, which take most of the memory. `warnings` holds the
    warnings that `run` would give.
    """

    def __init__(
        self,
        filter: Filter,
        model: Model,
        y: Any,
        seed: Seed = None,
        budget: int = 20_000_000,
        on_step: Callable[[Step], None] | None = None,
        lean: bool = False,
    ) -> None:
        self._loop, series = prepared(filter, model, y, seed)
        self._before: dict[int, Mixture] = {}  # row -> the posterior of the row before it
        self._latest: Step | None = None
        self._lean = lean
        stride = 0

        def keep(step: Step) -> None:
            nonlocal stride
            size = sum(getattr(part, "nbytes", 0) for part in vars(step.posterior).values())
            stride = max(stride, math.ceil(len(series.values) * size / budget))
            if (step.t + 1) % stride == 0:
                self._before[step.t + 1] = step.posterior
            if on_step:
                on_step(step)

        monitor = DivergenceCheck(filter, model, loud=False)
        self.run, self.warnings = self._loop.run(series, monitor, keep), monitor.found

    def __len__(self) -> int:
        return len(self.run.y)

    def __getitem__(self, t: int) -> Step:
        return self.at(t)

    def at(self, t: int, on_step: Callable[[float], None] | None = None) -> Step:
        """Step t. If several must be made, `on_step` gets the share that is done, and may raise."""
        if not 0 <= t < len(self):
            raise IndexError(f"t must lie in [0, {len(self) - 1}], not {t}")
        first = max((row for row in self._before if row <= t), default=0)
        previous, latest = self._before.get(first), self._latest
        if latest is not None and latest.t == t:
            return latest
        if latest is not None and first <= latest.t < t:
            first, previous = latest.t + 1, latest.posterior
        if previous and not self._loop.is_due(self._loop.turns(len(self)), first, previous):
            first, previous = 0, None  # a transition with a memory cannot start in the middle
        steps = self._loop.steps(self.run.y[first:], first, previous)
        del previous, latest
        for done in range(1, t + 1 - first):
            next(steps)
            if on_step:
                on_step(done / (t + 1 - first))
        step = next(steps)
        self._latest = step = replace(step, swarm=None, update=None) if self._lean else step
        return step
