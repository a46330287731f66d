"""A fit, its likelihood slices and its posterior, as jobs that report their progress."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pspf.filters.base import Filter
from pspf.filters.plus import PSPFPlus
from pspf.inference.fit.fit import fit
from pspf.inference.fit.slices import slice_grid
from pspf.inference.likelihood import BestSoFar, Likelihood
from pspf.inference.parallel import no_warnings
from pspf.inference.sample.result import Posterior
from pspf.inference.sample.sample import Sampling, sample
from pspf.numerics.linalg import Array
from pspf.statespace.custom import can_draw_y
from pspf.statespace.parametric import Parametric

from .priors import Prior, wide_prior

DRAWS = 600
_REPORT_SECONDS = 0.4


class Estimates(NamedTuple):
    """The parts of a `Fit` that the tab shows. `grids` has each parameter's values for a slice."""

    summary: pd.DataFrame
    loglik: float
    aic: float
    converged: bool
    message: str
    at_bound: list[str]
    filter: Filter
    residuals: Array | None
    grids: dict[str, Array]


def _now_and_then(action: Callable[..., None]) -> Callable[..., None]:
    """A function that calls `action`, but skips calls that come too soon after the last."""
    due = 0.0

    def act(*args: Any) -> None:
        nonlocal due
        if time.monotonic() > due:
            action(*args)
            due = time.monotonic() + _REPORT_SECONDS

    return act


@dataclass(frozen=True, eq=False)
class Estimation:
    """A fit of the parameters `names`, starting from their values in `model`.

    With no `filter`, `fit` chooses one of `n` particles. The job reports the list of best values
    so far as it grows, and then the `Estimates`.
    """

    model: Parametric
    y: Array
    names: Sequence[str]
    filter: Filter | None
    n: int
    seed: int

    @property
    def start(self) -> dict[str, float]:
        return {name: getattr(self.model, name) for name in self.names}

    @property
    def constraints(self) -> dict:
        return {name: self.model.parameters()[name].constraint for name in self.names}

    @property
    def priors(self) -> dict[str, Prior]:
        about = self.model.parameters()
        return {name: wide_prior(about[name], value) for name, value in self.start.items()}

    @property
    def sampler(self) -> Filter:
        """The filter for sampling: by default PSPF+, since no smooth likelihood is needed."""
        return self.filter or PSPFPlus(self.n)

    def __call__(self, report: Callable[[list[BestSoFar] | Estimates], None]) -> None:
        climb = list[BestSoFar]()
        tell = _now_and_then(lambda: report(climb.copy()))

        def watch(progress: BestSoFar) -> None:
            climb.append(progress)
            tell()

        with no_warnings():  # the tab shows the result's message instead
            result = fit(
                partial(replace, self.model),
                self.y,
                self.start,
                self.constraints,
                n=None if self.filter else self.n,
                seed=self.seed,
                filter=self.filter,
                progress=False,
                callback=watch,
            )
            run = result.run
            residuals = run.residuals if can_draw_y(self.model.observation) else None
        report([*climb, BestSoFar(result.params, result.loglik, result.evaluations)])
        grids = {name: slice_grid(result, name) for name in self.names}
        summary = result.summary().rename_axis(columns=None)
        outcome = result.loglik, result.aic, result.converged, result.message, result.at_bound
        report(Estimates(summary, *outcome, run.filter, residuals, grids))


@dataclass(frozen=True, eq=False)
class Drawing:
    """A job that samples the posterior of `fit`'s parameters. Its search begins at `start`."""

    fit: Estimation
    start: dict[str, float]

    def __call__(self, report: Callable[[Sampling | Posterior], None]) -> None:
        fit = self.fit
        with no_warnings():
            posterior = sample(
                partial(replace, fit.model),
                fit.y,
                {name: prior.distribution for name, prior in fit.priors.items()},
                DRAWS,
                fit.sampler,
                fit.seed,
                start=self.start,
                progress=False,
                callback=_now_and_then(report),
            )
        report(posterior)


@dataclass(frozen=True, eq=False)
class Slicing:
    """A job that computes each filter's log-likelihood at the `values` of the parameter `name`."""

    model: Parametric
    y: Array
    name: str
    values: Array
    filters: Mapping[str, Filter]
    seed: int

    def __call__(self, report: Callable[[pd.DataFrame], None]) -> None:
        table = pd.DataFrame(np.nan, pd.Index(self.values, name=self.name), list(self.filters))
        build, tell = partial(replace, self.model), _now_and_then(lambda: report(table.copy()))
        likelihoods = [Likelihood(build, self.y, f, self.seed) for f in self.filters.values()]
        # From the middle outward, since the plot is drawn relative to the maximum.
        for row in sorted(range(len(table)), key=lambda row: abs(row - len(table) // 2)):
            at = {self.name: self.values[row]}
            table.iloc[row] = [likelihood.increments(at).sum() for likelihood in likelihoods]
            tell()
        report(table)
