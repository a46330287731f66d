"""A fit and its likelihood slices, as jobs that report as they go."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pspf.filters.base import Filter
from pspf.inference.estimation.fit import FitWarning, fit
from pspf.inference.estimation.likelihood import Likelihood, Progress
from pspf.inference.estimation.slices import slice_grid
from pspf.numerics.linalg import Array
from pspf.statespace.parametric import Parametric

_REPORT_SECONDS = 0.4


class Estimates(NamedTuple):
    """What is shown of a `Fit`. `grids` holds the values to slice each parameter at."""

    summary: pd.DataFrame
    loglik: float
    converged: bool
    message: str
    evaluations: int
    grids: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Estimation:
    """A fit of the parameters `names`, starting from their values in `model`.

    It reports the whole climb so far, again and again, and then the `Estimates`.
    """

    model: Parametric
    y: Array
    names: Sequence[str]
    filter: Filter
    seed: int

    @property
    def start(self) -> dict[str, float]:
        return {name: getattr(self.model, name) for name in self.names}

    @property
    def constraints(self) -> dict:
        return {name: self.model.parameters()[name].constraint for name in self.names}

    def __call__(self, report: Callable[[list[Progress] | Estimates], None]) -> None:
        due, climb = 0.0, []

        def watch(progress: Progress) -> None:
            nonlocal due
            climb.append(progress)
            if time.monotonic() > due:
                report(climb.copy())
                due = time.monotonic() + _REPORT_SECONDS

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # the message is in the result
            result = fit(
                partial(replace, self.model),
                self.y,
                self.start,
                self.constraints,
                seed=self.seed,
                filter=self.filter,
                progress=False,
                callback=watch,
            )
        report([*climb, Progress(result.params, result.loglik, result.evaluations)])
        grids = {name: slice_grid(result, name) for name in self.names}
        summary = result.summary().rename_axis(columns=None)
        outcome = result.loglik, result.converged, result.message, result.evaluations
        report(Estimates(summary, *outcome, grids))


@dataclass(frozen=True, eq=False)
class Slicing:
    """The log-likelihood of each filter along one parameter of `model`, a column each."""

    model: Parametric
    y: Array
    name: str
    values: Array
    filters: Mapping[str, Filter]
    seed: int

    def __call__(self, report: Callable[[pd.DataFrame], None]) -> None:
        table = pd.DataFrame(np.nan, pd.Index(self.values, name=self.name), list(self.filters))
        build, due = partial(replace, self.model), 0.0
        likelihoods = [Likelihood(build, self.y, f, self.seed) for f in self.filters.values()]
        # From the middle outward, so that the top, which the picture hangs from, comes first.
        for row in sorted(range(len(table)), key=lambda row: abs(row - len(table) // 2)):
            at = {self.name: self.values[row]}
            table.iloc[row] = [likelihood.increments(at).sum() for likelihood in likelihoods]
            if time.monotonic() > due:
                report(table.copy())
                due = time.monotonic() + _REPORT_SECONDS
        report(table)
