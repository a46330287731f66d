"""Any step of a finished run on demand, in bounded memory."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..numerics.mixture import Mixture
from ..numerics.streams import Seed, seed_key
from ..statespace.model import Model
from ..statespace.series import as_series
from .base import Filter
from .run import collect
from .step import Step


class Replay:
    """Run a filter, keeping as many posteriors as fit in `budget` bytes.

    `replay[t]` then makes step t again from the nearest one, exactly as it was. `on_step` sees each
    step of the first pass, and may raise to abandon it.
    """

    def __init__(
        self,
        filter: Filter,
        model: Model,
        y: Any,
        seed: Seed = None,
        budget: int = 20_000_000,
        on_step: Callable[[Step], None] | None = None,
    ) -> None:
        filter._check(model)
        series, self._key = as_series(y, model.observation.d_y), seed_key(seed)
        self._before: dict[int, Mixture] = {}  # row -> the posterior of the row before it
        self._latest: Step | None = None

        def first_pass() -> Iterator[Step]:
            stride = 0
            for step in filter._loop(model, series.values, self._key):
                size = step.posterior.means.nbytes + step.posterior.weights.nbytes
                stride = max(stride, math.ceil(len(series.values) * size / budget))
                if (step.t + 1) % stride == 0:
                    self._before[step.t + 1] = step.posterior
                if on_step:
                    on_step(step)
                yield step

        self.run = collect(filter, model, series, self._key, first_pass())

    def __len__(self) -> int:
        return len(self.run.y)

    def __getitem__(self, t: int) -> Step:
        return self.at(t)

    def at(self, t: int, on_step: Callable[[float], None] | None = None) -> Step:
        """Step t. If several must be made, `on_step` gets the share that is done, and may raise."""
        if not 0 <= t < len(self):
            raise IndexError(f"t must lie in [0, {len(self) - 1}], not {t}")
        latest = self._latest
        if latest is None or latest.t != t:
            first = max((row for row in self._before if row <= t), default=0)
            previous = self._before.get(first)
            if latest is not None and first <= latest.t < t:
                first, previous = latest.t + 1, latest.posterior
            run = self.run
            for step in run.filter._loop(
                run.model, run.y[first : t + 1], self._key, first, previous
            ):
                latest = self._latest = step
                if on_step and step.t < t:
                    on_step((step.t + 1 - first) / (t + 1 - first))
        assert latest is not None
        return latest
