"""Monte Carlo comparisons that report as they go: at equal n or equal time, and along a sweep."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pspf.filters.base import Filter, ParticleFilter, quiet_run
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model

from .compare import Trial, prepare, stopwatch

_REPORT_SECONDS = 0.7
#: Every case gets so many replications before any gets more, so that the whole shape shows early.
_ROUNDS = 2, 10, 30, 100, 300, 1000, 3000
_FEWEST = 10  # particles


class Case(NamedTuple):
    """One comparison. `values` are those of the swept settings, and `most` bounds any n."""

    model: Model
    filters: Mapping[str, ParticleFilter]
    reference: Filter | None = None
    values: tuple[float, ...] = ()
    most: int = 1_000_000


class Standing(NamedTuple):
    """How a case stands: `Comparison.summary()` with each filter's n, time and b, and `to_frame()`.

    `best` are the `leaders`, in the order of the filters.
    """

    position: int
    values: tuple[float, ...]
    filters: Mapping[str, ParticleFilter]
    replications: int
    summary: pd.DataFrame
    frame: pd.DataFrame
    best: tuple[str, ...]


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
        """Report the cases that have moved on, a little more often than once a second."""
        trials: dict[int, tuple[Trial, list[dict[str, Any]]]] = {}
        moved, due, done = set[int](), 0.0, 0

        def tell() -> None:
            report([self._standing(position, *trials[position]) for position in sorted(moved)])
            moved.clear()

        for total in [*(k for k in _ROUNDS if k < self.replications), self.replications]:
            for position, case in enumerate(self.cases):
                if position not in trials:
                    trials[position] = self._trial(case), []
                trial, rows = trials[position]
                for i in range(done, total):
                    rows += trial.replicate(i)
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
        summary["seconds"], summary["b"] = frame.groupby("filter").seconds.median(), found.mean_b
        best = tuple(sorted(leaders(summary), key=list(filters).index))
        return Standing(position, values, filters, found.replications, summary, frame, best)


def seconds_of(filter: Filter, model: Model, y: Array) -> float:
    """The least processor time of a few runs."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 5 and sum(times) < 0.3):
        started = stopwatch()
        quiet_run(filter, model, y, 0)
        times.append(stopwatch() - started)
    return max(min(times), 1e-4)


def at_equal_time(
    model: Model,
    filters: Mapping[str, ParticleFilter],
    y: Array,
    most: int,
    clock: Callable[[Filter, Model, Array], float] = seconds_of,
) -> dict[str, ParticleFilter]:
    """The filters, each with the n at which it takes as long as the first, to two digits."""
    (first, leader), *others = filters.items()
    y = y[:50]
    target, matched = clock(leader, model, y), {first: leader}
    for name, filter in others:
        # Time is a constant plus a multiple of n, so the secant through a tiny run finds it.
        overhead = clock(replace(filter, n=_FEWEST), model, y)
        for _ in range(3):
            slope = max(clock(filter, model, y) - overhead, overhead / 20) / filter.n
            n = np.clip((target - overhead) / slope, max(filter.n / 30, _FEWEST), 30 * filter.n)
            filter = replace(filter, n=min(int(float(f"{n:.2g}")), most))
        matched[name] = filter
    return matched


def quartiles(errors: Array) -> Array:
    """The 5%, 25%, 50%, 75% and 95% points."""
    return np.quantile(errors, [0.05, 0.25, 0.5, 0.75, 0.95])


def leaders(summary: pd.DataFrame) -> list[str]:
    """The filter with the least RMSE, then those within two standard errors of it.

    They are compared as logarithms. One wild run gives an RMSE a standard error of half its size,
    so on the plain scale a filter that is a thousand times worse would pass for a tie.
    """
    ranked = summary.sort_values("rmse")
    rmse = np.maximum(ranked.rmse, np.finfo(float).tiny)
    heights, errors = np.log(rmse), ranked.rmse_se / rmse
    return list(ranked.index[~(heights - heights.iloc[0] > 2 * np.hypot(errors, errors.iloc[0]))])
