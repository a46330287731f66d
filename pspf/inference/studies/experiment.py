"""Several filters on one series, kept so that any step of any of them can be looked at."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pspf.filters.base import Filter
from pspf.filters.exact import Exact
from pspf.filters.replay import Replay
from pspf.filters.smoothing import quiet_smooth
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.presmoothing.update import Update
from pspf.results.run import Run
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.statespace.model import Model, state_labels
from pspf.statespace.non_gaussian import NonGaussian
from pspf.statespace.observation import Measurement, measure

from .criterion import excess

if TYPE_CHECKING:
    import pandas as pd

#: The names of the paper's filter, and of the reference.
MAIN, EXACT = "PSPF", "Exact"

_CHECKPOINT_BYTES = 40_000_000  # for all the filters together
_MAP_COLUMNS = 1000
_PATHS = 200


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model, a series `y` (T, d_y) and filters by name, of which `main` is the one to study.

    `states` is the truth of a simulated series, and `index` labels the rows of a real one.
    """

    model: Model
    y: Array
    filters: Mapping[str, Filter]
    seed: int
    states: Array | None = None
    index: Any = None
    main: str = MAIN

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
            if name == self.main and step.t % stride == 0:
                columns.append(excess(step.update))
            on_step(name, (len(replays) + (step.t + 1) / T) / len(filters))

        for name, filter in filters.items():
            replays[name] = Replay(
                filter, self.model, self.y, self.seed, budget, watch, lean=name != self.main
            )
        labels = state_labels(self.model, replays[self.main].run.mean.shape[1])
        return Results(self, replays, labels, np.array(columns).T, stride)


@dataclass(frozen=True, eq=False)
class Moment:
    """Row t of every filter, with the b `tried` if any. It is replayed when it is first read."""

    results: "Results"
    t: int
    tried: float | None = None

    @lazy
    def steps(self) -> dict[str, Step]:
        return {name: replay[self.t] for name, replay in self.results.replays.items()}

    @property
    def step(self) -> Step:
        """The main filter's."""
        return self.steps[self.results.main]

    @lazy
    def update(self) -> Update | None:
        """The main filter's, or that of its swarm with the b that is tried."""
        update = self.step.update
        return update if update is None or self.tried is None else update.at(self.tried)

    @lazy
    def measurement(self) -> Measurement | None:
        results, t = self.results, self.t
        experiment = results.experiment
        return measure(experiment.model.observation, experiment.y[t], t, len(results.labels))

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
    def main(self) -> str:
        """The name of the filter that is studied."""
        return self.experiment.main

    @property
    def runs(self) -> dict[str, Run]:
        return {name: replay.run for name, replay in self.replays.items()}

    @property
    def warnings(self) -> list[str]:
        """What the filters would have warned of, in words."""
        heard = (str(warning) for replay in self.replays.values() for warning in replay.warnings)
        return list(dict.fromkeys(heard))

    def among(self, coordinates: Sequence[int]) -> tuple[int, ...]:
        """Those of `coordinates` that the state has, or else its first."""
        return tuple(j for j in dict.fromkeys(coordinates) if 0 <= j < len(self.labels))[:2] or (0,)

    def row(self, step: int | None) -> int:
        """The row of a step that is counted from 1; by default the one whose y was least likely."""
        run = self.replays[self.main].run
        if step is not None:
            return min(step, len(run.y)) - 1
        increments = np.where(np.isnan(run.y).all(axis=1), np.inf, run.increments)
        first = int(len(increments) > 1)  # which is often unlikely only for its diffuse start
        return first + int(increments[first:].argmin())

    def at(
        self, t: int, b: float | None = None, on_step: Callable[[float], None] | None = None
    ) -> Moment:
        """Row t, counted from 0, with `b` in place of the one that the main filter chose.

        `on_step` is as in `Replay.at`.
        """
        moment = Moment(self, t, b)
        vars(moment)["steps"] = {name: own.at(t, on_step) for name, own in self.replays.items()}
        return moment

    @lazy
    def past(self) -> Smoothed:
        """The main filter's smoothed state, given all of y."""
        return self.smooth()

    def smooth(self, on_step: Callable[[float], None] | None = None) -> Smoothed:
        """Make `past`, unless it is made. `on_step` gets the share that is done, and may raise."""
        if "past" not in vars(self):
            own = self.experiment
            filter = own.filters[self.main]
            vars(self)["past"] = quiet_smooth(filter, own.model, own.y, _PATHS, own.seed, on_step)
        return self.past

    @lazy
    def forecast(self) -> "pd.DataFrame":
        """The main filter's `Run.forecast`, for a fifth as many rows as y has, from 3 to 30."""
        return self.runs[self.main].forecast(min(max(len(self.experiment.y) // 5, 3), 30))

    def running_loglik(self) -> dict[str, Array]:
        """Each filter's log-likelihood of the rows so far."""
        return {name: run.increments.cumsum() for name, run in self.runs.items()}

    def running_error(self) -> dict[str, Array]:
        """Those less the exact ones; empty if there is no reference."""
        logliks = self.running_loglik()
        exact = logliks.pop(EXACT, None)
        return {} if exact is None else {name: ours - exact for name, ours in logliks.items()}


def counted(model: Model, y: Array) -> Array:
    """Which columns of y are counts, (d_y,): whole, from zero up, and not under Gaussian noise."""
    whole = np.isnan(y) | ((y >= 0) & (y % 1 == 0))
    return whole.all(axis=0) & isinstance(model.observation, NonGaussian)


def typical_changes(y: Array) -> Array:
    """The root mean square change between the values of each column, (d_y,); never zero."""
    changes = [np.diff(column[~np.isnan(column)]) for column in y.T]
    return np.array([math.sqrt(np.mean(c**2)) if c.any() else 1.0 for c in changes])
