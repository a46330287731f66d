"""The runs that the dashboard shows: several filters on one series, with every step on demand."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pspf.checks.divergence import CollapseWarning
from pspf.filters.base import Filter, quiet_smooth
from pspf.filters.exact import Exact
from pspf.filters.replay import Replay
from pspf.numerics.lazy import lazy
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array, effective_size
from pspf.paper.kernel import ShrunkKernel
from pspf.presmoothing.candidates import Candidates
from pspf.presmoothing.result import Update, estimator_of
from pspf.results.run import Run, key_of
from pspf.results.smoothed import Smoothed
from pspf.results.step import Step
from pspf.rules import Fixed
from pspf.rules.registry import resolve
from pspf.statespace.calls import ModelError
from pspf.statespace.custom import CustomObservation
from pspf.statespace.model import Model, state_labels
from pspf.statespace.non_gaussian import NonGaussian
from pspf.statespace.observation import Measurement, measure

from .criterion import NOTABLE, excess, trade_off

#: The name under which the reference is added to an experiment's filters.
EXACT = "Exact"

_CHECKPOINT_BYTES = 40_000_000  # for all the filters together
#: The most time steps in the map of the criterion over b and time.
_MAP_COLUMNS = 1000
#: The number of smoothed paths that are kept.
_PATHS = 200
#: The errors by which a bandwidth rule fails: it may raise, or choose a b that gives states which
#: the model cannot handle.
_RULE_FAULTS = ValueError, ArithmeticError


class Reference(NamedTuple):
    """The best available value of log p(y) at a step, and the `particles` used (None if exact)."""

    log_evidence: float
    particles: int | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model, a series `y` (T, d_y) and filters by name, of which `main` is the one to study.

    `states` holds the true states of a simulated series, and `index` labels the rows of a real
    series. If the model has no exact filter, `stand_in` is a filter with more particles that serves
    as the reference. `rule` names the main filter's bandwidth rule, if any. `other_rules` lists the
    filters that are the PSPF with another rule, each named after its rule.
    """

    model: Model
    y: Array
    filters: Mapping[str, Filter]
    seed: int
    states: Array | None = None
    index: Any = None
    main: str = "PSPF"
    stand_in: Filter | None = None
    rule: str | None = None
    other_rules: Sequence[str] = ()

    def run(self, on_step: Callable[[str, float], None] = lambda name, share: None) -> "Results":
        """Run each filter and the exact reference, if there is one.

        `on_step` gets the filter's name and the share of all the work that is done. It may raise.
        Any of `other_rules` that fails is left out, and listed in the results' `failures`.
        """
        filters = dict(self.filters) | ({} if self.model.exact is None else {EXACT: Exact()})
        T, budget = len(self.y), _CHECKPOINT_BYTES // len(self.filters)
        stride = math.ceil(T / _MAP_COLUMNS)
        replays: dict[str, Replay] = {}
        columns: list[Array] = []
        trade_offs: list[float] = []
        ess = {name: np.empty(T) for name in filters}
        runs = len(filters) + (self.stand_in is not None)

        def watch(step: Step) -> None:
            if name == self.main and step.t % stride == 0:
                columns.append(excess(step.update))
                trade_offs.append(trade_off(step.update))
            ess[name][step.t] = distinct_ess(step)
            report(name, step)

        def report(name: str, step: Step) -> None:
            on_step(name, (len(replays) + (step.t + 1) / T) / runs)

        failures = {}
        for name, filter in filters.items():
            try:
                replays[name] = Replay(
                    filter, self.model, self.y, self.seed, budget, watch, lean=name != self.main
                )
            except _RULE_FAULTS as error:
                if name not in self.other_rules:
                    raise
                failures[name] = str(error)
                del ess[name]
        stand_in = self._run_stand_in(lambda step: report("a larger filter", step))
        labels = state_labels(self.model, replays[self.main].run.mean.shape[1])
        criterion_map = np.array(columns).T
        ran = replace(
            self,
            filters={name: own for name, own in self.filters.items() if name in replays},
            other_rules=[name for name in self.other_rules if name in replays],
        )
        scores = np.array(trade_offs)
        return Results(ran, replays, labels, criterion_map, stride, scores, ess, stand_in, failures)

    def _run_stand_in(self, on_step: Callable[[Step], None]) -> Array:
        """The reference filter's log p(y) at each step, up to any step at which it collapsed."""
        if self.stand_in is None:
            return np.empty(0)
        try:
            replay = Replay(self.stand_in, self.model, self.y, self.seed + 1, 1, on_step, lean=True)
        except (ModelError, FloatingPointError):  # a model may take one number of particles only
            return np.empty(0)
        lost = [found.t or 0 for found in replay.warnings if isinstance(found, CollapseWarning)]
        return replay.run.increments[: min(lost, default=len(self.y))]


@dataclass(frozen=True, eq=False)
class Moment:
    """Time step t of every filter. The steps are recomputed when they are first read.

    `tried` is a b that the user is trying in place of the main filter's own choice, or None.
    """

    results: "Results"
    t: int
    tried: float | None = None

    @lazy
    def steps(self) -> dict[str, Step]:
        """Each filter's step, leaving out the filters of `other_rules`."""
        return {name: self.results.replays[name][self.t] for name in self.results.compared}

    @property
    def step(self) -> Step:
        """The main filter's step."""
        return self.steps[self.results.main]

    @lazy
    def update(self) -> Update | None:
        """The main filter's update, or its swarm's update at the b that is `tried`."""
        update = self.step.update
        return update if update is None or self.tried is None else update.at(self.tried)

    @lazy
    def picks(self) -> dict[str, float]:
        """The b that each other rule would pick for the main PSPF's swarm; NaN if it fails."""
        results, update = self.results, self.step.update
        rules = results.experiment.other_rules
        if not (rules and update and isinstance(kernel := estimator_of(update), ShrunkKernel)):
            return {}
        seed = key_of(results.runs[results.main])
        found = dict.fromkeys(rules, math.nan)
        for name in rules:
            rule: Any = resolve(results.runs[name].filter.bandwidth)
            with suppress(*_RULE_FAULTS):
                found[name] = rule(Candidates(kernel, self.t, seed))
        return found

    @lazy
    def measurement(self) -> Measurement | None:
        results, t = self.results, self.t
        experiment = results.experiment
        return measure(experiment.model.observation, experiment.y[t], t, len(results.labels))

    @property
    def reference(self) -> Reference | None:
        results = self.results
        if EXACT in results.replays:
            return Reference(float(results.runs[EXACT].increments[self.t]))
        if self.t >= len(results.stand_in):
            return None
        particles = getattr(results.experiment.stand_in, "n", None)
        return Reference(float(results.stand_in[self.t]), particles)

    @property
    def truth(self) -> Array | None:
        states = self.results.experiment.states
        return None if states is None else states[self.t]


@dataclass(frozen=True, eq=False)
class Results:
    """A finished experiment.

    `criterion_map` holds the `excess` of every `stride`-th step as a column, and `trade_offs` the
    `trade_off` of the same steps. `ess` is each filter's `distinct_ess` at every step. `stand_in`
    is log p(y) by the experiment's reference filter, for as many steps as it can be trusted.
    `failures` gives the reason for each rule that failed. If the rule chosen for the main PSPF
    failed, `replaced_rule` names it.
    """

    experiment: Experiment
    replays: dict[str, Replay]
    labels: list[str]
    criterion_map: Array
    stride: int
    trade_offs: Array
    ess: dict[str, Array]
    stand_in: Array
    failures: Mapping[str, str] = field(default_factory=dict)
    replaced_rule: str | None = None

    @property
    def main(self) -> str:
        """The name of the filter that is studied."""
        return self.experiment.main

    @property
    def compared(self) -> dict[str, Run]:
        """The runs, leaving out the filters of `other_rules`."""
        rules = self.experiment.other_rules
        return {name: run for name, run in self.runs.items() if name not in rules}

    @property
    def is_fixed(self) -> bool:
        """Whether the main filter holds b fixed."""
        return isinstance(getattr(self.runs[self.main].filter, "bandwidth", None), Real | Fixed)

    def named(self, *kinds: type[Filter]) -> list[str]:
        """The names of the `compared` filters that are of these classes, class by class."""
        runs = self.compared
        return [name for kind in kinds for name in runs if isinstance(runs[name].filter, kind)]

    @property
    def runs(self) -> dict[str, Run]:
        return {name: replay.run for name, replay in self.replays.items()}

    @property
    def warnings(self) -> list[tuple[str, Warning]]:
        """What the filters would have warned of, each with the filter's name."""
        return [(name, found) for name, own in self.replays.items() for found in own.warnings]

    def among(self, coordinates: Sequence[int]) -> tuple[int, ...]:
        """The first two of `coordinates` that the state has, or else coordinate 0."""
        return tuple(j for j in dict.fromkeys(coordinates) if 0 <= j < len(self.labels))[:2] or (0,)

    def row(self, step: int | None) -> int:
        """The row, counted from 0, of a `step` that is counted from 1.

        For None it picks an instructive step: the best example of the trade-off between bias and
        variance. If there is none, it picks the least likely y at which the guard did not act.
        """
        run = self.replays[self.main].run
        if step is not None:
            return min(step, len(run.y)) - 1
        if np.isfinite(self.trade_offs).any():
            return int(self.trade_offs.argmax()) * self.stride
        missing, guarded = np.isnan(run.y).all(axis=1), run.guard >= NOTABLE
        is_first = np.arange(len(run.y)) == 0  # a diffuse start makes the first y look unlikely
        return int(np.lexsort([run.increments, is_first, guarded, missing])[0])

    def at(
        self, t: int, b: float | None = None, on_step: Callable[[float], None] | None = None
    ) -> Moment:
        """Row t, counted from 0, with `b` in place of the main filter's own choice.

        `on_step` is as in `Replay.at`.
        """
        moment = Moment(self, t, b)
        vars(moment)["steps"] = {name: self.replays[name].at(t, on_step) for name in self.compared}
        return moment

    @lazy
    def past(self) -> Smoothed:
        """The main filter's smoothed state, given all of y."""
        return self.smooth()

    def smooth(self, on_step: Callable[[float], None] | None = None) -> Smoothed:
        """Compute `past`, once. `on_step` gets the share that is done, and may raise."""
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
        """Each filter's running log-likelihood less the exact filter's; empty if there is none."""
        logliks = self.running_loglik()
        exact = logliks.pop(EXACT, None)
        return {} if exact is None else {name: ours - exact for name, ours in logliks.items()}


def distinct_ess(step: Step) -> float:
    """The effective sample size, with the copies of a particle counted as one.

    Resampling makes copies, and a transition without noise does not separate them. They have equal
    weights, so the usual effective sample size would hide the degeneracy. Equal states of whole
    numbers are not counted as copies, since they also arise by chance.
    """
    particles = step.posterior
    if math.isnan(step.ess) or particles.cov.any():
        return step.ess
    x = particles.means
    if len(np.unique(x[:, 0])) == len(x) or (x % 1 == 0).all():
        return step.ess
    which = np.unique(x, axis=0, return_inverse=True)[1].ravel()
    weights = np.bincount(which, particles.weights)
    return min(step.ess, effective_size(weights))


def counted(model: Model, y: Array) -> Array:
    """Which columns of y are counts, (d_y,): whole, from zero up, and not under Gaussian noise."""
    whole = np.isnan(y) | ((y >= 0) & (y % 1 == 0))
    return whole.all(axis=0) & isinstance(model.observation, NonGaussian | CustomObservation)


def typical_changes(y: Array) -> Array:
    """The root mean square change between the values of each column, (d_y,); never zero."""
    changes = [np.diff(column[~np.isnan(column)]) for column in y.T]
    return np.array([math.sqrt(np.mean(c**2)) if c.any() else 1.0 for c in changes])
