"""The dashboard's comparisons of filters, which report their results while they run.

Filters are compared at equal n or at equal time, in one case or over a range of settings.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pspf.filters.base import Filter, ParticleFilter, quiet_run
from pspf.numerics.linalg import Array
from pspf.rules.registry import RuleError
from pspf.statespace.model import Model

from .compare import FailedRule, Trial, prepare, stopwatch
from .result import leaders, outdone

_REPORT_SECONDS = 0.7
#: Every case reaches each of these numbers of replications before any case goes further, so that
#: the whole sweep shows early.
_ROUNDS = 2, 10, 30, 100, 300, 1000, 3000
_FEWEST = 10  # particles


class Case(NamedTuple):
    """One comparison. `values` holds the settings that vary between cases, and `most` caps n."""

    model: Model
    filters: Mapping[str, ParticleFilter]
    reference: Filter | None = None
    values: tuple[float, ...] = ()
    most: int = 1_000_000


class Standing(NamedTuple):
    """The results so far for the case at `position` in a study.

    `summary` is `Comparison.summary()` with each filter's n and time added, and `frame` is
    `Comparison.to_frame()`. `best` names the filters that tie for the least error, and `outdone`
    those too accurate for the reference to judge. `failures` holds the error of each dropped
    filter.
    """

    position: int
    values: tuple[float, ...]
    filters: Mapping[str, ParticleFilter]
    replications: int
    summary: pd.DataFrame
    frame: pd.DataFrame
    best: tuple[str, ...]
    reference_error: float = 0.0
    outdone: tuple[str, ...] = ()
    failures: Mapping[str, str] = {}


@dataclass(frozen=True, eq=False)
class Study:
    """Cases to compare in rounds, on simulated series of length T or always on `y`."""

    cases: Sequence[Case]
    T: int
    y: Array | None
    replications: int
    seed: int
    equal_time: bool = False

    def __call__(self, report: Callable[[list[Standing]], None]) -> None:
        """Run the study, and `report` the cases with new results a little more than once a second.

        A filter whose bandwidth rule fails is dropped from every case, and the other filters go on.
        """
        trials: dict[int, tuple[Trial, list[dict[str, Any]]]] = {}
        moved, failures, due, done = set[int](), dict[str, str](), 0.0, 0

        def tell() -> None:
            standings = (self._standing(position, *trials[position]) for position in sorted(moved))
            report([standing._replace(failures=dict(failures)) for standing in standings])
            moved.clear()

        def replicate(position: int, i: int) -> None:
            case = self.cases[position]
            try:
                if position not in trials:
                    working = case._replace(filters=_less(case.filters, failures))
                    trials[position] = self._trial(working), []
                trial, rows = trials[position]
                rows += trial.replicate(i)
            except FailedRule as error:
                failures[error.filter] = str(error)
                if not _less(case.filters, failures):
                    raise
                for other, (trial, rows) in trials.items():
                    kept = [row for row in rows if row["filter"] not in failures]
                    trials[other] = replace(trial, filters=_less(trial.filters, failures)), kept
                moved.update(trials)
                replicate(position, i)

        for total in [*(k for k in _ROUNDS if k < self.replications), self.replications]:
            for position, i in product(range(len(self.cases)), range(done, total)):
                replicate(position, i)
                moved.add(position)
                if time.monotonic() > due:
                    tell()
                    due = time.monotonic() + _REPORT_SECONDS
            done = total
        if moved:
            tell()

    def _trial(self, case: Case) -> Trial:
        filters = case.filters
        if self.equal_time:
            y = case.model.simulate(self.T, self.seed)[1] if self.y is None else self.y
            filters = at_equal_time(case.model, filters, y, case.most)
        T = self.T if self.y is None else None
        return prepare(case.model, filters, T, self.seed, self.y, case.reference)

    def _standing(self, position: int, trial: Trial, rows: list[dict[str, Any]]) -> Standing:
        filters: Any = trial.filters
        found, values = trial.comparison(rows), self.cases[position].values
        frame, summary = found.to_frame(), found.summary()
        summary.insert(0, "n", [filter.n for filter in filters.values()])
        summary["seconds"] = frame.groupby("filter").seconds.median()
        best = tuple(sorted(leaders(summary), key=list(filters).index))
        return Standing(
            position,
            values,
            filters,
            found.replications,
            summary,
            frame,
            best,
            found.reference_error,
            tuple(outdone(found)),
        )


def _less(filters: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {name: filter for name, filter in filters.items() if name not in names}


def seconds_of(filter: Filter, model: Model, y: Array) -> float:
    """The least processor time of a few runs."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 5 and sum(times) < 0.3):
        started = stopwatch()
        quiet_run(filter, model, y, 0)
        times.append(stopwatch() - started)
    return max(min(times), 1e-4)


def at_equal_time(
    model: Model, filters: Mapping[str, ParticleFilter], y: Array, most: int
) -> dict[str, ParticleFilter]:
    """The filters, each with the n at which it takes as long as the first, to two digits."""
    (first, leader), *others = filters.items()
    y = y[:50]

    def timed(name: str, filter: Filter) -> float:
        try:
            return seconds_of(filter, model, y)
        except RuleError as error:
            raise FailedRule(
                f"{name}, with n = {getattr(filter, 'n', 0)}: {error}", name
            ) from error

    target, matched = timed(first, leader), {first: leader}
    for name, filter in others:
        # A run's time is an overhead plus a cost per particle. A tiny run measures the overhead,
        # and the secant method then finds n.
        overhead = timed(name, replace(filter, n=_FEWEST))
        for _ in range(3):
            slope = max(timed(name, filter) - overhead, overhead / 20) / filter.n
            n = np.clip((target - overhead) / slope, max(filter.n / 30, _FEWEST), 30 * filter.n)
            filter = replace(filter, n=min(int(float(f"{n:.2g}")), most))
        matched[name] = filter
    return matched


def quartiles(errors: Array) -> Array:
    """The 5%, 25%, 50%, 75% and 95% points."""
    return np.quantile(errors, [0.05, 0.25, 0.5, 0.75, 0.95])
