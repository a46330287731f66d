"""Simulated maximum likelihood (section 5 of the paper), and the choice of how to maximise."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pspf.filters.base import Filter, ParticleFilter, check_filter, is_continuous
from pspf.filters.plus import PSPFPlus
from pspf.filters.pspf import PSPF
from pspf.inference.likelihood import (
    BestSoFar,
    Evaluator,
    FitWarning,
    Likelihood,
    Surface,
    by_scalars,
    runs_at,
)
from pspf.inference.optimum import Optimum
from pspf.inference.parallel import no_warnings, progress_bar, workers
from pspf.inference.response_surface.ridge import along_ridge
from pspf.inference.response_surface.search import maximise_noisy_likelihood
from pspf.inference.space import Space
from pspf.numerics import arguments
from pspf.numerics.streams import Seed, seed_key
from pspf.statespace.model import Model, check_model, draw_initial
from pspf.statespace.observation import LinearGaussian, NonlinearGaussian
from pspf.statespace.parametric import Constraint
from pspf.statespace.support import support_of

from .bfgs import maximise
from .result import Fit
from .roughness import confirmed, jumps

#: Continuous resampling costs time in proportion to n for a state with up to this many coordinates,
#: and to n² for more.
CHEAP_DIMENSIONS = 2


def fit(
    build: Callable[..., Model],
    y: Any,
    start: Mapping[str, Any],
    constraints: Mapping[str, Constraint] | None = None,
    n: int | None = None,
    seed: Seed = 0,
    *,
    filter: Filter | None = None,
    replications: int = 1,
    max_iterations: int = 200,
    n_jobs: int | None = None,
    progress: bool = True,
    callback: Callable[[BestSoFar], None] | None = None,
) -> Fit:
    """Estimate a model's parameters by maximum likelihood.

    If the estimated likelihood is smooth for fixed random numbers, BFGS maximises it, as in the
    paper. Otherwise a quadratic is fitted to noisy runs of the filter at many parameter values, and
    refitted until its maximum is known to a tenth of a standard error. `fit` finds out which method
    is needed.

    Parameters
    ----------
    build : callable
        `build(**params)` returns the model. A trial point at which it or the model fails counts
        as infeasible; a failure at `start` is raised.
    y : array, list, Series or DataFrame, or a dict of them
        A dict holds independent series, by name, that share the parameters.
    start : dict
        The starting value of each parameter to estimate: a number, or an array of any shape.
    constraints : dict, optional
        By name: "positive", "unit" for (0, 1), or (low, high) with None for an open end. An array's
        constraint holds for each entry, unless the entry has its own under a name such as
        "beta[0]".
    n : int
        Particles, 2048 unless given, for the filter that `fit` chooses: `PSPF(n, continuous=True)`
        where that is cheap and smooth, and else `PSPFPlus(n)`.
    seed : int, Generator or None
    filter : filter, optional
        Any filter, in place of the filter that `fit` would choose.
    replications : int
        Fit with this many seeds, whose spread is then the Monte Carlo error. The estimate is the
        first seed's.
    max_iterations : int
        Steps of BFGS, or rounds of the response surface.
    n_jobs : int, optional
        joblib workers; -1 takes every core. The result does not depend on the number.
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
    space, key = Space(start, {} if constraints is None else constraints), seed_key(seed)
    replications = arguments.whole_number("replications", replications)
    max_iterations = arguments.whole_number("max_iterations", max_iterations)
    build = by_scalars(build, space)
    with no_warnings():
        model = build(**space.params(space.start))
        filter, fallback = _filters(model, n, filter)
        likelihood = Likelihood.checked(build, y, filter, key, space, [space.start])
        _check_movable(build, space)
        smooth = is_continuous(filter)
        if smooth and isinstance(filter, ParticleFilter):
            support = support_of(model)
            whole = support is not None and len(support.whole) > 0
            smooth = not (whole or jumps(build, space, max(map(len, likelihood.y.values()))))

    found = []
    with workers(n_jobs) as parallel, progress_bar(progress, desc="fit", unit=" runs") as advance:

        def report(state: BestSoFar) -> None:
            advance(f"log-likelihood {state.loglik:.3f}")
            if callback:
                callback(state._replace(params=space.packing.arrays(state.params)))

        evaluator = Evaluator(parallel, report)
        for replication in range(replications):
            surface = Surface(replace(likelihood, key=key + replication), space, evaluator)
            found.append(_search(surface, smooth, fallback, max_iterations))

    optima, likelihood = [optimum for optimum, _ in found], found[0][1]
    runs = runs_at(likelihood.filter, build(**space.named(optima[0].values)), y, key)
    result = Fit(runs, evaluator.progress.evaluations, likelihood, space, optima)
    if result.message != "converged":
        warnings.warn(result.message, FitWarning, stacklevel=2)
    return result


def _filters(model: Model, n: int | None, filter: Filter | None) -> tuple[Filter, Filter]:
    """The filter to try first, and the fallback if the first filter's likelihood is not smooth."""
    if filter is not None:
        check_filter("filter", filter)
        if n is not None:
            raise ValueError("give n or filter, not both: a filter has its own n")
        return filter, filter
    check_model(model)
    n = arguments.whole_number("n", 2048 if n is None else n)
    gaussian = isinstance(model.observation, LinearGaussian | NonlinearGaussian)
    cheap = draw_initial(model, np.random.default_rng(0), n).shape[1] <= CHEAP_DIMENSIONS
    papers = gaussian and cheap and support_of(model) is None
    return PSPF(n, continuous=True) if papers else PSPFPlus(n), PSPFPlus(n)


def _check_movable(build: Callable[..., Model], space: Space) -> None:
    """Raise if `build` refuses a parameter on both sides of its start, as for a whole number."""
    steps = np.diag(1e-6 * space.scale)
    for name, step in zip(space.names, steps, strict=True):
        faults = []
        for point in space.start + step, space.start - step:
            try:
                build(**space.params(point))
            except Exception as fault:  # models refuse bad values in many ways
                faults.append(fault)
        if len(faults) == 2:
            raise ValueError(
                f"{name} cannot be estimated, since build refuses the values on both sides of its "
                f"start: {faults[0]}. To choose a whole number, compare a fit at each value"
            ) from faults[0]


def _search(
    surface: Surface, smooth: bool, fallback: Filter, iterations: int
) -> tuple[Optimum, Likelihood]:
    """Maximise with one seed. Try BFGS if `smooth`, and fall back on a response surface.

    Also returns the likelihood that was used, which has the `fallback` filter in the second case.
    """
    likelihood, space, evaluator = surface.likelihood, surface.space, surface.evaluator
    values = space.box.values(space.start)
    evaluator.forget_best()
    if smooth:
        found = maximise(surface, iterations)
        if not isinstance(likelihood.filter, ParticleFilter):
            return found, likelihood
        found = confirmed(surface, found)
        if found.end not in ("rough", "flat"):
            return found, likelihood
        values = found.values
        evaluator.forget_best()
    likelihood = replace(likelihood, filter=fallback)
    surface = Surface(likelihood, space, evaluator)
    found = maximise_noisy_likelihood(surface, values, iterations)
    return along_ridge(surface.independent, space.box, found), likelihood
