"""Several filters on one series, kept so that any step of any of them can be looked at."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pspf.filters.base import Filter
from pspf.filters.exact import Exact
from pspf.filters.replay import Replay
from pspf.numerics.linalg import Array
from pspf.presmoothing.update import Update
from pspf.results.run import Run
from pspf.results.step import Step
from pspf.statespace.model import Model, state_labels
from pspf.statespace.observation import Measurement, measure

from .criterion import excess

#: The names of the filter that is being studied, and of the reference.
MAIN, EXACT = "PSPF", "Exact"

_CHECKPOINT_BYTES = 40_000_000  # for all the filters together
_MAP_COLUMNS = 1000


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model, a series `y` (T, d_y) and filters by name, of which `MAIN` is a PSPF.

    `states` is the truth of a simulated series, and `index` labels the rows of a real one.
    """

    model: Model
    y: Array
    filters: Mapping[str, Filter]
    seed: int
    states: Array | None = None
    index: Any = None

    def run(self, on_step: Callable[[str, float], None] = lambda name, share: None) -> "Results":
        """Run each filter and the exact reference, if there is one.

        `on_step` gets the filter's name and the share of all the work that is done. It may raise.
        """
        filters = dict(self.filters) | ({} if self.model.exact is None else {EXACT: Exact()})
        T, budget = len(self.y), _CHECKPOINT_BYTES // len(self.filters)
        stride = math.ceil(T / _MAP_COLUMNS)
        replays: dict[str, Replay] = {}
        columns: list[Array] = []

        def watch(step: Step) -> None:
            if name == MAIN and step.t % stride == 0:
                columns.append(excess(step.update))
            on_step(name, (len(replays) + (step.t + 1) / T) / len(filters))

        for name, filter in filters.items():
            replays[name] = Replay(
                filter, self.model, self.y, self.seed, budget, watch, lean=name != MAIN
            )
        labels = state_labels(self.model, replays[MAIN].run.mean.shape[1])
        return Results(self, replays, labels, np.array(columns).T, stride)


class Moment(NamedTuple):
    """One step of every filter. `update` is the PSPF's, or that swarm's with the b `tried`."""

    results: "Results"
    t: int
    steps: dict[str, Step]
    update: Update | None
    measurement: Measurement | None
    tried: float | None

    @property
    def truth(self) -> Array | None:
        states = self.results.experiment.states
        return None if states is None else states[self.t]


@dataclass(frozen=True, eq=False)
class Results:
    """A finished experiment. `criterion_map` has a column for every `stride` steps."""

    experiment: Experiment
    replays: dict[str, Replay]
    labels: list[str]
    criterion_map: Array
    stride: int

    @property
    def runs(self) -> dict[str, Run]:
        return {name: replay.run for name, replay in self.replays.items()}

    def among(self, coordinates: Sequence[int]) -> tuple[int, ...]:
        """Those of `coordinates` that the state has, or else its first."""
        return tuple(j for j in dict.fromkeys(coordinates) if 0 <= j < len(self.labels))[:2] or (0,)

    def row(self, step: int | None) -> int:
        """The row of a step that is counted from 1; by default the one whose y was least likely."""
        run = self.replays[MAIN].run
        if step is not None:
            return min(step, len(run.y)) - 1
        increments = np.where(np.isnan(run.y).all(axis=1), np.inf, run.increments)
        first = int(len(increments) > 1)  # which is often unlikely only for its diffuse start
        return first + int(increments[first:].argmin())

    def at(
        self, t: int, b: float | None = None, on_step: Callable[[float], None] | None = None
    ) -> Moment:
        """Row t, counted from 0, with `b` in place of the one that the PSPF chose.

        `on_step` is as in `Replay.at`.
        """
        steps = {name: replay.at(t, on_step) for name, replay in self.replays.items()}
        update = steps[MAIN].update
        if update is not None and b is not None:
            update = update.at(b)
        seen = measure(self.experiment.model.observation, steps[MAIN].y, t, len(self.labels))
        return Moment(self, t, steps, update, seen, b)

    def running_loglik(self) -> dict[str, Array]:
        """Each filter's log-likelihood of the rows so far."""
        return {name: run.increments.cumsum() for name, run in self.runs.items()}

    def running_error(self) -> dict[str, Array]:
        """Those less the exact ones; empty if there is no reference."""
        logliks = self.running_loglik()
        exact = logliks.pop(EXACT, None)
        return {} if exact is None else {name: ours - exact for name, ours in logliks.items()}


def typical_changes(y: Array) -> Array:
    """The root mean square change between the values of each column, (d_y,); never zero."""
    changes = [np.diff(column[~np.isnan(column)]) for column in y.T]
    return np.array([math.sqrt(np.mean(c**2)) if c.any() else 1.0 for c in changes])
