"""Monte Carlo studies of filters, as in Tables 3 and 4 of the paper."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pspf.checks.trial import check_for_study
from pspf.filters.base import (
    Filter,
    ParticleFilter,
    check_filter,
    check_suits,
    particles_of,
    quiet_run,
)
from pspf.filters.exact import Exact
from pspf.filters.plus import PSPFPlus
from pspf.inference.parallel import in_parallel, one_blas_thread
from pspf.numerics import arguments
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Seed, Streams, seed_key
from pspf.rules.registry import RuleError
from pspf.statespace.calls import ModelError, warn
from pspf.statespace.model import Model, check_model
from pspf.statespace.series import as_series
from pspf.statespace.support import nearest, shortest_turn, support_of

from .result import Comparison, outdone

#: The clock that times a run. It measures processor time, except on Windows, where processor time
#: has a resolution of 16 ms and wall time is used.
stopwatch = time.perf_counter if sys.platform == "win32" else time.thread_time
#: With no exact filter, errors are measured against a filter with `REFERENCE_TIMES` times the
#: particles of the largest one compared. `_MOST_REFERENCE` caps that, to bound the memory.
REFERENCE_TIMES, _MOST_REFERENCE = 20, 200_000
#: An inexact reference filter is run twice in this many replications, to estimate its own error.
REFERENCE_REPEATS = 5


class FailedRule(RuleError):
    """A bandwidth rule failed. `filter` is the name of the filter that used it."""

    def __init__(self, message: str, filter: str = "") -> None:
        super().__init__(message)
        self.filter = filter


def compare(
    model: Model,
    filters: Mapping[str, Filter],
    T: int | None = None,
    replications: int = 1000,
    seed: Seed = 0,
    *,
    y: Any = None,
    reference: Filter | None = None,
    quantiles: Sequence[float] = (0.05, 0.2, 0.4),
    n_jobs: int | None = None,
    progress: bool = True,
    callback: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Run each filter on many simulated data sets and measure its errors.

    A filter that collapses gives no warning here, since its error is what is being measured.

    Parameters
    ----------
    model : Model
    filters : dict
        Filters by name. Times are given relative to the first.
    T : int
        The length of each data set, 10 unless given.
    replications : int
    seed : int, Generator or None
        Replication i is the same whatever the workers, the other filters or the total.
    y : array, list, Series or DataFrame, optional
        Use this series every time instead of simulating, so that only the filters' seeds vary.
    reference : filter, optional
        What errors are measured against. By default it is the exact filter, and where the model has
        none, `PSPFPlus` with 20 times the particles. The result shows the reference's own error,
        and a warning names any filter that is more accurate than the reference.
    quantiles : sequence of float
        Levels at which to compare the last posterior of the state's first coordinate.
    n_jobs : int, optional
        joblib workers; -1 takes every core. `joblib.parallel_config` can pick a Dask cluster.
    progress : bool
        Show a progress bar.
    callback : callable, optional
        Called with the `Comparison` so far after each replication. It may raise to stop.

    Examples
    --------
    >>> import pspf
    >>> filters = {"PSPF": pspf.PSPF(n=500), "SIR": pspf.SIR(n=500)}
    >>> table = pspf.compare(pspf.models.LinearMixture(xi=0.01), filters, replications=20).summary()
    >>> bool(table.rmse["SIR"] > 10 * table.rmse["PSPF"])
    True
    """
    replications = arguments.whole_number("replications", replications)
    trial = prepare(model, filters, T, seed, y, reference, quantiles)
    rows: list[dict[str, Any]] = []
    for found in in_parallel(trial.replicate, range(replications), n_jobs, progress, "compare"):
        rows += found
        if callback:
            callback(trial.comparison(rows))
    result = trial.comparison(rows)
    if names := outdone(result):
        warn(
            UserWarning(
                f"{trial.reference} cannot judge {', '.join(map(str, names))}: its own error, "
                f"{result.reference_error:.2g}, is most of that shown. Give a better reference="
            )
        )
    return result


def prepare(
    model: Model,
    filters: Mapping[str, Filter],
    T: int | None,
    seed: Seed,
    y: Any,
    reference: Filter | None,
    quantiles: Sequence[float] = (0.05, 0.2, 0.4),
) -> "Trial":
    """Check the arguments of `compare`, and run the reference if y is always the same."""
    check_model(model)
    if not isinstance(filters, Mapping) or not filters:
        raise TypeError('filters must be a dict such as {"PSPF": pspf.PSPF(n=1000)}')
    reference = reference or _best_reference(model, filters)
    for name, filter in [*filters.items(), ("reference", reference)]:
        check_filter(name, filter)
        check_suits(filter, model)
    if y is not None and T is not None:
        raise ValueError("give T or y, not both")
    data = None if y is None else as_series(y, model.observation.d_y, model).values
    T = arguments.whole_number("T", 10 if T is None else T) if data is None else len(data)
    levels = arguments.levels("quantiles", quantiles).ravel()

    check_for_study(model, particles_of(next(iter(filters.values()))), T, "compare")

    trial = Trial(model, dict(filters), reference, T, levels, seed_key(seed))
    if data is None:
        return trial
    with one_blas_thread():
        return replace(trial, fixed=(data, trial.measure("reference", reference, data, -1)))


def _best_reference(model: Model, filters: Mapping[str, Filter]) -> Filter:
    if model.exact is not None:
        return Exact()
    n = max((each.n for each in filters.values() if isinstance(each, ParticleFilter)), default=1)
    return PSPFPlus(max(min(REFERENCE_TIMES * n, _MOST_REFERENCE), n))


class Outcome(NamedTuple):
    """What a study keeps of a run.

    `mean` and `quantiles` describe the last posterior. `b` and `ess` are means over the observed
    rows, and `guard` is the share of those rows on which the guard acted. `weight_variance` is
    Σ (1/ESS − 1/n) over the rows, about the variance of a bootstrap filter's log-likelihood.
    """

    loglik: float
    mean: Array
    quantiles: Array
    seconds: float
    b: float
    ess: float
    guard: float
    weight_variance: float


@dataclass(frozen=True)
class Trial:
    """The model and the filters of one comparison. It can be sent to worker processes.

    If every replication uses the same series, `fixed` holds that y and the reference's run on it.
    """

    model: Model
    filters: dict[str, Filter]
    reference: Filter
    T: int
    levels: Array
    key: int
    fixed: tuple[Array, Outcome] | None = None

    def comparison(self, rows: Sequence[dict[str, Any]]) -> Comparison:
        return Comparison(self.model.name, self.T, repr(self.reference), tuple(rows))

    def replicate(self, i: int) -> list[dict[str, Any]]:
        with one_blas_thread():
            if self.fixed is None:
                states, y = self.model.simulate(self.T, Streams(self.key)("data", i))
                truth = self.measure("reference", self.reference, y, i, purpose="reference")
            else:
                states, (y, truth) = None, self.fixed
            outcomes = {name: self.measure(name, f, y, i) for name, f in self.filters.items()}
            repeated = np.nan
            if i < REFERENCE_REPEATS and not isinstance(self.reference, Exact):
                repeated = self.measure("reference", self.reference, y, i, "repeat").loglik
        rows = []
        for name, found in outcomes.items():
            row = {"filter": name, "replication": i, "loglik": found.loglik}
            row["error"] = found.loglik - truth.loglik
            if states is not None:
                row["state_error"] = _distance(self.model, found.mean, states[-1])
            gaps = found.quantiles - truth.quantiles
            if (support := support_of(self.model)) and support.periods[0]:
                gaps = shortest_turn(gaps, support.periods[0])
            errors = zip(self.levels, gaps, strict=True)
            row |= {f"q{q:g}": e for q, e in errors}
            row |= {"seconds": found.seconds, "b": found.b, "ess": found.ess, "guard": found.guard}
            rows.append(row | {"reference_gap": repeated - truth.loglik})
        return rows

    def measure(
        self, name: str, filter: Filter, y: Array, i: int, purpose: str = "filter"
    ) -> Outcome:
        seed, started = Streams(self.key)(purpose, i), stopwatch()
        try:
            run = quiet_run(filter, self.model, y, seed)
        except ModelError as error:
            raise ModelError(f"{name}, in replication {i}: {error}") from error
        except RuleError as error:
            raise FailedRule(f"{name}, in replication {i}: {error}", name) from error
        seconds = stopwatch() - started
        quantiles = run.posterior.marginal(0).quantile(self.levels)[:, 0]
        seen = ~np.isnan(y).all(axis=1)
        b, ess, guard = (_mean_of_numbers(each[seen]) for each in (run.b, run.ess, run.guard > 0))
        weight_variance = float(np.sum(1 / run.ess - 1 / getattr(filter, "n", np.inf)))
        return Outcome(run.loglik, run.mean[-1], quantiles, seconds, b, ess, guard, weight_variance)


def _mean_of_numbers(values: Array) -> float:
    numbers = values[~np.isnan(values)]
    return float(numbers.mean()) if len(numbers) else np.nan


def _distance(model: Model, mean: Array, state: Array) -> float:
    """The Euclidean distance from `mean` to `state`.

    An angle is measured the short way round. A category has no distance, and is left out.
    """
    if support := support_of(model):
        mean = nearest(mean, state, support.periods)
        mean[support.categories] = state[support.categories]
    return float(np.linalg.norm(mean - state))
