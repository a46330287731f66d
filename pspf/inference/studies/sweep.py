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

from .compare import compare
from .result import Comparison

_REPORT_SECONDS = 0.7
_GLANCE = 10  # replications
_FEWEST = 10  # particles


class Case(NamedTuple):
    """One comparison. `value` is that of the swept setting, and `most` bounds any filter's n."""

    model: Model
    filters: Mapping[str, ParticleFilter]
    reference: Filter | None = None
    value: float | None = None
    most: int = 1_000_000


class Standing(NamedTuple):
    """How a case stands: `Comparison.summary()` with each filter's n and time, and `to_frame()`."""

    position: int
    value: float | None
    filters: Mapping[str, ParticleFilter]
    replications: int
    summary: pd.DataFrame
    frame: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Study:
    """Cases to compare in turn, on simulated series of length T or always on `y`."""

    cases: Sequence[Case]
    T: int
    y: Array | None
    replications: int
    seed: int
    equal_time: bool = False

    def __call__(self, report: Callable[[Standing], None]) -> None:
        # A sweep starts with a glance at every case, so that its whole shape shows early.
        glance = _GLANCE if len(self.cases) > 1 and self.replications >= 3 * _GLANCE else 0
        cases = []
        for position, case in enumerate(self.cases):
            cases.append(self._matched(case))
            self._compare(position, cases[-1], 0, glance or self.replications, report)
        for position, case in enumerate(cases if glance else []):
            self._compare(position, case, glance, self.replications, report)

    def _matched(self, case: Case) -> Case:
        if not self.equal_time:
            return case
        y = case.model.simulate(self.T, self.seed)[1] if self.y is None else self.y
        return case._replace(filters=at_equal_time(case.model, case.filters, y, case.most))

    def _compare(
        self, position: int, case: Case, known: int, total: int, report: Callable[[Standing], None]
    ) -> None:
        """Run `total` replications, of which the first `known` have been reported before."""
        due = 0.0

        def watch(so_far: Comparison) -> None:
            nonlocal due
            done = so_far.replications
            if done == total or (done > known and time.monotonic() > due):
                frame, summary = so_far.to_frame(), so_far.summary()
                summary.insert(0, "n", [filter.n for filter in case.filters.values()])
                summary["seconds"] = frame.groupby("filter").seconds.median()
                report(Standing(position, case.value, case.filters, done, summary, frame))
                due = time.monotonic() + _REPORT_SECONDS

        data: dict[str, Any] = {"T": self.T} if self.y is None else {"y": self.y}
        compare(
            case.model,
            case.filters,
            replications=total,
            seed=self.seed,
            reference=case.reference,
            progress=False,
            callback=watch,
            **data,
        )


def seconds_of(filter: Filter, model: Model, y: Array) -> float:
    """The least processor time of a few runs."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 5 and sum(times) < 0.3):
        started = time.thread_time()
        quiet_run(filter, model, y, 0)
        times.append(time.thread_time() - started)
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
