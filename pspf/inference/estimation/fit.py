"""Simulated maximum likelihood (section 5 of the paper)."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pspf.filters.base import Filter, ParticleFilter, check_filter, is_continuous, quiet_run
from pspf.filters.pspf import PSPF
from pspf.inference.parallel import progress_bar, workers
from pspf.numerics import checks
from pspf.numerics.streams import Seed, seed_key
from pspf.statespace.model import Model
from pspf.statespace.parametric import Constraint

from .likelihood import Likelihood, Progress, Surface
from .result import Fit
from .roughness import jumping
from .search import maximise
from .space import Space


class FitWarning(UserWarning):
    """A fit did not converge, or its information matrix is singular."""


def fit(
    build: Callable[..., Model],
    y: Any,
    start: Mapping[str, float],
    constraints: Mapping[str, Constraint] | None = None,
    n: int | None = None,
    seed: Seed = 0,
    *,
    filter: Filter | None = None,
    replications: int = 1,
    max_iterations: int = 200,
    n_jobs: int | None = None,
    progress: bool = True,
    callback: Callable[[Progress], None] | None = None,
) -> Fit:
    """Maximise the log-likelihood with BFGS, using the same random numbers at every point.

    Parameters
    ----------
    build : callable
        `build(**params)` returns the model. A trial point at which it or the model fails counts
        as infeasible; a failure at `start` is raised.
    y : array, list, Series or DataFrame
    start : dict
        The starting value of each parameter to estimate.
    constraints : dict, optional
        By name: "positive", "unit" for (0, 1), or (low, high) with None for an open end.
    n : int
        Particles, 2048 unless given. Short for `filter=PSPF(n, continuous=True)`.
    seed : int, Generator or None
    filter : PSPF, EnKF or Exact, optional
        Any filter whose likelihood is continuous, such as
        `PSPF(2048, continuous=True, draws="balanced")`.
    replications : int
        Fit with this many seeds to get Monte Carlo errors. The estimate is the first seed's.
    max_iterations : int
    n_jobs : int, optional
        joblib workers for the finite differences; -1 takes every core. The result is the same.
    progress : bool
        Show a progress bar.
    callback : callable, optional
        Called after each run of the filter with the best `params` and `loglik` so far and the
        count of `evaluations`. It may raise to abandon the fit.

    Examples
    --------
    >>> import pspf
    >>> result = pspf.fit(
    ...     pspf.models.LocalLevel, pspf.data.nile(), start={"sigma": 50, "xi": 100},
    ...     constraints={"sigma": "positive", "xi": "positive"}, filter=pspf.Exact(),
    ... )
    >>> result.converged, round(result.params["xi"])
    (True, 123)
    """
    filter = _continuous_filter(n, filter)
    space, key = Space(start, {} if constraints is None else constraints), seed_key(seed)
    replications = checks.whole_number("replications", replications)
    max_iterations = checks.whole_number("max_iterations", max_iterations)
    if not callable(build):
        raise TypeError(f"build must be a function that returns a Model, not {build!r}")
    # Unguarded, so that a mistake in the model or in y is not taken for an infeasible point.
    values = quiet_run(filter, build(**space.params(space.start)), y, key).y
    if np.isnan(values).all():
        raise ValueError("y is wholly missing, so there is nothing to fit")
    rough = jumping(build, space, len(values)) if isinstance(filter, ParticleFilter) else []

    optima, evaluations = [], 0
    with workers(n_jobs) as parallel, progress_bar(progress, desc="fit", unit=" runs") as bar:

        def report(state: Progress) -> None:
            bar.set_postfix_str(f"log-likelihood {state.loglik:.3f}", refresh=False)
            bar.update()
            if callback:
                callback(state._replace(evaluations=evaluations + state.evaluations))

        for replication in range(replications):
            likelihood = Likelihood(build, values, filter, key + replication)
            surface = Surface(likelihood, space, parallel, report)
            optima.append(maximise(surface, max_iterations))
            evaluations += surface.evaluations

    if rough:
        message = (
            f"the model's draws jump with {' and '.join(rough)}, so the likelihood is rough and "
            "neither its maximum nor the standard errors can be trusted; draw by inversion, and "
            "smooth any threshold"
        )
        optima = [optimum._replace(converged=False, message=message) for optimum in optima]
    run = filter._run(build(**space.params(optima[0].point)), y, key, warn=True)
    result = Fit(run, evaluations, Likelihood(build, values, filter, key), space, optima)
    if result.message != "converged":
        warnings.warn(result.message, FitWarning, stacklevel=2)
    return result


def _continuous_filter(n: int | None, filter: Filter | None) -> Filter:
    if filter is None:
        return PSPF(2048 if n is None else n, continuous=True)
    check_filter("filter", filter)
    if n is not None:
        raise ValueError("give n or filter, not both: a filter has its own n")
    if not is_continuous(filter):
        raise ValueError(
            f"the likelihood of {filter} jumps with the parameters, so it cannot be maximised; "
            "use PSPF(n, continuous=True)"
        )
    return filter
